"""From families to hatches: which strokes are ruling and which are walls, and whether a pattern draws them again."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import weighted_median
from vectorize.geometry.plane import TINY, Spots, pairs_of
from vectorize.model import Hatch, HatchLines, Line
from vectorize.raster.bitmap import Bitmap
from vectorize.strokes.hatches.families import FEWEST_LINES, Family, fits_pen, mean_way
from vectorize.strokes.hatches.hatch_ground import HatchGround
from vectorize.strokes.hatches.marked_areas import (
    WALL_REACH_SPACINGS,
    Found,
    MarkedArea,
    Mesh,
    fit_boundary,
    marks_on,
    share_in,
    without_specks,
)
from vectorize.strokes.hatches.patterns import fit_dashes, fit_ruling, has_ink, points_on, strays, usual_stray

# Strokes that belong to a family though they are short, bent or out of step.
ADOPTION_ROUNDS = 6
ADOPTION_SPACINGS = 1.3
ALONG_SINE = 0.35
ALONG_SHARE = 0.5  # of a stroke's length
LONG_STRETCH_SPACINGS = 3.0
ASKEW_SPACINGS = 0.7  # from one end of a stroke to the other, across the family
EXPOSED_SHARE = 0.5  # of a line that is an edge

# What a hatch must show.
SAME_WAY_SINE = 0.15
EXACT_SPACINGS = 0.1  # by which the lines of a plotted hatch stray from its ruling
INKED_SHARE = 0.97  # of a ruling that needs no play: a line that is out of step with it is another line
PLOTTED_INKED_SHARE = 0.85
CROSSED_SHARE = 0.85  # less is two hatches that overlap
WORN_SHARE = 0.5  # of an exact ruling that is walled in, which must have ink and have been traced
STRAY_QUANTILE = 0.98
RULED_SHARES = (0.65, 1.4)  # of the length of an uneven ruling that was traced
FANNING_SINE = 0.06  # the usual angle between a line and its ruling, at most
WALLED_SHARE = 0.85
FEWEST_OPEN_LINES = 6  # where the boundary is not all drawn
LEAST_OPEN_SPACINGS = 1.5  # the usual length of those
OWN_SHARE = 0.6  # of their length that lies in the area; lines that only pass through are no hatching
INSIDE_SHARE = 0.75  # of a stroke that a hatch replaces
INSIDE_PROBES = 24
OUTSIDE_SPACINGS = 1.5  # by which it may overshoot
SCRAP_SPACINGS = 2.0
SCRAP_INSIDE_SHARE = 0.2
HOOK_LOOP_WIDTHS = 4.5  # across


@dataclass(frozen=True)
class Ruled:
    """Families that fill areas together. With `walled`, they count only as an exact pattern in a drawn boundary."""

    families: list[Family]
    walled: bool = False
    patterned: bool = False
    """Only dashes set them apart from a table or a stair."""


def find_ruled(sheet: HatchGround, ink: Bitmap, ruled: Ruled, ruling: Mask, used: Mask) -> list[Found]:
    """The items that are likely `ruling`, of any family, and those that hatches have `used` are no walls."""
    main = ruled.families[0]
    lines, spacings = _ruling(sheet, ruled.families, used | ruling)
    lines, spacings = lines[~used[lines]], spacings[~used[lines]]
    near = sheet.around(lines, WALL_REACH_SPACINGS * main.spacing) if len(lines) else lines
    clearance = min(main.width / 2 + sheet.slack, main.spacing / 4)
    walls = np.setdiff1d(near[~(ruling | used)[near]], lines)
    scraps, hooks = _scraps(sheet, near[~used[near]], walls, main.spacing)
    walls = np.setdiff1d(walls, hooks)
    for last in (False, True):
        if len(lines) < FEWEST_LINES - 1:
            return []
        mesh = Mesh(sheet, marks_on(sheet, lines, spacings), walls, clearance)
        if last or not len(edges := _edges(sheet, mesh, ruling)):
            break
        inner = ~np.isin(lines, edges)
        lines, spacings, walls = lines[inner], spacings[inner], np.union1d(walls, edges)
    judged = [(area, _judge(sheet, ink, area, ruled)) for area in mesh.areas()]
    areas = [(area, hatch) for area, hatch in judged if hatch]
    if not areas:
        return []
    covered = shapely.union_all([area.polygon for area, _ in areas]).buffer(main.width + sheet.slack, quad_segs=2)
    inside = share_in(covered, sheet.along(lines, (np.arange(INSIDE_PROBES) + 0.5) / INSIDE_PROBES))
    lines = lines[(inside >= INSIDE_SHARE) & ((1 - inside) * sheet.lengths[lines] <= OUTSIDE_SPACINGS * main.spacing)]
    return [
        # The pattern also stands for its shortest lines, which were not traced.
        Found(hatch, _replaced(sheet, ink, area, hatch, lines, scraps, hooks), [replace(hatch, play=0.0)])
        for area, hatch in areas
    ]


def _ruling(sheet: HatchGround, families: list[Family], others: Mask) -> tuple[Ints, Floats]:
    """The families' lines and the items next to them that run their way, with the spacing at each."""
    main = families[0]
    ways = np.array([family.way for family in families])
    own = np.concatenate([family.lines for family in families])
    fresh = lines = seen = own
    for _ in range(ADOPTION_ROUNDS):
        fresh = np.setdiff1d(sheet.around(fresh, ADOPTION_SPACINGS * main.spacing), seen)
        seen = np.union1d(seen, fresh)
        fresh = fresh[sheet.stroked[fresh] & ~others[fresh] & fits_pen(sheet, fresh, main.width)]
        sines = np.abs((sheet.ways[fresh, None] * ways.conj()).imag).min(axis=1)
        aligned = (sines < ALONG_SINE) & (sines * sheet.lengths[fresh] < ASKEW_SPACINGS * main.spacing)
        aligned &= ~sheet.closed[fresh] & ~(sheet.whole[fresh] & sheet.meetings(fresh)[1].all(axis=1))
        fresh = fresh[aligned]
        if not len(fresh):
            break
        lines = np.union1d(lines, fresh)
    # A curve that only touches the direction in passing is no ruling.
    _, source = np.unique(sheet.source[lines], return_inverse=True)
    share = np.bincount(source, sheet.lengths[lines])[source] / (sheet.source_lengths[lines] + TINY)
    lines = lines[
        sheet.whole[lines] | (share >= ALONG_SHARE) | (sheet.lengths[lines] >= LONG_STRETCH_SPACINGS * main.spacing)
    ]
    spacings = np.full(len(lines), main.spacing)
    for family in families[1:]:
        spacings[np.isin(lines, family.lines)] = family.spacing
    return lines, spacings


def _edges(sheet: HatchGround, mesh: Mesh, ruling: Mask) -> Ints:
    """The lines that have blank paper on one side and join other strokes: the part's own edges.

    Likely `ruling` must do so at both ends.
    """
    lines, owner = np.unique(mesh.marks.owner, return_inverse=True)
    exposed = np.bincount(owner, mesh.exposed(), len(lines)) > EXPOSED_SHARE * np.bincount(owner, minlength=len(lines))
    lines = lines[exposed]
    return lines[sheet.meetings(lines)[0].sum(axis=1) > ruling[lines]]


def is_exact(sheet: HatchGround, lines: Ints, ruling: HatchLines) -> bool:
    return usual_stray(sheet, lines, ruling) <= max(EXACT_SPACINGS * ruling.spacing, 2 * sheet.slack)


def _judge(sheet: HatchGround, ink: Bitmap, area: MarkedArea, ruled: Ruled) -> Hatch | None:
    lines = area.marks
    walled = area.walled >= WALLED_SHARE
    fewest = 2 * FEWEST_LINES if ruled.walled else FEWEST_LINES - 1 if walled else FEWEST_OPEN_LINES
    if len(lines) < fewest or (ruled.walled and not walled):
        return None
    inside = sheet.lengths[lines] @ share_in(area.polygon, sheet.along(lines))
    if not walled and inside < OWN_SHARE * sheet.source_lengths[lines].sum():
        return None
    width = weighted_median(sheet.widths[lines], sheet.lengths[lines])
    area = without_specks(area, width)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(area.polygon)]
    sets = _by_direction(sheet, lines, ruled.families)
    if not sets:
        return None
    found: list[HatchLines] = []
    play = 0.0
    for each, gap in sets:
        ruling = fit_ruling(sheet, each, gap)
        exact, points = is_exact(sheet, each, ruling), points_on(rings, ruling, width)
        if exact and (dashed := fit_dashes(ink, rings, ruling, width)):
            found += dashed
            continue
        if not walled and np.median(sheet.lengths[each]) <= LEAST_OPEN_SPACINGS * gap:
            return None
        inked = has_ink(ink, points, width / 4 + sheet.slack).sum() / max(len(points), 1)
        share = sheet.lengths[each] @ share_in(area.polygon, sheet.along(each)) * ruling.spacing / area.polygon.area
        turns = np.abs((sheet.ways[each] * cmath.rect(1, math.radians(ruling.angle))).imag)
        furthest = float(np.quantile(strays(sheet.along(each), ruling), STRAY_QUANTILE))
        plotted = usual_stray(sheet, each, ruling) <= sheet.slack
        in_step = furthest <= width / 2 + sheet.slack or inked > (PLOTTED_INKED_SHARE if plotted else INKED_SHARE)
        least = RULED_SHARES[0] if len(sets) == 1 else CROSSED_SHARE
        even = least < share < RULED_SHARES[1] and weighted_median(turns, sheet.lengths[each]) < FANNING_SINE
        worn = exact and walled and len(sets) == 1 and min(inked, share) >= WORN_SHARE
        whole = exact and inked > INKED_SHARE and share >= WORN_SHARE
        invented = plotted and inked < (PLOTTED_INKED_SHARE if len(sets) == 1 else INKED_SHARE)
        if not (whole or worn or (even and not ruled.walled and not invented)):
            return None
        found.append(ruling)
        play = max(play, 0.0 if in_step else furthest)
    if ruled.patterned and not any(each.dashes for each in found):
        return None
    return Hatch(fit_boundary(area, found[0].spacing), tuple(found), width, play)


def _by_direction(sheet: HatchGround, lines: Ints, families: list[Family]) -> list[tuple[Ints, float]]:
    """The lines that run each way in which a family has several, and that family's spacing."""
    sets = []
    for family in families:
        own = np.intersect1d(lines, family.lines)
        if len(own) >= FEWEST_LINES - 1:
            way = mean_way(sheet.ways[own], sheet.lengths[own])
            turns = np.abs((sheet.ways[lines] * way.conjugate()).imag)
            sets.append((np.union1d(own, lines[turns < SAME_WAY_SINE]), family.spacing))
            lines = np.setdiff1d(lines[turns > ALONG_SINE], own)
    return sets


def _scraps(sheet: HatchGround, near: Ints, walls: Ints, spacing: float) -> tuple[Ints, Ints]:
    """The short strokes; and of those the hooks, where the tracer ran round the cell that a line cuts off a corner."""
    scraps = near[sheet.stroked[near] & (sheet.source_lengths[near] < SCRAP_SPACINGS * spacing)]
    bent = scraps[np.array([not isinstance(sheet.strokes[each], Line) for each in sheet.source[scraps]], np.bool_)]
    first, last = (np.searchsorted(sheet.source, sheet.source[bent], side) for side in ("left", "right"))
    (met, turns), (met_last, turns_last) = sheet.meetings(first), sheet.meetings(last - 1)
    teed = met[:, 0] & met_last[:, 1] & ~turns[:, 0] & ~turns_last[:, 1]
    tiny = sheet.source_lengths[bent] < math.pi * HOOK_LOOP_WIDTHS * sheet.widths[bent]
    touching = shapely.STRtree(sheet.lines(np.setdiff1d(walls, scraps))).query(sheet.lines(bent), "intersects")[0]
    tiny &= np.isin(sheet.source[bent], sheet.source[bent[touching]])
    return scraps, bent[np.where(sheet.closed[bent], tiny, teed)]


def _replaced(
    sheet: HatchGround, ink: Bitmap, area: MarkedArea, hatch: Hatch, lines: Ints, scraps: Ints, hooks: Ints
) -> Ints:
    """Of the lines, those in the area; of the scraps, those that the pattern and the walls draw between them."""
    reach = hatch.width + sheet.slack

    def off_pattern(points: Spots) -> Floats:
        return np.min([strays(points, family) for family in hatch.families], axis=0) - hatch.play

    near = sheet.in_box(area.polygon.bounds, SCRAP_SPACINGS * hatch.families[0].spacing)
    lines, scraps, hooks = (near[np.isin(near, items)] for items in (lines, scraps, hooks))
    points = sheet.along(lines)
    lines = lines[(share_in(area.polygon, points) > 0) & ((off_pattern(points) <= reach).mean(axis=1) >= INSIDE_SHARE)]
    if hatch.play:  # any scrap would fit, and the teeth of a thread must stay
        turns = np.abs((sheet.ways[hooks] * cmath.rect(1, math.radians(hatch.families[0].angle))).imag)
        scraps = hooks[~np.isin(sheet.source[hooks], sheet.source[hooks[turns > 2 * ALONG_SINE]])]
    points = sheet.along(scraps)
    shapely.prepare(rim := area.polygon.boundary)
    inside = shapely.contains_xy(area.polygon, points.real, points.imag)
    on_wall, wall = (shapely.dwithin(rim, shapely.points(points.real, points.imag), at) for at in (reach, sheet.slack))
    astray = ~inside & ~has_ink(ink, pairs_of(points.ravel()), 0.0).reshape(points.shape)
    drawn = (on_wall | astray | (inside & (off_pattern(points) <= reach))).all(axis=1)
    _, source = np.unique(sheet.source[scraps], return_inverse=True)
    within = np.bincount(source, (inside & ~wall).mean(axis=1)) / np.bincount(source) >= SCRAP_INSIDE_SHARE
    return np.union1d(lines, scraps[((np.bincount(source, ~drawn) == 0) & within)[source]])
