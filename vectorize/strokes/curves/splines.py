"""Cubic B-splines by least squares, with knots added only where the fit needs them.

The solver is compiled here because scipy's is several times slower on these small systems, and fails on a span that
has no samples.
"""

import math

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.entities import as_tuples
from vectorize.model import Spline

MOST_ROUNDS = 10
EVENING_ROUNDS = 2
STIFFNESS = 0.02  # holds the control points of a span that has no samples, as under a crossing
DEGREE = 3
ORDER = DEGREE + 1  # control points that bear on each span
LEAST_STEP_PX = 1e-6  # keeps the parameter rising where points repeat
END_WEIGHT = 1e6  # pins the curve to its first and last point
FOOT_DAMPING = 0.05  # added to the squared speed, which is about 1
SMOOTH_SEAM_COSINE = 0.9

# Errors are in tolerances.
NICK_ERROR = 1.5  # a few spans may be this far out
NICKED_SHARE = 0.04
LEAST_ERROR = 0.2  # so that a span that fits well does not grow without bound
SPARE_SPANS = 1.1  # times as many as should be needed


def fit_spline(points: Points, slack: float, spans: int) -> Spline:
    """A spline from the first point to the last, within about `slack` of those between, of `spans` or more."""
    if len(points) < ORDER:
        points = np.linspace(points[0], points[-1], ORDER)
    count, spans = len(points), max(spans, 1)
    room = count + spans + 2 * ORDER  # untouched pages of these buffers cost nothing
    along, errors, knots, breaks, worst = np.empty((5, room))
    controls, work = (
        np.empty((room, 2)),
        (np.empty((room, ORDER)), np.empty(count, np.int64), np.empty((count, 2, ORDER))),
    )
    spans = _fit(
        np.ascontiguousarray(points), float(slack), int(spans), along, errors, knots, breaks, worst, controls, *work
    )
    controls, knots = controls[: spans + DEGREE], knots[: spans + 2 * DEGREE + 1]
    if points[0].tolist() == points[-1].tolist():
        _close_smoothly(controls)
    return Spline(as_tuples(controls), tuple(knots.tolist()))


@kernel
def _fit(
    points: Points,
    slack: float,
    count: int,
    along: Floats,
    errors: Floats,
    knots: Floats,
    breaks: Floats,
    worst: Floats,
    controls: Points,
    band: Floats,
    spans: Ints,
    bases: Floats,
) -> int:
    """Fit `count` spans, and more until the error is small. Fills in `knots` and `controls`, and returns the count."""
    along[0], last = 0.0, len(points) - 1
    for i in range(last):
        step = math.sqrt((points[i + 1, 0] - points[i, 0]) ** 2 + (points[i + 1, 1] - points[i, 1]) ** 2)
        along[i + 1] = along[i] + step + LEAST_STEP_PX
    for i in range(count + 1):
        breaks[i] = along[last] * i / count
    for attempt in range(MOST_ROUNDS):
        for i in range(count + 2 * DEGREE + 1):
            knots[i] = breaks[min(max(i - DEGREE, 0), count)]
        _solve(points, along, knots[: count + 2 * DEGREE + 1], band, spans, bases, controls[: count + DEGREE], errors)
        if _fits_well(along, errors, last, breaks, count, slack, worst) or attempt == MOST_ROUNDS - 1:
            break
        old, most = knots[DEGREE:], len(breaks) - 2 * ORDER
        count = (
            _evened(old, worst, count, most, breaks)
            if attempt < EVENING_ROUNDS
            else _split(old, worst, count, most, breaks)
        )
    return count


@helper
def _fits_well(
    along: Floats, errors: Floats, last: int, breaks: Floats, count: int, slack: float, worst: Floats
) -> bool:
    """Fills in the `worst` error of each span, or 0 if it has too few points to be split."""
    i, bad, highest = 0, 0, 0.0
    for span in range(count):
        first, worst[span] = i, 0.0
        while i <= last and (along[i] < breaks[span + 1] or span == count - 1):
            worst[span] = max(worst[span], errors[i] / slack)
            i += 1
            if i <= last:
                along[i] = max(along[i], along[i - 1])
        worst[span] *= i - first >= ORDER
        bad, highest = bad + (worst[span] > 1), max(highest, worst[span])
    return highest < NICK_ERROR and bad < NICKED_SHARE * count  # a long curve has a few nicks


@helper
def _evened(old: Floats, errors: Floats, count: int, most: int, breaks: Floats) -> int:
    """Breaks that should give every span the same, just acceptable error, which goes with its length to the fourth."""
    needed = 0.0
    for span in range(count):
        errors[span] = math.sqrt(math.sqrt(max(errors[span], LEAST_ERROR)))
        needed += errors[span]
    total, span, passed = min(int(SPARE_SPANS * needed) + 1, most), 0, 0.0
    for i in range(total):
        while span < count - 1 and passed + errors[span] < needed * i / total:
            passed, span = passed + errors[span], span + 1
        breaks[i] = old[span] + (old[span + 1] - old[span]) * (needed * i / total - passed) / errors[span]
    breaks[total] = old[count]
    return total


@helper
def _split(old: Floats, errors: Floats, count: int, most: int, breaks: Floats) -> int:
    """One bad span spoils its neighbours' fit too, so the worst of them is halved first."""
    total = 0
    for span in range(count):
        around = max(errors[span - 1] if span else 0.0, errors[span + 1] if span < count - 1 else 0.0)
        if errors[span] > 1 and (errors[span] >= around or errors[span] > 2) and total + count - span < most:
            total += 1
            breaks[total] = (old[span] + old[span + 1]) / 2
        total += 1
        breaks[total] = old[span + 1]
    return total


def _close_smoothly(controls: Points) -> None:
    out, back = controls[1] - controls[0], controls[-1] - controls[-2]
    lengths = np.hypot(*out), np.hypot(*back)
    if out @ back > SMOOTH_SEAM_COSINE * lengths[0] * lengths[1]:
        way = (out + back) / np.hypot(*(out + back))
        controls[1], controls[-2] = controls[0] + way * lengths[0], controls[0] - way * lengths[1]


@helper
def _basis(knots: Floats, span: int, t: float, bases: Floats, i: int) -> None:
    """Set bases[i] to the four basis functions that are not zero at t, and in its second row their derivatives."""
    a, b, c = t - knots[span - 2], t - knots[span - 1], t - knots[span]
    d, e, f = knots[span + 1] - t, knots[span + 2] - t, knots[span + 3] - t
    left, right = d / ((c + d) * (b + d)), c / ((c + d) * (c + e))
    first, middle, last = d * left / (a + d), (b * left + e * right) / (b + e), c * right / (c + f)
    bases[i, 0, 0], bases[i, 0, 1], bases[i, 0, 2], bases[i, 0, 3] = (
        d * first,
        a * first + e * middle,
        b * middle + f * last,
        c * last,
    )
    bases[i, 1, 0], bases[i, 1, 1], bases[i, 1, 2], bases[i, 1, 3] = (
        -3 * first,
        3 * (first - middle),
        3 * (middle - last),
        3 * last,
    )


@helper
def _span_at(knots: Floats, span: int, t: float) -> int:
    while span < len(knots) - ORDER - 1 and t >= knots[span + 1]:
        span += 1
    while span > DEGREE and t < knots[span]:
        span -= 1
    return span


@helper
def _solve(
    points: Points, t: Floats, knots: Floats, band: Floats, spans: Ints, bases: Floats, controls: Points, errors: Floats
) -> None:
    """Alternately solve the banded normal equations and slide each t to its point's foot on the curve."""
    for _ in range(2):
        _normal_equations(points, t, knots, band, spans, bases, controls)
        _eliminate(band, controls)
        for axis in range(2):
            controls[0, axis], controls[-1, axis] = points[0, axis], points[-1, axis]
        _slide(points, t, spans, bases, controls, errors)


@helper
def _normal_equations(
    points: Points, t: Floats, knots: Floats, band: Floats, spans: Ints, bases: Floats, controls: Points
) -> None:
    """The matrix goes into `band` and the right-hand side into `controls`. Each point's span and basis are kept."""
    size, last = len(controls), len(points) - 1
    for i in range(size):
        band[i, 0] = band[i, 1] = band[i, 2] = band[i, 3] = controls[i, 0] = controls[i, 1] = 0.0
    for i in range(size - 2):  # a light penalty on bending
        before, after = knots[i + 4] - knots[i + 1], knots[i + 5] - knots[i + 2]
        left, right = after / (before + after), before / (before + after)
        band[i, 0] += STIFFNESS * left * left
        band[i, 1] -= STIFFNESS * left
        band[i, 2] += STIFFNESS * left * right
        band[i + 1, 0] += STIFFNESS
        band[i + 1, 1] -= STIFFNESS * right
        band[i + 2, 0] += STIFFNESS * right * right
    span = int(np.int64(DEGREE))  # as a plain literal, numba would compile the helpers twice
    for i in range(last + 1):
        spans[i] = span = _span_at(knots, span, t[i])
        _basis(knots, span, t[i], bases, i)
        weight = END_WEIGHT if i == 0 or i == last else 1.0
        for a in range(ORDER):
            for axis in range(2):
                controls[span - DEGREE + a, axis] += weight * bases[i, 0, a] * points[i, axis]
            for b in range(a, ORDER):
                band[span - DEGREE + a, b - a] += weight * bases[i, 0, a] * bases[i, 0, b]


@helper
def _eliminate(band: Floats, controls: Points) -> None:
    """Solve in place. band[i, a] is the symmetric matrix at row i, column i + a."""
    size = len(controls)
    for i in range(size):
        for a in range(1, ORDER):
            if i + a < size:
                factor = band[i, a] / band[i, 0]
                for b in range(a, ORDER):
                    band[i + a, b - a] -= factor * band[i, b]
                for axis in range(2):
                    controls[i + a, axis] -= factor * controls[i, axis]
    for axis in range(2):
        for i in range(size - 1, -1, -1):
            for a in range(1, ORDER):
                if i + a < size:
                    controls[i, axis] -= band[i, a] * controls[i + a, axis]
            controls[i, axis] /= band[i, 0]


@helper
def _slide(points: Points, t: Floats, spans: Ints, bases: Floats, controls: Points, errors: Floats) -> None:
    """Measure each point's distance from the curve, and move its t one Newton step towards its foot."""
    last = len(points) - 1
    for i in range(last + 1):
        span = spans[i]
        x, y, dx, dy = points[i, 0], points[i, 1], 0.0, 0.0
        for a in range(ORDER):
            cx, cy = controls[span - DEGREE + a, 0], controls[span - DEGREE + a, 1]
            value, slope = bases[i, 0, a], bases[i, 1, a]
            x, y, dx, dy = x - value * cx, y - value * cy, dx + slope * cx, dy + slope * cy
        errors[i] = math.sqrt(x * x + y * y)
        moved = t[i] + (x * dx + y * dy) / (dx * dx + dy * dy + FOOT_DAMPING)
        if 0 < moved < t[last]:
            t[i] = moved
