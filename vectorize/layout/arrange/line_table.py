"""Text lines as arrays in one frame, for the steps that arrange them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from vectorize.core.arrays import Floats, Ints, offsets
from vectorize.core.groups import cheapest
from vectorize.geometry.boxes import Boxes, Frame, centres, grown, meeting, overlap, widths
from vectorize.geometry.index import BoxIndex
from vectorize.model import Ring, TextLine

NEXT_ROW_HEIGHTS = 0.6  # baselines further apart than this are in different rows
SAME_ROW_HEIGHTS = 0.5  # and closer than this, in one
STACKED_SHARE = 0.25  # of the shorter line lies over or under the other


@dataclass(frozen=True)
class Strings:
    lines: tuple[TextLine, ...]
    frame: Frame
    boxes: Boxes
    heights: Floats
    """Of the capitals."""
    levels: Floats
    """The baseline's y at the middle of each."""
    slopes: Floats

    @classmethod
    def of(cls, lines: Sequence[TextLine], frame: Frame) -> "Strings":
        boxes = frame.boxes(np.array([line.polygon for line in lines]).reshape(-1, 4, 2))
        bases = frame.from_image(np.array([line.baseline for line in lines]).reshape(-1, 2, 2))
        upright = np.array([line.vertical for line in lines], np.bool_)
        levels = np.where(upright, boxes[:, 3], bases[..., 1].mean(axis=1))
        slopes = np.tan(np.radians([frame.angle - direction(line) for line in lines])).clip(-1, 1)
        return cls(tuple(lines), frame, boxes, np.array([line.height for line in lines]), levels, slopes)

    def __len__(self) -> int:
        return len(self.lines)

    def only(self, chosen: Ints) -> "Strings":
        fields = (field[chosen] for field in (self.boxes, self.heights, self.levels, self.slopes))
        return Strings(tuple(self.lines[i] for i in chosen), self.frame, *fields)

    def held_by(self, boxes: Boxes) -> list[Ints]:
        """For each box, the lines whose middles it holds, in order."""
        box, line = self._middles.pairs(boxes)
        return [line[low:high] for low, high in pairwise(np.searchsorted(box, np.arange(len(boxes) + 1)).tolist())]

    @cached_property
    def _middles(self) -> BoxIndex:
        return BoxIndex(np.tile(centres(self.boxes), 2))

    def drop(self, upper: Ints, lower: Ints) -> Floats:
        """From one baseline down to another, where the two lines are nearest."""
        one, other = self.boxes[upper], self.boxes[lower]
        x = (np.maximum(one[:, 0], other[:, 0]) + np.minimum(one[:, 2], other[:, 2])) / 2
        first, second = (
            self.levels[i] + self.slopes[i] * (x - centres(own)[:, 0]) for i, own in ((upper, one), (lower, other))
        )
        return second - first

    def beneath(self, reach: float) -> tuple[Ints, Ints]:
        """Each line with every line of the next row under it, within `reach` heights."""
        upper, lower = meeting(grown(self.boxes, 0.0, reach * self.heights), self.boxes)
        drops, height = self.drop(upper, lower), np.maximum(self.heights[upper], self.heights[lower])
        shared = overlap(self.boxes[upper], self.boxes[lower], 0)
        chosen = (drops > NEXT_ROW_HEIGHTS * self.heights[lower]) & (drops < reach * height)
        chosen &= shared > STACKED_SHARE * np.minimum(widths(self.boxes)[upper], widths(self.boxes)[lower])
        upper, lower, drops = upper[chosen], lower[chosen], drops[chosen]
        nearest = np.full(len(self), np.inf)
        np.minimum.at(nearest, upper, drops)
        chosen = drops < nearest[upper] + NEXT_ROW_HEIGHTS * self.heights[upper]
        return upper[chosen], lower[chosen]

    def beside(self, reach: float) -> tuple[Ints, Ints]:
        """Each line with the next on its own baseline, within `reach` heights."""
        left, right = meeting(grown(self.boxes, reach * self.heights, 0.0), self.boxes)
        gaps = self.boxes[right, 0] - self.boxes[left, 2]
        height = np.maximum(self.heights[left], self.heights[right])
        chosen = (self.boxes[right, 0] > centres(self.boxes)[left, 0]) & (
            np.abs(self.drop(left, right)) < SAME_ROW_HEIGHTS * height
        )
        nearest = cheapest(left[chosen], gaps[chosen])
        return left[chosen][nearest], right[chosen][nearest]


def ring_boxes(rings: Sequence[Ring], frame: Frame) -> Boxes:
    """The box of each ring in a frame."""
    points = frame.from_image(np.array([point for ring in rings for point in ring]).reshape(-1, 2))
    firsts = offsets(np.array([*map(len, rings)], np.int64))[:-1]
    return np.hstack([pick.reduceat(points, firsts) for pick in (np.minimum, np.maximum)])


def direction(line: TextLine) -> float:
    """The angle along which a line is read."""
    return line.angle - 90 * line.vertical
