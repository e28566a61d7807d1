"""Cutting characters from the lines that touch or cross them.

An *anchor* is a chain of the stroke graph that is too long to belong to a letter. From each of its ends the line is
followed on through whatever ink it meets. What lies outside the band of those lines may be lettering.
"""

import math
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Points, owners
from vectorize.core.compiled import kernel
from vectorize.raster.bitmap import Bitmap, Ink, is_ink
from vectorize.raster.paint import paint_segments
from vectorize.skeleton.graph import StrokeGraph, trace_graph
from vectorize.skeleton.probe import edges_at, tone_of

ANCHOR_HEIGHTS = 1.5  # no stroke of a letter is longer
LEAVING_HEIGHTS, WITHIN_HEIGHTS = 0.7, 2.2  # the same where the place of the lettering is known
SHARED_HEIGHTS = 0.4  # a stroke that crosses a line at a slant runs with it for up to this far
HEADING_HEIGHTS = 1.0  # length of line that gives its direction
FOLLOW_HEIGHTS = 25.0  # the furthest that a line is followed
ARRIVED_HEIGHTS = 0.4  # a line that runs this far on another anchor has joined it
STROKE_HEIGHTS, STROKE_PX = 0.25, 0.7  # the widest stroke of a letter, and the margin that it takes with it
STEER_HEIGHTS, MOST_STEERING = (
    0.2,
    0.5,
)  # the length over which a line is brought back on course, and the gain of a step
LEAST_SAMPLES, HEADING_PLACES = 4, np.linspace(0.15, 1, 12)  # of an anchor's end, and where in it the heading is taken
RAGGED_WIDTHS, EDGE_WIDTHS, EVEN_WIDTHS = 0.08, 0.1, 0.15  # of a line's width: its bumps, and by how much it may vary
RAGGED_PX = 1.3  # bumps of a line's edge stay within this
OWN_PX = 0.2  # margin of the band that a line keeps when lettering is taken from it


@dataclass(frozen=True)
class Cut:
    pieces: Bitmap
    """What hangs on the lines, with as much of the lines as its strokes cross."""
    lines: Bitmap
    """The ink of the lines themselves."""


def cut_from_lines(bitmap: Bitmap, pen: float, height: float, limit: Bitmap | None = None) -> Cut:
    """`height` is that of the lettering. If that is known to lie within `limit`, what leads out of it is a line."""
    ink = Ink(bitmap, pen)
    graph = trace_graph(ink)
    if not len(graph):
        return Cut(Bitmap.blank(bitmap.width, bitmap.height), bitmap)
    chain = owners(graph.starts)
    spans = np.maximum.reduceat(graph.points, graph.starts[:-1]) - np.minimum.reduceat(graph.points, graph.starts[:-1])
    is_anchor = np.hypot(*spans.T) > ANCHOR_HEIGHTS * height
    if limit:
        leaves = np.bincount(chain, ~limit.at(*np.floor(graph.points).astype(np.int64).T), len(graph)) > 0
        is_anchor = np.hypot(*spans.T) > np.where(leaves, LEAVING_HEIGHTS, WITHIN_HEIGHTS) * height
    good = np.flatnonzero(is_anchor[chain] & graph.sure)
    lines = Bitmap.blank(bitmap.width, bitmap.height)
    if not len(good):
        return Cut(lines, bitmap)
    points, widths = _anchor_samples(graph, chain, good)
    _stamp(lines, points, widths / 2 + OWN_PX)
    more_points, more_widths = _follow(ink, lines, *_anchor_ends(graph, chain, good, height), height)
    _stamp(lines, more_points, more_widths / 2 + OWN_PX)

    pieces = Bitmap(lines.bits.copy(), bitmap.width)
    _stamp(pieces, points, widths / 2 + RAGGED_PX + RAGGED_WIDTHS * widths)
    _stamp(pieces, more_points, more_widths / 2 + RAGGED_PX + RAGGED_WIDTHS * more_widths)
    # A letter's strokes run on to the middle of the line, which joins the halves of a letter that is crossed.
    aside = ~pieces.at(*np.floor(graph.points).astype(np.int64).T)
    is_stroke = ~is_anchor & (np.bincount(chain, aside, len(graph)) > 0)
    has_stroke = np.isin(graph.nodes, graph.nodes[is_stroke]).all(axis=1)
    is_stroke |= has_stroke & (np.hypot(*spans.T) < SHARED_HEIGHTS * height)
    on_stroke = is_stroke[chain]
    np.invert(pieces.bits, out=pieces.bits)
    _stamp(
        pieces,
        graph.points[on_stroke],
        np.minimum(graph.chain_widths[chain[on_stroke]], STROKE_HEIGHTS * height) / 2 + STROKE_PX,
    )
    np.bitwise_and(pieces.bits, bitmap.bits, out=pieces.bits)
    np.bitwise_and(lines.bits, bitmap.bits, out=lines.bits)
    return Cut(pieces, lines)


def _anchor_samples(graph: StrokeGraph, chain: Ints, good: Ints) -> tuple[Points, Floats]:
    """The anchors from their first sure sample to their last, with the width of the nearest sure ones."""
    index = np.arange(good[0], good[-1] + 1)
    after = np.searchsorted(good, index)
    before = after - (good[after] != index)
    inside = chain[good[before]] == chain[good[after]]
    index, widths = index[inside], np.minimum(graph.widths[good[before]], graph.widths[good[after]])[inside]
    usual = graph.chain_widths[chain[index]]
    return graph.points[index], np.where(np.abs(widths - usual) < 1 + EVEN_WIDTHS * usual, usual, widths)


def _anchor_ends(graph: StrokeGraph, chain: Ints, good: Ints, height: float) -> tuple[Points, Points, Floats]:
    """Place, heading and width of each anchor just before it meets other ink."""
    first = np.flatnonzero(np.diff(chain[good], prepend=-1))
    last = np.append(first[1:], len(good)) - 1
    reach = np.minimum(round(HEADING_HEIGHTS * height / graph.step), last - first)
    meets = (graph.degrees[chain[good[first]]] > 2).T.ravel() & np.tile(reach > LEAST_SAMPLES, 2)
    tips, back = np.concatenate([first, last])[meets], np.concatenate([reach, -reach])[meets]
    samples = good[tips[:, None] + np.rint(back[:, None] * HEADING_PLACES).astype(np.int64)]
    near, far = graph.points[samples[:, :6]].mean(axis=1), graph.points[samples[:, 6:]].mean(axis=1)
    headings = (near - far) / np.maximum(np.hypot(*(near - far).T), 1e-9)[:, None]
    return near, headings, np.median(graph.widths[samples], axis=1)


def _follow(
    ink: Ink, anchors: Bitmap, places: Points, headings: Points, widths: Floats, height: float
) -> tuple[Points, Floats]:
    """The places and widths of the lines where they go on through other ink."""
    stride = max(1.0, ink.pen / 3)
    starts = np.column_stack([places, headings, widths])
    found = _follow_lines(ink.bitmap.bits, tone_of(ink), anchors.bits, starts, float(stride), float(height))
    return found[:, :2], found[:, 2]


@kernel
def _follow_lines(bits: Bytes, tone: Bytes, anchors: Bytes, starts: Floats, stride: float, height: float) -> Floats:
    """Step each line on, steered by whichever of its edges is in view, until paper or another anchor."""
    gain = min(MOST_STEERING, stride / (STEER_HEIGHTS * height))
    found, count = np.empty((len(starts) + 1, 3)), 0
    for k in range(len(starts)):
        x, y, dx, dy, width = starts[k, 0], starts[k, 1], starts[k, 2], starts[k, 3], starts[k, 4]
        on_anchor, slack = -0.5 * HEADING_HEIGHTS * height, 1 + EDGE_WIDTHS * width
        for _ in range(int(FOLLOW_HEIGHTS * height / stride)):
            x, y = x + stride * dx, y + stride * dy
            against, along = edges_at(bits, tone, x, y, -dy, dx, 2 * width + slack)
            one, other = width / 2 - against, along - width / 2
            if abs(against + along - width) < slack or max(abs(one), abs(other)) < slack:
                error = (one + other) / 2
            else:
                error = one if abs(one) < slack else other if abs(other) < slack else 0.0
            x, y, turn = x - dy * gain * error, y + dx * gain * error, gain * gain / 3 * error / stride
            dx, dy = (dx - dy * turn) / math.hypot(1, turn), (dy + dx * turn) / math.hypot(1, turn)
            on_anchor = on_anchor + stride if is_ink(anchors, x, y) else 0.0
            if against + along == 0 or on_anchor >= ARRIVED_HEIGHTS * height + 2 * width:
                break
            if not is_ink(anchors, x, y):
                if count == len(found):
                    found = np.concatenate((found, found))
                found[count, 0], found[count, 1], found[count, 2], count = x, y, width, count + 1
    return found[:count]


def _stamp(canvas: Bitmap, centres: Points, radii: Floats) -> None:
    """Discs, as strokes of next to no length: the painter divides by a stroke's drop."""
    paint_segments(canvas, np.column_stack([centres, centres + (0, 1e-4), radii]))
