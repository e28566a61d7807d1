"""The single lines of a hatch, for formats that have no hatch of their own."""

import math

import numpy as np

from vectorize.arrays import Floats, spread
from vectorize.geometry import flatten
from vectorize.model import Hatch


def hatch_lines(hatch: Hatch) -> Floats:
    """Shape (lines, 2, 2): the two ends of each line."""
    rings = [flatten(ring) for ring in hatch.rings]
    starts, ends = np.concatenate([r[:-1] for r in rings]), np.concatenate([r[1:] for r in rings])
    lines = [np.empty((0, 2, 2))]
    for family in hatch.families:
        turn = math.radians(family.angle)
        along = np.array([math.cos(turn), -math.sin(turn)])
        across = np.array([-along[1], along[0]]) / family.spacing
        first, last = (starts - family.through) @ across, (ends - family.through) @ across
        lowest = np.ceil(np.minimum(first, last)).astype(np.int64)
        counts = np.ceil(np.maximum(first, last)).astype(np.int64) - lowest
        edge, number = np.repeat(np.arange(len(counts)), counts), spread(lowest, counts)
        share = (number - first[edge]) / (last[edge] - first[edge])
        crossings = starts[edge] + share[:, None] * (ends[edge] - starts[edge])
        lines.append(crossings[np.lexsort((crossings @ along, number))].reshape(-1, 2, 2))
    return np.concatenate(lines)
