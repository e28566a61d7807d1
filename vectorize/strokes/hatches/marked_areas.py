"""The areas that marks fill, whether walls close them or not.

Points on the marks and on the walls near them are triangulated. The small triangles that touch a mark are filled, and
so are the pockets that they and the walls enclose. The boundary thus follows a wall where there is one, and the ends of
the marks where there is none. A piece is what hangs together without crossing a wall.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask, offsets
from vectorize.core.groups import connect, members
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import Geometries, Spots, pairs_of, spots, unit
from vectorize.model import Entity, Hatch, Polyline
from vectorize.strokes.fit.polylines import fit_rings
from vectorize.strokes.hatches.delaunay import triangulate
from vectorize.strokes.hatches.hatch_ground import HatchGround

STEP_SPACINGS = 0.75  # between the points on a mark or a wall
WALL_REACH_SPACINGS = 3.0
SIDE_SPACINGS = 1.8  # the longest side of a triangle between marks
WALL_SIDE_SPACINGS = 1.25  # and of one between a mark and a wall
POCKET_SPACINGS = 2.0  # squared
LOST_LINE_SPACINGS = 2.5  # a pocket that is no wider than this is where one line has worn away
SPARSE_RATIO = 2.5  # of a piece's area to that which its marks would fill
MARGIN_SPACINGS = 0.25  # between the last mark and a boundary that is not drawn
SNAP_PX = 0.01
RING_STEP_PX, RING_SLACK_PX = 2.0, 0.25
FREE_SLACK_SPACINGS = 0.12  # for the fit of a boundary that is not drawn
WALLED_SHARE = 0.97
SPECK_WIDTHS = 3.0  # a narrower island is ink that ran together


@dataclass(frozen=True)
class MarkPoints:
    """Points on the marks. `way` is that of a line and 0 for a dot."""

    at: Spots
    owner: Ints
    spacing: Floats
    way: Spots

    def only(self, chosen: Mask) -> "MarkPoints":
        return MarkPoints(self.at[chosen], self.owner[chosen], self.spacing[chosen], self.way[chosen])


@dataclass(frozen=True)
class MarkedArea:
    polygon: shapely.Polygon
    marks: Ints
    walled: float
    """The share of its outer boundary that is drawn."""


@dataclass(frozen=True)
class Found:
    hatch: Hatch
    replaced: Ints
    """Items of the sheet."""
    marks: Sequence[Entity]
    """They lie on the ink that the hatch stands for, besides that of the items."""


class Mesh:
    """The triangulation. Side k of a triangle faces its corner k, and the marks' points come first."""

    def __init__(self, sheet: HatchGround, marks: MarkPoints, walls: Ints, clearance: float) -> None:
        """Points of the marks that are within `clearance` pixels of one of the `walls` are left out."""
        self._spacing = float(np.median(marks.spacing))
        lines = _prolonged(sheet, walls)
        point, item = sheet.touching(marks.at, clearance)
        clear = np.bincount(point[np.isin(item, walls)], minlength=len(marks.at)) == 0
        self.marks = marks = marks.only(clear)
        corners, sides = _wall_points(lines, marks.at, self._spacing)
        # All that is open to the outside reaches the frame, and so is large.
        points, margin = np.concatenate([marks.at, corners]), WALL_REACH_SPACINGS * self._spacing
        self._points, self._corners, self._beyond = triangulate(points, margin)
        self._sides = self._corners[:, [[1, 2], [2, 0], [0, 1]]]
        low, high = np.minimum(*self._sides.T).T, np.maximum(*self._sides.T).T
        self._on_wall = low >= len(marks.at)
        keys = np.sort(sides + len(marks.at)) @ (len(points) + 4, 1)
        self._on_wall[self._on_wall] = np.isin((low * (len(points) + 4) + high)[self._on_wall], keys)
        self._filled = self._fill() if len(marks.at) else np.zeros(len(self._corners), np.bool_)

    def _regions(self, chosen: Mask) -> Ints:
        """Labels that are equal for triangles that are alike in `chosen` and hang together."""
        triangle, side = np.nonzero(~self._on_wall & (self._beyond >= 0) & (chosen[self._beyond] == chosen[:, None]))
        return connect(len(chosen), triangle, self._beyond[triangle, side])

    def _fill(self) -> Mask:
        marks, corners, z = self.marks, self._corners, self._points[self._corners]
        on_mark, first = corners < len(marks.at), np.minimum(corners.min(axis=1), len(marks.at) - 1)
        longest = np.abs(z - np.roll(z, 1, axis=1)).max(axis=1) / marks.spacing[first]
        ruled = on_mark.any(axis=1) & (longest <= np.where(on_mark.all(axis=1), SIDE_SPACINGS, WALL_SIDE_SPACINGS))
        region = self._regions(ruled)
        areas = np.abs(((z[:, 1] - z[:, 0]) * (z[:, 2] - z[:, 0]).conj()).imag) / 2
        sizes = np.bincount(region, areas)
        mark = np.full(len(sizes), -1)  # any one that the region touches
        mark[region[on_mark.any(axis=1)]] = first[on_mark.any(axis=1)]
        triangle, side = np.nonzero(~self._on_wall & ruled[:, None])
        mark[region[self._beyond[triangle, side]]] = first[triangle]
        across = (z * marks.way[mark[region], None].conj()).imag
        low, high = np.full(len(sizes), np.inf), np.full(len(sizes), -np.inf)
        np.minimum.at(low, region, across.min(axis=1))
        np.maximum.at(high, region, across.max(axis=1))
        narrow = (marks.way[mark] != 0) & (high - low < LOST_LINE_SPACINGS * marks.spacing[mark])
        walled = np.bincount(region, self._on_wall.sum(axis=1)) > np.bincount(region) / 2
        pocket = (mark >= 0) & ((narrow & ~walled) | (sizes < POCKET_SPACINGS * marks.spacing[mark] ** 2))
        filled = ruled | pocket[region]
        # What one line leaves beside a wall, on its way out of the area, is no piece.
        piece = self._regions(filled)
        triangle, corner = np.nonzero(on_mark & filled[:, None])
        pieces = np.unique(piece[triangle] * (marks.owner.max() + 1) + marks.owner[corners[triangle, corner]])
        several = np.bincount(pieces // (marks.owner.max() + 1), minlength=piece.max() + 1) > 1
        open_ = np.bincount(piece, (~self._on_wall & ~filled[self._beyond]).any(axis=1)) > 0
        # Nor is a blank cell into which a line strays.
        held = np.zeros(len(marks.at), np.int64)
        held[corners[triangle, corner]] = piece[triangle] + 1
        earned = np.bincount(held, STEP_SPACINGS * marks.spacing**2, piece.max() + 2)[1:]
        bare = np.bincount(piece, areas) > SPARSE_RATIO * earned + self._spacing**2 / 2
        return filled & ((several | ~open_) & ~bare)[piece]

    def exposed(self) -> Mask:
        """For each point of the marks, whether it is on the boundary or outside."""
        return np.isin(np.arange(len(self.marks.at)), self._corners[~self._filled])

    def areas(self) -> list[MarkedArea]:
        """Pieces that share a mark, which runs through the wall between them, are one area."""
        marks, filled, corners = self.marks, self._filled, self._corners
        piece = self._regions(filled)
        triangle, corner = np.nonzero((corners < len(marks.at)) & filled[:, None])
        owner = marks.owner[corners[triangle, corner]]
        label = connect(len(piece) + owner.max(initial=0) + 1, piece[triangle], len(piece) + owner)
        label = np.where(filled, label[piece], -1)
        rim, side = np.nonzero(filled[:, None] & (label[self._beyond] != label[:, None]))
        ends, drawn = self._sides[rim, side], self._on_wall[rim, side]
        points = self._with_margin(ends[~drawn])
        found = []
        for each in members(label[rim]):
            edges = shapely.linestrings(pairs_of(points[ends[each]]).reshape(-1, 2, 2))
            whole = shapely.build_area(shapely.node(shapely.multilinestrings(edges)))
            mine = corners[triangle, corner][label[triangle] == label[rim[each[0]]]]
            for polygon in shapely.get_parts(whole):
                shapely.prepare(outer := polygon.exterior)
                inside = shapely.intersects_xy(polygon, marks.at[mine].real, marks.at[mine].imag)
                free = edges[~drawn[each]]
                free = free[shapely.dwithin(outer, shapely.centroid(free), SNAP_PX)]
                walled = 1 - shapely.length(free).sum() / outer.length
                found.append(MarkedArea(polygon, np.unique(marks.owner[mine[inside]]), walled))
        return found

    def _with_margin(self, free: Ints) -> Spots:
        """The points, with those on free sides moved out across their lines, so that these lie inside."""
        marks, points = self.marks, self._points.copy()
        outward = np.zeros(len(points), complex)
        np.add.at(outward, free, -1j * unit(points[free[:, 1:]] - points[free[:, :1]]))
        outward = unit(outward[: len(marks.at)])
        outward -= marks.way * (outward * marks.way.conj()).real
        points[: len(marks.at)] += MARGIN_SPACINGS * marks.spacing * outward
        return points


def _prolonged(sheet: HatchGround, walls: Ints) -> Geometries:
    """The walls, and a stub at each open end, so that a wall crosses what it only touches."""
    ends = sheet.ends[walls]
    tips = ends + sheet.widths[walls, None] * unit(ends - sheet.along(walls, np.array([0.01, 0.99])))
    free = np.ones((len(walls), 2), np.bool_)
    follows = (np.diff(walls) == 1) & (np.diff(sheet.source[walls]) == 0)
    free[1:, 0] = free[:-1, 1] = ~follows
    ends, tips = ends[free], tips[free]
    stubs = shapely.linestrings(pairs_of(np.column_stack([ends, tips])).reshape(-1, 2, 2))
    return np.concatenate([sheet.lines(walls), stubs])


def _wall_points(lines: Geometries, marks: Spots, spacing: float) -> tuple[Spots, Ints]:
    """Points along the walls near the marks, crossings included, and the pairs of them that a wall joins."""
    if not len(lines) or not len(marks):
        return np.empty(0, complex), np.empty((0, 2), np.int64)
    reach = WALL_REACH_SPACINGS * spacing
    window = (*(pairs_of(marks).min(axis=0) - reach), *(pairs_of(marks).max(axis=0) + reach))
    noded = shapely.union_all(shapely.clip_by_rect(lines, *window))
    points, owner = shapely.get_coordinates(
        shapely.get_parts(shapely.segmentize(noded, STEP_SPACINGS * spacing)), return_index=True
    )
    points, cells = np.round(points / SNAP_PX) * SNAP_PX, np.unique(np.round(marks / spacing)) * spacing
    near = np.bincount(close_pairs(spots(points), cells, reach)[0], minlength=len(points)) > 0
    first = np.flatnonzero(near[:-1] & near[1:] & (owner[:-1] == owner[1:]))
    corners, sides = np.unique(spots(points)[np.column_stack([first, first + 1])], return_inverse=True)
    return corners, sides.reshape(-1, 2)


def marks_on(sheet: HatchGround, items: Ints, spacings: Floats) -> MarkPoints:
    """Points from end to end of each of the items."""
    points, item = sheet.points_on(items, STEP_SPACINGS * spacings)
    return MarkPoints(points, items[item], spacings[item], sheet.ways[items[item]])


def fit_boundary(area: MarkedArea, spacing: float) -> tuple[Polyline, ...]:
    """The rings, with their arcs restored."""
    rings = shapely.segmentize(shapely.get_rings(area.polygon), RING_STEP_PX)
    points = [shapely.get_coordinates(ring)[:-1] for ring in rings]
    slack = RING_SLACK_PX if area.walled > WALLED_SHARE else max(RING_SLACK_PX, FREE_SLACK_SPACINGS * spacing)
    return tuple(fit_rings(np.concatenate(points), offsets(np.array([*map(len, points)])), slack, zone=0))


def without_specks(area: MarkedArea, width: float) -> MarkedArea:
    islands = [ring for ring in area.polygon.interiors if shapely.Polygon(ring).area > (SPECK_WIDTHS * width) ** 2]
    return replace(area, polygon=shapely.Polygon(area.polygon.exterior, islands))


def share_in(polygon: shapely.Geometry, points: Spots) -> Floats:
    """For each row of points."""
    shapely.prepare(polygon)
    return shapely.contains_xy(polygon, points.real, points.imag).mean(axis=1)
