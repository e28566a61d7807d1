"""The line work with the tolerances that its lettering gives, and its answers one stroke at a time."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.geometry.boxes import centres, sizes_of
from vectorize.geometry.carriers import Carrier
from vectorize.geometry.entities import Box, bounds
from vectorize.geometry.index import Queries
from vectorize.geometry.plane import cross, filled_polygon, pairs_of, point, spots, unit
from vectorize.linework.alignment import along, crossings
from vectorize.linework.table import Linework, StrokePath
from vectorize.model import Entity, Fill, Hatch, Point
from vectorize.raster.bitmap import Bitmap

SLACK_HEIGHTS = 0.08  # by which strokes that were drawn in line, or to touch, miss each other
LEAST_SLACK_PX = 1.5
CROWD_PATHS, CROWD_HEIGHTS = 20, 2.5  # so many paths within that size, in a square of three heights
STUB_HEIGHTS = 6.0
OVERSHOOT_HEIGHTS = 1.8  # of an extension line past its last dimension line
USUAL_HEIGHTS = (0.7, 1.5)
SOLID_HEIGHTS = 3.0  # a larger fill is part of the object, and can be pointed at
SPECK_HEIGHTS = 0.5  # a shorter stroke does not tie down an end
CROSSING_SINE = 0.25  # a stroke that slants less runs along
IN_LINE_SINE, SQUARE_SINE = 0.26, 0.97  # 15° and 76°
AXIS_COSINES = (0.5, 0.95)  # of four times the angle between an axis and the rulings that vote on it: twice over
Stretch = tuple[Carrier, float, float]  # from a lower to a higher station


class Crossing(NamedTuple):
    path: StrokePath
    station: float
    point: Point
    sine: float
    """Of the angle between the two, from 0 to 1."""


class Overlap(NamedTuple):
    """A stroke that lies on a carrier, between two of the carrier's stations."""

    path: StrokePath
    low: float
    high: float


class Drafting(Linework):
    """Large solids count as their outlines. The fills that are left are marks: arrowheads, dots and blots."""

    def __init__(self, entities: list[Entity], pen: float, height: float, ink: Bitmap | None) -> None:
        super().__init__([_edge_if_solid(entity, height) for entity in entities], pen)
        self.entities, self.height, self.slack = entities, height, max(SLACK_HEIGHTS * height, LEAST_SLACK_PX)
        self.ink = ink or Bitmap.blank(1, 1)
        self._overlaps: dict[Stretch, list[Overlap]] = {}

    @cached_property
    def axis(self) -> float:
        """The direction of the sheet's rulings, in radians, up to quarter turns."""
        steps, turn = self.segments.step[~self.filled[self.segments.owner]], 0.0
        for cosine in AXIS_COSINES:
            votes = steps**4 / np.abs(steps) ** 2
            turn = float(np.angle(votes[np.cos(np.angle(votes) - turn) > cosine].sum()))
        return turn / 4

    @cached_property
    def crowded(self) -> Mask:
        """For each path, whether it is one of many short ones in one place, among which any shape turns up."""
        short = np.flatnonzero((self.lengths > 0) & (sizes_of(self.boxes).max(axis=1) < CROWD_HEIGHTS * self.height))
        x, y = (centres(self.boxes[short]) // self.height).astype(np.int64).T
        cells, counts = np.unique(own := (x << 32) + y, return_counts=True)
        near = own[:, None] + [(dx << 32) + dy for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
        found = np.minimum(np.searchsorted(cells, near), len(cells) - 1)
        crowded = np.zeros(len(self), np.bool_)
        crowded[short] = (counts[found] * (cells[found] == near)).sum(axis=1) > CROWD_PATHS
        return crowded

    @cached_property
    def areas(self) -> shapely.STRtree:
        """The hatched ones, and the large solids."""
        areas = [
            each
            for each in self.entities
            if isinstance(each, Hatch) or (isinstance(each, Fill) and _edge_if_solid(each, self.height) is not each)
        ]
        return shapely.STRtree([filled_polygon(each) for each in areas])

    def usual(self, height: float) -> float:
        """A label's height, kept near the sheet's: a stack or a string that was not read may seem any size."""
        return min(max(height, USUAL_HEIGHTS[0] * self.height), USUAL_HEIGHTS[1] * self.height)

    def slant(self, direction: Point) -> float:
        """Degrees from the nearer of the sheet's axes."""
        return abs((math.degrees(math.atan2(direction[1], direction[0]) - self.axis) + 45) % 90 - 45)

    def strokes_near(self, box: Box, margin: float) -> list[StrokePath]:
        return self.strokes(self.near([box], margin)[1])

    def strokes_at(self, place: Point, reach: float) -> list[StrokePath]:
        return self.strokes(self.touching(spots([place]), reach).path)

    def marks_near(self, boxes: Queries, margin: float | Floats) -> Ints:
        index, numbers = self.fills
        return numbers[np.unique(index.pairs(boxes, margin)[1])]

    def crossings_of(self, stretches: Sequence[Stretch]) -> list[list[Crossing]]:
        """What crosses each straight carrier between its two stations, or stops just short of it, in order."""
        found: list[list[Crossing]] = [[] for _ in stretches]
        columns = crossings(self, _rows(stretches), self.slack, self.height, CROSSING_SINE)
        for i, number, station, way in zip(*(column.tolist() for column in columns), strict=True):
            carrier = stretches[i][0]
            sine = abs(cross(carrier[2:4], point(way)))
            found[i].append(Crossing(self.stroke(number), station, carrier.at(station), sine))
        return found

    def crossings(self, carrier: Carrier, low: float, high: float) -> list[Crossing]:
        return self.crossings_of([(carrier, low, high)])[0]

    def look_along(self, stretches: Sequence[Stretch]) -> None:
        """Answer in one batch what `along` is going to be asked."""
        if new := [stretch for stretch in dict.fromkeys(stretches) if stretch not in self._overlaps]:
            self._overlaps |= {stretch: [] for stretch in new}
            found = along(self, _rows(new), self.slack)
            for i, number, low, high in zip(*(column.tolist() for column in found), strict=True):
                self._overlaps[new[i]].append(Overlap(self.stroke(number), low, high))

    def along(self, carrier: Carrier, low: float, high: float) -> list[Overlap]:
        """The strokes that lie on a carrier and reach in between two of its stations, in order."""
        self.look_along([(carrier, low, high)])
        return self._overlaps[carrier, low, high]

    @cached_property
    def _tied(self) -> set[int]:
        near = self.touching(self.ends.ravel(), LEAST_SLACK_PX)
        others = (near.path != near.asked >> 1) & ~self.filled[near.path]
        return set(near.asked[others & (self.lengths[near.path] >= SPECK_HEIGHTS * self.height)].tolist())

    @cached_property
    def tiered(self) -> set[int]:
        """The ends just short of which a long line crosses squarely, as a dimension line does its extension lines."""
        chords = self.ends[:, ::-1] - self.ends
        ends = np.flatnonzero(np.abs(chords.ravel()) > OVERSHOOT_HEIGHTS * self.height)
        ways = unit(chords.ravel()[ends])
        reach = np.tile((0.0, self.slack / 2, OVERSHOOT_HEIGHTS * self.height), (len(ends), 1))
        rows = np.hstack([pairs_of(self.ends.ravel()[ends]), pairs_of(ways), reach])
        asked, path, _, way = crossings(self, rows, self.slack, self.height, CROSSING_SINE)
        square = (np.abs((way / ways[asked]).imag) > SQUARE_SINE) & (self.lengths[path] > 2 * self.height)
        return set(ends[asked[square]].tolist())

    def is_stub(self, path: StrokePath) -> bool:
        """Whether a stroke is short and free at both ends, as the extension lines of building plans are."""
        return (
            path.straight
            and path.length < STUB_HEIGHTS * self.height
            and all(self.is_free(path, end) for end in path.ends)
        )

    def is_free(self, path: StrokePath, end: Point) -> bool:
        """Whether nothing but specks touches a stroke's end."""
        return 2 * path.number + (end != path.ends[0]) not in self._tied


def _rows(stretches: Sequence[Stretch]) -> Floats:
    return np.array([(*carrier, low, high) for carrier, low, high in stretches]).reshape(-1, 7)


def _edge_if_solid(entity: Entity, height: float) -> Entity:
    if isinstance(entity, Fill) and entity.kind == "region":
        return entity.rings[0] if sizes_of(np.array(bounds(entity))).max() > SOLID_HEIGHTS * height else entity
    return entity
