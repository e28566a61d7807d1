"""Rings that do not cross themselves. Fitting can twist a thin one, and CAD and GIS programs refuse it then."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import TypeVar, cast

import numpy as np
import shapely

from vectorize.core.arrays import owners
from vectorize.geometry.entities import as_tuples, flatten, is_scattered, polygon
from vectorize.geometry.flat_paths import flatten_all
from vectorize.model import Entity, Fill, Hatch, Polyline

Item = TypeVar("Item", bound=Entity)
FLATNESS_PX = 0.05
SWELL_PX = 0.15  # joins the lobes of a twisted ring, so that they no longer touch in a point


def untangled(entities: Sequence[Item]) -> list[Item]:
    """The same entities, with each twisted ring of an area replaced by the outline of what it encloses."""
    areas = {number: entity for number, entity in enumerate(entities) if isinstance(entity, Fill | Hatch)}
    rings = [ring for area in areas.values() for ring in area.rings]
    points, starts = flatten_all(rings, FLATNESS_PX)
    ring = owners(starts)
    long = np.diff(starts)[ring] >= 4
    lines = shapely.linestrings(points[long], indices=ring[long], out=np.full(len(rings), None)) if long.any() else []
    twisted = {id(rings[i]) for i in np.flatnonzero(shapely.is_geometry(lines) & ~shapely.is_simple(lines))}
    mended = {n: _untangled(area, twisted) for n, area in areas.items() if not twisted.isdisjoint(map(id, area.rings))}
    return [cast(Item, mended.get(number, entity)) for number, entity in enumerate(entities)]


def _untangled(area: Fill | Hatch, twisted: set[int]) -> Fill | Hatch:
    parts = (
        _simple_rings(ring, all_parts=is_scattered(area)) if id(ring) in twisted else [ring] for ring in area.rings
    )
    return replace(area, rings=tuple(chain.from_iterable(parts)))


def _simple_rings(ring: Polyline, *, all_parts: bool) -> list[Polyline]:
    points = flatten(ring, FLATNESS_PX)
    whole = shapely.make_valid(shapely.Polygon(points)).buffer(SWELL_PX, quad_segs=1).simplify(FLATNESS_PX)
    parts = sorted(shapely.get_parts(whole), key=lambda part: -part.area)
    outlines = shapely.get_rings(parts) if all_parts else [part.exterior for part in parts[:1]]
    return [polygon(as_tuples(shapely.get_coordinates(outline)[:-1])) for outline in outlines] or [ring]
