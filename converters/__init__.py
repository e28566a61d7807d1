"""Files in, files out: `convert("scan.tif", "plan.dxf", "plan.svg")`."""

from converters.convert import convert

__all__ = ["convert"]
