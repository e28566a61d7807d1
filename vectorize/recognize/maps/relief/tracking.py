"""Track each contour along its crest for as long as there is no doubt of it.

The tone is averaged along the flow and sharpened across it, as for the ridges of a fingerprint, so that noise and
crossing lines cancel while close neighbours stay apart.
"""

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.plane import spots
from vectorize.linework.paths import Paths
from vectorize.recognize.maps.relief.flow import PEN_PX, STEP_PX, Flow, unit_of, way_at

SEED_BENDS = (50.0, 30.0, 18.0)  # tone by which a crest stands over its flanks; the clearest lines go first
LEAST_BEND = 4.0
FADED_SHARE = 0.12  # of the bend that the line has had
SEED_AGREEMENT = 0.6
SEED_ROWS = 3  # every so many rows and columns are searched
ALONG_PX, ALONG_TAPS = 1.6, 2  # between the samples along the line, and how many each way
ACROSS_PX = 1.0
INERTIA = 0.15  # the weight of the heading against the flow
STEERING = 0.5  # the share of a correction that the heading takes on
MOST_SHIFT = 0.8  # of ACROSS_PX, in one step; more leads to the next line
FLATTEST = 0.6  # the least curvature of a crest, over its bend: a line that lies across two pixels has a flat top
MOST_LAPSES, MOST_HIDDEN = 1, 3  # steps without a crest, and under another ink
LEAST_STEPS = 5
OWN_STEPS = 4  # a line's latest steps do not stand in its way
MEMORY = 0.1  # the weight of each step in the line's usual bend


def track_crests(flow: Flow) -> Paths:
    """The stretches of line that are beyond doubt. None touches another."""
    points = np.empty((flow.ways.shape[0] * flow.ways.shape[1] // 2 + 1, 2))  # untouched pages cost nothing
    starts = np.zeros(len(points) // LEAST_STEPS + 2, np.int64)
    count = _track_all(flow.tone, flow.ways, np.zeros(flow.tone.shape, np.uint8), np.empty(7), points, starts)
    return Paths(spots(points[: starts[count]]), starts[: count + 1].copy())


@helper
def _tone_at(tone: Bytes, at: complex) -> float:
    x, y = min(max(at.real, 0.0), tone.shape[1] - 1.001), min(max(at.imag, 0.0), tone.shape[0] - 1.001)
    left, top = int(x), int(y)
    across, down = x - left, y - top
    upper = tone[top, left] * (1 - across) + tone[top, left + 1] * across
    return upper * (1 - down) + (tone[top + 1, left] * (1 - across) + tone[top + 1, left + 1] * across) * down


@helper
def _crest(tone: Bytes, at: complex, way: complex, agreement: float, profile: Floats) -> tuple[float, float]:
    """How far to the right the crest lies, and its bend. Where the lines turn, less of them is averaged."""
    along = way * (ALONG_PX * agreement)
    for k in range(len(profile)):
        middle, total = at + 1j * way * ((k - 3) * ACROSS_PX), 0.0
        for tap in range(-ALONG_TAPS, ALONG_TAPS + 1):
            total += _tone_at(tone, middle + tap * along)
        profile[k] = total / (2 * ALONG_TAPS + 1)
    left, bend, right = (
        profile[2] - (profile[0] + profile[4]) / 2,
        profile[3] - (profile[1] + profile[5]) / 2,
        profile[4] - (profile[2] + profile[6]) / 2,
    )
    curvature = max(2 * bend - left - right, FLATTEST * abs(bend), 1e-3)
    shift = min(max((right - left) / (2 * curvature), -MOST_SHIFT), MOST_SHIFT)
    return ACROSS_PX * shift, bend + (right - left) * shift / 4


@helper
def _claim(taken: Bytes, x: float, y: float) -> None:
    taken[max(int(y - 0.5), 0) : int(y + 2.5), max(int(x - 0.5), 0) : int(x + 2.5)] = 1


@helper
def _track(
    tone: Bytes, ways: Bytes, taken: Bytes, at: complex, heading: complex, profile: Floats, points: Points, first: int
) -> int:
    """Add the points that follow `at` to `points`, from `first` on. Returns the index after the last."""
    count = sure = first
    lapses, hidden, usual = 0, 0, 0.0
    while count < len(points) and lapses <= MOST_LAPSES and hidden <= MOST_HIDDEN:
        flow = way_at(ways, at + heading * (STEP_PX / 2), heading)
        heading = unit_of(INERTIA * heading + flow)
        ahead = at + STEP_PX * heading
        if not (0 <= ahead.real < tone.shape[1] - 1 and 0 <= ahead.imag < tone.shape[0] - 1):
            break
        if ways[int(ahead.imag + 0.5) // PEN_PX, int(ahead.real + 0.5) // PEN_PX, 2]:
            hidden += 1
        else:
            shift, bend = _crest(tone, ahead, heading, abs(flow), profile)
            if bend > max(LEAST_BEND, FADED_SHARE * usual):
                ahead += 1j * heading * shift
                heading = unit_of(heading * complex(STEP_PX, STEERING * shift))
                lapses, hidden, usual = 0, 0, usual + MEMORY * (bend - usual)
            else:
                lapses += 1
        at = complex(min(max(ahead.real, 0.0), tone.shape[1] - 1.0), min(max(ahead.imag, 0.0), tone.shape[0] - 1.0))
        if taken[int(at.imag + 0.5), int(at.real + 0.5)]:
            break
        points[count, 0], points[count, 1] = at.real, at.imag
        count += 1
        if lapses + hidden == 0:
            for n in range(max(sure - OWN_STEPS, first), count - OWN_STEPS):
                _claim(taken, points[n, 0], points[n, 1])
            sure = count
    return sure


@kernel
def _track_all(tone: Bytes, ways: Bytes, taken: Bytes, profile: Floats, points: Points, starts: Ints) -> int:
    count = 0
    for least in SEED_BENDS:
        for y in range(2, tone.shape[0] - 2):
            for x in range(2, tone.shape[1] - 2, 1 if y % SEED_ROWS == 0 else SEED_ROWS):
                if tone[y, x] < least or taken[y, x] or ways[y // PEN_PX, x // PEN_PX, 2]:
                    continue
                cell = ways[y // PEN_PX, x // PEN_PX]
                flow = complex(cell[0] / 128 - 1, cell[1] / 128 - 1)
                way = unit_of(flow)
                dx, dy = round(-PEN_PX * way.imag), round(PEN_PX * way.real)
                flanks = max(tone[y + dy, x + dx], tone[y - dy, x - dx])
                if tone[y, x] - least / 2 < flanks or abs(flow) < SEED_AGREEMENT or starts[count] + 2 > len(points):
                    continue
                shift, bend = _crest(tone, complex(x, y), way, abs(flow), profile)
                if bend < least or abs(shift) > ACROSS_PX / 2:
                    continue
                seed, first = complex(x, y) + 1j * way * shift, starts[count]
                points[first, 0], points[first, 1] = seed.real, seed.imag
                middle = _track(tone, ways, taken, seed, way, profile, points, first + 1)
                for n in range((middle - first) // 2):
                    for axis in range(2):
                        here, there = points[first + n, axis], points[middle - 1 - n, axis]
                        points[first + n, axis], points[middle - 1 - n, axis] = there, here
                last = _track(tone, ways, taken, seed, -way, profile, points, middle)
                if last - first >= LEAST_STEPS:
                    for n in range(first, last):
                        _claim(taken, points[n, 0], points[n, 1])
                    count += 1
                    starts[count] = last
    return count
