"""Setting text in Arial, the font that DXF and SVG name, over the original: its width, and its paragraphs."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.geometry.boxes import Frame
from vectorize.model import Entity, Point, Table, Text

FONT_FAMILY = "Arial, Helvetica, Liberation Sans, sans-serif"
CAP_HEIGHT_EM = 0.716
SIDE_BEARINGS_EM = 0.08  # the paper that the first and last glyphs bring with them
LONE_GLYPH_STRETCH = (0.7, 1.3)  # a plain 1 or I is no wider than its pen, and Arial's must not be squeezed to that
PITCH_HEIGHTS = 1.2, 2.5  # from one baseline of a paragraph to the next
SLIP_HEIGHTS = 0.25  # by which a paragraph may move a line up or down
INDENT_HEIGHTS = 4.0  # the deepest
END_SLIP = 0.06  # of a paragraph's width, by which it may move the end of a line
LEAST_WORDS = 8  # in a paragraph; fewer are labels
PAGE_SHARE = 0.5  # of the entities are text on a page, whose lines are each fitted to their own length
_ADVANCES_EM = {
    **dict.fromkeys("ijl'|", 0.22),
    **dict.fromkeys(" !,./:;I[\\]ft", 0.28),
    **dict.fromkeys('"()*-`r{}°', 0.35),
    **dict.fromkeys("Jcksvxyz", 0.5),
    **dict.fromkeys("FLTZ", 0.6),
    **dict.fromkeys("%@MWmw", 0.86),
}


@dataclass(frozen=True)
class Paragraph:
    """Lines that one text can stand for. Lengths are pixels."""

    members: tuple[int, ...]
    """Indices into the entities, from the top."""
    first: Text
    rows: tuple[str, ...]
    """Indented with spaces."""
    corner: Point
    """Top left."""
    pitch: float
    stretch: float
    width: float


def find_paragraphs(entities: Sequence[Entity], tables: Sequence[Table]) -> dict[int, Paragraph]:
    """The notes of a drawing, under the index of each of their lines. The text of `tables` is in none."""
    texts = {index: entity for index, entity in enumerate(entities) if isinstance(entity, Text)}
    if len(texts) > PAGE_SHARE * len(entities):
        return {}
    cells = {cell.text for table in tables for cell in table.cells}
    alike: dict[tuple[object, ...], dict[int, Text]] = defaultdict(dict)
    for index, text in texts.items():
        if text.text not in cells:
            alike[text.layer, text.colour, text.height, text.angle, text.slant][index] = text
    found = (paragraph for group in alike.values() for paragraph in _paragraphs(group))
    return {index: paragraph for paragraph in found for index in paragraph.members}


def _paragraphs(texts: dict[int, Text]) -> list[Paragraph]:
    """Among texts of one look. Each goes on the paragraph above it for as long as that stays in place."""
    indices, sample = list(texts), next(iter(texts.values()))
    if sample.height <= 0:
        return []
    places = Frame(sample.angle).from_image(tuple(text.origin for text in texts.values())) / sample.height
    taken: set[int] = set()
    found = []
    for last in np.argsort(places[:, 1], kind="stable").tolist():
        run, paragraph = [last], None
        while last not in taken:
            taken.add(last)
            aside, drop = (places - places[last]).T
            below = np.flatnonzero(
                (drop > PITCH_HEIGHTS[0]) & (drop < PITCH_HEIGHTS[1]) & (abs(aside) < INDENT_HEIGHTS)
            )
            if len(below) != 1 or below[0] in taken:
                break
            if longer := _set_as_one({indices[k]: texts[indices[k]] for k in (*run, below[0])}):
                paragraph, last = longer, int(below[0])
                run.append(last)
        if paragraph and sum(len(row.split()) for row in paragraph.rows) >= LEAST_WORDS:
            found.append(paragraph)
    return found


def _set_as_one(lines: dict[int, Text]) -> Paragraph | None:
    """None if one pitch and one width of type would move some line from its place."""
    texts = list(lines.values())
    first, frame = texts[0], Frame(texts[0].angle)
    lefts, levels = frame.from_image(tuple(text.origin for text in texts)).T
    lengths, factors = np.array([(text.length, stretch(text)) for text in texts]).T
    factor = round(float(factors[lengths.argmax()]), 2)
    if np.abs(levels - np.linspace(levels[0], levels[-1], len(texts))).max() > SLIP_HEIGHTS * first.height:
        return None
    if np.abs(lengths * factor / factors - lengths).max() > END_SLIP * lengths.max():
        return None
    space = _advance(" ") * factor * first.height / CAP_HEIGHT_EM
    rows = tuple(" " * round((left - lefts.min()) / space) + text.text for left, text in zip(lefts, texts, strict=True))
    x, y = frame.to_image(np.array([lefts.min(), levels[0] - first.height])).tolist()
    pitch, width = float(np.ptp(levels)) / (len(texts) - 1), float((lefts + lengths).max() - lefts.min())
    return Paragraph(tuple(lines), first, rows, (x, y), pitch, factor, width)


def stretch(text: Text) -> float:
    """The factor on Arial's width that makes the string as long as the original."""
    natural = (sum(map(_advance, text.text)) - SIDE_BEARINGS_EM) * text.height / CAP_HEIGHT_EM
    if natural <= 0 or text.length <= 0:
        return 1.0
    least, most = (0.05, 20.0) if is_fitted(text) else LONE_GLYPH_STRETCH
    return min(max(text.length / natural, least), most)


def is_fitted(text: Text) -> bool:
    """Whether the reader should stretch the string to its length, in whichever font it has."""
    return len(text.text) > 1 and text.length > 0


def _advance(character: str) -> float:
    if character in _ADVANCES_EM:
        return _ADVANCES_EM[character]
    if unicodedata.combining(character):
        return 0.0
    if unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.556
