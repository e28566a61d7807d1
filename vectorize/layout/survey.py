"""The first layout stage: what the page holds, before anything is read."""

from dataclasses import dataclass

from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.model import Picture
from vectorize.options import Options
from vectorize.raster import Raster
from vectorize.text.candidate import Candidate


@dataclass(frozen=True)
class Survey:
    bitmap: Bitmap
    """The ink without pictures and marginal noise."""
    pictures: tuple[Picture, ...] = ()
    lines: tuple[Candidate, ...] = ()
    """Lines of running text."""
    skew: float | None = None
    """From the text, if there is enough of it to be sure."""


def survey_page(ink: Ink, raster: Raster, options: Options) -> Survey:
    return Survey(ink.bitmap)
