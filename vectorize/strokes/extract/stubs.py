"""Stubs: the tiny lines and arcs that the skeleton makes of a long stroke's swellings and ragged edges."""

import numpy as np

from vectorize.core.arrays import Mask, offsets
from vectorize.geometry.index import BoxIndex
from vectorize.strokes.fit.ends import EndTable, neighbours_on_chain
from vectorize.strokes.fit.primitive import Primitive

STUB_PENS = 3.0  # the longest, between its outer samples
STROKE_WIDTHS = 12.0  # the shortest stroke that can bear one
CORNER_STUB_PENS = 1.5  # the longest that may lead on to a second stroke
FRINGE_PENS = 0.9  # how far past the stroke's edge it may reach


def find_stubs(primitives: list[Primitive], pen: float) -> Mask:
    """Which primitives lie wholly in the fringe of one long stroke. What leads on to a second is no stub."""
    table, stubs = EndTable.of(primitives), np.zeros(len(primitives), np.bool_)
    lengths, widths = table.lengths[::2], table.widths[::2]
    tiny = np.flatnonzero((lengths < STUB_PENS * pen) & np.array([not p.closed for p in primitives], np.bool_))
    solid = np.array([not p.pattern for p in primitives], np.bool_)
    long = np.flatnonzero((lengths > STROKE_WIDTHS * np.maximum(widths, pen)) & solid)
    if not (len(tiny) and len(long)):
        return stubs
    rows = np.column_stack([2 * tiny, 2 * tiny + 1]).ravel()
    tips = table.outward(rows, np.clip(table.reach[rows] - table.widths[rows] / 2, 0, pen))[0]
    own = [primitives[i].points for i in long.tolist()]
    points, firsts = np.concatenate(own), offsets(np.array([*map(len, own)]))[:-1]
    extents = np.hstack([np.minimum.reduceat(points, firsts), np.maximum.reduceat(points, firsts)])
    fringes = widths[long] / 2 + FRINGE_PENS * pen
    stroke, tip = BoxIndex(np.hstack([tips, tips])).pairs(extents, fringes + STUB_PENS * pen)
    near = np.abs(table.offsets(2 * long[stroke], tips[tip])) <= fringes[stroke]
    keys, counts = np.unique(tiny[tip[near] >> 1] * len(primitives) + long[stroke[near]], return_counts=True)
    pairs = np.column_stack(np.divmod(keys, len(primitives)))
    # Where two strokes cross or meet, it may lie in the fringes of both.
    bearers = np.bincount(pairs[:, 0], minlength=len(primitives))[pairs[:, 0]]
    whole = np.bincount(pairs[:, 0], counts == 2, len(primitives))[pairs[:, 0]]
    chained = np.bincount(np.ravel(neighbours_on_chain(primitives, table)) >> 1, minlength=len(primitives))[pairs[:, 0]]
    alone = (bearers == 1) | (whole >= 1) & (chained < 2) & (lengths[pairs[:, 0]] < CORNER_STUB_PENS * pen)
    for stub, bearer in pairs[alone & (counts == 2)].tolist():
        middle, other = primitives[stub].carrier.at(0.0), primitives[bearer]
        stubs[stub] |= other.closed or other.span[0] < other.carrier.station(*middle) < other.span[1]
    return stubs
