"""How much of each entity's centreline has ink under it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points, owners
from vectorize.core.compiled import kernel
from vectorize.geometry.entities import Box, explode, hatch_segments
from vectorize.geometry.flat_paths import flatten_all
from vectorize.model import Entity, Hatch, Stroke
from vectorize.raster.bitmap import Bitmap, is_ink
from vectorize.raster.coverage import FLATNESS_PX

REACH_PENS = 0.25
LEAST_BARE_PENS = 3.0  # a shorter lapse is wear
MOST_STRETCHES = 500
PLAY_SHARES = (0.4, 0.7, 1.0)  # at which the ink of a hatch by hand is sought
_AROUND = np.array([(x, y) for x in (0, -0.5, 0.5, -1, 1) for y in (0, -0.5, 0.5, -1, 1) if math.hypot(x, y) < 1.2])


@dataclass(frozen=True)
class Support:
    shares: list[float]
    """For each entity. The gaps of a broken line count as inked."""
    bare: list[tuple[float, Box]]
    """The length and place of the longest stretches with no ink."""


def measure_support(entities: Sequence[Entity], ink: Bitmap, pen: float) -> Support:
    step = max(pen, 3.0)
    points, stroke, (entity, allowed) = _centrelines(entities, step)
    bare = off_ink(ink, points, max(1.5, REACH_PENS * pen))
    plays = np.array([each.play if isinstance(each, Hatch) else 0.0 for each in entities])[entity]
    for share in PLAY_SHARES:
        bare = bare[off_ink(ink, points[bare], share * plays[stroke[bare], None])]
    breaks = np.flatnonzero((np.diff(bare, prepend=-2) > 1) | (np.diff(stroke[bare], prepend=-1) != 0))
    counts, owner = np.diff(breaks, append=len(bare)), stroke[bare[breaks]]
    counts = counts * (counts * step > allowed[owner])
    missing = np.bincount(entity[owner], counts, len(entities))
    shares = 1 - missing / np.maximum(np.bincount(entity[stroke], minlength=len(entities)), 1)
    stretches = []
    for i in np.argsort(-counts, kind="stable")[
        : min(np.count_nonzero(counts * step >= LEAST_BARE_PENS * step), MOST_STRETCHES)
    ]:
        part = points[bare[breaks[i] : breaks[i] + counts[i]]]
        stretches.append(
            (float(counts[i] * step), (*(part.min(axis=0) - pen).tolist(), *(part.max(axis=0) + pen).tolist()))
        )
    return Support(shares.tolist(), stretches)


def _centrelines(entities: Sequence[Entity], step: float) -> tuple[Points, Ints, tuple[Ints, Floats]]:
    """Points about `step` apart, the stroke of each, and for each stroke its entity and the gap that it may have."""
    parts = [(number, part) for number, entity in enumerate(entities) for part in explode(entity)]
    strokes = [(number, part) for number, part in parts if isinstance(part, Stroke)]
    hatches = [(number, hatch_segments(part)) for number, part in parts if isinstance(part, Hatch)]
    facts = [(number, 1.5 * max(part.pattern[1::2]) if len(part.pattern) > 1 else 0.0) for number, part in strokes]
    table = np.concatenate([np.reshape(facts, (-1, 2)), *(np.tile((n, 0.0), (len(each), 1)) for n, each in hatches)])
    vertices, starts = flatten_all([part for _, part in strokes], FLATNESS_PX)
    vertices = np.concatenate([vertices, *(pieces.reshape(-1, 2) for _, pieces in hatches)])
    stroke = owners(np.concatenate([starts, np.arange(starts[-1] + 2, len(vertices) + 1, 2)]))
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(vertices, axis=0).T) * (np.diff(stroke) == 0))])[
        : len(vertices)
    ]
    at = np.arange(step / 2, along.max(initial=0), step)
    after = np.searchsorted(along, at)
    share = ((at - along[after - 1]) / (along[after] - along[after - 1]))[:, None]
    points = vertices[after - 1] + share * (vertices[after] - vertices[after - 1])
    return points, stroke[after], (table[:, 0].astype(np.int64), table[:, 1])


def off_ink(ink: Bitmap, points: Points, reach: float | Floats) -> Ints:
    """The numbers of the points that have no ink within reach, which may be a column with a row for each."""
    off = np.empty(len(points), np.bool_)
    reaches = np.array(np.broadcast_to(reach, (len(points), 1))[:, 0], np.float64)
    _find_off_ink(ink.bits, np.array(points, np.float64, order="C"), reaches, _AROUND, off)
    return np.flatnonzero(off)


@kernel
def _find_off_ink(bits: Bytes, points: Points, reaches: Floats, around: Points, off: Mask) -> None:
    for i in range(len(points)):
        off[i] = True
        for k in range(len(around)):
            if is_ink(bits, points[i, 0] + reaches[i] * around[k, 0], points[i, 1] + reaches[i] * around[k, 1]):
                off[i] = False
                break
