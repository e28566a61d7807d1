"""Tell the strokes that may border an area from contours and small marks, which do not."""

import colorsys
from collections.abc import Sequence

import numpy as np
import shapely

from vectorize.arrays import Mask, Points
from vectorize.model import Arc, Circle, Colour, Line, Polyline, Spline, Stroke
from vectorize.recognize.noding import Network, linestrings, node_paths

CONTOUR_HUES = (8.0, 50.0)  # degrees: burnt sienna to ochre
CURVED_SHARE = 0.5  # of an ink's length, if it is the ink of contours
HILL_RINGS = 3  # one inside another; a lake and its island are two
LEAST_CROSSINGS = 3
CROSSINGS_PER_BRANCH = 3  # a border has others that end on it, and a contour only by chance
MARK_RADIUS_PENS = 5.0  # smaller rings are trees, wells and stones


def may_be_borders(strokes: Sequence[Stroke], paths: Sequence[Points], pen: float) -> Mask:
    """Which of one ink's strokes, flattened as `paths`, may be borders."""
    lengths = shapely.length(linestrings(paths))
    curved = np.array([_is_curved(stroke) for stroke in strokes])
    mostly_curved = lengths[curved].sum() > CURVED_SHARE * lengths.sum()
    if mostly_curved and _is_brown(strokes[0].colour):
        return np.zeros(len(strokes), bool)
    borders = np.array([not _is_mark(stroke, pen) for stroke in strokes])
    natural = np.array([isinstance(stroke, Spline) for stroke in strokes])
    if not natural.any():
        return borders
    network = node_paths(paths, range(len(paths)))
    if mostly_curved and _has_hill(network, natural):
        # The straight scraps of contours go too, but not a frame or a parcel, which has corners and junctions.
        return borders & ~curved & ~_continues(network, curved)
    return borders & ~(natural & _only_crosses(network, len(strokes)))


def _is_curved(stroke: Stroke) -> bool:
    return any(stroke.bulges) if isinstance(stroke, Polyline) else not isinstance(stroke, Line)


def _is_brown(colour: Colour | None) -> bool:
    return colour is not None and CONTOUR_HUES[0] <= 360 * colorsys.rgb_to_hsv(*colour)[0] <= CONTOUR_HUES[1]


def _is_mark(stroke: Stroke, pen: float) -> bool:
    ring = isinstance(stroke, Circle) or (isinstance(stroke, Arc) and stroke.sweep > 200)
    return ring and getattr(stroke, "radius", 0.0) < MARK_RADIUS_PENS * pen


def _has_hill(network: Network, natural: Mask) -> bool:
    rings = [
        shapely.Polygon(edge)
        for edge, (source,), degrees in zip(network.edges, network.sources, network.end_degrees(), strict=True)
        if natural[source] and len(edge) > 3 and degrees[0] == 2 and (edge[0] == edge[-1]).all()
    ]
    if len(rings) < HILL_RINGS:
        return False
    inner = shapely.STRtree([shapely.Point(ring.exterior.coords[0]) for ring in rings]).query(rings, "contains")[1]
    return bool(np.bincount(inner, minlength=1).max() >= HILL_RINGS - 1)


def _strokes_at_nodes(network: Network) -> list[list[int]]:
    """A stroke that passes through a node is listed twice."""
    nodes: dict[bytes, list[int]] = {}
    for edge, (source,) in zip(network.edges, network.sources, strict=True):
        for end in edge[0], edge[-1]:
            nodes.setdefault(end.tobytes(), []).append(source)
    return list(nodes.values())


def _continues(network: Network, curved: Mask) -> Mask:
    found = np.zeros(len(curved), bool)
    for strokes in _strokes_at_nodes(network):
        if len(strokes) == 2 and curved[strokes].any():
            found[strokes] = True
    return found


def _only_crosses(network: Network, count: int) -> Mask:
    crossings, branches = np.zeros((2, count), int)
    for strokes in _strokes_at_nodes(network):
        for stroke in set(strokes):
            if strokes.count(stroke) == 2 and len(strokes) > 2:
                (branches if len(strokes) == 3 else crossings)[stroke] += 1
    return (crossings >= LEAST_CROSSINGS) & (crossings > CROSSINGS_PER_BRANCH * branches)
