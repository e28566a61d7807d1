"""Breuel's scale space: a page's links are found once, and its groups at any scale follow from them at once."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import Boxes, bands, centres, grown, meeting, merged, overlap, widths
from vectorize.indexing.page_layout import PageLayout, areas, leaves
from vectorize.layout.arrange.paragraphs import outline
from vectorize.layout.arrange.stage import regions_of
from vectorize.layout.segmenters.lines import PROSE_LINES
from vectorize.model import Drawing

ALONG, ACROSS = 0, 1
# The scales at which two pages are compared: gaps between the ends of lines, and between baselines.
ALONG_HEIGHTS = (0.0, 1.5, 3.0, 6.0)
ACROSS_HEIGHTS = (0.0, 2.0, 3.0, 4.5, 7.0, 10.0)
WIDEST_GUTTER_HEIGHTS = 10
GUTTER_INSET_HEIGHTS = 2  # by which a line may jut over the middle of a gutter
MARGIN_SHARE = 0.4  # of the wider box: two whose margins differ by so much in all have nothing in common
PITCH_HEIGHTS = 1.9  # what the usual step of a text page counts as, so that its leading does not matter
SLACK_HEIGHTS = 0.25  # by which a gap varies from one page to the next


@dataclass(frozen=True)
class ScaleSpace:
    layout: PageLayout
    first: Ints
    second: Ints
    axes: Ints
    gaps: Floats
    """In heights of the lettering, so that the resolution does not matter."""

    @classmethod
    def of(cls, layout: PageLayout) -> "ScaleSpace":
        """No link leads into another column, or all pages would be one box at the largest scale."""
        ids = np.flatnonzero(layout.level)
        strings = layout.strings.only(ids)
        left, right = strings.beside(ALONG_HEIGHTS[-1])
        upper, lower = strings.beneath(ACROSS_HEIGHTS[-1])
        first, second = np.append(left, upper), np.append(right, lower)
        gaps = np.append(-overlap(strings.boxes[left], strings.boxes[right], 0), strings.drop(upper, lower))
        axes = np.repeat([ALONG, ACROSS], [len(left), len(upper)])
        units = np.minimum(strings.heights[first], strings.heights[second]).clip(1.0)
        if layout.is_text_page and len(pitches := gaps[(axes == ACROSS) & layout.prose[ids[first]]]):
            units[axes == ACROSS] = np.median(pitches) / PITCH_HEIGHTS
        gaps /= units
        inset = np.minimum(GUTTER_INSET_HEIGHTS * layout.height, widths(strings.boxes) / 2)
        columns = np.searchsorted(_gutters(layout), grown(strings.boxes, -inset, 0.0)[:, ::2])
        kept = (columns[first] == columns[second]).all(axis=1)
        return cls(layout, ids[first[kept]], ids[second[kept]], axes[kept], gaps[kept])

    @property
    def in_one_block(self) -> Mask:
        return np.asarray(self.layout.owners[self.first] == self.layout.owners[self.second])

    def groups(self, joined: Mask) -> Ints:
        """Each line's group if these links hold."""
        return connect(len(self.layout.strings), self.first[joined], self.second[joined])

    @cached_property
    def segmentations(self) -> list[Boxes]:
        """The boxes of the groups and the pictures, at each scale."""
        scales = (np.array(scale)[self.axes] for scale in product(ALONG_HEIGHTS, ACROSS_HEIGHTS))
        boxes = (merged(self.layout.strings.boxes, self.groups(self.gaps <= scale)) for scale in scales)
        return [np.vstack([own, self.layout.pictures]) for own in boxes]


def _gutters(layout: PageLayout) -> Floats:
    """The x of each gap at which several lines of prose stand side by side, from the left."""
    boxes, owners = layout.strings.boxes[layout.prose], layout.owners[layout.prose]
    left, right = meeting(grown(boxes, WIDEST_GUTTER_HEIGHTS * layout.height, 0.0), boxes)
    chosen = (boxes[left, 2] < boxes[right, 0]) & (owners[left] != owners[right])
    gaps = np.hstack([boxes[left[chosen], 2:], boxes[right[chosen], :2]])
    groups = members(bands(gaps, 0)) if len(gaps) else []
    return np.array([np.median(gaps[own, ::2], axis=0).mean() for own in groups if len(own) >= PROSE_LINES])


def agreement(one: Boxes, other: Boxes) -> float:
    """The share of their area in which two segmentations have boxes with the same margins."""
    first, second = meeting(one, other)
    a, b = one[first], other[second]
    off = np.abs(a - b)[:, ::2].sum(axis=1) / np.maximum(widths(a), widths(b)).clip(1.0)
    shared = overlap(a, b, 0) * overlap(a, b, 1) @ (1 - (off / MARGIN_SHARE) ** 2).clip(0)
    return min(float(2 * shared / max(areas(one).sum() + areas(other).sum(), 1.0)), 1.0)


def segmented_like(page: ScaleSpace, example: ScaleSpace) -> Drawing:
    """The page with its lines in blocks at the example's scale.

    A gap is closed if it is narrower than all that part the example's blocks and no wider than some within them, and
    opened in the opposite case. Between the two the example says nothing, and indents and type still decide.
    """
    layout, joined = page.layout, page.in_one_block
    drawing, strings, kinds = layout.drawing, layout.strings, layout.kinds
    for axis in ALONG, ACROSS:
        gaps, within = example.gaps[example.axes == axis], example.in_one_block[example.axes == axis]
        limits = gaps[within].max(initial=-np.inf) + SLACK_HEIGHTS, gaps[~within].min(initial=np.inf) - SLACK_HEIGHTS
        joined = np.where(page.axes == axis, (joined | (page.gaps < min(limits))) & (page.gaps <= max(limits)), joined)
    fixed = (kinds[page.first] != kinds[page.second]) | (kinds[page.first] == "table")
    ends = centres(strings.boxes)[[page.first, page.second]]
    fixed[meeting(np.hstack([ends.min(axis=0), ends.max(axis=0)]), layout.rules)[0]] = True
    joined = np.where(fixed, page.in_one_block, joined)
    if (joined == page.in_one_block).all():
        return drawing
    whole = ~np.isin(layout.owners, layout.owners[page.first[page.in_one_block & ~joined]])
    held = np.flatnonzero(whole[1:] & (np.diff(layout.owners) == 0))  # also the lines of a block that no link joins
    labels = connect(len(strings), np.append(page.first[joined], held), np.append(page.second[joined], held + 1))
    blocks = []
    for own in members(labels):
        owners, lines = layout.owners[own], tuple(strings.lines[i] for i in own)
        block = drawing.blocks[np.bincount(owners).argmax()]
        blocks.append(block if lines == block.lines else replace(block, polygon=outline(strings, own), lines=lines))
    textless = [replace(leaf, children=()) for leaf in leaves(drawing.regions) if not leaf.blocks]
    return replace(drawing, blocks=tuple(blocks), regions=regions_of(blocks, textless, layout.frame))
