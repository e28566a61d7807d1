"""From a scanned map to a GeoPackage for QGIS: python examples/map_to_qgis.py [FOLDER]

It draws a small parcel map in place of a scan, georeferences it by its corners, converts it and reads the result back.
"""

import math
import sys
from pathlib import Path

import pyogrio
import shapely
from PIL import Image, ImageDraw, ImageFont

from converters import convert

SIZE = 1200, 900
PARCELS = {
    "141": [(60, 60), (520, 60), (580, 430), (60, 480)],
    "142": [(520, 60), (1140, 60), (1140, 520), (580, 430)],
    "207": [(60, 480), (580, 430), (480, 840), (60, 840)],
    "208": [(580, 430), (1140, 520), (1140, 840), (480, 840)],
}
# As a spreadsheet saves it in much of Europe. A pixel is a quarter of a metre.
CONTROL_POINTS = """\
pixel_x;pixel_y;easting;northing
60;60;691015,0;5334985,0
1140;60;691285,0;5334985,0
1140;840;691285,0;5334790,0
60;840;691015,0;5334790,0
"""
FINE = 4  # it is drawn this much larger and then reduced, for smooth edges
PAPER, BLACK, BROWN, GREEN = (250, 246, 235), (25, 25, 25), (170, 100, 45), (195, 228, 175)


def draw_map() -> Image.Image:
    image = Image.new("RGB", (SIZE[0] * FINE, SIZE[1] * FINE), PAPER)
    pen = ImageDraw.Draw(image)

    def fine(points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        return [(x * FINE, y * FINE) for x, y in points]

    pen.polygon(fine(PARCELS["207"]), GREEN)
    for level in 150, 340, 740:
        contour = [(x, level + 30 * math.sin(x / 90 + level)) for x in range(60, 1141, 6)]
        pen.line(fine(contour), BROWN, 3 * FINE, joint="curve")
    for number, corners in PARCELS.items():
        pen.line(fine(corners + corners[:2]), BLACK, 4 * FINE, joint="curve")
        (middle,) = fine(list(shapely.Polygon(corners).centroid.coords))
        pen.text(middle, number, BLACK, ImageFont.load_default(40 * FINE), anchor="mm")
    pen.rectangle(fine([(980, 570), (1070, 630)]), BLACK)
    return image.reduce(FINE)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    draw_map().save(folder / "map.png")
    (folder / "corners.csv").write_text(CONTROL_POINTS)

    # The command is: vectorize map.png --gcps corners.csv --crs EPSG:25832 -o map.gpkg
    (drawing,) = convert(folder / "map.png", folder / "map.gpkg", gcps=folder / "corners.csv", crs="EPSG:25832")
    print(*drawing.warnings, sep="\n")

    for layer, _ in pyogrio.list_layers(folder / "map.gpkg"):
        print(f"{layer}: {pyogrio.read_info(folder / 'map.gpkg', layer=layer)['features']}")
    _, _, polygons, (labels,) = pyogrio.raw.read(folder / "map.gpkg", layer="areas", columns=["label"])
    for label, polygon in zip(labels, shapely.from_wkb(polygons), strict=True):
        print(f"parcel {label}: {polygon.area:,.0f} square metres")
    print(f"Drag {folder / 'map.gpkg'} into QGIS.")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "map_example"))
