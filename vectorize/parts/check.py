"""The self-check of contours: do they lie on the scan's edges, and are those edges sharp enough to trust?"""

import numpy as np
import scipy  # loads its subpackages on first use
import shapely

from vectorize.core.arrays import Mask, Points
from vectorize.geometry.entities import Box, flatten
from vectorize.model import Doubt, Polyline

NEAR_SLACKS = 1.5  # and half a pixel more: an edge this close to a contour is explained by it
SOFT_SHARE = 0.2  # of the slope of a sharp edge of full contrast
LEAST_DOUBT_PX = 8  # a blurred corner is off its contour for a shorter way


def check_contour(
    contour: Polyline, points: Points, soft: Mask, slack: float, cell: int
) -> tuple[float, list[tuple[int, Doubt]]]:
    """The share of the ring's points that the contour explains, and each doubt with its length.

    The points are `cell` pixels apart, and `slack` is in such steps.
    """
    path = shapely.segmentize(shapely.LineString(flatten(contour)), cell / 2)
    astray = scipy.spatial.KDTree(shapely.get_coordinates(path)).query(points)[0] > (NEAR_SLACKS * slack + 0.5) * cell
    doubts, bad = [], 0
    for (span,) in scipy.ndimage.find_objects(scipy.ndimage.label(astray | soft)[0]):
        if span.stop - span.start >= min(LEAST_DOUBT_PX, len(points) / 2):
            size, box = (span.stop - span.start) * cell, _box_of(points[span], 2 * cell)
            bad += span.stop - span.start
            if soft[span].mean() > 0.5:
                doubts.append((size, Doubt("no_ink", box, f"{size} pixels of contour where no sharp edge shows")))
            else:
                doubts.append((size, Doubt("lost_ink", box, f"{size} pixels of edge that the contour does not follow")))
    return 1 - bad / len(points), doubts


def _box_of(points: Points, margin: float) -> Box:
    (left, top), (right, bottom) = (points.min(axis=0) - margin).tolist(), (points.max(axis=0) + margin).tolist()
    return left, top, right, bottom


def is_soft(slopes: np.ndarray, blur: float) -> Mask:
    return slopes * blur * np.sqrt(2 * np.pi) < SOFT_SHARE
