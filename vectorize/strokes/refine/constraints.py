"""Drafting constraints: horizontal, vertical, parallel, concentric and equal radii, wherever the ink allows."""

import bisect
import math

import numpy as np

from vectorize.geometry.carriers import Carrier
from vectorize.geometry.index import BoxIndex
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.primitive import Primitive
from vectorize.strokes.fit.skew import Skew
from vectorize.strokes.refine.tangents import Partners, refit_arc

END_SHIFT_TOLERANCES = 0.55  # how far turning a line may move its ends
MOST_TURN = math.radians(0.6)  # for a line long enough to show a taper
QUARTER = math.pi / 2
PARALLEL_SHARE = 0.7  # of the turn that is allowed onto an axis
LEADER_WIDTHS = 10  # a shorter line sets no direction for others
DIRECTION_POWER = 3  # of a line's length: the variance of its direction falls with this
EXACT_COSINE = 1e-15  # a smaller one is that of a right angle
CONCENTRIC_TOLERANCES = 4
CIRCLE_RADIUS_TOLERANCES = 0.5  # by which a radius may change
ARC_RADIUS_TOLERANCES = 1.5
ARC_RADIUS_SHARE = 0.02
CENTRE_POWER = 4  # of an arc's sweep: the variance of its centre falls with this


def align_lines(primitives: list[Primitive], skew: Skew, tolerance: Tolerance) -> None:
    """Turn lines onto the sheet's axes, or else parallel or square to a longer line."""
    lines = sorted((p for p in primitives if not p.carrier.k and not p.free_form), key=lambda p: -p.length)
    axis = -math.radians(skew.angle) if skew.sure else 0.0
    leaders: list[float] = []
    families: dict[float, list[tuple[Primitive, float]]] = {}
    for line in lines:
        angle = math.atan2(line.carrier.ty, line.carrier.tx)
        length = line.length + 1
        allowed = min(
            2 * END_SHIFT_TOLERANCES * tolerance.over(length) / length, max(MOST_TURN, tolerance.base / length)
        )
        if abs(turn := math.remainder(axis - angle, QUARTER)) <= allowed:
            _turn(line, angle + turn)
            continue
        key = angle % QUARTER
        at = bisect.bisect(leaders, key)
        leader = min(leaders[max(at - 1, 0) : at + 1], key=lambda other: abs(other - key), default=math.inf)
        if abs(leader - key) <= min(allowed, MOST_TURN) * PARALLEL_SHARE:
            families[leader].append((line, angle))
        elif length > LEADER_WIDTHS * line.width:
            leaders.insert(at, key)
            families[key] = [(line, angle)]
    for family in families.values():
        if len(family) > 1:
            weights = [(line.length + 1) ** DIRECTION_POWER for line, _ in family]
            common = sum(angle % QUARTER * weight for (_, angle), weight in zip(family, weights, strict=True)) / sum(
                weights
            )
            for line, angle in family:
                _turn(line, angle + common - angle % QUARTER)


def _turn(line: Primitive, angle: float) -> None:
    tx, ty = math.cos(angle), math.sin(angle)
    tx, ty = tx if abs(tx) > EXACT_COSINE else 0.0, ty if abs(ty) > EXACT_COSINE else 0.0
    line.move_to(Carrier(line.carrier.x, line.carrier.y, tx, ty, 0.0))
    line.exact = True


def align_arcs(primitives: list[Primitive], tangents: dict[Primitive, Partners], tolerance: Tolerance) -> None:
    """Give arcs a common centre, then a common radius. Tangency comes first and is kept."""
    arcs = [p for p in primitives if p.carrier.k and not p.free_form]
    arcs.sort(key=_certainty, reverse=True)
    centres = np.array([arc.carrier.centre for arc in arcs]).reshape(-1, 2)
    boxes = np.hstack([centres, centres])
    pinned = {}
    pairs = np.array(BoxIndex(boxes).pairs(boxes, CONCENTRIC_TOLERANCES * tolerance.base + 1))
    for later, earlier in pairs[:, pairs[1] < pairs[0]].T.tolist():
        arc, leader = arcs[later], arcs[earlier]
        may_follow = arc not in pinned and leader not in tangents
        if may_follow and refit_arc(arc, tangents.get(arc, {}), tolerance, centre=leader.carrier.centre):
            pinned[arc] = pinned[leader] = leader.carrier.centre

    radii: list[float] = []
    for arc in arcs:
        radius = arc.carrier.radius
        at = bisect.bisect(radii, radius)
        common = min(radii[max(at - 1, 0) : at + 1], key=lambda other: abs(other - radius), default=math.inf)
        # The radius of a short arc can change a good deal before its ink shows it.
        allowed = tolerance.base * (
            CIRCLE_RADIUS_TOLERANCES if arc.closed else ARC_RADIUS_TOLERANCES
        ) + ARC_RADIUS_SHARE * radius * (not arc.closed)
        if abs(common - radius) > allowed or not refit_arc(
            arc, tangents.get(arc, {}), tolerance, radius=common, centre=pinned.get(arc)
        ):
            radii.insert(at, radius)


def _certainty(arc: Primitive) -> float:
    return arc.length * min(arc.length * abs(arc.carrier.k), math.pi) ** CENTRE_POWER
