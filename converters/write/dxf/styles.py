"""The DXF tables: layers, linetypes and the text style, and the attributes that give an entity its look."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from statistics import median
from typing import Any

import numpy as np
from ezdxf import colors
from ezdxf.document import Drawing as Document
from ezdxf.lldxf.const import BYBLOCK, DXF12, DXF2004, LINEWEIGHT_BYBLOCK, VALID_DXF_LINEWEIGHTS

from converters.write.layers import Layer, group_layers, layers_on_pale_tints
from converters.write.wording import printable
from vectorize.geometry.entities import length
from vectorize.geometry.placing import MM_PER_INCH
from vectorize.model import Colour, Drawing, Entity, Stroke, Text

TEXT_STYLE = "UNICODE"  # LibreCAD takes the font from the style's name, and its font of this name has every script
SAME_PATTERN_SHARE = 0.1  # dashes and gaps that differ by less than this share, or this length, use one linetype
SAME_PATTERN_PX = 1.0
LETTERING_PEN_SHARE = 0.1  # of the height, for programs that plot text with a pen
LONGEST_NAME, LONGEST_R12_NAME = 200, 26  # characters, which leaves room for a number
LONGEST_DESCRIPTION = 47  # characters, of a linetype
BLACK_OR_WHITE = 7
DARK_GREY = 251  # shows both on a dark background and on a pale tint, where colour 7 would be white
# LibreCAD draws a linetype by its name, with a period of its own (here in mm), and any other name as solid.
KNOWN_LINETYPES = {
    "DASHED": {"DASHEDTINY": 3, "DASHED2": 9, "HIDDEN2": 9, "DASHED": 18, "HIDDEN": 18, "DASHEDX2": 36, "HIDDENX2": 36},
    "DASHDOT": {
        "DASHDOTTINY": 5, "CENTERTINY": 8, "DASHDOT2": 10, "DASHDOT": 23, "CENTER2": 25, "DASHDOTX2": 40, "CENTER": 50,
        "CENTERX2": 100,
    },
    "DIVIDE": {"DIVIDETINY": 4, "DIVIDE2": 12, "DIVIDE": 27, "DIVIDEX2": 48},
    "DOT": {"DOTTINY": 1, "DOT2": 3, "DOT": 6, "DOTX2": 13},
}  # fmt: skip
TOO_LONG_COST = 4  # times that of a period that is too short: a line that ends within its first dash looks solid
_INDEXED = [index for index in range(1, 255) if index != BLACK_OR_WHITE]
_INDEXED_RGB = np.array([colors.aci2rgb(index) for index in _INDEXED])
Pattern = tuple[float, ...]
Attributes = dict[str, Any]


class Names:
    """Valid names for one DXF table, which stay different whatever their case."""

    def __init__(self, document: Document) -> None:
        self._old = document.dxfversion == DXF12
        self._taken: set[str] = set()

    def claim(self, wanted: str) -> str:
        if self._old:
            stem = re.sub(r"[^A-Z0-9_-]", "_", wanted.upper())[:LONGEST_R12_NAME]
        else:
            stem = re.sub(r'[<>/\\":;?*|=`,^]', "_", printable(wanted)).strip()[:LONGEST_NAME]
        name, number = stem or "_", 1
        while name.lower() in self._taken:
            number += 1
            name = f"{stem}_{number}"
        self._taken.add(name.lower())
        return name


class Styles:
    """Fills the tables for `entities`, and for `hidden`, whose layers are off and not plotted."""

    def __init__(
        self, document: Document, drawing: Drawing, entities: Sequence[Entity], hidden: Sequence[Entity]
    ) -> None:
        self._document, self._dpi, self._size = document, drawing.dpi, drawing.placement.pixel_size
        self._layer_names = Names(document)
        self._layers: dict[str, tuple[str, Colour | None, int | None, str]] = {}
        self._linetypes: dict[Pattern, str] = {(): "Continuous"}
        self._defined: list[Pattern] = []
        self._family_sizes: Counter[str] = Counter()
        self._looks: dict[tuple[Any, ...], Attributes] = {}
        document.styles.add(TEXT_STYLE, font="arial.ttf")
        broken = [each for each in entities if isinstance(each, Stroke) and each.pattern]
        self._shortest = {each.pattern: length(each) for each in sorted(broken, key=length, reverse=True)}
        for pattern, _ in Counter(each.pattern for each in broken).most_common():
            self._linetype(pattern)
        layers = group_layers(entities)
        on_tints = layers_on_pale_tints(layers)
        for layer in layers:
            added = self._add_layer_of(layer)
            if layer.name in on_tints:
                added.color = DARK_GREY
        for layer in group_layers(hidden):
            added = self._add_layer_of(layer)
            added.off()
            added.dxf.plot = 0

    def _add_layer_of(self, layer: Layer) -> Any:
        heights = [each.height for each in layer.entities if isinstance(each, Text)]
        width = layer.width or (LETTERING_PEN_SHARE * median(heights) if heights else None)
        return self.add_layer(layer.name, layer.colour, width, layer.pattern)

    def add_layer(self, key: str, colour: Colour | None, width: float | None = None, pattern: Pattern = ()) -> Any:
        name, weight, linetype = self._layer_names.claim(key), self.lineweight(width), self._linetype(pattern)
        self._layers[key] = name, colour, weight, linetype
        layers = self._document.layers
        layer = layers.get(name) if name in layers else layers.add(name)
        layer.update_dxf_attribs({"linetype": linetype, **self._colour(colour)})
        if weight is not None:
            layer.dxf.lineweight = weight
        return layer

    def lineweight(self, width: float | None) -> int | None:
        """The nearest of DXF's widths on paper, in hundredths of a millimetre."""
        if width is None:
            return None
        return min(VALID_DXF_LINEWEIGHTS[1:], key=lambda weight: abs(weight - 100 * width * MM_PER_INCH / self._dpi))

    def attributes(self, entity: Entity, layer_key: str | None = None) -> Attributes:
        """The layer, and whatever differs from it. Entities that look alike share the result, so do not change it."""
        key = entity.layer if layer_key is None else layer_key
        look = key, entity.colour, getattr(entity, "width", None), getattr(entity, "pattern", ())
        if look not in self._looks:
            self._looks[look] = self._differences(entity, key)
        return self._looks[look]

    def _differences(self, entity: Entity, key: str) -> Attributes:
        if key not in self._layers:
            self.add_layer(key, entity.colour)
        name, colour, layer_weight, layer_linetype = self._layers[key]
        attributes: Attributes = {"layer": name}
        if (linetype := self._linetype(getattr(entity, "pattern", ()))) != layer_linetype:
            attributes["linetype"] = linetype
        if entity.colour != colour:
            attributes |= self._colour(entity.colour)
        weight = self.lineweight(getattr(entity, "width", None))
        if weight not in (None, layer_weight) and self._document.dxfversion > DXF12:
            attributes["lineweight"] = weight
        return attributes

    def inherited_attributes(self, entity: Entity) -> Attributes:
        """For a block's part, which keeps its pen and takes its layer and colour from each INSERT."""
        attributes = {"layer": "0", "linetype": self._linetype(getattr(entity, "pattern", ())), "color": BYBLOCK}
        if self._document.dxfversion > DXF12:
            attributes["lineweight"] = self.lineweight(getattr(entity, "width", None)) or LINEWEIGHT_BYBLOCK
        return attributes

    def _colour(self, colour: Colour | None) -> dict[str, int]:
        if colour is None:
            return {"color": BLACK_OR_WHITE}
        red, green, blue = map(int, colour)
        nearest = {"color": _INDEXED[((_INDEXED_RGB - (red, green, blue)) ** 2).sum(axis=1).argmin()]}
        if self._document.dxfversion < DXF2004:
            return nearest
        return nearest | {"true_color": colors.rgb2int((red, green, blue))}

    def _linetype(self, pattern: Pattern) -> str:
        if pattern not in self._linetypes:
            alike = next((other for other in self._defined if _are_alike(pattern, other)), None)
            self._linetypes[pattern] = self._define(pattern) if alike is None else self._linetypes[alike]
        return self._linetypes[pattern]

    def _define(self, pattern: Pattern) -> str:
        family = _family_of(pattern)
        self._family_sizes[family] += 1
        period_mm = min(sum(pattern), self._shortest.get(pattern, math.inf)) * MM_PER_INCH / self._dpi
        costs = {
            name: abs(math.log(period / max(period_mm, 1))) * (TOO_LONG_COST if period > period_mm else 1)
            for name, period in KNOWN_LINETYPES[family].items()
            if name not in self._document.linetypes
        }
        name = min(costs, key=costs.__getitem__, default=f"{family}_{self._family_sizes[family]}")
        lengths = [float(part * self._size * (-1 if i % 2 else 1)) for i, part in enumerate(pattern)]
        description = "Measured " + ", ".join(f"{abs(part):.3g}" for part in lengths)
        self._document.linetypes.add(
            name, [sum(map(abs, lengths)), *lengths], description=description[:LONGEST_DESCRIPTION]
        )
        self._defined.append(pattern)
        return name


def _family_of(pattern: Pattern) -> str:
    if not any(pattern[::2]):
        return "DOT"
    return {1: "DASHED", 2: "DASHDOT"}.get(len(pattern) // 2, "DIVIDE")


def _are_alike(pattern: Pattern, other: Pattern) -> bool:
    return len(pattern) == len(other) and all(
        abs(a - b) <= max(SAME_PATTERN_PX, SAME_PATTERN_SHARE * b) for a, b in zip(pattern, other, strict=True)
    )
