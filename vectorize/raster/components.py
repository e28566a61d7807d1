"""Connected components, labelled on runs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Ints, Mask, Points, offsets, spread
from vectorize.core.compiled import kernel
from vectorize.core.groups import number_groups, unite
from vectorize.raster.bitmap import Bitmap, Patch


@dataclass(frozen=True)
class Components:
    """Component i has the runs from starts[i] to starts[i + 1]. They are numbered by their first pixel."""

    runs: Ints
    starts: Ints
    boxes: Ints
    """Left, top, right + 1 and bottom + 1."""
    areas: Ints

    def __len__(self) -> int:
        return len(self.areas)

    def runs_of(self, chosen: Ints | Mask | Sequence[int]) -> Ints:
        """The runs of the components given by their numbers or by a mask."""
        if not len(chosen):
            return self.runs[:0]
        first, last = self.starts[:-1][np.asarray(chosen)], self.starts[1:][np.asarray(chosen)]
        return self.runs[spread(first, last - first)]

    def patch(self, chosen: Ints | Sequence[int], margin: int = 0) -> Patch:
        """The pixels of these components alone."""
        runs = self.runs_of(chosen)
        left, top = int(runs[:, 1].min()) - margin, int(runs[:, 0].min()) - margin
        width, height = int(runs[:, 2].max()) + margin - left, int(runs[:, 0].max()) + 1 + margin - top
        alone = Bitmap.blank(width, height).with_runs(runs - (top, left, left), ink=True)
        return Patch(left, top, alone.crop(0, 0, width, height))

    def edge_points(self, index: int) -> Points:
        """The centres of the first and last pixel of each run: enough for the convex hull."""
        y, first, last = self.runs[self.starts[index] : self.starts[index + 1]].T
        return np.column_stack([np.concatenate([first + 0.5, last - 0.5]), np.concatenate([y, y]) + 0.5])


def find_components(bitmap: Bitmap, *, diagonal: bool = True) -> Components:
    """8-connected components, or 4-connected ones without `diagonal`."""
    runs = bitmap.runs()
    if not len(runs):
        return Components(runs, np.zeros(1, np.int64), np.empty((0, 4), np.int64), np.empty(0, np.int64))
    labels = np.arange(len(runs), dtype=np.int32)
    _label_runs(runs, labels, int(diagonal))
    starts = offsets(np.bincount(labels))
    boxes, areas = np.empty((len(starts) - 1, 4), np.int64), np.zeros(len(starts) - 1, np.int64)
    parts = Components(np.empty_like(runs), starts, boxes, areas)
    _gather_runs(runs, labels, starts.copy(), parts.runs, boxes, areas)
    return parts


@kernel
def _label_runs(runs: Ints, labels: Ints, reach: int) -> None:
    above = 0
    for i in range(len(runs)):
        y = runs[i, 0]
        while runs[above, 0] < y - 1 or (runs[above, 0] == y - 1 and runs[above, 2] + reach <= runs[i, 1]):
            above += 1
        j = above
        while runs[j, 0] == y - 1 and runs[j, 1] < runs[i, 2] + reach:
            unite(labels, i, j)
            j += 1
    number_groups(labels)


@kernel
def _gather_runs(runs: Ints, labels: Ints, places: Ints, gathered: Ints, boxes: Ints, areas: Ints) -> None:
    for i in range(len(runs)):
        k, y, first, last = labels[i], runs[i, 0], runs[i, 1], runs[i, 2]
        if not areas[k]:
            boxes[k, 0], boxes[k, 1], boxes[k, 2] = first, y, last
        boxes[k, 0], boxes[k, 2], boxes[k, 3] = min(boxes[k, 0], first), max(boxes[k, 2], last), y + 1
        gathered[places[k], 0], gathered[places[k], 1], gathered[places[k], 2] = y, first, last
        places[k] += 1
        areas[k] += last - first
