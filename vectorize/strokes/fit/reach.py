"""How far ink goes on under a carrier."""

import math

import numpy as np

from vectorize.core.arrays import Bytes, Floats
from vectorize.core.compiled import helper, kernel
from vectorize.core.parallel import batches, in_parallel
from vectorize.geometry.carriers import Values
from vectorize.raster.bitmap import Bitmap
from vectorize.skeleton.probe import cover
from vectorize.strokes.fit.least_squares import CURVATURE, HALF_SPAN, advance, carrier_of

HAIRLINE_PX = 2.5  # a thinner stroke wanders about its pixels, and has no room for pinholes

# Each step probes the stroke's middle and both its sides.
STEP_PX = 0.5
USUAL_STEPS = 30  # for one run, by which the work is shared out
RAGGED_PX = 1.5  # the sides are probed this far inside the edge, or RAGGED_WIDTHS if that is more
RAGGED_WIDTHS = 0.25
INK_COVER = 0.5
MOST_BARE_PX = 2.0  # of clean paper, that ends the stroke
HAIRLINE_COVER = 0.25
HAIRLINE_BARE_PX = 1.0
SIDES_COVER = 1.1  # of both sides together
PINHOLE_COVER = 0.4  # likewise: with this much ink round it, a lapse is a pinhole
LAPSE_WIDTHS = 3  # with LAPSE_PX, the longest lapse
LAPSE_PX = 5
RESUMED_WIDTHS = 1.5  # for which ink must last after a lapse


def ink_reach(bitmap: Bitmap, fits: Floats, widths: Floats, limit: float) -> Floats:
    """How far each run's carrier stays on ink of its own width, before its first sample and after its last."""
    reach = np.empty((len(fits), 2))
    fits, work = np.ascontiguousarray(fits), np.arange(len(fits) + 1) * USUAL_STEPS
    in_parallel(lambda part: _reach(bitmap.bits, fits[part], widths[part], float(limit), reach[part]), batches(work))
    return reach


@helper
def inked_length(bits: Bytes, carrier: Values, start: float, way: float, width: float, limit: float) -> float:
    """How far from station `start` the carrier has ink under it. Tiny lapses, pinholes and nicks are passed over."""
    side = width / 2 - (
        RAGGED_PX if width < RAGGED_PX / RAGGED_WIDTHS else RAGGED_WIDTHS * width
    )  # clear of the ragged edge
    side = side if side > 0 else 0.0
    level, most_bare = (INK_COVER, MOST_BARE_PX) if width > HAIRLINE_PX else (HAIRLINE_COVER, HAIRLINE_BARE_PX)
    travelled = inked = bare = lapse = 0.0
    x, y, tx, ty, k = advance(carrier, start)
    # A step in the carrier's own frame: ahead, aside, and its turn.
    ahead, aside, cos, sin, _ = advance((0.0, 0.0, 1.0, 0.0, k), way * STEP_PX)
    while travelled < limit and bare < most_bare and travelled - inked < LAPSE_WIDTHS * width + LAPSE_PX:
        travelled += STEP_PX
        x, y, tx, ty = (
            x + ahead * tx - aside * ty,
            y + ahead * ty + aside * tx,
            cos * tx - sin * ty,
            cos * ty + sin * tx,
        )
        on = cover(bits, x, y) >= level
        if on and side:
            on = cover(bits, x - side * ty, y + side * tx) + cover(bits, x + side * ty, y - side * tx) > SIDES_COVER
        if on:
            # Ink after a lapse must last, or it is only another stroke across the way.
            if not lapse or travelled - lapse > RESUMED_WIDTHS * width + 1 or travelled >= limit:
                inked, bare, lapse = travelled, 0.0, 0.0
            continue
        lapse = travelled
        out_x, out_y = -(side + 1) * ty, (side + 1) * tx
        if (
            width <= HAIRLINE_PX
            or cover(bits, x + out_x, y + out_y) + cover(bits, x - out_x, y - out_y) < PINHOLE_COVER
        ):
            bare += STEP_PX
    return inked


@kernel
def _reach(bits: Bytes, fits: Floats, widths: Floats, limit: float, reach: Floats) -> None:
    for run in range(len(fits)):
        carrier, half = carrier_of(fits, run), fits[run, HALF_SPAN]
        room = 2 * (math.pi / abs(carrier[CURVATURE]) - half) if carrier[CURVATURE] else limit
        for end in range(2):
            way = 2.0 * end - 1
            reach[run, end] = inked_length(bits, carrier, way * half, way, widths[run], room if room < limit else limit)
