"""Carry a broken line on past the places where other ink hides its rhythm.

Once a row's carrier and pattern are known, they say where its further marks must be.
"""

import math

import numpy as np

from vectorize.core.arrays import Bytes, Mask, Points
from vectorize.core.compiled import kernel
from vectorize.geometry.carriers import Values, advanced
from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Ink, is_ink
from vectorize.skeleton.probe import darkness, tone_of
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.ends import EndTable
from vectorize.strokes.fit.least_squares import advance, errors_from
from vectorize.strokes.fit.pens import PEN_RATIO
from vectorize.strokes.fit.primitive import STRAY_WIDTHS, Primitive, from_points

LOOK_AHEAD_PERIODS = 4.5  # of the pattern
LONGEST_SOLID_PERIODS = 2.0  # of unbroken ink, that may hide it
FAINT_SHARE = 0.35  # of the row's tone
LOOSER = 1.5  # times the sheet's tolerance
LOOSER_PX = 0.3
PATH_SHARES = (0, 0.25, 0.5, 0.75, 1)  # of the way ahead, round which marks are sought
SEARCH_WIDTHS = 3
ASIDE_WIDTHS, ASIDE_RADIANS = 1.5, 0.08  # by which a mark may lie off the carrier and still be tried
WIDEST_GAP = 1.4  # times the pattern's
LEAST_INK_SHARE = 0.6  # of the pattern's, over a period

# What a row may take in.
SHORT_SHARE = 0.25  # of the row: a shorter mark must point away from it
DOT_WIDTHS = 3
WHOLE_DASH_SHARE = 0.8
SPECK_WIDTHS = 0.7
JOIN_TOLERANCES = 1.2
SAME_GAP_SHARE = 0.35
LONGEST_ROW_DASH = 1.5  # times the row's own dash, for another row
SURE_PERIODS = 3  # a shorter row's dashes are not well measured
LONGEST_LONE_DASH = 1.2  # likewise, for a single mark

# A last mark on the stroke where the row ends.
SHORTEST_LAST_WIDTHS = 1.5
LONGEST_LAST_WIDTHS = 4
LAST_GAP_SHARE = 0.6


def loosened(tolerance: Tolerance) -> Tolerance:
    """Short marks are placed less exactly than whole strokes."""
    return Tolerance(LOOSER * tolerance.base + LOOSER_PX, tolerance.warp, LOOSER * tolerance.most)


def extend_rows(rows: list[Primitive], marks: list[Primitive], ink: Ink, tolerance: Tolerance) -> set[Primitive]:
    """Let each row, the longest first, take in the marks and rows on its carrier. Returns those taken."""
    taken: set[Primitive] = set()
    if not rows:
        return taken
    others = [p for p in rows + marks if not p.closed]
    tips, tolerance = EndTable.of(others).outward(slice(None), 0.0)[0], loosened(tolerance)
    index = BoxIndex(np.hstack([tips, tips]))
    for row in sorted(rows, key=lambda p: -p.length):
        faint = _faintest(row, ink)
        for end in 0, 1:
            while row not in taken and not row.closed:
                ahead, last_mark = _ink_ahead(row, end, ink, faint)
                around = 2 * math.pi * row.carrier.radius if row.carrier.k else math.inf
                row.closed = row.length + ahead + row.reach[1 - end] >= around - 2
                lost = 2 * max(row.pattern[1::2]) + min(row.pattern[::2]) * (len(row.pattern) > 2) + row.width
                reach = max(ahead, row.reach[end] + lost)  # another row may follow a dot that is lost
                for i in () if row.closed else _tips_ahead(row, end, reach, index):
                    other = others[i >> 1]
                    within = reach if other.pattern else ahead
                    if other not in taken and other is not row and _absorb(row, end, other, i & 1, within, tolerance):
                        taken.add(other)
                        break
                else:
                    _reach_into_corner(row, end, last_mark, ahead)
                    break
        if row not in taken:
            slack = tolerance.over(row.length) + STRAY_WIDTHS * row.width
            inside = index.pairs([_box(row)])[1]
            inside = inside[np.abs(row.carrier.offsets(tips[inside])) <= slack + row.width]
            candidates = [others[i] for i in set((inside >> 1).tolist()) if others[i] not in taken]
            taken.update(_hidden_marks(row, candidates, slack))
    return taken


def _tips_ahead(row: Primitive, end: int, reach: float, index: BoxIndex) -> list[int]:
    """The tips that lie near the carrier for `reach` past an end, the nearest first."""
    xs, ys = zip(*[row.point(end, share * reach) for share in (PATH_SHARES if row.carrier.k else (0, 1))], strict=True)
    found = index.pairs([(min(xs), min(ys), max(xs), max(ys))], SEARCH_WIDTHS * row.width)[1]
    tips = index.boxes[found, :2]
    distances = np.hypot(tips[:, 0] - xs[0], tips[:, 1] - ys[0])
    near = np.abs(row.carrier.offsets(tips)) <= ASIDE_WIDTHS * row.width + ASIDE_RADIANS * distances
    return found[near][distances[near].argsort(kind="stable")].tolist()


def _box(row: Primitive) -> tuple[float, float, float, float]:
    margin = sum(row.pattern) * row.closed + row.width
    points = row.points if row.carrier.k else row.points[[0, -1]]
    (left, top), (right, bottom) = points.min(axis=0).tolist(), points.max(axis=0).tolist()
    return left - margin, top - margin, right + margin, bottom + margin


def _faintest(row: Primitive, ink: Ink) -> float:
    """The tone at which a mark of this row still shows, though it was not taken for ink."""
    if ink.tone is None:
        return math.inf
    x, y = row.points.astype(np.int64).clip(0, (ink.bitmap.width - 1, ink.bitmap.height - 1)).T
    return max(FAINT_SHARE * float(np.sort(ink.tone[y, x])[len(x) // 2]), 1.0)


def _ink_ahead(row: Primitive, end: int, ink: Ink, faint: float) -> tuple[float, float]:
    """How far past the end the pattern's ink goes on, and where the only mark beyond its tip starts, or nan."""
    period, reach = sum(row.pattern), float(row.reach[end])
    inked = np.empty(max(math.ceil(reach + LOOK_AHEAD_PERIODS * period), 0), np.bool_)
    limits = WIDEST_GAP * max(row.pattern[1::2]) + row.width, LEAST_INK_SHARE * sum(row.pattern[::2])
    x, y, tx, ty, k = advanced(row.carrier, row.span[end])
    _probe(ink.bitmap.bits, tone_of(ink), faint, (x, y, tx, ty, k) if end else (x, y, -tx, -ty, -k), inked)
    return _follow_marks(inked, reach, round(period), *limits)


@kernel
def _probe(bits: Bytes, tone: Bytes, faint: float, carrier: Values, inked: Mask) -> None:
    for step in range(len(inked)):
        x, y, _, _, _ = advance(carrier, float(step))
        inked[step] = is_ink(bits, x, y) or darkness(tone, x, y) >= faint


@kernel
def _follow_marks(inked: Mask, reach: float, period: int, widest: float, least: float) -> tuple[float, float]:
    """Follow the ink to a gap that is too wide, or to a period that has less than the `least`."""
    stop, last, solid = len(inked), -1, 0
    for step in range(len(inked) + 1):
        if step - max(last, 0) > widest:
            stop = last + 1
            break
        last, solid = (step, solid + 1) if step < len(inked) and inked[step] else (last, 0)
        if solid > LONGEST_SOLID_PERIODS * period:
            stop = step
            break
    count = 0
    for step in range(stop if stop > period else 0):  # strokes across the way are not dashes
        count += int(inked[step]) - (step >= period and inked[step - period])
        if step >= period - 1 and count < least:
            stop = step + 1 - period + period // 2
            break
    marks, mark = 0, math.nan
    for step in range(1, stop):
        if inked[step] and not inked[step - 1] and step > reach:
            marks, mark = marks + 1, step
    return max(stop - 1.0, 0.0), mark if marks == 1 else math.nan


def _absorb(row: Primitive, end: int, other: Primitive, side: int, ahead: float, tolerance: Tolerance) -> bool:
    """Take in another primitive whose `side` faces this end, if one carrier explains both."""
    past = row.beyond(end, other.point(side))
    if (
        not 0 < past <= ahead + 2
        or not _could_belong(row, other)
        or row.beyond(end, other.point(1 - side)) < past - 1
        and other.length < SHORT_SHARE * row.length
    ):
        return False
    if not (
        other.pattern
        or any(other.free)
        or other.length < DOT_WIDTHS * other.width
        or other.inked_length > WHOLE_DASH_SHARE * row.pattern[0]
    ):
        return False
    if other.length < other.width < SPECK_WIDTHS * row.width:
        return False
    theirs: Points = other.points if side != end else other.points[::-1]
    points = np.concatenate([row.points, theirs] if end else [theirs, row.points])
    for curved in (True,) if row.carrier.k else (False, True):
        joined = from_points(points, row.width, curved=curved)
        slack = tolerance.by_eye(joined.length, row.width, tolerance.bow * bool(other.pattern and not curved))
        if errors_from(joined.carrier, theirs).mean <= slack and joined.explains_its_points(JOIN_TOLERANCES * slack):
            break
        if not other.pattern:
            return False
    else:
        return False
    far = (
        other.tip(1 - side)
        if other.length > other.width
        else max(map(other.tip, (0, 1)), key=lambda tip: row.beyond(end, tip))
    )
    row.refit(points, curved=curved)
    row.free[end] = other.free[1 - side]
    row.reach[end] = max(row.beyond(end, far), row.width / 2)
    return True


def _could_belong(row: Primitive, other: Primitive) -> bool:
    if other.width > PEN_RATIO * row.width + 1 and other.length > 2 * other.width:
        return False
    if other.pattern:
        alike = abs(other.pattern[1] - row.pattern[1]) <= SAME_GAP_SHARE * row.pattern[1] + 1
        return alike and (
            other.pattern[0] <= LONGEST_ROW_DASH * row.pattern[0] + row.width
            or other.length < SURE_PERIODS * sum(other.pattern)
        )
    return other.length <= LONGEST_LONE_DASH * row.pattern[0] + 2 * row.width


def _reach_into_corner(row: Primitive, end: int, start: float, stop: float) -> None:
    """A last mark may be too short to have been traced, if it is on the stroke where the row ends."""
    short = SHORTEST_LAST_WIDTHS * row.width < stop - start < LONGEST_LAST_WIDTHS * row.width
    if row.free[end] and short and start - row.reach[end] > LAST_GAP_SHARE * (min(row.pattern[1::2]) - row.width):
        row.reach[end] = stop


def _hidden_marks(row: Primitive, near: list[Primitive], slack: float) -> list[Primitive]:
    """Marks that lie within the row but were not chained into it."""
    return [
        other
        for other in near
        if other is not row
        and other.length < row.length
        and all(abs(row.carrier.offset(*other.point(end))) <= slack for end in (0, 1))
        and (row.closed or all(row.span[0] <= row.carrier.station(*other.point(end)) <= row.span[1] for end in (0, 1)))
        and _could_belong(row, other)
        and errors_from(row.carrier, other.points).worst <= slack
    ]
