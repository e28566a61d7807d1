"""Chords: the strokes between corners, each reduced to its two ends, and the couples that they form.

A chord's sag is its sagitta over its length, above 0 if it bows to the side of i (end - start). A circle is a chord
too: a diameter, which takes the direction of whatever chord it is coupled with.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.boxes import around, boxes_between, sizes_of
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import TINY, Spots, unit
from vectorize.linework.paths import Paths
from vectorize.model import Arc, Circle, Fill, Line, Stroke

SHORTEST_PENS = 1.5
CORNER_DEGREES = 45.0  # the turn within CORNER_PENS either way that makes a corner
CORNER_PENS = 1.0
SMOOTH_DEGREES = 20.0  # two chords that meet with less of a turn are also one
JOINT_PENS = 1.5  # ends this close meet
CIRCLE_DEGREES = 140.0  # an arc of this sweep stands for its circle too
ROUNDNESS = 0.15  # most spread of a closed curve's radii, over their mean
OFF_CENTRE = 0.2  # radii: a partner that is further from a circle's centre gives it a direction
LEAST_LOOP_PENS = 12.0  # round a closed curve
LEAST_CURVE_PENS = 3.0
PARTNER_LENGTHS = (0.3, 1.8)  # of the anchor's length
PARTNER_REACH = 1.7  # between their middles, in anchor lengths
MOST_PARTNERS = 24  # the nearest ones
FIRST_SHARE = 0.25  # of the distance that would hold enough of them, were they evenly spread

Row = tuple[complex, complex, float]  # start, end and sag, which is nan for a circle


@dataclass(frozen=True)
class Chords:
    start: Spots
    end: Spots
    sag: Floats

    @staticmethod
    def of(rows: Sequence[Row] | Spots) -> "Chords":
        table = np.array(rows, complex).reshape(-1, 3)
        return Chords(table[:, 0], table[:, 1], table[:, 2].real)

    def __getitem__(self, chosen: Ints | Mask) -> "Chords":
        return Chords(self.start[chosen], self.end[chosen], self.sag[chosen])

    @property
    def lengths(self) -> Floats:
        return np.abs(self.end - self.start)

    @property
    def middles(self) -> Spots:
        return (self.start + self.end) / 2


class Couples(NamedTuple):
    """An anchor chord and a partner. The partner is given in the frame that has the anchor from -1 to 1."""

    centre: Spots
    half: Spots
    """From the anchor's centre to its end."""
    partner_centre: Spots
    partner_half: Spots
    traits: Floats
    """Six rows that no turn, mirror or reversal changes. The last two are the sags, with -1 for a circle."""

    @staticmethod
    def of(anchors: Chords, partners: Chords) -> "Couples":
        half, other = (anchors.end - anchors.start) / 2, (partners.end - partners.start) / 2
        apart = partners.middles - anchors.middles
        off_centre = np.abs(apart) > OFF_CENTRE * np.abs(half)
        half = np.where(np.isnan(anchors.sag) & off_centre, np.abs(half) * unit(apart), half)
        other = np.where(np.isnan(partners.sag), np.abs(other / half), other / half)
        apart = apart / half
        traits = np.abs([apart.real, apart.imag, other.real, other.imag, anchors.sag, partners.sag])
        return Couples(anchors.middles, half, apart, other, np.where(np.isnan(traits), -1.0, traits))


def chord_of(part: Line | Arc | Circle) -> Row:
    if isinstance(part, Circle):
        return _diameter(complex(*part.centre), part.radius)
    sag = math.tan(math.radians(part.sweep) / 4) / 2 if isinstance(part, Arc) else 0.0
    return complex(*part.start), complex(*part.end), sag


def find_chords(parts: Mapping[int, Stroke | Fill], paths: Paths, pen: float) -> Chords:
    """The chords of the parts, and of neighbours that continue each other, since ink can be cut in many ways.

    The keys of `parts` are the numbers of their paths.
    """
    rows: list[Row] = []
    sources, curves = [], []
    for number, part in parts.items():
        if isinstance(part, Arc) and part.sweep >= CIRCLE_DEGREES:
            rows.append(_diameter(complex(*part.centre), part.radius))
            sources.append(number)
        if isinstance(part, Line | Arc | Circle):
            rows.append(chord_of(part))
            sources.append(number)
        else:  # a fill has a bump where a stroke leaves it
            curves.append((number, 1 + isinstance(part, Fill)))
    table, corners = np.empty((len(paths.points), 4), complex), np.empty(len(paths.points) + 1, np.int64)
    numbers = np.array(curves, np.int64).reshape(-1, 2)
    table = table[: _curve_chords(paths.points, paths.stations, paths.starts, numbers, float(pen), corners, table)]
    order = np.argsort(np.append(sources, table[:, 3].real), kind="stable")
    chords = Chords.of(np.vstack([np.array(rows, complex).reshape(-1, 3), table[:, :3]])[order])
    chords = chords[chords.lengths >= SHORTEST_PENS * pen]
    joined = _continuations(chords[~np.isnan(chords.sag)], pen)
    return Chords(np.r_[chords.start, joined.start], np.r_[chords.end, joined.end], np.r_[chords.sag, joined.sag])


def both_ways(chords: Chords) -> Chords:
    return Chords(np.r_[chords.start, chords.end], np.r_[chords.end, chords.start], np.r_[chords.sag, -chords.sag])


def successions(chords: Chords, reach: float | Floats) -> tuple[Ints, Ints]:
    """Of chords given both ways: the pairs in which the second starts where the first ends."""
    first, second = close_pairs(chords.end, chords.start, reach)
    other = np.abs(first - second) != len(chords.sag) // 2
    return first[other], second[other]


def couple_up(chords: Chords, least: float) -> Couples:
    """Each chord of at least the `least` length with itself, and with its neighbours of like size."""
    middles = chords.middles
    pairs = like_neighbours(chords.lengths, middles, middles, PARTNER_LENGTHS, PARTNER_REACH, MOST_PARTNERS + 1, least)
    return Couples.of(chords[pairs[0]], chords[pairs[1]])


def like_neighbours(
    lengths: Floats,
    asking: Spots,
    offered: Spots,
    ratios: tuple[float, float],
    reach: float,
    most: int,
    least: float = 0.0,
) -> tuple[Ints, Ints]:
    """Pairs of a chord of at least the `least` length and the `most` nearest others, within `reach` of its lengths.

    Distance is from its `asking` point to their `offered` ones, and their lengths are within `ratios` of its own.
    """
    least = least or float(lengths.min(initial=1.0))
    octaves = np.floor(np.log2(lengths / least))
    firsts, seconds = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    for octave in range(int(octaves.max(initial=-1)) + 1):  # an index for each size keeps the answers short
        left, size = np.flatnonzero(octaves == octave), least * 2**octave
        others = np.flatnonzero((lengths >= ratios[0] * size) & (lengths <= ratios[1] * 2 * size))
        if not len(left):
            continue
        index = BoxIndex(boxes_between(offered[others], offered[others]))
        # Long strokes may all be within reach of each other, so the search widens only until it has enough.
        radius = FIRST_SHARE * float(sizes_of(around(index.boxes)).sum() + size) * math.sqrt(most / len(others))
        while len(left):
            radii = np.minimum(reach * lengths[left], radius)
            asked, found = index.pairs(boxes_between(asking[left], asking[left]), radii)
            found = others[found]
            ratio, apart = lengths[found] / lengths[left][asked], np.abs(offered[found] - asking[left][asked])
            fits = (ratio >= ratios[0]) & (ratio <= ratios[1]) & (apart <= radii[asked])
            done = (radii < radius) | (np.bincount(asked[fits], minlength=len(left)) >= most)
            kept = np.flatnonzero(fits & done[asked])
            kept = kept[np.argsort(asked[kept] * 2 + apart[kept] / radius, kind="stable")]
            kept = kept[np.arange(len(kept)) - np.searchsorted(asked[kept], asked[kept]) < most]
            firsts.append(left[asked[kept]])
            seconds.append(found[kept])
            left, radius = left[~done], 2 * radius
    return np.concatenate(firsts), np.concatenate(seconds)


def _diameter(centre: complex, radius: float) -> Row:
    return centre - radius, centre + radius, math.nan


@kernel
def _curve_chords(
    points: Spots, stations: Floats, starts: Ints, curves: Ints, pen: float, cuts: Ints, rows: Spots
) -> int:
    """Curves and outlines, from corner to corner. Fills in `rows`, each a Row and its path, and counts them.

    A row of `curves` is a path, and the multiple of CORNER_PENS over which its turns are taken.
    """
    count = 0
    for number in range(len(curves)):
        own, reach = curves[number, 0], curves[number, 1] * CORNER_PENS * pen
        path, along = points[starts[own] : starts[own + 1]], stations[starts[own] : starts[own + 1]]
        closed, last = path[0] == path[-1], len(path) - 1
        if along[last] - along[0] < (LEAST_LOOP_PENS if closed else LEAST_CURVE_PENS) * pen:
            continue
        centre, radius = _as_circle(path, along) if closed else (0j, 0.0)
        if radius:
            rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = (
                centre - radius,
                centre + radius,
                math.nan,
                own,
            )
            count += 1
            continue
        cuts[0], found = 0, _corners(path, along, reach, cuts[1:])
        cuts[found + 1] = cuts[1] if closed else last
        for k in range(1 if closed else 0, found + 1):
            start, end, sag = path[cuts[k]], path[cuts[k + 1]], 0.0
            if start == end:
                continue
            for i in range(cuts[k], cuts[k + 1] + (last if cuts[k + 1] <= cuts[k] else 0)):
                aside = ((path[i % last] - start) * (end - start).conjugate()).imag / abs(end - start) ** 2
                sag = aside if abs(aside) > abs(sag) else sag
            rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = start, end, sag, own
            count += 1
    return count


@helper
def _as_circle(path: Spots, along: Floats) -> tuple[complex, float]:
    """The centre and radius of a closed path. The radius is 0 unless it is round."""
    centre, least, most, total = 0j, math.inf, 0.0, 0.0
    for i in range(len(path) - 1):
        centre += (path[i] + path[i + 1]) * ((along[i + 1] - along[i]) / (along[-1] - along[0]) / 2)
    for i in range(2 * len(path) - 1):  # the points, and the middles between them
        radius = abs((path[i // 2] + path[(i + 1) // 2]) * 0.5 - centre)
        least, most, total = min(least, radius), max(most, radius), total + radius
    radius = total / (2 * len(path) - 1)
    return centre, radius if most - least < 2 * ROUNDNESS * radius else 0.0


@helper
def _corners(path: Spots, along: Floats, reach: float, corners: Ints) -> int:
    """Fills in the sharpest point of each bend, and counts them."""
    count, sharpest = 0, 0.0
    for i in range(len(path) - 1):
        if path[0] != path[-1] and not along[0] + reach <= along[i] <= along[-1] - reach:
            continue
        bend = (_at(path, along, along[i] + reach) - path[i]) * (
            path[i] - _at(path, along, along[i] - reach)
        ).conjugate()
        turn = math.degrees(abs(math.atan2(bend.imag, bend.real)))
        if turn > CORNER_DEGREES and (not count or along[i] - along[corners[count - 1]] > 2 * reach):
            count, sharpest = count + 1, 0.0
        if turn > max(sharpest, CORNER_DEGREES):
            corners[count - 1], sharpest = i, turn
    return count


@helper
def _at(path: Spots, along: Floats, station: float) -> complex:
    """Beyond an end it goes on from the other."""
    station, low, high = along[0] + (station - along[0]) % (along[-1] - along[0]), 0, len(path) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if along[middle] <= station else (low, middle)
    return path[low] + (path[high] - path[low]) * ((station - along[low]) / (along[high] - along[low] + TINY))


def _continuations(chords: Chords, pen: float) -> Chords:
    chords = both_ways(chords)
    first, second = successions(chords, JOINT_PENS * pen)
    count = len(chords.sag) // 2
    a, b = chords[first], chords[second]
    lean_a, lean_b = 2 * np.arctan(2 * a.sag), 2 * np.arctan(2 * b.sag)
    turn = np.angle((b.end - b.start) * (a.end - a.start).conj() * np.exp(1j * (lean_a + lean_b)), deg=True)
    kept = (np.abs(turn) < SMOOTH_DEGREES) & (first % count < second % count)
    kept &= np.abs(b.end - a.start) > np.maximum(a.lengths, b.lengths)
    a, b = a[kept], b[kept]
    tops = np.array([a.middles + 1j * a.sag * (a.end - a.start), a.end, b.middles + 1j * b.sag * (b.end - b.start)])
    aside = ((tops - a.start) / (b.end - a.start)).imag
    return Chords(a.start, b.end, aside[np.abs(aside).argmax(axis=0), np.arange(len(a.sag))])
