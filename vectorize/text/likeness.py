"""Heights, angles and slants that nearly agree on a sheet were meant to be equal."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Floats
from vectorize.core.groups import weighted_median
from vectorize.model import Text
from vectorize.text.find.glyphs import axes

HEIGHT_SHARE, HEIGHT_PX = 0.05, 0.5  # their sum is the most that a height changes
END_HEIGHTS, MOST_DEGREES = 0.08, 4.0  # the most that a string's ends move, and that it turns
MOST_TRIALS = 200
SLANT_DEGREES = 6.5
SLANT_LETTERS = 4  # a shorter string leans only if longer ones do
SELF_LEANING = frozenset("A7/2ZVWXY")  # a string of nothing else leans only on a sheet of italics
ITALIC_SHARE = 0.75  # of the long strings on such a sheet


def made_alike(texts: Sequence[Text]) -> list[Text]:
    """Each keeps the middle of its baseline. Long strings are measured best, so they count most."""
    if not texts:
        return []
    heights, angles, slants, lengths = np.array([(t.height, t.angle, t.slant, t.length) for t in texts]).T
    weights = lengths / heights
    is_long = np.array([sum(map(str.isalnum, text.text)) >= SLANT_LETTERS for text in texts])
    is_usual = (np.abs(slants[:, None] - np.unique(slants[is_long])) <= SLANT_DEGREES).any(axis=1)
    if np.count_nonzero(slants[is_long]) < ITALIC_SHARE * is_long.sum():
        is_usual &= np.array([not set(text.text) <= SELF_LEANING for text in texts])
    slants = _equalised(slants * is_usual, np.full(len(texts), SLANT_DEGREES), weights)
    # Level and plumb strings turn together.
    off_square = (angles + 45) % 90 - 45
    turns = _equalised(off_square, np.degrees(2 * END_HEIGHTS / weights).clip(max=MOST_DEGREES), weights)
    angles = np.rint(angles - off_square) + turns
    heights = _equalised(heights, HEIGHT_SHARE * heights + HEIGHT_PX, weights)
    made = []
    for text, height, angle, slant in zip(texts, heights.tolist(), angles.tolist(), slants.tolist(), strict=True):
        x, y = (text.origin + text.length / 2 * (axes(text.angle)[0] - axes(angle)[0])).tolist()
        made.append(replace(text, origin=(x, y), height=height, angle=angle, slant=slant))
    return made


def _equalised(values: Floats, slack: Floats, weights: Floats) -> Floats:
    """The commonest value is given to all that are within their slack of it, then the next commonest."""
    result, left = values.copy(), np.arange(len(values))
    while len(left):
        trials = values[left[:: math.ceil(len(left) / MOST_TRIALS)]]
        near = np.abs(values[left] - trials[:, None]) <= slack[left]
        best = near[(near @ weights[left]).argmax()]
        common = weighted_median(values[left[best]], weights[left[best]])
        taken = np.abs(values[left] - common) <= slack[left]
        result[left[taken]], left = common, left[~taken]
    return result
