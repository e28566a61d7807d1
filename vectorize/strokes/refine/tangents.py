"""Make arcs tangent to their neighbours.

The pixels say little about where a tangent point is, and the constraint says it exactly. An arc is therefore
refitted to touch what it runs into, and the result is kept if it lies on the ink as well as the free fit did.
"""

import math
from typing import Any

import numpy as np

from vectorize.core.arrays import Floats, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import TINY, Carrier, Values, touching
from vectorize.model import Point
from vectorize.strokes.fit.centres import SIGMAS, Tolerance
from vectorize.strokes.fit.least_squares import (
    LEAST_RADIUS_PX,
    add_equation,
    advance,
    carrier_of,
    offset,
    solve_normal,
    station,
)
from vectorize.strokes.fit.links import SHARPEST_LINK
from vectorize.strokes.fit.neighbours import Neighbours
from vectorize.strokes.fit.primitive import Primitive, angle_between, from_points

Partners = dict[int, Primitive]  # by the arc's end
SHORT_WIDTHS = 8.0  # a line shorter than this, between two others, may be a small fillet
_HARD = 1e9  # the weight of a constraint

# What an arc may be tangent to.
SHORT_ARC_WIDTHS = 3 * SHORT_WIDTHS  # a shorter arc may be tangent despite a kink
TOUCH_WIDTHS = 0.15  # more than two tolerances, by which a free fit may miss

# A short line as a fillet.
ONE_WAY_SHARE = 0.8  # of its two kinks, that the whole turn must be
ONE_WAY_RADIANS = 0.05
BORROWED_SAMPLES = 3  # from each neighbour
FILLET_ERROR_RATIO = 1.5  # of mean squared errors

# Refitting an arc.
FIT_SAMPLES = 120
MOST_STEPS = 6
CONVERGED_PX = 0.01
MOST_GROWTH = 4  # of the radius
TANGENT_PX = 0.02  # by which the result may miss
MOST_CUT_SHARE = 0.45  # of the arc, that a tangent point may take away
REFIT_ERROR_RATIO = 1.3
REFIT_SIGMAS = 1.3  # of edge noise, that the constraints may add

# Ending on the tangent point.
FEWEST_KEPT_SAMPLES = 6
KEPT_ONE_IN = 3
JOINT_MISS_PX = 0.5
JOINT_BEYOND_WIDTHS = 4
MOST_LINE_CUT_SHARE = 0.9


def find_tangents(
    primitives: list[Primitive], neighbours: Neighbours, tolerance: Tolerance
) -> dict[Primitive, Partners]:
    """Refit the arcs that are tangent to something, the longest first, and return what each one touches."""
    found = {}
    for primitive in sorted(primitives, key=lambda p: -p.length):
        if primitive.free_form or primitive.closed:
            continue
        if primitive.carrier.k:
            partners = {end: other for end in (0, 1) if (other := _partner(primitive, end, neighbours, tolerance))}
            choices = [partners, *({end: partners[end]} for end in partners if len(partners) == 2)]
            held = next((choice for choice in choices if choice and refit_arc(primitive, choice, tolerance)), None)
        else:
            held = _as_fillet(primitive, tolerance)
        if held:
            found[primitive] = held
    for arc, partners in found.items():
        for end, other in partners.items():
            _trim_line(arc, end, other)
    return found


def _partner(arc: Primitive, end: int, neighbours: Neighbours, tolerance: Tolerance) -> Primitive | None:
    """What the end runs into without a corner: the primitive that carries on, or one that passes by."""
    link = arc.links[end]
    if link:
        leads = not link.other.free_form and (not link.other.carrier.k or link.other.length > arc.length)
        return (
            link.other
            if leads and (link.smooth or (arc.length < SHORT_ARC_WIDTHS * arc.width and link.kink < SHARPEST_LINK))
            else None
        )
    for other in neighbours.of(arc, end):
        touch = None if other.free_form or other.length < arc.length / 2 else touching(arc.carrier, other.carrier)
        if touch and touch[1] < 2 * tolerance.base + TOUCH_WIDTHS * arc.width:
            along = other.carrier.station(*touch[0])
            on_other = other.closed or other.span[0] - other.reach[0] <= along <= other.span[1] + other.reach[1]
            if on_other and -arc.width < arc.beyond(end, touch[0]) < arc.reach[end]:
                return other
    return None


def _as_fillet(line: Primitive, tolerance: Tolerance) -> Partners | None:
    before, after = line.links
    if not before or not after or line.length > SHORT_WIDTHS * line.width or before.other is after.other:
        return None
    a, b = before.other, after.other
    if max(before.kink, after.kink) > SHARPEST_LINK:
        return None
    if a.carrier.k or b.carrier.k or a.free_form or b.free_form or min(a.length, b.length) < line.length:
        return None
    (ax, ay), (bx, by) = a.heading(before.end), b.heading(after.end)
    if angle_between((ax, ay), (-bx, -by)) < ONE_WAY_SHARE * (before.kink + after.kink) + ONE_WAY_RADIANS:
        return None  # a jog: it turns one way and then back
    near = [
        (other.points if link.end else other.points[::-1])[-BORROWED_SAMPLES:]
        for other, link in ((a, before), (b, after))
    ]
    arc = from_points(np.concatenate([near[0], line.points, near[1][::-1]]), line.width, curved=True)
    if not arc.carrier.k or not refit_arc(arc, {0: a, 1: b}, tolerance):
        return None
    offsets = [
        np.abs([p.carrier.offsets(arc.points) for p in group]).min(axis=0) for group in ((a, line, b), (a, arc, b))
    ]
    if (
        np.square(offsets[1]).mean()
        > FILLET_ERROR_RATIO * np.square(offsets[0]).mean() + (tolerance.base / SIGMAS) ** 2
    ):
        return None
    line.carrier, line.span, line.points = arc.carrier, arc.span, arc.points
    return {0: a, 1: b}


def refit_arc(
    arc: Primitive,
    partners: Partners,
    tolerance: Tolerance,
    *,
    radius: float | None = None,
    centre: Point | None = None,
) -> bool:
    """Move the arc to meet the constraints, unless that takes it off the ink. Returns whether it moved.

    It must touch its `partners`, and have the `radius` and the `centre` where these are given.
    """
    points = np.ascontiguousarray(arc.points[:: len(arc.points) // FIT_SAMPLES + 1])
    circle = _constrained_circle(points, arc.carrier, [other.carrier for other in partners.values()], radius, centre)
    if circle is None:
        return False
    carrier = arc.carrier.on_circle(*circle)
    touches = {end: touching(carrier, other.carrier) for end, other in partners.items()}
    if carrier.k * arc.carrier.k < 0 or any(touch is None or touch[1] > TANGENT_PX for touch in touches.values()):
        return False
    limits = [-math.inf, math.inf]
    for end, touch in touches.items():
        assert touch
        past, other = arc.beyond(end, touch[0]), partners[end]
        unsure = 2 * math.sqrt(2 * circle[1] * tolerance.over(arc.length)) + 2 * arc.width
        if (
            not -min(unsure, MOST_CUT_SHARE * arc.length + 1)
            < past
            < arc.reach[end] + min(unsure, other.length / 2 + arc.width)
        ):
            return False
        limits[end] = carrier.station(*touch[0], arc.span[end])
    before, after = _errors_within(points, tuple(arc.carrier), tuple(carrier), limits[0], limits[1])
    if not after <= REFIT_ERROR_RATIO * before + (REFIT_SIGMAS * tolerance.over(arc.length) / SIGMAS) ** 2:
        return False
    arc.move_to(carrier)
    return True


@kernel
def _errors_within(points: Points, old: Any, new: Any, low: float, high: float) -> tuple[float, float]:
    """The mean squared errors from two carriers of the points between two stations of the `new` one, or nan."""
    before = after = count = 0.0
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        if low <= station(new, x, y, 0.0) <= high:
            before, after, count = before + offset(old, x, y) ** 2, after + offset(new, x, y) ** 2, count + 1
    return before / count, after / count


def _constrained_circle(
    points: Points, start: Carrier, touched: list[Carrier], radius: float | None, centre: Point | None
) -> tuple[Point, float] | None:
    wanted = (*(centre or (math.nan, math.nan)), math.nan if radius is None else radius)
    others = np.array([value for carrier in touched for value in carrier], np.float64).reshape(-1, len(start))
    x, y, r = _fit_circle(points, (*start.centre, start.radius), others, wanted, np.zeros((3, 4)), np.empty(4))
    return ((x, y), r) if r else None


@kernel
def _fit_circle(
    points: Points, start: Any, touched: Floats, wanted: Any, normal: Floats, terms: Floats
) -> tuple[float, float, float]:
    """Gauss-Newton on centre and radius, with the constraints as very heavy equations. The radius is 0 if it fails.

    Each of the three is held to its `wanted` value, unless that is nan.
    """
    x, y, r = start
    for _ in range(MOST_STEPS):
        for i in range(len(points)):
            dx, dy = points[i, 0] - x, points[i, 1] - y
            distance = math.sqrt(dx * dx + dy * dy) + TINY
            terms[0], terms[1], terms[2], terms[3] = dx / distance, dy / distance, 1.0, distance - r
            add_equation(normal, terms, 1.0)
        for i in range(len(touched)):
            terms[0], terms[1], terms[2], terms[3] = _touch_equation(carrier_of(touched, i), x, y, r)
            add_equation(normal, terms, _HARD)
        for i in range(len(wanted)):
            if not math.isnan(wanted[i]):
                normal[i, i] += _HARD
                normal[i, 3] += _HARD * (wanted[i] - (x, y, r)[i])
        solve_normal(normal, terms)
        x, y, r = x + terms[0], y + terms[1], r + terms[2]
        if not LEAST_RADIUS_PX < r < MOST_GROWTH * start[2]:
            return x, y, 0.0
        if abs(terms[0]) + abs(terms[1]) + abs(terms[2]) < CONVERGED_PX:
            break
    return x, y, r


@helper
def _touch_equation(other: Values, x: float, y: float, r: float) -> tuple[float, float, float, float]:
    """A circle touches a carrier when its centre is one radius from it."""
    aside = offset(other, x, y)
    _, _, tx, ty, k = advance(other, station(other, x, y, 0.0))
    if r * abs(k) > 1 and aside * k > 0:  # around the other circle: it touches the far side
        side = math.copysign(1, k)
        return side * ty, -side * tx, -1.0, r - (2 / abs(k) - abs(aside))
    side = math.copysign(1, aside)
    return -side * ty, side * tx, -1.0, r - abs(aside)


def _trim_line(arc: Primitive, end: int, line: Primitive) -> None:
    """Refit a line without the samples past its tangent point, which belong to the arc."""
    link, touch = arc.links[end], touching(arc.carrier, line.carrier)
    if link is None or touch is None or line.carrier.k:
        return
    kept = (line.carrier.stations(line.points) - line.carrier.station(*touch[0])) * (2 * link.end - 1) <= 0
    if max(FEWEST_KEPT_SAMPLES, len(kept) / KEPT_ONE_IN) <= np.count_nonzero(kept) < len(kept):
        line.refit(line.points[kept], curved=False)


def join_tangents(found: dict[Primitive, Partners]) -> None:
    """End the arcs, and what carries on from them, at their tangent points."""
    for arc, partners in found.items():
        for end, other in partners.items():
            touch, link = touching(arc.carrier, other.carrier), arc.links[end]
            if (
                touch
                and touch[1] < JOINT_MISS_PX
                and abs(arc.beyond(end, touch[0])) < arc.length / 2 + arc.reach[end] + JOINT_BEYOND_WIDTHS * arc.width
            ):
                if link and other.beyond(link.end, touch[0]) < -MOST_LINE_CUT_SHARE * other.length:
                    continue
                arc.joints[end] = touch[0]
                if link:
                    other.joints[link.end] = touch[0]
