"""The ways in which a string is shown to the recogniser. They fail differently, so their agreement is evidence."""

import math
from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from vectorize.core.arrays import Bytes
from vectorize.raster.bitmap import Ink
from vectorize.text.find.patches import darkness_in, level_at, placed, softened, spread_by
from vectorize.text.find.strip import FULL_SHARE, Strip, Zone
from vectorize.text.read.recogniser import DEFAULT_ROWS

END_MARGIN = 0.25  # before and after the ink, in heights of the picture
STEP_COLUMNS, LEAST_COLUMNS = 8, 32  # the recogniser takes the picture in steps
PITCH_COLUMNS, HEIGHT_COLUMNS = 17, 23  # the least that it needs from one character to the next, and along one height
LONG_CELLS, LARGE_PX = 8, 14  # a string with fewer cells, or a lower one, loses its marks if it is narrowed
PADDED_COLUMNS = 320  # to which its pictures were padded in training
FULL_QUANTILE = 0.95  # of a string's grey levels, which is shown as black
SMOOTH_BELOW = 0.8  # a picture that is reduced more would be jagged


@dataclass(frozen=True)
class Rendering:
    shows: Literal["ink", "scene"]
    """The string's own ink, or all that the scan has there: strokes that lie under lines, and marks that were lost."""
    margin: float
    """Above the ink and below it, in heights of the picture."""
    stretch: float = 1.0
    """A wider picture leaves the recogniser room for narrow marks."""
    straightened: bool = False
    """Whether italics are stood upright."""
    padding: int = 0
    """Columns of mid grey after the string, as the recogniser had in training. They change what it makes of all."""
    narrowed: bool = False
    """Whether a long string is made as narrow as its characters allow. The recogniser's time goes by the width."""


BARE = Rendering("ink", 0.14, narrowed=True)
SCENE = Rendering("scene", 0.13, 1.1, straightened=True)
CASTING = Rendering("scene", 0.22, 1.2, padding=32), Rendering("ink", 0.12, 0.85, padding=64)
"""These settle what the first two leave in doubt."""


@dataclass(frozen=True)
class Shown:
    darkness: Bytes
    """The string upright, with paper at 0."""
    left: float
    """The x of the picture's left edge."""
    scale: float
    """Its columns to a pixel."""


def show(strip: Strip, ink: Ink, view: Rendering, rows: int, reach: tuple[float, float] = (0.0, 0.0)) -> Shown:
    """A picture of `rows` rows, that goes on for `reach` pixels more before and after the string."""
    start, end, bottom, top = strip.box
    scale = rows * (1 - 2 * view.margin) / (top - bottom)
    stretch = view.stretch * (
        min(_columns_needed(strip, ink.zoom) * rows / DEFAULT_ROWS / scale, 1.0) if view.narrowed else 1.0
    )
    lean = strip.lean * view.straightened
    ends, sides = END_MARGIN * rows / scale, view.margin * rows / scale
    zone = Zone(strip.angle, start - ends - reach[0], end + ends + reach[1], bottom - sides, top + sides)
    window = zone.grown(0.3, 0.05).window
    own = placed(strip.patch, window)
    darkness = darkness_in(ink, window)
    full = max(level_at(darkness[own], FULL_QUANTILE), 1)
    if view.shows != "scene":
        darkness = softened(own) if ink.tone is None else darkness * spread_by(own, 1)
    picture = cv2.convertScaleAbs(darkness, alpha=255 / full)
    if scale < SMOOTH_BELOW:
        picture = cv2.GaussianBlur(picture, (0, 0), 0.4 / scale)
    columns = max(STEP_COLUMNS * round(zone.length * scale * stretch / STEP_COLUMNS), LEAST_COLUMNS)
    matrix = zone.to_window(window, scale, stretch, lean)
    picture = cv2.warpAffine(picture, matrix, (columns, rows), flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP)
    picture = cv2.copyMakeBorder(
        picture, 0, 0, 0, view.padding * (columns < PADDED_COLUMNS), cv2.BORDER_CONSTANT, value=(127,)
    )
    return Shown(np.asarray(picture, np.uint8), zone.start, scale * stretch)


def _columns_needed(strip: Strip, zoom: float) -> float:
    """To each pixel along the string. Two equal characters in successive steps would be read as one."""
    starts, ends, bottoms, tops = strip.cells
    middles = (starts + ends)[tops - bottoms > FULL_SHARE * strip.height] / 2
    pitches = np.sort(np.diff(middles))
    if len(middles) < LONG_CELLS or strip.height < LARGE_PX * zoom:
        return math.inf
    return max(PITCH_COLUMNS / max(float(pitches[len(pitches) // 8]), 1.0), HEIGHT_COLUMNS / strip.height)
