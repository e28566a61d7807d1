"""The self-check: draw the result back over the scan, and find ink with no geometry and geometry with no ink."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vectorize.arrays import Floats, Ints, Mask, Points, offsets, owners
from vectorize.coverage import FLATNESS_PX, draw_back
from vectorize.geometry import Box, bounds, explode, flatten, hatch_segments, polygon
from vectorize.ink.bitmap import Bitmap
from vectorize.ink.components import find_components
from vectorize.model import Dimension, Doubt, Entity, Fill, Hatch, Line, ScaleReport, Stroke, TextLine

MARGIN_PENS = 0.25  # plus a pixel: ink this close to a stroke's edge is its raggedness
LEAST_LOST = 1.5  # squared pens of unexplained ink that are worth a look
LEAST_BARE_PENS = 3.0  # length of geometry without ink that is worth a look
MOST_DOUBTS = 500  # of each kind


@dataclass(frozen=True)
class Check:
    entities: tuple[Entity, ...]
    """Each with its confidence lowered by the share of it that has no ink."""
    explained: float
    doubts: tuple[Doubt, ...]


def check_result(
    entities: Sequence[Entity], lines: Sequence[TextLine], scale: ScaleReport | None, ink: Bitmap, pen: float
) -> Check:
    read = [Fill((polygon(line.polygon),)) for line in lines if line.text]  # a text's box has no room for descenders
    solid = [entity for entity in entities if not (isinstance(entity, Fill) and entity.kind == "tint")]
    drawn = draw_back([*solid, *read], ink.width, ink.height, margin=MARGIN_PENS * pen + 1)
    lost = find_components(
        Bitmap(np.bitwise_and(ink.bits, np.invert(drawn.bits, out=drawn.bits), out=drawn.bits), ink.width)
    )
    worst = np.argsort(-lost.areas, kind="stable")[
        : min(np.count_nonzero(lost.areas >= LEAST_LOST * pen * pen + 4), MOST_DOUBTS)
    ]
    ranked = [
        (area / pen, Doubt("lost_ink", tuple(box), f"{area} pixels of ink that nothing explains"))
        for area, box in zip(lost.areas[worst].tolist(), lost.boxes[worst].astype(float).tolist(), strict=True)
    ]
    shares, bare = _bare_stretches(entities, ink, pen)
    ranked += [
        (size, Doubt("no_ink", box, f"{size:.0f} pixels of geometry with no ink under it")) for size, box in bare
    ]
    ranked += [
        (0.0, Doubt("unread_text", bounds(polygon(line.polygon)), "lettering that was not read"))
        for line in lines
        if not line.text
    ][:MOST_DOUBTS]
    for entity in (entities[i] for i in (scale.disagreeing if scale and scale.units_per_pixel else ())):
        if isinstance(entity, Dimension) and scale and scale.units_per_pixel:
            message = f"dimension {entity.text.text} measures {entity.measured * scale.units_per_pixel:.4g}"
            ranked.append((math.inf, Doubt("dimension", bounds(entity.text), message)))
    rated = (
        e if share > 0.995 else replace(e, confidence=e.confidence * share)
        for e, share in zip(entities, shares, strict=True)
    )
    doubts = tuple(doubt for _, doubt in sorted(ranked, key=lambda item: -item[0]))
    return Check(tuple(rated), 1 - int(lost.areas.sum()) / max(ink.count(), 1), doubts)


def _bare_stretches(entities: Sequence[Entity], ink: Bitmap, pen: float) -> tuple[list[float], list[tuple[float, Box]]]:
    """The share of each entity's centreline that lies on ink, and the longest stretches that do not."""
    step = max(pen, 2.0)
    points, stroke, (entity, allowed) = _centrelines(entities, step)
    bare = np.flatnonzero(~_near_ink(ink, points, max(1.5, MARGIN_PENS * pen)))
    breaks = np.flatnonzero((np.diff(bare, prepend=-2) > 1) | (np.diff(stroke[bare], prepend=-1) != 0))
    counts, owner = np.diff(breaks, append=len(bare)), stroke[bare[breaks]]
    counts = counts * (counts * step > allowed[owner])
    missing = np.bincount(entity[owner], counts, len(entities))
    shares = 1 - missing / np.maximum(np.bincount(entity[stroke], minlength=len(entities)), 1)
    stretches = []
    for i in np.argsort(-counts, kind="stable")[
        : min(np.count_nonzero(counts * step >= LEAST_BARE_PENS * step), MOST_DOUBTS)
    ]:
        part = points[bare[breaks[i] : breaks[i] + counts[i]]]
        stretches.append(
            (float(counts[i] * step), (*(part.min(axis=0) - pen).tolist(), *(part.max(axis=0) + pen).tolist()))
        )
    return shares.tolist(), stretches


def _centrelines(entities: Sequence[Entity], step: float) -> tuple[Points, Ints, tuple[Ints, Floats]]:
    """Points about `step` apart, the stroke of each, and for each stroke its entity and the gap that it may have."""
    corners: list[Points | tuple] = []
    facts = []
    for number, entity in enumerate(entities):
        for part in explode(entity):
            if isinstance(part, Stroke):
                corners.append((part.start, part.end) if isinstance(part, Line) else flatten(part, FLATNESS_PX))
                facts.append((number, 1.5 * max(part.pattern[1::2], default=0.0)))
            elif isinstance(part, Hatch):
                pieces = list(hatch_segments(part))
                corners += pieces
                facts += [(number, 0.0)] * len(pieces)
    table = np.array(facts).reshape(-1, 2)
    vertices = np.concatenate([np.empty((0, 2)), *corners])
    stroke = owners(offsets(np.array([len(line) for line in corners], np.int64)))
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(vertices, axis=0).T) * (np.diff(stroke) == 0))])[
        : len(vertices)
    ]
    at = np.arange(step / 2, along.max(initial=0), step)
    after = np.searchsorted(along, at)
    share = ((at - along[after - 1]) / (along[after] - along[after - 1]))[:, None]
    points = vertices[after - 1] + share * (vertices[after] - vertices[after - 1])
    return points, stroke[after], (table[:, 0].astype(np.int64), table[:, 1])


def _near_ink(ink: Bitmap, points: Points, reach: float) -> Mask:
    found = np.zeros(len(points), np.bool_)
    for dx, dy in (
        (0, 0),
        *((x, y) for x in (-1, -0.5, 0, 0.5, 1) for y in (-1, -0.5, 0, 0.5, 1) if 0 < math.hypot(x, y) < 1.2),
    ):
        rest = np.flatnonzero(~found)
        found[rest] = ink.at(*np.floor(points[rest] + (dx * reach, dy * reach)).astype(np.int64).T)
    return found
