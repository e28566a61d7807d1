"""The edges of solid areas as closed outlines: straight sides, tangent fillets, sharp corners and true circles.

A ring is the points along one edge, about a pixel apart, without its first point repeated. The steps are those
of the stroke fitter. An edge has no junctions, so each piece is simply linked to the next.
"""

import math
from collections.abc import Sequence
from itertools import chain

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points, offsets, owners, spread
from vectorize.geometry.biarcs import as_arcs
from vectorize.geometry.carriers import TINY, Carrier, crossings
from vectorize.geometry.entities import flatten
from vectorize.geometry.index import BoxIndex
from vectorize.model import Point, Polyline
from vectorize.strokes.curves.classify import Curve, find_curves, straighten_flat_arcs
from vectorize.strokes.fit.centres import LEAST_SLACK_PX, Runs, Tolerance, smoothed
from vectorize.strokes.fit.ends import dot
from vectorize.strokes.fit.links import END_KINK, LEAST_KINK_RADIANS, SHARPEST_SMOOTH, TANGENT_TOLERANCES
from vectorize.strokes.fit.neighbours import Neighbours
from vectorize.strokes.fit.polylines import fit_rings
from vectorize.strokes.fit.primitive import Link, Primitive, angle_between, from_points
from vectorize.strokes.fit.segment import segment
from vectorize.strokes.fit.skew import estimate_skew
from vectorize.strokes.refine.breaks import settle_breaks
from vectorize.strokes.refine.constraints import align_arcs, align_lines
from vectorize.strokes.refine.finish import curve_stroke
from vectorize.strokes.refine.rings import settle_ring
from vectorize.strokes.refine.tangents import find_tangents, join_tangents, refit_arc

FEWEST_POINTS = 10  # a smaller ring has no shape to refine
CORNER_TURNS = math.radians(62), math.radians(76)  # between chords that span the blur: needed, and enough
CORNER_SHARE = 0.72  # of the turn between chords twice as long; on an arc it is 0.5
ROUND_RMS, ROUND_WORST = 0.55, 2.2  # slacks, by which a circle may miss its ring
ROUND_ODDS = 4.0  # how many times the squared error of a polygon, which has far more freedom, a circle may have
ASTRAY = 3.0  # slacks, and a pixel more: an outline that misses its ring by this is not used
PROBES = 2000  # points of a ring at which that is tested
CURVE_SLACKS = 45.0  # the usual length of the pieces of a free curve; shorter ones follow a rough edge
ARCS_SLACK = 0.7  # slacks, by which the arcs that stand for a free curve may miss it


def fit_edges(
    rings: Sequence[Points],
    *,
    slack: float = LEAST_SLACK_PX["bilevel"],
    blur: float = 0.5,
    constrained: bool = True,
) -> list[Polyline]:
    """One closed polyline for each ring, running the same way. A circle is two half circles.

    `slack` is how far, in pixels, noise takes the points off the true edge, and `blur` is the standard deviation of
    the scanner's blur, which rounds sharp corners. The defaults suit the rings of `follow_boundaries`. With
    `constrained`, sides are made parallel or square and radii equal, across all rings, where the points allow.
    """
    tolerance = Tolerance(slack)
    loops = [_pieces(ring, tolerance, blur) if len(ring) >= FEWEST_POINTS else [] for ring in rings]
    primitives = list(chain(*loops))
    if not primitives:
        return _quick_fits(rings, slack)
    settle_breaks(primitives)
    curves = [curve for loop in loops for curve in _free_curves(loop, tolerance)]
    straighten_flat_arcs(primitives, tolerance)
    tangents = find_tangents(primitives, Neighbours(primitives), tolerance)
    if constrained:
        align_lines(primitives, estimate_skew(primitives), tolerance)
    for arc, partners in tangents.items():  # the lines have moved a little
        refit_arc(arc, partners, tolerance)
    if constrained:
        align_arcs(primitives, tangents, tolerance)
    join_tangents(tangents)
    starting = {curve.path.members[0]: curve for curve in curves}
    outlines = (_outline(loop, starting, tolerance) if loop else None for loop in loops)
    fitted = [
        line if line and _follows(line, ring, slack) else None for line, ring in zip(outlines, rings, strict=True)
    ]
    quick = iter(_quick_fits([ring for ring, line in zip(rings, fitted, strict=True) if not line], slack))
    return [line or next(quick) for line in fitted]


def _follows(outline: Polyline, ring: Points, slack: float) -> bool:
    """On a very ragged edge, the joints can go astray."""
    if len(outline.points) < 3 - any(outline.bulges):
        return False
    path, probes = flatten(outline), ring[:: 1 + len(ring) // PROBES]
    starts, steps = path[:-1], np.diff(path, axis=0)
    squares, reach = np.square(steps) @ np.ones(2) + TINY, ASTRAY * slack + 1
    sides = BoxIndex(np.hstack([np.minimum(starts, path[1:]), np.maximum(starts, path[1:])]))
    probe, side = sides.pairs(np.tile(probes, 2), reach)
    away = probes[probe] - starts[side]
    away -= steps[side] * (dot(away, steps[side]) / squares[side]).clip(0, 1)[:, None]
    near = np.bincount(probe[dot(away, away) <= reach**2], minlength=len(probes))
    return bool(near.all() and np.sqrt(squares).sum() < 1.5 * len(ring) + 10)


def _quick_fits(rings: Sequence[Points], slack: float) -> list[Polyline]:
    points, starts = np.concatenate([np.empty((0, 2)), *rings]), offsets(np.array([*map(len, rings)], np.int64))
    return fit_rings(smoothed(points, np.arange(len(points)) + owners(starts)), starts, slack, zone=1)


def _pieces(ring: Points, tolerance: Tolerance, blur: float) -> list[Primitive]:
    """The lines and arcs round one ring, in order and linked."""
    width, zone = 2 * blur + 1, max(round(1.5 * blur + 0.3), 1)
    corners = _corners(ring, round(2.2 + 1.5 * blur))
    smooth = smoothed(np.vstack([ring[-6:], ring, ring[:6]]), np.arange(len(ring) + 12))[6:-6]
    circle = from_points(ring, width, curved=True)
    if _is_round(circle, smooth, corners, tolerance):
        circle.closed = True
        return [circle]
    if not len(corners):
        # Open the ring in the middle of its longest piece, where the two halves are sure to join again.
        runs, _ = segment(smooth, np.array([0, len(ring)]), np.array([zone]), tolerance)
        longest = np.diff(runs.starts).argmax()
        corners = runs.order[[(runs.starts[longest] + runs.starts[longest + 1]) // 2]]
    ring, corners = np.roll(ring, -corners[0], axis=0), corners - corners[0]
    sizes = np.diff(corners, append=len(ring))
    side = np.repeat(np.arange(len(sizes)), sizes)
    along = np.arange(len(ring)) - corners[side]
    rounded = np.clip((sizes - 4) // 2, 1, zone)[side]
    kept = np.flatnonzero((along >= rounded) & (sizes[side] - along >= rounded))
    points = ring[kept]
    smooth = smoothed(points, kept + side[kept])
    runs, _ = segment(smooth, offsets(np.bincount(side[kept])), np.full(len(sizes), zone), tolerance)
    spans = [
        (int(kept[runs.order[low]]), int(kept[runs.order[high - 1]]) + 1, bool(curved))
        for low, high, curved in zip(runs.starts, runs.starts[1:], runs.curved, strict=False)
    ]
    ring[kept] = smooth
    loop = settle_ring(ring, spans, tolerance, blur)
    if len(loop) < 3 and not any(p.carrier.k for p in loop):
        return []
    for before, after in zip(loop, loop[1:] + loop[:1], strict=True):
        _link(before, after, tolerance)
    return loop


def _free_curves(loop: list[Primitive], tolerance: Tolerance) -> list[Curve]:
    if sum(bool(piece.carrier.k) for piece in loop) < 2:
        return []
    curves = []
    for curve in find_curves(loop, tolerance, natural=False, freehand=False):
        pieces = curve.path.members
        inner = (piece.links[1] for piece in pieces[: len(pieces) - (not curve.path.closed)])
        usual = np.median([piece.length for piece in pieces])
        if usual >= CURVE_SLACKS * tolerance.base and all(link and link.smooth for link in inner):
            curves.append(curve)
        else:
            for piece in pieces:
                piece.free_form = False
    return curves


def _is_round(circle: Primitive, smooth: Points, corners: Ints, tolerance: Tolerance) -> bool:
    errors = np.abs(circle.carrier.offsets(smooth)) / tolerance.base
    if not circle.carrier.k or errors.max() > ROUND_WORST or np.square(errors).mean() > ROUND_RMS**2:
        return False
    if len(corners) < 3:
        return True
    # A square of a few pixels is within the slack of a circle too, but straight sides fit it better.
    order = np.roll(np.arange(len(smooth)), -corners[0] - 1)
    sizes = np.diff(corners, append=corners[0] + len(smooth))
    sides = Runs(spread(corners - corners[0], sizes - 1), offsets(sizes - 1), 0 * sizes).fitted(circle.points[order])
    return bool(np.square(circle.carrier.offsets(circle.points)).mean() < ROUND_ODDS * np.square(sides[:, 6]).mean())


def _corners(ring: Points, reach: int) -> Ints:
    """The points at which the ring turns all at once."""
    z = ring @ np.array([1, 1j])

    def turns(span: int) -> Floats:
        chords = np.roll(z, -span) - z
        return np.abs(np.angle(chords * np.roll(chords, span).conj()))

    near = turns(reach)
    sharp = np.flatnonzero(near > np.clip(CORNER_SHARE * turns(2 * reach), *CORNER_TURNS))
    around = (sharp[:, None] + np.arange(1, reach)) % len(ring), (sharp[:, None] - np.arange(1, reach)) % len(ring)
    return sharp[(near[sharp] >= near[around[0]].max(axis=1)) & (near[sharp] > near[around[1]].max(axis=1))]


def _link(before: Primitive, after: Primitive, tolerance: Tolerance) -> None:
    if before is after:
        before.closed = True
        return
    gap = math.dist(before.point(1), after.point(0))
    before.reach[1] = after.reach[0] = gap + before.width
    kink = angle_between(
        before.carrier.tangent(before.station(1, gap / 2)), after.carrier.tangent(after.station(0, gap / 2))
    )
    # A piece that is fitted to a smooth edge misses its direction at the ends by up to this much.
    unsure = END_KINK * tolerance.base * (1 / (before.length + 1) + 1 / (after.length + 1))
    unsure += math.sqrt(TANGENT_TOLERANCES * tolerance.base * abs(before.carrier.k - after.carrier.k))
    smooth = kink <= min(unsure + LEAST_KINK_RADIANS, SHARPEST_SMOOTH)
    before.links[1], after.links[0] = Link(after, 0, kink, smooth, True), Link(before, 1, kink, smooth, True)


def _outline(loop: list[Primitive], curves: dict[Primitive, Curve], tolerance: Tolerance) -> Polyline:
    """`curves` are by their first piece."""
    if loop[0].closed:
        (x, y), radius, bulge = loop[0].carrier.centre, loop[0].carrier.radius, -math.copysign(1, loop[0].carrier.k)
        return Polyline(((x - radius, y), (x + radius, y)), (bulge, bulge), closed=True)
    for before, after in zip(loop, loop[1:] + loop[:1], strict=True):
        before.joints[1] = after.joints[0] = before.joints[1] or _meeting(before, after, tolerance)
    points: list[Point] = []
    bulges: list[float] = []
    for piece in loop:
        start, end = piece.joints
        assert start and end
        if piece in curves:
            arcs = _curve_arcs(curves[piece], tolerance)
            points += arcs[0]
            bulges += arcs[1]
        elif not piece.free_form and start != end:
            points.append(start)
            bulges.append(_bulge(piece, start, end))
    return Polyline(tuple(points), tuple(bulges), closed=True)


def _meeting(before: Primitive, after: Primitive, tolerance: Tolerance) -> Point:
    """Where two carriers cross, if that is near both ends, and otherwise between the ends."""
    gap = math.dist(before.point(1), after.point(0))
    (ax, ay), (bx, by) = before.point(1, gap / 2), after.point(0, gap / 2)
    middle, link = ((ax + bx) / 2, (ay + by) / 2), before.links[1]
    assert link
    tip = 1 / max(math.cos(link.kink / 2), 0.15)  # the sharper a corner, the more of it is blurred away
    near = [
        point
        for point in crossings(before.carrier, after.carrier)
        if math.dist(point, middle) < (gap + before.width) * tip + 2 * tolerance.base / max(link.kink, 0.05)
        # A short piece does not show its direction for long.
        and all(-p.length / 2 < p.beyond(end, point) < p.length + gap + p.width for p, end in ((before, 1), (after, 0)))
    ]
    if near and not (link.smooth and (before.carrier.k or after.carrier.k)):
        return min(near, key=lambda point: math.dist(point, middle))
    lines = [p.carrier for p in sorted((before, after), key=lambda p: -p.length) if not p.carrier.k and not p.free_form]
    return _foot(lines[0], middle) if lines else middle


def _foot(carrier: Carrier, point: Point) -> Point:
    return carrier.at(carrier.station(*point))


def _bulge(piece: Primitive, start: Point, end: Point) -> float:
    """Of the arc from joint to joint through the middle of the piece."""
    if not piece.carrier.k:
        return 0.0
    x, y = piece.carrier.at((piece.station(0, piece.beyond(0, start)) + piece.station(1, piece.beyond(1, end))) / 2)
    turn = angle_between((x - start[0], y - start[1]), (end[0] - x, end[1] - y))
    return -math.copysign(math.tan(turn / 2), piece.carrier.k)


def _curve_arcs(curve: Curve, tolerance: Tolerance) -> tuple[list[Point], list[float]]:
    """The start and bulge of each of the tangent arcs that follow a free curve."""
    members = curve.path.members
    start = members[0].joints[0]
    if curve.path.closed and members[0].links[0] and members[0].links[0].smooth:
        members[0].joints[0] = None
    line = as_arcs(curve_stroke(Curve(curve.path, None), tolerance), ARCS_SLACK * tolerance.base)
    count = len(line.points) - (not line.closed)
    members[0].joints[0] = start
    return list(line.points[:count]), list(line.bulges[:count])
