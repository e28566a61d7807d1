"""The direction in which a crumb has the most other thin marks in line with it."""

import math

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Points
from vectorize.core.compiled import kernel
from vectorize.core.parallel import batches, in_parallel
from vectorize.raster.bitmap import Bitmap

AIM_PX = 26  # each way from a crumb, over which its direction is found
DIRECTIONS = 48
ASIDE_PX = (-0.45, 0.45, -2.5, 2.5)  # a thin mark has ink at one of the first two, and at neither of the others
PIXELS_PER_MARK = 8  # of ink along a direction, that count as one more mark
_HALF = AIM_PX + 3  # of the window round a crumb
_SIDE = 2 * _HALF + 1


def aim_crumbs(bitmap: Bitmap, centres: Points) -> Floats:
    """Three rows: each crumb's best heading, the marks along it, and the marks along the usual one.

    The `centres` are those of boxes of pixels, so each is a whole or a half number.
    """
    turns, steps = np.arange(DIRECTIONS) * (math.pi / DIRECTIONS), np.arange(-AIM_PX, AIM_PX + 1)
    spots = np.exp(1j * turns)[:, None, None] * (steps[:, None] + 1j * np.array(ASIDE_PX))
    spots = spots + (np.array([0, 1, 1j, 1 + 1j]) / 2 + _HALF * (1 + 1j))[:, None, None, None]
    probes = (spots.imag.astype(np.int64) * _SIDE + spots.real.astype(np.int64)).astype(np.uint16)
    halves, found = (2 * centres).astype(np.int64), np.zeros((len(centres), 3))
    in_parallel(
        lambda part: _aim(bitmap.bits, halves[part], probes, np.empty(_SIDE * _SIDE, np.uint8), found[part]),
        batches(np.arange(len(centres) + 1) * DIRECTIONS),
    )
    return found.T


@kernel
def _aim(bits: Bytes, halves: Ints, probes: Ints, window: Bytes, found: Floats) -> None:
    """`probes` are places in the `window`, by the centre's place in its pixel, the direction and the step."""
    for i in range(len(halves)):
        left, top = (halves[i, 0] >> 1) - _HALF, (halves[i, 1] >> 1) - _HALF
        for at in range(len(window)):
            window[at] = 0
        for y in range(max(top, 0), min(top + _SIDE, bits.shape[0])):
            for byte in range(max(left >> 3, 0), min((left + _SIDE + 7) >> 3, bits.shape[1])):
                if bits[y, byte]:
                    for x in range(max(8 * byte, left), min(8 * byte + 8, left + _SIDE)):
                        window[(y - top) * _SIDE + x - left] = bits[y, byte] >> (x & 7) & 1
        place = (halves[i, 0] & 1) + 2 * (halves[i, 1] & 1)
        for turn in range(DIRECTIONS):
            marks, length, before = 0, 0, False
            for step in range(2 * AIM_PX + 1):
                on = (window[probes[place, turn, step, 0]] | window[probes[place, turn, step, 1]]) > 0
                if on and not window[probes[place, turn, step, 2]] | window[probes[place, turn, step, 3]]:
                    marks, length = marks + (not before), length + 1
                before = on
            found[i, 2] += marks / DIRECTIONS
            if marks + length / PIXELS_PER_MARK > found[i, 1]:
                found[i, 0], found[i, 1] = turn * math.pi / DIRECTIONS, marks + length / PIXELS_PER_MARK
