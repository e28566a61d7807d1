"""From a raster to its inks."""

from dataclasses import dataclass, field, replace

import numpy as np

from vectorize.core.arrays import Bytes, Points
from vectorize.errors import OptionError
from vectorize.geometry.entities import moved
from vectorize.ink.colour.colour_names import unique_names
from vectorize.ink.colour.colours import as_colour, split_inks
from vectorize.ink.colour.screens import lift_screens
from vectorize.ink.dirt.clean import clean_bitmap
from vectorize.ink.dirt.crumbs import mend_crumbled_lines
from vectorize.ink.dirt.scraps import drop_faint_scraps
from vectorize.ink.dirt.specks import doubtful_dots, places_of_specks
from vectorize.ink.marks.faint import add_faint_lines
from vectorize.ink.paper.borders import erase_border, find_border, without_rim
from vectorize.ink.paper.ruled_paper import lift_ruling
from vectorize.ink.paper.surroundings import find_sheet
from vectorize.ink.paper.texture import (
    is_dithered,
    is_mottled,
    is_negative_bitmap,
    is_noise,
    is_text_page,
    pen_among_dirt,
)
from vectorize.ink.paper.tones import TONE_PIXELS, Tones, prepare_sheet
from vectorize.model import Colour, Fill, Line, Stroke
from vectorize.options import Options
from vectorize.raster.bands import LUMA, View, collect_bits, inverted, split_rows, to_grey, unpack_rows
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import find_components
from vectorize.raster.rasters import BitRaster, Raster
from vectorize.raster.resample import Blurred

NOISE_ROWS = 64  # at each of the three places where noise is looked for
DARK_TINT = 128  # grey level: a darker tint may be a scanner border, or ink in a picture
DITHER_BLUR_PX = 1.8
MOTTLE_RATIO = 2.0  # lines that look this much wider than the ink measures may be full of holes
MOTTLE_BLUR = 0.25  # of their width
ALL_BLACK = 0.999  # share of the pixels


@dataclass(frozen=True)
class Tint:
    """The areas printed in one flat colour or screened grey, behind the line work."""

    bitmap: Bitmap
    colour: Colour
    name: str


@dataclass(frozen=True)
class Separation:
    inks: tuple[Ink, ...]
    """At least one. The main ink is first."""
    tints: tuple[Tint, ...] = ()
    warnings: tuple[str, ...] = ()
    hidden: tuple[Stroke | Fill, ...] = ()
    """What is probably the paper's own: ruling, folds and dirt."""
    specks: Points = field(default_factory=lambda: np.empty((0, 2)))
    """Where dirt was removed."""


@dataclass(frozen=True)
class Hypothesis:
    """A way to see the sheet. The first guess has neither flag."""

    reversed: bool = False
    """What looks like the ground is the ink."""
    literal: bool = False
    """All that is darker than its surroundings is the drawing: there is no border, ruling or tint."""


FIRST_GUESS = Hypothesis()
OTHER_HYPOTHESES = Hypothesis(literal=True), Hypothesis(reversed=True)


def separate_inks(
    raster: Raster, options: Options, hypothesis: Hypothesis = FIRST_GUESS, *, line_width: float = 0.0
) -> Separation:
    """Threshold and clean the sheet, and part it into inks and tints. The results are as large as the raster.

    `line_width` is that of the thinner lines that can be seen in it, in pixels, if known.
    """
    view = cropped(raster, options.crop)
    alone = find_sheet(view) if options.threshold == "auto" and options.profile != "outline" else None
    separation = _separate(cropped(alone, None) if alone else view, options, hypothesis, line_width)
    if alone:
        separation = replace(separation, hidden=(*separation.hidden, alone.surroundings()))
    if (view.width, view.height) == (raster.width, raster.height):
        return separation
    inks = tuple(
        replace(ink, bitmap=_uncropped(ink.bitmap, view), tone=_uncropped_tone(ink, view)) for ink in separation.inks
    )
    tints = tuple(replace(tint, bitmap=_uncropped(tint.bitmap, view)) for tint in separation.tints)
    hidden = tuple(moved(part, origin=(view.left, view.top)) for part in separation.hidden)
    return Separation(inks, tints, separation.warnings, hidden, separation.specks + (view.left, view.top))


def _separate(view: View, options: Options, hypothesis: Hypothesis, line_width: float) -> Separation:
    if _is_all_noise(view):
        return _nothing(view, "the image is only noise")
    sheet, marks, ruling = _find_marks(view, options, hypothesis, line_width)
    pen = pen_among_dirt(marks)
    if sheet and options.threshold == "auto" and line_width > MOTTLE_RATIO * pen and is_mottled(marks):
        sheet, marks, ruling = _find_marks(
            cropped(Blurred(view, MOTTLE_BLUR * line_width), None), options, hypothesis, line_width
        )
        pen = pen_among_dirt(marks)
    if marks.count() >= ALL_BLACK * view.width * view.height:
        return _nothing(view, "the image is all black")
    areas = [(area, sheet.true_hue(as_colour(colour))) for area, colour in sheet.tints] if sheet else []
    dark = [] if hypothesis.literal else [marks, *(area for area, colour in areas if LUMA @ colour < DARK_TINT)]
    outside = next((cells for layer in dark if (cells := find_border(layer, pen)) is not None), None)
    if outside is not None:
        erase_border(marks, outside)
        areas = [(without_rim(area, outside), colour) for area, colour in areas]
        pen = pen_among_dirt(marks)
    screens = None if hypothesis.literal else lift_screens(marks, pen)
    colours = options.colors
    text_page = is_text_page(marks, pen)
    if text_page:
        for area, colour in areas:
            if LUMA @ colour < DARK_TINT:
                np.bitwise_or(marks.bits, area.bits, out=marks.bits)
        areas, screens, colours = [], None, 1 if colours == "auto" else colours
    if screens:
        marks, area, cover = screens
        areas.append((area, as_colour(np.array(255 * (1 - cover)))))
    if not text_page and options.profile != "map":  # where marks in a row are dashes, or a pattern
        marks = mend_crumbled_lines(marks)
    pen, uncleaned = pen_among_dirt(marks), marks.bits.copy()
    if sheet and sheet.tone is not None and options.threshold == "auto" and not text_page:
        marks = drop_faint_scraps(marks, sheet.tone, sheet.grain, sheet.levels.darkest, pen)
    inks = (
        split_inks(sheet, marks, pen, colours) if sheet and marks.bits.any() else (Ink(clean_bitmap(marks, pen), pen),)
    )
    areas = [(area, colour) for area, colour in areas if options.colors != 1 and area.bits.any()]
    if not areas and not any(ink.bitmap.bits.any() for ink in inks):
        is_black = view.rows(view.height // 2, view.height // 2 + 1).max() < 32
        return _nothing(view, "the image is all black" if is_black else "the sheet is blank")
    for ink in inks:
        uncleaned |= ink.bitmap.bits  # in two steps, to make no copy of a large sheet
        uncleaned ^= ink.bitmap.bits
    names = unique_names(colour for _, colour in areas)
    tints = tuple(Tint(*pair, name) for pair, name in zip(areas, names, strict=True))
    removed = find_components(Bitmap(uncleaned, view.width))
    specks = places_of_specks(removed, inks[0].bitmap)
    return Separation(inks, tints, hidden=(*ruling, *doubtful_dots(removed, pen)), specks=specks)


def _find_marks(
    view: View, options: Options, hypothesis: Hypothesis, line_width: float
) -> tuple[Tones | None, Bitmap, list[Line]]:
    """The sheet's tones, unless it is bilevel; all that is not paper; and the paper's own lines."""
    if view.mode == "bilevel":
        marks = _black_pixels(view)
        marks = inverted(marks) if is_negative_bitmap(marks) != hypothesis.reversed else marks
        if not is_dithered(marks):
            return None, marks, []
        view = cropped(Blurred(BitRaster(marks.bits, marks.width), DITHER_BLUR_PX), None)
    sheet = prepare_sheet(view, line_width, reversed=hypothesis.reversed, tinted=not hypothesis.literal)
    ruling: list[Line] = []
    if options.threshold != "auto":
        return sheet, sheet.threshold(options.threshold), []
    if options.profile != "map" and not hypothesis.literal and sheet.tone is not None:
        unruled, ruling = lift_ruling(sheet.tone, sheet.levels)
        sheet = replace(sheet, unruled=unruled, plain=None) if ruling else sheet
    marks = sheet.threshold("sauvola" if hypothesis.literal else "auto")
    if not is_text_page(marks, sheet.levels.pen):  # where faint marks are show-through
        marks = add_faint_lines(marks, sheet.plain or sheet)
    return sheet, marks, ruling


def _black_pixels(view: View) -> Bitmap:
    if isinstance(view.source, BitRaster) and (view.width, view.height) == (view.source.width, view.source.height):
        return Bitmap(view.source.black.copy(), view.width)
    return collect_bits(view.width, view.height, lambda top, bottom: view.rows(top, bottom) < 128)


def _nothing(view: View, cause: str) -> Separation:
    return Separation((Ink(Bitmap.blank(view.width, view.height), 1.0),), (), (f"no ink was found: {cause}",))


def _is_all_noise(view: View) -> bool:
    tops = (max(view.height - NOISE_ROWS, 0) * quarter // 4 for quarter in (1, 2, 3))
    return all(is_noise(to_grey(view.rows(top, min(top + NOISE_ROWS, view.height)))) for top in tops)


def cropped(raster: Raster, crop: tuple[int, int, int, int] | None) -> View:
    left, top, right, bottom = map(int, crop or (0, 0, raster.width, raster.height))
    right, bottom = min(right, raster.width), min(bottom, raster.height)
    if left >= right or top >= bottom:
        raise OptionError(f"crop holds no pixel of the image, which is {raster.width} x {raster.height} pixels")
    return View(raster, left, top, right - left, bottom - top)


def _uncropped(bitmap: Bitmap, view: View) -> Bitmap:
    whole = Bitmap.blank(view.source.width, view.source.height)
    for band in split_rows(view.width, view.height):
        rows = np.pad(unpack_rows(bitmap, band.top, band.bottom), ((0, 0), (view.left % 8, 0)))
        bits = Bitmap.from_mask(rows).bits
        whole.bits[view.top + band.top : view.top + band.bottom, view.left // 8 :][:, : bits.shape[1]] = bits
    return whole


def _uncropped_tone(ink: Ink, view: View) -> Bytes | None:
    if ink.tone is None or view.source.width * view.source.height > TONE_PIXELS:
        return None
    whole = np.zeros((view.source.height, view.source.width), np.uint8)
    whole[view.top : view.top + view.height, view.left : view.left + view.width] = ink.tone
    return whole
