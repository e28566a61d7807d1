"""Link dashes and dots that face one another across a gap."""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import TINY
from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Bitmap, is_ink
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.ends import EndTable
from vectorize.strokes.fit.least_squares import CURVATURE, TX, TY
from vectorize.strokes.fit.primitive import End, Primitive
from vectorize.strokes.linetypes.rhythm import AIMLESS_WIDTHS

SHORTEST_MARK_PX = 1e-6  # so that a length can divide

# Where the next mark is sought.
WIDEST_GAP_PENS = 16.0
GAP_WIDTHS = 8  # and no further than this, plus twice the mark's length
NARROWEST_GAP_PX = 0.5
SHARPEST_BEND_RADIANS = 0.5  # between a mark and the gap after it
LEAST_AHEAD_SHARE = math.cos(SHARPEST_BEND_RADIANS)
SIDEWAYS_SHARE = 0.8  # of that bend, at the widest gap

# How far a mark may lean from the gap, and lie aside from the next.
HIDDEN_BOW_TOLERANCES = 12  # over its length, in radians: a dash that was fitted as a line may be bowed
MOST_HIDDEN_BOW_RADIANS, ARC_LEAN_RADIANS = 0.4, 0.1
LEAN_WIDTHS = 0.3
ASIDE_TOLERANCES, ASIDE_WIDTHS = 1.5, 0.2
AIM_TOLERANCES = 3  # over the shorter mark's length: the error of its direction
DOT_PEN_RATIO, DASH_PEN_RATIO = 2.2, 1.5  # of the thicker mark to the thinner
ASIDE_COST = 4  # a pixel of gap costs 1

# A wide gap may hide a dot.
WIDE_GAP_WIDTHS, HIDDEN_DOT_WIDTHS = 4, 5
GAP_PROBES = 25


class _MarkEnds(NamedTuple):
    """Row 2 i + end is that end of mark i."""

    spots: Points
    """The centre of its round tip, or of the whole mark if that is aimless."""
    radii: Floats
    """From the spot to the edge of the ink."""
    headings: Points
    widths: Floats
    inked: Floats
    """The mark's length from tip to tip."""
    bends: Floats
    aimless: Mask
    """Too short to have a direction."""
    free: Mask
    open: Mask
    """Whether a gap may follow. An aimless mark takes part by one row only."""


def link_marks(
    marks: list[Primitive], continued: set[End], bitmap: Bitmap, pen: float, tolerance: Tolerance
) -> tuple[Ints, Floats]:
    """Link the ends that face one another across paper; not the `continued` ones, whose chain goes on.

    Returns for each end, numbered as in an EndTable, the end that it faces or -1, and the gap between them.
    """
    table = EndTable.of(marks)
    ends = _mark_ends(marks, table, continued)
    a, b = _near_pairs(ends, pen)
    costs = np.empty(len(a))
    _cost_pairs(ends, bitmap.bits, a, b, float(tolerance.base), costs)
    chosen = np.flatnonzero(costs < np.inf)
    chosen = chosen[np.argsort(costs[chosen], kind="stable")]
    faced, gaps = np.full(len(ends.free), -1), np.zeros(len(ends.free))
    _pair_ends(ends, table.rows, bitmap.bits, a[chosen], b[chosen], np.zeros((len(marks), 2)), faced, gaps)
    return faced, gaps


def _mark_ends(marks: list[Primitive], table: EndTable, continued: set[End]) -> _MarkEnds:
    tips, headings = table.outward(slice(None), table.reach)
    inked = SHORTEST_MARK_PX + table.lengths + np.repeat(table.reach[::2] + table.reach[1::2], 2)
    aimless = inked < AIMLESS_WIDTHS * table.widths + 1
    middles = np.repeat((tips[::2] + tips[1::2]) / 2, 2, axis=0)
    on_chain = np.array([(mark, end) in continued for mark in marks for end in (0, 1)], np.bool_)
    aimless &= ~np.repeat(on_chain[::2] | on_chain[1::2], 2)
    spots = np.where(aimless[:, None], middles, tips - headings * table.widths[:, None] / 2)
    radii = np.where(aimless, inked, table.widths) / 2
    free = np.array([free for mark in marks for free in mark.free], np.bool_) | aimless
    open_ = (~aimless | (table.ways > 0)) & ~on_chain
    return _MarkEnds(
        spots, radii, headings, table.widths, inked, np.abs(table.carriers[:, CURVATURE]), aimless, free, open_
    )


def _near_pairs(ends: _MarkEnds, pen: float) -> tuple[Ints, Ints]:
    """The ends that are within a gap of each other."""
    rows = np.flatnonzero(ends.open)
    spots, widths, aimless = ends.spots[rows], ends.widths[rows], ends.aimless[rows]
    boxes = np.hstack([spots, spots])
    limits = np.minimum(WIDEST_GAP_PENS * np.maximum(widths, pen), 2 * ends.inked[rows] + GAP_WIDTHS * widths)
    # A mark that has a direction only looks ahead.
    ahead = spots + ends.headings[rows] * limits[:, None]
    aimed = np.hstack([np.minimum(spots, ahead), np.maximum(spots, ahead)])
    margins = np.where(aimless, limits, limits * SHARPEST_BEND_RADIANS * SIDEWAYS_SHARE) + widths
    a, b = BoxIndex(boxes).pairs(np.where(aimless[:, None], boxes, aimed), margins)
    return rows[a], rows[b]


@kernel
def _cost_pairs(ends: _MarkEnds, bits: Bytes, first: Ints, second: Ints, slack: float, costs: Floats) -> None:
    """A pair's cost is finite if its marks lie on one line or circle and have one pen, and the first is the longer."""
    spots, radii, headings, widths, inked, bends, aimless, free, _ = ends
    for pair in range(len(costs)):
        a, b, costs[pair] = first[pair], second[pair], math.inf
        if inked[a] < inked[b] or (inked[a] == inked[b] and a >> 1 >= b >> 1):
            continue
        thin, thick = min(widths[a], widths[b]), max(widths[a], widths[b])
        on_bars = not (free[a] or free[b])  # such strokes merely line up
        if on_bars or thick >= (DOT_PEN_RATIO if aimless[b] else DASH_PEN_RATIO) * thin + 1:
            continue
        dx, dy = spots[b, 0] - spots[a, 0], spots[b, 1] - spots[a, 1]
        distance, ahead = math.sqrt(dx * dx + dy * dy), headings[a, 0] * dx + headings[a, 1] * dy
        gap = distance - radii[a] - radii[b]
        if not (aimless[a] or ahead > LEAST_AHEAD_SHARE * distance):
            continue
        # The tiniest dots are measured too large, so the paper between them decides.
        if gap <= NARROWEST_GAP_PX and not (
            aimless[a] and not is_ink(bits, spots[a, 0] + dx / 2, spots[a, 1] + dy / 2)
        ):
            continue
        turn_a = turn_b = 0.0 if aimless[a] else math.atan2(headings[a, 0] * dy - headings[a, 1] * dx, ahead)
        if not aimless[b]:
            turn_b = math.atan2(headings[b, 0] * dy - headings[b, 1] * dx, -headings[b, 0] * dx - headings[b, 1] * dy)
        # On a circle both marks lean from the gap by the same angle; a straight fit to a dash leans more.
        aside, lean = abs(turn_a - turn_b) * distance / 2, max(abs(turn_a), abs(turn_b))
        hidden_bow = HIDDEN_BOW_TOLERANCES * slack / inked[a] * (1 + distance / inked[a])
        bowed = ARC_LEAN_RADIANS if bends[a] else min(hidden_bow, MOST_HIDDEN_BOW_RADIANS)
        bowed += bends[a] * distance + (2 * slack + LEAN_WIDTHS * widths[a]) / (distance + TINY)
        room = ASIDE_TOLERANCES * slack + ASIDE_WIDTHS * thick + distance * slack * AIM_TOLERANCES / inked[b]
        if lean < min(bowed, SHARPEST_BEND_RADIANS) and aside < room:
            costs[pair] = gap + ASIDE_COST * aside + 2 * lean * distance


@kernel
def _pair_ends(
    ends: _MarkEnds, rows: Floats, bits: Bytes, first: Ints, second: Ints, ways: Points, faced: Ints, gaps: Floats
) -> None:
    """Take the pairs in order, while both marks have an end to spare. `ways` keeps where each mark's last link led."""
    spots, radii, widths, aimless = ends.spots, ends.radii, ends.widths, ends.aimless
    for pair in range(len(first)):
        a, b = first[pair], second[pair]
        dx, dy = spots[b, 0] - spots[a, 0], spots[b, 1] - spots[a, 1]
        distance = math.sqrt(dx * dx + dy * dy)
        dx, dy = dx / distance, dy / distance
        one = _spare_end(rows, faced, ways, a, aimless[a], dx, dy)
        two = _spare_end(rows, faced, ways, b, aimless[b], -dx, -dy)
        if one < 0 or two < 0:
            continue
        gap, thick = max(distance - radii[a] - radii[b], NARROWEST_GAP_PX), max(widths[a], widths[b])
        if gap > WIDE_GAP_WIDTHS * thick:
            paper = _longest_paper(bits, spots[a, 0] + radii[a] * dx, spots[a, 1] + radii[a] * dy, gap * dx, gap * dy)
            if gap <= 2 * paper * gap + HIDDEN_DOT_WIDTHS * thick:  # room for one dot, and no more
                gap *= paper
        faced[one], faced[two], gaps[one], gaps[two] = two, one, gap, gap
        ways[a >> 1, 0], ways[a >> 1, 1], ways[b >> 1, 0], ways[b >> 1, 1] = dx, dy, -dx, -dy


@helper
def _longest_paper(bits: Bytes, x: float, y: float, dx: float, dy: float) -> float:
    """A gap may hold a dot that another stroke has swallowed. Its true share is then its longest blank stretch."""
    if not is_ink(bits, x + dx / 2, y + dy / 2):
        return 1.0
    blank = longest = 0
    for probe in range(GAP_PROBES):
        share = (probe + 1 / 2) / GAP_PROBES
        blank = 0 if is_ink(bits, x + share * dx, y + share * dy) else blank + 1
        longest = max(longest, blank)
    return longest / GAP_PROBES


@helper
def _spare_end(rows: Floats, faced: Ints, ways: Points, end: int, aimless: bool, dx: float, dy: float) -> int:
    """The end by which a mark can still be linked in this direction, or -1."""
    mark = end >> 1
    if aimless and faced[2 * mark] < 0 and faced[2 * mark + 1] < 0:
        return 2 * mark + (dx * rows[mark, TX] + dy * rows[mark, TY] > 0)
    if aimless and dx * ways[mark, 0] + dy * ways[mark, 1] > -LEAST_AHEAD_SHARE:
        return -1
    end = 2 * mark + (faced[2 * mark] >= 0) if aimless else end
    return end if faced[end] < 0 else -1
