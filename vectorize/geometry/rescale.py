"""Any part of the model in pixels of another size."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cache
from typing import Any, TypeVar

from vectorize.model import Dimension, ScaleReport, Stroke, SymbolDefinition

Item = TypeVar("Item")
LENGTHS = {
    "arrow_length", "baseline", "box", "centre", "controls", "dashes", "end", "height", "length", "major", "measured",
    "origin", "parameters", "paths", "pattern", "play", "points", "polygon", "radius", "rings", "scale", "shift",
    "spacing", "start", "through", "width",
}  # fmt: skip
"""The fields that hold pixels. A symbol's scale is one, since its definition stays as it is."""
UNITLESS_PARAMETERS = ("angle", "slant", "sides")


def rescaled(item: Item, factor: float) -> Item:
    """A model object, or a tuple or list of them, with every position and length multiplied by `factor`."""
    return item if factor == 1 else _rescaled(item, factor, in_pixels=False)


def _rescaled(value: Any, factor: float, *, in_pixels: bool) -> Any:
    if isinstance(value, tuple | list):
        if in_pixels and _is_points(value):
            return type(value)([(x * factor, y * factor) for x, y in value])
        return type(value)([_rescaled(part, factor, in_pixels=in_pixels) for part in value])
    if isinstance(value, float | int):
        return value * factor if in_pixels else value
    if isinstance(value, ScaleReport):
        return replace(value, units_per_pixel=value.units_per_pixel and value.units_per_pixel / factor)
    if not is_dataclass(value) or isinstance(value, SymbolDefinition | type):
        if not isinstance(value, Mapping):
            return value
        return {
            name: _rescaled(part, factor, in_pixels=not name.endswith(UNITLESS_PARAMETERS))
            for name, part in value.items()
        }
    names = _changing_fields(type(value))
    changes = {name: _rescaled(getattr(value, name), factor, in_pixels=name in LENGTHS) for name in names}
    if isinstance(value, Dimension) and value.kind == "angular":
        del changes["measured"]
    return replace(value, **changes)


def _is_points(values: Sequence[Any]) -> bool:
    return bool(values) and type(values[0]) is tuple and len(values[0]) == 2 and isinstance(values[0][0], float)


@cache
def _changing_fields(kind: Any) -> list[str]:
    """Strokes, which are the bulk of a drawing, hold no other model objects."""
    return [field.name for field in fields(kind) if field.name in LENGTHS or not issubclass(kind, Stroke)]
