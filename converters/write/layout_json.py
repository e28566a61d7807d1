"""The layout JSON: text, shapes, symbols, dimensions and doubts, in pixels. layout.schema.json describes it.

Every key is spelt out here, so that renaming a field of the model cannot change the stored format.
"""

import json
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from converters.write import Sheet, WriteOptions
from converters.write.wording import hex_colour, kind_of, other_texts, source_name
from vectorize.geometry.entities import bounds
from vectorize.model import (
    Area,
    Block,
    Connection,
    Dimension,
    Drawing,
    Leader,
    Picture,
    Placement,
    Point,
    Region,
    Shape,
    Symbol,
    Table,
    TextLine,
)

SCHEMA_VERSION = 1
DECIMALS = 3
Json = dict[str, Any]


def write_layout_json(sheets: Sequence[Sheet], path: Path, options: WriteOptions) -> list[str]:
    layout = {"schema_version": SCHEMA_VERSION, "pages": [_page(sheet) for sheet in sheets]}
    text = json.dumps(layout, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    path.write_text(text + "\n", encoding="utf-8", errors="replace")
    return []


def _page(sheet: Sheet) -> Json:
    drawing = sheet.drawing
    entities = drawing.entities
    return {
        "source": source_name(sheet) or None,
        "page": sheet.page,
        "width": int(drawing.width),
        "height": int(drawing.height),
        "dpi": _number(drawing.dpi),
        "skew": _number(drawing.skew),
        "orientation": int(drawing.orientation),
        "profile": drawing.profile,
        "placement": _placement(drawing.placement),
        "scale": _scale(drawing),
        "explained": round(float(drawing.explained), 5),
        "understood": round(float(drawing.understood), 5),
        "counts": dict(sorted(Counter(map(kind_of, entities)).items())),
        "warnings": list(drawing.warnings),
        **({} if drawing.likeness is None else {"likeness": drawing.likeness, "fields": dict(drawing.fields)}),
        "title_block": [{"caption": caption, "value": value} for caption, value in drawing.title_block],
        "blocks": [_block(block) for block in drawing.blocks],
        "regions": [_region(region) for region in drawing.regions],
        "tables": [_table(table) for table in drawing.tables],
        "pictures": [{"box": _numbers(each.box)} for each in entities if isinstance(each, Picture)],
        "shapes": [_shape(shape) for shape in drawing.shapes],
        "symbols": [_symbol(each) for each in entities if isinstance(each, Symbol)],
        "connections": [_connection(connection) for connection in drawing.connections],
        "dimensions": _dimensions(drawing),
        "leaders": [{"points": _points(e.points), "note": e.note} for e in entities if isinstance(e, Leader)],
        "areas": [_area(area) for area in drawing.areas],
        "doubts": [{"kind": d.kind, "box": _numbers(d.box), "message": d.message} for d in drawing.doubts],
    }


def _number(value: float) -> float:
    return round(float(value), DECIMALS) + 0.0


def _numbers(values: Iterable[float]) -> list[float]:
    return [_number(value) for value in values]


def _points(points: Iterable[Point]) -> list[list[float]]:
    return [[_number(x), _number(y)] for x, y in points]


def _placement(placement: Placement) -> Json:
    return {
        "matrix": [float(term) for term in placement.matrix],
        "exact": placement.warp is None,
        "units": placement.units,
        "georeferenced": bool(placement.georeferenced),
        "crs": placement.crs,
    }


def _scale(drawing: Drawing) -> Json | None:
    if drawing.scale is None:
        return None
    numbered = [index for index, entity in enumerate(drawing.entities) if isinstance(entity, Dimension)]
    disagreeing = set(drawing.scale.disagreeing)
    size = drawing.scale.units_per_pixel
    return {
        "units_per_pixel": None if size is None else float(size),
        "agreeing": int(drawing.scale.agreeing),
        "disagreeing": [position for position, index in enumerate(numbered) if index in disagreeing],
    }


def _block(block: Block) -> Json:
    return {
        "kind": block.kind,
        **({"name": block.name} if block.name else {}),
        "polygon": _points(block.polygon),
        "lines": [_line(line) for line in block.lines],
    }


def _line(line: TextLine) -> Json:
    return {
        "text": line.text,
        **({"name": line.name} if line.name else {}),
        "polygon": _points(line.polygon),
        "angle": _number(line.angle),
        "confidence": _number(line.confidence),
        "baseline": _points(line.baseline),
        "height": _number(line.height),
        "vertical": bool(line.vertical),
        **({"guess": line.guess} if line.guess else {}),
        "words": [
            {"text": word.text, "polygon": _points(word.polygon), "confidence": _number(word.confidence)}
            for word in line.words
        ],
    }


def _region(region: Region) -> Json:
    return {
        "kind": region.kind,
        "polygon": _points(region.polygon),
        "vertical": bool(region.vertical),
        "blocks": [int(index) for index in region.blocks],
        "children": [_region(child) for child in region.children],
    }


def _table(table: Table) -> Json:
    cells = [
        {
            "row": int(cell.row),
            "column": int(cell.column),
            "row_span": int(cell.row_span),
            "column_span": int(cell.column_span),
            "polygon": _points(cell.polygon),
            "text": cell.text,
        }
        for cell in table.cells
    ]
    return {"polygon": _points(table.polygon), "rows": int(table.rows), "columns": int(table.columns), "cells": cells}


def _shape(shape: Shape) -> Json:
    def parameter(value: Any) -> Any:
        return _numbers(value) if isinstance(value, Iterable) else value if isinstance(value, int) else _number(value)

    return {
        "id": shape.id,
        "kind": shape.kind,
        "polygon": _points(shape.polygon),
        "parameters": {name: parameter(value) for name, value in shape.parameters.items()},
        "text": shape.text,
        "parent": shape.parent,
    }


def _symbol(symbol: Symbol) -> Json:
    return {
        "id": symbol.id,
        "name": symbol.definition.name,
        "label": symbol.label,
        "origin": _numbers(symbol.origin),
        "scale": float(symbol.scale),
        "angle": _number(symbol.angle),
        "mirrored": bool(symbol.mirrored),
        "box": _numbers(bounds(symbol)),
        "confidence": _number(symbol.confidence),
    }


def _connection(connection: Connection) -> Json:
    return {
        "nodes": list(connection.nodes),
        "arrows_at": list(connection.arrows_at),
        "paths": [_points(path) for path in connection.paths],
        "label": connection.label,
    }


def _dimensions(drawing: Drawing) -> list[Json]:
    return [
        {
            "kind": each.kind,
            "text": each.text.text,
            "other_texts": other_texts(each),
            "value": float(each.value) if each.value is not None and math.isfinite(each.value) else None,
            "measured": _number(each.measured),
            "points": _points(each.points),
            "angle": _number(each.angle),
            "text_box": _numbers(bounds(each.text)),
            "confidence": _number(each.confidence),
        }
        for each in drawing.entities
        if isinstance(each, Dimension)
    ]


def _area(area: Area) -> Json:
    return {
        "rings": [_points(ring) for ring in area.rings],
        "label": area.label,
        "layer": area.layer,
        "colour": hex_colour(area.colour) if area.colour else None,
    }
