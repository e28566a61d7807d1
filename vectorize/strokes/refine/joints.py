"""Put corners and tees where the fitted primitives intersect, and give strokes that meet the very same point."""

import math

import numpy as np

from vectorize.core.groups import connect, pair_off
from vectorize.geometry.carriers import crossings
from vectorize.geometry.index import BoxIndex
from vectorize.model import Point
from vectorize.raster.bitmap import Bitmap
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.ends import EndTable, dot
from vectorize.strokes.fit.links import SHARPEST_LINK
from vectorize.strokes.fit.neighbours import Neighbours, end_slack
from vectorize.strokes.fit.pens import pens_differ
from vectorize.strokes.fit.primitive import End, Primitive, angle_between
from vectorize.strokes.refine.meetings import EDGE_PX, Meeting, find_meetings

MOST_CUT_SHARE = 0.9  # of a primitive's length, that a joint may take away
MERGE_SHARE = 1 / 3  # of the shorter stroke: joints further apart stay two

# Corners whose ink is missing.
LOST_CORNER_WIDTHS = 2.5
CORNER_LEG_WIDTHS = 20
CORNER_RADIANS = math.radians(50)  # the flattest, and the sharpest

# Tips that touch.
TOUCHING_WIDTHS = 2.5
TOUCHING_SHARE = 0.5  # of the shorter stroke

# Firmness is a primitive's weight in placing a joint, for each pixel of its length.
FREE_FORM_FIRMNESS = 1e-3
EXACT_FIRMNESS = 1e6
GUESS_FIRMNESS = 0.01  # of the least firm primitive's
LEAST_WEIGHT = 0.25  # of either end, where they are far apart


def join_ends(ends: list[End], neighbours: Neighbours, tolerance: Tolerance) -> dict[End, Primitive]:
    """Set the joints of these ends. Returns the bar of each tee."""
    meetings = find_meetings([(p, end) for p, end in ends if p.joints[end] is None], neighbours, tolerance)
    for (primitive, end), meeting in meetings.items():
        primitive.joints[end] = meeting.point
    _join_links(ends, meetings)
    _merge_joints(ends, meetings)
    return {end: meeting.other for end, meeting in meetings.items() if meeting.other_end is None}


def close_corners(ends: list[End]) -> None:
    """Two long lines that both stop just short of their corner meet there: wear or another ink has taken it."""
    loose = [
        (p, end)
        for p, end in ends
        if p.joints[end] is None and p.free[end] and not p.carrier.k and p.length > CORNER_LEG_WIDTHS * p.width
        if not p.pattern
    ]
    tips = np.array([p.tip(end) * 2 for p, end in loose]).reshape(-1, 4)
    margins = np.array([2 * LOST_CORNER_WIDTHS * p.width for p, _ in loose])
    for i, j in zip(*BoxIndex(tips).pairs(tips, margins), strict=True):
        (a, a_end), (b, b_end) = pair = loose[i], loose[j]
        if a.joints[a_end] or b.joints[b_end] or pens_differ(a.width, b.width):
            continue
        for corner in crossings(a.carrier, b.carrier):
            short = [(p.beyond(end, corner) - p.reach[end]) / p.width for p, end in pair]
            square = CORNER_RADIANS < angle_between(a.heading(a_end), b.heading(b_end)) < math.pi - CORNER_RADIANS
            if square and min(short) > -1 and max(short) <= LOST_CORNER_WIDTHS:
                a.joints[a_end] = b.joints[b_end] = corner


def join_touching(ends: list[End], bitmap: Bitmap) -> None:
    """Two loose ends whose tips touch meet there: a hook or a blot between them was too small to be a stroke."""
    loose = [(p, end) for p, end in ends if p.joints[end] is None and not p.pattern]
    table = EndTable.of([p for p, _ in loose])
    rows = 2 * np.arange(len(loose)) + np.array([end for _, end in loose], np.int64)
    widths, lengths = table.widths[rows], table.lengths[rows]
    tips, headings = table.outward(rows, np.maximum(table.reach[rows] - widths / 2, 0))
    a, b = BoxIndex(np.tile(tips, 2)).pairs(np.tile(tips, 2), TOUCHING_WIDTHS * widths)
    distances = np.hypot(*(tips[a] - tips[b]).T)
    touch = (a < b) & (
        distances < np.minimum(TOUCHING_WIDTHS * widths[b], TOUCHING_SHARE * np.minimum(lengths[a], lengths[b]))
    )
    touch &= (np.abs(dot(headings[a], headings[b])) < math.cos(CORNER_RADIANS)) & ~pens_differ(widths[a], widths[b])
    for share in 1 / 4, 1 / 2, 3 / 4:
        touch &= bitmap.at(*np.floor(tips[a] + share * (tips[b] - tips[a])).astype(np.int64).T)
    a, b, distances = a[touch], b[touch], distances[touch]
    for pair in pair_off(a, b, distances).tolist():
        (first, i), (second, j), (x, y) = loose[a[pair]], loose[b[pair]], ((tips[a[pair]] + tips[b[pair]]) / 2).tolist()
        near = [
            p
            for p in crossings(first.carrier, second.carrier)
            if math.dist(p, (x, y)) < first.width + distances[pair] / 2
        ]
        if first is not second:
            first.joints[i] = second.joints[j] = near[0] if near else (x, y)


def _join_links(ends: list[End], meetings: dict[End, Meeting]) -> None:
    """Linked ends share a point even where their carriers do not cross."""
    agreed: set[End] = set()
    for primitive, end in ends:
        link = primitive.links[end]
        if link is None or (primitive, end) in agreed:
            continue
        other = link.other
        mine, theirs = primitive.joints[end], other.joints[link.end]
        offers = (mine, theirs) if (primitive, end) in meetings else (theirs, mine)
        point = next(
            (p for p in offers if p and _can_end_at(primitive, end, p) and _can_end_at(other, link.end, p)), None
        )
        if point is None and link.unbroken and link.kink > SHARPEST_LINK:
            point = _towards_corner((primitive, end), (other, link.end))
        if point:
            agreed.add((other, link.end))
        else:
            share = (primitive.reach[end] + 1) / (primitive.reach[end] + other.reach[link.end] + 2)
            gap = primitive.beyond(end, other.point(link.end))
            (ax, ay), (bx, by) = primitive.point(end, gap * share), other.point(link.end, gap * (1 - share))
            weight = _firmness(primitive) / (_firmness(primitive) + _firmness(other))
            weight = (
                min(max(weight, LEAST_WEIGHT), 1 - LEAST_WEIGHT)
                if math.hypot(ax - bx, ay - by) > min(primitive.width, other.width) / 2 + 1
                else weight
            )
            point = bx + weight * (ax - bx), by + weight * (ay - by)
            if not (_can_end_at(primitive, end, point) and _can_end_at(other, link.end, point)):
                if not link.unbroken:
                    primitive.links[end] = other.links[link.end] = None
                    continue
                x, y = ((primitive.points[-end] + other.points[-link.end]) / 2).tolist()
                point = x, y
        primitive.joints[end] = other.joints[link.end] = point


def _towards_corner(first: End, second: End) -> Point | None:
    """Where a pen swept round a corner, the carriers cross beyond its ink. The joint goes as near as that allows."""
    (a, i), (b, j) = first, second
    x, y = ((u + v) / 2 for u, v in zip(a.point(i), b.point(j), strict=True))
    corner = min(crossings(a.carrier, b.carrier), key=lambda point: math.dist(point, (x, y)), default=None)
    if corner is None or min(a.beyond(i, corner), b.beyond(j, corner)) < 0:
        return None
    inked = max(a.reach[i], b.reach[j], math.dist(a.point(i), b.point(j))) + max(a.width, b.width) / 2
    share = inked / max(math.dist(corner, (x, y)), inked)
    return x + share * (corner[0] - x), y + share * (corner[1] - y)


def _can_end_at(primitive: Primitive, end: int, point: Point) -> bool:
    ahead = primitive.reach[end] + primitive.buried[end] + 2 * end_slack(primitive)
    near = -MOST_CUT_SHARE * primitive.length - primitive.width <= primitive.beyond(end, point) <= ahead
    return near and abs(primitive.carrier.offset(*point)) <= primitive.width / 2 + 1


def _firmness(primitive: Primitive) -> float:
    return (primitive.length + 1) * (
        FREE_FORM_FIRMNESS if primitive.free_form else EXACT_FIRMNESS if primitive.exact else 1
    )


def _merge_joints(ends: list[End], meetings: dict[End, Meeting]) -> None:
    """Joints that lie within a stroke of one another become one point."""
    joined = [end for end in ends if end[0].joints[end[1]] is not None]
    number = {end: i for i, end in enumerate(joined)}
    first_at: dict[Point | None, int] = {}
    firsts = [first_at.setdefault(primitive.joints[side], i) for i, (primitive, side) in enumerate(joined)]
    pairs = [
        (firsts[i], firsts[j])
        for end, (_, other, side) in meetings.items()
        if side is not None and (j := number.get((other, side))) is not None
        if firsts[i := number[end]] != firsts[j] and _coincide(end, (other, side))
    ]
    merged = np.array(pairs, np.int64).reshape(-1, 2)
    labels = connect(len(joined), *merged.T)
    groups: dict[int, list[End]] = {label: [] for label in labels[merged[:, 0]].tolist()}
    for end, label in zip(joined, labels[firsts].tolist(), strict=True):
        if label in groups:
            groups[label].append(end)
    for group in groups.values():
        points = [point for primitive, end in group if (point := primitive.joints[end])]
        bars = [meetings[end].other for end in group if end in meetings and meetings[end].other_end is None]
        point = _nearest_to_all([primitive for primitive, _ in group] + bars, points)
        stay = {p.joints[end] for p, end in group if abs(p.carrier.offset(*point)) > p.width / 2 + 1}
        for primitive, side in group:
            if primitive.joints[side] not in stay:
                primitive.joints[side] = point


def _coincide(first: End, second: End) -> bool:
    """Whether two joints are close together, and each on the other's stroke."""
    (a, a_end), (b, b_end) = first, second
    mine, theirs, width = a.joints[a_end], b.joints[b_end], max(a.width, b.width)
    assert mine and theirs
    if max(abs(a.carrier.offset(*theirs)), abs(b.carrier.offset(*mine))) > width / 2 + EDGE_PX:
        return False
    return math.dist(mine, theirs) <= min(width + 1, MERGE_SHARE * min(a.inked_length, b.inked_length))


def _nearest_to_all(primitives: list[Primitive], guesses: list[Point]) -> Point:
    """The least-squares intersection, held near the guesses where the primitives are almost parallel."""
    x, y = (sum(axis) / len(guesses) for axis in zip(*guesses, strict=True))
    xx = yy = GUESS_FIRMNESS * min(map(_firmness, primitives))
    xy = bx = by = 0.0
    for primitive in primitives:
        tx, ty = primitive.carrier.tangent(primitive.carrier.station(x, y))
        weight, offset = _firmness(primitive), primitive.carrier.offset(x, y)
        xx, xy, yy = xx + weight * ty * ty, xy - weight * tx * ty, yy + weight * tx * tx
        bx, by = bx + weight * ty * offset, by - weight * tx * offset
    det = xx * yy - xy * xy
    dx, dy = ((yy * bx - xy * by) / det, (xx * by - xy * bx) / det) if det > 0 else (0.0, 0.0)
    return (x + dx, y + dy) if math.hypot(dx, dy) < primitives[0].width + 1 else (x, y)
