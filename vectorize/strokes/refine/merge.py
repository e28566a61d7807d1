"""Join linked primitives that one line or circle explains after all, once their worst samples are set aside."""

import math

from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.least_squares import errors_from
from vectorize.strokes.fit.pens import pens_differ
from vectorize.strokes.fit.primitive import Link, Primitive, from_points
from vectorize.strokes.fit.walks import Path, paths
from vectorize.strokes.linetypes.rhythm import same_pattern

ROUND_SHARE = 0.008  # of its length: a circle drawn by hand is no rounder
SAME_BEND_SHARE = 0.35  # of the greater curvature
SAME_RADIUS_SHARE = 0.02
SAME_BEND_WIDTHS = 4  # or this, for the difference times the squared length
UNSURE_PEN_WIDTHS = 4  # a shorter piece's width says little
ROUND_RADIANS = 1.5 * math.pi
MERGE_TOLERANCES = 1.2
WAVER_RADIANS = 0.5  # the sharpest kink between the pieces of a line that was meant to be straight
STEP_WIDTHS, STEP_RADIANS = 5, 1.0  # the same between short pieces, such as the steps of a coarse image

# The mean distance of each member from the whole.
MEMBER_TOLERANCES = 0.8
LINE_TOLERANCES = 0.4  # for a line in an arc, with this many times its own error
LINE_RMS = 3


def merge_linked(primitives: list[Primitive], tolerance: Tolerance, *, natural: bool) -> list[Primitive]:
    """The primitives after merging. If `natural`, neighbours on one chain stay apart, to become a curve."""

    def follows(primitive: Primitive, link: Link) -> bool:
        return link.smooth and not (natural and link.unbroken) and alike(primitive, link.other)

    merged: list[Primitive] = []
    for path in list(paths(primitives, follows)):
        if len(path.steps) > 1 and (whole := as_one(path, tolerance)):
            merged.append(whole)
            continue
        merged.append(path.steps[0][0])
        entry = path.steps[0][1]
        for step in path.steps[1:]:
            pair = as_one(Path([(merged[-1], entry), step], False), tolerance) if len(path.steps) > 2 else None
            merged[-1:], entry = ([pair], 0) if pair else ([merged[-1], step[0]], step[1])
    return merged


def straighten_paths(primitives: list[Primitive], tolerance: Tolerance) -> list[Primitive]:
    """The primitives, with one line for each path that only wavers about it, within its own ink."""

    def follows(primitive: Primitive, link: Link) -> bool:
        step = min(primitive.length, link.other.length) < STEP_WIDTHS * primitive.width
        return link.kink < (STEP_RADIANS if step else WAVER_RADIANS) and _same_pen(primitive, link.other)

    straight: list[Primitive] = []
    for path in list(paths(primitives, follows)):
        line = as_one(path, tolerance, may_bend=False) if len(path.steps) > 1 else None
        straight += [line] if line else path.members
    return straight


def alike(primitive: Primitive, other: Primitive) -> bool:
    """Whether they have one curvature, one pen and one linetype."""
    a, b = abs(primitive.carrier.k), abs(other.carrier.k)
    shortest = other if other.length < primitive.length else primitive
    same_bend = (
        abs(a - b) <= SAME_BEND_SHARE * max(a, b) or abs(a - b) * shortest.length**2 < SAME_BEND_WIDTHS * shortest.width
    )
    return same_bend and _same_pen(primitive, other)


def _same_pen(primitive: Primitive, other: Primitive) -> bool:
    shortest = other if other.length < primitive.length else primitive
    same_width = shortest.length < UNSURE_PEN_WIDTHS * shortest.width or not pens_differ(primitive.width, other.width)
    return same_width and same_pattern(primitive.pattern, other.pattern)


def _explains(whole: Primitive, members: list[Primitive], slack: float) -> bool:
    for member in (p for p in members if p.length > 2 * p.width):
        # A line that its own samples follow closely is not just a flat piece of an arc.
        allowed = (
            min(MEMBER_TOLERANCES * slack, LINE_TOLERANCES * slack + LINE_RMS * member.error)
            if whole.carrier.k and not member.carrier.k
            else MEMBER_TOLERANCES * slack
        )
        if errors_from(whole.carrier, member.points).mean > allowed:
            return False
    return whole.explains_its_points(slack)


def as_one(path: Path, tolerance: Tolerance, *, may_bend: bool = True) -> Primitive | None:
    """The one primitive that replaces the path, with its links."""
    members, points, width = path.members, path.points(), path.width
    longest = max(members, key=lambda p: p.length)
    for curved in (False, True) if may_bend and any(p.carrier.k for p in members) else (False,):
        whole = from_points(points, width, curved=curved)
        round_ = whole.length * abs(whole.carrier.k) > ROUND_RADIANS
        share = ROUND_SHARE * bool(tolerance.warp) if round_ else tolerance.bow * (not curved)
        if curved and all(
            abs(p.carrier.k - whole.carrier.k * (1 - 2 * entry)) < SAME_RADIUS_SHARE * abs(p.carrier.k)
            for p, entry in path.steps
        ):
            share = ROUND_SHARE  # arcs of one radius do not follow each other by chance
        slack = MERGE_TOLERANCES * tolerance.by_eye(whole.length, whole.width, share)
        if (curved or not path.closed) and _explains(whole, members, slack):
            break
    else:
        return None
    whole.pattern, whole.closed, whole.error = longest.pattern, path.closed, max(p.error for p in members)
    whole.buried = tuple(primitive.buried[end] for primitive, end in path.ends)
    for side, (primitive, end) in enumerate(path.ends):
        whole.span[side] = whole.carrier.station(*primitive.point(end), whole.span[side])
        whole.reach[side], whole.free[side] = primitive.reach[end], primitive.free[end]
        link = primitive.links[end]
        if link and link.other in members:
            whole.closed = bool(whole.carrier.k)
        elif link:
            whole.links[side] = link
            link.other.links[link.end] = link._replace(other=whole, end=side)
    return whole
