"""Tell a sheet of natural or freehand lines from one drawn with instruments."""

import numpy as np

from vectorize.arrays import Floats, Ints, group_quantiles
from vectorize.fit.course import walk
from vectorize.fit.links import cross, dot

FEWEST_PIECES = 5
GENTLE_KINK = np.radians(35)
LEAST_ARC_SHARE = 0.2
MOST_SQUARE_SHARE = 0.2  # of a chain's length, in lines along the sheet's commonest direction or square to it
FREEHAND_SHARE = 0.5  # of the line work


def is_freehand(fits: Floats, chains: Ints) -> bool:
    """Whether most of the line work wanders: many pieces to a chain, at gentle angles and in no set direction."""
    if not len(fits):
        return False
    count, lengths, curved = int(chains[-1]) + 1, 2 * fits[:, 5], fits[:, 4] != 0
    ends, starts = walk(fits[:-1, :5], fits[:-1, 5])[1], walk(fits[1:, :5], -fits[1:, 5])[1]
    inner = chains[1:] == chains[:-1]
    kinks = group_quantiles(np.abs(np.arctan2(cross(ends, starts), dot(ends, starts)))[inner], chains[1:][inner], count)
    degrees = np.degrees(np.arctan2(fits[:, 3], fits[:, 2])) % 90
    commonest = np.bincount(degrees.astype(np.int64), lengths**2 * ~curved).argmax() + 0.5
    square = ~curved & (np.abs((degrees - commonest + 45) % 90 - 45) < 1.5)
    total, arcs, ruled = (np.bincount(chains, lengths * part) for part in (1, curved, square))
    wandering = (np.bincount(chains) >= FEWEST_PIECES) & (kinks < GENTLE_KINK)
    wandering &= (arcs >= LEAST_ARC_SHARE * total) & (ruled <= MOST_SQUARE_SHARE * total)
    # One outline of tangent arcs is a part, not a landscape.
    return bool(total[wandering].sum() > FREEHAND_SHARE * total.sum() and np.count_nonzero(wandering[chains]) > 60)
