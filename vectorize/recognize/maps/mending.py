"""Join the pieces of a map's contours and streams, across faint places and under what is printed over them."""

import math
from collections.abc import Container, Sequence
from typing import Any

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Mask, Points
from vectorize.core.groups import pair_off
from vectorize.geometry.entities import as_tuples, outline_points, style_of
from vectorize.geometry.plane import filled_polygon, pairs_of
from vectorize.linework.chains import across, chains
from vectorize.linework.gaps import Gaps, Tips
from vectorize.linework.graph import Graph
from vectorize.linework.paths import Paths
from vectorize.linework.table import Linework
from vectorize.model import Arc, Colour, Entity, Fill, Line, Spline, Stroke, Text
from vectorize.recognize.maps.borders_or_contours import find_curved, is_contour_ink, strokes_by_ink
from vectorize.recognize.maps.closing import COVERED_PENS, LEAST_PEN_PX, NEAR_PENS, find_tips

BARE_PENS = 5.0  # of a gap may be blank paper; the rest must be hidden
HALO_PENS = 1.5  # round other ink, in which a line's colour cannot be told
FRINGE_PENS = 0.75
SHARPEST_TURN = math.radians(45)  # between a tip and its bridge
SHARPEST_NEAR_TURN = math.radians(75)  # the same within NEAR_PENS: thin lines break at the bottom of a gully
CORNER_TURN = math.radians(55)
SIDESTEP_PENS, SIDESTEP_SHARE = 1.7, 0.06  # how far two tips may lie off one arc: a base, and a share of the gap
GAPS_PER_LENGTH = 2.0  # two pieces are together this much longer than their gap, or they are dashes
ARC_SPAN_DEGREES = 45.0  # one cubic follows this much of a circle to 4 millionths of its radius
SAMPLES = 12  # along a bridge or a fringe
Bridges = dict[tuple[int, int], Points]
"""The four control points that lead from one end to another, in both directions."""


def mend_contours(
    entities: Sequence[Entity], pen: float, colours: Container[Colour | None] | None = None, *, cornered: bool = False
) -> list[Entity]:
    """In each coloured ink that is mostly curves, pieces that continue one another become one spline.

    In other inks a gap may be meant, so only free curves are joined, and only where the gap is hidden.
    `pen` is in pixels. If `colours` are given, the other inks are left alone. If `cornered`, free curves that meet in
    a corner stay two, as on a drawing.
    """
    pen = max(pen, LEAST_PEN_PX)
    inks = strokes_by_ink(entities)
    paths = {colour: Linework(strokes, pen) for colour, strokes in inks.items()}
    covers = [
        filled_polygon(entity) if isinstance(entity, Fill) else shapely.Polygon(outline_points(entity))
        for entity in entities
        if isinstance(entity, Text) or (isinstance(entity, Fill) and entity.kind != "tint")
    ]
    replaced: dict[int, Spline | None] = {}
    for colour, strokes in inks.items():
        if colours is not None and colour not in colours:
            continue
        curved, mostly_curved = find_curved(paths[colour], pen)
        natural = colour is not None and mostly_curved
        lines = np.concatenate([np.empty(0, object), *(paths[other].runs[0] for other in inks if other != colour)])
        fringe = np.zeros(len(strokes), bool)
        if is_contour_ink(paths[colour], strokes):
            fringe = _are_fringes(paths[colour], lines, pen)
        replaced |= dict.fromkeys(id(strokes[index]) for index in np.flatnonzero(fringe))
        loose = [
            (stroke, path)
            for stroke, path, fit in zip(strokes, paths[colour], ~fringe & (curved | natural), strict=True)
            if fit and isinstance(stroke, Line | Arc | Spline if natural else Spline)
            if not stroke.pattern and (path[0] != path[-1]).any()
        ]
        if loose:
            own, owner = paths[colour].runs
            others = np.concatenate([np.array(covers, object), lines])
            pieces, carriers = zip(*loose, strict=True)
            graph = Graph.of(Paths.of(carriers))
            tips = find_tips(graph, pen)
            bridges = _bridges(tips, own[~fringe[owner]], others, pen, (BARE_PENS if natural else HALO_PENS) * pen)
            replaced |= _mended(pieces, graph, bridges, CORNER_TURN if cornered and not natural else math.inf)
    return [kept for entity in entities if (kept := replaced.get(id(entity), entity)) is not None]


def _are_fringes(paths: Paths, others: Any, pen: float) -> Mask:
    """Where a grid line crosses many contours, their colour runs along it and is traced as a line under that one."""
    samples = shapely.line_interpolate_point(paths.lines[:, None], np.linspace(0, 1, SAMPLES), normalized=True)
    under = np.zeros(samples.size, bool)
    under[shapely.STRtree(others).query(samples.ravel(), "dwithin", FRINGE_PENS * pen)[0]] = True
    return under.reshape(samples.shape).sum(axis=1) == SAMPLES


def _mended(strokes: Sequence[Any], graph: Graph, bridges: Bridges, sharpest: float) -> dict[int, Spline | None]:
    """By id: the first stroke of each chain becomes its spline, and the rest nothing."""
    joints = np.array(graph.joints([stroke.layer for stroke in strokes]))
    ways = np.array([[np.diff(graph.points([half])[:2])[0] for half in side] for side in joints.tolist()])
    onward = across(*joints[:, np.abs(np.angle(-ways[0] * ways[1].conj())) < sharpest]) | {a ^ 1: b for a, b in bridges}
    result: dict[int, Spline | None] = {}
    for chain in chains(range(2 * len(graph)), onward):
        pieces = []
        for end, following in zip(chain, [*chain[1:], chain[0]], strict=True):
            controls, knots = _as_cubic(strokes[end // 2])
            pieces.append((controls[::-1], knots[-1] - knots[::-1]) if end % 2 else (controls, knots - knots[0]))
            if (end ^ 1, following) in bridges:
                pieces.append(_bezier(bridges[end ^ 1, following]))
        if len(pieces) > 1:
            longest = strokes[max(chain, key=lambda end: graph.edges.lengths[end // 2]) // 2]
            result |= dict.fromkeys(id(strokes[end // 2]) for end in chain)
            result[id(strokes[chain[0] // 2])] = _joined(pieces, longest)
    return result


def _bridges(tips: Tips, own: Any, others: Any, pen: float, most_bare: float) -> Bridges:
    gaps = _candidates(tips, shapely.STRtree(others), pen)
    (a, b), third = gaps[:2], gaps.width / 3
    handles = tips.at[a], tips.at[a] + third * tips.way[a], tips.at[b] + third * tips.way[b], tips.at[b]
    controls = pairs_of(np.column_stack(handles)).reshape(-1, 4, 2)
    t = (np.arange(SAMPLES)[:, None] + 0.5) / SAMPLES
    samples = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3]) @ controls
    free = np.ones(len(a), bool)
    free[shapely.STRtree(own).query(shapely.linestrings(samples), "intersects")[0]] = False  # contours never cross
    hidden = np.zeros((len(a), SAMPLES), bool)
    asked = np.flatnonzero(free & (gaps.width > most_bare))
    sample = shapely.STRtree(others).query(shapely.points(samples[asked].reshape(-1, 2)), "dwithin", HALO_PENS * pen)[0]
    hidden[asked[sample // SAMPLES], sample % SAMPLES] = True
    bare = gaps.width * (1 - hidden.mean(axis=1))
    free &= (bare <= most_bare) & (tips.length[a] + tips.length[b] > GAPS_PER_LENGTH * gaps.width)
    found, costs = {}, gaps.width + gaps.sidestep / SIDESTEP_SHARE
    for index in np.flatnonzero(free)[pair_off(a[free], b[free], costs[free])]:
        first, second = int(tips.end[a[index]]), int(tips.end[b[index]])
        found[first, second], found[second, first] = controls[index], controls[index, ::-1]
    return found


def _candidates(tips: Tips, others: shapely.STRtree, pen: float) -> Gaps:
    """Pairs of tips that one arc nearly joins. Only a tip at other ink looks far ahead."""
    points = shapely.points(pairs_of(tips.at))
    reach = np.full(len(points), (BARE_PENS + 2 * HALO_PENS) * pen)
    reach[others.query(points, "dwithin", (HALO_PENS + BARE_PENS / 2) * pen)[0]] = COVERED_PENS * pen
    reach = np.minimum(reach, np.maximum(tips.length, BARE_PENS * pen))
    gaps = tips.gaps(reach)
    sharpest = np.where(gaps.width < NEAR_PENS * pen, SHARPEST_NEAR_TURN, SHARPEST_TURN)
    fair = (gaps.width > 0) & ((gaps.a < gaps.b) | (gaps.width > reach[gaps.b])) & (gaps.miss < sharpest)
    return gaps.only(fair & (gaps.sidestep < SIDESTEP_PENS * pen + SIDESTEP_SHARE * gaps.width))


def _bezier(controls: Points) -> tuple[Points, Floats]:
    return controls, np.repeat([0, max(math.dist(controls[0], controls[3]), 1e-3)], 4)


def _as_cubic(stroke: Line | Arc | Spline) -> tuple[Points, Floats]:
    """Control points and clamped knots."""
    if isinstance(stroke, Spline):
        return np.array(stroke.controls), np.array(stroke.knots)
    if isinstance(stroke, Line):
        return _bezier(np.linspace(stroke.start, stroke.end, 4))
    count = max(math.ceil(stroke.sweep / ARC_SPAN_DEGREES), 1)
    span = math.radians(stroke.sweep) / count
    spokes = stroke.radius * np.exp(-1j * (math.radians(stroke.start_angle) + span * np.arange(count + 1)))
    handle = 4j / 3 * math.tan(span / 4)
    controls = (spokes[:, None] * (1 + handle, 1, 1 - handle)).ravel()[1:-1] + complex(*stroke.centre)
    knots = np.pad(np.repeat(np.arange(count + 1), 3), 1, "edge") * max(span * stroke.radius, 1e-3)
    return np.column_stack([controls.real, controls.imag]), knots.astype(np.float64)


def _joined(pieces: list[tuple[Points, Floats]], like: Stroke) -> Spline:
    """End to end, with a triple knot at each joint, so that no piece changes its shape."""
    starts = np.cumsum([0, *(knots[-1] for _, knots in pieces)])
    controls = np.concatenate([pieces[0][0][:1], *(controls[1:] for controls, _ in pieces)])
    inner = (start + knots[1:-4] for start, (_, knots) in zip(starts, pieces, strict=False))
    knots = np.concatenate([[0], *inner, starts[-1:].repeat(4)])
    return Spline(as_tuples(controls), tuple(knots.tolist()), **style_of(like))
