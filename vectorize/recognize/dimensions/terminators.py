"""Terminators: the arrowheads, ticks and dots that end dimension lines.

The shaft is the stroke that a terminator sits on. The target is the stroke that it points at: an extension line,
an edge or a centre line.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, cast

import cv2
import numpy as np
import shapely

from vectorize.core.arrays import Ints, Points
from vectorize.geometry.boxes import boxes_between
from vectorize.geometry.carriers import Carrier
from vectorize.geometry.entities import Box
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import cross, dot, heading, meeting, pairs_of, point, spots, unit
from vectorize.linework.arrowheads import Arms, Arrowhead, filled_heads, find_arms, open_heads, pair_arms
from vectorize.linework.paths import Contacts
from vectorize.linework.table import StrokePath
from vectorize.model import Fill, Point
from vectorize.recognize.dimensions.drafting import (
    IN_LINE_SINE,
    LEAST_SLACK_PX,
    OVERSHOOT_HEIGHTS,
    SPECK_HEIGHTS,
    SQUARE_SINE,
    Crossing,
    Drafting,
)
from vectorize.recognize.dimensions.labels import CLEARANCE_HEIGHTS, Label

ARM_HEIGHTS = (0.18, 2.5)  # the length of half a tick, or of one side of an open arrowhead
WIDEST_DEGREES = 100.0  # between the two sides; wider heads are for flow charts, and abound in hachures
TICK_DEGREES = 150.0  # between the two halves, at least
LEAST_WEDGE_HEIGHTS, LEAST_HEAD_HEIGHTS = 0.4, 0.25
LINE_ARMS = 2.2  # the line that an arm starts on is longer than this
ARM_REACH = 0.15  # of its length, on top of the slack: how far from that line an arm may start
ROUND_SHARE = 0.6  # of its enclosing circle, that a dot fills
TICK_SINES = (0.42, 0.91)  # a tick slants by 25° to 65°
DOT_HEIGHTS = (0.12, 1.1)  # diameter
SNAP_LENGTHS = (0.55, 0.45)  # of an arrowhead: how far behind and before its apparent tip the target may lie
TIERS_HEIGHTS = 14.0  # from a dimension line to the outermost one that shares its extension line
TARGET_COSTS = (2.0, 0.7)  # in head lengths off the tip: of slanting, and of being shorter than the head
SHAFT_WIDTHS = 0.45  # of half its width: between the middle of an arrowhead's base and its shaft
SAME_COSINE = 0.95  # between two findings of one terminator

# Where to look.
VALUE_HEIGHTS = 5.0  # round a value, for the arrowheads of a short dimension that it stands beside
WHOLE_SHARE = 0.1  # where more of the strokes pass a label, narrowing the search costs more than it saves
LINE_HEIGHTS = 0.5  # round a line that may be a dimension's or a leader's
SHORTEST_HEIGHTS = 0.7  # of such a line

Kind = Literal["filled", "open", "tick", "dot", "bare"]


@dataclass(frozen=True, eq=False)
class Terminator:
    kind: Kind
    """'bare' is the end of a dimension line at which no mark was made out."""
    axis: Carrier
    """Straight, from the tip, the way that it points."""
    length: float
    half_width: float
    members: tuple[int, ...] = ()
    shaft: StrokePath | None = None
    target: Crossing | None = None

    @property
    def tip(self) -> Point:
        return self.axis.x, self.axis.y

    @property
    def direction(self) -> Point:
        return self.axis.tx, self.axis.ty

    @property
    def is_arrow(self) -> bool:
        return self.kind in ("filled", "open")


def find_terminators(sheet: Drafting, labels: list[Label]) -> list[Terminator]:
    """Near the lines that pass the labels. Ticks and dots count only on those lines."""
    leads, among = _focus(sheet, labels)
    among = among[~sheet.crowded[among]]
    arms = find_arms(sheet, among, (ARM_HEIGHTS[0] * sheet.height, ARM_HEIGHTS[1] * sheet.height), halves=True)
    near = sheet.touching(arms.inner, sheet.slack + ARM_REACH * arms.lengths)
    on_line = ~sheet.filled[near.path] & (sheet.lengths[near.path] > LINE_ARMS * arms.lengths[near.asked])
    a, b, opening = pair_arms(arms.only(np.unique(near.asked[on_line])), sheet.slack)
    heads = open_heads(a, b, opening, (sheet.slack, ARM_HEIGHTS[1] * sheet.height))
    heads = ((i, head) for i, head in heads if opening[i] < WIDEST_DEGREES)
    opened = _seated(sheet, [head for i, head in heads if _stands_clear(sheet, head, a.outer[i], b.outer[i])])
    marks = among[sheet.filled[among]]
    wedges = filled_heads(sheet, marks, (LEAST_WEDGE_HEIGHTS * sheet.height, math.inf))
    filled = _seated(sheet, [head for head in wedges if math.dist(head.tip, head.base) > sheet.slack])
    opened, filled = (
        [end for end in ends if end.length > LEAST_HEAD_HEIGHTS * sheet.height] for ends in (opened, filled)
    )
    filled.sort(key=lambda head: -head.half_width)
    # The point of an arrowhead may be found again as a small filled one.
    arrows = _distinct([*(head for head in opened if head.shaft and head.shaft.length > head.length), *filled])
    ticks = _distinct([*_ticks(sheet, a.only(opening > TICK_DEGREES), b.only(opening > TICK_DEGREES))], either_way=True)
    wanted = set(leads.tolist())
    return [*arrows, *(end for end in (*ticks, *_dots(sheet, marks)) if end.shaft and end.shaft.number in wanted)]


def _focus(sheet: Drafting, labels: list[Label]) -> tuple[Ints, Ints]:
    """The lines that pass a label or go on from the ends of those, and all paths that lie near them or a value.

    A dimension's line passes its label, so most of a crowded sheet can be left aside.
    """
    clearance, values = CLEARANCE_HEIGHTS * sheet.height, [label.box for label in labels if label.value]
    lines = _lines_near(sheet, [label.box for label in labels if label.may_be_size], clearance)
    if len(lines) > WHOLE_SHARE * (len(sheet.parts) - sheet.filled.sum()):
        return (everything := np.array([*sheet.parts])), everything
    # A note matters only to a line that ends by it, and then only that line's ends do.
    notes = [label.box for label in labels if not label.value]
    passing = _lines_near(sheet, notes, clearance)
    ending = BoxIndex(notes).pairs(boxes_between(*[sheet.ends[passing].ravel()] * 2), 2 * clearance)[0]
    lines, pointers = _with_bends(sheet, lines), _with_bends(sheet, passing[ending // 2])
    tips = sheet.ends[pointers].ravel()
    boxes = np.vstack([sheet.boxes[lines], boxes_between(tips, tips), np.reshape(values, (-1, 4))])
    margins = np.repeat([LINE_HEIGHTS, VALUE_HEIGHTS], [len(boxes) - len(values), len(values)]) * sheet.height
    return np.union1d(lines, pointers), np.union1d(sheet.near(boxes, margins)[1], sheet.marks_near(boxes, margins))


def _lines_near(sheet: Drafting, boxes: list[Box], margin: float) -> Ints:
    found = np.unique(sheet.near(boxes, margin)[1])
    return found[~sheet.filled[found] & (sheet.lengths[found] > SHORTEST_HEIGHTS * sheet.height)]


def _with_bends(sheet: Drafting, lines: Ints) -> Ints:
    long = np.flatnonzero(~sheet.filled & (sheet.lengths > sheet.height))
    return np.union1d(
        lines, long[close_pairs(sheet.ends[lines].ravel(), sheet.ends[long].ravel(), sheet.slack)[1] // 2]
    )


def is_extended(sheet: Drafting, target: Crossing | None) -> bool:
    """Whether a target stops in the open just past this dimension line or a parallel one, like an extension line."""
    if not target or not target.path.straight or target.sine < SQUARE_SINE:
        return False
    path, overshoot = target.path, OVERSHOOT_HEIGHTS * sheet.height
    for end, other in path.ends, path.ends[::-1]:
        past, rest = math.dist(end, target.point), math.dist(other, target.point)
        if sheet.slack / 2 < past < TIERS_HEIGHTS * sheet.height and sheet.is_free(path, end):
            if past <= overshoot and rest > max(1.3 * past, sheet.height):  # a diode's bar is as long on both sides
                return True
            if past > overshoot and 2 * path.number + (end != path.ends[0]) in sheet.tiered:
                return True
    return False


def bare_end(crossing: Crossing, direction: Point, length: float, shaft: StrokePath | None = None) -> Terminator:
    return Terminator("bare", Carrier(*crossing.point, *direction, 0.0), length, length / 4, (), shaft, crossing)


def _stands_clear(sheet: Drafting, head: Arrowhead, *barbs: complex) -> bool:
    """Whether an open arrowhead has a free barb, or is closed by one stroke along its back."""
    if any(map(sheet.is_free, map(sheet.stroke, head.members), map(point, barbs))):
        return True
    near = sheet.touching(np.array([complex(*head.base), *barbs]), sheet.slack).path
    return bool((np.unique(near[~sheet.filled[near]], return_counts=True)[1] == 3).any())


def _seated(sheet: Drafting, heads: list[Arrowhead]) -> list[Terminator]:
    """Each with its shaft, which runs in at the middle of its base, and its target, and its tip where the two meet."""
    tips, bases = spots([head.tip for head in heads]), spots([head.base for head in heads])
    reach = np.maximum(SHAFT_WIDTHS * np.array([head.half_width for head in heads]), LEAST_SLACK_PX)
    near, ends = sheet.touching(bases, reach), []
    shafts = _grouped(sheet, near.only(np.abs((near.way * unit(tips - bases)[near.asked].conj()).imag) < IN_LINE_SINE))
    for i, head in enumerate(heads):
        shaft = max((p for p in shafts[i] if p.number not in head.members), key=lambda p: p.length, default=None)
        axis, length = Carrier(*head.tip, *heading(head.base, head.tip)[2:]), math.dist(head.base, head.tip)
        if shaft and shaft.straight and shaft.length > 1.5 * length:
            line, sign = shaft.chord, math.copysign(1, dot(shaft.chord[2:4], axis[2:4]))
            axis = Carrier(*line.at(line.station(*head.tip)), sign * line.tx, sign * line.ty, 0.0)
        ends.append(Terminator(head.kind, axis, length, head.half_width, head.members, shaft))
    found = sheet.crossings_of([(e.axis, -SNAP_LENGTHS[0] * e.length, SNAP_LENGTHS[1] * e.length) for e in ends])
    return [_on_target(sheet, end, near_tip) for end, near_tip in zip(ends, found, strict=True)]


def _on_target(sheet: Drafting, head: Terminator, near_tip: list[Crossing]) -> Terminator:
    shortest = min(2.5 * head.half_width, SPECK_HEIGHTS * sheet.height)
    others = [c for c in near_tip if c.path is not head.shaft and c.path.number not in head.members]

    def cost(c: Crossing) -> float:
        stops = any(math.dist(end, c.point) < sheet.slack for end in (head.shaft.ends if head.shaft else ()))
        return abs(c.station) / head.length + dot(TARGET_COSTS, (1 - c.sine, c.path.length < head.length)) - 0.3 * stops

    target = min((c for c in others if c.path.length > shortest), key=cost, default=None)
    if not target:
        return head
    return replace(
        head, axis=Carrier(*target.point, *head.axis[2:]), length=head.length + target.station, target=target
    )


def _distinct(ends: list[Terminator], *, either_way: bool = False) -> list[Terminator]:
    tips, ways = spots([end.tip for end in ends]), spots([end.direction for end in ends])
    first, second = close_pairs(tips, tips, np.array([0.4 * end.length for end in ends]))
    cosines = (ways[first] / ways[second]).real
    repeated = set(second[(first < second) & ((np.abs(cosines) if either_way else cosines) > SAME_COSINE)].tolist())
    return [end for i, end in enumerate(ends) if i not in repeated]


def _ticks(sheet: Drafting, a: Arms, b: Arms) -> Iterator[Terminator]:
    middles, spans = (a.outer + b.outer) / 2, b.outer - a.outer
    near = sheet.touching(middles, 0.2 * np.abs(spans) + 1)
    sines = np.abs((near.way * unit(spans[near.asked]).conj()).imag)
    short = np.abs(spans[near.asked]) < ARM_HEIGHTS[1] * sheet.height
    for i, paths in _grouped(sheet, near.only((sines > TICK_SINES[0]) & (sines < TICK_SINES[1]) & short)).items():
        members = int(a.path[i]), int(b.path[i])
        if len(paths) > 1 and all(map(sheet.is_free, map(sheet.stroke, members), map(point, (a.outer[i], b.outer[i])))):
            yield from _on_crossing("tick", point(middles[i]), float(abs(spans[i])) / 2, members, paths)


def _dots(sheet: Drafting, marks: Ints) -> Iterator[Terminator]:
    dots = []
    for number in marks.tolist():
        fill, outline = cast(Fill, sheet.parts[number]), pairs_of(sheet[number])
        points = outline.astype(np.float32)
        centre, radius = cv2.minEnclosingCircle(points)
        is_round = fill.kind == "dot" or cv2.contourArea(points) > ROUND_SHARE * math.pi * radius**2
        if is_round and DOT_HEIGHTS[0] <= 2 * radius / sheet.height <= DOT_HEIGHTS[1]:
            dots.append((number, (centre[0], centre[1]), radius))
        elif fill.kind == "region":
            dots += [(number, *bead) for bead in _beads(sheet, outline)]
    near = sheet.touching(spots([d[1] for d in dots]), 1.2 * np.array([d[2] for d in dots]) + sheet.slack)
    for i, paths in _grouped(sheet, near).items():
        number, centre, radius = dots[i]
        yield from _on_crossing("dot", centre, radius, (number,), paths)
        line = next(iter(paths))
        end, far = sorted(line.ends, key=lambda end: math.dist(end, centre))
        if len(paths) == 1 and line.straight and math.dist(end, centre) < radius + sheet.slack:  # a leader's
            yield Terminator("dot", Carrier(*centre, *heading(far, centre)[2:]), radius, radius, (number,), line)


def _beads(sheet: Drafting, outline: Points) -> list[tuple[Point, float]]:
    """The centres and radii of near dots that were traced as one area with the line between them."""
    short, long = sorted(cv2.minAreaRect(outline.astype(np.float32))[1])
    if long < 2 * short or short < DOT_HEIGHTS[0] * sheet.height or len(outline) < 8:
        return []
    cores = shapely.get_parts(shapely.Polygon(outline).buffer(-short / 4))
    beads = [((core.centroid.x, core.centroid.y), short / 2) for core in cores if core.area > 0.08 * short**2]
    return beads if len(beads) > 1 else []


def _grouped(sheet: Drafting, near: Contacts) -> dict[int, dict[StrokePath, Point]]:
    """For each point, the strokes that pass it, with their directions."""
    groups: dict[int, dict[StrokePath, Point]] = defaultdict(dict)
    for i, number, _, _, way in zip(*near.only(~sheet.filled[near.path]), strict=True):
        groups[int(i)][sheet.stroke(int(number))] = point(way)
    return groups


def _on_crossing(
    kind: Kind, centre: Point, radius: float, members: tuple[int, ...], paths: dict[StrokePath, Point]
) -> Iterator[Terminator]:
    """A mark where two strokes cross squarely may end either of them."""
    first = max(paths, key=lambda path: path.length)
    square = [path for path, way in paths.items() if abs(cross(way, paths[first])) > SQUARE_SINE]
    if not square:
        return
    second = max(square, key=lambda path: path.length)
    carriers = {t: t.chord if t.straight else Carrier(*centre, *paths[t], 0.0) for t in (first, second)}
    tip = meeting(*carriers.values()) or centre
    for shaft, other in (first, second), (second, first):
        target = Crossing(other, 0.0, tip, abs(cross(paths[first], paths[second])))
        yield Terminator(kind, Carrier(*tip, *carriers[shaft][2:]), radius, radius, members, shaft, target)
