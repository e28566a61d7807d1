"""The loops of least redundancy: the fewest and simplest that account for the closed line work.

A loop is firm if it was plainly drawn for its own sake, with one pen and with corners at which both sides stop. Firm
loops are taken first. Another is taken if it adds edges, unless those only link firm loops: then they are connectors.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from vectorize.core.arrays import Mask
from vectorize.geometry.plane import spots
from vectorize.linework.junctions import JoinedStrokes
from vectorize.linework.writing import Writing
from vectorize.recognize.diagrams.cycles import Loop
from vectorize.recognize.diagrams.hidden import made_whole
from vectorize.recognize.diagrams.kinds import UNNAMED, Kind, classify

MOST_BLANK_PARTS = 3  # an outline cut into more parts than these, with no text in them, is one shape with bars
MAIN_PART = 0.6  # of an outline's area: if only such a part holds text, the others are its trimmings
ROUND_THE_OUTSIDE = 0.97  # a loop that fills less of its hull runs round its neighbour, as a wire does
CENTRAL = 0.3  # of a loop's breadth: its own text stands about this near its middle
INNER_SHARE = 0.5  # of a loop's area: a smaller one within it keeps its text
UNCOVERED = 0.01  # of an outline's area, by which its parts may miss it
LIKE_NEIGHBOURS = 0.6  # of the smallest box with text beside it: the least area of a blank one that lies behind


@dataclass(eq=False)
class ClosedFigure:
    """A loop with what is known of it."""

    loop: Loop
    kind: Kind
    labelled: bool
    """It has text of its own."""
    firm: bool

    @property
    def named(self) -> bool:
        return self.kind.name != UNNAMED


def choose_loops(graph: JoinedStrokes, loops: Sequence[Loop], writing: Writing, wired: Mask) -> list[ClosedFigure]:
    """`wired` tells for each edge whether it hangs together with the symbols of a circuit."""
    figures = []
    piece_of = graph.source.tolist()
    for loop, labelled in zip(loops, _labelled(loops, writing), strict=True):
        if loop.tees and (loop.dotted or wired[loop.halves[0] >> 1] and not (labelled and loop.tees <= 2)):
            continue
        strokes = [graph.strokes[piece] for piece in dict.fromkeys(piece_of[half >> 1] for half in loop.halves)]
        kind = classify(loop.ring, strokes, loop.breadth, graph.pen)
        plain = not loop.forks or (kind.name != UNNAMED and loop.one_pen and not loop.tees)
        figures.append(
            ClosedFigure(loop, kind, labelled, plain or (labelled and kind.name != UNNAMED and loop.tees < 2))
        )
    figures = _wholes_or_parts(graph, figures)
    figures.sort(key=_rank)

    chosen = []
    left_of: dict[int, ClosedFigure] = {}
    for candidate in figures:
        if figure := _admitted(graph, candidate, left_of):
            chosen.append(figure)
            for half in figure.loop.halves:
                left_of.setdefault(half, figure)
    return chosen


def _rank(figure: ClosedFigure) -> tuple[float, ...]:
    loop = figure.loop
    plainness = not figure.firm, not figure.named, not figure.labelled, not loop.one_pen, loop.tees, not loop.face
    return *plainness, round(loop.area, 3), -loop.forks  # of equals the most hemmed in, or they leave it no edge


def _labelled(loops: Sequence[Loop], writing: Writing) -> list[bool]:
    """Text in the middle of a loop is its own. Labels of connectors and symbols stand at the sides of theirs."""
    polygons = np.array([loop.polygon for loop in loops], object)
    loop, text = writing.inside(polygons)
    breadths = np.array([one.breadth for one in loops])
    counts = np.bincount(loop, minlength=len(loops))
    sums = np.column_stack([np.bincount(loop, values, len(loops)) for values in writing.middles[text].T])
    offsets = np.abs(spots(sums / np.maximum(counts, 1)[:, None] - shapely.get_coordinates(shapely.centroid(polygons))))
    # Nor does a loop own the text of a smaller one within it.
    clear = np.array([one.area for one in loops])
    smallest = np.full(len(writing.texts), np.inf)
    np.minimum.at(smallest, text, np.where([loops[i].forks == 0 for i in loop], clear[loop], np.inf))
    foreign = np.bincount(loop, smallest[text] < INNER_SHARE * clear[loop], len(loops)) > 0
    return ((counts > 0) & (offsets < CENTRAL * breadths) & ~foreign).tolist()


def _wholes_or_parts(graph: JoinedStrokes, figures: list[ClosedFigure]) -> list[ClosedFigure]:
    """Where lines divide a firm outline, keep either the outline or its parts."""
    along = defaultdict(list)
    for figure in figures:
        for half in figure.loop.halves:
            along[half].append(figure)
    dropped: set[ClosedFigure] = set()
    for whole in sorted((f for f in figures if f.firm and not f.loop.face), key=lambda f: -f.loop.area):
        if whole in dropped:
            continue
        sharing = dict.fromkeys(other for half in whole.loop.halves for other in along[half])
        inner = [other for other in sharing if other.loop.area < whole.loop.area]
        faces = [other for other in inner if other.loop.face]
        if _parts_are_shapes(whole, faces):
            dropped.update([whole, *(other for other in inner if not other.loop.face)])
            for face in faces:
                face.firm = True
        else:
            own = set(whole.loop.halves)
            dropped.update(other for other in inner if _is_slice(graph, other, own))
    return [figure for figure in figures if figure not in dropped]


def _parts_are_shapes(whole: ClosedFigure, faces: list[ClosedFigure]) -> bool:
    if abs(sum(face.loop.area for face in faces) - whole.loop.area) > UNCOVERED * whole.loop.area:
        return False
    if not all(face.named and face.loop.one_pen for face in faces):
        return False
    labelled = [face for face in faces if face.labelled]
    if len(labelled) == len(faces):
        return True
    if len(labelled) == 1 and labelled[0].loop.area > MAIN_PART * whole.loop.area:
        return False
    diagonal = whole.kind.name == "rectangle" and any(face.kind.name == "triangle" for face in faces)
    return len(faces) <= MOST_BLANK_PARTS and not diagonal


def _is_slice(graph: JoinedStrokes, part: ClosedFigure, outline: set[int]) -> bool:
    """Whether a part has no corner of its own, but is only cut off by lines that run across the outline."""
    halves = part.loop.halves
    for half, following in zip(halves, halves[1:] + halves[:1], strict=True):
        inside = half not in outline and following not in outline
        if inside and graph.degrees[following] == 2 and part.named:
            return False
    return part.loop.tees > 0 or not part.named or len(outline.intersection(halves)) > 1


def _admitted(graph: JoinedStrokes, figure: ClosedFigure, left_of: dict[int, ClosedFigure]) -> ClosedFigure | None:
    """The figure, perhaps made whole, if it adds to those taken. `left_of` gives their half-edges."""
    loop = figure.loop
    fresh = [half not in left_of and half ^ 1 not in left_of for half in loop.halves]
    if all(fresh):
        return figure
    overlapping = any(half in left_of for half in loop.halves)
    if overlapping and not (figure.named and any(fresh)):
        return None
    neighbours = dict.fromkeys(left_of[half ^ 1] for half in loop.halves if half ^ 1 in left_of)
    firm = [other for other in neighbours if other.firm]
    if (figure.firm and figure.labelled and figure.named and len(firm) < 3) or not (firm or overlapping):
        return figure
    links = [i for i in range(len(fresh)) if fresh[i] and not fresh[i - 1]]
    # Among boxes with text, a loop with none is what their connectors enclose.
    blank = any(other.labelled for other in firm) and not figure.labelled
    if len(links) != 1:
        return figure if figure.named and loop.one_pen and len(links) == 2 and not blank and not overlapping else None
    smallest = min((other.loop.area for other in firm), default=math.inf)
    if figure.named:
        return figure if not blank or loop.area < smallest else None
    run = (loop.halves[links[0] :] + loop.halves)[: sum(fresh)]
    if (whole := made_whole(graph, loop, run, [other.loop for other in firm])) is not None:
        return (
            ClosedFigure(*whole, figure.labelled, firm=True)
            if not blank or whole[0].area > LIKE_NEIGHBOURS * smallest
            else None
        )
    return figure if not blank and loop.area > ROUND_THE_OUTSIDE * loop.polygon.convex_hull.area else None
