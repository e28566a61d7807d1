"""How far entities reach, found from their defining points: quick enough for a hundred thousand of them."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np

from vectorize.core.arrays import Points, offsets
from vectorize.geometry.biarcs import STRAIGHT_BULGE
from vectorize.geometry.entities import Box, as_tuples, bulge_arc, explode, is_scattered, outline_points
from vectorize.model import (
    Arc,
    Circle,
    Dimension,
    Entity,
    Fill,
    Hatch,
    Leader,
    Line,
    Placement,
    Point,
    Polyline,
    Spline,
    Symbol,
)


def extremes(entity: Entity, turn: float = 0.0) -> Sequence[Point]:
    """Points whose box holds the entity once the sheet is turned by `turn` degrees. Pen width is left aside."""
    if isinstance(entity, Line):
        return entity.start, entity.end
    if isinstance(entity, Spline):
        return entity.controls
    if isinstance(entity, Circle):
        entity = Arc(entity.centre, entity.radius, 0.0, 360.0)
    if isinstance(entity, Arc):
        start = entity.start_angle + turn
        quarters = range(math.ceil(start / 90), math.floor((start + entity.sweep) / 90) + 1)
        return entity.start, entity.end, *(entity.at(90 * quarter - turn) for quarter in quarters)
    if isinstance(entity, Fill | Hatch):
        return [point for ring in _outer_rings(entity) for point in extremes(ring, turn)]
    if isinstance(entity, Polyline):
        points = list(entity.points)
        corners = entity.points + entity.points[:1] * entity.closed
        for first, second, bulge in zip(corners, corners[1:], entity.bulges, strict=False):
            if abs(bulge) > STRAIGHT_BULGE:
                points += extremes(bulge_arc(first, second, bulge), turn)
        return points
    if isinstance(entity, Symbol | Dimension | Leader):
        return [point for part in explode(entity) for point in extremes(part, turn)]
    return as_tuples(outline_points(entity))


def extents(entities: Iterable[Entity], placement: Placement, also: Sequence[Point] = ()) -> Box:
    """Least x and y, then greatest x and y, of the placed entities and the pixels `also`."""
    turn, points, curved = placement.rotation, list(also), list[Polyline]()
    for entity in entities:
        if isinstance(entity, Polyline | Fill | Hatch):
            rings = (entity,) if isinstance(entity, Polyline) else _outer_rings(entity)
            curved += [ring for ring in rings if ring.points]
        else:
            points += extremes(entity, turn)
    placed = _placed(chain(*(ring.points for ring in curved), points), placement)
    low, high = placed.min(axis=0), placed.max(axis=0)
    # An arc stays within its sagitta of its chord, so only those near the edge need working out.
    starts = offsets(np.array([len(ring.points) for ring in curved], np.int64))
    if curved:
        least, most = (pick.reduceat(placed[: starts[-1]], starts[:-1]) for pick in (np.minimum, np.maximum))
        bulges = np.array([max(map(abs, ring.bulges), default=0.0) for ring in curved])
        near = np.minimum(least - low, high - most).min(axis=1) < bulges * np.hypot(*(most - least).T) / 2
        arcs = _placed((point for i in np.flatnonzero(near) for point in extremes(curved[i], turn)), placement)
        placed = np.vstack([low, high, arcs])
    return (*placed.min(axis=0).tolist(), *placed.max(axis=0).tolist())


def _outer_rings(area: Fill | Hatch) -> Sequence[Polyline]:
    return area.rings if is_scattered(area) else area.rings[:1]


def _placed(points: Iterable[Point], placement: Placement) -> Points:
    return placement.apply(np.fromiter(chain.from_iterable(points), np.float64))


def corners_of(box: Box) -> tuple[Point, ...]:
    left, top, right, bottom = box
    return (left, top), (right, top), (right, bottom), (left, bottom)
