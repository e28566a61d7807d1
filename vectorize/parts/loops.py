"""The outer boundary of each connected figure in a drawing's strokes.

Strokes are joined where one ends on another, and not where they only cross, so a centre line ties nothing together.
"""

import cmath
import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import scipy  # loads its subpackages on first use
import shapely

from vectorize.core.groups import connect
from vectorize.geometry.entities import as_tuples, flatten
from vectorize.model import Point, Polyline

TOUCH_PX = 0.6  # ends this close to a stroke, or to each other, meet
GAP_PENS = 2.0  # two free ends this close were meant to
OVERRUN_PENS = 6.0  # strokes that cross this near their free ends make a corner
HEADING_PX = 3.0  # along an edge, to where its direction is taken: tangent edges have parted by then


@dataclass(frozen=True)
class LoopStretch:
    """A stretch of one segment of a stroke, from node to node."""

    start: Point
    end: Point
    turn: float
    """Radians, counter-clockwise as seen."""
    stroke: int
    segment: int
    of_circle: bool

    def reversed(self) -> "LoopStretch":
        return replace(self, start=self.end, end=self.start, turn=-self.turn)

    def as_polyline(self) -> Polyline:
        return Polyline((self.start, self.end), (math.tan(self.turn / 4), 0.0))

    def heading(self) -> float:
        chord = complex(*self.end) - complex(*self.start)
        return (cmath.phase(chord) + self.turn / 2 * (1 - min(HEADING_PX / abs(chord), 1) / 2)) % (2 * math.pi)


@dataclass(frozen=True)
class Loop:
    outline: Polyline
    edges: tuple[LoopStretch, ...]
    divided: bool
    """Strokes run across it."""


def cut_into_edges(strokes: list[Polyline], pen: float) -> list[LoopStretch]:
    """Edges that meet have the very same point."""
    whole = [
        LoopStretch(start, end, 4 * math.atan(bulge), i, j, line.bulges == (1.0, 1.0))
        for i, line in enumerate(strokes)
        for j, (start, end, bulge) in enumerate(
            zip(line.points, line.points[1:] + line.points[:1] * line.closed, line.bulges, strict=False)
        )
        if start != end
    ]
    if not whole:
        return []
    paths = np.array([shapely.LineString(flatten(edge.as_polyline(), 0.02)) for edge in whole])
    tree = shapely.STRtree(paths)
    ends = np.array([(edge.start, edge.end) for edge in whole]).reshape(-1, 2)
    touched = np.bincount(tree.query(shapely.points(ends), "dwithin", TOUCH_PX)[0], minlength=len(ends))
    free = np.flatnonzero(touched == 1)
    points = np.vstack([ends, _overrun_corners(paths[free // 2], ends[free], pen)])
    gaps = free[scipy.spatial.KDTree(ends[free]).query_pairs(GAP_PENS * pen, output_type="ndarray")]
    gaps = gaps[~shapely.intersects(paths[gaps[:, 0] // 2], paths[gaps[:, 1] // 2])]
    labels = connect(
        len(points), *np.vstack([scipy.spatial.KDTree(points).query_pairs(TOUCH_PX, output_type="ndarray"), gaps]).T
    )
    nodes = as_tuples(points[np.unique(labels, return_index=True)[1]][labels])
    spots = shapely.points(points)
    spot, on = tree.query(spots, "dwithin", TOUCH_PX)
    stops: dict[int, dict[Point, float]] = defaultdict(dict)
    shares = shapely.line_locate_point(paths[on], spots[spot], normalized=True)
    for i, j, share in zip(spot.tolist(), on.tolist(), shares.tolist(), strict=True):
        if nodes[i] not in (nodes[2 * j], nodes[2 * j + 1]):
            stops[j][nodes[i]] = share
    edges = []
    for j, edge in enumerate(whole):
        along = [(nodes[2 * j], 0.0), *sorted(stops[j].items(), key=lambda stop: stop[1]), (nodes[2 * j + 1], 1.0)]
        edges += [
            replace(edge, start=start, end=end, turn=edge.turn * (high - low))
            for (start, low), (end, high) in zip(along, along[1:], strict=False)
            if start != end
        ]
    return edges


def _overrun_corners(paths: np.ndarray, tips: np.ndarray, pen: float) -> np.ndarray:
    """`tips` are free ends, each of its path."""
    a, b = scipy.spatial.KDTree(tips).query_pairs(2 * OVERRUN_PENS * pen, output_type="ndarray").T
    points, pair = shapely.get_coordinates(shapely.intersection(paths[a], paths[b]), return_index=True)
    overrun = np.maximum(np.hypot(*(points - tips[a[pair]]).T), np.hypot(*(points - tips[b[pair]]).T))
    return points[overrun <= OVERRUN_PENS * pen]


def free_ends(edges: list[LoopStretch]) -> set[Point]:
    return {node for node, count in Counter(p for e in edges for p in (e.start, e.end)).items() if count == 1}


def outer_loops(edges: list[LoopStretch]) -> list[Loop]:
    # An edge with one face on both sides bounds nothing: it dangles, or it ties two figures together.
    face_of = {edge: i for i, face in enumerate(_faces(edges)) for edge in face}
    edges = [edge for edge in edges if face_of[edge] != face_of[edge.reversed()]]
    degrees = Counter(point for edge in edges for point in (edge.start, edge.end))
    loops = []
    for face in _faces(edges):
        outline = _as_outline(face)
        points = flatten(outline)
        if len(points) > 3 and not shapely.LinearRing(points).is_ccw:
            area = shapely.Polygon(points)
            if math.isclose(shapely.make_valid(area).area, area.area, rel_tol=0.01):  # it does not cross itself
                loops.append(Loop(outline, tuple(face), any(degrees[edge.start] > 2 for edge in face)))
    return loops


def _faces(edges: list[LoopStretch]) -> list[list[LoopStretch]]:
    leaving = defaultdict(list)
    for edge in [*edges, *map(LoopStretch.reversed, edges)]:
        leaving[edge.start].append(edge)
    following: dict[LoopStretch, LoopStretch] = {}
    for around in leaving.values():
        around.sort(key=LoopStretch.heading)
        following |= {edge.reversed(): around[i - 1] for i, edge in enumerate(around)}
    faces = []
    for edge in list(following):
        face = []
        while edge in following:
            face.append(edge)
            edge = following.pop(edge)
        faces += [face] if face else []
    return faces


def _as_outline(face: list[LoopStretch]) -> Polyline:
    """With each segment whole again."""
    mixed = len({edge.stroke for edge in face}) > 1

    def source(edge: LoopStretch) -> tuple[int, int]:
        return edge.stroke, 0 if edge.of_circle and mixed else edge.segment

    first = next((i for i, edge in enumerate(face) if source(edge) != source(face[i - 1])), 0)
    runs = [list(run) for _, run in groupby(face[first:] + face[:first], source)]
    bulges = (math.tan(sum(edge.turn for edge in run) / 4) for run in runs)
    return Polyline(tuple(run[0].start for run in runs), tuple(bulges), closed=True)
