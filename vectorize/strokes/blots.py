"""The ink that no stroke accounts for. Dots and blots become solid areas, and stray lines polylines."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.model import Fill, Point, Polyline
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.raster.components import Components, find_components
from vectorize.strokes.fit.polylines import outline_closely, round_ring, trace_lettering
from vectorize.strokes.solids import opened

LEAST_LOOSE = 0.3  # squared pens, for a mark that stands alone
LEAST_ATTACHED = 0.8  # for a swelling on a stroke
LEAST_RIM = 0.08  # for the part of a junction dot that its wires leave showing
DOT_PENS = (1.8, 7.0)  # diameters; a plain crossing is 1.4 pens across
SLIVER_PENS = 0.6  # a thinner fringe along a stroke is only its uneven edge
ROUNDNESS = 0.8  # share of its enclosing circle that a dot fills
WIDEST_PENS = 40.0  # of a blot that is examined
AROUND = np.array([np.cos(np.arange(32) * math.pi / 16), np.sin(np.arange(32) * math.pi / 16)])  # probes of a dot
DOUBTFUL = 0.5  # the confidence of ink that was traced without being understood


@dataclass(frozen=True)
class Leftovers:
    """The ink that no entity accounts for."""

    parts: Components
    sizes: Floats
    """The diagonals of their boxes."""
    contact: Ints
    """About how many pixels of each one's edge adjoin ink that is accounted for."""
    kept: Mask
    """False for specks, and for the swellings and ragged edges of strokes."""


def find_leftovers(ink: Ink, drawn: Bitmap) -> Leftovers:
    """`drawn` is the ink that other entities account for, with a margin."""
    parts = find_components(Bitmap(ink.bitmap.bits & ~drawn.bits, ink.bitmap.width))
    sizes = np.hypot(*(parts.boxes[:, 2:] - parts.boxes[:, :2]).T)
    contact = _contact(parts, ink.bitmap, drawn)
    kept = parts.areas >= np.where(contact > 0, max(LEAST_ATTACHED * ink.pen**2, 6), LEAST_LOOSE * ink.pen**2)
    kept &= parts.areas >= SLIVER_PENS * ink.pen * contact
    return Leftovers(parts, sizes, contact, kept)


def trace_blots(ink: Ink, leftovers: Leftovers, taken: Mask) -> tuple[list[Fill], list[Polyline]]:
    """Dots, blots and stray lines for the leftovers that are not `taken`."""
    parts, sizes, contact, kept = leftovers.parts, leftovers.sizes, leftovers.contact, leftovers.kept & ~taken
    stray = kept & (sizes > 4 * ink.pen) & (contact < 0.3 * sizes) & (parts.areas < 1.6 * ink.pen * sizes)
    large = kept & ~stray & (sizes > WIDEST_PENS * ink.pen)
    rims = ~taken & (contact > 0) & (parts.areas >= LEAST_RIM * ink.pen**2 + 1) & (sizes < 4 * ink.pen + 2)
    dots: dict[Point, Fill] = {}
    patches = []
    for i in np.flatnonzero((kept | rims) & ~stray & ~large).tolist():
        patch = _patch_of(parts, i, math.ceil(4 * ink.pen) + 2 if contact[i] else 0)
        window = _ink_around(ink, patch) if contact[i] else patch.mask
        dot = _junction_dot(ink, patch, window) if contact[i] else _as_dot(patch, ink.pen)
        if dot:
            dots[dot.points[0]] = Fill((dot,), "dot")
        elif kept[i]:
            patches.append(
                Patch(patch.left, patch.top, _swelling(patch.mask, window, ink.pen)) if contact[i] else patch
            )
    fills, blank = list(dots.values()), Bitmap.blank(ink.bitmap.width, ink.bitmap.height)
    if patches or large.any():
        blots = blank.with_runs(parts.runs_of(large), ink=True).with_patches(patches, ink=True)
        fills += [Fill(rings, confidence=DOUBTFUL) for rings in outline_closely(blots, find_components(blots))]
    if not stray.any():
        return fills, []
    return fills, trace_lettering(Ink(blank.with_runs(parts.runs_of(stray), ink=True), ink.pen), confidence=DOUBTFUL)


def _patch_of(parts: Components, i: int, margin: int) -> Patch:
    """As `Components.patch`, and several times as quick for one small component."""
    left, top, right, bottom = (parts.boxes[i] + (-margin, -margin, margin, margin)).tolist()
    mask = np.zeros((bottom - top, right - left), np.bool_)
    for y, first, last in parts.runs[parts.starts[i] : parts.starts[i + 1]].tolist():
        mask[y - top, first - left : last - left] = True
    return Patch(left, top, mask)


def _contact(parts: Components, ink: Bitmap, drawn: Bitmap) -> Ints:
    y, first, last = parts.runs.T
    lengths, middle = last - first, (first + last) // 2
    sides = sum(ink.at(x, y).astype(np.int64) for x in (first - 1, last))
    tops = sum(lengths * (ink.at(middle, row) & drawn.at(middle, row)) for row in (y - 1, y + 1))
    return np.add.reduceat(np.maximum(sides, tops), parts.starts[:-1]) if len(parts) else parts.areas


def _as_dot(patch: Patch, pen: float) -> Polyline | None:
    y, x = np.nonzero(patch.mask)
    _, enclosing = cv2.minEnclosingCircle(np.column_stack([x, y]).astype(np.float32))
    if len(x) < ROUNDNESS * math.pi * (enclosing + 0.3) ** 2 and enclosing >= 0.7 * pen:
        return None
    return round_ring(
        float(x.mean()) + patch.left + 0.5, float(y.mean()) + patch.top + 0.5, math.sqrt(len(x) / math.pi)
    )


def _ink_around(ink: Ink, patch: Patch) -> Mask:
    height, width = patch.mask.shape
    return ink.bitmap.crop(patch.left, patch.top, patch.left + width, patch.top + height)


def _junction_dot(ink: Ink, rim: Patch, window: Mask) -> Polyline | None:
    """The disc on a stroke, or on a junction, of which `rim` is a part that sticks out. `window` is the ink there."""
    depth = cv2.distanceTransform(window.view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_5)
    holds_rim = cv2.distanceTransform((~rim.mask).view(np.uint8), cv2.DIST_L2, cv2.DIST_MASK_3) <= depth + 1
    deepest = float(depth[holds_rim].max())
    if not DOT_PENS[0] * ink.pen + 1 <= 2 * deepest <= DOT_PENS[1] * ink.pen:
        return None
    y, x = (float(axis.sum()) / len(axis) for axis in np.nonzero(holds_rim & (depth >= deepest - 0.01)))
    x, y, radius = x + rim.left + 0.5, y + rim.top + 0.5, 1.6 * deepest + 1
    inked = ink.bitmap.at(*(AROUND * radius + ((x,), (y,))).astype(np.int64)).tobytes()
    widest = max(map(len, (2 * inked).split(b"\0"))) * 2 * math.pi * radius / len(inked)
    if 2 * sum(inked) > len(inked) or widest > 1.25 * deepest:  # an arrowhead, or only a swelling of a thick stroke
        return None
    return round_ring(x, y, deepest)


def _swelling(loose: Mask, window: Mask, pen: float) -> Mask:
    """The whole blot in a `window` of ink, of which `loose` is the part that sticks out from the strokes."""
    body = opened(window, 1.7 * pen + 1)
    if (shared := loose & body).any():
        count, labels = cv2.connectedComponents(body.view(np.uint8))
        touched = (np.bincount(labels[shared], minlength=count) > 0)[np.asarray(labels, np.int32)]
        if np.count_nonzero(touched) == np.count_nonzero(touched[1:-1, 1:-1]):  # or else a thick stroke runs on
            return touched | loose
    side = 2 * math.ceil(pen / 3) + 3
    return cv2.dilate(loose.view(np.uint8), np.ones((side, side), np.uint8)).view(np.bool_) & window
