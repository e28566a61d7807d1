"""Time the stroke stage on generated ink, with ten times as many strokes in the same area each time.

python -m benchmarks.dense_strokes

Strokes at random cross a hundred times as often when there are ten times as many, so the skeleton's chains are
counted too.
"""

import gc
import math
import time

import numpy as np

from converters.batch.process import COLLECT_AFTER_OBJECTS
from vectorize import Options
from vectorize.geometry.entities import dashes_of
from vectorize.model import Arc, Circle, Line, Point, Stroke
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.paint import paint_segments
from vectorize.skeleton.graph import trace_graph
from vectorize.strokes.stage import trace_graphics

SIDE_PX, PEN_PX = 4000, 3.0
COUNTS = 300, 3_000


def lines(start: Point, angle: float, size: float) -> Stroke:
    return Line(start, (start[0] + 8 * size * math.cos(angle), start[1] + 8 * size * math.sin(angle)))


def arcs(centre: Point, angle: float, size: float) -> Stroke:
    return Circle(centre, size) if angle < 2 else Arc(centre, size, math.degrees(angle), 50 * angle)


def dashes(start: Point, angle: float, size: float) -> Stroke:
    return Line(start, (start[0] + 150 * math.cos(angle), start[1] + 150 * math.sin(angle)), pattern=(11.0, 9.0))


def inked(strokes: list[Stroke]) -> Ink:
    steps = np.vstack([np.hstack([dash[:-1], dash[1:]]) for stroke in strokes for dash in dashes_of(stroke)])
    canvas = Bitmap.blank(SIDE_PX, SIDE_PX)
    paint_segments(canvas, np.column_stack([steps, np.full(len(steps), PEN_PX / 2)]))
    return Ink(canvas, PEN_PX)


def main() -> None:
    gc.set_threshold(COLLECT_AFTER_OBJECTS)  # as the command does
    print(f"{'':8}{'strokes':>8}{'chains':>8}{'CPU s':>8}")
    for kind in lines, arcs, dashes:
        for run, count in enumerate((COUNTS[0], *COUNTS)):
            draws = np.random.default_rng(0).uniform((0, 0, 0, 5), (SIDE_PX, SIDE_PX, math.tau, 25), (count, 4))
            ink = inked([kind((x, y), angle, size) for x, y, angle, size in draws.tolist()])
            started = time.process_time()
            trace_graphics(ink, None, Options())
            seconds = time.process_time() - started
            if run:  # the first one loads the compiled code
                print(f"{kind.__name__:8}{count:8,}{len(trace_graph(ink)):8,}{seconds:8.2f}")


if __name__ == "__main__":
    main()
