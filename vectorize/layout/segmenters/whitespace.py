"""The default segmenter, after Breuel: gutters from maximal white rectangles, then lines that never cross them."""

from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Ints
from vectorize.geometry.boxes import Boxes, centres, grown, merged, overlap, widths
from vectorize.layout.segmenters.gutters import FLUSH_SIZES, LINE_REACH_SIZES, MIN_GUTTER_SIZES, find_gutters
from vectorize.layout.segmenters.letters import Letters, link, side_by_side

HEADLINE_SIZES = 1.45
WIDE_SPACES = 1.4  # a gap in a headline is no gutter below this
NECK_LINES = 2
NECK_INSET_SIZES = 0.25  # from the next column's margin
NECK_SPACES = 0.75  # its width
MIN_SPACE_SIZES = 0.4  # narrower gaps lie within words
WALL_INSET_SHARE = 0.45  # of a gutter's width on each side, which leaves the wall that no line crosses


def segment(letters: Letters) -> Ints:
    """A line's label for each letter."""
    left, right = side_by_side(letters, LINE_REACH_SIZES)
    gaps = -overlap(letters.boxes[left], letters.boxes[right], 0) / letters.sizes[left]
    size, spaces = float(np.median(letters.sizes)), gaps[gaps > MIN_SPACE_SIZES]
    space = float(np.median(spaces)) if len(spaces) else 1.0
    headline = np.minimum(letters.sizes[left], letters.sizes[right]) > HEADLINE_SIZES * size
    close = (gaps < MIN_GUTTER_SIZES[0]) | (headline & (gaps < WIDE_SPACES * space))
    words = merged(letters.boxes, link(letters, left[close], right[close]))
    gutters = find_gutters(words, size, size * space, letters.frame)
    gutters = np.vstack([gutters, *(_neck(gutter, words, size, size * space) for gutter in gutters)])
    middles = grown(gutters, -WALL_INSET_SHARE * widths(gutters), 0.0)
    walls = middles if letters.walls is None else np.vstack([letters.walls, middles])
    return link(replace(letters, walls=walls), left, right)


def _neck(gutter: Boxes, words: Boxes, size: float, space: float) -> Boxes:
    """The gutter's narrow continuation along the next column's margin, past long ragged lines that jut into it."""
    edge, levels = gutter[2] - NECK_INSET_SIZES * size, centres(words)[:, 1]
    neck = np.array([edge - NECK_SPACES * space, gutter[1], edge, gutter[3]])
    blocking = levels[overlap(neck, words, 0) > 0]
    flush = np.abs(words[:, 0] - gutter[2]) < FLUSH_SIZES * size
    above = flush & (levels < gutter[1]) & (levels > blocking[blocking < gutter[1]].max(initial=-np.inf))
    below = flush & (levels > gutter[3]) & (levels < blocking[blocking > gutter[3]].min(initial=np.inf))
    ends = [words[beyond] for beyond in (above, below) if beyond.sum() >= NECK_LINES]
    return np.array([[neck[0], end[:, 1].min(), edge, end[:, 3].max()] for end in ends]).reshape(-1, 4)
