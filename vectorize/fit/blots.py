"""The ink that no stroke accounts for: dots, junction dots and blots. It is kept as small solid areas."""

import math

import cv2
import numpy as np

from vectorize.fit.polylines import round_ring, trace_outlines
from vectorize.ink.bitmap import Bitmap, Ink, Patch
from vectorize.ink.components import find_components
from vectorize.ink.fills import opened
from vectorize.model import Fill

LEAST_LOOSE = 0.3  # squared pens, for a mark that stands alone
LEAST_ATTACHED = 0.8  # for a swelling on a stroke
ROUNDNESS = 0.8  # share of its enclosing circle that a dot fills
WIDEST_PENS = 40.0  # of a blot that is examined; a larger one is outlined as it is


def trace_blots(ink: Ink, drawn: Bitmap, slack: float) -> list[Fill]:
    """`drawn` is the ink that other entities account for, with a margin."""
    left_over = Bitmap(ink.bitmap.bits & ~drawn.bits, ink.bitmap.width)
    parts = find_components(left_over)
    sizes = (parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1, initial=0)
    large = sizes > WIDEST_PENS * ink.pen
    margin = math.ceil(4 * ink.pen) + 2
    dots: dict[tuple[int, int], Fill] = {}
    patches = []
    for i in np.flatnonzero((parts.areas >= LEAST_LOOSE * ink.pen**2) & ~large).tolist():
        patch = parts.patch([i], margin)
        window = ink.bitmap.crop(
            patch.left, patch.top, patch.left + patch.mask.shape[1], patch.top + patch.mask.shape[0]
        )
        shape = patch.mask
        if (cv2.dilate(shape.view(np.uint8), np.ones((3, 3), np.uint8)).view(np.bool_) & window & ~shape).any():
            if parts.areas[i] < max(LEAST_ATTACHED * ink.pen**2, 6):
                continue
            shape = _swelling(window, shape, ink.pen)
        y, x = np.nonzero(shape)
        (cx, cy), radius = cv2.minEnclosingCircle(np.column_stack([x, y]).astype(np.float32))
        if len(x) >= ROUNDNESS * math.pi * (radius + 0.3) ** 2 or radius < 0.7 * ink.pen:
            centre, radius = np.array([x.mean() + patch.left, y.mean() + patch.top]) + 0.5, math.sqrt(len(x) / math.pi)
            dots[round(cx) + patch.left, round(cy) + patch.top] = Fill(
                (round_ring(centre + [[-radius, 0], [radius, 0]]),), "dot"
            )
        else:
            patches.append(Patch(patch.left, patch.top, shape))
    if not patches and not large.any():
        return list(dots.values())
    blots = (
        Bitmap.blank(left_over.width, left_over.height)
        .with_runs(parts.runs_of(large), ink=True)
        .with_patches(patches, ink=True)
    )
    return [*dots.values(), *(Fill(rings) for rings in trace_outlines(blots, slack))]


def _swelling(window: np.ndarray, loose: np.ndarray, pen: float) -> np.ndarray:
    """The whole blot of which `loose` is the part that sticks out from the strokes."""
    body = opened(window, 1.7 * pen + 1)
    _, labels = cv2.connectedComponents(body.view(np.uint8))
    touched = np.isin(labels, labels[loose & body]) & body
    runs_on = touched[[0, -1]].any() or touched[:, [0, -1]].any()  # a thick stroke, not a blot
    reach = math.ceil(pen / 3) + 1
    near = cv2.dilate(loose.view(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8)).view(np.bool_) & window
    return near if runs_on or not touched.any() else touched | loose
