"""Scribbles: clumps of short strokes that may be lettering which the text stage left, such as a lone figure."""

import math
from collections.abc import Collection

import numpy as np
import shapely

from vectorize.core.groups import connect
from vectorize.geometry.boxes import merged, sizes_of
from vectorize.geometry.index import BoxIndex
from vectorize.model import Text
from vectorize.recognize.dimensions.drafting import Drafting
from vectorize.recognize.dimensions.labels import Label

STROKE_HEIGHTS = (0.2, 1.6)  # the longer side of the box of a character's stroke
APART_HEIGHTS = 0.35  # between the strokes of a clump
TALL_HEIGHTS, LONGEST_HEIGHTS = (0.6, 1.6), 4.0  # of a clump, as it would be read
LEAST_INK_HEIGHTS = 0.8
RULED_DEGREES = 5.0  # a straight stroke that follows the sheet's axes so closely is a dash or a stub


def find_scribbles(sheet: Drafting, labels: Collection[Label], taken: Collection[int]) -> list[Label]:
    """Away from hatching, the `labels` and the `taken` paths. A clump gives a label for each way it may read."""
    sizes = sizes_of(sheet.boxes).max(axis=1) / sheet.height
    chords = sheet.ends[:, 1] - sheet.ends[:, 0]
    tilts = np.abs((np.angle(chords) - sheet.axis + np.pi / 4) % (np.pi / 2) - np.pi / 4)
    ruled = (tilts < math.radians(RULED_DEGREES)) & np.isclose(np.abs(chords), sheet.lengths)
    small = (sizes > STROKE_HEIGHTS[0]) & (sizes < STROKE_HEIGHTS[1]) & ~ruled
    small[list(taken)] = False
    if not small.any():
        return []
    boxes = sheet.boxes[small]
    clump = connect(len(boxes), *BoxIndex(boxes).pairs(boxes, APART_HEIGHTS * sheet.height))
    clumps, inked = merged(boxes, clump), np.bincount(clump, sheet.lengths[small]) > LEAST_INK_HEIGHTS * sheet.height
    inked[BoxIndex([label.box for label in labels]).pairs(clumps)[0]] = False
    inked[sheet.areas.query(shapely.box(*clumps.T), "intersects")[0]] = False
    found = []
    for left, top, right, bottom in clumps[inked].tolist():
        across, down = right - left, bottom - top
        for text in Text("", (left, bottom), down, across, 0.0), Text("", (right, bottom), across, down, 90.0):
            if (
                TALL_HEIGHTS[0] < text.height / sheet.height < TALL_HEIGHTS[1]
                and text.length < LONGEST_HEIGHTS * sheet.height
            ):
                found.append(Label((), (text,), None))
    return found
