"""What repeats do to the stroke figures: each sheet is traced once and scored with its blocks and without them.

python benchmarks/repeats.py REFERENCE [FOLDER/GLOB ...]
"""

import json
import sys
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from unittest import mock

from PIL import Image

from tests.specimen import write
from vectorize import Options, pipeline, trace
from vectorize.geometry.rescale import rescaled
from vectorize.model import Symbol
from vectorize.pipeline import stages

FIGURES = "entity", "circle", "error_px", "joined", "weight", "hatch", "symbol"


def both_ways(scan):
    """The drawing without repeats, and with them."""
    with (
        mock.patch.object(stages, "find_repeats", wraps=stages.find_repeats) as repeats,
        mock.patch.object(pipeline, "resample", wraps=pipeline.resample) as resample,
    ):
        drawing = trace(Image.open(scan), Options(ocr=False, deskew="off", dpi=truth_of(scan)["dpi"]))
    zoom, arguments = resample.call_args.args[1], repeats.call_args.args
    found = arguments[0].entities, stages.find_repeats(*arguments)
    return [replace(drawing, entities=tuple(rescaled(entities, 1 / zoom))) for entities in found]


def truth_of(scan):
    return json.loads(scan.with_suffix(".truth.json").read_text("utf-8"))


def main():
    reference = Path(sys.argv[1])
    sys.path.insert(0, str(reference / "scoring"))
    scorer = import_module("score")
    scans = [path for glob in sys.argv[2:] or ["cad/*", "sheets/circuit*"] for path in sorted(reference.glob(glob))]
    for scan in (path for path in scans if path.suffix != ".json"):
        rows, drawings = [], both_ways(scan)
        for drawing in drawings:
            with tempfile.TemporaryDirectory() as folder:
                result = scorer.read_result(Path(write(drawing, Path(folder) / "sheet.dxf")))
            rows.append(scorer.ratios([scorer.score(truth_of(scan), result, [])]))
        inserts = sum(isinstance(each, Symbol) and each.id.startswith("repeat") for each in drawings[1].entities)
        changes = (f"{name} {rows[0][name]:.3f} > {rows[1][name]:.3f}" for name in FIGURES if name in rows[0])
        print(f"{scan.stem}: {inserts} inserts;", ", ".join(changes), flush=True)


if __name__ == "__main__":
    main()
