"""Files in, files out: `convert("scan.tif", "plan.dxf", "plan.svg")`."""

from converters.convert import convert
from vectorize.errors import InputError, LimitError, OptionError, OutputError, VectorizeError

__all__ = ["InputError", "LimitError", "OptionError", "OutputError", "VectorizeError", "convert"]
