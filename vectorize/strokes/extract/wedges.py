"""Filled arrowheads: wedges in the width of a line or arc."""

import math
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import ArrayLike

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points, group_quantiles, offsets, owners
from vectorize.core.compiled import helper, kernel
from vectorize.core.parallel import batches, in_parallel
from vectorize.geometry.carriers import Carrier
from vectorize.model import Point
from vectorize.raster.bitmap import Ink
from vectorize.skeleton.probe import edges_at, tone_of
from vectorize.strokes.fit.least_squares import CARRIER, HALF_SPAN, advance, carrier_of

SLOPES = (0.06, 0.62)  # half-width over length: from a slim 7° head to a blunt 64° one
LEAST_SWELL = (1.65, 1.85)  # the base's width over the shaft's: with grey levels, and without
LEAST_RISE_PX = (0.7, 1.2)  # of the base over the shaft on each side, likewise
BASE_SHARE, BLUR_PX = 0.15, 1.1  # of the length, and in pixels: the base rises within their sum
BARB_LENGTHS = (1.3, 1.5, 1.7)  # from the tip: ink on an edge's line this far out belongs to a stroke
WIDEST_PENS = 7.0  # half the base
BARB_MARGINS = 1.5  # a margin moves the sharp corners further than the sides
TIP_MARGINS = 3

# Finding swellings along a run.
SAMPLES_PER_PEN = 4
SHORTEST_RUN_PENS = 4
SPARE_SAMPLES = 3  # so that the last ones lie past the ink
SHAFT_QUANTILE = 0.25  # of the half-widths along the run
THINNEST_HALF_PX = 0.5
THICKEST_HALF_PENS = 1.5
SWOLLEN_RATIO = 1.25  # to the shaft's width
SHORTEST_HALF_SHAFTS = 3.5  # the length of a swelling
LONGEST_SAMPLES = 1000  # of a swelling
SEARCH_SWELLINGS = 3  # lengths of the swelling, within which its tip is sought

# A stroke across the run is a narrow spike in its width.
SPIKE_SAMPLES = 5  # more than two pens
SPIKE_RATIO = 3
SPIKE_PX = 4
FLANK_SAMPLES = 3  # more than a pen
FLANK_RATIO = 1.15

# The profile of a wedge. A rise is the height of its base over the shaft.
FEWEST_EDGE_SAMPLES = 4
ON_EDGE_SHARE = 0.6  # of the samples, that lie on the straight edge
PEAK_SHARE = 0.93  # of the greatest width: the fall is measured from the first sample this wide
PEAK_OUTLIERS_ONE_IN = 6
FOOT_RISES = 0.1  # and down to this
ON_EDGE_PX = 0.45
ON_EDGE_HALF_WIDTHS = 0.08
RISING_RISES = 0.3  # a wider sample before the base is part of its rise
LEAST_FALL_RISES = 0.3  # from its first third to its last
MOST_BASE_SHARE = 0.25  # of the length
LOPSIDED_PX = 0.8  # with the next, the most that the two sides may differ
LOPSIDED_HALF_WIDTHS = 0.3
TAPERED_RISES = 0.55  # its edges are straight at least down to this

# Probes of a head, in its lengths from the tip and its half-widths from the axis.
PAST_TIP_LENGTHS = 0.15
BODY_FROM_LENGTHS = 0.3
BODY_TO_LENGTHS = 0.85
BODY_PROBES = 6
FLANK_LENGTHS = (0.7, 0.85)
INSIDE_HALF_WIDTHS = 0.4
BARB_INSET_SHAFTS = 0.35
BESIDE_HALF_WIDTHS = (1.6, 2.2, 2.8)
BEHIND_LENGTHS = 1.1
BEHIND_HALF_SHAFTS = 3
BEHIND_PROBES = 5


@dataclass(frozen=True)
class Arrowhead:
    tip: Point
    base: Point
    half_width: float
    run: int
    shaft: float
    """The width of the stroke that carries it."""

    def corners(self, margin: float = 0.0) -> Points:
        """The tip and the two barbs."""
        tip, base = np.array(self.tip), np.array(self.base)
        along = (tip - base) / math.dist(self.tip, self.base)
        across = along[::-1] * (-1, 1) * (self.half_width + BARB_MARGINS * margin)
        return np.array(
            [tip + TIP_MARGINS * margin * along, base - margin * along + across, base - margin * along - across]
        )


def find_arrowheads(ink: Ink, fits: Floats, reach: Floats) -> list[Arrowhead]:
    """`fits` holds a carrier and half a length for each run, and `reach` how far its ink goes on past both ends."""
    step, limit = max(1.0, ink.pen / SAMPLES_PER_PEN), WIDEST_PENS * ink.pen
    lengths = 2 * fits[:, HALF_SPAN] + reach.sum(axis=1)
    starts = offsets(
        np.where(lengths > SHORTEST_RUN_PENS * ink.pen, lengths / step + SPARE_SAMPLES, 0).astype(np.int64)
    )
    run = owners(starts)
    stations = (np.arange(len(run)) - starts[run]) * step - fits[run, HALF_SPAN] - reach[run, 0]
    edges, tone = np.empty((len(run), 2)), tone_of(ink)
    in_parallel(
        lambda part: _profile(ink.bitmap.bits, tone, fits[part], starts[part.start :], stations, float(limit), edges),
        batches(starts),
    )
    own = _without_crossings(edges, limit, ink.pen / step)
    halves = np.minimum(*own.T)  # a tee or a slanting line widens one side only
    shafts = np.clip(
        group_quantiles(np.add(*edges.T) / 2, run, len(fits), SHAFT_QUANTILE),
        THINNEST_HALF_PX,
        THICKEST_HALF_PENS * ink.pen,
    )
    rise = LEAST_RISE_PX[ink.tone is None]
    swollen = halves > np.maximum(SWOLLEN_RATIO * shafts, shafts + rise / 2)[run]
    swollen[starts[:-1][np.diff(starts) > 0]] = False
    bounds = np.flatnonzero(np.diff(swollen, prepend=False, append=False)).reshape(-1, 2)
    sizes, half_shafts = bounds[:, 1] - bounds[:, 0], shafts[run[bounds[:, 0]]]
    bases = np.maximum(LEAST_SWELL[ink.tone is None] * half_shafts, half_shafts + rise)
    likely = (sizes * step >= SHORTEST_HALF_SHAFTS * half_shafts + 1) & (sizes > FEWEST_EDGE_SAMPLES)
    likely &= np.maximum.reduceat(np.append(halves, 0), bounds.ravel())[::2] >= bases
    # Either end of a swelling may be a base, and both are where two arrowheads meet tip to tip.
    twice = np.flatnonzero(likely).repeat(2)
    bounds, bases, half_shafts = bounds[twice], bases[twice], half_shafts[twice]
    wedges = np.zeros((len(bounds), 3))
    _find_wedges(own, bounds, half_shafts, bases, float(step), np.empty((3, sizes.max(initial=0))), wedges)
    heads = []
    for i in np.flatnonzero(wedges[:, 2]).tolist():
        (low, high), (base, tip, half), shaft = bounds[i].tolist(), wedges[i].tolist(), float(half_shafts[i])
        number, search, way = int(run[low]), SEARCH_SWELLINGS * (high - low), -1 if i & 1 else 1
        first = high - 1 if i & 1 else low
        onward = edges[starts[number] : starts[number + 1]][first - starts[number] :: way][:search]
        carrier, stop = Carrier(*fits[number, CARRIER].tolist()), _point_of(onward, int(base), tip, half, shaft)
        tip_at, base_at, end_at = (
            carrier.at(stations.item(first) + way * step * at) for at in (tip, base - 1 / 2, stop)
        )
        head = Arrowhead(end_at, base_at, half, number, 2 * shaft)
        if _stands_clear(ink, head, tip_at):
            heads.append(head)
    return heads


@kernel
def _profile(
    bits: Bytes, tone: Bytes, fits: Floats, starts: Ints, stations: Floats, limit: float, edges: Floats
) -> None:
    """The edges across each run, whose stations are those from starts[run] to starts[run + 1]."""
    for run in range(len(fits)):
        for i in range(starts[run], starts[run + 1]):
            x, y, tx, ty, _ = advance(carrier_of(fits, run), stations[i])
            edges[i, 0], edges[i, 1] = edges_at(bits, tone, x, y, -ty, tx, limit)


def _without_crossings(edges: Floats, limit: float, pen: float) -> Floats:
    """The edges, with the narrow spikes where other strokes cross levelled. `pen` is in samples."""
    if not len(edges):
        return edges
    halves = np.minimum(*edges.T).astype(np.float32)[None]
    level = cv2.morphologyEx(halves, cv2.MORPH_OPEN, np.ones((1, 2 * round(pen) + SPIKE_SAMPLES), np.uint8))[0]
    crossed = ((np.maximum(*edges.T) >= limit) | (halves[0] > SPIKE_RATIO * level + SPIKE_PX)).view(np.uint8)[None]
    near = cv2.dilate(crossed, np.ones((1, 2 * round(pen / 2) + FLANK_SAMPLES), np.uint8))[0] > 0
    return np.where((near & (halves[0] > FLANK_RATIO * level + 1))[:, None], level[:, None], edges)


@kernel
def _find_wedges(
    edges: Floats, bounds: Ints, shafts: Floats, bases: Floats, step: float, work: Floats, wedges: Floats
) -> None:
    """A row of `_wedge` for each swelling, which is followed backwards if its number is odd."""
    halves, skews = work[0], work[1]
    for i in range(len(bounds)):
        size = bounds[i, 1] - bounds[i, 0]
        for k in range(size):
            at = bounds[i, 1] - 1 - k if i & 1 else bounds[i, 0] + k
            halves[k], skews[k] = min(edges[at, 0], edges[at, 1]), abs(edges[at, 0] - edges[at, 1])
        wedges[i, 0], wedges[i, 1], wedges[i, 2] = _wedge(halves, skews, size, shafts[i], bases[i], step, work[2])


@helper
def _median(values: Floats, count: int) -> float:
    """Of the first few values, which it sorts in place."""
    for i in range(1, count):
        value, at = values[i], i
        while at and values[at - 1] > value:
            values[at], at = values[at - 1], at - 1
        values[at] = value
    return (values[(count - 1) >> 1] + values[count >> 1]) / 2


@helper
def _falling_part(halves: Floats, size: int, least: float, spare: Floats) -> tuple[int, int]:
    """The first sample at the peak, and the one after the foot. They are equal if there is no such fall."""
    front = size // 2 + 1
    for k in range(front):
        spare[k] = halves[k]
    _median(spare, front)
    peak, bottom = 0, math.inf
    while halves[peak] < PEAK_SHARE * spare[front - 1 - front // PEAK_OUTLIERS_ONE_IN]:
        peak += 1
    for k in range(peak, size):
        bottom = min(bottom, halves[k])
    foot = peak
    while halves[foot] > bottom + FOOT_RISES * (halves[peak] - bottom):
        foot += 1
    return peak, foot + 1 if spare[front - 1] >= least and halves[peak] >= SWOLLEN_RATIO * bottom else peak


@helper
def _wedge(
    halves: Floats, skews: Floats, size: int, shaft: float, least: float, step: float, spare: Floats
) -> tuple[float, float, float]:
    """The base, the tip (both in samples) and half the base, if the widths rise at once and then fall evenly; or zeros.

    `skews` are the differences between the two sides.
    """
    none = 0.0, 0.0, 0.0
    peak, count = _falling_part(halves, size, least, spare) if size <= LONGEST_SAMPLES else (0, 0)
    if count - peak < FEWEST_EDGE_SAMPLES:
        return none
    apart = (count - peak) // 3
    for k in range(peak, count - apart):
        spare[k - peak] = halves[k] - halves[k + apart]
    fall = _median(spare, count - apart - peak) / apart
    if not SLOPES[0] <= fall / step <= SLOPES[1]:
        return none
    for k in range(peak, count):
        spare[k - peak] = k + halves[k] / fall
    tip, on_edge, base, last = _median(spare, count - peak), 0, count, 0
    for k in range(count):
        if abs(halves[k] - fall * (tip - k)) <= ON_EDGE_PX + ON_EDGE_HALF_WIDTHS * fall * (tip - k):
            spare[on_edge], base, last = skews[k], min(base, k), k
            on_edge += 1
    half, rising, length, drop = fall * (tip - base), 0, count - base, 0.0
    if on_edge < FEWEST_EDGE_SAMPLES or on_edge < ON_EDGE_SHARE * length or half < least:
        return none
    for k in range(base):
        rising += halves[k] > shaft + RISING_RISES * (half - shaft)
    third = length // 3 + 1
    for k in range(third):
        drop += (halves[base - rising + k] - halves[count - third + k]) / third
    # A dot swells as slowly as it shrinks.
    abrupt = rising <= min(BASE_SHARE * length + BLUR_PX / step, MOST_BASE_SHARE * length)
    lopsided = _median(spare, on_edge) > LOPSIDED_PX + LOPSIDED_HALF_WIDTHS * half
    tapered = fall * (tip - last) <= shaft + TAPERED_RISES * (half - shaft)
    return (
        (float(base), tip, half)
        if abrupt and tapered and drop > LEAST_FALL_RISES * (half - shaft) and not lopsided
        else none
    )


def _point_of(edges: Floats, base: int, tip: float, half: float, shaft: float) -> float:
    """Where the head ends. One that was drawn with a pen is blunt: its sides meet beyond the line that it touches."""
    at = np.arange(
        math.ceil(base + (tip - base) / 2), min(math.ceil(tip + PAST_TIP_LENGTHS * (tip - base)), len(edges))
    )
    ideal = np.maximum(half * (tip - at) / (tip - base), shaft)
    across = at[edges[at].max(axis=1) > ideal + half]
    if not len(across):
        inked = at[edges[at].max(axis=1) > 0]
        return min(float(inked[-1]) + 2 * shaft, tip) if len(inked) else tip
    nearest = across[np.argmin(np.abs(across - tip))]
    return min(float(across[np.abs(across - nearest) <= 2 + 2 * shaft].mean()), tip)


def _stands_clear(ink: Ink, head: Arrowhead, apex: Point) -> bool:
    """Whether a wedge is solid, and more than the place where two strokes run together or turn a corner."""
    tip, (_, left, right) = np.array(apex), head.corners()
    axes = np.array([(left + right) / 2 - tip, (right - left) / 2])

    def inked(along: ArrayLike, across: ArrayLike) -> Mask:
        """In lengths from the tip, and half-widths from the axis."""
        probes = np.floor(tip + np.stack(np.broadcast_arrays(along, across), axis=-1) @ axes).astype(np.int64)
        return ink.bitmap.at(probes[..., 0], probes[..., 1])

    sides, far = np.array([[-1], [1]]), np.array(BARB_LENGTHS)
    body = np.linspace(
        BODY_FROM_LENGTHS + math.dist(apex, head.tip) / math.dist(apex, head.base) / 2, BODY_TO_LENGTHS, BODY_PROBES
    )
    solid = (
        inked(body, 0).sum() >= BODY_PROBES - 1
        and np.count_nonzero(~inked(FLANK_LENGTHS, INSIDE_HALF_WIDTHS * sides)) <= 1
    )
    barbed = inked(far, sides * (far - BARB_INSET_SHAFTS * head.shaft / head.half_width)).all(axis=1).any()
    shaft = head.shaft / 2 / math.dist(apex, head.base)
    beside = inked(np.array([1 - shaft, 1, 1 + shaft])[:, None, None], sides * BESIDE_HALF_WIDTHS).all(axis=2).any()
    goes_on = inked(
        BEHIND_LENGTHS + BEHIND_HALF_SHAFTS * shaft, np.linspace(-INSIDE_HALF_WIDTHS, INSIDE_HALF_WIDTHS, BEHIND_PROBES)
    ).any()
    return bool(solid and not barbed and (goes_on or not beside))
