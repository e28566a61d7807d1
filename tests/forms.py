"""Traced sheets with a title block, and text pages, as the pipeline would report them."""

import random
from dataclasses import replace

import numpy as np

from tests.specimen import box, sheet_of
from tests.typeset import text_line
from vectorize import model as m
from vectorize.geometry.boxes import Frame
from vectorize.geometry.entities import as_tuples

# Each cell's box, from the frame's lower right corner, and its caption.
OURS = {
    "title": ((-600, -210, 0, -130), "TITLE"),
    "number": ((-600, -130, -250, -65), "DRAWING NO"),
    "revision": ((-250, -130, 0, -65), "REV"),
    "drawn": ((-600, -65, -380, 0), "DRAWN"),
    "scale": ((-380, -65, 0, 0), "SCALE"),
}
THEIRS = {
    "number": ((-800, -180, -500, -90), "PART"),
    "title": ((-500, -180, 0, -90), "DESCRIPTION"),
    "drawn": ((-800, -90, -600, 0), "AUTHOR"),
    "revision": ((-600, -90, -150, 0), "ISSUE"),
    "scale": ((-150, -90, 0, 0), "SIZE"),
}
VALUES = {"title": "PUMP COVER", "number": "4512-B", "revision": "C", "drawn": "JK", "scale": "1:2"}


def line(x, y, text, height=20.0, length=None, confidence=0.999, **fields):
    made = text_line(x, y, text, height, length)
    words = tuple(replace(word, confidence=confidence) for word in made.words)
    return replace(made, confidence=confidence, words=words, **fields)


def block(*lines, kind="label", name=""):
    return m.Block(kind, box(*Frame(0).box([point for each in lines for point in each.polygon])), lines, name)


def sheet(seed=0, size=(2000, 1400), cells=OURS, names=(), gridded=True, extra=(), **values):
    """A value is a string, or a function from its usual place to lines. `gridded` is whether the table was found."""
    rng, (right, bottom) = random.Random(seed), (size[0] - 50, size[1] - 50)
    rings, lines = [], []
    for name, (edges, caption) in cells.items():
        left, top, *_, foot = edges = np.add(edges, (right, bottom, right, bottom)).tolist()
        rings.append(box(*edges))
        value, place = (VALUES | values)[name], (left + 20, foot - 12)
        lines.append(line(left + 8, top + 18, caption, 10.0))
        lines += value(*place) if callable(value) else [line(*place, value, name=name * (name in names))]
    spots = [(rng.uniform(100, right - 400), rng.uniform(100, bottom - 550)) for _ in range(12)]
    shapes = [box(50, 50, right, bottom), *(box(x, y, x + 300, y + rng.uniform(80, 300)) for x, y in spots[:4])]
    labels = [block(line(x, y, str(rng.randrange(999)))) for x, y in spots[4:]]
    strokes = [m.Line(ring[i - 1], ring[i]) for ring in (*rings, *shapes) for i in range(4)]
    table = m.Table(
        block(*(replace(lines[0], polygon=r) for r in rings)).polygon, 3, 2, tuple(m.Cell(0, 0, r) for r in rings)
    )
    return sheet_of(
        *strokes,
        *extra,
        width=size[0],
        height=size[1],
        blocks=(*labels, *([block(*lines, kind="table")] if gridded else map(block, lines))),
        tables=(table,) * gridded,
        shapes=tuple(m.Shape("", "rectangle", ring) for ring in shapes),
    )


def text_page(columns, seed=0, title="Of Mills", name="", grouped="paragraphs"):
    """`grouped` says what a block is: paragraphs, columns or lines."""
    rng, width = random.Random(seed), (1000 - 40 * (columns - 1)) / columns
    blocks = [block(line(600 - 10.5 * len(title), 120, title, 30.0), kind="title", name=name)]
    for column in range(columns):
        y, paragraphs = 200, []
        while y < 1300:
            lengths = [width * rng.uniform(0.93, 1) for _ in range(rng.randint(3, 9))] + [width * rng.uniform(0.2, 0.8)]
            x = 100 + column * (width + 40)
            paragraphs.append([line(x, y + 24 * i, "some words", 12.0, length) for i, length in enumerate(lengths)])
            y += 24 * len(lengths) + 20
        lines = [each for paragraph in paragraphs for each in paragraph]
        groups = {"paragraphs": paragraphs, "columns": [lines], "lines": [[each] for each in lines]}[grouped]
        blocks += [block(*group, kind="paragraph") for group in groups]
    regions = tuple(m.Region("text", each.polygon, blocks=(i,)) for i, each in enumerate(blocks))
    return sheet_of(width=1200, height=1700, blocks=tuple(blocks), regions=regions)


def rescanned(drawing, angle, zoom, shift=(0, 0)):
    """Turned counter-clockwise, at another resolution that its file does not state, with margins of `shift`."""
    paper = zoom * Frame(angle).to_image(np.array(box(0, 0, drawing.width, drawing.height), float))
    width, height = np.round(np.ptp(paper, axis=0) + shift).astype(int).tolist()

    def moved(points):
        return as_tuples(zoom * Frame(angle).to_image(np.array(points, float)) - paper.min(axis=0) + shift)

    def with_polygon(part, **more):
        return replace(part, polygon=moved(part.polygon), **more)

    def moved_line(each):
        return with_polygon(each, baseline=moved(each.baseline), height=zoom * each.height, angle=each.angle + angle)

    return replace(
        drawing,
        width=width,
        height=height,
        skew=(angle + 45) % 90 - 45,
        entities=tuple(m.Line(*moved((each.start, each.end))) for each in drawing.entities),
        blocks=tuple(with_polygon(each, lines=tuple(map(moved_line, each.lines))) for each in drawing.blocks),
        tables=tuple(with_polygon(each, cells=tuple(map(with_polygon, each.cells))) for each in drawing.tables),
        shapes=tuple(map(with_polygon, drawing.shapes)),
    )
