"""The text detector: a network that marks the core of each string, in the scan's grey levels.

It finds small, worn and touching lettering that components miss. It is slow, so it sees the sheet reduced, and only
round the marks that no string explains yet.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Mask
from vectorize.core.groups import connect
from vectorize.core.parallel import in_parallel
from vectorize.core.skipped import report_skipped
from vectorize.geometry.boxes import heights, merged, overlap
from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.raster.components import find_components
from vectorize.text.find.angles import turn_between
from vectorize.text.find.gather import FAINT_TONES
from vectorize.text.find.glyphs import axes
from vectorize.text.find.patches import Window, darkness_in, spread_by
from vectorize.text.find.strip import Strip, Zone
from vectorize.text.network import bundled_model, open_session, run_session

MODEL = "PP-OCRv6_det_small.onnx"
MOST_ZOOM = 2.0
# Lengths are pixels of the sheet as the detector sees it.
LETTERING_PX = 15.0  # the height to which the sheet's small lettering is brought
TILE_PX, CONTEXT_PX = 768, 48
STRIDE_PX = 16  # the network takes pictures whose sides are even multiples of this
RULE_PX = 41  # a longer level or plumb run is a line
CORNER_PX = 7  # the neighbourhood in which a mark has edges that run two ways
LEAST_CORE_PX = 4.0
MOST_PIXELS = 14e6  # that it is shown of one sheet, those with the most marks first

LEAST_CORNER = 6e-4  # the smaller eigenvalue of the structure tensor, as OpenCV scales it: that of faint lettering
CORE_CHANCE = 0.3
MARGIN_RATIO = 0.45  # from a core to the edge of its capitals, in its area over its perimeter
SKEW_CORES = 0.7  # a core whose ends are no more out of square than so many of its widths is square
ROW_OVERLAP = 0.6  # of the taller one's height, that two zones of one row share
LONG_RATIO = 1.6  # of length to width, from which a core shows its direction


def find_zones(ink: Ink, explained: Sequence[Strip], height: float, square: float, allowance: float) -> list[Zone]:
    """The strings that the detector sees near marks which are not `explained`.

    `height` is that of the sheet's small lettering in pixels, and `square` the direction of most of it.
    `allowance` is how many sheets' worth of work it may do.
    """
    zoom = min(LETTERING_PX / height, MOST_ZOOM)
    width, rows = math.ceil(ink.bitmap.width * zoom), math.ceil(ink.bitmap.height * zoom)
    known = Bitmap.blank(ink.bitmap.width, ink.bitmap.height).with_patches([s.patch for s in explained], ink=True)
    corners = [(left, top) for top in range(0, rows, TILE_PX) for left in range(0, width, TILE_PX)]
    tiles = in_parallel(lambda corner: _marked_windows(ink, known, zoom, *corner), corners)
    ranked = [window for _, window in sorted((pair for tile in tiles for pair in tile), reverse=True)]
    windows = ranked[: np.searchsorted(np.cumsum([_area(_with_context(w)) for w in ranked]), allowance * MOST_PIXELS)]
    report_skipped("small lettering", np.array(ranked[len(windows) :]).reshape(-1, 4)[:, :2] / zoom)
    if not windows:
        return []
    session = _detector()
    patches = in_parallel(lambda window: _cores(session, ink, zoom, window), windows)
    cores = find_components(Bitmap.blank(width, rows).with_patches(patches, ink=True))
    zones = (_zone(cores.edge_points(index), zoom, square) for index in range(len(cores)))
    return _joined([zone for zone in zones if zone])


def _joined(zones: list[Zone]) -> list[Zone]:
    """The core of a worn string comes in pieces. Those that overlap end to end are one."""
    boxes = np.array([(z.start, z.bottom, z.end, z.top) for z in zones]).reshape(-1, 4)
    angles, windows = np.array([zone.angle for zone in zones]), [zone.window for zone in zones]
    one, other = BoxIndex(windows).pairs(windows)
    tallest = np.maximum(heights(boxes[one]), heights(boxes[other]))
    linked = (angles[one] == angles[other]) & (overlap(boxes[one], boxes[other], 1) > ROW_OVERLAP * tallest)
    labels = connect(len(zones), one[linked], other[linked])
    firsts = np.unique(labels, return_index=True)[1]
    return [
        Zone(zones[k].angle, x0, x1, y0, y1)
        for k, (x0, y0, x1, y1) in zip(firsts, merged(boxes, labels).tolist(), strict=True)
    ]


@functools.cache
def _detector() -> Any:
    return open_session(bundled_model(MODEL))


def _area(window: Window) -> int:
    return (window[2] - window[0]) * (window[3] - window[1])


def _with_context(window: Window) -> Window:
    left, top, right, bottom = window
    spare_x, spare_y = (left - right) % (2 * STRIDE_PX), (top - bottom) % (2 * STRIDE_PX)
    return left - CONTEXT_PX, top - CONTEXT_PX, right + CONTEXT_PX + spare_x, bottom + CONTEXT_PX + spare_y


def _on_sheet(window: Window, zoom: float) -> Window:
    left, top, right, bottom = (round(side / zoom) for side in window)
    return left, top, right, bottom


def _zoomed(darkness: Bytes, window: Window) -> Bytes:
    size = window[2] - window[0], window[3] - window[1]
    how = cv2.INTER_AREA if size[0] < darkness.shape[1] else cv2.INTER_CUBIC
    return np.asarray(cv2.resize(darkness, size, interpolation=how), np.uint8)


def _marked_windows(ink: Ink, known: Bitmap, zoom: float, left: int, top: int) -> list[tuple[float, Window]]:
    """The parts of one tile that hold marks, each after the share of it that they take up."""
    tile = left, top, left + TILE_PX, top + TILE_PX
    source = _on_sheet(_with_context(tile), zoom)
    darkness = darkness_in(ink, source) * ~spread_by(known.crop(*source), 2)
    if darkness.max() < FAINT_TONES[0]:
        return []
    marks = _marks(_zoomed(darkness, _with_context(tile)))[CONTEXT_PX:-CONTEXT_PX, CONTEXT_PX:-CONTEXT_PX]
    cells = np.asarray(marks.reshape(TILE_PX // STRIDE_PX, STRIDE_PX, -1, STRIDE_PX).any(axis=(1, 3)))
    if not cells.any():
        return []
    near = spread_by(cells, 1).view(np.uint8)

    def window(x: int, y: int, columns: int, rows: int) -> Window:
        x0, y0, x1, y1 = (STRIDE_PX * int(side) for side in (x, y, x + columns, y + rows))
        return left + x0, top + y0, left + x1, top + y1

    apart = [window(*box[:4]) for box in cv2.connectedComponentsWithStats(near)[2][1:]]
    windows = min(apart, [window(*cv2.boundingRect(near))], key=lambda some: sum(_area(_with_context(w)) for w in some))
    return [(float(marks[w[1] - top : w[3] - top, w[0] - left : w[2] - left].mean()), w) for w in windows]


def _marks(darkness: Bytes) -> Mask:
    """Where ink bends, ends or crosses, apart from the corners and crossings of level and plumb lines."""
    across, down = (
        cv2.morphologyEx(darkness, cv2.MORPH_OPEN, np.ones(shape, np.uint8)) for shape in ((1, RULE_PX), (RULE_PX, 1))
    )
    rest = cv2.subtract(darkness, cv2.dilate(cv2.max(across, down), np.ones((3, 3), np.uint8)))
    return np.asarray(cv2.cornerMinEigenVal(rest, CORNER_PX) > LEAST_CORNER)


def _cores(session: Any, ink: Ink, zoom: float, window: Window) -> Patch:
    seen = _with_context(window)
    chances = run_session(session, _zoomed(darkness_in(ink, _on_sheet(seen, zoom)), seen))[0]
    rim = CONTEXT_PX - STRIDE_PX  # where the network sees too little
    return Patch(seen[0] + rim, seen[1] + rim, chances[rim:-rim, rim:-rim] > CORE_CHANCE)


def _zone(points: np.ndarray, zoom: float, square: float) -> Zone | None:
    _, (long, wide), turn = cv2.minAreaRect(points.astype(np.float32))
    angle, long, wide = -turn if long >= wide else 90 - turn, max(long, wide) + 1, min(long, wide) + 1
    if wide < LEAST_CORE_PX:
        return None
    off_square = turn_between(angle, square, 90)
    if long < LONG_RATIO * wide:
        angle = square
    elif long * abs(math.sin(math.radians(off_square))) < SKEW_CORES * wide:
        angle = square + 90 * (round((angle - square) / 90) % 2)
    along, up = axes(angle) @ points.T / zoom
    margin = (MARGIN_RATIO * long * wide / (2 * (long + wide)) + 0.5) / zoom
    return Zone(angle, along.min() - margin, along.max() + margin, up.min() - margin, up.max() + margin)
