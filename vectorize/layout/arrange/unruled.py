"""Tables with few rules or none, found from the alignment of their text."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, offsets
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import (
    Boxes,
    Frame,
    around,
    bands,
    centres,
    grown,
    heights,
    merged,
    overlap,
    widths,
)
from vectorize.layout.arrange.line_table import Strings, ring_boxes
from vectorize.model import Cell, Table
from vectorize.text.order import ROW_TRIM_SHARE

PROSE_HEIGHTS = 11  # lines this long, in a stack of even width, are a column of text
JUSTIFIED_HEIGHTS = 8  # and so are shorter ones that are set to both margins
ROW_PITCH_HEIGHTS = 3.6
CELL_GAP_HEIGHTS = 30
MIN_CHANNEL_HEIGHTS = 1.6  # narrower gaps are the spaces between words
MIN_ROWS = 3
MIN_FILLED_SHARE = 0.65  # of the cells
MIN_LOOSE_SHARE = 0.85  # of the lines within a table are not prose
TERSE_SHARE = 0.3  # a column of entries has fewer lines of several words than this
RULE_SHARE = 0.9  # of the table's width or height
MARK_PITCHES = 0.7  # geometry smaller than this is a tick or an unread letter

# Telling prose from entries
EVEN_SHARE = 0.75  # of the longer of two long lines lies over the other
JUSTIFIED_SHARE = 0.97  # and of two shorter ones
FLANKED_SHARE = 0.85  # of a column's lines have a short entry beside them, in a parts list

# Rows and columns
ROW_REACH_HEIGHTS = 300
CORE_TRIM_SHARE = 0.4  # of a line's height, taken off its top and bottom so that rows do not touch
CHANNEL_QUANTILE = 0.6  # of the gaps in the rows, which must be a channel's width
OVERHANG_HEIGHTS = 0.1  # an entry may jut so far into the next column
NUMBER_COLUMN_HEIGHTS = 4  # two columns whose first is narrower are a numbered list
PROFILE_STEP_HEIGHTS = 0.25
MIN_CHANNEL_STEPS = 3
CROSSING_SHARE = 0.25  # of the rows may run across a channel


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
        if len(group) > MIN_ROWS and len(np.unique(rows[group])) >= MIN_ROWS and free[group].all():
            (own,) = strings.held_by(around(strings.boxes[group])[None])
            own = own[free[own]]
            if loose[own].mean() > MIN_LOOSE_SHARE and (tabulated := _tabulate(strings.only(own))):
                found.append((tabulated[0], own[tabulated[1]]))
                free[own] = False
    return found


def is_plausible_on_drawing(table: Table, frame: Frame, boxes: Boxes) -> bool:
    """Pin numbers and labels line up too, but a table holds no geometry but its rules. `boxes` are the geometry's."""
    box = frame.box(table.polygon)
    pitch = float(heights(box)) / table.rows
    inside = boxes[(overlap(boxes, box, 0) >= 0) & (overlap(boxes, box, 1) >= 0)]
    rules = (overlap(inside, box, 0) > RULE_SHARE * widths(box)) | (overlap(inside, box, 1) > RULE_SHARE * heights(box))
    marks = np.maximum(widths(inside), heights(inside)) < MARK_PITCHES * pitch
    return bool((rules | marks).all())


def with_text_rows(table: Table, strings: Strings) -> Table:
    """A ruled table in which each ruled row that holds a run of aligned entries is split into one row for each."""
    frame, cells = strings.frame, []
    boxes = ring_boxes([cell.polygon for cell in table.cells], frame)
    levels: dict[int, Floats] = {}
    in_row = defaultdict(list)
    for i, cell in enumerate(table.cells):
        for row in range(cell.row, cell.row + cell.row_span):
            in_row[row].append(i)
    for row, own in in_row.items():
        if len(own) > 1 and all(table.cells[i].row_span == 1 for i in own):
            levels[row] = _row_levels(strings, boxes[own])
    starts = offsets(np.array([max(len(levels.get(row, ())) - 1, 1) for row in range(table.rows)])).tolist()
    if starts[-1] == table.rows:
        return table
    for cell, box in zip(table.cells, boxes, strict=True):
        if not len(levels.get(cell.row, ())):
            cells.append(
                replace(cell, row=starts[cell.row], row_span=starts[cell.row + cell.row_span] - starts[cell.row])
            )
        for row, (top, bottom) in enumerate(pairwise(levels.get(cell.row, ())), starts[cell.row]):
            part = np.array([box[0], top, box[2], bottom])
            inside = sorted(strings.held_by(part[None])[0], key=lambda i: strings.boxes[i, 0])
            text = " ".join(strings.lines[i].text for i in inside).strip()
            cells.append(replace(cell, row=row, polygon=frame.ring(part), text=text))
    return replace(table, rows=starts[-1], cells=tuple(sorted(cells, key=lambda cell: (cell.row, cell.column))))


def _row_levels(strings: Strings, cells: Boxes) -> Floats:
    """The edges of the rows of text in cells that stand side by side, or none if the text merely wraps."""
    held = strings.held_by(cells)
    cell, line = np.repeat(np.arange(len(cells)), [*map(len, held)]), np.concatenate(held)
    if len(line) < 2 * MIN_ROWS or overlap(cells[0], cells[-1], 1) <= 0:
        return np.empty(0)
    boxes = strings.boxes[line]
    rows = bands(grown(boxes, 0.0, -ROW_TRIM_SHARE * heights(boxes)), 1)
    full = np.bincount(cell) > MIN_FILLED_SHARE * (rows.max() + 1)
    terse = np.bincount(cell, [len(strings.lines[i].words) > 1 for i in line]) < TERSE_SHARE * np.bincount(cell)
    if rows.max() < MIN_ROWS or full.sum() < 2 or not (full & terse).any():
        return np.empty(0)
    return _levels(merged(boxes, rows), cells[:, 1].min(), cells[:, 3].max())


def _levels(rows: Boxes, top: float, bottom: float) -> Floats:
    return np.concatenate([[top], (rows[:-1, 3] + rows[1:, 1]) / 2, [bottom]])


def _is_prose(strings: Strings, upper: Ints, lower: Ints) -> Mask:
    boxes, wide = strings.boxes, widths(strings.boxes)
    long = wide > PROSE_HEIGHTS * strings.heights
    following = np.arange(len(strings))
    following[upper] = lower
    above, below = np.tile(upper, 2), np.append(lower, following[lower])  # also across a paragraph's short last line
    shared = overlap(boxes[above], boxes[below], 0) / np.maximum(wide[above], wide[below])
    wordy = np.array([len(line.words) > 1 for line in strings.lines], np.bool_)
    wordy &= wide > JUSTIFIED_HEIGHTS * strings.heights
    even = (long[above] & long[below] & (shared > EVEN_SHARE)) | (
        wordy[above] & wordy[below] & (shared > JUSTIFIED_SHARE)
    )
    stacks = connect(len(strings), above[even], below[even])
    sizes = np.bincount(stacks)[stacks]
    # In a parts list, long descriptions stand beside short entries on every row.
    left, right = strings.beside(CELL_GAP_HEIGHTS)
    short = ~long & ~wordy
    flanked = np.isin(np.arange(len(strings)), np.append(left[short[right]], right[short[left]]))
    prose = (sizes > 1) & (np.bincount(stacks, flanked)[stacks] < FLANKED_SHARE * sizes)
    last = prose[upper] & (np.bincount(upper, minlength=len(strings))[upper] == 1)
    prose[lower[last & (np.abs(boxes[upper, 0] - boxes[lower, 0]) < strings.heights[upper])]] = True
    return prose


def _tabulate(strings: Strings) -> tuple[Table, Ints] | None:
    """The table that these lines form, if any, and their order in it."""
    boxes, height = strings.boxes, float(np.median(strings.heights))
    left, right = strings.beside(ROW_REACH_HEIGHTS)
    if not len(left) or np.quantile(boxes[right, 0] - boxes[left, 2], CHANNEL_QUANTILE) < MIN_CHANNEL_HEIGHTS * height:
        return None
    rows = connect(len(strings), left, right)
    rows = bands(merged(grown(boxes, 0.0, -CORE_TRIM_SHARE * heights(boxes)), rows), 1)[rows]
    row_count = int(rows.max()) + 1
    columns = _column_edges(boxes, row_count, height)
    order = np.lexsort((boxes[:, 0], rows))
    entries = [(rows[i], *entry) for i in order for entry in _entries(strings, i, columns[1:-1])]
    places, starts, ends = np.array([entry[:3] for entry in entries]).T
    first = np.searchsorted(columns[1:-1], starts + OVERHANG_HEIGHTS * height)
    last = np.maximum(np.searchsorted(columns[1:-1], ends - OVERHANG_HEIGHTS * height), first)
    column_count = len(columns) - 1
    filled = len(np.unique(places * column_count + first)) / (row_count * column_count)
    if column_count < 2 or row_count < MIN_ROWS + (column_count == 2) or filled < MIN_FILLED_SHARE:
        return None
    if column_count == 2 and columns[1] - columns[0] < NUMBER_COLUMN_HEIGHTS * height:
        return None
    levels = _levels(merged(boxes, rows), *around(boxes)[1::2])
    cells = []
    for row, own in enumerate(members(places.astype(np.int64))):
        for start, end in _spans(first[own], last[own], column_count):
            text = " ".join(entries[i][3] for i in own if start <= first[i] <= end).strip()
            ring = strings.frame.ring(np.array([columns[start], levels[row], columns[end + 1], levels[row + 1]]))
            cells.append(Cell(row, start, ring, text, column_span=end + 1 - start))
    return Table(strings.frame.ring(around(boxes)), row_count, column_count, tuple(cells)), order


def _spans(first: Ints, last: Ints, column_count: int) -> Iterator[tuple[int, int]]:
    """The first and last column of each cell in a row, given those of its entries."""
    start = 0
    while start < column_count:
        end = start
        while (further := int(last[first <= end].max(initial=end))) > end:
            end = further
        yield start, end
        start = end + 1


def _entries(strings: Strings, index: int, edges: Floats) -> list[tuple[float, float, str]]:
    """A line's left, right and text; in pieces where a wide space in it holds the edge of a column."""
    line, (left, _, right, _) = strings.lines[index], strings.boxes[index]
    if len(line.words) < 2 or not ((edges > left) & (edges < right)).any():
        return [(left, right, line.text)]
    boxes = np.array([strings.frame.box(word.polygon) for word in line.words])
    cuts = (np.diff(np.searchsorted(edges, centres(boxes)[:, 0])) > 0) & (boxes[1:, 0] - boxes[:-1, 2] > line.height)
    return [
        (boxes[own[0], 0], boxes[own[-1], 2], " ".join(line.words[i].text for i in own))
        for own in members(np.append(0, np.cumsum(cuts)))
    ]


def _column_edges(boxes: Boxes, rows: int, height: float) -> Floats:
    """The table's sides, and the emptiest place in each channel that few entries cross."""
    left, _, right, _ = around(boxes)
    x = np.arange(left, right, PROFILE_STEP_HEIGHTS * height)
    cover = np.searchsorted(np.sort(boxes[:, 0]), x, "right") - np.searchsorted(np.sort(boxes[:, 2]), x)
    inked = np.flatnonzero(cover > max(CROSSING_SHARE * rows, 1))
    edges = [left]
    for start, end in zip(inked[:-1], inked[1:], strict=True):
        if end - start > MIN_CHANNEL_STEPS:
            emptiest = start + np.flatnonzero(cover[start:end] == cover[start:end].min())
            edges.append(x[emptiest[len(emptiest) // 2]])
    return np.array([*edges, right])
