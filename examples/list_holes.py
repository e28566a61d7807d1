"""Use the library: list the holes of a part, in millimetres.

python examples/list_holes.py examples/bracket.tif
"""

import sys

from PIL import Image

from vectorize import Options, trace
from vectorize.model import Circle

drawing = trace(Image.open(sys.argv[1]), Options(scale="auto"))
for entity in drawing.entities:
    if isinstance(entity, Circle) and not entity.pattern:
        ((x, y),) = drawing.placement.apply([entity.centre])
        print(f"diameter {2 * entity.radius * drawing.placement.pixel_size:.1f} at ({x:.1f}, {y:.1f})")
