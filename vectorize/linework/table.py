"""A sheet's strokes and fills as a table of paths, and one row of it as a line or an arc."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from vectorize.core.arrays import Ints, offsets, spread
from vectorize.geometry.carriers import Carrier
from vectorize.geometry.entities import as_tuples, bulge_arc, style_of
from vectorize.geometry.flat_paths import flatten_all
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import Spots, area_of, heading, pairs_of, spots
from vectorize.linework.paths import Paths
from vectorize.linework.writing import Writing
from vectorize.model import Arc, Circle, Entity, Fill, Line, Point, Stroke, Text

BOW = 0.008  # of its length, on top of a pixel, by which a ruled line may be bent
SHORT_BOW = 0.1  # of its length, at most
STRAIGHT_CHORD, ARC_CHORD = 0.9, 0.3  # the least distance between a stroke's ends, over its length
AREA_FLATNESS_PX = 0.5
SPECK_PENS = 2.5  # a shorter stroke, or a narrower fill, may be dirt


@dataclass(frozen=True, eq=False)
class StrokePath:
    """One stroke of a Linework, for the steps that weigh candidates one by one."""

    number: int
    stroke: Stroke
    points: tuple[Point, ...]
    length: float

    @property
    def ends(self) -> tuple[Point, Point]:
        return self.points[0], self.points[-1]

    @cached_property
    def chord(self) -> Carrier:
        return heading(*self.ends)

    @cached_property
    def straight(self) -> bool:
        if len(self.points) == 2:
            return self.length > 0
        bow = max(abs(self.chord.offset(*point)) for point in self.points)
        return (
            bow <= min(1 + BOW * self.length, SHORT_BOW * self.length)
            and math.dist(*self.ends) > STRAIGHT_CHORD * self.length
        )

    @cached_property
    def circle(self) -> Arc | Circle | None:
        """The arc that it is, or that a free curve keeps to."""
        if self.straight:
            return None
        if isinstance(self.stroke, Arc | Circle):
            return self.stroke
        (start, end), chord = self.ends, self.chord
        if math.dist(start, end) < ARC_CHORD * self.length:
            return None
        bow = max((chord.offset(*point) for point in self.points), key=abs)
        arc = bulge_arc(start, end, 2 * bow / math.dist(start, end), **style_of(self.stroke)) if bow else None
        allowed = 1 + BOW * self.length
        return arc if arc and all(abs(math.dist(p, arc.centre) - arc.radius) < allowed for p in self.points) else None

    @cached_property
    def plain(self) -> Line | Arc | None:
        """The stroke in a form that can be cut."""
        if isinstance(self.stroke, Line | Arc):
            return self.stroke
        if self.straight:
            return Line(*self.ends, **style_of(self.stroke))
        return self.circle if isinstance(self.circle, Arc) else None


class Linework(Paths):
    """Path n is entity n. `parts` are the strokes and fills, tints aside; any other entity is a path of one point."""

    def __init__(self, entities: Sequence[Entity], pen: float) -> None:
        self.pen, self._rows = pen, dict[int, StrokePath]()
        self.parts = {
            number: entity
            for number, entity in enumerate(entities)
            if isinstance(entity, Stroke) or (isinstance(entity, Fill) and entity.kind != "tint")
        }
        self._areas: dict[int, shapely.Geometry] = {}
        self._texts = [entity for entity in entities if isinstance(entity, Text)]
        super().__init__(*_flattened(self.parts, len(entities)))
        self.filled[[number for number, part in self.parts.items() if isinstance(part, Fill)]] = True
        self.specks = self.lengths < SPECK_PENS * pen * np.where(self.filled, 4, 1)

    def stroke(self, number: int) -> StrokePath:
        """The same object each time. A fill gives its outer ring."""
        if number not in self._rows:
            part, points = self.parts[number], as_tuples(pairs_of(self[number]))
            stroke = part.rings[0] if isinstance(part, Fill) else part
            self._rows[number] = StrokePath(number, stroke, points, float(self.lengths[number]))
        return self._rows[number]

    def strokes(self, numbers: Ints) -> list[StrokePath]:
        """Those of the numbered paths that are not fills."""
        return [self.stroke(number) for number in numbers[~self.filled[numbers]].tolist()]

    def area(self, number: int) -> shapely.Geometry:
        """What a fill covers."""
        if number not in self._areas:
            self._areas[number] = area_of([self.parts[number]], AREA_FLATNESS_PX)
        return self._areas[number]

    @cached_property
    def writing(self) -> Writing:
        return Writing(self._texts)

    @cached_property
    def fills(self) -> tuple[BoxIndex, Ints]:
        """The fills' boxes, which unlike their outlines hold their insides, and the path of each."""
        return BoxIndex(self.boxes[self.filled]), np.flatnonzero(self.filled)


def _flattened(parts: dict[int, Stroke | Fill], count: int) -> tuple[Spots, Ints]:
    """The points that `path_of` gives, and where each path starts."""
    drawn, bounds = flatten_all([part.rings[0] if isinstance(part, Fill) else part for part in parts.values()])
    numbers, sizes = np.fromiter(parts, np.int64), np.ones(count, np.int64)
    sizes[numbers] = np.diff(bounds)
    points, starts = np.zeros(sizes.sum(), complex), offsets(sizes)
    points[spread(starts[numbers], sizes[numbers])] = spots(drawn)
    return points, starts
