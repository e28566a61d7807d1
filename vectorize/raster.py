"""A sheet's pixels, read in bands so that a very large sheet is never whole in memory."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from vectorize.arrays import Bytes


class Raster(Protocol):
    """An image as displayed, with square pixels, 0 for black and 255 for white."""

    @property
    def width(self) -> int: ...

    @property
    def height(self) -> int: ...

    @property
    def dpi(self) -> float | None: ...

    @property
    def mode(self) -> str:
        """'bilevel' (only 0 and 255), 'grey' or 'colour'."""

    def rows(self, top: int, bottom: int) -> Bytes:
        """Shape (bottom - top, width), with a third axis of R, G, B in colour. Not to be changed."""


@dataclass(frozen=True)
class ArrayRaster:
    pixels: Bytes
    mode: str
    dpi: float | None = None

    @property
    def width(self) -> int:
        return self.pixels.shape[1]

    @property
    def height(self) -> int:
        return self.pixels.shape[0]

    def rows(self, top: int, bottom: int) -> Bytes:
        return self.pixels[top:bottom]


def as_raster(image: Any) -> Raster:
    """Take an array, a Pillow image or a raster."""
    if hasattr(image, "rows"):
        return image
    pixels = np.asarray(image)
    if pixels.dtype == np.bool_:
        return ArrayRaster(pixels.astype(np.uint8) * np.uint8(255), "bilevel")
    return ArrayRaster(pixels, "colour" if pixels.ndim == 3 else "grey")
