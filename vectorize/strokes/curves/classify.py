"""Tell free curves and ellipses from outlines that were drawn as tangent lines and arcs.

Both come out of segmentation as smooth paths of arcs. On a drawn outline the curvature jumps, and the arcs are far
longer than they could be if it changed gradually. On a free curve each arc is just as long as the tolerance allows.
"""

import itertools
import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from vectorize.geometry.entities import flatten, length
from vectorize.model import Ellipse
from vectorize.strokes.curves.ellipses import fit_ellipse
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.least_squares import errors_from
from vectorize.strokes.fit.links import SHARPEST_ARC_LINK
from vectorize.strokes.fit.primitive import Link, Primitive, from_points
from vectorize.strokes.fit.walks import Path, paths

GRADUAL = 4.5  # see _abruptness
LEAST_SAG_TOLERANCES = 1.5  # a flatter arc is a line
MOST_ELLIPSE_ARCS = 32
TRUE_ARC_TOLERANCES = 0.2  # a wide arc with an rms error this small was drawn with compasses
FREEHAND_SHARE = 0.33  # of the line work: with more in free curves and less in lines, no instruments were used
NATURAL_KINK = math.radians(45)
CORNER_KINK = math.radians(55)
CORNER_LEG_WIDTHS = 4  # shorter pieces kink as much in a tight bend
LEAST_STRAY_TOLERANCES = 0.25  # the least that ink is taken to stray
STRAY_RMS = 3  # ink strays this many times its rms error

# Ellipses.
MAY_BEND_WIDTHS = 6  # a shorter line may be part of a curve
ELLIPSE_RMS_RATIO = 1.25  # to the error of the arcs, which have more freedom
RMS_PX_PER_ARC = 0.01
NEARLY_CLOSED_DEGREES = 270
OUTLINE_FLATNESS_PX = 0.002
OSCULATING_POINTS = 3  # on each side of an end

# Arcs, by their sweep.
BENT_RADIANS = 0.1  # a flatter arc is judged as a line
FLAT_RADIANS = 0.5  # a flatter arc may be refitted as a line
WIDE_RADIANS = 0.7  # a few true arcs this wide were drawn with compasses
MOST_COMPASS_ARCS = 4
FEWEST_FREE_PIECES = 3

# Paths that wander.
FEWEST_WANDERING = 6  # pieces
TIGHT_WIDTHS = 8  # a shorter piece may kink and still be part of a curve
WANDERING_WIDTH_RADIANS = 8  # the usual piece's length in widths, times the usual kink
BENT_SHARE = 0.25  # of the length
GRADUAL_SHARE = 0.6  # of the pieces
GRADUAL_OR_ARCS_SHARE = 0.9
MOST_ABRUPT_SHARE = 0.3  # of the length
RULED_PIECES = 12  # a straight piece longer than this many usual ones, and than RULED_WIDTHS, was ruled
RULED_WIDTHS = 200
WAVERING_KINK = math.radians(25)
WAVERING_SHARE = 0.035  # of its length, by which a stroke that was meant to be straight may stray

# Abruptness.
ABRUPT = 3 * GRADUAL
VERY_ABRUPT = 4 * GRADUAL
HIDDEN_BEND_WIDTHS = 4  # a shorter line shows its bend only by its kink
CUBIC_STRAY_DIVISOR = 60  # for a curvature that changes evenly
SQUARE_STRAY_DIVISOR = 6  # for a kink spread over both pieces


@dataclass(frozen=True)
class Curve:
    path: Path
    ellipse: Ellipse | None


def find_curves(
    primitives: list[Primitive], tolerance: Tolerance, *, natural: bool, freehand: bool, cornered: bool = True
) -> list[Curve]:
    """Mark the primitives that stand for curves: if `natural` all that bend, if `freehand` all linked ones.

    Unless `cornered`, a natural curve runs on round even a sharp corner, as a contour does in a gully.
    """
    curves = [] if natural else list(_ellipses(primitives, tolerance))
    oval = {primitive for curve in curves for primitive in curve.path.members}
    primitives = [p for p in primitives if p not in oval]
    if not natural:
        for path in paths(primitives, lambda _, link: link.smooth and link.other not in oval):
            for primitive in itertools.chain(*_free_stretches(path, tolerance)) if len(path.steps) > 1 else ():
                primitive.free_form = True
        if tolerance.sketched:
            _mark_wavering(primitives, oval)
        share = FREEHAND_SHARE * sum(p.length for p in primitives)
        natural = (
            sum(p.length for p in primitives if not p.carrier.k)
            < share
            < sum(p.length for p in primitives if p.free_form)
        )
    if natural:
        _mark_natural(primitives, oval, freehand)

    def continues(primitive: Primitive, link: Link) -> bool:
        leg = min(primitive.length, link.other.length) / primitive.width
        tight = link.kink < NATURAL_KINK and leg < TIGHT_WIDTHS
        wanders = natural and link.unbroken and not (cornered and link.kink > CORNER_KINK and leg > CORNER_LEG_WIDTHS)
        return link.other.free_form and link.other not in oval and (link.smooth or tight or wanders)

    for path in paths([p for p in primitives if p.free_form], continues):
        slack = tolerance.over(sum(p.length for p in path.members))
        may_be_oval = not natural and len(path.steps) <= MOST_ELLIPSE_ARCS
        ellipse = fit_ellipse(path.points(), slack, closed=path.closed) if may_be_oval else None
        curves.append(_on_ellipse(path, ellipse) if ellipse else Curve(path, None))
    return curves


def _ellipses(primitives: list[Primitive], tolerance: Tolerance) -> Iterator[Curve]:
    """Arcs that follow one another and lie on an ellipse, at least as closely as on their own circles."""

    def bends(primitive: Primitive) -> bool:
        return bool(primitive.carrier.k) or primitive.length < MAY_BEND_WIDTHS * primitive.width

    for path in paths(
        [p for p in primitives if bends(p)], lambda _, link: bends(link.other) and link.kink < SHARPEST_ARC_LINK
    ):
        members = path.members
        if 2 <= len(members) <= MOST_ELLIPSE_ARCS and sum(bool(p.carrier.k) for p in members) >= 2:
            squares = sum(errors_from(p.carrier, p.points).mean_square * len(p.points) for p in members)
            error = math.sqrt(squares / sum(len(p.points) for p in members))
            slack = tolerance.over(sum(p.length for p in members))
            ellipse = fit_ellipse(
                path.points(),
                slack,
                closed=path.closed,
                rival=ELLIPSE_RMS_RATIO * error + RMS_PX_PER_ARC * len(members),
            )
            if ellipse:
                for primitive in members:
                    primitive.free_form = True
                yield _on_ellipse(path, ellipse)


def _on_ellipse(path: Path, ellipse: Ellipse) -> Curve:
    """Close the ellipse if its ends reach each other, or else lay the end arcs along it, to find its joints."""
    if path.closed:
        return Curve(path, ellipse)
    (head, head_end), (tail, tail_end) = path.ends
    opening = length(replace(ellipse, start_angle=ellipse.start_angle + ellipse.sweep, sweep=360 - ellipse.sweep))
    if ellipse.sweep > NEARLY_CLOSED_DEGREES and opening <= head.reach[head_end] + tail.reach[tail_end]:
        return Curve(Path(path.steps, True), replace(ellipse, sweep=360.0))
    outline = flatten(replace(ellipse, sweep=360.0), OUTLINE_FLATNESS_PX)[:-1]
    for primitive, end in path.ends:
        distances = np.hypot(*(outline - primitive.point(end)).T)
        near = outline[(int(distances.argmin()) + np.arange(-OSCULATING_POINTS, OSCULATING_POINTS + 1)) % len(outline)]
        osculating = from_points(near, primitive.width, curved=True).carrier
        if osculating.k and primitive.carrier.k:
            primitive.move_to(primitive.carrier.on_circle(osculating.centre, osculating.radius))
    return Curve(path, ellipse)


def straighten_flat_arcs(primitives: list[Primitive], tolerance: Tolerance) -> None:
    """Refit as lines the arcs whose sagitta is within the error of the ink."""
    for arc in primitives:
        sweep = abs(arc.carrier.k) * arc.length
        flat = 0 < sweep < FLAT_RADIANS and sweep * arc.length / 8 < LEAST_SAG_TOLERANCES * tolerance.by_eye(
            arc.length, arc.width, tolerance.bow
        )
        if flat and not arc.free_form and not arc.closed:
            arc.refit(arc.points, curved=False)


def _mark_natural(primitives: list[Primitive], oval: set[Primitive], freehand: bool) -> None:
    """On a map or a freehand sketch, a path that bends is a curve throughout. One of straight lines stays as it is."""

    def follows(_: Primitive, link: Link) -> bool:
        return link.other not in oval and (link.smooth or link.kink < NATURAL_KINK or link.unbroken)

    for path in paths(primitives, follows):
        members = path.members
        bent = sum(p.length for p in members if p.carrier.k)
        kinks = [link.kink for p in members for link in p.links if link]
        wanders = len(members) >= (2 if freehand else FEWEST_WANDERING) and statistics.median(kinks) < NATURAL_KINK
        # Pieces that stand for a curve are short for their kinks; the borders of fields are not.
        wanders = wanders and (
            freehand
            or statistics.median(p.length / p.width for p in members) * statistics.median(kinks)
            < WANDERING_WIDTH_RADIANS
        )
        if len(members) > 1 and (wanders or bent > BENT_SHARE * sum(p.length for p in members)):
            usual = statistics.median(p.length for p in members)
            for primitive in members:
                primitive.free_form = not _is_ruled(primitive, usual)


def _mark_wavering(primitives: list[Primitive], oval: set[Primitive]) -> None:
    """A sketched stroke that keeps its direction, but strays too far to be a line, is one curve."""
    for path in paths(primitives, lambda _, link: link.kink < WAVERING_KINK and link.other not in oval):
        if len(path.steps) > 1 and not path.closed:
            line = from_points(path.points(), path.width, curved=False)
            if errors_from(line.carrier, line.points).worst < WAVERING_SHARE * line.length:
                for primitive, entry in path.steps:
                    primitive.free_form = True
                    if (link := primitive.links[entry]) and primitive is not path.members[0]:
                        primitive.links[entry] = link._replace(smooth=True)
                        link.other.links[link.end] = Link(primitive, entry, link.kink, True, link.unbroken)


def _is_ruled(primitive: Primitive, usual: float) -> bool:
    """A straight stretch that is too long to be part of a wandering curve whose pieces have the `usual` length."""
    return not primitive.carrier.k and primitive.length > max(RULED_PIECES * usual, RULED_WIDTHS * primitive.width)


def _abruptness(primitive: Primitive, end: int, tolerance: Tolerance) -> float | None:
    """How many times further than its ink does, a curve that bent gradually into the next one would stray from it."""
    link = primitive.links[end]
    if link is None or not link.smooth:
        return None
    own, both = primitive.length, primitive.length + link.other.length + 1
    jump = abs(primitive.carrier.k - link.other.carrier.k * (-1 if link.end == end else 1))
    if not link.other.carrier.k and link.other.length < HIDDEN_BEND_WIDTHS * link.other.width:
        jump = max(jump, link.kink / (link.other.length + link.other.width))  # too short to show its own bend
    stray = jump * own**3 / (CUBIC_STRAY_DIVISOR * both)
    if not jump:
        stray = link.kink * own**2 / (SQUARE_STRAY_DIVISOR * both)
    slack = tolerance.over(own)
    return stray / min(max(STRAY_RMS * primitive.error, LEAST_STRAY_TOLERANCES * slack), slack)


def _free_stretches(path: Path, tolerance: Tolerance) -> list[list[Primitive]]:
    """The parts of a smooth path that are left between its lines and arcs that were drawn as such."""
    members = path.members
    scores = [[s for end in (0, 1) if (s := _abruptness(p, end, tolerance)) is not None] for p in members]
    gradual = sum(max(both) < GRADUAL for both in scores)
    arc_pairs = sum(bool(a.carrier.k and b.carrier.k) for a, b in zip(members, members[1:], strict=False))
    wandering = len(members) >= FEWEST_WANDERING and (
        gradual >= GRADUAL_SHARE * len(members) or gradual + arc_pairs >= GRADUAL_OR_ARCS_SHARE * len(members)
    )
    clear = sum(p.length for p, both in zip(members, scores, strict=True) if min(both) > ABRUPT)
    wandering &= clear < MOST_ABRUPT_SHARE * sum(p.length for p in members)
    usual = statistics.median(p.length for p in members)

    def drawn(primitive: Primitive, both: list[float]) -> bool:
        if wandering:
            return _is_ruled(primitive, usual)
        if abs(primitive.carrier.k) * primitive.length > BENT_RADIANS:
            return min(both) > ABRUPT
        true = (
            len(both) == 1
            and primitive.error < TRUE_ARC_TOLERANCES * tolerance.base
            and primitive.length > MAY_BEND_WIDTHS * primitive.width
        )
        return true or min(both) > GRADUAL or max(both) > VERY_ABRUPT

    firm = [drawn(p, both) for p, both in zip(members, scores, strict=True)]
    shift = firm.index(True) if path.closed and any(firm) else 0
    stretches: list[list[Primitive]] = [[]]
    for i in range(shift, shift + len(members)):
        if firm[i % len(members)]:
            stretches.append([])
        else:
            stretches[-1].append(members[i % len(members)])
    return [stretch for stretch in stretches if _is_free(stretch, len(members), tolerance)]


def _is_free(stretch: list[Primitive], path_size: int, tolerance: Tolerance) -> bool:
    if len(stretch) <= MOST_COMPASS_ARCS and all(
        p.error < TRUE_ARC_TOLERANCES * tolerance.base and abs(p.carrier.k) * p.length > WIDE_RADIANS for p in stretch
    ):
        return False
    if sum(abs(p.carrier.k) * p.length for p in stretch) < BENT_RADIANS:  # a line whose pen swells or changes
        return False
    arc_after_arc = any(a.carrier.k and b.carrier.k for a, b in zip(stretch, stretch[1:], strict=False))
    return arc_after_arc and (len(stretch) >= FEWEST_FREE_PIECES or path_size == 2)
