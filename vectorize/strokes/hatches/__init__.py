"""Hatching: evenly spread lines, dashes, bricks or dots, each area of which becomes one Hatch.

- hatch_ground: the strokes as arrays. families: which lines lie side by side.
- marked_areas: what marks fill, with or without walls round them. patterns: the ruling and dashes that draw them again.
- ruled, cells, stipple: the kinds of hatching, and what each must show.
"""

from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from vectorize.core.arrays import Mask
from vectorize.core.skipped import report_skipped
from vectorize.geometry.plane import point
from vectorize.model import Entity, Fill, Hatch, Stroke
from vectorize.raster.bitmap import Ink
from vectorize.strokes.hatches.cells import find_meshes
from vectorize.strokes.hatches.families import (
    FEWEST_LINES,
    LEAST_SLANT_DEGREES,
    Family,
    companion,
    crossing_sets,
    find_families,
    joints,
    slant,
)
from vectorize.strokes.hatches.hatch_ground import HatchGround
from vectorize.strokes.hatches.marked_areas import WALL_REACH_SPACINGS, Found
from vectorize.strokes.hatches.patterns import fit_ruling
from vectorize.strokes.hatches.ruled import Ruled, find_ruled, is_exact
from vectorize.strokes.hatches.stipple import find_stipples

FINE_SPACING_WIDTHS = 5.0  # ruling this close is hatching at any angle
SQUARE_SHARE = 0.75  # of the ends of treads and rungs
TAKEN_SHARE = 0.8  # of a family's lines, if other hatches have left too few
BROKEN_SHARE = 0.3  # of the lines of a dashed pattern
MOST_FANNING_SINE = 0.1
NARROWEST_GAP_PX = 3.5  # of paper between lines; any ruling would lie on ink that is closer, as in shading or a track
SURE_LINES, SURE_FANNING_SINE = 16, 0.02  # of a family that is closer and is still tried, as an exact pattern
CLOSEST_PX, SLANTING_SHARE, WALL_FANNING_SINE = 4.5, 0.3, 0.07  # or of one that slants across a thin wall
TICK_SQUARE_SHARE, TICK_SPACINGS = 0.5, 4.0  # of the ends of the ticks on a scale, and their length at most
COURSE_SPACINGS = 2.5  # the least length of a course of bricks
CROWD_RATIO = 10  # where so many more strokes lie among a family's, these are parallel by chance
MOST_TRIES = 8  # of the families round one place


def find_hatches(
    strokes: list[Stroke], solids: Sequence[Fill], ink: Ink, skew: float, slack: float
) -> tuple[list[Stroke], list[Hatch], list[Entity]]:
    """The strokes that remain, the hatches, and entities that lie on the ink that the hatches stand for.

    `solids` may bound a hatch, and `ink` is what all were traced from. `skew` is the sheet's, in degrees, and `slack`
    its tolerance, in pixels.
    """
    if not strokes:
        return strokes, [], []
    sheet = HatchGround(strokes, [ring for solid in solids for ring in solid.rings], slack)
    used, found = np.zeros(len(sheet), np.bool_), list[Found]()
    tries = np.zeros(len(sheet), np.int64)

    def keep(more: Iterable[Found]) -> None:
        for each in more:
            found.append(each)
            used[each.replaced] = True

    def attempt(ruled: Ruled) -> list[Found]:
        lines = np.concatenate([family.lines for family in ruled.families])
        if used[lines].mean() >= TAKEN_SHARE:
            return []
        near = sheet.around(lines, WALL_REACH_SPACINGS * ruled.families[0].spacing)
        near = near[~(used | ruling)[near]]
        if len(near) > CROWD_RATIO * len(lines):
            return []
        if tries[near].sum() > MOST_TRIES * len(near):
            report_skipped("hatching", point(sheet.ends[lines].mean()))
            return []
        tries[near] += 1
        each = find_ruled(sheet, ink.bitmap, ruled, ruling, used)
        return [one for one in each if len(one.replaced) >= FEWEST_LINES - 1]

    attempts, ruling = _attempts(sheet, find_families(sheet), skew)
    plotted = [len(ruled.families) > 1 and all(_is_plotted(sheet, one) for one in ruled.families) for ruled in attempts]
    keep(find_stipples(sheet, ink))
    for ruled in compress(attempts, plotted):
        keep(attempt(ruled))
    keep(find_meshes(sheet, ink, skew, used))
    for ruled in compress(attempts, np.logical_not(plotted)):
        keep(attempt(ruled))
    marks = [strokes[number] for number in np.unique(sheet.source[used]).tolist()]
    return sheet.without(used), [each.hatch for each in found], [*marks, *(m for each in found for m in each.marks)]


def _is_even(sheet: HatchGround, family: Family) -> bool:
    return is_exact(sheet, family.lines, fit_ruling(sheet, family.lines, family.spacing))


def _is_close(family: Family) -> bool:
    return family.spacing - family.width < NARROWEST_GAP_PX


def _is_distinct(family: Family) -> bool:
    if not _is_close(family):
        return family.fanning < MOST_FANNING_SINE
    return _is_in_wall(family) or (len(family.lines) >= SURE_LINES and family.fanning < SURE_FANNING_SINE)


def _is_in_wall(family: Family) -> bool:
    return family.spacing > CLOSEST_PX and family.square < SLANTING_SHARE and family.fanning < WALL_FANNING_SINE


def _may_be_courses(sheet: HatchGround, family: Family) -> bool:
    return not _is_close(family) and sheet.lengths[family.lines].max() > COURSE_SPACINGS * family.spacing


def _is_plotted(sheet: HatchGround, family: Family) -> bool:
    return len(family.lines) >= 2 * FEWEST_LINES and _is_even(sheet, family)


def _attempts(sheet: HatchGround, families: list[Family], skew: float) -> tuple[list[Ruled], Mask]:
    """What to try, the fuller patterns first; and the items that are likely to be ruling."""
    families = [family for family in families if _is_distinct(family)]
    courses = [one for one in families if _may_be_courses(sheet, one) and _is_even(sheet, one)]
    pairs = [[one, other] for one in courses if (other := joints(sheet, one)) and _is_even(sheet, other)]
    bricks = [Ruled(pair, walled=True, patterned=True) for pair in pairs]
    kinds = {
        family: kind
        for family in families
        if (kind := _kind(sheet, family, skew)) and (not kind.walled or _is_even(sheet, family))
    }
    crossed, ruling = [], np.zeros(len(sheet), np.bool_)
    for kind in kinds.values():
        ruling[kind.families[0].lines] = not kind.walled
    for each in crossing_sets(sheet, [kind.families[0] for kind in kinds.values()]) if kinds else ():
        singles = [kinds[family] for family in each]
        if len(each) > 1:
            crossed.append(Ruled(each, all(one.walled for one in singles), all(one.patterned for one in singles)))
        elif not singles[0].walled and (other := companion(sheet, each[0])):
            crossed += [Ruled([*each, other])] if slant(other.way, skew) >= LEAST_SLANT_DEGREES else []
    return [*bricks, *crossed, *kinds.values()], ruling


def _kind(sheet: HatchGround, family: Family, skew: float) -> Ruled | None:
    """What a family must show to be hatching; None if it cannot be."""
    fine = family.spacing <= FINE_SPACING_WIDTHS * family.width
    short = np.median(sheet.lengths[family.lines]) < TICK_SPACINGS * family.spacing
    if short and family.square > TICK_SQUARE_SHARE and (fine or family.fanning > SURE_FANNING_SINE):
        return None  # a scale, straight or round a dial
    if slant(family.way, skew) >= LEAST_SLANT_DEGREES and (family.square < SQUARE_SHARE or fine):
        return Ruled([family], walled=family.square >= SQUARE_SHARE or _is_close(family) and not _is_in_wall(family))
    if len(family.lines) >= 2 * FEWEST_LINES and fine:
        return Ruled([family], walled=True)
    if sheet.broken[family.lines].mean() > BROKEN_SHARE:
        return Ruled([family], walled=True, patterned=True)
    return None
