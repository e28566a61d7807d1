"""Terminators: the arrowheads, ticks and dots that end dimension lines.

The carrier is the stroke that a terminator sits on. The witness is the stroke that it points at: an extension line,
an edge or a centre line.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from vectorize.fit.course import Course
from vectorize.geometry import bounds
from vectorize.model import Fill, Point
from vectorize.recognize.dimensions.sheet import Crossing, Sheet, Track, cross, dot, heading
from vectorize.recognize.index import BoxIndex

BARB_HEIGHTS = (0.25, 2.5)  # the length of a tick, or of one side of an open arrowhead
OPENING_DEGREES = (9.0, 100.0)  # between the two sides
TICK_SINES = (0.42, 0.91)  # a tick slants by 25° to 65°
DOT_HEIGHTS = (0.12, 1.1)  # diameter
IN_LINE_SINE = 0.26
SQUARE_SINE = 0.97
SNAP_LENGTHS = (0.55, 0.45)  # of an arrowhead: how far behind and before its apparent tip the witness may lie
OVERSHOOT_HEIGHTS = 1.8  # of an extension line past its last dimension line

Kind = Literal["filled", "open", "tick", "dot", "bare"]


@dataclass(frozen=True, eq=False)
class Terminator:
    kind: Kind
    """'bare' is the end of a dimension line at which no mark was made out."""
    axis: Course
    """Straight, from the tip, the way that it points."""
    length: float
    half_width: float
    members: tuple[int, ...] = ()
    carrier: Track | None = None
    witness: Crossing | None = None

    @property
    def tip(self) -> Point:
        return self.axis.x, self.axis.y

    @property
    def direction(self) -> Point:
        return self.axis.tx, self.axis.ty

    @property
    def is_arrow(self) -> bool:
        return self.kind in ("filled", "open")


def find_terminators(sheet: Sheet) -> list[Terminator]:
    low, high = (share * sheet.height for share in BARB_HEIGHTS)
    short = [
        t for t in sheet.tracks.values() if low <= math.dist(*t.ends) <= high and t.length < 1.06 * math.dist(*t.ends)
    ]
    opened = [head for head in (_seated(sheet, head) for head in _open_heads(sheet, short)) if head.carrier]
    filled = [_seated(sheet, head) for head in _filled_heads(sheet)]
    # The point of a slim open arrowhead is solid ink, and two strokes that meet may be found twice.
    arrows = _distinct([*opened, *filled])
    return [*arrows, *_ticks(sheet, short), *_dots(sheet)]


def is_extended(sheet: Sheet, witness: Crossing | None) -> bool:
    """Whether a witness stops in the open just past the dimension line, as an extension line does."""
    if not witness or not witness.track.straight or witness.sine < SQUARE_SINE:
        return False
    end = min(witness.track.ends, key=lambda end: math.dist(end, witness.point))
    past = math.dist(end, witness.point)
    return sheet.slack / 2 < past <= OVERSHOOT_HEIGHTS * sheet.height and sheet.is_free(witness.track, end)


def bare_end(like: Terminator, crossing: Crossing, direction: Point) -> Terminator:
    return Terminator("bare", Course(*crossing.point, *direction, 0.0), like.length, like.half_width, witness=crossing)


def _filled_heads(sheet: Sheet) -> Iterator[Terminator]:
    for number in sheet.marks:
        fill = sheet.entities[number]
        if isinstance(fill, Fill) and fill.kind == "arrowhead":
            tip, left, right = fill.rings[0].points[:3]
            yield _arrow("filled", tip, left, right, (number,))


def _arrow(kind: Kind, tip: Point, left: Point, right: Point, members: tuple[int, ...]) -> Terminator:
    base = _middle(left, right)
    axis = Course(*tip, *heading(base, tip)[2:])
    return Terminator(kind, axis, math.dist(base, tip), math.dist(left, right) / 2, members)


def _open_heads(sheet: Sheet, short: list[Track]) -> Iterator[Terminator]:
    """Pairs of like strokes that converge. Near the tip they merge with the shaft, so they need not meet."""
    if not short:
        return
    ends = np.array([track.ends for track in short])
    inner, outer = ends.reshape(-1, 2), ends[:, ::-1].reshape(-1, 2)
    lengths = np.hypot(*(outer - inner).T)
    ways = (outer - inner) / lengths[:, None]
    spots = np.hstack([inner, inner])
    a, b = BoxIndex(spots).pairs(spots, 0.5 * lengths)
    opening = np.degrees(np.arccos(np.clip((ways[a] * ways[b]).sum(axis=1), -1, 1)))
    axes = (ways[a] + ways[b]) / 2
    level = np.abs(((outer[a] - outer[b]) * axes).sum(axis=1)) < 0.25 * np.maximum(lengths[a], lengths[b])
    spreads = np.hypot(*(outer[a] - outer[b]).T) > 1.5 * np.hypot(*(inner[a] - inner[b]).T)
    chosen = (a < b) & (opening > OPENING_DEGREES[0]) & (opening < OPENING_DEGREES[1]) & level & spreads
    for i, j in zip(a[chosen].tolist(), b[chosen].tolist(), strict=True):
        first, second = short[i // 2], short[j // 2]
        tip = meeting(first.chord, second.chord)
        left, right = first.ends[1 - i % 2], second.ends[1 - j % 2]
        if tip and math.dist(tip, left) < BARB_HEIGHTS[1] * sheet.height:
            yield _arrow("open", tip, left, right, (first.number, second.number))


def _seated(sheet: Sheet, head: Terminator) -> Terminator:
    """With its carrier and witness, and its tip where those two meet."""
    base = head.axis.at(-head.length)
    shafts = {
        track: way
        for track, way in sheet.touching(base, max(0.45 * head.half_width, 1.5)).items()
        if track.number not in head.members and abs(cross(way, head.direction)) < IN_LINE_SINE
    }
    carrier = max(shafts, key=lambda track: track.length, default=None)
    axis = head.axis
    if carrier and carrier.straight and carrier.length > 1.5 * head.length:
        sign = math.copysign(1, dot(carrier.chord[2:4], head.direction))
        foot = carrier.chord.at(carrier.chord.station(*head.tip))
        axis = Course(*foot, sign * carrier.chord.tx, sign * carrier.chord.ty, 0.0)
    crossings = [
        crossing
        for crossing in sheet.crossings(axis, -SNAP_LENGTHS[0] * head.length, SNAP_LENGTHS[1] * head.length)
        if crossing.track is not carrier
        and crossing.track.number not in head.members
        and crossing.track.length > min(2.5 * head.half_width, 0.5 * sheet.height)
    ]
    witness = min(
        crossings,
        key=lambda c: abs(c.station) / head.length + 2 * (1 - c.sine) + 0.3 * (c.track.length < head.length),
        default=None,
    )
    if not witness:
        return replace(head, axis=axis, carrier=carrier)
    axis = Course(*witness.point, *axis[2:])
    return replace(head, axis=axis, length=head.length + witness.station, carrier=carrier, witness=witness)


def _distinct(arrows: list[Terminator]) -> list[Terminator]:
    spots = [(*arrow.tip, *arrow.tip) for arrow in arrows]
    asked, found = BoxIndex(spots).pairs(spots, np.array([0.4 * arrow.length for arrow in arrows]))
    repeated = {
        j for i, j in zip(asked, found, strict=True) if i < j and dot(arrows[i].direction, arrows[j].direction) > 0.95
    }
    return [arrow for i, arrow in enumerate(arrows) if i not in repeated]


def _ticks(sheet: Sheet, short: list[Track]) -> Iterator[Terminator]:
    middles = np.array([_middle(*track.ends) for track in short]).reshape(-1, 2)
    lengths = np.array([track.length for track in short])
    slants = np.array([track.chord[2:4] for track in short]).reshape(-1, 2)
    asked, numbers, ways = sheet.passing(middles, 0.2 * lengths + 1)
    sines = np.abs(ways[:, 0] * slants[asked, 1] - ways[:, 1] * slants[asked, 0])
    slanted = (sines > TICK_SINES[0]) & (sines < TICK_SINES[1])
    for i, tracks in _grouped(sheet, asked[slanted].tolist(), numbers[slanted].tolist(), ways[slanted].tolist()):
        half = short[i].length / 2
        if all(sheet.is_free(short[i], end) for end in short[i].ends):
            yield from _on_crossing("tick", _middle(*short[i].ends), half, short[i].number, tracks)


def _dots(sheet: Sheet) -> Iterator[Terminator]:
    dots = []
    for number in sheet.marks:
        fill = sheet.entities[number]
        if isinstance(fill, Fill) and fill.kind == "dot":
            left, top, right, bottom = bounds(fill)
            if DOT_HEIGHTS[0] <= (right - left) / sheet.height <= DOT_HEIGHTS[1]:
                dots.append((number, ((left + right) / 2, (top + bottom) / 2), (right - left) / 2))
    centres, radii = np.array([d[1] for d in dots]).reshape(-1, 2), np.array([d[2] for d in dots])
    asked, numbers, ways = sheet.passing(centres, radii)
    for i, tracks in _grouped(sheet, asked.tolist(), numbers.tolist(), ways.tolist()):
        yield from _on_crossing("dot", dots[i][1], dots[i][2], dots[i][0], tracks)


def _grouped(
    sheet: Sheet, asked: list[int], numbers: list[int], ways: list[Point]
) -> list[tuple[int, dict[Track, Point]]]:
    groups: dict[int, dict[Track, Point]] = defaultdict(dict)
    for i, number, way in zip(asked, numbers, ways, strict=True):
        groups[i][sheet.tracks[number]] = way
    return [(i, tracks) for i, tracks in groups.items() if len(tracks) > 1]


def _on_crossing(
    kind: Kind, centre: Point, radius: float, number: int, tracks: dict[Track, Point]
) -> Iterator[Terminator]:
    """A mark where two strokes cross squarely may end either of them."""
    first = max(tracks, key=lambda track: track.length)
    square = [track for track, way in tracks.items() if abs(cross(way, tracks[first])) > SQUARE_SINE]
    if not square:
        return
    second = max(square, key=lambda track: track.length)
    courses = {t: t.chord if t.straight else Course(*centre, *tracks[t], 0.0) for t in (first, second)}
    point = meeting(*courses.values()) or centre
    for carrier, other in (first, second), (second, first):
        witness = Crossing(other, 0.0, point, courses[other][2:4], abs(cross(tracks[first], tracks[second])))
        yield Terminator(kind, Course(*point, *courses[carrier][2:]), radius, radius, (number,), carrier, witness)


def meeting(first: Course, second: Course) -> Point | None:
    """Where two straight courses cross."""
    sine = cross(second[2:4], first[2:4])
    return first.at(-second.offset(first.x, first.y) / sine) if abs(sine) > 0.02 else None


def _middle(a: Point, b: Point) -> Point:
    return (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
