"""Numbers on real sheets, right, unread and wrong: python -m benchmarks.values REFERENCE [--only NAME] [--misses]

The lists in labels/ are model-labelled. The first line of each names the scan and the box (left, top, right, bottom)
in which every value is listed. Each other line has a value's middle, in pixels, and its text; | parts ways to write it.

right   all its digits, decimal marks, fraction bars, ± and ° stand in the text at its place. A point is a comma
wrong   other text stands there; or text with a digit stands where no value is
unread  neither

A wrong value is flagged if a doubt says that it contradicts its dimension.
"""

import argparse
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import shapely
from PIL import Image

from converters.read import open_document
from vectorize.geometry.rescale import rescaled
from vectorize.model import Drawing, TextLine, Word
from vectorize.options import Options
from vectorize.pipeline import run_stages
from vectorize.raster.rasters import as_raster

LABELS = Path(__file__).parent / "labels"
NUMBER = re.compile(r"±?\.?\d+(?:[./]\d+)*°?")
SLIP_HEIGHTS = 0.5  # by which a listed place may miss its lettering


@dataclass(frozen=True)
class Listing:
    scan: str
    box: shapely.Polygon
    values: list[tuple[shapely.Point, str]]


def read_listing(path: Path) -> Listing:
    (scan, *box), *rows = (
        line.split(" ", 2 if k else 4) for k, line in enumerate(path.read_text("utf-8").splitlines())
    )
    return Listing(scan, shapely.box(*map(int, box)), [(shapely.Point(int(x), int(y)), text) for x, y, text in rows])


def numbers_in(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text).replace(",", ".")
    return NUMBER.findall(re.sub(r"(?<=[^\W\d])\.|(?<=\d\.) (?=\d)", "", text).replace("± ", "±"))


def score(
    listing: Listing, lines: Sequence[TextLine], flags: Sequence[shapely.Polygon] = ()
) -> tuple[Counter[str], list[str]]:
    """How many values are right, unread and wrong, and a remark on each that is not right."""
    read = [line for line in lines if line.text]
    areas = [shapely.Polygon(line.polygon).buffer(SLIP_HEIGHTS * line.height) for line in read]
    spare = [Counter(numbers_in(line.text)) for line in read]
    counts, remarks, missed = Counter(right=0, unread=0, wrong=0), [], []
    for place, text in listing.values:
        ways = [Counter(numbers_in(way)) for way in text.split("|")]
        fits = [(k, way) for k, area in enumerate(areas) if area.contains(place) for way in ways if way <= spare[k]]
        if fits:
            k, way = min(fits, key=lambda fit: (-fit[1].total(), areas[fit[0]].centroid.distance(place)))
            spare[k] -= way
            counts["right"] += 1
        else:
            missed.append((place, text))

    def strays(k: int) -> list[Word]:
        return [word for word in read[k].words if spare[k] & Counter(numbers_in(word.text))]

    def is_listed(word: Word) -> bool:
        return bool(listing.box.intersects(shapely.Polygon(word.polygon)))

    blamed = set()
    for place, text in missed:
        over = [k for k, line in enumerate(read) for w in line.words if shapely.Polygon(w.polygon).contains(place)]
        over = over or [k for k, area in enumerate(areas) if area.contains(place) and any(map(is_listed, strays(k)))]
        blamed.update(over)
        counts["wrong" if over else "unread"] += 1
        counts["flagged"] += bool(over) and any(flag.intersects(areas[over[0]].centroid) for flag in flags)
        outcome = f"wrong  {read[over[0]].text!r} for" if over else "unread"
        remarks.append(f"{outcome} {text!r} at {place.x:.0f} {place.y:.0f}")
    for k, line in enumerate(read):
        if k not in blamed and strays(k) and all(listing.box.contains(shapely.Polygon(w.polygon)) for w in strays(k)):
            counts["wrong"] += 1
            remarks.append(f"wrong  {line.text!r} at {line.polygon[0][0]:.0f} {line.polygon[0][1]:.0f}")
    return counts, remarks


def traced(scan: Path, zoom: float) -> Drawing:
    """In the pixels of the scan, though with a `zoom` it is a resampled JPEG copy that is traced."""
    with open_document(scan) as document:
        raster = document.read(0).raster
    if zoom != 1:
        image = Image.open(scan).convert("RGB")
        size = round(zoom * image.width), round(zoom * image.height)
        image.resize(size, Image.Resampling.LANCZOS).save(data := io.BytesIO(), "JPEG")
        raster = as_raster(Image.open(data))
    return rescaled(run_stages(raster, Options()), 1 / zoom)


def row(name: str, counts: Counter[str]) -> str:
    share = (counts["wrong"] - counts["flagged"]) / max(counts["right"] + counts["wrong"], 1)
    return (
        f"| {name} | {counts['right']} | {counts['unread']} | {counts['wrong']} | {counts['flagged']} | {share:.1%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--only", default="*", help="a glob of sheet names")
    parser.add_argument("--misses", action="store_true", help="list each value that is not right")
    parser.add_argument("--zoom", type=float, default=1.0, help="trace a JPEG copy of another size, such as 0.6")
    arguments = parser.parse_args()
    total: Counter[str] = Counter()
    print("| Sheet | Right | Unread | Wrong | Flagged | Unflagged, of those written |\n|---|--:|--:|--:|--:|--:|")
    for path in sorted(LABELS.glob(f"{arguments.only}.txt")):
        listing = read_listing(path)
        drawing = traced(arguments.reference / listing.scan, arguments.zoom)
        flags = [shapely.box(*doubt.box) for doubt in drawing.doubts if doubt.kind == "dimension"]
        counts, remarks = score(listing, [line for block in drawing.blocks for line in block.lines], flags)
        total += counts
        print(row(path.stem, counts), *(remarks if arguments.misses else ()), sep="\n", flush=True)
    print(row("All", total))


if __name__ == "__main__":
    main()
