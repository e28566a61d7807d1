"""Compare a finished drawing with an example, and segment and name it if it is alike."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Ints
from vectorize.indexing.fields import Places
from vectorize.indexing.likeness import Features, Match, match
from vectorize.indexing.page_layout import PageLayout
from vectorize.indexing.scale_space import segmented_like
from vectorize.model import Drawing

ALIKE = 0.5  # the likeness from which a page is of the example's kind
DECIMALS = 3


class Example:
    """One or more pages, any of which another may be like."""

    def __init__(self, pages: Sequence[Drawing]) -> None:
        self._pages = [Features(PageLayout.upright(page)) for page in pages]
        self.names = tuple(dict.fromkeys(name for page in self._pages for name, _, _ in _named(page.layout)))

    def index(self, drawing: Drawing) -> Drawing:
        """The drawing with its `likeness` and `fields`, and if it is alike, with the example's blocks and names.

        Args:
            drawing: As the pipeline returns it, after any edits. A name that it has already stays where it is.
        """
        upright = PageLayout.upright(drawing)
        turns = [Features(upright.turned(quarters)) for quarters in range(4)]
        matches = [match(page, turns) for page in self._pages]
        alike = [each for each in matches if round(each.likeness, DECIMALS) >= ALIKE]
        found: dict[str, str] = {}
        if alike:  # a likelier page that names nothing must not cost it its fields
            drawing, found = _filled_in(max(alike, key=lambda m: (any(_named(m.example.layout)), m.likeness)))
        likeness = round(max(each.likeness for each in matches), DECIMALS)
        return replace(drawing, likeness=likeness, fields=tuple((name, found.get(name, "")) for name in self.names))


def _named(layout: PageLayout) -> Iterator[tuple[str, Ints, bool]]:
    """Each name, with the lines that bear it and whether they are a block."""
    blocks, lines = layout.drawing.blocks, layout.strings.lines
    for name in dict.fromkeys(name for b in blocks for name in (b.name, *(line.name for line in b.lines)) if name):
        whole = np.isin(layout.owners, [number for number, block in enumerate(blocks) if block.name == name])
        yield name, np.flatnonzero(whole | [line.name == name for line in lines]), bool(whole.any())


def _filled_in(best: Match) -> tuple[Drawing, dict[str, str]]:
    """The page segmented and named, and the text for each name."""
    page = PageLayout(segmented_like(best.page.space, best.example.space), best.page.layout.frame)
    places, blocks = Places(best.example.layout, page, best.fit), list(page.drawing.blocks)
    found = {name: " ".join(page.strings.lines[i].text for i in own).strip() for name, own, _ in _named(page)}
    for name, named, whole_block in _named(best.example.layout):
        if name in found:
            continue
        own, found[name] = places.read(named, whole_block=whole_block)
        for number in np.unique(page.owners[own]).tolist():
            block, chosen = blocks[number], np.isin(np.flatnonzero(page.owners == number), own)
            if whole_block and chosen.all():
                blocks[number] = replace(block, name=block.name or name)
            else:
                pairs = zip(block.lines, chosen, strict=True)
                lines = (replace(line, name=line.name or name) if is_it else line for line, is_it in pairs)
                blocks[number] = replace(block, lines=tuple(lines))
    return replace(page.drawing, blocks=tuple(blocks)), found
