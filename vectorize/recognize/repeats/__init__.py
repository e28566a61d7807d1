"""Repeats: a figure that stands three times or more becomes one definition with its inserts. No library is needed.

`clusters` gathers the strokes that stand together, `copies` lays such figures on one another, and `spreading` finds
the copies that do not stand apart.
"""

from collections.abc import Sequence
from typing import cast

import numpy as np
import shapely

from vectorize.core.arrays import Mask
from vectorize.geometry.boxes import around
from vectorize.geometry.entities import Box
from vectorize.geometry.plane import point
from vectorize.linework.table import Linework
from vectorize.model import Entity, Ring, Stroke, Symbol, SymbolDefinition, TextLine
from vectorize.recognize.repeats.clusters import find_figures
from vectorize.recognize.repeats.copies import FEWEST_COPIES, Copies, find_copies
from vectorize.recognize.repeats.spreading import Spreader
from vectorize.recognize.structure import Structure
from vectorize.recognize.symbols.blocks import main_width, plain
from vectorize.recognize.symbols.substitute import attached_ends, land_ends

ON_OUTLINE_PENS = 1.0
LETTER_HEIGHTS = 1.6  # a smaller figure may be a letter that was not found


def find_repeats(structure: Structure, lines: Sequence[TextLine], pen: float) -> list[Entity]:
    """The structure's entities, with the figures that repeat as symbols.

    `lines` are the strings, and `pen` is in pixels. Tables keep their strokes. So do the shapes that a diagram
    connects, unless they are copies of a figure that stands elsewhere.
    """
    entities = structure.entities
    work = Linework(entities, pen)
    if len(work.parts) < 2 * FEWEST_COPIES:
        return entities
    free = np.isin(np.arange(len(work)), [*work.parts]) & ~_within(work, [table.polygon for table in structure.tables])
    letter = LETTER_HEIGHTS * float(np.median([line.height for line in lines])) if lines else 0.0
    connected = {node for connection in structure.connections for node in connection.nodes}
    in_diagram = _within(work, [shape.polygon for shape in structure.shapes if shape.id in connected])
    spreader, groups = Spreader(work, free), []
    for found in find_copies(find_figures(work, free & ~in_diagram, letter), free, pen):
        found.sort(key=lambda group: -len(group.copies))
        for group in found:
            free[group.numbers] = len(group.copies) < FEWEST_COPIES  # a pair may yet be copies of a larger group
        for group in found:
            if len(group.copies) >= FEWEST_COPIES or free[group.numbers].all():
                free[group.numbers] = False
                group.copies.extend(spreader.more(group))
                free[group.numbers] = len(group.copies) < FEWEST_COPIES
        groups += [group for group in found if len(group.copies) >= FEWEST_COPIES]
    return _replaced(entities, work, groups)


def _within(work: Linework, rings: list[Ring]) -> Mask:
    reserved = np.zeros(len(work), np.bool_)
    if rings:
        middles = shapely.points((work.boxes[:, :2] + work.boxes[:, 2:]) / 2)
        areas = shapely.STRtree([shapely.Polygon(ring) for ring in rings])
        reserved[areas.query(middles, "dwithin", ON_OUTLINE_PENS * work.pen)[0]] = True
    return reserved


def _replaced(entities: list[Entity], work: Linework, groups: list[Copies]) -> list[Entity]:
    left: dict[int, list[Stroke]] = {n: [] for group in groups for copy in group.copies for n in copy.numbers.tolist()}
    taken = {entity.definition.name.casefold() for entity in entities if isinstance(entity, Symbol)}
    names = (name for number in range(1, len(groups) + len(taken) + 1) if (name := f"repeat_{number}") not in taken)
    symbols: list[Symbol] = []
    for group, name in zip(groups, names, strict=False):
        first, home = group.figure, group.copies[0].pose.inverse()
        definition = SymbolDefinition(name, tuple(plain(home.place(part)) for part in first.parts))
        width, colour = main_width(first.parts), first.parts[0].colour
        for numbers, pose in sorted(group.copies, key=lambda copy: point(copy.pose.origin)[::-1]):
            placed = point(pose.origin), 1.0, pose.angle, pose.mirrored, width
            symbols.append(Symbol(definition, *placed, f"repeat-{len(symbols) + 1}", layer="SYMBOLS", colour=colour))
            box, parts = cast(Box, tuple(around(work.boxes[numbers]))), [work.parts[n] for n in numbers.tolist()]
            land_ends(attached_ends(work, left, box, parts), left, symbols[-1], work.pen)
    changed: dict[int, Sequence[Entity]] = {**left}
    return [*(each for number, entity in enumerate(entities) for each in changed.get(number, [entity])), *symbols]
