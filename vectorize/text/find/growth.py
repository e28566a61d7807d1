"""Growing seeds into strings: along their direction, and by their dots and accents."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vectorize.core.arrays import Ints, Mask
from vectorize.raster.bitmap import Bitmap
from vectorize.text.find.angles import SNAP_DEGREES, turn_between
from vectorize.text.find.glyphs import DIRECTIONS, RING, STEP_DEGREES, Glyphs
from vectorize.text.find.joining import RULED_GAP, find_accents, grow, height_of, is_parted
from vectorize.text.find.seeds import GlyphPairs, Seed, find_neighbours, find_seeds

LEAST_HEIGHT_PX = 6.0  # nothing smaller can be a letter


@dataclass(frozen=True)
class String:
    members: Ints
    angle: float
    """From 0 to 180: which end is the start is not yet known."""
    height: float
    """Of the taller glyphs."""


def string_of(glyphs: Glyphs, members: Ints, angle: float) -> String:
    return String(members, angle % 180, height_of(glyphs.extents(members, angle)))


def group_strings(glyphs: Glyphs, lines: Bitmap, usable: Mask, sure: Sequence[String] = ()) -> list[String]:
    """Every string that has a figure in it, lone figures included.

    `lines` is the ink that is not a glyph. The `sure` strings are grown before any other.
    """
    neighbours = find_neighbours(glyphs, usable)
    free = usable.copy()
    grown = []
    lone = np.flatnonzero(usable & glyphs.is_seed & (glyphs.kind != RING) & (glyphs.size >= LEAST_HEIGHT_PX))
    lone = lone[np.argsort(-glyphs.size[lone], kind="stable")]
    for seed in [Seed(s.members, s.angle, 1.0) for s in sure] + find_seeds(glyphs, neighbours):
        while (members := seed.members[free[seed.members]]).size > 1:
            members = _first_stretch(glyphs, members, seed.angle, lines)
            if len(members) < 2 or not glyphs.is_seed[members].any():
                seed = Seed(np.setdiff1d(seed.members, members), seed.angle, seed.merit)
                continue
            grown.append(_grow(glyphs, neighbours, members, seed.angle, lines, free))
    for index in lone.tolist():
        if free[index]:
            members = np.array([index])
            grown.append(_grow(glyphs, neighbours, members, _lone_angle(glyphs, members), lines, free))
    return [_with_accents(glyphs, neighbours, string, free) for string in grown]


def _lone_angle(glyphs: Glyphs, members: Ints) -> float:
    """Letters that have run together lie along their longest side. A single one is taken to be upright."""
    if not glyphs.is_word[members[0]]:
        return 0.0
    reach = glyphs.reach[members[0]]
    return float((reach[:DIRECTIONS] + reach[DIRECTIONS:]).argmin() * STEP_DEGREES + 90)


def _first_stretch(glyphs: Glyphs, members: Ints, angle: float, lines: Bitmap) -> Ints:
    """The members up to the first wide gap or ruled line."""
    start, end, bottom, top = extents = glyphs.extents(members, angle)
    order, height = np.argsort(start, kind="stable"), height_of(extents)
    if len(members) == 2 and abs(turn_between(angle, 0, 90)) > SNAP_DEGREES and not glyphs.freed[members].any():
        between = np.linspace(
            glyphs.centres[members[0]], glyphs.centres[members[1]], 2 * int(glyphs.size[members].sum())
        )
        if lines.at(*between.astype(np.int64).T).any():  # neighbours across a corner of a table
            return members[:1]
    reached = np.maximum.accumulate(end[order])
    for k in np.flatnonzero(start[order[1:]] - reached[:-1] > RULED_GAP * height + 2).tolist():
        following = order[k + 1]
        if is_parted(lines.bits, angle, reached[k], start[following], (bottom[following] + top[following]) / 2, height):
            return members[order[: k + 1]]
    return members


def _grow(glyphs: Glyphs, neighbours: GlyphPairs, members: Ints, angle: float, lines: Bitmap, free: Mask) -> String:
    """Takes its members out of `free`."""
    return string_of(
        glyphs,
        *grow(glyphs.table, glyphs.facts, neighbours.starts, neighbours.second, lines.bits, members, angle, free),
    )


def _with_accents(glyphs: Glyphs, neighbours: GlyphPairs, string: String, free: Mask) -> String:
    """Done last, so that no string takes the decimal point of the one above it. Takes them out of `free`."""
    accents = find_accents(
        glyphs.table, glyphs.facts, neighbours.starts, neighbours.second, string.members, string.angle, free
    )
    return replace(string, members=np.concatenate([string.members, accents])) if len(accents) else string
