"""Parting the marks of a sheet into its inks."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from vectorize.core.arrays import Bytes, Floats
from vectorize.ink.colour.colour_names import unique_names
from vectorize.ink.colour.overprint import absorb_crumbs, bridge, crumbs_of, own_tone, share_marks
from vectorize.ink.colour.pale_lines import add_pale_lines
from vectorize.ink.colour.palette import (
    NEUTRAL,
    InkPixels,
    Palette,
    cast_of,
    find_casts,
    palette_of_colours,
    palette_of_size,
    sample_ink,
    weigh_palette,
)
from vectorize.ink.dirt.clean import clean_bitmap
from vectorize.ink.marks.pen import measure_pen
from vectorize.ink.paper.levels import survey_rows
from vectorize.ink.paper.tones import TONE_PIXELS, Tones
from vectorize.model import Colour
from vectorize.raster.bands import LUMA, Rows, unpack_rows
from vectorize.raster.bitmap import Bitmap, Ink

COHERENT = 0.87  # of an ink must be left when its crumbs have gone to the inks they touch, or it is their fringe
FLANKING = 0.6  # nor may more of it than this run alongside another ink
MAIN_SHARE = 0.02  # of the marks: the darkest ink with this much is the main one
BLACKISH = 0.22  # the cast of a main ink that is still black: old ink is brown, and light is seldom white
STROKE_CORE = 0.75  # the quantile of an ink's tone from which its pixels show its colour


def split_inks(sheet: Tones, marks: Bitmap, pen: float, wanted: str | int | Sequence[str]) -> tuple[Ink, ...]:
    """The sheet's inks, cleaned, the main one first. `wanted` is Options.colors."""
    if sheet.view.mode != "colour" and wanted in ("auto", 1):
        return (Ink(clean_bitmap(marks, pen), pen, sheet.tone),)
    if sheet.tints and sheet.view.mode == "colour":
        marks = add_pale_lines(marks, sheet, pen)
    flat = survey_rows(sheet.flat_rows, marks.width, marks.height)
    given = [] if isinstance(wanted, str | int | np.integer) else [_parse(colour) for colour in wanted]
    samples = sample_ink(flat, _surveyed(marks), pen)
    if not samples.places.size:
        layers, given = [marks], []
    elif given:
        white = np.quantile(sheet.paper.level[::4, ::4], 0.9 if sheet.tints else 0.5, axis=(0, 1))
        palette = palette_of_colours(255 - np.array(given) if sheet.view.negative else np.array(given), white)
        if palette.peaks is None:
            palette = weigh_palette(palette.casts, samples)
        layers = _share(marks, sheet.flat_rows, palette, pen)[0]
    elif isinstance(wanted, str):
        layers = _share_among_found(marks, sheet.flat_rows, samples, pen)
    else:
        layers = _share(marks, sheet.flat_rows, palette_of_size(samples, cast(int, wanted)), pen)[0]
    colours = given or [sheet.true_hue(_colour_of(flat, layer)) for layer in layers]
    present = [(layer, colour) for layer, colour in zip(layers, colours, strict=True) if layer.bits.any()]
    return _finish(sheet, marks, present, pen)


def _parse(colour: str) -> Colour:
    red, green, blue = bytes.fromhex(colour[1:])
    return red, green, blue


def _surveyed(bitmap: Bitmap) -> np.ndarray:
    return survey_rows(lambda top, bottom: unpack_rows(bitmap, top, bottom), bitmap.width, bitmap.height).view(np.bool_)


def _share(marks: Bitmap, flat: Rows, palette: Palette, pen: float) -> tuple[list[Bitmap], Floats]:
    """Each ink's marks, and how many they are against those that it had before its crumbs were given away."""
    if len(palette.casts) == 1:
        return [marks], np.ones(1)
    layers = share_marks(marks, flat, palette, pen)
    before = np.array([max(layer.count(), 1) for layer in layers])
    absorb_crumbs(layers, [crumbs_of(layer, pen) for layer in layers], pen)
    return layers, np.array([layer.count() for layer in layers]) / before


def _share_among_found(marks: Bitmap, flat: Rows, samples: InkPixels, pen: float) -> list[Bitmap]:
    casts = find_casts(samples)
    while True:
        layers, kept = _share(marks, flat, weigh_palette(casts, samples), pen)
        real = (kept >= COHERENT) & (_flanking(layers, marks) <= FLANKING)
        real[np.argmax([layer.count() for layer in layers])] = True
        if real.all():
            return layers
        casts = casts[real]


def _flanking(layers: list[Bitmap], marks: Bitmap) -> Floats:
    """The share of each ink that has another ink within two rows above or below it."""
    shares = []
    for layer in layers:
        others = np.pad(marks.bits & ~layer.bits, ((2, 2), (0, 0)))
        beside = Bitmap(layer.bits & (others[:-4] | others[1:-3] | others[3:-1] | others[4:]), layer.width)
        shares.append(beside.count() / max(layer.count(), 1))
    return np.array(shares)


def _colour_of(flat: Bytes, layer: Bitmap) -> Colour:
    places = np.flatnonzero(_surveyed(layer))
    pixels = flat.reshape(flat.shape[0] * flat.shape[1], -1)[places[:: 1 + len(places) // 20_000]]
    if not len(pixels):
        return 0, 0, 0
    lightness = pixels.sum(axis=1)
    return as_colour(np.median(pixels[lightness <= np.quantile(lightness, 1 - STROKE_CORE)], axis=0))


def as_colour(channels: np.ndarray) -> Colour:
    red, green, blue = (int(value) for value in np.broadcast_to(channels, 3))
    return red, green, blue


def _finish(sheet: Tones, marks: Bitmap, layers: list[tuple[Bitmap, Colour]], pen: float) -> tuple[Ink, ...]:
    """Order, name, bridge and clean the inks."""
    total = marks.count()
    layers.sort(key=lambda pair: -pair[0].count())
    main = min((pair for pair in layers if pair[0].count() >= MAIN_SHARE * total), key=lambda pair: max(pair[1]))
    layers.sort(key=lambda pair: pair is not main)
    is_black = abs(cast_of(255 - np.array(main[1]))) < (BLACKISH if max(main[1]) < 90 else NEUTRAL)
    colours: list[Colour | None] = [None] * bool(is_black) + [colour for _, colour in layers[bool(is_black) :]]
    names = [""] * bool(is_black) + unique_names(colour for colour in colours if colour)
    if len(layers) == 1:
        return (Ink(clean_bitmap(marks, pen), pen, sheet.tone, colours[0], names[0]),)
    inks = []
    for (shown, seen), colour, name in zip(layers, colours, names, strict=True):
        own_pen = measure_pen(shown, default=pen)
        bitmap = clean_bitmap(bridge(shown, marks, own_pen), own_pen)
        tone = None
        if sheet.tone is not None and len(layers) * sheet.tone.size <= TONE_PIXELS:
            tone = own_tone(sheet.tone, bitmap, shown, marks, 255 - float(LUMA @ seen))
        inks.append(Ink(bitmap, own_pen, tone, colour, name))
    return tuple(inks)
