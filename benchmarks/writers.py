"""Time each writer on a crowded sheet: `python -m benchmarks.writers REFERENCE_FOLDER`.

The sheet is 100,000 random strokes over the 66 MP scans/soviet_mainboard.tif. With Chromium installed, the review page
is also opened and dragged about.
"""

import argparse
import random
import statistics
import tempfile
import time
from pathlib import Path

from converters.read import open_document, reading
from converters.write import FORMATS, Sheet, WriteOptions
from tests.browser import CHROMIUM, Browser
from vectorize.model import Arc, Circle, Drawing, Entity, Line, Placement, Polyline, Spline

DRAG = """(async () => {
  const gaps = [];
  for (let frame = 0, before = await new Promise(requestAnimationFrame); frame < 120; frame++) {
    panel.stage.pan(frame < 60 ? 6 : -6, 0);
    const now = await new Promise(requestAnimationFrame);
    gaps.push(now - before);
    before = now;
  }
  return gaps;
})()"""


def crowd(count: int, width: int, height: int) -> tuple[Entity, ...]:
    """60% lines, 20% arcs, 10% splines, and 5% each of circles and polylines."""
    chance = random.Random(0)

    def stroke(number: int) -> Entity:
        x, y, share = chance.uniform(0, width), chance.uniform(0, height), number % 20
        points = tuple((x + 8 * step + chance.uniform(-9, 9), y + chance.uniform(-15, 15)) for step in range(6))
        pen = {"layer": "THIN", "width": 3.0}
        if share < 12:
            return Line(points[0], points[4], **pen)
        if share < 16:
            return Arc((x, y), chance.uniform(5, 20), chance.uniform(0, 360), chance.uniform(30, 200), **pen)
        if share < 18:
            return Spline(points, (0, 0, 0, 0, 0.3, 0.6, 1, 1, 1, 1), **pen)
        return Circle((x, y), 9.0, **pen) if share < 19 else Polyline(points, (0, 0.3, 0, 0, 0, 0), **pen)

    return tuple(map(stroke, range(count)))


def time_review(page: Path) -> None:
    browser = Browser(page.parent / "profile")
    try:
        start = time.perf_counter()
        browser.open(page)
        print(f"review page: opened and fully drawn in {time.perf_counter() - start:.1f} s")
        for zoom in 1, 4, 16:
            browser.evaluate(f"panel.stage.fit(), panel.stage.zoom({zoom})")
            browser.settle()
            gaps = sorted(browser.evaluate(DRAG))
            print(
                f"  panning at {zoom:2}x: median frame {statistics.median(gaps):.0f} ms, 95% within {gaps[113]:.0f} ms"
            )
    finally:
        browser.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--entities", type=int, default=100_000)
    parser.add_argument("--formats", default="dxf,svg,json,png,html")
    arguments = parser.parse_args()
    with (
        open_document(arguments.reference / "scans" / "soviet_mainboard.tif") as document,
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
    ):
        with reading():
            raster = document.read(0).raster
        entities = crowd(arguments.entities, raster.width, raster.height)
        placement = Placement((0.1, 0.0, 0.0, 0.0, -0.1, raster.height / 10))
        drawing = Drawing(width=raster.width, height=raster.height, dpi=254, placement=placement, entities=entities)
        for name in arguments.formats.split(","):
            path, start = Path(folder, f"sheet.{name}"), time.process_time()
            FORMATS[name].write([Sheet(drawing, raster)], path, WriteOptions())
            print(f"{name:5} {time.process_time() - start:5.2f} s of CPU {path.stat().st_size / 1e6:6.1f} MB")
            if name == "html" and CHROMIUM:
                time_review(path)


if __name__ == "__main__":
    main()
