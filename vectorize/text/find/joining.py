"""Which neighbours join a string, in compiled code: characters and marks along its band, then dots and accents.

`table` and `facts` are those of Glyphs. The neighbours of glyph i are pairs[starts[i]:starts[i + 1]], and `lines` are
the bits of the ink that is no glyph.
"""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask
from vectorize.core.compiled import helper, kernel
from vectorize.raster.bitmap import is_ink
from vectorize.text.find.angles import fit_angle
from vectorize.text.find.glyphs import (
    AREA,
    BAR,
    FIGURE,
    FREED,
    HOLES,
    KIND,
    MARK,
    RING,
    SIZE,
    SOLID,
    STROKE,
    WINDING,
    extents_of,
)

# All in heights of the string.
WORD_GAP = 1.3
LETTER_GAP = 0.5
RULED_GAP = 0.16  # the least gap that has room for a ruled line
MAX_SPAN = 1.65  # from the lowest descender to the highest accent
FULL_HEIGHT = 0.6  # a glyph this tall is a character, not a mark or a part of one
ACCENT_GAP = 0.35
FLUSH = 0.15  # between the feet or heads of characters that are level
RULE_LEVELS, RULE_SLANT = (-0.6, 0.0, 0.6), 0.12  # at which a ruled line is sought, and how far it may be out of square
IN_BAND, MARK_IN_BAND, ENCLOSED_IN_BAND = 0.72, 0.3, 0.8  # of its own height, that a glyph has within the band
UPRIGHT_BAR = 0.75  # length over height
PLAIN_SLIP = 0.25  # by which a plain stroke may differ in height
SMALL_LENGTH, LOOSE_LENGTH, ACCENT_LENGTH = 1.15, 1.1, 0.6  # the longest of each
ENCLOSED_SIZE = 0.25  # the least
DASH_GAP = 0.7  # before a hyphen or another small sign that is no dot
DIAMETER_RATIO, DIAMETER_SPANS = (
    0.9,
    (1.1, 2.1),
)  # of Ø: its length over its height; with the band, in its own and these
UNDERSCORE_DEPTH, UNDERSCORE_BREADTH = 0.3, 0.2
BAND_LENGTH = 3.0  # of the stretch of a string that a glyph is compared with

WEIGHT_RATIO, MARK_WEIGHT_RATIO = 2.2, 2.42  # between the stroke widths of one string, and of a mark and its string
TALL_GLYPHS, CAPITAL_RATIO = 6, 1.5  # one glyph in so many has the usual height, and capitals at most this times it
REFIT_RATIO = 1.3  # a string's direction is fitted again when it has grown by this
PLAIN_WINDING = 1.6  # a glyph with less is a stroke, a hook or a corner
SPECK_STROKES = 0.45  # the least area of a dot, in squares of the stroke width


class Place(NamedTuple):
    """Where a glyph lies in relation to a string. Lengths are in heights of the string."""

    tall: float
    long: float
    before: float
    """The gap to the string's start, which is above 0 for a glyph that precedes it."""
    after: float
    inside: float
    """How much of the glyph's height is within the string's band; below 0, how far it is outside."""
    span: float
    """Of the band and the glyph together."""
    nearer: float
    """How far the glyph's foot or its head, whichever is nearer, is from being level with a character near by."""
    further: float
    weight: float
    """Stroke width over the string's."""


@kernel
def height_of(extents: Floats) -> float:
    """That of the taller glyphs, from rows of start, end, bottom and top."""
    heights = np.empty(extents.shape[1])
    for k in range(len(heights)):
        heights[k] = extents[3, k] - extents[2, k]
    _sort(heights)
    k = len(heights) - 1
    usual = heights[k - len(heights) // TALL_GLYPHS]  # which may be that of x, if capitals are few
    while heights[k] >= CAPITAL_RATIO * usual:
        k -= 1
    return float(heights[k])


@kernel
def is_parted(lines: Bytes, angle: float, start: float, end: float, level: float, height: float) -> bool:
    """Whether a gap is too wide, or has a line square across it, as between the cells of a table."""
    if end - start < RULED_GAP * height + 2:
        return False
    if end - start > WORD_GAP * height:
        return True
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    first, last = math.inf, -math.inf
    for rule_level in RULE_LEVELS:
        along, up = start, level + height * rule_level
        while along < end and not is_ink(lines, along * cos - up * sin, -along * sin - up * cos):
            along += 1
        if along >= end:
            return False
        first, last = min(first, along), max(last, along)
    return last - first < RULE_SLANT * height + 1


@kernel
def grow(
    table: Floats, facts: Floats, starts: Ints, pairs: Ints, lines: Bytes, members: Ints, angle: float, free: Mask
) -> tuple[Ints, float]:
    """The members and the direction of the string that grows from these. Takes them out of `free`."""
    for glyph in members:
        free[glyph] = False
    angle, fitted = fit_angle(table, facts, members, angle), len(members)
    while True:
        added = _joiners(table, facts, lines, members, _free_neighbours(starts, pairs, members, free), angle)
        if not len(added):
            break
        for glyph in added:
            free[glyph] = False
        members = np.concatenate((members, added))
        if len(members) > REFIT_RATIO * fitted:
            angle, fitted = fit_angle(table, facts, members, angle), len(members)
    return members, fit_angle(table, facts, members, angle) if len(members) > fitted else angle


@kernel
def find_accents(
    table: Floats, facts: Floats, starts: Ints, pairs: Ints, members: Ints, angle: float, free: Mask
) -> Ints:
    """The dots, accents and underscores of a string that has stopped growing. Takes them out of `free`."""
    near = _free_neighbours(starts, pairs, members, free)
    own, extents = extents_of(table, members, angle), extents_of(table, near, angle)
    height, stroke, count = height_of(own), _usual_stroke(facts, members), 0
    for k, glyph in enumerate(near):
        fact = facts[glyph]
        if fact[SIZE] >= LOOSE_LENGTH * height or fact[KIND] == FIGURE or fact[FREED]:
            continue
        at, middle = _place(own, extents, k, height, fact[STROKE] / stroke), (extents[0, k] + extents[1, k]) / 2
        is_underscore = at.inside > -UNDERSCORE_DEPTH and at.tall < UNDERSCORE_BREADTH
        for j in range(len(members)):
            is_underscore &= not own[0, j] < middle < own[1, j]
        is_within = max(at.before, at.after) < -at.long / 2 and at.inside > -ACCENT_GAP
        if _is_small(fact, at) and is_within and (at.long < ACCENT_LENGTH or is_underscore):
            near[count], free[glyph], count = glyph, False, count + 1
    return near[:count]


@helper
def _sort(values: Floats) -> None:
    """Shell's method, which compiles far sooner than numpy's."""
    gap = len(values)
    while gap > 1:
        gap = (gap + 1) // 3
        for k in range(gap, len(values)):
            value, j = values[k], k
            while j >= gap and values[j - gap] > value:
                values[j], j = values[j - gap], j - gap
            values[j] = value


@helper
def _usual_stroke(facts: Floats, members: Ints) -> float:
    strokes = np.empty(len(members))
    for k, glyph in enumerate(members):
        strokes[k] = facts[glyph, STROKE]
    _sort(strokes)
    return float(strokes[len(members) // 2])


@helper
def _free_neighbours(starts: Ints, pairs: Ints, members: Ints, free: Mask) -> Ints:
    count = 0
    for glyph in members:
        count += starts[glyph + 1] - starts[glyph]
    near, count = np.empty(count, np.int64), 0
    for glyph in members:
        for other in pairs[starts[glyph] : starts[glyph + 1]]:
            if free[other]:
                near[count], free[other], count = other, False, count + 1  # so that it is listed once
    for other in near[:count]:
        free[other] = True
    return near[:count]


@helper
def _place(own: Floats, extents: Floats, k: int, height: float, weight: float) -> Place:
    start, end, bottom, top = extents[0, k], extents[1, k], extents[2, k], extents[3, k]
    first, last, nearest = math.inf, -math.inf, math.inf
    for j in range(own.shape[1]):
        first, last = min(first, own[0, j]), max(last, own[1, j])
        if own[3, j] - own[2, j] >= FULL_HEIGHT * height:
            nearest = min(nearest, abs(start - own[0, j]))
    low, high, foot, head = math.inf, -math.inf, math.inf, math.inf
    for j in range(own.shape[1]):  # the band is that of the nearest characters, so that a string may bend a little
        if own[3, j] - own[2, j] >= FULL_HEIGHT * height and abs(start - own[0, j]) <= nearest + BAND_LENGTH * height:
            low, high = min(low, own[2, j]), max(high, own[3, j])
            foot, head = min(foot, abs(bottom - own[2, j])), min(head, abs(top - own[3, j]))
    return Place(
        (top - bottom) / height,
        (end - start) / height,
        (first - end) / height,
        (start - last) / height,
        (min(top, high) - max(bottom, low)) / height,
        (max(top, high) - min(bottom, low)) / height,
        min(foot, head) / height,
        max(foot, head) / height,
        weight,
    )


@helper
def _is_character(fact: Floats, at: Place) -> bool:
    tall, gap, band = at.tall, max(at.before, at.after), at.inside + at.span - at.tall
    is_in_band = at.inside > IN_BAND * min(tall, min(band, 1.0)) and at.span < MAX_SPAN * max(tall, 1.0)
    if tall < FULL_HEIGHT or gap >= WORD_GAP or not is_in_band:
        return False
    if (
        fact[HOLES] == 2
        and at.long < DIAMETER_RATIO * tall
        and at.span < min(DIAMETER_SPANS[0] * tall, DIAMETER_SPANS[1])
    ):
        return True
    if tall >= MAX_SPAN or not 1 / WEIGHT_RATIO < at.weight < WEIGHT_RATIO or fact[KIND] == SOLID:
        return False
    is_upright, is_freed = fact[KIND] != BAR or at.long < UPRIGHT_BAR * tall, fact[FREED] > 0
    # A plain stroke could be anything: it has to be of the right height, and level at both ends if cut from a line.
    is_plain = fact[WINDING] < PLAIN_WINDING
    offset = at.further - FLUSH / 2 if is_plain and is_freed else at.nearer
    if is_upright and offset < FLUSH and (not is_plain or abs(tall - 1) < PLAIN_SLIP):
        return True
    return gap < LETTER_GAP and (is_upright or at.long < LOOSE_LENGTH) and (not is_freed or gap < 0)


@helper
def _is_small(fact: Floats, at: Place) -> bool:
    """Of the size of a mark or of a part of a character, and more than a speck."""
    is_inked = fact[AREA] > SPECK_STROKES * (fact[STROKE] / at.weight) ** 2
    return is_inked and at.tall < FULL_HEIGHT and at.long < SMALL_LENGTH and at.weight < MARK_WEIGHT_RATIO


@helper
def _belongs(fact: Floats, at: Place, height: float) -> bool:
    gap = max(at.before, at.after)
    if gap < -at.long and at.inside > ENCLOSED_IN_BAND * at.tall and fact[SIZE] > ENCLOSED_SIZE * height:
        return True
    is_beside = at.inside > MARK_IN_BAND * at.tall and gap < (LETTER_GAP if fact[KIND] == MARK else DASH_GAP)
    is_loose = fact[FREED] == 0 or gap < 0 or (fact[KIND] == RING and at.nearer < FLUSH)
    return (is_beside and is_loose and _is_small(fact, at)) or _is_character(fact, at)


@helper
def _joiners(table: Floats, facts: Floats, lines: Bytes, members: Ints, near: Ints, angle: float) -> Ints:
    """The glyphs that belong within the string's band, and the next at each end unless a gap or a line parts it."""
    own, extents = extents_of(table, members, angle), extents_of(table, near, angle)
    height, stroke = height_of(own), _usual_stroke(facts, members)
    chosen, count = np.empty(len(near), np.int64), 0
    following, preceding, after, before = -1, -1, math.inf, math.inf
    for k, glyph in enumerate(near):
        at = _place(own, extents, k, height, facts[glyph, STROKE] / stroke)
        if not _belongs(facts[glyph], at, height):
            continue
        if max(at.before, at.after) <= 0:
            chosen[count], count = glyph, count + 1
        elif 0 < at.after < after:
            following, after = k, at.after
        elif 0 < at.before < before:
            preceding, before = k, at.before
    for way in range(2):
        k, gap = (preceding, before * height) if way else (following, after * height)
        if k >= 0:
            edge = extents[1, k] if way else extents[0, k] - gap
            if not is_parted(lines, angle, edge, edge + gap, (extents[2, k] + extents[3, k]) / 2, height):
                chosen[count], count = near[k], count + 1
    return chosen[:count]
