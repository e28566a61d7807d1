"""Texture, and detail too fine for the pen: where lines and arcs do not pay for themselves, the ink is outlined.

A scrap is a stroke that hardly shows anywhere with paper on both its sides. Scraps and small blots are litter, and
a crowd of litter is a texture. Long strokes, and the clear ones of a hatching, stay strokes however crowded it is.
"""

import math
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points
from vectorize.core.compiled import kernel
from vectorize.core.groups import connect, members
from vectorize.core.parallel import batches, in_parallel
from vectorize.geometry.carriers import TINY
from vectorize.geometry.entities import flatten, length
from vectorize.geometry.index import BoxIndex
from vectorize.model import Arc, Fill, Line, Stroke
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import find_components
from vectorize.raster.paint import paint_segments
from vectorize.skeleton.probe import edges_at, tone_of
from vectorize.strokes.blots import DOUBTFUL, Leftovers
from vectorize.strokes.fit.ends import EndTable
from vectorize.strokes.fit.least_squares import CARRIER, advance, carrier_of
from vectorize.strokes.fit.polylines import outline_closely
from vectorize.strokes.fit.primitive import Primitive

LONG_WIDTHS = 24.0  # a longer stroke always pays for itself
LONG_BROKEN_WIDTHS = 50.0  # the marks of a texture line up by chance for no longer
SHORT_WIDTHS = 12.0  # a longer stroke, or a larger blot, is no litter
SCRAP_CLEAR_WIDTHS = 2.3
TINY_CLEAR_WIDTHS = 4.5
DOUBTFUL_CLEAR_SHARE = 0.5
SPREADS = 3
JOINT_DIGITS = 3
FINEST_PX = 2.5  # a thinner stroke is judged as if it had this width
EDGE_WIDTHS = 0.2  # with EDGE_PX, how far a clear stroke's edges may be from where they should be
EDGE_PX = 0.6
PROBES = 24  # along each short stroke
AMID_PROBES = 5
CROWD_PENS = 3.0  # between neighbouring pieces of litter
FEWEST_PIECES = 6  # of litter, in a texture
SURELY_PIECES = 20  # more than a symbol has
FEWEST_IN_ZIGZAG = 4  # strokes, end to end
ROW_NEIGHBOURS = 2.3  # for each piece: with no more, they are a row of dashes
CLAIM_PENS = 0.5  # plus a pixel: ink this close to litter is part of the texture
TILE_PENS = 200  # a larger texture is parted, so that no one fill is too heavy for an editor


@dataclass(frozen=True)
class Textures:
    fills: list[Fill]
    strokes: list[Stroke]
    """Those that remain."""
    taken: Mask
    """The leftovers that the fills hold."""


def find_litter(primitives: list[Primitive], ink: Ink) -> Mask:
    """The primitives that are scraps in a crowd, and so are not worth refining."""
    table, litter = EndTable.of(primitives), np.zeros(len(primitives), np.bool_)
    widths, reach = table.widths[::2], np.clip(table.reach - table.widths / 2, 0, 2 * table.widths).reshape(-1, 2)
    lengths = table.lengths[::2] + reach.sum(axis=1)
    short = np.flatnonzero(lengths < SHORT_WIDTHS * np.maximum(widths, FINEST_PX))
    paths = _walks(table.rows[short, CARRIER], (table.stations[::2] - reach[:, 0])[short], lengths[short])
    scraps = _lengths(paths, widths[short], ink)[1] < SCRAP_CLEAR_WIDTHS
    crowd = _crowds(_boxes(paths, widths[short])[scraps], max(ink.pen, FINEST_PX), SURELY_PIECES)
    litter[short[scraps]] = crowd >= 0
    return litter


def outline_textures(strokes: list[Stroke], leftovers: Leftovers, ink: Ink) -> Textures:
    """Replace each crowd of scraps and of small `leftovers` by the outline of its ink."""
    pen = max(ink.pen, FINEST_PX)
    short = np.flatnonzero(
        [length(s) < (LONG_BROKEN_WIDTHS if s.pattern else LONG_WIDTHS) * max(s.width, pen) for s in strokes]
    )
    broken = np.array([bool(strokes[i].pattern) for i in short.tolist()], np.bool_)
    widths = np.array([strokes[i].width for i in short.tolist()])
    paths = _paths([strokes[i] for i in short.tolist()])
    lengths, clear = _lengths(paths, widths, ink)
    loose = ~broken & (lengths < SHORT_WIDTHS) & ~_in_zigzags(paths, lengths > SCRAP_CLEAR_WIDTHS)
    scraps = loose & (clear < SCRAP_CLEAR_WIDTHS)
    small = leftovers.sizes < SHORT_WIDTHS * pen
    boxes = _boxes(paths, widths)
    litter = np.vstack([boxes[scraps], leftovers.parts.boxes[small & leftovers.kept]])
    crowd = _crowds(litter, pen, FEWEST_PIECES)
    litter, crowd = litter[crowd >= 0], crowd[crowd >= 0]
    taken = np.zeros(len(small), np.bool_)
    if not len(crowd):
        return Textures([], strokes, taken)

    # A texture also takes the doubtful strokes that lie amid it, and the tiny ones at its edge.
    probes = np.tile(paths[:, :: PROBES // (AMID_PROBES - 1)].reshape(-1, 2), 2)
    doubtful = broken | (lengths < SHORT_WIDTHS) | (clear < DOUBTFUL_CLEAR_SHARE * lengths)
    margins = np.repeat(np.where(broken, 1, 1 / 2) * CROWD_PENS * pen, AMID_PROBES)
    amid, gone = np.zeros((len(short), AMID_PROBES), np.bool_), np.zeros(len(short), np.bool_)
    tiny, fresh = loose & (clear < TINY_CLEAR_WIDTHS), litter
    for _ in range(SPREADS):
        asked = np.flatnonzero(~amid & ((doubtful | tiny) & ~gone)[:, None])
        amid.flat[asked[BoxIndex(fresh).pairs(probes[asked], margins[asked])[0]]] = True
        going = ~gone & ((doubtful & amid.all(axis=1)) | (tiny & amid.any(axis=1)))
        gone, fresh = gone | going, boxes[going]
    index = BoxIndex(np.vstack([litter, boxes[gone]]))
    taken[np.flatnonzero(small)[index.pairs(leftovers.parts.boxes[small], pen)[0]]] = True
    bitmap = _claimed(ink, paths[gone], widths[gone], leftovers.parts.runs_of(taken))
    replaced = set(short[gone].tolist())
    remaining = [stroke for i, stroke in enumerate(strokes) if i not in replaced]
    return Textures(_as_fills(bitmap, litter, crowd, pen), remaining, taken)


def _paths(strokes: list[Stroke]) -> Floats:
    """For each stroke, points at equal steps from end to end."""
    table = np.array([value for stroke in strokes for value in _course(stroke)], np.float64).reshape(-1, 6)
    paths = _walks(table[:, CARRIER], np.zeros(len(table)), table[:, -1])
    for i, stroke in enumerate(strokes):
        if not isinstance(stroke, Line | Arc):
            paths[i] = _evenly(stroke)
    return paths


def _course(stroke: Stroke) -> tuple[float, ...]:
    """The carrier from the start of a line or arc, and its length."""
    if isinstance(stroke, Line):
        (x, y), (far_x, far_y), size = stroke.start, stroke.end, math.dist(stroke.start, stroke.end) + TINY
        return x, y, (far_x - x) / size, (far_y - y) / size, 0.0, size
    if isinstance(stroke, Arc):
        turn = math.radians(stroke.start_angle)
        return *stroke.start, -math.sin(turn), -math.cos(turn), -1 / stroke.radius, length(stroke)
    return (0.0,) * 6


def _walks(carriers: Floats, starts: Floats, lengths: Floats) -> Floats:
    paths = np.empty((len(starts), PROBES + 1, 2))
    _walk_all(np.ascontiguousarray(carriers), starts, np.ascontiguousarray(lengths), paths)
    return paths


@kernel
def _walk_all(carriers: Floats, starts: Floats, lengths: Floats, paths: Floats) -> None:
    for i in range(len(paths)):
        for probe in range(PROBES + 1):
            x, y, _, _, _ = advance(carrier_of(carriers, i), starts[i] + lengths[i] * probe / PROBES)
            paths[i, probe, 0], paths[i, probe, 1] = x, y


def _evenly(stroke: Stroke) -> Points:
    path = flatten(stroke)
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(path, axis=0).T))])
    steps = np.arange(PROBES + 1) * (along[-1] / PROBES)
    return np.column_stack([np.interp(steps, along, axis) for axis in path.T])


def _lengths(paths: Floats, widths: Floats, ink: Ink) -> Floats:
    """In widths: each path's length, and in a second row for how long it has just its own ink round it."""
    lengths, tone = np.zeros((len(paths), 2)), tone_of(ink)
    in_parallel(
        lambda part: _measure(ink.bitmap.bits, tone, paths[part], widths[part], lengths[part]),
        batches(np.arange(len(paths) + 1) * PROBES),
    )
    return lengths.T / np.maximum(widths, FINEST_PX)


@kernel
def _measure(bits: Bytes, tone: Bytes, paths: Floats, widths: Floats, lengths: Floats) -> None:
    for i in range(len(paths)):
        half, slack = widths[i] / 2, EDGE_WIDTHS * widths[i] + EDGE_PX
        for probe in range(PROBES):
            x, y = paths[i, probe, 0], paths[i, probe, 1]
            dx, dy = paths[i, probe + 1, 0] - x, paths[i, probe + 1, 1] - y
            step = math.sqrt(dx * dx + dy * dy) + TINY
            left, right = edges_at(bits, tone, x + dx / 2, y + dy / 2, -dy / step, dx / step, half + slack + TINY)
            lengths[i, 0] += step
            if left and right and abs(left - half) <= slack and abs(right - half) <= slack:
                lengths[i, 1] += step


def _in_zigzags(paths: Floats, counted: Mask) -> Mask:
    """Whether each path is one of several `counted` ones that follow each other end to end, as in a resistor."""
    ends = paths[:, [0, -1]].reshape(-1, 2).round(JOINT_DIGITS) @ np.array([1, 1j])
    order = np.argsort(ends, kind="stable")
    shared = np.flatnonzero(ends[order[:-1]] == ends[order[1:]])
    row = connect(len(paths), order[shared] >> 1, order[shared + 1] >> 1)
    return np.bincount(row, counted)[row] >= FEWEST_IN_ZIGZAG


def _boxes(paths: Floats, widths: Floats) -> Floats:
    steps = paths.swapaxes(0, 1).copy()  # far quicker to reduce
    return np.hstack([steps.min(axis=0) - widths[:, None] / 2, steps.max(axis=0) + widths[:, None] / 2])


def _crowds(boxes: Floats, pen: float, fewest: int) -> Ints:
    """The crowd that each box is in, or -1."""
    first, second = BoxIndex(boxes).pairs(boxes, CROWD_PENS * pen)
    crowd = connect(len(boxes), first, second)
    sizes = np.bincount(crowd)
    neighbours = np.bincount(crowd[first]) / sizes - 1
    return np.where(((sizes >= fewest) & (neighbours > ROW_NEIGHBOURS))[crowd], crowd, -1)


def _claimed(ink: Ink, paths: Floats, widths: Floats, runs: Ints) -> Bitmap:
    """The ink along the paths and round the runs."""
    margin, canvas = CLAIM_PENS * ink.pen + 1, Bitmap.blank(ink.bitmap.width, ink.bitmap.height)
    corners = paths[:, ::2]
    steps = np.concatenate([corners[:, :-1], corners[:, 1:]], axis=2).reshape(-1, 4)
    paint_segments(canvas, np.column_stack([steps, np.repeat(widths / 2 + margin, PROBES // 2)]))
    y, first, last = runs.T + 1 / 2
    paint_segments(canvas, np.column_stack([first, y, last - 1, y, np.full(len(y), margin)]))
    np.bitwise_and(canvas.bits, ink.bitmap.bits, out=canvas.bits)
    return canvas


def _as_fills(bitmap: Bitmap, litter: Floats, crowd: Ints, pen: float) -> list[Fill]:
    """One fill for each crowd. A component goes with the litter that is nearest to it."""
    from scipy.spatial import KDTree

    parts = find_components(bitmap)
    if not len(parts):
        return []
    middles = (parts.boxes[:, :2] + parts.boxes[:, 2:]) / 2
    own = crowd[KDTree((litter[:, :2] + litter[:, 2:]) / 2).query(middles)[1]]
    corner = np.full((own.max() + 1, 2), np.inf)
    np.minimum.at(corner, own, middles)
    keys = np.column_stack([own, (middles - corner[own]) // (TILE_PENS * pen)])
    outlines = outline_closely(bitmap, parts)
    return [
        Fill(tuple(ring for i in group.tolist() for ring in outlines[i]), "texture", confidence=DOUBTFUL)
        for group in members(np.unique(keys, axis=0, return_inverse=True)[1].ravel())
    ]
