"""Tell free curves and ellipses from outlines that were drawn as tangent lines and arcs.

Both come out of segmentation as smooth paths of arcs. On a drawn outline the curvature jumps, and the arcs are far
longer than they could be if it changed gradually. On a free curve each arc is just as long as the tolerance allows.
"""

import math
import statistics
from dataclasses import dataclass

from vectorize.fit.ellipses import fit_ellipse
from vectorize.fit.links import Path, paths
from vectorize.fit.primitive import Link, Primitive
from vectorize.fit.samples import Tolerance
from vectorize.model import Ellipse

GRADUAL = 3.5  # tolerances: see _abruptness
NATURAL_KINK = math.radians(45)


@dataclass(frozen=True)
class Curve:
    path: Path
    ellipse: Ellipse | None


def find_curves(primitives: list[Primitive], tolerance: Tolerance, *, natural: bool) -> list[Curve]:
    """Mark the primitives that stand for curves. With `natural`, every smooth path is one."""
    for path in paths(primitives, lambda _, link: link.smooth):
        if len(path.steps) > 1:
            for stretch in (
                [path.members]
                if natural and any(p.course.k for p in path.members)
                else _free_stretches(path, tolerance)
            ):
                for primitive in stretch:
                    primitive.free_form = True
    if natural:
        _spread_along_bends(primitives)

    def continues(primitive: Primitive, link: Link) -> bool:
        bends_on = (
            link.smooth or link.kink < NATURAL_KINK and min(primitive.length, link.other.length) < 8 * primitive.width
        )
        return primitive.free_form and link.other.free_form and bends_on

    curves = []
    for path in paths([p for p in primitives if p.free_form], continues):
        slack = tolerance.over(sum(p.length for p in path.members))
        curves.append(
            Curve(
                path, None if natural or len(path.steps) > 24 else fit_ellipse(path.points(), slack, closed=path.closed)
            )
        )
    return curves


def _spread_along_bends(primitives: list[Primitive]) -> None:
    """Lone arcs, and short lines that lead into a curve, are part of it on a map."""
    for path in paths(primitives, lambda _, link: link.kink < NATURAL_KINK):
        if any(p.free_form for p in path.members):
            for primitive in path.members:
                primitive.free_form |= bool(primitive.course.k) or primitive.length < 15 * primitive.width


def _abruptness(primitive: Primitive, end: int, tolerance: Tolerance) -> float | None:
    """How far, in tolerances, a curve that bent gradually into the next primitive would stray from this one."""
    link = primitive.links[end]
    if link is None or not link.smooth:
        return None
    length, both = primitive.length, primitive.length + link.other.length + 1
    jump = abs(primitive.course.k - link.other.course.k * (-1 if link.end == end else 1))
    stray = jump * length**3 / (60 * both)
    if not jump:
        stray = link.kink * length**2 / (6 * both)
    return stray / tolerance.over(length)


def _free_stretches(path: Path, tolerance: Tolerance) -> list[list[Primitive]]:
    members = path.members
    scores = [[s for end in (0, 1) if (s := _abruptness(p, end, tolerance)) is not None] for p in members]
    gradual = sum(max(both) < GRADUAL for both in scores)
    wandering = len(members) >= 6 and gradual >= 0.6 * len(members)
    usual = statistics.median(p.length for p in members)

    def drawn(primitive: Primitive, both: list[float]) -> bool:
        if wandering:
            return not primitive.course.k and primitive.length > max(8 * usual, 60 * primitive.width)
        if primitive.course.k:
            return min(both) > 3 * GRADUAL
        return min(both) > GRADUAL or max(both) > 4 * GRADUAL

    firm = [drawn(p, both) for p, both in zip(members, scores, strict=True)]
    shift = firm.index(True) if path.closed and any(firm) else 0
    stretches: list[list[Primitive]] = [[]]
    for i in range(shift, shift + len(members)):
        if firm[i % len(members)]:
            stretches.append([])
        else:
            stretches[-1].append(members[i % len(members)])
    return [stretch for stretch in stretches if _is_free(stretch, len(members))]


def _is_free(stretch: list[Primitive], path_size: int) -> bool:
    arcs = sum(bool(p.course.k) for p in stretch)
    if len(stretch) == 2:
        return arcs == 2 and path_size == 2
    return len(stretch) >= 3 and arcs >= 2
