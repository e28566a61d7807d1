"""Indexing by example: python -m benchmarks.likeness REFERENCE FOLDER [--only PART]

parts     each generated part as the example, against all of sheets/ and worn/, and the drawing numbers that it gives
columns   the same among text pages of two and three columns, generated and real
forms     real title blocks against each other, and each against a turned and reduced JPEG of itself

FOLDER keeps what was traced, for the next run. Empty it when the tracer changes.
"""

import argparse
import io
import json
import pickle
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from PIL import Image

from benchmarks.layout import images
from converters import convert
from converters.read.example import read_example
from tests.typeset import Page
from vectorize import Options
from vectorize.geometry.boxes import centres, holds
from vectorize.indexing.page_layout import PageLayout
from vectorize.indexing.stage import ALIKE, Example
from vectorize.model import Drawing, TextLine

REAL_PAGES = {"twocol_figure.jpg": 2, "twocol_table.jpg": 2, "feyn.tif": 2, "pageseg1.tif": 3}
FORMS = (
    "scans/candle_holder.jpg", "scans/gripper.jpg", "office/mech-die-holder.png", "office/mech-hydraulic-plate.png",
)  # fmt: skip


@dataclass(frozen=True)
class Traced:
    drawing: Drawing
    stored: Drawing
    """As it comes back from its JSON."""
    kind: object
    number: str = ""


def traced(folder: Path, stem: str, source: Any, kind: object, number: str = "", *, ocr: bool = True) -> Traced:
    kept, layout = folder / f"{stem}.pickle", folder / f"{stem}.json"
    if not kept.exists():
        kept.write_bytes(pickle.dumps(convert(source, layout, options=Options(ocr=ocr))[0]))
    drawing = pickle.loads(kept.read_bytes())
    return Traced(drawing, read_example(layout)[0] if drawing.blocks else drawing, kind, number)


def named(page: Drawing, name_of: Callable[[TextLine], str]) -> Example:
    blocks = (replace(b, lines=tuple(replace(line, name=name_of(line)) for line in b.lines)) for b in page.blocks)
    return Example([replace(page, blocks=tuple(blocks))])


def verdict(found: str, truth: str) -> str:
    return "right" if found.replace(" ", "") == truth.replace(" ", "") else "wrong" if found else "empty"


def rank(sheets: dict[str, Traced], examples: Iterable[str]) -> None:
    print("| Example | Least of its kind | Greatest of the others | Numbers | Seconds a page |\n|---|--:|--:|---|--:|")
    for stem in examples:
        own, start = sheets[stem], time.process_time()
        example = named(own.stored, lambda line, own=own: "number" * (line.text == own.number != ""))  # type: ignore[misc]
        results = {key: example.index(sheet.drawing) for key, sheet in sheets.items() if key != stem}
        seconds = (time.process_time() - start) / len(results)
        same, others = (
            [(drawing.likeness, key) for key, drawing in results.items() if (sheets[key].kind == own.kind) == is_same]
            for is_same in (True, False)
        )
        numbers = Counter(
            verdict(drawing.fields[0][1], sheets[key].number if sheets[key].kind == own.kind else "")
            for key, drawing in results.items()
            if example.names and (drawing.fields[0][1] or (sheets[key].number and sheets[key].kind == own.kind))
        )
        print(f"| {stem} | {min(same)} | {max(others)} | {dict(numbers)} | {seconds:.2f} |", flush=True)


def report_parts(reference: Path, folder: Path) -> None:
    """The other sheets are not read, which is quicker and denies them the penalty for other captions."""
    sheets = {}
    for path in (*images(reference / "sheets"), *images(reference / "worn")):
        texts = json.loads(path.with_suffix(".truth.json").read_text("utf-8"))["texts"]
        number = next((text["text"] for text in texts if text["text"].startswith("DWG ")), "")
        sheets[path.stem] = traced(folder, path.stem, path, bool(number), number, ocr=bool(number))
    rank(sheets, [stem for stem, sheet in sheets.items() if sheet.kind])


def typeset(columns: int, seed: int, number: str) -> Any:
    page, width = Page(1240, 900, seed), (1080 - 44 * (columns - 1)) / columns
    page.line(80, 70, number, 26)
    page.line(400, 140, "Report on the Old Mill", 44)
    for column in range(columns):
        y = 210.0
        while y < 640:
            count = page.random.randint(3, 7)
            y = page.paragraph(80 + column * (width + 44), y, width, count, justified=seed % 2 == 0) + 20
    return page.turned((0.0, 2.5, 89.0, -1.5)[seed % 4])[0]


def report_columns(reference: Path, folder: Path) -> None:
    sheets = {}
    for seed in range(8):
        columns, number = 2 + seed // 4, f"Report {1201 + 137 * seed}"
        stem = f"typeset-{seed}-of-{columns}"
        sheets[stem] = traced(folder, stem, typeset(columns, seed, number), columns, number)
    paths = dict.fromkeys(images(reference / "sheets", "page-*"), 2)
    for path, columns in (paths | {reference / "pages" / name: n for name, n in REAL_PAGES.items()}).items():
        sheets[path.stem] = traced(folder, path.stem, path, columns, ocr=path in paths)
    rank(sheets, sheets)


def worn_copy(path: Path) -> Image.Image:
    image = Image.open(path).convert("L").rotate(91.5, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    image.resize((image.width * 4 // 5, image.height * 4 // 5), Image.Resampling.LANCZOS).save(
        data := io.BytesIO(), "JPEG"
    )
    return Image.open(data)


def report_forms(reference: Path, folder: Path) -> None:
    """Every string of the title block is named, and the truth is what was read on the original."""
    sheets, values = {}, Counter[str]()
    for path in (reference / name for name in FORMS):
        sheets[path.stem] = own = traced(folder, path.stem, path, path.stem)
        sheets[f"{path.stem}-copy"] = copy = traced(folder, f"{path.stem}-copy", worn_copy(path), path.stem)
        layout = PageLayout.upright(own.stored)
        inside = holds(layout.extent if layout.form is None else layout.form, centres(layout.strings.boxes))
        truth = {line: str(n) for n, line in enumerate(layout.strings.lines) if inside[n] and line.text}
        found = dict(named(own.stored, lambda line, truth=truth: truth.get(line, "")).index(copy.drawing).fields)  # type: ignore[misc]
        values.update(verdict(found[name], line.text) for line, name in truth.items())
        print(
            path.stem, [(line.text, found[n]) for line, n in truth.items() if verdict(found[n], line.text) == "wrong"]
        )
    rank(sheets, [Path(name).stem for name in FORMS])
    print(f"Strings of the title blocks, on the copies: {dict(values)}")


def main() -> None:
    parts = {"parts": report_parts, "columns": report_columns, "forms": report_forms}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=parts)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    print(f"Pages are alike from {ALIKE}.")
    for name in [given.only] if given.only else parts:
        parts[name](given.reference, given.folder)


if __name__ == "__main__":
    main()
