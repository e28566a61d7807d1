"""Ink held as bits and as runs, the two forms that stay small on very large sheets."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Bytes, Ints, Mask
from vectorize.core.compiled import helper, kernel
from vectorize.core.parallel import in_parallel
from vectorize.model import Colour

BAND_BYTES = 1 << 20
_LOWEST_BIT = np.array([(byte & -byte).bit_length() - 1 for byte in range(256)])


@dataclass(frozen=True)
class Patch:
    """A small piece of a sheet whose first pixel is at (left, top)."""

    left: int
    top: int
    mask: Mask


@dataclass(frozen=True)
class Bitmap:
    """Pixel (x, y) is bit x % 8 of bits[y, x // 8]. Bits beyond `width` are 0."""

    bits: Bytes
    width: int

    @classmethod
    def from_mask(cls, mask: Mask | Bytes) -> "Bitmap":
        return cls(np.ascontiguousarray(np.packbits(mask, axis=1, bitorder="little")), mask.shape[1])

    @classmethod
    def blank(cls, width: int, height: int) -> "Bitmap":
        return cls(np.zeros((height, (width + 7) // 8), np.uint8), width)

    @property
    def height(self) -> int:
        return self.bits.shape[0]

    def count(self) -> int:
        return sum(int(np.bitwise_count(self.bits[y : y + 1024]).sum()) for y in range(0, self.height, 1024))

    def crop(self, left: int, top: int, right: int, bottom: int) -> Mask:
        """A window's pixels. It may reach past the sheet, where there is no ink."""
        window = np.zeros((bottom - top, right - left), np.bool_)
        x0, y0, x1, y1 = max(left, 0), max(top, 0), min(right, self.width), min(bottom, self.height)
        if x0 < x1 and y0 < y1:
            pixels = np.unpackbits(self.bits[y0:y1, x0 >> 3 : (x1 + 7) >> 3], axis=1, bitorder="little")
            window[y0 - top : y1 - top, x0 - left : x1 - left] = pixels[:, x0 & 7 : (x0 & 7) + x1 - x0].view(np.bool_)
        return window

    def at(self, x: Ints, y: Ints) -> Mask:
        """Whether each pixel is ink."""
        inside = (x >= 0) & (x < self.width) & (y >= 0) & (y < self.height)
        x, y = x * inside, y * inside
        return inside & ((self.bits[y, x >> 3] >> (x & 7)) & 1 > 0)

    def runs(self) -> Ints:
        """Rows of y, first x and last x + 1, in reading order."""
        rows = max(BAND_BYTES // max(self.bits.shape[1], 1), 1)
        bands = in_parallel(lambda top: _band_runs(self.bits[top : top + rows], top), range(0, self.height or 1, rows))
        return np.concatenate(bands)

    def with_runs(self, runs: Ints, *, ink: bool) -> "Bitmap":
        bits = self.bits.copy()
        _paint_runs(bits, np.ascontiguousarray(runs, dtype=np.int32), ink)
        return Bitmap(bits, self.width)

    def with_patches(self, patches: Iterable[Patch], *, ink: bool) -> "Bitmap":
        """A copy in which the patches' set pixels are ink, or are paper."""
        bits = self.bits.copy()
        for patch in patches:
            _paint_mask(bits, self.width, int(patch.left), int(patch.top), np.array(patch.mask, bool, order="C"), ink)
        return Bitmap(bits, self.width)


@dataclass(frozen=True)
class Ink:
    """One ink of a sheet."""

    bitmap: Bitmap
    pen: float
    """The commonest stroke width, in pixels."""
    tone: Bytes | None = None
    """Darkness of each pixel, linear in grey level, from 0 on paper to about 255 in solid ink; None if bilevel."""
    colour: Colour | None = None
    """None for the sheet's black ink."""
    name: str = ""
    """Prefix of this ink's layers, such as BROWN. Empty for the black ink."""
    zoom: float = 1.0
    """Its pixels to each of the scan's."""


@helper
def is_ink(bits: Bytes, x: float, y: float) -> bool:
    """For kernels: whether the pixel that holds a point is set."""
    inside = x >= 0 and y >= 0 and y < bits.shape[0] and x < 8 * bits.shape[1]
    return inside and (bits[int(y), int(x) >> 3] >> (int(x) & 7)) & 1 > 0


def _band_runs(bits: Bytes, top: int) -> Ints:
    flat = np.require(bits, requirements=["C", "W"]).reshape(-1)
    runs = np.empty((4 * len(flat), 3), np.int32)  # room for the most there can be; untouched pages cost nothing
    words = np.require(flat[: len(flat) // 8 * 8].view(np.uint64), requirements=["A"])
    return runs[: _find_runs(flat, words, len(bits), bits.shape[1], top, _LOWEST_BIT, runs)].copy()


@kernel
def _find_runs(flat: Bytes, words: Ints, height: int, stride: int, top: int, lowest_bit: Ints, runs: Ints) -> int:
    count = 0
    for y in range(height):
        at, stop, inside = y * stride, (y + 1) * stride, 0
        while at < stop:
            if at & 7 == 0 and not inside and at + 8 <= stop and words[at >> 3] == 0:
                at += 8
                continue
            byte = int(np.int64(flat[at]))
            changes = (byte ^ (byte << 1 | inside)) & 255
            while changes:
                runs[count, 0], runs[count, 1 + inside] = top + y, 8 * (at - y * stride) + lowest_bit[changes]
                count, inside, changes = count + inside, 1 - inside, changes & (changes - 1)
            at += 1
        if inside:
            runs[count, 2] = 8 * stride
            count += 1
    return count


@kernel
def _paint_runs(bits: Bytes, runs: Ints, ink: bool) -> None:
    for i in range(len(runs)):
        y = runs[i, 0]
        for x in range(runs[i, 1], runs[i, 2]):
            if ink:
                bits[y, x >> 3] |= 1 << (x & 7)
            else:
                bits[y, x >> 3] &= ~(1 << (x & 7))


@kernel
def _paint_mask(bits: Bytes, width: int, left: int, top: int, mask: Mask, ink: bool) -> None:
    for y in range(max(top, 0), min(top + mask.shape[0], len(bits))):
        for x in range(max(left, 0), min(left + mask.shape[1], width)):
            if mask[y - top, x - left]:
                bits[y, x >> 3] = bits[y, x >> 3] & ~(1 << (x & 7)) | ink << (x & 7)
