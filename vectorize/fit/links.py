"""Pair the ends that carry on from one another, and walk along the paths that they form."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from vectorize.arrays import Floats, Ints, Points
from vectorize.fit.course import walk
from vectorize.fit.primitive import End, Link, Primitive
from vectorize.fit.samples import Tolerance
from vectorize.recognize.index import BoxIndex

BREAK_WIDTHS = 1.5  # a gap up to this is wear, unless it repeats evenly
BURIED_SHARE = 0.25  # of the shorter line, that may lie under a solid region
CHAIN_GAP = 1000  # see Primitive.samples
SHARPEST_LINK = math.radians(60)
SHARPEST_SMOOTH = math.radians(35)


@dataclass(frozen=True)
class EndTable:
    """The ends of primitives as arrays: row 2 i + end is that end of primitive i."""

    courses: Floats
    stations: Floats
    reach: Floats
    widths: Floats
    lengths: Floats
    ways: Floats
    """-1 or 1: the sign of the outward direction along the course."""

    @classmethod
    def of(cls, primitives: list[Primitive]) -> "EndTable":
        rows = np.array([(*p.course, *p.span, *p.reach, p.width) for p in primitives]).reshape(-1, 10)
        courses, widths, lengths = (
            np.repeat(part, 2, axis=0) for part in (rows[:, :5], rows[:, 9], rows[:, 6] - rows[:, 5])
        )
        return cls(
            courses, rows[:, 5:7].ravel(), rows[:, 7:9].ravel(), widths, lengths, np.tile([-1.0, 1.0], len(rows))
        )

    def outward(self, rows: np.ndarray | slice, beyond: Floats | float) -> tuple[Points, Points]:
        """Points past these ends, and the outward tangents there."""
        points, tangents = walk(self.courses[rows], self.stations[rows] + self.ways[rows] * beyond)
        return points, tangents * self.ways[rows, None]


def cross(a: Points, b: Points) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def dot(a: Points, b: Points) -> Floats:
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1]


def link_ends(primitives: list[Primitive], tolerance: Tolerance) -> None:
    """Link each end to the one that faces it best across unbroken ink."""
    members = [p for p in primitives if not p.closed]
    table = EndTable.of(members)
    points, headings = table.outward(slice(None), 0.0)
    spare = np.repeat([max(p.pattern[1::2], default=0.0) for p in members], 2)
    reach = table.reach + np.ravel([p.buried for p in members])
    radii = reach + table.widths + 1 + spare
    boxes = np.hstack([points - radii[:, None], points + radii[:, None]])
    after, before = neighbours_on_chain(members, table)
    loose = np.setdiff1d(np.arange(len(points)), [after, before])
    a, b = (loose[side] for side in BoxIndex(boxes[loose]).pairs(boxes[loose]))
    keep = (a >> 1 < b >> 1) & ((spare[a] > 0) == (spare[b] > 0))
    a, b = np.concatenate([after, a[keep]]), np.concatenate([before, b[keep]])
    unbroken = np.arange(len(a)) < len(after)

    between = points[b] - points[a]
    distance = np.hypot(*between.T)
    gap = distance * np.sign(dot(between, headings[a] - headings[b]))
    widths = np.maximum(table.widths[a], table.widths[b])
    share = (reach[a] + 1) / (reach[a] + reach[b] + 2)  # meet nearer the end that leaves the ink first
    (at_a, out_a), (at_b, out_b) = table.outward(a, gap * share), table.outward(b, gap * (1 - share))
    kink = np.abs(np.arctan2(cross(out_a, out_b), -dot(out_a, out_b)))
    aside = np.abs(cross(out_a - out_b, at_b - at_a)) / 2
    slack = np.minimum(tolerance.base + tolerance.warp * (table.lengths[a] + table.lengths[b]), tolerance.most)
    paper = distance - reach[a] - reach[b] - spare[a]
    facing = (gap > -widths - 1) & (paper <= BREAK_WIDTHS * widths + 1)
    facing &= (kink < SHARPEST_LINK) & (
        aside <= np.minimum(2 * slack, widths / 3 + 0.7) + 0.3 * widths + distance * (0.04 + kink / 4)
    )
    # Arcs that stand for a free curve miss its direction at their ends by about this much.
    expected = 7 * slack * (1 / (table.lengths[a] + 1) + 1 / (table.lengths[b] + 1)) + 0.03 + 0.002 * distance
    # A line also keeps the first stretch of a tangent arc, as far as the tolerance hides it.
    expected += np.sqrt(3 * slack * np.abs(np.abs(table.courses[a, 4]) - np.abs(table.courses[b, 4])))
    smooth = kink <= np.minimum(expected, SHARPEST_SMOOTH)
    stop_here = np.maximum(table.reach[a], table.reach[b]) <= distance + 1.5 * widths + 1 + spare[a]
    stop_here |= (table.courses[a, 4] != 0) & (table.courses[b, 4] != 0) & (kink < SHARPEST_SMOOTH)
    stop_here &= (paper <= widths / 2 + 1) & (distance < 4 * widths + 2 + spare[a])
    worn = (np.minimum(table.lengths[a], table.lengths[b]) > 3 * paper) & (
        widths < 1.3 * np.minimum(table.widths[a], table.widths[b]) + 0.5
    )
    free = np.ravel([p.free for p in members]).astype(np.bool_)
    worn &= free[a] & free[b]
    facing &= stop_here | smooth & ((paper <= 1) | worn)
    buried = distance - table.reach[a] - table.reach[b]
    straight = (table.courses[a, 4] == 0) & (table.courses[b, 4] == 0) & (spare[a] == 0)
    # Short lines on either side of a wall only happen to line up.
    facing &= (
        ~straight
        | (buried <= 2 * widths + 2)
        | (buried <= BURIED_SHARE * np.minimum(table.lengths[a], table.lengths[b]))
    )
    facing |= unbroken
    cost = distance / 4 + 4 * aside + 20 * widths * kink + 6 * np.abs(table.widths[a] - table.widths[b])
    for pair in np.flatnonzero(facing)[np.argsort(cost[facing], kind="stable")].tolist():
        (first, i), (second, j) = divmod(int(a[pair]), 2), divmod(int(b[pair]), 2)
        p, q = members[first], members[second]
        if p.links[i] is None and q.links[j] is None:
            p.links[i] = Link(q, j, float(kink[pair]), bool(smooth[pair]), pair < len(after))
            q.links[j] = Link(p, i, float(kink[pair]), bool(smooth[pair]), pair < len(after))


def neighbours_on_chain(members: list[Primitive], table: EndTable) -> tuple[Ints, Ints]:
    """The pairs of ends that follow one another on a chain, but for a corner's few samples."""
    numbers = np.ravel([p.samples for p in members]).astype(np.float64)
    order = np.lexsort((numbers.reshape(-1, 2)[:, ::-1].ravel(), numbers))
    a, b = order[:-1], order[1:]
    spots = np.array([p.points[-end] for p in members for end in (0, 1)]).reshape(-1, 2)
    near = np.hypot(*(spots[a] - spots[b]).T) <= 3 * np.maximum(table.widths[a], table.widths[b]) + 3
    paired = np.flatnonzero(near & (numbers[b] - numbers[a] < CHAIN_GAP) & (a >> 1 != b >> 1))
    # A grown primitive may end on either side of its last chain, so only the ends' headings tell which way it runs.
    out_a, out_b = table.outward(a[paired], 0.0)[1], table.outward(b[paired], 0.0)[1]
    paired = paired[dot(out_a - out_b, spots[b[paired]] - spots[a[paired]]) >= -0.5]
    paired = paired[np.diff(paired, prepend=-2) > 1]
    return a[paired], b[paired]


@dataclass(frozen=True)
class Path:
    """Primitives in order, each with the end by which the path enters it."""

    steps: list[End]
    closed: bool

    @property
    def members(self) -> list[Primitive]:
        return [primitive for primitive, _ in self.steps]

    @property
    def ends(self) -> tuple[End, End]:
        return self.steps[0], (self.steps[-1][0], 1 - self.steps[-1][1])

    @property
    def width(self) -> float:
        return sum(p.width * (p.length + 1) for p in self.members) / sum(p.length + 1 for p in self.members)

    def points(self) -> Points:
        return np.concatenate([p.points[::-1] if entry else p.points for p, entry in self.steps])


def paths(primitives: list[Primitive], follows: Callable[[Primitive, Link], bool]) -> Iterator[Path]:
    """Every primitive once, in the longest paths along the links that `follows` accepts from both sides."""
    seen: set[Primitive] = set()

    def onward(primitive: Primitive, end: int) -> Iterator[End]:
        while (link := primitive.links[end]) and link.other not in seen and follows(primitive, link):
            primitive, end = link.other, 1 - link.end
            seen.add(primitive)
            yield primitive, link.end

    for start in primitives:
        if start not in seen:
            seen.add(start)
            ahead = list(onward(start, 1))
            steps = [*((p, 1 - entry) for p, entry in reversed(list(onward(start, 0)))), (start, 0), *ahead]
            last = steps[-1][0].links[1 - steps[-1][1]]
            yield Path(steps, last is not None and (last.other, last.end) == steps[0] and follows(steps[-1][0], last))
