"""Choose each symbol's definition and pose, so that what it draws stays on the ink.

In order of preference: a definition that the sheet already uses, the user's own, the template at the fitted
proportions, and last the strokes as they were traced.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from vectorize.geometry.boxes import box_of
from vectorize.geometry.entities import FLATNESS_PX, Part, length
from vectorize.geometry.plane import Pose, Segments, Spots, area_of, path_of, unit
from vectorize.model import Fill, Stroke, SymbolDefinition
from vectorize.recognize.symbols.own import source_frame
from vectorize.recognize.symbols.settle import settle
from vectorize.recognize.symbols.template import BODY, Samples
from vectorize.recognize.symbols.verify import Match

ON_INK_PENS = 0.5  # most distance between a block's strokes and the traced ones
ON_INK_PX = 1.0
OWN_LEEWAY = 2.0  # times that for the user's symbols, which the user wants as one block
MEAN_SHARE = 0.3  # of that, on average
ROUGHNESSES = 8.0  # on a sheet that is drawn exactly, the average may be only this many times its roughness
EXACT_PX = 0.15
TO_SCALE_PX = 0.1  # the average, for what is drawn to scale and may be measured
BLOT_SHARE = 0.04  # of the length may be further off, up to twice as far, where strokes run together
SQUARE_DEGREES = 2.0  # a symbol this near to the direction of its wire is turned to it
SAME_PEN = 0.25
SAME_SCALE = 0.03
MOST_TRIED = 4  # of the definitions in use, the closest in proportions
SPACING_PENS, SPACING_UNITS = 1.5, 1 / 12  # between the points of an outline: the greater
SAME_PROPORTION = 0.25  # between the logarithms of two
START_REACHES, START_UNITS = 3.0, 0.1  # together: a block that starts further off the ink is not fitted
FIT_STEPS = 4
FURTHEST = 2.0  # reaches, that any point may be off
FILL_EDGE_REACHES = 0.7  # between the edges of two fills, on average
PADDING_UNITS = 0.1  # keeps the proportions of a flat symbol finite


@dataclass(frozen=True)
class _Outline:
    """Parts as segments and as evenly spread points."""

    parts: Sequence[Stroke | Fill]
    segments: Segments
    samples: Samples
    weights: np.ndarray
    ends: Spots

    @staticmethod
    def of(parts: Sequence[Stroke | Fill], pixel: float, spacing: float) -> "_Outline":
        paths = [path_of(part, FLATNESS_PX * pixel) for part in parts]
        segments = Segments.of(paths)
        points, segment, weights = segments.samples(spacing * pixel)
        owner = segments.owner[segment]
        points = np.r_[[path[0] for path in paths], points, [path[-1] for path in paths]]
        owner = np.r_[: len(paths), owner, : len(paths)]
        weights = np.r_[np.zeros(len(paths)), weights, np.zeros(len(paths))]
        order = np.argsort(owner, kind="stable")
        samples = Samples(points[order], np.empty((0, len(order)), complex), owner[order], np.full(len(order), BODY))
        return _Outline(parts, segments, samples, weights[order], samples.points[samples.tips])

    @cached_property
    def area(self) -> shapely.Geometry:
        return area_of(self.parts)

    @cached_property
    def width(self) -> float:
        return main_width(self.parts)

    @property
    def dashed(self) -> bool:
        return any(isinstance(part, Stroke) and part.pattern for part in self.parts)


@dataclass(frozen=True)
class _Block:
    definition: SymbolDefinition
    outline: _Outline
    signature: np.ndarray
    scales: list[float]


class Blocks:
    """The definitions of one sheet."""

    def __init__(self, pen: float, own: Sequence[SymbolDefinition], roughness: float) -> None:
        """`roughness` is how far the sheet's symbols stray from their figures, in pixels."""
        self._pen, self._reach = pen, max(ON_INK_PENS * pen, ON_INK_PX)
        self._usual = min(max(ROUGHNESSES * roughness, EXACT_PX), MEAN_SHARE * self._reach)
        self._in_use: dict[str, list[_Block]] = {}
        self._names = {definition.name.casefold() for definition in own}

    def place(
        self, match: Match, traced: Sequence[Stroke | Fill], axis: complex | None
    ) -> tuple[SymbolDefinition, Pose]:
        """`axis` is the direction of the symbol's main wire."""
        pose, name = match.pose, match.template.name
        spacing = max(SPACING_PENS * self._pen, SPACING_UNITS * pose.scale)
        ink = _Outline.of(traced, 1.0, spacing)
        signature = _signature(ink, pose)
        in_use = self._in_use.setdefault(name, [])
        for block in sorted(in_use, key=lambda block: np.abs(block.signature - signature).sum())[:MOST_TRIED]:
            if np.abs(block.signature - signature).max() < SAME_PROPORTION and (
                fit := self._fit(block, ink, match, axis)
            ):
                return block.definition, fit

        source = match.template.source
        if source and all(block.definition.name != name for block in in_use):
            frame = source_frame(source)
            parts = _penned(source.parts, [pose.place(frame.place(part)) for part in source.parts], ink)
            outline = _Outline.of(parts, 1 / (frame.scale * pose.scale), spacing)
            block = _Block(SymbolDefinition(name, parts), outline, signature, [])
            if fit := self._fit(block, ink, match, axis):
                in_use.append(block)
                return block.definition, fit

        def new_block(parts: tuple[Stroke | Fill, ...]) -> _Block:
            return _Block(SymbolDefinition(new_name, parts), _Outline.of(parts, 1.0, spacing), signature, [1.0])

        new_name = self._new_name(name)
        if not source:
            ideal = [Pose(0, pose.scale).place(part) for part in match.parts]
            block = new_block(_penned(ideal, [pose.place(part) for part in match.parts], ink))
            if fit := self._fit(block, ink, match, axis):
                in_use.append(block)
                return block.definition, fit
        fit = _squared(Pose(pose.origin, pose.turn / pose.scale, pose.mirrored), axis)
        in_use.append(new_block(tuple(plain(fit.inverse().place(part)) for part in traced)))
        return in_use[-1].definition, fit

    def _new_name(self, name: str) -> str:
        names = (f"{name}_{number}" if number > 1 else name for number in range(1, len(self._names) + 2))
        new = next(each for each in names if each.casefold() not in self._names)
        self._names.add(new.casefold())
        return new

    def _fit(self, block: _Block, ink: _Outline, match: Match, axis: complex | None) -> Pose | None:
        """A pose in which the block lies on the ink, if there is one."""
        outline, pose = block.outline, match.pose
        reach, usual = self._reach, TO_SCALE_PX if match.template.to_scale else self._usual
        if match.template.source:
            reach, usual = OWN_LEEWAY * reach, OWN_LEEWAY * MEAN_SHARE * reach
        other_pen = abs(outline.width - ink.width) > max(SAME_PEN * ink.width, 1.0) and not match.template.source
        if other_pen or outline.dashed != ink.dashed:
            return None
        tried = set()
        for start in _turnings(block, ink, pose):
            gaps = ink.segments.distances(start.apply(outline.samples.points))
            # A symmetric block lies the same in several of the ways.
            if (
                gaps.max() > START_REACHES * reach + START_UNITS * pose.scale
                or (misfit := round(float(gaps.sum()), 3)) in tried
            ):
                continue
            tried |= {misfit} if outline.area.is_empty else set()
            fit, _ = settle(
                outline.samples, start, np.empty(0), ink.segments, ink.ends, FURTHEST * self._reach, FIT_STEPS
            )
            if not self._on_ink(outline, ink, fit, reach, usual):
                continue
            centre = np.array([outline.samples.points.mean()])
            scale = next((s for s in block.scales if abs(fit.scale / s - 1) < SAME_SCALE), fit.scale)
            heading = _squared(fit, axis).turn / fit.scale
            for turn in dict.fromkeys((heading * scale, heading * fit.scale)):
                tidy = Pose(0, turn, fit.mirrored)
                tidy = replace(tidy, origin=complex((fit.apply(centre) - tidy.apply(centre))[0]))
                if self._on_ink(outline, ink, tidy, reach, usual):
                    fit = tidy
                    break
            block.scales.append(fit.scale)
            return fit
        return None

    def _on_ink(self, outline: _Outline, ink: _Outline, pose: Pose, reach: float, usual: float) -> bool:
        """Whether each of the two, the block in this pose and the traced strokes, stays within the other's ink."""
        drawn = pose.apply(outline.samples.points)
        start, step, owner = outline.segments.start, outline.segments.step, outline.segments.owner
        segments = Segments(pose.apply(start), pose.turned(step), owner)
        solid = area_of([pose.place(part) for part in outline.parts if isinstance(part, Fill)])
        for points, one, other, area in (
            (drawn, outline, ink.segments, ink.area),
            (ink.samples.points, ink, segments, solid),
        ):
            gaps = other.distances(points)
            if not area.is_empty:
                gaps[shapely.contains_xy(area, points.real, points.imag)] = 0
            filled = np.array([isinstance(part, Fill) for part in one.parts])[one.samples.part]
            gaps = np.maximum(gaps - 0.5 * self._pen * filled, 0) / reach  # a fill's edge is half a pen further out
            mean, far = (np.average(values, weights=one.weights) for values in (gaps, gaps > 1))
            if gaps.max() > FURTHEST or mean * reach > usual or far > BLOT_SHARE:
                return False
        return bool(_differing(solid, ink.area) <= FILL_EDGE_REACHES * reach * max(solid.length, ink.area.length))


def _differing(one: shapely.Geometry, other: shapely.Geometry) -> float:
    return one.area + other.area - 2 * one.intersection(other).area


def _penned(
    parts: Sequence[Stroke | Fill], placed: Sequence[Stroke | Fill], ink: _Outline
) -> tuple[Stroke | Fill, ...]:
    """Each stroke with the width of the traced one that it stands for. `placed` are the parts on the sheet."""
    penned = []
    for part, path in zip(parts, map(path_of, placed), strict=True):
        half = len(path) // 2
        middle, step = np.array([(path[half] + path[half - 1]) / 2]), np.array([path[half] - path[half - 1]])
        under = ink.parts[ink.segments.owner[ink.segments.nearest(middle, unit(step), ink.width)[1][0]]]
        width = under.width if isinstance(under, Stroke) else ink.width
        penned.append(plain(replace(part, width=width) if isinstance(part, Stroke) else part))
    return tuple(penned)


def main_width(parts: Sequence[Stroke | Fill]) -> float:
    """The pen that draws most of the strokes."""
    lengths: defaultdict[float, float] = defaultdict(float)
    for part in parts:
        if isinstance(part, Stroke):
            lengths[part.width] += length(part)
    return max(lengths, key=lambda width: lengths[width], default=1.0)


def _signature(ink: _Outline, pose: Pose) -> np.ndarray:
    """The logarithms of the proportions: height and length of strokes, over width."""
    left, top, right, bottom = box_of(pose.inverse().apply(ink.samples.points))
    return np.log(
        (np.array([bottom - top, ink.weights.sum() / pose.scale]) + PADDING_UNITS) / (right - left + PADDING_UNITS)
    )


def _turnings(block: _Block, ink: _Outline, pose: Pose) -> Iterator[Pose]:
    """The block laid over the ink's box along the template's axes, in the four ways. The plainest pose is first."""
    boxes = box_of(block.outline.samples.points), box_of(pose.inverse().apply(ink.samples.points))
    (own, own_size), (wanted, size) = (
        (complex(left + right, top + bottom) / 2, right - left + bottom - top) for left, top, right, bottom in boxes
    )
    centre = complex(pose.apply(np.array([wanted]))[0])
    ways = [Pose(0, sign * pose.turn * size / own_size, mirrored) for mirrored in (False, True) for sign in (1, -1)]
    for way in sorted(ways, key=lambda way: (way.mirrored, (way.angle + 45) % 360)):
        yield replace(way, origin=centre - complex(way.apply(np.array([own]))[0]))


def _squared(pose: Pose, axis: complex | None) -> Pose:
    """Turned to lie along or across the axis, if it nearly does."""
    off = (cmath.phase(pose.turn / axis) + math.pi / 4) % (math.pi / 2) - math.pi / 4 if axis else math.inf
    return replace(pose, turn=pose.turn * cmath.rect(1, -off)) if abs(off) < math.radians(SQUARE_DEGREES) else pose


def plain(part: Part) -> Part:
    """Without what the symbol gives it: layer, colour and confidence."""
    return replace(part, layer="SYMBOLS", colour=None, confidence=1.0)
