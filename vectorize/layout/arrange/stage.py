"""The second layout stage: strings into blocks, regions and reading order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import median
from typing import Any

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import weighted_median
from vectorize.geometry.boxes import NO_BOXES, Boxes, Frame, centres, corners, heights, widths
from vectorize.layout.arrange.drawn_parts import drawn_boxes, rules_and_figures, straight_strokes
from vectorize.layout.arrange.line_table import Strings, direction, ring_boxes
from vectorize.layout.arrange.paragraphs import LINE_NUMBER, find_blocks, outline
from vectorize.layout.arrange.regions import region_tree
from vectorize.layout.arrange.roles import Texts, assign_roles
from vectorize.layout.arrange.title_block import title_block
from vectorize.layout.arrange.unruled import aligned_tables, is_plausible_on_drawing, with_text_rows
from vectorize.layout.segmenters.lines import PROSE_LINES
from vectorize.layout.survey.stage import Survey
from vectorize.model import Block, Entity, Region, Ring, Table, TextLine
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap
from vectorize.text.order import insets, reading_order, row_order, widened

PARALLEL_DEGREES = 7  # lines within this angle may share a block
LEGIBLE_SHARE = 0.75  # on a page read so well, a small block that cannot be read is a scrap of some figure
SCRAP_HEIGHTS = 12
USUAL_PEN_HEIGHTS = 1 / 8
BODY = 1
PLACES = {"header": 0, "caption": 2, "label": 3, "footer": 4}  # what floats is read before the body or after it
TABULAR_RATIO = 8  # with so many lines in tables to one outside, a sheet is read as a page is
FINE_PRINT_HEIGHTS = 0.7  # of the page's usual text
ANGLE_STEP_DEGREES = 3
MIN_DRAWING_COLUMNS = 3  # two columns of labels line up by chance
PEN_FACTOR = 2.5  # 2 area / perimeter, with a perimeter that pixel edges overstate by a quarter


@dataclass(frozen=True)
class Arrangement:
    blocks: tuple[Block, ...]
    regions: tuple[Region, ...] = ()
    tables: tuple[Table, ...] = ()
    title_block: tuple[tuple[str, str], ...] = ()
    orientation: int = 0


def arrange_page(
    survey: Survey, lines: Sequence[TextLine], entities: Sequence[Entity], ruled: Sequence[Table], options: Options
) -> Arrangement:
    """Group the lines into blocks and tables, give each block its role, and put them in reading order.

    Args:
        survey: What `survey_page` found on the sheet.
        lines: Every line of lettering, read or not. Each ends up in one block.
        entities: The traced geometry, which holds the rules and line figures.
        ruled: The grids that the line work forms.
        options: The choices for the sheet. None of them changes the arrangement.
    """
    frame = writing_frame(lines)
    page = Strings.of(lines, frame)
    height = weighted_median(page.heights, widths(page.boxes)) if lines else 0.0
    strokes = straight_strokes(entities, frame, height) if lines else NO_BOXES
    tables, free = _tables(page, ruled, entities, text_page=survey.text_page)
    table_boxes = ring_boxes([table.polygon for table, _ in tables], frame)
    blocks, texts = _text_blocks(page.only(free), survey.bitmap, strokes)
    rules: list[Ring] = []
    drawn = NO_BOXES
    if survey.text_page and blocks:
        prose, scraps = _prose_and_scraps(blocks, texts, height)
        rules, drawn = rules_and_figures(entities, frame, height, np.vstack([page.boxes, table_boxes]), prose, scraps)
    if blocks:
        figures = np.vstack([ring_boxes(survey.picture_outlines, frame), drawn])
        roles: list[Any] = assign_roles(texts, figures, table_boxes, text_page=survey.text_page)
        blocks = [replace(block, kind=role) for block, role in zip(blocks, roles, strict=True)]
    blocks += [Block("table", table.polygon, tuple(lines[i] for i in own)) for table, own in tables if len(own)]
    blocks = _in_order(blocks, frame, ring_boxes(rules, frame), text_page=survey.text_page)
    textless = [Region("table", table.polygon) for table, own in tables if not len(own)]
    textless += [Region("picture", ring) for ring in (*survey.picture_outlines, *map(frame.ring, drawn))]
    textless += [Region("rule", ring) for ring in rules]
    return Arrangement(
        tuple(blocks),
        regions_of(blocks, textless, frame),
        tuple(table for table, _ in tables),
        title_block(page, ruled) if lines and not survey.text_page else (),
        round((frame.angle - (survey.skew or 0.0)) / 90) % 4 * 90 if survey.text_page else 0,
    )


def writing_frame(lines: Sequence[TextLine]) -> Frame:
    """The frame in which most of the text is level."""
    return Frame(_main_angle(np.array([line.angle for line in lines]), _lengths(lines)))


def _prose_and_scraps(blocks: list[Block], texts: Texts, height: float) -> tuple[Boxes, Boxes]:
    """The boxes of the paragraphs, and of the small unread blocks that are more likely parts of a figure."""
    read = np.array([any(line.text for line in block.lines) for block in blocks])
    legible = texts.rows @ read > LEGIBLE_SHARE * texts.rows.sum()
    scraps = ~read & legible & (texts.lengths < SCRAP_HEIGHTS * height)
    prose = (texts.rows >= PROSE_LINES) & (texts.heights > FINE_PRINT_HEIGHTS * height) & ~scraps
    return texts.boxes[prose], texts.boxes[scraps]


def regions_of(blocks: Sequence[Block], textless: list[Region], frame: Frame) -> tuple[Region, ...]:
    """The tree over these blocks and the leaves that hold no text."""
    leaves = [
        Region("table" if block.kind == "table" else "text", block.polygon, (), (index,), block.lines[0].vertical)
        for index, block in enumerate(blocks)
    ]
    headings = [index for index, block in enumerate(blocks) if block.kind == "heading"]
    return region_tree(leaves + textless, frame, headings)


def _main_angle(angles: Floats, lengths: Floats) -> float:
    """The angle at which most of the text stands."""
    if not len(angles):
        return 0.0
    turns = (angles[:, None] - np.arange(0, 360, ANGLE_STEP_DEGREES) + 180) % 360 - 180
    near = np.abs(turns) < PARALLEL_DEGREES
    best = int(np.argmax(lengths @ near))
    return ANGLE_STEP_DEGREES * best + weighted_median(turns[near[:, best], best], lengths[near[:, best]])


def _lengths(lines: Sequence[TextLine]) -> Floats:
    return np.array([math.dist(line.polygon[0], line.polygon[2]) for line in lines])


def _parallel(lines: Sequence[TextLine], angle: float) -> Mask:
    return np.abs((np.array([direction(line) for line in lines]) - angle + 180) % 360 - 180) < PARALLEL_DEGREES


def _tables(
    page: Strings, ruled: Sequence[Table], entities: Sequence[Entity], *, text_page: bool
) -> tuple[list[tuple[Table, Ints]], Ints]:
    """All tables with their lines in order, and the lines that are in none."""
    ruled = [with_text_rows(table, page) for table in ruled]
    middles = page.frame.to_image(centres(page.boxes))
    free = np.ones(len(page), np.bool_)
    found: dict[int, Ints] = {}
    for index in sorted(range(len(ruled)), key=lambda i: shapely.Polygon(ruled[i].polygon).area):
        own = [np.empty(0, np.int64)]
        rings = [cell.polygon for cell in sorted(ruled[index].cells, key=lambda cell: (cell.row, cell.column))]
        for ring, near in zip(rings, page.held_by(ring_boxes(rings, page.frame)), strict=True):
            if not free[near].any():
                continue
            inside = near[free[near] & shapely.intersects_xy(shapely.Polygon(ring), *middles[near].T)]
            own.append(inside[row_order(page.boxes[inside])])
            free[inside] = False
        found[index] = np.concatenate(own)
    tables = [(table, found[index]) for index, table in enumerate(ruled)]
    level = np.flatnonzero(free & _parallel(page.lines, page.frame.angle))
    aligned = [
        (table, rows)
        for table, rows in aligned_tables(page.only(level))
        if text_page or table.columns >= MIN_DRAWING_COLUMNS
    ]
    drawn = drawn_boxes(entities, page.frame) if aligned and not text_page else NO_BOXES
    for table, rows in aligned:
        if is_plausible_on_drawing(table, page.frame, drawn):
            tables.append((table, level[rows]))
            free[level[rows]] = False
    return tables, np.flatnonzero(free)


def _text_blocks(page: Strings, bitmap: Bitmap, strokes: Boxes) -> tuple[list[Block], Texts]:
    """Blocks in each direction of writing, and their measures."""
    blocks, measures = [], []
    left = np.arange(len(page))
    directions, lengths = np.array([direction(line) for line in page.lines]), _lengths(page.lines)
    while len(left):
        frame = Frame(_main_angle(directions[left], lengths[left]))
        chosen = np.abs((directions[left] - frame.angle + 180) % 360 - 180) < PARALLEL_DEGREES
        strings, left = Strings.of(page.only(left[chosen]).lines, frame), left[~chosen]
        pens = _pens(strings.lines, bitmap)
        square = abs((frame.angle - page.frame.angle + 45) % 90 - 45) < PARALLEL_DEGREES
        rules = frame.boxes(page.frame.to_image(corners(strokes))) if square else NO_BOXES
        for own in find_blocks(strings, pens, rules):
            blocks.append(Block("label", outline(strings, own), tuple(strings.lines[i] for i in own)))
            levels, tall, own_boxes = (
                strings.levels[own].tolist(),
                strings.heights[own].tolist(),
                strings.boxes[own].tolist(),
            )
            count = 1 + sum(
                low - high > size / 2 for high, low, size in zip(levels, levels[1:], tall[1:], strict=False)
            )
            length = max(box[2] for box in own_boxes) - min(box[0] for box in own_boxes)
            measures.append((count, length, median(tall), median(pens[own].tolist())))
    rows, lengths, sizes, pens = np.array(measures).reshape(-1, 4).T
    boxes = ring_boxes([block.polygon for block in blocks], page.frame)
    firsts = [block.lines[0] for block in blocks]
    level = _parallel(firsts, page.frame.angle)
    return blocks, Texts(boxes, rows.astype(np.int64), lengths, sizes, pens, [line.text for line in firsts], level)


def _pens(lines: Sequence[TextLine], bitmap: Bitmap) -> Floats:
    """Each line's stroke width, from its ink's area and perimeter; a usual one where its ink is elsewhere."""
    pens = []
    boxes = ring_boxes([line.polygon for line in lines], Frame(0)).astype(int).tolist()
    for line, (left, top, right, bottom) in zip(lines, boxes, strict=True):
        ink = bitmap.crop(left, top, right + 1, bottom + 1)
        edges = np.count_nonzero(ink[1:] != ink[:-1]) + np.count_nonzero(ink[:, 1:] != ink[:, :-1])
        pens.append(PEN_FACTOR * np.count_nonzero(ink) / edges if edges else USUAL_PEN_HEIGHTS * line.height)
    return np.array(pens)


def _place(block: Block, *, labels_float: bool) -> int:
    if block.kind == "caption" and block.lines[0].text.lower().startswith("tab"):  # it stays with its table
        return BODY
    labels_float |= bool(LINE_NUMBER.fullmatch(block.lines[0].text))
    return PLACES.get(block.kind, BODY) if block.kind != "label" or labels_float else BODY


def _in_order(blocks: list[Block], frame: Frame, rules: Boxes, *, text_page: bool) -> list[Block]:
    """Headers, the body, captions, a drawing's labels, footers. Columns of vertical writing run from the right."""
    columns = sum(len(block.lines) * (1 if block.lines[0].vertical else -1) for block in blocks) > 0
    tabular = sum(len(block.lines) * (1 if block.kind == "table" else -TABULAR_RATIO) for block in blocks) > 0
    places = [_place(block, labels_float=not (text_page or tabular)) for block in blocks]
    if text_page and not columns:
        body = np.flatnonzero(np.array(places) == BODY)
        for index in body[insets(ring_boxes([blocks[i].polygon for i in body], frame))]:
            places[index] = PLACES["caption"]
    ordered = []
    for place in sorted(set(places)):
        own = [block for block, its in zip(blocks, places, strict=True) if its == place]
        reader = Frame(frame.angle - 90) if columns and place == BODY else frame
        boxes = ring_boxes([block.polygon for block in own], reader)
        order = row_order(boxes)
        if place == BODY:
            across = rules[widths(rules) > heights(rules)] if not columns else NO_BOXES
            order = reading_order(np.vstack([widened(boxes, np.array([b.kind == "heading" for b in own])), across]))
        ordered += [own[index] for index in order if index < len(own)]
    return ordered
