"""The faces of a map's line work. Each ink has its own, which cover the sheet without overlap."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Mask
from vectorize.core.groups import members
from vectorize.geometry.plane import Spots, filled_polygon, pairs_of, spots
from vectorize.linework.noding import SNAP_PX, node_paths
from vectorize.linework.paths import Paths
from vectorize.linework.table import Linework
from vectorize.linework.writing import Writing
from vectorize.model import Area, Colour, Contour, Entity, Fill, Text
from vectorize.recognize.maps.borders_or_contours import may_be_borders, strokes_by_ink
from vectorize.recognize.maps.closing import AHEAD_PENS, LEAST_PEN_PX, NEAR_PENS, bridges
from vectorize.recognize.maps.names import lot_numbers, name_areas

LAYER = "AREAS"
CLOSING_ROUNDS = 2  # the stem of a broken T reaches the bar once that is bridged
SLIVER_PENS = 1.0  # twice the area over the perimeter: so narrow a face shows no paper
SCRAP_PENS = 3.5  # the same, for a face that stands alone or is partly guessed: a letter's bowl, a stray bridge
GUESSED_WEIGHT = 10.0  # a guessed border is given up before a drawn one this many times as long
MOST_CORNERS = 6  # of a small face that stands alone and is a building all the same
GUESSED_SHARE = 0.1  # of a face's border
LETTERED_SHARE = 0.5  # of a tint's ring that lies under labels, for it to be only their shadow
NEAR_RIM_PX = 1.5
MARGIN_SHARE = 0.5  # a face with more of the sheet's edge is the paper round the map
MOST_LABELS = 6  # times a label's area: a larger ring is no shadow of it
TINTED_SHARE = 0.5  # of a face, for it to take the tint's colour


def find_areas(entities: Sequence[Entity], pen: float, size: tuple[int, int] | None = None) -> tuple[Area, ...]:
    """The faces that the `entities` enclose: ink by ink, and from the top of the sheet down. `pen` is in pixels.

    Given the sheet's width and height as `size`, its edge closes the faces that it cuts.
    """
    pen = max(pen, LEAST_PEN_PX)
    inks = strokes_by_ink(entities)
    fills = [entity for entity in entities if isinstance(entity, Fill)]
    tints = [fill for fill in fills if fill.kind == "tint"]
    writing = Writing([entity for entity in entities if isinstance(entity, Text) and entity.text])
    contours = Linework([entity for entity in entities if isinstance(entity, Contour)], pen)
    heights = (
        set(contours.touching(spots(writing.middles), writing.heights / 2).asked.tolist()) if len(contours) else ()
    )
    names = Writing([text for n, text in enumerate(writing.texts) if n not in heights or not text.text.isdigit()])
    patches = _array([filled_polygon(tint) for tint in tints])
    solids = _array([filled_polygon(fill) for fill in fills if fill.kind != "tint"])
    areas = []
    for colour in dict.fromkeys([None, *inks]):
        strokes = inks[colour]
        work = Linework(strokes, pen)
        borders = may_be_borders(work, strokes, pen) if strokes else np.zeros(0, np.bool_)
        paths = [*compress(work, borders)]
        edges = _tint_borders(patches, paths, writing.areas, pen) if colour is None else []
        rim = _rim(paths + edges, size, pen) if size and colour is None else []
        faces = _faces(paths + rim, edges, solids, writing.areas, pen)
        faces = faces[~_are_margins(faces, rim[0])] if rim else faces
        if colour is None and (lots := lot_numbers(names)) and any(stroke.pattern for stroke in strokes):
            unbroken = [*compress(work, borders & [not stroke.pattern for stroke in strokes])]
            faces = _whole_lots(faces, _faces(unbroken, [], solids, writing.areas, pen), lots)
        layer = f"{strokes[0].layer.rpartition('_')[0]}_{LAYER}".lstrip("_") if strokes else LAYER
        for face, label, tint in zip(faces, name_areas(faces, names), _tints(faces, patches, tints), strict=True):
            rings = tuple(tuple(ring.coords[:-1]) for ring in shapely.get_rings(face))
            areas.append(Area(rings, label, layer, tint))
    return tuple(areas)


def bare_faces(borders: list[Spots], size: tuple[int, int], pen: float) -> Any:
    """The polygons between the `borders` and the edge of a sheet of this `size`, whatever lies on them."""
    return _faces(borders + _rim(borders, size, pen), [], _array([]), _array([]), pen)


def _array(geometries: list[Any]) -> Any:
    return np.array(geometries, dtype=object)


def _rim(borders: list[Spots], size: tuple[int, int], pen: float) -> list[Spots]:
    """The sheet's edge, if borders run off it."""
    ends = pairs_of(Paths.of(borders).ends.ravel())
    cut = np.count_nonzero(np.minimum(ends, size - ends).min(axis=1, initial=np.inf) < NEAR_PENS * pen)
    return [spots(shapely.get_coordinates(shapely.box(0, 0, *size)))] if cut > 1 else []


def _are_margins(faces: Any, rim: Spots) -> Mask:
    inland = shapely.Polygon(pairs_of(rim)).buffer(-NEAR_RIM_PX, join_style="mitre")
    outside = shapely.length(shapely.difference(shapely.get_exterior_ring(faces), inland))
    return np.asarray(outside > MARGIN_SHARE * inland.length)


def _whole_lots(faces: Any, plots: Any, numbers: list[Any]) -> Any:
    """Easements are dashed, and divide no lot. `plots` are the faces of the solid lines, and `numbers` points."""
    lots = plots[np.bincount(shapely.STRtree(plots).query(numbers, "within")[1], minlength=len(plots)) == 1]
    lot, face = shapely.STRtree(shapely.point_on_surface(faces)).query(lots, "contains")
    faces, kept = faces.copy(), np.ones(len(faces), np.bool_)
    for own in (np.sort(face[group]) for group in members(lot)):
        faces[own[0]], kept[own[1:]] = shapely.union_all(faces[own]), False
    return shapely.get_parts(faces[kept])


def _width(polygons: Any) -> Any:
    return 2 * shapely.area(polygons) / np.maximum(shapely.length(polygons), 1e-9)


def _tint_borders(patches: Any, paths: list[Spots], labels: Any, pen: float) -> list[Spots]:
    """The edges of tints where no line draws them, but not of a tint that lies across the lines, as a wood may."""
    if not len(patches):
        return []
    reach = 0.8 * NEAR_PENS * pen  # so that the gaps which are left get closed
    tree, near = shapely.STRtree(Paths.of(paths).runs[0]), shapely.STRtree(patches)
    everything = shapely.geometrycollections(np.concatenate([patches, tree.geometries]))
    inland = shapely.buffer(shapely.envelope(everything), -reach)  # where the sheet cuts a tint, no line is expected
    parts, of_part = shapely.get_parts(patches, return_index=True)
    every, of_ring = shapely.get_rings(parts, return_index=True)
    insides, owner = shapely.polygons(every), of_part[of_ring]
    real = np.flatnonzero((_width(insides) >= SCRAP_PENS * pen) & (_width(patches) >= SCRAP_PENS * pen)[owner])
    real = real[~_are_lettered(insides[real], labels, reach)]
    found: dict[int, Any] = {}
    for own in sorted(members(owner[real]), key=lambda own: -patches[owner[real[own[0]]]].area):
        index, rings = int(owner[real[own[0]]]), every[real[own]]
        patch = patches[index]
        loose = _away_from(Paths.from_lines(rings).runs[0], tree, reach)
        followed = shapely.length(rings).sum() - shapely.length(loose).sum()
        outlined = followed > shapely.length(shapely.intersection(loose, inland)).sum()
        if outlined or not len(tree.query(shapely.buffer(patch, -reach), "intersects")):
            earlier = [found[other] for other in near.query(patch, "dwithin", reach).tolist() if other in found]
            found[index] = _away_from(loose, shapely.STRtree(np.concatenate(earlier)), reach) if earlier else loose
    parts = shapely.get_parts(_array([edge for edges in found.values() for edge in edges]))
    edges = node_paths(Paths.from_lines(parts[shapely.length(parts) > 0])).merged().edges
    return [*compress(edges, edges.lengths > AHEAD_PENS * pen)]


def _are_lettered(polygons: Any, labels: Any, reach: float) -> Mask:
    """Which lie mostly within `reach` of the labels."""
    lettering = shapely.buffer(labels, reach, quad_segs=1)
    polygon, label = shapely.STRtree(lettering).query(polygons)
    areas = shapely.area(polygons)
    possible = areas[polygon] < MOST_LABELS * shapely.area(lettering)[label]
    polygon, label = polygon[possible], label[possible]
    shared = shapely.area(shapely.intersection(polygons[polygon], lettering[label]))
    return np.asarray(np.bincount(polygon, shared, len(polygons)) > LETTERED_SHARE * areas)


def _away_from(lines: Any, others: shapely.STRtree, reach: float) -> Any:
    """What is left of each line further than `reach` from all others."""
    line, other = others.query(lines, "dwithin", reach)
    lines = lines.copy()
    if len(line):
        touched, slot = np.unique(line, return_inverse=True)
        near = shapely.geometrycollections(others.geometries[other], indices=slot)
        lines[touched] = shapely.difference(lines[touched], shapely.buffer(near, reach, quad_segs=2))
    return lines


def _faces(drawn: list[Spots], tint_edges: list[Spots], solids: Any, labels: Any, pen: float) -> Any:
    graph = node_paths(Paths.of(drawn + tint_edges)).merged()
    closing: list[Spots] = []
    for _ in range(CLOSING_ROUNDS):
        if not (found := bridges(graph, solids, labels, pen)):
            break
        graph, closing = node_paths(Paths.of([*graph.edges, *found])).merged(), closing + found
    faces = shapely.get_parts(shapely.polygonize(graph.edges.lines))
    faces = _without_slivers(faces, shapely.STRtree(Paths.of(tint_edges + closing).runs[0]), labels, pen)
    left, top = shapely.bounds(faces).reshape(-1, 4).T[:2]
    return shapely.normalize(faces[np.lexsort((left, top))])


def _length_along(lines: Any, others: shapely.STRtree) -> Floats:
    return shapely.length(lines) - shapely.length(_away_from(lines, others, SNAP_PX))


def _are_slivers(faces: Any, guessed: shapely.STRtree, labels: Any, pen: float) -> Mask:
    widths = _width(faces) / pen
    sliver, small = widths < SLIVER_PENS, np.flatnonzero((widths < SCRAP_PENS) | _are_lettered(faces, labels, pen))
    rims = shapely.get_exterior_ring(faces[small])
    sliver[small] |= _length_along(rims, guessed) > GUESSED_SHARE * shapely.length(rims)
    neighbours = np.bincount(shapely.STRtree(faces).query(rims, "intersects")[0], minlength=len(small)) - 1
    sliver[small] |= (
        (neighbours <= 1) & (widths[small] < SCRAP_PENS) & (shapely.get_num_coordinates(rims) > MOST_CORNERS + 1)
    )
    return sliver


def _without_slivers(faces: Any, guessed: shapely.STRtree, labels: Any, pen: float) -> Any:
    """Each goes to the neighbour beyond its longest border, a guessed border first. That may be the outside."""
    sliver = _are_slivers(faces, guessed, labels, pen)
    thin = np.flatnonzero(sliver)
    a, b = shapely.STRtree(faces).query(faces[thin], "touches")
    a = thin[a]
    rims = shapely.boundary(faces)
    borders = shapely.intersection(rims[a], rims[b])
    weak = _length_along(borders, guessed)
    outside = np.zeros(len(faces))
    outside[thin] = _length_along(rims[thin], guessed) - np.bincount(a, weak, len(faces))[thin]
    claim = np.where(outside[a] > weak + pen, 0, shapely.length(borders) + GUESSED_WEIGHT * weak)
    order = np.argsort(-claim, kind="stable")
    pairs = np.column_stack([a, b])[order[claim[order] > 0]].tolist()
    host = np.where(sliver, -1, np.arange(len(faces)))
    while pending := [(a, b) for a, b in pairs if host[a] < 0 <= host[b]]:
        for a, b in reversed(pending):  # the longest border is the last word
            host[a] = host[b]
    faces = faces.copy()
    for index in np.unique(host[sliver & (host >= 0)]).tolist():
        faces[index] = shapely.union_all(faces[host == index])
    return shapely.get_parts(faces[~sliver])


def _tints(faces: Any, patches: Any, tints: list[Fill]) -> list[Colour | None]:
    """The colour that covers most of each face, if one does."""
    covered: list[dict[Colour | None, float]] = [defaultdict(float) for _ in faces]
    for patch, face in shapely.STRtree(faces).query(patches, "intersects").T.tolist():
        near = shapely.clip_by_rect(patches[patch], *faces[face].bounds)  # far quicker on a tint as large as the sheet
        near = near if near.is_valid else patches[patch]
        covered[face][tints[patch].colour] += shapely.intersection(faces[face], near).area / faces[face].area
    return [next((colour for colour, share in shares.items() if share > TINTED_SHARE), None) for shares in covered]
