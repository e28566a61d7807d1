"""Plain geometry on entities: points along them, their parts, their boxes, and moving them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points, spread
from vectorize.geometry.bezier import spline_points
from vectorize.geometry.conics import bulged_points, conic_points
from vectorize.model import (
    Arc,
    Circle,
    Dimension,
    Ellipse,
    Entity,
    Fill,
    Hatch,
    HatchLines,
    Leader,
    Line,
    Picture,
    Point,
    Polyline,
    Ring,
    Spline,
    Stroke,
    Symbol,
    Text,
)

FLATNESS_PX = 0.1
_LEADER_HEADS: dict[str, Stroke | Fill] = {  # as CAD programs draw them
    "filled": Fill((Polyline(((0.0, 0.0), (1.0, 1 / 6), (1.0, -1 / 6)), (0.0,) * 3, closed=True),), "arrowhead"),
    "open": Polyline(((1.0, 0.268), (0.0, 0.0), (1.0, -0.268)), (0.0,) * 3),
    "dot": Fill((Polyline(((-0.5, 0.0), (0.5, 0.0)), (1.0, 1.0), closed=True),), "dot"),
}
Box = tuple[float, float, float, float]
Part = TypeVar("Part", bound=Stroke | Fill)
_COARSEST_PX = 1e6  # a flatness that leaves little but the ends


def as_tuples(points: Points) -> tuple[Point, ...]:
    """An array of points as the model holds them."""
    return tuple(zip(*points.T.tolist(), strict=True))


def direction_of(start: Point, end: Point) -> float:
    """Degrees counter-clockwise as seen, from -180 to 180."""
    return math.degrees(math.atan2(start[1] - end[1], end[0] - start[0]))


def style_of(stroke: Stroke) -> dict[str, Any]:
    """Keyword arguments that give a new stroke the same pen, layer and confidence."""
    return {name: getattr(stroke, name) for name in ("layer", "colour", "confidence", "width", "pattern")}


def polygon(points: Ring) -> Polyline:
    """The closed polyline with these corners and straight sides."""
    return Polyline(tuple(points), (0.0,) * len(points), closed=True)


def flatten(stroke: Stroke, tolerance: float = FLATNESS_PX) -> Points:
    """Points from start to end whose chords stay within `tolerance`. A closed stroke repeats its first point."""
    if isinstance(stroke, Line):
        return np.array([stroke.start, stroke.end])
    if isinstance(stroke, Arc):
        return conic_points(stroke.centre, (stroke.radius, 0.0), 1.0, stroke.start_angle, stroke.sweep, tolerance)
    if isinstance(stroke, Circle):
        return conic_points(stroke.centre, (stroke.radius, 0.0), 1.0, 0.0, 360.0, tolerance)
    if isinstance(stroke, Ellipse):
        return conic_points(stroke.centre, stroke.major, stroke.ratio, stroke.start_angle, stroke.sweep, tolerance)
    if isinstance(stroke, Spline):
        return spline_points(stroke.controls, stroke.knots, tolerance)
    assert isinstance(stroke, Polyline)
    corners = np.array(stroke.points + stroke.points[:1] * stroke.closed, np.float64)
    return bulged_points(corners, stroke.bulges, tolerance)[0] if any(stroke.bulges) else corners


def bulge_arc(start: Point, end: Point, bulge: float, **style: Any) -> Arc:
    """The arc of one polyline segment. For a negative bulge it runs from `end` to `start`."""
    if bulge < 0:
        start, end, bulge = end, start, -bulge
    offset = (1 - bulge * bulge) / (4 * bulge)
    centre = (
        (start[0] + end[0]) / 2 + offset * (end[1] - start[1]),
        (start[1] + end[1]) / 2 - offset * (end[0] - start[0]),
    )
    return Arc(
        centre, math.dist(centre, start), direction_of(centre, start), math.degrees(4 * math.atan(bulge)), **style
    )


def segments(polyline: Polyline) -> list[Line | Arc]:
    """The polyline's lines and arcs, in its style."""
    corners = polyline.points + polyline.points[:1] * polyline.closed
    style = style_of(polyline)
    return [
        bulge_arc(start, end, bulge, **style) if bulge else Line(start, end, **style)
        for start, end, bulge in zip(corners, corners[1:], polyline.bulges, strict=False)
        if start != end
    ]


def ends(stroke: Stroke) -> tuple[Point, Point] | None:
    """Start and end, or None for a closed stroke."""
    if isinstance(stroke, Line | Arc):
        return stroke.start, stroke.end
    if isinstance(stroke, Spline):
        start, end = stroke.controls[0], stroke.controls[-1]
    elif isinstance(stroke, Polyline):
        start, end = stroke.points[0], stroke.points[0 if stroke.closed else -1]
    else:
        start, end = as_tuples(flatten(stroke, _COARSEST_PX)[[0, -1]])
    return None if start == end else (start, end)


def length(stroke: Stroke) -> float:
    """In pixels, along the stroke."""
    if isinstance(stroke, Line):
        return math.dist(stroke.start, stroke.end)
    if isinstance(stroke, Arc):
        return stroke.radius * math.radians(stroke.sweep)
    path = flatten(stroke).view(np.complex128)
    return float(np.abs(path[1:] - path[:-1]).sum())


def moved(part: Part, *, origin: Point, scale: float = 1.0, angle: float = 0.0, mirrored: bool = False) -> Part:
    """Mirror (x to -x), scale and turn about (0, 0), then shift by `origin`. Pen widths stay."""
    cos, sin = scale * math.cos(math.radians(angle)), scale * math.sin(math.radians(angle))
    flip = -1.0 if mirrored else 1.0

    def turn(point: Point) -> Point:
        return cos * flip * point[0] + sin * point[1], cos * point[1] - sin * flip * point[0]

    def place(point: Point) -> Point:
        x, y = turn(point)
        return x + origin[0], y + origin[1]

    changes: dict[str, Any]
    if isinstance(part, Line):
        changes = {"start": place(part.start), "end": place(part.end)}
    elif isinstance(part, Circle):
        changes = {"centre": place(part.centre), "radius": part.radius * scale}
    elif isinstance(part, Arc):
        start = 180 - part.start_angle - part.sweep if mirrored else part.start_angle
        changes = {"centre": place(part.centre), "radius": part.radius * scale, "start_angle": start + angle}
    elif isinstance(part, Ellipse):
        start = -part.start_angle - part.sweep if mirrored else part.start_angle
        changes = {"centre": place(part.centre), "major": turn(part.major), "start_angle": start}
    elif isinstance(part, Spline):
        changes = {"controls": tuple(map(place, part.controls))}
    elif isinstance(part, Polyline):
        changes = {"points": tuple(map(place, part.points)), "bulges": tuple(flip * b for b in part.bulges)}
    else:
        assert isinstance(part, Fill)
        rings = (moved(ring, origin=origin, scale=scale, angle=angle, mirrored=mirrored) for ring in part.rings)
        changes = {"rings": tuple(rings)}
    return replace(part, **changes)


def explode(entity: Entity) -> Iterator[Entity]:
    """What a symbol, dimension or leader draws, on the sheet. Any other entity yields itself."""
    if isinstance(entity, Symbol):
        for part in entity.definition.parts:
            placed = moved(part, origin=entity.origin, scale=entity.scale, angle=entity.angle, mirrored=entity.mirrored)
            placed = replace(placed, layer=entity.layer, colour=entity.colour)
            yield replace(placed, width=entity.width) if isinstance(placed, Stroke) else placed
    elif isinstance(entity, Dimension):
        yield from entity.parts
        yield from [entity.text] if entity.text.text else ()
    elif isinstance(entity, Leader):
        look: dict[str, Any] = {"layer": entity.layer, "colour": entity.colour}
        yield Polyline(entity.points, (0.0,) * len(entity.points), width=entity.width, **look)
        head = replace(_LEADER_HEADS[entity.arrow], **look)
        head = moved(head, origin=entity.points[0], scale=entity.arrow_length, angle=direction_of(*entity.points[:2]))
        yield replace(head, width=entity.width) if isinstance(head, Stroke) else head
    else:
        yield entity


def is_scattered(area: Fill | Hatch) -> bool:
    """Whether its other rings may lie outside the first."""
    return isinstance(area, Fill) and area.kind in ("lettering", "texture")


def outline_points(entity: Entity) -> Points:
    """Points whose hull holds the entity, pen width aside."""
    if isinstance(entity, Stroke):
        return flatten(entity)
    if isinstance(entity, Fill | Hatch):
        return np.vstack([flatten(ring) for ring in entity.rings[: None if is_scattered(entity) else 1]])
    if isinstance(entity, Text):
        box = polygon(((0.0, -entity.height), (entity.length, -entity.height), (entity.length, 0.0), (0.0, 0.0)))
        return np.array(moved(box, origin=entity.origin, angle=entity.angle).points)
    if isinstance(entity, Picture):
        return np.array(entity.box)[[[0, 1], [2, 1], [2, 3], [0, 3]]]
    return np.vstack([outline_points(part) for part in explode(entity)])


def bounds(entity: Entity) -> Box:
    """Left, top, right and bottom, pen width aside."""
    if isinstance(entity, Line):
        (x0, y0), (x1, y1) = entity.start, entity.end
        return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)
    if isinstance(entity, Circle):
        (x, y), radius = entity.centre, entity.radius
        return x - radius, y - radius, x + radius, y + radius
    points = outline_points(entity)
    return (*points.min(axis=0).tolist(), *points.max(axis=0).tolist())


def dashes_of(stroke: Stroke) -> list[Points]:
    """The stretches that the pen draws: one for a solid stroke."""
    points, period = flatten(stroke), sum(stroke.pattern)
    if period < 1:
        return [points]
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(points, axis=0).T))])
    cuts = np.cumsum(np.concatenate([[0], np.tile(stroke.pattern, math.ceil(along[-1] / period))]))
    dashes = []
    for low, high in cuts[:-1].reshape(-1, 2):
        if low < along[-1]:
            at = np.concatenate([[low], along[np.searchsorted(along, low) : np.searchsorted(along, high)], [high]])
            dashes.append(np.column_stack([np.interp(at, along, points[:, 0]), np.interp(at, along, points[:, 1])]))
    return dashes


def hatch_segments(hatch: Hatch) -> Floats:
    """The lines that a hatch draws, shape (n, 2, 2)."""
    rings = [flatten(ring) for ring in hatch.rings]
    return np.concatenate([clip_lines(rings, family) for family in hatch.families])


def lines_frame(family: HatchLines) -> Floats:
    """Two unit vectors: along a family's lines, and to their right."""
    cos, sin = math.cos(math.radians(family.angle)), math.sin(math.radians(family.angle))
    return np.array([[cos, -sin], [sin, cos]])


def clip_lines(rings: list[Points], family: HatchLines) -> Floats:
    """The parts of a family's lines, or its dashes, inside closed rings, by the even-odd rule. Shape (n, 2, 2)."""
    axes = lines_frame(family)
    local = [(ring - family.through) @ axes.T / (1, family.spacing) for ring in rings]
    a, b = np.concatenate([ring[:-1] for ring in local]), np.concatenate([ring[1:] for ring in local])
    low, high = np.ceil(np.sort([a[:, 1], b[:, 1]], axis=0)).astype(np.int64)
    edge, line = np.repeat(np.arange(len(a)), high - low), spread(low, high - low)
    along = a[edge, 0] + (line - a[edge, 1]) / (b[edge, 1] - a[edge, 1]) * (b[edge, 0] - a[edge, 0])
    order = np.lexsort((along, line))
    spans, line = along[order].reshape(-1, 2), line[order][::2]
    if sum(family.dashes) > 0:
        spans, span = _dashes_within(spans, line.astype(np.float64) * family.shift, family.dashes)
        line = line[span]
    return spans[:, :, None] * axes[0] + (line * family.spacing)[:, None, None] * axes[1] + family.through


def _dashes_within(spans: Floats, phases: Floats, dashes: tuple[float, ...]) -> tuple[Floats, Ints]:
    """The stretches of each span that a pattern draws if it starts at the span's phase, and the span of each."""
    cuts, period = np.cumsum([0, *dashes])[: len(dashes) + len(dashes) % 2].reshape(-1, 2), sum(dashes)
    first, last = np.floor((spans.T - phases) / period).astype(np.int64)
    span = np.repeat(np.arange(len(spans)), last - first + 1)
    drawn = ((phases[span] + spread(first, last - first + 1) * period)[:, None, None] + cuts).reshape(-1, 2)
    span = np.repeat(span, len(cuts))
    inside = (drawn[:, 1] > spans[span, 0]) & (drawn[:, 0] < spans[span, 1])
    return drawn.clip(spans[span, :1], spans[span, 1:])[inside], span[inside]
