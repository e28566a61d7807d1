"""From ink to primitives: the lines and arcs that account for it, not yet joined."""

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from vectorize.core.arrays import Floats, Ints, offsets, owners
from vectorize.geometry.carriers import Carrier
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.paint import paint_area
from vectorize.skeleton.graph import WIDEST_PENS, trace_graph
from vectorize.skeleton.probe import RAY_DIRECTIONS, rays
from vectorize.strokes.extract.freehand import is_freehand
from vectorize.strokes.extract.redundancy import sift_runs
from vectorize.strokes.extract.wedges import Arrowhead, find_arrowheads
from vectorize.strokes.fit.centres import Centres, Runs, Tolerance, measure_tolerance, take_centres
from vectorize.strokes.fit.ends import CHAIN_GAP, EndTable, neighbours_on_chain
from vectorize.strokes.fit.grow import grow
from vectorize.strokes.fit.least_squares import CARRIER, HALF_SPAN, RMS
from vectorize.strokes.fit.links import BREAK_WIDTHS
from vectorize.strokes.fit.pens import run_widths, split_at_pen_changes
from vectorize.strokes.fit.primitive import Primitive
from vectorize.strokes.fit.reach import ink_reach
from vectorize.strokes.fit.segment import segment

CORNER_ZONE_WIDTHS = 0.6  # over which a corner is rounded
REACH_PENS = 60.0  # the farthest that a stroke is followed through other ink
FREEHAND_REACH_PENS = 8.0  # a wandering line soon leaves its carrier
ARROW_PENS = 12.0  # how far past a run's samples its arrowhead may lie
DOT_WIDTHS = 1.7  # a shorter mark has no direction
WIDEST_CORNER_PENS = 3

# A run's width. Neighbours only ever add to it, so it is a low quantile of its samples' widths.
GROWING_QUANTILE = 0.3
USUAL_QUANTILE = 0.4
WIDENED_RATIO = 1.15
WIDENED_PX = 0.8
FEWEST_OWN_SAMPLES = 5
THINNEST_PX = 0.7

# Sifting out the runs that the skeleton made up.
WEAK_MERIT = 1e-3  # puts the runs inside junctions last
PLAIN_HALF_WIDTHS = 1.2  # a run that is longer and thinner than these is no junction's doing
PLAIN_FINE_PENS = 1.2
PLAIN_PX = 0.3
EDGE_PX = 0.3  # ink this close to a stroke is part of it

# Closing circles, in shares of the circumference that have samples.
CLOSED_SHARE = 0.15
NEARLY_WHOLE_SHARE = 0.7
TINY_CLOSED_SHARE = 0.45
OPENING_PX = 1.5
SEAM_SHARE = 0.85

# An end is free if there is paper on both sides, at two places behind its tip.
BEHIND_TIP_WIDTHS = (0.3, 0.7)
BESIDE_WIDTHS = 0.9
BESIDE_PX = 1.5


@dataclass(frozen=True)
class Extraction:
    primitives: list[Primitive]
    dots: list[Primitive]
    arrowheads: list[Arrowhead]
    tolerance: Tolerance
    freehand: bool


def extract_primitives(ink: Ink, passable: Bitmap) -> Extraction:
    """`ink` holds the strokes alone; `passable` also has the solid regions that they may run through."""
    graph = trace_graph(ink)
    centres = take_centres(graph)
    tolerance = measure_tolerance(centres, ink.pen, grey=ink.tone is not None, zoom=ink.zoom)
    zones = np.round(
        CORNER_ZONE_WIDTHS * np.minimum(graph.chain_widths, WIDEST_CORNER_PENS * ink.pen) / graph.step
    ).astype(np.int64)
    pieces, chains = segment(centres.smooth, centres.starts, zones, tolerance)
    runs, weak = (
        pieces.select(np.flatnonzero(~centres.weak[chains])),
        pieces.select(np.flatnonzero(centres.weak[chains])),
    )
    freehand = is_freehand(pieces.fitted(centres.points), chains, ink.pen)
    for _ in range(1 if freehand else 2):  # the second round joins what had too little direction in the first
        runs = grow(centres, runs, run_widths(runs, centres.widths, GROWING_QUANTILE), ink.bitmap, ink.pen, tolerance)

    arrowheads = [] if freehand else _arrowheads(ink, runs.fitted(centres.points))
    widths = _without_arrowheads(centres, runs, arrowheads)
    runs = _of_own_width(split_at_pen_changes(runs, widths, centres.step), widths)
    strong = len(runs)
    runs = Runs(
        np.concatenate([runs.order, weak.order]),
        np.concatenate([runs.starts[:-1], weak.starts + len(runs.order)]),
        np.concatenate([runs.curved, weak.curved]),
    )
    fits, pens = runs.fitted(centres.points), np.maximum(run_widths(runs, widths), THINNEST_PX)
    fits[:, RMS] = runs.fitted(centres.smooth)[:, RMS]
    reach = ink_reach(ink.bitmap, fits, pens, (FREEHAND_REACH_PENS if freehand else REACH_PENS) * ink.pen)

    drawn = Bitmap.blank(ink.bitmap.width, ink.bitmap.height)
    for head in arrowheads:
        paint_area(drawn, [head.corners(margin=1.0)])
    merit = fits[:, HALF_SPAN] / np.maximum(pens, ink.pen) ** 2 * np.where(np.arange(len(runs)) < strong, 1, WEAK_MERIT)
    ranking: Ints = np.argsort(-merit, kind="stable")
    plain = (
        (np.arange(len(runs)) < strong)
        & (fits[:, HALF_SPAN] > PLAIN_HALF_WIDTHS * pens)
        & (pens < PLAIN_FINE_PENS * graph.fine_pen + PLAIN_PX)
    )
    ranking, claims = sift_runs(
        ink.bitmap, drawn, fits, pens, reach, plain, ranking, EDGE_PX + tolerance.base / 2, graph.fine_pen
    )
    buried = np.zeros_like(reach)
    if passable is not ink.bitmap:
        buried[ranking] = ink_reach(passable, fits[ranking], pens[ranking], REACH_PENS * ink.pen) - reach[ranking]
    found = _as_primitives(centres, runs, fits, pens, ranking, reach, buried, claims)
    table = EndTable.of(found)
    _mark_free_ends(found, table, passable)
    _close_circles(found, table)
    inked = table.lengths[::2] + table.reach[::2] + table.reach[1::2]
    short = inked < DOT_WIDTHS * np.maximum(table.widths[::2], graph.fine_pen) + 1
    short &= np.array([not primitive.closed for primitive in found], np.bool_)
    dots, primitives = list(compress(found, short.tolist())), list(compress(found, (~short).tolist()))
    _centre_dots(dots, ink)
    return Extraction(primitives, dots, arrowheads, tolerance, freehand)


def _centre_dots(dots: list[Primitive], ink: Ink) -> None:
    """A dot has no sure samples, so its centre and size come from its edges all round."""
    dots = [dot for dot in dots if all(dot.free)]
    spots = np.array([dot.carrier[:2] for dot in dots]).reshape(-1, 2)
    reach = rays(ink.bitmap, spots, WIDEST_PENS * ink.pen)
    spots += (reach[..., 1] - reach[..., 0]) @ RAY_DIRECTIONS / len(RAY_DIRECTIONS)
    sizes = np.median(reach.sum(axis=2), axis=1).tolist()
    for dot, points, (x, y), size in zip(dots, spots[:, None], spots.tolist(), sizes, strict=True):
        if size:
            dot.carrier = Carrier(x, y, dot.carrier.tx, dot.carrier.ty, 0.0)
            dot.points, dot.span, dot.reach = points, [0.0, 0.0], [max(size, dot.inked_length) / 2] * 2


def _close_circles(primitives: list[Primitive], table: EndTable) -> None:
    """An arc is a circle if there is ink all round it, unless its own chain leads off elsewhere."""
    leads_off = set((np.ravel(neighbours_on_chain(primitives, table)) >> 1).tolist())
    for i, arc in enumerate(primitives):
        if arc.carrier.k:
            around = 2 * math.pi * arc.carrier.radius
            share = (
                NEARLY_WHOLE_SHARE
                if i in leads_off
                else TINY_CLOSED_SHARE
                if arc.carrier.radius < 2 * arc.width
                else CLOSED_SHARE
            )
            opening = BREAK_WIDTHS * arc.width if arc.length > NEARLY_WHOLE_SHARE * around else OPENING_PX
            opening += (
                2 * arc.width * (arc.length > SEAM_SHARE * around and not any(arc.free))
            )  # a freehand circle's seam
            arc.closed = arc.length >= share * around and arc.inked_length >= around - opening


def _mark_free_ends(primitives: list[Primitive], table: EndTable, bitmap: Bitmap) -> None:
    free = np.ones(len(table.reach), np.bool_)
    for back in BEHIND_TIP_WIDTHS:
        points, headings = table.outward(slice(None), table.reach - back * table.widths)
        aside = headings[:, ::-1] * (-1, 1) * (BESIDE_WIDTHS * table.widths + BESIDE_PX)[:, None]
        for side in -1, 1:
            free &= ~bitmap.at(*np.floor(points + side * aside).astype(np.int64).T)
    for primitive, ends in zip(primitives, free.reshape(-1, 2).tolist(), strict=True):
        primitive.free = ends


def _arrowheads(ink: Ink, fits: Floats) -> list[Arrowhead]:
    return find_arrowheads(ink, fits, ink_reach(ink.bitmap, fits, np.zeros(len(fits)), ARROW_PENS * ink.pen))


def _without_arrowheads(centres: Centres, runs: Runs, arrowheads: list[Arrowhead]) -> Floats:
    """The samples' widths, with the shaft's width inside each arrowhead."""
    widths = centres.widths.copy()
    for head in arrowheads:
        members = runs.order[runs.starts[head.run] : runs.starts[head.run + 1]]
        middle, half = np.add(head.tip, head.base) / 2, math.dist(head.tip, head.base) / 2
        widths[members[np.hypot(*(centres.points[members] - middle).T) < half + head.shaft]] = head.shaft
    return widths


def _of_own_width(runs: Runs, widths: Floats) -> Runs:
    """Leave out the samples that a neighbour has widened, for it has shifted them too."""
    run = owners(runs.starts)
    usual = run_widths(runs, widths, USUAL_QUANTILE)[run]
    kept = widths[runs.order] <= WIDENED_RATIO * usual + WIDENED_PX
    kept |= (np.bincount(run, kept, len(runs)) < FEWEST_OWN_SAMPLES)[run]
    return replace(runs, order=runs.order[kept], starts=offsets(np.bincount(run[kept], minlength=len(runs))))


def _as_primitives(
    centres: Centres,
    runs: Runs,
    fits: Floats,
    pens: Floats,
    chosen: Ints,
    reach: Floats,
    buried: Floats,
    claims: Floats,
) -> list[Primitive]:
    """The `chosen` runs. For both ends of each run: its `reach`, and how much further it could go on `buried`.

    `claims` are the parts of its reach that become part of its span.
    """
    terminals = runs.order[np.column_stack([runs.starts[:-1], runs.starts[1:] - 1])]
    chain = np.searchsorted(centres.starts, terminals, "right") - 1
    at_seam = centres.rings[chain] & (terminals == centres.starts[chain + 1] - 1)
    numbers = np.where(at_seam, centres.starts[chain] - 1, terminals) + 2 * CHAIN_GAP * chain
    points, spans = centres.points[runs.order], (fits[:, HALF_SPAN, None] + claims) * (-1, 1)
    tables = (
        fits[:, CARRIER],
        spans,
        reach - claims,
        pens,
        runs.starts[:-1],
        runs.starts[1:],
        buried,
        fits[:, RMS],
        numbers,
    )
    return [
        Primitive(Carrier._make(values), span, onward, width, points[low:high], tuple(under), error, samples=samples)
        for values, span, onward, width, low, high, under, error, samples in zip(
            *(table[chosen].tolist() for table in tables), strict=True
        )
    ]
