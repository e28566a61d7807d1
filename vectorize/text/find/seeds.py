"""The first few glyphs of each string, from which it is grown.

Two methods propose seeds. Neighbours vote for the directions in which they stand in line: the Hough grouping of
Fletcher and Kasturi, kept local by an R-tree. Characters of several parts do not stand in line part by part, so
glyphs are also grouped by proximity alone, and a slim group takes the slope of its convex hull (Takizawa).
"""

from dataclasses import dataclass

import numpy as np

from vectorize.core import groups
from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.geometry.index import BoxIndex
from vectorize.text.find.glyphs import BAR, DIRECTIONS, FIGURE, MARK, RING, STEP_DEGREES, Glyphs

NEIGHBOUR_SIZES = 1.5  # glyphs further apart than this many of the larger one's size are not compared
LINK_GAP_HEIGHTS = 0.9
LINK_OVERLAP = 0.55  # of the height that two glyphs span together
LINK_STROKE_RATIO = 2.2
SIDEWAYS_RATIO = 1.1  # glyphs that are longer than this many of their height lie on their sides
CLOSE_SIZES = 0.4  # gap within a proximity group
SLIM_RATIO = 2.6  # length over breadth of a group that gives its own slope
ONE_LINE_HEIGHTS = 1.35  # breadth of such a group, over its tallest glyph
WORD_STROKES = 12.0  # with twice its breadth, the size that counts for a glyph which is a whole word
CLOSE_RATIO = 4.0  # between the sizes within a proximity group
CLOSE_GLYPHS = 4  # the fewest in one
BOW_SHARE = 0.04  # of its length, by which such a group may bend
LINK_KERNING = 0.35  # heights by which linked glyphs may overlap
WORD_WINDING, WORD_BREADTHS = 3.2, 1.3  # of glyphs that have run together, and their height over their breadth
UPRIGHT_SHARE = 0.6  # of a bar's length stands beside its neighbour
# Votes and merits, from 0 to 1.
WORD_VOTE, LEAST_SLIMNESS, SLIM_GAIN, GAP_COST = 0.9, 0.3, 2.1, 0.45
SHORTNESS = 0.8  # glyphs that a chain is taken to lack, so that longer ones win
LEVEL_GAIN, PLUMB_GAIN, PROXIMITY_MERIT = 1.06, 1.02, 0.95
PAIRS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Seed:
    members: Ints
    angle: float
    merit: float


@dataclass(frozen=True)
class GlyphPairs:
    """Pairs of glyphs, in both orders, sorted by the first."""

    first: Ints
    second: Ints
    starts: Ints


def find_neighbours(glyphs: Glyphs, usable: Mask) -> GlyphPairs:
    askers = np.flatnonzero(usable & (glyphs.kind != MARK))
    margins = NEIGHBOUR_SIZES * np.minimum(glyphs.size, 2 * glyphs.breadth + WORD_STROKES * glyphs.stroke)[askers]
    asked, found = BoxIndex(glyphs.parts.boxes).pairs(glyphs.parts.boxes[askers], margins)
    asked, count = askers[asked], len(glyphs)
    keys = np.unique(
        np.concatenate([asked * count + found, found * count + asked])[np.tile((asked != found) & usable[found], 2)]
    )
    first, second = np.divmod(keys, count)
    return GlyphPairs(first, second, np.searchsorted(first, np.arange(count + 1)))


def find_seeds(glyphs: Glyphs, neighbours: GlyphPairs) -> list[Seed]:
    """The best first. They overlap."""
    a, b = neighbours.first, neighbours.second
    drawn = np.isin(glyphs.kind, (BAR, RING, FIGURE))
    alike = np.abs(np.log(glyphs.stroke[a] / glyphs.stroke[b])) < np.log(LINK_STROKE_RATIO)
    keep = (a < b) & drawn[a] & drawn[b] & alike & (glyphs.is_seed[a] | glyphs.is_seed[b])
    a, b = a[keep], b[keep]
    if not len(a):
        return []
    batches = [slice(start, start + PAIRS_AT_ONCE) for start in range(0, len(a), PAIRS_AT_ONCE)]
    votes, gaps = map(np.concatenate, zip(*(_compare(glyphs, a[part], b[part]) for part in batches), strict=True))
    small, large = np.minimum(glyphs.size[a], glyphs.size[b]), np.maximum(glyphs.size[a], glyphs.size[b])
    close = (gaps < CLOSE_SIZES * np.minimum(large, 2 * small)) & (large < CLOSE_RATIO * small)
    seeds = _collinear_seeds(glyphs, a, b, votes) + _proximity_seeds(glyphs, a[close], b[close])
    return sorted(seeds, key=lambda seed: -seed.merit)


def _groups(labels: Ints, chosen: Mask) -> list[Ints]:
    """The chosen nodes, split by label."""
    nodes = np.flatnonzero(chosen)
    return [nodes[group] for group in groups.members(labels[nodes])]


def _compare(glyphs: Glyphs, a: Ints, b: Ints) -> tuple[Floats, Floats]:
    """Each pair's vote, from 0 to 1, for each direction; and the distance between their hulls."""
    one, other = glyphs.limits(a).astype(np.float32), glyphs.limits(b).astype(np.float32)
    inner, outer = np.minimum(one, other), np.maximum(one, other)
    gap = -(inner[:, :DIRECTIONS] + inner[:, DIRECTIONS:])
    length = outer[:, :DIRECTIONS] + outer[:, DIRECTIONS:]
    shared, height = np.roll(-gap, DIRECTIONS // 2, axis=1), np.roll(length, DIRECTIONS // 2, axis=1)
    overlap, spacing = shared / height, gap / height
    # Characters are taller than wide, which tells a row of them from a column, unless they have run together.
    is_word = (
        glyphs.is_word[a] | glyphs.is_word[b] | (np.minimum(glyphs.winding[a], glyphs.winding[b]) > WORD_WINDING)
    )[:, None]
    slimness = np.where(is_word, WORD_VOTE, np.clip(SLIM_GAIN * height / (length - gap), LEAST_SLIMNESS, 1.0))
    votes = np.sqrt(overlap.clip(0)) * (1 - GAP_COST * spacing.clip(0)) * slimness
    linked = (overlap > LINK_OVERLAP) & (spacing < LINK_GAP_HEIGHTS) & (spacing > -LINK_KERNING)
    linked &= is_word | (length - gap < 2 * SIDEWAYS_RATIO * height)
    for ends, limits in (a, one), (b, other):  # a bar counts only as an upright stroke, a word only lengthways
        tall = np.roll(limits[:, :DIRECTIONS] + limits[:, DIRECTIONS:], DIRECTIONS // 2, axis=1)
        linked &= ~glyphs.is_word[ends][:, None] | (tall < WORD_BREADTHS * glyphs.breadth[ends][:, None])
        linked &= (glyphs.kind[ends] != BAR)[:, None] | (shared > UPRIGHT_SHARE * glyphs.size[ends][:, None])
    return votes * linked, gap.max(axis=1)


def _collinear_seeds(glyphs: Glyphs, a: Ints, b: Ints, votes: Floats) -> list[Seed]:
    """Chains of linked glyphs, in each direction in which some glyph finds its best chain."""
    count = len(glyphs)
    pair, step = np.nonzero(votes)
    if not len(pair):
        return []
    keys, ends = np.unique(np.concatenate([step * count + a[pair], step * count + b[pair]]), return_inverse=True)
    labels = groups.connect(len(keys), ends[: len(pair)], ends[len(pair) :])
    best_vote = np.zeros(len(keys))
    np.maximum.at(best_vote, ends, np.tile(votes[pair, step], 2))
    steps, members = np.divmod(keys, count)
    sizes = np.bincount(labels)[labels]
    merits = np.bincount(labels, best_vote)[labels] / (sizes + SHORTNESS)
    merits *= np.where(steps == 0, LEVEL_GAIN, np.where(steps == DIRECTIONS // 2, PLUMB_GAIN, 1.0))
    best = np.zeros(count)
    np.maximum.at(best, members, merits)
    # A glyph's best chain may be taken from it, so its best level and plumb chains are kept too.
    wanted = np.isin(labels, labels[(merits == best[members]) | (steps % (DIRECTIONS // 2) == 0)])
    return [
        Seed(members[chain], float(steps[chain[0]] * STEP_DEGREES), float(merits[chain[0]]))
        for chain in _groups(labels, wanted)
    ]


def _proximity_seeds(glyphs: Glyphs, a: Ints, b: Ints) -> list[Seed]:
    labels = groups.connect(len(glyphs), a, b)
    seeds = []
    for members in _groups(labels, np.bincount(labels)[labels] >= CLOSE_GLYPHS):
        limits = glyphs.limits(members)
        hull = limits.max(axis=0)
        diameters = hull[:DIRECTIONS] + hull[DIRECTIONS:]
        across = int(diameters.argmin())
        along = (across + DIRECTIONS // 2) % DIRECTIONS
        tallest = (limits[:, across] + limits[:, across + DIRECTIONS]).max()
        ratio = diameters[along] / diameters[across]
        if ratio > SLIM_RATIO and diameters[across] < ONE_LINE_HEIGHTS * tallest + BOW_SHARE * diameters[along]:
            seeds.append(
                Seed(members, float(along * STEP_DEGREES), float(PROXIMITY_MERIT * ratio / (ratio + SHORTNESS)))
            )
    return seeds
