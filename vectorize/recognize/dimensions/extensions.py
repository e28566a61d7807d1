"""Extension lines: how much of a target belongs to the dimension, and which point of the object it comes from."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from vectorize.geometry.boxes import box_of
from vectorize.geometry.carriers import Carrier
from vectorize.geometry.plane import heading
from vectorize.linework.table import StrokePath
from vectorize.model import Point, Stroke
from vectorize.recognize.dimensions.drafting import OVERSHOOT_HEIGHTS, Drafting

THICKER = 1.45  # than the dimension line, plus a pixel: an edge of the object
THINNER = 0.7  # than an edge that it crosses: an extension line
CHAMFER_HEIGHTS = 0.4  # an edge that ends this near may be joined by a chamfer too small to trace
OFFSET_HEIGHTS = 1.2  # the gap between the object and an extension line, at most
DOT_HEIGHTS = 0.7  # the short dash of a centre line, at most
BREAK_HEIGHTS = 1.5  # where an extension line gives way to another dimension's line


@dataclass(frozen=True)
class Known:
    lines: Collection[StrokePath]
    """The dimension lines and terminators."""
    tips: Mapping[StrokePath, list[Point]]
    """For each target, where terminators touch it."""


@dataclass(frozen=True)
class Extension:
    stretches: tuple[tuple[StrokePath, Point, Point], ...]
    origin: Point


def find_extension(sheet: Drafting, path: StrokePath, tip: Point, width: float, known: Known) -> Extension | None:
    """The extension line in a target at which a tip points, or None if it is an edge or a centre line.

    `width` is that of the dimension line. One stroke may hold two extension lines and the edge between them.
    """
    if not path.straight or path.stroke.pattern:
        return None
    overshoot = path.length if sheet.is_stub(path) else OVERSHOOT_HEIGHTS * sheet.height
    loose = [
        (math.dist(end, tip), end, other)
        for end, other in (path.ends, path.ends[::-1])
        if min(math.dist(end, each) for each in known.tips[path]) <= overshoot
        and not _object_at(sheet, path, end, known.lines)
    ]
    if not loose:
        return None
    past, outer, inner = min(loose)
    carrier = heading(outer, inner)
    if stop := _object_starts(sheet, path, carrier, past, known):
        return Extension(((path, outer, stop),), stop) if carrier.station(*stop) > past + sheet.slack else None
    if is_thicker(path.stroke, width) or _is_dash(sheet, carrier, path.length):
        return None
    stretches = [(path, outer, inner)]
    while onward := _after_break(sheet, carrier, carrier.station(*inner), width, known.lines):
        near, far = sorted(onward.ends, key=lambda end: carrier.station(*end))
        stop = _object_starts(sheet, onward, heading(near, far), 0, known)
        inner = stop or far
        stretches.append((onward, near, inner))
        if stop:
            break
    reached = max(carrier.station(*inner), past)
    return Extension(tuple(stretches), _origin(sheet, carrier, reached, [each for each, _, _ in stretches]))


def is_thicker(stroke: Stroke, width: float) -> bool:
    return stroke.width > THICKER * width + 1


def _is_dash(sheet: Drafting, carrier: Carrier, end: float) -> bool:
    """Whether a long stroke is followed by a dot and another dash: it is part of a centre line."""
    onward = [piece for piece in sheet.along(carrier, end, end + 3 * sheet.height) if piece.low > end + sheet.slack]
    dotted = len(onward) > 1 and onward[0].path.length < DOT_HEIGHTS * sheet.height < onward[-1].path.length
    return dotted and any(
        c.path.length > sheet.height for c in sheet.crossings(carrier, OVERSHOOT_HEIGHTS * sheet.height, end)
    )


def _object_at(sheet: Drafting, path: StrokePath, point: Point, annotation: Collection[StrokePath]) -> bool:
    others = sheet.strokes_at(point, sheet.slack / 2)
    return any(other is not path and other not in annotation and other.length > sheet.height for other in others)


def _object_starts(sheet: Drafting, path: StrokePath, carrier: Carrier, past: float, known: Known) -> Point | None:
    """The first point from which a path may be the object's: a corner, or the rim of a hole whose axis it is.

    Only a plainly thinner line is trusted to cross an edge and still be an extension line.
    """
    stops = [
        crossing.point
        for crossing in sheet.crossings(carrier, past + sheet.slack, path.length)
        if (other := crossing.path) not in known.lines
        and other not in known.tips
        and other is not path
        and other.length > sheet.height
        and not other.stroke.pattern
        and path.stroke.width > THINNER * other.stroke.width
    ]
    chamfer = CHAMFER_HEIGHTS * sheet.height
    for other in sheet.strokes_near(box_of(path.ends), chamfer):
        if other is path or other in known.lines or other.length < chamfer:
            continue
        if (circle := other.circle) and abs(carrier.offset(*circle.centre)) < sheet.slack:
            centre = carrier.station(*circle.centre)
            if centre + circle.radius < path.length and other.length > 3 * circle.radius:
                stops.append(carrier.at(centre - circle.radius))
        elif other.ends[0] != other.ends[1]:
            stops += [end for end in other.ends if abs(carrier.offset(*end)) < sheet.slack / 2]
            edge = other.length > sheet.height and other not in known.tips
            if edge and not is_thicker(other.stroke, path.stroke.width):
                near, far = sorted(other.ends, key=lambda end: abs(carrier.offset(*end)))
                if sheet.slack / 2 <= abs(carrier.offset(*near)) < chamfer < abs(carrier.offset(*far)):
                    stops.append(carrier.at(carrier.station(*near)))
    inside = [stop for stop in stops if sheet.slack < carrier.station(*stop) < path.length - 2 * sheet.slack]
    # Of those at one place, another stroke's own end is the one to cut at.
    first = min((carrier.station(*stop) for stop in inside), default=0.0)
    return next((stop for stop in inside[::-1] if carrier.station(*stop) < first + sheet.slack / 2), None)


def _after_break(
    sheet: Drafting, carrier: Carrier, reached: float, width: float, annotation: Collection[StrokePath]
) -> StrokePath | None:
    for piece in sheet.along(carrier, reached, reached + BREAK_HEIGHTS * sheet.height):
        stroke = piece.path.stroke
        if piece.low > reached and piece.path.straight and not (stroke.pattern or is_thicker(stroke, width)):
            crossers = [crossing.path for crossing in sheet.crossings(carrier, reached, piece.low)]
            return piece.path if crossers and all(path in annotation for path in crossers) else None
    return None


def _origin(sheet: Drafting, carrier: Carrier, reached: float, own: list[StrokePath]) -> Point:
    """The first thing that the extension line would touch if it went on across its gap."""
    limit = reached + OFFSET_HEIGHTS * sheet.height
    stations = [c.station for c in sheet.crossings(carrier, reached - sheet.slack, limit) if c.path not in own]
    stations += [
        p.low for p in sheet.along(carrier, reached, limit) if p.path not in own and p.low > reached - sheet.slack
    ]
    return carrier.at(min(stations, default=reached))
