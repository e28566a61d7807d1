"""The graph of strokes as the drafter meant it: joined at corners, tees and junction dots, even where they just miss,
and never at a plain crossing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, offsets, spread
from vectorize.core.groups import cheapest, connect
from vectorize.geometry.plane import Spots, pairs_of, spots, unit
from vectorize.linework.gaps import Tips
from vectorize.linework.graph import Graph
from vectorize.linework.paths import Contacts, Paths
from vectorize.linework.table import Linework
from vectorize.model import Stroke

TOUCH_PX = 0.5  # an end this near a stroke lies on it
GAP_PENS = 2.5  # a tip that stops this short of a stroke, or runs this far past it, was meant to meet it
BREAK_PENS = 5.0  # two tips that face each other across this are one line with a break in it
CORNER_SHARE = 0.08  # of the shorter stroke: two tips within this, and BREAK_PENS, make a corner
SAME_SPOT_PENS = 0.8  # meetings this near each other along a stroke are one vertex
HEADING_PENS = 2.0  # a heading is taken over this length
STRAIGHT_DEGREES = 14.0  # a smaller turn is no corner
FACING_COSINE = 0.85  # of the turn across a break
FACING_DRIFT = 0.2  # of a break's width, on top of a pen, by which its tips may be out of line
RING_GAP = 1 / 8  # of its length: a stroke whose ends are nearer, and within BREAK_PENS, is closed
WIDEST_PENS = 2.0  # a broader stroke reaches no further
SAME_POINT_PX = 1e-3
SHORT_REACHES = 4.0  # the length of a short stroke, over the reach of its tips


@dataclass(frozen=True)
class JoinedStrokes(Graph):
    strokes: Sequence[Stroke]
    work: Linework
    """Of the strokes, which are the edges' sources."""
    dotted: Mask
    """For each vertex, whether a junction dot marks it."""
    headings: Floats
    """The direction in which each half-edge leaves, in degrees."""
    widths: Floats
    patterns: Ints
    """For each edge, the number of terms in its linetype: 0 solid, 2 dashed, more for a centre line."""

    @property
    def pen(self) -> float:
        return self.work.pen

    def ways(self, halves: Ints) -> Spots:
        """The headings of half-edges, as unit vectors."""
        return np.exp(-1j * np.radians(self.headings[halves]))

    def bends(self, into: Ints, onto: Ints) -> Floats:
        """The turns from half-edges on to those that follow them, in degrees, positive to the left."""
        return (self.headings[onto] - self.headings[into ^ 1]) % 360 - 180

    def turns(self, usable: Mask) -> tuple[Ints, Ints, Floats]:
        """The passages, each with its bend."""
        into, onto = self.passages(usable)
        return into, onto, self.bends(into, onto)


def join_strokes(strokes: Sequence[Stroke], dots: Spots, radii: Floats, stops: Paths, pen: float) -> JoinedStrokes:
    """`dots` and `radii` are the junction dots'. A tip that lies on one of the `stops` reaches for nothing else."""
    work, widths, count = Linework(strokes, pen), np.array([stroke.width for stroke in strokes]), 2 * len(strokes)
    end, met, met_at = _meetings(work, np.clip(widths, pen, WIDEST_PENS * pen), stops)
    near = work.touching(dots, radii + TOUCH_PX)
    dot, through, _, dot_at, _ = near.only(np.bincount(near.asked)[near.asked] > 1)
    for side in work.end_stations[through].T:
        dot_at = np.where(np.abs(side - dot_at) < radii[dot], side, dot_at)

    # A mark is a station that lies on a vertex: the ends, then what they meet, then the dots.
    source = np.concatenate([np.arange(count) // 2, met, through])
    stations = np.concatenate([work.end_stations.ravel(), met_at, dot_at])
    order = np.lexsort((stations, source))
    low, high = order[:-1], order[1:]
    low, high = low[source[low] == source[high]], high[source[low] == source[high]]
    same = stations[high] - stations[low] < SAME_SPOT_PENS * pen
    dot_marks = count + len(met) + np.arange(len(dot))
    vertex = connect(
        len(source),
        np.concatenate([end, low[same], dot_marks]),
        np.concatenate([count + np.arange(len(met)), high[same], dot_marks[np.searchsorted(dot, dot)]]),
    )
    kept = ~same & ((vertex[low] != vertex[high]) | (stations[high] - stations[low] > 2 * BREAK_PENS * pen))
    marks = np.column_stack([low[kept], high[kept]])
    # A tee's vertex lies on its bar, wherever the stem stops.
    weights = np.where((np.abs(stations[:, None] - work.end_stations[source]) < 1e-6).any(axis=1), 1e-6, 1.0)
    sums = [np.bincount(vertex, weights * values) for values in pairs_of(work.at(stations)).T]
    vertices = spots(np.column_stack(sums) / np.bincount(vertex, weights)[:, None])

    spans, tails, source = stations[marks], vertex[marks], source[marks[:, 0]]
    chords = work.at(spans + np.minimum(HEADING_PENS * pen, np.diff(spans) / 2) * (1, -1)) - work.at(spans)
    first, last = np.searchsorted(work.stations, spans + (SAME_POINT_PX, -SAME_POINT_PX)).T
    sizes = np.maximum(last - first, 0) + 2
    points, starts = work.points[spread(first - 1, sizes)], offsets(sizes)
    points[starts[:-1]], points[starts[1:] - 1] = vertices[tails].T
    dotted, headings = np.isin(np.arange(len(vertices)), vertex[dot_marks]), -np.angle(chords, deg=True).ravel()
    looks = widths[source], np.array([len(stroke.pattern) for stroke in strokes], np.int64)[source]
    return JoinedStrokes(
        Paths(points, starts), vertices, tails.ravel(), source, strokes, work, dotted, headings, *looks
    )


def _meetings(work: Linework, pens: Floats, stops: Paths) -> tuple[Ints, Ints, Floats]:
    """Each end that meets a stroke, that stroke, and the station on it. `pens` are the strokes' own."""
    ends, stations = work.ends.ravel(), work.end_stations.ravel()
    # Ends that coincide are joined at once, and only one of them looks for a bar under them.
    _, leaders, spot = np.unique(ends.round(4), return_index=True, return_inverse=True)
    followers, loose = np.flatnonzero(leaders[spot] != np.arange(len(ends))), np.bincount(spot)[spot] == 1
    reach = np.where(loose, BREAK_PENS * np.repeat(pens, 2), TOUCH_PX)
    near = work.touching(ends[leaders], reach[leaders])
    near = near._replace(asked=leaders[near.asked]).only((near.asked != spot.reshape(-1, 2)[near.path].T).all(axis=0))
    on = near.only(near.gap <= TOUCH_PX)
    loose[on.asked] = loose[stops.touching(ends, work.pen).asked] = False
    closed = np.abs(ends[::2] - ends[1::2]) < np.minimum(BREAK_PENS * pens, RING_GAP * work.lengths)
    rings = 2 * np.flatnonzero(closed & loose[::2] & loose[1::2])
    loose[rings] = loose[rings + 1] = False
    joined = np.append(leaders[spot[followers]], rings + 1)
    end, met = np.concatenate([on.asked, followers, rings]), np.append(on.path, joined // 2)
    # A short stroke comes near all that it already touches.
    own, touching = near.asked // 2, np.append(end // 2 * len(work) + met, met * len(work) + end // 2)
    apart = ~np.isin(own * len(work) + near.path, touching) | (work.lengths[own] > SHORT_REACHES * reach[near.asked])
    meant = _near_misses(work, pens, loose, near.only(apart & loose[near.asked] & (near.gap < work.lengths[own] / 2)))
    return np.append(end, meant[0]), np.append(met, meant[1]), np.concatenate([on.station, stations[joined], meant[2]])


def _near_misses(work: Linework, pens: Floats, loose: Mask, near: Contacts) -> tuple[Ints, Ints, Floats]:
    """Of the strokes near each tip, the one that it was meant to meet, if any."""
    end, other, distances, at, _ = near
    tips, stations = Tips.of(work, np.arange(len(loose)), HEADING_PENS * np.repeat(pens, 2)), work.end_stations.ravel()
    pen, other_end = pens[end // 2], 2 * other + (at > work.end_stations[other].mean(axis=1))
    shorter = np.minimum(tips.length[end], work.lengths[other])
    corner_reach = np.clip(CORNER_SHARE * shorter, GAP_PENS * pen, BREAK_PENS * pen)
    both_loose = loose[other_end] & (np.abs(at - stations[other_end]) < corner_reach)
    before, after = (
        work.at(np.clip(at + by * pens[other], *work.end_stations[other].T)) for by in (-HEADING_PENS, HEADING_PENS)
    )
    across = np.abs((tips.way[end] * unit(after - before).conj()).real) < math.cos(math.radians(2 * STRAIGHT_DEGREES))
    across &= distances <= np.where(both_loose, corner_reach, GAP_PENS * pen)
    gaps = tips.between(end, other_end)
    facing = both_loose & (np.cos(gaps.out - gaps.back) > FACING_COSINE) & (gaps.aside < pen + FACING_DRIFT * distances)
    chosen = np.flatnonzero(across | facing)
    chosen = chosen[cheapest(end[chosen], (distances - facing * pen)[chosen])]
    corners = chosen[both_loose[chosen]]  # what runs past a corner belongs to the corner
    both = np.append(chosen, corners)
    return end[both], other[both], np.append(at[chosen], stations[other_end[corners]])
