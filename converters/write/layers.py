"""Entities by layer, and the look that most of a layer's entities share."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from vectorize.model import Colour, Dimension, Entity, Fill, Picture, Stroke

DOUBT_COLOUR = (255, 0, 255)


@dataclass(frozen=True)
class Layer:
    name: str
    entities: list[Entity]
    colour: Colour | None
    width: float | None
    """None if nothing on it is drawn with a pen."""
    pattern: tuple[float, ...]


def lies_under(entity: Entity) -> bool:
    return isinstance(entity, Picture) or (isinstance(entity, Fill) and entity.kind == "tint")


def bottom_first(entities: Iterable[Entity]) -> list[Entity]:
    """The same order, except that tints and pictures come before the ink that is printed over them."""
    under: list[Entity] = []
    over: list[Entity] = []
    for entity in entities:
        (under if lies_under(entity) else over).append(entity)
    return under + over


def group_layers(entities: Iterable[Entity]) -> list[Layer]:
    """The layers in the order in which they first appear."""
    members = defaultdict(list)
    for entity in entities:
        members[entity.layer].append(entity)
    return [_layer(name, group) for name, group in members.items()]


def _layer(name: str, entities: list[Entity]) -> Layer:
    drawn = [part for each in entities for part in (each.parts if isinstance(each, Dimension) else (each,))]
    return Layer(
        name,
        entities,
        colour=_commonest([each.colour for each in entities], None),
        width=_commonest([each.width for each in drawn if hasattr(each, "width")], None),
        pattern=_commonest([each.pattern for each in drawn if isinstance(each, Stroke)], ()),
    )


def _commonest(values: list[Any], default: Any) -> Any:
    return Counter(values).most_common(1)[0][0] if values else default
