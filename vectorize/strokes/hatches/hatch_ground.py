"""The strokes and solid outlines among which hatching is sought, as arrays of items that are each about straight.

A bent stroke is several items, since the tracer may have run from a hatch line into the wall or into another line.
So is a line that crosses the edge of a part, since it may be two hatch lines that happen to be in step.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask, offsets, owners, spread
from vectorize.core.groups import members
from vectorize.geometry.boxes import boxes_between
from vectorize.geometry.cutting import piece
from vectorize.geometry.entities import Box
from vectorize.geometry.index import BoxIndex, Queries
from vectorize.geometry.plane import (
    TINY,
    Geometries,
    Segments,
    Spots,
    feet_on,
    pairs_of,
    path_of,
    stations,
    steps_of,
    unit,
)
from vectorize.model import Stroke

BOW_WIDTHS, BOW_SHARE = 0.6, 0.02  # of its width and of its length, by which a ruled line may be bent
MOST_BOW_WIDTHS = 1.5
PROBES = (np.arange(8) + 0.5) / 8  # shares of an item's length
MEETING_WIDTHS = 0.75  # an end this near an item is on it
SLANTING_SINE = 0.3  # of twice a line's angle
GRAZING_SINE = 0.45
EDGE_RATIO = 1.6  # a stroke that is so much bolder is the edge of a part, at which hatching stops
NEAR_STEPS = 2  # to a reach: closer points find the same items
PIECE_WIDTHS = 20.0  # a slanting line is indexed in pieces, or its box would be near the whole area
HOOK_WIDTHS = 3.0  # a shorter end of a hatch line is only where it ran into the wall


class HatchGround:
    """Items are in the order of their sources: the strokes, and then the outlines, which can only bound a hatch."""

    def __init__(self, strokes: Sequence[Stroke], outlines: Sequence[Stroke], slack: float) -> None:
        """`slack` is the tolerance of the fit, in pixels."""
        self.strokes, self.slack, sources = strokes, slack, [*strokes, *outlines]
        paths, widths = [path_of(source) for source in sources], np.array([source.width for source in sources], float)
        cuts = _cut_by_edges(paths, widths, len(strokes))
        paths = [cuts.get(number, path) for number, path in enumerate(paths)]
        starts = offsets(np.array([*map(len, paths)]))
        self._points = points = np.concatenate(paths)
        self._stations, owner, corner = stations(points), owners(starts), _corners(points, starts, widths)
        bent = np.bincount(owner, corner) > 2
        corner[np.isin(owner, [*cuts])] = True
        corners = np.flatnonzero(corner)
        self._extremes = extremes = np.column_stack([corners[:-1], corners[1:]])[np.diff(owner[corners]) == 0]
        self.source: Ints = owner[extremes[:, 0]]
        self._first = self._stations[extremes[:, 0]]
        self.ends: Spots = points[extremes]
        self.ways: Spots = unit(self.ends[:, 1] - self.ends[:, 0])
        self.lengths: Floats = np.diff(self._stations[extremes]).ravel()
        self.source_lengths: Floats = np.bincount(self.source, self.lengths).astype(np.float64)[self.source]
        self.widths: Floats = widths[self.source]
        self.broken: Mask = np.array([bool(source.pattern) for source in sources])[self.source]
        self.closed: Mask = (points[starts[:-1]] == points[starts[1:] - 1])[self.source]
        self.whole: Mask = ~bent[self.source]
        self.stroked: Mask = self.source < len(strokes)
        first = np.flatnonzero(np.diff(owner) == 0)
        steps, item = points[first + 1] - points[first], owners(offsets(np.diff(extremes).ravel()))
        slant = np.minimum(np.abs(steps.real), np.abs(steps.imag))
        counts = (slant // (PIECE_WIDTHS * np.maximum(self.widths[item], 1))).astype(np.int64) + 1
        segment, share = steps_of(counts)
        start, step = points[first[segment]] + share * steps[segment], (steps / counts)[segment]
        self._pieces, self._index = Segments(start, step, item[segment]), BoxIndex(boxes_between(start, start + step))

    def __len__(self) -> int:
        return len(self.source)

    def along(self, items: Ints, shares: Floats = PROBES) -> Spots:
        """Points at the same shares of each item's length, a row for each item."""
        return np.interp(self._first[items, None] + self.lengths[items, None] * shares, self._stations, self._points)

    def points_on(self, items: Ints, step: float | Floats) -> tuple[Spots, Ints]:
        """Points at most `step` apart from end to end of the items, and for each its place in `items`."""
        counts = np.maximum(np.ceil(self.lengths[items] / step).astype(np.int64), 1)
        place = np.repeat(np.arange(len(items)), counts + 1)
        share = spread(np.zeros_like(counts), counts + 1) / counts[place]
        at = self._first[items[place]] + self.lengths[items[place]] * share
        return np.interp(at, self._stations, self._points), place

    def lines(self, items: Ints) -> Geometries:
        """The items as line strings."""
        sizes = np.diff(self._extremes[items]).ravel() + 1
        points = pairs_of(self._points[spread(self._extremes[items, 0], sizes)])
        return np.asarray(shapely.linestrings(points, indices=owners(offsets(sizes))) if len(items) else [], object)

    def in_boxes(self, boxes: Queries, margin: float | Floats) -> tuple[Ints, Ints]:
        """Sorted pairs of a box and an item that may come within `margin` of it. A pair may stand more than once."""
        box, found = self._index.pairs(boxes, margin)
        return box, self._pieces.owner[found]

    def in_box(self, box: Box, margin: float) -> Ints:
        return np.unique(self.in_boxes([box], margin)[1])

    def touching(self, points: Spots, reach: float | Floats) -> tuple[Ints, Ints]:
        """Pairs of a point and an item that comes within reach of it."""
        asked, found = self._index.pairs(boxes_between(points, points), reach)
        near, at = self._pieces[found], points[asked]
        close = np.abs(feet_on(at, near.start, near.step) - at) <= np.broadcast_to(reach, len(points))[asked]
        asked, item = asked[close], near.owner[close]
        new = np.diff(asked * len(self) + item, prepend=-1) > 0
        return asked[new], item[new]

    def near(self, points: Spots, reach: float) -> Ints:
        """The items that come about within reach of any of the points."""
        cells = np.floor(pairs_of(points) * (NEAR_STEPS / reach)).astype(np.int64) @ (1 << 32, 1)
        return np.unique(self.touching(points[np.unique(cells, return_index=True)[1]], reach)[1])

    def around(self, items: Ints, reach: float) -> Ints:
        """The items that come about within reach of these, themselves included."""
        return self.near(self.points_on(items, reach / 2)[0], reach)

    def meetings(self, items: Ints) -> tuple[Mask, Mask]:
        """For each end of the items: whether it is on another, and whether that is a corner, with none passing by."""
        ends, reach = self.ends[items].ravel(), np.repeat(MEETING_WIDTHS * self.widths[items] + self.slack, 2)
        end, item = self.touching(ends, reach)
        end, item = end[item != items[end >> 1]], item[item != items[end >> 1]]
        ending = np.abs(self.ends[item] - ends[end, None]).min(axis=1) <= reach[end]
        met, ended = (np.bincount(each, minlength=len(ends)).reshape(-1, 2) for each in (end, end[ending]))
        return met > 0, (met == 1) & (ended == 1)

    def without(self, gone: Mask) -> list[Stroke]:
        """The strokes, less some of their items."""
        left: dict[int, list[Stroke]] = {}
        touched = np.flatnonzero(np.isin(self.source, self.source[gone]))
        for items in (touched[each] for each in members(self.source[touched])):
            number, along = int(self.source[items[0]]), np.cumsum([0, *self.lengths[items]])
            kept = along[np.flatnonzero(np.diff(gone[items], prepend=True, append=True))].reshape(-1, 2)
            stroke = self.strokes[number]
            left[number] = [piece(stroke, *span) for span in kept.tolist() if np.ptp(span) > HOOK_WIDTHS * stroke.width]
        return [each for number, stroke in enumerate(self.strokes) for each in left.get(number, [stroke])]


def _cut_by_edges(paths: list[Spots], widths: Floats, count: int) -> dict[int, Spots]:
    """The slanting lines among the first `count` paths that cross bolder strokes, with a point at each crossing."""
    steps = np.array([path[1] - path[0] if len(path) == 2 else 0 for path in paths[:count]], complex)
    slanting = np.flatnonzero(np.abs(np.sin(2 * np.angle(steps))) > SLANTING_SINE)
    bold = np.flatnonzero(widths > EDGE_RATIO * widths[slanting].min(initial=np.inf))
    if not len(bold):
        return {}
    edges, starts = Segments.of([paths[i] for i in bold]), np.array([paths[i][0] for i in slanting])
    line, edge = crossing_pairs(Segments(starts, steps[slanting], slanting), edges)
    number, normal = slanting[line], 1j * edges.step[edge].conj()
    share = ((edges.start[edge] - starts[line]) * normal).real / ((steps[number] * normal).real + TINY)
    inside = np.minimum(share, 1 - share) * np.abs(steps[number]) > 2 * HOOK_WIDTHS * widths[number]
    inside &= widths[bold[edges.owner[edge]]] > EDGE_RATIO * widths[number]
    inside &= np.abs(unit(steps[number] * normal).real) > GRAZING_SINE
    number, share = number[inside], share[inside]
    cuts = {int(number[each[0]]): np.unique([0, *share[each], 1]) for each in members(number)}
    return {i: paths[i][0] + steps[i] * shares for i, shares in cuts.items()}


def crossing_pairs(some: Segments, others: Segments) -> tuple[Ints, Ints]:
    """The places in each of the segments that cross."""
    boxes, other_boxes = (boxes_between(each.start, each.start + each.step) for each in (some, others))
    a, b = BoxIndex(other_boxes).pairs(boxes)
    apart, turn = others.start[b] - some.start[a], (some.step[a].conj() * others.step[b]).imag
    shares = np.array([(apart.conj() * step).imag for step in (others.step[b], some.step[a])]) * np.sign(turn)
    crosses = ((shares > 0) & (shares < np.abs(turn))).all(axis=0)
    return a[crosses], b[crosses]


def _corners(points: Spots, starts: Ints, widths: Floats) -> Mask:
    """The points at which paths are parted, their ends included."""
    first, last = starts[:-1], starts[1:] - 1
    corner, bent = np.zeros(len(points), np.bool_), np.flatnonzero(last - first > 1)
    corner[first] = corner[last] = True
    if len(bent):
        sizes = np.diff(starts)[bent]
        numbers = spread(first[bent], sizes)  # each point carries its number as its height
        lines = shapely.linestrings(points.real[numbers], points.imag[numbers], numbers, indices=owners(offsets(sizes)))
        bows = np.minimum(
            BOW_WIDTHS * widths + BOW_SHARE * np.abs(points[last] - points[first]), MOST_BOW_WIDTHS * widths
        )
        kept = shapely.get_coordinates(shapely.simplify(lines, bows[bent], preserve_topology=False), include_z=True)
        corner[kept[:, 2].astype(np.int64)] = True
    return corner
