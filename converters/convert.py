"""One input to its outputs."""

from pathlib import Path
from typing import Any

from converters.read import read_pages
from vectorize import Options


def convert(source: str | Path, *outputs: str | Path, options: Options | None = None) -> list[Any]:
    from converters.write import FORMATS, Sheet, WriteOptions
    from vectorize.pipeline import run_stages

    sheets = [
        Sheet(drawing=run_stages(raster, options or Options()), raster=raster, source=Path(source), page=number)
        for number, raster in enumerate(read_pages(Path(source)), 1)
    ]
    for path in map(Path, outputs):
        path.parent.mkdir(parents=True, exist_ok=True)
        form = FORMATS[path.suffix[1:].lower()]
        if form.many_pages or len(sheets) == 1:
            form.write(sheets, path, WriteOptions())
        else:
            for sheet in sheets:
                form.write([sheet], path.with_stem(f"{path.stem}-p{sheet.page:03}"), WriteOptions())
    return [sheet.drawing for sheet in sheets]
