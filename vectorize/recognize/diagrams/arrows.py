"""Which edges carry arrowheads: filled ones, open ones of two barbs, and hollow triangles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import cheapest, connect
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import pairs_of, point, spots, unit
from vectorize.linework.arrowheads import Arrowhead, find_arms, open_heads, pair_arms
from vectorize.linework.junctions import GAP_PENS, SAME_SPOT_PENS, STRAIGHT_DEGREES, JoinedStrokes
from vectorize.recognize.diagrams.loops import ClosedFigure

HEAD_PENS = (1.5, 24.0)  # the length of a barb
OFF_AXIS_SIZES = 0.2  # of an open head, on top of a pen: between its axis and the end of its shaft
SHAFT_SIZES = 1.5  # a loose shaft is longer: three short prongs are a crow's foot or a letter
OFF_AXIS_DEGREES = 22.0  # of the shaft
TARGET_RATIO = 6.0  # a hollow head points to a shape of at least this many times its area
INTO_HEAD = 0.25  # of a filled head's length from its base, where its shaft is sought
OFF_SHAFT_SIZES = 0.1  # of a filled or hollow head, on top of a pen
LEAST_ADVANCE = 0.2  # of a head's length, or of a shorter shaft's, that the head covers along it


@dataclass(frozen=True)
class Arrows:
    shafts: Ints
    """For each head, the half-edge that runs towards its tip."""
    sizes: Floats
    barbs: Mask
    """For each edge, whether it is a part of an open or hollow head."""

    def __add__(self, other: "Arrows") -> "Arrows":
        return Arrows(
            np.append(self.shafts, other.shafts), np.append(self.sizes, other.sizes), self.barbs | other.barbs
        )

    def edges(self, graph: JoinedStrokes) -> Mask:
        """The barbs, and the shafts as far as the next junction. No shape is made of these."""
        chains = connect(len(graph), *(halves >> 1 for halves in graph.joints()))
        # A chain that closes on itself is an outline, though an arrow on it may show a sense of rotation.
        corners = np.unique(np.repeat(chains, 2) * len(graph.vertices) + graph.tails) // len(graph.vertices)
        open_ended = np.bincount(corners) > np.bincount(chains)
        return self.barbs | (np.isin(chains, chains[self.shafts >> 1]) & open_ended[chains])


def filled_arrows(graph: JoinedStrokes, heads: Sequence[Arrowhead]) -> Arrows:
    """Each head goes to the nearest edge that runs along it."""
    tips, bases = spots([head.tip for head in heads]), spots([head.base for head in heads])
    sizes = np.abs(tips - bases)
    near = graph.edges.touching(bases + INTO_HEAD * (tips - bases), graph.pen + OFF_SHAFT_SIZES * sizes)
    ends = shapely.points(pairs_of(np.append(tips[near.asked], bases[near.asked])).reshape(2, -1, 2))
    at_tip, at_base = shapely.line_locate_point(graph.edges.lines[near.path], ends)
    along = np.flatnonzero(
        np.abs(at_tip - at_base) > LEAST_ADVANCE * np.minimum(sizes[near.asked], graph.edges.lengths[near.path])
    )
    own = along[cheapest(near.asked[along], near.gap[along])]
    return Arrows(2 * near.path[own] + (at_tip < at_base)[own], sizes[near.asked[own]], np.zeros(len(graph), np.bool_))


def open_arrows(graph: JoinedStrokes) -> Arrows:
    """Each head with two loose barbs goes to a stroke that ends between them. It need not touch them."""
    pen, limits = graph.pen, (HEAD_PENS[0] * graph.pen, HEAD_PENS[1] * graph.pen)
    firsts = np.flatnonzero(np.diff(graph.source, prepend=-1))
    leaving = np.column_stack([2 * firsts, 2 * np.append(firsts[1:], len(graph)) - 1]).ravel()  # the strokes' ends
    ends, loose, stroke = graph.starts_of(leaving), graph.degrees[leaving] == 1, graph.source[leaving >> 1]
    arms = find_arms(graph.work, np.unique(stroke[loose]), limits)
    arms = arms.only(np.unique(close_pairs(arms.outer, ends[loose], SAME_SPOT_PENS * pen)[0]))
    heads = [head for _, head in open_heads(*pair_arms(arms, pen), (pen, limits[1]))]
    tips, bases = spots([head.tip for head in heads]), spots([head.base for head in heads])
    barbs = np.array([head.members for head in heads], np.int64).reshape(-1, 2)
    sizes = graph.work.lengths[barbs].max(axis=1)

    head, end = close_pairs(tips, ends, sizes + pen)
    local, way = np.array([ends[end] - tips[head], graph.ways(leaving[end])]) * unit(bases - tips)[head].conj()
    fits = (way.real > math.cos(math.radians(OFF_AXIS_DEGREES))) & (stroke[end] != barbs[head].T).all(axis=0)
    fits &= (local.real > -GAP_PENS * pen) & (np.abs(local.imag) < pen + OFF_AXIS_SIZES * sizes[head])
    fits &= ~loose[end ^ 1] | (np.abs(ends[end] - ends[end ^ 1]) > SHAFT_SIZES * sizes[head])
    # A stroke that goes on past the point is an outline that passes by.
    into, _, turns = graph.turns(np.ones(len(graph), np.bool_))
    fits &= ~np.isin(leaving[end] ^ 1, into[np.abs(turns) < STRAIGHT_DEGREES])
    own = np.flatnonzero(fits)[cheapest(head[fits], np.abs(local[fits]))]
    return Arrows(leaving[end[own]] ^ 1, sizes[head[own]], np.isin(graph.source, barbs[head[own]]))


def hollow_arrows(graph: JoinedStrokes, figures: Sequence[ClosedFigure]) -> tuple[Arrows, list[ClosedFigure]]:
    """Small triangles with a line from the middle of one side and a shape at the far corner, and the other figures."""
    pen, shafts, sizes = graph.pen, [], []
    barbs, others = np.zeros(len(graph), np.bool_), list(figures)
    small = [
        f for f in figures if f.kind.name == "triangle" and f.loop.perimeter < 3 * HEAD_PENS[1] * pen and not f.labelled
    ]
    index = BoxIndex([figure.loop.polygon.bounds for figure in figures] if small else [])
    for figure in small:
        corners, edges = spots(figure.kind.corners), np.array(figure.loop.halves) >> 1
        for tip, base in zip(corners, (corners.sum() - corners) / 2, strict=True):
            size, apex = abs(tip - base), shapely.Point(point(tip))
            targets = [figures[i].loop for i in index.near(apex.bounds, GAP_PENS * pen)]
            if not any(
                t.area > TARGET_RATIO * figure.loop.area and t.polygon.exterior.dwithin(apex, GAP_PENS * pen)
                for t in targets
            ):
                continue
            near = np.setdiff1d(graph.edges.near([point(base) * 2], pen)[1], edges)
            halves = np.append(2 * near, 2 * near + 1)
            halves = halves[np.abs(graph.starts_of(halves) - base) < pen + OFF_SHAFT_SIZES * size]
            halves = halves[np.abs(np.angle(graph.ways(halves) / (base - tip), deg=True)) < OFF_AXIS_DEGREES]
            if len(halves):
                shafts.append(halves[0] ^ 1)
                sizes.append(size)
                barbs[edges] = True
                others.remove(figure)
                break
    return Arrows(np.array(shafts, np.int64), np.array(sizes), barbs), others
