"""Find where an example's layout lies best on a page, and how well."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.geometry.boxes import NO_BOXES, Boxes, around, centres, corners, grown, holds, overlap, sizes_of, widths
from vectorize.indexing.marks import BASELINE, Fit, Marks, inverse, mapped, mapped_boxes, zoom_of
from vectorize.indexing.page_layout import PageLayout, areas
from vectorize.indexing.scale_space import ScaleSpace, agreement

FORM_WEIGHT, BORDER_WEIGHT, CONTENTS_WEIGHT = 0.7, 0.1, 0.2
TOLERANCE_HEIGHTS = 0.35  # of the form's text: marks further apart are on different lines
ROW_HEIGHTS = 2.0  # a usual cell is at least so high, which bounds the tolerance where a form has little text
LOOSE_TOLERANCES = 4.0  # far from the form that was fitted
TRIAL_TOLERANCES = 2.5  # before a fit is refined
ASPECT_RATIO = 1.15  # boxes whose shapes differ by more are not the same box
SHEET_RATIO = 6.0  # of the sheets' sizes, measured in forms: from A4 to more than A0
WIDTH_SHARE = 0.05  # by which the widths of two text pages may differ, once one is laid on the other
SHORTEST_CAPTION = 3  # characters
WORD = re.compile(rf"[^\W\d]{{{SHORTEST_CAPTION},}}")
CAPTIONS_SHARE = 0.25  # of a form's words are, at the least, the same on every sheet
WORDING_SHARE = 0.3  # of its likeness is lost if none is
MOST_ANCHORS, MOST_GUESSES, TRIAL_MARKS, FITTED_MARKS = 12, 400, 100, 1500  # bound the search
FINALISTS = 4


@dataclass(frozen=True)
class Features:
    """A layout, with what is computed from it only once."""

    layout: PageLayout

    @cached_property
    def space(self) -> ScaleSpace:
        return ScaleSpace.of(self.layout)

    @cached_property
    def marks(self) -> Marks:
        return Marks.of(self.layout, self.layout.rules, self.layout.level)

    @cached_property
    def outlines(self) -> Marks:
        """Only those rules that an example would have of it."""
        return Marks.of(self.layout, self.layout.sides, np.zeros_like(self.layout.level))

    @cached_property
    def headings(self) -> Marks:
        """What keeps its place on a text page, while the paragraphs flow."""
        return Marks.of(self.layout, NO_BOXES, self.layout.level & (self.layout.kinds != "paragraph"))

    @cached_property
    def tolerance(self) -> float:
        layout = self.layout
        form = layout.extent if layout.form is None else layout.form
        lettering = layout.strings.heights[holds(form, centres(layout.strings.boxes))]
        rows = sizes_of(layout.cells[holds(form, centres(layout.cells))]).min(axis=1) / ROW_HEIGHTS
        height = min((float(np.median(each)) for each in (lettering, rows) if len(each)), default=layout.height)
        return TOLERANCE_HEIGHTS * max(height, 1.0)

    @cached_property
    def form(self) -> Boxes:
        """With a margin. The whole extent if it has none."""
        form = self.layout.extent if self.layout.form is None else self.layout.form
        return grown(form, self.tolerance, self.tolerance)

    @cached_property
    def form_marks(self) -> Marks:
        return self.marks.only(holds(self.form, self.marks.points)).some(FITTED_MARKS)


@dataclass(frozen=True)
class Match:
    likeness: float
    example: Features
    page: Features
    fit: Fit


def match(example: Features, turns: list[Features]) -> Match:
    """The best fit of the example to a page. `turns` are the page upright, and then turned by each quarter."""
    if example.layout.is_text_page:
        return _match_text(example, turns[0])
    trials = []
    for page in turns[:1] if turns[0].layout.is_text_page else turns:
        if len(example.form_marks) and len(fits := _guesses(example, page.layout)):
            marks = example.form_marks.some(TRIAL_MARKS)
            merits = marks.lie_on(page.marks, fits, TRIAL_TOLERANCES * example.tolerance).mean(axis=1)
            trials += [(merits[i], page, fits[i]) for i in np.argsort(-merits, kind="stable")[:FINALISTS]]
    matches = [Match(0.0, example, turns[0], np.eye(2, 3))]
    for _, page, fit in sorted(trials, key=lambda trial: -trial[0])[:FINALISTS]:
        fit = example.form_marks.fitted_to(page.marks, fit, example.tolerance)
        matches.append(Match(_likeness(example, page, fit), example, page, fit))
    return max(matches, key=lambda each: each.likeness)


def _match_text(example: Features, page: Features) -> Match:
    """The text, or the paper, must be as wide as the example's: two columns are not a part of three."""
    own = example.layout
    one, other = _outer_boxes(own), _outer_boxes(page.layout)
    zooms = widths(other[:3]) / widths(one[:3])
    fits = _guesses(example, page.layout)
    fits = fits[(np.abs(zoom_of(fits)[:, None] / zooms - 1) < WIDTH_SHARE).any(axis=1)]
    if not len(fits):
        return Match(0.0, example, page, np.eye(2, 3))
    columns = example.space.segmentations[-1]
    merits = np.array([agreement(mapped_boxes(fit, columns), page.space.segmentations[-1]) for fit in fits])
    if len(example.headings):
        marks = example.headings.some(TRIAL_MARKS)
        merits *= 1 + marks.lie_on(page.headings, fits, LOOSE_TOLERANCES * example.tolerance).mean(axis=1)
    # Paper of the same width may still hold a third column beside two that match.
    prose = np.array([mapped_boxes(fit, one[2]) for fit in fits])
    spans = overlap(prose, other[2], 0).clip(0) / np.maximum(widths(prose), widths(other[2])).clip(1.0)
    best = (merits * spans).argmax()
    return Match(float(spans[best]) * _at_best_scale(example, page, fits[best]), example, page, fits[best])


def _at_best_scale(example: Features, page: Features, fit: Fit) -> float:
    pairs = zip(example.space.segmentations, page.space.segmentations, strict=True)
    return max(agreement(mapped_boxes(fit, one), other) for one, other in pairs)


def _guesses(example: Features, page: PageLayout) -> Fit:
    """Fits that lay a corner of the sheet, a cell or a caption on its like."""
    own = example.layout
    one, other = _pairs(_outer_boxes(own), _outer_boxes(page))
    zooms = [*(sizes_of(other) / sizes_of(one)).T, np.full(len(one), page.drawing.dpi / own.drawing.dpi)]
    fits = [_laying(corners(one)[:, at], corners(other)[:, at], zoom) for at in range(4) for zoom in zooms]

    one = np.vstack([own.tables, own.cells])
    one = one[holds(example.form, centres(one))]
    one, other = _pairs(one[np.argsort(-areas(one))[:MOST_ANCHORS]], np.vstack([page.tables, page.cells]))
    ratios = sizes_of(other).clip(1) / sizes_of(one).clip(1)
    alike = np.flatnonzero(ratios.max(axis=1) < ASPECT_RATIO * ratios.min(axis=1))[:MOST_GUESSES]
    fits.append(_laying(centres(one[alike]), centres(other[alike]), ratios[alike].max(axis=1)))

    first, second = _same_strings(own, page, holds(example.form, centres(own.strings.boxes)))
    one, other = own.strings.boxes[first], page.strings.boxes[second]
    fits.append(_laying(centres(one), centres(other), widths(other).clip(1) / widths(one).clip(1)))

    stack = np.unique(np.vstack(fits), axis=0)
    ratios = zoom_of(stack) * np.sqrt(areas(own.extent) / areas(page.extent))
    return stack[(ratios < SHEET_RATIO) & (ratios > 1 / SHEET_RATIO)]


def _outer_boxes(layout: PageLayout) -> Boxes:
    """Its extent, its paper, its prose and its borders."""
    prose = around(layout.strings.boxes[layout.prose]) if layout.is_text_page else layout.extent
    return np.vstack([layout.extent, layout.paper, prose, layout.borders[:2]])


def _pairs(one: Boxes, other: Boxes) -> tuple[Boxes, Boxes]:
    return np.repeat(one, len(other), axis=0), np.tile(other, (len(one), 1))


def _laying(points: Floats, targets: Floats, zooms: Floats) -> Fit:
    shifts = targets - zooms[:, None] * points
    return np.concatenate([zooms[:, None, None] * np.eye(2), shifts[..., None]], axis=2)


def _same_strings(example: PageLayout, page: PageLayout, chosen: Mask) -> tuple[Ints, Ints]:
    places = defaultdict(list)
    for index, line in enumerate(page.strings.lines):
        if len(line.text) >= SHORTEST_CAPTION and page.level[index]:
            places[line.text].append(index)
    pairs = [(i, j) for i in np.flatnonzero(chosen & example.level) for j in places[example.strings.lines[i].text]]
    first, second = np.array(pairs[:MOST_GUESSES], np.int64).reshape(-1, 2).T
    return first, second


def _likeness(example: Features, page: Features, fit: Fit) -> float:
    own, loose = example.layout, LOOSE_TOLERANCES * example.tolerance
    contents = _at_best_scale(example, page, fit)
    ruled = example.outlines
    on_border = np.zeros(len(ruled), np.bool_)
    for border in own.borders:
        on_border |= ~holds(grown(border, -loose, -loose), ruled.points)
    if (~on_border).any():
        contents = (contents + _shared(ruled, page.outlines, fit, loose, own.extent)) / 2
    parts = [(CONTENTS_WEIGHT, contents)]
    if on_border.any():
        parts.append((BORDER_WEIGHT, float(ruled.only(on_border).lie_on(page.marks, fit, loose).mean())))
    if own.form is not None:
        parts.append((FORM_WEIGHT, _form_likeness(example, page, fit)))
    weights, shares = zip(*parts, strict=True)
    return float(np.average(shares, weights=weights))


def _form_likeness(example: Features, page: Features, fit: Fit) -> float:
    """Its text and its rules must both agree, if the example has both."""
    shares = []
    for is_text, boxes in (True, example.layout.strings.boxes), (False, example.layout.cells):
        if holds(example.form, centres(boxes)).any():
            one, other = (m.only((m.kinds == BASELINE) == is_text) for m in (example.marks, page.marks))
            shares.append(_shared(one, other, fit, example.tolerance, example.form))
    return float(np.prod(shares) ** (1 / len(shares)) * _wording(example, page.layout, fit)) if shares else 0.0


def _wording(example: Features, page: PageLayout, fit: Fit) -> float:
    """Less than 1 if both forms were read and have no captions in common. A few plain cells fit into many tables."""
    words, read = [], 1.0
    for strings, form in (example.layout.strings, example.form), (page.strings, mapped_boxes(fit, example.form)):
        texts = [strings.lines[i].text for i in np.flatnonzero(holds(form, centres(strings.boxes)))]
        words.append(set(WORD.findall(" ".join(texts).casefold())))
        read *= sum(map(bool, texts)) / max(len(texts), 1)
    common = len(words[0] & words[1]) / len(words[0]) if words[0] else 1.0
    return 1 - WORDING_SHARE * read * max(1 - common / CAPTIONS_SHARE, 0)


def _shared(one: Marks, other: Marks, fit: Fit, tolerance: float, box: Boxes) -> float:
    """Within a box of the first: the F-measure of the marks of each that lie on the other's."""
    back = inverse(fit)
    ours, theirs = one.only(holds(box, one.points)), other.only(holds(box, mapped(back, other.points)))
    if not (len(ours) and len(theirs)):
        return 0.0
    recall = ours.some(FITTED_MARKS).lie_on(theirs, fit, tolerance).mean()
    precision = theirs.some(FITTED_MARKS).lie_on(ours, back, tolerance * float(zoom_of(fit))).mean()
    return float(2 * recall * precision / max(recall + precision, 1e-9))
