"""The closed loops that might be shapes.

A drawing has far too many loops to list. Kasturi et al. (1990) search for the likely ones by ranking the ways on at
each junction. Here each ranking gives every half-edge one successor, so that all its loops are found in linear time.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask, offsets, owners
from vectorize.core.groups import cheapest, connect
from vectorize.geometry.entities import as_tuples
from vectorize.geometry.plane import pairs_of
from vectorize.linework.chains import cycles, successors
from vectorize.linework.junctions import STRAIGHT_DEGREES, JoinedStrokes
from vectorize.model import Ring

NARROWEST_PENS = 3.0  # a loop of less breadth is a flaw in the ink or the eye of a letter
PEN_RATIO = 1.3  # widths that differ by more are different pens
MOST_EIGHT_EDGES = 24
FEWEST_RUNGS = 3
RUNG_DEGREES = 4.0  # from parallel
SLENDER = 2.5  # a rung's length over its distance from the next
MOSTLY = 0.7  # of a dashed loop's length; its short sides may have been taken for solid lines
DASH_PENS = 30.0  # a shorter solid line may be a side of a dashed loop
OTHER_PEN_SHARE = 0.1  # of a loop that has one pen, at most
OTHER_PEN_DEGREES, AHEAD_DEGREES, SAME_STROKE_DEGREES = 1000.0, 400.0, 2000.0  # weigh in a ranking as such turns would
FINEST_PENS = 0.7  # a finer loop is judged as if it had this pen


@dataclass(eq=False)
class Loop:
    halves: list[int]
    """Counter-clockwise, so that the inside is on their left."""
    ring: Ring
    polygon: shapely.Polygon
    area: float
    perimeter: float
    face: bool
    """No other loop's edge leaves it on the inside."""
    one_pen: bool
    forks: int
    """Corners at which other edges meet it."""
    tees: int
    """Of those, the ones at which a side runs on: a draughted shape has none."""
    dotted: bool
    """Wires join it at a junction dot."""

    @property
    def breadth(self) -> float:
        return 4 * self.area / self.perimeter


def find_cycles(graph: JoinedStrokes, usable: Mask) -> list[Loop]:
    usable = usable & ~_rungs(graph, usable)
    solid = graph.without_dead_ends(usable & (graph.patterns == 0))
    found = _walk_all(graph, solid)
    if (graph.patterns[usable] > 0).any():
        short = ~solid & (graph.edges.lengths < DASH_PENS * graph.pen)
        dashed = _walk_all(graph, graph.without_dead_ends(usable & ((graph.patterns > 0) | short)))
        for halves, face in dashed:
            edges = np.array(halves) >> 1
            if graph.edges.lengths[edges] @ (graph.patterns[edges] > 0) > MOSTLY * graph.edges.lengths[edges].sum():
                found.append((halves, face))
    return _measured(graph, found, usable) if found else []


def _differ(graph: JoinedStrokes, into: Ints, onto: Ints) -> Mask:
    return np.abs(np.log(graph.widths[into >> 1] / graph.widths[onto >> 1])) > np.log(PEN_RATIO)


def _runs_on(graph: JoinedStrokes, usable: Mask, *, same_pen: bool) -> Mask:
    """For each half-edge, whether another carries it straight on."""
    into, onto, turns = graph.turns(usable)
    other = _differ(graph, into, onto) | (graph.patterns[into >> 1] != graph.patterns[onto >> 1])
    return np.isin(np.arange(2 * len(graph)), into[(np.abs(turns) < STRAIGHT_DEGREES) & ~(other & same_pen)])


def _rungs(graph: JoinedStrokes, usable: Mask) -> Mask:
    """Close parallel lines that end on one bar: hatching, treads, or wires to a bus. They bound no shapes."""
    into, onto, turns = graph.turns(usable)
    runs_on = _runs_on(graph, usable, same_pen=False)
    # From one stem, left along the bar, and left again into the next stem.
    stem = np.flatnonzero((turns > STRAIGHT_DEGREES) & runs_on[onto ^ 1] & ~runs_on[into])
    leaving = np.full(2 * len(graph), -1)
    left = np.flatnonzero((turns > STRAIGHT_DEGREES) & runs_on[into] & ~runs_on[onto ^ 1])
    leaving[into[left]] = onto[left]
    stem = stem[leaving[onto[stem]] >= 0]
    first, bar, second = into[stem] ^ 1, onto[stem], leaving[onto[stem]]
    parallel = np.abs((graph.headings[first] - graph.headings[second] + 180) % 360 - 180) < RUNG_DEGREES
    spacing = graph.edges.lengths[bar >> 1] * np.sin(np.radians(turns[stem]))
    first, second = graph.source[first >> 1], graph.source[second >> 1]
    lengths = np.bincount(graph.source, graph.edges.lengths, len(graph.strokes))
    close = parallel & (SLENDER * spacing < np.maximum(lengths[first], lengths[second]))
    family = connect(len(graph.strokes), first[close], second[close])
    return (np.bincount(family) >= FEWEST_RUNGS)[family[graph.source]]


def _walk_all(graph: JoinedStrokes, usable: Mask) -> list[tuple[list[int], bool]]:
    """Loops as half-edges, each with whether it is a face."""
    into, onto, turns = graph.turns(usable)
    other_pen = OTHER_PEN_DEGREES * _differ(graph, into, onto)
    same_stroke = graph.source[into >> 1] == graph.source[onto >> 1]
    ahead = (np.abs(turns) < STRAIGHT_DEGREES) * (AHEAD_DEGREES + SAME_STROKE_DEGREES * same_stroke)
    rankings = (
        -turns,  # the sharpest turn to the left: faces
        other_pen - turns,  # the faces of one pen, whatever thinner lines divide them
        other_pen - ahead - turns,  # straight on where possible: outlines, past their bars and hatching
        other_pen + np.where(turns > -STRAIGHT_DEGREES, turns, 180 - turns),  # the gentlest turn: past diagonals too
    )
    tails = graph.tails.tolist()
    found: dict[frozenset[int], tuple[list[int], bool]] = {}
    faces = None
    for costs in rankings:
        best = cheapest(into, costs)
        # A walk that never departs from the first ranking has been made already.
        starts = into[best] if faces is None else into[best[best != faces]]
        for walk in cycles(starts.tolist(), successors(into[best], onto[best])):
            for halves in _simple_loops(walk, tails):
                found.setdefault(frozenset(halves), (halves, faces is None))
        faces = best if faces is None else faces
    rings = np.flatnonzero(usable & (graph.tails[::2] == graph.tails[1::2])).tolist()
    for half in (2 * edge + side for edge in rings for side in (0, 1)):
        found.setdefault(frozenset([half]), ([half], False))
    return list(found.values())


def _simple_loops(walk: list[int], tails: list[int]) -> Iterator[list[int]]:
    """A closed walk, cut wherever it comes back to a vertex."""
    stack: list[int] = []
    depth: dict[int, int] = {}
    for half in walk:
        depth[tails[half]] = len(stack)
        stack.append(half)
        if (back := depth.get(tails[half ^ 1])) is not None:
            loop, stack[back:] = stack[back:], []
            for own in loop:
                del depth[tails[own]]
            if len(loop) != 2 or loop[0] != loop[1] ^ 1:
                yield loop


def _measured(graph: JoinedStrokes, found: list[tuple[list[int], bool]], usable: Mask) -> list[Loop]:
    """Those that run counter-clockwise round some room and do not cross themselves."""
    starts = offsets(np.array([len(halves) for halves, _ in found]))
    loop, halves = owners(starts), np.array([half for halves, _ in found for half in halves])
    following = np.roll(halves, -1)
    following[starts[1:] - 1] = halves[starts[:-1]]

    def total(values: Floats | Ints | Mask) -> Floats:
        return np.bincount(loop, values).astype(np.float64)

    x, y = pairs_of(graph.edges.points).T
    swept = np.concatenate([[0], np.cumsum(x[1:] * y[:-1] - x[:-1] * y[1:])]) / 2
    areas = total(
        (swept[graph.edges.starts[1:] - 1] - swept[graph.edges.starts[:-1]])[halves >> 1] * (1 - 2 * (halves & 1))
    )
    lengths, widths = graph.edges.lengths[halves >> 1], graph.widths[halves >> 1]
    perimeters = total(lengths)
    usual = total(lengths * widths) / perimeters
    one_pen = (
        total(lengths * (np.abs(np.log(widths / usual[loop])) > np.log(PEN_RATIO) / 2)) < OTHER_PEN_SHARE * perimeters
    )

    runs_on = _runs_on(graph, usable, same_pen=True)
    vertex = graph.tails[following]
    corner = np.abs(graph.bends(halves, following)) >= STRAIGHT_DEGREES
    junction = graph.degrees[following] > 2
    forks, dots = total(corner & junction), total(corner & junction & graph.dotted[vertex])
    tees = total(corner & (runs_on[halves] | runs_on[following ^ 1]))

    narrowest = NARROWEST_PENS * np.maximum(usual, FINEST_PENS * graph.pen)
    roomy = 4 * areas / perimeters > narrowest
    straight = total(np.diff(graph.edges.starts)[halves >> 1] > 2) == 0
    eight = straight & (np.abs(total(graph.bends(halves, following))) < 180) & (tees == 0)
    outlines, chosen = [], np.flatnonzero(roomy | eight).tolist()
    for i, path in zip(chosen, graph.paths([found[i][0] for i in chosen]), strict=True):
        own = found[i][0]
        outlines += [(i, *lobe) for lobe in (_lobes(own, path) if eight[i] else [(own, path[:-1])])]
    if not outlines:
        return []
    ring_of = np.repeat(np.arange(len(outlines)), [len(ring) for _, _, ring in outlines])
    rings = shapely.linearrings([point for _, _, ring in outlines for point in ring], indices=ring_of)
    polygons = shapely.polygons(rings)
    # With y down, what runs counter-clockwise as seen is clockwise to Shapely.
    sound = shapely.is_valid(polygons) & ~shapely.is_ccw(rings)
    sizes = zip(shapely.area(polygons).tolist(), shapely.length(polygons).tolist(), strict=True)
    loops = []
    for (i, own, ring), polygon, (area, perimeter), kept in zip(outlines, polygons, sizes, sound, strict=True):
        traits = found[i][1], bool(one_pen[i]), int(forks[i]), int(tees[i]), bool(dots[i])
        if kept and 4 * area / perimeter > narrowest[i]:
            loops.append(Loop(own, ring, polygon, area, perimeter, *traits))
    return loops


def _lobes(halves: list[int], path: Ring) -> list[tuple[list[int], Ring]]:
    """The two parts of a figure of eight: shapes that touch at a corner, where their sides run on into each other."""
    if len(halves) > MOST_EIGHT_EDGES:
        return []
    sides = np.asarray(shapely.linestrings(list(zip(path, path[1:], strict=False))))
    crossings = np.argwhere(np.triu(shapely.crosses(sides[:, None], sides))).tolist()
    if len(crossings) != 1:
        return []
    ((a, b),) = crossings
    waist = as_tuples(shapely.get_coordinates(shapely.intersection(sides[a], sides[b])))
    return [
        (halves[a : b + 1], waist + path[a + 1 : b + 1]),
        (halves[b:] + halves[: a + 1], waist + path[b + 1 : -1] + path[: a + 1]),
    ]
