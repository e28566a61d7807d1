"""Take off the shade that is as dark as the material.

A thick part shows the scanner its walls on one side, and no step in the scan tells them from its face. Round holes do:
each has a soft-edged bite out of it, where a flat that was cut would have a sharp edge. The bites give the depth of the
shade for each way that an edge can face, which is then taken off all the other edges of the piece.
"""

import math
from dataclasses import replace

import numpy as np
import scipy  # loads its subpackages on first use
import shapely

from vectorize.core.arrays import Floats, Points
from vectorize.geometry.carriers import Carrier
from vectorize.parts.rings import Ring, are_holes, evenly, frame
from vectorize.strokes.fit.primitive import from_points

CLEAR_SHARE = 0.45  # of a round hole, that must show its true edge
OUT_OF_ROUND = 0.04  # radii, if that is more than the slack
OUTSIDE_SLACKS = 2.5  # by which a worn hole may pass its circle
TRIALS = 12  # stretches of a hole, one of which should be clear
BITE_SLACKS = 2.0  # the least depth of a bite
DEEPEST_BITE = 0.4  # radii
SOFTER = 0.88  # the slope of a shaded edge, over that of the clear edge
FEWEST_BITES = 2  # one may be a flat that lies in shadow
AGREEMENT = 0.7  # of their depth, that the bites have in common: shade falls one way
DUST_PX, DUST_SHARE = 9.0, 0.2  # the most that a grain is across, and covers of a hole's edge
FACINGS = np.linspace(-math.pi, math.pi, 72, endpoint=False)
FACING_PX = 4.0  # over which the way that an edge faces is averaged


def without_shade(rings: list[Ring], slack: float) -> tuple[list[Ring], bool]:
    """The rings of one piece, and whether they had such shade. Round holes are also rid of dust."""
    holes = are_holes(rings)
    circles = {i: circle for i, hole in enumerate(holes) if hole and (circle := _clear_circle(rings[i], slack))}
    bitten = [i for i, circle in circles.items() if _is_bitten(rings[i], circle, slack)]
    mended = {i for i, circle in circles.items() if _is_dusty(rings[i], circle, slack)}
    bites, depths = [_depths(rings[i], circles[i]) for i in bitten], np.zeros(len(FACINGS))
    soft = len(bites) >= FEWEST_BITES and np.median([_sharpness(rings[i], circles[i], slack) for i in bitten]) < SOFTER
    if soft and np.median(bites, axis=0).max() > AGREEMENT * np.median(np.max(bites, axis=1)):
        mended.update(bitten)
        depths = np.median(bites, axis=0).clip(0)
        depths *= (depths / depths.max()) ** 2  # a hole's walls shade one another, which widens its bite
    return [
        _made_round(ring, circles[i], slack) if i in mended else _cut_back(ring, depths, slack, hole=holes[i])
        for i, ring in enumerate(rings)
    ], bool(depths.any())


def _inward(circle: Carrier, points: Points) -> Floats:
    return circle.offsets(points) * math.copysign(1, circle.k)


def _clear_circle(hole: Ring, slack: float) -> Carrier | None:
    """The circle that most of the sharper side of a hole follows, and that the rest stays within."""
    slack = max(slack, OUT_OF_ROUND * len(hole.points) / (2 * math.pi))
    points, count = hole.points, math.ceil(CLEAR_SHARE * len(hole.points))
    stretches = (np.arange(0, len(points), 1 + len(points) // TRIALS)[:, None] + np.arange(count)) % len(points)
    slopes = hole.slopes[stretches].mean(axis=1)
    fits = (from_points(points[part], 1.0, curved=True).carrier for part in stretches[slopes >= np.median(slopes)])
    for fit in sorted(fits, key=lambda fit: -np.count_nonzero(np.abs(fit.offsets(points)) < slack / 2)):
        clear = np.abs(fit.offsets(points)) < slack
        if clear.sum() >= count:
            circle = from_points(points[clear], 1.0, curved=True).carrier
            if circle.k and _inward(circle, points).min() > -OUTSIDE_SLACKS * slack:
                return circle
    return None


def _is_bitten(hole: Ring, circle: Carrier, slack: float) -> bool:
    return bool(BITE_SLACKS * slack < _inward(circle, hole.points).max() < DEEPEST_BITE * circle.radius)


def _sharpness(hole: Ring, circle: Carrier, slack: float) -> float:
    """The slope of the edge in the deeper half of a bite, over that of the clear edge."""
    inward = _inward(circle, hole.points)
    return float(hole.slopes[inward > inward.max() / 2].mean() / max(np.median(hole.slopes[inward <= slack]), 1e-9))


def _is_dusty(hole: Ring, circle: Carrier, slack: float) -> bool:
    grain = hole.points[_inward(circle, hole.points) > slack]
    return 0 < len(grain) < DUST_SHARE * len(hole.points) and math.hypot(*np.ptp(grain, axis=0)) < DUST_PX


def _depths(hole: Ring, circle: Carrier) -> Floats:
    """For each of FACINGS, how far the threshold's edge lies out from the true one."""
    facings = np.arctan2(*(circle.centre - hole.rough).T[::-1])
    return np.interp(FACINGS, facings, _inward(circle, hole.rough), period=2 * math.pi)


def _made_round(hole: Ring, circle: Carrier, slack: float) -> Ring:
    spokes = hole.points - circle.centre
    on_circle = circle.centre + spokes * (circle.radius / np.hypot(*spokes.T))[:, None]
    return replace(hole, points=np.where(np.abs(circle.offsets(hole.points))[:, None] < slack, hole.points, on_circle))


def _cut_back(ring: Ring, depths: Floats, slack: float, *, hole: bool) -> Ring:
    """By areas, since points that moved by themselves would cross over at corners."""
    if depths.max() < BITE_SLACKS * slack:
        return ring
    rough, normals = frame(ring.rough)
    normals = scipy.ndimage.gaussian_filter1d(normals, FACING_PX, axis=0, mode="wrap")
    depth = np.interp(np.arctan2(normals[:, 1], normals[:, 0]), FACINGS, depths, period=2 * math.pi)
    shaded = depth > BITE_SLACKS * slack
    toward = np.exp(1j * FACINGS) @ np.maximum(depths - slack, 0)
    way = np.array([toward.real, toward.imag]) / abs(toward)
    inner, outer = rough - depth[:, None] * way, rough + (2 * slack + 1) * way
    spans = (
        np.arange(span.start - 1, span.stop) for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(shaded)[0])
    )
    strips = [shapely.Polygon(np.vstack([inner[span], outer[span][::-1]])) for span in spans if len(span) > 1]
    shade = shapely.union_all(shapely.make_valid(strips, method="structure")) if strips else shapely.Polygon()
    area = shapely.make_valid(shapely.Polygon(ring.points), method="structure")
    # Opening takes off the splinters that are left at the ends of a strip.
    area = (
        area.union(shade).buffer(slack).buffer(-slack) if hole else area.difference(shade).buffer(-slack).buffer(slack)
    )
    if area.is_empty:
        return ring
    edge = max(shapely.get_parts(area), key=lambda part: part.area).exterior
    points = shapely.get_coordinates(edge if edge.is_ccw != hole else edge.reverse())[:-1]
    nearest = scipy.spatial.KDTree(ring.points).query(points)[1]
    return evenly(Ring(points, ring.slopes[nearest], ring.rough[nearest], ring.piece))
