"""What each block of text is for: title, heading, paragraph, caption, header, footer or label."""

import re
from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import weighted_median
from vectorize.geometry.boxes import Boxes, centres, grown, heights, holds, meeting, overlap, widths

TITLE_HEIGHTS = 1.45  # of the body text
HEADING_HEIGHTS = 1.2
BOLD_PENS = 1.2
COMMON_SHARE = 0.15  # a size that so much of the text has is a second body size
PARAGRAPH_HEIGHTS = 12  # a narrower block of few lines is a label
FIGURE_REACH_HEIGHTS = 3.5
HEADING_ROWS = 3  # at the most, and one fewer unless it is large
NARROW_PARAGRAPH_HEIGHTS = 6  # enough for a block with more rows than a heading
SIZE_BINS = 10  # for each factor of e in height
SMALLER_RATIO = 0.9  # text below this is visibly smaller
LARGER_RATIO = 1.1
MIN_HEADING_HEIGHTS = 2  # of length
HEADING_REACH_HEIGHTS = 3  # down to the paragraph that it heads
HEADING_OFFSET_HEIGHTS = 2  # on a drawing, from that paragraph's margin or middle
CAPTION_WITHIN_SHARE = 0.85  # of its width lies under the figure
NARROW_CAPTION_SHARE = 0.8  # of the figure's width
BRIEF_CAPTION_ROWS = 2
MAX_CAPTION_ROWS = 6
TITLE_ZONE_SHARE = 0.3  # of the text's extent, from the top
SAME_SIZE_SHARE = 0.1

# Headers and footers, in heights of the body text
PAGE_NUMBER_HEIGHTS = 3  # the length of one, which may be in large type
DEEP_FIGURE_HEIGHTS = 5  # a lower figure may be a logo in the header
MARGIN_ROW_HEIGHTS = 2.5  # from the outermost text
MARGIN_GAP_HEIGHTS = 0.5  # to the rest of the page
CAPTION = re.compile(
    r"(fig(ure|ura)?|tab(le|elle|la)?|abb(ildung)?|plate|bild|рис|図|图|表)\.?\s*[\dIVX]", re.IGNORECASE
)


@dataclass(frozen=True)
class Texts:
    """The measures of the blocks, in the page's frame."""

    boxes: Boxes
    rows: Ints
    lengths: Floats
    """Along their own writing."""
    heights: Floats
    pens: Floats
    openings: list[str]
    level: Mask
    """Whether they are written in the page's direction."""

    @property
    def amounts(self) -> Floats:
        """The length of all the lines of each."""
        return self.lengths * self.rows

    @property
    def wide(self) -> Mask:
        return self.lengths > PARAGRAPH_HEIGHTS * self.heights


def assign_roles(texts: Texts, figures: Boxes, tables: Boxes, *, text_page: bool) -> list[str]:
    """The kind of each block. Only a text page has a title, headers and footers."""
    body = weighted_median(texts.heights, texts.amounts)
    prose = texts.wide & (texts.rows > (not text_page))
    prose |= (texts.rows > HEADING_ROWS) & (texts.lengths > NARROW_PARAGRAPH_HEIGHTS * texts.heights)
    large = _is_large(texts, body)
    roles = np.where(prose, "paragraph", "label").astype(object)
    roles[_is_heading(texts, prose, large, body, text_page=text_page)] = "heading"
    floats = np.vstack([figures, tables])
    if text_page:
        _mark_margins(roles, texts, floats, body)
        _mark_title(roles, texts, body)
    for figure in figures:
        _mark_round_figure(roles, texts, figure, large, body)
    _mark_numbered_captions(roles, texts, floats, prose, body)
    return roles.tolist()


def _is_large(texts: Texts, body: float) -> Mask:
    """Larger than the body, and not a second body size."""
    sizes = np.round(SIZE_BINS * np.log(texts.heights / texts.heights.min())).astype(np.int64)
    nearby = np.convolve(np.bincount(sizes, texts.amounts * texts.wide), np.ones(3))[sizes + 1]
    common = nearby > COMMON_SHARE * texts.amounts.sum()
    return (texts.heights > HEADING_HEIGHTS * body) & ~(common & (texts.heights < TITLE_HEIGHTS * body))


def _is_heading(texts: Texts, prose: Mask, large: Mask, body: float, *, text_page: bool) -> Mask:
    """Short blocks that are large, or that stand out from a paragraph under them."""
    boxes, middles, pen = texts.boxes, centres(texts.boxes)[:, 0], weighted_median(texts.pens, texts.amounts)
    striking = large | ((texts.pens > BOLD_PENS * pen) & (texts.heights > SMALLER_RATIO * body))
    short = texts.level & (texts.rows < HEADING_ROWS + large) & (texts.lengths > MIN_HEADING_HEIGHTS * texts.heights)
    reach, leading = HEADING_REACH_HEIGHTS * texts.heights, np.flatnonzero(prose & (texts.rows > 1))
    head, led = meeting(grown(boxes, 0.0, reach), boxes[leading])
    led = leading[led]
    off = np.minimum(np.abs(boxes[led, 0] - boxes[head, 0]), np.abs(middles[led] - middles[head]))
    kept = _under(boxes[head], boxes[led], reach[head]) & (
        text_page | (off < HEADING_OFFSET_HEIGHTS * texts.heights[head])
    )
    below = np.zeros(len(boxes))
    np.maximum.at(below, head[kept], np.maximum(texts.heights[led[kept]], 1))
    stands_out = striking | (texts.heights > np.where(prose, LARGER_RATIO, SMALLER_RATIO) * below)
    return short & ((text_page & large) | ((below > 0) & stands_out))


def _mark_round_figure(roles: np.ndarray, texts: Texts, figure: Boxes, large: Mask, body: float) -> None:
    """Small or brief text under a figure is its caption, and text inside it is a label."""
    boxes = texts.boxes
    within = overlap(boxes, figure, 0) > CAPTION_WITHIN_SHARE * widths(boxes)
    column = overlap(boxes, figure, 0) > 0
    usual = weighted_median(texts.heights[column], texts.amounts[column]) if column.sum() > 1 else body
    narrow = widths(boxes) < NARROW_CAPTION_SHARE * widths(figure)
    centred = narrow & (np.abs(centres(boxes)[:, 0] - centres(figure)[0]) < body)
    brief = (texts.rows <= BRIEF_CAPTION_ROWS) & (~large | centred) & ((texts.rows == 1) | narrow)
    fine = within & (texts.heights < SMALLER_RATIO * usual)
    under = _under(figure, boxes, FIGURE_REACH_HEIGHTS * body)
    for index in np.flatnonzero(under & (fine | (within & brief))).tolist():
        roles[index] = "caption"
        roles[_under(boxes[index], boxes, body) & (fine | centred)] = "caption"
    roles[holds(figure, boxes[:, :2]) & holds(figure, boxes[:, 2:])] = "label"


def _mark_numbered_captions(roles: np.ndarray, texts: Texts, floats: Boxes, prose: Mask, body: float) -> None:
    """Text that begins like "Fig. 3". A paragraph may too, so it must be near one of the figures or tables."""
    reach = 2 * FIGURE_REACH_HEIGHTS * body
    for index, (opening, box) in enumerate(zip(texts.openings, texts.boxes, strict=True)):
        if CAPTION.match(opening) and texts.rows[index] <= MAX_CAPTION_ROWS and roles[index] != "title":
            near = (overlap(box, floats, 0) > 0) & (overlap(box, floats, 1) > -reach)
            roles[index] = "caption" if near.any() or not prose[index] else roles[index]


def _under(box: Boxes, others: Boxes, reach: float | Floats) -> Mask:
    return (overlap(box, others, 0) > 0) & (centres(others)[:, 1] > box[..., 3]) & (others[:, 1] < box[..., 3] + reach)


def _mark_margins(roles: np.ndarray, texts: Texts, others: Boxes, body: float) -> None:
    """Headers and footers: a row of modest text that a clear gap parts from the rest, above it all or below."""
    everything = np.vstack([texts.boxes, others])
    for role, boxes in ("header", everything), ("footer", everything[:, [0, 3, 2, 1]] * (1, -1, 1, -1)):
        own = boxes[: len(roles)]
        modest = (texts.rows <= 1 + (role == "footer")) & (
            (texts.heights < TITLE_HEIGHTS * body) | (texts.lengths < PAGE_NUMBER_HEIGHTS * body)
        )
        deep = np.append(~modest, heights(others) > DEEP_FIGURE_HEIGHTS * body)
        if not (modest.any() and deep.any()):
            continue
        edge = (
            modest
            & (own[:, 1] < own[:, 1].min() + MARGIN_ROW_HEIGHTS * body)
            & (own[:, 3] < boxes[deep, 1].min() - MARGIN_GAP_HEIGHTS * body)
        )
        figures = np.array([bool(text) and not any(map(str.isalpha, text)) for text in texts.openings])
        roles[edge & ((roles != "heading") | figures | (texts.heights < HEADING_HEIGHTS * body))] = role


def _mark_title(roles: np.ndarray, texts: Texts, body: float) -> None:
    """The largest heading in the upper part of the page, unless others further down are as large."""
    levels = texts.boxes[:, 1]
    headings = roles == "heading"
    high = headings & (levels <= levels.min() + TITLE_ZONE_SHARE * np.ptp(texts.boxes[:, 1::2]))
    largest = texts.heights[high].max(initial=0)
    rivals = headings & ~high & (np.abs(texts.heights - largest) < SAME_SIZE_SHARE * largest)
    if largest > TITLE_HEIGHTS * body and not rivals.any():
        roles[high & (texts.heights > SMALLER_RATIO * largest)] = "title"
