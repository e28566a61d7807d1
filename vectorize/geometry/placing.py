"""Choose where an ungeoreferenced sheet's pixels go: on paper or at true scale, straightened or not."""

import math

from vectorize.model import Placement, ScaleReport
from vectorize.model.drawing import SizeWarning
from vectorize.options import MM_PER_UNIT, Options

MM_PER_INCH = 25.4
WIDEST_ROLL_MM, A0_LONG_MM, FILM_FRAME_MM = 1530.0, 1189.0, 50.0
SCREEN_DPI, FINEST_PAPER_DPI = 100.0, 1200.0  # programs write 72 or 96 where they do not know


def place_on_paper(
    width: int, height: int, dpi: float, turn: float, scale: ScaleReport | None, options: Options
) -> Placement:
    """`turn` is the angle to undo, about the image's centre. The origin is the image's lower left corner."""
    size = options.units_per_pixel or MM_PER_INCH / dpi * (options.scale_ratio or 1.0) / MM_PER_UNIT[options.units]
    if options.scale == "auto" and scale and scale.units_per_pixel:
        size = scale.units_per_pixel
    cos, sin = (size * round(value, 15) for value in (math.cos(math.radians(turn)), math.sin(math.radians(turn))))
    across, up = (height, width) if round(turn / 90) % 2 else (width, height)
    x = (size * across - cos * width + sin * height) / 2
    y = (size * up + sin * width + cos * height) / 2
    return Placement((cos, -sin, x, -sin, -cos, y), options.units)


def size_warnings(
    width: int, height: int, dpi: float | None, scale: ScaleReport | None, options: Options
) -> tuple[SizeWarning, ...]:
    """What is in doubt about the output's size. `dpi` is the file's own."""
    if options.units_per_pixel or (scale and scale.units_per_pixel):
        return ()
    warnings = (SizeWarning("too few dimensions agree on a scale, so the output is at paper size"),) if scale else ()
    if options.dpi or not dpi or options.profile == "cnc":  # which has a stricter warning of its own
        return warnings
    short, long = sorted(side * MM_PER_INCH / dpi for side in (width, height))
    too_large = short > WIDEST_ROLL_MM or (long > A0_LONG_MM and dpi <= SCREEN_DPI)
    if too_large or (long < FILM_FRAME_MM and dpi > FINEST_PAPER_DPI):
        size = f"at the file's {dpi:.0f} dpi the sheet is {long:.0f} x {short:.0f} mm, which is unlikely"
        return (*warnings, SizeWarning(f"{size}; give --dpi or --scale"))
    return warnings
