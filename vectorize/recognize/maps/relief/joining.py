"""Join the stretches of each contour along the flow. Contours do not cross, and nor may a bridge."""

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask, offsets
from vectorize.core.groups import pair_off
from vectorize.geometry.plane import Spots, pairs_of, steps_of, unit
from vectorize.linework.chains import across, chains
from vectorize.linework.gaps import Gaps, Tips
from vectorize.linework.paths import Paths
from vectorize.recognize.maps.relief.flow import STEP_PX, Flow, drift

ROUNDS = ((8.0, 1.0), (16.0, 1.5), (30.0, 2.0), (60.0, 3.0), (90.0, 4.0))
"""The longest gap in pixels, and the highest cost."""
HEADING_PX = 6.0  # the length over which a tip's direction is taken
INERTIA = 0.3
MISS_PX, MISS_SHARE = 2.0, 0.03  # a streamline that misses the other tip by this, and this of the gap, costs 1
GAP_PX = 50.0  # costs 1
OVERLAP_PX = 3.0  # by which two tips may have passed each other
RING_GAPS = 3.0  # a line closes on itself only if it is this much longer than the gap
SCRAP_PX = 24.0  # a shorter stretch that is still alone after the first rounds is in the way
SCRAP_ROUND = 3
CLEAR_STEPS = 1.5  # from each end of a bridge, within which it is not in anyone's way
ABREAST_COST = 4.0  # for tips that point the same way, as those of two neighbours do
CORNER_PX, CORNER_COST = 14.0, 1.0  # lines break at the bottom of a gully, where the flow says little


def join_stretches(stretches: Paths, flow: Flow) -> Paths:
    """The lines that they make, the surest gaps first. A closed one ends on its first point."""
    lines = stretches
    for number, (longest, limit) in enumerate(ROUNDS):
        if number == SCRAP_ROUND:
            lines = Paths.of([lines[n] for n in np.flatnonzero(lines.lengths > SCRAP_PX).tolist()])
        tips = Tips.of(lines, np.flatnonzero(np.repeat(lines.ends[:, 0] != lines.ends[:, 1], 2)), HEADING_PX)
        gaps = tips.gaps(longest)
        gaps = gaps.only((gaps.a < gaps.b) & ((gaps.a != gaps.b ^ 1) | (tips.length[gaps.a] > RING_GAPS * gaps.width)))
        gaps = gaps.only((gaps.miss < np.pi / 2) | (gaps.width < CORNER_PX))
        if len(gaps.a):
            lines = _joined(lines, tips, *_bridges(lines, tips, gaps, flow, longest, limit))
    return lines


def _bridges(lines: Paths, tips: Tips, gaps: Gaps, flow: Flow, longest: float, limit: float) -> tuple[Gaps, Paths]:
    streams = np.empty((len(tips.at), int(1.3 * longest / STEP_PX) + 2), complex)
    drift(
        flow.ways, pairs_of(tips.at), pairs_of(tips.way), INERTIA, streams.view(np.float64).reshape(*streams.shape, 2)
    )
    (out, miss_out), (back, miss_back) = (_passing(streams[a], tips.at[b]) for a, b in (gaps[:2], gaps[1::-1]))
    slack = MISS_PX + MISS_SHARE * gaps.width
    costs = (miss_out**2 + miss_back**2) / (2 * slack**2) + gaps.width / GAP_PX
    opposed = (tips.way[gaps.a] * tips.way[gaps.b].conj()).real
    costs += np.where(gaps.width < CORNER_PX, ABREAST_COST * opposed.clip(0), 0)
    corner = CORNER_COST + (gaps.sidestep / MISS_PX) ** 2 + 2 * gaps.width / CORNER_PX + ABREAST_COST * opposed.clip(0)
    cornered = (gaps.width < CORNER_PX) & (gaps.miss < np.pi / 2) & (corner < costs)
    costs, out, back = np.where(cornered, corner, costs), out * ~cornered, back * ~cornered
    fair = np.flatnonzero(costs < limit)
    gaps, costs = gaps.only(fair), costs[fair]
    bridges = _blended(streams, gaps, out[fair], back[fair])
    fair = np.flatnonzero(~_cross(bridges, lines, flow))
    fair = fair[pair_off(gaps.a[fair], gaps.b[fair], costs[fair])]
    return gaps.only(fair), Paths.of([bridges[n] for n in fair.tolist()])


def _passing(streams: Spots, goals: Spots) -> tuple[Floats, Floats]:
    """After how many steps each streamline passes its goal, and how far from it."""
    nearest = np.abs(streams[:, :-1] - goals[:, None]).argmin(axis=1)
    here, there = (streams[np.arange(len(goals)), nearest + k] for k in (0, 1))
    local = (goals - here) / unit(there - here)
    along = local.real.clip(-OVERLAP_PX, STEP_PX)
    return (nearest + along / STEP_PX).clip(0), np.abs(local - along)


def _blended(streams: Spots, gaps: Gaps, out: Floats, back: Floats) -> Paths:
    """From each tip's streamline over to the other's."""
    counts = (np.maximum(np.maximum(out, back) * STEP_PX, gaps.width) + 1).astype(np.int64)
    gap, share = steps_of(counts, closed=True)
    steps, flat = np.arange(streams.size), streams.ravel()
    forth = np.interp(gaps.a[gap] * streams.shape[1] + share * out[gap], steps, flat)
    home = np.interp(gaps.b[gap] * streams.shape[1] + (1 - share) * back[gap], steps, flat)
    return Paths(forth + share * (home - forth), offsets(np.bincount(gap, minlength=len(counts))))


def _cross(bridges: Paths, lines: Paths, flow: Flow) -> Mask:
    """Which bridges touch a line, other than at their own ends."""
    drawn = np.zeros(flow.tone.shape, np.bool_)
    start, step = lines.segments.start, lines.segments.step
    for share in 0, 0.25, 0.5, 0.75:
        drawn[_pixels(start + share * step, flow)] = True
    bridge = np.repeat(np.arange(len(bridges)), np.diff(bridges.starts))
    clear = np.abs(bridges.points[:, None] - bridges.ends[bridge]).min(axis=1) > CLEAR_STEPS * STEP_PX
    hits = [drawn[_pixels(bridges.points + aside, flow)] for aside in (0.5, -0.5, 0.5j, -0.5j)]
    return np.bincount(bridge[clear & np.any(hits, axis=0)], minlength=len(bridges)) > 0


def _pixels(points: Spots, flow: Flow) -> tuple[Ints, Ints]:
    rows, columns = flow.tone.shape
    return np.rint(points.imag).astype(np.int64).clip(0, rows - 1), np.rint(points.real).astype(np.int64).clip(
        0, columns - 1
    )


def _joined(lines: Paths, tips: Tips, gaps: Gaps, bridges: Paths) -> Paths:
    a, b = tips.end[gaps.a], tips.end[gaps.b]
    leaving = {}
    for first, second, bridge in zip(a.tolist(), b.tolist(), bridges, strict=True):
        leaving[first], leaving[second] = bridge[2:-2:2], bridge[-3:1:-2]
    onward, joined = across(a, b), []
    for chain in chains(range(2 * len(lines)), onward):
        parts = []
        for end in chain:
            parts.append(lines[end >> 1][:: 1 - 2 * (end & 1)])
            if end in onward:
                parts.append(leaving[end ^ 1])
        joined.append(np.concatenate([*parts, parts[0][: chain[-1] in onward]]))
    return Paths.of(joined)
