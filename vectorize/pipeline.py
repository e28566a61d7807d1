"""The stages, in order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from vectorize.ink.bitmap import Bitmap
from vectorize.ink.separate import separate_inks
from vectorize.layout.arrange import arrange_page
from vectorize.layout.survey import survey_page
from vectorize.model import Drawing, Entity, Placement, SymbolDefinition
from vectorize.options import Options
from vectorize.raster import Raster, as_raster
from vectorize.text.extract import extract_text

DEFAULT_DPI = 300.0
STAGES = ("ink", "survey", "text", "strokes", "meaning", "layout", "check")
Observer = Callable[[str, Bitmap | Sequence[Entity]], None]
"""Called after each of STAGES with its name and its result."""


def trace(image: Any, options: Options | None = None) -> Drawing:
    """Trace an array or a Pillow image."""
    return run_stages(as_raster(image), options or Options())


def run_stages(
    raster: Raster,
    options: Options,
    *,
    georeference: Placement | None = None,
    symbols: Sequence[SymbolDefinition] = (),
    observe: Observer = lambda stage, result: None,
) -> Drawing:
    separation = separate_inks(raster, options)
    ink = separation.inks[0]
    observe("ink", ink.bitmap)
    survey = survey_page(ink, raster, options)
    observe("survey", survey.bitmap)
    lettering = extract_text(replace(ink, bitmap=survey.bitmap), survey.lines, options)
    observe("text", lettering.graphics)
    entities = (*survey.pictures, *lettering.texts)
    page = arrange_page(survey, lettering.lines, entities, (), options)
    dpi = options.dpi or raster.dpi or DEFAULT_DPI
    size = 25.4 / dpi
    return Drawing(
        width=raster.width,
        height=raster.height,
        dpi=dpi,
        placement=georeference or Placement((size, 0.0, 0.0, 0.0, -size, raster.height * size)),
        skew=survey.skew or 0.0,
        orientation=page.orientation,
        entities=entities,
        blocks=page.blocks,
        regions=page.regions,
        tables=page.tables,
        title_block=page.title_block,
        warnings=separation.warnings,
    )
