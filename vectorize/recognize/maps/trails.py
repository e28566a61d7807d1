"""Link the pieces of a map's lines, the likeliest gaps first.

A trail is a run of strokes and labels that are taken for one line. Each round links only what costs less than its
limit, so that a doubtful gap is judged last, between long trails whose directions are sure.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Mask
from vectorize.core.groups import pair_off, weighted_median
from vectorize.geometry.entities import outline_points
from vectorize.geometry.plane import Spots, pairs_of, stations, unit
from vectorize.linework.chains import across, chains
from vectorize.linework.gaps import Gaps, Tips
from vectorize.linework.paths import Paths
from vectorize.model import Entity
from vectorize.raster.bitmap import Bitmap

LIMITS = (1.5, 2.5, 4.0, 4.0, 6.0, 6.0, 8.0, 8.0, 10.0, 10.0)  # of a link's cost, in each round
DASH_PENS = 14.0  # a longer stroke is a solid line
USUAL_GAP_PENS = 2.5  # between dashes, until a trail shows its own
SURE_GAPS = 3  # a trail with so many is a dashed line
HEADING_PENS = 7.0  # the length over which a tip's direction is taken
FAR_PENS = 60.0  # the longest gap
HALO_PENS = 1.0  # beside a bridge, in which ink may be the line's
HIDDEN_WEIGHT = 0.2  # of a gap's width, against its longest stretch of bare paper
NEAR_GAPS = 3.0  # turning costs more across a wider gap, and only lines that are sure of themselves cross it
RHYTHM_RATIO = 1.8  # between the gaps or the dashes of two lines, costs 1
SOLID_GAP_PENS = 1.0
GAP_COST = 2.0  # for each usual gap too many
PLACE_PENS = 0.4  # how well a tip is placed
SIDESTEP_RADIANS, BEND_RADIANS = 0.2, 0.5  # each costs 1
WIDTH_RATIO = 1.45  # costs 1
LABEL_COST = 1.0  # three times this for a solid line, so that a dashed one has the first claim
RULED_COST = 7.0
UNSURE_COST = 0.7  # for each of the two that is not yet a line
CORNER_COST, CORNER_GAPS = 6.5, 3.5  # a dashed line may turn sharply within so many gaps
ABREAST_COSINE = 0.93  # two tips that point the same way are neighbours, not a corner
OFF_SHEET_PENS = 3.0  # a line that would leave the sheet within this length has left it
OVERLAP_PENS = 6.0  # by which the pieces of one line may pass each other
SPUR_PENS = 50.0  # the longest end that may have strayed
FORK_PENS, FORK_COSINE = 2.0, 0.75  # how near and how parallel two trails are where they fork
RING_GAPS = 6.0  # a trail closes on itself only if it is this much longer than the gap
SAMPLES = 48  # along a bridge


@dataclass
class Trail:
    points: Spots
    width: float
    """0 for a label alone."""
    strokes: list[Entity] = field(default_factory=list)
    """What it stands for."""
    gaps: list[float] = field(default_factory=list)
    """Between its dashes."""
    solid: bool = False
    label_height: float = 0.0
    """Of a label alone."""
    closed: bool = False
    labelled: bool = False
    ruled: bool = False
    """It may be a mark of a pattern, and so starts no line."""
    dash: float = 0.0
    """The usual length of its dashes, or its own if it is one."""

    @property
    def dashed(self) -> bool:
        return not self.solid and len(self.gaps) >= SURE_GAPS


def link_trails(trails: list[Trail], ink: Bitmap, pen: float, last: Sequence[Trail] = ()) -> list[Trail]:
    """`ink` is all that is drawn, under which a line may go on unseen. `pen` is in pixels.

    The `last` are offered only to the ends that are left over.
    """
    trails = _linked(trails, ink, pen, LIMITS)
    # What was cut off is not offered again, and loose marks have had their chance.
    lines = [trail for trail in trails if trail.solid or trail.dashed or trail.label_height]
    lines = _linked(_without_spurs(lines, pen), ink, pen, LIMITS[2::3])
    return _linked([*lines, *last], ink, pen, LIMITS[2::3]) if last else lines


def _linked(trails: list[Trail], ink: Bitmap, pen: float, limits: Sequence[float]) -> list[Trail]:
    rings = []
    for limit in limits:
        rings += [trail for trail in trails if trail.closed]
        trails = [trail for trail in trails if not trail.closed]
        if not trails:
            break
        paths = Paths.of([trail.points for trail in trails])
        tips = Tips.of(paths, np.arange(2 * len(trails)), HEADING_PENS * pen)
        gaps, costs = _priced(trails, tips, ink, pen, limit)
        chosen = gaps.only(pair_off(gaps.a, gaps.b, costs))
        onward = across(chosen.a, chosen.b)
        trails = [_joined(trails, chain, chain[-1] in onward, tips, pen) for chain in chains(tips.end.tolist(), onward)]
    return rings + trails


def _without_spurs(trails: list[Trail], pen: float) -> list[Trail]:
    """A dashed line does not fork. Where one runs into the side of another near its end, that end has strayed."""
    numbers = [n for n, trail in enumerate(trails) if trail.dashed and not trail.closed]
    if len(numbers) < 2:
        return trails
    paths = Paths.of([trails[n].points for n in numbers])
    ends = np.flatnonzero(np.repeat(paths.lengths > SPUR_PENS * pen, 2))
    tips = Tips.of(paths, ends, HEADING_PENS * pen)
    # The tip may have strayed too, so the last stretch before it is tried, from the far end.
    back = np.arange(SPUR_PENS / 2, -HEADING_PENS, -FORK_PENS)[:, None] * pen
    inward = 1 - 2 * (ends & 1)
    along = paths.end_stations.ravel()[ends] + inward * back.clip(0)
    at = (paths.at(along) - back.clip(max=0) * tips.way).ravel()
    ways = unit(paths.at(along) - paths.at(along + inward * HEADING_PENS * pen)).ravel()
    met = paths.touching(at, FORK_PENS * pen)
    tip = met.asked % len(ends)
    onward = (met.way * ways[met.asked].conj()).real
    spur = np.abs(met.station - paths.end_stations[met.path, (onward < 0).astype(np.int64)])
    fair = (met.path != ends[tip] >> 1) & (np.abs(onward) > FORK_COSINE) & (spur < SPUR_PENS * pen)
    fair = np.flatnonzero(fair & (paths.lengths[met.path] - spur > SPUR_PENS * pen))
    other = 2 * met.path + (onward < 0)
    kept = np.column_stack([np.zeros(len(paths)), paths.lengths])
    for n in fair[pair_off(ends[tip[fair]], other[fair], met.gap[fair])].tolist():
        for end, cut in (ends[tip[n]], back.clip(0)[met.asked[n] // len(ends), 0]), (other[n], spur[n]):
            kept[end >> 1, end & 1] += (cut + FORK_PENS * pen) * (1 - 2 * (end & 1))
    trails = list(trails)
    for n, (low, high), whole in zip(numbers, kept.tolist(), paths.lengths.tolist(), strict=True):
        if 0 < high - low < whole:
            trails[n] = _cut(trails[n], low, high, pen)
    return trails


def _cut(trail: Trail, low: float, high: float, pen: float) -> Trail:
    """The stretch between two distances along it. Strokes that lie wholly outside it are set free."""
    along = stations(trail.points)
    points = Paths.of([trail.points]).at(np.r_[low, along[(along > low) & (along < high)], high])
    line = shapely.LineString(pairs_of(points))
    strokes = [one for one in trail.strokes if line.dwithin(shapely.multipoints(outline_points(one)), pen)]
    return replace(trail, points=points, strokes=strokes)


def _priced(trails: list[Trail], tips: Tips, ink: Bitmap, pen: float, limit: float) -> tuple[Gaps, Floats]:
    """The gaps that cost less than `limit`, and their costs."""
    rows = [(t.width, t.label_height, t.solid, t.dashed, _usual_gap(t, pen), t.dash) for t in trails]
    width, height, is_solid, is_dashed, usual, dash = np.repeat(rows, 2, axis=0).T
    solid, dashed, label = is_solid > 0, is_dashed > 0, height > 0
    sure = solid | dashed
    near = usual * (1 + limit / GAP_COST)
    reach = np.where(sure, np.minimum(near / HIDDEN_WEIGHT, np.minimum(FAR_PENS * pen, 2 * tips.length)), near)
    gaps = tips.gaps(reach)
    a, b = gaps.a, gaps.b
    fair = ((a < b) | (gaps.width > reach[b])) & ~(solid[a] & dashed[b]) & ~(dashed[a] & solid[b])
    fair &= (a != b ^ 1) | (sure[a] & (tips.length[a] > RING_GAPS * gaps.width))
    ruled = np.repeat([trail.ruled for trail in trails], 2)
    fair &= ~(label[a] & ~sure[b]) & ~(label[b] & ~sure[a]) & ~(ruled[a] & ~dashed[b]) & ~(ruled[b] & ~dashed[a])
    ahead = tips.at + OFF_SHEET_PENS * pen * tips.way
    on_sheet = (ahead.real > 0) & (ahead.imag > 0) & (ahead.real < ink.width) & (ahead.imag < ink.height)
    fair &= on_sheet[a] & on_sheet[b]
    gaps = gaps.only(fair)
    a, b = gaps.a, gaps.b

    lettered, unbroken = label[a] | label[b], solid[a] | solid[b]
    expected = np.where(dashed[a] == dashed[b], (usual[a] + usual[b]) / 2, np.where(dashed[a], usual[a], usual[b]))
    expected = np.where(lettered, np.maximum(height[a], height[b]), np.where(unbroken, SOLID_GAP_PENS * pen, expected))
    ratio = np.where(lettered, 1.0, (width[a] + 1) / (width[b] + 1))
    costs = (np.log(ratio) / np.log(WIDTH_RATIO)) ** 2 + LABEL_COST * lettered * (1 + 2 * unbroken)
    costs += RULED_COST * (ruled[a] | ruled[b])
    costs += UNSURE_COST * (2.0 - (sure | label)[a] - (sure | label)[b])
    turning = _turning_costs(gaps, tips, height, pen)
    corner = (dashed[a] & dashed[b] & (gaps.width < CORNER_GAPS * expected)) | (
        sure[a] & sure[b] & (gaps.width < expected)
    )
    corner |= (dashed[a] | dashed[b]) & ~(ruled[a] | ruled[b]) & (gaps.width < 1.5 * expected) & (gaps.miss < np.pi / 2)
    corner &= (tips.way[a] * tips.way[b].conj()).real < ABREAST_COSINE
    costs += np.where(corner, np.minimum(turning, CORNER_COST + np.log1p(turning) / 3), turning)

    spans = gaps.width / expected
    costs += turning * np.clip(spans / NEAR_GAPS - 1, 0, 1)
    costs += dashed[a] * dashed[b] * (np.log(usual[a] / usual[b]) / np.log(RHYTHM_RATIO)) ** 2
    unlike = np.log((dash[a] + pen) / (dash[b] + pen)) / np.log(RHYTHM_RATIO)
    costs += ~(lettered | unbroken) * unlike**2 * np.where(dashed[a] & dashed[b], 2.0, 0.5)
    asked = (spans > 1) & (costs + GAP_COST * (HIDDEN_WEIGHT * spans - 1) < limit)
    asked &= (sure[a] & sure[b]) | ((dashed[a] | dashed[b]) & (spans < 2 * NEAR_GAPS))
    bare = _longest_bare(gaps.only(asked), tips, ink, pen) + pen
    spans[asked] = np.minimum(bare / expected[asked] + HIDDEN_WEIGHT * spans[asked], spans[asked])
    costs += GAP_COST * np.maximum(spans - 1, 0)
    costs += gaps.width / (FAR_PENS * pen)
    return gaps.only(costs < limit), costs[costs < limit]


def _usual_gap(trail: Trail, pen: float) -> float:
    if trail.dashed:
        return max(sorted(trail.gaps)[len(trail.gaps) // 2], pen)
    return max(USUAL_GAP_PENS * pen, trail.label_height)


def _turning_costs(gaps: Gaps, tips: Tips, height: Floats, pen: float) -> Floats:
    """A line bends readily, but seldom steps aside. Short tips and narrow gaps say little of either."""
    a, b = gaps.a, gaps.b
    blur = (PLACE_PENS * pen / np.clip(tips.length, pen / 2, HEADING_PENS * pen)) ** 2
    loose = PLACE_PENS * (pen + np.maximum(height[a], height[b]))
    bend = np.angle(-tips.way[b] / tips.way[a])
    aside = np.angle((tips.at[b] - tips.at[a]) / tips.way[a] * np.exp(-0.5j * bend))
    overlap = (np.abs(aside) > np.pi / 2) & (
        gaps.width < np.maximum(2 * loose, OVERLAP_PENS * pen * (np.abs(bend) < BEND_RADIANS))
    )
    aside = np.where(overlap, np.pi - np.abs(aside), aside)
    slack = SIDESTEP_RADIANS**2 + (blur[a] + blur[b]) / 4 + (loose / np.maximum(gaps.width, 1e-3)) ** 2
    return np.asarray(aside**2 / slack + bend**2 / (BEND_RADIANS**2 + blur[a] + blur[b]))


def are_inked(ink: Bitmap, points: Spots) -> Mask:
    return ink.at(np.floor(points.real).astype(np.int64), np.floor(points.imag).astype(np.int64))


def _longest_bare(gaps: Gaps, tips: Tips, ink: Bitmap, pen: float) -> Floats:
    """The longest stretch of each bridge that has no ink on it or beside it."""
    samples = _bridges(tips.at[gaps.a], tips.way[gaps.a], tips.at[gaps.b], tips.way[gaps.b])
    aside = 1j * HALO_PENS * pen * unit(np.gradient(samples, axis=1))
    inked = np.any([are_inked(ink, samples + side * aside) for side in (-1, -0.5, 0, 0.5, 1)], axis=0)
    count = np.arange(1, SAMPLES + 1)
    return np.asarray((count - np.maximum.accumulate(count * inked, axis=1)).max(axis=1) * gaps.width / SAMPLES)


def _bridges(start: Spots, out: Spots, end: Spots, back: Spots) -> Spots:
    """Points along the cubics that leave each two tips as they point. Shape (n, SAMPLES)."""
    t, third = (np.arange(SAMPLES)[:, None] + 0.5) / SAMPLES, np.abs(end - start) / 3
    weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3])
    return np.column_stack([start, start + third * out, end + third * back, end]) @ weights.T


def _joined(trails: Sequence[Trail], chain: list[int], closed: bool, tips: Tips, pen: float) -> Trail:
    """`chain` has the tip at which each trail is entered."""
    parts = [trails[end >> 1] for end in chain]
    if len(chain) == 1 and not closed:
        return parts[0]
    runs, strokes, gaps = [], [], [gap for part in parts for gap in part.gaps]
    for number, (end, part) in enumerate(zip(chain, parts, strict=True)):
        runs.append(part.points[::-1] if end & 1 else part.points)
        strokes += part.strokes
        if closed or number + 1 < len(chain):
            a, b = [end ^ 1], [chain[(number + 1) % len(chain)]]
            step = complex(((tips.at[b] - tips.at[a]) / tips.way[a])[0])
            if -step.real > abs(step.imag):  # they overlap
                along = stations(runs[-1])
                runs[-1] = runs[-1][along <= max(along[-1] + step.real, 0)]
            elif (width := abs(step)) > pen:
                runs.append(_bridges(tips.at[a], tips.way[a], tips.at[b], tips.way[b])[0])
                gaps.append(width)
    weights = [stations(part.points)[-1] * bool(part.width) + 1e-9 for part in parts]
    width = float(np.average([part.width for part in parts], weights=weights))
    points = np.concatenate([*runs, runs[0][: int(closed)]])
    solid, labelled = any(part.solid for part in parts), any(part.labelled or part.label_height for part in parts)
    dash = weighted_median(np.array([part.dash for part in parts]), np.array(weights))
    return Trail(points, width, strokes, gaps, solid, closed=closed, labelled=labelled, dash=dash)
