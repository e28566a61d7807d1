"""From joined primitives to the model's strokes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vectorize.geometry.carriers import TINY, Carrier
from vectorize.geometry.entities import direction_of
from vectorize.model import Arc, Circle, Line, Point, Stroke
from vectorize.raster.bitmap import Ink
from vectorize.skeleton.graph import WIDEST_PENS
from vectorize.skeleton.probe import edges_across
from vectorize.strokes.curves.classify import Curve
from vectorize.strokes.curves.ellipses import between
from vectorize.strokes.curves.splines import fit_spline
from vectorize.strokes.fit.centres import Tolerance, smoothed
from vectorize.strokes.fit.ends import EndTable
from vectorize.strokes.fit.neighbours import Neighbours
from vectorize.strokes.fit.primitive import End, Primitive, from_points
from vectorize.strokes.fit.reach import HAIRLINE_PX

ON_CARRIER_PX = 1e-9
CAP_SHOWS_PX = 5.0  # on a thinner stroke the two caps look alike
SQUARE_CAP_SHARE = 0.9  # of the stroke's width, just short of its tip; a round cap has 0.75 there
SQUARE_CAP_PX = 0.3
CAP_PROBE_WIDTHS = 1 / 6  # behind the tip
LEAST_HALF_LENGTH_PX = 0.25
CLOSED_GAP_PX = 0.5  # an arc with a narrower opening is a circle
LEAST_SAGITTA_PX = 0.1  # a flatter arc is a line

# Tapers.
CAP_WIDTHS = 0.7  # ink that goes on further past the centre of a cap may be a taper
TAPER_WIDTHS = 12  # the longest that fitting may have missed
LEAST_TAPER_WIDTHS = 2  # a round cap narrows too
TAPER_SWELL_PX = 1.0
TIP_WIDTHS = 0.6

# Curves.
LAST_STRETCH_WIDTHS = 4
FEWEST_LAST_SAMPLES = 6
ELLIPSE_END_PX = 0.5  # more than two tolerances, by which a joint may be off an ellipse
THINNED_SAMPLES = 200  # a longer curve is fitted to every other sample
SPLINE_TOLERANCES = 1.3
SPLINE_SLACK_WIDTHS = 0.15
END_SAMPLES = 8  # that are checked for lying past the joint
AT_JOINT_PX = 0.5


def place_free_ends(ends: list[End], ink: Ink, neighbours: Neighbours) -> None:
    """A free end is at the centre of a round cap, on the edge of a square one, or at the tip of a taper."""
    ends = [(primitive, end) for primitive, end in ends if primitive.joints[end] is None]
    table = EndTable.of([_last_stretch(p, end) if p.free_form else p for p, end in ends])
    rows = 2 * np.arange(len(ends)) + np.array([end for _, end in ends], np.int64)
    widths, limit = table.widths[rows], WIDEST_PENS * ink.pen
    inside = table.reach[rows] - widths / 2
    ahead = edges_across(ink, *table.outward(rows, inside), limit)[:, 1]
    tips = inside + np.where((ahead > 0) & (ahead < widths), ahead, widths / 2)
    points, headings = table.outward(rows, tips - CAP_PROBE_WIDTHS * widths)
    across = edges_across(replace(ink, tone=None), points, headings[:, ::-1] * (-1, 1), limit).sum(axis=1)
    square = (widths > CAP_SHOWS_PX) & (across > SQUARE_CAP_SHARE * widths + SQUARE_CAP_PX)
    square |= np.array([primitive.buried[end] > 1 for primitive, end in ends], np.bool_)
    beyond = np.maximum(tips - widths / 2 * ~square, LEAST_HALF_LENGTH_PX - table.lengths[rows] / 2)
    for (primitive, end), (x, y) in zip(ends, table.outward(rows, beyond)[0].tolist(), strict=True):
        primitive.joints[end] = x, y
    alone = np.array([p.free[end] and not p.pattern and not neighbours.of(p, end) for p, end in ends], np.bool_)
    for i in np.flatnonzero(alone & (ahead > CAP_WIDTHS * widths) & (widths > HAIRLINE_PX)).tolist():
        primitive, end = ends[i]
        primitive.joints[end] = _taper_tip(primitive, end, ink) or primitive.joints[end]


def _last_stretch(piece: Primitive, end: int) -> Primitive:
    """A piece of a curve may leave the ink at its end. The line through its last samples does not."""
    count = max(round(LAST_STRETCH_WIDTHS * piece.width * len(piece.points) / (piece.length + 1)), FEWEST_LAST_SAMPLES)
    if len(piece.points) < 2 * count or piece.pattern:
        return piece
    line = from_points(piece.points[-count:] if end else piece.points[:count], piece.width, curved=False)
    line.reach[end] = line.beyond(end, piece.tip(end))
    return line if line.reach[end] < 2 * LAST_STRETCH_WIDTHS * piece.width else piece


def _taper_tip(primitive: Primitive, end: int, ink: Ink) -> Point | None:
    """Follow the ink from the last sample. None unless it narrows steadily and soon ends."""
    point, heading = np.array(primitive.point(end)), np.array(primitive.heading(end))
    width, step = primitive.width, max(primitive.width / 2, 2.0)
    for _ in range(math.ceil(TAPER_WIDTHS * primitive.width / step)):
        ahead, normal = point + step * heading, heading[::-1] * (-1, 1)
        left, right = edges_across(ink, ahead[None], normal[None], 2 * width)[0].tolist()
        if left + right > width + TAPER_SWELL_PX:
            return None
        if not left + right:
            x, y = (point + heading * edges_across(ink, point[None], heading[None], step)[0, 1]).tolist()
            drawn_out = math.dist((x, y), primitive.point(end)) > LEAST_TAPER_WIDTHS * primitive.width
            return (x, y) if drawn_out and width < TIP_WIDTHS * primitive.width else None
        ahead += normal * (right - left) / 2
        heading = heading + (ahead - point) / step
        point, heading, width = ahead, heading / np.hypot(*heading), min(width, left + right)
    return None


def primitive_stroke(primitive: Primitive) -> Stroke | None:
    """None if its joints have left it no length."""
    carrier, (start, end) = primitive.carrier, primitive.joints
    style: dict[str, Any] = {"width": primitive.width, "pattern": primitive.pattern}
    if primitive.closed:
        return Circle(carrier.centre, carrier.radius, **style)
    assert start and end
    length = primitive.length + primitive.beyond(0, start) + primitive.beyond(1, end)
    if carrier.k and length * abs(carrier.k) > 2 * math.pi - CLOSED_GAP_PX / carrier.radius:
        return Circle(carrier.centre, carrier.radius, **style)
    if start == end or (
        math.dist(start, end) < primitive.width / 2 and length < primitive.width and not any(primitive.links)
    ):
        return None
    if abs(carrier.k) * length * length / 8 < LEAST_SAGITTA_PX or length < 0:
        return Line(start, end, **style)
    centre = carrier.centre
    if max(abs(carrier.offset(*start)), abs(carrier.offset(*end))) > ON_CARRIER_PX:
        centre = _recentred(carrier, start, carrier.at(carrier.station(*start, primitive.span[0]) + length / 2), end)
    if carrier.k > 0:
        start, end = end, start
    first = direction_of(centre, start)
    return Arc(centre, math.dist(centre, start), first % 360, (direction_of(centre, end) - first) % 360, **style)


def loose_stroke(primitive: Primitive) -> Stroke | None:
    """A primitive that meets nothing, from tip to tip."""
    primitive.joints = [primitive.point(end, max(primitive.reach[end] - primitive.width / 2, 0)) for end in (0, 1)]
    return primitive_stroke(primitive)


def _recentred(carrier: Carrier, start: Point, middle: Point, end: Point) -> Point:
    """The centre of the arc that ends on two joints a little off its carrier, and keeps its middle."""
    a, b = complex(*start) - complex(*middle), complex(*end) - complex(*middle)
    area = (a.conjugate() * b).imag
    if area * carrier.k < -TINY:
        centre = complex(*middle) + 1j * (abs(b) ** 2 * a - abs(a) ** 2 * b) / (2 * area)
    else:  # the joints have flattened it: keep the centre as near as it can be
        centre = complex(*carrier.centre)
        centre += (b - a) * ((complex(*middle) + (a + b) / 2 - centre) / (b - a)).real
    return centre.real, centre.imag


def curve_stroke(curve: Curve, tolerance: Tolerance) -> Stroke:
    """The curve's ellipse if that can end on its joints, or else a spline."""
    path = curve.path
    style: dict[str, Any] = {"width": path.width, "pattern": path.members[0].pattern}
    (head, head_end), (tail, tail_end) = path.ends
    start, end = head.joints[head_end], tail.joints[tail_end]
    ellipse = (
        between(curve.ellipse, start, end, 2 * tolerance.base + ELLIPSE_END_PX)
        if curve.ellipse and start and end
        else curve.ellipse
    )
    if ellipse:
        return replace(ellipse, **style)
    points = path.points()
    skips = np.square(points[1:] - points[:-1]) @ np.ones(2) > (2 + style["width"]) ** 2
    smooth = smoothed(points, np.concatenate([[0], np.cumsum(1 + skips)]))
    before = _overrun(head, head_end, start) if start and end else 0
    after = _overrun(tail, tail_end, end) if start and end else 0
    inner = smooth[before : len(points) - after : 1 + (len(points) > THINNED_SAMPLES)]
    points = np.vstack([start, inner, end] if start and end else [inner, inner[0]])
    return replace(
        fit_spline(
            points, max(SPLINE_TOLERANCES * tolerance.base, SPLINE_SLACK_WIDTHS * style["width"]), len(path.steps) // 2
        ),
        **style,
    )


def _overrun(primitive: Primitive, end: int, joint: Point) -> int:
    """How many of the last samples lie past the joint."""
    (x, y), (tx, ty) = joint, primitive.heading(end)
    last = (primitive.points[-END_SAMPLES:] if end else primitive.points[:END_SAMPLES]).tolist()
    return sum((u - x) * tx + (v - y) * ty > -AT_JOINT_PX for u, v in last)
