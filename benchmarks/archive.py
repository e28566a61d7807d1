"""The command's start-up and its rate on an archive: python -m benchmarks.archive REFERENCE_FOLDER"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ARCHIVE_SHEETS = 100_000


def run(label: str, *arguments: object, **environment: str) -> float:
    """Print the wall and CPU seconds of one command and its workers, and return the latter."""
    start, before = time.perf_counter(), os.times()
    command = [sys.executable, "-m", "converters", *map(str, arguments)]
    subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"| {label} | {time.perf_counter() - start:.2f} | {cpu:.2f} |", flush=True)
    return cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--jobs", default="2")
    given = parser.parse_args()
    print("| Run | Wall seconds | CPU seconds |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        cache, out = str(Path(folder, "cache")), Path(folder, "out")
        batch = given.reference / "sheets", "--out-dir", out, "--jobs", given.jobs
        run("`--help`", "--help")
        run("`--warm-up`, nothing compiled", "--warm-up", NUMBA_CACHE_DIR=cache)
        cpu = run("The sheets, to DXF", *batch, NUMBA_CACHE_DIR=cache)
        run("The same again, all skipped", *batch, NUMBA_CACHE_DIR=cache)
        with (out / "vectorize-report.csv").open(encoding="utf-8") as file:
            sheets = len(list(csv.DictReader(file)))
        megabytes = sum(path.stat().st_size for path in out.glob("*.dxf")) / 1e6 / sheets
    print(f"\n{sheets} sheets, {cpu / sheets:.2f} CPU seconds and {megabytes:.2f} MB each.")
    hours, gigabytes = cpu / sheets * ARCHIVE_SHEETS / 3600, megabytes * ARCHIVE_SHEETS / 1000
    print(f"{ARCHIVE_SHEETS:,} such sheets: {hours:.0f} core hours and {gigabytes:.0f} GB.")


if __name__ == "__main__":
    main()
