"""The text of a page, as a reader sees it."""

from dataclasses import dataclass
from typing import Literal

from vectorize.model.entities import Point, Ring


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    polygon: Ring
    confidence: float


@dataclass(frozen=True, slots=True)
class TextLine:
    """One string. Its `text` is empty if it was not read."""

    text: str
    polygon: Ring
    """Top left, top right, bottom right and bottom left, as the string is read."""
    angle: float
    confidence: float
    baseline: tuple[Point, Point]
    height: float
    """Of a capital letter."""
    words: tuple[Word, ...] = ()
    vertical: bool = False
    """Upright characters in a column, read from the top."""
    guess: str = ""
    """The likeliest reading of a string that was not read. It is often wrong."""
    name: str = ""
    """What it is to an index, such as 'number'."""


@dataclass(frozen=True, slots=True)
class Block:
    kind: Literal["title", "heading", "paragraph", "caption", "header", "footer", "label", "table"]
    polygon: Ring
    lines: tuple[TextLine, ...]
    name: str = ""
    """What its text as a whole is to an index."""


@dataclass(frozen=True, slots=True)
class Region:
    """A node of the page's tree. A group only holds other regions."""

    kind: Literal["group", "text", "picture", "table", "rule"]
    polygon: Ring
    children: tuple["Region", ...] = ()
    blocks: tuple[int, ...] = ()
    """Indices into the drawing's blocks."""
    vertical: bool = False
