"""Sharing the marks of a sheet among its inks, and carrying each ink on under the others."""

from collections.abc import Sequence

import cv2
import numpy as np

from vectorize.arrays import Bytes, Ints, Mask
from vectorize.compiled import kernel
from vectorize.ink.bands import LABELLING_PIXELS, Rows, collect_bits, rows_of, split_rows, square, unpack_rows
from vectorize.ink.bitmap import Bitmap
from vectorize.ink.components import find_components
from vectorize.ink.palette import CHROMA_WINDOW, Palette, sample_ink

CRUMB_PENS = 3  # a piece of one ink that is no longer than this, plus CHROMA_WINDOW, belongs to the ink it touches
BRIDGE_PENS = 10  # the longest stretch that is carried under another ink, plus CHROMA_WINDOW
APPROACH_PENS = 2.5  # of straight stroke on each side of it


def share_marks(marks: Bitmap, flat: Rows, palette: Palette, pen: float) -> list[Bitmap]:
    """One bitmap for each ink of the palette. Together they are `marks`."""
    layers = [Bitmap.blank(marks.width, marks.height) for _ in palette.casts]
    for band in split_rows(marks.width, marks.height, margin=2 * CHROMA_WINDOW):
        ink = unpack_rows(marks, band.start, band.stop).view(np.bool_)
        samples = sample_ink(flat(band.start, band.stop), ink, pen)
        labels = np.zeros(ink.shape, np.uint8)
        labels.ravel()[samples.places] = palette.label(samples) + 1
        for number, layer in enumerate(layers, 1):
            layer.bits[band.top : band.bottom] = Bitmap.from_mask(labels[band.own] == number).bits
    return layers


def crumbs_of(layer: Bitmap, pen: float) -> Bitmap:
    crumbs = Bitmap.blank(layer.width, layer.height)
    longest = CRUMB_PENS * pen + CHROMA_WINDOW
    for band in split_rows(layer.width, layer.height, margin=int(longest) + 1, pixels=LABELLING_PIXELS):
        parts = find_components(rows_of(layer, band))
        small = (parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1) <= longest
        window = rows_of(crumbs, band).with_runs(parts.runs_of(small), ink=True)
        crumbs.bits[band.top : band.bottom] = window.bits[band.own]
    return crumbs


def absorb_crumbs(layers: Sequence[Bitmap], crumbs: Sequence[Bitmap], pen: float) -> None:
    """Give the crumbs, in place, to the inks that they touch. One that touches none keeps its own."""
    steps = int(CRUMB_PENS * pen) + CHROMA_WINDOW
    width = layers[0].width
    around = np.array([-1, 1, *(k * (width + 2) + j for k in (-1, 1) for j in (-1, 0, 1))])
    for band in split_rows(width, layers[0].height, margin=steps):
        labels = np.zeros((band.stop - band.start + 2, width + 2), np.uint8)
        loose = np.zeros_like(labels)
        for number, (layer, small) in enumerate(zip(layers, crumbs, strict=True), 1):
            labels[1:-1, 1:-1] += unpack_rows(layer, band.start, band.stop) * np.uint8(number)
            loose[1:-1, 1:-1] |= unpack_rows(small, band.start, band.stop)
        flat, places = labels.ravel(), np.flatnonzero(loose.view(np.bool_))
        own, flat[places] = flat[places], 0
        for _ in range(steps):
            flat[places] = flat[places[:, None] + around].max(axis=1)
            places, own = places[flat[places] == 0], own[flat[places] == 0]
        flat[places] = own
        for number, layer in enumerate(layers, 1):
            layer.bits[band.top : band.bottom] = Bitmap.from_mask(labels[1:-1, 1:-1][band.own] == number).bits


def bridge(layer: Bitmap, marks: Bitmap, pen: float) -> Bitmap:
    """Add the marks of other inks that lie straight between two strokes of this one that point at each other."""
    longest, approach = round(BRIDGE_PENS * pen) + CHROMA_WINDOW, round(APPROACH_PENS * pen) + 2

    def mask_of(top: int, bottom: int) -> Mask:
        own = unpack_rows(layer, top, bottom)
        others = unpack_rows(marks, top, bottom) & ~own
        margin = longest + approach + 2
        kinds = np.pad(own * np.uint8(2) + others, margin)
        contacts = np.argwhere(own & cv2.dilate(others, square(3))) + margin
        added = np.zeros_like(kinds)
        _bridge_contacts(kinds, np.ascontiguousarray(contacts), longest, approach, added)
        added = added[margin:-margin, margin:-margin]
        if not added.any():
            return own.view(np.bool_)
        closed = cv2.morphologyEx(own | added, cv2.MORPH_CLOSE, square(3))
        return np.asarray(own | added | (closed & others & cv2.dilate(added, square(3)))).view(np.bool_)

    return collect_bits(layer.width, layer.height, mask_of, margin=longest + approach)


@kernel
def _bridge_contacts(kinds: Bytes, contacts: Ints, longest: int, approach: int, added: Bytes) -> None:
    """`kinds` is 2 in this ink, 1 in the others and 0 on paper."""
    for turn in range(48):
        dx, dy = np.cos(turn * np.pi / 24), np.sin(turn * np.pi / 24)
        for i in range(len(contacts)):
            y, x = contacts[i, 0] + 0.5, contacts[i, 1] + 0.5
            gap = 1
            while gap <= longest and kinds[int(y + gap * dy), int(x + gap * dx)] == 1:
                gap += 1
            if gap == 1 or gap > longest:
                continue
            misses = 0
            for step in range(approach):
                misses += kinds[int(y - step * dy), int(x - step * dx)] != 2
                misses += kinds[int(y + (gap + step) * dy), int(x + (gap + step) * dx)] != 2
            if misses <= 1:
                for step in range(1, gap):
                    added[int(y + step * dy), int(x + step * dx)] = 1


def own_tone(tone: Bytes, layer: Bitmap, shown: Bitmap, marks: Bitmap, level: float) -> Bytes:
    """The tone of one ink alone. `shown` is where it lies on top; where it is hidden it has its usual `level`."""
    alone = np.empty_like(tone)
    for band in split_rows(layer.width, layer.height, margin=4):
        own, visible, every = (unpack_rows(bitmap, band.start, band.stop) for bitmap in (layer, shown, marks))
        foreign = cv2.dilate(every & ~visible, square(5)) > 0
        rows = tone[band.start : band.stop]
        capped = np.minimum(rows, np.uint8(level)) * own
        alone[band.top : band.bottom] = np.where(foreign, capped, rows)[band.own]
    return alone
