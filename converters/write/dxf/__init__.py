"""DXF for CAD programs: the document, and the order of what goes into it."""

import io
import math
import struct
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ezdxf import units
from ezdxf.filemanagement import new

from converters.write import Sheet, WriteOptions
from converters.write.dxf.annotations import APPLICATION, Annotations, find_labels
from converters.write.dxf.entities import EntityWriter
from converters.write.dxf.escaping import BY_NUMBER, as_xdata
from converters.write.dxf.simplify import for_r12, without_polylines
from converters.write.dxf.styles import TEXT_STYLE, Attributes, Styles
from converters.write.extents import corners_of, extents
from converters.write.layers import DOUBT_COLOUR, bottom_first
from converters.write.lettering import find_paragraphs
from converters.write.straighten import straighten
from converters.write.wording import printable
from vectorize.geometry.entities import Box
from vectorize.model import Dimension, Drawing, Entity, Leader, Picture, Placement, Symbol

UNITS = {"mm": units.MM, "cm": units.CM, "m": units.M, "in": units.IN, "ft": units.FT}
SURVEY_FEET, SURVEY_FEET_VERSION = 21, "R2018"
CODE_PAGE, UTF8_CODE_PAGE = "$DWGCODEPAGE\n  3\nANSI_{}\n", 65001
DOUBTS_LAYER = "DOUBTS"
UNDERLAY_LAYER, UNDERLAY_FADE_PERCENT = "UNDERLAY", 50
VIEW_MARGIN = 1.1  # times the height of the drawing
VIEW_ASPECT = 1.4  # the narrowest window in which the whole drawing shows on opening
SHOWN_DECIMALS = 2, 8  # the least and the most; between them, coordinates show to a tenth of a pixel
_NOT_PLAIN = Picture, Symbol, Dimension, Leader
_PNG_SIZE = slice(16, 24)  # the bytes that hold width and height


def write_dxf(sheets: Sequence[Sheet], path: Path, options: WriteOptions) -> list[str]:
    (sheet,) = sheets
    if options.to_crs is not None:
        from converters.write.reproject import reprojected

        sheet = replace(sheet, drawing=reprojected(sheet.drawing, options.to_crs))
    return _Writer(sheet, path, options).write()


class _Writer:
    def __init__(self, sheet: Sheet, path: Path, options: WriteOptions) -> None:
        self._sheet, self._path, self._options = sheet, path, options
        self._old = options.dxf_version == "R12"
        self._drawing = drawing = straighten(sheet.drawing)
        self._entities = list(self._simplify(bottom_first(drawing.entities)))
        self._hidden = list(self._simplify(bottom_first(drawing.hidden)))
        self._document = _new_document(drawing, options.dxf_version)
        self._space = self._document.modelspace()
        self._styles = Styles(self._document, drawing, self._entities, self._hidden)
        self._plain = EntityWriter(self._space, drawing.placement, self._styles.attributes)
        self._images = 0

    def write(self) -> list[str]:
        warnings = []
        shown = [self._add_underlay()] if self._options.underlay and self._sheet.raster is not None else []
        if self._options.underlay and not shown:
            warnings.append("no underlay was attached, since the scan is not at hand")
        if self._old and any(isinstance(entity, Picture) for entity in self._drawing.entities + self._drawing.hidden):
            warnings.append("DXF R12 cannot hold pictures, so only their frames are drawn")
        annotations = Annotations(self._space, self._drawing, self._styles, self._plain, self._simplify)
        self._add_entities(self._hidden, annotations)
        self._add_entities(self._entities, annotations)
        # R12 has no layers that are not plotted, and a cutter's program would cut the marks.
        if self._drawing.doubts and not self._old and self._drawing.profile != "cnc":
            self._add_doubts()
        if not self._entities and not shown:
            shown = [(0, 0, self._drawing.width, self._drawing.height)]
        also = [corner for box in shown for corner in corners_of(box)]
        self._set_view(extents(self._entities, self._drawing.placement, also))
        if not self._document.units and self._drawing.placement.units == "ft":
            warnings.append(f"the DXF is in US survey feet, but only --dxf-version {SURVEY_FEET_VERSION} can say so")
        self._save()
        return warnings

    def _save(self) -> None:
        with io.StringIO() as stream:
            self._document.write(stream)
            text, encoding = stream.getvalue(), self._document.output_encoding
        if encoding == "utf-8" and not text.isascii():
            # From R2007 on the file is UTF-8 whatever code page it names, but GDAL goes by the name.
            text = text.replace(CODE_PAGE.format(1252), CODE_PAGE.format(UTF8_CODE_PAGE), 1)
        self._path.write_text(text, encoding, errors=BY_NUMBER)

    def _simplify(self, entities: Iterable[Entity]) -> Iterable[Entity]:
        entities = for_r12(entities) if self._old else entities
        return entities if self._options.polylines else without_polylines(entities)

    def _add_entities(self, entities: Sequence[Entity], annotations: Annotations) -> None:
        entities = annotations.hold_texts(entities)
        paragraphs = {} if self._old else find_paragraphs(entities, self._drawing.tables)
        labels, written = find_labels(entities), dict[int, Any]()
        special = {i for i, entity in enumerate(entities) if isinstance(entity, _NOT_PLAIN)}
        done = 0
        for index in sorted(special.union(paragraphs, labels.values())):
            self._plain.extend(entities[done:index])
            entity, done = entities[index], index + 1
            if paragraph := paragraphs.get(index):
                head = min(paragraph.members)
                written[index] = self._plain.add_paragraph(paragraph) if index == head else written[head]
            elif isinstance(entity, Picture):
                written[index] = self._add_picture(entity)
            elif isinstance(entity, Symbol | Dimension | Leader):
                written[index] = annotations.add(entity)
            else:
                written[index] = self._plain.add(entity)
        self._plain.extend(entities[done:])
        for owner, label in labels.items():
            annotations.link(written[owner], written[label])

    def _add_doubts(self) -> None:
        layer = self._styles.add_layer(DOUBTS_LAYER, DOUBT_COLOUR)
        layer.dxf.plot = 0
        for doubt in self._drawing.doubts:
            corners = [self._plain.place(corner) for corner in corners_of(doubt.box)]
            mark = self._space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer.dxf.name})
            mark.set_xdata(APPLICATION, as_xdata(doubt.kind) + as_xdata(doubt.message))

    def _add_underlay(self) -> Box:
        from converters.write.dxf.underlay import save_underlay

        assert self._sheet.raster is not None
        sidecar = self._sidecar("underlay")
        box, size = save_underlay(self._sheet.raster, self._sheet.drawing.placement, sidecar)
        layer = self._styles.add_layer(UNDERLAY_LAYER, None)
        layer.dxf.plot = 0
        layer.lock()
        self._add_image(sidecar, box, size, {"layer": layer.dxf.name, "fade": UNDERLAY_FADE_PERCENT})
        return box

    def _add_picture(self, picture: Picture) -> Any:
        self._images += 1
        sidecar = self._sidecar(f"picture-{self._images}")
        sidecar.write_bytes(picture.png)
        size = struct.unpack(">II", picture.png[_PNG_SIZE])
        return self._add_image(sidecar, picture.box, size, self._styles.attributes(picture))

    def _sidecar(self, role: str) -> Path:
        """Beside the DXF, and never named as the scan is."""
        name = f"{printable(self._path.stem)}-{role}.png"
        if self._sheet.source and self._sheet.source.name.casefold() == name.casefold():
            name = name.removesuffix(".png") + "-copy.png"
        return self._path.with_name(name)

    def _add_image(self, file: Path, box: Box, size: tuple[int, int], attributes: Attributes) -> Any:
        placement, (left, top, right, bottom) = self._drawing.placement, box
        definition = self._document.add_image_def(file.name, size, name=f"IMAGE_{self._images}")
        extent = (right - left) * placement.pixel_size, (bottom - top) * placement.pixel_size
        corner = self._plain.place((left, bottom))
        return self._space.add_image(definition, corner, extent, placement.rotation, attributes)

    def _set_view(self, box: Box) -> None:
        left, bottom, right, top = box
        space, header = self._space, self._document.header
        header["$EXTMIN"], header["$EXTMAX"] = (left, bottom, 0.0), (right, top, 0.0)
        space.dxf.extmin, space.dxf.extmax = header["$EXTMIN"], header["$EXTMAX"]
        sheet = extents((), self._drawing.placement, corners_of((0, 0, self._drawing.width, self._drawing.height)))
        space.dxf.limmin, space.dxf.limmax = sheet[:2], sheet[2:]
        height = max(top - bottom, (right - left) / VIEW_ASPECT, self._drawing.placement.pixel_size)
        self._document.set_modelspace_vport(VIEW_MARGIN * height, ((left + right) / 2, (bottom + top) / 2))


def _unit_code(placement: Placement, version: str) -> int:
    """0 is no unit. Taken for international feet, a state plane's coordinates would move by metres on insertion."""
    if placement.units == "ft" and placement.crs:
        from converters.crs import is_in_survey_feet, parse_crs

        if (crs := parse_crs(placement.crs)) and is_in_survey_feet(crs):
            return SURVEY_FEET if version == SURVEY_FEET_VERSION else 0
    return UNITS.get(placement.units, 0)


def _new_document(drawing: Drawing, version: str) -> Any:
    unit = drawing.placement.units
    document = new(version, units=_unit_code(drawing.placement, version))
    document.appids.add(APPLICATION)
    document.header["$MEASUREMENT"] = int(unit not in ("in", "ft"))
    document.header["$LWDISPLAY"] = 1
    document.header["$TEXTSTYLE"] = TEXT_STYLE
    least, most = SHOWN_DECIMALS
    document.header["$LUPREC"] = min(max(1 - math.floor(math.log10(drawing.placement.pixel_size)), least), most)
    return document
