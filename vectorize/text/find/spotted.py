"""What the detector's zones add to the strings of components: support for some, and strings that they lack."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vectorize.core.arrays import Floats
from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Ink
from vectorize.text.find.evidence import SIZE_RATIO, Evidence
from vectorize.text.find.gather import gather
from vectorize.text.find.glyphs import axes
from vectorize.text.find.growth import LEAST_HEIGHT_PX
from vectorize.text.find.patches import Patches, spread_by, window_of
from vectorize.text.find.separate import Find
from vectorize.text.find.strip import Strip, Zone

SMALL_QUANTILE = 0.2  # of the heights of a sheet's strings
LEAST_STRINGS = 3  # that show a sheet's size of lettering
SMALL_PENS = 7.0  # its height on a sheet with fewer
MERGED_PENS = 3.5  # the same on one so coarse that it was enlarged, where letters run together
ZONE_SLACK = 0.4  # in a zone's heights, by which its lettering may stand out
SPOTTED_SHARE = 0.9  # of a string's ink lies in a zone that supports it
NEW_INK = 0.04  # in squared heights: the ink of a plain 1
LONE_RATIO, SLIM_RATIO = 2.2, 6.0  # between the sides of what may be one character; and if it is in one piece
LIKE_RATIO = 1.25  # between the heights of lettering of one size
SOLID_SHARE = 0.8  # of its box, that no lettering covers


def small_height(strips: Sequence[Strip], ink: Ink) -> float:
    """The height of the sheet's small lettering, in pixels."""
    if len(strips) < LEAST_STRINGS:
        return ink.pen * (MERGED_PENS if ink.zoom > 1 else SMALL_PENS)
    return float(np.quantile([strip.height for strip in strips], SMALL_QUANTILE))


def pair_up(finds: Sequence[Find], zones: Sequence[Zone]) -> tuple[list[Find], list[Find], list[Zone]]:
    """The finds that are all of a zone; the other finds; and the zones that are not one find."""
    wide = [zone.grown(ZONE_SLACK, ZONE_SLACK) for zone in zones]
    index, open_zones = BoxIndex([zone.window for zone in wide]), set(range(len(zones)))

    def marked(find: Find) -> tuple[Find, set[int]]:
        points = axes(find.strip.angle).T @ find.strip.pixels
        spotted, filled = False, set[int]()
        for k in index.near(window_of(find.strip.patch)):
            along, up = axes(zones[k].angle) @ points
            spotted |= bool(wide[k].holds(along, up).mean() > SPOTTED_SHARE)
            inside = zones[k].grown(-ZONE_SLACK, 0)
            is_in_line = abs(up.mean() - (inside.top + inside.bottom) / 2) < ZONE_SLACK * inside.height
            is_as_tall = abs(np.log(np.ptp(up) / inside.height + 1e-9)) < np.log(SIZE_RATIO)
            if is_in_line and is_as_tall and along.min() < inside.start and along.max() > inside.end:
                spotted, filled = True, filled | {k}
        return replace(find, spotted=spotted, fallbacks=tuple(marked(part)[0] for part in find.fallbacks)), filled

    paired: list[Find] = []
    unpaired: list[Find] = []
    for find, filled in map(marked, finds):
        (paired if filled else unpaired).append(find)
        open_zones -= filled
    return paired, unpaired, [zones[k] for k in sorted(open_zones)]


def new_share(strip: Strip, read: Patches) -> float:
    """How much of a string's ink is not yet `read`."""
    return float((strip.patch.mask & ~spread_by(read.crop(window_of(strip.patch)), 1)).sum() / strip.area)


def finds_in(zone: Zone, ink: Ink, read: Patches) -> list[Find]:
    """The strings of a zone that have ink which is not yet `read`."""
    window, least = zone.window, NEW_INK * min(zone.height, zone.length) ** 2
    known = spread_by(read.crop(window), 1)
    if known.any() and (ink.bitmap.crop(*window) & zone.mask(window) & ~known).sum() < least:
        return []
    finds = []
    for strip in gather(ink, zone):
        start, end, bottom, top = strip.box
        narrow, long = sorted((end - start, top - bottom))
        is_plain = strip.area > SOLID_SHARE * narrow * long  # a dash or a dot
        if long >= LEAST_HEIGHT_PX and not is_plain and new_share(strip, read) * strip.area >= least:
            lone = long < LONE_RATIO * narrow or len(strip.cells[0]) == 1 and long < SLIM_RATIO * narrow
            finds.append(Find(strip, Evidence.WEAK, lone, False, strip.lines is not None, spotted=True))
    return finds


def compared(find: Find, heights: Floats) -> Find:
    """A find that the detector sees is familiar if it is as tall as some of the sheet's lettering."""
    if find.familiar or not find.spotted:
        return find
    start, end, bottom, top = find.strip.box
    own = np.array([end - start, top - bottom] if find.lone else [find.strip.height])
    return replace(find, familiar=bool((np.abs(np.log(own[:, None] / heights)) < np.log(LIKE_RATIO)).any()))
