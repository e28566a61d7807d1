"""Split solid regions from strokes: a region is where a disc much wider than the pen fits into the ink.

On a plan with solid walls the disc is smaller: it has the rarest width between those of the lines and the walls.
"""

import math

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Ints, Mask, Points, offsets, owners, spread
from vectorize.core.groups import connect, members
from vectorize.core.parallel import in_parallel
from vectorize.geometry.index import BoxIndex
from vectorize.ink.marks.pen import GOLDEN
from vectorize.model import Fill
from vectorize.raster.bitmap import Bitmap, Patch
from vectorize.raster.components import Components, find_components
from vectorize.raster.paint import paint_patch
from vectorize.skeleton.boundaries import follow_boundaries
from vectorize.skeleton.probe import rays
from vectorize.strokes.solid_edges import fit_edges

REGION_PENS = 4.5  # the disc's diameter
LEAST_REGION_PX = 7.0
LEAST_AREA = 3.5  # squared diameters; a smaller blot is an arrowhead or a dot
LEAST_EXTENT_DIAMETERS = 1.4  # of ink that is as thick as the disc, if it is to have that area
MARGIN_DIAMETERS = 1.6  # round such ink, that holds the region's corners
TILE_PX, TILE_DIAMETERS = 256, 16  # whichever is more
PLACES_AT_ONCE = 256

# A bold line is even and very long for its width.
BOLD_EXTENT_WIDTHS = 90
BOLDEST_PENS = 10.0
EVEN_QUANTILES, EVEN_RATIO = (0.2, 0.85), 1.25
BOLD_PROBES = 100

# Walls.
WALL_SHARE = 0.2  # of the ink, that lies in long solid bands
BAND_RATIO = 3.0  # of the longest chord through a point to the shortest
THINNEST_WALL_PENS = 2.6
WIDTH_TRIALS = 12
SAME_WIDTH_SHARE = 0.1
RARE_RATIO, RARE_SHARE = 1.25, 0.003  # to the rarest width, and of the ink: a width that is as good as unused
WALL_PROBES = 2000
PROBE_DIAMETERS = 20  # how far chords are followed

SLACK_PX = 0.9  # by which an outline may miss the edge


def solid_regions(bitmap: Bitmap, pen: float) -> Bitmap | None:
    """The regions, corners included, or None if there are none."""
    diameter = max(REGION_PENS * pen, LEAST_REGION_PX)
    solid = _wider_than(bitmap, diameter, pen)
    if solid is None or solid.count() < WALL_SHARE * bitmap.count():
        return solid
    points = _spread_over(bitmap.runs(), WALL_PROBES)
    chords = rays(bitmap, points, PROBE_DIAMETERS * diameter).sum(axis=2)
    widths = chords.min(axis=1)
    in_walls = solid.at(*points.astype(np.int64).T) & (chords.max(axis=1) > BAND_RATIO * widths)
    if in_walls.mean() < WALL_SHARE:
        return solid
    trials = np.geomspace(max(THINNEST_WALL_PENS * pen, LEAST_REGION_PX), diameter, WIDTH_TRIALS)
    shares = (np.abs(widths - trials[:, None]) < SAME_WIDTH_SHARE * trials[:, None] + 1 / 2).mean(axis=1)
    return _wider_than(bitmap, trials[np.argmax(shares <= RARE_RATIO * shares.min() + RARE_SHARE)], pen)


def outline_regions(solid: Bitmap, slack: float, *, constrained: bool) -> list[Fill]:
    """With straight sides and sharp corners. `slack` is the sheet's tolerance."""
    parts = find_components(solid)
    points, starts, component = follow_boundaries(solid, parts)
    slack = max(slack, SLACK_PX)
    rings = fit_edges(np.split(points, starts[1:-1]), slack=slack, blur=slack, constrained=constrained)
    return [Fill(tuple(rings[i] for i in own.tolist())) for own in members(component)]


def _wider_than(bitmap: Bitmap, diameter: float, pen: float) -> Bitmap | None:
    """The ink that holds the disc, but for small blots and bold lines."""
    margin, places = math.ceil(MARGIN_DIAMETERS * diameter), _places_with_squares(bitmap, diameter)
    if not places:
        return None

    def regions_in(place: list[int]) -> Patch:
        left, top, right, bottom = place
        window = bitmap.crop(left - margin, top - margin, right + margin, bottom + margin)
        return Patch(left, top, _regions(window, diameter, pen)[margin:-margin, margin:-margin])

    solid = Bitmap.blank(bitmap.width, bitmap.height)
    for first in range(0, len(places), PLACES_AT_ONCE):
        for patch in in_parallel(regions_in, places[first : first + PLACES_AT_ONCE]):
            paint_patch(solid, patch)
    parts = find_components(solid)
    other = parts.areas < LEAST_AREA * diameter * max(diameter, REGION_PENS * pen)
    other[~other] = _are_bold_lines(bitmap, parts, np.flatnonzero(~other), diameter, pen)
    return None if other.all() else solid.with_runs(parts.runs_of(other), ink=False)


def _are_bold_lines(bitmap: Bitmap, parts: Components, chosen: Ints, diameter: float, pen: float) -> Mask:
    """One very long, even band shows that the sheet has a bold pen. All even bands of that width are then lines."""
    extents = (parts.boxes[chosen, 2:] - parts.boxes[chosen, :2]).max(axis=1)
    if extents.max(initial=0) < BOLD_EXTENT_WIDTHS * diameter:
        return np.zeros(len(chosen), np.bool_)
    points = np.concatenate([_spread_over(parts.runs_of([i]), BOLD_PROBES) for i in chosen.tolist()])
    widths = rays(bitmap, points, 2 * BOLDEST_PENS * pen).sum(axis=2).min(axis=1).reshape(-1, BOLD_PROBES)
    thin, thick = np.quantile(widths, EVEN_QUANTILES, axis=1)
    even = (thick <= EVEN_RATIO * thin) & (thick <= BOLDEST_PENS * pen)
    return even & (thick <= EVEN_RATIO * thin[even & (extents >= BOLD_EXTENT_WIDTHS * thick)].max(initial=0))


def _spread_over(runs: Ints, count: int) -> Points:
    """The centres of pixels that are spread evenly over the runs."""
    starts = offsets(runs[:, 2] - runs[:, 1])
    pixels = (np.arange(count) * GOLDEN % 1 * starts[-1]).astype(np.int64)
    run = np.searchsorted(starts, pixels, "right") - 1
    return np.column_stack([runs[run, 1] + pixels - starts[run], runs[run, 0]]) + 1 / 2


def _places_with_squares(bitmap: Bitmap, diameter: float) -> list[list[int]]:
    """Boxes round the groups of squares that a disc would hold: a quick test on bits that rules out most of a sheet."""
    side, found = int(diameter / math.sqrt(2)), []
    for top in range(0, bitmap.height, 4096):
        bits, height = bitmap.bits[top : top + 4096 + side - 1], 1
        while height < side:
            more = min(height, side - height)
            bits, height = bits[:-more] & bits[more:], height + more
        y, first, last = Bitmap(np.ascontiguousarray(bits), bitmap.width).runs().astype(np.int64).T
        found.append(np.column_stack([first, y + top, last, y + top + side])[last - first >= side])
    squares = np.concatenate(found)
    tops = squares[:, [0, 1, 2, 1]]
    group = connect(len(squares), *BoxIndex(tops).pairs(tops, 1.0))
    boxes = _united(squares, group)
    group = connect(len(boxes), *BoxIndex(boxes).pairs(boxes, diameter))[group]
    boxes = _united(squares, group)
    large = ((boxes[:, 2:] - boxes[:, :2]).max(axis=1) > LEAST_EXTENT_DIAMETERS * diameter)[group]
    reach = squares[large] + np.array([-1, -1, 1, 1]) * math.ceil(MARGIN_DIAMETERS * diameter)
    reach, group = reach.clip(0, [bitmap.width, bitmap.height] * 2), group[large]
    # A large group is worked on in tiles.
    tile = max(TILE_PX, math.ceil(TILE_DIAMETERS * diameter))
    low, counts = reach[:, :2] // tile, (reach[:, 2:] - 1) // tile - reach[:, :2] // tile + 1
    own = owners(offsets(counts.prod(axis=1)))
    row, column = np.divmod(spread(0 * group, counts.prod(axis=1)), counts[own, 0])
    corners = (low[own] + np.column_stack([column, row])) * tile
    parts = np.hstack([np.maximum(reach[own, :2], corners), np.minimum(reach[own, 2:], corners + tile)])
    keys = (group[own] * bitmap.height + corners[:, 1]) * bitmap.width + corners[:, 0]
    places = _united(parts, np.unique(keys, return_inverse=True)[1])
    places[:, 0] -= places[:, 0] % 8
    return places.tolist()


def _united(boxes: Ints, group: Ints) -> Ints:
    """The box round each group."""
    order = np.argsort(group, kind="stable")
    firsts = np.flatnonzero(np.diff(group[order], prepend=-1))
    return np.hstack([np.minimum.reduceat(boxes[order, :2], firsts), np.maximum.reduceat(boxes[order, 2:], firsts)])


def _distance(mask: Mask) -> np.ndarray:
    return cv2.distanceTransform(mask.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)


def opened(mask: Mask, diameter: float) -> Mask:
    """The ink into which a disc fits, and a pixel more so that no sliver is left along its edge."""
    core = _distance(mask) > diameter / 2
    return mask & (_distance(~core) <= diameter / 2 + 1) if core.any() else core


def _regions(mask: Mask, diameter: float, pen: float) -> Mask:
    body = opened(mask, diameter)
    if not body.any():
        return body
    # The disc cannot get into corners. What it leaves there is a small island; a stroke that leads away is not.
    rest: Bytes = (mask & ~body).view(np.uint8)
    count, found = cv2.connectedComponents(rest, connectivity=8)
    labels = np.asarray(found, np.int32)
    away = _distance(~body)
    leads_away = np.zeros(count, np.bool_)
    leads_away[labels[away > diameter]] = leads_away[0] = True
    wide = opened(mask, 2 * pen + 1) & (away < diameter / 4)
    return body | ~leads_away[labels] | wide
