"""Thin lines that have crumbled to dots, made whole again.

A crumb looks like a speck, but a row of them is no chance. From each crumb a Kalman filter follows the thin ink along
a line or a circle. The track counts if its hits are unlikely under the dirt beside it, and are as uneven as wear is.
Its gaps are then filled, apart from those that recur with a period: the gaps of a line that was drawn dashed.
"""

import math

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.index import BoxIndex
from vectorize.ink.dirt.aim import AIM_PX, DIRECTIONS, aim_crumbs
from vectorize.ink.dirt.period import drawn_gaps, stretches
from vectorize.ink.dirt.prolong import bridges_over_lone_crumbs
from vectorize.raster.bitmap import Bitmap, is_ink
from vectorize.raster.components import find_components
from vectorize.raster.paint import paint_segments

PAPER, HIT, COVERED = 0, 1, 2  # what lies on a track: nothing, thin ink, or another stroke
X, Y, STATE, WIDTH, BESIDE, MISS = range(6)  # the columns of a track, which has a row for each pixel of its length

THIN_PX = 3.6  # the widest ink that crumbles
CRUMB_LENGTH_PX = 14
LEAST_AIMED_HITS = 3  # separate marks
AIM_DEVIATIONS = 2.0  # by which a seed must beat the dirt round it
MOST_AIMED = 12  # the largest crumbs in a square as wide as the aim; a line needs only one seed
CROWD_HITS = 0.2  # more that a seed needs for each further crumb there
MOST_CROWDED = 45  # crumbs there; among more, no line can be told
CROWDED_MEMORY_PX = 30  # a walk stops where it has had dirt beside it for most of this length
LEAST_RADIUS_PX = 12
WIDEST_GAP_PX = 45
LONGEST_COVER_PX = 60
LONGEST_PX = 6000  # each way from a seed
BESIDE_PX = (3.0, 4.5, 6.0)  # where dirt is sampled
LEAST_HIT_SHARE = 0.15  # of a track's length
MOST_MISS_PX = 0.6  # of a hit from the track, on average; dirt falls anywhere in the gate
MOST_BESIDE = 0.3  # of a track's length has thin ink beside it; more is lettering or a texture
CENTRE_VARIANCE = 0.3  # square pixels
BEND_DEVIATION = 0.015  # per pixel, before anything is known
DRIFT = (2e-4, 2e-7, 1e-11)  # variance gained in a pixel by the offset, the heading and the curvature
FEWEST_CRUMBS = 5
FALSE_ALARM = 1e-7  # the chance that dirt lines up as well
DIRT_FLOOR = 0.01  # marks for each pixel of length that even clean paper is taken to have
NICK_PX = 3  # a gap no wider is wear, if the others differ from it
FEWEST_NICKS = 2
WORN_PX = 2.9  # the usual width of a crumb, at most
SPREAD_QUANTILES = (0.15, 0.5, 0.85)
UNEVEN, LEAST_SPREAD_PX = 0.6, 2.0  # between the outer two, for gaps and for marks; the first is of the median
SMOOTHING_PX = 41
FEWEST_BEYOND = 2  # crumbs
END_GAPS = 4.0  # times the usual gap: a track's outermost crumb is no further from the rest
CROSSING_PX, CROSSING_SINE = 1.3, 0.4  # how near to a track another passes, and at what angle at least
HEADING_PX = 6  # each way, over which a track's direction is taken
EDGE_PX = 2  # thin ink this near to another stroke is its edge
CORNER_PX = 12  # by which a line may have crumbled away short of its corner
INTO_BAR_PX = 3
LEFT_GAPS, LEAST_LEFT_PX = 4.0, 20  # the first is times the mean gap
LAST_GAP_QUANTILE = 0.8  # of its gaps: it goes on to a stroke across no wider one
MENDED_WIDTH_PX = 2.2


def mend_crumbled_lines(bitmap: Bitmap) -> Bitmap:
    """A copy of the bitmap with its crumbled lines drawn in."""
    parts = find_components(bitmap)
    sizes = (parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1)
    is_crumb = (sizes <= CRUMB_LENGTH_PX) & (parts.areas <= THIN_PX * 0.7 * sizes + 2)
    crumbs = np.flatnonzero(is_crumb)
    if len(crumbs) < FEWEST_CRUMBS:
        return bitmap
    centres = (parts.boxes[crumbs, :2] + parts.boxes[crumbs, 2:]) / 2
    cells = (centres // (2 * AIM_PX)).astype(np.int64) @ (1, bitmap.width)
    order = np.lexsort((-parts.areas[crumbs], cells))
    first, last = (np.searchsorted(cells[order], cells[order], side) for side in ("left", "right"))
    crowd, centres = last - first, centres[order]
    aimed = (np.arange(len(order)) - first < MOST_AIMED) & (crowd <= MOST_CROWDED)
    seeds, centres, crowd = centres[aimed], centres[crowd <= MOST_CROWDED], crowd[aimed]
    headings, best, usual = aim_crumbs(bitmap, seeds)
    others = np.maximum(usual - 1, 0)  # every direction passes through the crumb itself
    scores = best - others - AIM_DEVIATIONS * np.sqrt(others) - CROWD_HITS * np.maximum(crowd - MOST_AIMED, 0)
    followed, mended = Bitmap.blank(bitmap.width, bitmap.height), Bitmap(bitmap.bits.copy(), bitmap.width)
    rows, walks, lines = np.empty((2 * LONGEST_PX + 1, MISS + 1)), [], []
    for seed in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores >= LEAST_AIMED_HITS)].tolist():
        x, y = seeds[seed]
        if followed.bits[int(y), int(x) >> 3] >> (int(x) & 7) & 1:
            continue
        walk = rows[: _follow(bitmap.bits, x, y, headings[seed], rows)]
        if not len(walk):
            continue
        own = _own_part(walk, walk[:, STATE] == COVERED)
        track = walk[own]
        starts, stops = stretches(track[:, STATE] == HIT)
        if len(starts) < FEWEST_CRUMBS:
            continue
        if not _is_line(track, len(starts), others[seed] / (2 * AIM_PX)):
            continue
        paint_segments(followed, _segments(track, np.ones(len(track), np.bool_), THIN_PX))
        lines.append(walk[max(own.start - CORNER_PX, 0) : own.stop + CORNER_PX, :2].copy())
        if _is_worn(track):
            walks.append(walk.copy())
    worn = []
    for walk, crossed in zip(walks, _crossed(walks, lines), strict=True):
        foreign = crossed | (walk[:, STATE] == COVERED)
        own = _own_part(walk, foreign)
        track = walk[own]
        if len(track):
            width = max(float(np.median(track[track[:, STATE] == HIT, WIDTH])), MENDED_WIDTH_PX)
            _smooth(track)
            drawn = drawn_gaps(track[:, STATE] == PAPER, track[:, STATE] == COVERED)
            drawn |= _left_at_corners(track[:, STATE] == PAPER, foreign[own])
            paint_segments(mended, _segments(track, ~drawn, width))
            worn.append(track[:, :2])
    paint_segments(mended, bridges_over_lone_crumbs(worn, centres, followed, MENDED_WIDTH_PX))
    return mended


def _crossed(walks: list[Floats], lines: list[Points]) -> list[Mask]:
    """For each walk, the rows at which one of the `lines` crosses it, whether or not that has left a crumb there."""
    if not walks:
        return []
    (spots, ways), (others, across) = (
        (np.concatenate(paths), np.concatenate([_headings(path) for path in paths]))
        for paths in ([walk[:, :2] for walk in walks], lines)
    )
    row, other = BoxIndex(np.tile(others, 2)).pairs(np.tile(spots, 2), CROSSING_PX)
    crossed = np.zeros(len(spots), np.bool_)
    crossed[row[np.abs(np.sin(ways[row] - across[other])) > CROSSING_SINE]] = True
    return np.split(crossed, np.cumsum([len(walk) for walk in walks])[:-1])


def _headings(path: Points) -> Floats:
    at = np.arange(len(path))
    dx, dy = (path[np.minimum(at + HEADING_PX, len(path) - 1)] - path[np.maximum(at - HEADING_PX, 0)]).T
    return np.arctan2(dy, dx)


def _own_part(walk: Floats, foreign: Mask) -> slice:
    """From the first crumb to the last, without strays, and on into the strokes that it ends on.

    `foreign` rows lie on other strokes, whose edges are no crumbs of this one.
    """
    own = (walk[:, STATE] == HIT) & (np.convolve(foreign, np.ones(2 * EDGE_PX + 1))[EDGE_PX:-EDGE_PX] == 0)
    starts, stops = stretches((walk[:, STATE] != PAPER) | foreign)
    if len(starts) < FEWEST_CRUMBS:
        return slice(0)
    gaps = starts[1:] - stops[:-1]
    widest = END_GAPS * np.sort(gaps)[len(gaps) // 2] + NICK_PX
    close = np.flatnonzero(gaps <= widest)
    own[: starts[close[0]]] = own[stops[close[-1] + 1] :] = False
    if len(stretches(own)[0]) < FEWEST_CRUMBS:
        return slice(0)
    widest = min(widest, np.sort(gaps)[int(LAST_GAP_QUANTILE * len(gaps))] + NICK_PX)
    return slice(len(walk) - _end_of(own[::-1], foreign[::-1], widest), _end_of(own, foreign, widest))


def _end_of(own: Mask, foreign: Mask, widest: float) -> int:
    """A line ends in the stroke after its last crumb. With none near, a lone crumb beyond a crossing is dirt."""
    crumbs, (starts, stops) = stretches(own)[1], stretches(foreign)
    for last, reach in (crumbs[-1], widest + EDGE_PX), (crumbs[-FEWEST_BEYOND], crumbs[-1] - crumbs[-FEWEST_BEYOND]):
        bar = np.searchsorted(starts, last)
        if bar < len(starts) and starts[bar] - last <= reach:
            return int(min(stops[bar], starts[bar] + INTO_BAR_PX))
    return int(crumbs[-1])


def _left_at_corners(paper: Mask, foreign: Mask) -> Mask:
    """The gaps, too wide for wear, that begin on another stroke. A drafter leaves one before an extension line."""
    starts, stops = stretches(paper & ~foreign)
    left, gaps = np.zeros(len(paper), np.bool_), stops - starts
    for gap in np.flatnonzero(gaps > max(LEFT_GAPS * gaps.sum() / max(len(gaps), 1), LEAST_LEFT_PX)).tolist():
        left[starts[gap] : stops[gap]] = foreign[max(starts[gap] - EDGE_PX, 0) : stops[gap] + EDGE_PX].any()
    return left


def _is_line(track: Floats, marks: int, clutter: float) -> bool:
    """`clutter` is the marks that any line near the seed meets in a pixel of its length."""
    beside = track[track[:, STATE] != COVERED, BESIDE] > 0
    if np.mean(track[:, STATE] == HIT) < LEAST_HIT_SHARE:
        return False
    from scipy.special import bdtrc

    dirt = len(stretches(beside)[0]) / len(beside) / 2  # the two sides are twice as wide as the track
    dirt = min(max(dirt, clutter) + DIRT_FLOOR, 1.0)
    return bool(bdtrc(marks - 2, len(beside), dirt) < FALSE_ALARM * len(beside))


def _is_worn(track: Floats) -> bool:
    """A drafter's dashes and dots are even, and have no nicks."""
    starts, stops = stretches(track[:, STATE] != PAPER)
    gaps, marks = starts[1:] - stops[:-1], stops - starts
    if len(gaps) < FEWEST_CRUMBS - 1:
        return False
    if np.count_nonzero(gaps <= NICK_PX) < FEWEST_NICKS or np.median(track[track[:, STATE] == HIT, WIDTH]) > WORN_PX:
        return False
    return _is_uneven(gaps) and _is_uneven(marks)


def _is_uneven(lengths: Ints) -> bool:
    """By quantiles, since the strokes that cross an even line make a few of its lengths odd."""
    low, middle, high = np.quantile(lengths, SPREAD_QUANTILES)
    return bool(high - low >= max(UNEVEN * middle, LEAST_SPREAD_PX))


def _smooth(track: Floats) -> None:
    """The filter swerves at each crumb. A running parabola takes that out, and keeps a circle's radius."""
    reach = min(SMOOTHING_PX, len(track) - 1) // 2
    powers = np.vander(np.arange(-reach, reach + 1), 3)
    fitted, points = powers @ np.linalg.pinv(powers), track[:, :2].copy()
    track[reach:-reach, :2] = np.lib.stride_tricks.sliding_window_view(points, len(powers), axis=0) @ fitted[reach]
    track[:reach, :2], track[-reach:, :2] = (
        fitted[:reach] @ points[: len(powers)],
        fitted[-reach:] @ points[-len(powers) :],
    )


def _segments(track: Floats, chosen: Mask, width: float) -> Floats:
    kept = np.flatnonzero(chosen[:-3] & chosen[1:-2] & chosen[2:-1] & chosen[3:]) + 1  # the pen's tip adds a pixel
    return np.column_stack([track[kept, :2], track[kept + 1, :2], np.full(len(kept), width / 2)])


@helper
def _cross_section(bits: Bytes, x: float, y: float, nx: float, ny: float, gate: float) -> tuple[float, float]:
    """The offset and width of the ink nearest to a point along its normal, within the gate; width 0 if none."""
    for k in range(int(4 * gate) + 1):
        offset = 0.5 * ((k + 1) >> 1) * (1 if k & 1 else -1)
        if is_ink(bits, x + offset * nx, y + offset * ny):
            low = high = offset
            while high - low < THIN_PX and is_ink(bits, x + (low - 0.5) * nx, y + (low - 0.5) * ny):
                low -= 0.5
            while high - low < THIN_PX and is_ink(bits, x + (high + 0.5) * nx, y + (high + 0.5) * ny):
                high += 0.5
            return (low + high) / 2, high - low + 0.5
    return 0.0, 0.0


@helper
def _walk(bits: Bytes, pose: Floats, rows: Floats, known: float) -> int:
    """Follow thin ink from a pose (x, y, heading, curvature), which becomes that of the last hit. Returns the rows.

    The filter's state is the offset, heading and curvature, with covariances a to f. `known` scales the first ones.
    """
    x, y, heading, bend = pose[0], pose[1], pose[2], pose[3]
    a, b, c, d, e, f = CENTRE_VARIANCE, 0.0, 0.0, known * (math.pi / DIRECTIONS) ** 2, 0.0, known * BEND_DEVIATION**2
    count = gap = cover = last_hit = 0
    crowded = 0.0
    while count < len(rows) and gap < WIDEST_GAP_PX and cover < LONGEST_COVER_PX and abs(bend) * LEAST_RADIUS_PX < 1:
        nx, ny = -math.sin(heading), math.cos(heading)
        offset, width = _cross_section(bits, x, y, nx, ny, min(0.9 + 1.5 * math.sqrt(a), 3.0))
        state = (
            PAPER
            if width == 0 or (width > THIN_PX and abs(offset) > width / 2)
            else HIT
            if width <= THIN_PX
            else COVERED
        )
        if state == HIT:
            gain = offset / (a + CENTRE_VARIANCE)
            x, y, heading, bend = x + a * gain * nx, y + a * gain * ny, heading + b * gain, bend + c * gain
            s = a + CENTRE_VARIANCE
            a, b, c, d, e, f = a - a * a / s, b - a * b / s, c - a * c / s, d - b * b / s, e - b * c / s, f - c * c / s
            for back in range(last_hit + 1, count):  # spread the correction over the gap
                share = (back - last_hit) / (count - last_hit) * (s - CENTRE_VARIANCE) * gain
                rows[back, X], rows[back, Y] = rows[back, X] + share * nx, rows[back, Y] + share * ny
            pose[0], pose[1], pose[2], pose[3] = x, y, heading, bend
            gap, cover, last_hit = 0, 0, count
        gap, cover = gap + (state == PAPER), cover + (state == COVERED)
        beside = 0
        for side in (-1.0, 1.0):
            for away in BESIDE_PX:
                u, v = x + side * away * nx, y + side * away * ny
                if state != COVERED and is_ink(bits, u, v):  # a line that runs alongside is not dirt
                    beside += not (is_ink(bits, u + 4 * ny, v - 4 * nx) and is_ink(bits, u - 4 * ny, v + 4 * nx))
        rows[count, X], rows[count, Y], rows[count, STATE], rows[count, WIDTH] = x, y, state, width
        rows[count, BESIDE], rows[count, MISS] = beside, abs(offset)
        count, crowded = count + 1, crowded + ((beside > 0) - crowded) / CROWDED_MEMORY_PX
        if crowded > 0.5:
            break
        if count > 20 and (x - rows[0, X]) ** 2 + (y - rows[0, Y]) ** 2 < 2:
            break  # round a whole circle
        x, y, heading = x + ny, y - nx, heading + bend
        a, b, c = a + 2 * b + d + DRIFT[0], b + c + d + e, c + e
        d, e, f = d + 2 * e + f + DRIFT[1], e + f, f + DRIFT[2]
    return count


@helper
def _is_tidy(track: Floats) -> bool:
    """Whether, between its first hit and its last, a track has enough crumbs, close to it and with little beside it."""
    marks = hits = free = beside = free_so_far = beside_so_far = 0
    missed = 0.0
    for i in range(len(track)):
        if hits and track[i, STATE] != COVERED:
            free_so_far, beside_so_far = free_so_far + 1, beside_so_far + (track[i, BESIDE] > 0)
        if track[i, STATE] == HIT:
            marks, hits, missed = marks + (i == 0 or track[i - 1, STATE] != HIT), hits + 1, missed + track[i, MISS]
            free, beside = free_so_far, beside_so_far
    return marks >= FEWEST_CRUMBS and missed <= MOST_MISS_PX * hits and beside <= MOST_BESIDE * free


@kernel
def _follow(bits: Bytes, x: float, y: float, heading: float, rows: Floats) -> int:
    """Walk to one end, where the filter has learnt the line; then back along all of it, and on past that first end.

    Returns the number of rows, or 0 for a track that is plainly no line.
    """
    pose = np.array([x, y, heading, 0.0])
    _walk(bits, pose, rows[:LONGEST_PX], 1.0)
    onward = pose.copy()
    before = _walk(bits, onward, rows[:LONGEST_COVER_PX], 0.01)
    if not before:  # the filter has curled up tighter than any line
        return 0
    for i in range(before >> 1):
        for column in range(MISS + 1):
            rows[i, column], rows[before - 1 - i, column] = rows[before - 1 - i, column], rows[i, column]
    pose[2], pose[3] = pose[2] + math.pi, -pose[3]
    count = before - 1 + _walk(bits, pose, rows[before - 1 :], 0.1)
    return count if _is_tidy(rows[:count]) else 0
