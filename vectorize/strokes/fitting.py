"""The fitting steps, in order: from ink to strokes that meet exactly."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress

import numpy as np
import shapely

from vectorize.core.arrays import Mask, offsets
from vectorize.core.parallel import in_parallel
from vectorize.geometry.entities import as_tuples, flatten, polygon
from vectorize.geometry.index import BoxIndex
from vectorize.model import Fill, Stroke
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.strokes.curves.classify import Curve, find_curves, straighten_flat_arcs
from vectorize.strokes.extract.primitives import extract_primitives
from vectorize.strokes.extract.smudges import find_smudges
from vectorize.strokes.extract.stubs import find_stubs
from vectorize.strokes.extract.wedges import Arrowhead
from vectorize.strokes.fit.centres import Tolerance
from vectorize.strokes.fit.links import link_ends
from vectorize.strokes.fit.neighbours import Neighbours
from vectorize.strokes.fit.primitive import End, Primitive
from vectorize.strokes.fit.skew import Skew, estimate_skew
from vectorize.strokes.linetypes.dashes import join_dashes
from vectorize.strokes.refine.breaks import settle_breaks
from vectorize.strokes.refine.constraints import align_arcs, align_lines
from vectorize.strokes.refine.corners import restore_corners
from vectorize.strokes.refine.finish import curve_stroke, loose_stroke, place_free_ends, primitive_stroke
from vectorize.strokes.refine.jambs import part_jambs
from vectorize.strokes.refine.joints import close_corners, join_ends, join_touching
from vectorize.strokes.refine.mend import follow_loose_ends, mend_strokes
from vectorize.strokes.refine.merge import merge_linked, straighten_paths
from vectorize.strokes.refine.tangents import find_tangents, join_tangents, refit_arc
from vectorize.strokes.textures import find_litter

THREADED_SAMPLES = 300  # on shorter curves, threads only wait for the interpreter
CURVE_FLATNESS_PX = 0.02
TIP_SHIFT_SHARE = 0.4  # of an arrowhead's length, that its tip may move to a joint


@dataclass(frozen=True)
class LineWork:
    strokes: list[Stroke]
    arrowheads: list[Fill]
    smudges: list[Stroke]
    """Marks that are probably dirt."""
    skew: Skew
    freehand: bool
    tolerance: Tolerance


def fit_strokes(ink: Ink, passable: Bitmap, *, natural: bool, constrained: bool) -> LineWork:
    """Fit the strokes of `ink`, which has no solid regions. They may run on through any ink of `passable`.

    With `natural`, whatever bends is a free curve, as on a map. With `constrained`, lines and arcs are made exactly
    level, parallel, concentric or equal where the ink allows.
    """
    found = extract_primitives(ink, passable)
    tolerance, on_map, natural = found.tolerance, natural, natural or found.freehand
    constrained &= not found.freehand
    smudges, primitives = _parted(found.primitives, find_smudges(found.primitives, ink))
    primitives = join_dashes(primitives, found.dots, replace(ink, bitmap=passable), tolerance, freehand=found.freehand)
    litter: list[Primitive] = []
    if not natural:
        litter, primitives = _parted(primitives, find_litter(primitives, ink))
        primitives = mend_strokes(primitives, ink.tone, tolerance)
        _, primitives = _parted(primitives, find_stubs(primitives, ink.pen))
    link_ends(primitives, tolerance, freehand=found.freehand)
    primitives = primitives if on_map else straighten_paths(primitives, tolerance)
    primitives = primitives if found.freehand else merge_linked(primitives, tolerance, natural=natural)
    if not natural:
        settle_breaks(primitives)
    curves = find_curves(primitives, tolerance, natural=natural, freehand=found.freehand, cornered=not on_map)
    straighten_flat_arcs(primitives, tolerance)
    restored, fillets = ([], {}) if natural else restore_corners(primitives, ink, tolerance)
    follow_loose_ends(primitives, ink.bitmap)
    neighbours = Neighbours(primitives + restored)
    tangents = {} if natural else find_tangents(primitives, neighbours, tolerance) | fillets
    primitives += restored
    skew = estimate_skew(primitives)
    if constrained:
        align_lines(primitives, skew, tolerance)
    for arc, partners in tangents.items():  # the lines have moved a little
        refit_arc(arc, partners, tolerance)
    if constrained:
        align_arcs(primitives, tangents, tolerance)
    join_tangents(tangents)

    plain = [p for p in primitives if not p.free_form]
    ends = [(p, end) for p in plain if not p.closed for end in (0, 1)]
    ends += [end for curve in curves if not curve.path.closed for end in curve.path.ends]
    bars = join_ends(ends, neighbours, tolerance)
    close_corners(ends)
    join_touching(ends, ink.bitmap)
    place_free_ends(ends, ink, neighbours)
    long = sum(len(p.points) for curve in curves for p in curve.path.members) > THREADED_SAMPLES * len(curves)
    fit = partial(curve_stroke, tolerance=tolerance)
    curved = in_parallel(fit, curves) if long else list(map(fit, curves))
    _end_on_curves(bars, curves, curved)
    strokes = part_jambs([stroke for p in plain if (stroke := primitive_stroke(p))])
    return LineWork(
        [*strokes, *curved, *filter(None, map(loose_stroke, litter))],
        _arrow_fills(found.arrowheads, ends),
        [stroke for p in smudges if (stroke := loose_stroke(p))],
        skew,
        found.freehand,
        tolerance,
    )


def _parted(primitives: list[Primitive], chosen: Mask) -> tuple[list[Primitive], list[Primitive]]:
    """The chosen ones, and the others."""
    return list(compress(primitives, chosen.tolist())), list(compress(primitives, (~chosen).tolist()))


def _end_on_curves(bars: dict[End, Primitive], curves: list[Curve], strokes: list[Stroke]) -> None:
    """A tee was placed on the arc that stood for a curve; move it onto the curve itself."""
    number = {primitive: i for i, curve in enumerate(curves) for primitive in curve.path.members}
    lines: dict[int, shapely.LineString] = {}
    for (primitive, end), bar in bars.items():
        if bar in number and not primitive.free_form and not primitive.links[end]:
            if number[bar] not in lines:
                lines[number[bar]] = shapely.LineString(flatten(strokes[number[bar]], CURVE_FLATNESS_PX))
            x, y = shapely.shortest_line(lines[number[bar]], shapely.Point(primitive.joints[end])).coords[0]
            primitive.joints[end] = x, y


def _arrow_fills(heads: list[Arrowhead], ends: list[End]) -> list[Fill]:
    """Triangles whose tips are on the ends of their strokes, where those end nearby."""
    joints = [joint for primitive, end in ends if (joint := primitive.joints[end])] if heads else []
    shifts = np.array([max(TIP_SHIFT_SHARE * math.dist(head.tip, head.base), head.shaft) for head in heads])
    asked, found = BoxIndex([joint * 2 for joint in joints]).pairs([head.tip * 2 for head in heads], shifts)
    starts, fills = offsets(np.bincount(asked, minlength=len(heads))), []
    for head, low, high in zip(heads, starts, starts[1:], strict=False):
        tip, *barbs = as_tuples(head.corners())
        length, near = math.dist(head.tip, head.base), [joints[i] for i in found[low:high].tolist()]
        on_axis = [
            p
            for p in near
            if abs(math.dist(p, barbs[0]) - math.dist(p, barbs[1])) < head.shaft * head.half_width / length
        ]
        fills.append(
            Fill((polygon((min(on_axis, key=lambda p: math.dist(p, tip), default=tip), *barbs)),), "arrowhead")
        )
    return fills
