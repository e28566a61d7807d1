"""The faces of a map's line work. Each ink has its own, which cover the sheet without overlap."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from vectorize.arrays import Points
from vectorize.geometry import as_tuples, flatten, outline_points
from vectorize.model import Area, Colour, Entity, Fill, Hatch, Stroke, Text
from vectorize.recognize.contours import may_be_borders
from vectorize.recognize.gaps import NEAR_PENS, bridges
from vectorize.recognize.noding import linestrings, node_paths, paths_of, runs_of

LAYER = "AREAS"
LEAST_PEN_PX = 1.5  # finer lines are placed no better than these
SLIVER_PENS = 1.0  # twice the area over the perimeter: so narrow a face shows no paper
TINTED_SHARE = 0.5  # of a face, for it to take the tint's colour
OUTLINED_SHARE = 0.5  # of a tint's edge that follows lines, for the rest to be a border too
LEAST_TINT_PENS = 3.0  # twice the area over the perimeter; less is misregistration or the shadow of a letter
LABEL_SEPARATOR = " "


def find_areas(entities: Sequence[Entity], pen: float) -> tuple[Area, ...]:
    """Ink by ink, and from the top of the sheet down."""
    pen = max(pen, LEAST_PEN_PX)
    inks: dict[Colour | None, list[Stroke]] = defaultdict(list)
    for entity in entities:
        if isinstance(entity, Stroke):
            inks[entity.colour].append(entity)
    fills = [entity for entity in entities if isinstance(entity, Fill)]
    tints = [fill for fill in fills if fill.kind == "tint"]
    texts = [entity for entity in entities if isinstance(entity, Text) and entity.text]
    patches = _array([filled_polygon(tint) for tint in tints])
    solids = _array([filled_polygon(fill) for fill in fills if fill.kind != "tint"])
    boxes = _array([shapely.Polygon(outline_points(text)) for text in texts])
    areas = []
    for colour in dict.fromkeys([None, *inks]):
        strokes = inks[colour]
        paths = [flatten(stroke) for stroke in strokes]
        strokes = [stroke for stroke, path in zip(strokes, paths, strict=True) if len(path) > 1]
        paths = [path for path in paths if len(path) > 1]
        if paths:
            paths = [path for path, kept in zip(paths, may_be_borders(strokes, paths, pen), strict=True) if kept]
        if colour is None:
            paths += _tint_borders(patches, paths, pen)
        faces = _faces(paths, solids, boxes, pen)
        layer = f"{strokes[0].layer.rpartition('_')[0]}_{LAYER}".lstrip("_") if strokes else LAYER
        for face, label, tint in zip(faces, _labels(faces, texts, boxes), _tints(faces, patches, tints), strict=True):
            rings = tuple(as_tuples(path[:-1]) for path in paths_of(shapely.get_rings(face)))
            areas.append(Area(rings, label, layer, tint))
    return tuple(areas)


def filled_polygon(fill: Fill | Hatch) -> Any:
    """A valid polygon or multipolygon; empty if the outer ring encloses nothing."""
    outer, *holes = (flatten(ring) for ring in fill.rings)
    if len(outer) < 4:
        return shapely.Polygon()
    polygon = shapely.Polygon(outer, [hole for hole in holes if len(hole) > 3])
    return polygon if polygon.is_valid else shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _array(geometries: list[Any]) -> Any:
    return np.array(geometries, dtype=object)


def _width(polygons: Any) -> Any:
    return 2 * shapely.area(polygons) / np.maximum(shapely.length(polygons), 1e-9)


def _tint_borders(patches: Any, paths: list[Points], pen: float) -> list[Points]:
    """The edges of tints where no line draws them, but not of a tint that lies across the lines, as a wood may."""
    reach = 0.8 * NEAR_PENS * pen  # so that the gaps which are left get closed
    lines = list(runs_of(paths)[0]) if paths else []
    tree, near = shapely.STRtree(lines), shapely.STRtree(patches)
    found: dict[int, Any] = {}
    for index in np.argsort(-shapely.area(patches), kind="stable").tolist():
        patch = patches[index]
        if _width(patch) < LEAST_TINT_PENS * pen:
            continue
        rings = shapely.get_rings(shapely.get_parts(patch))
        rings = rings[_width(shapely.polygons(rings)) >= LEAST_TINT_PENS * pen]
        if not len(rings):
            continue
        loose = _away_from(runs_of(paths_of(rings))[0], tree, reach)
        outlined = shapely.length(loose).sum() < (1 - OUTLINED_SHARE) * shapely.length(rings).sum()
        if outlined or not len(tree.query(shapely.buffer(patch, -reach), "intersects")):
            earlier = [found[other] for other in near.query(patch, "dwithin", reach).tolist() if other in found]
            found[index] = _away_from(loose, shapely.STRtree(np.concatenate(earlier)), reach) if earlier else loose
    return [path for edges in found.values() for path in paths_of(edges)]


def _away_from(lines: Any, others: shapely.STRtree, reach: float) -> Any:
    """The parts of the lines that are further than `reach` from all others."""
    line, other = others.query(lines, "dwithin", reach)
    lines = lines.copy()
    if len(line):
        touched, slot = np.unique(line, return_inverse=True)
        near = shapely.multilinestrings(others.geometries[other], indices=slot)
        lines[touched] = shapely.difference(lines[touched], shapely.buffer(near, reach, quad_segs=2))
    parts = shapely.get_parts(lines)
    return parts[shapely.length(parts) > 0]


def _faces(paths: list[Points], solids: Any, labels: Any, pen: float) -> Any:
    network = node_paths(paths)
    if network.edges and (closing := bridges(network, solids, labels, pen)):
        network = node_paths([*network.edges, *closing])
    faces = _without_slivers(shapely.get_parts(shapely.polygonize(linestrings(network.edges))), pen)
    left, top = shapely.bounds(faces).reshape(-1, 4).T[:2]
    return shapely.normalize(faces[np.lexsort((left, top))])


def _without_slivers(faces: Any, pen: float) -> Any:
    """Each goes to the neighbour with which it shares most of its border. One with no neighbour is dropped."""
    sliver = _width(faces) < SLIVER_PENS * pen
    thin = np.flatnonzero(sliver)
    a, b = shapely.STRtree(faces).query(faces[thin], "touches")
    a = thin[a]
    rims = shapely.boundary(faces)
    shared = shapely.length(shapely.intersection(rims[a], rims[b]))
    order = np.argsort(-shared, kind="stable")
    pairs = np.column_stack([a, b])[order[shared[order] > 0]].tolist()
    host = np.where(sliver, -1, np.arange(len(faces)))
    while pending := [(a, b) for a, b in pairs if host[a] < 0 <= host[b]]:
        for a, b in reversed(pending):  # the longest border is the last word
            host[a] = host[b]
    faces = faces.copy()
    for index in np.unique(host[sliver & (host >= 0)]).tolist():
        faces[index] = shapely.union_all(faces[host == index])
    return shapely.get_parts(faces[~sliver])


def _labels(faces: Any, texts: list[Text], boxes: Any) -> list[str]:
    """The texts whose middle is in each face, from the top down."""
    middles = shapely.centroid(boxes)
    order = np.lexsort((shapely.get_x(middles), shapely.get_y(middles)))
    found: list[list[str]] = [[] for _ in faces]
    face, rank = shapely.STRtree(middles[order]).query(faces, "contains")
    for place, index in sorted(zip(rank.tolist(), face.tolist(), strict=True)):
        found[index].append(texts[order[place]].text)
    return [LABEL_SEPARATOR.join(words) for words in found]


def _tints(faces: Any, patches: Any, tints: list[Fill]) -> list[Colour | None]:
    """The colour that covers most of each face, if one does."""
    covered: list[dict[Colour | None, float]] = [defaultdict(float) for _ in faces]
    for patch, face in shapely.STRtree(faces).query(patches, "intersects").T.tolist():
        near = shapely.clip_by_rect(patches[patch], *faces[face].bounds)  # far quicker on a tint as large as the sheet
        near = near if near.is_valid else patches[patch]
        covered[face][tints[patch].colour] += shapely.intersection(faces[face], near).area / faces[face].area
    return [next((colour for colour, share in shares.items() if share > TINTED_SHARE), None) for shares in covered]
