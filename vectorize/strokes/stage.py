"""The stroke stage for one ink: regions, strokes, hatches and blots, on their layers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vectorize.core.parallel import meanwhile
from vectorize.geometry.entities import length
from vectorize.ink.stage import Tint
from vectorize.model import Entity, Fill, Line, Spline, Stroke
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.coverage import draw_back
from vectorize.raster.support import measure_support
from vectorize.strokes.blots import DOUBTFUL, find_leftovers, trace_blots
from vectorize.strokes.fit.pens import group_pens
from vectorize.strokes.fit.polylines import trace_lettering, trace_outlines
from vectorize.strokes.fit.skew import Skew
from vectorize.strokes.fitting import fit_strokes
from vectorize.strokes.hatches import find_hatches
from vectorize.strokes.linetypes.rhythm import share_patterns
from vectorize.strokes.refine.doubles import without_doubles
from vectorize.strokes.solids import outline_regions, solid_regions
from vectorize.strokes.textures import outline_textures

LEAST_INKED_LINE, LEAST_INKED_CURVE = 0.55, 0.8  # a worn line is likelier than a worn curve
SURE_CONTROLS = 30  # a spline with more has followed its ink for a long way
THICK_RATIO = 1.35  # to the thinnest of the main pens
EDGE_PENS = 0.2  # ink this close to a stroke is part of it
SKETCHED_EDGE_PENS = 0.45
AREA_SLACK_PX = 1.2


@dataclass(frozen=True)
class Graphics:
    entities: list[Entity]
    skew: Skew
    aside: Sequence[Stroke | Fill] = ()
    """Smudges, textures, and the strokes of text that was not read. They take no part in recognition."""


def trace_graphics(ink: Ink, unread: Bitmap | None, options: Options) -> Graphics:
    """`ink` is without its lettering, of which `unread` is to be traced."""
    solid = solid_regions(ink.bitmap, ink.pen)
    thin = ink if solid is None else replace(ink, bitmap=Bitmap(ink.bitmap.bits & ~solid.bits, solid.width))
    natural = options.profile == "map"
    constrained = options.constraints and not natural
    with meanwhile(
        lambda: trace_lettering(replace(ink, bitmap=unread), **_look(ink, "TEXT_UNREAD")) if unread else []
    ) as lettering:
        work = fit_strokes(thin, ink.bitmap, natural=natural, constrained=constrained)
    slack, strokes = work.tolerance.base, without_doubles(_on_ink(work.strokes, ink))
    regions = outline_regions(solid, slack, constrained=constrained) if solid else []
    strokes, hatches, marks = (
        (strokes, [], []) if work.freehand else find_hatches(strokes, regions, ink, work.skew.angle, slack)
    )
    found = [*strokes, *marks, *work.arrowheads, *work.smudges]
    margin = (SKETCHED_EDGE_PENS if work.tolerance.sketched else EDGE_PENS) * ink.pen + slack + 0.3
    leftovers = find_leftovers(thin, draw_back(found, ink.bitmap.width, ink.bitmap.height, margin=margin))
    textures = outline_textures(strokes, leftovers, thin)
    blots, strays = trace_blots(thin, leftovers, textures.taken)
    entities: list[Entity] = [replace(fill, **_look(ink, "FILL")) for fill in (*regions, *work.arrowheads, *blots)]
    entities += [replace(hatch, **_look(ink, "HATCH")) for hatch in hatches]
    entities += on_layers([*share_patterns(textures.strokes), *strays], ink, slack)
    smudges = [replace(stroke, **_look(ink, "SMUDGE"), confidence=DOUBTFUL) for stroke in work.smudges]
    outlines = [replace(fill, **_look(ink, "TEXTURE")) for fill in textures.fills]
    return Graphics(entities, work.skew, [*lettering.result(), *smudges, *outlines])


def trace_tint(tint: Tint) -> list[Fill]:
    outlines = trace_outlines(tint.bitmap, AREA_SLACK_PX)
    return [Fill(rings, "tint", layer=f"{tint.name}_TINT", colour=tint.colour) for rings in outlines]


def _look(ink: Ink, layer: str) -> dict[str, Any]:
    return {"layer": f"{ink.name}_{layer}" if ink.name else layer, "colour": ink.colour}


def _on_ink(strokes: list[Stroke], ink: Ink) -> list[Stroke]:
    """In a tangle a fit can go astray. Such a stroke is dropped, and its ink is then traced as a blot."""
    suspects = [s for s in strokes if not isinstance(s, Spline) or len(s.controls) < SURE_CONTROLS]
    shares = measure_support(suspects, ink.bitmap, ink.pen).shares
    least = (LEAST_INKED_LINE if isinstance(stroke, Line) else LEAST_INKED_CURVE for stroke in suspects)
    astray = {id(s) for s, share, needed in zip(suspects, shares, least, strict=True) if share < needed}
    return [stroke for stroke in strokes if id(stroke) not in astray]


def on_layers(strokes: list[Stroke], ink: Ink, slack: float) -> list[Stroke]:
    if not strokes:
        return strokes
    lengths = np.array([length(stroke) for stroke in strokes]) + 1
    pens = group_pens(np.array([stroke.width for stroke in strokes]), lengths, slack)
    main = [pen for pen in np.unique(pens) if lengths[pens == pen].sum() > 0.05 * lengths.sum()]
    thick = max(THICK_RATIO * main[0], np.sqrt(main[0] * main[-1]))
    return [
        replace(stroke, width=pen, **_look(ink, _kind(stroke.pattern, pen >= thick)))
        for stroke, pen in zip(strokes, pens.tolist(), strict=True)
    ]


def _kind(pattern: tuple[float, ...], thick: bool) -> str:
    if not pattern:
        return "THICK" if thick else "THIN"
    return "DASHDOT" if len(pattern) > 2 else "DASHED" if pattern[0] else "DOTTED"
