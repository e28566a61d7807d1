"""Time recognition and layout on generated sheets, with ten times as much in the same area each time.

python -m benchmarks.crowding [SHEET ...]
"""

import argparse
import math
import time
from collections.abc import Callable

import numpy as np

from vectorize import Options
from vectorize.core.skipped import collecting_skipped
from vectorize.layout.arrange.stage import arrange_page
from vectorize.layout.segmenters.gutters import find_gutters
from vectorize.layout.survey.stage import Survey
from vectorize.model import Arc, Circle, Entity, Line, Text, TextLine
from vectorize.raster.bitmap import Bitmap
from vectorize.recognize.structure import find_structure
from vectorize.recognize.symbols import find_symbols

SIDE_PX, PEN_PX, TEXT_PX = 6000, 2.0, 12.0
COUNTS = 1_000, 10_000


def crossing(count: int, chance: np.random.Generator) -> list[Entity]:
    """Lines of 20 to 600 pixels, at random."""
    starts, turns = chance.uniform(0, SIDE_PX, (count, 2)), chance.uniform(0, math.tau, count)
    ends = starts + chance.uniform(20, 600, (count, 1)) * np.column_stack([np.cos(turns), np.sin(turns)])
    return [Line(tuple(a), tuple(b), width=PEN_PX) for a, b in zip(starts.tolist(), ends.tolist(), strict=True)]


def grid(count: int, chance: np.random.Generator) -> list[Entity]:
    """Oblong cells, each side a stroke of its own, and a string in every third."""
    columns = round(math.sqrt(count / 4))
    width, height = SIDE_PX / columns, SIDE_PX / columns / 2
    places = [(i * width, j * height) for i in range(columns + 1) for j in range(2 * columns + 1)]
    level = [Line((x, y), (x + width, y), width=PEN_PX) for x, y in places if x < SIDE_PX - 1]
    upright = [Line((x, y), (x, y + height), width=PEN_PX) for x, y in places if y < SIDE_PX - 1]
    texts = [Text("12", (x + width / 4, y + 0.7 * height), height / 3, width / 2, 0.0) for x, y in places[::3]]
    return [*level, *upright, *texts]


def marks(count: int, chance: np.random.Generator) -> list[Entity]:
    """Small dashes, arcs and rings, at random."""
    made: list[Entity] = []
    for number, (x, y) in enumerate(chance.uniform(0, SIDE_PX, (count, 2)).tolist()):
        size, angle = chance.uniform(5, 25), chance.uniform(0, 360)
        arc = Arc((x, y), size, angle, chance.uniform(60, 200), width=PEN_PX)
        made.append((arc, Line(arc.start, arc.end, width=PEN_PX), Circle((x, y), size, width=PEN_PX))[number % 3])
    return made


def strings(count: int, chance: np.random.Generator) -> list[Entity]:
    """Short level strings, at random."""
    places = chance.uniform(0, SIDE_PX, (count, 2)).tolist()
    return [Text("R12", (x, y), TEXT_PX, chance.uniform(2, 6) * TEXT_PX, 0.0) for x, y in places]


def stages(entities: list[Entity]) -> dict[str, Callable[[], object]]:
    texts = [each for each in entities if isinstance(each, Text)]
    boxes = np.array([(t.origin[0], t.origin[1] - t.height, t.origin[0] + t.length, t.origin[1]) for t in texts])
    lines = [
        TextLine(text.text, ((x0, y0), (x1, y0), (x1, y1), (x0, y1)), 0.0, 1.0, ((x0, y1), (x1, y1)), text.height)
        for text, (x0, y0, x1, y1) in zip(texts, boxes.tolist(), strict=True)
    ]
    survey, tables = Survey(Bitmap.blank(SIDE_PX, SIDE_PX)), find_structure(entities, PEN_PX).tables
    return {
        "symbols": lambda: find_symbols(entities, PEN_PX, (), built_in=True),
        "structure": lambda: find_structure(entities, PEN_PX),
        "arrange": lambda: arrange_page(survey, lines, entities, tables, Options()),
        "gutters": lambda: find_gutters(boxes, texts[0].height, texts[0].height) if texts else None,
    }


def main() -> None:
    sheets = {sheet.__name__: sheet for sheet in (crossing, grid, marks, strings)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sheets", nargs="*", choices=[[], *sheets], default=[], metavar="SHEET")
    chosen = parser.parse_args().sheets or sheets
    for run in stages(grid(100, np.random.default_rng(0)) + marks(3_000, np.random.default_rng(0))).values():
        run()  # loads the compiled code
    print(f"{'seconds of CPU for':20}" + "".join(f"{count:8,}" for count in COUNTS))
    for name in chosen:
        runs = [stages(sheets[name](count, np.random.default_rng(0))) for count in COUNTS]
        for stage in runs[0]:
            seconds = []
            for run in runs:
                with collecting_skipped() as skipped:
                    started = time.process_time()
                    run[stage]()
                    seconds.append(time.process_time() - started)
            note = ", cut short" * bool(skipped)
            print(f"{name:10}{stage:10}{seconds[0]:8.3f}{seconds[1]:8.3f}  x{seconds[1] / seconds[0]:.1f}{note}")


if __name__ == "__main__":
    main()
