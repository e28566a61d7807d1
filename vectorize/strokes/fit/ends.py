"""The ends of many primitives at once, as arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points
from vectorize.core.compiled import helper, kernel
from vectorize.strokes.fit.least_squares import advance, carrier_of, station
from vectorize.strokes.fit.primitive import Primitive

CHAIN_GAP = 1000  # samples: numbers that are further apart are on different chains; see Primitive.samples
CORNER_GAP_WIDTHS = 3  # with CORNER_GAP_PX, the most that a corner leaves between two ends
CORNER_GAP_PX = 3
MOST_OVERLAP_PX = 0.5
# The columns of a primitive's row: a carrier, two stations, two reaches and a width.
SPAN, REACH, WIDTH = 5, 7, 9


@dataclass(frozen=True)
class EndTable:
    """The ends of primitives as arrays: row 2 i + end is that end of primitive i."""

    rows: Floats
    """One for each primitive, for kernels."""
    stations: Floats
    reach: Floats
    widths: Floats
    lengths: Floats
    ways: Floats
    """-1 or 1: the sign of the outward direction along the carrier."""

    @classmethod
    def of(cls, primitives: list[Primitive]) -> "EndTable":
        values: list[float] = []
        for primitive in primitives:
            values += primitive.carrier
            values += primitive.span
            values += primitive.reach
            values.append(primitive.width)
        rows = np.fromiter(values, np.float64, len(values)).reshape(-1, WIDTH + 1)
        widths, lengths = np.repeat([rows[:, WIDTH], rows[:, SPAN + 1] - rows[:, SPAN]], 2, axis=1)
        ways = np.tile([-1.0, 1.0], len(rows))
        return cls(rows, rows[:, SPAN:REACH].ravel(), rows[:, REACH:WIDTH].ravel(), widths, lengths, ways)

    @cached_property
    def carriers(self) -> Floats:
        return np.repeat(self.rows[:, :SPAN], 2, axis=0)

    def outward(self, ends: Ints | slice, beyond: Floats | float) -> tuple[Points, Points]:
        """Points past these ends, and the outward tangents there."""
        ends = np.arange(len(self.ways))[ends] if isinstance(ends, slice) else np.ascontiguousarray(ends)
        points, headings = np.empty((2, len(ends), 2))
        _outward(self.rows, ends, np.full(len(ends), beyond, np.float64), points, headings)
        return points, headings

    def offsets(self, rows: Ints, points: Points) -> Floats:
        """The signed distance of each point from the carrier of its end."""
        carriers = self.carriers[rows]
        relative, tangents, k = points - carriers[:, :2], carriers[:, 2:4], carriers[:, 4]
        u, v = dot(relative, tangents), cross(tangents, relative)
        return (2 * v - k * (u * u + v * v)) / (1 + np.hypot(k * u, 1 - k * v))


@helper
def past_end(rows: Floats, end: int, beyond: float) -> tuple[float, float, float, float]:
    """For kernels: the point past one end of a table's `rows`, and the outward tangent there."""
    way = 2.0 * (end & 1) - 1
    x, y, tx, ty, _ = advance(carrier_of(rows, end >> 1), rows[end >> 1, SPAN + (end & 1)] + way * beyond)
    return x, y, way * tx, way * ty


@helper
def beyond_end(rows: Floats, end: int, x: float, y: float) -> float:
    """For kernels: how far past an end a point lies."""
    last = rows[end >> 1, SPAN + (end & 1)]
    return (station(carrier_of(rows, end >> 1), x, y, last) - last) * (2 * (end & 1) - 1)


@kernel
def _outward(rows: Floats, ends: Ints, beyond: Floats, points: Points, headings: Points) -> None:
    for i in range(len(ends)):
        points[i, 0], points[i, 1], headings[i, 0], headings[i, 1] = past_end(rows, ends[i], beyond[i])


def cross(a: Points, b: Points) -> Floats:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def dot(a: Points, b: Points) -> Floats:
    return a[:, 0] * b[:, 0] + a[:, 1] * b[:, 1]


def neighbours_on_chain(members: list[Primitive], table: EndTable) -> tuple[Ints, Ints]:
    """The pairs of ends that follow one another on a chain, but for a corner's few samples."""
    numbers = np.array([number for p in members for number in p.samples], np.float64)
    order = np.lexsort((numbers.reshape(-1, 2)[:, ::-1].ravel(), numbers))
    a, b = order[:-1], order[1:]
    paired = np.flatnonzero((numbers[b] - numbers[a] < CHAIN_GAP) & (a >> 1 != b >> 1))
    a, b = a[paired], b[paired]
    spots = np.array([members[end >> 1].points[-(end & 1)] for end in np.append(a, b).tolist()]).reshape(2, -1, 2)
    between = spots[1] - spots[0]
    near = np.hypot(*between.T) <= CORNER_GAP_WIDTHS * np.maximum(table.widths[a], table.widths[b]) + CORNER_GAP_PX
    # A grown primitive may end on either side of its last chain, so only the ends' headings tell which way it runs.
    near &= dot(table.outward(a, 0.0)[1] - table.outward(b, 0.0)[1], between) >= -MOST_OVERLAP_PX
    kept = np.flatnonzero(near)[np.diff(paired[near], prepend=-2) > 1]
    return a[kept], b[kept]
