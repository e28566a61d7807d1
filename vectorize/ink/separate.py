"""From a raster to its inks."""

from dataclasses import dataclass

from vectorize.ink.bands import View, collect_bits
from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.ink.clean import clean_bitmap
from vectorize.ink.paper import find_paper, reduce_sheet
from vectorize.ink.pen import measure_pen
from vectorize.ink.threshold import measure_levels, survey_rows, threshold_at_half_peak
from vectorize.model import Colour
from vectorize.options import Options
from vectorize.raster import Raster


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


def separate_inks(raster: Raster, options: Options) -> Separation:
    """Threshold and clean the sheet."""
    width, height = raster.width, raster.height
    tone = None
    if raster.mode == "bilevel":
        bitmap = collect_bits(width, height, lambda top, bottom: raster.rows(top, bottom) < 128)
    else:
        grey = View(raster, 0, 0, width, height, grey=True)
        tone = darkness = ~find_paper(*reduce_sheet(grey)).flatten(grey.rows(0, height), 0)
        levels = measure_levels(survey_rows(lambda top, bottom: darkness[top:bottom], width, height))
        bitmap = threshold_at_half_peak(lambda top, bottom: darkness[top:bottom], width, height, levels)
    pen = measure_pen(bitmap)
    return Separation((Ink(clean_bitmap(bitmap, pen), pen, tone),))
