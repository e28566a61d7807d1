"""Restore what is too small for segmentation to see at a corner: a tiny fillet, a step, or the end of a narrow U."""

import math

import numpy as np

from vectorize.geometry.carriers import Carrier, crossings
from vectorize.raster.bitmap import Ink
from vectorize.skeleton.probe import edges_across
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.primitive import End, Link, Primitive, from_points
from vectorize.strokes.refine.tangents import Partners

FILLET_TURNS = math.radians(55), math.radians(125)
LEAST_FILLET_WIDTHS = 1.3  # radius, in widths; the pen and the scanner round a sharp corner by nearly this much
U_TURN = math.radians(160)
SHORTEST_LEG_WIDTHS = 2.5
STEP_RADIANS = 0.3
LEAST_RISE_WIDTHS = 0.8
STEP_GAP_WIDTHS = 3.3  # along the lines, between their samples
PROBE_WIDTHS = 0.6  # inside the corner, where its ink is measured
PROBE_REACH_WIDTHS = 3
THINNEST_WIDTHS = 0.6  # of the ink across a fillet
THICKEST_WIDTHS = 1.25
THICKEST_PX = 0.3
U_SLANT_RATIO = 1.3  # of the end of a U to the distance between its legs


def restore_corners(
    primitives: list[Primitive], ink: Ink, tolerance: Tolerance
) -> tuple[list[Primitive], dict[Primitive, Partners]]:
    """The primitives that were missing, linked in, and the lines that the new fillets touch."""
    number = {primitive: i for i, primitive in enumerate(primitives)}
    added: list[Primitive] = []
    fillets: dict[Primitive, Partners] = {}
    for line in primitives:
        for end, link in enumerate(line.links):
            if not link or not link.unbroken or number.get(link.other, -1) < number[line]:
                continue
            other = link.other
            if any(p.length < SHORTEST_LEG_WIDTHS * p.width for p in (line, other)) or (
                line.free_form and other.free_form
            ):
                continue
            straight = not any(p.carrier.k or p.free_form for p in (line, other))
            rounded = straight and FILLET_TURNS[0] < link.kink < FILLET_TURNS[1] and not tolerance.warp
            a, b, between = (line, end), (other, link.end), None
            if rounded:
                between = _fillet(a, b, link.kink, ink, tolerance)
            elif link.kink < STEP_RADIANS:
                between = _step(a, b)
            elif straight and link.kink > U_TURN:
                between = _u_end(a, b)
            if between:
                added.append(between)
                fillets |= {between: {0: line, 1: other}} if rounded else {}
                for side, (neighbour, its_end) in enumerate((a, b)):
                    how = (0.0 if rounded else math.pi / 2), rounded, True
                    between.links[side], neighbour.links[its_end] = (
                        Link(neighbour, its_end, *how),
                        Link(between, side, *how),
                    )
    return added, fillets


def _fillet(a: End, b: End, turn: float, ink: Ink, tolerance: Tolerance) -> Primitive | None:
    """The radius follows from how far inside the intersection the ink's middle lies, along the bisector."""
    (first, first_end), (second, second_end) = a, b
    corner, width = np.array(crossings(first.carrier, second.carrier)[0]), max(first.width, second.width)
    out_first, out_second = np.array(first.heading(first_end)), np.array(second.heading(second_end))
    inward = -(out_first + out_second) / np.hypot(*(out_first + out_second))
    outer, inner = edges_across(
        ink, (corner + PROBE_WIDTHS * width * inward)[None], inward[None], PROBE_REACH_WIDTHS * width
    )[0].tolist()
    depth, per_radius = PROBE_WIDTHS * width + (inner - outer) / 2, 1 / math.cos(turn / 2) - 1
    radius = depth / per_radius
    leg = radius * math.tan(turn / 2)
    clear = (
        depth > LEAST_FILLET_WIDTHS * width * per_radius + tolerance.base / 2
        and THINNEST_WIDTHS * width < outer + inner < THICKEST_WIDTHS * width + THICKEST_PX
    )
    if not clear or leg > min(first.length, second.length) / 2:
        return None
    points = np.array([corner - leg * out_first, corner + depth * inward, corner - leg * out_second])
    side = math.copysign(1, out_first[0] * inward[1] - out_first[1] * inward[0])
    (x, y), (nx, ny) = points[1].tolist(), inward.tolist()
    carrier = Carrier(x, y, side * ny, -side * nx, side / radius)
    return Primitive(carrier, [-radius * turn / 2, radius * turn / 2], [width, width], width, points)


def _step(a: End, b: End) -> Primitive | None:
    """The riser between two parallel strokes that follow one another, a little aside."""
    (first, i), (second, j) = a, b
    width, gap = max(first.width, second.width), first.beyond(i, second.point(j))
    along = min(max((gap + first.reach[i] - second.reach[j]) / 2, gap / 4), 3 * gap / 4)
    start = first.point(i, along)
    rise = abs(second.carrier.offset(*start))
    if rise < LEAST_RISE_WIDTHS * width + 1 or gap > STEP_GAP_WIDTHS * width:
        return None
    first.reach[i], second.reach[j] = max(first.reach[i], along), max(second.reach[j], gap - along)
    return from_points(np.array([start, second.point(j, second.beyond(j, start))]), width, curved=False)


def _u_end(a: End, b: End) -> Primitive | None:
    points = np.array([line.point(end, line.reach[end] - line.width / 2) for line, end in (a, b)])
    width = min(a[0].width, b[0].width)
    apart = abs(a[0].carrier.offset(*points[1]))
    return (
        from_points(points, width, curved=False)
        if apart > width and math.dist(*points) < U_SLANT_RATIO * apart
        else None
    )
