"""Pair the ends that carry on from one another."""

import math

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import pair_off
from vectorize.geometry.index import BoxIndex
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.ends import EndTable, cross, dot, neighbours_on_chain
from vectorize.strokes.fit.least_squares import CURVATURE
from vectorize.strokes.fit.pens import PEN_RATIO
from vectorize.strokes.fit.primitive import Link, Primitive
from vectorize.strokes.fit.reach import HAIRLINE_PX

BURIED_SHARE = 0.25  # of the shorter line, that may lie under a solid region
BREAK_WIDTHS = 1.5  # a gap up to this is wear, unless it repeats evenly
CURVE_BREAK_WIDTHS = 3.5
FREEHAND_BREAK_PX = 5.0  # more on a map, where other inks cut the lines; half as much among hairlines
SHARPEST_LINK = math.radians(60)
SHARPEST_ARC_LINK = math.radians(85)  # a crossing may hide the whole tip of a small ellipse
SHARPEST_SMOOTH = math.radians(35)
THIN_QUANTILE = 0.25  # of the widths: if that one is a hairline, the sheet's lines break easily

# The kink that fitting leaves in a smooth stroke.
END_KINK = 7  # radians for each tolerance over the length
TANGENT_TOLERANCES = 3  # how far a line may follow a tangent arc
LEAST_KINK_RADIANS = 0.03
KINK_RADIANS_PER_PX = 0.002

# How far aside from each other two ends in line may be: the fit's error, the pen's, and more across a gap.
FIT_ASIDE_WIDTHS = 1 / 3
FIT_ASIDE_PX = 0.7
PEN_ASIDE_WIDTHS = 0.3
ASIDE_RADIANS = 0.04
ASIDE_PER_KINK = 0.25

# Corners.
CORNER_OVERRUN_WIDTHS = 1.5  # by which an end's ink may go on past the other end
STUB_WIDTHS = 3  # a shorter line cannot find its corner by itself
CORNER_SPAN_WIDTHS = 4  # between the two ends

# Breaks from wear, and wider nicks in long curves.
WORN_LENGTH_GAPS = 3  # the shorter piece is this many times as long as the gap
SAME_PEN_PX = 0.5
NICKED_LENGTH_WIDTHS = 10
NICK_KINK_RADIANS = 0.2
NICK_GAP_PX = 3
NICK_ASIDE_WIDTHS = 0.75
NICK_PEN_SHARE = 0.3

# The cost of a link, for each pixel of distance, of offset, of kink times width, and of difference in width.
DISTANCE_COST = 0.25
ASIDE_COST = 4
KINK_COST = 20
PEN_COST = 6


def link_ends(primitives: list[Primitive], tolerance: Tolerance, *, freehand: bool) -> None:
    """Link the ends that are neighbours on a chain, and each other end to the one that faces it best."""
    members = [p for p in primitives if not p.closed]
    table = EndTable.of(members)
    after, before = neighbours_on_chain(members, table)
    hairlines = bool(members) and float(np.quantile(table.widths, THIN_QUANTILE)) < HAIRLINE_PX
    extra = FREEHAND_BREAK_PX if freehand else FREEHAND_BREAK_PX / 2 * hairlines
    reach = table.reach + np.array([length for p in members for length in p.buried])
    dash_gaps = np.repeat([max(p.pattern[1::2]) if p.pattern else 0.0 for p in members], 2)
    loose = np.delete(np.arange(len(reach)), np.append(after, before))
    points, headings = table.outward(slice(None), 0.0)
    points, radii = (
        points[loose],
        (reach + CURVE_BREAK_WIDTHS / 2 * table.widths + 2 + dash_gaps + extra / 2)[loose, None],
    )
    boxes = np.hstack([points - radii, points + radii])
    a, b = (loose[side] for side in BoxIndex(boxes).pairs(boxes))
    a, b = a[a >> 1 < b >> 1], b[a >> 1 < b >> 1]
    straight = table.carriers[:, CURVATURE] == 0
    keep = (dash_gaps[a] > 0) == (dash_gaps[b] > 0)
    keep &= ~(straight[a] & straight[b]) | (dot(headings[a], headings[b]) < -math.cos(SHARPEST_LINK))
    pairs = _Pairs(table, reach, np.concatenate([after, a[keep]]), np.concatenate([before, b[keep]]), tolerance)

    smooth = pairs.kink <= (SHARPEST_SMOOTH if freehand else pairs.smooth_kink())
    free = np.array([free for p in members for free in p.free], np.bool_)
    facing = pairs.facing(smooth, free[pairs.a] & free[pairs.b], dash_gaps[pairs.a], extra)
    facing[: len(after)] = True
    taken = np.flatnonzero(facing)
    taken = taken[pair_off(pairs.a[taken], pairs.b[taken], pairs.cost()[taken])]
    columns = (column[taken].tolist() for column in (pairs.a, pairs.b, pairs.kink, smooth, pairs.distance / 2))
    for unbroken, one, two, kink, gentle, halfway in zip((taken < len(after)).tolist(), *columns, strict=True):
        p, i, q, j = members[one >> 1], one & 1, members[two >> 1], two & 1
        p.links[i], q.links[j] = Link(q, j, kink, gentle, unbroken), Link(p, i, kink, gentle, unbroken)
        if unbroken and SHARPEST_LINK < kink < math.pi - SHARPEST_LINK:
            # A corner on one chain is inked, though a nick may have stopped the probe.
            p.reach[i], q.reach[j] = max(p.reach[i], halfway), max(q.reach[j], halfway)


class _Pairs:
    """How ends `a` and `b` lie to each other, where both carriers are prolonged to meet."""

    def __init__(self, table: EndTable, reach: Floats, a: Ints, b: Ints, tolerance: Tolerance) -> None:
        self.a, self.b = a, b
        both = np.array([a, b])
        self.widths, self.lengths, self.reach = table.widths[both], table.lengths[both], table.reach[both]
        self.bends = np.abs(table.carriers[both, CURVATURE])
        (from_a, heading_a), (from_b, heading_b) = table.outward(a, 0.0), table.outward(b, 0.0)
        self.distance = np.hypot(*(from_b - from_a).T)
        self.gap = self.distance * np.sign(dot(from_b - from_a, heading_a - heading_b))
        self.paper = self.distance - reach[a] - reach[b]
        share = (reach[a] + 1) / (reach[a] + reach[b] + 2)  # meet nearer the end that leaves the ink first
        (at_a, out_a), (at_b, out_b) = table.outward(a, self.gap * share), table.outward(b, self.gap * (1 - share))
        self.kink = np.abs(np.arctan2(cross(out_a, out_b), -dot(out_a, out_b)))
        self.aside = np.abs(cross(out_a - out_b, at_b - at_a)) / 2
        self.slack = np.minimum(tolerance.base + tolerance.warp * self.lengths.sum(axis=0), tolerance.most)

    def smooth_kink(self) -> Floats:
        """The largest kink that fitting alone could have put into a smooth stroke."""
        from_curve = (
            END_KINK * self.slack * (1 / (self.lengths + 1)).sum(axis=0)
        )  # arcs miss a curve's direction at their ends
        from_tangent = np.sqrt(
            TANGENT_TOLERANCES * self.slack * np.ptp(self.bends, axis=0)
        )  # a line keeps the start of a tangent arc
        return np.minimum(
            from_curve + from_tangent + LEAST_KINK_RADIANS + KINK_RADIANS_PER_PX * self.distance, SHARPEST_SMOOTH
        )

    def facing(self, smooth: Mask, free: Mask, dash_gap: Floats, extra: float) -> Mask:
        """Which pairs are one stroke: round a corner, through a junction or across wear.

        `free` pairs have paper beside both tips. A gap may be wider by `dash_gap` and by `extra` pixels.
        """
        width, shorter, paper = self.widths.max(axis=0), self.lengths.min(axis=0), self.paper - dash_gap
        in_line = (
            (self.gap > -width - 1)
            & (paper <= BREAK_WIDTHS * width + 1 + extra)
            & (self.kink < np.where(self.bends.all(axis=0), SHARPEST_ARC_LINK, SHARPEST_LINK))
        )
        in_line &= self.aside <= np.minimum(
            2 * self.slack, FIT_ASIDE_WIDTHS * width + FIT_ASIDE_PX
        ) + PEN_ASIDE_WIDTHS * width + self.distance * (ASIDE_RADIANS + ASIDE_PER_KINK * self.kink)
        corner = (
            self.reach.max(axis=0) <= self.distance + CORNER_OVERRUN_WIDTHS * self.widths.min(axis=0) + 1 + dash_gap
        )
        corner &= self.bends.any(axis=0) | (shorter < STUB_WIDTHS * width)  # two lines find their corner without a link
        corner |= self.bends.all(axis=0) & (self.kink < SHARPEST_SMOOTH)
        corner &= (paper <= width / 2 + 1) & (self.distance < CORNER_SPAN_WIDTHS * width + 2 + dash_gap)
        worn = (
            free
            & (shorter + WORN_LENGTH_GAPS * extra > WORN_LENGTH_GAPS * paper)
            & (width < PEN_RATIO * self.widths.min(axis=0) + SAME_PEN_PX)
        )
        # Short lines on either side of a wall only happen to line up.
        buried = self.distance - self.reach.sum(axis=0) - dash_gap - extra
        plausible = self.bends.any(axis=0) | (buried <= np.maximum(2 * width + 2, BURIED_SHARE * shorter))
        # Two long curves do not line up by chance, so a wider and more ragged break is still wear.
        nicked = (
            free
            & self.bends.any(axis=0)
            & (shorter > NICKED_LENGTH_WIDTHS * width)
            & (self.gap > 0)
            & (self.kink < NICK_KINK_RADIANS)
        )
        nicked &= (
            (paper <= CURVE_BREAK_WIDTHS * width + NICK_GAP_PX)
            & (self.aside <= NICK_ASIDE_WIDTHS * width + 1)
            & (np.ptp(self.widths, axis=0) < NICK_PEN_SHARE * width + SAME_PEN_PX)
        )
        return in_line & plausible & (corner | smooth & ((paper <= 1) | worn)) | nicked & smooth

    def cost(self) -> Floats:
        """The cheapest pairs are linked first."""
        return (
            DISTANCE_COST * self.distance
            + ASIDE_COST * self.aside
            + KINK_COST * self.widths.max(axis=0) * self.kink
            + PEN_COST * np.ptp(self.widths, axis=0)
        )
