"""Spending the work that one sheet is allowed: no ink is read twice for nothing, and reading always ends.

Strings are judged in batches, the longest first. What a batch needs of the earlier ones is settled before it starts,
so the result is the same on any number of cores.
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from vectorize.core.arrays import Floats
from vectorize.core.parallel import Item, in_parallel
from vectorize.core.skipped import report_skipped
from vectorize.text.find.patches import Patches, window_of
from vectorize.text.find.separate import Find
from vectorize.text.find.spotted import compared, finds_in, new_share
from vectorize.text.find.strip import Zone
from vectorize.text.read.confirm import Scan
from vectorize.text.read.trust import LIKELY
from vectorize.text.read.verdict import Reader, Verdict, left_unread

SOUGHT = "readable strings"
BATCH_STRINGS = 32
NEW_SHARE = 0.2  # of its ink, that a string needs of its own to be worth reading
ZONE_COLUMNS = 120  # that are kept back for each of the detector's zones that is gathered
EARNED_COLUMNS, EARNED_SHARE = 300, 1.0  # that each string which is read adds to the bound, and the most that all add


class Work:
    """The verdicts so far, within a bound of so many `columns` shown to the recogniser. It gives while reading pays."""

    def __init__(self, scan: Scan, columns: float, heights: Floats) -> None:
        self.verdicts: list[Verdict] = []
        self.judged: dict[int, list[Verdict]] = {}
        """Verdicts that were reached beforehand, by the identity of their finds' strips."""
        self._earned = 0
        self._scan, self._columns, self._heights = scan, columns, heights.tolist()
        self._read, self._tried = Patches(), Patches()

    @property
    def _left(self) -> float:
        return self._columns + min(self._earned, EARNED_SHARE * self._columns) - self._scan.columns

    def add(self, reader: Reader, finds: Sequence[Find]) -> None:
        heights = np.array(self._heights)
        for batch in _batches(sorted(finds, key=lambda find: -len(find.strip.cells[0]))):
            new = [compared(find, heights) for find in batch if self._is_new(find)]
            if self._left > 0:
                results = in_parallel(lambda find: self.judged.get(id(find.strip)) or reader.judge(find), new)
            else:
                results = [left_unread(find, reader.level, self._scan.ink) for find in new]
                report_skipped(SOUGHT, [window_of(find.strip.patch)[:2] for find in new])
            self.keep([v for v in itertools.chain(*results) if v.is_read or not v.strip.enclosed])

    def gather(self, zones: Sequence[Zone]) -> list[Find]:
        """The strings in the longest zones, as many as may yet be read."""
        count = max(int(self._left // ZONE_COLUMNS), 0)
        zones = sorted(zones, key=lambda zone: -zone.length / zone.height)
        report_skipped(SOUGHT, [zone.window[:2] for zone in zones[count:]])
        finds = in_parallel(lambda zone: finds_in(zone, self._scan.ink, self._read), zones[:count])
        return list(itertools.chain(*finds))

    def _is_new(self, find: Find) -> bool:
        """One character of a word that could not be read would only be a scrap of it."""
        return new_share(find.strip, self._tried if find.lone else self._read) > NEW_SHARE

    def keep(self, verdicts: Sequence[Verdict]) -> None:
        self.verdicts += verdicts
        read = [verdict.strip for verdict in verdicts if verdict.is_read]
        self._earned += EARNED_COLUMNS * len(read)
        self._heights += [strip.height for strip in read]
        patches = [strip.patch for strip in read] + [strip.lines for strip in read if strip.enclosed and strip.lines]
        self._read.add(patches)
        self._tried.add(patches + [v.strip.patch for v in verdicts if _is_fair_guess(v)])


def _is_fair_guess(verdict: Verdict) -> bool:
    return verdict.reading is not None and len(verdict.reading.text) > 1 and verdict.reading.confidence > LIKELY


def _batches(items: Sequence[Item]) -> Iterator[Sequence[Item]]:
    return (items[first : first + BATCH_STRINGS] for first in range(0, len(items), BATCH_STRINGS))
