"""Pixels in, Drawing out: `trace(image, Options(dpi=300)).entities`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vectorize.errors import InputError, LimitError, OptionError, OutputError, VectorizeError
from vectorize.options import Options

if TYPE_CHECKING:
    from vectorize.model import Drawing
    from vectorize.pipeline import trace

__all__ = ["Drawing", "InputError", "LimitError", "OptionError", "Options", "OutputError", "VectorizeError", "trace"]
__version__ = "0.1.0"

_LAZY = {"Drawing": "vectorize.model", "trace": "vectorize.pipeline"}  # so that --help loads no numpy


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
