"""Growing seeds into strings: along their direction, and by their dots and accents."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.arrays import Floats, Ints, Mask
from vectorize.ink.bitmap import Bitmap
from vectorize.text.angles import fit_angle
from vectorize.text.glyphs import BAR, DIRECTIONS, FIGURE, MARK, RING, SOLID, STEP_DEGREES, Glyphs, axes
from vectorize.text.seeds import Neighbours, Seed, find_neighbours, find_seeds

# All in heights of the string.
WORD_GAP = 1.3
LETTER_GAP = 0.5
RULED_GAP = 0.16  # the least gap that has room for a ruled line
MAX_SPAN = 1.65  # from the lowest descender to the highest accent
FULL_HEIGHT = 0.6  # a glyph this tall is a character, not a mark or a part of one
ACCENT_GAP = 0.35


@dataclass(frozen=True)
class String:
    members: Ints
    angle: float
    """From 0 to 180: which end is the start is not yet known."""
    height: float
    """Of the taller glyphs."""


def string_of(glyphs: Glyphs, members: Ints, angle: float) -> String:
    return String(members, angle % 180, _height(*glyphs.extents(members, angle)[2:]))


def group_strings(glyphs: Glyphs, lines: Bitmap, usable: Mask, sure: Sequence[String] = ()) -> list[String]:
    """Every string that has a figure in it, lone figures included.

    `lines` is the ink that is not a glyph. The `sure` strings are grown before any other.
    """
    neighbours = find_neighbours(glyphs, usable)
    free = usable.copy()
    grown = []
    lone = np.flatnonzero(glyphs.is_seed & (glyphs.kind != RING))
    lone = lone[np.argsort(-glyphs.size[lone], kind="stable")]
    for seed in [Seed(s.members, s.angle, 1.0) for s in sure] + find_seeds(glyphs, neighbours):
        while (members := seed.members[free[seed.members]]).size > 1:
            members = _first_stretch(glyphs, members, seed.angle, lines, free)
            if len(members) < 2 or not glyphs.is_seed[members].any():
                seed = Seed(np.setdiff1d(seed.members, members), seed.angle, seed.merit)
                continue
            grown.append(_grow(glyphs, neighbours, members, seed.angle, lines, free))
    for index in lone.tolist():
        if free[index]:
            members = np.array([index])
            grown.append(_grow(glyphs, neighbours, members, _lone_angle(glyphs, members), lines, free))
    return grown


def _lone_angle(glyphs: Glyphs, members: Ints) -> float:
    """Letters that have run together lie along their longest side. A single one is taken to be upright."""
    if not glyphs.is_word[members[0]]:
        return 0.0
    reach = glyphs.reach[members[0]]
    return float((reach[:DIRECTIONS] + reach[DIRECTIONS:]).argmin() * STEP_DEGREES + 90)


def _height(bottom: Floats, top: Floats) -> float:
    heights = np.sort(top - bottom)
    return float(heights[-1 - len(heights) // 6])


def _first_stretch(glyphs: Glyphs, members: Ints, angle: float, lines: Bitmap, free: Mask) -> Ints:
    """The members up to the first wide gap or ruled line."""
    start, end, bottom, top = glyphs.extents(members, angle)
    order, height = np.argsort(start, kind="stable"), _height(bottom, top)
    reached = np.maximum.accumulate(end[order])
    for k in np.flatnonzero(start[order[1:]] - reached[:-1] > RULED_GAP * height + 2).tolist():
        following = order[k + 1]
        if _is_parted(lines, angle, reached[k], start[following], (bottom[following] + top[following]) / 2, height):
            return members[order[: k + 1]]
    return members


def _is_parted(lines: Bitmap, angle: float, start: float, end: float, level: float, height: float) -> bool:
    """Whether a gap is too wide, or has a line square across it, as between the cells of a table."""
    if end - start < RULED_GAP * height + 2:
        return False
    if end - start > WORD_GAP * height:
        return True
    along, up = axes(angle)
    points = np.arange(start, end)[:, None, None] * along + (level + height * np.array([-0.6, 0, 0.6]))[:, None] * up
    hits = lines.at(*np.floor(points).astype(np.int64).transpose(2, 0, 1))
    places = hits.argmax(axis=0)
    return bool(hits.any(axis=0).all() and np.ptp(places) < 0.12 * height + 1)


def _grow(glyphs: Glyphs, neighbours: Neighbours, members: Ints, angle: float, lines: Bitmap, free: Mask) -> String:
    """Takes its members out of `free`."""
    free[members] = False
    near = neighbours.of(members)
    angle = fit_angle(glyphs, members, angle)
    fitted = len(members)
    while (near := near[free[near]]).size:
        added = _joiners(glyphs, members, near, angle, lines)
        if not len(added):
            break
        free[added] = False
        members, near = np.concatenate([members, added]), np.union1d(near, neighbours.of(added))
        if len(members) > 1.3 * fitted:
            angle, fitted = fit_angle(glyphs, members, angle), len(members)
    if len(members) > fitted:
        angle = fit_angle(glyphs, members, angle)
    return string_of(glyphs, members, angle)


def _joiners(glyphs: Glyphs, members: Ints, near: Ints, angle: float, lines: Bitmap) -> Ints:
    """The glyphs that belong within the string, and the next one at each end."""
    own_start, own_end, own_bottom, own_top = glyphs.extents(members, angle)
    start, end, bottom, top = glyphs.extents(near, angle)
    height = _height(own_bottom, own_top)
    full = own_top - own_bottom >= FULL_HEIGHT * height
    # The band is that of the nearest characters, so that a string may bend a little.
    distance = np.abs((start + end)[:, None] - (own_start + own_end)[full]) / 2
    local = distance <= distance.min(axis=1, keepdims=True) + 3 * height
    low = np.where(local, own_bottom[full], np.inf).min(axis=1)
    high = np.where(local, own_top[full], -np.inf).max(axis=1)
    first, last = own_start.min(), own_end.max()
    gap = np.maximum(start - last, first - end) / height
    tall, long = (top - bottom) / height, (end - start) / height
    inside = (np.minimum(top, high) - np.maximum(bottom, low)) / height
    span = (np.maximum(top, high) - np.minimum(bottom, low)) / height
    kind = glyphs.kind[near]
    weight = glyphs.stroke[near] / np.sort(glyphs.stroke[members])[len(members) // 2]

    is_figure = (kind == FIGURE) | (kind == RING)
    character = (tall >= FULL_HEIGHT) & (inside > 0.72 * np.minimum(tall, 1)) & (span < MAX_SPAN * np.maximum(tall, 1))
    is_diameter = (glyphs.holes[near] == 2) & (long < 0.9 * tall) & (span < 1.05 * tall)  # often drawn oversize
    character &= (tall < MAX_SPAN + 0.4 * is_diameter) & (weight > 0.45) & (weight < 2.2) & (kind != SOLID)
    upright = (kind != BAR) | (long < 0.75 * tall)
    offset = np.minimum(np.abs(top[:, None] - own_top[full]), np.abs(bottom[:, None] - own_bottom[full]))
    flush = (local & (offset < 0.15 * height)).any(axis=1)
    reach = np.where(flush & upright & (is_figure | (np.abs(tall - 1) < 0.25)) | is_diameter, WORD_GAP, LETTER_GAP)
    character &= (gap < reach) & (upright | (long < 1.1))
    part = (tall < FULL_HEIGHT) & (long < 1.15) & (span < MAX_SPAN) & (weight < 2.4)
    part &= glyphs.parts.areas[near] > 0.45 * (glyphs.stroke[near] / weight) ** 2
    accent = (gap < -0.5 * long) & (inside > -ACCENT_GAP) & (long < 0.6) & (kind != FIGURE) & ~glyphs.freed[near]
    beside = (inside > 0.3 * tall) & (gap < np.where(kind == MARK, LETTER_GAP, 1.4 * LETTER_GAP))
    enclosed = (start > first) & (end < last) & (inside > 0.8 * tall) & (glyphs.size[near] > 0.25 * height)
    wanted = character | enclosed | (part & (accent | beside))
    wanted &= ~glyphs.freed[near] | (gap < 0) | (flush & np.where(character, upright & (span < 1.5), kind == RING))

    chosen = np.flatnonzero(wanted & (gap <= 0)).tolist()
    for side, edge in (start > last, last), (end < first, first):
        for k in sorted(np.flatnonzero(wanted & side).tolist(), key=lambda k: gap[k])[:1]:
            between = (edge, start[k]) if start[k] > last else (end[k], edge)
            if not _is_parted(lines, angle, *between, (low[k] + high[k]) / 2, height):
                chosen.append(k)
    return near[chosen]
