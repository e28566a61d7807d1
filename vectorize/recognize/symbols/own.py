"""Templates from the user's definitions."""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from vectorize.core.arrays import Floats, Ints
from vectorize.geometry.boxes import box_of
from vectorize.geometry.entities import segments
from vectorize.geometry.plane import Pose, Segments, Spots, hull_of, path_of, stations
from vectorize.linework.paths import Paths
from vectorize.model import Fill, Polyline, Stroke, SymbolDefinition
from vectorize.recognize.symbols.chords import PARTNER_LENGTHS, PARTNER_REACH, Chords, find_chords
from vectorize.recognize.symbols.template import FLATNESS_UNITS, LEAST_UNIT_PENS, Figure, Template

MOST_PARTS = 300
ROUGH = 1e12  # a flatness that is coarse in any units
FLATTEST = 0.004  # area over squared perimeter
PEN_UNITS = 0.04  # stands in for the pen, which a block does not have
MOST_CHORDS, MOST_COUPLES = 8, 10  # by which a symbol is looked for
DETAIL_UNITS = 0.5  # a part that is shorter than this may be lost in a scan
DETAIL_SHARE = 0.15  # of the symbol's length, for all such parts together
STRETCH = 0.12  # by which a copy may be wider or narrower
FINE_SHARE = 0.001  # of a symbol's size: the flatness at which its box is taken
FREE_END_WORTH = 0.6  # times a chord's length, for each free end
CENTRED_LENGTHS = 0.15  # of a diameter, between its middle and that of a partner at its centre
MARGIN = 1.1  # the ratio by which a couple keeps within the limits, so that its copies do too


def is_searchable(parts: Sequence[Stroke | Fill]) -> bool:
    """Whether the parts can be a symbol. A mere line would be found everywhere."""
    if not 0 < len(parts) <= MOST_PARTS:
        return False
    points = np.concatenate([path_of(part, ROUGH) for part in parts])
    if not np.isfinite(points).all():
        return False
    hull = hull_of(points)
    return bool(hull.area > FLATTEST * hull.length**2)


def source_frame(definition: SymbolDefinition) -> Pose:
    """From a user's coordinates to its template's, in which it is centred and two units across."""
    rough = np.concatenate([path_of(part, ROUGH) for part in definition.parts])
    flatness = float(np.abs(rough - rough[0]).max()) * FINE_SHARE
    left, top, right, bottom = box_of(np.concatenate([path_of(part, flatness) for part in definition.parts]))
    scale = 2 / max(right - left, bottom - top)
    return Pose(-scale * complex(left + right, top + bottom) / 2, scale)


@lru_cache(maxsize=1024)
def own_template(definition: SymbolDefinition) -> Template:
    frame = source_frame(definition)
    placed = [frame.place(part) for part in definition.parts]
    parts = [each for part in placed for each in (segments(part) if isinstance(part, Polyline) else [part])]
    paths = [path_of(part, FLATNESS_UNITS) for part in parts]
    lengths = np.array([stations(path)[-1] for path in paths])
    lengths /= [math.pi if isinstance(part, Fill) else 1 for part in parts]  # a dot counts by its width
    order = np.argsort(lengths, kind="stable")
    minor = set(order[(lengths[order] < DETAIL_UNITS) & (np.cumsum(lengths[order]) < DETAIL_SHARE * lengths.sum())])
    body = [part for i, part in enumerate(parts) if i not in minor]
    figure = Figure(body, extras=[part for i, part in enumerate(parts) if i in minor and lengths[i]])
    chords = find_chords(dict(enumerate(parts)), Paths.of(paths), PEN_UNITS)
    chords = chords[_by_worth(chords, Segments.of(paths))[:MOST_CHORDS]]
    return Template(
        definition.name,
        lambda: figure,
        sizes=(LEAST_UNIT_PENS, math.inf),
        strays=8,
        clutter=0.25,
        lettered=True,
        source=definition,
        couples=_couples(chords),
        chords=chords,
        warps=lambda points: STRETCH * points.real.astype(complex)[None],
    )


def _by_worth(chords: Chords, strokes: Segments) -> Ints:
    """The longest first. A free end may run on into a wire, which makes a chord worth less."""

    def is_free(ends: Spots) -> Floats:
        near = [len(np.unique(strokes.within(end, 2 * PEN_UNITS).owner)) for end in ends]
        return (np.array(near) < 2) & (chords.sag == 0)

    return np.argsort(
        -chords.lengths * FREE_END_WORTH ** (1.0 * is_free(chords.start) + is_free(chords.end)), kind="stable"
    )


def _couples(chords: Chords) -> tuple[tuple[int, int], ...]:
    """Couples that the sheet's table can hold, spread over the chords; failing that, chords alone."""
    lengths, middles = chords.lengths, chords.middles
    couples = []
    for one, other in sorted(combinations(range(len(lengths)), 2), key=lambda pair: pair[1] + pair[0] / 2):
        anchor, partner = (one, other) if lengths[one] >= lengths[other] else (other, one)
        apart = abs(middles[anchor] - middles[partner])
        if (
            np.isnan(chords.sag[anchor])
            and apart < CENTRED_LENGTHS * lengths[anchor]
            and not np.isnan(chords.sag[partner])
        ):
            anchor, partner = partner, anchor  # a partner at its centre gives a circle no direction
        ratio = lengths[partner] / lengths[anchor]
        if (
            MARGIN * PARTNER_LENGTHS[0] < ratio < PARTNER_LENGTHS[1] / MARGIN
            and apart < PARTNER_REACH / MARGIN * lengths[anchor]
        ):
            couples.append((anchor, partner))
    alone = [(i, i) for i in range(min(len(lengths), 2))] if len(couples) < 3 else []
    return (*couples[:MOST_COUPLES], *alone)
