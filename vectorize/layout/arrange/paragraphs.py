"""Lines into blocks: merge those that stack, then split where the spacing, an indent or a short line says so."""

import re
from statistics import median

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import Boxes, around, centres, corners, meeting, overlap, widths
from vectorize.geometry.entities import as_tuples
from vectorize.layout.arrange.line_table import Strings
from vectorize.model import Ring

MAX_PITCH_HEIGHTS = 2.6
DOUBLE_SPACED_HEIGHTS = 4.2  # only long lines stack so loosely
LONG_LINE_HEIGHTS = 12
SIZE_RATIO = 1.3  # more than this parts a heading from its text
WEIGHT_RATIO = 1.28  # of stroke widths, likewise
PARAGRAPH_PITCHES = 1.3  # a longer step to the next line begins a paragraph
INDENT_HEIGHTS = (0.7, 6.0)  # the least and the most
JUSTIFIED_WITHIN_HEIGHTS = (3.0, 0.7)  # at the left, which may be indented, and at the right
LAST_LINE_SHARE = 0.8  # a paragraph's last line is shorter than this share of the one above
LAST_LINE_SIZE_RATIO = 1.15  # and no larger than this
MISJUDGED_SIZE_RATIO = 1.7
PITCH_QUANTILE = 0.3  # of a stack's steps, which gives its usual pitch
TWO_LINE_RATIO = 1.2  # two lines alone have no usual pitch, so it is held this far below the greatest
CENTRED_HEIGHTS = 2  # lines are centred if their two margins move alike within this
ENDS_SHORT_HEIGHTS = 1.5  # a line that stops this far before the margin may end a paragraph

# Pieces of one line
PIECE_REACH_HEIGHTS = 6.0
MARKER_HEIGHTS = 2.5  # the width of a bullet or an item's number, and of the gap after it
SHORT_PIECE_HEIGHTS = 6
SHORT_PIECE_GAP_HEIGHTS = 3.5
LINE_NUMBER = re.compile(r"\d{0,2}[05]")
ITEM = re.compile(r"[•·●▪■*]|(\d{1,2}[.)]|\(?[a-z]\))\s")


def find_blocks(strings: Strings, pens: Floats, rules: Boxes) -> list[Ints]:
    """Each block's lines in order. `pens` are the lines' stroke widths, and no block reaches across one of `rules`."""
    rows = _rows(strings, rules)
    upper, lower = _continuing(strings, pens, rules)
    above, below = np.unique(np.column_stack([rows[upper], rows[lower]]), axis=0).T
    single = (np.bincount(above)[above] == 1) & (np.bincount(below)[below] == 1)
    stacks = connect(len(strings), above[single], below[single])[rows]
    blocks = []
    for stack in members(stacks):
        if len(stack) == 1:
            blocks.append(stack)
            continue
        lines = [stack[row][np.argsort(strings.boxes[stack[row], 0])] for row in members(rows[stack])]
        lines.sort(key=lambda row: strings.levels[row[0]])
        paragraphs = np.cumsum(_starts(strings, lines), dtype=np.int64)
        blocks += [np.concatenate([lines[i] for i in own]) for own in members(paragraphs)]
    return blocks


def _continuing(strings: Strings, pens: Floats, rules: Boxes) -> tuple[Ints, Ints]:
    """Pairs of lines of which the lower carries on the text of the upper."""
    upper, lower = strings.beneath(DOUBLE_SPACED_HEIGHTS)
    boxes, heights = strings.boxes, strings.heights
    long = widths(boxes) > LONG_LINE_HEIGHTS * heights
    drops = strings.drop(upper, lower)
    near = (drops < MAX_PITCH_HEIGHTS * np.maximum(heights[upper], heights[lower])) | long[upper]
    x = (np.maximum(boxes[upper, 0], boxes[lower, 0]) + np.minimum(boxes[upper, 2], boxes[lower, 2])) / 2
    near[meeting(np.column_stack([x, centres(boxes)[upper, 1], x, centres(boxes)[lower, 1]]), rules)[0]] = False
    # Lines of one width and margin are one text, whatever a large first word does to their heights.
    margins = np.abs(boxes[upper, ::2] - boxes[lower, ::2]) / heights[lower, None]
    justified = (margins < JUSTIFIED_WITHIN_HEIGHTS).all(axis=1) & long[lower]
    size_ratio, same_pen = _ratio(heights[upper], heights[lower]), _ratio(pens[upper], pens[lower]) < WEIGHT_RATIO
    last = (
        long[upper]
        & (widths(boxes)[lower] < LAST_LINE_SHARE * widths(boxes)[upper])
        & (heights[lower] < LAST_LINE_SIZE_RATIO * heights[upper])
    )
    last &= np.abs(boxes[upper, 0] - boxes[lower, 0]) < heights[upper] / 2
    centred = np.abs(centres(boxes)[upper, 0] - centres(boxes)[lower, 0]) < heights[lower] / 2
    # The height of a few letters, or of small capitals, is easily misjudged.
    misjudged = (last | (centred & same_pen)) & (size_ratio < MISJUDGED_SIZE_RATIO)
    chosen = near & (((size_ratio < SIZE_RATIO) & same_pen) | justified | misjudged)
    return upper[chosen], lower[chosen]


def _ratio(first: Floats, second: Floats) -> Floats:
    return np.maximum(first, second) / np.maximum(np.minimum(first, second), 1e-9)


def _rows(strings: Strings, rules: Boxes) -> Ints:
    """Labels that join the pieces of one line: a short piece next to another, or pieces between two whole lines."""
    boxes, heights = strings.boxes, strings.heights
    left, right = strings.beside(PIECE_REACH_HEIGHTS)
    gaps = -overlap(boxes[left], boxes[right], 0)
    height = np.maximum(heights[left], heights[right])
    joined = (widths(boxes)[left] < MARKER_HEIGHTS * heights[right]) & (gaps < MARKER_HEIGHTS * heights[right])
    joined &= np.array([not LINE_NUMBER.fullmatch(strings.lines[i].text) for i in left], np.bool_)
    joined &= ~np.isin(left, right[gaps < heights[right] / 2])
    upper, lower = strings.beneath(DOUBLE_SPACED_HEIGHTS)
    spanned, parted = np.zeros((2, len(left)), np.bool_)
    for piece, whole in (lower, upper), (upper, lower):
        span = np.full(len(strings), -1)
        span[piece] = whole
        same = span[left] == span[right]
        spanned |= same & (span[left] >= 0) & (_ratio(heights[span[left]], height) < SIZE_RATIO)
        parted |= ~same
    short = np.minimum(widths(boxes)[left], widths(boxes)[right]) < SHORT_PIECE_HEIGHTS * height
    joined |= spanned & (~parted | (short & (gaps < SHORT_PIECE_GAP_HEIGHTS * height)))
    y = centres(boxes)[left, 1]
    joined[meeting(np.column_stack([boxes[left, 2], y, boxes[right, 0], y]), rules)[0]] = False
    return connect(len(strings), left[joined], right[joined])


def _starts(strings: Strings, rows: list[Ints]) -> Mask:
    """Whether each row of a stack begins a paragraph."""
    starts = np.zeros(len(rows), np.bool_)
    if len(rows) < 2:
        return starts
    firsts = np.array([row[0] for row in rows])
    left, _, right, _ = np.array(
        [around(strings.boxes[row]) if len(row) > 1 else strings.boxes[row[0]] for row in rows]
    ).T
    height, drops = median(strings.heights[firsts].tolist()), strings.drop(firsts[:-1], firsts[1:])
    widest = np.inf if len(rows) > 2 else MAX_PITCH_HEIGHTS * height / TWO_LINE_RATIO
    usual = min(np.interp(PITCH_QUANTILE * (len(drops) - 1), np.arange(len(drops)), np.sort(drops)), widest)
    starts[1:] = drops > PARAGRAPH_PITCHES * usual
    if np.abs(np.diff(left + right)).max() < CENTRED_HEIGHTS * height:
        return starts
    items = np.array([bool(ITEM.match(strings.lines[i].text)) for i in firsts])
    least, most = (height * indent for indent in INDENT_HEIGHTS)
    step = np.diff(left)
    indented = (step > least) & (step < most) & (np.append(-step[1:], least) >= least)
    full = np.maximum(right[1:], np.append(right[0], right[:-2]))
    ended = right[:-1] < full - ENDS_SHORT_HEIGHTS * height
    begun = starts[:-1] | items[:-1] | (np.arange(len(step)) == 0)  # then an indent is a hanging one
    reaches = right[1:] > right[:-1] - ENDS_SHORT_HEIGHTS * height
    starts[1:] |= indented & ~begun & (ended | reaches)
    starts[1:] |= items[1:] & (items.sum() > 1) & (ended | (step < least))
    return starts


def outline(strings: Strings, block: Ints) -> Ring:
    """A block's outline, which steps in where its lines run round something."""
    boxes = strings.boxes[block]
    if len(block) == 1:
        return strings.frame.ring(boxes[0])
    height = median(strings.heights[block].tolist())
    stepped = (np.diff(boxes[:, 1]) > height / 2).all() and (overlap(boxes[:-1], boxes[1:], 0) > 0).all()
    if not stepped or np.ptp(boxes[:, ::2], axis=0).max() <= INDENT_HEIGHTS[1] * height:
        return strings.frame.ring(around(boxes))
    reach = np.vstack([[np.inf] * 2, boxes[:, ::2] * (-1, 1), [np.inf] * 2])
    pairs = np.maximum(reach[:-1], reach[1:])
    sides = np.minimum(pairs[:-1], pairs[1:]).clip(max=reach[1:-1].max(axis=0))  # one short line makes no step
    breaks = np.abs(np.diff(sides, axis=0)).max(axis=1, initial=0) > INDENT_HEIGHTS[1] * height
    parts = np.array([around(boxes[part]) for part in members(np.cumsum(np.append(0, breaks)))])
    parts[:-1, 3] = parts[1:, 1] = (parts[:-1, 3] + parts[1:, 1]) / 2
    if len(parts) == 1 or (parts[:, 3] <= parts[:, 1]).any():
        return strings.frame.ring(around(boxes))
    rings = corners(parts)
    points = np.vstack([rings[0, :1], rings[:, 1:3].reshape(-1, 2), rings[::-1][:, [3, 0]].reshape(-1, 2)[:-1]])
    return as_tuples(strings.frame.to_image(points))
