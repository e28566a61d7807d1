"""Arrowheads: filled ones, and open ones of two arms. What they stand on and point at is the recogniser's business."""

import math
from collections.abc import Iterator
from typing import Literal, NamedTuple

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, Points
from vectorize.geometry.carriers import Carrier
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import Spots, heading, meeting, midway, pairs_of, point, unit
from vectorize.linework.table import Linework
from vectorize.model import Fill, Point

WEDGE_SHARES = (0.4, 0.76)  # of its enclosing rectangle, that an arrowhead fills
SHAFT_SIZES = 0.7  # of a wedge's length: its shaft is longer than this, and comes as near to its middle
OFF_AXIS_WIDTHS = 0.35  # between a wedge's middle and the line of its shaft
# These four are in half widths of a wedge.
LOPSIDED, SHORTEST, LEAST_TAPER, MOST_BULGE = 0.5, 1.2, 0.25, 0.13
MOST_POINTED = 2.2  # a wedge's length to its true point, over what is left of it
OPENING_DEGREES = (9.0, 124.0)  # between the arms of an open arrowhead
ARM_BEND = 1.06  # an arm's length over its chord, at most
ARM_SLIP = 0.5  # of an arm's length: how far the other may start from it, or reach beyond it
LEAST_SPREAD = 1.5  # the distance between two arms' outer ends, over that between their inner ones
SIDE_SAMPLES = 12  # on each side of an outline
SLICES, SLICE_REACH = (0.2, 0.5, 0.8), 0.06  # of a wedge's length: where its width is taken, and over how much


class Arrowhead(NamedTuple):
    kind: Literal["filled", "open"]
    tip: Point
    base: Point
    """The middle of its back."""
    half_width: float
    members: tuple[int, ...]
    """The paths that draw it."""


class Arms(NamedTuple):
    """Short straight strokes, or halves of them, each from the end at which it may join another."""

    path: Ints
    inner: Spots
    outer: Spots

    def only(self, chosen: Ints | Mask) -> "Arms":
        return Arms._make(column[chosen] for column in self)

    @property
    def lengths(self) -> Floats:
        return np.abs(self.outer - self.inner)


def filled_heads(work: Linework, among: Ints, sizes: tuple[float, float]) -> Iterator[Arrowhead]:
    """`among` some paths, the heads that the stroke fit found, and the solid areas within `sizes` that are heads."""
    for number in among.tolist():
        fill, outline = work.parts[number], pairs_of(work[number])
        if isinstance(fill, Fill) and fill.kind == "arrowhead":
            tip, left, right = fill.rings[0].points[:3]
            yield Arrowhead("filled", tip, midway(left, right), math.dist(left, right) / 2, (number,))
        elif isinstance(fill, Fill) and fill.kind == "region":
            (x, y), sides, _ = cv2.minAreaRect(points := outline.astype(np.float32))
            share, reach = cv2.contourArea(points) / (sides[0] * sides[1] + 1), SHAFT_SIZES * max(sides)
            if not (sizes[0] <= max(sides) <= sizes[1] and WEDGE_SHARES[0] < share < WEDGE_SHARES[1]):
                continue
            near = work.touching(np.array([complex(x, y)]), reach)
            near = near.only(~work.filled[near.path] & (work.lengths[near.path] > reach))
            for shaft, way in zip(work.strokes(near.path), near.way, strict=True):
                carrier = shaft.chord if shaft.straight else Carrier(x, y, *point(way), 0.0)
                axial = abs(carrier.offset(x, y)) < OFF_AXIS_WIDTHS * min(sides)
                if axial and (head := _wedge(carrier, outline, number)):
                    yield head
                    break


def _wedge(carrier: Carrier, outline: Points, number: int) -> Arrowhead | None:
    """The arrowhead that an outline is, if it tapers evenly along a carrier. Its point may be cut off."""
    corners = np.arange(len(outline))
    steps = np.linspace(0, corners[-1], SIDE_SAMPLES * corners[-1] + 1)
    stations, offsets = (
        np.interp(steps, corners, each) for each in (carrier.stations(outline), carrier.offsets(outline))
    )
    half, low, high = float(np.ptp(offsets)) / 2, float(stations.min()), float(stations.max())
    if abs(offsets.max() + offsets.min()) > LOPSIDED * half or high - low < SHORTEST * half:
        return None
    slices = [offsets[np.abs(stations - low - share * (high - low)) < SLICE_REACH * (high - low)] for share in SLICES]
    first, middle, last = (float(np.ptp(part)) / 2 if len(part) else 0.0 for part in slices)
    if abs(first - last) < LEAST_TAPER * half or abs(middle - (first + last) / 2) > MOST_BULGE * half:
        return None
    tip, base = (
        (low + high) / 2 + (SLICES[2] - SLICES[0]) * (high - low) * middle / (first - last),
        low if first > last else high,
    )
    head = Arrowhead("filled", carrier.at(tip), carrier.at(base), half, (number,))
    return head if abs(tip - base) < MOST_POINTED * (high - low) else None


def find_arms(work: Linework, among: Ints, lengths: tuple[float, float], *, halves: bool = False) -> Arms:
    """The arms within `lengths` that some strokes give, both ways. Chained heads form an X, whose arms are `halves`."""
    chords = np.abs(work.ends[among, 1] - work.ends[among, 0])
    among = among[(work.lengths[among] < ARM_BEND * chords) & ~work.filled[among]]
    start, end = work.ends[among].T
    inner = np.concatenate([start, end, *[(start + end) / 2] * 2 * halves])
    arms = Arms(np.tile(among, 2 + 2 * halves), inner, np.concatenate([end, start] * (1 + halves)))
    return arms.only((arms.lengths >= lengths[0]) & (arms.lengths <= lengths[1]))


def pair_arms(arms: Arms, slack: float) -> tuple[Arms, Arms, Floats]:
    """The arms that start near each other, give or take `slack`, and spread; and the degrees between them."""
    first, second = close_pairs(arms.inner, arms.inner, ARM_SLIP * arms.lengths + slack)
    a, b = arms.only(first), arms.only(second)
    kept = (first < second) & (np.abs(a.outer - b.outer) > LEAST_SPREAD * np.abs(a.inner - b.inner))
    a, b = a.only(kept), b.only(kept)
    return a, b, np.abs(np.angle((a.outer - a.inner) / (b.outer - b.inner), deg=True))


def open_heads(a: Arms, b: Arms, opening: Floats, sizes: tuple[float, float]) -> Iterator[tuple[int, Arrowhead]]:
    """The pairs of arms that are heads within `sizes`. They need not meet: near the tip they merge with the shaft."""
    axes = unit(a.outer - a.inner) + unit(b.outer - b.inner)
    level = np.abs(((a.outer - b.outer) * axes.conj()).real) < ARM_SLIP * np.maximum(a.lengths, b.lengths)
    for i in np.flatnonzero(level & (opening > OPENING_DEGREES[0]) & (opening < OPENING_DEGREES[1])).tolist():
        left, right = point(a.outer[i]), point(b.outer[i])
        tip, base = meeting(heading(point(a.inner[i]), left), heading(point(b.inner[i]), right)), midway(left, right)
        if tip and sizes[0] < math.dist(tip, base) < sizes[1]:
            yield i, Arrowhead("open", tip, base, math.dist(left, right) / 2, (int(a.path[i]), int(b.path[i])))
