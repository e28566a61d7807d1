"""Image files and PDFs, as rasters."""

from collections.abc import Iterator
from pathlib import Path

from vectorize.raster import ArrayRaster, Raster

SUFFIXES = {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".pbm", ".pdf", ".gif", ".webp", ".jp2"}


def read_pages(path: Path) -> Iterator[Raster]:
    import numpy as np
    from PIL import Image, ImageOps, ImageSequence

    Image.MAX_IMAGE_PIXELS = None

    def raster(image: Image.Image, dpi: float | None) -> Raster:
        if image.mode in ("RGBA", "LA", "P"):
            image = Image.alpha_composite(Image.new("RGBA", image.size, "white"), image.convert("RGBA"))
        pixels = np.asarray(image.convert("L" if image.mode in ("1", "L") else "RGB"))
        if pixels.ndim == 3:
            if (pixels[..., 0] != pixels[..., 1]).any():
                return ArrayRaster(pixels, "colour", dpi)
            pixels = np.ascontiguousarray(pixels[..., 0])
        return ArrayRaster(pixels, "grey" if ((pixels > 0) & (pixels < 255)).any() else "bilevel", dpi)

    if path.suffix.lower() == ".pdf":
        import pypdfium2 as pdfium

        for page in pdfium.PdfDocument(path):
            scan = next(page.get_objects(filter=[pdfium.raw.FPDF_PAGEOBJ_IMAGE]), None)
            if scan:
                yield raster(scan.get_bitmap().to_pil(), scan.get_metadata().horizontal_dpi)
            else:
                yield raster(page.render(scale=300 / 72).to_pil(), 300)
        return
    with Image.open(path) as image:
        for frame in ImageSequence.Iterator(image):
            yield raster(ImageOps.exif_transpose(frame), round(float(frame.info.get("dpi", (0,))[0]), 1) or None)
