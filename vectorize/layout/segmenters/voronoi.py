"""The area Voronoi diagram (Kise, Sato and Iwata): zones are what is left when the narrow borders are taken away."""

import numpy as np
import scipy  # loads its subpackages on first use

from vectorize.core.arrays import Floats, Ints
from vectorize.core.groups import cheapest, connect
from vectorize.geometry.boxes import heights, sizes_of, widths
from vectorize.layout.segmenters.letters import Letters, link, side_by_side

SAMPLES = np.array([(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1) if (x, y) != (0.5, 0.5)])  # round a unit box
BINS_PER_SIZE = 10  # of the histogram of gaps
LETTER_GAP_SIZES = 0.6  # the peak of the gaps within words lies below this, and that between lines above
WIDEST_GAP_SIZES = 5
PEAK_SHARE = 0.34  # the gaps between lines end where their peak has fallen to this share of its height
AREA_RATIO = 40  # marks so unlike share a zone only if they are as close as letters
LINE_REACH_SIZES = 4.0  # the widest space within a line
WORD_SPACE_SIZES = 1.0  # a space so narrow parts no line, even where lines are set closer than words


def segment(letters: Letters) -> Ints:
    """A line's label for each letter."""
    first, second, gaps = _borders(letters)
    areas = widths(letters.boxes) * heights(letters.boxes)
    ratios = np.maximum(areas[first] / areas[second], areas[second] / areas[first])
    within = (gaps < WORD_SPACE_SIZES) | (gaps / _line_gap(gaps) + ratios / AREA_RATIO < 1)
    zones = connect(len(letters), first[within], second[within])
    left, right = side_by_side(letters, LINE_REACH_SIZES)
    same = zones[left] == zones[right]
    return link(letters, left[same], right[same])


def _borders(letters: Letters) -> tuple[Ints, Ints, Floats]:
    """The pairs of letters whose Voronoi areas touch, and the gap between them in sizes."""
    points = (letters.boxes[:, None, :2] + SAMPLES * sizes_of(letters.boxes)[:, None]).reshape(-1, 2)
    # Two points' cells share an edge just where the Delaunay triangulation joins them, and that is cheaper to get.
    triangles = scipy.spatial.Delaunay(points - points.mean(axis=0)).simplices.astype(np.int64)
    ends = np.sort([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()], axis=0)
    ends = ends[:, ends[0] // len(SAMPLES) != ends[1] // len(SAMPLES)]
    first, second = ends // len(SAMPLES)
    gaps = np.hypot(*(points[ends[0]] - points[ends[1]]).T) / np.minimum(letters.sizes[first], letters.sizes[second])
    least = cheapest(first * len(letters) + second, gaps)
    return first[least], second[least], gaps[least]


def _line_gap(gaps: Floats) -> float:
    """The far side of the histogram's second peak."""
    counts = np.histogram(gaps, BINS_PER_SIZE * WIDEST_GAP_SIZES, (0, WIDEST_GAP_SIZES))[0]
    smooth, start = (
        scipy.ndimage.gaussian_filter1d(counts.astype(np.float64), 1.0),
        round(BINS_PER_SIZE * LETTER_GAP_SIZES),
    )
    peak = start + int(smooth[start:].argmax())
    fallen = np.append(smooth[peak:] <= PEAK_SHARE * smooth[peak], True)
    return (peak + int(fallen.argmax()) + 1) / BINS_PER_SIZE
