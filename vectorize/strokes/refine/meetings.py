"""Where each end meets another stroke: at a crossing or a tangent point of their carriers."""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import TINY, crossings_of, touching_of
from vectorize.geometry.entities import as_tuples
from vectorize.model import Point
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.ends import REACH, SPAN, WIDTH, EndTable, beyond_end, past_end
from vectorize.strokes.fit.least_squares import CURVATURE, advance, carrier_of, offset, station
from vectorize.strokes.fit.neighbours import Neighbours, end_slack
from vectorize.strokes.fit.primitive import End, Primitive

SHALLOWEST_SINE = 0.04  # of the angle below which an intersection says nothing
EDGE_PX = 0.5  # by which a stroke's edge is uncertain
TOUCH_TOLERANCES = 1.5  # carriers that miss by less are tangent
SHALLOW_SINE = 0.1  # at flatter crossings, an end is cut back no further
GAP_COST = 4  # of a pixel of paper on the way to a meeting; one of ink costs 1
OVERSHOOT_WIDTHS = 0.6  # and a pixel: a pen may run on this far past a corner or a bar
LAST_RESORT = 1e9  # added to the cost of a meeting that counts only if there is no other

# The columns of a table of links, whose rows are ends. One that is not linked has -1 in the first.
LINKED_END, SMOOTH, UNBROKEN = range(3)
TEE, NO_MEETING = -1, -2  # in place of the other primitive's end

_crossings, _touching = helper(crossings_of), helper(touching_of)


class Meeting(NamedTuple):
    point: Point
    other: Primitive
    other_end: int | None
    """The end of the other primitive that stops here too; None for a tee."""


def find_meetings(ends: list[End], neighbours: Neighbours, tolerance: Tolerance) -> dict[End, Meeting]:
    """The best meeting of each end, but for those that stop on nothing or run on past all that they cross."""
    primitives, numbers = neighbours.primitives, neighbours.numbers
    links = np.full((2 * len(primitives), UNBROKEN + 1), -1)
    linked = [
        (2 * i + end, 2 * numbers[link.other] + link.end, link.smooth, link.unbroken)
        for i, primitive in enumerate(primitives)
        for end, link in enumerate(primitive.links)
        if link and link.other in numbers
    ]
    columns = np.array(linked, np.int64).reshape(-1, UNBROKEN + 2)
    links[columns[:, 0]] = columns[:, 1:]
    slacks = np.array([math.inf if primitive.closed else end_slack(primitive) for primitive in primitives])
    asked = np.array([2 * numbers[primitive] + end for primitive, end in ends], np.int64)
    points, met = np.zeros((len(ends), 2)), np.full((len(ends), 2), NO_MEETING)
    rows = EndTable.of(primitives).rows
    _choose(rows, slacks, links, neighbours.starts, neighbours.others, float(tolerance.base), asked, points, met)
    return {
        end: Meeting(point, primitives[other], None if side == TEE else side)
        for end, point, other, side in zip(ends, as_tuples(points), *met.T.tolist(), strict=True)
        if side != NO_MEETING
    }


@kernel
def _choose(
    rows: Floats,
    slacks: Floats,
    links: Ints,
    starts: Ints,
    others: Ints,
    base: float,
    asked: Ints,
    points: Points,
    met: Ints,
) -> None:
    """For each `asked` end: its point, and in `met` the other primitive and its end. A circle has infinite slack."""
    for i, end in enumerate(asked):
        own, linked = end >> 1, links[end, LINKED_END]
        carrier, width, reach = carrier_of(rows, own), rows[own, WIDTH], rows[own, REACH + (end & 1)]
        x, y, _, _ = past_end(rows, end, 0.0)
        gap, least, buried = 0.0, math.inf, False
        if linked >= 0:
            far_x, far_y, _, _ = past_end(rows, linked, 0.0)
            gap = beyond_end(rows, end, far_x, far_y)
        for slot in range(starts[end], starts[end + 1]):
            buried = buried or _runs_on_in(rows, end, others[slot], slacks[others[slot]] == math.inf)
        for slot in range(starts[end], starts[end + 1]):
            other = others[slot]
            theirs = carrier_of(rows, other)
            if abs(offset(theirs, x, y)) > reach + slacks[own] + width:
                continue
            touch, miss = _touching(carrier, theirs)
            tangent = miss < TOUCH_TOLERANCES * base
            count, first, second = (1, touch, touch) if tangent else _crossings(carrier, theirs)
            for choice in range(count):
                point = second if choice else first
                side, past, overshoot = _meeting(rows, slacks, links, base, end, other, point, tangent)
                if side == NO_MEETING:
                    continue
                if linked >= 0:
                    cost = _linked_cost(links, end, other, past, gap, width)
                elif overshoot <= 0:
                    # A corner is likelier than a tee, and a meeting that the ink gets to than one across a gap.
                    cost = max(past - reach, 0.0) * GAP_COST + past - width * (side != TEE)
                else:
                    cost = LAST_RESORT + abs(past) if buried else math.inf
                if cost < least:
                    least, met[i, 0], met[i, 1] = cost, other, side
                    points[i, 0], points[i, 1] = point


@helper
def _linked_cost(links: Ints, end: int, other: int, past: float, gap: float, width: float) -> float:
    """A corner is where the linked carriers cross. A smooth link is better joined on a stroke that crosses it."""
    partner, smooth = other == links[end, LINKED_END] >> 1, links[end, SMOOTH] > 0
    if (past > gap + width and (smooth or not partner)) or (links[end, UNBROKEN] and not (smooth or partner)):
        return math.inf
    return abs(past - gap / 2) + LAST_RESORT * (partner == smooth)


@helper
def _runs_on_in(rows: Floats, end: int, other: int, closed: bool) -> bool:
    """Whether an end's tip lies in another stroke's ink."""
    x, y, _, _ = past_end(rows, end, rows[end >> 1, REACH + (end & 1)] - rows[end >> 1, WIDTH] / 2)
    carrier = carrier_of(rows, other)
    if abs(offset(carrier, x, y)) >= rows[other, WIDTH] / 2 + 1:
        return False
    return closed or rows[other, SPAN] <= station(carrier, x, y, 0.0) <= rows[other, SPAN + 1]


@helper
def _meeting(
    rows: Floats, slacks: Floats, links: Ints, base: float, end: int, other: int, point: Point, tangent: bool
) -> tuple[int, float, float]:
    """How an end could stop on `other` at a point.

    Returns the end of the other that stops there too, how far past the end's last sample the point is, and how much
    further the end's ink goes than the other stroke accounts for.
    """
    own, theirs, (x, y) = end >> 1, carrier_of(rows, other), point
    width, reach, length = rows[own, WIDTH], rows[own, REACH + (end & 1)], rows[own, SPAN + 1] - rows[own, SPAN]
    past, other_width = beyond_end(rows, end, x, y), rows[other, WIDTH]
    if past > reach + slacks[own]:
        return NO_MEETING, past, 0.0
    along = station(theirs, x, y, 0.0)
    _, _, ax, ay = past_end(rows, end, past)
    _, _, bx, by, bend = advance(theirs, along)
    sin = abs(ax * by - ay * bx)
    back = max(min(width + 1, length / 2), base / max(sin, SHALLOW_SINE) * 2)
    if (sin < SHALLOWEST_SINE and not tangent) or past < -min(back, length / 2 + EDGE_PX):
        return NO_MEETING, past, 0.0
    hidden, hides = (other_width / 2 + EDGE_PX) / sin, (width / 2 + EDGE_PX) / sin
    if tangent:
        bend = abs(rows[own, CURVATURE] * (2 * (end & 1) - 1) * (ax * bx + ay * by) - bend) + TINY
        hidden = hides = math.sqrt((other_width + 2) / bend)
    overshoot = reach - past - hidden - (OVERSHOOT_WIDTHS * width + 1)
    if slacks[other] == math.inf:
        return TEE, past, overshoot
    side = int(along > (rows[other, SPAN] + rows[other, SPAN + 1]) / 2)
    over, other_reach = beyond_end(rows, 2 * other + side, x, y), rows[other, REACH + side]
    if over > other_reach + slacks[other]:
        return NO_MEETING, past, 0.0
    stops = other_reach - over <= hides + OVERSHOOT_WIDTHS * other_width + 1 or links[2 * other + side, LINKED_END] >= 0
    return side if over > -other_width - 1 and stops else TEE, past, overshoot
