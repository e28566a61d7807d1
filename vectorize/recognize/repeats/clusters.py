"""Figures: small strokes and fills that touch or enclose one another, and that stand apart from the other line work."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import merged, sizes_of
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import Segments, Spots, hull_of, pairs_of
from vectorize.linework.table import SPECK_PENS, Linework
from vectorize.model import Circle, Fill, Line, Stroke

LARGEST_PART_PENS = (160.0, 80.0, 40.0, 20.0)  # what is larger only passes by; each gives a rank of figures
TOUCH_PENS = 1.0
SMALLEST_PENS = 5.0
LARGEST_PARTS = 1.5  # a figure's size, in that of the largest part that it may have
MOST_PARTS = 150
FEWEST_OPEN_PARTS = 5  # of a figure that encloses nothing
CORNER_PX = 0.1
LEAST_FACE_PENS = 4.0  # squared
SAME_PEN, UNLIKE_SHARE = 0.3, 0.1  # by which widths may differ, and the share of a figure in which they may not
SAMPLE_PENS, MOST_SAMPLES = 1.0, 300
_RINGED = {Circle, Line, Fill}


@dataclass(frozen=True, eq=False)
class StrokeCluster:
    numbers: Ints
    parts: tuple[Stroke | Fill, ...]
    paths: list[Spots]
    pen: float
    rank: int
    """A figure of a higher rank may be part of one of a lower."""

    @cached_property
    def segments(self) -> Segments:
        return Segments.of(self.paths)

    @cached_property
    def is_figure(self) -> bool:
        """Whether it is more than one outline, and more than an arrow, a tick or a few marks."""
        lines = [
            shapely.linestrings(pairs_of(path))
            for path, part in zip(self.paths, self.parts, strict=True)
            if isinstance(part, Stroke) and np.abs(np.diff(path)).sum() >= SPECK_PENS * self.pen
        ]
        if len(lines) < 2:
            return False
        noded = shapely.union_all(lines, grid_size=CORNER_PX)
        if len(shapely.get_parts(shapely.line_merge(noded))) < 2:
            return False
        faces = shapely.area(shapely.get_parts(shapely.polygonize([noded])))
        return bool((faces > LEAST_FACE_PENS * self.pen**2).any()) or len(lines) >= FEWEST_OPEN_PARTS

    @cached_property
    def samples(self) -> tuple[Spots, Ints, Floats]:
        """Points, with the segment of each and the length that it stands for."""
        total = float(np.abs(self.segments.step).sum())
        return self.segments.samples(max(SAMPLE_PENS * self.pen, total / MOST_SAMPLES))

    @cached_property
    def centre(self) -> complex:
        return complex(np.average(self.samples[0], weights=self.samples[2]))


def find_figures(work: Linework, free: Mask, letter: float) -> list[StrokeCluster]:
    """Among the `free` paths. One that is smaller than a `letter` must be rings and lines."""
    sizes = sizes_of(work.boxes).max(axis=1) / work.pen
    free = free & (sizes <= LARGEST_PART_PENS[0]) & (work.lengths > 0)
    (a, b), (end, next_end) = _links(work, free), _corners(work)
    figures: dict[bytes, StrokeCluster] = {}
    for rank, largest in enumerate(LARGEST_PART_PENS):
        small = free & (sizes <= largest)
        label = connect(len(work), a[small[a] & small[b]], b[small[a] & small[b]])
        extents, counts = sizes_of(merged(work.boxes, label)).max(axis=1), np.bincount(label)
        fits = (extents >= SMALLEST_PENS * work.pen) & (extents <= LARGEST_PARTS * largest * work.pen)
        fits &= (np.bincount(label, ~work.specks & ~work.filled) > 1) & (counts <= MOST_PARTS)
        fits[label[end[label[end] != label[next_end]]]] = False  # it is a corner of something larger
        chosen = np.flatnonzero(fits[label])
        for numbers in (chosen[each] for each in members(label[chosen])):
            parts = tuple(work.parts[n] for n in numbers.tolist())
            lettered = extents[label[numbers[0]]] < letter and not {Circle} <= set(map(type, parts)) <= _RINGED
            if not lettered and len({part.colour for part in parts}) == 1:
                figure = StrokeCluster(numbers, parts, [work[n] for n in numbers.tolist()], work.pen, rank)
                figures.setdefault(numbers.tobytes(), figure)
    return [*figures.values()]


def _links(work: Linework, free: Mask) -> tuple[Ints, Ints]:
    """The pairs of free paths that touch, or of which one encloses the other."""
    segments = work.segments[free[work.segments.owner]]
    points, segment, _ = segments.samples(2 * TOUCH_PENS * work.pen)
    points = np.concatenate([points, work.ends[free].ravel()])
    owner = np.concatenate([segments.owner[segment], np.flatnonzero(free).repeat(2)])
    near = work.touching(points, TOUCH_PENS * work.pen)
    rings = np.flatnonzero(free & (work.ends[:, 0] == work.ends[:, 1]))
    ring, inner = BoxIndex(work.boxes).pairs(work.boxes[rings])
    within = ((work.boxes[inner] - work.boxes[rings[ring]]) * (1, 1, -1, -1) > 0).all(axis=1) & free[inner]
    ring, inner = rings[ring[within]], inner[within]
    rings, place = np.unique(ring, return_inverse=True)
    hulls = np.array([hull_of(work[number]) for number in rings.tolist()], object)[place]
    within = shapely.contains_xy(hulls, work.ends[inner, 0].real, work.ends[inner, 0].imag)
    return np.concatenate([owner[near.asked], ring[within]]), np.concatenate([near.path, inner[within]])


def _corners(work: Linework) -> tuple[Ints, Ints]:
    """The pairs of strokes of which one carries on from the other."""
    paths = np.flatnonzero((work.ends[:, 0] != work.ends[:, 1]) & ~work.filled)
    a, b = close_pairs(work.ends[paths].ravel(), work.ends[paths].ravel(), CORNER_PX)
    return paths[a // 2], paths[b // 2]


def is_blot(part: Stroke | Fill) -> bool:
    """Whether it is ink that no stroke accounts for, which differs from copy to copy."""
    return isinstance(part, Fill) and part.kind == "region" and part.confidence < 1


def same_looks(own: Sequence[Stroke | Fill], found: Sequence[Stroke | Fill], weights: Floats) -> bool:
    """Whether parts that lie on each other, over these lengths, are drawn with one pen and one kind of line."""
    one, other = (
        np.array([(p.width, len(p.pattern)) if isinstance(p, Stroke) else (0, -1) for p in each], np.float64)
        for each in (own, found)
    )
    unlike = (np.abs(one - other) > (SAME_PEN * one[:, :1] + 1) * (1, 0)).any(axis=1)
    return bool(np.average(unlike, weights=weights) < UNLIKE_SHARE)
