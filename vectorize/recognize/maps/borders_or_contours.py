"""Tell the strokes that may border an area from contours and small marks, which do not."""

import colorsys
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Mask
from vectorize.geometry.plane import pairs_of
from vectorize.linework.graph import Graph
from vectorize.linework.noding import node_paths
from vectorize.linework.paths import Paths
from vectorize.model import Arc, Circle, Colour, Contour, Entity, Polyline, Spline, Stroke
from vectorize.recognize.maps.closing import LEAST_PEN_PX

CONTOUR_HUES = (8.0, 50.0)  # degrees: burnt sienna to ochre
STRAIGHT_PX = 0.25
CHORD_PENS = 25.0  # a curve stays straight for less than this, on average
CURVED_SHARE = 0.5  # of an ink's length, if it is the ink of contours
RULED_PENS, RULED_SHARE = 80.0, 0.5  # a ruled line keeps its bearing for so long, and for this share of its length
BEARING_DEGREES = 2
HILL_RINGS = 3  # one inside another; a lake and its island are two
LEAST_CROSSINGS = 3
CROSSINGS_PER_BRANCH = 3  # a border has others that end on it, and a contour only by chance
MARK_RADIUS_PENS = 5.0  # smaller rings are trees, wells and stones


def strokes_by_ink(entities: Iterable[Entity]) -> dict[Colour | None, list[Stroke]]:
    inks: dict[Colour | None, list[Stroke]] = defaultdict(list)
    for entity in entities:
        if isinstance(entity, Stroke) and not (isinstance(entity, Polyline) and len(entity.points) < 2):
            inks[entity.colour].append(entity)
    return inks


def is_contour_ink(paths: Paths, strokes: Sequence[Stroke]) -> bool:
    """Brown, and mostly curves."""
    pen = max(float(np.median([stroke.width for stroke in strokes])), LEAST_PEN_PX)
    return _is_brown(strokes[0].colour) and find_curved(paths, pen)[1]


def are_contours(strokes: Sequence[Stroke]) -> Mask:
    """Those with a height, and the other dashed curves of an ink in which they are dashed."""
    dashed = any(isinstance(stroke, Contour) and stroke.pattern for stroke in strokes)
    return np.array(
        [isinstance(one, Contour) or (dashed and isinstance(one, Spline) and bool(one.pattern)) for one in strokes],
        bool,
    )


def may_be_borders(paths: Paths, strokes: Sequence[Stroke], pen: float) -> Mask:
    """Which of one ink's strokes, flattened as `paths`, may be borders."""
    if is_contour_ink(paths, strokes):
        return np.zeros(len(strokes), bool)
    curved, mostly_curved = find_curved(paths, pen)
    borders = np.array([not _is_mark(stroke, pen) for stroke in strokes]) & ~are_contours(strokes)
    natural = curved & [isinstance(stroke, Spline) for stroke in strokes]
    if not natural.any():
        return borders
    if any(isinstance(stroke, Contour) and stroke.pattern for stroke in strokes):  # so the solid curves are none
        return borders
    graph = node_paths(paths).merged(range(len(paths)))
    if mostly_curved and _has_hill(graph, natural):
        # The straight scraps of contours go too, but not a frame or a parcel, which has corners and junctions.
        pairs = graph.source[np.array(graph.joints()) >> 1]
        borders[pairs[:, curved[pairs].any(axis=0)]] = False
        return borders & ~curved
    # A side of a parcel is a spline too if it was traced on into a leader.
    winding = natural & (paths.lengths > RULED_PENS * pen) & (straight_shares(paths) < RULED_SHARE)
    return borders & ~(winding & _only_crosses(graph, len(strokes)))


def find_curved(paths: Paths, pen: float) -> tuple[Mask, bool]:
    """Which paths keep turning, whatever they were fitted with, and whether they make up most of the length."""
    lines = shapely.simplify(paths.lines, STRAIGHT_PX, preserve_topology=False)
    lengths, chords = shapely.length(lines), shapely.get_num_coordinates(lines) - 1
    curved = (chords > 1) & (lengths < CHORD_PENS * pen * chords)
    return curved, bool(lengths[curved].sum() > CURVED_SHARE * lengths.sum())


def straight_shares(paths: Paths) -> Floats:
    """The share of each path that keeps to one bearing."""
    steps, count = paths.segments.step, 180 // BEARING_DEGREES
    bearing = (np.angle(steps, deg=True) // BEARING_DEGREES).astype(np.int64) % count
    lengths = np.bincount(paths.segments.owner * count + bearing, np.abs(steps), len(paths) * count).reshape(-1, count)
    return np.asarray((lengths + np.roll(lengths, 1, axis=1)).max(axis=1) / np.maximum(paths.lengths, 1e-9))


def _is_brown(colour: Colour | None) -> bool:
    return colour is not None and CONTOUR_HUES[0] <= 360 * colorsys.rgb_to_hsv(*colour)[0] <= CONTOUR_HUES[1]


def _is_mark(stroke: Stroke, pen: float) -> bool:
    ring = isinstance(stroke, Circle) or (isinstance(stroke, Arc) and stroke.sweep > 200)
    return ring and getattr(stroke, "radius", 0.0) < MARK_RADIUS_PENS * pen


def _has_hill(graph: Graph, natural: Mask) -> bool:
    closed = (graph.tails[::2] == graph.tails[1::2]) & (graph.degrees[::2] == 2) & (np.diff(graph.edges.starts) > 3)
    edges = np.flatnonzero(closed & natural[graph.source])
    rings = shapely.build_area(graph.edges.lines[edges])
    inner = shapely.STRtree(shapely.points(pairs_of(graph.starts_of(2 * edges)))).query(rings, "contains")[1]
    return bool(np.bincount(inner, minlength=1).max() >= HILL_RINGS - 1)


def _only_crosses(graph: Graph, count: int) -> Mask:
    """A stroke that passes through a vertex leaves it twice."""
    _, half, times = np.unique(graph.tails * count + np.repeat(graph.source, 2), return_index=True, return_counts=True)
    stroke, degree = graph.source[half[times == 2] >> 1], graph.degrees[half[times == 2]]
    crossings, branches = (np.bincount(stroke[chosen], minlength=count) for chosen in (degree > 3, degree == 3))
    return (crossings >= LEAST_CROSSINGS) & (crossings > CROSSINGS_PER_BRANCH * branches)
