"""A layout JSON of any release, perhaps edited by hand, as the example that pages are compared with."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from converters.read.edits import LARGEST, LONGEST_NAME, is_number, is_one_line
from converters.read.plain_text import read_text
from converters.write.layout_json import SCHEMA_VERSION
from vectorize.errors import InputError
from vectorize.model import Block, Cell, Drawing, Placement, Region, Ring, Shape, Table, TextLine

Json = dict[str, Any]
Part = TypeVar("Part")


def read_example(path: Path) -> tuple[Drawing, ...]:
    """Its pages that are not blank, with no more than a comparison needs. They have no entities.

    Raises:
        InputError: It is missing, damaged, blank or of a later version. The message names it and the place.
    """
    try:
        document = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON: {error}") from error
    try:
        if not isinstance(document, dict) or "schema_version" not in document:
            raise ValueError("is not a layout file; write one with vectorize SCAN -o EXAMPLE.json")
        if (version := document["schema_version"]) != SCHEMA_VERSION:
            raise ValueError(f"has version {version!r:.20}, and this program reads version {SCHEMA_VERSION}")
        pages = tuple(page for page in _each(document, "pages", _page) if page.blocks or page.shapes or page.tables)
        if not pages:
            raise ValueError("has no text, table or shape to compare pages with")
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error
    return pages


def _each(parent: Json, key: str, read: Callable[[Json], Part]) -> tuple[Part, ...]:
    items, parts = parent.get(key, []), []
    if not isinstance(items, list):
        raise ValueError(f'"{key}" must be a list')
    for number, item in enumerate(items, 1):
        try:
            if not isinstance(item, dict):
                raise ValueError("must be an object")
            parts.append(read(item))
        except ValueError as error:
            raise ValueError(f"{key.removesuffix('s')} {number}: {error}") from error
    return tuple(parts)


def _page(page: Json) -> Drawing:
    return Drawing(
        width=round(_number(page, "width", least=1)),
        height=round(_number(page, "height", least=1)),
        dpi=_number(page, "dpi", least=1 / LARGEST),
        placement=Placement((1.0, 0.0, 0.0, 0.0, -1.0, 0.0)),
        skew=_number(page, "skew"),
        blocks=tuple(block for block in _each(page, "blocks", _block) if block.lines),
        regions=_each(page, "pictures", _picture),
        tables=_each(page, "tables", _table),
        title_block=_each(page, "title_block", lambda pair: (_text(pair, "caption"), _text(pair, "value"))),
        shapes=_each(page, "shapes", lambda shape: Shape("", _text(shape, "kind"), _points(shape, "polygon", 3))),
    )


def _block(block: Json) -> Block:
    kind: Any = _text(block, "kind")
    return Block(kind, _points(block, "polygon", 3), _each(block, "lines", _line), _name(block))


def _line(line: Json) -> TextLine:
    ring = _points(line, "polygon", 4, 4)
    start, end = _points(line, "baseline", 2, 2) if "baseline" in line else (ring[3], ring[2])
    height = _number(line, "height") if "height" in line else math.dist(ring[0], ring[3])
    angle, vertical = _number(line, "angle"), line.get("vertical") is True
    text = _text(line, "text")
    return TextLine(text, ring, angle, 1.0, (start, end), max(height, 1.0), vertical=vertical, name=_name(line))


def _table(table: Json) -> Table:
    cells = _each(table, "cells", lambda cell: Cell(0, 0, _points(cell, "polygon", 3)))
    return Table(_points(table, "polygon", 3), 0, 0, cells)


def _picture(picture: Json) -> Region:
    if not _are_numbers(picture.get("box"), 4):
        raise ValueError('"box" must be [left, top, right, bottom]')
    left, top, right, bottom = picture["box"]
    return Region("picture", ((left, top), (right, top), (right, bottom), (left, bottom)))


def _name(parent: Json) -> str:
    name = parent.get("name")
    if name not in (None, "") and not is_one_line(name, LONGEST_NAME):
        raise ValueError(f'"name" must be text in quotes, of one line and at most {LONGEST_NAME} characters')
    return (name or "").strip()


def _text(parent: Json, key: str) -> str:
    if not isinstance(text := parent.get(key, ""), str):
        raise ValueError(f'"{key}" must be text in quotes')
    return text


def _number(parent: Json, key: str, least: float = -LARGEST) -> float:
    if not _are_numbers([parent.get(key)], 1) or parent[key] < least:
        raise ValueError(f'"{key}" must be a number' + " above 0" * (least > 0))
    return float(parent[key])


def _points(parent: Json, key: str, fewest: int, most: float = math.inf) -> Ring:
    points = parent.get(key)
    if not (isinstance(points, list) and fewest <= len(points) <= most and all(_are_numbers(p, 2) for p in points)):
        raise ValueError(f'"{key}" must be {fewest}{" or more" * (most > fewest)} points, each [x, y]')
    return tuple((float(x), float(y)) for x, y in points)


def _are_numbers(values: Any, count: int) -> bool:
    return isinstance(values, list) and len(values) == count and all(map(is_number, values))
