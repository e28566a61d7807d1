"""Litter: dirt as large as a pen's own marks, which only shows itself once the drawing is known.

Where cleaning found much fine dirt, a small mark that touches nothing and is part of no string, broken line or pattern
is more of the same.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vectorize.core.arrays import Floats, Mask, Points
from vectorize.geometry.boxes import box_of, centres, holds, sizes_of
from vectorize.geometry.entities import bounds
from vectorize.geometry.index import BoxIndex
from vectorize.ink.dirt.specks import DIRT_LAYER
from vectorize.model import Circle, Entity, Fill, Line, Stroke, TextLine
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components

LARGEST_PENS = 5.0
LONGEST_STROKE_PENS = 3.5  # a longer line may be a dash that was not joined to its row
NEAR_PENS = 20.0  # each way from a mark, where the specks are counted
FEWEST_NEAR = 6  # specks
SPECKS_PER_MARK = 0.6  # with fewer, the marks are a stipple
DIRTY_SHEET = 0.15  # of its cells of NEAR_PENS hold a speck; a stipple keeps to its area
PUNCTUATION_HEIGHTS = 0.5  # a mark so near a string may belong to it


@dataclass(frozen=True)
class Swept:
    entities: list[Entity]
    litter: tuple[Stroke | Fill, ...]
    ink: Bitmap
    """Without the litter."""


def sweep_litter(entities: list[Entity], lines: Sequence[TextLine], ink: Bitmap, pen: float, specks: Points) -> Swept:
    """`specks` are the places of the dirt that was removed from the `ink`."""
    cell = NEAR_PENS * pen
    if len(np.unique(specks // cell @ (1, ink.width))) * cell**2 < DIRTY_SHEET * ink.width * ink.height:
        return Swept(entities, (), ink)
    parts = find_components(ink)
    small = np.flatnonzero(sizes_of(parts.boxes.astype(np.float64)).max(axis=1) <= LARGEST_PENS * pen)
    loose = {n: e for n, e in enumerate(entities) if isinstance(e, Stroke | Fill) and _may_be_dirt(e, pen)}
    boxes, marks = np.reshape([*map(bounds, loose.values())], (-1, 4)), BoxIndex(parts.boxes[small])
    entity, mark = marks.pairs(np.tile(centres(boxes), 2))
    within = holds(marks.boxes[mark] + (-pen, -pen, pen, pen), np.stack([boxes[entity, :2], boxes[entity, 2:]]))
    entity, mark = entity[within.all(axis=0)], mark[within.all(axis=0)]
    traced = np.unique(mark)
    chosen = traced[_among_dirt(marks.boxes[traced], specks, cell) & ~_near_lettering(marks.boxes[traced], lines)]
    numbers = set(np.array([*loose], np.int64)[entity[np.isin(mark, chosen)]].tolist())
    return Swept(
        [each for number, each in enumerate(entities) if number not in numbers],
        tuple(replace(loose[number], layer=DIRT_LAYER) for number in sorted(numbers)),
        ink.with_runs(parts.runs_of(small[chosen]), ink=False),
    )


def _may_be_dirt(part: Stroke | Fill, pen: float) -> bool:
    if isinstance(part, Fill):
        return part.kind in ("region", "dot")
    if isinstance(part, Line):
        return not part.pattern and math.dist(part.start, part.end) <= LONGEST_STROKE_PENS * pen
    return not isinstance(part, Circle)


def _among_dirt(boxes: Floats, specks: Points, reach: float) -> Mask:
    near, alike = (
        np.bincount(BoxIndex(others).pairs(boxes, reach)[0], minlength=len(boxes))
        for others in (np.tile(specks, 2), boxes)
    )
    return np.asarray(near >= np.maximum(FEWEST_NEAR, SPECKS_PER_MARK * alike))


def _near_lettering(boxes: Floats, lines: Sequence[TextLine]) -> Mask:
    reaches = PUNCTUATION_HEIGHTS * np.array([line.height for line in lines])
    near = BoxIndex(boxes).pairs([box_of(line.polygon) for line in lines], reaches)[1]
    return np.bincount(near, minlength=len(boxes)) > 0
