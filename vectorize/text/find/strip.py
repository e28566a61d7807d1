"""A string seen in its own frame: x along the writing, y up from the page's origin."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.compiled import kernel
from vectorize.geometry.boxes import Boxes, centres, heights, widths
from vectorize.model import Point, Ring
from vectorize.raster.bitmap import Patch
from vectorize.text.find.candidate import Candidate
from vectorize.text.find.glyphs import axes
from vectorize.text.find.patches import Window, around_patches, labelled, placed, trimmed, window_of

STACKED_SHARE = 0.45  # of the narrower one: components that overlap more along the string are one character
DOT_HEIGHTS = 0.25  # the largest dot
DOT_REACH_HEIGHTS = 0.45  # from a character's middle to its ends
FULL_SHARE = 0.5  # of the tallest cell: a shorter one is a mark
RAISED_SHARE, SMALL_SHARE = 0.33, 0.85  # of the tallest cell: one that stands so much higher and is so small is raised
STANDING_HEIGHTS = 0.07  # by which a character on the baseline may dip below it
TALL_SHARE = 0.86  # of the tallest characters, which capitals and ascenders all reach
OUTLIERS = 12  # one character in so many may be taller than the capitals
LEANS = np.tan(np.radians(np.arange(0.0, 31.0, 3.0)))  # that are tried
LEAN_GAIN = 1.07  # in the sharpness of the columns, that shows italics
LEAN_SAMPLES = 6000
_JITTER = np.random.default_rng(0).random(LEAN_SAMPLES)


@dataclass(frozen=True)
class Strip:
    patch: Patch
    angle: float
    lines: Patch | None = None
    """The ink of the lines that touch it, which stays when it is taken away."""
    band: tuple[float, float] | None = None
    """Its baseline and capital height, where these are better known than its ink shows."""
    enclosed: bool = False
    """It is all that a balloon holds, so nothing round it belongs to it."""

    @classmethod
    def of(cls, line: Candidate) -> "Strip":
        """A column's strip runs down it."""
        return cls(trimmed(line.patch), line.angle - 90 * line.vertical)

    @cached_property
    def pixels(self) -> Floats:
        """Rows of the ink's x and y."""
        rows, columns = np.nonzero(self.patch.mask)
        return axes(self.angle) @ np.stack([columns + (self.patch.left + 0.5), rows + (self.patch.top + 0.5)])

    @property
    def area(self) -> int:
        return self.pixels.shape[1]

    @cached_property
    def box(self) -> tuple[float, float, float, float]:
        """Start, end, bottom and top."""
        (start, bottom), (end, top) = self.pixels.min(axis=1) - 0.5, self.pixels.max(axis=1) + 0.5
        return float(start), float(end), float(bottom), float(top)

    @cached_property
    def stroke(self) -> float:
        """The width of its strokes, from their area and their edges."""
        mask = np.pad(self.patch.mask, 1)
        edges = np.count_nonzero(mask[1:] != mask[:-1]) + np.count_nonzero(mask[:, 1:] != mask[:, :-1])
        return float(8 / np.pi * self.area / edges)

    @property
    def middle(self) -> float:
        """The level half way up."""
        return (self.box[2] + self.box[3]) / 2

    @cached_property
    def lean(self) -> float:
        """The tangent of the slant: the shear that stands most ink in columns. 0 for upright lettering."""
        along, up = self.pixels[:, :: self.area // LEAN_SAMPLES + 1]
        # Pixels are spread over their width, or their own columns would always be the sharpest.
        sharpness = _sharpness(along + _JITTER[: len(along)], up - self.middle, LEANS)
        return float(LEANS[sharpness.argmax()]) if sharpness.max() > LEAN_GAIN * sharpness[0] else 0.0

    @cached_property
    def places(self) -> Floats:
        """Each pixel's x, taken along the slant to the level half way up."""
        return self.pixels[0] - self.lean * (self.pixels[1] - self.middle)

    @cached_property
    def parts(self) -> Ints:
        """The component of each pixel."""
        return labelled(self.patch.mask)[1][self.patch.mask] - 1

    def boxes(self, labels: Ints) -> Boxes:
        """Start, bottom, end and top of the pixels of each label, along the slant."""
        return label_boxes(self.places, self.pixels[1], labels) + (-0.5, -0.5, 0.5, 0.5)

    @cached_property
    def owners(self) -> Ints:
        """The cell of each pixel. A cell is a component with those above and below it; they are numbered in order."""
        starts, _, ends, _ = self.boxes(self.parts).T.tolist()
        cells, cell, first, last = np.zeros(len(starts), np.int64), -1, -np.inf, -np.inf
        for part in np.argsort(starts, kind="stable").tolist():
            start, end = starts[part], ends[part]
            if min(end, last) - start <= STACKED_SHARE * min(end - start, last - first):
                cell, first = cell + 1, start
            cells[part], last = cell, max(last, end)
        return np.asarray(cells[self.parts])

    @cached_property
    def cells(self) -> Floats:
        """Rows of the cells' start, end, bottom and top."""
        return self.boxes(self.owners).T[[0, 2, 1, 3]]

    @cached_property
    def baseline_and_height(self) -> tuple[float, float]:
        """The level on which most characters stand, and the height of the tall ones above it."""
        if self.band:
            return self.band
        _, _, bottoms, tops = self.cells
        talls = tops - bottoms
        is_raised = bottoms > np.median(bottoms[talls > TALL_SHARE * talls.max()]) + RAISED_SHARE * talls.max()
        full = (talls >= FULL_SHARE * talls.max()) & ~(is_raised & (talls < SMALL_SHARE * talls.max()))
        feet, heads = np.sort(bottoms[full]), np.sort(tops[full])
        base = float(feet[min((2 * len(feet)) // 3, len(feet) - 1)])
        standing = tops[full & (bottoms > base - STANDING_HEIGHTS * (heads[-1] - base))]
        if len(standing) > 1:  # brackets and diameter signs stand out at both ends
            heads = np.sort(standing)
        tall = heads[heads - base >= TALL_SHARE * (heads[-1 - len(heads) // OUTLIERS] - base)]
        return base, max(float(tall[(len(tall) - 1) // 2] if len(tall) else heads[-1]) - base, 1.0)

    @property
    def height(self) -> float:
        return self.baseline_and_height[1]

    def only(self, kept: Mask) -> "Strip":
        """With those of its pixels that are kept, or with all if none is."""
        if kept.all() or not kept.any():
            return self
        mask = self.patch.mask.copy()
        mask[self.patch.mask] = kept
        return replace(self, patch=trimmed(replace(self.patch, mask=mask)))

    def between(self, start: float, end: float) -> "Strip":
        return self.only((self.places >= start) & (self.places <= end))

    def shared_with(self, other: Patch) -> Mask:
        """For each of its pixels, whether the other has it too."""
        return np.asarray(placed(other, window_of(self.patch))[self.patch.mask])

    def joined(self, others: Sequence["Strip"]) -> "Strip":
        strips = [self, *others]
        lines = [strip.lines for strip in strips if strip.lines]
        return Strip(around_patches([s.patch for s in strips]), self.angle, around_patches(lines) if lines else None)

    def without_dots(self, places: Floats) -> "Strip":
        """Without the dots that are within half a character of the given places along the string."""
        boxes = self.boxes(self.parts)
        is_dot = np.maximum(widths(boxes), heights(boxes)) < DOT_HEIGHTS * self.height
        is_near = (np.abs(centres(boxes)[:, :1] - places) < DOT_REACH_HEIGHTS * self.height).any(axis=1)
        return self.only(~(is_dot & is_near)[self.parts])

    def turned(self, degrees: float) -> "Strip":
        return replace(self, angle=(self.angle + degrees + 180) % 360 - 180, band=None) if degrees else self

    def point(self, along: float, up: float) -> Point:
        x, y = (np.array([along, up]) @ axes(self.angle)).tolist()
        return x, y

    def ring(self, start: float, end: float, bottom: float, top: float) -> Ring:
        corners = np.array([[start, top], [end, top], [end, bottom], [start, bottom]]) @ axes(self.angle)
        return tuple(map(tuple, corners.tolist()))


def label_boxes(along: Floats, up: Floats, labels: Ints) -> Boxes:
    """Start, bottom, end and top of the points of each label."""
    boxes = np.full((labels.max() + 1, 4), (np.inf, np.inf, -np.inf, -np.inf))
    _widen(boxes, np.ascontiguousarray(along), np.ascontiguousarray(up), labels.astype(np.int64))
    return boxes


@kernel
def _widen(boxes: Boxes, along: Floats, up: Floats, labels: Ints) -> None:
    for k, label in enumerate(labels):
        box = boxes[label]
        box[0], box[1], box[2], box[3] = (
            min(box[0], along[k]),
            min(box[1], up[k]),
            max(box[2], along[k]),
            max(box[3], up[k]),
        )


@kernel
def _sharpness(along: Floats, up: Floats, leans: Floats) -> Floats:
    """For each shear, the sum of the squared ink of the columns."""
    first, last = math.inf, -math.inf
    for k in range(len(along)):
        first, last = min(first, along[k] - leans[-1] * abs(up[k])), max(last, along[k] + leans[-1] * abs(up[k]))
    sharpness = np.zeros(len(leans))
    for j, lean in enumerate(leans):
        columns = np.zeros(int(last - first) + 2)
        for k in range(len(along)):
            column = int(along[k] - lean * up[k] - first)
            sharpness[j] += 2 * columns[column] + 1
            columns[column] += 1
    return sharpness


@dataclass(frozen=True)
class Zone:
    """A box in a string's frame."""

    angle: float
    start: float
    end: float
    bottom: float
    top: float

    @classmethod
    def of(cls, strip: Strip) -> "Zone":
        """From its baseline to the top of its capitals."""
        base, height = strip.baseline_and_height
        return cls(strip.angle, *strip.box[:2], base, base + height)

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def length(self) -> float:
        return self.end - self.start

    @cached_property
    def corners(self) -> Floats:
        """On the sheet, clockwise from the top left."""
        start, end, bottom, top = self.start, self.end, self.bottom, self.top
        return np.array([[start, top], [end, top], [end, bottom], [start, bottom]]) @ axes(self.angle)

    @cached_property
    def window(self) -> Window:
        x, y = self.corners.T.tolist()
        return math.floor(min(x)), math.floor(min(y)), math.ceil(max(x)), math.ceil(max(y))

    def grown(self, along: float, across: float) -> "Zone":
        """By so many of its heights."""
        along, across = along * self.height, across * self.height
        return Zone(self.angle, self.start - along, self.end + along, self.bottom - across, self.top + across)

    def holds(self, along: Floats, up: Floats) -> Mask:
        return (along >= self.start) & (along <= self.end) & (up >= self.bottom) & (up <= self.top)

    def mask(self, window: Window) -> Mask:
        """Which of a window's pixels lie in it."""
        left, top, right, bottom = window
        corners = np.rint((self.corners - (left + 0.5, top + 0.5)) * 16).astype(np.int32)
        return cv2.fillConvexPoly(np.zeros((bottom - top, right - left), np.uint8), corners, 1, shift=4).view(np.bool_)

    def to_window(self, window: Window, scale: float, stretch: float = 1.0, lean: float = 0.0) -> Floats:
        """The matrix from an upright picture of it, with `scale` rows to a pixel, to a window's pixels.

        The picture is widened by `stretch`, and what leans by the tangent `lean` stands straight in it.
        """
        along, up = axes(self.angle)
        right, down = along / (scale * stretch), -(up + lean * along) / scale
        corner = (self.start + lean * self.height / 2) * along + self.top * up
        return np.column_stack([right, down, corner + (right + down) / 2 - window[:2] - 0.5])
