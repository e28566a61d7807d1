"""Score dimensions on the generated parts, on real scans and in each style, and time the stage.

python -m benchmarks.dimensions REFERENCE [parts] [office] [scans] [others] [styles]
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import shapely

from converters import convert
from tests.drafter import ARROWS, PLATE_SIZE, plate
from vectorize import Options
from vectorize.geometry.entities import explode, outline_points
from vectorize.model import Dimension, Entity, Leader, Text
from vectorize.pipeline import stages
from vectorize.recognize.dimensions import find_dimensions
from vectorize.recognize.scale import find_scale

DIMENSIONED = "bm_part.jpg", "candle_holder.jpg", "gripper.jpg", "fork_scan_bilevel.bmp"
DIMENSIONED += "mech_juku_cover.jpg", "mech_textbook_rod_end.png"
OTHERS = "distillation.png", "heating_network.png", "soviet_psu.tif", "soviet_mainboard.tif", "pcb_psu_colour.jpg"
OFFICE = "arch-floorplan-dims", "arch-ground-floor", "mech-dimension-styles"  # the plots whose dimensions are known
STROKE_FIGURES = "entity", "anytype", "circle", "cover", "clean", "joined", "style", "weight"
# Grade, resolution, skew, and whether the text is in the line.
COPIES = ("clean", 300, 0, False), ("scan", 300, 1.3, True), ("copy", 300, -0.8, False)
COPIES_AT_OTHER_DPIS = ("scan", 150, 0.5, False), ("copy", 200, 2, True), ("copy", 600, -1.5, False)


def score_parts(reference: Path, folder: Path) -> None:
    """With the stage and without it, to show what it does to the stroke figures."""
    for title, stage in ("with dimensions", find_dimensions), ("without", lambda entities, *_: entities):
        with patch.object(stages, "find_dimensions", stage):
            for sheet in sorted((reference / "sheets").glob("part-*")):
                if sheet.suffix != ".json":
                    convert(sheet, folder / f"{sheet.stem}.dxf", options=Options(deskew="off"))
        command = [sys.executable, reference / "scoring" / "score.py", reference / "sheets", folder, "--only", "part-*"]
        scores = json.loads(subprocess.run([*command, "--json"], check=True, capture_output=True).stdout)
        means = {
            name: np.mean([row[name] for sheet, row in scores.items() if sheet.startswith("part")])
            for name in ("dim", *STROKE_FIGURES)
        }
        print(f"{title:16}", *(f"{name} {mean:.3f}" for name, mean in means.items()))


def score_office(reference: Path, folder: Path) -> None:
    for name in OFFICE:
        convert(reference / "office" / f"{name}.png", folder / f"{name}.dxf", options=Options(deskew="off"))
        command = [
            sys.executable,
            reference / "scoring" / "score.py",
            reference / "office",
            folder,
            "--only",
            f"{name}*",
        ]
        scores = json.loads(subprocess.run([*command, "--json"], check=True, capture_output=True).stdout)
        print(f"{name:24}dim {scores[name]['dim']:.3f}")


def measure(scan: Path, folder: Path) -> None:
    with patch.object(stages, "find_dimensions", wraps=find_dimensions) as stage:
        convert(scan, folder / "scan.json")
    seconds = []
    for _ in range(3):
        start = time.process_time()
        entities = find_dimensions(*stage.call_args.args)
        report = find_scale(entities)
        seconds.append(time.process_time() - start)
    dimensions, leaders = ([e for e in entities if isinstance(e, kind)] for kind in (Dimension, Leader))
    print(f"{scan.name}: {len(dimensions)} dimensions, {len(leaders)} leaders, {min(seconds):.3f} s")
    if scan.with_suffix(".csv").exists():
        print("  {} of {} listed values are in a dimension or a leader".format(*_listed(scan, entities)))
    if size := report.units_per_pixel:
        print(f"  {size:.5f} a pixel; {report.agreeing} agree, {len(report.disagreeing)} disagree")
        sizes = (
            f"{e.text.text} = {e.measured * (1 if e.kind == 'angular' else size):.2f}"
            for e in entities
            if isinstance(e, Dimension)
        )
        print("  " + "; ".join(sizes))


def _listed(scan: Path, entities: list[Entity]) -> tuple[int, int]:
    notes = {e.note for e in entities if isinstance(e, Leader)}
    texts = [part for e in entities if isinstance(e, Dimension) for part in explode(e) if isinstance(part, Text)]
    texts += [e for e in entities if isinstance(e, Text) and e.text in notes]
    found = shapely.union_all([shapely.Polygon(outline_points(text)) for text in texts])
    with scan.with_suffix(".csv").open(encoding="utf-8") as file:
        boxes = [
            shapely.Polygon(np.array(row[:8], float).reshape(4, 2))
            for row in csv.reader(file)
            if row[8] != "other_info"
        ]
    return sum(found.intersection(box).area > 0.25 * box.area for box in boxes), len(boxes)


def score_styles() -> None:
    for arrow in ARROWS:
        found = total = 0
        for grade, dpi, turn, inline in COPIES + COPIES_AT_OTHER_DPIS:
            drafter: Any = plate(arrow=arrow, inline=inline)
            entities = find_dimensions(*drafter.traced(PLATE_SIZE, grade=grade, zoom=dpi / 300, turn=turn))
            found += len(drafter.stated) - len(drafter.missed(entities, dpi / 300))
            total += len(drafter.stated)
        print(f"{arrow:8}{found} of {total}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("sets", nargs="*", default=["parts", "office", "scans", "others", "styles"])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if "parts" in arguments.sets:
            score_parts(arguments.reference, Path(folder))
        if "office" in arguments.sets:
            score_office(arguments.reference, Path(folder))
        for name in DIMENSIONED * ("scans" in arguments.sets) + OTHERS * ("others" in arguments.sets):
            measure(next(arguments.reference.glob(f"*/{name}")), Path(folder))
    if "styles" in arguments.sets:
        score_styles()


if __name__ == "__main__":
    main()
