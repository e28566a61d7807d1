"""Connectors and nets of wires, and the shapes and symbols that they join. Those are called nodes."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from vectorize.core.arrays import Ints, Mask, offsets, owners
from vectorize.core.groups import cheapest, connect
from vectorize.geometry.boxes import boxes_between, merged
from vectorize.geometry.entities import explode
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import Geometries, pairs_of, point
from vectorize.linework.chains import across, chains, successors, walk
from vectorize.linework.gaps import Tips
from vectorize.linework.junctions import GAP_PENS, HEADING_PENS, STRAIGHT_DEGREES, JoinedStrokes
from vectorize.linework.table import Linework
from vectorize.linework.writing import Writing
from vectorize.model import Connection, Point, Symbol
from vectorize.recognize.diagrams.arrows import Arrows

SHORT_PENS = 6.0  # a connector may stop this short of its shape, and an arrow by the length of its head as well
HEAD_SIZES = 1.5  # that an arrow may stop short by, on top of that
LABEL_HEIGHTS = 1.5  # a label stands this near its connector
LABEL_RADIANS = 0.1  # on top of a pen, by which the ends on either side of a label may miss each other
CROSSING_WAYS = 12  # through a vertex of four edges
SURE_REACHES, SURE_GAPS = 2.0, 1.5  # a line longer than so many gaps may stop so much shorter of a box with text
AIM_COSINE = 0.5  # between a connector and the shortest way to its shape


@dataclass(frozen=True)
class Nodes:
    ids: list[str]
    """The shapes' and then the symbols'."""
    areas: Geometries
    """Of the shapes."""
    holders: Mask
    """For each shape, whether it holds others."""
    labelled: Mask
    outlines: list[list[int]]
    """For each shape, its half-edges."""


class SymbolInk:
    """What the symbols draw, and where their strokes end."""

    def __init__(self, symbols: Sequence[Symbol], pen: float) -> None:
        parts = [[*explode(symbol)] for symbol in symbols]
        self.work = work = Linework([part for own in parts for part in own], pen)
        self.symbol = owners(offsets(np.array([*map(len, parts)], np.int64)))
        self.boxes = merged(work.boxes, self.symbol)
        has_ends = np.repeat(work.ends[:, 0] != work.ends[:, 1], 2)
        self.tips, self.tip_symbol = work.ends.ravel()[has_ends], np.repeat(self.symbol, 2)[has_ends]

    def contacts(self, graph: JoinedStrokes) -> tuple[Ints, Ints]:
        """The pairs of a half-edge that leaves a symbol, or that a symbol ends on, and that symbol."""
        halves = np.flatnonzero(graph.degrees == 1)
        near = self.work.touching(graph.starts_of(halves), GAP_PENS * graph.pen)
        near, on = near.only(cheapest(near.asked, near.gap)), graph.edges.touching(self.tips, graph.pen)
        nearer = 2 * on.path + np.abs(graph.edges.ends[on.path] - self.tips[on.asked, None]).argmin(axis=1)
        return np.append(halves[near.asked], nearer), np.append(self.symbol[near.path], self.tip_symbol[on.asked])

    def touching(self) -> dict[tuple[int, int], Point]:
        """Symbols that are joined with no wire between them, and where."""
        near = self.work.touching(self.tips, self.work.pen)
        pairs = zip(self.tip_symbol[near.asked], self.symbol[near.path], self.tips[near.asked], strict=True)
        return {(min(a, b), max(a, b)): point(tip) for a, b, tip in pairs if a != b}


def find_connections(
    graph: JoinedStrokes, free: Mask, nodes: Nodes, contacts: tuple[Ints, Ints], arrows: Arrows, writing: Writing
) -> list[Connection]:
    """`free` are the edges that may be connectors, and `writing` the strings that may be their labels."""
    on_shape = defaultdict(list)
    tails = graph.tails.tolist()
    for shape, outline in enumerate(nodes.outlines):
        for vertex in {tails[half ^ side] for half in outline for side in (0, 1)}:
            on_shape[vertex].append(shape)
    stops = np.isin(np.arange(len(graph.vertices)), list(on_shape))
    into, onto, straight = _joints(graph, free, stops)
    halves = np.flatnonzero(np.repeat(free, 2))
    loose = halves[~np.isin(halves ^ 1, into) & ~stops[graph.tails[halves]]]
    first, second = _across_labels(graph, loose, writing)
    net = connect(len(graph), np.append(into, first) >> 1, np.append(onto, second) >> 1)

    attached = [
        (half, shape) for half in halves[stops[graph.tails[halves]]].tolist() for shape in on_shape[tails[half]]
    ]
    half, node = np.array(attached, np.int64).reshape(-1, 2).T
    outside = ~shapely.contains(nodes.areas[node], _along(graph, half, HEADING_PENS * graph.pen))
    wire, symbol = (side[free[contacts[0] >> 1]] for side in contacts)
    half, node = np.hstack(
        [
            (half[outside], node[outside]),
            (wire, len(nodes.areas) + symbol),
            _stopping_short(graph, np.setdiff1d(loose, np.concatenate([first, second, wire])), nodes, arrows),
            _running_in(graph, halves[~stops[graph.tails[halves]]], nodes),
        ]
    )
    alone = np.bincount(into, minlength=len(tails))[into] == 1
    onward, flowing = successors(into[alone], onto[alone]), set[int]()
    ahead = successors(into[straight], onto[straight]) | onward | across(first, second)
    for shaft in arrows.shafts.tolist():  # a head may stand midway along its line
        walk(shaft, ahead, flowing)

    joined: dict[int, dict[int, bool]] = defaultdict(dict)
    for own, leaving, other in zip(net[half >> 1].tolist(), half.tolist(), node.tolist(), strict=True):
        joined[own][other] = joined[own].get(other, False) or leaving ^ 1 in flowing
    arrowed = set(net[arrows.shafts >> 1].tolist())
    # A lone node counts where the line is plainly a connector: an inlet or outlet, or a symbol's lead.
    nets = [own for own, at in sorted(joined.items()) if len(at) > 1 or own in arrowed or min(at) >= len(nodes.areas)]
    used = free & np.isin(net, nets)
    paths, labels = defaultdict(list), _labels(graph, used, net, writing)
    runs = [*chains(np.flatnonzero(np.repeat(used, 2)).tolist(), onward)]
    for run, path in zip(runs, graph.paths(runs), strict=True):
        paths[net[run[0] >> 1]].append(path)
    return [
        Connection(
            tuple(nodes.ids[i] for i in sorted(joined[own], key=lambda i: (joined[own][i], i))),
            tuple(nodes.ids[i] for i in sorted(joined[own]) if joined[own][i]),
            tuple(paths[own]),
            labels.get(own, ""),
        )
        for own in nets
    ]


def _joints(graph: JoinedStrokes, free: Mask, stops: Mask) -> tuple[Ints, Ints, Mask]:
    """The ways from one half-edge on to another within a net, and which of them are straight."""
    into, onto, turns = graph.turns(free)
    vertex, straight = graph.tails[onto], np.abs(turns) < STRAIGHT_DEGREES
    count = len(graph.vertices)
    # A crossing is a crossing even if the strokes were cut at it.
    crossing = (np.bincount(vertex, minlength=count) == CROSSING_WAYS) & (np.bincount(vertex, straight, count) == 4)
    same_stroke = graph.source[into >> 1] == graph.source[onto >> 1]
    kept = (~stops[vertex] | same_stroke & straight) & (straight | ~crossing[vertex] | graph.dotted[vertex])
    return into[kept], onto[kept], straight[kept]


def _along(graph: JoinedStrokes, halves: Ints, distance: float = 0.0) -> Geometries:
    """The points that lie a distance ahead of half-edges' tails."""
    return np.asarray(shapely.points(pairs_of(graph.starts_of(halves) + distance * graph.ways(halves))), object)


def _across_labels(graph: JoinedStrokes, loose: Ints, writing: Writing) -> tuple[Ints, Ints]:
    """Pairs of loose ends that face each other across a label, which was written in a gap of the connector."""
    tips = Tips(loose, graph.starts_of(loose), -graph.ways(loose), graph.edges.lengths[loose >> 1])
    text, end = BoxIndex(boxes_between(tips.at, tips.at)).pairs(writing.index.boxes, LABEL_HEIGHTS * writing.heights)
    two = np.bincount(text)[text] == 2
    text, gaps = text[two][::2], tips.between(end[two][::2], end[two][1::2])
    bridges = shapely.linestrings(np.stack([pairs_of(tips.at[gaps.a]), pairs_of(tips.at[gaps.b])], axis=1))
    facing = gaps.width * (gaps.miss - LABEL_RADIANS) < graph.pen
    gaps = gaps.only(facing & shapely.intersects(writing.areas[text], bridges))
    return loose[gaps.a], loose[gaps.b]


def _stopping_short(graph: JoinedStrokes, loose: Ints, nodes: Nodes, arrows: Arrows) -> tuple[Ints, Ints]:
    """Loose ends that head for a shape and nearly reach it, and those shapes."""
    heads = np.zeros(len(graph.tails))
    heads[arrows.shafts ^ 1] = HEAD_SIZES * arrows.sizes
    tips, reach = _along(graph, loose), SHORT_PENS * graph.pen
    end, shape = shapely.STRtree(nodes.areas).query(tips, "dwithin", SURE_REACHES * reach + heads[loose])
    gaps = shapely.distance(tips[end], nodes.areas[shape])
    # A long line that heads for a box with text is a connector, however carelessly it was drawn.
    sure = nodes.labelled[shape] & (graph.edges.lengths[loose[end] >> 1] > SURE_GAPS * gaps)
    near = sure | (gaps < reach + heads[loose[end]])
    further = shapely.distance(nodes.areas[shape], _along(graph, loose[end], graph.pen))
    aimed = np.flatnonzero(near & (gaps > 0) & (further - gaps > AIM_COSINE * graph.pen))
    aimed = aimed[cheapest(end[aimed], gaps[aimed])]
    return loose[end[aimed]], shape[aimed]


def _running_in(graph: JoinedStrokes, halves: Ints, nodes: Nodes) -> tuple[Ints, Ints]:
    """Half-edges that start within a shape and leave it, as a transistor's lead does, and those shapes."""
    plain = np.flatnonzero(~nodes.holders)
    shape, half = shapely.STRtree(_along(graph, halves)).query(nodes.areas[plain], "contains")
    shape, half = plain[shape], halves[half]
    leaving = ~shapely.dwithin(nodes.areas[shape], _along(graph, half ^ 1), graph.pen)
    return half[leaving], shape[leaving]


def _labels(graph: JoinedStrokes, used: Mask, net: Ints, writing: Writing) -> dict[int, str]:
    """Each string goes to the nearest connector, if there is one near enough."""
    reach = LABEL_HEIGHTS * writing.heights
    text, edge = graph.edges.near(writing.index.boxes, reach)
    text, edge = text[used[edge]], edge[used[edge]]
    gaps = shapely.distance(writing.areas[text], graph.edges.lines[edge])
    nearest = cheapest(text, gaps)
    nearest = nearest[gaps[nearest] <= reach[text[nearest]]]
    nets, group = np.unique(net[edge[nearest]], return_inverse=True)
    return dict(zip(nets.tolist(), writing.read(group, text[nearest], len(nets)), strict=True))
