"""Page layout on the reference pages: python benchmarks/layout.py REFERENCE [--only PART]

regions   each segmenter's region classes, lines that cross a gutter, and the time of the two layout stages
order     consecutive word pairs found in order, beside Tesseract's if it is installed (slow: it reads the pages)
skew      the error in skew and orientation on pages turned by known angles
drawings  what the survey costs and touches on sheets that are not text pages
"""

import argparse
import json
import shutil
import subprocess
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any
from unittest import mock
from xml.etree import ElementTree

import cv2
import numpy as np
import shapely

from converters.read import SUFFIXES, open_document
from vectorize.ink.stage import separate_inks
from vectorize.layout.arrange.stage import arrange_page
from vectorize.layout.survey.stage import survey_page
from vectorize.layout.survey.thumbnail import darkest
from vectorize.model import Drawing, Region
from vectorize.options import LAYOUTS, Options
from vectorize.pipeline import run_stages, stages
from vectorize.raster.rasters import ArrayRaster, Raster

CLASSES = {
    "Text": "text",
    "Maths": "text",
    "Image": "picture",
    "Graphic": "picture",
    "Table": "table",
    "Separator": "rule",
}
KINDS = ("none", "text", "table", "picture", "rule")  # a later one is painted over an earlier one
ANGLES = (-44.0, -12.5, 0.7, 3.3, 31.0, 90.0, 137.2, 180.0, 268.4)
Truth = list[tuple[str, np.ndarray]]


def images(folder: Path, pattern: str = "*") -> list[Path]:
    return [path for path in sorted(folder.glob(pattern)) if path.suffix in SUFFIXES]


def load(path: Path) -> Raster:
    with open_document(path) as document:
        raster = document.read(0).raster
        return ArrayRaster(raster.rows(0, raster.height), raster.mode, raster.dpi)


def true_regions(path: Path) -> Truth:
    """From PAGE XML or UNLV zones. A frame round text counts as a rule, and a formula as text."""
    regions: Truth = []
    if (zones := path.with_suffix(".uzn")).exists():
        for row in zones.read_text().splitlines():
            x, y, width, height = map(int, row.split()[:4])
            regions.append(("text", np.array([(x, y), (x + width, y), (x + width, y + height), (x, y + height)])))
    elif (page := path.with_suffix(".page.xml")).exists():
        for element in ElementTree.parse(page).iter():
            kind, coords = CLASSES.get(element.tag.partition("}")[2].removesuffix("Region")), element.find("{*}Coords")
            if kind and coords is not None:
                ring = np.array([point.split(",") for point in coords.attrib["points"].split()], int)
                regions.append(("rule" if element.get("type") == "frame" else kind, ring))
    return regions


def leaves(regions: Sequence[Region]) -> Iterator[Region]:
    for region in regions:
        yield from leaves(region.children) if region.kind == "group" else (region,)


def wrong_classes(drawing: Drawing, truth: Truth, raster: Raster) -> list[str]:
    """A true region gets the class that most of its dark pixels have."""
    found = np.zeros((raster.height, raster.width), np.uint8)
    for region in sorted(leaves(drawing.regions), key=lambda region: KINDS.index(region.kind)):
        ring, value = np.round(region.polygon).astype(np.int32), (KINDS.index(region.kind),)
        cv2.polylines(cv2.fillPoly(found, [ring], value), [ring], True, value, 5)
    owners = np.zeros_like(found)
    for index in sorted(range(len(truth)), key=lambda i: -shapely.Polygon(truth[i][1]).area):
        cv2.fillPoly(owners, [truth[index][1].astype(np.int32)], (index + 1,))
    grey, wrong = darkest(raster.rows(0, raster.height)), []
    for index, (kind, ring) in enumerate(truth):
        window = np.s_[ring[:, 1].min() : ring[:, 1].max() + 1, ring[:, 0].min() : ring[:, 0].max() + 1]
        own = owners[window] == index + 1
        dark = grey[window][own] <= cv2.threshold(grey[window][own], 0, 255, cv2.THRESH_OTSU)[0]
        given = KINDS[np.bincount(found[window][own][dark], minlength=1).argmax()]
        if given != kind:
            wrong.append(f"{kind} at {ring.min(axis=0).tolist()} as {given}")
    return wrong


def crossing_lines(drawing: Drawing, truth: Truth) -> int:
    """Lines that run for two heights or more in each of two true regions that stand side by side."""
    zones = [shapely.Polygon(ring).buffer(0) for kind, ring in truth if kind in ("text", "table")]
    count = 0
    for line in (line for block in drawing.blocks for line in block.lines):
        ring = np.array(line.polygon)
        middle = shapely.LineString([(ring[0] + ring[3]) / 2, (ring[1] + ring[2]) / 2])
        spans = [zone.bounds[::2] for zone in zones if zone.intersection(middle).length > 2 * line.height]
        count += any(one[1] < other[0] + 2 * line.height for one in spans for other in spans)
    return count


def timed(raster: Raster, options: Options) -> tuple[Drawing, float]:
    """The drawing, and the CPU seconds of the two layout stages."""
    spent = []

    def clocked(stage: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any) -> Any:
            start = time.process_time()
            result = stage(*arguments)
            spent.append(time.process_time() - start)
            return result

        return run

    with mock.patch.multiple(stages, survey_page=clocked(survey_page), arrange_page=clocked(arrange_page)):
        return run_stages(raster, options), sum(spent)


def report_regions(reference: Path, layouts: Sequence[str]) -> None:
    for layout in layouts:
        total = missed = crossing = 0
        slowest = 0.0
        for path in images(reference / "pages"):
            raster, truth = load(path), true_regions(path)
            drawing, seconds = timed(raster, Options(ocr=bool(truth), layout=layout))
            wrong, crossed = wrong_classes(drawing, truth, raster), crossing_lines(drawing, truth)
            total, missed, crossing = total + len(truth), missed + len(wrong), crossing + crossed
            slowest = max(slowest, seconds)
            print(f"  {path.stem:22} {seconds:.2f} s, {len(truth)} true regions, {crossed} crossing", *wrong, sep="; ")
        print(
            f"{layout}: {total - missed} of {total} classes, {crossing} lines cross a gutter, at most {slowest:.2f} s"
        )


def pairs_in_order(truth: str, found: str) -> float:
    wanted = Counter(pairwise(truth.split()))
    return (wanted & Counter(pairwise(found.split()))).total() / wanted.total()


def report_order(reference: Path, layouts: Sequence[str]) -> None:
    pages = {}
    for path in images(reference / "sheets", "page-*"):
        pages[path] = " ".join(
            text["text"] for text in json.loads(path.with_suffix(".truth.json").read_text())["texts"]
        )
    for path in sorted((reference / "pages").glob("*.txt")):
        pages[path.with_suffix(".tif")] = path.read_text(errors="replace")
    for path, truth in pages.items():
        scores = {}
        for layout in layouts:
            blocks = run_stages(load(path), Options(layout=layout)).blocks
            scores[layout] = pairs_in_order(truth, " ".join(line.text for block in blocks for line in block.lines))
        if tesseract := shutil.which("tesseract"):
            read = subprocess.run([tesseract, path.resolve(), "stdout"], capture_output=True, text=True, check=True)
            scores["tesseract"] = pairs_in_order(truth, read.stdout)
        print(f"{path.stem:16}", *(f"{name} {score:.3f}" for name, score in scores.items()), sep="  ")


def report_skew(reference: Path) -> None:
    options = Options(ocr=False)
    for path in images(reference / "sheets", "page-*"):
        raster, errors = load(path), []
        grey, side = raster.rows(0, raster.height), int(np.hypot(raster.width, raster.height))
        own = json.loads(path.with_suffix(".truth.json").read_text())["texts"][0]["angle"]
        for angle in ANGLES:
            matrix = cv2.getRotationMatrix2D((raster.width / 2, raster.height / 2), angle, 1)
            matrix[:, 2] += (side - raster.width) / 2, (side - raster.height) / 2
            turned = cv2.warpAffine(grey, matrix, (side, side), borderMode=cv2.BORDER_REPLICATE)
            drawing = run_stages(ArrayRaster(np.asarray(turned, np.uint8), "grey"), options)
            errors.append(abs((drawing.skew + drawing.orientation - own - angle + 180) % 360 - 180))
        print(f"{path.stem}: worst error {max(errors):.2f}° over {len(ANGLES)} angles")


def report_drawings(reference: Path) -> None:
    options = Options(ocr=False)
    for path in (path for name in ("sheets", "cad", "scans") for path in images(reference / name)):
        if not path.stem.startswith("page-"):
            raster = load(path)
            ink = separate_inks(raster, options).inks[0]
            start = time.process_time()
            survey = survey_page(ink, raster, options)
            seconds, removed = time.process_time() - start, ink.bitmap.count() - survey.bitmap.count()
            found = f"{len(survey.lines)} lines, {len(survey.pictures)} pictures"
            print(f"{path.stem:32} {seconds:.2f} s, {found}, {removed} px removed")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--only", choices=("regions", "order", "skew", "drawings"))
    parser.add_argument("--layout", choices=LAYOUTS, help="one segmenter, in place of all five")
    arguments = parser.parse_args()
    layouts = (arguments.layout,) if arguments.layout else LAYOUTS
    timed(load(images(arguments.reference / "sheets", "page-*")[0]), Options(ocr=False))  # loads the compiled code
    if arguments.only in (None, "regions"):
        report_regions(arguments.reference, layouts)
    if arguments.only in (None, "order"):
        report_order(arguments.reference, layouts)
    if arguments.only in (None, "skew"):
        report_skew(arguments.reference)
    if arguments.only in (None, "drawings"):
        report_drawings(arguments.reference)


if __name__ == "__main__":
    main()
