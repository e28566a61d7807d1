"""The open tracers, each as a command that takes a 1-bit image to DXF.

They need Debian's potrace and grass-core, and PyPI's pyautotrace. Run as a script, this is the AutoTrace command.
"""

import importlib.util
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any


def peer_commands(bilevel: Path, folder: Path) -> dict[str, list[str]]:
    """The installed peers. `bilevel` is a 1-bit BMP, the one format that all of them read."""
    commands = {}
    if shutil.which("potrace"):
        commands["Potrace"] = ["potrace", "-b", "dxf", "-o", str(folder / "potrace.dxf"), str(bilevel)]
    if shutil.which("grass"):
        steps = [
            f"r.in.gdal -o input={shlex.quote(str(bilevel))} output=scan",
            "g.region raster=scan",
            "r.mapcalc 'ink = if(scan == 0, 1, null())'",
            "r.thin input=ink output=thin",
            "r.to.vect input=thin output=lines type=line",
            f"v.out.dxf --overwrite input=lines output={shlex.quote(str(folder / 'grass.dxf'))}",
        ]
        commands["GRASS"] = ["grass", "--tmp-location", "XY", "--exec", "sh", "-c", " && ".join(steps)]
    if importlib.util.find_spec("autotrace"):
        commands["AutoTrace"] = [sys.executable, __file__, str(bilevel), str(folder / "autotrace.dxf")]
    return commands


def autotrace_centrelines(grey: Any) -> Any:
    import autotrace
    import numpy as np

    return autotrace.Bitmap(np.repeat(grey[..., None], 3, axis=2)).trace(centerline=True, background_color=(255,) * 3)


if __name__ == "__main__":
    import numpy as np
    from PIL import Image

    Image.MAX_IMAGE_PIXELS = None
    autotrace_centrelines(np.asarray(Image.open(sys.argv[1]).convert("L"))).save(sys.argv[2])
