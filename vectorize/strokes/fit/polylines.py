"""The quick fit: each chain of points becomes one polyline of lines and arcs, with no regard to its neighbours.

It serves the outlines of solid areas and the strokes of lettering.
"""

from typing import Any

import cv2
import numpy as np

from vectorize.core.arrays import Ints, Mask, Points, offsets, owners, spread
from vectorize.geometry.carriers import TINY, walk
from vectorize.geometry.entities import as_tuples, polygon
from vectorize.model import Polyline
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import Components, find_components
from vectorize.skeleton.boundaries import follow_boundaries
from vectorize.skeleton.graph import trace_graph
from vectorize.strokes.fit.centres import LEAST_SLACK_PX, Tolerance, smoothed
from vectorize.strokes.fit.ends import cross
from vectorize.strokes.fit.least_squares import CARRIER, CURVATURE, HALF_SPAN, LEAST_RADIUS_PX
from vectorize.strokes.fit.segment import segment

CORNER_SINE = 0.2  # pieces that meet at a flatter angle have no sure intersection
CORNER_SHIFT_ZONES = 1.5  # how far from the break their intersection may lie
CLOSE_SLACK_PX = 0.55
SLIVER_RATIO = 2.0  # of its length to its width

# Lettering.
TIP_WIDTHS = 0.25  # by which a free end is prolonged
LETTER_SLACK_PENS = 0.18
THINNEST_PENS = 0.5
THICKEST_PENS = 4


def fit_polylines(points: Points, starts: Ints, closed: Mask, slack: float, zone: int) -> list[Polyline]:
    """A closed chain ends on its first point. `zone` samples on each side of a corner are taken as rounded."""
    if len(starts) < 2:
        return []
    runs, chain = segment(points, starts, np.full(len(closed), zone), Tolerance(slack))
    fits = runs.fitted(points)
    firsts = offsets(np.bincount(chain, minlength=len(closed)))
    previous = np.arange(len(chain)) - 1
    previous[firsts[:-1]] = firsts[1:] - 1
    (heads, onward), (tails, back) = (
        walk(fits[:, CARRIER], -fits[:, HALF_SPAN]),
        walk(fits[previous, CARRIER], fits[previous, HALF_SPAN]),
    )
    middles, sin = (heads + tails) / 2, cross(back, onward)
    corners = tails + back * (cross(heads - tails, onward) / np.where(sin == 0, 1, sin))[:, None]
    sharp = (np.abs(sin) > CORNER_SINE) & (np.hypot(*(corners - middles).T) <= CORNER_SHIFT_ZONES * zone + 2 * slack)
    vertices = np.where(sharp[:, None], corners, middles)
    vertices[firsts[:-1][~closed]] = points[starts[:-1][~closed]]

    targets = np.empty_like(vertices)
    targets[previous] = vertices
    targets[firsts[1:][~closed] - 1] = points[starts[1:][~closed] - 1]
    chords = targets - vertices
    bulges = 2 * cross(chords, fits[:, :2] - (vertices + targets) / 2) / np.maximum(np.square(chords).sum(axis=1), TINY)
    bulges = (bulges * (fits[:, CURVATURE] != 0)).tolist()
    corner_list, lasts, bounds = as_tuples(vertices), as_tuples(targets[firsts[1:] - 1]), firsts.tolist()
    middles = np.add.reduceat(points, starts[:-1]) / np.diff(starts)[:, None]
    radii = np.add.reduceat(np.hypot(*(points - middles[owners(starts)]).T), starts[:-1]) / np.diff(starts)
    lines, single = [], points.astype(np.float32)
    for i, (low, high, ring) in enumerate(zip(bounds, bounds[1:], closed.tolist(), strict=False)):
        if not ring:
            lines.append(Polyline((*corner_list[low:high], lasts[i]), (*bulges[low:high], 0.0)))
        elif high - low > 2 or (high - low == 2 and any(bulges[low:high])):
            lines.append(Polyline(corner_list[low:high], tuple(bulges[low:high]), closed=True))
        else:  # no sides were found
            x, y = middles[i].tolist()
            lines.append(_sliver(single[starts[i] : starts[i + 1]]) or round_ring(x, y, radii.item(i)))
    return lines


def _sliver(points: np.ndarray) -> Polyline | None:
    """The box round the points, if it is slender."""
    box = cv2.minAreaRect(points)
    return (
        polygon(as_tuples(cv2.boxPoints(box).astype(np.float64))) if max(box[1]) > SLIVER_RATIO * min(box[1]) else None
    )


def round_ring(x: float, y: float, radius: float) -> Polyline:
    """A circle, for a ring too small to have a shape."""
    radius = max(radius, LEAST_RADIUS_PX)
    return Polyline(((x - radius, y), (x + radius, y)), (1.0, 1.0), closed=True)


def fit_rings(points: Points, starts: Ints, slack: float, zone: int) -> list[Polyline]:
    """Rings that do not repeat their first point. Each is opened at its farthest point, which is likely a corner."""
    sizes, ring = np.diff(starts), owners(starts)
    if not len(sizes):
        return []
    middles = np.add.reduceat(points, starts[:-1]) / sizes[:, None]
    squares = np.square(points - middles[ring]) @ (1, 1)
    farthest = np.flatnonzero(squares == np.maximum.reduceat(squares, starts[:-1])[ring])
    farthest = farthest[np.searchsorted(farthest, starts[1:]) - 1] - starts[:-1]
    longer = offsets(sizes + 1)
    ring = owners(longer)
    turned = starts[ring] + spread(farthest, sizes + 1) % sizes[ring]
    return fit_polylines(points[turned], longer, np.ones(len(sizes), np.bool_), slack, zone)


def trace_outlines(bitmap: Bitmap, slack: float) -> list[tuple[Polyline, ...]]:
    """For each component, its outer boundary and then its holes."""
    return _outlines(bitmap, find_components(bitmap), max(slack, LEAST_SLACK_PX["bilevel"]), zone=2)


def outline_closely(bitmap: Bitmap, parts: Components) -> list[tuple[Polyline, ...]]:
    """As `trace_outlines`, for ink that has no sides or corners to restore. `parts` are its components."""
    return _outlines(bitmap, parts, CLOSE_SLACK_PX, zone=0)


def _outlines(bitmap: Bitmap, parts: Components, slack: float, zone: int) -> list[tuple[Polyline, ...]]:
    points, starts, component = follow_boundaries(bitmap, parts)
    points = smoothed(points, np.arange(len(points)) + owners(starts))
    rings = fit_rings(points, starts, slack, zone)
    firsts = offsets(np.bincount(component, minlength=len(parts))).tolist()
    return [tuple(rings[low:high]) for low, high in zip(firsts, firsts[1:], strict=False)]


def trace_lettering(ink: Ink, **style: Any) -> list[Polyline]:
    """The centreline of each chain, ending on the skeleton's nodes so that a character holds together."""
    graph = trace_graph(ink)
    ends = np.concatenate([graph.starts[:-1], graph.starts[1:] - 1])
    points = smoothed(graph.points, np.arange(len(graph.points)) + owners(graph.starts))
    free, inner = graph.degrees.T.ravel() <= 1, np.repeat([1, -1], len(graph))
    # Thinning eats into a free end, and leaves a dot no length at all.
    points[ends[free]] += (graph.normals[ends[free], ::-1] * (-1, 1)) * (
        TIP_WIDTHS * inner[free, None] * graph.widths[ends[free], None]
    )
    slack = max(LEAST_SLACK_PX["bilevel"], LETTER_SLACK_PENS * ink.pen)
    lines = fit_polylines(points, graph.starts, graph.degrees[:, 0] == 2, slack, zone=1)
    widths = np.clip(graph.chain_widths, THINNEST_PENS * ink.pen, THICKEST_PENS * ink.pen).tolist()
    return [
        Polyline(line.points, line.bulges, line.closed, width=width, **style)
        for line, width in zip(lines, widths, strict=True)
        if line.closed or len(set(line.points)) > 1
    ]
