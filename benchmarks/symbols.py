"""Score the symbols, count them on real scans, and time their stage.

python benchmarks/symbols.py REFERENCE [scores] [scans] [examples]

REFERENCE holds sheets/, cad/, scans/ and scoring/score.py.
"""

import argparse
import re
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from accuracy import score, sheets_in
from PIL import Image

from converters import convert
from vectorize import Options
from vectorize.model import Symbol
from vectorize.pipeline import stages

FIGURES = "symbol entity anytype circle cover clean error_px joined style weight shape"
SCANS = (
    "soviet_psu.tif soviet_mainboard.tif heating_network.png distillation.png circuit_labelled.jpg "
    "circuit_hard_shadow.jpg estate_plan1.png finnish_flat.png fork_scan_bilevel.bmp bm_part.jpg candle_holder.jpg "
    "gripper.jpg US3414190_scan.pdf US712869_scan.pdf contours_bilevel.png city_parcels_colour.png "
    "paris_atlas_detail.jpg usgs_topo_colour.jpg"
)
# In heating_network.png: each symbol's box in the legend, and how often the sheet shows it (model-labelled).
LEGEND = {
    "pump": ((110, 330, 255, 475), 11),
    "temperature_sensor": ((140, 500, 220, 605), 31),
    "flow_sensor": ((112, 632, 250, 712), 9),
    "three_way_valve": ((830, 35, 975, 172), 14),
    "two_way_valve": ((830, 182, 975, 325), 5),
    "expansion_vessel": ((830, 338, 975, 470), 3),
    "vent_valve": ((865, 485, 940, 585), 1),
    "butterfly_valve": ((830, 600, 975, 685), 12),
}


def scores(reference: Path, scratch: Path) -> None:
    """With and without the stage."""
    print(f"{'':16}" + "".join(f"{figure:>9}" for figure in FIGURES.split()))
    for name in "sheets", "cad":
        rows = {"with": scratch / f"{name}-with", "without": scratch / f"{name}-without"}
        for folder in rows.values():
            folder.mkdir()
        for path, _ in sheets_in(reference / name):
            outputs = [[folder / f"{path.stem}.{form}" for form in ("dxf", "json")] for folder in rows.values()]
            (drawing,) = convert(path, *outputs[0], options=Options(deskew="off"))
            if symbols_in(drawing.entities):
                with mock.patch.object(stages, "find_symbols", lambda entities, *_, **__: entities):
                    convert(path, *outputs[1], options=Options(deskew="off"))
            else:
                for ours, other in zip(*outputs, strict=True):
                    other.write_bytes(ours.read_bytes())
        for label, folder in rows.items():
            row = score(reference, reference / name, folder)
            cells = (f"{row[figure]:9.4f}" if figure in row else f"{'-':>9}" for figure in FIGURES.split())
            print(f"{name + ' ' + label:16}" + "".join(cells))


def symbols_in(entities: tuple) -> list[Symbol]:
    return [entity for entity in entities if isinstance(entity, Symbol)]


def count(path: Path, scratch: Path, **keywords: Path) -> Counter[str]:
    find_symbols, seconds = stages.find_symbols, []

    def timed(*arguments, **named):
        started = time.process_time()
        entities = find_symbols(*arguments, **named)
        seconds.append(time.process_time() - started)
        return entities

    with mock.patch.object(stages, "find_symbols", timed):
        drawings = convert(path, scratch / "scan.json", **keywords)
    names = [symbol.definition.name for drawing in drawings for symbol in symbols_in(drawing.entities)]
    counts = Counter(re.sub(r"_\d+$", "", name) for name in names)
    print(f"{path.name:26}{sum(seconds):6.2f} s {len(set(names)):3} blocks  {dict(counts.most_common())}", flush=True)
    return counts


def scans(reference: Path, scratch: Path) -> None:
    """The built-in library."""
    for name in SCANS.split():
        count(reference / "scans" / name, scratch)


def examples(reference: Path, scratch: Path) -> None:
    """One cropped example of each symbol."""
    sheet, library = reference / "scans" / "heating_network.png", scratch / "legend"
    library.mkdir()
    with Image.open(sheet) as image:
        for name, (box, _) in LEGEND.items():
            image.crop(box).save(library / f"{name}.png")
    counts = count(sheet, scratch, symbols=library)
    for name, (_, shown) in LEGEND.items():
        print(f"  {name:20}{counts[name]:3} of {shown}")


def main() -> None:
    parts = {part.__name__: part for part in (scores, scans, examples)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("parts", nargs="*", choices=[[], *parts], default=[], metavar="PART")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.parts or parts:
            parts[name](args.reference, Path(scratch))


if __name__ == "__main__":
    main()
