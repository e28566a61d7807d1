"""One sheet, from its pixels to a placed drawing: the working scale, the ink, and another try if the check is poor."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from vectorize.check.advice import POORLY_EXPLAINED, advise, advise_on_lettering
from vectorize.check.shares import lie_on, share_of
from vectorize.core.skipped import collecting_skipped, skipped_warnings
from vectorize.geometry.placing import place_on_paper, size_warnings
from vectorize.geometry.rescale import rescaled
from vectorize.ink.colour.halftone import descreened
from vectorize.ink.stage import OTHER_HYPOTHESES, Separation, cropped, separate_inks
from vectorize.model import Drawing, Entity, Placement, ScaleReport, SymbolDefinition
from vectorize.options import Options
from vectorize.parts.artwork import flat_colours
from vectorize.parts.stage import trace_parts
from vectorize.pipeline.stages import DEFAULT_DPI, STAGES, Observer, trace_inks, united
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.perspective import rectify
from vectorize.raster.rasters import Raster, as_raster
from vectorize.raster.resample import HAIRLINE_SHARE, resample, scaled_crop, working_zoom
from vectorize.raster.visible import VisibleLines, find_visible_lines
from vectorize.recognize.maps.relief.stage import lift_relief
from vectorize.recognize.scale import find_scale
from vectorize.strokes.plotted import Plotted

__all__ = ["STAGES", "run_stages", "trace"]

WORTH_TRYING = 0.03  # of the visible lines, that another hypothesis must promise to add


def trace(image: Any, options: Options | None = None) -> Drawing:
    """Trace one sheet. The drawing is in the image's pixels, and its `placement` takes them to paper.

    Args:
        image: A Pillow image of any mode, or an array of height x width, with an optional last axis of grey and
            alpha, RGB or RGBA. 0 and False are black.
        options: How to trace. The defaults need no tuning.

    Raises:
        InputError: It is not an image, or (as LimitError) it is too large.
        OptionError: An option does not suit the image, such as a crop that lies outside it.
    """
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
    plotted: Plotted | None = None,
    observe: Observer = lambda stage, result: None,
) -> Drawing:
    """Trace a raster whose perspective has been corrected.

    `areas` asks for what GIS output needs: the edges, and the faces, which a map always gets. `plotted` is what
    the file holds beside its pixels.
    """
    raster = plotted.unlettered if plotted else raster
    if options.profile == "auto":
        options = replace(options, profile="map" if georeference else "drawing")
    dpi = options.dpi or raster.dpi or DEFAULT_DPI
    if not georeference and (parts := trace_parts(raster, options, dpi)):
        observe("check", parts.entities)
        return replace(parts, understood=parts.explained)
    raster = raster if options.profile == "outline" else descreened(raster)
    visible = find_visible_lines(cropped(raster, options.crop))
    zoom = 1.0 if options.profile == "outline" else working_zoom(raster, visible)
    sheet, visible = resample(raster, zoom), visible.scaled(zoom, options.crop[:2] if options.crop else (0, 0))
    chosen = replace(options, crop=options.crop and scaled_crop(options.crop, zoom))
    if relief := lift_relief(sheet, visible, chosen):
        sheet = relief.sheet

    def finish(separation: Separation, observer: Observer) -> tuple[Drawing, float]:
        with collecting_skipped() as skipped:
            drawing, turn = trace_inks(
                sheet, separation, relief, visible, zoom, chosen, symbols, areas, plotted, observer
            )
        return replace(drawing, warnings=drawing.warnings + skipped_warnings(skipped, zoom)), turn

    def observe_in_scan(stage: str, result: Bitmap | Sequence[Entity]) -> None:
        observe(stage, result if isinstance(result, Bitmap) else rescaled(result, 1 / zoom))

    separate = partial(separate_inks, sheet, chosen, line_width=visible.width_at(HAIRLINE_SHARE))
    separation = flat_colours(sheet, chosen) or separate()
    drawing, turn = finish(separation, observe_in_scan)
    if drawing.explained < POORLY_EXPLAINED and options.threshold == "auto" and options.profile != "outline":
        rival = max(map(separate, OTHER_HYPOTHESES), key=lambda s: _promise(s, visible))
        if _promise(rival, visible) > max(_promise(separation, visible), drawing.understood) + WORTH_TRYING:
            tried = finish(rival, lambda stage, result: None)
            drawing, turn = max((drawing, turn), tried, key=lambda pair: pair[0].explained + pair[0].understood)
    drawing = rescaled(drawing, 1 / zoom)
    if options.scale == "auto" and options.profile != "drawing" and options.ocr and not georeference:
        drawing = replace(drawing, scale=_scale_as_drawing(raster, options))
    sizes = () if georeference else size_warnings(raster.width, raster.height, raster.dpi, drawing.scale, options)
    advice = advise(drawing.explained, drawing.understood, drawing.hidden, options, raster.mode)
    advice += advise_on_lettering(drawing.blocks) if options.ocr and options.profile != "cnc" else []
    return replace(
        drawing,
        width=raster.width,
        height=raster.height,
        dpi=dpi,
        placement=georeference or place_on_paper(raster.width, raster.height, dpi, turn, drawing.scale, options),
        warnings=(*drawing.warnings, *sizes, *advice),
    )


def _scale_as_drawing(raster: Raster, options: Options) -> ScaleReport:
    """The other profiles keep no dimensions, so the sheet is traced once more to read them."""
    drawing = run_stages(raster, replace(options, profile="drawing", scale=None))
    return replace(find_scale(drawing.entities, options.units), disagreeing=())


def _promise(separation: Separation, visible: VisibleLines) -> float:
    """The share of the visible lines that lie on ink, less the share of the sheet that had to be ink for it."""
    ink = united(separation.inks)
    return share_of(visible, lie_on(visible, ink)) - ink.count() / (ink.width * ink.height)
