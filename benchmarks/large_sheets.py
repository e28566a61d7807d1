"""Show how cost grows with area, up to an E-size sheet at 1000 dpi, and with density; and that there are no seams.

python benchmarks/large_sheets.py REFERENCE

The sparse sheets are plates with holes, crossed by two lines from edge to edge. The dense ones repeat a part of
soviet_mainboard.tif. Density is varied on one area by keeping every tenth tile of such a sheet, and with loose random
lines, arcs and circles, whose crossings grow as the square of their number.
"""

import math
import sys
import tempfile
from pathlib import Path

import cv2
import ezdxf
import numpy as np
from PIL import Image
from timing import cost_of, vectorize_command

PLATE_PX, SCATTERED_PX, TILE_PX = 2000, 6000, 1000


def sparse_sheet(width: int, height: int) -> np.ndarray:
    sheet = np.full((height, width), 255, np.uint8)
    for top in range(500, height - PLATE_PX, PLATE_PX):
        for left in range(500, width - PLATE_PX, PLATE_PX):
            cv2.rectangle(sheet, (left, top), (left + 1600, top + 1500), 0, 20)
            cv2.circle(sheet, (left + 800, top + 750), 400, 0, 20)
            for x, y in (250, 250), (1350, 250), (250, 1250), (1350, 1250):
                cv2.circle(sheet, (left + x, top + y), 110, 0, 20)
    cv2.line(sheet, (100, 100), (width - 100, height - 100), 0, 10)
    cv2.line(sheet, (100, height // 2 + 130), (width - 100, height // 2 + 190), 0, 10)
    return sheet


def scattered_sheet(count: int) -> np.ndarray:
    random, sheet = np.random.default_rng(0), np.full((SCATTERED_PX, SCATTERED_PX), 255, np.uint8)
    for number in range(count):
        place, size = random.integers(100, SCATTERED_PX - 100, 2), int(random.integers(15, 60))
        if number % 4:
            turn = random.choice([0, math.pi / 2, random.uniform(0, math.pi)])
            end = place + np.rint(2 * size * np.array([math.cos(turn), math.sin(turn)])).astype(int)
            cv2.line(sheet, place.tolist(), end.tolist(), 0, 3)
        else:
            cv2.ellipse(sheet, place.tolist(), (size, size), number, 0, int(random.choice([120, 360])), 0, 3)
    return sheet


def thinned_out(sheet: np.ndarray) -> np.ndarray:
    rows, columns = (np.arange(size) // TILE_PX for size in sheet.shape)
    return np.where((3 * rows[:, None] + columns) % 10 == 0, sheet, np.uint8(255))


def convert(name: str, sheet: np.ndarray, dpi: int, folder: Path) -> tuple[float, list]:
    height, width = sheet.shape
    bits = np.concatenate([np.packbits(sheet[top : top + 1000] > 127, axis=1) for top in range(0, height, 1000)])
    Image.frombytes("1", (width, height), bits.tobytes()).save(
        folder / "sheet.tif", compression="group4", dpi=(dpi, dpi)
    )
    cost = cost_of(vectorize_command(folder / "sheet.tif", folder / "sheet.dxf", "--no-ocr", "--deskew", "off"))
    entities = list(ezdxf.readfile(folder / "sheet.dxf").modelspace())
    print(
        f"{name}: {width} x {height}, {len(entities)} entities, {cost.seconds:.1f} s, {cost.megabytes:.0f} MB",
        flush=True,
    )
    return cost.seconds, entities


def main(reference: Path, folder: Path) -> None:
    small, _ = convert("sparse", sparse_sheet(13914, 10752), 1000, folder)
    large, entities = convert("sparse", sparse_sheet(44000, 34000), 1000, folder)
    longest = sorted(
        (e.dxf.start.distance(e.dxf.end) / 0.0254 for e in entities if e.dxftype() == "LINE"), reverse=True
    )
    print(f"  {large / small:.1f} times the time for 10 times the pixels")
    print(
        f"  longest lines {longest[0]:.0f} and {longest[1]:.0f} px; drawn {math.hypot(43800, 33800):.0f} and 43800 px"
    )
    part = np.asarray(Image.open(reference / "scans" / "soviet_mainboard.tif").convert("L"))[:, :6000]
    small, _ = convert("dense", part, 600, folder)
    large, _ = convert("dense", np.tile(part, (2, 5)), 600, folder)
    print(f"  {large / small:.1f} times the time for 10 times the pixels and entities")
    thin, _ = convert("a tenth of the tiles", thinned_out(part), 600, folder)
    print(f"  {small / thin:.1f} times the time for all the tiles")
    few, many = (convert(f"{n} scattered", scattered_sheet(n), 300, folder)[0] for n in (1000, 10000))
    print(f"  {many / few:.1f} times the time for 10 times the strokes in the same area")


if __name__ == "__main__":
    Image.MAX_IMAGE_PIXELS = None
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1]), Path(scratch))
