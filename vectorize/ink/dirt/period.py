"""Which gaps of a crumbled line were drawn. Wear strikes anywhere; a drawn gap is blank in every period."""

import math

import numpy as np

from vectorize.core.arrays import Ints, Mask
from vectorize.core.compiled import kernel

GAPS_PX = (5, 8, 12, 18, 28)  # the lengths of blank that are tried
PERIODS_PX = (14, 400)
FEWEST_PERIODS = 3
DRIFT_PX = 2.0  # by which the last period may be out of step
FALSE_ALARMS = 1e-3  # periods that fit as well by chance, on one track
ECHOES, RECURRING = 4, 0.87  # periods each way, and the share of them in which a drawn gap is blank


def stretches(chosen: Mask) -> tuple[Ints, Ints]:
    """Where each run of True starts, and where it stops."""
    padded = np.zeros(len(chosen) + 2, np.bool_)
    padded[1:-1] = chosen
    edges = (padded[1:] != padded[:-1]).nonzero()[0]
    return edges[::2], edges[1::2]


def drawn_gaps(paper: Mask, covered: Mask) -> Mask:
    """The `paper` along a track that recurs with a period. Where other strokes have `covered` it, nothing is known."""
    drawn, period = np.zeros(len(paper), np.bool_), _find_period(paper | covered)
    if period:
        at = np.arange(len(paper)) + np.rint(np.arange(-ECHOES, ECHOES + 1) * period).astype(np.int64)[:, None]
        inside = at.clip(0, len(paper) - 1)
        known = (at == inside) & ~covered[inside]
        recurs = paper & ((paper[inside] & known).sum(axis=0) >= RECURRING * known.sum(axis=0))
        for start, stop in zip(*stretches(recurs), strict=True):
            drawn[start:stop] = stop - start >= GAPS_PX[0]
    return drawn


def _find_period(blank: Mask) -> float:
    """The period at which a blank recurs least likely by chance, or 0."""
    best, least, sums = 0.0, math.log(FALSE_ALARMS), np.concatenate([[0], np.cumsum(blank)])
    for gap in GAPS_PX:
        starts = sums[gap:] - sums[:-gap] == gap
        if starts.any():
            period, count, trials = _shortest_period(starts)
            chance = count * math.log(starts.mean()) + math.log(max(trials, 1) / gap)
            if period and chance < least:
                best, least = period, chance
    return best


@kernel
def _shortest_period(starts: Mask) -> tuple[float, int, int]:
    """The shortest period with a phase at which a blank always starts, how often it does, and the phases tried."""
    period, trials = float(PERIODS_PX[0]), 0
    while period <= min(PERIODS_PX[1], len(starts) / FEWEST_PERIODS):
        trials += int(period)
        for phase in range(int(period)):
            count = 0
            while phase + count * period < len(starts) and starts[int(phase + count * period)]:
                count += 1
            if phase + count * period >= len(starts):
                return period, count, trials
        period += DRIFT_PX * period / len(starts)
    return 0.0, 0, trials
