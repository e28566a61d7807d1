"""The `vectorize` command."""

import argparse
import sys
import traceback
from pathlib import Path

from converters.convert import convert
from converters.read import SUFFIXES
from vectorize import Options


def main() -> int:
    parser = argparse.ArgumentParser(prog="vectorize")
    parser.add_argument("inputs", nargs="+", type=Path)
    parser.add_argument("-o", dest="outputs", action="append", type=Path)
    parser.add_argument("--out-dir", type=Path)
    parser.add_argument("--format", default="dxf")
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--dpi", type=float)
    parser.add_argument("--no-ocr", dest="ocr", action="store_false", default=None)
    names = ("deskew", "profile", "layout", "scale", "units", "threshold")
    for name in names:
        parser.add_argument(f"--{name}")
    args = parser.parse_args()
    options = Options(**{n: getattr(args, n) for n in (*names, "dpi", "ocr") if getattr(args, n) is not None})
    status = 0
    for given in args.inputs:
        for path in sorted(p for p in given.iterdir() if p.suffix.lower() in SUFFIXES) if given.is_dir() else [given]:
            folder = args.out_dir or path.parent
            outputs = args.outputs or [folder / f"{path.stem}.{form}" for form in args.format.split(",")]
            try:
                drawings = convert(path, *outputs, options=options)
                print(f"{path}: {sum(len(d.entities) for d in drawings)} entities", file=sys.stderr)
            except Exception:
                print(f"{path}: {traceback.format_exc()}", file=sys.stderr)
                status = 1
    return status
