"""The command's flags. One that is not given is None, so that a settings file or the library's default applies."""

import argparse
import difflib
from pathlib import Path
from typing import NoReturn

from converters.settings import TRANSFORMS
from converters.write import DXF_VERSIONS, FORMATS
from vectorize import __version__
from vectorize.errors import OptionError
from vectorize.options import DESKEWS, LAYOUTS, MM_PER_UNIT, PROFILES, THRESHOLDS

NEAR = 0.7  # of the letters of a mistyped flag, that the flag to suggest shares
USAGE = "vectorize FILE_OR_FOLDER... [-o FILE]... [options]"
EXAMPLES = """\
Turn scanned drawings and maps into CAD and GIS data.

examples:
  vectorize scan.tif                               writes scan.dxf beside it
  vectorize scan.pdf -o plan.dxf -o review.html    a DXF, and a page to check it in
  vectorize part.png --scale auto                  true size, from its dimensions
  vectorize map.tif -o map.gpkg                    a georeferenced map, for GIS
  vectorize scans/ --out-dir out --format dxf,json a whole archive
"""
STATUSES = "exit status: 0 done, 1 an input failed (the others are still converted), 2 wrong usage"


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if message.startswith("unrecognized arguments:"):
            typed = [word.partition("=")[0].lower() for word in message.split() if word.startswith("-")]
            near = [
                flag for word in typed for flag in difflib.get_close_matches(word, self._option_string_actions, 1, NEAR)
            ]
            message += f"; did you mean {' and '.join(near)}?" if near else ""
        raise OptionError(message)


def build_parser() -> Parser:
    parser = Parser(
        prog="vectorize",
        usage=USAGE,
        description=EXAMPLES,
        epilog=STATUSES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation would break when a flag is added
        add_help=False,
    )
    switch = argparse.BooleanOptionalAction

    add = parser.add_argument_group("input").add_argument
    add("inputs", nargs="*", type=Path, metavar="FILE_OR_FOLDER", help="TIFF, PDF, PNG, JPEG and other images")
    add("--pages", metavar="LIST", help="such as 1,3-5 (default: all)")
    add("--dpi", type=number, metavar="N", help="the scan's resolution, if the file's is missing or wrong")
    add("--crop", type=numbers, metavar="L,T,R,B", help="trace only this box, in pixels from the top left")
    add("--corners", type=numbers, metavar="X,Y,...", help="a photographed sheet's 4 corners, clockwise from top left")
    add("--edits", type=Path, metavar="FILE", help="corrections from the review page (default: STEM.edits.json)")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", action="append", type=Path, metavar="FILE", help="its format is by extension; repeatable")
    add("--out-dir", type=Path, metavar="DIR", help="subfolders are mirrored (default: beside each input)")
    add("--format", type=formats, metavar="LIST", help=f"any of {', '.join(FORMATS)} (default: dxf)")
    add("--dxf-version", type=str.upper, metavar="V", help=f"{_listed(DXF_VERSIONS)} (default: R2010)")
    add("--polylines", action=switch, help="keep polylines whole in DXF, or write lines and arcs (default: keep)")
    add("--underlay", action=switch, help="attach the scan to the DXF, or place it for a GIS (default: no)")

    add = parser.add_argument_group("tracing").add_argument
    add(
        "--profile",
        type=str.lower,
        metavar="NAME",
        help=f"{_listed(PROFILES)} (default: map if georeferenced, else drawing)",
    )
    add("--threshold", type=count_or_word, metavar="HOW", help=_listed((*THRESHOLDS, "a grey level from 1 to 255")))
    add(
        "--colors",
        "--colours",
        type=colors,
        metavar="INKS",
        help="auto, how many inks, or a list such as '#000000,#a0522d'",
    )
    add(
        "--deskew",
        type=str.lower,
        metavar="|".join(DESKEWS),
        help="straighten the sheet when sure of its skew (default: auto)",
    )
    add("--constraints", action=switch, help="make nearly level, parallel or concentric exact (default: yes)")
    add("--symbols", action="append", type=Path, metavar="PATH", help="a DXF of blocks or a folder of images to find")

    add = parser.add_argument_group("text").add_argument
    add("--ocr", action=switch, help="read the lettering, or only trace it (default: read)")
    add("--ocr-model", type=Path, metavar="FILE", help="an ONNX recogniser for another script")
    add("--lang", metavar="CODES", help="read another script with Tesseract: rus, heb, ara, rus+eng...")
    add("--keep-lettering", action=switch, help="show the original lettering, and hide the text (default: no)")
    add("--layout", type=str.lower, metavar="NAME", help=f"{_listed(LAYOUTS)} (default: whitespace)")

    add = parser.add_argument_group("scale and georeferencing").add_argument
    add(
        "--scale",
        metavar="auto|1:50|X1,Y1,X2,Y2=LENGTH",
        help="write true size, from the dimensions, a ratio, or two pixels and their distance (default: paper size)",
    )
    add("--units", type=str.lower, metavar="UNIT", help=f"{_listed((*MM_PER_UNIT,))} (default: mm)")
    add("--crs", help="the map's coordinate system, such as EPSG:32632")
    add("--to-crs", metavar="CRS", help="reproject the output")
    add("--gcps", type=Path, metavar="FILE", help="control points: a QGIS .points file or a CSV")
    add("--transform", type=str.lower, metavar="NAME", help=f"fitted to the control points: {_listed(TRANSFORMS)}")

    add = parser.add_argument_group("archives").add_argument
    add("--like", type=Path, metavar="EXAMPLE.json", help="rate each page's likeness to it, and read its named text")
    add("-j", "--jobs", type=count, metavar="N", help="files to convert at once (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--force", action=switch, help="also convert the files that are done and unchanged (default: no)")
    add("--report", type=Path, metavar="FILE", help="a CSV, worst first (default: vectorize-report.csv in DIR)")

    add = parser.add_argument_group("general").add_argument
    add("--settings", type=Path, metavar="FILE", help="a TOML file of options, which flags override")
    add("--debug-dir", type=Path, metavar="DIR", help="save a picture of each stage")
    add("--warm-up", action="store_true", default=None, help="do the first run's compilation now")
    add("-q", "--quiet", action="store_true", default=None, help="print only warnings and errors")
    add("-v", "--verbose", action="store_true", default=None, help="print the traceback of a failure")
    add("--version", action="version", version=f"vectorize {__version__}", help="print the version")
    add("-h", "--help", action="help", help="print this")
    return parser


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    return int(value) if value.is_integer() else value


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(number, text.replace(",", " ").split()))


def count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def count_or_word(text: str) -> int | str:
    return int(text) if text.isdecimal() else text.lower()


def colors(text: str) -> int | str | tuple[str, ...]:
    inks = text.replace(",", " ").split()
    if all(len(ink.removeprefix("#")) == len("rrggbb") for ink in inks):  # a shell takes a bare # for a comment
        return tuple("#" + ink.removeprefix("#") for ink in inks)
    return count_or_word(text)


def formats(text: str) -> tuple[str, ...]:
    names = tuple(dict.fromkeys(name.strip().lstrip(".").lower() for name in text.split(",")))
    for name in names:
        if name not in FORMATS:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(FORMATS)}")
    return names


def _listed(choices: tuple[str, ...]) -> str:
    return f"{', '.join(choices[:-1])} or {choices[-1]}"
