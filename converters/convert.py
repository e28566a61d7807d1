"""One input to its outputs."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from converters.read import Document, Page, companions, open_document, reading
from converters.read.edits import EditsFile, edits_beside, read_edits
from converters.settings import Settings, as_path
from converters.staging import Staging, writing
from converters.write import FORMATS, Format, Sheet
from vectorize.errors import InputError, LimitError, OptionError
from vectorize.options import Options

if TYPE_CHECKING:
    from vectorize.indexing.stage import Example
    from vectorize.model import Drawing, SymbolDefinition

StrPath = str | os.PathLike[str]
Progress = Callable[[str, float], None]
"""Called with the step that begins and the share of the work that is done."""


def convert(
    source: Any,
    *outputs: StrPath,
    options: Options | None = None,
    pages: str | int | Iterable[int] | None = None,
    crs: str | None = None,
    gcps: StrPath | None = None,
    transform: str = "auto",
    to_crs: str | None = None,
    symbols: StrPath | Iterable[StrPath] = (),
    dxf_version: str = "R2010",
    polylines: bool = True,
    underlay: bool = False,
    debug_dir: StrPath | None = None,
    edits: StrPath | None = None,
    like: StrPath | None = None,
) -> list[Drawing]:
    """Trace a file, a Pillow image or an array, write each output, and return a drawing for each page.

    Either all outputs are written or none is. Nothing is printed: see each drawing's `warnings`.

    Args:
        source: The path of an image or PDF, or pixels as `vectorize.trace` takes them.
        outputs: The files to write, each in the format that its extension names. Of several pages, a format that
            holds one sheet gets NAME-p001 and so on.
        options: How to trace.
        pages: A number from 1, several, or a list such as '1,3-5,9-'. By default, all.
        crs: The CRS of the map's coordinates, such as 'EPSG:32632'. It overrides the file's.
        gcps: Control points, as a QGIS .points file or a CSV.
        transform: What to fit to them: 'auto', 'affine', 'projective', 'poly2', 'poly3' or 'tps'.
        to_crs: Reproject the GIS and DXF output to this CRS.
        symbols: Symbols to look for: DXF files of blocks, cropped images, or folders of either.
        dxf_version: 'R12', 'R2000', 'R2004', 'R2007', 'R2010', 'R2013' or 'R2018'.
        polylines: False writes each segment of a polyline to DXF as a line or an arc.
        underlay: Write the scan as NAME-underlay.png: attached to the DXF, and with a world file for GIS output.
        debug_dir: A folder for a picture of each stage.
        edits: Corrections saved from the review page. By default, STEM.edits.json beside the source, if it is there.
        like: A layout JSON to compare each page with, which gives the drawings their `likeness` and `fields`.

    Raises:
        InputError: An input is missing or damaged, or (as LimitError) too large.
        OutputError: An output cannot be written.
        OptionError: An argument has a wrong value.
    """
    settings = Settings.from_values(
        {"options": options, "pages": pages, "symbols": symbols, "debug_dir": debug_dir, "edits": edits}
        | {"crs": crs, "gcps": gcps, "transform": transform, "to_crs": to_crs, "like": like}
        | {"dxf_version": dxf_version, "polylines": polylines, "underlay": underlay}
    )
    source = as_path(source) if isinstance(source, str | os.PathLike) else source
    with Staging(inputs_of(source, settings)) as staging:
        drawings = [sheet.drawing for sheet in write_sheets(source, [*map(as_path, outputs)], settings, staging)]
        staging.commit()
    return drawings


def format_of(path: Path) -> Format:
    if path.suffix[1:].lower() not in FORMATS:
        raise OptionError(f"{path}: the extension must be one of {', '.join(FORMATS)}")
    return FORMATS[path.suffix[1:].lower()]


def inputs_of(source: Any, settings: Settings) -> list[Path]:
    """Every file that a conversion reads."""
    paths = [source, *companions(source)] if isinstance(source, Path) else []
    paths += filter(None, [_own_edits(source, settings)])
    for path in settings.side_inputs:
        paths += sorted(path.rglob("*")) if path.is_dir() else [path]
    return paths


def example_of(settings: Settings) -> Example | None:
    """What `like` names, read and checked."""
    if not settings.like:
        return None
    from converters.read.example import read_example
    from vectorize.indexing.stage import Example

    return Example(read_example(settings.like))


def write_sheets(
    source: Any,
    outputs: Sequence[Path],
    settings: Settings,
    staging: Staging,
    progress: Progress = lambda step, share: None,
) -> Iterator[Sheet]:
    """Trace each page and stage its outputs, holding one page's pixels at a time. The sheets come without them."""
    formats = {path: format_of(path) for path in outputs}
    path = source if isinstance(source, Path) else None
    edits = read_edits(file) if (file := settings.edits or _own_edits(source, settings)) else None
    example = example_of(settings)
    with ExitStack() as stack:
        with _naming(path):
            document = stack.enter_context(_opened(source, settings))
            numbers = settings.page_numbers(document.page_count)
        for output in outputs:
            staging.check(output)
        symbols = _read_symbols(settings.symbols)
        whole = {output: form for output, form in formats.items() if form.many_pages or len(numbers) == 1}
        areas = any(form is FORMATS["gpkg"] for form in formats.values())  # all GIS formats share one writer
        held: list[Sheet] = []
        for done, number in enumerate(numbers):

            def page_progress(step: str, share: float, done: int = done) -> None:
                progress(step, (done + share) / len(numbers))

            page_progress("read", 0.0)
            with _naming(path, number if document.page_count > 1 else None):
                with reading():
                    page = document.read(number - 1)
                page = _located(page, path, number, settings)
                name = _page_name(path.name if path else "image", number if document.page_count > 1 else None)
                drawing = _trace(page, name, settings, symbols, areas, page_progress)
            if edits:
                drawing = _corrected(drawing, edits, number, document.page_count, found=not settings.edits)
            if example:
                drawing = example.index(drawing)
            sheet = Sheet(drawing, page.raster, path, number, edits.records if edits else ())
            files = {o.with_stem(_page_name(o.stem, number)): form for o, form in formats.items() if o not in whole}
            warnings = _write(files, [sheet], settings, staging)
            if number == numbers[-1]:
                warnings += _write(whole, [*held, sheet], settings, staging)
            sheet = replace(sheet, raster=None)
            held += [sheet] if whole else []
            del page
            yield replace(sheet, drawing=replace(drawing, warnings=(*dict.fromkeys([*drawing.warnings, *warnings]),)))


class _InMemory:
    """A Pillow image or an array, as a document."""

    page_count = 1

    def __init__(self, image: Any) -> None:
        self._image = image

    def read(self, index: int) -> Page:
        from vectorize.raster.rasters import as_raster

        return Page(as_raster(self._image))

    def close(self) -> None:
        """The image is the caller's."""


@contextmanager
def _opened(source: Any, settings: Settings) -> Iterator[Document]:
    if isinstance(source, Path):
        with open_document(source, render_dpi=settings.options.dpi, options=settings.options) as document:
            yield document
    else:
        yield _InMemory(source)


@contextmanager
def _naming(path: Path | None, page: int | None = None) -> Iterator[None]:
    """Put the file's name before what is wrong with it."""
    where = (f"{path}: " if path else "") + (f"page {page}: " if page else "")
    try:
        yield
    except (InputError, OptionError) as error:
        raise type(error)(where + str(error).removeprefix(f"{path}: ")) from error
    except MemoryError as error:
        raise LimitError(f"{where}there is not enough memory for this sheet") from error


def _page_name(stem: str, number: int | None) -> str:
    return f"{stem}-p{number:03}" if number else stem


def _trace(
    page: Page,
    name: str,
    settings: Settings,
    symbols: Sequence[SymbolDefinition],
    areas: bool,
    progress: Progress,
) -> Drawing:
    from vectorize.model.drawing import SizeWarning
    from vectorize.pipeline import STAGES, run_stages

    raster, options, steps = page.raster, settings.options, ("read", *STAGES, "write")
    placement, notes = page.placement, page.warnings

    def observe(step: str, result: Any) -> None:
        if settings.debug_dir is not None:
            from converters.debug import save_stage

            save_stage(result, raster, settings.debug_dir / f"{name}-{steps.index(step)}-{step}.png")
        following = steps.index(step) + 1
        progress(steps[following], following / len(steps))

    observe("read", raster)
    drawing = run_stages(
        raster, options, georeference=placement, symbols=symbols, areas=areas, plotted=page.plotted, observe=observe
    )
    if not (raster.dpi or options.dpi or placement or options.scale == "auto" or options.units_per_pixel):
        notes += (SizeWarning(f"no usable resolution is given, so sizes assume {drawing.dpi:g} dpi"),)
    return replace(drawing, warnings=(*notes, *drawing.warnings))


def _own_edits(source: Any, settings: Settings) -> Path | None:
    return edits_beside(source) if isinstance(source, Path) and not settings.edits else None


def _corrected(drawing: Drawing, edits: EditsFile, number: int, page_count: int, *, found: bool) -> Drawing:
    """`found` says that the file lay beside the scan, and nobody named it."""
    from vectorize.edits.stage import apply_edits

    own = edits.on_page(number)
    notes = [f"corrected by {edits.name}, which lies beside the scan"] if found and own else []
    if beyond := [record["page"] for record in edits.records if record["page"] > page_count]:
        notes.append(f"{edits.name} has edits for page {beyond[0]}, and the scan has only {page_count}")
    return apply_edits(replace(drawing, warnings=(*drawing.warnings, *notes)), own)


def _located(page: Page, path: Path | None, number: int, settings: Settings) -> Page:
    """With its perspective undone, or else with its place on the map."""
    from converters.read.georeference import read_georeference
    from vectorize.raster.perspective import rectify

    found = read_georeference(
        path, page.raster, gcps=settings.gcps, crs=settings.crs, transform=settings.transform, page=number
    )
    if settings.options.corners:
        dropped = ("the georeference does not hold for the straightened sheet, and was dropped",) if found else ()
        return Page(rectify(page.raster, settings.options.corners), page.warnings + dropped)
    return replace(page, warnings=page.warnings + found.notes, placement=found.placement) if found else page


def _read_symbols(paths: Sequence[Path]) -> Sequence[SymbolDefinition]:
    if not paths:
        return ()
    from converters.read.symbols import read_symbols

    return read_symbols(paths)


def _write(files: dict[Path, Format], sheets: Sequence[Sheet], settings: Settings, staging: Staging) -> list[str]:
    warnings = []
    for target, form in files.items():
        with writing(target):
            warnings += form.write(sheets, staging.path_for(target), settings.writing)
    return warnings
