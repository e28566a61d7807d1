"""The text of a page at the places that the example names. A wrong value is worse than none."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import cheapest
from vectorize.geometry.boxes import Boxes, around, centres, corners, grown, heights, holds, meeting, overlap, sizes_of
from vectorize.indexing.marks import Fit, mapped_boxes, zoom_of
from vectorize.indexing.page_layout import PageLayout, areas
from vectorize.layout.arrange.drawn_parts import drawn_boxes
from vectorize.layout.arrange.line_table import direction
from vectorize.layout.arrange.stage import PARALLEL_DEGREES
from vectorize.model import Fill, Stroke, Symbol
from vectorize.text.order import row_order

SAME_ROW_SHARE = 0.5  # of the lower box's height is shared
SIZE_RATIO = 1.4  # of heights, between a value and the example's
CELL_SIZE_RATIO = 2.0  # the same in a cell, where a long value is lettered smaller
TALLEST_CELL_HEIGHTS = 12  # a larger cell is a part of the sheet, and no field
SPACE_HEIGHTS = 1.5  # the widest gap between the pieces of one value
CAPTION_REACH_HEIGHTS = 6  # from an unruled value to its caption
FLUSH_HEIGHTS = 3.0  # an unruled value starts, ends or is centred this near where the example's does
CELL_SLACK_HEIGHTS = 1.0  # a value that runs further out of its cell has taken in a neighbour
LETTER_HEIGHTS = (0.5, 1.4)  # the least and the greatest size of what may be a character that was traced as lines
MOST_DOUBT = 0.25  # one less the confidence, summed over a word's characters
CERTAIN = 0.9995  # a confidence that the example's pattern does not outweigh, such as that of a typed value
LOOK_ALIKES = "0OoDQ1Il2Z5S6G8B"
SHORTEST_PATTERN = 4  # characters


@dataclass(frozen=True)
class Places:
    """The example's lines and cells, laid on a page."""

    example: PageLayout
    page: PageLayout
    fit: Fit

    @cached_property
    def boxes(self) -> Boxes:
        return mapped_boxes(self.fit, self.example.strings.boxes)

    @cached_property
    def counterparts(self) -> Ints:
        """For each of the page's lines, the example's that stands most nearly in its place, or -1."""
        own, theirs = meeting(self.page.strings.boxes, self.boxes)
        one, other = self.page.strings.boxes[own], self.boxes[theirs]
        shared = overlap(one, other, 0) * overlap(one, other, 1)
        level = overlap(one, other, 1) > SAME_ROW_SHARE * np.minimum(heights(one), heights(other))
        best = cheapest(own[level], -(shared / (areas(one) + areas(other)).clip(1))[level])
        found = np.full(len(self.page.strings), -1)
        found[own[level][best]] = theirs[level][best]
        return found

    @cached_property
    def traced(self) -> Boxes:
        """The boxes of the page's ink that is not text."""
        drawing, frame = self.page.drawing, self.page.frame
        drawn = [entity for entity in drawing.entities if isinstance(entity, Stroke | Fill | Symbol)]
        lost = np.array([doubt.box for doubt in drawing.doubts if doubt.kind == "lost_ink"]).reshape(-1, 4)
        return np.vstack([drawn_boxes(drawn, frame), frame.boxes(corners(lost))])

    def read(self, named: Ints, *, whole_block: bool) -> tuple[Ints, str]:
        """The page's lines in the place of these of the example's, and their text if it is beyond doubt."""
        example, strings = self.example.strings, self.page.strings
        height = float(np.median(example.heights[named]) * zoom_of(self.fit))
        place = around(self.boxes[named])
        cell = self._cell(place, height)
        near = grown(place, CAPTION_REACH_HEIGHTS * height, height) if cell is None else cell
        others = np.flatnonzero(holds(near, centres(self.boxes)))
        captions = {example.lines[i].text for i in others} - {example.lines[i].text for i in named} - {""}
        chosen = self._lines(named, cell, height, whole_block=whole_block)
        own = np.array([i for i in np.flatnonzero(chosen) if strings.lines[i].text not in captions], np.int64)
        if not len(own):
            return own, ""
        own = own[row_order(strings.boxes[own])]
        text = " ".join(strings.lines[i].text for i in own)
        for caption in captions:  # which was read as one string with its value
            text = text.removeprefix(f"{caption} ")
        pattern = " ".join(example.lines[i].text for i in named)
        is_number = sum(map(str.isdigit, pattern)) > sum(map(str.isalpha, pattern)) and len(pattern) >= SHORTEST_PATTERN
        is_words = sum(map(str.isalpha, text)) >= SHORTEST_PATTERN and not any(map(str.isdigit, text))
        if (cell is None and is_number and is_words) or not self._is_in_place(own, named, cell, height):
            return own[:0], ""
        odd = min(strings.lines[i].confidence for i in own) < CERTAIN and _is_misread(text, pattern)
        return own, "" if odd or not self._is_wholly_read(own, cell, pattern) else text

    def _cell(self, place: Boxes, height: float) -> Boxes | None:
        """The example's cell round a place, or else the page's."""
        for cells in mapped_boxes(self.fit, self.example.cells), self.page.cells:
            round_it = holds(grown(cells, height, height)[:, None], place.reshape(2, 2)).all(axis=1)
            cells = cells[round_it & holds(cells, centres(place)) & (heights(cells) < TALLEST_CELL_HEIGHTS * height)]
            if len(cells):
                return cells[areas(cells).argmin()]
        return None

    def _lines(self, named: Ints, cell: Boxes | None, height: float, *, whole_block: bool) -> Mask:
        """Those in the place, and those that carry them on and are in no other place."""
        strings, free = self.page.strings, self.counterparts < 0
        chosen = np.isin(self.counterparts, named)
        if cell is not None:
            inside = holds(cell, centres(strings.boxes))
            chosen, free = chosen & (overlap(cell, strings.boxes, 1) > 0), free & inside
            chosen |= free & _are_near(strings.heights, height, SIZE_RATIO)
        elif chosen.any():
            block = self.page.owners == np.bincount(self.page.owners[chosen]).argmax()
            alone = (self.example.owners == self.example.owners[named[0]]).sum() == len(named)
            if self.page.drawing.blocks[self.page.owners[block][0]].kind != "table":
                chosen = block if whole_block and self.example.is_text_page else chosen | (block & free & alone)
        while chosen.any():
            rows = grown(strings.boxes[chosen], SPACE_HEIGHTS * height, -heights(strings.boxes[chosen]) / 3)
            more = np.intersect1d(meeting(rows, strings.boxes)[1], np.flatnonzero(free & ~chosen))
            if not len(more):
                break
            chosen[more] = True
        return chosen

    def _is_in_place(self, own: Ints, named: Ints, cell: Boxes | None, height: float) -> bool:
        """Whether the lines are set as the example's are, and not some other text that happens to be there."""
        strings, slack = self.page.strings, CELL_SLACK_HEIGHTS * height
        wanted = direction(self.example.strings.lines[named[0]]) - self.example.frame.angle + self.page.frame.angle
        turns = np.array([direction(strings.lines[i]) - wanted for i in own if strings.lines[i].text])
        if (np.abs((turns + 180) % 360 - 180) > PARALLEL_DEGREES).any():
            return False
        ratio = SIZE_RATIO if cell is None else CELL_SIZE_RATIO
        if not _are_near(float(np.median(strings.heights[own])), height, ratio):
            return False
        box, place = around(strings.boxes[own]), around(self.boxes[named])
        if cell is not None:
            return bool(holds(grown(cell, slack, slack), box.reshape(2, 2)).all())
        off = np.abs([box[0] - place[0], box[2] - place[2], centres(box)[0] - centres(place)[0]]).min()
        return bool(off < FLUSH_HEIGHTS * height) and (not self.example.is_text_page or self._has_role(own, named))

    def _has_role(self, own: Ints, named: Ints) -> bool:
        """On a text page some line of the body is always in the place. It must stand in its block as the example's."""
        pairs = (self.page, own), (self.example, named)
        ours, theirs = (np.flatnonzero(np.isin(layout.owners, layout.owners[lines])) for layout, lines in pairs)
        fewer, more = sorted((len(ours), len(theirs)))
        return bool(own[0] - ours[0] == named[0] - theirs[0] and more <= 2 * fewer + 1)

    def _is_wholly_read(self, own: Ints, cell: Boxes | None, pattern: str) -> bool:
        """Whether each line was read with confidence, and nothing in or beside it may be a missed character."""
        strings = self.page.strings
        lines = [strings.lines[i] for i in own]
        known = {word for word in pattern.split() if word.isalpha() and len(word) > 1}  # the example confirms these
        words = [word for line in lines for word in line.words or (line,) if word.text not in known]
        if not all(line.text for line in lines) or any((1 - w.confidence) * len(w.text) > MOST_DOUBT for w in words):
            return False
        if min(line.confidence for line in lines) == 1:  # a person has typed it
            return True
        marks = self.traced
        for box, height in zip(strings.boxes[own], strings.heights[own], strict=True):
            near = holds(grown(box, height, 0.0), centres(marks))
            if cell is not None:
                near &= holds(grown(cell, -height / 4, 0.0), centres(marks))
            size = sizes_of(marks[near]).max(axis=1, initial=0) / height
            if ((size > LETTER_HEIGHTS[0]) & (size < LETTER_HEIGHTS[1])).any():
                return False
        return True


def _are_near(heights: Floats | float, height: float, ratio: float) -> Mask:
    return np.asarray((heights < ratio * height) & (heights > height / ratio))


def _is_misread(text: str, pattern: str) -> bool:
    """Whether it has letters and digits where the example has them, but for some that look like the other kind."""
    if len(text) != len(pattern) or len(text) < SHORTEST_PATTERN:
        return False
    odd = [
        (a, b) for a, b in zip(text, pattern, strict=True) if a.isdigit() != b.isdigit() or a.isalpha() != b.isalpha()
    ]
    return bool(odd) and all(own in LOOK_ALIKES and wanted.isalnum() for own, wanted in odd)
