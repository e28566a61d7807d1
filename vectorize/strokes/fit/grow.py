"""Carry lines and arcs through junctions (after Hilaire and Tombre).

The longest run goes first. It follows its own carrier over the ink and takes in each run that one line or circle
still explains, however tangled the skeleton is in between.
"""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Points, offsets
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import Values
from vectorize.raster.bitmap import Bitmap
from vectorize.strokes.fit.centres import SIGMAS, Centres, Runs, Tolerance
from vectorize.strokes.fit.least_squares import CURVATURE, HALF_SPAN, RMS, SUMS, advance, fit_run, offset, station
from vectorize.strokes.fit.reach import inked_length

# The search for the next run, in a grid whose cells are as wide as a junction.
JUNCTION_PENS = 5.0  # the span of a plain crossing, over which a short run's direction is not trusted
BORDER_CELLS = 2  # round the sheet, so that every cell on it has eight neighbours
FARTHEST_CELLS = 40
ASIDE_TOLERANCES = 3  # of the widest tolerance: an end that is further off the carrier is not tried
INK_AHEAD_PX, INK_SHORT_PX = 3, 1.5  # ink is sought this far past a gap, and may stop this far short of its end

# The test of a join.
JOIN_TOLERANCES = 1.25
JOIN_VARIANCES = 1.5  # of the edge noise, that a join may add to twice the parts' own mean squared error
OVERLAP_RADIANS = 0.1  # by which each end of a circle may pass the full turn
FIT_SAMPLES, STRAY_SAMPLES = 400, 60  # enough to fit a carrier, and to see a run stray from it
TRIM_ONE_SAMPLES, TRIM_WIDTHS = 3, 6  # a longer run is judged without one sample, or a width more, at each end


class _Pieces(NamedTuple):
    """The runs to be joined, and the ink that they lie on. End 2 i is the start of run i, and 2 i + 1 its finish."""

    bits: Bytes
    points: Points
    order: Ints
    starts: Ints
    fits: Floats
    widths: Floats
    tolerance: tuple[float, float, float]


class _Grid(NamedTuple):
    """The runs' ends by place: cell c holds the ends order[starts[c] : starts[c + 1]]."""

    ends: Points
    order: Ints
    starts: Ints
    columns: int
    cell: float


class _Work(NamedTuple):
    taken: Ints
    """1 for each run that has been used."""
    line: Ints
    """The growing stroke's samples are line[low:high], with room on both sides."""
    sums: Floats


def grow(centres: Centres, runs: Runs, widths: Floats, bitmap: Bitmap, pen: float, tolerance: Tolerance) -> Runs:
    """Join runs. `widths` are their pen widths, and `pen` the sheet's usual one."""
    ends = centres.smooth[runs.order[np.column_stack([runs.starts[:-1], runs.starts[1:] - 1]).ravel()]]
    fits = runs.fitted(centres.smooth)
    pieces = _Pieces(bitmap.bits, centres.smooth, runs.order, runs.starts, fits, widths, tolerance.values)
    order, starts, curved = np.empty_like(runs.order), np.zeros_like(runs.starts), np.empty_like(runs.curved)
    work = _Work(np.zeros(len(runs), np.int64), np.empty(2 * len(order) + 2, np.int64), np.empty(SUMS))
    longest_first = np.argsort(-fits[:, HALF_SPAN], kind="stable")
    count = _grow(pieces, _grid(ends, bitmap, pen), work, longest_first, order, starts, curved)
    return Runs(order, starts[: count + 1], curved[:count])


def _grid(ends: Points, bitmap: Bitmap, pen: float) -> _Grid:
    cell = JUNCTION_PENS * max(pen, 2.0) + 2
    columns, rows = (int(size / cell) + 2 * BORDER_CELLS + 1 for size in (bitmap.width, bitmap.height))
    column, row = (ends / cell + BORDER_CELLS).astype(np.int64).T
    cells = row * columns + column
    starts = offsets(np.bincount(cells, minlength=columns * rows))
    return _Grid(ends, np.argsort(cells, kind="stable"), starts, columns, cell)


@kernel
def _grow(pieces: _Pieces, grid: _Grid, work: _Work, seeds: Ints, order: Ints, starts: Ints, curves: Ints) -> int:
    """Grow each seed that is still free. Fills in the three arrays of the new `Runs`, and returns their number."""
    count, middle = 0, len(pieces.order)
    for seed in seeds:
        if work.taken[seed]:
            continue
        work.taken[seed] = 1
        low, high = _attach(work.line, middle, middle, 1.0, pieces.order, pieces.starts, 2 * seed)
        curved, width = pieces.fits[seed, CURVATURE] != 0, pieces.widths[seed]
        tried = (-1, -1, False), (-1, -1, False)  # how the stroke stood when each end was last searched
        # A line first grows at both ends as a line. Only then may it turn out to be part of an arc.
        for way, may_bend in (1.0, False), (-1.0, False), (1.0, True), (-1.0, True):
            bending, side = curved or may_bend, int(way > 0)
            while tried[side] != (low, high, bending):
                tried = (tried[0], (low, high, bending)) if side else ((low, high, bending), tried[1])
                end = _next_end(pieces, grid, work, (low, high), way, width, curved, bending)
                if end < 0:
                    break
                work.taken[end >> 1] = 1
                low, high = _attach(work.line, low, high, way, pieces.order, pieces.starts, end)
                curved = bending
        for i in range(low, high):
            order[starts[count] + i - low] = work.line[i]
        starts[count + 1], curves[count] = starts[count] + high - low, curved
        count += 1
    return count


@helper
def _next_end(
    pieces: _Pieces,
    grid: _Grid,
    work: _Work,
    span: tuple[int, int],
    way: float,
    width: float,
    curved: bool,
    bending: bool,
) -> int:
    """The nearest free end that continues the stroke forwards (`way` is 1) or backwards, or -1 if the ink stops first.

    The stroke is `span` of the work line. It is an arc if `curved`, and the joined one may be if `bending`.
    """
    (low, high), (ends, cell_ends, cell_starts, columns, cell), taken = span, grid, work.taken
    carrier, half, error = fit_run(
        pieces.points, work.line, low, high, (high - low) // FIT_SAMPLES + 1, curved, work.sums
    )
    tip_x, tip_y, tx, ty, _ = advance(carrier, way * half)
    best, nearest, travelled, stride = -1, math.inf, 0.0, cell / 2
    widest = ASIDE_TOLERANCES * pieces.tolerance[2]
    while True:
        x, y, _, _, _ = advance(carrier, way * (half + travelled))
        home = int(y / cell + BORDER_CELLS) * columns + int(x / cell + BORDER_CELLS)
        if home <= columns or home + columns + 2 >= len(cell_starts):
            return best
        for row in range(home - columns, home + columns + 1, columns):
            for slot in range(cell_starts[row - 1], cell_starts[row + 2]):
                end = cell_ends[slot]
                dx, dy = ends[end, 0] - tip_x, ends[end, 1] - tip_y
                gap = math.sqrt(dx * dx + dy * dy)
                if taken[end >> 1] or gap >= nearest or (ends[end, 0] - x) ** 2 + (ends[end, 1] - y) ** 2 > cell * cell:
                    continue
                aside = abs(offset(carrier, ends[end, 0], ends[end, 1]))
                if aside > widest + gap * 2 * width / (half + width):
                    continue
                # The stroke pins its carrier down, so the far end cannot be much further off either.
                lever = 1 + (gap + 2 * pieces.fits[end >> 1, HALF_SPAN]) / half
                if abs(offset(carrier, ends[end ^ 1, 0], ends[end ^ 1, 1])) > widest * lever * lever:
                    continue
                behind = not travelled and way * (dx * tx + dy * ty) < -1
                if not behind and _joins(pieces, work, span, way, end, width, error, bending):
                    best, nearest = end, gap
        if best >= 0 or travelled > FARTHEST_CELLS * cell:
            return best
        inked = inked_length(pieces.bits, carrier, way * (half + travelled), way, width, stride + width + INK_AHEAD_PX)
        if inked < stride - INK_SHORT_PX:
            return best
        travelled += stride


@helper
def _joins(
    pieces: _Pieces, work: _Work, span: tuple[int, int], way: float, end: int, width: float, error: float, curved: bool
) -> bool:
    """Whether one carrier explains both the stroke and the run at `end`, with ink all the way between them.

    `error` is the stroke's mean squared error on its own.
    """
    points, line, (base, warp, most), run = pieces.points, work.line, pieces.tolerance, end >> 1
    low, high = _attach(line, span[0], span[1], way, pieces.order, pieces.starts, end)
    seam, size = span[1] if way > 0 else span[0], span[1] - span[0]
    apart_error = (error * size + pieces.fits[run, RMS] ** 2 * (high - low - size)) / (high - low)
    width = width if width < pieces.widths[run] else pieces.widths[run]
    carrier, half, joint_error = fit_run(points, line, low, high, (high - low) // FIT_SAMPLES + 1, curved, work.sums)
    slack = base + warp * 2 * half
    slack = slack if slack < most else most
    if joint_error > 2 * apart_error + JOIN_VARIANCES * (slack / SIGMAS) ** 2:
        return False
    if half * abs(carrier[CURVATURE]) > math.pi + OVERLAP_RADIANS:
        return False
    if _strays(points, line, low, seam, carrier, JOIN_TOLERANCES * slack, width):
        return False
    if _strays(points, line, seam, high, carrier, JOIN_TOLERANCES * slack, width):
        return False
    before = station(carrier, points[line[seam - 1], 0], points[line[seam - 1], 1], 0.0)
    after = station(carrier, points[line[seam], 0], points[line[seam], 1], before)
    if after < before - 1 or before < -half - 1 or after > half + 1:
        return False
    gap = after - before
    return inked_length(pieces.bits, carrier, before, 1.0, width, gap + INK_AHEAD_PX) >= gap - INK_SHORT_PX


@helper
def _strays(points: Points, order: Ints, low: int, high: int, carrier: Values, slack: float, width: float) -> bool:
    """Whether points[order[low:high]] leave the carrier by more than `slack`."""
    stride = (high - low) // STRAY_SAMPLES + 1
    # The outermost samples are not smoothed, and are the nearest to a junction.
    skip = 1 if high - low > TRIM_ONE_SAMPLES else 0
    if high - low > TRIM_WIDTHS * width:
        skip += int(width)
    for i in range(low + skip, high - skip + stride - 1, stride):
        at = order[i if i < high - skip else high - skip - 1]
        if abs(offset(carrier, points[at, 0], points[at, 1])) > slack:
            return True
    return False


@helper
def _attach(line: Ints, low: int, high: int, way: float, order: Ints, starts: Ints, end: int) -> tuple[int, int]:
    """Put a run's samples before or after line[low:high], its given end first."""
    first, size = starts[end >> 1], starts[(end >> 1) + 1] - starts[end >> 1]
    for i in range(size):
        line[high + i if way > 0 else low - 1 - i] = order[first + size - 1 - i if end & 1 else first + i]
    return (low, high + size) if way > 0 else (low - size, high)
