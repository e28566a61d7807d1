"""Plain strokes and solid areas as ready-made tags, which costs a fraction of an ezdxf entity for each.

ezdxf still gives out the handles, checks and writes each look, and places the tags in its layout or block.
"""

import io
from collections.abc import Callable, Iterable
from typing import Any

from ezdxf.entities.dxfgfx import DXFGraphic
from ezdxf.lldxf import const
from ezdxf.lldxf.tagwriter import AbstractTagWriter, TagWriter

from converters.write.dxf.styles import Attributes
from vectorize.model import Arc, Circle, Contour, Entity, Fill, Line, Placement, Point, Polyline, Spline

_FLAT = " 30\n0.0\n"
_SOLID_HATCH = " 10\n0.0\n 20\n0.0\n 30\n0.0\n210\n0.0\n220\n0.0\n230\n1.0\n  2\nSOLID\n 70\n1\n 71\n0\n"


class _Tags(DXFGraphic):
    """Stands in a layout for a run of entities."""

    text = ""

    def export_dxf(self, tagwriter: AbstractTagWriter) -> None:
        tagwriter.write_str(self.text)


class BulkWriter:
    """Adds entities of the `types` to one layout or block. Lengths are written with so many `decimals`."""

    def __init__(self, layout: Any, placement: Placement, look: Callable[[Entity], Attributes], decimals: int) -> None:
        self._layout, self._look, self._handle = layout, look, layout.doc.entitydb.next_handle
        self._matrix = tuple(map(float, placement.matrix))
        self._size, self._turn = placement.pixel_size, placement.rotation
        self._length = f"%.{decimals}f\n"
        self._xy = f" 10\n{self._length} 20\n{self._length}"
        self._old = old = layout.doc.dxfversion == const.DXF12
        self._owner = "" if old else f"330\n{layout.block_record_handle}\n"
        self._looks: dict[tuple[Any, ...], str] = {}
        polyline = self._old_polyline if old else self._polyline
        self.types: dict[type, Callable[[Any, str], str]] = {
            Line: self._line,
            Circle: self._circle,
            Arc: self._arc,
            Spline: self._spline,
            Polyline: polyline,
            Contour: polyline,
            Fill: self._triangle if old else self._area,
        }

    def extend(self, entities: Iterable[Entity]) -> None:
        run = _Tags.new(doc=self._layout.doc)
        self._layout.add_entity(run)
        run.text = "".join([self.types[type(entity)](entity, self._look_of(entity)) for entity in entities])

    def _look_of(self, entity: Entity) -> str:
        attributes = self._look(entity)
        key = tuple(attributes.items())
        if key not in self._looks:
            with io.StringIO() as stream:
                DXFGraphic.new(dxfattribs=attributes).export_entity(TagWriter(stream, self._layout.doc.dxfversion))
                self._looks[key] = stream.getvalue()
        return self._looks[key]

    def _start(self, name: str, look: str, subclass: str = "") -> str:
        marker = "" if self._old else f"100\n{subclass}\n"
        return f"  0\n{name}\n  5\n{self._handle()}\n{self._owner}{look}{marker}"

    def _placed(self, points: Iterable[Point]) -> list[Point]:
        a, b, c, d, e, f = self._matrix
        return [(a * x + b * y + c, d * x + e * y + f) for x, y in points]

    def _points(self, points: Iterable[Point]) -> str:
        """With the group codes 10, 11 and so on."""
        form = f" 1%d\n{self._length} 2%d\n{self._length} 3%d\n0.0\n"
        return "".join([form % (i, x, i, y, i) for i, (x, y) in enumerate(self._placed(points))])

    def _vertices(self, polyline: Polyline, *, every_bulge: bool = False) -> list[str]:
        xy, pairs = self._xy, zip(self._placed(polyline.points), (*polyline.bulges, 0.0), strict=False)
        return [f"{xy % point} 42\n{bulge}\n" if bulge or every_bulge else xy % point for point, bulge in pairs]

    def _line(self, line: Line, look: str) -> str:
        return self._start("LINE", look, "AcDbLine") + self._points((line.start, line.end))

    def _circle(self, circle: Circle | Arc, look: str, name: str = "CIRCLE") -> str:
        radius = self._length % (circle.radius * self._size)
        return f"{self._start(name, look, 'AcDbCircle')}{self._points([circle.centre])} 40\n{radius}"

    def _arc(self, arc: Arc, look: str) -> str:
        if arc.sweep >= 360:
            return self._circle(arc, look)
        start, marker = arc.start_angle + self._turn, "" if self._old else "100\nAcDbArc\n"
        return f"{self._circle(arc, look, 'ARC')}{marker} 50\n{start % 360}\n 51\n{(start + arc.sweep) % 360}\n"

    def _spline(self, spline: Spline, look: str) -> str:
        counts = f" 70\n{const.PLANAR_SPLINE}\n 71\n3\n 72\n{len(spline.knots)}\n 73\n{len(spline.controls)}\n 74\n0\n"
        knots = [f" 40\n{knot}\n" for knot in spline.knots]
        controls = [self._xy % point + _FLAT for point in self._placed(spline.controls)]
        return "".join([self._start("SPLINE", look, "AcDbSpline"), counts, *knots, *controls])

    def _polyline(self, polyline: Polyline, look: str) -> str:
        if not polyline.points:
            return ""
        head = (
            f"{self._start('LWPOLYLINE', look, 'AcDbPolyline')} 90\n{len(polyline.points)}\n 70\n{_flags(polyline)}\n"
        )
        height = f" 38\n{polyline.elevation}\n" if isinstance(polyline, Contour) else ""
        return "".join([head, height, *self._vertices(polyline)])

    def _old_polyline(self, polyline: Polyline, look: str) -> str:
        height = polyline.elevation if isinstance(polyline, Contour) else 0.0
        head = f"{self._start('POLYLINE', look)} 66\n1\n 10\n0.0\n 20\n0.0\n 30\n{height}\n 70\n{_flags(polyline)}\n"
        vertices = [self._start("VERTEX", look) + vertex for vertex in self._vertices(polyline)]
        return "".join([head, *vertices, self._start("SEQEND", look)])

    def _triangle(self, fill: Fill, look: str) -> str:
        corners = fill.rings[0].points
        return self._start("SOLID", look) + self._points((*corners, corners[-1]))

    def _area(self, fill: Fill, look: str) -> str:
        tags = [self._start("HATCH", look, "AcDbHatch"), _SOLID_HATCH, f" 91\n{len(fill.rings)}\n"]
        for number, ring in enumerate(fill.rings):
            flags = const.BOUNDARY_PATH_POLYLINE | (0 if number else const.BOUNDARY_PATH_EXTERNAL)
            curved = any(ring.bulges)
            tags.append(f" 92\n{flags}\n 72\n{curved:d}\n 73\n1\n 93\n{len(ring.points)}\n")
            tags += [*self._vertices(ring, every_bulge=curved), " 97\n0\n"]
        return "".join([*tags, f" 75\n{const.HATCH_STYLE_NESTED}\n 76\n{const.HATCH_TYPE_PREDEFINED}\n 98\n0\n"])


def _flags(polyline: Polyline) -> int:
    """The same for both kinds of polyline. Dashes run on round the corners."""
    return const.LWPOLYLINE_CLOSED * bool(polyline.closed) + const.LWPOLYLINE_PLINEGEN * bool(polyline.pattern)
