"""What a comparison sees of a page. An example has all of it but the loose rules, since its file holds no strokes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vectorize.core.arrays import Ints, Mask
from vectorize.core.groups import weighted_median
from vectorize.geometry.boxes import Boxes, Frame, around, centres, holds, sizes_of, widths
from vectorize.layout.arrange.drawn_parts import straight_strokes
from vectorize.layout.arrange.line_table import Strings, direction, ring_boxes
from vectorize.layout.arrange.stage import PARALLEL_DEGREES, writing_frame
from vectorize.model import Drawing, Region, Ring

USUAL_HEIGHT_SHARE = 0.01  # of a sheet's shorter side, for one with no text
RULE_SLOPE = 0.05  # a side that leans more is no rule
SHORTEST_RULE_HEIGHTS = 1.5
FRAME_SHARE = 0.5  # of the extent's area lies within a frame
LONG_LINE_HEIGHTS = 12
PROSE_SHARE = 0.1  # of a text page's extent is covered by long lines of paragraphs
LARGEST_FORM_SHARE = 0.4  # of the extent's area
FORM_WINDOW = (0.45, 0.3)  # of the extent's width and height: where an unruled title block is taken to be


@dataclass(frozen=True)
class PageLayout:
    drawing: Drawing
    frame: Frame

    @classmethod
    def upright(cls, drawing: Drawing) -> "PageLayout":
        """With the skew undone, and turned by quarters so that most of the text is level."""
        writing = writing_frame([line for block in drawing.blocks for line in block.lines]).angle
        return cls(drawing, Frame(drawing.skew + 90 * round((writing - drawing.skew) / 90)))

    def turned(self, quarters: int) -> "PageLayout":
        return PageLayout(self.drawing, Frame(self.frame.angle + 90 * quarters)) if quarters else self

    def boxes(self, rings: Sequence[Ring]) -> Boxes:
        return ring_boxes(rings, self.frame)

    @cached_property
    def kinds(self) -> NDArray[np.str_]:
        """Of each line's block."""
        return np.array([block.kind for block in self.drawing.blocks], str)[self.owners]

    @cached_property
    def strings(self) -> Strings:
        """The lines of all blocks, in order."""
        return Strings.of([line for block in self.drawing.blocks for line in block.lines], self.frame)

    @cached_property
    def owners(self) -> Ints:
        """Each line's block."""
        counts = np.array([len(block.lines) for block in self.drawing.blocks], np.int64)
        return np.repeat(np.arange(len(counts)), counts)

    @cached_property
    def level(self) -> Mask:
        """Whether each line runs along the frame, either way."""
        turns = np.array([direction(line) for line in self.strings.lines]) - self.frame.angle
        return np.abs((turns + 90) % 180 - 90) < PARALLEL_DEGREES

    @cached_property
    def height(self) -> float:
        """Of the usual text."""
        if not len(self.strings):
            return USUAL_HEIGHT_SHARE * min(self.drawing.width, self.drawing.height)
        return max(weighted_median(self.strings.heights, sizes_of(self.strings.boxes).max(axis=1)), 1.0)

    @cached_property
    def prose(self) -> Mask:
        """Whether each line is a long one of a paragraph."""
        return (self.kinds == "paragraph") & (widths(self.strings.boxes) > LONG_LINE_HEIGHTS * self.strings.heights)

    @cached_property
    def is_text_page(self) -> bool:
        return bool(areas(self.strings.boxes[self.prose]).sum() > PROSE_SHARE * areas(self.extent))

    @cached_property
    def paper(self) -> Boxes:
        width, height = self.drawing.width, self.drawing.height
        return self.frame.box(((0, 0), (width, 0), (width, height), (0, height)))

    @cached_property
    def tables(self) -> Boxes:
        return self.boxes([table.polygon for table in self.drawing.tables])

    @cached_property
    def cells(self) -> Boxes:
        return self.boxes([cell.polygon for table in self.drawing.tables for cell in table.cells])

    @cached_property
    def rectangles(self) -> Boxes:
        return self.boxes([shape.polygon for shape in self.drawing.shapes if shape.kind == "rectangle"])

    @cached_property
    def pictures(self) -> Boxes:
        return self.boxes([leaf.polygon for leaf in leaves(self.drawing.regions) if leaf.kind == "picture"])

    @cached_property
    def sides(self) -> Boxes:
        """Those of its cells and shapes that run along the frame."""
        rings = [cell.polygon for table in self.drawing.tables for cell in table.cells]
        rings += [shape.polygon for shape in self.drawing.shapes]
        ends = [(ring[index - 1], point) for ring in rings for index, point in enumerate(ring)]
        boxes = self.frame.boxes(np.array(ends).reshape(-1, 2, 2))
        lean, length = np.sort(sizes_of(boxes), axis=1).T
        return boxes[(lean < RULE_SLOPE * length) & (length > SHORTEST_RULE_HEIGHTS * self.height)]

    @cached_property
    def rules(self) -> Boxes:
        """The sides, and the long strokes too: a gap in one corner must not cost a worn page its title block."""
        return np.vstack([self.sides, straight_strokes(self.drawing.entities, self.frame, self.height / 2)])

    @cached_property
    def extent(self) -> Boxes:
        boxes = np.vstack([self.strings.boxes, self.sides, self.pictures])
        return around(boxes) if len(boxes) and sizes_of(around(boxes)).min() > 1 else self.paper

    @cached_property
    def borders(self) -> Boxes:
        """The rectangles drawn round the sheet."""
        return self.rectangles[areas(self.rectangles) > FRAME_SHARE * areas(self.extent)]

    @cached_property
    def form(self) -> Boxes | None:
        """The title block: the table with the most names or captions, or else what is near the names or the corner."""
        if self.is_text_page:
            return None
        blocks, strings, corner = self.drawing.blocks, self.strings, self.extent[2:]
        known = {text for pair in self.drawing.title_block for text in (*pair, " ".join(pair))} - {""}
        named = np.array([bool(line.name or block.name) for block in blocks for line in block.lines], np.bool_)
        captions = np.array([line.text in known for line in strings.lines], np.bool_)
        window = np.concatenate([corner - FORM_WINDOW * sizes_of(self.extent), corner])
        tables = self.tables[areas(self.tables) < LARGEST_FORM_SHARE * areas(self.extent)]
        inside = holds(tables[:, None], centres(strings.boxes))
        merits = np.array([inside @ (1 * named), inside @ (1 * captions), 1 * holds(window, tables[:, 2:])])
        there = holds(window, centres(strings.boxes))
        if merits[0].any() or (merits.any() and not named.any()):
            return tables[np.lexsort((-np.hypot(*(tables[:, 2:] - corner).T), *merits[::-1]))[-1]]
        if named.any() and not there[named].any():
            shift = centres(strings.boxes[named][0]) - centres(window)
            there = holds(window, centres(strings.boxes) - shift)
        if there.any() and (len(self.borders) or captions.any() or named.any()):
            return around(strings.boxes[there])
        return None


def areas(boxes: Boxes) -> Boxes:
    return sizes_of(boxes).prod(axis=-1)


def leaves(regions: Sequence[Region]) -> Iterator[Region]:
    for region in regions:
        yield from leaves(region.children) if region.kind == "group" else (region,)
