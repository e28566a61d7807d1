"""The cells that level and upright rules enclose.

Positions are in the frame of the sheet's own axes. A rule is one straight line, in however many strokes it came.
"""

from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, Points
from vectorize.core.groups import connect
from vectorize.geometry.boxes import Boxes, Frame, merged
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import pairs_of, spots
from vectorize.linework.gaps import Tips
from vectorize.linework.junctions import BREAK_PENS, GAP_PENS, JoinedStrokes

ASKEW_DEGREES = 3.0  # a rule may lie this far off the sheet's axes, as it does in a photograph
SHORT_DEGREES = 15.0  # the most that a short edge may be askew on top of that
SHORTEST_PENS = 4.0
THINNEST_CELL_PENS = 3.0  # less is the gap in a double rule
STRAIGHT_CHORD = 0.995  # of a rule's length
PEAK_DEGREES = 2.0  # round the commonest direction


@dataclass(frozen=True)
class Grid:
    frame: Frame
    rules: Boxes
    rule_of: Ints
    """For each edge of the graph, its rule or -1."""
    groups: Ints
    """For each rule, a number that it shares with all rules that it hangs together with."""
    sides: Ints
    """For each cell, its left, top, right and bottom rules."""
    corners: Floats
    """For each cell, its four corners clockwise from the top left."""

    @property
    def boxes(self) -> Boxes:
        """Each side lies at the mean of its two corners."""
        return self.corners[:, [[0, 0, 2, 2], [3, 1, 1, 3]], [0, 1, 0, 1]].mean(axis=1)


def find_grid(graph: JoinedStrokes, usable: Mask) -> Grid | None:
    """None if the usable edges enclose no cell."""
    pen = graph.pen
    ends, chords = pairs_of(graph.edges.ends).reshape(-1, 2, 2), np.diff(graph.edges.ends)[:, 0]
    lengths, angles = np.abs(chords), -np.angle(chords, deg=True)
    usable = usable & (graph.patterns == 0) & (lengths > STRAIGHT_CHORD * graph.edges.lengths - GAP_PENS * pen)
    if usable.sum() < 4:
        return None
    frame = Frame(_sheet_angle(angles[usable], lengths[usable]))
    askew = np.abs((angles - frame.angle + 45) % 90 - 45)
    edges = np.flatnonzero(
        usable & (askew < ASKEW_DEGREES + np.minimum(np.degrees(pen / (lengths + 1e-9)), SHORT_DEGREES))
    )
    ends = frame.from_image(ends[edges])
    upright = np.ptp(ends[..., 1], axis=1) > np.ptp(ends[..., 0], axis=1)
    # From here on an upright rule has x and y swapped, so that every rule runs along its first coordinate.
    ends[upright] = ends[upright, :, ::-1]
    ends = np.where((ends[:, 0, 0] > ends[:, 1, 0])[:, None, None], ends[:, ::-1], ends)
    rule = _collinear(ends, upright, pen)
    if not len(rule):
        return None
    spans, level, slope = _fitted(ends, rule)
    is_upright = np.bincount(rule, upright) > 0
    rules = np.where(is_upright[:, None], spans[:, [1, 0, 3, 2]], spans)
    long = spans[:, 2] - spans[:, 0] > SHORTEST_PENS * pen
    rows, columns = np.flatnonzero(long & ~is_upright), np.flatnonzero(long & is_upright)
    row, column = BoxIndex(rules[columns]).pairs(rules[rows], GAP_PENS * pen)
    row, column = rows[row], columns[column]
    x = (level[column] + slope[column] * level[row]) / (1 - slope[column] * slope[row])
    points = np.column_stack([x, level[row] + slope[row] * x])
    rooms = (np.tile(points, 2) - np.stack([spans[row, ::2], spans[column, ::2]], axis=2).reshape(-1, 4)) * (
        1,
        1,
        -1,
        -1,
    )
    meet = rooms.min(axis=1, initial=np.inf) > -GAP_PENS * pen
    row, column, points = row[meet], column[meet], points[meet]
    corners = _cells(row, column, points, rooms[meet] > GAP_PENS * pen)
    corners = corners[(points[corners[:, 2]] - points[corners[:, 0]]).min(axis=1) > THINNEST_CELL_PENS * pen]
    if not len(corners):
        return None
    rule_of = np.full(len(graph), -1)
    rule_of[edges] = rule
    sides = np.column_stack([column[corners[:, 0]], row[corners[:, 0]], column[corners[:, 2]], row[corners[:, 2]]])
    return Grid(frame, rules, rule_of, connect(len(rules), row, column), sides, points[corners])


def _sheet_angle(angles: Floats, lengths: Floats) -> float:
    """The commonest direction, from -45 to 45."""
    votes = np.bincount(np.round(angles).astype(np.int64) % 90, lengths, 90)
    peak = float(np.argmax(votes + np.roll(votes, 1) + np.roll(votes, -1)))
    off = (angles - peak + 45) % 90 - 45
    return float((peak + np.average(off, weights=lengths**2 * (np.abs(off) <= PEAK_DEGREES) + 1e-9) + 45) % 90 - 45)


def _collinear(ends: Floats, upright: Mask, pen: float) -> Ints:
    """Labels that are equal for the edges of one rule."""
    number = np.arange(2 * len(ends))
    tips = Tips(number, spots(ends), 2 * (number & 1) - 1 + 0j, np.repeat(np.ptp(ends[..., 0], axis=1), 2))
    gaps = tips.gaps(BREAK_PENS * pen)
    gaps = gaps.only((gaps.a & 1 > gaps.b & 1) & (gaps.aside <= pen) & (upright[gaps.a >> 1] == upright[gaps.b >> 1]))
    return connect(len(ends), gaps.a >> 1, gaps.b >> 1)


def _fitted(ends: Floats, rule: Ints) -> tuple[Boxes, Floats, Floats]:
    """For each rule, its box, and its line as y = level + slope x."""
    x, y, own = ends[..., 0].ravel(), ends[..., 1].ravel(), np.repeat(rule, 2)
    counts = np.bincount(own)
    mean_x, mean_y = np.bincount(own, x) / counts, np.bincount(own, y) / counts
    off = x - mean_x[own]
    slope = np.bincount(own, off * (y - mean_y[own])) / (np.bincount(own, off * off) + 1e-9)
    return merged(np.column_stack([x, y, x, y]), own), mean_y - slope * mean_x, slope


def _cells(row: Ints, column: Ints, points: Points, arms: Mask) -> Ints:
    """The crossings at each cell's corners. `arms` tell whether the rules go on left, up, right and down from each."""

    def next_along(rule: Ints, position: Floats, wanted: Mask) -> Ints:
        order = np.lexsort((position, rule))
        ranks = np.flatnonzero(wanted[order])
        found = np.append(order[ranks], -1)[np.searchsorted(ranks, np.argsort(order), "right")]
        return np.where(rule[found] == rule, found, -1)

    x, y = points.T
    left, up, right, down = arms.T
    top_left = np.flatnonzero(right & down)
    top_right, bottom_left = next_along(row, x, down)[top_left], next_along(column, y, right)[top_left]
    # The two ways round meet only if no rule runs into the cell from its right or bottom side.
    by_top, by_bottom = next_along(column, y, left)[top_right], next_along(row, x, up)[bottom_left]
    corners = np.column_stack([top_left, top_right, by_top, bottom_left])
    return corners[(corners >= 0).all(axis=1) & (by_top == by_bottom)]
