"""The direction of a string, and of most strings on a sheet."""

import math
from collections.abc import Sequence

import numpy as np

from vectorize.core.arrays import Floats, Ints
from vectorize.core.compiled import helper, kernel
from vectorize.text.find.glyphs import HOLES, SIZE, Glyphs, extents_of

ALIGNED_HEIGHTS = 0.03  # scatter of the feet of characters that stand on one baseline
SEARCH_SIZES, LEAST_SEARCH_DEGREES = 60.0, 2.5  # a string is searched over these degrees times its size over its length
SEARCH_STEPS = 27
LARGE_SHARE, OVERSIZE_RATIO = 0.45, 1.25  # to the largest glyph of one that shows the direction, and of Ø to the next
SAMPLED_GLYPHS = 20
BASELINE_WEIGHT, BREADTH_COST = 0.6, 0.2  # in the alignment, beside the other side's agreement
SNAP_SIZES, SNAP_GLYPHS = 0.1, 6  # a string whose end moves less always snaps, and one with so many glyphs only then
SQUARE_DEGREES, SQUARE_SHARE = 2.0, 0.4  # so much of a sheet's lettering runs so near to its axes
SEARCH_DEGREES = 13.0
SNAP_DEGREES = 15.0
SNAP_LOSS = 0.12  # of alignment, which a string gives up to run with the others


def turn_between(one: float, other: float, period: float = 360.0) -> float:
    """The least turn from one angle to the other."""
    return (other - one + period / 2) % period - period / 2


@helper
def fit_angle(table: Floats, facts: Floats, members: Ints, angle: float) -> float:
    """For kernels: the nearby direction in which the string is slim and its glyphs' heads and feet agree best."""
    members = _larger(facts, members)
    if len(members) < 2:
        return angle
    length, size = _length_and_size(table, facts, members)
    reach = min(SEARCH_DEGREES, SEARCH_SIZES * size / max(length, 1.0) + LEAST_SEARCH_DEGREES)
    return _best_of(table, members, angle - reach, 2 * reach / (SEARCH_STEPS - 1), SEARCH_STEPS, 0.0)


def snap_angle(glyphs: Glyphs, members: Ints, angle: float, square: float) -> float:
    """The sheet's own axis, if the string fits that about as well: a few characters fix their direction badly."""
    turn = turn_between(angle, square, 90)
    if abs(turn) > SNAP_DEGREES:
        return angle
    return _snapped(glyphs.table, glyphs.facts, members, float(angle), float(turn))


def square_angle(angles: Sequence[float], weights: Sequence[float]) -> float:
    """From -45 to 45: the direction along or across which most lettering runs, or 0 if there is no such."""
    turns, weight = (np.array(angles) + 45) % 90 - 45, np.array(weights)
    support = np.convolve(np.histogram(turns, 90, (-45, 45), weights=weight)[0], np.ones(3), "same")
    agreeing = np.abs(turns - (support.argmax() - 44.5)) <= SQUARE_DEGREES
    if agreeing.sum() < 2 or weight[agreeing].sum() < SQUARE_SHARE * weight.sum():
        return 0.0
    return float(np.average(turns[agreeing], weights=weight[agreeing] ** 2))


@kernel
def _snapped(table: Floats, facts: Floats, members: Ints, angle: float, turn: float) -> float:
    members = _larger(facts, members)
    length, size = _length_and_size(table, facts, members)
    if length * abs(math.radians(turn)) < SNAP_SIZES * size:
        return angle + turn
    return _best_of(table, members, angle, turn, 2, SNAP_LOSS) if len(members) < SNAP_GLYPHS else angle


@helper
def _larger(facts: Floats, members: Ints) -> Ints:
    """The glyphs that show the direction: neither marks nor an oversize diameter sign."""
    largest, second = members[0], 0.0
    for glyph in members[1:]:
        second = max(second, min(facts[glyph, SIZE], facts[largest, SIZE]))
        largest = glyph if facts[glyph, SIZE] > facts[largest, SIZE] else largest
    large, count = np.empty(len(members), np.int64), 0
    for glyph in members:
        if glyph != largest and facts[glyph, SIZE] > LARGE_SHARE * facts[largest, SIZE]:
            large[count], count = glyph, count + 1
    if count < 2 or facts[largest, HOLES] != 2 or facts[largest, SIZE] <= OVERSIZE_RATIO * second:
        large[count], count = largest, count + 1
    return large[:count]


@helper
def _length_and_size(table: Floats, facts: Floats, members: Ints) -> tuple[float, float]:
    """The diagonal of the box round their centres, and the size of the largest."""
    left, top, right, bottom, size = math.inf, math.inf, -math.inf, -math.inf, 0.0
    for glyph in members:
        x, y, size = table[glyph, -2], table[glyph, -1], max(size, facts[glyph, SIZE])
        left, top, right, bottom = min(left, x), min(top, y), max(right, x), max(bottom, y)
    return math.hypot(right - left, bottom - top), size


@helper
def _best_of(table: Floats, members: Ints, first: float, step: float, count: int, bonus: float) -> float:
    """The angle of the best alignment among so many, each of which has `bonus` over the one before."""
    height = math.inf
    for k in range(count):
        extents, tallest = extents_of(table, members, first + k * step), 0.0
        for j in range(len(members)):
            tallest = max(tallest, extents[3, j] - extents[2, j])
        height = min(height, tallest)
    best, most = first, -math.inf
    for k in range(count):
        alignment = _alignment(extents_of(table, members, first + k * step), height) + k * bonus
        if alignment > most:
            best, most = first + k * step, alignment
    return best


@helper
def _alignment(extents: Floats, height: float) -> float:
    low, high, feet, heads, pairs = math.inf, -math.inf, 0.0, 0.0, 0
    for k in range(extents.shape[1]):
        low, high = min(low, extents[2, k]), max(high, extents[3, k])
    stride, scatter = extents.shape[1] // SAMPLED_GLYPHS + 1, ALIGNED_HEIGHTS * height + 0.5
    for k in range(0, extents.shape[1], stride):
        for j in range(0, extents.shape[1], stride):
            feet += 1 / (1 + ((extents[2, k] - extents[2, j]) / scatter) ** 2)
            heads += 1 / (1 + ((extents[3, k] - extents[3, j]) / scatter) ** 2)
            pairs += 1
    # One side is the baseline, which more characters share than share any one height.
    agreement = (BASELINE_WEIGHT * max(feet, heads) + (1 - BASELINE_WEIGHT) * min(feet, heads)) / pairs
    return agreement - BREADTH_COST * (high - low) / height
