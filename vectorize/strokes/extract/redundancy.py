"""Find the runs that the skeleton made up: those whose ink other strokes already account for.

They are the bridges inside crossings, the shared stretch of lines that cross at a shallow angle, the stalks of
sharp corners and the barbs of arrowheads.
"""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.carriers import Values
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.paint import paint_segment
from vectorize.skeleton.probe import cover
from vectorize.strokes.fit.least_squares import CURVATURE, HALF_SPAN, advance, carrier_of

OWN_SHARE = 0.2  # of a run's ink, that nothing else may account for
OWN_WIDTHS = 5.0  # or this much of its length
SPECK_AREA = 1.8  # squared pens: a smaller stub is dirt on a stroke
SHORT_OWN_SHARE = 0.9  # of its ink: such a run is clear of other strokes
BRIDGE_AREA = 0.4  # the same for a run that has other strokes at both ends
LANES = 3  # a run is probed along its middle and both its sides
LANE_INSET_PX = 0.75
OWN_MIDDLE_WIDTHS = 1 / 3  # of bare ink along its middle, that keeps a run too
RING_RADIUS_WIDTHS = 4  # a smaller ring may be a blot

# Cover, from 0 to 1, at which a probe finds ink, finds it drawn, and finds that a tip touches what is drawn.
INK_COVER = 0.3
DRAWN_COVER = 0.5
TOUCH_COVER = 0.2

# An end claims the bare ink ahead of it.
FLAT_RADIUS_WIDTHS = 30
CLAIM_BARE_WIDTHS = 1.2
CLAIM_BEYOND_WIDTHS = 4


class _Runs(NamedTuple):
    fits: Floats
    widths: Floats
    reach: Floats
    plain: Mask


class _Canvas(NamedTuple):
    """The ink, and the runs that were kept so far: `drawn` with their reach, and `sampled` without."""

    bits: Bytes
    drawn: Bytes
    sampled: Bytes
    width: int


def sift_runs(
    bitmap: Bitmap,
    drawn: Bitmap,
    fits: Floats,
    widths: Floats,
    reach: Floats,
    plain: Mask,
    ranking: Ints,
    slack: float,
    pen: float,
) -> tuple[Ints, Floats]:
    """Those of `ranking`, in its order, that add ink to `drawn`, and how much of its reach each end must keep.

    A `plain` run is too long and thin to be a junction's doing. It gives way only where another run has samples,
    not where one merely could be prolonged.
    """
    needed, claims, sampled = np.zeros(len(fits), np.bool_), np.zeros_like(reach), drawn.bits.copy()
    runs = _Runs(fits, widths, reach, plain)
    _sift(_Canvas(bitmap.bits, drawn.bits, sampled, drawn.width), runs, ranking, float(slack), float(pen), needed)
    ranking = ranking[needed[ranking]]
    _claim(sampled, drawn.width, runs, ranking, float(slack), claims)
    return ranking, claims


@helper
def _paint_carrier(drawn: Bytes, size: int, carrier: Values, first: float, last: float, radius: float) -> None:
    steps = int(abs(last - first) * math.sqrt(abs(carrier[CURVATURE]))) + 1
    x, y, _, _, _ = advance(carrier, first)
    for step in range(1, steps + 1):
        next_x, next_y, _, _, _ = advance(carrier, first + (last - first) * step / steps)
        paint_segment(drawn, size, x, y, next_x, next_y, radius)
        x, y = next_x, next_y


@kernel
def _sift(canvas: _Canvas, runs: _Runs, ranking: Ints, slack: float, pen: float, needed: Mask) -> None:
    """Mark the `needed` runs, and paint each on the canvas."""
    (bits, drawn, sampled, size), (fits, widths, reach, plain) = canvas, runs
    for run in ranking:
        carrier, half = carrier_of(fits, run), fits[run, HALF_SPAN]
        width = widths[run]
        side = width / 2 - LANE_INSET_PX if width > 2 * LANE_INSET_PX else 0.0
        steps = int(2 * half) + 1
        inked = own = middle = 0
        for step in range(steps):
            x, y, tx, ty, _ = advance(carrier, half * ((2 * step + 1) / steps - 1))
            for lane in range(-1, 2):
                px, py = x - lane * side * ty, y + lane * side * tx
                if cover(bits, px, py) >= INK_COVER:
                    inked += 1
                    bare = cover(sampled if plain[run] else drawn, px, py) < DRAWN_COVER
                    own, middle = own + bare, middle + (bare and lane == 0)
            if own > LANES * (OWN_WIDTHS * width + SPECK_AREA * pen * pen / width):
                break
        if own <= OWN_SHARE * inked and own <= LANES * OWN_WIDTHS * width and middle <= 1 + OWN_MIDDLE_WIDTHS * width:
            continue
        first, last = -half - reach[run, 0] + width / 2, half + reach[run, 1] - width / 2
        attached = 0
        for tip in (first - width / 2, last + width / 2):
            x, y, _, _, _ = advance(carrier, tip)
            attached += cover(drawn, x, y) > TOUCH_COVER
        if attached and own * width < LANES * pen * pen * SPECK_AREA and own > SHORT_OWN_SHARE * inked:
            # Junctions leave a short stroke few samples, so the bare ink between them and its ends counts too.
            for step in range(int(last - first)):
                if abs(first + step) > half:
                    x, y, _, _, _ = advance(carrier, first + step)
                    own += LANES * (cover(drawn, x, y) < DRAWN_COVER)
        if attached and own * width < LANES * pen * pen * (SPECK_AREA if attached == 1 else BRIDGE_AREA):
            continue
        needed[run] = True
        _paint_carrier(drawn, size, carrier, first, last, width / 2 + slack)
        bend = abs(carrier[CURVATURE])
        ring = (
            (last - first + width) * bend >= 2 * math.pi and half * bend > 1 and RING_RADIUS_WIDTHS * width * bend < 1
        )
        _paint_carrier(sampled, size, carrier, first if ring else -half, last if ring else half, width / 2 + slack)


@kernel
def _claim(drawn: Bytes, size: int, runs: _Runs, ranking: Ints, slack: float, claims: Floats) -> None:
    """An end must go on wherever no run has samples, since the runs that were there have given way to it."""
    fits, widths, reach, _ = runs
    for run in ranking:
        carrier, half = carrier_of(fits, run), fits[run, HALF_SPAN]
        width = widths[run]
        if 0 < abs(carrier[CURVATURE]) * width < 1 / FLAT_RADIUS_WIDTHS:
            continue  # a flat arc may stand for a free curve, which it soon leaves
        for end in range(2):
            way, bare = 2.0 * end - 1, 0
            for step in range(int(reach[run, end])):
                x, y, _, _, _ = advance(carrier, way * (half + step))
                bare = bare + 1 if cover(drawn, x, y) < DRAWN_COVER else 0
                if bare > CLAIM_BARE_WIDTHS * width + 1 and step > CLAIM_BEYOND_WIDTHS * width:
                    claims[run, end] = step - 2 * width
            if claims[run, end]:
                _paint_carrier(
                    drawn, size, carrier, way * half, way * (half + claims[run, end] + width), width / 2 + slack
                )
