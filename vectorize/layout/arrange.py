"""The second layout stage: strings into blocks, regions and reading order."""

from collections.abc import Sequence
from dataclasses import dataclass

from vectorize.layout.survey import Survey
from vectorize.model import Block, Entity, Region, Table, TextLine
from vectorize.options import Options


@dataclass(frozen=True)
class Arrangement:
    blocks: tuple[Block, ...]
    regions: tuple[Region, ...] = ()
    tables: tuple[Table, ...] = ()
    title_block: tuple[tuple[str, str], ...] = ()
    orientation: int = 0


def arrange_page(
    survey: Survey, lines: Sequence[TextLine], entities: Sequence[Entity], ruled: Sequence[Table], options: Options
) -> Arrangement:
    """`ruled` are the grids that the line work forms."""
    return Arrangement(tuple(Block("label", line.polygon, (line,)) for line in lines), tables=tuple(ruled))
