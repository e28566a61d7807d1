"""The lines of running text, found with the chosen segmenter and handed on to be read."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Ints, Mask
from vectorize.core.groups import connect
from vectorize.geometry.boxes import Frame, centres, grown, heights, meeting
from vectorize.layout.segmenters import docstrum, rlsa, voronoi, whitespace, xycut
from vectorize.layout.segmenters.letters import Letters, find_letters, turned_boxes, with_dashes
from vectorize.layout.segmenters.line_ink import line_patches
from vectorize.layout.segmenters.lines import Lines, fit_lines, is_lettering, is_straight, stacked, without_fragments
from vectorize.layout.survey.direction import as_cells, is_ideographic, uprightness
from vectorize.layout.survey.numbering import apart_from_numbers
from vectorize.layout.survey.prose import WORD_LETTERS, Prose
from vectorize.layout.survey.rules import column_rules
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import Components
from vectorize.text.find.candidate import Candidate

SEGMENTERS: dict[str, Callable[[Letters], Ints]] = {
    "whitespace": whitespace.segment,
    "docstrum": docstrum.segment,
    "xycut": xycut.segment,
    "rlsa": rlsa.segment,
    "voronoi": voronoi.segment,
}
ROW_REACH_SIZES = 40
NOTE_REACH_SIZES = 8  # above and below a drawing's notes
TALLEST_MARK_SIZES = 4  # of those too wide to count as small, such as words that run together
GRAPHIC_SIZES = 5  # no line runs through a taller component
OWN_ROW_LETTERS = 3  # the letters of a shorter row may go to another line
LEAST_UPRIGHTNESS = 0.5  # below this the letters do not say which way is up
STEEPEST_DESCENT_DEGREES = 80  # a steeper line is then taken to run upwards
SAME_LEVEL_SIZES = 0.3
ENTRY_SIZES = 1.2  # digits and capitals are higher than the running text
ENTRY_SLACK_SIZES = 0.5


def running_text(
    prose: Prose, parts: Components, free: Mask, small: Mask, bitmap: Bitmap, *, layout: str, whole_page: bool
) -> list[Candidate]:
    """Lines made of the `free` components, on the whole page or only round the prose. `small` ones may be letters."""
    size, ideographic = prose.size, is_ideographic(prose.lines, parts)
    vertical = ideographic and abs(prose.frame.angle % 180 - 90) < 45
    standing = 0.0 if ideographic else uprightness(prose.lines)
    frame = _reading_frame(prose.frame.angle, standing, vertical=vertical)
    ids = np.flatnonzero(free)
    if not whole_page:
        middles = np.tile(prose.frame.from_image(centres(parts.boxes[ids])), 2)
        near = meeting(grown(prose.lines.boxes, ROW_REACH_SIZES * size, NOTE_REACH_SIZES * size), middles)[1]
        ids = np.intersect1d(ids[near], np.flatnonzero(small))
    boxes = turned_boxes(parts, ids, frame)
    walls, pieces = column_rules(boxes, size)
    marks = ~pieces & (small[ids] | (heights(boxes) < TALLEST_MARK_SIZES * size))
    ids, boxes = ids[marks], boxes[marks]
    if ideographic:
        boxes = as_cells(boxes, np.array([frame.box(prose.frame.ring(row)) for row in prose.lettering.boxes]))
    letters = find_letters(ids, boxes, frame)
    if not len(letters):
        return []
    tall = ~np.isin(ids, letters.ids) & (heights(boxes) > GRAPHIC_SIZES * size)
    graphics = bitmap.with_runs(parts.runs_of(ids[~tall]), ink=False)
    letters = replace(with_dashes(letters, ids, boxes), graphics=graphics, walls=walls)
    rows = fit_lines(letters, SEGMENTERS[layout](letters))
    rows = without_fragments(fit_lines(letters, apart_from_numbers(rows)) if whole_page else rows)
    lines = rows.only(_is_running(rows, prose, parts, whole_page=whole_page))
    if not len(lines):
        return []
    loose = ~np.isin(ids, rows.letters.ids[(rows.counts >= OWN_ROW_LETTERS)[rows.labels]]) & ~np.isin(
        ids, lines.letters.ids
    )
    angles = (frame.angle - np.degrees(np.arctan(lines.slopes)) + 90 * vertical + 180) % 360 - 180
    return [
        Candidate(patch, float(angle), upright=vertical or abs(standing) > 1, vertical=vertical)
        for patch, angle in zip(line_patches(lines, parts, ids[loose], boxes[loose]), angles, strict=True)
    ]


def _reading_frame(angle: float, standing: float, *, vertical: bool) -> Frame:
    """Columns run down. Lines run the way their letters say, or else to the right or up, as on drawings."""
    if vertical:
        return Frame(angle % 180 - 180)
    return Frame(
        angle + 180 * (standing < 0)
        if abs(standing) > LEAST_UPRIGHTNESS
        else (angle + STEEPEST_DESCENT_DEGREES) % 180 - STEEPEST_DESCENT_DEGREES
    )


def _is_running(lines: Lines, prose: Prose, parts: Components, *, whole_page: bool) -> Mask:
    """Prose and the lines next to it. On a text page, every word too, and what stacks or lines up with one."""
    lettering = is_lettering(lines, parts)
    words = lettering & (lines.long | (is_straight(lines) & (lines.counts >= WORD_LETTERS)))
    in_prose = np.bincount(lines.labels, np.isin(lines.letters.ids, prose.lines.letters.ids), len(lines))
    seeds = (whole_page & words) | (2 * in_prose > lines.counts)
    upper, lower = stacked(lines)
    joined = seeds[upper] | seeds[lower] | (whole_page & lettering[upper] & lettering[lower])
    stacks = connect(len(lines), upper[joined], lower[joined])
    running = np.isin(stacks, stacks[seeds]) & (lettering | whole_page) & (lines.counts > 1)
    if whole_page:  # page numbers and the short entries of tables
        known = np.flatnonzero(running)
        anchor, other = meeting(grown(lines.boxes, ROW_REACH_SIZES * lines.sizes, 0.0)[known], lines.boxes)
        size, level = lines.sizes[known[anchor]], lines.levels[known[anchor]]
        aligned = (np.abs(lines.levels[other] - level) < SAME_LEVEL_SIZES * size) & (
            np.abs(lines.sizes[other] / size - ENTRY_SIZES) < ENTRY_SLACK_SIZES
        )
        running[other[aligned & lettering[other]]] = True
    return running
