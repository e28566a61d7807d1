"""For each end, the primitives that its ink may run into."""

import numpy as np

from vectorize.core.arrays import offsets, owners
from vectorize.geometry.carriers import TINY, walk
from vectorize.geometry.index import BoxIndex
from vectorize.strokes.fit.ends import EndTable
from vectorize.strokes.fit.least_squares import CURVATURE, TX, TY
from vectorize.strokes.fit.primitive import Primitive

PIECE_WIDTHS = 40.0  # slanting strokes are indexed in pieces, since one box would hold half the sheet
MOST_RADIANS = 7  # a full turn and its ends' reach; arcs are indexed in pieces too
PIECE_RADIANS = 0.8

# How far short of another stroke an end may stop.
SHORT_WIDTHS = 0.6
SHORT_PX = 1.5
SHORT_GAP_SHARE = 0.3  # of a centre line's gap


def end_slack(primitive: Primitive) -> float:
    """How far short of another stroke an end may stop and still be meant to meet it."""
    slack = SHORT_WIDTHS * primitive.width + SHORT_PX
    if not primitive.pattern:
        return slack
    hidden_edge = len(primitive.pattern) == 2  # it ends on an outline, even in a gap; a centre line ends anywhere
    return slack + max(primitive.pattern[1::2]) * (1 if hidden_edge else SHORT_GAP_SHARE)


class Neighbours:
    """Found for all ends at once, from the boxes of the strokes and of the ink ahead of each end.

    The end in row e of the primitives' EndTable has the numbers others[starts[e] : starts[e + 1]].
    """

    def __init__(self, primitives: list[Primitive]) -> None:
        self.primitives = primitives
        self.numbers = {primitive: i for i, primitive in enumerate(primitives)}
        table = EndTable.of(primitives)
        ahead = table.reach + np.repeat([end_slack(p) for p in primitives], 2)
        carriers, widths = table.carriers[::2], table.widths[::2]
        first, total = table.stations[::2] - ahead[::2], table.lengths[::2] + ahead[::2] + ahead[1::2]
        slanting = total * np.abs(carriers[:, TX] * carriers[:, TY]) / (PIECE_WIDTHS * widths)
        counts = np.ceil(
            np.maximum(slanting, np.minimum(total * np.abs(carriers[:, CURVATURE]), MOST_RADIANS) / PIECE_RADIANS)
            + TINY
        ).astype(np.int64)
        owner = owners(offsets(counts))
        size = (total / counts)[owner]
        low = first[owner] + size * (np.arange(len(owner)) - offsets(counts)[owner])
        a, b = walk(carriers[owner], low)[0], walk(carriers[owner], low + size)[0]
        margin = (widths[owner] / 2 + size * np.minimum(size * np.abs(carriers[owner, CURVATURE]) / 8, 1 / 2))[
            :, None
        ]  # with the sagitta
        index = BoxIndex(np.hstack([np.minimum(a, b) - margin, np.maximum(a, b) + margin]))

        open_ends = np.flatnonzero([not (p.closed or _inside_curve(p, end)) for p in primitives for end in (0, 1)])
        a, b = table.outward(open_ends, -table.widths[open_ends])[0], table.outward(open_ends, ahead[open_ends])[0]
        asked, found = index.pairs(np.hstack([np.minimum(a, b), np.maximum(a, b)]), table.widths[open_ends] / 2)
        count = max(len(primitives), 1)
        keys = open_ends[asked] * count + owner[found]  # in rising order
        ends, others = np.divmod(keys[np.diff(keys, prepend=-1) > 0], count)
        apart = ends >> 1 != others
        self.starts, self.others = offsets(np.bincount(ends[apart], minlength=2 * len(primitives))), others[apart]

    def of(self, primitive: Primitive, end: int) -> list[Primitive]:
        row = 2 * self.numbers[primitive] + end
        return [self.primitives[i] for i in self.others[self.starts[row] : self.starts[row + 1]].tolist()]


def _inside_curve(primitive: Primitive, end: int) -> bool:
    link = primitive.links[end]
    return primitive.free_form and link is not None and link.unbroken and link.smooth and link.other.free_form
