"""Broken lines: chain marks across gaps, and make each regular row of them one primitive with a pattern.

A mark is a dash or a dot. A row is a chain of marks, each facing the next across a gap. Marks whose small gaps show
no rhythm are a worn solid line.
"""

import math
import statistics
from collections.abc import Iterator

import numpy as np

from vectorize.core.arrays import Floats, Ints
from vectorize.raster.bitmap import Ink
from vectorize.strokes.fit.centres import WAVER_SHARE, Tolerance
from vectorize.strokes.fit.ends import EndTable, neighbours_on_chain
from vectorize.strokes.fit.least_squares import errors_from
from vectorize.strokes.fit.links import BREAK_WIDTHS
from vectorize.strokes.fit.primitive import Primitive, from_points
from vectorize.strokes.fit.segment import segment_one
from vectorize.strokes.fit.walks import Path
from vectorize.strokes.linetypes.extend_rows import extend_rows, loosened
from vectorize.strokes.linetypes.marks import link_marks
from vectorize.strokes.linetypes.rhythm import FEWEST_MARKS, LEAST_GAP_PX, measure_pattern, regular_stretches

LEAST_FREE_SHARE = 0.6  # of the ends of a row's marks, that touch nothing
CRUMBLING_PENS = 3.5  # a gap up to this is wear, on a thin line that has other breaks nearby
NEARBY_GAPS = 3
WORN_GAP_SHARE = 0.25  # of the longer mark beside it
FEWEST_ON_ARC = 4  # marks: an arc goes through any three, so it takes a fourth to prove an uneven one
CLOSING_GAPS = 2.5  # of the pattern: a broken arc with a narrower opening is a circle


def join_dashes(
    primitives: list[Primitive],
    dots: list[Primitive],
    ink: Ink,
    tolerance: Tolerance,
    *,
    freehand: bool,
) -> list[Primitive]:
    """The primitives, with rows of marks joined. Dots that belong to no row are left out."""
    broken: list[Primitive] = []
    continued = {
        (primitives[row >> 1], row & 1)
        for row in np.ravel(neighbours_on_chain(primitives, EndTable.of(primitives))).tolist()
    }
    aimless = set(dots)
    unproven: dict[Primitive, tuple[float, list[Primitive]]] = {}  # short arcs, with their lengths and their dashes
    inner = {p for p, end in continued if (p, 1 - end) in continued}
    for mending in True, False:  # the dashes of a worn line must be mended before their rhythm shows
        marks = [p for p in primitives if not p.closed and p not in inner] + dots
        faced, gaps = link_marks(marks, continued, ink.bitmap, ink.pen, tolerance)
        joined: list[Primitive] = []
        used: set[Primitive] = set()
        for row, after in _rows(marks, faced, gaps, 2 if mending else FEWEST_MARKS):
            for part, pattern in _parts(row, after, ink.pen if mending else None):
                if fitted := _fit_row(part, pattern, tolerance):
                    joined += fitted
                    used.update(part.members)
                    if pattern and not mending and fitted[0].carrier.k and len(part.steps) < FEWEST_ON_ARC:
                        unproven[fitted[0]] = fitted[0].length, [mark for mark in part.members if mark not in aimless]
        broken += [p for p in joined if p.pattern]
        primitives = [p for p in joined if not p.pattern] + [p for p in primitives if p not in used]
        dots = [dot for dot in dots if dot not in used]
        if not gaps.any() or freehand:
            break
    used = extend_rows(broken, primitives + dots, ink, tolerance)
    for arc, (length, dashes) in unproven.items():
        if arc.length == length and arc not in used:
            used.add(arc)
            primitives += dashes
    return [p for p in broken + primitives if p not in used]


def _rows(marks: list[Primitive], faced: Ints, gaps: Floats, fewest: int) -> Iterator[tuple[Path, list[float]]]:
    """The rows that have the `fewest` marks or more, each with its gaps. `faced` and `gaps` are by end."""
    following, widths, seen = faced.tolist(), gaps.tolist(), [False] * len(marks)

    def onward(end: int) -> list[int]:
        entries = []
        while (end := following[end]) >= 0 and not seen[end >> 1]:
            seen[end >> 1] = True
            entries.append(end)
            end ^= 1
        return entries

    for start in np.flatnonzero(faced.reshape(-1, 2).max(axis=1) >= 0).tolist():
        if not seen[start]:
            seen[start] = True
            ahead = onward(2 * start + 1)
            entries = [*(end ^ 1 for end in reversed(onward(2 * start))), 2 * start, *ahead]
            if len(entries) >= fewest:
                row = Path([(marks[end >> 1], end & 1) for end in entries], following[entries[0]] >= 0)
                yield row, [widths[end] for end in entries[1:]]


def _parts(row: Path, gaps: list[float], pen: float | None) -> list[tuple[Path, tuple[float, ...]]]:
    """The row's regular stretches with their patterns. Given a `pen`, only the exact ones, and then the worn ones."""
    marks = row.members
    lengths, width = [mark.inked_length for mark in marks], statistics.median(mark.width for mark in marks)

    def part(low: int, high: int) -> Path:
        return Path(row.steps[low:high], row.closed and high - low == len(marks))

    parts, spare = [], [True] * len(marks)
    for low, high in regular_stretches(lengths, gaps, width, exact=pen is not None):
        clear = sum(free for mark in marks[low:high] for free in mark.free) >= 2 * LEAST_FREE_SHARE * (high - low - 1)
        if clear or max(gaps[low : high - 1]) < LEAST_GAP_PX:  # dots this close seem to have ink beside them
            parts.append((part(low, high), measure_pattern(lengths[low:high], gaps[low : high - 1], width)))
            spare[low:high] = [False] * (high - low)
    if pen is None:
        return parts
    small = [gap <= BREAK_WIDTHS * width + 1 for gap in gaps]
    low = 0
    for i, (mark, entry) in enumerate(row.steps):
        worn = i < len(gaps) and spare[i] and spare[i + 1]
        if worn:
            crumbling = sum(small[max(i - NEARBY_GAPS, 0) : i + NEARBY_GAPS + 1]) >= 2 and width <= pen
            free = mark.free[1 - entry] and marks[i + 1].free[row.steps[i + 1][1]]
            worn = (
                gaps[i] <= CRUMBLING_PENS * pen
                if crumbling
                else small[i] and free and gaps[i] < WORN_GAP_SHARE * max(lengths[i : i + 2])
            )
        if not worn:
            parts += [(part(low, i + 1), ())] if i > low else []
            low = i + 1
    return parts


def _fit_row(row: Path, pattern: tuple[float, ...], tolerance: Tolerance) -> list[Primitive]:
    """The row as a few lines and arcs, or none if it takes nearly as many as it has marks."""
    width = row.width
    specks = [mark.width < width / 2 and len(mark.points) == 1 for mark in row.members]
    points = Path([step for step, speck in zip(row.steps, specks, strict=True) if not speck], row.closed).points()
    runs = segment_one(points, loosened(tolerance))
    if pattern and len(runs) > 1:  # marks that one carrier runs through are one stroke
        for curved in False, True:
            whole = from_points(points, width, curved=curved)
            if errors_from(whole.carrier, points).worst <= loosened(tolerance).by_eye(whole.length, width, WAVER_SHARE):
                runs = [(0, len(points), curved)]
                break
    if len(runs) > (len(row.steps) / 2 if pattern else len(row.steps) - 1):
        return []
    fitted = []
    for low, high, curved in runs:
        primitive = from_points(points[low:high], width, curved=curved)
        primitive.pattern = pattern
        fitted.append(primitive)
    for (mark, outer), primitive, side in zip(row.ends, (fitted[0], fitted[-1]), (0, 1), strict=True):
        primitive.reach[side] = max(*(primitive.beyond(side, mark.tip(end)) for end in (0, 1)), mark.width / 2)
        primitive.free[side] = mark.free[outer]
        primitive.samples[side] = mark.samples[outer]
    first = fitted[0]
    if len(fitted) == 1 and first.carrier.k:
        opening = 2 * math.pi * first.carrier.radius - first.inked_length
        first.closed = opening <= CLOSING_GAPS * max(pattern[1::2], default=first.width)
    return fitted
