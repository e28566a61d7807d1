"""Convert a scan for a drafter, and again for a cutter.

python examples/scan_to_cad.py examples/bracket.tif out
"""

import sys
from collections import Counter
from pathlib import Path

from converters import convert
from vectorize import Options

scan, folder = Path(sys.argv[1]), Path(sys.argv[2])
folder.mkdir(exist_ok=True)

(drawing,) = convert(scan, folder / "drawing.dxf", folder / "review.html", options=Options(scale="auto"))
print(dict(Counter(type(entity).__name__ for entity in drawing.entities)))
print(f"{drawing.explained:.1%} of the ink is explained; {len(drawing.doubts)} places to check")

convert(scan, folder / "toolpaths.dxf", options=Options(profile="cnc"), dxf_version="R12")
