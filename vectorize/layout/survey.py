"""The first layout stage: what the page holds, before anything is read.

Prose is several long lines in a stack. A text page is a sheet that is mostly prose. Any other sheet is a drawing, on
which only prose and plain photographs are touched.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from vectorize.arrays import Ints, Mask, Points
from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.ink.components import Components, find_components
from vectorize.layout import docstrum, rlsa, whitespace, xycut
from vectorize.layout.boxes import Frame, centres, connect, corners, grown, heights, meeting, weighted_median, widths
from vectorize.layout.letters import MIN_LETTER_PX, Letters, find_letters, link, side_by_side, turned_boxes, with_dashes
from vectorize.layout.lines import (
    LONG_LINE_LETTERS,
    PROSE_LINES,
    Lines,
    fit_lines,
    is_close_set,
    is_lettering,
    is_prose,
    is_straight,
    line_patches,
    stacked,
    without_fragments,
)
from vectorize.layout.margins import marginal_noise
from vectorize.layout.pictures import Figure, find_pictures, may_hold_halftone
from vectorize.layout.rules import column_rules
from vectorize.layout.skew import likely_letters, writing_direction
from vectorize.layout.thumbnail import make_thumbnail
from vectorize.layout.writing import is_ideographic, uprightness
from vectorize.model import Picture, Ring
from vectorize.options import Options
from vectorize.raster import Raster
from vectorize.text.candidate import Candidate

SEGMENTERS: dict[str, Callable[[Letters], Ints]] = {
    "whitespace": whitespace.segment,
    "docstrum": docstrum.segment,
    "xycut": xycut.segment,
    "rlsa": rlsa.segment,
}
MAX_MARK_PENS = 90
ROUGH_REACH_SIZES = 2.6
WORD_LETTERS = 4
ROW_REACH_SIZES = 40
FINE_PRINT_SIZES = 0.6  # smaller lettering may be part of a picture
PAGE_LETTER_SHARE = 0.4  # of a text page's lettering, at least so much is prose
PAGE_AREA_SHARE = 0.07  # and its lines cover so much of the sheet,
PAGE_LINE_WORK_SHARE = 0.25  # or its line work has less than this share of their ink
SKEW_LENGTH_SIZES = 100  # of baseline, to be sure of the skew


@dataclass(frozen=True)
class Survey:
    bitmap: Bitmap
    """The ink without pictures and marginal noise."""
    pictures: tuple[Picture, ...] = ()
    lines: tuple[Candidate, ...] = ()
    """Lines of running text."""
    skew: float | None = None
    """From the text, if there is enough of it to be sure."""
    text_page: bool = False
    picture_outlines: tuple[Ring, ...] = ()
    """Closer than their boxes, on a page that is turned."""


def survey_page(ink: Ink, raster: Raster, options: Options) -> Survey:
    bitmap, parts = ink.bitmap, find_components(ink.bitmap)
    extents = (parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1)
    small = extents < MAX_MARK_PENS * ink.pen
    proses, rows = _find_prose(parts, small & (extents >= max(MIN_LETTER_PX, 2 * ink.pen)))
    on_map = options.profile == "map"
    text_page = not on_map and _is_text_page(proses, rows, parts, extents, bitmap)
    free = np.ones(len(parts), np.bool_)
    figures: list[Figure] = []
    if text_page or (not on_map and (raster.mode != "bilevel" or may_hold_halftone(bitmap, raster))):
        thumbnail = make_thumbnail(raster)
        size = _size(proses[0]) if text_page else None
        written = (
            [lines.only((lines.sizes > FINE_PRINT_SIZES * size) & is_straight(lines)) for lines in rows] if size else []
        )
        figures = find_pictures(raster, thumbnail, parts, _rings(proses), _rings(written), size)
        if size:
            main = next(lines for lines in rows if lines.letters.frame == proses[0].letters.frame)
            free = ~marginal_noise(parts, thumbnail, _rings([main.only(main.long), *proses]), size)
            bitmap = bitmap.with_runs(parts.runs_of(~free), ink=False)
    if figures:
        bitmap = bitmap.with_patches([figure.patch for figure in figures], ink=False)
        free &= bitmap.at(*_first_pixels(parts))
    candidates: list[Candidate] = []
    for prose in proses[::-1]:  # lesser prose, across the page's own direction, takes only what is its own
        first = prose is proses[0]
        usable = free & (first | ~np.isin(np.arange(len(parts)), proses[0].letters.ids))
        found = _find_lines(prose, parts, usable, small, bitmap, text_page and first, options)
        candidates = found + candidates
        if found and not first:
            free &= bitmap.with_patches([line.patch for line in found], ink=False).at(*_first_pixels(parts))
    skew = _skew(proses[0]) if text_page else None
    pictures, outlines = tuple(f.picture for f in figures), tuple(f.outline for f in figures)
    return Survey(bitmap, pictures, tuple(candidates), skew, text_page, outlines)


def _first_pixels(parts: Components) -> tuple[Ints, Ints]:
    return parts.runs[parts.starts[:-1], 1], parts.runs[parts.starts[:-1], 0]


def _find_prose(parts: Components, marks: Mask) -> tuple[list[Lines], list[Lines]]:
    """Rough lines in the main direction of the writing and across it: the prose, most first, and all lettering."""
    ids = np.flatnonzero(marks)
    if len(ids) < PROSE_LINES * LONG_LINE_LETTERS:
        return [], []
    voters = marks & likely_letters(parts)
    if voters.sum() < LONG_LINE_LETTERS:
        return [], []
    angle = writing_direction(parts.boxes[voters].astype(np.float64))
    boxes = turned_boxes(parts, ids, Frame(angle))
    found, lettered = [], []
    for frame in Frame(angle), Frame(angle - 90):
        letters = find_letters(ids, boxes, frame)
        if len(letters):
            rows = fit_lines(letters, link(letters, *side_by_side(letters, ROUGH_REACH_SIZES)))
            prose = rows.only(is_prose(rows, parts))
            found += [prose] if len(prose) else []
            lettered.append(rows.only(is_lettering(rows, parts) & (rows.counts >= WORD_LETTERS)))
            covered = meeting(
                rows.boxes[(rows.counts >= LONG_LINE_LETTERS) & is_close_set(rows)], np.tile(centres(boxes), 2)
            )[1]
            ids, boxes = np.delete(ids, covered), np.delete(boxes, covered, axis=0)
        boxes = boxes[:, [1, 2, 3, 0]] * (1, -1, 1, -1)
    return sorted(found, key=lambda lines: -len(lines.labels)), lettered


def _rings(found: list[Lines]) -> Points:
    rings = [one.letters.frame.to_image(corners(grown(one.boxes, 0.3 * one.sizes, 0.1 * one.sizes))) for one in found]
    return np.vstack([np.empty((0, 4, 2)), *rings])


def _size(lines: Lines) -> float:
    return weighted_median(lines.sizes, widths(lines.boxes))


def _is_text_page(proses: list[Lines], rows: list[Lines], parts: Components, extents: Ints, bitmap: Bitmap) -> bool:
    if not proses:
        return False
    ids, size = np.concatenate([prose.letters.ids for prose in proses]), _size(proses[0])
    if len(ids) < PAGE_LETTER_SHARE * sum(lines.counts[lines.sizes > FINE_PRINT_SIZES * size].sum() for lines in rows):
        return False
    area = sum(float(widths(prose.boxes) @ heights(prose.boxes)) for prose in proses)
    line_work = (extents > 6 * size) & (parts.areas < 0.15 * (parts.boxes[:, 2:] - parts.boxes[:, :2]).prod(axis=1))
    return bool(
        area > PAGE_AREA_SHARE * bitmap.width * bitmap.height
        or parts.areas[line_work].sum() < PAGE_LINE_WORK_SHARE * parts.areas[ids].sum()
    )


def _skew(prose: Lines) -> float | None:
    lengths = widths(prose.boxes)
    if (lengths / prose.sizes).sum() < SKEW_LENGTH_SIZES:
        return None
    angle = prose.letters.frame.angle - np.degrees(np.arctan(weighted_median(prose.slopes, lengths**2)))
    return float((angle + 45) % 90 - 45)


def _find_lines(
    prose: Lines, parts: Components, free: Mask, small: Mask, bitmap: Bitmap, text_page: bool, options: Options
) -> list[Candidate]:
    """Segment the `free` components round the prose with the chosen method."""
    frame, size = prose.letters.frame, _size(prose)
    vertical = abs(frame.angle % 180 - 90) < 45 and is_ideographic(prose)
    standing = 0.0 if vertical else uprightness(prose)
    angle = frame.angle % 180 - 180 if vertical else (frame.angle + 80) % 180 - 80
    if abs(standing) > 0.5:
        angle = frame.angle + 180 * (standing < 0)
    chosen = free.copy()
    if not text_page:
        middles = np.tile(frame.from_image(centres(parts.boxes)), 2)
        chosen &= np.isin(np.arange(len(parts)), meeting(grown(prose.boxes, 40 * size, 8 * size), middles)[1]) & small
    frame, ids = Frame(angle), np.flatnonzero(chosen)
    boxes = turned_boxes(parts, ids, frame)
    walls, pieces = column_rules(boxes, size)
    marks = ~pieces & (small[ids] | (heights(boxes) < 4 * size))
    ids, boxes = ids[marks], boxes[marks]
    letters = find_letters(ids, boxes, frame)
    if not len(letters):
        return []
    tall = ~np.isin(ids, letters.ids) & (heights(boxes) > 5 * size)
    graphics = bitmap.with_runs(parts.runs_of(ids[~tall]), ink=False)
    letters = replace(with_dashes(letters, ids, boxes), graphics=graphics, walls=walls)
    rows = without_fragments(fit_lines(letters, SEGMENTERS[options.layout](letters)))
    lines = rows.only(_is_running(rows, parts, text_page))
    if not len(lines):
        return []
    loose = ~np.isin(ids, rows.letters.ids[(rows.counts > 2)[rows.labels]]) & ~np.isin(ids, lines.letters.ids)
    patches = line_patches(lines, parts, ids[loose], boxes[loose])
    angles = (angle - np.degrees(np.arctan(lines.slopes)) + 90 * vertical + 180) % 360 - 180
    return [
        Candidate(patch, float(own), upright=vertical or abs(standing) > 1, vertical=vertical)
        for patch, own in zip(patches, angles, strict=True)
    ]


def _is_running(lines: Lines, parts: Components, text_page: bool) -> Mask:
    """Prose and the lines stacked with it; on a text page, every other row of several letters too."""
    lettering = is_lettering(lines, parts)
    seeds = (
        lettering & (lines.long | (is_straight(lines) & (lines.counts >= WORD_LETTERS)))
        if text_page
        else is_prose(lines, parts)
    )
    upper, lower = stacked(lines)
    joined = seeds[upper] | seeds[lower] | (text_page & lettering[upper] & lettering[lower])
    stacks = connect(len(lines), upper[joined], lower[joined])
    running = np.isin(stacks, stacks[seeds]) & (lettering | text_page) & (lines.counts > 1)
    if text_page:  # page numbers and the short entries of tables
        known = np.flatnonzero(running)
        anchor, other = meeting(grown(lines.boxes, ROW_REACH_SIZES * lines.sizes, 0.0)[known], lines.boxes)
        size, level = lines.sizes[known[anchor]], lines.levels[known[anchor]]
        aligned = (np.abs(lines.levels[other] - level) < 0.3 * size) & (np.abs(lines.sizes[other] / size - 1.2) < 0.5)
        running[other[aligned & lettering[other]]] = True
    return running
