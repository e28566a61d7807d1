"""Judge the product on worn and real sheets.

python benchmarks/real_sheets.py REFERENCE [--no-ocr] [--skip-worn]

REFERENCE holds worn/, paper/, scans/ and scoring/. The real sheets have no truth: the reference's own visible.py says
how much of their lines is kept, and the product's self-check is printed beside it.
"""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from accuracy import score

IMAGES = {".png", ".jpg", ".tif", ".bmp"}
WORN_FIGURES = ("entity", "circle", "cover", "clean", "blots", "hatch")
SCORER_SECONDS = 180
SCORER_BYTES = 8 << 30


def convert(inputs: list[Path], target: Path, flags: list[str]) -> None:
    options = ["--out-dir", target, "--format", "dxf,json", "--deskew", "off", "--quiet", *flags]
    subprocess.run([sys.executable, "-m", "converters", *inputs, *options], check=True)


def score_worn(reference: Path, target: Path, flags: list[str]) -> None:
    worn = reference / "worn"
    convert([worn], target, flags)
    print(f"{'':12}" + "".join(f"{figure:>8}" for figure in WORN_FIGURES))
    for state in [*sorted({path.name.split("-")[0] for path in worn.glob("*.json")}), ""]:
        row = score(reference, worn, target, f"{state}*")
        print(f"{state or 'all':12}" + "".join(f"{row[figure]:8.3f}" for figure in WORN_FIGURES))


def judge_real(reference: Path, target: Path, flags: list[str]) -> None:
    """Georeferenced scans are left out, as their DXF is not in the image's coordinates."""
    scans = [path for name in ("paper", "scans") for path in sorted((reference / name).iterdir())]
    scans = [path for path in scans if path.suffix in IMAGES and not path.stem.startswith("geotiff")]
    convert(scans, target, [*flags, "--dpi", "300"])
    with (target / "vectorize-report.csv").open(encoding="utf-8") as file:
        own = {Path(row["file"]).stem: row for row in csv.DictReader(file)}
    print(f"{'':36}{'kept':>8}{'stroked':>8}{'pieces':>8}{'explained':>11}{'understood':>11}{'seconds':>9}")
    for scan in scans:
        row = own[scan.stem]
        seen = visible_row(reference, target, scan)
        print(f"{seen:60}{row['explained']:>11}{row['understood']:>11}{row['seconds']:>9}", flush=True)


def visible_row(reference: Path, target: Path, scan: Path) -> str:
    """The scorer is bounded, since on the densest sheets it does not end."""
    command = [sys.executable, reference / "scoring" / "visible.py", target, scan]

    def bound_memory() -> None:
        resource.setrlimit(resource.RLIMIT_AS, (SCORER_BYTES, SCORER_BYTES))

    try:
        run = subprocess.run(
            command, check=True, capture_output=True, text=True, timeout=SCORER_SECONDS, preexec_fn=bound_memory
        )
    except subprocess.SubprocessError as error:
        return f"{scan.stem:36}{type(error).__name__}"
    return run.stdout.splitlines()[-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--no-ocr", action="store_true")
    parser.add_argument("--skip-worn", action="store_true")
    args = parser.parse_args()
    flags = ["--no-ocr"] * args.no_ocr
    with tempfile.TemporaryDirectory() as scratch:
        if not args.skip_worn:
            score_worn(args.reference, Path(scratch, "worn"), flags)
        judge_real(args.reference, Path(scratch, "real"), flags)


if __name__ == "__main__":
    main()
