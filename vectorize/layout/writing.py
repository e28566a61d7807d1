"""Which way running text runs: along its lines or against them, in rows or in columns."""

import numpy as np

from vectorize.arrays import group_quantiles
from vectorize.layout.boxes import bands, centres, heights, members, merged, widths
from vectorize.layout.lines import Lines

STANDING_OUT_SIZES = 0.17
SURE_SHARE = 0.1  # of the letters: by so many the ascenders outnumber the descenders in Latin lower case
SAMPLE_LINES = 12


def uprightness(lines: Lines) -> float:
    """Beyond 1 the lines surely stand upright in their frame, and beyond -1 on their heads.

    More letters rise above the others than hang below them. Capitals, Cyrillic and ideographs come out near 0.
    """
    boxes, labels = lines.letters.boxes, lines.labels
    base = lines.baseline(labels, centres(boxes)[:, 0])
    spreads = []
    for side in (1, 3):
        levels = (boxes[:, side] - base) / lines.sizes[labels]
        levels -= levels.min()
        usual = group_quantiles(levels, labels, len(lines))[labels]
        spreads.append(int((np.abs(levels - usual) > STANDING_OUT_SIZES).sum()))
    return (spreads[0] - spreads[1]) / (SURE_SHARE * len(labels) + 2 * sum(spreads) ** 0.5)


def is_ideographic(lines: Lines) -> bool:
    """Whether the lines are made of square cells, which repeat at the line's own thickness and leave no spaces."""
    fits = []
    for own in sorted(members(lines.labels), key=len)[-SAMPLE_LINES:]:
        boxes = lines.letters.boxes[own]
        cells = merged(boxes, bands(boxes, 0))
        side = float(np.quantile(heights(cells), 0.8))
        square = (heights(cells) > 0.8 * side) & (np.abs(widths(cells) / side - 1) < 0.25)
        places = centres(cells)[square, 0]
        pitches = side * np.linspace(0.95, 1.45, 200)
        beat = np.abs(np.exp(2j * np.pi * places / pitches[:, None]).mean(axis=1)).max() if len(places) > 3 else 0.0
        fits.append(beat > 0.85 and len(places) * side > 0.35 * float(np.ptp(boxes[:, ::2])))
    return bool(np.mean(fits) > 0.5)
