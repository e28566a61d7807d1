"""Score the shapes of the generated flow charts, and count and time what is found on real scans.

python benchmarks/shapes.py REFERENCE
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

from converters import convert
from vectorize.pipeline import stages
from vectorize.recognize.structure import find_structure

SCANS = (
    "distillation.png",
    "heating_network.png",
    "bm_part.jpg",
    "gripper.jpg",
    "soviet_psu.tif",
    "fork_scan_bilevel.bmp",
    "soviet_mainboard.tif",
)


def score_flow_charts(reference: Path, folder: Path) -> None:
    sheets = [path for path in sorted((reference / "sheets").glob("flow-*")) if path.suffix != ".json"]
    options = ["--out-dir", folder, "--format", "dxf,json", "--deskew", "off", "--quiet"]
    subprocess.run([sys.executable, "-m", "converters", *sheets, *options], check=True)
    command = [sys.executable, reference / "scoring" / "score.py", reference / "sheets", folder, "--only", "flow-*"]
    scores = json.loads(subprocess.run([*command, "--json"], check=True, capture_output=True).stdout)
    for sheet in sheets:
        connections = json.loads((folder / f"{sheet.stem}.json").read_text("utf-8"))["pages"][0]["connections"]
        directed = sum(len(one["nodes"]) == 2 and len(one["arrows_at"]) == 1 for one in connections)
        print(f"{sheet.name:24}shape {scores[sheet.stem]['shape']:.3f}, {directed} of {len(connections)} directed")


def measure(scan: Path, folder: Path) -> None:
    with patch.object(stages, "find_structure", wraps=find_structure) as stage:
        convert(scan, folder / "scan.json")
    entities, pen = stage.call_args.args
    started = time.process_time()
    found = find_structure(entities, pen)
    seconds = time.process_time() - started
    tables = ", ".join(f"{table.rows} x {table.columns}" for table in found.tables) or "none"
    print(f"{scan.name:24}{len(entities)} entities, {seconds:.2f} s of CPU, {len(found.connections)} connections,")
    print(f"{'':24}tables: {tables}; {dict(Counter(shape.kind for shape in found.shapes).most_common())}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    reference = parser.parse_args().reference
    with tempfile.TemporaryDirectory() as scratch:
        score_flow_charts(reference, Path(scratch))
        for name in SCANS:
            measure(reference / "scans" / name, Path(scratch))


if __name__ == "__main__":
    main()
