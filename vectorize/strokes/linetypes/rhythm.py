"""The rhythm of a row of marks: whether it has one, and the pattern that it repeats.

`lengths` are the inked lengths of the marks and `gaps` the paper between them.
"""

import math
import statistics
from dataclasses import replace

import numpy as np

from vectorize.model import Stroke

LONG_TO_SHORT = 1.9  # dashes that differ more than this are of two kinds
LEAST_GAP_PX = 1.8  # a hairline breaks up like this by itself, and evenly where it slants
SAME_PATTERN_SHARE = 0.15  # by which two measurements of one linetype may differ
FEWEST_MARKS = 3
AIMLESS_WIDTHS = 2.6  # a shorter mark is a dot, and takes its direction from its neighbours
POINT_WIDTHS = 1.7  # a shorter mark was drawn as a point
MOST_DOTS = 3  # between two long dashes

# Where a row is cut, in its usual gaps and dashes.
WIDEST_GAPS = 2.4
LONGEST_INNER_DASHES = 2.3
LONGEST_OUTER_DASHES = 1.9
OTHER_KIND_DASHES = 1.5  # a mark this much longer than the usual may be the real dash
LONGER_ONE_IN = 4  # of the marks, that are longer than the usual one
ODD_ONE_IN = 3  # with more odd gaps than this, no part of the row is regular

# Centre lines drawn by hand.
CHAIN_GAP_RATIO = 3
CHAIN_DOT_GAPS = 2.5  # the longest dot, and the least that the longer dash may be
CHAIN_DASH_DOTS = 3  # the shorter dash is at least this many times the dot

# What is regular, on a plotted line and on one drawn by hand.
PLOTTED_GAP_SHARE = 0.12
HAND_GAP_SHARE = 0.4
SAME_GAP_PX = 1.2
PLOTTED_DASH_SHARE = 0.1
HAND_DASH_SHARE = 0.35
SAME_DASH_PX = 1.5
IN_STEP_SHARE = 0.7  # of the gaps, and of the marks
LEAST_GAP_WIDTHS = 0.3
LONGEST_DASH_GAPS = 60
WIDEST_GAP_DASHES = 2.2
FEWEST_CLOSE_MARKS = 6  # narrow gaps may be wear, unless there are many
FEWEST_DOTS = 5
DOT_GAP_WIDTHS = 0.7
SHORTEST_END_DASHES = 0.4  # the outer marks of a row of three
LONGEST_END_DASHES = 1.25

# Any other linetype.
LONGEST_CYCLE = 6  # marks
FEWEST_CYCLES = 3
FEWEST_IN_CYCLES = 12  # marks
SAME_CYCLE_PX = 1.1
LEAST_VARIETY_PX = 3.0  # between its longest mark and its shortest

# Two kinds of mark.
OUTER_DASH_DOTS = 2.5  # in a short row, an outer mark this much longer than the inner ones is the dash
OUTLIERS_ONE_IN = 6
LEAST_KIND_SHARE = 0.2  # of the marks


def regular_stretches(lengths: list[float], gaps: list[float], width: float, *, exact: bool) -> list[tuple[int, int]]:
    """The ranges of marks that form a broken line: a plotted one if `exact`, or else one drawn by hand too."""
    if len(lengths) < FEWEST_MARKS:
        return []
    inner = sorted(lengths[1:-1])
    usual, second = inner[-1 - len(inner) // LONGER_ONE_IN], sorted(lengths)[-2]
    found = _stretches(lengths, gaps, width, usual, exact)
    if second > OTHER_KIND_DASHES * usual and found != [
        (0, len(lengths))
    ]:  # the usual mark may be the dot of a dash-dot line
        found = max(found, _stretches(lengths, gaps, width, second, exact), key=_marks_in)
    if exact and found != [(0, len(lengths))] and (cycle := _cycle(lengths, gaps)):
        return max(found, [cycle[1:]], key=_marks_in)
    return found if exact else max(found, _chain_lines(lengths, gaps), key=_marks_in)


def _cycle(lengths: list[float], gaps: list[float]) -> tuple[int, int, int] | None:
    """A plotted linetype of any design repeats exactly: the marks in one period, and the longest range that does."""
    if len(lengths) < FEWEST_IN_CYCLES:
        return None
    marks, best = np.array([lengths[:-1], gaps]), (0, 0, 0)
    for period in range(2, min(LONGEST_CYCLE, len(gaps) // FEWEST_CYCLES) + 1):
        same = (np.abs(marks[:, period:] - marks[:, :-period]) <= SAME_CYCLE_PX).all(axis=0)
        odd = np.flatnonzero(~np.concatenate([[False], same, [False]]))
        at = int(np.diff(odd).argmax())
        low, high = int(odd[at]), int(odd[at + 1]) + period
        # Marks of one length are left to the other tests, since a slanting hairline breaks up so.
        varied = np.ptp(marks[0, low : low + period]) > LEAST_VARIETY_PX
        if varied and high - low > max(FEWEST_CYCLES * period, FEWEST_IN_CYCLES, best[2] - best[1] + period):
            best = period, low, high
    return best if best[0] else None


def _marks_in(stretches: list[tuple[int, int]]) -> int:
    return sum(high - low - 1 for low, high in stretches)


def _stretches(
    lengths: list[float], gaps: list[float], width: float, dash: float, exact: bool
) -> list[tuple[int, int]]:
    gap, count = statistics.median_low(gaps), len(lengths)
    # A crossing line may hide a gap, or a dot, so twice the usual length is still in step.
    wide = [i + 1 for i, g in enumerate(gaps) if g > WIDEST_GAPS * gap + 2 * width]
    solid = [
        i
        for i, length in enumerate(lengths)
        if length > (LONGEST_INNER_DASHES if 0 < i < count - 1 else LONGEST_OUTER_DASHES) * dash + 2 * gap
    ]
    cuts = sorted({0, count, *wide, *solid, *(i + 1 for i in solid)})
    if len(cuts) == 2:
        if _is_regular(lengths, gaps, width, exact):
            return [(0, count)]
        odd = [i + 1 for i, g in enumerate(gaps) if not _same_gap(g, gap, exact)]
        cuts = [0, *odd, count] if 0 < len(odd) < len(gaps) / ODD_ONE_IN else []
    return [
        (low + a, low + b)
        for low, high in zip(cuts, cuts[1:], strict=False)
        for a, b in regular_stretches(lengths[low:high], gaps[low : high - 1], width, exact=exact)
    ]


def _chain_lines(lengths: list[float], gaps: list[float]) -> list[tuple[int, int]]:
    """Dash, dot, dash: a drafter makes the dashes of a centre line as long as suits the part."""
    stretches: list[tuple[int, int]] = []
    for i in range(1, len(lengths) - 1):
        narrow, wide = sorted(gaps[i - 1 : i + 1])
        shorter, longer = sorted((lengths[i - 1], lengths[i + 1]))
        if (
            narrow >= LEAST_GAP_PX
            and wide <= CHAIN_GAP_RATIO * narrow
            and lengths[i] <= CHAIN_DOT_GAPS * wide
            and CHAIN_DASH_DOTS * lengths[i] <= shorter
            and CHAIN_DOT_GAPS * wide <= longer
        ):
            low = stretches.pop()[0] if stretches and stretches[-1][1] == i else i - 1
            stretches.append((low, i + 2))
    return stretches


def _same_gap(gap: float, usual: float, exact: bool) -> bool:
    return abs(gap - usual) <= (PLOTTED_GAP_SHARE if exact else HAND_GAP_SHARE) * usual + SAME_GAP_PX


def _is_regular(lengths: list[float], gaps: list[float], width: float, exact: bool) -> bool:
    gap = statistics.median(gaps)
    long, short = _kinds(lengths)
    if (
        sum(_same_gap(g, gap, exact) for g in gaps) < max(IN_STEP_SHARE * len(gaps), 2)
        or gap < max(LEAST_GAP_WIDTHS * width, LEAST_GAP_PX)
        or long > LONGEST_DASH_GAPS * (gap + width)
    ):
        return False
    inner, share = lengths[1:-1], PLOTTED_DASH_SHARE if exact else HAND_DASH_SHARE
    in_step = sum(
        any(abs(length - kind) <= share * kind + SAME_DASH_PX for kind in (long, short or long)) for length in inner
    )
    if in_step < IN_STEP_SHARE * len(inner) or (gap < 2 * width + 1 and len(lengths) < FEWEST_CLOSE_MARKS and exact):
        return False
    if long < AIMLESS_WIDTHS * width + 1:
        return len(lengths) >= FEWEST_DOTS and gap >= DOT_GAP_WIDTHS * width
    if len(lengths) == FEWEST_MARKS and not short:
        return (
            all(SHORTEST_END_DASHES * long < outer < LONGEST_END_DASHES * long + 2 * width for outer in lengths[::2])
            and gap < long
        )
    return gap <= WIDEST_GAP_DASHES * long


def _kinds(lengths: list[float]) -> tuple[float, float | None]:
    """The long dash, and the short one if there are two kinds. The outer marks may be cut short."""
    inner = sorted(lengths[1:-1])
    if len(inner) <= MOST_DOTS and max(lengths[0], lengths[-1]) > OUTER_DASH_DOTS * inner[-1]:
        return max(lengths[0], lengths[-1]), statistics.median(inner)
    cut = math.sqrt(inner[len(inner) // OUTLIERS_ONE_IN] * inner[-1 - len(inner) // OUTLIERS_ONE_IN])
    shorts, longs = [v for v in inner if v < cut], [v for v in inner if v >= cut]
    if min(len(shorts), len(longs)) >= LEAST_KIND_SHARE * len(inner):
        long, short = statistics.median(longs), statistics.median(shorts)
        if long > LONG_TO_SHORT * short:
            return long, short
    return statistics.median(inner), None


def measure_pattern(lengths: list[float], gaps: list[float], width: float) -> tuple[float, ...]:
    """Along the centreline: the pen's round tip adds its width to each dash and takes it from each gap."""
    long, short = _kinds(lengths)
    gap = statistics.median(gaps) + width

    def drawn(length: float) -> float:
        return length - width if length > POINT_WIDTHS * width else 0.0

    if not _is_regular(lengths, gaps, width, True) and (cycle := _cycle(lengths, gaps)):
        period, low, _ = cycle
        first = max(range(low, low + period), key=lengths.__getitem__)
        return tuple(part for i in range(first, first + period) for part in (drawn(lengths[i]), gaps[i] + width))
    if short is None:
        return drawn(long), gap
    longs = [i for i, length in enumerate(lengths) if length > math.sqrt(long * short)]
    count = statistics.median_high([b - a - 1 for a, b in zip(longs, longs[1:], strict=False)] or [1])
    return (drawn(long), gap) + (drawn(short), gap) * min(max(count, 1), MOST_DOTS)


def share_patterns(strokes: list[Stroke]) -> list[Stroke]:
    """Give strokes of one linetype the same pattern."""
    groups: list[list[tuple[float, ...]]] = []
    group_of = {}
    for pattern in dict.fromkeys(stroke.pattern for stroke in strokes if stroke.pattern):
        group = next((group for group in groups if same_pattern(group[0], pattern)), None)
        if group is None:
            groups.append(group := [])
        group.append(pattern)
        group_of[pattern] = group
    common = {id(group): tuple(statistics.median(part) for part in zip(*group, strict=True)) for group in groups}
    return [replace(s, pattern=common[id(group_of[s.pattern])]) if s.pattern else s for s in strokes]


def same_pattern(a: tuple[float, ...], b: tuple[float, ...]) -> bool:
    return len(a) == len(b) and all(abs(u - v) <= SAME_PATTERN_SHARE * max(u, v) + 2 for u, v in zip(a, b, strict=True))
