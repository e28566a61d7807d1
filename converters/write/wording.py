"""Names and strings as every format spells them."""

import re

from converters.write import Sheet
from vectorize.model import Colour, Entity

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without the characters that XML forbids and that would end a DXF record."""
    return _UNPRINTABLE.sub(lambda found: " " if found[0].isspace() else "\ufffd", text)


def source_name(sheet: Sheet) -> str:
    """The scan's file name without its folder, which is private and differs from machine to machine."""
    return printable(sheet.source.name) if sheet.source else ""


def kind_of(entity: Entity) -> str:
    return type(entity).__name__.lower()


def hex_colour(colour: Colour | None) -> str:
    return "#{:02x}{:02x}{:02x}".format(*colour or (0, 0, 0))
