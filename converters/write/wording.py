"""Names and strings as every format spells them."""

import math
import re

from converters.write import Sheet
from vectorize.model import Colour, Dimension, Entity, Text

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the characters that XML forbids and that would end a DXF record."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def source_name(sheet: Sheet) -> str:
    """The scan's file name without its folder, which is private and differs from machine to machine."""
    return printable(sheet.source.name) if sheet.source else ""


def kind_of(entity: Entity) -> str:
    return type(entity).__name__.lower()


def other_texts(dimension: Dimension) -> list[str]:
    """Its tolerances and second limits, the uppermost first."""
    sin, cos = (function(math.radians(dimension.text.angle)) for function in (math.sin, math.cos))
    texts = [part for part in dimension.parts if isinstance(part, Text)]
    return [text.text for text in sorted(texts, key=lambda text: text.origin[0] * sin + text.origin[1] * cos)]


def hex_colour(colour: Colour | None) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour or (0, 0, 0))
