"""A quarter circle that runs on into a short tangent line, as a door's swing does into its jamb.

The line strays too little from the circle for the pixels to part them. The drawing does: the arc ends where a line
through its centre crosses it, a right angle from its start.
"""

import math
from dataclasses import replace

import numpy as np

from vectorize.geometry.carriers import Carrier
from vectorize.geometry.entities import direction_of, style_of
from vectorize.geometry.index import BoxIndex
from vectorize.model import Arc, Line, Point, Stroke

TAIL_DEGREES = (3.0, 22.0)  # past the right angle
SHORTEST_TAIL_WIDTHS = 2
SQUARE_DEGREES = 5.0  # by which the sweep may miss a right angle
RADIAL_SINE = 0.06  # of the angle by which the line may miss the centre
LEAST_RADIUS_WIDTHS = 12


def part_jambs(strokes: list[Stroke]) -> list[Stroke]:
    """The strokes, with an arc and a line for each arc that has such a tail."""
    arcs = [
        s
        for s in strokes
        if isinstance(s, Arc) and TAIL_DEGREES[0] < s.sweep - 90 < TAIL_DEGREES[1]
        if s.radius > LEAST_RADIUS_WIDTHS * s.width and not s.pattern
    ]
    lines = [s for s in strokes if isinstance(s, Line)] if arcs else []
    corners = np.reshape([line.start + line.end for line in lines], (-1, 2, 2))
    spots = [arc.at(arc.start_angle + turn) * 2 for arc in arcs for turn in (arc.sweep - 90, 90)]
    margins = np.repeat([arc.radius * math.radians(SQUARE_DEGREES) for arc in arcs], 2)
    asked, found = BoxIndex(np.hstack([corners.min(axis=1), corners.max(axis=1)])).pairs(spots, margins)
    parted: dict[int, tuple[Stroke, ...]] = {}
    for row, line in zip(asked.tolist(), found.tolist(), strict=True):
        if pieces := _parted(arcs[row >> 1], row & 1, lines[line]):
            parted[id(arcs[row >> 1])] = pieces
    return [piece for stroke in strokes for piece in parted.get(id(stroke), (stroke,))]


def _parted(arc: Arc, end: int, bar: Line) -> tuple[Stroke, ...]:
    """The arc cut short on the `bar` at one end, and the tail; or nothing."""
    size = math.dist(bar.start, bar.end)
    carrier = Carrier(*bar.start, (bar.end[0] - bar.start[0]) / size, (bar.end[1] - bar.start[1]) / size, 0.0)
    aside, foot = carrier.offset(*arc.centre), carrier.station(*arc.centre)
    if abs(aside) > RADIAL_SINE * arc.radius:
        return ()
    tip: Point = arc.end if end else arc.start
    station = foot + math.copysign(math.sqrt(arc.radius**2 - aside**2), carrier.station(*tip) - foot)
    cut = carrier.at(station)
    turn = (direction_of(arc.centre, cut) - arc.start_angle) % 360
    sweep = turn if end else arc.sweep - turn
    crosses = -arc.width < station < size + arc.width and sweep < arc.sweep
    if not crosses or abs(sweep - 90) > SQUARE_DEGREES or math.dist(cut, tip) < SHORTEST_TAIL_WIDTHS * arc.width:
        return ()
    start = arc.start_angle if end else (arc.start_angle + turn) % 360
    return replace(arc, start_angle=start, sweep=sweep), Line(cut, tip, **style_of(arc))
