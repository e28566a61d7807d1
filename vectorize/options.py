"""The choices that change what is traced. The defaults need no tuning."""

import math
import os
import re
from dataclasses import dataclass
from numbers import Integral, Real

from vectorize.errors import OptionError

THRESHOLDS = ("auto", "otsu", "sauvola", "flatten")
PROFILES = ("auto", "drawing", "map", "cnc", "outline")
LAYOUTS = ("whitespace", "docstrum", "xycut", "rlsa", "voronoi")
DESKEWS = ("auto", "off")
MM_PER_UNIT = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "ft": 304.8}
MAX_COLORS = 12
_NUMBER = r"\s*(\d{1,9}(?:\.\d{1,20})?|\.\d{1,20})\s*"
_DISTANCE = re.compile(rf"{_NUMBER},{_NUMBER},{_NUMBER},{_NUMBER}={_NUMBER}({'|'.join(MM_PER_UNIT)})?\s*")


@dataclass(frozen=True, kw_only=True)
class Options:
    """How to trace a sheet. Lengths and positions are pixels of the image as displayed."""

    dpi: float | None = None
    """Overrides the file's resolution. It sets the size on paper and no tolerance."""
    threshold: str | int = "auto"
    """One of THRESHOLDS, or the grey level (1 to 255) below which a pixel is ink."""
    colors: str | int | tuple[str, ...] = "auto"
    """'auto', the number of inks, or the inks as '#rrggbb'."""
    crop: tuple[int, int, int, int] | None = None
    """Left, top, right and bottom of the part to trace. Coordinates stay those of the whole image."""
    corners: tuple[float, ...] | None = None
    """x, y of a photographed sheet's corners, clockwise from its top left, to undo perspective."""
    deskew: str = "auto"
    """'auto' straightens the output when sure of the sheet's skew; 'off' never does."""
    profile: str = "auto"
    """One of PROFILES. 'auto' is 'map' for a georeferenced sheet and 'drawing' for any other."""
    constraints: bool = True
    """Make horizontal, vertical, parallel, concentric and equal radii exact where the ink allows."""
    ocr: bool = True
    """Read the lettering. False traces it as strokes, and loads no model."""
    ocr_model: str | os.PathLike[str] | None = None
    """An ONNX text recogniser to use in place of the default one."""
    lang: str | None = None
    """Tesseract's codes, such as 'rus' or 'heb+eng', to read a script that the default recogniser lacks."""
    keep_lettering: bool = False
    """Show all lettering as it is on the scan, with the text that was read on layers that are off."""
    layout: str = "whitespace"
    """One of LAYOUTS: how the letters of running text are joined into lines."""
    scale: str | None = None
    """'auto', to find the scale from the dimensions; a ratio such as '1:50'; or 'X1,Y1,X2,Y2=LENGTH', two pixels
    and the true distance between them, in `units` unless it names its own."""
    units: str = "mm"
    """Of the output, and of dimension values that state none: 'mm', 'cm', 'm', 'in' or 'ft'."""

    def __post_init__(self) -> None:
        for name, choices in (
            ("deskew", DESKEWS),
            ("profile", PROFILES),
            ("layout", LAYOUTS),
            ("units", (*MM_PER_UNIT,)),
        ):
            self._require(name, getattr(self, name) in choices, f"one of {', '.join(choices)}")
        self._require("dpi", self.dpi is None or (_are_numbers([self.dpi], 1) and self.dpi > 0), "a number above 0")
        self._require(
            "threshold",
            self.threshold in THRESHOLDS or _is_count(self.threshold, 255),
            f"one of {', '.join(THRESHOLDS)}, or a level from 1 to 255",
        )
        self._require("colors", _are_colors(self.colors), f"auto, a count up to {MAX_COLORS}, or colours as #rrggbb")
        self._require("crop", self.crop is None or _is_box(self.crop), "left, top, right and bottom, in this order")
        self._require("corners", self.corners is None or _are_numbers(self.corners, 8), "x and y of four corners")
        self._require(
            "scale",
            self.scale in (None, "auto") or bool(self.scale_ratio or self.units_per_pixel),
            "auto, a ratio like 1:50, or two different points and their distance like 120,80,920,80=2.5m",
        )
        is_codes = isinstance(self.lang, str) and re.fullmatch(r"[a-z_]+(\+[a-z_]+)*", self.lang)
        self._require("lang", self.lang is None or bool(is_codes), "Tesseract's codes, such as rus or heb+eng")
        for name in "constraints", "ocr", "keep_lettering":
            self._require(name, isinstance(getattr(self, name), bool), "true or false")

    @property
    def scale_ratio(self) -> float | None:
        """True length over length on paper, when `scale` is a ratio."""
        match = re.fullmatch(r"\s*(\d+(?:\.\d+)?)\s*:\s*(\d+(?:\.\d+)?)\s*", str(self.scale))
        if not match or not float(match[1]) or not float(match[2]):
            return None
        return float(match[2]) / float(match[1])

    @property
    def units_per_pixel(self) -> float | None:
        """The true size of a pixel, when `scale` is a known distance."""
        if not (match := _DISTANCE.fullmatch(str(self.scale))):
            return None
        x1, y1, x2, y2, length = map(float, match.groups()[:5])
        length *= MM_PER_UNIT[match[6] or self.units] / MM_PER_UNIT[self.units]
        return length / pixels if length and (pixels := math.hypot(x2 - x1, y2 - y1)) else None

    def _require(self, name: str, holds: bool, expected: str) -> None:
        if not holds:
            raise OptionError(f"{name} must be {expected}, not {getattr(self, name)!r}")


def _is_count(value: object, most: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 1 <= int(value) <= most


def _are_numbers(values: object, count: int) -> bool:
    return (
        isinstance(values, tuple | list)
        and len(values) == count
        and all(isinstance(value, Real) and math.isfinite(value) for value in values)
    )


def _is_box(box: tuple[int, int, int, int]) -> bool:
    return _are_numbers(box, 4) and 0 <= box[0] < box[2] and 0 <= box[1] < box[3]


def _are_colors(colors: object) -> bool:
    if isinstance(colors, tuple | list):
        return 0 < len(colors) <= MAX_COLORS and all(re.fullmatch(r"#[0-9a-fA-F]{6}", str(c)) for c in colors)
    return colors == "auto" or _is_count(colors, MAX_COLORS)
