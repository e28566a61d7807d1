"""Marks: what the ink shows where a line meets another. Tracing loses small, blunt and worn ones, which the ink keeps.

Each place is probed in the frame of its line: across it for a swelling, and along rays for ticks and barbs.
"""

from typing import Any, NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.geometry.plane import Spots
from vectorize.raster.bitmap import Bitmap

BATCH = 2000  # places that are probed at once
COLUMN_HEIGHTS = np.arange(1, 23) / 10  # from the place, where the line's width is taken
ROW_HEIGHTS = (np.arange(14) + 0.5) / 32  # from the line's axis
RAY_HEIGHTS = np.arange(1, 25) / 16
RAY_DEGREES = np.array([12.0, 14.5, 17, 20, 23, 27, 32, 38, 45, 52, 60])
TICK_DEGREES, BARB_DEGREES = 35.0, 55.0  # a tick slants by more, and a barb by less
SHAFT_PROBES, SHAFT_QUANTILE = 15, 0.3
SWELL, SWELL_PX = 1.35, 1.1  # an arrowhead is wider than its shaft by both
SLIMMEST = 0.13  # its width over its length; a slimmer swelling is a bolder stretch of line
HEAD_COLUMNS = 3  # that are swollen, at least
POINT_COLUMNS = 9  # at most, from the tip to the first of them
LOPSIDED_SHARE = 0.2  # of an arrowhead's width lies on either side of the line
CLEAR_HEIGHTS, CLEAR_PX = 0.08, 1.5  # by which a tick or a barb stands out from the two lines
TICK_HEIGHTS, BARB_HEIGHTS, DOT_HEIGHTS = 0.18, 0.33, (0.1, 0.55)  # the least reach of each from the place
DOT_WIDTHS = 1.25  # a dot's radius over the width of its lines, at least
UNEVEN = 0.55  # the shorter of two barbs over the longer, and a plain diagonal over a tick


class Marks(NamedTuple):
    """Sizes in pixels, 0 where there is none. Arrowheads have two columns: pointing back along the line, and on."""

    tick: Floats
    """Half its length."""
    dot: Floats
    """Its radius."""
    length: Floats
    half_width: Floats
    filled: Mask


def measure_shafts(ink: Bitmap, starts: Spots, ends: Spots, heights: Floats) -> Floats:
    """The width of the ink along lines, where nothing swells it."""
    places = starts[:, None] + (ends - starts)[:, None] * (np.arange(SHAFT_PROBES) + 0.5) / SHAFT_PROBES
    widths = _sides(ink, places, np.exp(1j * np.angle(ends - starts)), heights).sum(axis=2)
    inked = np.count_nonzero(widths, axis=1)
    rank = np.minimum(SHAFT_PROBES - inked + (SHAFT_QUANTILE * inked).astype(np.int64), SHAFT_PROBES - 1)
    return np.sort(widths, axis=1)[np.arange(len(widths)), rank]


def read_marks(ink: Bitmap, places: Spots, ways: Spots, heights: Floats, shafts: Floats, targets: Floats) -> Marks:
    """At `places` on lines that run in `ways`. `shafts` and `targets` are the widths of the lines that meet there."""
    columns: tuple[Any, ...] = places, ways, heights, shafts, targets
    batches = [_read(ink, *(c[at : at + BATCH] for c in columns)) for at in range(0, max(len(places), 1), BATCH)]
    return Marks._make(np.concatenate(column) for column in zip(*batches, strict=True))


def _read(ink: Bitmap, places: Spots, ways: Spots, heights: Floats, shafts: Floats, targets: Floats) -> Marks:
    turns = np.exp(1j * np.radians(RAY_DEGREES))
    quadrants = np.array([turns, turns.conj(), -turns, -turns.conj()])  # two ahead, then the two opposite them
    steps = (ways * heights)[:, None, None] * quadrants * RAY_HEIGHTS[0]
    counts = ink_run(ink, places[:, None, None] + steps, steps, len(RAY_HEIGHTS))
    rays, endless = counts * RAY_HEIGHTS[0] * heights[:, None, None], counts == len(RAY_HEIGHTS)
    clear = np.maximum(CLEAR_HEIGHTS * heights, CLEAR_PX)[:, None]
    plain = np.maximum((shafts[:, None] / 2 + clear) / turns.imag, (targets[:, None] / 2 + clear) / turns.real)
    stands_out = rays >= plain[:, None]

    diagonals = np.minimum(rays[:, :2], rays[:, 2:])
    is_tick = stands_out[:, :2] & stands_out[:, 2:] & ~(endless[:, :2] & endless[:, 2:]) & (RAY_DEGREES > TICK_DEGREES)
    is_tick &= (diagonals[:, ::-1] < UNEVEN * diagonals) & (diagonals >= TICK_HEIGHTS * heights[:, None, None])

    slanting = rays[:, :, RAY_DEGREES > TICK_DEGREES]
    radius, roundness = slanting.min(axis=(1, 2)), slanting.mean(axis=(1, 2))
    is_dot = (radius > np.maximum(shafts, targets) * DOT_WIDTHS) & (radius > UNEVEN * roundness)
    is_dot &= (roundness > DOT_HEIGHTS[0] * heights) & (rays[:, :, 3:].max(axis=(1, 2)) < DOT_HEIGHTS[1] * heights)

    barbs = np.minimum(rays[:, ::2], rays[:, 1::2])
    is_barb = stands_out[:, ::2] & stands_out[:, 1::2] & ~endless[:, ::2] & ~endless[:, 1::2]
    is_barb &= (barbs > UNEVEN * np.maximum(rays[:, ::2], rays[:, 1::2])) & (RAY_DEGREES < BARB_DEGREES)
    is_barb &= barbs >= BARB_HEIGHTS * heights[:, None, None]
    opened = (barbs * is_barb).max(axis=2) * turns[(barbs * is_barb).argmax(axis=2)]

    solid = np.column_stack([_swelling(ink, places, way * ways, heights, shafts, targets) for way in (1, -1)])
    filled = (solid != 0) & (opened.imag < solid.imag + clear)
    heads = np.where(filled, solid, opened) * ~is_dot[:, None]
    tick = (diagonals * is_tick).max(axis=(1, 2))
    return Marks(tick, roundness * is_dot, heads.real, heads.imag, filled)


def _swelling(ink: Bitmap, tips: Spots, ways: Spots, heights: Floats, shafts: Floats, targets: Floats) -> Spots:
    """The length and half width, as one complex number, of the filled arrowhead that lies along each way."""
    stations = heights[:, None] * COLUMN_HEIGHTS
    sides = _sides(ink, tips[:, None] + ways[:, None] * stations, ways, heights)
    widths, column = sides.sum(axis=2), np.arange(len(COLUMN_HEIGHTS))
    crossed = (sides.max(axis=2) > ROW_HEIGHTS[-1] * heights[:, None]) | (stations < targets[:, None] / 2 + 1)
    swollen = (widths >= np.maximum(SWELL * shafts, shafts + SWELL_PX)[:, None]) & ~crossed
    swollen &= sides.min(axis=2) >= LOPSIDED_SHARE * widths
    # The fillet of a crossing swells one column, and is not where the head begins.
    first = (swollen[:, :-1] & (swollen | crossed)[:, 1:]).argmax(axis=1)[:, None]
    body = np.logical_and.accumulate(swollen | crossed | (column < first), axis=1) & swollen & (column >= first)
    last, count = (body * column).max(axis=1), body.sum(axis=1)
    widest = (widths * body).max(axis=1)
    balance = ((widths - shafts[:, None]) * body * column).sum(axis=1) / (
        ((widths - shafts[:, None]) * body).sum(axis=1) + 1e-9
    )
    is_head = (count >= HEAD_COLUMNS) & (first[:, 0] < np.minimum(POINT_COLUMNS, 2 * count)) & (last < column[-1])
    is_head &= balance >= 0.5 * last  # it is heavier towards its base, as a dot or a blot is not
    lengths = (COLUMN_HEIGHTS[last] + COLUMN_HEIGHTS[0] / 2) * heights
    return (is_head & (widest > SLIMMEST * lengths)) * (lengths + 0.5j * widest)


def _sides(ink: Bitmap, places: Spots, ways: Spots, heights: Floats) -> Floats:
    """How far the ink reaches to either side of a row of places for each way. It may start a little off the axis."""
    steps = (1j * ways * heights)[:, None, None] * np.array([2, -2]) * ROW_HEIGHTS[0]
    starts = places[:, :, None] + steps / 2
    lead = np.where(on_ink(ink, starts), 0, 2 - on_ink(ink, starts + steps))
    reach = np.minimum(ink_run(ink, starts + lead * steps, steps, len(ROW_HEIGHTS)), len(ROW_HEIGHTS) - lead)
    return reach * 2 * ROW_HEIGHTS[0] * heights[:, None, None]


def on_ink(ink: Bitmap, places: Spots) -> Mask:
    return ink.at(np.floor(places.real).astype(np.int32), np.floor(places.imag).astype(np.int32))


def ink_run(ink: Bitmap, starts: Spots, steps: Spots, most: int) -> Ints:
    """How many places in a row have ink, a step apart from each start. Most rays end soon, and are then left."""
    at, steps = starts.ravel(), np.broadcast_to(steps, starts.shape).ravel()
    counts, going = np.zeros(len(at), np.int64), np.arange(len(at))
    for count in range(most):
        going = going[on_ink(ink, at[going] + count * steps[going])]
        counts[going] += 1
        if not len(going):
            break
    return counts.reshape(starts.shape)
