"""Tables with few rules or none, found from the alignment of their text."""

from collections.abc import Sequence

import numpy as np

from vectorize.arrays import Ints, Mask
from vectorize.geometry import bounds
from vectorize.layout.boxes import (
    Boxes,
    Frame,
    around,
    bands,
    centres,
    connect,
    corners,
    grown,
    heights,
    holds,
    members,
    merged,
    overlap,
    widths,
)
from vectorize.layout.strings import Strings
from vectorize.model import Cell, Entity, Table, Text

PROSE_HEIGHTS = 11  # lines this long, in a stack of even width, are a column of text
JUSTIFIED_HEIGHTS = 8  # and so are shorter ones that are set to both margins
ROW_PITCH_HEIGHTS = 3.6
CELL_GAP_HEIGHTS = 30
MIN_ROWS = 3
MIN_FILLED = 0.65  # share of the cells


def aligned_tables(strings: Strings) -> list[tuple[Table, Ints]]:
    """Each table with its lines, row by row."""
    upper, lower = strings.beneath(ROW_PITCH_HEIGHTS)
    loose = ~_is_prose(strings, upper, lower)
    left, right = strings.beside(CELL_GAP_HEIGHTS)
    paired = loose[left] & loose[right]
    left, right = left[paired], right[paired]
    in_row = np.isin(np.arange(len(strings)), [left, right])
    piled = in_row[upper] & in_row[lower]
    rows = connect(len(strings), left, right)
    groups = connect(len(strings), np.append(left, upper[piled]), np.append(right, lower[piled]))
    found: list[tuple[Table, Ints]] = []
    free = np.ones(len(strings), np.bool_)
    for group in sorted(members(groups), key=len, reverse=True):
        if len(np.unique(rows[group])) >= MIN_ROWS and free[group].all():
            own = np.flatnonzero(holds(around(strings.boxes[group]), centres(strings.boxes)) & free)
            if loose[own].mean() > 0.85 and (tabulated := _tabulate(strings.only(own))):
                found.append((tabulated[0], own[tabulated[1]]))
                free[own] = False
    return found


def is_plausible_on_drawing(table: Table, frame: Frame, entities: Sequence[Entity]) -> bool:
    """Pin numbers and labels line up too, but they stand among geometry, and a table holds none but its rules."""
    box = frame.box(table.polygon)
    pitch = float(heights(box)) / table.rows
    drawn = [one for one in entities if not isinstance(one, Text) and not one.layer.endswith("TEXT")]
    boxes = frame.from_image(corners(np.array([bounds(one) for one in drawn]).reshape(-1, 4)))
    boxes = np.hstack([boxes.min(axis=1), boxes.max(axis=1)])
    inside = boxes[(overlap(boxes, box, 0) >= 0) & (overlap(boxes, box, 1) >= 0)]
    rules = (overlap(inside, box, 0) > 0.9 * widths(box)) | (overlap(inside, box, 1) > 0.9 * heights(box))
    marks = np.maximum(widths(inside), heights(inside)) < 0.7 * pitch
    return bool((rules | marks).all()) and table.columns > 2


def _is_prose(strings: Strings, upper: Ints, lower: Ints) -> Mask:
    boxes, wide = strings.boxes, widths(strings.boxes)
    long = wide > PROSE_HEIGHTS * strings.heights
    even = (
        long[upper] & long[lower] & (overlap(boxes[upper], boxes[lower], 0) > 0.75 * wide[[upper, lower]].max(axis=0))
    )
    stacks = connect(len(strings), upper[even], lower[even])
    prose = np.bincount(stacks)[stacks] > 1
    # In a parts list, long descriptions stand between short entries on every row.
    left, right = strings.beside(CELL_GAP_HEIGHTS)
    flanked = np.isin(np.arange(len(strings)), np.append(left[~long[right]], right[~long[left]]))
    prose &= (np.bincount(stacks, flanked) / np.bincount(stacks))[stacks] < 0.85
    set_full = (np.abs(boxes[upper, ::2] - boxes[lower, ::2]).max(axis=1) < 0.4 * strings.heights[upper]) & (
        wide[upper] > JUSTIFIED_HEIGHTS * strings.heights[upper]
    )
    stacks = connect(len(strings), upper[set_full], lower[set_full])
    wordy = np.array([len(line.words) > 1 for line in strings.lines], np.bool_)
    prose |= (np.bincount(stacks, wordy)[stacks] > 2) & ((np.bincount(stacks, flanked)[stacks] < 2) | prose)
    last = prose[upper] & (np.bincount(upper, minlength=len(strings))[upper] == 1)
    prose[lower[last & (np.abs(boxes[upper, 0] - boxes[lower, 0]) < strings.heights[upper])]] = True
    return prose


def _tabulate(strings: Strings) -> tuple[Table, Ints] | None:
    boxes, height = strings.boxes, float(np.median(strings.heights))
    rows = connect(len(strings), *strings.beside(10 * CELL_GAP_HEIGHTS))
    rows = bands(merged(grown(boxes, 0.0, -0.4 * heights(boxes)), rows), 1)[rows]
    row_count = int(rows.max()) + 1
    columns = _column_edges(boxes, row_count, height)
    first = np.searchsorted(columns[1:-1], boxes[:, 0] + 0.1 * height)
    last = np.maximum(np.searchsorted(columns[1:-1], boxes[:, 2] - 0.1 * height), first)
    column_count = len(columns) - 1
    filled = len(np.unique(rows * column_count + first)) / (row_count * column_count)
    if column_count < 2 or row_count < MIN_ROWS + (column_count == 2) or filled < MIN_FILLED:
        return None
    if column_count == 2 and columns[1] - columns[0] < 4 * height:  # a numbered list
        return None
    strips = merged(boxes, rows)
    levels = np.concatenate([strips[:1, 1], (strips[:-1, 3] + strips[1:, 1]) / 2, strips[-1:, 3]])
    order = np.lexsort((boxes[:, 0], rows))
    cells = []
    for row, own in enumerate(members(rows[order])):
        column = 0
        while column < column_count:
            end = column
            while (further := int(last[order[own]][first[order[own]] <= end].max(initial=end))) > end:
                end = further
            text = " ".join(strings.lines[i].text for i in order[own] if column <= first[i] <= end).strip()
            ring = strings.frame.ring(np.array([columns[column], levels[row], columns[end + 1], levels[row + 1]]))
            cells.append(Cell(row, column, ring, text, column_span=end + 1 - column))
            column = end + 1
    return Table(strings.frame.ring(around(boxes)), row_count, column_count, tuple(cells)), order


def _column_edges(boxes: Boxes, rows: int, height: float) -> np.ndarray:
    """The table's sides, and the emptiest place in each channel that few entries cross."""
    left, _, right, _ = around(boxes)
    x = np.arange(left, right, height / 4)
    cover = np.searchsorted(np.sort(boxes[:, 0]), x, "right") - np.searchsorted(np.sort(boxes[:, 2]), x)
    inked = np.flatnonzero(cover > max(0.25 * rows, 1))
    edges = [left]
    for start, end in zip(inked[:-1], inked[1:], strict=True):
        if end - start > 3:
            emptiest = start + np.flatnonzero(cover[start:end] == cover[start:end].min())
            edges.append(x[emptiest[len(emptiest) // 2]])
    return np.array([*edges, right])
