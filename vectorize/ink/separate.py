"""From a raster to its inks."""

from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.ink.components import find_components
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
    grey = raster.rows(0, raster.height)
    if grey.ndim == 3:
        grey = np.asarray(cv2.cvtColor(grey, cv2.COLOR_RGB2GRAY), np.uint8)
    tone = None
    if raster.mode == "bilevel":
        bitmap = Bitmap.from_mask(grey < 128)
    else:
        small = cv2.resize(grey, None, fx=1 / 8, fy=1 / 8, interpolation=cv2.INTER_AREA)
        paper = cv2.blur(cv2.morphologyEx(small, cv2.MORPH_CLOSE, np.ones((25, 25), np.uint8)), (5, 5))
        tone = np.asarray(~cv2.divide(grey, cv2.resize(paper, grey.shape[::-1]), scale=255), np.uint8)
        bitmap = Bitmap.from_mask(tone > cv2.threshold(tone, 0, 255, cv2.THRESH_OTSU)[0])
    parts = find_components(bitmap)
    lengths = parts.runs[:, 2] - parts.runs[:, 1]
    pen = float(np.median(lengths)) if len(lengths) else 1.0
    return Separation((Ink(bitmap.with_runs(parts.runs_of(parts.areas < 0.6 * pen * pen), ink=False), pen, tone),))
