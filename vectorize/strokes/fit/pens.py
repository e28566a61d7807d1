"""Pen widths: split a stroke where its pen changes, and group the widths into the sheet's few pens."""

from typing import Any

import numpy as np

from vectorize.core.arrays import Floats, Ints, group_quantiles, owners
from vectorize.geometry.carriers import TINY
from vectorize.strokes.fit.centres import Runs

PEN_RATIO = 1.3  # standard pens differ by the square root of two
PEN_STEP_PX = 1.1  # one pen steps by a whole pixel on a 1-bit scan
LEAST_STRETCH_WIDTHS = 5.0  # of the wider pen
MOST_PENS = 6

# A run is searched for a change of pen if its widths differ between two quantiles.
WIDTH_QUANTILES = np.array([[0.03], [0.1], [0.9], [0.97]])  # the outer two; the inner two give one pen's spread
LONG_RUN_WIDTHS = 30
LEAST_STEP_SPREADS = 1.2  # a change of pen is this many times what one pen varies by
SPREAD_QUANTILE = 0.6
FEWEST_LONG_RUNS = 10
WIDE_PERCENTILE = 90  # of a run's widths, that is taken for its wider pen
FEWEST_STRETCH_SAMPLES = 8
STEPS_TRIED = 4
SIDE_STRETCHES = 3  # on each side of a step, over which it must last
SUDDEN_SHARE, SUDDEN_ONE_IN = 0.45, 3  # this much of the step is made within this part of a stretch
SMALL_STEP_SPREAD = 0.5  # of the step: how much the width may vary on either side
LARGE_STEP_RATIO = 1.7
LARGE_STEP_SPREAD = 0.8

# Pens are the peaks of a histogram of the logarithm of the width.
ABSOLUTE_BLURS = 6  # below this width, errors do not shrink with the pen
BIN_SHARE = 0.01  # of the width
BELL_REACH_BINS = 15
BELL_SIGMA_BINS = 4
PEAKS_APART_BINS = 10
RARE_PEN_SHARE = 0.02  # of the highest peak: a lower one must stand further apart
RARE_APART_BINS = 25


def run_widths(runs: Runs, widths: Floats, share: float | Floats = 1 / 2) -> Floats:
    """The quantile `share` of each run's sample `widths`."""
    return group_quantiles(widths[runs.order], owners(runs.starts), len(runs), share)


def split_at_pen_changes(runs: Runs, widths: Floats, step: float) -> Runs:
    """`widths` are those of the samples, which are `step` pixels apart."""
    low, lower, higher, high = run_widths(runs, widths, WIDTH_QUANTILES)
    long = np.diff(runs.starts) * step > LONG_RUN_WIDTHS * high
    spreads = (higher - lower)[long]
    least = (
        LEAST_STEP_SPREADS * float(np.quantile(spreads, SPREAD_QUANTILE)) if len(spreads) >= FEWEST_LONG_RUNS else 0.0
    )  # what one pen varies by on this sheet
    uneven = pens_differ(low, high) & (np.diff(runs.starts) * step > 2 * LEAST_STRETCH_WIDTHS * high)
    cuts = [
        runs.starts[run] + cut
        for run in np.flatnonzero(uneven).tolist()
        for cut in _changes(widths[runs.order[runs.starts[run] : runs.starts[run + 1]]], step, least)
    ]
    starts = np.union1d(runs.starts, np.array(cuts, np.int64))
    return Runs(runs.order, starts, runs.curved[np.searchsorted(runs.starts, starts[:-1], "right") - 1])


def pens_differ(a: Any, b: Any) -> Any:
    """For two widths, or two arrays of them."""
    return (a > PEN_RATIO * b) & (a > b + PEN_STEP_PX) | (b > PEN_RATIO * a) & (b > a + PEN_STEP_PX)


def _changes(widths: Floats, step: float, least: float) -> list[int]:
    """Sudden, lasting steps. A stroke that swells gradually keeps its pen."""
    size = max(
        round(LEAST_STRETCH_WIDTHS * float(np.sort(widths)[len(widths) * WIDE_PERCENTILE // 100]) / step),
        FEWEST_STRETCH_SAMPLES,
    )
    if len(widths) < 2 * size:
        return []
    sums = np.concatenate([[0], np.cumsum(widths)])
    means = (sums[size:] - sums[:-size]) / size
    steps = np.abs(means[size:] - means[:-size]) * pens_differ(means[size:], means[:-size])
    for _ in range(STEPS_TRIED):
        at = int(steps.argmax())
        if not steps[at]:
            break
        cut, near = at + size, size // SUDDEN_ONE_IN
        before, after = (
            np.sort(widths[max(cut - SIDE_STRETCHES * size, 0) : cut]),
            np.sort(widths[cut : cut + SIDE_STRETCHES * size]),
        )
        (a0, a, a1), (b0, b, b1) = (
            side[[len(side) // 5, len(side) // 2, len(side) * 4 // 5]] for side in (before, after)
        )
        if (
            pens_differ(a, b)
            and abs(sums[cut + near] - 2 * sums[cut] + sums[cut - near]) / near > SUDDEN_SHARE * abs(a - b)
            and abs(a - b) > least
            and max(a1 - a0, b1 - b0)
            < (SMALL_STEP_SPREAD if max(a, b) < LARGE_STEP_RATIO * min(a, b) else LARGE_STEP_SPREAD) * abs(a - b)
        ):
            return [
                *_changes(widths[:cut], step, least),
                cut,
                *(cut + later for later in _changes(widths[cut:], step, least)),
            ]
        steps[max(at - size, 0) : at + size] = 0
    return []


def group_pens(widths: Floats, lengths: Floats, blur: float) -> Floats:
    """Each width's pen: the nearest peak of the widths, weighted by length. `blur` is their error in pixels."""
    if not len(widths):
        return widths
    scaled = np.log(widths + ABSOLUTE_BLURS * blur)  # errors are absolute for thin pens and relative for thick ones
    bins = np.round((scaled - scaled.min()) / BIN_SHARE).astype(np.int64)
    bell = np.exp(-((np.arange(-BELL_REACH_BINS, BELL_REACH_BINS + 1) / BELL_SIGMA_BINS) ** 2) / 2)
    density = np.convolve(np.bincount(bins, lengths), bell)[BELL_REACH_BINS - 1 : 1 - BELL_REACH_BINS]
    peaks = np.flatnonzero((density[1:-1] >= density[:-2]) & (density[1:-1] > density[2:]))
    kept: list[int] = []
    for peak in peaks[np.argsort(-density[peaks + 1], kind="stable")].tolist():
        apart = min((abs(peak - other) for other in kept), default=np.inf)
        share = density[peak + 1] / density.max()
        if len(kept) < MOST_PENS and apart >= (PEAKS_APART_BINS if share > RARE_PEN_SHARE else RARE_APART_BINS):
            kept.append(peak)
    pen: Ints = np.abs(bins[:, None] - np.array(kept)).argmin(axis=1)
    return (np.bincount(pen, widths * lengths) / np.maximum(np.bincount(pen, lengths), TINY))[pen]
