"""All the choices for a conversion, checked before any work is done."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from converters.write import WriteOptions
from vectorize.errors import InputError, OptionError
from vectorize.options import Options

TRANSFORMS = ("auto", "affine", "projective", "poly2", "poly3", "tps")
PageRange = tuple[int, int | None]
"""The first and the last page, counted from 1. None is the document's last."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    options: Options = field(default_factory=Options)
    writing: WriteOptions = field(default_factory=WriteOptions)
    pages: tuple[PageRange, ...] = ((1, None),)
    crs: str | None = None
    gcps: Path | None = None
    transform: str = "auto"
    symbols: tuple[Path, ...] = ()
    debug_dir: Path | None = None
    edits: Path | None = None
    like: Path | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.options, Options):
            raise OptionError(f"options must be an Options, not {self.options!r}")
        if self.transform not in TRANSFORMS:
            raise OptionError(f"transform must be one of {', '.join(TRANSFORMS)}, not {self.transform!r}")
        if self.gcps and self.options.corners:
            raise OptionError("corners does not go with gcps; transform=projective undoes perspective by the points")
        for name, crs in ("crs", self.crs), ("to_crs", self.writing.to_crs):
            if crs is not None:
                _check_crs(name, crs)

    @classmethod
    def from_values(cls, values: Mapping[str, Any]) -> "Settings":
        """From one flat mapping of names to plain values. None stands for the default, and other names are ignored."""

        def part(kind: Any) -> dict[str, Any]:
            return {f.name: values[f.name] for f in fields(kind) if values.get(f.name) is not None}

        own = part(cls)
        paths = ((name, as_path) for name in ("gcps", "debug_dir", "edits", "like"))
        for name, parse in (("pages", parse_pages), ("symbols", _as_paths), *paths):
            if name in own:
                own[name] = parse(own[name])
        return cls(**{"options": Options(**part(Options)), "writing": WriteOptions(**part(WriteOptions)), **own})

    @property
    def side_inputs(self) -> tuple[Path, ...]:
        """The files and folders that are read for every sheet."""
        files = self.gcps, self.edits, self.like, self.options.ocr_model
        return (*self.symbols, *(Path(path) for path in files if path))

    def page_numbers(self, count: int) -> list[int]:
        for first, _ in self.pages:
            if first > count:
                raise InputError(f"has no page {first}, only {count}")
        return sorted({n for first, last in self.pages for n in range(first, min(last or count, count) + 1)})


def parse_pages(pages: str | int | Iterable[int]) -> tuple[PageRange, ...]:
    """From '1,3-5,9-', a number or several numbers."""
    text = ",".join(map(str, pages)) if isinstance(pages, Iterable) and not isinstance(pages, str) else str(pages)
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*0*([1-9][0-9]{0,8})\s*(?:(-)\s*([0-9]{0,9}))?\s*", part)
        if not match or (match[3] and int(match[3]) < int(match[1])):
            raise OptionError(f"pages must be numbers from 1 and rising ranges, such as 1,3-5, not {pages!r}")
        ranges.append((int(match[1]), int(match[3]) if match[3] else None if match[2] else int(match[1])))
    return tuple(ranges)


def as_path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise OptionError(f"expected a path, not {value!r}")
    return Path(value)


def _as_paths(values: Any) -> tuple[Path, ...]:
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(map(as_path, values if several else [values]))


def _check_crs(name: str, crs: str) -> None:
    import pyproj

    try:
        pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError as error:
        raise OptionError(f"{name} must name a known CRS, such as EPSG:32632, not {crs!r}") from error
