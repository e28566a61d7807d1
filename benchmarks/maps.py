"""Maps, from scan to GeoPackage and back through GDAL: python -m benchmarks.maps REFERENCE_FOLDER [--only PART]"""

import argparse
import json
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import pyogrio
import rasterio
import shapely

from converters import convert

METRES_PER_PIXEL, WEST, NORTH = 0.25, 500_000.0, 5_200_000.0
PARCEL_SHEETS = "parcels-1-clean.png", "parcels-2-colour.jpg", "parcels-3-copy.tif"
REAL_MAPS = "contours_bilevel.png", "usgs_topo_colour.jpg", "city_parcels_colour.png"
LONG_PX = 200
FOLLOWED_PX = 3
PRINTED_PX, INK_LEVEL = 12, 160  # a traced line further from any darker pixel is not on the sheet
PROFILE_PX = np.linspace(-2.5, 2.5, 21)  # across a line


def read(path: Path, layer: str) -> tuple[Any, dict[str, Any]]:
    meta, _, geometries, columns = pyogrio.raw.read(path, layer=layer)
    return shapely.from_wkb(geometries), dict(zip(meta["fields"], columns, strict=True))


def in_pixels(scan: Path, folder: Path, zoom: float = 1.0) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Give a scan a world file and convert it. The layers come back in the scan's own pixels."""
    copy, size = folder / (scan.name if zoom == 1 else f"{scan.stem}-{zoom}.png"), METRES_PER_PIXEL / zoom
    if zoom == 1:
        shutil.copyfile(scan, copy)
    else:
        how = cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC
        cv2.imwrite(str(copy), cv2.resize(cv2.imread(str(scan)), None, fx=zoom, fy=zoom, interpolation=how))
    copy.with_suffix(".wld").write_text(f"{size}\n0\n0\n{-size}\n{WEST + size / 2}\n{NORTH - size / 2}\n")
    convert(copy, folder / "map.gpkg", crs="EPSG:32632")
    layers = {layer: read(folder / "map.gpkg", layer) for layer in ("lines", "areas", "fills")}
    return {
        layer: (shapely.transform(geometries, lambda at: (at - (WEST, NORTH)) / METRES_PER_PIXEL * (1, -1)), columns)
        for layer, (geometries, columns) in layers.items()
    }


def true_parcels(scan: Path) -> Any:
    truth = json.loads(scan.with_suffix(".truth.json").read_text())
    scale = truth["dpi"] / 25.4
    ends = np.array([stroke["points"] for stroke in truth["strokes"] if stroke["type"] == "line"] + truth["unscored"])
    ends = ends * (scale, -scale) + (0, truth["height_px"])
    along = ends[:, 1] - ends[:, 0]
    ends += 0.01 * np.stack([-along, along], axis=1) / np.hypot(*along.T)[:, None, None]  # the truth is rounded
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(shapely.linestrings(ends))]))
    return faces[shapely.area(faces) > 1]


def parcels(reference: Path, folder: Path) -> Iterator[str]:
    yield "| Sheet | dpi | Parcels | Areas | Within 1 px | Worst, px | Valid coverage | Contours in colour |"
    for name, zoom in [*((name, 1.0) for name in PARCEL_SHEETS), (PARCEL_SHEETS[1], 0.5), (PARCEL_SHEETS[1], 2.0)]:
        layers, true = in_pixels(reference / "sheets" / name, folder, zoom), true_parcels(reference / "sheets" / name)
        areas = layers["areas"][0]
        misses = shapely.hausdorff_distance(true[:, None], areas, densify=0.1).min(axis=1) * zoom
        valid = shapely.is_valid(areas).all() and shapely.coverage_is_valid(areas)
        coloured = np.count_nonzero(layers["lines"][1]["colour"] != "#000000")
        yield (
            f"| {name} | {300 * zoom:g} | {len(true)} | {len(areas)} | {np.count_nonzero(misses <= 1)} "
            f"| {misses.max():.2f} | {'yes' if valid else 'no'} | {coloured} |"
        )


def registration(reference: Path, folder: Path) -> Iterator[str]:
    """The shift that best takes the lines to the middle of the ink, with pixels found by GDAL's own transform."""
    scan = reference / "scans" / "geotiff_soho.tif"
    convert(scan, folder / "map.gpkg")
    lines, columns = read(folder / "map.gpkg", "lines")
    with rasterio.open(scan) as dataset:
        grey, to_pixels = dataset.read(1).astype(np.float32), ~dataset.transform
    lines = shapely.transform(lines[columns["kind"] != "lettering"], lambda at: np.column_stack(to_pixels * at.T))
    runs = [shapely.get_coordinates(line) for line in shapely.segmentize(lines[shapely.length(lines) > 20], 3)]
    start, end = np.concatenate([run[:-1] for run in runs]), np.concatenate([run[1:] for run in runs])
    normal = (end - start)[:, ::-1] * (1, -1) / np.hypot(*(end - start).T)[:, None]
    at = ((start + end)[:, None] / 2 + PROFILE_PX[:, None] * normal[:, None] - 0.5).astype(np.float32)
    profiles = np.concatenate([cv2.remap(grey, part, None, cv2.INTER_LINEAR) for part in np.array_split(at, 8)])
    ink = np.maximum(profiles[:, [0, -1]].min(axis=1, keepdims=True) - profiles, 0)
    clear = ink.max(axis=1) > 30
    offsets = ink[clear] @ PROFILE_PX / ink[clear].sum(axis=1)
    x, y = np.linalg.lstsq(normal[clear], offsets)[0]
    yield (
        f"{scan.name}: shift {x:+.3f}, {y:+.3f} px; median distance to the middle of the ink "
        f"{np.median(np.abs(offsets)):.2f} px at the {clear.mean():.0%} of {len(clear):,} places with a clear profile"
    )


def real_maps(reference: Path, folder: Path) -> Iterator[str]:
    yield f"| Scan | Lines of the main ink | Length in lines over {LONG_PX} px | Areas | Fills | Valid | CPU s |"
    for name in REAL_MAPS:
        start = time.process_time()
        layers = in_pixels(reference / "scans" / name, folder)
        seconds = time.process_time() - start
        (lines, columns), areas, fills = layers["lines"], layers["areas"][0], layers["fills"][0]
        lengths, colours = shapely.length(lines), columns["colour"]
        main = lengths[colours == max(sorted(set(colours)), key=lambda colour: lengths[colours == colour].sum())]
        valid = shapely.is_valid(areas).all() and shapely.is_valid(fills).all()
        yield (
            f"| {name} | {len(main):,} | {main[main > LONG_PX].sum() / main.sum():.0%} | {len(areas):,} "
            f"| {len(fills):,} | {'yes' if valid else 'no'} | {seconds:.0f} |"
        )


def traced(reference: Path, folder: Path) -> Iterator[str]:
    """Against the lines that people traced. Each figure is a share of their length, or of that of the contours."""
    yield "| Scan | Printed | Followed | Whole | Right height | Wrong height |"
    for scan in sorted((reference / "traced").glob("geomap*.png")):
        truth = json.loads(scan.with_suffix(".truth.json").read_text())
        lines, columns = in_pixels(scan, folder)["lines"]
        bare = cv2.distanceTransform((cv2.imread(str(scan), 0) > INK_LEVEL).view(np.uint8), cv2.DIST_L2, 5)
        tree, scale, rows = shapely.STRtree(lines), truth["dpi"] / 25.4, []
        for points, height in zip(truth["traced"], truth["heights"], strict=True):
            true = shapely.LineString(np.array(points) * (scale, -scale) + (0, truth["height_px"]))
            dots = shapely.line_interpolate_point(true, np.arange(true.length))
            dot, line = tree.query(dots, "dwithin", FOLLOWED_PX)
            found, is_contour = columns["elevation"][line], height is not None
            right = set(dot[found == height])
            wrong = set(dot[np.isfinite(found)]) - right
            heights = np.array([len(dots), len(right), len(wrong)]) * is_contour
            x, y = shapely.get_coordinates(dots).astype(int).clip(0, np.subtract(bare.shape[::-1], 1)).T
            printed = np.count_nonzero(bare[y, x] <= PRINTED_PX)
            rows.append((len(dots), printed, len(set(dot)), np.bincount(line, minlength=1).max(), *heights))
        total, printed, followed, whole, contours, rights, wrongs = np.sum(rows, axis=0)
        yield (
            f"| {scan.name} | {printed / total:.2f} | {followed / total:.2f} | {whole / total:.2f} "
            f"| {rights / contours:.0%} | {wrongs / contours:.1%} |"
        )


def main() -> None:
    parts = {part.__name__: part for part in (parcels, registration, real_maps, traced)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else parts:
        with tempfile.TemporaryDirectory() as folder:
            for line in parts[name](arguments.reference, Path(folder)):
                print(line, flush=True)


if __name__ == "__main__":
    main()
