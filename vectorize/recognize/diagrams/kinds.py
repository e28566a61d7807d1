"""The kind of a closed outline, and its measures.

The outline is judged by its points and not by the strokes that were fitted to it, so that a box is a box whether it
came as four lines, as nine, or as one freehand curve.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Points
from vectorize.geometry.boxes import Frame
from vectorize.geometry.entities import as_tuples, direction_of, length
from vectorize.geometry.plane import pairs_of, spots
from vectorize.linework.paths import Paths
from vectorize.model import Arc, Circle, Line, Point, Ring, Spline, Stroke

UNNAMED = "polygon"
REGULAR_NAMES = {5: "pentagon", 6: "hexagon", 7: "heptagon", 8: "octagon", 9: "nonagon", 10: "decagon"}
RULED_PENS = 0.5  # how far a ruled outline may stray from its kind, on top of RULED_SHARE
RULED_SHARE = 0.008  # of the outline's breadth
FREEHAND_SHARE = 0.075  # the same for a freehand one, up to FREEHAND_PENS
FREEHAND_PENS = 5.0
RULED_DEGREES = 2.0  # how far from parallel or square its sides may be, on top of what the stray allows
ASKEW_DEGREES = (0.7, 6.0)  # a side this far from square with the longest was not ruled
DIAMOND_DEGREES = 8.0  # a square this near to standing on its corner is a rhombus, as in a flow chart
SAMPLES = 96
MOST_CORNERS = 24
CONVEX_SHARE = 0.85  # of its hull, that an outline with a name fills
SAG_DEGREES = 25.0  # an arc of less sweep is a side that sags
SLOT_SHARE = 0.92  # of a box's half width: rounder corners make a slot
MOST_SLACK = 0.1  # of the breadth
SHARP_SLACKS = 1.5  # the radius of a ruled corner that is not a rounded one; twice that by hand
ROUND_CORNERS = 8  # so many straight sides may stand for a curve
TURN_SHARE = 1 / 6  # of a regular polygon's turn at a corner, by which an angle may be off at most
EVEN_SLACKS, EVEN_SHARE = 1.5, 0.02  # together, between sides of one length
EQUAL_SHARE = 0.99  # of the longest side: the shortest of a rhombus that lies on one
SKETCHED_CORNERS, SIDE_SLACKS = 6, 4.0  # the most corners and the shortest side of a polygon that is not ruled
SHARP_SHARE = 0.5  # of a box's half width: a rounder corner is never sharp

Measures = dict[str, float | Point]


class Kind(NamedTuple):
    name: str
    measures: Measures
    corners: Ring = ()
    """Of a kind with straight sides."""


def classify(ring: Ring, strokes: Sequence[Stroke], breadth: float, pen: float) -> Kind:
    """`ring` runs counter-clockwise along `strokes`. `breadth` is four times its area over its perimeter."""
    if isinstance(circle := strokes[0], Circle) and all(stroke is circle for stroke in strokes):
        return Kind("circle", {"centre": circle.centre, "radius": circle.radius})
    slack = min(max(RULED_PENS * pen, 1.0) + RULED_SHARE * breadth, MOST_SLACK * breadth)
    unnamed = Kind(UNNAMED, {})
    straight = all(isinstance(stroke, Line) for stroke in strokes)
    if straight:
        corners = _corners(ring, slack)
        if kind := _polygon(corners, slack):
            return kind
        unnamed = Kind(UNNAMED, {"sides": len(corners)}, corners)
    points = np.array(ring, np.float32)
    if cv2.contourArea(points) < CONVEX_SHARE * cv2.contourArea(cv2.convexHull(points)):
        return unnamed
    sharp = SHARP_SLACKS * slack
    if _is_freehand(strokes):
        sharp *= 2
        slack = max(slack, min(FREEHAND_SHARE * breadth, FREEHAND_PENS * max(pen, *(one.width for one in strokes))))
    elif straight and len(unnamed.corners) < ROUND_CORNERS:
        return unnamed
    fits = [fit for fit in _fits(ring, _evenly(ring), slack, sharp) if fit[0].max() <= slack]
    return min(fits, key=lambda fit: fit[0].mean())[1] if fits else unnamed


def _is_freehand(strokes: Sequence[Stroke]) -> bool:
    """A hand draws free curves, sides that sag, and sides that are not quite square. A draughtsman hardly does."""
    arcs = [stroke for stroke in strokes if isinstance(stroke, Arc)]
    if len(arcs) == len(strokes) > 2 or any(isinstance(stroke, Spline) for stroke in strokes):
        return True
    lines = sorted((stroke for stroke in strokes if isinstance(stroke, Line)), key=length, reverse=True)[:6]
    ways = [direction_of(line.start, line.end) for line in lines]
    askew = [
        max(ASKEW_DEGREES[0], math.degrees(0.5 * line.width / length(line)))
        < abs(math.remainder(way - ways[0], 90))
        < ASKEW_DEGREES[1]
        for line, way in zip(lines, ways, strict=True)
    ]
    return any(askew) or sum(arc.sweep < SAG_DEGREES for arc in arcs) > 1


def _corners(ring: Ring, slack: float) -> Ring:
    """The points that are left when the flattest is dropped for as long as it lies within `slack` of a side."""
    points = list(ring)

    def rise(i: int) -> float:
        (ax, ay), (bx, by), (cx, cy) = points[i - 1], points[i], points[(i + 1) % len(points)]
        return abs((bx - ax) * (cy - ay) - (by - ay) * (cx - ax)) / (math.hypot(cx - ax, cy - ay) or 1e-9)

    rises = [rise(i) for i in range(len(points))]
    while len(points) > 3 and (lowest := min(rises)) <= slack:
        at = rises.index(lowest)
        del points[at], rises[at]
        rises[at - 1], rises[at % len(points)] = rise(at - 1), rise(at % len(points))
    return tuple(points)


def _polygon(corners: Ring, slack: float) -> Kind | None:
    count = len(corners)
    if not 3 <= count <= MOST_CORNERS:
        return None
    sides = list(zip(corners, corners[1:] + corners[:1], strict=True))
    lengths, ways = [math.dist(*side) for side in sides], [direction_of(*side) for side in sides]
    turns = [math.remainder(ways[i] - ways[i - 1], 360) for i in range(count)]
    if min(turns) <= 0:
        return None

    def at_angle(i: int, j: int, angle: float) -> bool:
        allowed = RULED_DEGREES + math.degrees(slack / min(lengths[i], lengths[j]))
        return abs(math.remainder(ways[i] - ways[j] - angle, 180)) <= min(allowed, TURN_SHARE * 360 / count)

    even = max(lengths) - min(lengths) <= EVEN_SLACKS * slack + EVEN_SHARE * max(lengths)
    base = max(range(count), key=lambda i: lengths[i])
    if count == 4:
        parallel = [i for i in (0, 1) if at_angle(i, i + 2, 0)]
        if len(parallel) == 2:
            return _parallelogram(corners, lengths, ways, square=at_angle(0, 1, 90) or at_angle(2, 3, 90), even=even)
        if not parallel:
            return None
        base = max(parallel[0], parallel[0] + 2, key=lambda i: lengths[i])
    local = Frame(ways[base]).from_image(corners)
    height = float(np.ptp(local[:, 1]))
    if count == 3:
        return Kind("triangle", {"base": lengths[base], "height": height, "angle": ways[base] % 360}, corners)
    if count == 4:
        measures: Measures = {"base": lengths[base], "top": lengths[base - 2], "height": height}
        return Kind("trapezoid", measures | {"angle": ways[base] % 360}, corners)
    if even and all(at_angle(i, i - 1, 360 / count) for i in range(count)):
        radius = sum(lengths) / count / (2 * math.sin(math.pi / count))
        measures = {"sides": count, "radius": radius, "angle": math.remainder(ways[base], 360 / count)}
        return Kind(REGULAR_NAMES.get(count, "regular_polygon"), measures, corners)
    if count == 6 and all(at_angle(i, i + 3, 0) for i in range(3)):
        return Kind("hexagon", _extents(float(np.ptp(local[:, 0])), height, ways[base]), corners)
    return None


def _parallelogram(corners: Ring, lengths: list[float], ways: list[float], *, square: bool, even: bool) -> Kind:
    first, second = (lengths[0] + lengths[2]) / 2, (lengths[1] + lengths[3]) / 2
    if square and not (even and abs(math.remainder(ways[0] - 45, 90)) < DIAMOND_DEGREES):
        return Kind("rectangle", _extents(first, second, ways[0] if first > second else ways[1] - 90), corners)
    level = min((0, 1), key=lambda i: abs(math.remainder(ways[i], 180)))
    # A slanted box of a flow chart may happen to have equal sides, but it lies on one of them.
    if even and (abs(math.remainder(ways[level], 180)) > DIAMOND_DEGREES or min(lengths) > EQUAL_SHARE * max(lengths)):
        diagonals = math.dist(corners[0], corners[2]), math.dist(corners[1], corners[3])
        return Kind("rhombus", _extents(*diagonals, direction_of(corners[0], corners[2])), corners)
    slant = (ways[1 - level] - ways[level]) % 180
    base, side = (first, second) if level == 0 else (second, first)
    measures: Measures = {"base": base, "height": side * math.sin(math.radians(slant)), "slant": slant}
    return Kind("parallelogram", measures | {"angle": math.remainder(ways[level], 180)}, corners)


def _extents(along: float, across: float, angle: float) -> Measures:
    """The width is the extent that lies nearer to level."""
    if abs(math.remainder(angle, 180)) > 45:
        along, across = across, along
    return {"width": along, "height": across, "angle": math.remainder(angle, 90)}


def _evenly(ring: Ring) -> Points:
    path = Paths.of([spots(ring + ring[:1])])
    return pairs_of(path.at(np.arange(SAMPLES) * (path.lengths[0] / SAMPLES)))


def _fits(ring: Ring, samples: Points, slack: float, sharp: float) -> Iterator[tuple[Floats, Kind]]:
    """Each kind that the outline might be, with the samples' distances from it.

    A corner whose radius is less than `sharp` is not a rounded one.
    """
    middle = samples.mean(axis=0)
    local = samples - middle
    (x, y), (first, second), turn = cv2.fitEllipseDirect(local.astype(np.float32))
    centre = float(middle[0] + x), float(middle[1] + y)
    radii = np.hypot(*(samples - centre).T)
    if abs(first - second) <= 2 * slack:
        yield np.abs(radii - radii.mean()), Kind("circle", {"centre": centre, "radius": float(radii.mean())})
    elif min(first, second) > 0:
        scaled = np.hypot(*(Frame(-turn).from_image(samples - centre) / (first / 2, second / 2)).T)
        yield radii * np.abs(1 - 1 / np.maximum(scaled, 1e-9)), Kind("ellipse", _extents(first, second, -turn))
    yield from _boxes(ring, local, middle, slack, sharp)
    coarse = cv2.approxPolyDP(np.array(ring, np.float32), slack / 2, True).reshape(-1, 2)
    corners = _corners(as_tuples(coarse.astype(np.float64)), 2 * slack)
    shortest = min(map(math.dist, corners, corners[1:] + corners[:1]))
    if len(corners) <= SKETCHED_CORNERS and shortest > SIDE_SLACKS * slack and (kind := _polygon(corners, 2 * slack)):
        starts = np.array(corners)
        sides, offsets = np.roll(starts, -1, axis=0) - starts, samples[:, None] - starts
        inward = (offsets[..., 0] * sides[:, 1] - offsets[..., 1] * sides[:, 0]) / np.hypot(*sides.T)
        yield np.abs(inward.min(axis=1)), kind


def _boxes(ring: Ring, local: Points, middle: Points, slack: float, sharp: float) -> Iterator[tuple[Floats, Kind]]:
    """A box with round corners, whose radius the missing area gives."""
    outline = (np.array(ring) - middle).astype(np.float32)
    (x, y), size, turn = cv2.minAreaRect(outline)
    placed = np.abs(Frame(-turn).from_image(local - (x, y)))
    half, area = np.array(size) / 2, cv2.contourArea(outline)

    def corner_radius() -> float:
        return min(math.sqrt(max(4 * float(half.prod()) - area, 0) / (4 - math.pi)), float(half.min()))

    # The tightest box rests on the bumps of a wavering side. The side itself lies at their mean.
    flat = (placed < half - corner_radius())[:, ::-1] & (placed > half / 2)
    half = np.where(flat.sum(axis=0) > 4, (placed * flat).sum(axis=0) / np.maximum(flat.sum(axis=0), 1), half)
    radius, widest = corner_radius(), float(half.min())
    beyond = placed - half + radius
    distances = np.abs(np.hypot(*np.maximum(beyond, 0).T) + np.minimum(beyond.max(axis=1), 0) - radius)
    measures = _extents(2 * float(half[0]), 2 * float(half[1]), -turn)
    if radius < min(sharp, SHARP_SHARE * widest):
        yield distances, Kind("rectangle", measures)
    elif radius < SLOT_SHARE * widest:
        yield distances, Kind("rounded_rectangle", measures | {"radius": radius})
    elif half.max() - widest > slack:
        yield distances, Kind("slot", measures | {"radius": widest})
