"""A grey or colour sheet made ready for thresholding: dark on light, evenly lit, and with its tints taken off."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import cv2
import numpy as np

from vectorize.core.arrays import Bytes
from vectorize.core.parallel import in_parallel
from vectorize.ink.colour.tints import find_tint_colours, map_tints
from vectorize.ink.marks.pen import LEAST_FINE_PX, WALL_RATIO
from vectorize.ink.marks.threshold import threshold_at_half_peak, threshold_sauvola
from vectorize.ink.paper.levels import Levels, histogram, measure_levels, otsu_level, survey_rows
from vectorize.ink.paper.light import Paper, cell_size, find_paper, is_negative
from vectorize.ink.paper.ruled_paper import Unruled
from vectorize.model import Colour
from vectorize.raster.bands import (
    View,
    collect_bits,
    enlarge,
    reduce_sheet,
    split_rows,
    strongest_channel,
    to_grey,
)
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.ridges import GRAIN_TILE_PX, Levels32, measure_grain, smooth_darkness, usual_grain

TONE_PIXELS = 300_000_000  # a larger sheet keeps no tone
LEAST_GRAIN = 0.8  # grey levels, which are coarse where the light is poor
ROUGHEST, ROUGHEST_SHARE = 2.5, 0.03  # of the calmest quarter of the sheet, and of the darkest strokes' tone
ABOVE_TINT = 1.3
PALE = 0.3  # of the ink's tone
ONE_CHANNEL_TONE = np.maximum(np.arange(256) // 2 - 20, 0).astype(np.uint8)
COLOURLESS = 6  # levels between the channels of a cell
COLOURED_CELLS = 8  # a sheet with no more is grey


@dataclass(frozen=True)
class Tones:
    view: View
    paper: Paper
    tints: list[tuple[Bitmap, Bytes]] = field(default_factory=list)
    """Each tint's area, and its colour on white paper."""

    line_width: float = 0.0
    """That of the thinner lines that can be seen, if known."""
    unruled: Unruled | None = None
    """The tone without the paper's ruling and folds, if it has any."""
    plain: "Tones | None" = None
    """The same sheet with its tints left on, if it has any."""

    def flat_rows(self, top: int, bottom: int) -> Bytes:
        return self.paper.flatten(self.view.rows(top, bottom), top)

    def tone_rows(self, top: int, bottom: int) -> Bytes:
        return self._make_tone(top, bottom) if self.tone is None else self.tone[top:bottom]

    def smooth_rows(self, top: int, bottom: int) -> Levels32:
        """The tone smoothed for ridges. It goes below 0 where the grain is lighter than the paper."""
        grey = self.grey_rows(top, bottom)
        paper = enlarge(self._grey_paper, self.paper.cell, top, bottom, self.view.width)
        glare = cv2.divide(cv2.subtract(grey, paper), paper, scale=255)
        return smooth_darkness(cv2.subtract(self.tone_rows(top, bottom), glare, dtype=cv2.CV_32F), self.levels.sigma)

    @cached_property
    def _grey_paper(self) -> Bytes:
        return to_grey(self.paper.level)

    @cached_property
    def grain(self) -> Levels32:
        """The noise of the smoothed tone in each tile. It is highest where the light was poorest."""
        bands, sigma = list(split_rows(self.view.width, self.view.height, multiple=GRAIN_TILE_PX)), self.levels.sigma
        tiles = np.concatenate(in_parallel(lambda b: measure_grain(self.smooth_rows(b.top, b.bottom), sigma), bands))
        light = cv2.resize(self._grey_paper, tiles.shape[::-1], interpolation=cv2.INTER_AREA).astype(np.float32) + 1
        own = usual_grain(tiles * light)  # the camera's own noise is nearly even, so what stands far above it is drawn
        most = max(ROUGHEST * float(np.quantile(own, 0.25)), ROUGHEST_SHARE * self.levels.darkest * float(light.max()))
        return np.asarray(np.maximum(np.minimum(own, most), 255 * LEAST_GRAIN) / light, np.float32)

    def true_hue(self, colour: Colour) -> Colour:
        """A colour of a negative, as dark as it is on white paper but in the hue that the scan shows."""
        red, green, blue = (max(colour) + min(colour) - channel for channel in colour)
        return (red, green, blue) if self.view.negative else colour

    def grey_rows(self, top: int, bottom: int) -> Bytes:
        return to_grey(self.view.rows(top, bottom))

    @cached_property
    def tone(self) -> Bytes | None:
        if self.unruled is not None:
            return self.unruled.tone
        return self._make_tone(0, self.view.height) if self.view.width * self.view.height <= TONE_PIXELS else None

    @cached_property
    def levels(self) -> Levels:
        levels = measure_levels(survey_rows(self.tone_rows, self.view.width, self.view.height))
        if 0 < WALL_RATIO * self.line_width < levels.pen:  # only the solid areas were dark enough to be measured
            levels = replace(levels, pen=max(self.line_width, LEAST_FINE_PX))
        if self.unruled:
            levels = replace(levels, floor=max(levels.floor, self.unruled.residue), residue=self.unruled.residue)
        # Scraps of a pale tint, too small to be mapped, must not pass for faint ink.
        scraps = (ABOVE_TINT * float(_tone_of(colour.reshape(1, 1, -1))[0, 0]) for _, colour in self.tints)
        return replace(levels, floor=max([levels.floor, *(tone for tone in scraps if tone < PALE * levels.ink)]))

    def threshold(self, method: str | int) -> Bitmap:
        width, height = self.view.width, self.view.height
        if method == "auto":
            return threshold_at_half_peak(self.tone_rows, width, height, self.levels, self.grain)
        if method == "sauvola":
            return threshold_sauvola(self.grey_rows, width, height, self.levels, self.tone_rows)
        if method == "flatten":
            split = max(otsu_level(histogram(survey_rows(self.tone_rows, width, height))), int(self.levels.floor))
            return collect_bits(width, height, lambda top, bottom: self.tone_rows(top, bottom) > split)
        if isinstance(method, str):
            level = otsu_level(histogram(survey_rows(self.grey_rows, width, height))) + 1
        else:
            level = 256 - method if self.view.negative else method
        return collect_bits(width, height, lambda top, bottom: self.grey_rows(top, bottom) < level)

    def _make_tone(self, top: int, bottom: int) -> Bytes:
        tone = np.empty((bottom - top, self.view.width), np.uint8)
        for band in split_rows(self.view.width, bottom - top):
            tone[band.top : band.bottom] = _tone_of(self.flat_rows(top + band.top, top + band.bottom))
        return tone


def _tone_of(flat: Bytes) -> Bytes:
    darkness = ~flat
    if darkness.ndim == 2 or darkness.shape[2] == 1:
        return darkness.reshape(darkness.shape[:2])
    # Yellow is dark in one channel only. So, faintly, are JPEG's ripples.
    return np.maximum(to_grey(darkness), cv2.LUT(strongest_channel(darkness), ONE_CHANNEL_TONE))


def prepare_sheet(view: View, line_width: float, *, reversed: bool = False, tinted: bool = True) -> Tones:
    """`reversed` takes the less likely polarity, and without `tinted` no tints are looked for."""
    cell = cell_size(view)
    cells = reduce_sheet(view, cell)
    if is_negative(cells) != reversed:
        view, cells = replace(view, negative=True), ~cells
    if cells.ndim == 3 and _is_colourless(cells):
        view, cells = replace(view, grey=True), to_grey(cells)
    sheet = Tones(view, find_paper(cells, cell), line_width=line_width)
    if not tinted:
        return sheet
    colours = find_tint_colours(cells, sheet.paper, sheet.levels)
    if not len(colours):
        return sheet
    ground, tints = map_tints(view, sheet.paper, colours, sheet.levels)
    return Tones(view, ground, tints, line_width, plain=sheet) if tints else sheet


def _is_colourless(cells: Bytes) -> bool:
    chroma = cv2.subtract(strongest_channel(cells), ~strongest_channel(~cells))
    return int(np.count_nonzero(chroma > COLOURLESS)) <= min(COLOURED_CELLS, chroma.size // 1000)
