"""Filled arrowheads: wedges in the width of a line or arc."""

import math
from dataclasses import dataclass

import numpy as np

from vectorize.arrays import Floats, Points, group_quantiles, offsets, owners
from vectorize.fit.course import Course, walk
from vectorize.ink.bitmap import Ink
from vectorize.model import Point
from vectorize.skeleton.probe import edges_across

SLOPES = (0.06, 0.62)  # half-width over length: from a slim 7° head to a blunt 64° one
LEAST_SWELL = 1.8  # the base's width over the shaft's
WIDEST_PENS = 7.0  # half the base


@dataclass(frozen=True)
class Arrowhead:
    tip: Point
    base: Point
    half_width: float
    run: int
    shaft: float
    """The width of the stroke that carries it."""

    def corners(self, margin: float = 0.0) -> Points:
        """The tip and the two barbs."""
        tip, base = np.array(self.tip), np.array(self.base)
        along = (tip - base) / math.dist(self.tip, self.base)
        across = along[::-1] * (-1, 1) * (self.half_width + 1.5 * margin)
        return np.array([tip + 3 * margin * along, base - margin * along + across, base - margin * along - across])


def find_arrowheads(ink: Ink, fits: Floats, reach: Floats) -> list[Arrowhead]:
    step, limit = max(1.0, ink.pen / 4), WIDEST_PENS * ink.pen
    lengths = 2 * fits[:, 5] + reach.sum(axis=1)
    starts = offsets(np.where(lengths > 4 * ink.pen, lengths / step + 3, 0).astype(np.int64))
    run = owners(starts)
    stations = (np.arange(len(run)) - starts[run]) * step - fits[run, 5] - reach[run, 0]
    points, tangents = walk(fits[run, :5], stations)
    edges = edges_across(ink, points, tangents[:, ::-1] * (-1, 1), limit)
    halves = edges.min(axis=1)  # a tee or a slanting line widens one side only
    shafts = np.minimum(group_quantiles(edges.mean(axis=1), run, len(fits), 0.25), 1.5 * ink.pen)
    swollen = halves > np.maximum(1.3 * shafts, shafts + 0.6)[run]
    swollen[starts[:-1][np.diff(starts) > 0]] = False
    bounds = np.flatnonzero(np.diff(swollen, prepend=False, append=False)).reshape(-1, 2)
    heads = []
    for low, high in bounds[(bounds[:, 1] - bounds[:, 0]) * step >= 4 * shafts[run[bounds[:, 0]]] + 1].tolist():
        shaft = float(shafts[run[low]])
        wedge = _wedge(stations[low:high], edges[low:high], shaft)
        if wedge:
            course = Course(*fits[run[low], :5].tolist())
            heads.append(Arrowhead(course.at(wedge[0]), course.at(wedge[1]), wedge[2], int(run[low]), 2 * shaft))
    return heads


def _wedge(stations: Floats, edges: Floats, shaft: float) -> tuple[float, float, float] | None:
    """The stations of the tip and the base, and half the base, if the widths grow evenly and then stop."""
    halves, count = edges.min(axis=1), len(edges)
    apart = max(count // 3, 1)
    slope = float(np.median((halves[apart:] - halves[:-apart]) / (stations[apart:] - stations[:-apart])))
    if not SLOPES[0] <= abs(slope) <= SLOPES[1]:
        return None
    tip = float(np.median(stations - halves / slope))
    ideal = slope * (stations - tip)
    on_edge = np.flatnonzero(np.abs(halves - ideal) <= 0.45 + 0.08 * ideal)
    if len(on_edge) < max(0.55 * count, 4):
        return None
    widest = on_edge[-1 if slope > 0 else 0]
    half, base = float(ideal[widest]), float(stations[widest])
    past = count - 1 - widest if slope > 0 else widest
    lopsided = np.median(np.abs(edges[on_edge, 0] - edges[on_edge, 1])) > 0.8 + 0.3 * half
    if half < max(LEAST_SWELL * shaft, shaft + 1.2) or past > 0.3 * count + 1 or lopsided:
        return None
    if ideal[on_edge].min() > shaft + 0.55 * (half - shaft):
        return None
    return tip, base + math.copysign(0.5, slope), half
