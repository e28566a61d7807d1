"""The shapes of the components that may be characters.

A *glyph* is one component: a character, a part of one, or several that touch. Its *kind* is one of:
a mark (dot), a bar (one nearly straight stroke: 1, l, a hyphen or a dash), a ring (0, O or a hole),
a solid (arrowhead or blot) and a figure (anything more intricate). Only figures are evidence of lettering.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, Points, offsets, owners
from vectorize.core.compiled import kernel
from vectorize.raster.components import Components

STEP_DEGREES = 5
DIRECTIONS = 180 // STEP_DEGREES
MARK, BAR, RING, SOLID, FIGURE = range(5)
KIND, SIZE, STROKE, WINDING, HOLES, AREA, FREED = range(7)  # the columns of Glyphs.facts

MARK_STROKES = 2.6  # a mark is no longer than this many of its own stroke widths
BAR_WINDING = 1.3  # a bar's stroke is at most this many times its size
BAR_BREADTH = 0.3  # of its size, beyond the stroke's own width
SOLID_COVER = 0.88  # share of the convex hull that is ink
LEAST_SIZE_PX = 5  # anything smaller is a mark
THIN_STROKES, THIN_PX = 1.5, 1.5  # a glyph that is no broader than their sum is a bar, however it winds
FLAG_STROKES, FLAGGED_STROKES = 1.7, 20.0  # the least breadth of a 1 with its flag, and its greatest size
WORD_RATIO, WORD_WINDING, WORD_STROKES = 1.9, 2.6, 9.0  # the least size over breadth, winding and size of a word
GIRTH_SHARE = 0.15  # by which a ring's stroke may differ in length from its girth
HOLLOW_SHARE = 0.6  # of a ring's inner radius is clear of ink
EVEN_SHARE = 0.03  # of its size, by which a ring may be off centre
OVAL_RATIO = 0.8  # the most breadth over size of a 0
RING_ROUNDNESS = 0.92  # least breadth over size


@dataclass(frozen=True)
class Glyphs:
    """Row i describes component i of `parts`. Lengths are pixels."""

    parts: Components
    centres: Points
    reach: Floats
    """From the centre to the convex hull's tangent, every STEP_DEGREES counter-clockwise: (n, 2 * DIRECTIONS)."""
    size: Floats
    """The longest diameter."""
    breadth: Floats
    """The shortest diameter."""
    stroke: Floats
    winding: Floats
    """Length of stroke over size: 1 for a dash, about 2 for a digit, 3.1 for a circle."""
    holes: Ints
    kind: Ints
    freed: Mask
    """Whether it was cut from a line."""

    def __len__(self) -> int:
        return len(self.size)

    @cached_property
    def is_word(self) -> Mask:
        """Letters that have run together: too long and too intricate for one."""
        return (
            (self.size > WORD_RATIO * self.breadth)
            & (self.winding > WORD_WINDING)
            & (self.size > WORD_STROKES * self.stroke)
        )

    @cached_property
    def is_seed(self) -> Mask:
        """What a string may start from: figures, oval rings such as 0, and bars with a flag such as 1."""
        is_oval = (self.kind == RING) & (self.breadth < OVAL_RATIO * self.size)
        is_flagged = (
            (self.kind == BAR)
            & (self.breadth > FLAG_STROKES * self.stroke + 1)
            & (self.size < FLAGGED_STROKES * self.stroke)
        )
        return (self.kind == FIGURE) | is_oval | is_flagged

    def extents(self, chosen: Ints, angle: float) -> Floats:
        """Rows of start, end, bottom and top: the glyphs' limits along `angle` and to the left of it."""
        return extents_of(self.table, chosen, float(angle))

    @cached_property
    def table(self) -> Floats:
        """For kernels: each one's reaches, then its centre."""
        return np.hstack([self.reach, self.centres])

    @cached_property
    def facts(self) -> Floats:
        """For kernels: the columns from KIND to FREED."""
        return np.column_stack(
            [self.kind, self.size, self.stroke, self.winding, self.holes, self.parts.areas, self.freed]
        )

    def limits(self, chosen: Ints) -> Floats:
        """As `reach`, but from the sheet's origin."""
        return self.reach[chosen] + self.centres[chosen] @ UNITS.T


def axes(angle: float) -> Floats:
    """Rows of unit vectors, along a string and up from its baseline, in pixels with y down."""
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    return np.array([[cos, -sin], [-sin, -cos]])


UNITS = np.array([axes(step * STEP_DEGREES)[0] for step in range(2 * DIRECTIONS)])


@kernel
def extents_of(table: Floats, chosen: Ints, angle: float) -> Floats:
    """As Glyphs.extents, from its table."""
    step, cos, sin = math.floor(angle / STEP_DEGREES), math.cos(math.radians(angle)), math.sin(math.radians(angle))
    share, extents = angle / STEP_DEGREES - step, np.empty((4, len(chosen)))
    for k, glyph in enumerate(chosen):
        x, y = table[glyph, -2], table[glyph, -1]
        for row, quarters in enumerate((2, 0, 3, 1)):
            column = step + quarters * DIRECTIONS // 2
            reach = (1 - share) * table[glyph, column % (2 * DIRECTIONS)] + share * table[
                glyph, (column + 1) % (2 * DIRECTIONS)
            ]
            extents[row, k] = (x * cos - y * sin if row < 2 else -x * sin - y * cos) + (reach if row % 2 else -reach)
    return extents


def select_parts(parts: Components, chosen: Ints) -> Components:
    starts = offsets(np.diff(parts.starts)[chosen])
    return Components(parts.runs_of(chosen), starts, parts.boxes[chosen], parts.areas[chosen])


def measure_glyphs(parts: Components) -> Glyphs:
    """Describe each of at least one component."""
    centres = (parts.boxes[:, :2] + parts.boxes[:, 2:]) / 2
    owner = owners(parts.starts)
    reach = _reach(parts, centres[owner])
    diameters = reach[:, :DIRECTIONS] + reach[:, DIRECTIONS:]
    size, breadth = diameters.max(axis=1), diameters.min(axis=1)
    perimeter, holes = _perimeter_and_holes(parts, owner)
    # A stroke of length l and width w has area l w and perimeter 2 (l + w).
    stroke = perimeter / 4 - np.sqrt(np.maximum(perimeter**2 / 16 - parts.areas, 0))
    stroke = np.clip(stroke, 1.0, breadth)
    winding = parts.areas / stroke / size

    kind = np.full(len(parts), FIGURE)
    kind[(parts.areas > SOLID_COVER * _hull_area(reach)) & (holes == 0)] = SOLID
    girth = np.pi * (diameters.mean(axis=1) - stroke)
    is_loop = (holes == 1) & (np.abs(parts.areas / stroke - girth) < GIRTH_SHARE * girth)
    y, first, last = parts.runs.T
    x_off = np.maximum(first - centres[owner, 0], centres[owner, 0] - last).clip(0)
    hollow = np.minimum.reduceat(np.hypot(x_off, y + 0.5 - centres[owner, 1]), parts.starts[:-1])
    is_loop &= hollow > HOLLOW_SHARE * (breadth / 2 - stroke)
    is_even = np.abs(reach[:, :DIRECTIONS] - reach[:, DIRECTIONS:]).max(axis=1) < EVEN_SHARE * size + 1
    kind[is_loop | (is_even & (holes > 0) & (breadth > RING_ROUNDNESS * size))] = RING
    is_slim = breadth < stroke + BAR_BREADTH * size
    kind[(is_slim & (winding < BAR_WINDING) | (breadth < THIN_STROKES * stroke + THIN_PX)) & (holes == 0)] = BAR
    kind[size < np.maximum(MARK_STROKES * stroke, LEAST_SIZE_PX)] = MARK
    return Glyphs(parts, centres, reach, size, breadth, stroke, winding, holes, kind, np.zeros(len(parts), np.bool_))


def _reach(parts: Components, origins: Points) -> Floats:
    y, first, last = parts.runs.T
    middle = ((first + last) / 2 - origins[:, 0]).astype(np.float32)
    half, row = ((last - first - 1) / 2).astype(np.float32), (y + 0.5 - origins[:, 1]).astype(np.float32)
    reach = np.empty((len(parts), 2 * DIRECTIONS))
    for step, (x_share, y_share) in enumerate(UNITS[:DIRECTIONS].astype(np.float32)):
        along, spread = middle * x_share + row * y_share, half * abs(x_share)
        reach[:, step] = np.maximum.reduceat(along + spread, parts.starts[:-1])
        reach[:, step + DIRECTIONS] = -np.minimum.reduceat(along - spread, parts.starts[:-1])
    return reach + 0.5


def _hull_area(reach: Floats) -> Floats:
    turn = np.radians(STEP_DEGREES)
    sides = (np.roll(reach, 1, axis=1) + np.roll(reach, -1, axis=1) - 2 * np.cos(turn) * reach) / np.sin(turn)
    return (reach * sides).sum(axis=1) / 2


def _perimeter_and_holes(parts: Components, owner: Ints) -> tuple[Floats, Ints]:
    """Crofton's perimeter from the edges met in four directions, and holes from Euler's number."""
    y, first, last = parts.runs.T.astype(np.int64)
    pitch, rows = int(last.max()) + 3, int(y.max()) + 2
    begins = (owner * rows + y) * pitch + first
    lengths = last - first
    ends, before = begins + lengths, np.cumsum(lengths) - lengths

    def ink_before(places: Ints) -> Ints:
        run = np.searchsorted(begins, places, side="right") - 1
        return before[run] + np.minimum(places - begins[run], lengths[run])

    def total(values: Ints) -> Ints:
        return np.add.reduceat(values, parts.starts[:-1])

    left, down, right = (
        parts.areas - total(ink_before(ends + pitch + shift) - ink_before(begins + pitch + shift))
        for shift in (-1, 0, 1)
    )
    across = np.diff(parts.starts)
    contacts = np.searchsorted(begins, ends + pitch, side="right") - np.searchsorted(ends, begins + pitch)
    return np.pi / 4 * (across + down + (left + right) / np.sqrt(2)), 1 - across + total(contacts)
