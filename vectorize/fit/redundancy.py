"""Find the runs that the skeleton made up: those whose ink other strokes already account for.

They are the bridges inside crossings, the shared stretch of lines that cross at a shallow angle, the stalks of
sharp corners and the barbs of arrowheads.
"""

import math

import numpy as np

from vectorize.arrays import Bytes, Floats, Ints, Mask
from vectorize.compiled import kernel
from vectorize.fit.least_squares import advance
from vectorize.ink.bitmap import Bitmap
from vectorize.paint import paint_segment
from vectorize.skeleton.probe import cover

OWN_SHARE = 0.2  # of a run's ink, that nothing else may account for
OWN_PENS = 5.0  # or this much of its length


def needed_runs(
    bitmap: Bitmap, drawn: Bitmap, fits: Floats, widths: Floats, reach: Floats, ranking: Ints, slack: float
) -> Mask:
    """Take the runs in the order of `ranking` and keep those that add ink to `drawn`, onto which they are painted."""
    needed = np.zeros(len(fits), np.bool_)
    _sift(bitmap.bits, drawn.bits, drawn.width, fits, widths, reach, ranking, float(slack), needed)
    return needed


@kernel
def _sift(
    bits: Bytes, drawn: Bytes, size: int, fits: Floats, widths: Floats, reach: Floats, ranking: Ints, slack: float, needed: Mask
) -> None:  # fmt: skip
    for run in ranking:
        course, half = (fits[run, 0], fits[run, 1], fits[run, 2], fits[run, 3], fits[run, 4]), fits[run, 5]
        width = widths[run]
        side = width / 2 - 0.75 if width > 1.5 else 0.0
        steps = int(2 * half) + 1
        inked = own = 0
        for step in range(steps):
            x, y, tx, ty, _ = advance(course, half * ((2 * step + 1) / steps - 1))
            for lane in range(-1, 2):
                px, py = x - lane * side * ty, y + lane * side * tx
                if cover(bits, px, py) >= 0.3:
                    inked += 1
                    own += cover(drawn, px, py) < 0.5
            if own > 3 * OWN_PENS * width:
                break
        if own <= OWN_SHARE * inked and own <= 3 * OWN_PENS * width:
            continue
        needed[run] = True
        first, last = -half - reach[run, 0] + width / 2, half + reach[run, 1] - width / 2
        steps = int(abs(last - first) * math.sqrt(abs(course[4]))) + 1
        x, y, _, _, _ = advance(course, first)
        for step in range(1, steps + 1):
            next_x, next_y, _, _, _ = advance(course, first + (last - first) * step / steps)
            paint_segment(drawn, size, x, y, next_x, next_y, width / 2 + slack)
            x, y = next_x, next_y
