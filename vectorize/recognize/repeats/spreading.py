"""More copies of a known figure, sought among all the free strokes.

A copy on a scan or by hand is seldom a figure of its own: it touches its neighbour, holds a letter, or has a blot at a
corner. Strokes like the figure's longest ones say where to lay it, and it takes what lies wholly along it.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from vectorize.core.arrays import Ints, Mask
from vectorize.core.groups import cheapest
from vectorize.core.skipped import report_skipped
from vectorize.geometry.plane import Pose, Segments, Spots, pairs_of, unit
from vectorize.linework.paths import Contacts
from vectorize.linework.table import Linework
from vectorize.recognize.repeats.clusters import StrokeCluster, is_blot, same_looks
from vectorize.recognize.repeats.copies import ROUGHNESSES, STEPS, Copies, Copy, moved_closer

ANCHORS = 3  # of the figure's longest strokes
RING_TURNS = 24  # at which a figure is tried on a circle
PROBES, MISSED_PROBES = 12, 1
TRIES_PER_PATH, FEWEST_TRIES = 40, 20_000  # poses in all, for a sheet
FITS_PER_STROKE = 3  # the poses of a symmetrical figure are all alike
FURTHEST_PENS, MEAN_PENS = 0.65, 0.25  # from the figure to a copy's strokes, at most
FURTHEST_MISFITS, LEAST_PX = 15.0, 0.5  # the same, by how well its other copies agree
BLOT_PENS = 1.5  # from the figure to the outline of a blot that is only a swelling of its strokes
SCRAP_PENS = 2.0
DRAWN_SHARE = 0.97  # of the figure
ALONG_SINE = 0.6


class Spreader:
    def __init__(self, work: Linework, free: Mask) -> None:
        """It changes `free` as it takes strokes."""
        self._work, self._free, self._tries = work, free, FEWEST_TRIES + TRIES_PER_PATH * len(work)
        self._chords = np.abs(work.ends[:, 1] - work.ends[:, 0])
        self._blots = np.zeros(len(work), np.bool_)
        self._blots[[number for number, part in work.parts.items() if is_blot(part)]] = True

    def more(self, group: Copies) -> Iterator[Copy]:
        figure, pen = group.figure, self._work.pen
        furthest = float(np.clip(FURTHEST_MISFITS * group.misfit, LEAST_PX, FURTHEST_PENS * pen))
        mean = min(ROUGHNESSES * group.misfit, MEAN_PENS * pen) + LEAST_PX / FURTHEST_MISFITS
        strokes, fits = figure.numbers[~self._work.filled[figure.numbers]], Counter[int]()
        for anchor in strokes[np.argsort(-self._work.lengths[strokes], kind="stable")[:ANCHORS]].tolist():
            for number, pose in self._poses(figure, anchor, 2 * furthest):
                fits[number] += 1
                if not self._free[number] or fits[number] > FITS_PER_STROKE:
                    continue
                if copy := self._copy(figure, pose, furthest, mean):
                    self._free[copy.numbers] = False
                    yield copy

    def _poses(self, figure: StrokeCluster, anchor: int, reach: float) -> Iterator[tuple[int, Pose]]:
        """Those that lay the anchor on a free stroke like it, and a few points of the figure on any. Upright first."""
        work, chords = self._work, self._chords
        alike = np.maximum(np.abs(work.lengths - work.lengths[anchor]), np.abs(chords - chords[anchor])) < reach
        like = np.flatnonzero(alike & self._free & ~work.filled)
        if chords[anchor] > reach:
            middles, ways = (work.ends[[anchor, *like]] @ np.array([[0.5, -1], [0.5, 1]])).T
            turns = unit(ways[1:, None]) * np.array([1, -1]) / unit(np.array([ways[0], -ways[0].conj()]))[:, None, None]
        else:
            middles = work.boxes[[anchor, *like]] @ np.array([1, 1j, 1, 1j]) / 2
            turns = np.tile(np.exp(2j * np.pi * np.arange(RING_TURNS) / RING_TURNS), (2, len(like), 1))
        if turns.size > self._tries:
            report_skipped("repeated figures", pairs_of(middles[1:]))
            return
        self._tries -= turns.size
        mirrored, place = np.indices(turns.shape)[:2].reshape(2, -1)
        turns, points = turns.ravel(), figure.samples[0]
        probes = np.append(points[np.linspace(0, len(points) - 1, PROBES).astype(np.int64)], figure.centre) - middles[0]
        probes = np.array([probes, -probes.conj()])
        left, (missed, gaps) = np.arange(len(turns)), np.zeros((2, len(turns)))
        for some in np.arange(PROBES).reshape(3, -1).T:
            at = (probes[:, some][mirrored[left]] * turns[left, None] + middles[1 + place[left], None]).ravel()
            near = work.touching(at, reach)
            near = _nearest(near.only(self._free[near.path]))
            missed[left] += len(some) - np.bincount(near.asked // len(some), minlength=len(left))
            gaps[left] += np.bincount(near.asked // len(some), near.gap, len(left)) / PROBES
            left = left[missed[left] <= MISSED_PROBES]
        for i in left[
            np.lexsort((-turns[left].real, mirrored[left], gaps[left] // (reach / 4), missed[left]))
        ].tolist():
            origin = complex(probes[mirrored[i], -1] * turns[i] + middles[1 + place[i]])
            yield int(like[place[i]]), Pose(origin, complex(turns[i]), bool(mirrored[i]))

    def _copy(self, figure: StrokeCluster, pose: Pose, furthest: float, mean: float) -> Copy | None:
        work, (points, segment, weights) = self._work, figure.samples
        arms, ways = points - figure.centre, unit(figure.segments.step[segment])
        for step in range(STEPS):
            at = pose.apply(arms)
            near = work.touching(at, 2 * furthest, pose.turned(ways), ALONG_SINE)
            near = _nearest(near.only(self._free[near.path] & ~self._blots[near.path]))
            if len(near.asked) < len(at) / 2:
                return None
            pulls = at[near.asked], work.at(near.station), near.way, weights[near.asked]
            pose = moved_closer(pose, *pulls, square=step == STEPS - 1)
        at = pose.apply(arms)
        numbers = self._along(figure, pose, at, furthest)
        near = work.touching(at, furthest + work.pen)
        gaps = np.maximum(near.gap - work.pen * self._blots[near.path], 0)
        near = _nearest(near._replace(gap=gaps).only(np.isin(near.path, numbers) & (gaps <= furthest)))
        own = weights[near.asked]
        if own.sum() < DRAWN_SHARE * weights.sum() or np.average(near.gap, weights=own) > mean:
            return None
        # A stroke that only runs beside one of its own is a neighbour's.
        served = np.bincount(np.searchsorted(numbers, near.path), own, len(numbers))
        lengths = work.lengths[numbers] * ~work.filled[numbers]
        numbers = numbers[served >= lengths / 2 - SCRAP_PENS * work.pen]
        near = near.only(~self._blots[near.path])
        parts = [work.parts[number] for number in near.path.tolist()]
        own_parts = [figure.parts[i] for i in figure.segments.owner[segment[near.asked]].tolist()]
        return Copy(numbers, pose) if parts and same_looks(own_parts, parts, weights[near.asked]) else None

    def _along(self, figure: StrokeCluster, pose: Pose, at: Spots, furthest: float) -> Ints:
        """The free paths of one colour that lie wholly along the figure, whose points are `at` these places."""
        work = self._work
        paths = np.unique(work.touching(at, furthest + work.pen).path)
        low, high = pairs_of(at).min(axis=0) - 2 * work.pen, pairs_of(at).max(axis=0) + 2 * work.pen
        paths = paths[self._free[paths] & (work.boxes[paths, :2] > low).all(1) & (work.boxes[paths, 2:] < high).all(1)]
        segments = Segments.of([work[number] for number in paths.tolist()])
        points, segment, _ = segments.samples(work.pen)
        owner = segments.owner[segment]
        gaps = figure.segments.distances(pose.inverse().apply(points) + figure.centre)
        astray = gaps > np.where(self._blots[paths], BLOT_PENS * work.pen, furthest)[owner]
        alike = np.array([work.parts[number].colour == figure.parts[0].colour for number in paths.tolist()], np.bool_)
        return paths[alike & (np.bincount(owner, astray, len(paths)) == 0)]


def _nearest(contacts: Contacts) -> Contacts:
    return contacts.only(cheapest(contacts.asked, contacts.gap))
