"""Dimensions as old books and hands draw them: a dashed or broken line with its value set into it, and small barbs.

Their dashes, barbs and figures are all of one size, so neither the text stage nor the tracer can tell them apart. They
are found in the ink instead, along the sheet's axes: two heads that point apart, with one clump of lettering between.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from statistics import median
from typing import NamedTuple

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Mask, spread
from vectorize.core.groups import cheapest, connect
from vectorize.geometry.index import BoxIndex, close_pairs
from vectorize.geometry.plane import Spots, heading, pairs_of, point, spots, unit
from vectorize.model import Text
from vectorize.recognize.dimensions.drafting import SQUARE_SINE, Drafting
from vectorize.recognize.dimensions.end_marks import ink_run, on_ink
from vectorize.recognize.dimensions.labels import Label
from vectorize.recognize.dimensions.pairings import Pairing
from vectorize.recognize.dimensions.spans import Span
from vectorize.recognize.dimensions.terminators import Terminator

# Heads.
GRID_HEIGHTS, MOST_PLACES = 0.04, 500_000  # between the places that are tried for a tip, and how many at once
CELL_HEIGHTS = 0.1  # nearer tips are one
BARB_DEGREES = (22.0, 32.0, 42.0)
BARB_STEP_HEIGHTS = 0.05
BARB_HEIGHTS = np.arange(5, 21) * BARB_STEP_HEIGHTS  # the stations at which a barb is probed
LEAST_BARB_HEIGHTS, LEAST_BARB_PENS = 0.27, 1.0  # along it, and from its line
BLANK_SHARE = 0.6  # of the places behind and beside the barbs
FLANK_HEIGHTS = (
    np.linspace(-0.8, -0.15, 8)[:, None] + np.outer((1j, -1j), np.linspace(0.42, 0.8, 5))[:, None]
).reshape(2, -1)
FLANK_WEIGHTS = (0.75, 0.25)  # of the blanker side and of the other, which the next dimension may share
FLANK_SHARE = 0.26  # of those places beside a head that have ink; hatching and lettering have more
TARGET_HEIGHTS = (np.arange(-5, 8) / 20, np.arange(-12, 13) / 15)  # from the tip, along its line and across it
TARGET_SHARE, CLEAR_TARGET_SHARE = 0.4, 0.6
SOLID_SHARE = 0.5  # of those stations: a thicker target is a filled area, in which any head fits
# Lines.
LENGTH_HEIGHTS = (1.5, 30.0)
SHORT_HEIGHTS = 3.0
DRIFT_HEIGHTS, DRIFT_SHARE = 0.15, 0.02  # sideways from one head to the other
MOST_PARTNERS = 5
SIZE_RATIO = 1.8  # of a head to the usual one, at most
ROW_HEIGHTS = np.arange(-11, 12) / 20
ON_HEIGHTS, OFF_HEIGHTS = 0.08, 0.2  # from the line: its own ink is nearer, and lettering is further
CROSSING_SHARE, BESIDE_SHARE = 0.85, 0.6  # of a column that another line crosses, and of a row that one runs along
LONG_HEIGHTS = 3.0  # such a stroke is no part of a figure
GAP_HEIGHTS = 1.1  # between dashes
VALUE_HEIGHTS, LETTER_GAP_HEIGHTS = (0.55, 4.5), 0.55
CLUTTER_SHARE = 0.25  # of the rest of the line that has ink beside it
BROKEN_SHARE = 0.92  # of the line, at most, is drawn
OFF_CENTRE_SHARE = 0.3  # of the line, from its middle to that of the lettering
FEWEST_CLEAR, CLEAR_SHARE = 3, 0.08  # of the strings that are sampled
MOST_SAMPLED, SAMPLED_HEIGHTS = 60, (8.0, 0.5)  # and how far from each, along a line through it and across
LETTERED_SHARE = 0.4  # of the lines in which a string was found; with fewer, the others are chance
LOPSIDED_SHARE = 0.2  # of the lettering lies on either side of its line
DRIFT_FLAWS, IN_LETTERING_FLAWS = 0.2, 0.3  # of the most drift, and of a head that may be part of a figure
SHARED_FLAWS = 0.35  # of an end that only its neighbour marks
INSIDE_HEIGHTS = 0.3  # from the edge of a value, for a head to lie in it
MOST_FLAWS, CLEAR_FLAWS = 0.9, 0.4  # of a dimension, and of one that shows that the sheet has such
READ_SHARE = 0.7  # of the lettering, that a string must cover to be all of the value
Two = tuple[complex, complex]


class Heads(NamedTuple):
    way: complex
    tips: Spots
    barbs: Spots
    """Length and half width."""
    flaws: Floats
    """From 0 for a clear head on a clear target."""


class BrokenLine(NamedTuple):
    flaws: float
    tips: Two
    barbs: Two
    place: Label
    """Of its lettering."""
    drawn: float
    """The share of it that has ink."""

    def is_short(self, sheet: Drafting) -> bool:
        """Whether its lettering may fill it, and leave no gap."""
        return abs(self.tips[1] - self.tips[0]) < SHORT_HEIGHTS * sheet.height


def find_broken_lines(sheet: Drafting, labels: Sequence[Label]) -> list[Pairing]:
    """None unless several are clear. Their costs are their flaws. They may share heads, but not lettering."""
    labels = sorted(labels, key=lambda label: not label.value)
    sizes = [label for label in labels if label.may_be_size]
    values, strings = (BoxIndex([each.box for each in some]) for some in ([e for e in sizes if e.value], sizes))

    def search(places: Iterable[Spots]) -> tuple[list[Heads], list[BrokenLine]]:
        heads = [_doubted(sheet, each, values) for each in _find_heads(sheet, places)]
        return heads, _apart([line for line in _lines(sheet, heads, CLEAR_FLAWS) if line.drawn < BROKEN_SHARE])

    def lettered(lines: list[BrokenLine]) -> list[BrokenLine]:
        found = strings.pairs([2 * line.place.middle for line in lines], INSIDE_HEIGHTS * sheet.height)[0]
        return [lines[i] for i in np.unique(found)]

    # Any shape turns up somewhere on a crowded sheet, so first see whether its strings stand in such lines.
    sample = sizes[:MOST_SAMPLED]
    if len(lettered(search([_in_line_with(sheet, sample)])[1])) < max(FEWEST_CLEAR, CLEAR_SHARE * len(sample)):
        return []
    heads, clear = search(_places(sheet))
    lines = _lines(sheet, [_with_shared(each, clear) for each in heads], MOST_FLAWS)
    lines = _apart([line for line in lines if line.drawn < BROKEN_SHARE or line.is_short(sheet)])
    if len(named := lettered(lines)) < LETTERED_SHARE * len(lines):
        lines = named
    usual = median([barb.real for line in lines for barb in line.barbs] or [0])
    lines = [line for line in lines if max(barb.real for barb in line.barbs) < SIZE_RATIO * usual]
    near = defaultdict(list)
    for i, k in zip(*BoxIndex([label.box for label in labels]).pairs([line.place.box for line in lines]), strict=True):
        near[i].append(labels[k])
    return [_pairing(sheet, line, near[i]) for i, line in enumerate(lines) if not any(map(_is_word, near[i]))]


def _doubted(sheet: Drafting, heads: Heads, values: BoxIndex) -> Heads:
    """With more flaws for those that lie within a value."""
    tips, flaws = np.tile(pairs_of(heads.tips), 2), heads.flaws.copy()
    head, value = values.pairs(tips)
    inside = ((tips[head] - values.boxes[value]) * (1, 1, -1, -1)).min(axis=1) > INSIDE_HEIGHTS * sheet.height
    flaws[head[inside]] += IN_LETTERING_FLAWS
    return heads._replace(flaws=flaws)


def _with_shared(heads: Heads, clear: list[BrokenLine]) -> Heads:
    """In a chain two heads run into one blot, so the end of a clear line may be that of the next as well."""
    tips, barbs = np.array([(line.tips, line.barbs) for line in clear], complex).reshape(-1, 2, 2).transpose(1, 0, 2)
    shared = (unit(tips[:, ::-1] - tips) / heads.way).real > SQUARE_SINE
    flaws = np.append(heads.flaws, np.full(shared.sum(), SHARED_FLAWS))
    return Heads(heads.way, np.append(heads.tips, tips[shared]), np.append(heads.barbs, barbs[shared]), flaws)


def _lines(sheet: Drafting, heads: list[Heads], most_flaws: float) -> list[BrokenLine]:
    pairs = (pair for back, on in (heads[:2], heads[2:]) for pair in _facing(sheet, back, on))
    lines = (_line_between(sheet, flaws, tips, barbs) for flaws, tips, barbs in pairs if flaws < most_flaws)
    return [line for line in lines if line and line.flaws < most_flaws]


def _is_word(label: Label) -> bool:
    return label.is_read and label.is_note and not label.value


def _apart(lines: list[BrokenLine]) -> list[BrokenLine]:
    """Without those that take a better one's lettering for their own, or for a head."""
    index, kept = BoxIndex([line.place.box for line in lines]), np.ones(len(lines), np.bool_)
    points = np.array([(complex(*line.place.middle), *line.tips) for line in lines], complex)
    place, other = index.pairs(np.tile(pairs_of(points.ravel()), 2))
    own, flaws = place // 3, np.array([line.flaws for line in lines])
    flaws[own[(place % 3 > 0) & (own != other)]] += IN_LETTERING_FLAWS
    order = np.argsort(flaws[own], kind="stable")
    for i, j in zip(own[order].tolist(), other[order].tolist(), strict=True):
        kept[i] &= not (kept[j] and (flaws[j], j) < (flaws[i], i))
    return list(compress(lines, kept & (flaws < MOST_FLAWS)))


def _pairing(sheet: Drafting, line: BrokenLine, near: list[Label]) -> Pairing:
    start, end = line.tips
    ends = _terminator(sheet, start, end, line.barbs[0]), _terminator(sheet, end, start, line.barbs[1])
    span = Span(sheet, *ends, heading(point(start), point(end)), abs(end - start))
    return Pairing("length", span, _whole_label(line.place, near), span.length, line.flaws, doubtful=True)


def _places(sheet: Drafting) -> Iterator[Spots]:
    """The ink at the points of a grid, some at a time."""
    step, runs = math.ceil(GRID_HEIGHTS * sheet.height), sheet.ink.runs().astype(np.int64)
    y, first, last = runs[runs[:, 0] % step == 0].T
    first = -(-first // step)
    counts = -(-last // step) - first
    for each in np.array_split(np.arange(len(y)), counts.sum() // MOST_PLACES + 1):
        yield step * spread(first[each], counts[each]) + 1j * y[each].repeat(counts[each]) + (0.5 + 0.5j)


def _in_line_with(sheet: Drafting, labels: Sequence[Label]) -> Spots:
    """Those of the places that lie beside or above a label."""
    step = math.ceil(GRID_HEIGHTS * sheet.height)
    along, across = (np.arange(-(n := round(each * sheet.height / step)), n + 1) for each in SAMPLED_HEIGHTS)
    strips = np.outer((1, 1j), along[:, None] + 1j * across).ravel() * cmath.rect(1, sheet.axis)
    places = np.round(spots([label.middle for label in labels])[:, None] / step + strips).ravel() * step + (0.5 + 0.5j)
    return np.unique(places[on_ink(sheet.ink, places)])


def _find_heads(sheet: Drafting, places: Iterable[Spots]) -> list[Heads]:
    """Those that point left, right, down and up."""
    ways = [cmath.rect(sign, sheet.axis - turn) for turn in (0, math.pi / 2) for sign in (-1, 1)]
    parts = [[_barbed(sheet, some, way) for way in ways] for some in places]
    found = [np.concatenate([part[k] for part in parts], axis=1) for k in range(len(ways))]
    return [_best_heads(sheet, each[0], each[1], each[2], way) for each, way in zip(found, ways, strict=True)]


def _barbed(sheet: Drafting, tips: Spots, way: complex) -> Spots:
    """Rows of the tips that have a shaft and two barbs which end in the open, their barbs, and the blank shares."""
    ink, pen, height = sheet.ink, sheet.pen, sheet.height
    for back in np.array([1.4, 0.5, 1]) * LEAST_BARB_HEIGHTS * height:
        tips = tips[on_ink(ink, tips - back * way)]
    found = []
    for turn in np.exp(1j * np.radians(BARB_DEGREES)):
        least, own = max(LEAST_BARB_HEIGHTS * height, LEAST_BARB_PENS * pen / turn.imag), tips
        rays = -way * np.array([turn, turn.conj()])
        for ray in np.outer((least, 0.7 * least, 0.4 * least), rays).ravel():
            own = own[on_ink(ink, own + ray)]
        counts = ink_run(
            ink, own[:, None] + rays * BARB_HEIGHTS[0] * height, rays * BARB_STEP_HEIGHTS * height, len(BARB_HEIGHTS)
        )
        ended = (counts.max(axis=1) < len(BARB_HEIGHTS)) & (counts.min(axis=1) > 0)
        own, reach = own[ended], BARB_HEIGHTS[counts[ended] - 1] * height * turn
        behind = reach.real[..., None] + pen * np.array([1.2 + 1.2j, 2 + 1.2j, 1.2 + 2j, 2 + 2j])
        beside = reach[..., None] + pen * np.array([1.5j, 1 + 1j, 1.2j - 1.2])
        probes = np.concatenate([behind, beside], axis=2)
        probes[:, 1] = probes[:, 1].conj()
        blank = 1 - on_ink(ink, own[:, None, None] - way * probes).mean(axis=(1, 2))
        found.append(np.array([own, reach.min(axis=1), blank])[:, blank >= BLANK_SHARE])
    return np.concatenate(found, axis=1)


def _best_heads(sheet: Drafting, tips: Spots, barbs: Spots, blank: Spots, way: complex) -> Heads:
    """One for each clump of tips, moved onto the line that it points at."""
    cells = np.unique(np.round(tips / (CELL_HEIGHTS * sheet.height)), return_inverse=True)[1]
    best = cheapest(cells, -blank.real - barbs.imag / sheet.height)
    tips, barbs, flaws = tips[best], barbs[best], 1 - blank.real[best]
    flanks = on_ink(sheet.ink, tips[:, None] + way * sheet.height * FLANK_HEIGHTS[:, None]).mean(axis=2)
    flanks = np.maximum(np.sort(flanks, axis=0).T @ FLANK_WEIGHTS, flanks.max(axis=0) / 2)
    tips, barbs, flaws = (each[flanks < FLANK_SHARE] for each in (tips, barbs, flaws + flanks))
    along, across = (each * sheet.height for each in TARGET_HEIGHTS)
    shares = on_ink(sheet.ink, tips[:, None, None] + way * (along[:, None] + 1j * across)).mean(axis=2)
    solid = (shares > CROSSING_SHARE).mean(axis=1) > SOLID_SHARE
    shares *= along > -barbs.real[:, None] / 3
    most = shares.max(axis=1)
    top = shares >= 0.85 * most[:, None]
    stations = (top @ along) / top.sum(axis=1) * (most >= TARGET_SHARE)
    tips, barbs, flaws = (
        tips + way * stations,
        barbs + stations,
        flaws + solid + np.maximum(1 - most / CLEAR_TARGET_SHARE, 0),
    )
    label = connect(len(tips), *close_pairs(tips, tips, CELL_HEIGHTS * sheet.height + 1))
    best = cheapest(label, flaws - barbs.imag / sheet.height)
    return Heads(way, tips[best], barbs[best], flaws[best])


def _facing(sheet: Drafting, back: Heads, on: Heads) -> Iterator[tuple[float, Two, Two]]:
    """Each head that points back with the next few in line that point on: their flaws, tips and barbs."""
    (low, high), starts, ends = np.multiply(LENGTH_HEIGHTS, sheet.height), back.tips / on.way, on.tips / on.way
    aside = DRIFT_HEIGHTS * sheet.height + DRIFT_SHARE * high
    boxes = np.tile(pairs_of(starts), 2) + np.array([low, -aside, high, aside])
    i, j = BoxIndex(np.tile(pairs_of(ends), 2)).pairs(boxes)
    steps = ends[j] - starts[i]
    order = np.lexsort((steps.real, i))
    drifts = np.abs(steps.imag) / (DRIFT_HEIGHTS * sheet.height + DRIFT_SHARE * steps.real)
    flaws = back.flaws[i] + on.flaws[j] + DRIFT_FLAWS * drifts**2
    order = order[((drifts < 1) & (flaws < MOST_FLAWS))[order]]
    for k in order[np.arange(len(order)) - np.searchsorted(i[order], i[order]) < MOST_PARTNERS].tolist():
        yield flaws[k], (back.tips[i[k]], on.tips[j[k]]), (back.barbs[i[k]], on.barbs[j[k]])


def _line_between(sheet: Drafting, flaws: float, tips: Two, barbs: Two) -> BrokenLine | None:
    """If there is a line between two heads, with one clump of lettering in it."""
    (start, end), first, last = tips, barbs[0].real, barbs[1].real
    height, length = sheet.height, abs(end - start)
    way, step = (end - start) / length, height * (ROW_HEIGHTS[1] - ROW_HEIGHTS[0])
    stations = np.arange(first + sheet.pen, length - last - sheet.pen, step)
    if len(stations) * step < VALUE_HEIGHTS[0] * height:
        return None
    places = start + way * (stations[:, None] + 1j * height * ROW_HEIGHTS)
    grid = on_ink(sheet.ink, places)
    drawn = grid[:, np.abs(ROW_HEIGHTS) < ON_HEIGHTS].sum(axis=1) > 0
    aside = (np.abs(ROW_HEIGHTS) >= OFF_HEIGHTS) & (grid.mean(axis=0) < BESIDE_SHARE)
    crossed = np.convolve(grid.mean(axis=1) > CROSSING_SHARE, np.ones(3), "same") > 0
    marks = grid & aside & ~crossed[:, None]
    share = float(drawn.mean())
    if _longest_gap(drawn | marks.any(axis=1)) * step > GAP_HEIGHTS * height:
        return None
    marks[marks] = ~_on_the_object(sheet, places[marks])
    if not marks.any():
        return None
    columns = np.flatnonzero(marks.any(axis=1))
    clumps = np.split(columns, np.flatnonzero(np.diff(columns) * step > LETTER_GAP_HEIGHTS * height) + 1)
    own = max(clumps, key=lambda clump: marks[clump].sum())
    below, size = marks[own][:, ROW_HEIGHTS > 0].sum() / marks[own].sum(), (own[-1] + 1 - own[0]) * step
    drawn[own[0] : own[-1] + 1] = True
    clutter = (len(columns) - len(own)) / max(len(stations) - size / step, 1)
    fits = VALUE_HEIGHTS[0] < size / height < VALUE_HEIGHTS[1] and LOPSIDED_SHARE < below < 1 - LOPSIDED_SHARE
    off_centre = abs(stations[own[[0, -1]]].mean() / length - 0.5)
    if (
        not fits
        or off_centre > OFF_CENTRE_SHARE
        or clutter > CLUTTER_SHARE
        or _longest_gap(drawn) * step > GAP_HEIGHTS * height
    ):
        return None
    origin = start + way * (stations[own[0]] + 0.5j * height)
    text = Text("", point(origin), height, float(size), -math.degrees(cmath.phase(way)))
    return BrokenLine(flaws + clutter + off_centre, tips, barbs, Label((), (text,), None), share)


def _on_the_object(sheet: Drafting, places: Spots) -> Mask:
    """Whether each lies on a long stroke, or in a hatched or solid area."""
    near = sheet.touching(places, sheet.pen)
    long = ~sheet.filled[near.path] & (sheet.lengths[near.path] > LONG_HEIGHTS * sheet.height)
    within = sheet.areas.query(shapely.points(pairs_of(places)), "intersects")[0]
    return np.bincount(np.append(near.asked[long], within), minlength=len(places)) > 0


def _longest_gap(drawn: Mask) -> int:
    return int(np.diff(np.flatnonzero(np.r_[True, drawn, True])).max()) - 1


def _whole_label(place: Label, near: list[Label]) -> Label:
    """The label that is all the lettering in a place, if there is one. Part of a value would be a wrong one."""
    line, size = place.baseline, place.texts[0].length
    near = [label for label in near if 0 < line.station(*label.middle) < size]
    if len(near) == 1 and near[0].value and not near[0].is_note:
        low, high = near[0].stations(line)
        return near[0] if min(high, size) - max(low, 0) > READ_SHARE * size else place
    return place


def _terminator(sheet: Drafting, tip: complex, other: complex, barb: complex) -> Terminator:
    axis = heading(point(tip), point(2 * tip - other))
    square = [c for c in sheet.crossings(axis, -2 * sheet.slack, 2 * sheet.slack) if c.sine > SQUARE_SINE]
    target = max(square, key=lambda crossing: crossing.path.length, default=None)
    return Terminator("open", axis, float(barb.real), float(barb.imag), target=target)
