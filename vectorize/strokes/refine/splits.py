"""Where two strokes meet end to end on a third, and one carrier was taken for both.

A crossing hides the seam. It shows in what lies on its two sides: another pen, or an arc that goes on straight.
"""

import math
from itertools import pairwise

import numpy as np

from vectorize.core.arrays import Floats, Ints, Points, offsets, owners
from vectorize.geometry.carriers import Carrier, advanced
from vectorize.raster.bitmap import Ink
from vectorize.skeleton.graph import WIDEST_PENS
from vectorize.skeleton.probe import edges_across
from vectorize.strokes.fit.least_squares import errors_from, fit_points
from vectorize.strokes.fit.primitive import Primitive

SHORTEST_WIDTHS = 12  # of a stroke that is examined
SEAM_WIDTHS, SEAM_PX = 1.0, 2.0  # a crossing leaves at least this between two samples
WIDEST_SEAM_WIDTHS = 8
BESIDE_PX = 2.0  # past a width, where the crossing stroke is sought

# Blur makes a thin pen pale sooner than narrow. A stroke's weight is its tone summed across it.
WEIGHT_RATIO = 1.4  # of the lighter stretch on one side to the heavier on the other
STRETCH_SAMPLES = 20  # two are compared on each side

# The straight tail of an arc, such as the jamb that a door's swing ends on.
LEAST_SWEEP_RADIANS = 1.0
MOST_TAIL_SHARE = 0.25  # of the samples
FEWEST_TAIL_SAMPLES = 3
LEAST_TAIL_PX = 0.15  # rms, from the circle
TAIL_ERROR_RATIO = 0.6  # of its rms error from the tangent to that from the circle


def split_at_crossings(primitives: list[Primitive], ink: Ink) -> list[Primitive]:
    """The primitives, which keep their links at their outer ends."""
    long = [
        p for p in primitives if p.length > SHORTEST_WIDTHS * p.width and not (p.closed or p.pattern or p.free_form)
    ]
    if not long:
        return primitives
    points, starts = np.concatenate([p.points for p in long]), offsets(np.array([len(p.points) for p in long]))
    own, widths = owners(starts), np.repeat([p.width for p in long], np.diff(starts))
    seams = _seams(points, own, widths, ink)
    cuts: dict[Primitive, list[int]] = {}
    for seam in _pen_changes(points, starts, widths, seams, ink).tolist():
        cuts.setdefault(long[own[seam]], []).append(seam - int(starts[own[seam]]))
    pieces = {p: _split(p, at, [bool(p.carrier.k)] * (len(at) + 1), ink) for p, at in cuts.items()}
    for number, seam in zip(own[seams].tolist(), (seams - starts[own[seams]]).tolist(), strict=True):
        arc = long[number]
        if arc not in pieces and arc.length * abs(arc.carrier.k) > LEAST_SWEEP_RADIANS and _has_tail(arc, seam):
            pieces[arc] = _split(arc, [seam], [2 * seam > len(arc.points), 2 * seam < len(arc.points)], ink)
    return [piece for primitive in primitives for piece in pieces.get(primitive, (primitive,))]


def _seams(points: Points, own: Ints, widths: Floats, ink: Ink) -> Ints:
    """The samples that come just after a crossing."""
    steps = np.diff(points, axis=0)
    gaps, widths = np.sqrt(np.square(steps) @ (1, 1)), widths[1:]
    at = np.flatnonzero((gaps > SEAM_WIDTHS * widths + SEAM_PX) & (gaps < WIDEST_SEAM_WIDTHS * widths))
    at = at[own[at] == own[at + 1]]
    aside = steps[at, ::-1] * (-1, 1) * ((widths[at] + BESIDE_PX) / gaps[at])[:, None]
    probes = points[at] + steps[at] / 2 + [aside, -aside]
    return at[ink.bitmap.at(*np.floor(probes).astype(np.int64).transpose(2, 0, 1)).any(axis=0)] + 1


def _pen_changes(points: Points, starts: Ints, widths: Floats, seams: Ints, ink: Ink) -> Ints:
    """The seams at which the weight steps, and lasts."""
    own = np.searchsorted(starts, seams, "right") - 1
    room = np.minimum(seams - starts[own], starts[own + 1] - seams) >= STRETCH_SAMPLES
    seams, own = seams[room], own[room]
    if ink.tone is None or not len(seams):
        return seams[:0]
    at = seams[:, None] + np.arange(-2 * STRETCH_SAMPLES, 2 * STRETCH_SAMPLES)
    low, high = starts[own, None], starts[own + 1, None] - 1
    at = np.where(at < low, 2 * low - at, np.where(at > high, 2 * high - at, at))  # a short side counts twice
    steps = points[seams] - points[seams - 1]
    aside = (steps[:, ::-1] * (-1, 1) * (widths[seams] / np.hypot(*steps.T))[:, None])[:, None]
    weights = np.zeros(at.shape)
    for share in -1 / 2, 0, 1 / 2:
        x, y = (points[at] + share * aside).astype(np.int64).transpose(2, 0, 1)
        weights += ink.tone[y.clip(0, ink.bitmap.height - 1), x.clip(0, ink.bitmap.width - 1)]
    before, after = np.median(weights.reshape(-1, 2, 2, STRETCH_SAMPLES), axis=3).transpose(1, 2, 0) + 1
    ratios = np.maximum(before.min(axis=0) / after.max(axis=0), after.min(axis=0) / before.max(axis=0))
    kept: list[int] = []
    for i in np.flatnonzero(ratios > WEIGHT_RATIO).tolist():
        if not kept or seams[i] - seams[kept[-1]] >= STRETCH_SAMPLES:
            kept.append(i)
        elif ratios[i] > ratios[kept[-1]]:
            kept[-1] = i
    return seams[kept]


def _has_tail(arc: Primitive, seam: int) -> bool:
    """Whether the few samples on one side of a seam follow the tangent there, and not the circle of the rest."""
    points, seam = (arc.points, seam) if 2 * seam > len(arc.points) else (arc.points[::-1], len(arc.points) - seam)
    head, tail = points[:seam], points[seam:]
    if not FEWEST_TAIL_SAMPLES <= len(tail) <= MOST_TAIL_SHARE * len(points):
        return False
    circle, half = fit_points(head, curved=True)
    x, y, tx, ty, _ = advanced(circle, half + math.dist(head[-1], tail[0]) / 2)
    bent, straight = (math.sqrt(errors_from(c, tail).mean_square) for c in (circle, Carrier(x, y, tx, ty, 0.0)))
    return bent > LEAST_TAIL_PX and straight < TAIL_ERROR_RATIO * bent


def _split(whole: Primitive, cuts: list[int], curved: list[bool], ink: Ink) -> list[Primitive]:
    """Pieces whose inner ends are not linked, so that each stops on the stroke that crosses there."""
    pieces = []
    for (low, high), bent in zip(pairwise([0, *cuts, len(whole.points)]), curved, strict=True):
        points = whole.points[low:high]
        carrier, half = fit_points(points, curved=bent)
        if not bent and whole.carrier.k:  # too short to have a direction of its own
            tx, ty = whole.carrier.tangent(whole.carrier.station(*points[0 if low else -1].tolist()))
            carrier = carrier._replace(tx=tx, ty=ty)
        normals = np.array([carrier.tangent(station)[::-1] for station in carrier.stations(points).tolist()]) * (-1, 1)
        width = float(np.median(edges_across(ink, points, normals, WIDEST_PENS * ink.pen).sum(axis=1))) or whole.width
        piece = Primitive(carrier, [-half, half], [0.0, 0.0], width, points, error=whole.error, free=[False, False])
        for end, outer in enumerate((low == 0, high == len(whole.points))):
            if outer:
                _inherit(piece, whole, end)
            else:
                piece.reach[end] = (math.dist(*whole.points[(high if end else low) - 1 :][:2]) + width) / 2
        pieces.append(piece)
    return pieces


def _inherit(piece: Primitive, whole: Primitive, end: int) -> None:
    piece.span[end] = piece.carrier.station(*whole.point(end), piece.span[end])
    piece.reach[end], piece.free[end], piece.links[end] = whole.reach[end], whole.free[end], whole.links[end]
    piece.buried = (piece.buried[0], whole.buried[1]) if end else (whole.buried[0], piece.buried[1])
    if link := piece.links[end]:
        link.other.links[link.end] = link._replace(other=piece, end=end)
