"""The stages, in order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from vectorize.check import check_result
from vectorize.fit.toolpaths import as_toolpaths
from vectorize.graphics import Graphics, trace_edges, trace_graphics, trace_tint, trace_unread
from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.ink.perspective import rectify
from vectorize.ink.separate import separate_inks
from vectorize.layout.arrange import arrange_page
from vectorize.layout.survey import Survey, survey_page
from vectorize.model import Drawing, Entity, Placement, SymbolDefinition, Text, TextLine
from vectorize.options import Options
from vectorize.placing import place_on_paper
from vectorize.raster import Raster, as_raster
from vectorize.recognize.areas import find_areas
from vectorize.recognize.dimensions import find_dimensions
from vectorize.recognize.scale import find_scale
from vectorize.recognize.structure import Structure, find_structure
from vectorize.recognize.symbols import find_symbols
from vectorize.text.extract import Lettering, extract_text

DEFAULT_DPI = 300.0
STAGES = ("ink", "survey", "text", "strokes", "meaning", "layout", "check")
Observer = Callable[[str, Bitmap | Sequence[Entity]], None]
"""Called after each of STAGES with its name and its result."""


def trace(image: Any, options: Options | None = None) -> Drawing:
    """Trace an array or a Pillow image."""
    options = options or Options()
    raster = as_raster(image)
    return run_stages(rectify(raster, options.corners) if options.corners else raster, options)


def run_stages(
    raster: Raster,
    options: Options,
    *,
    georeference: Placement | None = None,
    symbols: Sequence[SymbolDefinition] = (),
    areas: bool = False,
    observe: Observer = lambda stage, result: None,
) -> Drawing:
    """Trace a raster whose perspective has been corrected. `areas` asks for the faces, which a map always gets."""
    profile = options.profile if options.profile != "auto" else "map" if georeference else "drawing"
    separation = separate_inks(raster, options)
    main = separation.inks[0]
    all_ink = Bitmap(reduce(np.bitwise_or, (ink.bitmap.bits for ink in separation.inks)), raster.width)
    observe("ink", all_ink)

    survey = Survey(main.bitmap) if profile == "outline" else survey_page(main, raster, options)
    inks = [replace(main, bitmap=survey.bitmap), *separation.inks[1:]]
    observe("survey", survey.bitmap)

    letterings = [_lettering(ink, survey if ink is inks[0] else None, profile, options) for ink in inks]
    lines = [line for lettering in letterings for line in lettering.lines]
    observe("text", letterings[0].graphics)

    traced = [_graphics(ink, lettering, profile, options) for ink, lettering in zip(inks, letterings, strict=True)]
    entities = [entity for graphics in traced for entity in graphics.entities]
    entities += [text for lettering in letterings for text in lettering.texts]
    observe("strokes", entities)

    unread = [_blank_text(line) for line in lines if not line.text]
    structure = _meaning(entities, unread, main.pen, profile, symbols)
    entities = [
        *survey.pictures,
        *(fill for tint in separation.tints for fill in trace_tint(tint)),
        *structure.entities,
    ]
    faces = find_areas(entities, main.pen) if areas or profile == "map" else ()
    scale = find_scale(entities) if options.scale == "auto" else None
    observe("meaning", entities)

    page = arrange_page(survey, lines, entities, structure.tables, options)
    for ink, lettering, graphics in zip(inks, letterings, traced, strict=True):
        entities += trace_unread(replace(ink, bitmap=lettering.unread), graphics.slack) if lettering.unread else []
    if profile == "cnc":
        entities, scale = as_toolpaths(entities), scale and replace(scale, disagreeing=())
    observe("layout", entities)

    check = check_result(entities, lines, scale, all_ink, main.pen)
    observe("check", check.entities)

    ruled = traced[0].skew
    skew = ruled.angle if ruled.sure or survey.skew is None else survey.skew
    sure = options.deskew == "auto" and (ruled.sure or survey.skew is not None)
    turn = skew * sure + page.orientation * (options.deskew == "auto")
    dpi = options.dpi or raster.dpi or DEFAULT_DPI
    unscaled = ("too few dimensions agree on a scale, so the output is at paper size",) * bool(
        scale and not scale.units_per_pixel
    )
    return Drawing(
        width=raster.width,
        height=raster.height,
        dpi=dpi,
        placement=georeference or place_on_paper(raster.width, raster.height, dpi, turn, scale, options),
        profile=profile,
        skew=skew,
        orientation=page.orientation,
        entities=check.entities,
        blocks=page.blocks,
        regions=page.regions,
        tables=page.tables,
        title_block=page.title_block,
        shapes=structure.shapes,
        connections=structure.connections,
        areas=faces,
        scale=scale,
        explained=check.explained,
        doubts=check.doubts,
        warnings=separation.warnings + unscaled,
    )


def _lettering(ink: Ink, survey: Survey | None, profile: str, options: Options) -> Lettering:
    if profile == "outline":
        return Lettering((), (), ink.bitmap, None)
    # A cutter needs the letters' strokes, not a font.
    return extract_text(ink, survey.lines if survey else (), replace(options, ocr=options.ocr and profile != "cnc"))


def _graphics(ink: Ink, lettering: Lettering, profile: str, options: Options) -> Graphics:
    if profile == "outline":
        return trace_edges(ink)
    constrained = options.constraints and profile != "map"
    return trace_graphics(replace(ink, bitmap=lettering.graphics), profile=profile, constrained=constrained)


def _blank_text(line: TextLine) -> Text:
    return Text("", line.baseline[0], line.height, math.dist(*line.baseline), line.angle)


def _meaning(
    entities: list[Entity], unread: list[Text], pen: float, profile: str, symbols: Sequence[SymbolDefinition]
) -> Structure:
    if profile == "drawing":
        entities = find_symbols(find_dimensions(entities, pen), pen, symbols, built_in=True)
        # Where lettering stands tells a table or a box from a mesh of wires, even if it was not read.
        structure = find_structure([*entities, *unread], pen)
        return replace(structure, entities=[e for e in structure.entities if not isinstance(e, Text) or e.text])
    return Structure(find_symbols(entities, pen, symbols, built_in=False) if profile == "map" else entities)


def warm_up() -> None:
    """Compile every kernel, by tracing a small drawing that needs them all."""
    y, x = np.mgrid[:200, :300]
    wave = np.abs(y - 40 - 20 * np.sin(x / 18)) < 2
    ink = wave | (np.abs(y - 90) < 2) | (np.abs(x - 60) < 2) | ((y > 120) & (y < 180) & (x > 150) & (x < 250))
    ink &= (x > 10) & (x < 290) & (y > 10) & (y < 190)
    for pixels in ~ink, np.where(ink, 30 + x % 3, 240).astype(np.uint8):
        trace(pixels, Options(ocr=False))
