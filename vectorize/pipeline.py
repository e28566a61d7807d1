"""The stages, in order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import cv2
import numpy as np

from vectorize.check.advice import POORLY_EXPLAINED, advise
from vectorize.check.dimension_values import check_values
from vectorize.check.doubts import check_result
from vectorize.check.shares import lie_on, share_of
from vectorize.core.skipped import collecting_skipped, skipped_warnings
from vectorize.geometry.placing import place_on_paper, size_warnings
from vectorize.geometry.rescale import rescaled
from vectorize.geometry.untangle import untangled
from vectorize.ink.colour.halftone import descreened
from vectorize.ink.stage import OTHER_HYPOTHESES, Separation, cropped, separate_inks
from vectorize.layout.arrange.stage import arrange_page
from vectorize.layout.segmenters.gutters import find_gutters
from vectorize.layout.survey.stage import Survey, survey_page
from vectorize.model import Drawing, Entity, Line, Placement, ScaleReport, SymbolDefinition, Text, TextLine
from vectorize.options import Options
from vectorize.parts.artwork import flat_colours, trace_edges, with_contours
from vectorize.parts.stage import trace_parts
from vectorize.parts.summary import cutting_warnings
from vectorize.parts.toolpaths import as_toolpaths
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.perspective import rectify
from vectorize.raster.rasters import Raster, as_raster
from vectorize.raster.resample import HAIRLINE_SHARE, resample, scaled_crop, working_zoom
from vectorize.raster.visible import VisibleLines, find_visible_lines
from vectorize.recognize.dimensions import find_dimensions
from vectorize.recognize.litter import sweep_litter
from vectorize.recognize.maps.areas import find_areas
from vectorize.recognize.maps.edges import find_edges
from vectorize.recognize.maps.mending import mend_contours
from vectorize.recognize.maps.relief.stage import Relief, lift_relief
from vectorize.recognize.maps.signs import find_signs
from vectorize.recognize.maps.stage import follow_map
from vectorize.recognize.maps.stamps import lift_stamps
from vectorize.recognize.repeats import find_repeats
from vectorize.recognize.scale import find_scale
from vectorize.recognize.structure import Structure, find_structure
from vectorize.recognize.symbols import find_symbols
from vectorize.recognize.symbols.context import is_freehand
from vectorize.strokes.fit.skew import Skew
from vectorize.strokes.plotted import Plotted, adopt
from vectorize.strokes.stage import Graphics, trace_graphics, trace_tint
from vectorize.text.find.candidate import Candidate
from vectorize.text.outlines import with_originals
from vectorize.text.stage import Lettering, extract_text, warm_up_text

DEFAULT_DPI = 300.0
UNPLACED = Placement((1.0, 0.0, 0.0, 0.0, -1.0, 0.0))
WORTH_TRYING = 0.03  # of the visible lines, that another hypothesis must promise to add
STAGES = ("ink", "survey", "text", "strokes", "meaning", "layout", "check")
Observer = Callable[[str, Bitmap | Sequence[Entity]], None]
"""Called after each of STAGES with its name and its result."""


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
            drawing, turn = _trace_inks(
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
    ink = _united(separation.inks)
    return share_of(visible, lie_on(visible, ink)) - ink.count() / (ink.width * ink.height)


def _trace_inks(
    raster: Raster,
    separation: Separation,
    relief: Relief | None,
    visible: VisibleLines,
    zoom: float,
    options: Options,
    symbols: Sequence[SymbolDefinition],
    areas: bool,
    plotted: Plotted | None,
    observe: Observer,
) -> tuple[Drawing, float]:
    """The drawing in working pixels, not yet placed, and the angle by which to straighten it."""
    main = separation.inks[0]
    observe("ink", _united(separation.inks))

    survey = Survey(main.bitmap) if options.profile == "outline" else survey_page(main, raster, options)
    inks = [
        replace(main, bitmap=survey.bitmap, zoom=zoom),
        *(replace(ink, bitmap=survey.without_pictures(ink.bitmap), zoom=zoom) for ink in separation.inks[1:]),
    ]
    tints = [
        fill
        for tint in (*separation.tints, *(relief.tints if relief else ()))
        for fill in trace_tint(replace(tint, bitmap=survey.without_pictures(tint.bitmap)))
    ]
    observe("survey", survey.bitmap)

    marks = _united(inks)
    inks, stamps = lift_stamps(inks) if options.profile == "map" else (inks, [])
    amounts = [ink.bitmap.count() + 1 for ink in inks]
    letterings = [
        _lettering(ink, survey.lines if ink is inks[0] else (), options, amount / sum(amounts))
        for ink, amount in zip(inks, amounts, strict=True)
    ]
    letterings, own = adopt(plotted, raster, zoom, inks, letterings) if plotted else (letterings, [])
    lines = [line for lettering in letterings for line in lettering.lines]
    observe("text", letterings[0].graphics)

    traced = [_graphics(ink, lettering, options) for ink, lettering in zip(inks, letterings, strict=True)]
    entities = own + stamps + [entity for graphics in traced for entity in graphics.entities]
    entities += [text for lettering in letterings for text in lettering.texts]
    specks = separation.specks[: None if options.profile == "drawing" else 0]  # a map's small marks are its signs
    swept = sweep_litter(entities, lines, marks, main.pen, specks)
    entities, hidden, ink = swept.entities, separation.hidden + swept.litter, swept.ink
    observe("strokes", entities)

    unread = [fill for lettering in letterings for fill in lettering.traced if options.profile != "cnc"]
    if options.profile == "map":
        entities, lines, unread = follow_map(entities, lines, unread, inks, ink, options)
    structure = _meaning(entities, lines, main.pen, ink, options.profile, symbols)
    repeating = options.profile == "drawing" and not areas  # faces and edges are made of strokes
    entities = find_repeats(structure, lines, main.pen) if repeating else structure.entities
    entities = [*survey.pictures, *tints, *entities]
    faces = find_areas(entities, main.pen, (raster.width, raster.height)) if areas or options.profile == "map" else ()
    entities, lines, agreement = check_values(entities, lines, main, options)
    scale = agreement if options.scale == "auto" else None
    observe("meaning", entities)

    page = arrange_page(survey, lines, entities, structure.tables, options)
    entities += [stroke for graphics in traced for stroke in graphics.aside]
    entities += unread
    entities = untangled(entities)
    if relief:
        entities, ink = entities + relief.entities, _united([Ink(ink, main.pen), relief.ink])
    observe("layout", entities)

    check = check_result(
        entities, hidden, lines, agreement, visible, Ink(ink, main.pen), reading=options.ocr, zoom=zoom
    )
    if options.profile == "cnc":
        check = replace(check, entities=as_toolpaths(check.entities, main.pen, raster.width, raster.height))
    elif options.profile == "outline":
        check = replace(check, entities=with_contours(check.entities), understood=check.explained)
    observe("check", check.entities)

    skew = traced[0].skew if survey.skew is None else Skew(survey.skew, sure=True)
    turn = (
        skew.angle * skew.sure + page.orientation
        if options.deskew == "auto" and not (plotted and plotted.upright)
        else 0.0
    )
    drawing = Drawing(
        width=raster.width,
        height=raster.height,
        dpi=DEFAULT_DPI,
        placement=UNPLACED,
        profile=options.profile,
        skew=skew.angle,
        orientation=page.orientation,
        entities=check.entities,
        hidden=() if options.profile == "cnc" else hidden,  # a cutter may ignore that a layer is off
        blocks=page.blocks,
        regions=page.regions,
        tables=page.tables,
        title_block=page.title_block,
        shapes=structure.shapes,
        connections=structure.connections,
        areas=faces,
        edges=find_edges(check.entities) if areas else (),
        scale=scale,
        explained=check.explained,
        understood=check.understood,
        doubts=check.doubts,
        warnings=(() if plotted else separation.warnings) + cutting_warnings(check.entities, raster.dpi, options),
    )
    originals = untangled([fill for lettering in letterings for fill in lettering.originals])
    return with_originals(drawing, originals, shown=options.keep_lettering), turn


def _united(inks: Sequence[Ink]) -> Bitmap:
    return Bitmap(reduce(np.bitwise_or, (ink.bitmap.bits for ink in inks)), inks[0].bitmap.width)


def _lettering(ink: Ink, known: Sequence[Candidate], options: Options, share: float) -> Lettering:
    if options.profile == "outline":
        return Lettering((), (), ink.bitmap, None)
    # A cutter needs the letters' strokes, not a font.
    return extract_text(ink, known, replace(options, ocr=options.ocr and options.profile != "cnc"), share)


def _graphics(ink: Ink, lettering: Lettering, options: Options) -> Graphics:
    if options.profile == "outline":
        return Graphics([*trace_edges(ink, constrained=options.constraints)], Skew())
    # Only a cutter needs the strokes of lettering. Its outlines look more like it.
    unread = lettering.unread if options.profile == "cnc" else None
    return trace_graphics(replace(ink, bitmap=lettering.graphics), unread, options)


def _meaning(
    entities: list[Entity],
    lines: list[TextLine],
    pen: float,
    ink: Bitmap,
    profile: str,
    symbols: Sequence[SymbolDefinition],
) -> Structure:
    if profile == "map":
        return Structure(find_signs(find_symbols(entities, pen, symbols, built_in=False), pen))
    if profile == "drawing" and not lines and is_freehand(entities):  # bare contours
        return Structure(find_symbols(mend_contours(entities, pen), pen, symbols, built_in=False))
    if profile != "drawing":
        return Structure(entities)
    entities = find_symbols(find_dimensions(mend_contours(entities, pen), pen, lines, ink), pen, symbols, built_in=True)
    # Where lettering stands tells a table or a box from a mesh of wires, even if it was not read.
    unread = [
        Text("", line.baseline[0], line.height, math.dist(*line.baseline), line.angle)
        for line in lines
        if not line.text
    ]
    structure = find_structure([*entities, *unread], pen)
    return replace(structure, entities=[e for e in structure.entities if not isinstance(e, Text) or e.text])


def warm_up() -> None:
    """Compile every kernel, by tracing a small drawing that needs them all."""
    y, x = np.mgrid[:200, :300]
    wave = np.abs(y - 40 - 20 * np.sin(x / 18)) < 2
    ink = wave | (np.abs(y - 90) < 2) | (np.abs(x - 60) < 2) | ((y > 120) & (y < 180) & (x > 150) & (x < 250))
    ink &= (x > 10) & (x < 290) & (y > 10) & (y < 190)
    ink |= np.hypot(x - 105, y - 150) < 14
    ink |= cv2.putText(np.zeros(ink.shape, np.uint8), "R25", (200, 83), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (255,), 1) > 99
    specks = (y == 110) & (x % 40 == 0)
    colour = np.where(ink[..., None], 30, 240).repeat(3, axis=2).astype(np.uint8)
    colour[wave & ink & (np.abs(x - 60) >= 2)] = 200, 40, 40
    specks |= (y == 195) & np.isin(x % 37, (0, 1, 4, 7, 8, 9, 10, 11, 12, 20, 23, 24, 30))  # a crumbled line
    colour[100:102, 100:250] = 225  # a faint one
    hatching = (x > 70) & (x < 140) & (y > 120) & (y < 180) & ((x + y) % 16 < 3)
    trace(~(ink | specks | hatching), Options(ocr=False))
    plates = [Line((x, 0), (x, 40)) for x in (0, 10)] + [Line((0, 20), (-40, 20)), Line((10, 20), (50, 20))]
    find_gutters(np.array([[0.0, 0.0, 9.0, 9.0]]), 9.0, 9.0)
    warm_up_text()
    find_symbols([*plates], 2.0, (), built_in=True)
    trace(colour, Options(ocr=False, colors=("#1e1e1e", "#c82828")))
    slope = (y + 12 * np.sin(x / 18)) % 6 < 2
    hill = as_raster(np.where(slope[..., None], (130, 80, 40), 240).astype(np.uint8))
    lift_relief(hill, find_visible_lines(hill), Options(profile="map"))
