"""Faint lines, found as ridges. Each is judged against the grain where it lies, and not against the sheet's ink."""

import numpy as np

from vectorize.core.arrays import Bytes, Floats, Ints, Mask, Points, group_quantiles
from vectorize.core.compiled import kernel
from vectorize.core.parallel import in_parallel
from vectorize.ink.paper.levels import Levels
from vectorize.ink.paper.tones import Tones
from vectorize.raster.bands import Band, rows_of, split_rows, unpack_rows
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components
from vectorize.raster.ridges import GRAIN_TILE_PX, Crests, Levels32, find_crests

MARGIN_PX = GRAIN_TILE_PX
LEAST_CONTRAST = 7.0  # tone
LEAST_INK_SHARE = 0.045  # of the darkest strokes' tone
SURE_GRAINS = 6.0  # noise passes this contrast at one crest in 100,000
STEADY_GRAINS = 2.4  # the same, at one in 5,000, for the contrast averaged along the ridge
RIPPLE = 0.1  # of a much darker edge beside it: JPEG rings with less
ROUNDEST = 0.7
LENGTHS_SIGMAS = (4.0, 12.0, 30.0)  # of a piece. The shorter it is the more it must stand out, as paper has fibres:
NEEDED_GRAINS = (16.0, 10.0, 3.0)
NEEDED_CONTRASTS = (2.5, 1.7, 1.0)  # times the least
SHARP = 0.8  # of the steepness of the sheet's clear strokes: show-through, creases and stains are softer
CLEAR_SHARE = 0.33  # of the darkest strokes' tone: a ridge as dark is ink, however soft
RESIDUE_SMOOTHED = 0.7  # what smoothing leaves of the contrast of a ruling's scraps
BEND_GRAINS = 2.6  # the typical curvature of a piece: the mottling of old paper has contrast, but is too soft
LAPSE_SHARE = 0.55  # of its piece's contrast: a short stretch that is fainter is the gap between two dashes
OWN_QUANTILE = 0.7  # of a piece's crests, for its own darkness
LAPSE_SIGMAS = 8.0
BOLDER = 0.45  # of the darkest strokes' tone
CREST_TOP = 0.1  # of the contrast
CREST_HALF_WIDTH = 1.1  # pixels, and less among hairlines
LINE_PENS, LINE_PX = 12.0, 50.0  # a piece that is longer than both is no letter
WORD_PENS = 30.0  # a mark that is larger both ways is no word
LINE_WORK_SHARE = 0.1  # of the crests, or of the marks
JUNCTION_SIGMAS = 4.5  # a ridge fades out this far before the stroke that it runs into


def add_faint_lines(marks: Bitmap, sheet: Tones) -> Bitmap:
    """The marks with the ridges of the tone that they lack, each out to half its own contrast."""
    levels, grain = sheet.levels, sheet.grain
    least = max(LEAST_CONTRAST, LEAST_INK_SHARE * levels.darkest, RESIDUE_SMOOTHED * levels.residue)
    bands = list(split_rows(marks.width, marks.height, margin=MARGIN_PX, multiple=GRAIN_TILE_PX))

    def search(band: Band) -> Crests:
        smooth = sheet.smooth_rows(band.start, band.stop)
        crests = find_crests(smooth, levels.sigma, grain[band.start // GRAIN_TILE_PX :], least)
        stands_out = (crests.contrasts > SURE_GRAINS * crests.grain) | (crests.steady > STEADY_GRAINS * crests.grain)
        is_ripple = crests.contrasts < RIPPLE * (crests.beside - crests.peaks)
        return crests.only(stands_out & ~is_ripple & (crests.roundness < ROUNDEST))

    found = in_parallel(search, bands)
    if not _has_line_work(found, marks, levels.pen):
        return marks
    clear = np.concatenate([c.steepness[c.contrasts > CLEAR_SHARE * levels.darkest] for c in found])
    steep = SHARP * float(np.median(clear)) if len(clear) else 0.0
    bits = marks.bits.copy()

    def stamp(number: int) -> None:
        band, crests = bands[number], found[number]
        crests = crests.only(_is_line(crests, levels, least, steep))
        lacking = _lacking(crests, rows_of(marks, band), levels.sigma)
        # Beside a bolder stroke a faint one is under half the peak. Its own crest carries it across.
        piece, lengths = crests.pieces()
        own = group_quantiles(crests.peaks.clip(0), piece, len(lengths), OWN_QUANTILE)
        chosen = lacking | (own < BOLDER * levels.darkest)[piece]
        crests, lacking = crests.only(chosen), lacking[chosen]
        if len(crests):
            smooth = sheet.smooth_rows(band.start, band.stop)
            mask = unpack_rows(marks, band.start, band.stop)
            edge = crests.peaks - crests.contrasts * np.where(lacking, 0.5, CREST_TOP)
            spans = (
                crests.pixels,
                np.ascontiguousarray(crests.normals),
                np.where(lacking[:, None], crests.edges, CREST_HALF_WIDTH * min(levels.sigma, 1.0)),
            )
            _stamp(smooth, *spans, edge, JUNCTION_SIGMAS * levels.sigma, mask)
            bits[band.top : band.bottom] = Bitmap.from_mask(mask[band.own]).bits

    in_parallel(stamp, range(len(bands)))
    return Bitmap(bits, marks.width)


def _has_line_work(found: list[Crests], marks: Bitmap, pen: float) -> bool:
    """On a sheet of writing alone, the faint marks are what shows through from the back."""
    extents = np.concatenate([lengths[piece] for piece, lengths in (crests.pieces() for crests in found)])
    extents = extents[extents >= 2 * pen]
    if len(extents) and np.mean(extents >= max(LINE_PENS * pen, LINE_PX)) >= LINE_WORK_SHARE:
        return True
    parts = find_components(marks)
    large = (parts.boxes[:, 2:] - parts.boxes[:, :2]).min(axis=1) >= WORD_PENS * pen
    return bool(parts.areas[large].sum() > LINE_WORK_SHARE * parts.areas.sum())


def _lacking(crests: Crests, marks: Bitmap, sigma: float) -> Mask:
    """Those that are not marked, apart from the tails that blur draws out of a stroke's ends."""
    piece, lengths = crests.pieces()
    full = crests.contrasts >= LAPSE_SHARE * group_quantiles(crests.contrasts, piece, len(lengths), OWN_QUANTILE)[piece]
    unmarked = ~marks.at(*crests.pixels.T)
    lapse, lengths = crests.only(unmarked).pieces()
    full[unmarked] |= lengths[lapse] >= LAPSE_SIGMAS * sigma
    return full & unmarked


def _is_line(crests: Crests, levels: Levels, least: float, steep: float) -> Mask:
    piece, lengths = crests.pieces()
    contrast, grain, steepness, bend = (
        group_quantiles(values, piece, len(lengths))
        for values in (crests.contrasts, crests.grain, crests.steepness, crests.bends)
    )
    spans = lengths / levels.sigma
    needed = np.maximum(
        np.interp(spans, LENGTHS_SIGMAS, NEEDED_GRAINS) * grain,
        np.interp(spans, LENGTHS_SIGMAS, NEEDED_CONTRASTS) * least,
    )
    distinct = (contrast >= needed) & (bend > BEND_GRAINS * grain) & (steepness >= steep)
    clear = (contrast > CLEAR_SHARE * levels.darkest) & (contrast > SURE_GRAINS * grain)
    return ((spans >= LENGTHS_SIGMAS[0]) & (distinct | clear))[piece]


@kernel
def _stamp(
    smooth: Levels32, pixels: Ints, normals: Points, edges: Floats, levels: Floats, along: float, mask: Bytes
) -> None:
    """Mark what is darker than each crest's level, between its edges and for `along` pixels each way."""
    for i in range(len(pixels)):
        x, y, nx, ny = pixels[i, 0], pixels[i, 1], normals[i, 0], normals[i, 1]
        reach = int(along + max(edges[i, 0], edges[i, 1])) + 1
        for v in range(max(y - reach, 0), min(y + reach + 1, mask.shape[0])):
            for u in range(max(x - reach, 0), min(x + reach + 1, mask.shape[1])):
                across = (u - x) * nx + (v - y) * ny
                inside = -edges[i, 0] <= across <= edges[i, 1] and abs((v - y) * nx - (u - x) * ny) <= along
                if inside and smooth[v, u] > levels[i]:
                    mask[v, u] = 1
