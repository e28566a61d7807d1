"""One traced sheet."""

from dataclasses import dataclass, field
from typing import Literal

from vectorize.model.entities import Entity
from vectorize.model.meaning import Area, Connection, Edge, Shape, Table
from vectorize.model.page import Block, Region
from vectorize.model.placement import Placement


class SizeWarning(str):
    """A warning about the output's size, which no longer holds once the scale is known."""


@dataclass(frozen=True, slots=True)
class Doubt:
    """A place that a person should look at. `box` is left, top, right, bottom."""

    kind: Literal["lost_ink", "no_ink", "unread_text", "dimension"]
    box: tuple[float, float, float, float]
    message: str


@dataclass(frozen=True, slots=True)
class ScaleReport:
    """What the dimensions say of the drawing's scale."""

    units_per_pixel: float | None
    """None if too few of them agree."""
    agreeing: int
    disagreeing: tuple[int, ...]
    """Indices into the drawing's entities."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Drawing:
    width: int
    height: int
    dpi: float
    placement: Placement
    profile: str = "drawing"
    skew: float = 0.0
    """Degrees by which the sheet's content is turned counter-clockwise, whether or not `placement` undoes it."""
    orientation: int = 0
    """0, 90, 180 or 270: quarter turns of a text page, counter-clockwise, on top of `skew`."""
    entities: tuple[Entity, ...] = field(default=(), repr=False)
    hidden: tuple[Entity, ...] = field(default=(), repr=False)
    """What is kept on layers that are off, such as the ruling of the paper. No layer is in both."""
    blocks: tuple[Block, ...] = field(default=(), repr=False)
    """In reading order."""
    regions: tuple[Region, ...] = field(default=(), repr=False)
    tables: tuple[Table, ...] = field(default=(), repr=False)
    title_block: tuple[tuple[str, str], ...] = ()
    """Caption and value pairs."""
    shapes: tuple[Shape, ...] = field(default=(), repr=False)
    connections: tuple[Connection, ...] = field(default=(), repr=False)
    areas: tuple[Area, ...] = field(default=(), repr=False)
    edges: tuple[Edge, ...] = field(default=(), repr=False)
    """The strokes cut at their junctions. Found only for GIS output, which writes these in their place."""
    scale: ScaleReport | None = None
    explained: float = 1.0
    """The share of the scan's lines that the entities keep, in any form."""
    understood: float = 1.0
    """The share that they keep as strokes, solids and text, and not only as blots, outlines or pictures."""
    doubts: tuple[Doubt, ...] = field(default=(), repr=False)
    """The worst first."""
    warnings: tuple[str, ...] = ()
    likeness: float | None = None
    """From 0 to 1, how like the example its layout is. None if no example was given."""
    fields: tuple[tuple[str, str], ...] = ()
    """Each of the example's names with this page's text, which is empty unless it is beyond doubt."""

    def _repr_png_(self) -> bytes:
        from vectorize.raster.render import preview_png

        return preview_png(self)
