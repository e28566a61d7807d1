"""The file of corrections that the review page saves. edits.schema.json describes it."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vectorize.errors import InputError
from vectorize.options import MM_PER_UNIT

if TYPE_CHECKING:
    from vectorize.edits.actions import Edit

VERSION = 1
SUFFIX = ".edits.json"
MAX_BYTES = 16 << 20
LARGEST, LEAST_LENGTH = 1e9, 1e-9  # of any number, and of a length
LONGEST_TEXT, LONGEST_LAYER, LONGEST_NAME = 1000, 255, 100  # characters
LEAST_SPAN_PX = 0.01
_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff]")


@dataclass(frozen=True)
class EditsFile:
    name: str
    records: tuple[dict[str, Any], ...]
    """As they stand in the file."""
    edits: tuple[Edit, ...]

    def on_page(self, page: int) -> dict[str, Edit]:
        """Each by the name that a warning gives it."""
        numbered = enumerate(zip(self.records, self.edits, strict=True), 1)
        return {f"edit {n} of {self.name} ({r['action']})": edit for n, (r, edit) in numbered if r["page"] == page}


def edits_beside(source: Path) -> Path | None:
    path = source.parent / (source.stem + SUFFIX)
    return path if os.path.isfile(path) else None


def read_edits(path: Path) -> EditsFile:
    """Read and check a whole file.

    Raises:
        InputError: It is missing, damaged or of a later version. The message names it.
    """
    try:
        if not path.is_file():
            raise ValueError("is not a file" if path.exists() else "does not exist")
        if path.stat().st_size > MAX_BYTES:
            raise ValueError("is too large to be a file of edits")
        records = _records(path.read_bytes())
        return EditsFile(path.name, tuple(records), tuple(_edit(record, n) for n, record in enumerate(records, 1)))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {(error.strerror or str(error)).lower()}") from error
    except ValueError as error:
        raise InputError(f"{path}: {error}") from error


def _records(data: bytes) -> list[Any]:
    try:
        document = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}") from error
    if not isinstance(document, dict) or "version" not in document:
        raise ValueError('is not a file of edits: it has no "version"')
    if document["version"] != VERSION or document["version"] is True:
        raise ValueError(f"has version {document['version']!r:.20}, and this program reads version {VERSION}")
    if not isinstance(document.get("edits"), list):
        raise ValueError('is not a file of edits: it has no list of "edits"')
    return document["edits"]


def _edit(record: Any, number: int) -> Edit:
    from vectorize.edits import actions

    kinds = {"text": actions.SetText, "delete": actions.Delete, "layer": actions.SetLayer, "join": actions.Join}
    kinds |= {"end": actions.MoveEnd, "line": actions.DrawLine, "scale": actions.SetScale, "tick": actions.Tick}
    kinds |= {"name": actions.SetName}
    try:
        _need(isinstance(record, dict), "must be an object")
        values = dict(record)
        action, page = values.pop("action", None), values.pop("page", None)
        _need(isinstance(action, str) and action in kinds, f'"action" must be one of {", ".join(kinds)}')
        _need(is_number(page) and page >= 1 and page == int(page), '"page" must be a whole number from 1')
        edit = _made(kinds[action], values)
        if isinstance(edit, actions.Selection):
            named = ("box" in values) + ("picks" in values)
            _need(named == 1 or (action == "text" and not named), 'needs either "box" or "picks"')
        if action in ("line", "scale"):
            _need(len(edit.through) == 2, '"through" must be two points')
        return edit
    except ValueError as error:
        raise ValueError(f"edit {number}: {error}") from error


def _made(kind: Any, values: dict[str, Any]) -> Any:
    known = {field.name: field.default is MISSING for field in fields(kind)}
    for name in values:
        _need(name in known, f"has an unknown field {name!r:.40}")
    parsed = {}
    for name, required in known.items():
        _need(name in values or not required, f'needs "{name}"')
        if name in values:
            try:
                parsed[name] = _PARSERS[name](values[name])
            except ValueError as error:
                raise ValueError(f'"{name}" {error}') from error
    return kind(**parsed)


def _need(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= LARGEST


def _numbers(value: Any, count: int, form: str) -> tuple[float, ...]:
    _need(isinstance(value, list) and len(value) == count and all(map(is_number, value)), f"must be {form}")
    return tuple(map(float, value))


def _point(value: Any) -> tuple[float, ...]:
    return _numbers(value, 2, "[x, y]")


def _box(value: Any) -> tuple[float, ...]:
    box = _numbers(value, 4, "[left, top, right, bottom]")
    _need(box[0] <= box[2] and box[1] <= box[3], "must be [left, top, right, bottom]")
    return box


def _through(value: Any) -> tuple[tuple[float, ...], ...]:
    _need(isinstance(value, list) and len(value) in (2, 3), "must be two points, or three for an arc")
    points = tuple(map(_point, value))
    _need(abs(complex(*points[0]) - complex(*points[-1])) >= LEAST_SPAN_PX, "must not end where it starts")
    return points


def _picks(value: Any) -> tuple[Any, ...]:
    from vectorize.edits.actions import Pick

    _need(isinstance(value, list) and value and all(isinstance(v, dict) for v in value), "must be a list of objects")
    return tuple(_made(Pick, each) for each in value)


def is_one_line(value: Any, longest: int) -> bool:
    return isinstance(value, str) and len(value) <= longest and not _CONTROLS.search(value)


def _one_line(longest: int) -> Callable[[Any], str]:
    return _checked(lambda v: is_one_line(v, longest) and v.strip(), f"must be one line of 1 to {longest} characters")


def _checked(test: Callable[[Any], object], complaint: str) -> Callable[[Any], Any]:
    def parse(value: Any) -> Any:
        _need(test(value), complaint)
        return value

    return parse


_PARSERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(("at", "end", "to"), _point),
    **dict.fromkeys(("closed", "hidden", "block"), _checked(lambda v: isinstance(v, bool), "must be true or false")),
    "angle": _checked(is_number, "must be a number"),
    "box": _box,
    "through": _through,
    "picks": _picks,
    "text": _one_line(LONGEST_TEXT),
    "layer": _one_line(LONGEST_LAYER),
    "name": _checked(lambda v: is_one_line(v, LONGEST_NAME), f"must be one line of at most {LONGEST_NAME} characters"),
    "length": _checked(lambda v: is_number(v) and v >= LEAST_LENGTH, "must be a number above 0"),
    "units": _checked(lambda v: v in [*MM_PER_UNIT], f"must be one of {', '.join(MM_PER_UNIT)}"),
}
