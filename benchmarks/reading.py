"""Time and memory to read large sheets, each in a fresh process: python -m benchmarks.reading REFERENCE_FOLDER"""

import argparse
import multiprocessing
import resource
import tempfile
import time
import warnings
from pathlib import Path

from converters.read import open_document, reading

SCANS = (
    "fork_scan_bilevel.bmp",
    "usgs_topo_colour.jpg",
    "contours_bilevel.png",
    "soviet_mainboard.tif",
    "lighting_plan_sheet.pdf",
)
E_SIZE = 34_000, 44_000


def measure(path: Path) -> str:
    start = time.process_time()
    with open_document(path) as document, reading():
        raster = document.read(0).raster
    seconds = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return f"| {path.name} | {raster.width * raster.height / 1e6:,.0f} | {seconds:.2f} | {megabytes:,.0f} |"


def make_e_size(tile_path: Path, folder: Path) -> list[Path]:
    """A real scan repeated over an E-size sheet at 1000 dpi, as one strip of Group 4 in a TIFF and in a PDF."""
    import numpy as np
    import rasterio

    from tests import saved_forms

    width, height = E_SIZE
    with open_document(tile_path) as document, reading():
        tile = document.read(0).raster
    band = np.tile(tile.rows(0, tile.height) == 0, (1, width // tile.width + 1))[:, :width].view(np.uint8)
    tiff, pdf = folder / "e_size.tif", folder / "e_size.pdf"
    layout = {"nbits": 1, "compress": "CCITTFAX4", "photometric": "MINISWHITE", "blockysize": height}
    with warnings.catch_warnings(action="ignore"):
        with rasterio.open(tiff, "w", "GTiff", width, height, 1, dtype="uint8", **layout) as dataset:
            dataset.write(np.resize(band, (height, width)), 1)
        with rasterio.open(tiff) as dataset:
            start, size = (int(dataset.get_tag_item(f"BLOCK_{key}_0_0", "TIFF", 1)) for key in ("OFFSET", "SIZE"))
    image = saved_forms.pdf_fax(np.broadcast_to(0, (height, width)), data=tiff.read_bytes()[start : start + size])
    pdf.write_bytes(saved_forms.pdf(image, size=(34 * saved_forms.DPI, 44 * saved_forms.DPI)))
    return [tiff, pdf]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    scans = parser.parse_args().reference / "scans"
    print("| File | Megapixels | CPU seconds | Peak MB |\n|---|--:|--:|--:|")
    with (
        tempfile.TemporaryDirectory() as folder,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        made = pool.apply(make_e_size, (scans / "soviet_mainboard.tif", Path(folder)))
        for path in *(scans / name for name in SCANS), *made:
            print(pool.apply(measure, (path,)), flush=True)


if __name__ == "__main__":
    main()
