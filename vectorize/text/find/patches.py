"""Small pieces of a sheet: placing them, joining them, and taking their grey levels."""

from collections.abc import Sequence

import cv2
import numpy as np

from vectorize.core.arrays import Bytes, Ints, Mask
from vectorize.geometry.boxes import around
from vectorize.raster.bitmap import Ink, Patch

Window = tuple[int, int, int, int]
"""Left, top, right and bottom, in whole pixels. It may reach past the sheet."""
SMOOTHING_PX = 0.6  # that gives 1-bit ink the soft edges of a scan


def window_of(patch: Patch, margin: int = 0) -> Window:
    rows, columns = patch.mask.shape
    return patch.left - margin, patch.top - margin, patch.left + columns + margin, patch.top + rows + margin


def placed(patch: Patch, window: Window) -> Mask:
    """The patch's pixels within a window."""
    return _cropped(patch.mask, patch.left, patch.top, window)


class Patches:
    """A growing heap of patches, which stands for a bitmap of the whole sheet without being one."""

    def __init__(self) -> None:
        self._patches: list[Patch] = []
        self._windows = np.empty((0, 4), np.int64)

    def add(self, patches: Sequence[Patch]) -> None:
        self._patches += patches
        self._windows = np.vstack([self._windows, *map(window_of, patches)])

    def crop(self, window: Window) -> Mask:
        mask = np.zeros((window[3] - window[1], window[2] - window[0]), np.bool_)
        meeting = ((self._windows[:, :2] < window[2:]) & (self._windows[:, 2:] > window[:2])).all(axis=1)
        for k in np.flatnonzero(meeting).tolist():
            mask |= placed(self._patches[k], window)
        return mask


def around_patches(patches: Sequence[Patch]) -> Patch:
    """One patch with the pixels of all."""
    left, top, right, bottom = around(np.array([window_of(patch) for patch in patches])).tolist()
    return Patch(left, top, np.any([placed(patch, (left, top, right, bottom)) for patch in patches], axis=0))


def trimmed(patch: Patch) -> Patch:
    """Without its blank margins."""
    left, top, columns, rows = cv2.boundingRect(np.ascontiguousarray(patch.mask).view(np.uint8))
    return Patch(patch.left + left, patch.top + top, patch.mask[top : top + rows, left : left + columns].copy())


def darkness_in(ink: Ink, window: Window) -> Bytes:
    """The scan's grey levels, with paper at 0."""
    return softened(ink.bitmap.crop(*window)) if ink.tone is None else _cropped(ink.tone, 0, 0, window)


def level_at(levels: Bytes, quantile: float) -> int:
    """A quantile of some grey levels, which is far quicker by counting than by sorting."""
    return int(np.bincount(levels).cumsum().searchsorted(quantile * len(levels)))


def softened(mask: Mask) -> Bytes:
    return np.asarray(cv2.GaussianBlur(mask * np.uint8(255), (0, 0), SMOOTHING_PX), np.uint8)


def labelled(mask: Mask) -> tuple[int, Ints]:
    """How many labels there are, and each pixel's: 0 on paper, and one for each component."""
    count, labels = cv2.connectedComponents(np.ascontiguousarray(mask).view(np.uint8))
    return count, np.asarray(labels, np.int32)


def spread_by(mask: Mask, pixels: int) -> Mask:
    disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE if pixels > 1 else cv2.MORPH_RECT, (2 * pixels + 1,) * 2)
    return cv2.dilate(mask.view(np.uint8), disc).view(np.bool_)


def _cropped(image: np.ndarray, image_left: int, image_top: int, window: Window) -> np.ndarray:
    left, top, right, bottom = (
        window[0] - image_left,
        window[1] - image_top,
        window[2] - image_left,
        window[3] - image_top,
    )
    result = np.zeros((bottom - top, right - left), image.dtype)
    x0, y0, x1, y1 = max(left, 0), max(top, 0), min(right, image.shape[1]), min(bottom, image.shape[0])
    if x0 < x1 and y0 < y1:
        result[y0 - top : y1 - top, x0 - left : x1 - left] = image[y0:y1, x0:x1]
    return result
