"""Strokes, areas and text as ezdxf's entities."""

import cmath
import math
from collections.abc import Callable, Iterable
from itertools import groupby
from typing import Any

from ezdxf.entities.dxfgfx import DXFGraphic
from ezdxf.lldxf import const

from converters.write.dxf.bulk import BulkWriter
from converters.write.dxf.escaping import as_paragraph, as_text
from converters.write.dxf.patterns import ANGLE_DECIMALS, pattern_attributes
from converters.write.dxf.styles import TEXT_STYLE, Attributes
from converters.write.lettering import Paragraph, is_fitted, stretch
from vectorize.model import Ellipse, Entity, Fill, Hatch, Placement, Point, Polyline, Text

MTEXT_PITCH_HEIGHTS = 5 / 3  # from one baseline to the next, at a spacing factor of 1
MTEXT_ROOM = 1.5  # times a paragraph's width, so that no line wraps in a wider font
LEAST_AXIS_RATIO = 1e-6  # of an ellipse
# Rounding must not part the end of an arc from the line that it meets, in any unit.
LEAST_DECIMALS = 9  # of the drawing's unit
PIXEL_DECIMALS = 7


class EntityWriter:
    """Adds entities to one layout or block.

    `placement` keeps shapes. `look` gives an entity's layer, colour and pen as DXF attributes.
    """

    def __init__(self, layout: Any, placement: Placement, look: Callable[[Entity], Attributes]) -> None:
        self._layout, self._look = layout, look
        self._matrix = tuple(map(float, placement.matrix))
        self._size, self._turn = placement.pixel_size, placement.rotation
        self._metric = bool(layout.doc.header["$MEASUREMENT"])
        self._decimals = max(LEAST_DECIMALS, PIXEL_DECIMALS - math.floor(math.log10(self._size)))
        self._bulk = BulkWriter(layout, placement, look, self._decimals)
        self._adders: dict[type, Callable[[Any, Attributes], Any]] = {
            Ellipse: self._ellipse,
            Fill: self._area,
            Hatch: self._hatch,
            Text: self._text,
        }

    def add(self, entity: Entity) -> DXFGraphic:
        """A text, an area or an ellipse, as an entity that others can refer to."""
        return self._adders[type(entity)](entity, self._look(entity))

    def extend(self, entities: Iterable[Entity]) -> None:
        for in_bulk, run in groupby(entities, lambda entity: type(entity) in self._bulk.types):
            if in_bulk:
                self._bulk.extend(run)
            else:
                for entity in run:
                    self.add(entity)

    def add_paragraph(self, paragraph: Paragraph) -> Any:
        first = paragraph.first
        attributes = self._look(first) | {
            "insert": self.place(paragraph.corner),
            "attachment_point": const.MTEXT_TOP_LEFT,
            "char_height": self._scaled(first.height),
            "width": self._scaled(MTEXT_ROOM * paragraph.width),
            "rotation": self.turned(first.angle),
            "line_spacing_style": const.MTEXT_EXACT,
            "line_spacing_factor": paragraph.pitch / (MTEXT_PITCH_HEIGHTS * first.height),
            "style": TEXT_STYLE,
        }
        return self._layout.add_mtext(as_paragraph(paragraph.rows, paragraph.stretch, first.slant), attributes)

    def place(self, point: Point) -> Point:
        a, b, c, d, e, f = self._matrix
        x, y = float(point[0]), float(point[1])
        return round(a * x + b * y + c, self._decimals), round(d * x + e * y + f, self._decimals)

    def turned(self, angle: float) -> float:
        """From 0 to 360. An angle that deskewing cancels is 0, and not a hair under 360."""
        return round(angle + self._turn, ANGLE_DECIMALS) % 360

    def _scaled(self, length: float) -> float:
        return round(float(length) * self._size, self._decimals)

    def _ellipse(self, ellipse: Ellipse, look: Attributes) -> Any:
        a, b, _, d, e, _ = self._matrix
        (x, y), ratio, start = ellipse.major, ellipse.ratio, ellipse.start_angle
        if ratio > 1:
            x, y, ratio, start = y * ratio, -x * ratio, 1 / ratio, start - 90
        # The ends are not rounded: a reader may take a hair more than a whole turn for a hair.
        ends = (0.0, 360.0) if ellipse.sweep >= 360 else (start % 360, (start + ellipse.sweep) % 360)
        centre, major = self.place(ellipse.centre), (a * x + b * y, d * x + e * y)
        return self._layout.add_ellipse(centre, major, max(ratio, LEAST_AXIS_RATIO), *map(math.radians, ends), look)

    def _vertices(self, polyline: Polyline) -> list[tuple[float, float, float]]:
        """x, y and bulge."""
        pairs = zip(polyline.points, (*polyline.bulges, 0.0), strict=False)
        return [(*self.place(point), bulge) for point, bulge in pairs]

    def _area(self, area: Fill | Hatch, look: Attributes) -> Any:
        """A solid HATCH. `add_hatch` would give it a colour of its own."""
        solid = {"pattern_name": "SOLID", "solid_fill": 1, "hatch_style": const.HATCH_STYLE_NESTED}
        written = self._layout.new_entity("HATCH", look | solid)
        for number, ring in enumerate(area.rings):
            flags = const.BOUNDARY_PATH_DEFAULT if number else const.BOUNDARY_PATH_EXTERNAL
            written.paths.add_polyline_path(self._vertices(ring), flags=flags)
        return written

    def _hatch(self, hatch: Hatch, look: Attributes) -> Any:
        written = self._area(hatch, look)
        if not hatch.families:
            return written
        written.update_dxf_attribs(pattern_attributes(hatch.families, self._turn, self._size, metric=self._metric))
        lines: list[tuple[float, Point, Point, list[float]]] = []
        for family in hatch.families:
            angle = self.turned(family.angle) % (360 if family.dashes else 180)
            offset = complex(-family.shift, family.spacing) * cmath.rect(self._size, math.radians(angle))
            dashes = [self._scaled(-each if k % 2 else each) for k, each in enumerate(family.dashes)]
            lines.append((angle, self.place(family.through), (offset.real, offset.imag), dashes))
        written.set_pattern_definition(lines)
        return written

    def _text(self, text: Text, look: Attributes) -> Any:
        (x, y), angle = self.place(text.origin), self.turned(text.angle)
        attributes = look | {
            "text": as_text(text.text),
            "insert": (x, y),
            "height": self._scaled(text.height),
            "rotation": angle,
            "width": stretch(text),
            "oblique": text.slant,
            "style": TEXT_STYLE,
        }
        if is_fitted(text):
            length, turn = text.length * self._size, math.radians(angle)
            attributes |= {
                "halign": const.FIT,
                "align_point": (x + length * math.cos(turn), y + length * math.sin(turn)),
            }
        return self._layout.new_entity("TEXT", attributes)
