"""Segments filed in square cells, so that compiled code can ask what passes a point.

A segment is cut into pieces no longer than a cell's side, and each piece is filed under the cell of its middle.
"""

import math
from typing import NamedTuple

import numpy as np

from vectorize.core.arrays import Floats, Ints, offsets
from vectorize.core.compiled import helper, kernel
from vectorize.geometry.plane import Segments, Spots, steps_of

CELLS_PER_SEGMENT, PIECES_PER_SEGMENT = 4, 32  # about the most, on average
FIRST_ROOM = 4  # results for each point, before more room is made
ROUNDING_PX = 1e-9


class Cells(NamedTuple):
    corner: complex
    side: float
    columns: int
    starts: Ints
    """Where the pieces of each cell start, row by row."""
    pieces: Floats
    """For each piece: x and y of its middle, its direction as a unit vector, and half its length."""
    segment: Ints

    @staticmethod
    def of(segments: Segments) -> "Cells":
        lengths, count = np.abs(segments.step), max(len(segments), 1)
        ends = np.append(segments.start, segments.start + segments.step) if len(segments) else np.array([0, 1 + 1j])
        corner = complex(ends.real.min(), ends.imag.min())
        width, height = ends.real.max() - corner.real, ends.imag.max() - corner.imag
        cells = CELLS_PER_SEGMENT * count
        side = float(
            max(math.sqrt(width * height / cells), (width + height) / cells, lengths.sum() / PIECES_PER_SEGMENT / count)
        )
        counts = (lengths // side).astype(np.int64) + 1
        segment, share = steps_of(counts)
        step = (segments.step / counts)[segment]
        middles, ways = (segments.start[segment] + share * segments.step[segment] + step / 2), step / np.abs(step)
        columns, rows, local = int(width / side) + 1, int(height / side) + 1, (middles - corner) / side
        cell = local.imag.astype(np.int64).clip(0, rows - 1) * columns + local.real.astype(np.int64).clip(
            0, columns - 1
        )
        order = np.argsort(cell)
        pieces = np.column_stack([middles.real, middles.imag, ways.real, ways.imag, np.abs(step) / 2])[order]
        return Cells(
            corner, side, columns, offsets(np.bincount(cell, minlength=rows * columns)), pieces, segment[order]
        )

    def nearest(self, owner: Ints, points: Spots, reach: Floats, ways: Spots, sine: float) -> tuple[Ints, Ints]:
        """Pairs of a point and, of each path within its reach, the nearest segment. `owner` gives a segment's path.

        A segment counts only if the sine of its angle with the point's way is less than `sine`.
        """
        slots = np.zeros(owner[-1] + 1 if len(owner) else 0, np.int64)
        found, gaps = np.empty((0, 2), np.int64), np.empty(0)
        done = total = 0
        while done < len(points):
            room = max(3 * len(found), FIRST_ROOM * (len(points) + FIRST_ROOM))
            found, gaps = np.vstack([found, np.empty((room, 2), np.int64)]), np.empty(len(found) + room)
            done, total = _nearest(self, owner, points, reach, ways, sine, done, total, slots, found, gaps)
        return found[:total, 0], found[:total, 1]


@helper
def window(cells: Cells, point: complex, reach: float) -> tuple[int, int, int, int]:
    """The columns, and then the first cells of the rows, whose pieces may come within reach: from and up to."""
    x, y = (point.real - cells.corner.real) / cells.side, (point.imag - cells.corner.imag) / cells.side
    spread, columns, rows = reach / cells.side + 0.5, cells.columns, (len(cells.starts) - 1) // cells.columns
    if not (-spread <= x <= columns + spread and -spread <= y <= rows + spread):
        return 0, 0, 0, 0
    left, right = int(max(x - spread, 0.0)), int(min(x + spread + 1, float(columns)))
    return left, right, columns * int(max(y - spread, 0.0)), columns * int(min(y + spread + 1, float(rows)))


@helper
def squared_gap(pieces: Floats, piece: int, point: complex, way: complex, sine: float) -> float:
    """From a point to a piece, or infinity if the sine of its angle with `way` is not less than `sine`."""
    cos, sin = pieces[piece, 2], pieces[piece, 3]
    if abs(way.imag * cos - way.real * sin) >= sine:
        return math.inf
    x, y = point.real - pieces[piece, 0], point.imag - pieces[piece, 1]
    return max(abs(x * cos + y * sin) - pieces[piece, 4], 0.0) ** 2 + (y * cos - x * sin) ** 2


@kernel
def _nearest(
    cells: Cells,
    owner: Ints,
    points: Spots,
    reach: Floats,
    ways: Spots,
    sine: float,
    done: int,
    total: int,
    slots: Ints,
    found: Ints,
    gaps: Floats,
) -> tuple[int, int]:
    """Go on from the points that are `done` until `found` is full. `slots` is where each path was last put in it."""
    starts, pieces, segments = cells.starts, cells.pieces, cells.segment
    for asked in range(done, len(points)):
        left, right, top, bottom = window(cells, points[asked], reach[asked])
        first = total
        for row in range(top, bottom, cells.columns):
            for piece in range(starts[row + left], starts[row + right]):
                gap = squared_gap(pieces, piece, points[asked], ways[asked], sine)
                if gap > (reach[asked] + ROUNDING_PX) ** 2:
                    continue
                segment = segments[piece]
                slot = slots[owner[segment]]
                if not (first <= slot < total and owner[found[slot, 1]] == owner[segment]):
                    if total == len(found):
                        return asked, first
                    slots[owner[segment]], found[total, 0], found[total, 1], gaps[total] = total, asked, segment, gap
                    total += 1
                elif gap < gaps[slot] + (ROUNDING_PX if segment < found[slot, 1] else -ROUNDING_PX):
                    found[slot, 1], gaps[slot] = segment, gap
    return len(points), total
