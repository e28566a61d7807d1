"""What can be corrected. All places are in the scan's pixels."""

from dataclasses import dataclass

from vectorize.model import Point

Edges = tuple[float, float, float, float]
"""Left, top, right and bottom."""


@dataclass(frozen=True)
class Pick:
    """The one entity that passes through `at` and about fills `box`."""

    at: Point
    box: Edges
    hidden: bool = False
    """Whether it is on a layer that is off."""


@dataclass(frozen=True, kw_only=True)
class Selection:
    """What lies wholly in `box`, or else what is picked."""

    box: Edges | None = None
    picks: tuple[Pick, ...] = ()


@dataclass(frozen=True, kw_only=True)
class SetText(Selection):
    """A selection is lettering that was taken for line work, and which the text replaces."""

    at: Point
    text: str
    angle: float | None = None
    """The string is turned by quarters, to read most nearly in this direction."""


@dataclass(frozen=True, kw_only=True)
class Delete(Selection):
    pass


@dataclass(frozen=True, kw_only=True)
class SetLayer(Selection):
    layer: str


@dataclass(frozen=True, kw_only=True)
class Join(Selection):
    through: tuple[Point, ...]
    """The ends of a line, or an arc's start, a point on it, and its end."""
    closed: bool = False
    """Whether the arc goes on to make a circle."""


@dataclass(frozen=True, kw_only=True)
class MoveEnd(Selection):
    end: Point
    to: Point


@dataclass(frozen=True, kw_only=True)
class DrawLine:
    through: tuple[Point, ...]
    layer: str = "LINES"


@dataclass(frozen=True, kw_only=True)
class SetScale:
    through: tuple[Point, ...]
    length: float
    units: str = ""
    """Of the length. By default, the output's."""


@dataclass(frozen=True, kw_only=True)
class Tick:
    box: Edges


@dataclass(frozen=True, kw_only=True)
class SetName:
    """Of the string at a point, or of its block. An empty name takes it away."""

    at: Point
    name: str
    block: bool = False


Edit = SetText | SetName | Delete | SetLayer | Join | MoveEnd | DrawLine | SetScale | Tick


class Unmatched(Exception):
    """An edit that does not suit the drawing. The message says why."""
