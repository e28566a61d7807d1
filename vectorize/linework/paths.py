"""Many paths as one run of points under one R-tree."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask, offsets, owners, spread
from vectorize.geometry.boxes import Boxes, boxes_between, merged
from vectorize.geometry.index import BoxIndex, Queries
from vectorize.geometry.plane import Geometries, Segments, Spots, feet_on, pairs_of, spots, steps_of, unit
from vectorize.linework.cells import Cells

BOX_PX = 100.0  # a slanting segment whose box is wider is indexed in parts, or it would be near half the sheet
RUN_SEGMENTS = 16


class Contacts(NamedTuple):
    """Pairs of a point and a path that passes it, sorted by both."""

    asked: Ints
    path: Ints
    gap: Floats
    station: Floats
    way: Spots
    """The path's direction there."""

    def only(self, chosen: Ints | Mask) -> "Contacts":
        return Contacts._make(column[chosen] for column in self)


class Paths:
    """Path n is points[starts[n] : starts[n + 1]], which is not empty. All lie end to end on one axis of stations."""

    def __init__(self, points: Spots, starts: Ints) -> None:
        self.points, self.starts, self._owner = points, starts, owners(starts)
        steps, within = np.diff(points), np.diff(self._owner) == 0
        self.stations = np.cumsum(np.append(0.0, np.where(within, np.abs(steps), 1.0)))
        self._first = np.flatnonzero(within & (steps != 0))
        self.segments = Segments(points[self._first], steps[self._first], self._owner[self._first])
        self.lengths = np.bincount(self.segments.owner, np.abs(self.segments.step), len(self)).astype(np.float64)
        extremes = np.column_stack([starts[:-1], starts[1:] - 1])
        self.ends, self.end_stations = points[extremes], self.stations[extremes]
        self.filled = np.zeros(len(self), np.bool_)

    @staticmethod
    def of(paths: Sequence[Spots]) -> "Paths":
        return Paths(np.concatenate([np.empty(0, complex), *paths]), offsets(np.array([*map(len, paths)], np.int64)))

    @staticmethod
    def from_lines(lines: Geometries) -> "Paths":
        return Paths(spots(shapely.get_coordinates(lines)), offsets(shapely.get_num_coordinates(lines)))

    def __iter__(self) -> Iterator[Spots]:
        return map(self.__getitem__, range(len(self)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, number: int) -> Spots:
        return self.points[self.starts[number] : self.starts[number + 1]]

    @cached_property
    def boxes(self) -> Boxes:
        return merged(boxes_between(self.points, self.points), self._owner)

    @cached_property
    def lines(self) -> Geometries:
        return np.asarray(shapely.linestrings(pairs_of(self.points), indices=self._owner) if len(self) else [], object)

    @cached_property
    def runs(self) -> tuple[Geometries, Ints]:
        """Line strings of a few segments each, on which Shapely's overlays are quick, and the path of each."""
        counts = (np.diff(self.starts) - 2) // RUN_SEGMENTS + 1
        path = owners(offsets(counts))
        first = self.starts[path] + spread(np.zeros_like(counts), counts) * RUN_SEGMENTS
        sizes = np.minimum(self.starts[path + 1] - first, RUN_SEGMENTS + 1)
        return Paths(self.points[spread(first, sizes)], offsets(sizes)).lines, path

    def at(self, stations: Floats) -> Spots:
        return np.interp(stations, self.stations, self.points) if len(self) else stations + 0j

    def outward(self, ends: Ints, over: float | Floats) -> Spots:
        """The directions in which paths run out at some of their ends, each taken `over` a length."""
        back = np.minimum(over, self.lengths[ends >> 1]) * (1 - 2 * (ends & 1))
        return unit(self.ends.ravel()[ends] - self.at(self.end_stations.ravel()[ends] + back))

    @cached_property
    def cells(self) -> Cells:
        return Cells.of(self.segments)

    @cached_property
    def _index(self) -> tuple[BoxIndex, Ints]:
        start, step = self.segments.start, self.segments.step
        counts = (np.minimum(np.abs(step.real), np.abs(step.imag)) // BOX_PX).astype(np.int64) + 1
        segment, share = steps_of(counts)
        start, step = start[segment] + share * step[segment], step[segment] / counts[segment]
        return BoxIndex(boxes_between(start, start + step)), segment

    def segments_near(self, boxes: Queries, margin: float | Floats = 0.0) -> tuple[Ints, Ints]:
        """Sorted pairs of a box and a segment that may come within `margin` of it."""
        index, segment = self._index
        asked, found = index.pairs(boxes, margin)
        return _distinct(asked, segment[found])

    def near(self, boxes: Queries, margin: float | Floats = 0.0) -> tuple[Ints, Ints]:
        """Sorted pairs of a box and a path that may come within `margin` of it."""
        asked, segment = self.segments_near(boxes, margin)
        return _distinct(asked, self.segments.owner[segment])

    def touching(self, points: Spots, reach: float | Floats, ways: Spots | None = None, sine: float = 1.0) -> Contacts:
        """Where each path comes nearest to each point, if that is within `reach`.

        Given `ways`, a segment counts only if the sine of its angle with the point's way is less than `sine`.
        """
        points, reach = np.array(points, complex), np.full(len(points), reach, np.float64)
        ways = np.zeros_like(points) if ways is None else np.array(ways, complex)
        asked, segment = self.cells.nearest(self.segments.owner, points, reach, ways, float(sine))
        asked, segment = np.divmod(np.sort(asked * len(self.segments) + segment), len(self.segments))
        near = self.segments[segment]
        feet = feet_on(points[asked], near.start, near.step)
        stations = self.stations[self._first[segment]] + np.abs(feet - near.start)
        return Contacts(asked, near.owner, np.abs(feet - points[asked]), stations, unit(near.step))


def _distinct(first: Ints, second: Ints) -> tuple[Ints, Ints]:
    new = np.ones(len(first), np.bool_)
    new[1:] = (first[1:] != first[:-1]) | (second[1:] != second[:-1])
    return first[new], second[new]
