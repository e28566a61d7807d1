"""Finding the bars that may be those of fractions: short strokes with some ink close above them and below."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Floats, Mask
from vectorize.core.compiled import kernel
from vectorize.geometry.boxes import centres, heights, widths
from vectorize.raster.bitmap import Bitmap, is_ink
from vectorize.raster.components import find_components
from vectorize.text.find.glyphs import BAR, DIRECTIONS, STEP_DEGREES, measure_glyphs, select_parts

TILE_PX = 4096
# In heights of the sheet's small lettering.
SHORTEST, LONGEST = (0.35, 0.55, 0.8), 2.6  # several, as the bold digits that touch a bar pass for part of a short one
LEAST_STACK = 1.25
# In lengths of the bar.
MOST_BREADTH = 0.36
MOST_GAP, LEAST_HALF, REACH = 0.65, 0.35, 2.2  # from the bar to a half, the height of that, and the two together
PROBE_COLUMNS, PROBE_ROWS = np.linspace(-0.45, 0.45, 19), np.arange(0, REACH, 0.07)
LEAN = 0.15  # the probes lean half as much as italics
SLANT_DEGREES = 12  # a bar that is further off the rows and columns of pixels is found only if nothing touches it


@dataclass(frozen=True)
class Bar:
    x: float
    y: float
    angle: float
    length: float
    breadth: float
    stack: float
    """About the height of the fraction."""
    clarity: float
    """Up to 3: one for each half that stands clear of the bar and ends in paper, and one if they are equally tall."""


def find_bars(bitmap: Bitmap, height: float) -> list[Bar]:
    """The clearest first. One fraction may have several. `height` is that of the sheet's small lettering."""
    margin, bars = int(LONGEST * height) + 1, []
    for top in range(0, bitmap.height, TILE_PX):
        for left in range(0, bitmap.width, TILE_PX):
            right, bottom = min(left + TILE_PX, bitmap.width), min(top + TILE_PX, bitmap.height)
            strokes = _strokes(bitmap.crop(left - margin, top - margin, right + margin, bottom + margin), height)
            strokes[:, :2] += left - margin, top - margin
            inside = ((strokes[:, :2] >= (left, top)) & (strokes[:, :2] < (right, bottom))).all(axis=1)
            strokes = strokes[inside & (strokes[:, 4] < MOST_BREADTH * strokes[:, 3])]
            bars += _with_halves(strokes, bitmap)
    clearest: dict[tuple[int, ...], Bar] = {}
    for bar in sorted((bar for bar in bars if bar.stack > LEAST_STACK * height), key=lambda bar: -bar.clarity):
        clearest.setdefault(tuple(round(2 * size / height) for size in (bar.x, bar.y, bar.length)), bar)
    return list(clearest.values())


def _strokes(mask: Mask, height: float) -> Floats:
    """Rows of x, y, angle, length and breadth."""
    level, plumb = Bitmap.from_mask(mask), Bitmap.from_mask(np.asarray(cv2.transpose(mask.view(np.uint8)), np.uint8))
    found = [_free_strokes(level, height)]
    for bitmap, angle in (level, 0), (plumb, 90):
        runs = bitmap.runs()
        lengths = runs[:, 2] - runs[:, 1]
        for least in SHORTEST:
            long = Bitmap.blank(bitmap.width, bitmap.height).with_runs(runs[lengths > least * height], ink=True)
            boxes = find_components(long).boxes.astype(np.float64)
            boxes = boxes[widths(boxes) < LONGEST * height]
            places = centres(boxes)[:, :: -1 if angle else 1]
            found.append(np.column_stack([places, np.full(len(boxes), angle), widths(boxes), heights(boxes)]))
    return np.vstack(found)


def _free_strokes(bitmap: Bitmap, height: float) -> Floats:
    parts = find_components(bitmap)
    sizes = np.hypot(*(parts.boxes[:, 2:] - parts.boxes[:, :2]).T)
    chosen = (sizes > SHORTEST[0] * height) & (sizes < LONGEST * height) & (parts.areas < MOST_BREADTH * sizes**2)
    if not chosen.any():
        return np.empty((0, 5))
    glyphs = measure_glyphs(select_parts(parts, np.flatnonzero(chosen)))
    angles = (glyphs.reach[:, :DIRECTIONS] + glyphs.reach[:, DIRECTIONS:]).argmin(axis=1) * STEP_DEGREES - 90
    off = (angles + 45) % 90 - 45
    angles = (angles - off * (np.abs(off) < SLANT_DEGREES) + 80) % 180 - 80
    return np.column_stack([glyphs.centres, angles, glyphs.size, glyphs.breadth])[glyphs.kind == BAR]


def _with_halves(strokes: Floats, bitmap: Bitmap) -> list[Bar]:
    strokes = strokes[_inked(strokes, np.array([LEAST_HALF, MOST_GAP]), bitmap).any(axis=2).all(axis=0)]
    inked, step = _inked(strokes, PROBE_ROWS, bitmap), PROBE_ROWS[1]
    inked[..., 0] &= inked[..., 1] & inked[..., 2]  # the ragged edge of the bar itself
    inked[..., 1] &= inked[..., 2]
    gaps = inked.argmax(axis=2)
    is_beyond = ~inked & (np.arange(len(PROBE_ROWS)) > gaps[..., None])
    ends = np.where(is_beyond.any(axis=2), is_beyond.argmax(axis=2), len(PROBE_ROWS))
    halves = (ends - gaps) * step
    clarity = (((gaps > 0) + 1) * is_beyond.any(axis=2)).sum(axis=0) / 2 + halves.min(axis=0) / halves.max(axis=0)
    stacks = ends.sum(axis=0) * step * strokes[:, 3] + strokes[:, 4]
    fits = (halves > LEAST_HALF).all(axis=0)
    return [Bar(*row) for row in np.column_stack([strokes, stacks, clarity])[fits].tolist()]


def _inked(strokes: Floats, rows: Floats, bitmap: Bitmap) -> Mask:
    """For each side of each stroke, whether there is ink at each of these distances from its edge."""
    inked = np.zeros((2, len(strokes), len(rows)), np.bool_)
    _probe(bitmap.bits, np.ascontiguousarray(strokes), rows, PROBE_COLUMNS, inked)
    return inked


@kernel
def _probe(bits: Bytes, strokes: Floats, rows: Floats, columns: Floats, inked: Mask) -> None:
    for k in range(len(strokes)):
        x, y, angle, length, breadth = strokes[k, 0], strokes[k, 1], strokes[k, 2], strokes[k, 3], strokes[k, 4]
        cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
        for side in range(2):
            for row in range(len(rows)):
                up = (1 - 2 * side) * (breadth / 2 + 0.5 + length * rows[row])
                for column in columns:
                    along = length * column + LEAN * up
                    if is_ink(bits, x + along * cos - up * sin, y - along * sin - up * cos):
                        inked[side, k, row] = True
                        break
