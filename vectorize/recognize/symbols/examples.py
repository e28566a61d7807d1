"""A symbol's definition from a cropped picture of it."""

from collections.abc import Sequence

import numpy as np
import shapely

from vectorize.errors import InputError
from vectorize.geometry.boxes import box_of
from vectorize.geometry.cutting import piece
from vectorize.geometry.plane import NOTHING, Pose, path_of
from vectorize.ink.stage import separate_inks
from vectorize.linework.table import Linework
from vectorize.model import Fill, Line, Stroke, SymbolDefinition
from vectorize.options import Options
from vectorize.raster.rasters import ArrayRaster, Raster
from vectorize.recognize.symbols.blocks import plain
from vectorize.recognize.symbols.own import MOST_PARTS, is_searchable
from vectorize.strokes.stage import trace_graphics

MARGIN_SHARE = 0.5  # of the crop's size: paper added round it, so that it is traced as it would be on a sheet
EDGE_PENS = 1.0  # a stroke that ends this near the crop's edge was cut by it
MAJOR_SHARE = 0.7  # of the largest group's size: a separate group that is smaller may be a label
PLATE_SHARE = 0.4  # the same for a single stroke
LETTER_SHARE = 0.3  # a smaller group of several strokes is a letter, which stays on the sheet as text
NEAR_SHARE = 0.25  # of the symbol's size: the gap over which a lone small stroke still belongs to it
PAPER_QUANTILE = 0.75  # of the levels round the crop's edge
LEAST_BAR_PENS = 4.0
BROADSIDE_COSINE = 0.7  # between a bar and the way to the symbol, at most
Parts = list[Stroke | Fill]


def define_by_example(name: str, raster: Raster) -> SymbolDefinition:
    """The strokes of the crop about their centre, without the wires that leave it, its label and its neighbours."""
    pixels = raster.rows(0, raster.height)
    margin = round(MARGIN_SHARE * max(raster.width, raster.height))
    rim = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    padded = np.empty((raster.height + 2 * margin, raster.width + 2 * margin, *pixels.shape[2:]), np.uint8)
    padded[:] = np.quantile(rim, PAPER_QUANTILE, axis=0, method="higher")
    padded[margin : margin + raster.height, margin : margin + raster.width] = pixels
    inks = separate_inks(ArrayRaster(padded, raster.mode), Options(colors=1)).inks
    entities = [e for ink in inks for e in trace_graphics(ink, None, Options()).entities]
    parts: Parts = [entity for entity in entities if isinstance(entity, Stroke | Fill)]
    pen, frame = inks[0].pen, shapely.box(margin, margin, margin + raster.width, margin + raster.height).exterior
    parts = _symbol_parts(parts, frame, pen) if parts else []
    if not is_searchable(parts):
        raise InputError("shows too much for one symbol" if len(parts) > MOST_PARTS else "shows no symbol")
    left, top, right, bottom = box_of(np.concatenate([path_of(part) for part in parts]))
    centred = Pose(-complex(left + right, top + bottom) / 2, 1)
    return SymbolDefinition(name, tuple(plain(centred.place(part)) for part in parts))


def _shapes(parts: Sequence[Stroke | Fill]) -> np.ndarray:
    return Linework(parts, 1.0).lines


def _symbol_parts(parts: Parts, frame: shapely.Geometry, pen: float) -> Parts:
    """A wire is a line with a loose end at the crop's edge. Only what it draws within the symbol is kept."""
    shapes, edge = _shapes(parts), EDGE_PENS * pen + 1
    loose = np.zeros(len(parts), int)
    for i, part in enumerate(parts):
        if isinstance(part, Line):
            ends = shapely.points([part.start, part.end])
            free = shapely.dwithin(ends[:, None], shapes, pen).sum(axis=1) == 1
            loose[i] = (free & shapely.dwithin(ends, frame, edge + max(part.pattern[1::2], default=0.0))).sum()
    on_edge = shapely.within(shapes, frame.buffer(edge + pen))
    inner = (loose == 0) & ~on_edge
    tight = not inner.any() or shapely.dwithin(shapes[inner], frame, edge).any()
    # In a tight crop a plate too has both ends at the edge, but it does not run through the symbol.
    through = shapely.intersects(shapes, shapely.convex_hull(shapely.union_all(shapes[inner])).buffer(-pen))
    chosen = ((loose == 0) | ((loose == 2) & ~through)) & (~on_edge | tight)
    kept = _main_groups([parts[i] for i in np.flatnonzero(chosen)], frame, pen)
    hull = shapely.convex_hull(shapely.union_all(_shapes(kept))) if kept else NOTHING
    for i in np.flatnonzero((loose > 0) & ~chosen & shapely.intersects(shapes, hull.buffer(-pen))).tolist():
        wire, inside = parts[i], shapes[i].intersection(hull)
        if isinstance(wire, Line) and inside.length > LEAST_BAR_PENS * pen:
            along = shapely.line_locate_point(shapes[i], shapely.points(shapely.get_coordinates(inside)))
            kept.append(piece(wire, along.min(), along.max()))
    return kept


def _main_groups(parts: Parts, frame: shapely.Geometry, pen: float) -> Parts:
    """The large groups of touching strokes, and the small ones that lie among them or are bars close by."""
    if not parts:
        return []
    shapes = _shapes(parts)
    groups = shapely.get_parts(shapely.union_all(shapely.buffer(shapes, pen, quad_segs=2)))
    members = shapely.intersects(groups[:, None], shapes)
    sizes = 2 * shapely.minimum_bounding_radius(groups)
    main = int(sizes.argmax())
    # A neighbour that the crop cuts stays near its edge.
    inner = shapely.distance(shapely.centroid(groups), frame) > 0.5 * sizes
    clear = ~shapely.intersects(groups, frame) | inner | shapely.intersects(groups[main], frame)
    bars = np.array(
        [all(isinstance(parts[i], Line) for i in np.flatnonzero(row)) and row.sum() == 1 for row in members]
    )
    kept = clear & (sizes >= np.where(members.sum(axis=1) > 1, MAJOR_SHARE, PLATE_SHARE) * sizes[main])
    kept[main] = True
    for _ in range(3):  # the bars of an earth follow one another
        hull = shapely.convex_hull(shapely.union_all(groups[kept]))
        kept |= shapely.contains(hull, shapely.centroid(groups))
        close = shapely.dwithin(hull, groups, NEAR_SHARE * sizes[main])
        kept |= bars & clear & (sizes > LEAST_BAR_PENS * pen) & close & _abreast(groups, hull)
    kept &= (sizes >= LETTER_SHARE * sizes[main]) | (members.sum(axis=1) < 3)
    return [part for part, chosen in zip(parts, members[kept].any(axis=0), strict=True) if chosen]


def _abreast(bars: np.ndarray, hull: shapely.Geometry) -> np.ndarray:
    """Whether each bar lies broadside to the symbol, unlike a dash of a wire, which points at it."""
    aside = shapely.distance(shapely.centroid(bars), hull) - shapely.distance(bars, hull)
    return aside < BROADSIDE_COSINE * shapely.minimum_bounding_radius(bars)
