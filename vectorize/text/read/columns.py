"""Vertical writing: upright ideographs in a column, read from the top."""

import numpy as np

from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.text.find.strip import Strip
from vectorize.text.read.confirm import Scan
from vectorize.text.read.reading import Reading
from vectorize.text.read.renderings import BARE, Rendering, show

SQUARE_WIDTHS = 1.12  # the tallest character, in widths of the column
SPACING_WIDTHS = 0.12  # between characters when they are laid side by side


def column_squares(down: Strip) -> list[tuple[float, float]]:
    """Where each character starts and ends along a strip that runs down the column."""
    starts, ends, _, _ = down.cells
    width = down.box[3] - down.box[2]
    squares: list[tuple[float, float]] = []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        if squares and end - squares[-1][0] <= SQUARE_WIDTHS * width:
            squares[-1] = squares[-1][0], end
        else:
            edges = np.linspace(start, end, max(1, round((end - start) / width)) + 1).tolist()
            squares += zip(edges, edges[1:], strict=False)
    return squares


def read_column(down: Strip, scan: Scan) -> Reading:
    """Lay the characters side by side and read them as a line. The reading's strip is that line."""
    shown = show(down, scan.ink, Rendering("ink", BARE.margin), 2 * scan.recogniser.rows)
    picture, left, scale = shown.darkness, shown.left, shown.scale
    width = round((down.box[3] - down.box[2]) * scale)
    tiles = []
    for start, end in column_squares(down):
        first, last = round((start - left) * scale), round((end - left) * scale) + 1
        margin = max((len(picture) - width) // 2 - round(SPACING_WIDTHS * width / 2), 0)
        tile = np.rot90(picture[margin : len(picture) - margin, first:last] > 127, -1)
        spare = 2 * width - len(tile)
        tiles.append(np.pad(tile, ((spare // 2, spare - spare // 2), (0, 0))))
    row = Strip(Patch(0, 0, np.hstack(tiles)), 0.0)
    laid = Scan(Ink(Bitmap.from_mask(row.patch.mask), scan.ink.pen * scale), scan.recogniser)
    return laid.confirm(laid.read(row)) if row.area else Reading(row, ())
