"""DXF for CAD programs."""

from collections.abc import Sequence
from pathlib import Path

from ezdxf.filemanagement import new

from converters.write import Sheet, WriteOptions
from vectorize import model
from vectorize.geometry import explode, flatten


def write_dxf(sheets: Sequence[Sheet], path: Path, options: WriteOptions) -> list[str]:
    drawing = sheets[0].drawing
    place, size, turn = drawing.placement.apply, drawing.placement.pixel_size, drawing.placement.rotation
    document = new("R2010", units=4)
    space = document.modelspace()
    for part in (part for entity in drawing.entities for part in explode(entity)):
        if part.layer not in document.layers:
            document.layers.add(part.layer)
        look: dict = {"layer": part.layer}
        if isinstance(part, model.Stroke):
            look["lineweight"] = round(part.width * 2540 / drawing.dpi)
        if isinstance(part, model.Line):
            space.add_line(*place(flatten(part)), dxfattribs=look)
        elif isinstance(part, model.Circle):
            space.add_circle(place(part.centre)[0], part.radius * size, dxfattribs=look)
        elif isinstance(part, model.Arc):
            start = part.start_angle + turn
            space.add_arc(place(part.centre)[0], part.radius * size, start, start + part.sweep, dxfattribs=look)
        elif isinstance(part, model.Spline):
            space.add_open_spline(place(part.controls), knots=part.knots, dxfattribs=look)
        elif isinstance(part, model.Polyline):
            corners = [(*point, bulge) for point, bulge in zip(place(part.points), part.bulges, strict=False)]
            space.add_lwpolyline(corners, "xyb", close=part.closed, dxfattribs=look)
        elif isinstance(part, model.Stroke):
            space.add_lwpolyline(place(flatten(part)), dxfattribs=look)
        elif isinstance(part, model.Fill | model.Hatch):
            hatch = space.add_hatch(dxfattribs=look)
            if isinstance(part, model.Hatch):
                hatch.set_pattern_fill("ANSI31")
            for ring in part.rings:
                hatch.paths.add_polyline_path(place(flatten(ring)))
        elif isinstance(part, model.Text):
            look["insert"] = place(part.origin)[0]
            space.add_text(part.text, height=part.height * size, rotation=part.angle + turn, dxfattribs=look)
    document.saveas(path)
    return []
