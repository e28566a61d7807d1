"""Lift the crowded contours off a topographic sheet. The other stages then see a map that has few lines."""

from dataclasses import dataclass, replace
from itertools import compress

import cv2
import numpy as np
import scipy  # loads its subpackages on first use

from vectorize.core.arrays import Bytes, Floats, Mask, group_quantiles, owners
from vectorize.geometry.entities import outline_points
from vectorize.geometry.plane import Spots, pairs_of, unit
from vectorize.ink.colour.colour_names import unique_names
from vectorize.ink.colour.colours import as_colour
from vectorize.ink.stage import Tint
from vectorize.linework.paths import Paths
from vectorize.model import Entity, Spline, Text, TextLine
from vectorize.options import Options
from vectorize.raster.bands import dilate, morph, unpack_rows
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.paint import paint_segments
from vectorize.raster.rasters import ArrayRaster, Raster
from vectorize.raster.visible import VisibleLines
from vectorize.recognize.maps.borders_or_contours import find_curved
from vectorize.recognize.maps.numbers import read_numbers
from vectorize.recognize.maps.relief.flow import find_flow
from vectorize.recognize.maps.relief.joining import join_stretches
from vectorize.recognize.maps.relief.numbering import DIGIT_PENS, across_numbers, with_heights
from vectorize.recognize.maps.relief.plate import Brown, Plate, find_brown, split_plate
from vectorize.recognize.maps.relief.tracking import track_crests
from vectorize.recognize.maps.relief.washes import find_washes
from vectorize.strokes.curves.splines import fit_spline
from vectorize.text.read.recogniser import recogniser_for

MOST_PIXELS = 120_000_000  # a larger sheet would need too much memory
SURE_PENS = 100.0  # a curve as long is a contour, if it lies among others
SURE_SHARE = 0.5  # of the length of all lines, or the sheet is a drawing in brown ink
TRACKED_SHARE = 0.85  # of their length; with more bridges they are dashed
CELL_PENS, AMONG_SHARE = 16, 0.9  # a shorter line is a contour if so much of it lies in such squares beside sure ones
SLOPE_CELLS = 7  # across the smallest group of contours
LEAST_PENS = 13.0  # across a contour; a smaller figure may be a digit
BOLD_RATIO = 1.3  # of an index contour's ink to the usual
SIDE_PENS, OWN_PENS = 0.7, 1.2  # from a line's middle: where its weight is taken, and where its ink ends
STEADY_POINTS = 30  # over which its weight is averaged
ODD_SHARE, SLIPPED_RATIO = 0.2, 1.4  # between its boldest and its thinnest such share, if it has changed lines
INDEX_PENS = 40.0  # a shorter line may be part of a number
DIGIT_SHARE = 0.55  # of the usual line's darkness
SLACK_PENS, SPAN_PENS = 0.4, 10.0  # of the spline
WIPE_PENS, SLIVER_PENS = 2.0, 3  # from a contour's middle, and between two, where all brown is theirs
INK_SHARE, GROUND_SHARE = 0.4, 0.25  # of the usual line's darkness
DEEPEST = 220  # the darkness of solid brown in its darkest channel


@dataclass(frozen=True)
class Relief:
    sheet: Raster
    """Without the contours and the tints."""
    tints: tuple[Tint, ...]
    entities: list[Entity]
    ink: Ink


def lift_relief(sheet: Raster, visible: VisibleLines, options: Options) -> Relief | None:
    """None unless most of the `visible` lines are crowded brown contours, and the `options` leave the inks open."""
    free = options.profile in ("drawing", "map") and options.threshold == "auto" and options.colors == "auto"
    if not (free and sheet.width * sheet.height <= MOST_PIXELS and (brown := find_brown(sheet, visible))):
        return None
    plate = split_plate(sheet.rows(0, sheet.height), brown)
    if options.crop:
        left, top, right, bottom = options.crop
        for layer, bare in (plate.tone, 0), (plate.ground, brown.paper):
            layer[:top] = layer[bottom:] = layer[:, :left] = layer[:, right:] = bare
    lines = _trace_contours(plate, brown.pen)
    if lines is None:
        return None
    colour = as_colour(255 - DEEPEST * brown.shade / brown.shade.max())
    lifted = morph(_near(lines, plate.tone, WIPE_PENS * brown.pen), cv2.MORPH_CLOSE, int(SLIVER_PENS * brown.pen) | 1)
    # What is left of the ground, such as a screen, is no line either.
    blank = (lifted & ~plate.foreign) | (plate.tone < GROUND_SHARE * brown.depth)
    rest = np.maximum(plate.flat, (blank * np.uint8(255))[..., None], out=plate.flat)
    marks = Bitmap.from_mask(lifted & (plate.tone > INK_SHARE * brown.depth))
    ink = Ink(marks, brown.pen, plate.tone, colour, unique_names([colour])[0])
    numbers = _numbers(lines, plate, ink, brown, options) if options.ocr and options.profile == "map" else []
    if numbers:
        lines = across_numbers(lines, _pens(lines, plate.tone, brown.pen)[0] > BOLD_RATIO, numbers, ink)
    weights, slipped = _pens(lines, plate.tone, brown.pen)
    splines = _as_splines(lines, weights, ink)
    entities: list[Entity] = with_heights(splines, slipped, numbers, ink) if numbers else [*splines]
    left_over = ArrayRaster(rest, sheet.mode, sheet.dpi)
    for text in (entity for entity in entities if isinstance(entity, Text)):
        cv2.fillConvexPoly(rest, np.rint(outline_points(text)).astype(np.int32), (255, 255, 255))
    return Relief(left_over, find_washes(plate.ground, brown), entities, ink)


def _trace_contours(plate: Plate, pen: float) -> Paths | None:
    flow = find_flow(plate.tone, plate.foreign, pen)
    stretches = track_crests(flow)
    lines = join_stretches(stretches, flow)
    if stretches.lengths.sum() <= TRACKED_SHARE * lines.lengths.sum():
        return None
    down, across = np.divide(plate.tone.shape, flow.tone.shape)
    lines = Paths((lines.points.real + 0.5) * across + 1j * (lines.points.imag + 0.5) * down, lines.starts)
    sure = (lines.lengths > SURE_PENS * pen) & find_curved(lines, pen)[0]
    if lines.lengths[sure].sum() <= SURE_SHARE * lines.lengths.sum():
        return None
    kept = _are_among(lines, sure, pen) & ((lines.boxes[:, 2:] - lines.boxes[:, :2]).max(axis=1) > LEAST_PENS * pen)
    return Paths.of([lines[n] for n in np.flatnonzero(kept).tolist()]) if kept.any() else None


def _are_among(lines: Paths, sure: Mask, pen: float) -> Mask:
    """As the lettering and the rules of the margin are not."""
    line, (x, y) = owners(lines.starts), (pairs_of(lines.points) / (CELL_PENS * pen)).astype(np.int64).clip(0).T
    cells = np.zeros((y.max() + 1, x.max() + 1), np.uint8)
    cells[y[sure[line]], x[sure[line]]] = 1
    slopes = dilate(morph(morph(cells, cv2.MORPH_CLOSE, 3), cv2.MORPH_OPEN, SLOPE_CELLS), 3)
    return np.bincount(line, slopes[y, x]) > np.where(sure, 0, AMONG_SHARE) * np.diff(lines.starts)


def _tone_at(tone: Bytes, points: Spots) -> Floats:
    y, x = (
        part.astype(np.int64).clip(0, size - 1)
        for part, size in zip((points.imag, points.real), tone.shape, strict=True)
    )
    return tone[y, x].astype(np.float64)


def _pens(lines: Paths, tone: Bytes, pen: float) -> tuple[Floats, Mask]:
    """The ink across each line, where the usual is 1; and which are partly bold, and so two different contours.

    Thin lines differ in darkness and bold ones in width, so it is summed.
    """
    aside = 1j * SIDE_PENS * pen * unit(np.gradient(lines.points))
    across = np.sum([_tone_at(tone, lines.points + side * aside) for side in (-1, 0, 1)], axis=0)
    steady = scipy.ndimage.uniform_filter1d(across / np.median(across), STEADY_POINTS).clip(0)
    shares = np.array([[ODD_SHARE], [0.5], [1 - ODD_SHARE]])
    thinnest, usual, boldest = group_quantiles(steady, owners(lines.starts), len(lines), shares)
    return usual, boldest > SLIPPED_RATIO * thinnest


def _numbers(lines: Paths, plate: Plate, ink: Ink, brown: Brown, options: Options) -> list[TextLine]:
    long = lines.lengths > INDEX_PENS * ink.pen
    index = Paths.of([*compress(lines, long & (_pens(lines, plate.tone, ink.pen)[0] > BOLD_RATIO))])
    if not len(index):
        return []
    others = _near(Paths.of([*compress(lines, long)]), plate.tone, OWN_PENS * ink.pen) | dilate(plate.foreign, 3)
    beside = Bitmap.from_mask((plate.tone > DIGIT_SHARE * brown.depth) > others)
    return read_numbers(index, [], replace(ink, bitmap=beside), DIGIT_PENS * ink.pen, recogniser_for(options))


def _as_splines(lines: Paths, weights: Floats, ink: Ink) -> list[Spline]:
    bold = weights > BOLD_RATIO
    looks = ("THIN", ink.pen), ("THICK", ink.pen * float(np.median(weights[bold]) if bold.any() else 1))
    splines = []
    for line, extent, is_bold in zip(lines, lines.lengths.tolist(), bold.tolist(), strict=True):
        curve = fit_spline(pairs_of(line), SLACK_PENS * ink.pen, int(extent / (SPAN_PENS * ink.pen)))
        kind, width = looks[is_bold]
        splines.append(Spline(curve.controls, curve.knots, layer=f"{ink.name}_{kind}", colour=ink.colour, width=width))
    return splines


def _near(lines: Paths, like: Bytes, reach: float) -> Bytes:
    """1 within `reach` of the lines."""
    (height, width), start, step = like.shape, lines.segments.start, lines.segments.step
    canvas = Bitmap.blank(width, height)
    paint_segments(canvas, np.column_stack([pairs_of(start), pairs_of(start + step), np.full(len(start), reach)]))
    return unpack_rows(canvas, 0, height)
