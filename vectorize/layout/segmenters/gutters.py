"""Tall white rectangles with text on both sides, by Breuel's branch and bound."""

import heapq
import math

import numpy as np

from vectorize.core.arrays import Ints
from vectorize.core.compiled import helper, kernel
from vectorize.core.skipped import report_skipped
from vectorize.geometry.boxes import Boxes, Frame, around, centres, grown, heights, sizes_of
from vectorize.geometry.entities import Box

LINE_REACH_SIZES = 4.0  # the widest space within a line
MIN_GUTTER_SIZES = (0.7, 5.0)  # width and height
AMPLE_GUTTER_SIZES = 3.0  # more width than this makes a gutter no better
FLUSH_SIZES = 0.45  # a word this near a gutter is set against it
MARKER_SIZES = 2.6  # the width of a bullet or an item's number
# A gutter so many word spaces wide needs so many flush lines.
FLUSH_LINES = ((3.5, 3), (2.2, 4), (1.5, 6), (1.2, 8), (0.0, 11))
FEWEST_BESIDE = 2  # words near a gutter on each side
STEPS_PER_WORD, SPARE_STEPS = 30, 100  # bound the search
TRIM_SHARE = 0.1  # of a word's height, taken off its top and bottom
OVERLAP_PX = 1.0  # by which a word beside a gutter may reach into it
UPRIGHT = Frame(0.0)

Grid = tuple[float, float, float, Ints]
"""The left, top and side of its square cells, and the last entry of each."""
Entries = list[tuple[int, int]]
"""A box, and the entry before it in the same cell. Entry 0 stands for none."""


def find_gutters(words: Boxes, size: float, space: float, frame: Frame = UPRIGHT) -> Boxes:
    """The gutters, best first. `size` is that of the lettering, `space` that between words, and `frame` the boxes' own.

    A rectangle's quality bounds that of all inside it. One that holds words is split round the most central of them.
    """
    page, steps = around(words), STEPS_PER_WORD * len(words) + SPARE_STEPS
    side = max(math.sqrt(sizes_of(page).prod() / len(words)), size)
    grid = page[0], page[1], side, np.zeros((sizes_of(page)[::-1] // side).astype(np.int64) + 1, np.int64)
    boxes = np.vstack([grown(words, 0.0, -TRIM_SHARE * heights(words)), np.empty((len(words) + 1, 4))])
    count, unfinished = _search(boxes, len(words), tuple(page), grid, float(size), float(space), steps)
    report_skipped("columns of text", frame.to_image(centres(boxes[count : count + unfinished])))
    return boxes[len(words) : count]


@kernel
def _search(boxes: Boxes, words: int, page: Box, grid: Grid, size: float, space: float, steps: int) -> tuple[int, bool]:
    """Adds the gutters to the `words` in `boxes`, and counts them all. The best rectangle that is left comes next."""
    entries, count = [(0, 0)], words
    for word in range(words):
        _file(grid, entries, boxes, word)
    queue = [(0.0, page[0], page[1], page[2], page[3], math.inf, -math.inf)]
    for _ in range(steps):
        if not queue or count == len(boxes) - 1:
            break
        _, left, top, right, bottom, start, end = heapq.heappop(queue)
        pivot = _most_central(grid, entries, boxes, (left, top, right, bottom))
        if pivot < 0:
            if _parts_columns(grid, entries, boxes, words, (left, top, right, bottom), size, space):
                boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3] = left, top, right, bottom
                _file(grid, entries, boxes, count)
                count += 1
            continue
        # Above and below, a rectangle must share some of the pivot's width, or the parts beside it would find it too.
        later, earlier = min(start, boxes[pivot, 2]), max(end, boxes[pivot, 0])
        for x0, y0, x1, y1, latest, earliest in (
            (left, top, boxes[pivot, 0], bottom, start, end),
            (boxes[pivot, 2], top, right, bottom, start, end),
            (left, top, right, boxes[pivot, 1], later, earlier),
            (left, boxes[pivot, 3], right, bottom, later, earlier),
        ):
            roomy = x1 - x0 >= MIN_GUTTER_SIZES[0] * size and y1 - y0 >= MIN_GUTTER_SIZES[1] * size
            if roomy and x0 < latest and x1 > earliest:
                quality = (y1 - y0) * min(x1 - x0, AMPLE_GUTTER_SIZES * size)
                heapq.heappush(queue, (-quality, x0, y0, x1, y1, latest, earliest))
    if queue:
        _, boxes[count, 0], boxes[count, 1], boxes[count, 2], boxes[count, 3], _, _ = queue[0]
    return count, len(queue) > 0


@helper
def _cell(grid: Grid, place: float, axis: int) -> int:
    """The column (axis 0) or the row (axis 1)."""
    return min(max(int((place - (grid[1] if axis else grid[0])) / grid[2]), 0), grid[3].shape[1 - axis] - 1)


@helper
def _cells(grid: Grid, low: float, high: float, axis: int) -> range:
    return range(_cell(grid, low, axis), _cell(grid, high, axis) + 1)


@helper
def _file(grid: Grid, entries: Entries, boxes: Boxes, number: int) -> None:
    for row in _cells(grid, boxes[number, 1], boxes[number, 3], 1):
        for column in _cells(grid, boxes[number, 0], boxes[number, 2], 0):
            entries.append((number, grid[3][row, column]))
            grid[3][row, column] = len(entries) - 1


@helper
def _most_central(grid: Grid, entries: Entries, boxes: Boxes, within: Box) -> int:
    """Of the boxes that reach into a rectangle, or -1. The search widens from its middle."""
    left, top, right, bottom = within
    x, y, reach, least, best = (left + right) / 2, (top + bottom) / 2, grid[2], math.inf, -1
    while True:
        for row in _cells(grid, max(top, y - reach), min(bottom, y + reach), 1):
            for column in _cells(grid, max(left, x - reach), min(right, x + reach), 0):
                entry = grid[3][row, column]
                while entry:
                    i, entry = entries[entry]
                    if boxes[i, 0] < right and boxes[i, 2] > left and boxes[i, 1] < bottom and boxes[i, 3] > top:
                        off = abs((boxes[i, 0] + boxes[i, 2]) / 2 - x) + abs((boxes[i, 1] + boxes[i, 3]) / 2 - y)
                        if off < least or (off == least and i < best):
                            least, best = off, i
        if least <= reach or 2 * reach >= max(right - left, bottom - top):
            return best
        reach *= 2


@helper
def _parts_columns(
    grid: Grid, entries: Entries, boxes: Boxes, words: int, white: Box, size: float, space: float
) -> bool:
    left, top, right, bottom = white
    needed, reach = 0, 2 * LINE_REACH_SIZES * size
    for spaces, lines in FLUSH_LINES:
        needed = lines if not needed and right - left >= spaces * space else needed
    most_flush, first, last = 0, math.inf, -math.inf
    for side, edge, outward in (2, left, -1.0), (0, right, 1.0):  # the words before it, then those after it
        near = flush = 0
        low, high = edge - outward * max(OVERLAP_PX, FLUSH_SIZES * size), edge + outward * reach
        for row in _cells(grid, top, bottom, 1):
            for column in _cells(grid, min(low, high), max(low, high), 0):
                entry = grid[3][row, column]
                while entry:
                    i, entry = entries[entry]
                    gap, level = (boxes[i, side] - edge) * outward, (boxes[i, 1] + boxes[i, 3]) / 2
                    # A word is in several cells, and counts in that of the middle of its nearer side.
                    own = row == _cell(grid, level, 1) and column == _cell(grid, boxes[i, side], 0)
                    if i < words and top < level < bottom and own:
                        flush += abs(gap) < FLUSH_SIZES * size
                        near += -OVERLAP_PX < gap < reach
                        if side and -OVERLAP_PX < gap < reach:
                            first, last = min(first, boxes[i, 0]), max(last, boxes[i, 2])
        if near < max(needed / 2, FEWEST_BESIDE):
            return False
        most_flush = max(most_flush, flush)
    return most_flush >= needed and last - first >= MARKER_SIZES * size
