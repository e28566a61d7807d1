"""The tints under crowded contours. So little of them shows between the lines that only their hue can be trusted."""

import cv2
import numpy as np

from vectorize.core.arrays import Bytes
from vectorize.ink.colour.colour_names import unique_names
from vectorize.ink.colour.colours import as_colour
from vectorize.ink.colour.tints import enlarged_area
from vectorize.ink.stage import Tint
from vectorize.raster.bands import morph, shrink
from vectorize.raster.rasters import ArrayRaster
from vectorize.recognize.maps.relief.plate import Brown

CELL_PENS = 2
LEAST_CHROMA = 25  # levels between a tint's channels, over those of the paper
HUES = 18  # steps round the colour wheel
SAME_HUE_STEPS = 2
LEAST_SHARE = 0.003  # of the sheet
NARROWEST_CELLS = 5
WHITE_QUANTILE = 0.02  # of the cells, the most colourless


def find_washes(ground: Bytes, brown: Brown) -> tuple[Tint, ...]:
    """One tint for each hue that much of the `ground` has, the commonest first."""
    cell = max(round(CELL_PENS * brown.pen), 1)
    cells = np.asarray(cv2.medianBlur(shrink(ground, cell), NARROWEST_CELLS), np.uint8)
    hue, saturation, _ = cv2.split(cv2.cvtColor(cells, cv2.COLOR_RGB2HSV_FULL))
    bare = np.quantile(saturation[::3, ::3], WHITE_QUANTILE)
    steps, free = hue.astype(np.int16) * HUES >> 8, saturation > bare + LEAST_CHROMA
    counts, found = np.bincount(steps[free], minlength=HUES), []
    while counts.max() > LEAST_SHARE * free.size:
        alike = np.abs((np.arange(HUES) - counts.argmax() + HUES // 2) % HUES - HUES // 2) <= SAME_HUE_STEPS
        alike &= counts > 0
        own, counts = free & alike[steps], counts * ~alike
        colour = as_colour(np.median(cells[own][:: 1 + own.sum() // 10_000], axis=0))
        own &= saturation > (bare + np.median(saturation[own])) / 2
        area = morph(morph(own, cv2.MORPH_CLOSE, 3), cv2.MORPH_OPEN, 3)
        smooth = cv2.medianBlur(area, NARROWEST_CELLS) > 0
        found.append((enlarged_area(smooth, cell, ArrayRaster(ground, "colour")), colour))
    return tuple(Tint(*pair, name) for pair, name in zip(found, unique_names(c for _, c in found), strict=True))
