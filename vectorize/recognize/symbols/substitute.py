"""Put symbols in the place of the strokes that they were matched on."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from vectorize.geometry.cutting import landing, piece, with_end
from vectorize.geometry.entities import Box, explode, length
from vectorize.geometry.plane import Segments, area_of, path_of, point, unit
from vectorize.linework.table import Linework
from vectorize.model import Entity, Fill, Line, Polyline, Stroke, Symbol, SymbolDefinition
from vectorize.recognize.symbols.blocks import Blocks, main_width
from vectorize.recognize.symbols.verify import Match

ATTACHED_PENS = 0.6  # a wire that ends this near a symbol's strokes is attached to it
EXACT_PX = 1e-6
STUB_PENS = 1.0  # what is left of a cut stroke stays with the symbol if it is shorter
NEAR_PENS = 2.0  # round a symbol, where its wires are sought
LANDING_FLATNESS_PX = 0.002
SHORTEST_WIRE_PENS = 2.0  # a shorter one keeps its ends
LANDING_PENS = 1.5  # by which an end may move


def replace_matches(
    entities: Sequence[Entity],
    work: Linework,
    matches: Sequence[Match],
    labels: Sequence[str],
    own: Sequence[SymbolDefinition],
) -> list[Entity]:
    """The entities that are left, in their order, and then the symbols, from the top of the sheet down."""
    traced, left = _cut(work, matches)
    blocks = Blocks(work.pen, own, float(np.median([match.roughness for match in matches])))
    rows = sorted(range(len(matches)), key=lambda i: (matches[i].hull.bounds[1], matches[i].hull.bounds[0]))
    numbers = {i: number for number, i in enumerate(rows, 1)}
    symbols = {}
    for i in sorted(rows, key=lambda i: -matches[i].confidence):  # the best drawn sets the definition
        match, parts = matches[i], traced[i]
        wires = attached_ends(work, left, match.hull.bounds, parts)
        parts += [_dot(contact, main_width(parts) / 2) for contact in match.contacts]
        straight = [wire for owner, k, _ in wires if isinstance(wire := left[owner][k], Line)]
        main = max(straight, key=length, default=None)
        definition, pose = blocks.place(match, parts, complex(*main.end) - complex(*main.start) if main else 1.0)
        placed = point(pose.origin), pose.scale, pose.angle, pose.mirrored
        colour = Counter(part.colour for part in parts).most_common(1)[0][0]
        symbol = Symbol(definition, *placed, main_width(parts), f"symbol-{numbers[i]}", labels[i])
        symbols[i] = replace(symbol, layer="SYMBOLS", colour=colour, confidence=match.confidence)
        land_ends(wires, left, symbols[i], work.pen)
    changed: dict[int, Sequence[Entity]] = {**left}
    kept = [each for number, entity in enumerate(entities) for each in changed.get(number, [entity])]
    return [*kept, *(symbols[i] for i in rows)]


def _dot(centre: complex, radius: float) -> Fill:
    """It covers no more than the round end of a wire does."""
    return Fill((Polyline((point(centre - radius), point(centre + radius)), (1.0, 1.0), closed=True),), "dot")


def _cut(work: Linework, matches: Sequence[Match]) -> tuple[list[list[Stroke | Fill]], dict[int, list[Stroke]]]:
    """The parts of each match, and what is left of each part of the line work that they touch."""
    traced = [[work.parts[number] for number in match.whole] for match in matches]
    left: dict[int, list[Stroke]] = {owner: [] for match in matches for owner in match.whole}
    cuts = defaultdict(list)
    for i, match in enumerate(matches):
        for owner, (low, high) in match.stretches.items():
            cuts[owner].append((low, high, i))
    stub = STUB_PENS * work.pen
    for owner, stretches in cuts.items():
        stroke, total, reached = work.parts[owner], float(work.lengths[owner]), 0.0
        assert isinstance(stroke, Stroke)
        left[owner] = []
        for low, high, i in sorted(stretches):
            low, high = reached if low - reached < stub else low, total if total - high < stub else high
            left[owner] += [piece(stroke, reached, low)] if low > reached else []
            traced[i] += [piece(stroke, low, high)] if high > low else []
            reached = max(high, reached)
        left[owner] += [piece(stroke, reached, total)] if reached < total else []
    return traced, left


def attached_ends(
    work: Linework, left: dict[int, list[Stroke]], box: Box, parts: Sequence[Stroke | Fill]
) -> list[tuple[int, int, bool]]:
    """The ends on the parts: each stroke's place in `left`, to which it is added, and whether the end is its last."""
    outline = Segments.of([path_of(part) for part in parts])
    wires = []
    for owner in work.near([box], NEAR_PENS * work.pen)[1].tolist():
        if isinstance(stroke := work.parts[owner], Stroke):
            for k, each in enumerate(left.setdefault(owner, [stroke])):
                ends = work.ends[owner] if each is stroke else path_of(each)[[0, -1]]
                if ends[0] != ends[1]:
                    near = outline.distances(ends) <= ATTACHED_PENS * work.pen
                    wires += [(owner, k, bool(last)) for last in np.flatnonzero(near)]
    return wires


def land_ends(
    wires: Sequence[tuple[int, int, bool]], left: dict[int, list[Stroke]], symbol: Symbol, pen: float
) -> None:
    """Move the ends that `attached_ends` gave exactly onto the symbol."""
    paths = (
        [path_of(part, LANDING_FLATNESS_PX) for part in explode(symbol) if isinstance(part, Stroke | Fill)]
        if wires
        else []
    )
    outline = Segments.of(paths)
    corners = np.array([end for path in paths if path[0] != path[-1] for end in (path[0], path[-1])], complex)
    dots = area_of([part for part in explode(symbol) if isinstance(part, Fill) and part.kind == "dot"])
    for owner, k, last in wires:
        path = path_of(left[owner][k])[:: 1 if last else -1]
        lands = abs(path[-1] - path[0]) > SHORTEST_WIRE_PENS * pen and outline.distances(path[-1:])[0] > EXACT_PX
        if lands and not shapely.contains_xy(dots, *point(path[-1])):
            place = landing(complex(path[-1]), complex(unit(path[-1] - path[-2])), outline, corners, LANDING_PENS * pen)
            left[owner][k] = with_end(left[owner][k], last, place)
