"""Templates: symbols whose proportions may vary within ranges.

A figure is drawn in units of about the symbol's width. A template's `shape` holds one number from -1 to 1 for each
range, and its points move in proportion to these numbers.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, offsets, owners
from vectorize.geometry.plane import Pose, Segments, Spots, path_of, stations, steps_of, unit
from vectorize.model import Arc, Circle, Fill, Line, Stroke, SymbolDefinition
from vectorize.recognize.symbols.chords import CORNER_DEGREES, Chords, chord_of

SPACING_UNITS = 0.12
FLATNESS_UNITS = 0.004
TOLERANCE_UNITS = 0.09  # how far a drawn symbol may stray from its figure
WIRE_TOLERANCES = 1.6  # a wire is often a little off the middle
TOLERANCE_PENS = (0.7, 5.0)  # but no less and no more than this
LEAST_UNIT_PENS = 4.0  # in a smaller symbol the strokes run together
LEAST_UNIT_PX = 8.0
OWN_TRIES = 4  # guesses at one place: a user's symbol may be symmetric but for a detail
BODY, EXTRA, WIRE, BLANK = range(4)
LEAST_CURVE_STEPS = 8


@dataclass(frozen=True)
class Figure:
    body: Sequence[Stroke | Fill]
    wires: Sequence[Line] = ()
    """From each terminal outwards."""
    extras: Sequence[Stroke | Fill] = ()
    """Parts that some drafters leave out."""
    blanks: Sequence[Line] = ()
    """Where no stroke may run."""
    contacts: Sequence[complex] = ()
    """Terminals that lie apart from the body, at which a wire must end."""
    rests: Sequence[complex] = ()
    """Points near which there must be something else, such as a wall."""

    @property
    def groups(self) -> tuple[Sequence[Stroke | Fill], ...]:
        return self.body, self.extras, self.wires, self.blanks


@dataclass(frozen=True)
class Samples:
    """Points along parts, and how each moves with the shape."""

    points: Spots
    modes: Spots
    """Shape (ranges and warps, points)."""
    part: Ints
    role: Ints

    def __getitem__(self, chosen: Mask) -> "Samples":
        return Samples(self.points[chosen], self.modes[:, chosen], self.part[chosen], self.role[chosen])

    def at(self, shape: Floats) -> Spots:
        return self.points + shape @ self.modes

    @cached_property
    def neighbours(self) -> tuple[Ints, Ints]:
        """The point before and the point after each. An end stands in for the one that it lacks."""
        same, own = self.part[1:] == self.part[:-1], np.arange(len(self.part))
        return own - np.concatenate([[False], same]), own + np.concatenate([same, [False]])

    @cached_property
    def tips(self) -> Mask:
        """The ends of the parts."""
        before, after = self.neighbours
        return after - before < 2

    @cached_property
    def smooth(self) -> Mask:
        """The points that are neither ends nor corners, and so have a direction."""
        before, after = self.neighbours
        turns = (self.points[after] - self.points) * (self.points - self.points[before]).conj()
        return ~self.tips & (np.abs(np.angle(turns, deg=True)) < CORNER_DEGREES)

    def spans(self, points: Spots) -> Spots:
        """The stretch of its part that each point stands for."""
        before, after = self.neighbours
        return (points[..., after] - points[..., before]) / 2

    def headings(self, points: Spots) -> Spots:
        return unit(self.spans(points))

    def segments(self, points: Spots) -> Segments:
        return Segments.through(points, self.part)


@dataclass(frozen=True, eq=False)
class Template:
    name: str
    draw: Callable[..., Figure]
    """Takes a value for each range."""
    ranges: tuple[tuple[float, float], ...] = ()
    wired: int = 0
    """How many of its wires must be there."""
    strays: int = 0
    """How many other strokes may touch it."""
    clutter: float = 0.05
    """The length of other strokes that may lie inside it, over its own."""
    detailed: bool = False
    """Small strokes inside it, such as an arrow, belong to it."""
    lettered: bool = False
    """It may have text inside."""
    sizes: tuple[float, float] = (LEAST_UNIT_PENS, 130.0)
    """The least and most pens in its unit."""
    free_ends: int = 0
    """How many ends of its first part touch nothing."""
    to_scale: bool = False
    """It shows a thing's true size, as a door does."""
    plain: bool = False
    """So simple that it also turns up by chance."""
    evidence: float = 1.0
    """What each match counts towards showing that the sheet is of its discipline."""
    source: SymbolDefinition | None = None
    """The user's definition that it stands for."""
    couples: tuple[tuple[int, int], ...] = ((0, 1), (0, 2), (1, 2))
    """The anchors and partners by which it is found, as numbers of `chords`."""
    chords: Chords | None = None
    """By default, those of the first parts."""
    warps: Callable[[Spots], Spots] | None = None
    """The ways in which a copy may be distorted: how far each moves the given points. They follow the ranges."""

    @cached_property
    def warp_count(self) -> int:
        return len(self.warps(np.zeros(1, complex))) if self.warps else 0

    @property
    def tries(self) -> int:
        """How many of the guesses at one place are verified."""
        return OWN_TRIES if self.source else 1

    def values(self, shape: Floats) -> list[float]:
        return [(low + high + by * (high - low)) / 2 for (low, high), by in zip(self.ranges, shape, strict=False)]

    def allows(self, scale: Floats | float, pen: float) -> Mask:
        return np.logical_and(scale >= max(self.sizes[0] * pen, LEAST_UNIT_PX), scale <= self.sizes[1] * pen)

    def figure(self, shape: Floats) -> Figure:
        return self.draw(*self.values(shape))

    @cached_property
    def _shapes(self) -> Floats:
        """The middle of all ranges, then the top of each in turn."""
        return np.eye(len(self.ranges) + 1)[:, 1:]

    @cached_property
    def _figures(self) -> list[Figure]:
        return [self.figure(shape) for shape in self._shapes]

    @cached_property
    def main_fill(self) -> int | None:
        """The number of the body's first fill."""
        return next((i for i, part in enumerate(self._figures[0].body) if isinstance(part, Fill)), None)

    @cached_property
    def key_chords(self) -> list[Chords]:
        """At the middle of all ranges, then at the top of each."""
        if self.chords:
            return [self.chords]
        return [Chords.of(_chords(figure.body)) for figure in self._figures]

    @cached_property
    def samples(self) -> Samples:
        drawn = [[part for group in figure.groups for part in group] for figure in self._figures]
        roles = np.array([role for role, group in enumerate(self._figures[0].groups) for _ in group])
        sampled = [_sample(versions) for versions in zip(*drawn, strict=True)]
        points, part = np.hstack(sampled), owners(offsets(np.array([each.shape[1] for each in sampled])))
        modes = points[1:] - points[0]
        modes = np.vstack([modes, self.warps(points[0])]) if self.warps else modes
        return Samples(points[0], modes, part, roles[part])

    @cached_property
    def fitted(self) -> Samples:
        """The points by which it is laid on the strokes."""
        return self.samples[(self.samples.role == BODY) | (self.samples.role == WIRE)]


@dataclass(frozen=True)
class Guess:
    template: Template
    pose: Pose
    shape: Floats


class Guesses(NamedTuple):
    """Poses and shapes of one template, as columns."""

    origin: Spots
    turn: Spots
    mirrored: Mask
    shape: Floats
    unknown: Floats
    """For each range, from 0 if its value is known to 1 if nothing is."""

    def only(self, chosen: Ints | Mask) -> "Guesses":
        return Guesses._make(column[chosen] for column in self)

    def placed(self, samples: Samples) -> Spots:
        """Shape (guesses, points)."""
        local = samples.at(self.shape)
        return np.where(self.mirrored[:, None], -local.conj(), local) * self.turn[:, None] + self.origin[:, None]


def tolerance(scale: Floats | float, pen: float) -> Floats:
    """In pixels, for a symbol whose unit is `scale` pixels."""
    return np.minimum(np.maximum(TOLERANCE_UNITS * scale, TOLERANCE_PENS[0] * pen), TOLERANCE_PENS[1] * pen)


def least_unit(pen: float) -> float:
    return max(LEAST_UNIT_PENS * pen, LEAST_UNIT_PX)


def _chords(parts: Sequence[Stroke | Fill]) -> list[tuple[complex, complex, float]]:
    rows = []
    for part in parts:
        if isinstance(part, Line | Arc | Circle):
            rows.append(chord_of(part))
        else:
            path = path_of(part).tolist()
            rows += [(start, end, 0.0) for start, end in zip(path, path[1:], strict=False)]
    return rows


def _sample(versions: Sequence[Stroke | Fill]) -> Spots:
    """The same number of points along each version of a part, shape (versions, points)."""
    paths = [path_of(part, FLATNESS_UNITS) for part in versions]
    if isinstance(part := versions[0], Line) or (isinstance(part, Fill) and not any(part.rings[0].bulges)):
        corners = np.array(paths)
        counts = np.ceil(np.abs(np.diff(corners[0])) / SPACING_UNITS).astype(np.int64).clip(1 + isinstance(part, Line))
        edge, shares = steps_of(counts)
        return np.hstack([corners[:, edge] + shares * np.diff(corners)[:, edge], corners[:, -1:]])
    alongs = [stations(path) for path in paths]
    shares = np.linspace(0, 1, max(math.ceil(alongs[0][-1] / SPACING_UNITS), LEAST_CURVE_STEPS) + 1)
    return np.array([np.interp(shares * along[-1], along, path) for path, along in zip(paths, alongs, strict=True)])
