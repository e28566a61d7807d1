"""SVG at the size of the paper, with one element for each entity and a group for each layer.

User units are the scan's pixels. A true scale or a georeference does not apply: this is a picture of the sheet.
"""

import base64
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import svgwrite

from converters.write import Sheet, WriteOptions
from converters.write.extents import corners_of, extents
from converters.write.layers import Layer, bottom_first, group_layers
from converters.write.lettering import CAP_HEIGHT_EM, FONT_FAMILY, is_fitted
from converters.write.paths import number, path_data
from converters.write.wording import hex_colour, kind_of, printable, source_name
from vectorize.geometry.entities import Box, explode
from vectorize.geometry.placing import MM_PER_INCH
from vectorize.model import (
    Circle,
    Colour,
    Drawing,
    Ellipse,
    Entity,
    Fill,
    Hatch,
    Line,
    Picture,
    Placement,
    Stroke,
    Symbol,
    SymbolDefinition,
    Text,
)

INKSCAPE = "http://www.inkscape.org/namespaces/inkscape"


@dataclass(frozen=True)
class _Pen:
    """What an element inherits."""

    colour: Colour | None
    width: float | None
    pattern: tuple[float, ...]


class _Shape:
    """An element that svgwrite can hold. Its own take several times as long to make and to write."""

    def __init__(self, name: str, **attribs: str) -> None:
        self.elementname, self.attribs = name, attribs

    def get_xml(self) -> Element:
        return Element(self.elementname, self.attribs)


def write_svg(sheets: Sequence[Sheet], path: Path, options: WriteOptions) -> list[str]:
    (sheet,) = sheets
    drawing = sheet.drawing
    turn = 0.0 if drawing.placement.georeferenced else drawing.placement.rotation
    left, top, right, bottom = _page(drawing, turn)
    size = [f"{number(side * MM_PER_INCH / drawing.dpi)}mm" for side in (right - left, bottom - top)]
    document = svgwrite.Drawing(size=size, debug=False)
    document.attribs |= {
        "viewBox": f"0 0 {number(right - left)} {number(bottom - top)}",
        "xmlns:inkscape": INKSCAPE,
    }
    if sheet.source:
        document.set_desc(title=source_name(sheet))
    builder = _Builder(document)
    placed = {"transform": f"translate({number(-left)} {number(-top)}) rotate({-turn:.9g})"} if turn else {}
    # Inkscape switches a layer by its style.
    for entities, state in (drawing.hidden, {"style": "display:none"}), (drawing.entities, {}):
        for layer in group_layers(bottom_first(entities)):
            document.add(builder.layer(layer)).attribs |= placed | state
    with path.open("w", encoding="utf-8") as file:
        file.write('<?xml version="1.0" encoding="utf-8"?>\n')
        file.write(re.sub(r"><(?!/text|/title)", ">\n<", document.tostring()) + "\n")
    return []


def _page(drawing: Drawing, turn: float) -> Box:
    """The sheet at its own size after turning about the origin, enlarged only if it would cut something off."""
    if not turn:
        return 0, 0, drawing.width, drawing.height
    cos, sin = math.cos(math.radians(turn)), math.sin(math.radians(turn))
    y_up = Placement((cos, sin, 0.0, sin, -cos, 0.0))
    x, y = (cos * drawing.width + sin * drawing.height) / 2, (sin * drawing.width - cos * drawing.height) / 2
    width, height = (drawing.width, drawing.height)[:: 1 if abs(cos) > abs(sin) else -1]
    page = corners_of((x - width / 2, y - height / 2, x + width / 2, y + height / 2))
    page_pixels = [(cos * x + sin * y, sin * x - cos * y) for x, y in page]
    left, bottom, right, top = extents(drawing.entities, y_up, page_pixels)
    return left, -top, right, -bottom


class _Builder:
    def __init__(self, document: Any) -> None:
        self._svg = document
        self._ids: set[str] = set()
        self._definitions: dict[SymbolDefinition, str] = {}

    def layer(self, layer: Layer) -> Any:
        group = self._svg.g(id=self._id("layer", layer.name), fill="none", stroke=hex_colour(layer.colour))
        group.attribs |= {
            "inkscape:groupmode": "layer",
            "inkscape:label": printable(layer.name),
            "stroke-width": number(layer.width or 1),
            "stroke-linecap": "round",
            "stroke-linejoin": "round",
            "fill-rule": "evenodd",
            "font-family": FONT_FAMILY,
        }
        if layer.pattern:
            group.attribs["stroke-dasharray"] = _dashes(layer.pattern)
        pen = _Pen(layer.colour, layer.width, layer.pattern)
        group.elements += [self._element(entity, pen) for entity in layer.entities]
        return group

    def _id(self, prefix: str, name: str) -> str:
        unique = f"{prefix}-{re.sub(r'[^A-Za-z0-9_-]', '_', name)}"
        while unique in self._ids:
            unique += "_"
        self._ids.add(unique)
        return unique

    def _element(self, entity: Entity, pen: _Pen) -> Any:
        if isinstance(entity, Picture):
            left, top, right, bottom = entity.box
            address = "data:image/png;base64," + base64.b64encode(entity.png).decode()
            size = number(right - left), number(bottom - top)
            return self._svg.image(address, (number(left), number(top)), size, preserveAspectRatio="none")
        if isinstance(entity, Fill | Text):
            element = self._text(entity) if isinstance(entity, Text) else _Shape("path", d=path_data(entity))
            element.attribs |= {"fill": hex_colour(entity.colour), "stroke": "none"}
            return element
        if not isinstance(entity, Stroke | Hatch | Symbol):
            group = self._svg.g(class_=kind_of(entity))
            group.elements += [self._element(part, pen) for part in explode(entity)]
            return group
        element = self._use(entity) if isinstance(entity, Symbol) else self._outline(entity)
        if entity.colour != pen.colour:
            element.attribs["stroke"] = hex_colour(entity.colour)
        if entity.width != pen.width:
            element.attribs.setdefault("stroke-width", number(entity.width))
        if (pattern := getattr(entity, "pattern", ())) != pen.pattern:
            element.attribs["stroke-dasharray"] = _dashes(pattern)
        return element

    def _outline(self, entity: Stroke | Hatch) -> Any:
        if isinstance(entity, Line):
            x1, y1, x2, y2 = map(number, (*entity.start, *entity.end))
            return _Shape("line", x1=x1, x2=x2, y1=y1, y2=y2)
        if isinstance(entity, Circle):
            return _Shape("circle", cx=number(entity.centre[0]), cy=number(entity.centre[1]), r=number(entity.radius))
        if isinstance(entity, Ellipse) and entity.sweep >= 360:
            centre, radius = tuple(map(number, entity.centre)), math.hypot(*entity.major)
            turn = f"rotate({math.degrees(math.atan2(entity.major[1], entity.major[0])):.9g} {' '.join(centre)})"
            return self._svg.ellipse(centre, (number(radius), number(radius * entity.ratio)), transform=turn)
        return _Shape("path", d=path_data(entity) or "M0 0")

    def _text(self, text: Text) -> Any:
        x, y = map(number, text.origin)
        element = self._svg.text(printable(text.text), (x, y), font_size=number(text.height / CAP_HEIGHT_EM))
        element.attribs["xml:space"] = "preserve"
        if is_fitted(text):
            element.attribs |= {"textLength": number(text.length), "lengthAdjust": "spacingAndGlyphs"}
        if text.angle:
            element.attribs["transform"] = f"rotate({number(-text.angle)} {x} {y})"
        if text.slant:
            shift = number(text.origin[1] * math.tan(math.radians(text.slant)))
            lean = f"translate({shift}) skewX({number(-text.slant)})"
            element.attribs["transform"] = f"{element.attribs.get('transform', '')} {lean}".strip()
        return element

    def _use(self, symbol: Symbol) -> Any:
        definition = symbol.definition
        if definition not in self._definitions:
            group = self._svg.defs.add(self._svg.g(id=self._id("symbol", definition.name)))
            for part in definition.parts:
                element = group.add(self._svg.path(path_data(part)) if isinstance(part, Fill) else self._outline(part))
                if isinstance(part, Fill):
                    element.attribs |= {"fill": "currentColor", "stroke": "none"}
                elif part.pattern:
                    element.attribs["stroke-dasharray"] = _dashes([length / symbol.scale for length in part.pattern])
            self._definitions[definition] = group["id"]
        (x, y), scale = map(number, symbol.origin), symbol.scale
        across = -scale if symbol.mirrored else scale
        element = self._svg.use(f"#{self._definitions[definition]}", color=hex_colour(symbol.colour))
        element.attribs |= {
            "transform": f"translate({x} {y}) rotate({number(-symbol.angle)}) scale({across:.7g} {scale:.7g})",
            "stroke-width": f"{symbol.width / scale:.5g}",
        }
        if symbol.label:
            element.set_desc(title=printable(symbol.label))
        return element


def _dashes(pattern: Sequence[float]) -> str:
    return " ".join(map(number, pattern)) or "none"
