"""Which figures are copies of one another, turned or mirrored, at one size.

Moments about a figure's centre say which are worth a try, and at what angle. The closest points then decide.
"""

import cmath
import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, offsets, owners
from vectorize.core.groups import members
from vectorize.geometry.plane import Pose, Segments, Spots, unit
from vectorize.recognize.repeats.clusters import StrokeCluster, is_blot, same_looks

FEWEST_COPIES = 3
HARMONICS, TURNS = 24, 720
ALIKE_LENGTH, ALIKE_RADIUS, ALIKE_MOMENT = 0.1, 0.05, 0.1  # shares, within which figures are tried
COMPARED_HARMONICS = 4
TURN_SHORTFALL = 0.1  # of the range of agreement: a right angle that is so near the best is tried first
MOST_COMPARED = 1000  # of the figures next in size, either way; further copies are found by spreading
MOST_FAILURES = 6  # of one figure, beyond its successes
STEPS = 3
LEAST_GRIP = 0.1  # of the firmest direction: rings do not fix an angle
SQUARE_PX = 0.15  # by which a copy's rim is moved to give it a right angle
FURTHEST_PENS, FURTHEST_PX = 0.5, 1.0  # between a copy's strokes and the definition's
MEAN_PENS = 0.15
ROUGHNESSES, EXACT_PX = 3.0, 0.05  # where copies agree exactly, one that is further off than this is another figure


class Copy(NamedTuple):
    numbers: Ints
    pose: Pose
    """It takes the figure, about its centre, to these paths."""


@dataclass(frozen=True)
class Copies:
    figure: StrokeCluster
    copies: list[Copy]
    """The figure itself is the first."""
    misfit: float
    """How far they usually are from it, in pixels."""

    @property
    def numbers(self) -> Ints:
        return np.concatenate([copy.numbers for copy in self.copies])


def find_copies(figures: Sequence[StrokeCluster], free: Mask, pen: float) -> Iterator[list[Copies]]:
    """Groups of two or more, among the figures whose paths are all `free`. It takes those paths out of `free`.

    They come a rank at a time, and those with blots after the others, of which they are likely to be copies.
    """
    if len(figures) < 2:
        return
    keys = _keys(figures)
    stages = np.array([2 * figure.rank + any(map(is_blot, figure.parts)) for figure in figures])
    sizes = np.array([len(figure.parts) for figure in figures])
    for seeds in members(stages):  # the copy that was traced in the fewest parts is the cleanest
        yield [*_groups(figures, keys, seeds[np.argsort(sizes[seeds], kind="stable")], free, pen)]


def _groups(figures: Sequence[StrokeCluster], keys: Floats, seeds: Ints, free: Mask, pen: float) -> Iterator[Copies]:
    order = np.argsort(keys[:, 0])
    ranked = keys[order]
    for seed in seeds.tolist():
        figure = figures[seed]
        if not free[figure.numbers].all():
            continue
        middle = int(np.searchsorted(ranked[:, 0], keys[seed, 0]))
        window = slice(max(middle - MOST_COMPARED, 0), middle + MOST_COMPARED)
        apart = np.abs(ranked[window] - keys[seed]).max(axis=1)
        near = order[window][np.argsort(apart, kind="stable")[: np.count_nonzero(apart <= 1)]]
        others = [figures[i] for i in near.tolist() if i != seed and free[figures[i].numbers].all()]
        if others and figure.is_figure and (group := _group(figure, others, pen)):
            free[group.numbers] = False
            yield group


def _group(figure: StrokeCluster, others: list[StrokeCluster], pen: float) -> Copies | None:
    fits: list[tuple[Copy, float]] = []
    own, taken = _moments(figure), set(figure.numbers.tolist())
    for tried, other in enumerate(others):
        if tried > 2 * len(fits) + MOST_FAILURES:
            break
        poses = _poses(own, _moments(other), other.centre) if taken.isdisjoint(other.numbers.tolist()) else ()
        if fit := next(filter(None, (_laid_on(figure, other, each, pen) for each in poses)), None):
            fits.append((Copy(other.numbers, fit[0]), fit[1]))
            taken.update(other.numbers.tolist())
    if not fits:
        return None
    usual = statistics.median_low(misfit for _, misfit in fits)
    copies = [copy for copy, misfit in fits if misfit <= max(ROUGHNESSES * usual, EXACT_PX)]
    return Copies(figure, [Copy(figure.numbers, Pose(figure.centre, 1)), *copies], usual)


def _keys(figures: Sequence[StrokeCluster]) -> Floats:
    """A row for each, of measures that no turn changes. Those of copies differ by less than 1."""
    segments = Segments.of([path for figure in figures for path in figure.paths])
    points, segment, weights = segments.samples(figures[0].pen)
    owner = owners(offsets(np.array([len(figure.paths) for figure in figures])))[segments.owner[segment]]
    starts = offsets(np.bincount(owner))[:-1]
    lengths = np.add.reduceat(weights, starts)
    arms = points - (np.add.reduceat(points * weights, starts) / lengths)[owner]
    terms = np.vander(unit(arms), COMPARED_HARMONICS + 1, increasing=True) * (np.abs(arms) * weights)[:, None]
    moments = np.abs(np.add.reduceat(terms, starts))
    sizes = np.log(moments[:, 0] / lengths) / ALIKE_RADIUS, np.log(lengths) / ALIKE_LENGTH
    return np.column_stack([*sizes, moments[:, 1:] / moments[:, :1] / ALIKE_MOMENT])


def _moments(figure: StrokeCluster) -> Spots:
    """The harmonics of the distance from the centre, round it. The first is the mean distance."""
    points, _, weights = figure.samples
    arms = points - figure.centre
    return np.exp(1j * np.outer(np.arange(HARMONICS), np.angle(arms))) @ (np.abs(arms) * weights) / weights.sum()


def _poses(own: Spots, wanted: Spots, centre: complex) -> Iterator[Pose]:
    """Likely poses, the plainest first."""
    reflected = own.conj() * (-1) ** np.arange(HARMONICS)
    scores = np.fft.fft([wanted * own.conj(), wanted * reflected.conj()], TURNS).real
    good = scores >= scores.max() - TURN_SHORTFALL * np.ptp(scores)
    for mirrored in (False, True):
        square = [step for step in range(0, TURNS, TURNS // 4) if good[int(mirrored), step]]
        best = [int(scores[int(mirrored)].argmax())] if good[int(mirrored)].any() else []
        for step in dict.fromkeys(square + best):
            yield Pose(centre, cmath.rect(1, 2 * math.pi * step / TURNS), mirrored)


def _laid_on(figure: StrokeCluster, other: StrokeCluster, pose: Pose, pen: float) -> tuple[Pose, float] | None:
    """A pose near this one in which each stays on the other's strokes, and how far apart they are on average."""
    reach = max(FURTHEST_PENS * pen, FURTHEST_PX)
    (_, segment, weights), arms = figure.samples, figure.samples[0] - figure.centre
    for step in range(STEPS):
        points = pose.apply(arms)
        feet, under = other.segments.nearest(points, unit(pose.turned(figure.segments.step[segment])), reach)
        if np.median(np.abs(feet - points)) > 2 * reach:
            return None
        pose = moved_closer(pose, points, feet, unit(other.segments.step[under]), weights, square=step == STEPS - 1)
    back = pose.inverse().apply(other.samples[0]) + figure.centre
    gaps = other.segments.distances(pose.apply(arms)), figure.segments.distances(back)
    misfit = max(float(np.average(each, weights=w)) for each, w in zip(gaps, (weights, other.samples[2]), strict=True))
    if max(each.max() for each in gaps) > reach or misfit > MEAN_PENS * pen:
        return None
    own = [figure.parts[i] for i in figure.segments.owner[segment].tolist()]
    found = [other.parts[i] for i in other.segments.owner[under].tolist()]
    return (pose, misfit) if same_looks(own, found, weights) else None


def moved_closer(pose: Pose, points: Spots, feet: Spots, ways: Spots, weights: Floats, *, square: bool) -> Pose:
    """The pose that takes points nearest to the lines through their feet. It may be made `square` if it nearly is."""
    across, radius = 1j * ways.conj() * np.sqrt(weights), float(np.abs(points - pose.origin).max())
    moves = np.column_stack([across, 1j * across, 1j * (points - pose.origin) / radius * across]).real
    x, y, turn = np.linalg.lstsq(moves, ((feet - points) * across).real, rcond=LEAST_GRIP)[0]
    angle = cmath.phase(pose.turn) + turn / radius
    off_square = math.remainder(angle, math.pi / 2)
    squared = square and abs(off_square) * radius < SQUARE_PX
    return Pose(pose.origin + complex(x, y), cmath.rect(1, angle - squared * off_square), pose.mirrored)
