"""What the rest of the sheet says about the built-in symbols. The user's own are taken at their word."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from vectorize.linework.table import Linework
from vectorize.model import Entity, Line, Spline
from vectorize.recognize.symbols.designators import is_designator
from vectorize.recognize.symbols.verify import Match

MANY_CURVES = 200
FREEHAND_RATIO = 1.5  # of free curves to straight lines, by length
PARTS_PER_SYMBOL = 40  # among more strokes than this, a plain figure may well turn up by chance
ENOUGH = 4  # symbols of one discipline that no small sheet has by chance
PARTS_PER_CHANCE = 1000  # a larger sheet needs one for so many strokes
DISTINCT_PENS = 8.0  # in its unit: a smaller symbol is plain whatever its figure
SAME_SIZE = 0.15
DISCIPLINES = {"valve": "piping", "pump": "piping", "door": "building"}  # all others are electrical


def is_freehand(entities: Sequence[Entity]) -> bool:
    """Whether the sheet is mostly free curves, as contours and pictures are, and so no diagram or plan."""
    curves = [entity.controls for entity in entities if isinstance(entity, Spline)]
    if len(curves) < MANY_CURVES:
        return False
    curved = sum(sum(map(math.dist, controls, controls[1:])) for controls in curves)
    return curved > FREEHAND_RATIO * sum(math.dist(e.start, e.end) for e in entities if isinstance(e, Line))


def clear_or_repeated(matches: Sequence[Match]) -> list[Match]:
    """A crowded match counts only if the sheet has clear ones of the same symbol at the same size."""
    sizes = defaultdict(list)
    for match in matches:
        if not match.crowded:
            sizes[match.template].append(match.pose.scale)
    return [
        match
        for match in matches
        if not match.crowded
        or (abs(np.array(sizes[match.template]) / match.pose.scale - 1) < SAME_SIZE).sum() >= ENOUGH
    ]


def plausible(matches: Sequence[Match], labels: Sequence[str], work: Linework) -> list[Match]:
    """Without the plain figures that have neither a designator nor the company of other symbols of their discipline."""
    disciplines = [
        "own" if match.template.source else DISCIPLINES.get(match.template.name, "electrical") for match in matches
    ]
    named = [
        is_designator(label, match.template.name) and len(label) > 1
        for match, label in zip(matches, labels, strict=True)
    ]
    evidence: defaultdict[str, float] = defaultdict(float)
    for match, discipline, has_name in zip(matches, disciplines, named, strict=True):
        evidence[discipline] += match.template.evidence + has_name + _is_distinctive(match, work.pen)
    needed = max(min(len(work.parts) / PARTS_PER_SYMBOL, ENOUGH), len(work.parts) / PARTS_PER_CHANCE)
    return [
        match
        for match, discipline, has_name in zip(matches, disciplines, named, strict=True)
        if match.template.source or has_name or _is_distinctive(match, work.pen) or evidence[discipline] >= needed
    ]


def _is_distinctive(match: Match, pen: float) -> bool:
    return not match.template.plain and match.pose.scale >= DISTINCT_PENS * pen
