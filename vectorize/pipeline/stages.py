"""The stages from parted inks to a checked drawing, in order."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from vectorize.check.dimension_values import check_values
from vectorize.check.doubts import check_result
from vectorize.geometry.untangle import untangled
from vectorize.ink.stage import Separation
from vectorize.layout.arrange.stage import arrange_page
from vectorize.layout.survey.stage import Survey, survey_page
from vectorize.model import Drawing, Entity, Placement, SymbolDefinition, Text, TextLine
from vectorize.options import Options
from vectorize.parts.artwork import trace_edges, with_contours
from vectorize.parts.summary import cutting_warnings
from vectorize.parts.toolpaths import as_toolpaths
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.rasters import Raster
from vectorize.raster.visible import VisibleLines
from vectorize.recognize.dimensions import find_dimensions
from vectorize.recognize.litter import sweep_litter
from vectorize.recognize.maps.areas import find_areas
from vectorize.recognize.maps.edges import find_edges
from vectorize.recognize.maps.mending import mend_contours
from vectorize.recognize.maps.relief.stage import Relief
from vectorize.recognize.maps.signs import find_signs
from vectorize.recognize.maps.stage import follow_map
from vectorize.recognize.maps.stamps import lift_stamps
from vectorize.recognize.repeats import find_repeats
from vectorize.recognize.structure import Structure, find_structure
from vectorize.recognize.symbols import find_symbols
from vectorize.recognize.symbols.context import is_freehand
from vectorize.strokes.fit.skew import Skew
from vectorize.strokes.plotted import Plotted, adopt
from vectorize.strokes.stage import Graphics, trace_graphics, trace_tint
from vectorize.text.find.candidate import Candidate
from vectorize.text.outlines import with_originals
from vectorize.text.stage import Lettering, extract_text

DEFAULT_DPI = 300.0
LEAST_READING_SHARE = 0.08  # of the work allowed for a sheet, that even a rare ink gets
UNPLACED = Placement((1.0, 0.0, 0.0, 0.0, -1.0, 0.0))
STAGES = ("ink", "survey", "text", "strokes", "meaning", "layout", "check")
Observer = Callable[[str, Bitmap | Sequence[Entity]], None]
"""Called after each of STAGES with its name and its result."""


def trace_inks(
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
    observe("ink", united(separation.inks))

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

    marks = united(inks)
    inks, stamps = lift_stamps(inks) if options.profile == "map" else (inks, [])
    amounts = [ink.bitmap.count() + 1 for ink in inks]
    letterings = [
        _lettering(
            ink, survey.lines if ink is inks[0] else (), options, max(amount / sum(amounts), LEAST_READING_SHARE)
        )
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
        entities, ink = entities + relief.entities, united([Ink(ink, main.pen), relief.ink])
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


def united(inks: Sequence[Ink]) -> Bitmap:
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
    entities = find_dimensions(mend_contours(entities, pen, cornered=True), pen, lines, ink)
    entities = find_symbols(entities, pen, symbols, built_in=True)
    # Where lettering stands tells a table or a box from a mesh of wires, even if it was not read.
    unread = [
        Text("", line.baseline[0], line.height, math.dist(*line.baseline), line.angle)
        for line in lines
        if not line.text
    ]
    structure = find_structure([*entities, *unread], pen)
    return replace(structure, entities=[e for e in structure.entities if not isinstance(e, Text) or e.text])
