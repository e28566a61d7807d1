"""The area Voronoi segmenter, on boxes that stand for letters."""

import numpy as np
import pytest

from vectorize.geometry.boxes import Frame
from vectorize.layout.segmenters.letters import Letters
from vectorize.layout.segmenters.voronoi import segment


def lines_of(starts):
    boxes = np.array([(x, y, x + 8, y + 10) for x, y in starts], float)
    return segment(Letters(Frame(0), np.arange(len(boxes)), boxes, np.full(len(boxes), 10.0))).tolist()


@pytest.mark.parametrize("pitch", [18, 24, 30])
def test_a_wide_space_is_bridged_within_a_column_and_an_equal_gutter_is_not(pitch):
    places = [(column, row, at) for column in (0, 1) for row in range(6) for at in range(20)]
    places = [(column, row, at) for column, row, at in places if row != 2 or not 8 <= at < 11]
    found = lines_of((230 * column + 10 * at, pitch * row) for column, row, at in places)
    assert found == [6 * column + row for column, row, _ in places]


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_single_row_is_one_line(count):
    assert lines_of((10 * at, 0) for at in range(count)) == [0] * count
