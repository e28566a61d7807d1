"""Families: lines that lie side by side at about one spacing. Whether one is hatching is decided later."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, group_quantiles
from vectorize.core.compiled import kernel
from vectorize.core.groups import cheapest, connect, members, weighted_median
from vectorize.geometry.boxes import boxes_between
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import TINY, Segments, Spots
from vectorize.strokes.fit.pens import PEN_RATIO
from vectorize.strokes.hatches.hatch_ground import PROBES, HatchGround, crossing_pairs

FEWEST_LINES = 4
WIDEST_SPACING_WIDTHS, WIDEST_SPACING_LENGTHS = 30.0, 2.0
PROBED_REACHES = 4.0  # a longer line looks round each of its probes, not round all of itself
LEAST_SLANT_DEGREES = 8.0  # from the sheet's axes, along which tables and grids are ruled
SHORTEST_WIDTHS = 2.5
PARALLEL_SINE = 0.07  # and a width over the shorter line's length
SAME_PEN_PX = 0.7
SURE_PEN_WIDTHS = 8  # a shorter line's width says little
STAGGER_GAPS = 1.2  # by which neighbours may miss each other lengthwise, as in a thin wall
EVEN_RATIO = 1.5  # of the gaps on a line's two sides
GAP_SPACINGS = (0.55, 1.65)  # between neighbours
NEXT_RATIO = 1.25  # of neighbours' spacings
FEWEST_PROBES = 3  # that agree
LEAST_WHOLE = 0.3  # of the lines that are strokes of their own; the rest are stretches of curves
PARTED_SPACINGS = 3.0
ALIKE_SINE, ALIKE_SHARE = 0.05, 0.13  # by which the directions and spacings of one family differ
MOST_TURNING = 0.45  # of the ends: more are the bends of wires or the peaks of a zigzag
SQUARE_GAPS = 0.15  # ends that are staggered by less are level with each other
CROSSING_SINE = 0.4
CROSSED_SHARE = 0.5  # of the lines of either family of a cross-hatch
CLEAR_OF_ENDS_WIDTHS = 1.0
COMPANION_SINE = 0.8
COMPANION_RATIO = 2.0  # of lengths
JOINT_SHARE = 0.3  # by which a joint's length differs from the height of a course
LEAST_JOINTED = 0.15  # the length of the joints, over that of the courses
MOST_COMPANIONS = 200  # more make a family of their own


@dataclass(frozen=True, eq=False)
class Family:
    lines: Ints
    way: complex
    spacing: float
    width: float
    square: float
    """The share of the ends that are level with their neighbours', as those of treads and of a table's rules are."""
    fanning: float
    """The mean sine of the angle between a line and the family."""


def find_families(sheet: HatchGround) -> list[Family]:
    """The longest come first."""
    line, probe, neighbour, across = _neighbours(sheet)
    gaps = np.full((2, len(sheet), len(PROBES)), np.inf)
    gaps[(across > 0).astype(np.int64), line, probe] = np.abs(across)
    narrow, wide = np.minimum(*gaps), np.maximum(*gaps)
    even = np.isfinite(wide) & (wide <= EVEN_RATIO * narrow + sheet.slack)
    even &= even.sum(axis=1, keepdims=True) >= FEWEST_PROBES
    spacings = group_quantiles((narrow + wide)[even] / 2, np.nonzero(even)[0], len(sheet))
    steps, ratio = np.abs(across) / spacings[line], spacings[line] / spacings[neighbour]
    linked = (steps > GAP_SPACINGS[0]) & (steps < GAP_SPACINGS[1]) & ~(np.maximum(ratio, 1 / ratio) > NEXT_RATIO)
    line, neighbour, gap = line[linked], neighbour[linked], np.abs(across[linked])
    _, pair, counts = np.unique(line * len(sheet) + neighbour, return_inverse=True, return_counts=True)
    inner = np.isfinite(spacings[neighbour])
    firm = inner & (counts[pair] >= FEWEST_PROBES)
    label = connect(len(sheet), line[firm], neighbour[firm])
    outer = np.flatnonzero(~inner)  # a line with a neighbour on one side only joins one family, and bridges none
    outer = outer[cheapest(neighbour[outer], -counts[pair[outer]].astype(np.float64))]
    label[neighbour[outer]] = label[line[outer]]
    own = label[line] == label[neighbour]
    line, neighbour, gap = line[own], neighbour[own], gap[own]
    stagger = ((sheet.ends[neighbour, None] - sheet.ends[line, :, None]) * sheet.ways[line, None, None].conj()).real
    level = (np.abs(stagger).min(axis=2) < SQUARE_GAPS * gap[:, None] + sheet.slack).mean(axis=1)
    lines = np.union1d(line, neighbour)
    sizes, wholes = (
        np.bincount(label[lines], minlength=len(sheet)),
        np.bincount(label[lines], sheet.whole[lines], len(sheet)),
    )
    enough = (sizes >= FEWEST_LINES - 1) & (wholes >= LEAST_WHOLE * sizes)
    if not enough.any():
        return []
    lines, links, number = lines[enough[label[lines]]], enough[label[line]], np.cumsum(enough)[label] - 1
    spacings = _means(number[line[links]], gap[links], sheet.lengths[line[links]])
    squares = _means(number[line[links]], level[links])
    owner = _gathered(sheet, lines, number[lines], spacings)[number[lines]]
    turning = _means(owner, sheet.meetings(lines)[1].mean(axis=1))
    spacings, squares = (_means(owner, each[number[lines]]) for each in (spacings, squares))
    families = [
        _family(sheet, lines[each], float(spacings[i]), float(squares[i]))
        for i, each in enumerate(members(owner))
        if len(each) >= FEWEST_LINES and turning[i] <= MOST_TURNING
    ]
    return sorted(families, key=lambda family: -sheet.lengths[family.lines].sum())


def _means(groups: Ints, values: Floats, weights: Floats | None = None) -> Floats:
    return np.bincount(groups, values if weights is None else values * weights) / np.bincount(groups, weights)


def _family(sheet: HatchGround, lines: Ints, spacing: float, square: float) -> Family:
    lengths = sheet.lengths[lines]
    width = weighted_median(sheet.widths[lines], lengths)
    way = mean_way(sheet.ways[lines], lengths)
    fanning = np.abs((sheet.ways[lines] / way).imag) @ lengths / lengths.sum()
    return Family(lines, way, spacing, width, square, float(fanning))


def _gathered(sheet: HatchGround, lines: Ints, owner: Ints, spacings: Floats) -> Ints:
    """Equal labels for the families that are alike and near, and were only parted by an uneven gap or a lost line."""
    votes = (sheet.ways[lines] * sheet.lengths[lines]) ** 2
    ways = np.exp(0.5j * np.arctan2(np.bincount(owner, votes.imag), np.bincount(owner, votes.real)))
    dots, line = sheet.points_on(lines, PARTED_SPACINGS * spacings[owner])
    near = owner[line[np.array(close_pairs(dots, dots, PARTED_SPACINGS * spacings[owner[line]]))]]
    a, b = np.divmod(np.unique((near[0] * len(ways) + near[1])[near[0] != near[1]]), len(ways))
    turns, ratios = np.abs((ways[a] * ways[b].conj()).imag), np.abs(np.log(spacings[a] / spacings[b]))
    sizes = np.bincount(owner)
    leeway = 1 + FEWEST_LINES / np.minimum(sizes[a], sizes[b])  # few lines measure badly
    alike = (turns < ALIKE_SINE * leeway) & (ratios < ALIKE_SHARE * leeway)
    sure = alike & (np.minimum(sizes[a], sizes[b]) >= 2 * FEWEST_LINES)
    loose = np.flatnonzero(alike & ~sure & ((sizes[b] > sizes[a]) | ((sizes[b] == sizes[a]) & (b > a))))
    links = np.concatenate([np.flatnonzero(sure), loose[cheapest(a[loose], -sizes[b[loose]].astype(np.float64))]])
    return connect(len(ways), a[links], b[links])


def _lines_of(families: list[Family]) -> tuple[Ints, Ints]:
    """All the lines, and the family of each."""
    sizes = [len(family.lines) for family in families]
    return np.concatenate([family.lines for family in families]), np.repeat(np.arange(len(families)), sizes)


def mean_way(ways: Spots, lengths: Floats) -> complex:
    """The direction of lines that run either way."""
    return complex(np.exp(0.5j * np.angle(ways**2 @ lengths**2)))


def fits_pen(sheet: HatchGround, items: Ints, width: float | Floats) -> Mask:
    """Whether each item is not surely of a thicker pen."""
    widths = sheet.widths[items]
    return (widths < PEN_RATIO * width + SAME_PEN_PX) | (sheet.lengths[items] < SURE_PEN_WIDTHS * widths)


def _neighbours(sheet: HatchGround) -> tuple[Ints, Ints, Ints, Floats]:
    """From each probe of each line, to either side: the line, the probe, the next parallel, and how far across."""
    may = sheet.stroked & ~sheet.closed & (sheet.lengths > SHORTEST_WIDTHS * sheet.widths)
    reach = np.minimum(WIDEST_SPACING_WIDTHS * sheet.widths, WIDEST_SPACING_LENGTHS * sheet.lengths)
    is_long = sheet.lengths > PROBED_REACHES * reach
    short, long = np.flatnonzero(may & ~is_long), np.flatnonzero(may & is_long)
    probes, asker = sheet.along(long).ravel(), np.concatenate([short, long.repeat(len(PROBES))])
    boxes = np.vstack([boxes_between(*sheet.ends[short].T), boxes_between(probes, probes)])
    box, other = sheet.in_boxes(boxes, reach[asker])
    widest = np.where(sheet.lengths < SURE_PEN_WIDTHS * sheet.widths, 0, (sheet.widths - SAME_PEN_PX) / PEN_RATIO)
    table = np.column_stack([sheet.lengths, sheet.widths, widest, reach * may])
    shape = len(sheet), len(PROBES), 2
    neighbour, across, costs = np.full(shape, -1), np.zeros(shape), np.full(shape, np.inf)
    _find_nearest(asker[box], other, sheet.ends, sheet.ways, table, neighbour, across, costs)
    found = np.nonzero(neighbour >= 0)
    return found[0], found[1], neighbour[found], across[found]


@kernel
def _find_nearest(
    lines: Ints, others: Ints, ends: Spots, ways: Spots, table: Floats, neighbour: Ints, across: Floats, costs: Floats
) -> None:
    """A row of the `table` has a line's length and width, the thinnest pen that suits it, and its reach."""
    for i in range(len(lines)):
        a, b = lines[i], others[i]
        if a == b or not table[b, 3] or (i and a == lines[i - 1] and b == others[i - 1]):
            continue
        back, width = ways[a].conjugate(), table[a, 1]
        sine = PARALLEL_SINE + min(width, table[b, 1]) / min(table[a, 0], table[b, 0])
        if abs((ways[b] * back).imag) >= sine or table[a, 2] >= table[b, 1] or table[b, 2] >= width:
            continue
        first, last = (ends[b, 0] - ends[a, 0]) * back, (ends[b, 1] - ends[a, 0]) * back
        if abs((first + last).imag) >= 2 * table[a, 3]:
            continue
        for probe in range(len(PROBES)):
            station = table[a, 0] * PROBES[probe]
            nearest = first + min(max((station - first.real) / (last - first).real, 0.0), 1.0) * (last - first)
            gap, miss, side = abs(nearest.imag), abs(nearest.real - station), int(nearest.imag > 0)
            if gap > width and miss <= STAGGER_GAPS * gap and gap + miss / 2 < costs[a, probe, side]:
                neighbour[a, probe, side], across[a, probe, side] = b, nearest.imag
                costs[a, probe, side] = gap + miss / 2


def crossing_sets(sheet: HatchGround, families: list[Family]) -> list[list[Family]]:
    """The families, with those that run through one another together."""
    lines, owner = _lines_of(families)
    sizes, ways = np.bincount(owner), np.array([family.way for family in families])
    a, b = crossings(sheet, lines, lines)
    crosswise = np.abs((ways[owner[a]] * ways[owner[b]].conj()).imag) > CROSSING_SINE
    line, other = np.unique([a[crosswise], owner[b[crosswise]]], axis=1)
    (one, other), counts = np.unique([owner[line], other], axis=1, return_counts=True)
    crossed = counts >= CROSSED_SHARE * sizes[one]
    return [[families[i] for i in each] for each in members(connect(len(families), one[crossed], other[crossed]))]


def companion(sheet: HatchGround, family: Family) -> Family | None:
    """The lines that run across a family one way, as many and as long as its own, but too uneven to be a family."""
    near = np.setdiff1d(sheet.around(family.lines, family.spacing / 2), family.lines)
    usual = float(np.median(sheet.lengths[family.lines]))
    near = near[sheet.stroked[near] & fits_pen(sheet, near, family.width)]
    near = near[np.abs((sheet.ways[near] * family.way.conjugate()).imag) > COMPANION_SINE]
    near = near[np.abs(np.log(sheet.lengths[near] / usual + TINY)) < np.log(COMPANION_RATIO)]
    if not FEWEST_LINES - 1 <= len(near) <= MOST_COMPANIONS:
        return None
    near = near[np.unique(crossings(sheet, near, family.lines)[0])]
    alike = np.abs((sheet.ways[near, None] * sheet.ways[near].conj()).imag) < 3 * PARALLEL_SINE
    lines = near[alike[alike.sum(axis=1).argmax()]] if len(near) else near
    if len(lines) < max(FEWEST_LINES - 1, CROSSED_SHARE * len(family.lines)):
        return None
    return _family(sheet, lines, family.spacing, family.square)


def joints(sheet: HatchGround, courses: Family) -> Family | None:
    """The short lines from each course of bricks to the next. The tracer may have joined them as dashed lines."""
    near = sheet.around(courses.lines, courses.spacing / 2)
    near = near[sheet.stroked[near] & (np.abs((sheet.ways[near] * courses.way.conjugate()).real) < 2 * PARALLEL_SINE)]
    near = near[sheet.broken[near] | (np.abs(sheet.lengths[near] / courses.spacing - 1) < JOINT_SHARE)]
    gaps = np.diff(np.sort((sheet.ends[near].mean(axis=1) * courses.way.conjugate()).real))
    enough = sheet.lengths[near].sum() > LEAST_JOINTED * sheet.lengths[courses.lines].sum()
    gaps = gaps[gaps > SHORTEST_WIDTHS * courses.width]
    return _family(sheet, near, float(np.median(gaps)), 1.0) if enough and len(gaps) >= FEWEST_LINES else None


def slant(way: complex, skew: float) -> float:
    """Degrees from the nearer of the sheet's axes."""
    return abs((-math.degrees(cmath.phase(way)) - skew + 45) % 90 - 45)


def crossings(sheet: HatchGround, some: Ints, others: Ints) -> tuple[Ints, Ints]:
    """The places in `some` and in `others` of the lines that run through each other."""
    return crossing_pairs(_inner(sheet, some), _inner(sheet, others))


def _inner(sheet: HatchGround, lines: Ints) -> Segments:
    """The lines without their ends, at which they only meet others."""
    trim = np.minimum(CLEAR_OF_ENDS_WIDTHS * sheet.widths[lines], sheet.lengths[lines] / 3) * sheet.ways[lines]
    return Segments(sheet.ends[lines, 0] + trim, np.diff(sheet.ends[lines]).ravel() - 2 * trim, lines)
