"""Extension lines: how much of a witness belongs to the dimension, and which point of the object it comes from."""

import math
from collections.abc import Collection
from dataclasses import dataclass

from vectorize.fit.course import Course
from vectorize.model import Point, Stroke
from vectorize.recognize.dimensions.sheet import Sheet, Track, box_of, heading
from vectorize.recognize.dimensions.terminators import OVERSHOOT_HEIGHTS

THICKER = 1.45  # than the dimension line, plus a pixel: an edge of the object
OFFSET_HEIGHTS = 1.2  # the gap between the object and an extension line, at most
DOT_HEIGHTS = 0.7  # the short dash of a centre line, at most
BREAK_HEIGHTS = 1.5  # where an extension line gives way to another dimension's line


@dataclass(frozen=True)
class Extension:
    stretches: tuple[tuple[Track, Point, Point], ...]
    origin: Point


def find_extension(
    sheet: Sheet, track: Track, tips: list[Point], width: float, annotation: Collection[Track]
) -> Extension | None:
    """The extension line in a witness at which `tips` point, or None if it is an edge or a centre line.

    `width` is that of the dimension lines, and `annotation` holds the tracks that are known not to be the object's.
    """
    if not track.straight or track.stroke.pattern:
        return None
    loose = [
        (min(math.dist(end, tip) for tip in tips), end, other)
        for end, other in (track.ends, track.ends[::-1])
        if not _object_at(sheet, track, end, annotation)
    ]
    if not loose or min(loose)[0] > OVERSHOOT_HEIGHTS * sheet.height:
        return None
    _, outer, inner = min(loose)
    course = heading(outer, inner)
    last_tip = max(course.station(*tip) for tip in tips)
    if stop := _object_starts(sheet, track, course, annotation):
        return Extension(((track, outer, stop),), stop) if course.station(*stop) > min(loose)[0] + sheet.slack else None
    if is_thicker(track.stroke, width) or _is_dash(sheet, course, track.length):
        return None
    stretches = [(track, outer, inner)]
    while onward := _after_break(sheet, course, course.station(*inner), width, annotation):
        near, far = sorted(onward.ends, key=lambda end: course.station(*end))
        inner = _object_starts(sheet, onward, heading(near, far), annotation) or far
        stretches.append((onward, near, inner))
    reached = max(course.station(*inner), last_tip)
    return Extension(tuple(stretches), _origin(sheet, course, reached, [each for each, _, _ in stretches]))


def is_thicker(stroke: Stroke, width: float) -> bool:
    return stroke.width > THICKER * width + 1


def _is_dash(sheet: Sheet, course: Course, end: float) -> bool:
    """Whether a long stroke is followed by a dot and another dash: it is part of a centre line."""
    onward = [piece for piece in sheet.along(course, end, end + 3 * sheet.height) if piece.low > end + sheet.slack]
    dotted = len(onward) > 1 and onward[0].track.length < DOT_HEIGHTS * sheet.height < onward[-1].track.length
    return dotted and any(
        c.track.length > sheet.height for c in sheet.crossings(course, OVERSHOOT_HEIGHTS * sheet.height, end)
    )


def _object_at(sheet: Sheet, track: Track, point: Point, annotation: Collection[Track]) -> bool:
    others = sheet.touching(point, sheet.slack / 2)
    return any(other is not track and other not in annotation and other.length > sheet.height for other in others)


def _object_starts(sheet: Sheet, track: Track, course: Course, annotation: Collection[Track]) -> Point | None:
    """The object's first corner on a track that goes on as an edge, or the rim of a hole whose axis it is."""
    stops = []
    for other in sheet.near(box_of(*track.ends), sheet.slack):
        if other is track or other in annotation or other.length < 0.4 * sheet.height:
            continue
        if (circle := other.circle) and abs(course.offset(*circle.centre)) < sheet.slack:
            centre = course.station(*circle.centre)
            if centre + circle.radius < track.length and other.length > 3 * circle.radius:
                stops.append(course.at(centre - circle.radius))
        elif other.ends[0] != other.ends[1]:
            stops += [end for end in other.ends if abs(course.offset(*end)) < sheet.slack / 2]
    inside = [stop for stop in stops if sheet.slack < course.station(*stop) < track.length - 2 * sheet.slack]
    return min(inside, key=lambda stop: course.station(*stop), default=None)


def _after_break(
    sheet: Sheet, course: Course, reached: float, width: float, annotation: Collection[Track]
) -> Track | None:
    for piece in sheet.along(course, reached, reached + BREAK_HEIGHTS * sheet.height):
        stroke = piece.track.stroke
        if piece.low > reached and piece.track.straight and not (stroke.pattern or is_thicker(stroke, width)):
            crossers = [crossing.track for crossing in sheet.crossings(course, reached, piece.low)]
            return piece.track if crossers and all(track in annotation for track in crossers) else None
    return None


def _origin(sheet: Sheet, course: Course, reached: float, own: list[Track]) -> Point:
    """The first thing that the extension line would touch if it went on across its gap."""
    limit = reached + OFFSET_HEIGHTS * sheet.height
    stations = [c.station for c in sheet.crossings(course, reached - sheet.slack, limit) if c.track not in own]
    stations += [
        p.low for p in sheet.along(course, reached, limit) if p.track not in own and p.low > reached - sheet.slack
    ]
    return course.at(min(stations, default=reached))
