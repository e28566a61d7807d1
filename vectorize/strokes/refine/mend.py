"""Mend worn strokes: join the pieces of one line or circle across lapses of the ink, and where they overlap."""

import math
import statistics

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Points
from vectorize.core.compiled import kernel
from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Bitmap, is_ink
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.ends import EndTable, dot
from vectorize.strokes.fit.primitive import End, Primitive
from vectorize.strokes.fit.walks import Path
from vectorize.strokes.refine.merge import alike, as_one

SURE_WIDTHS = 10  # a shorter piece does not show where its stroke goes on
LEADING_SHARE = 0.5  # of the other piece: a shorter one may lead the way if only its ink gets there
OWN_WIDTHS = 6  # a shorter piece may be only a swelling of the stroke
WIDEST_GAP_WIDTHS = 10
ASIDE_RADIANS = 0.02  # by which a piece may leave the carrier of a longer one, besides half a width
ASIDE_PX = 1.0
WIDE_RADIUS_WIDTHS = 30  # no chord across the opening of so wide an arc could pass for the rest of it
NEARLY_WHOLE_RADIANS = 1.6 * math.pi

# A gap is wear if it is short beside both pieces, or if the stroke still shows in it.
WORN_GAP_WIDTHS = 2.5
WORN_GAP_SHARE = 0.1  # of the shorter piece
FAINT_SHARE = 0.3  # of the stroke's own tone
TONE_PROBES = 15

# A wider stroke that lies to one side of a thin one.
FLUSH_RATIO, FLUSH_STEP_PX = 1.5, 1.6  # it is wider by both
FLUSH_SHARE, FLUSH_PX = 0.4, 0.3  # its middle is aside by this share of half the difference in width, and this more

# An end whose ink runs on into a bar.
RUN_ON_WIDTHS = 3  # past its reach
BAR_WIDTHS = 0.9  # to both sides, and twice as far, the bar has ink


def mend_strokes(primitives: list[Primitive], tone: Bytes | None, tolerance: Tolerance) -> list[Primitive]:
    """The primitives, which are not yet linked, after mending. `tone` is that of their ink."""
    pieces = [p for p in primitives if not p.closed and not p.pattern]
    current: dict[int, End] = {2 * i + end: (p, end) for i, p in enumerate(pieces) for end in (0, 1)}
    rows = {p: (2 * i, 2 * i + 1) for i, p in enumerate(pieces)}
    stopped: set[int] = set()
    for a, b in zip(*(side.tolist() for side in _in_line(EndTable.of(pieces))), strict=True):
        if a in stopped or b in stopped or current[a][0] is current[b][0]:
            continue
        (first, i), (second, j) = current[a], current[b]
        if first.beyond(i, second.point(1 - j)) <= 0:
            continue
        path = Path([(first, 1 - i), (second, j)], False)
        if alike(first, second) and _is_wear(current[a], current[b], tone) and (whole := as_one(path, tolerance)):
            whole.samples = [first.samples[1 - i], second.samples[1 - j]]
            rows[whole] = head, tail = rows.pop(first)[1 - i], rows.pop(second)[1 - j]
            current[head], current[tail] = (whole, 0), (whole, 1)
            stopped.update((a, b))
        elif _runs_inside(current[a], current[b]):
            gain = first.beyond(i, second.point(1 - j))
            first.span[i], first.reach[i] = first.station(i, gain), max(first.reach[i] - gain, first.width / 2)
            first.samples[i] = math.nan  # it has left its chain
            stopped.add(b)
        elif not (first.carrier.k or second.carrier.k) and second.length > OWN_WIDTHS * second.width:
            # Two lines end to end: neither may run on through the other's ink.
            stopped.update((a, b))
            room = max(first.beyond(i, second.point(j)), 0) + max(first.width, second.width)
            first.reach[i], second.reach[j] = min(first.reach[i], room), min(second.reach[j], room)
    for arc in rows:
        if arc.length * abs(arc.carrier.k) > NEARLY_WHOLE_RADIANS:
            plain = all(arc.free) or _gap((arc, 1), (arc, 0)) < 0 or arc.carrier.radius > WIDE_RADIUS_WIDTHS * arc.width
            arc.closed = plain and _is_wear((arc, 1), (arc, 0), tone)
    return [p for p in primitives if p.closed or p.pattern] + list(rows)


def follow_loose_ends(primitives: list[Primitive], bitmap: Bitmap) -> None:
    """Let each end that is not linked reach the stroke that its ink runs into, though the ink swerves or thins first.

    The probe starts on the last sample, since the carrier of a wavering stroke may lie at the edge of its ink there.
    """
    loose = [(p, end) for p in primitives if not (p.closed or p.pattern) for end in (0, 1) if not p.links[end]]
    table = EndTable.of([p for p, _ in loose])
    rows = 2 * np.arange(len(loose)) + np.array([end for _, end in loose], np.int64)
    spots, headings = table.outward(rows, 0.0)
    lasts = np.array([p.points[-end] for p, end in loose]).reshape(-1, 2)
    starts = lasts + headings * dot(spots - lasts, headings)[:, None]
    further = np.empty(len(loose))
    _run_on(bitmap.bits, starts, headings, table.reach[rows], table.widths[rows], further)
    for i in np.flatnonzero(further).tolist():
        primitive, end = loose[i]
        primitive.reach[end], primitive.free[end] = float(further[i]), False


@kernel
def _run_on(bits: Bytes, starts: Points, headings: Points, reach: Floats, widths: Floats, further: Floats) -> None:
    """How far ahead a stroke lies across each end's way, if that is a little past its `reach` with no paper between."""
    for i in range(len(starts)):
        (tx, ty), width, further[i] = (headings[i, 0], headings[i, 1]), widths[i], 0.0
        for step in range(int(reach[i] + RUN_ON_WIDTHS * width)):
            x, y = starts[i, 0] + step * tx, starts[i, 1] + step * ty
            near = beside = 0
            for side in (-1.0, 1.0):
                near += is_ink(bits, x - side * width / 2 * ty, y + side * width / 2 * tx)
                for away in (BAR_WIDTHS * width + 1, 2 * BAR_WIDTHS * width + 1):
                    beside += is_ink(bits, x - side * away * ty, y + side * away * tx)
            if not (near or is_ink(bits, x, y)):
                break
            if beside == 4 and is_ink(bits, x, y) and step > reach[i] - 2 * width:
                further[i] = step + width / 2 if step > reach[i] - width / 2 else 0.0
                break


def _in_line(table: EndTable) -> tuple[Ints, Ints]:
    """Pairs of a long piece's end and the end of a shorter one that lies ahead on its carrier, the nearest first."""
    points = table.outward(slice(None), 0.0)[0]
    rows = np.flatnonzero(table.lengths > SURE_WIDTHS * table.widths)
    widths = table.widths[rows]
    behind, ahead = (
        table.outward(rows, beyond)[0] for beyond in (-widths, table.reach[rows] + WIDEST_GAP_WIDTHS * widths)
    )
    boxes = np.hstack([np.minimum(behind, ahead), np.maximum(behind, ahead)])
    asked, b = BoxIndex(np.hstack([points, points])).pairs(boxes, widths + ASIDE_PX)
    a = rows[asked]
    distance = np.hypot(*(points[b] - points[a]).T)
    unseen = distance > table.reach[b] + WIDEST_GAP_WIDTHS * table.widths[b]  # from the other end
    keep = (table.lengths[a] >= table.lengths[b] * np.where(unseen, LEADING_SHARE, 1)) & (a >> 1 != b >> 1)
    a, b, distance = a[keep], b[keep], distance[keep]
    keep = dot(points[b ^ 1] - points[b], table.outward(a, distance)[1]) >= 0
    for end in b, b ^ 1:
        allowed = (
            np.maximum(table.widths[a], table.widths[b]) / 2
            + ASIDE_PX
            + ASIDE_RADIANS * np.hypot(*(points[end] - points[a]).T)
        )
        keep &= np.abs(table.offsets(a, points[end])) <= allowed
    chosen = np.flatnonzero(keep)[np.argsort(distance[keep], kind="stable")]
    return a[chosen], b[chosen]


def _runs_inside(before: End, after: End) -> bool:
    """Whether a stroke goes on through a wider one that is flush with it on one side: the two have run together."""
    (thin, i), (wide, j) = before, after
    step = (wide.width - thin.width) / 2
    if (
        wide.width < max(FLUSH_RATIO * thin.width, thin.width + FLUSH_STEP_PX)
        or thin.beyond(i, wide.point(1 - j)) > thin.reach[i] + wide.width
    ):
        return False
    asides = [thin.carrier.offset(*wide.point(end)) for end in (0, 1)]
    return wide.length > OWN_WIDTHS * wide.width and all(abs(aside) > FLUSH_SHARE * step + FLUSH_PX for aside in asides)


def _gap(before: End, after: End) -> float:
    """The paper between two tips; below 0 where their ink overlaps."""
    (first, i), (second, j) = before, after
    return first.beyond(i, second.point(j)) - first.reach[i] - second.reach[j]


def _is_wear(before: End, after: End, tone: Bytes | None) -> bool:
    (first, i), (second, j), gap = before, after, _gap(before, after)
    short = gap <= min(WORN_GAP_WIDTHS * first.width + 1, WORN_GAP_SHARE * min(first.length, second.length))
    if gap <= 1 or (short and first.free[i] and second.free[j]):
        return True
    if tone is None or gap > WIDEST_GAP_WIDTHS * first.width:
        return False
    own = first.points[:: len(first.points) // TONE_PROBES + 1].tolist()
    faint = FAINT_SHARE * statistics.median(_tone_at(tone, x, y) for x, y in own)
    return all(_tone_at(tone, *first.point(i, first.reach[i] + step)) >= faint for step in range(math.ceil(gap)))


def _tone_at(tone: Bytes, x: float, y: float) -> int:
    return tone.item(int(y), int(x)) if 0 <= y < tone.shape[0] and 0 <= x < tone.shape[1] else 0
