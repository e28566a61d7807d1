"""Time the product beside GRASS, AutoTrace and Potrace on every real sheet: whole process, from file to DXF.

python benchmarks/speed.py REFERENCE [--no-peers] [--only GLOB] [--keep FOLDER]

The product gets the original file. The peers get its first page as a clean 1-bit BMP, made beforehand. GRASS and
AutoTrace use one core each, so they run side by side, and the first to finish is the quicker centreline peer.
"""

import argparse
import compileall
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from peers import peer_commands
from PIL import Image
from timing import Cost, cost_of, first_to_finish, vectorize_command

import converters
import vectorize
from converters.read import identify, open_document
from vectorize.ink.stage import separate_inks
from vectorize.pipeline.warm_up import warm_up

LARGE_MEGAPIXELS = 3.0


@dataclass(frozen=True)
class Row:
    megapixels: float
    plain: Cost
    default: Cost
    peer_seconds: float | None


def save_bilevel(scan: Path, target: Path) -> float:
    """Gives its megapixels."""
    with open_document(scan) as document:
        inks = separate_inks(document.read(0).raster, vectorize.Options()).inks
    width, height = inks[0].bitmap.width, inks[0].bitmap.height
    bits = np.bitwise_or.reduce([ink.bitmap.bits for ink in inks])
    Image.frombytes("1", (width, height), bits.tobytes(), "raw", "1;IR").save(target)
    return width * height / 1e6


def time_sheet(scan: Path, scratch: Path, kept: Path, with_peers: bool) -> Row:
    megapixels = save_bilevel(scan, scratch / "scan.bmp")
    flags = "--pages", "1", "--deskew", "off"
    plain = cost_of(vectorize_command(scan, scratch / "ours.dxf", "--no-ocr", *flags))
    default = cost_of(vectorize_command(scan, kept / f"{scan.stem}.dxf", *flags))
    peers = peer_commands(scratch / "scan.bmp", scratch) if with_peers else {}
    potrace = f"{cost_of(peers.pop('Potrace')).seconds:.1f}" if "Potrace" in peers else ""
    name, seconds = first_to_finish(peers) or ("", None)
    peer = f"{seconds:.1f} {name}" if seconds else ""
    print(
        f"{scan.stem:32}{megapixels:6.1f}{plain.seconds:10.1f}{default.seconds:9.1f}{default.megabytes:7.0f}"
        f"{potrace:>9}  {peer}",
        flush=True,
    )
    return Row(megapixels, plain, default, seconds)


def summarise(title: str, rows: list[Row]) -> None:
    print(f"{title}, {len(rows)} sheets")
    for mode in "plain", "default":
        times = [getattr(row, mode).seconds for row in rows]
        ratios = [row.peer_seconds / time for row, time in zip(rows, times, strict=True) if row.peer_seconds]
        line = f"  {'--no-ocr' if mode == 'plain' else mode:9} median {statistics.median(times):.1f} s"
        line += f", longest {max(times):.1f} s"
        if ratios:
            line += f"; the quicker peer's time over ours: median {statistics.median(ratios):.2f}"
            line += f", worst {min(ratios):.2f}, best {max(ratios):.2f}"
        print(line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--no-peers", action="store_true")
    parser.add_argument("--only", default="*")
    parser.add_argument("--keep", type=Path, help="a folder for the DXF files of the default runs")
    args = parser.parse_args()
    warm_up()
    for package in vectorize, converters:  # as an installation does
        compileall.compile_dir(package.__path__[0], quiet=1)
    scans = [path for name in ("paper", "scans") for path in sorted((args.reference / name).glob(args.only))]
    with tempfile.TemporaryDirectory() as scratch:
        if args.only == "*":
            command = [sys.executable, "-m", "converters"]
            print(f"--help: {cost_of([*command, '--help'], repeats=3).seconds:.2f} s")
            cost = cost_of([*command, "--warm-up"], environment={"NUMBA_CACHE_DIR": scratch})
            print(f"first compilation: {cost.seconds:.1f} s")
        print(f"{'':32}{'MP':>6}{'--no-ocr':>10}{'default':>9}{'MB':>7}{'Potrace':>9}  quicker centreline peer")
        kept = args.keep or Path(scratch)
        rows = [time_sheet(scan, Path(scratch), kept, not args.no_peers) for scan in scans if identify(scan)]
    summarise("All", rows)
    if large := [row for row in rows if row.megapixels > LARGE_MEGAPIXELS]:
        summarise(f"Over {LARGE_MEGAPIXELS:g} MP", large)


if __name__ == "__main__":
    main()
