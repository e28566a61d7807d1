"""The line work as a graph.

A piece is a stroke, or one segment of a polyline. A vertex is where pieces end or meet: at a corner, a tee or a
junction dot, never at a plain crossing. An edge is a stretch of one piece between two vertices. Half-edge 2e runs along
edge e in the piece's direction, and 2e + 1 against it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from vectorize.arrays import Floats, Ints, Mask, Points, offsets, owners, spread
from vectorize.geometry import as_tuples, flatten
from vectorize.layout.boxes import connect
from vectorize.model import Line, Point, Stroke
from vectorize.recognize.index import BoxIndex

TOUCH_PX = 0.5  # an end this near a piece lies on it
GAP_PENS = 2.5  # a loose end that stops this short of a piece, or runs this far past it, was meant to meet it
BREAK_PENS = 5.0  # two loose ends that face each other across this are one line with a break in it
SAME_SPOT_PENS = 0.8  # meetings this near each other along a piece are one vertex
HEADING_PENS = 2.0  # a heading is taken over this length
STRAIGHT_DEGREES = 14.0  # a smaller turn is no corner

Geometries = NDArray[Any]


@dataclass(frozen=True)
class Network:
    pieces: Sequence[Stroke]
    pen: float
    vertices: Points
    dotted: Mask
    """For each vertex, whether a junction dot marks it."""
    tails: Ints
    """The vertex that each half-edge leaves."""
    headings: Floats
    """The direction in which each half-edge leaves, in degrees."""
    piece: Ints
    """For each edge, as are `lengths`, `widths` and `starts`."""
    lengths: Floats
    widths: Floats
    points: Points
    starts: Ints

    def __len__(self) -> int:
        return len(self.piece)

    @cached_property
    def degrees(self) -> Ints:
        return np.bincount(self.tails, minlength=len(self.vertices))

    @cached_property
    def lines(self) -> Geometries:
        return np.asarray(shapely.linestrings(self.points, indices=owners(self.starts)))

    @cached_property
    def index(self) -> BoxIndex:
        return BoxIndex(shapely.bounds(self.lines))

    @cached_property
    def patterns(self) -> Ints:
        """For each edge, the number of terms in its linetype: 0 solid, 2 dashed, more for a centre line."""
        return np.array([len(piece.pattern) for piece in self.pieces])[self.piece]

    @cached_property
    def _listed(self) -> tuple[tuple[Point, ...], list[int]]:
        return as_tuples(self.points), self.starts.tolist()

    def path(self, halves: Sequence[int]) -> tuple[Point, ...]:
        """The points along half-edges that follow one another."""
        points, starts = self._listed
        path: list[Point] = []
        for half in halves:
            path[-1:] = points[starts[half >> 1] : starts[(half >> 1) + 1]][:: -1 if half & 1 else 1]
        return tuple(path)

    def turns(self, usable: Mask) -> tuple[Ints, Ints, Floats]:
        """Each way from a usable half-edge on to another, with its turn in degrees, positive to the left."""
        halves = np.flatnonzero(np.repeat(usable, 2))
        leaving = halves[np.argsort(self.tails[halves], kind="stable")]
        counts = np.bincount(self.tails[halves], minlength=len(self.vertices))
        heads = self.tails[halves ^ 1]
        into, onto = np.repeat(halves, counts[heads]), leaving[spread(offsets(counts)[heads], counts[heads])]
        into, onto = into[onto != into ^ 1], onto[onto != into ^ 1]
        return into, onto, (self.headings[onto] - self.headings[into ^ 1]) % 360 - 180

    def without_dead_ends(self, usable: Mask) -> Mask:
        left, pairs = np.flatnonzero(usable), self.tails.reshape(-1, 2)
        while True:
            kept = (np.bincount(pairs[left].ravel(), minlength=len(self.vertices))[pairs[left]] > 1).all(axis=1)
            if kept.all():
                return np.isin(np.arange(len(self)), left)
            left = left[kept]


def nearby(index: BoxIndex, lines: Geometries, points: Points, reach: float | Floats) -> tuple[Ints, Ints, Floats]:
    """The pairs of a point and an indexed geometry within reach of it, and their distances."""
    point, line = index.pairs(np.hstack([points, points]), reach)
    distances = shapely.distance(np.asarray(shapely.points(points))[point], lines[line])
    near = distances <= np.broadcast_to(reach, len(points))[point]
    return point[near], line[near], distances[near]


def least(groups: Ints, costs: Floats) -> Ints:
    """The index of the cheapest item in each group."""
    order = np.lexsort((costs, groups))
    return order[np.diff(groups[order], prepend=-1) != 0]


def norms(vectors: Points) -> Floats:
    return np.hypot(vectors[..., 0], vectors[..., 1])


class _Pieces:
    """The pieces laid end to end along one axis of stations. End 2p starts piece p, and end 2p + 1 finishes it."""

    def __init__(self, pieces: Sequence[Stroke], pen: float) -> None:
        paths = [(piece.start, piece.end) if isinstance(piece, Line) else flatten(piece).tolist() for piece in pieces]
        starts = offsets(np.array([len(path) for path in paths]))
        self.points = np.array([point for path in paths for point in path], np.float64)
        steps = norms(np.diff(self.points, axis=0))
        steps[starts[1:-1] - 1] = 1.0
        self.stations = np.concatenate([[0], np.cumsum(steps)])
        self.ends = self.stations[np.column_stack([starts[:-1], starts[1:] - 1])]
        self.lengths = self.ends[:, 1] - self.ends[:, 0]
        self.widths = np.array([piece.width for piece in pieces])
        self.pens = np.clip(self.widths, pen, 2 * pen)
        self.lines = np.asarray(shapely.linestrings(self.points, indices=owners(starts)))
        self.index = BoxIndex(shapely.bounds(self.lines))

    def at(self, stations: Floats) -> Points:
        return np.stack([np.interp(stations, self.stations, self.points[:, axis]) for axis in (0, 1)], axis=-1)

    def locate(self, piece: Ints, points: Points) -> Floats:
        return self.ends[piece, 0] + shapely.line_locate_point(self.lines[piece], shapely.points(points))

    def way(self, piece: Ints, stations: Floats) -> Points:
        """Unit vectors along the pieces."""
        span = np.clip(
            stations[:, None] + HEADING_PENS * self.pens[piece, None] * (-1, 1), *self.ends[piece].T[..., None]
        )
        chords = np.diff(self.at(span), axis=1)[:, 0]
        return chords / np.maximum(norms(chords), 1e-9)[:, None]


def build_network(pieces: Sequence[Stroke], dots: Floats, pen: float) -> Network:
    """`dots` are rows of x, y and radius. There must be at least one piece."""
    laid = _Pieces(pieces, pen)
    count = 2 * len(pieces)
    end, met, met_at = _meetings(laid)
    dot, through, _ = nearby(laid.index, laid.lines, dots[:, :2], dots[:, 2] + TOUCH_PX)
    joining = np.bincount(dot, minlength=len(dots))[dot] > 1
    dot, through = dot[joining], through[joining]
    dot_at = laid.locate(through, dots[dot, :2])
    for side in laid.ends[through].T:
        dot_at = np.where(np.abs(side - dot_at) < dots[dot, 2], side, dot_at)

    # A mark is a station that lies on a vertex: the ends, then what they meet, then the dots.
    piece = np.concatenate([np.arange(count) // 2, met, through])
    stations = np.concatenate([laid.ends.ravel(), met_at, dot_at])
    order = np.lexsort((stations, piece))
    low, high = order[:-1], order[1:]
    low, high = low[piece[low] == piece[high]], high[piece[low] == piece[high]]
    same = stations[high] - stations[low] < SAME_SPOT_PENS * pen
    dot_marks = count + len(met) + np.arange(len(dot))
    vertex = connect(
        len(piece),
        np.concatenate([end, low[same], dot_marks]),
        np.concatenate([count + np.arange(len(met)), high[same], dot_marks[np.searchsorted(dot, dot)]]),
    )
    kept = ~same & ((vertex[low] != vertex[high]) | (stations[high] - stations[low] > 2 * BREAK_PENS * pen))
    low, high = low[kept], high[kept]
    # A tee's vertex lies on its bar, wherever the stem stops.
    weights = np.where((stations[:, None] == laid.ends[piece]).any(axis=1), 1e-6, 1.0)
    sums = [np.bincount(vertex, weights * values) for values in laid.at(stations).T]
    vertices = np.column_stack(sums) / np.bincount(vertex, weights)[:, None]

    spans = np.column_stack([stations[low], stations[high]])
    lengths = spans[:, 1] - spans[:, 0]
    tails = np.column_stack([vertex[low], vertex[high]])
    chords = laid.at(spans + np.minimum(HEADING_PENS * pen, lengths / 2)[:, None] * (1, -1)) - laid.at(spans)
    first, last = np.searchsorted(laid.stations, spans + (1e-3, -1e-3)).T
    sizes = np.maximum(last - first, 0) + 2
    points, starts = laid.points[spread(first - 1, sizes)], offsets(sizes)
    points[starts[:-1]], points[starts[1:] - 1] = vertices[tails[:, 0]], vertices[tails[:, 1]]
    return Network(
        pieces=pieces,
        pen=pen,
        vertices=vertices,
        dotted=np.isin(np.arange(len(vertices)), vertex[dot_marks]),
        tails=tails.ravel(),
        headings=np.degrees(np.arctan2(-chords[..., 1], chords[..., 0])).ravel(),
        piece=piece[low],
        lengths=lengths,
        widths=laid.widths[piece[low]],
        points=points,
        starts=starts,
    )


def _meetings(laid: _Pieces) -> tuple[Ints, Ints, Floats]:
    """Each end that meets a piece, that piece, and the station on it."""
    stations, pens = laid.ends.ravel(), np.repeat(laid.pens, 2)
    tips = laid.at(stations)
    end, piece, _ = nearby(laid.index, laid.lines, tips, TOUCH_PX)
    end, piece = end[end // 2 != piece], piece[end // 2 != piece]
    closed = np.flatnonzero(norms(tips[::2] - tips[1::2]) < np.minimum(BREAK_PENS * laid.pens, laid.lengths / 8))
    loose = np.ones(len(tips), np.bool_)
    loose[np.concatenate([end, 2 * closed, 2 * closed + 1])] = False
    touching = np.concatenate([end // 2 * len(tips) + piece, piece * len(tips) + end // 2])

    asked = np.flatnonzero(loose)
    near, other, gaps = nearby(laid.index, laid.lines, tips[asked], BREAK_PENS * pens[asked])
    near = asked[near]
    own = near // 2
    # Short pieces come near all that they already touch.
    apart = (own != other) & (gaps < laid.lengths[own] / 2)
    apart &= ~np.isin(own * len(tips) + other, touching) | (laid.lengths[own] > 4 * BREAK_PENS * pens[near])
    near, own, other, gaps = near[apart], own[apart], other[apart], gaps[apart]
    at = laid.locate(other, tips[near])
    other_end = 2 * other + (at > laid.ends[other].mean(axis=1))
    at_end = np.abs(at - stations[other_end]) < np.where(loose[other_end], GAP_PENS, SAME_SPOT_PENS) * pens[near]
    outward = laid.way(own, stations[near]) * (2 * (near % 2) - 1)[:, None]
    onward = laid.way(other, at) * (1 - 2 * (other_end % 2))[:, None]
    cos, step = (outward * onward).sum(axis=1), tips[other_end] - tips[near]
    aside = np.abs(outward[:, 0] * step[:, 1] - outward[:, 1] * step[:, 0])
    across = (np.abs(cos) < math.cos(math.radians(2 * STRAIGHT_DEGREES))) & (gaps <= GAP_PENS * pens[near])
    facing = at_end & loose[other_end] & (cos > 0.85) & (aside < pens[near] + 0.2 * gaps)
    chosen = np.flatnonzero(across | facing)
    chosen = chosen[least(near[chosen], (gaps - facing * pens[near])[chosen])]
    return (
        np.concatenate([end, 2 * closed, near[chosen]]),
        np.concatenate([piece, closed, other[chosen]]),
        np.concatenate(
            [laid.locate(piece, tips[end]), laid.ends[closed, 1], np.where(at_end, stations[other_end], at)[chosen]]
        ),
    )
