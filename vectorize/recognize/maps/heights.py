"""Give contours the heights that are written into them, and count off those of the contours between."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.core.groups import cheapest, members
from vectorize.geometry.biarcs import as_arcs
from vectorize.geometry.entities import FLATNESS_PX, style_of
from vectorize.geometry.plane import pairs_of, spots, steps_of, unit
from vectorize.linework.alignment import crossings
from vectorize.linework.paths import Paths
from vectorize.linework.table import Linework
from vectorize.linework.writing import Writing
from vectorize.model import Contour, Entity, Line, Stroke, Text
from vectorize.recognize.maps.borders_or_contours import straight_shares
from vectorize.recognize.maps.closing import LEAST_PEN_PX
from vectorize.recognize.maps.numbers import MINUS, NUMBER

INTERVALS = (1000, 500, 250, 200, 100, 50, 40, 25, 20, 10, 5, 4, 2.5, 2, 1, 0.5, 0.25, 0.2, 0.1)
ROUND_SHARE = 0.7  # of the numbers are multiples of the interval; the others are misread, or no heights
SET_IN_HEIGHTS = 0.45  # a line passes this near to a number's axis, at both its quarter points
LEAST_PENS = 25.0  # the length of a contour
STRAIGHT_SHARE = 0.7  # of a line has one bearing, if it was ruled
LEAST_HEIGHTS = 2  # different ones, or the numbers may be a road's
SAME_PEN_RATIO = 2.5  # index contours are bolder than the others
SECTION_STEP_PENS, SECTION_PENS = 10.0, 200.0  # between the sections that are cut across a contour, and their reach
SECTION_SINE = 0.5  # a section that meets a contour more obliquely has left the slope
LEAST_VOTES, AGREEING_SHARE = 4, 0.9  # of the sections through a contour
Section = list[int]
"""The contours that a straight cut meets, from one that has a number to the next that has."""


def find_heights(entities: Sequence[Entity], pen: float, *, confirmed: bool = False) -> list[Entity]:
    """The `entities`, with each stroke whose height is beyond doubt as a Contour. `pen` is in pixels.

    With `confirmed`, a number is believed only if the contours between it and another are as many as they should be.
    """
    pen, result = max(pen, LEAST_PEN_PX), list(entities)
    texts = [entity for entity in entities if isinstance(entity, Text) and NUMBER.fullmatch(entity.text)]
    curves = {n: e for n, e in enumerate(entities) if isinstance(e, Stroke) and not isinstance(e, Line)}
    if len(texts) < LEAST_HEIGHTS or not curves:
        return result
    work = Linework([*curves.values()], pen)
    written = _written_heights(work, texts, may_be_contours(work, pen), rounded=not confirmed)
    if len(set(written.values())) < LEAST_HEIGHTS:
        return result
    strokes = [*curves.values()]
    alike = np.flatnonzero(_are_alike(strokes, [strokes[n] for n in written]) & (work.lengths > LEAST_PENS * pen))
    sections = _sections(work, np.union1d(alike, [*written]), written, pen)
    step = _step(sections, written)
    fitting = {n for section in sections if abs(_rise(section, written)) == step for n in (section[0], section[-1])}
    if misfits := (written.keys() - fitting if confirmed else _misfits(sections, written, step)):
        written = {n: height for n, height in written.items() if n not in misfits}
        sections = _sections(work, np.union1d(alike, [*written, *misfits]), written, pen)
    places = [*curves]
    for n, height in (_counted_off(sections, written, step) | written).items():
        arcs = as_arcs(strokes[n], FLATNESS_PX)
        result[places[n]] = Contour(
            arcs.points, arcs.bulges, arcs.closed, elevation=height, inferred=n not in written, **style_of(arcs)
        )
    return result


def may_be_contours(paths: Paths, pen: float) -> Mask:
    """Long and winding. A grid line has a number at its end too."""
    return (paths.lengths > LEAST_PENS * pen) & (straight_shares(paths) < STRAIGHT_SHARE)


def _written_heights(work: Paths, texts: Sequence[Text], long: Mask, *, rounded: bool) -> dict[int, float]:
    """The height of each path whose numbers agree. With `rounded`, they must keep to one interval."""
    writing = Writing(texts)
    corners = spots(writing.corners.reshape(-1, 2)).reshape(-1, 4)
    left, right = (corners[:, 0] + corners[:, 3]) / 2, (corners[:, 1] + corners[:, 2]) / 2
    probes = np.column_stack([3 * left + right, left + 3 * right]).ravel() / 4
    near = work.touching(probes, SET_IN_HEIGHTS * writing.heights.repeat(2))
    pairs, counts = np.unique(np.column_stack([near.asked // 2, near.path]), axis=0, return_counts=True)
    text, path = pairs[(counts == 2) & long[pairs[:, 1]]].T
    longest = cheapest(text, -work.lengths[path])
    set_in, path = text[longest], path[longest]
    values = np.array([float(match[1]) for n in set_in if (match := NUMBER.fullmatch(texts[n].text))])
    values *= [-1 if texts[n].text.startswith(MINUS) else 1 for n in set_in]
    usable = are_round(values) | (not rounded)
    heights = defaultdict(set)
    for n, value in zip(path[usable].tolist(), values[usable].tolist(), strict=True):
        heights[n].add(value)
    return {n: own.pop() for n, own in heights.items() if len(own) == 1}


def are_round(values: Floats) -> Mask:
    """Which are multiples of the largest interval that most of them keep to."""
    for interval in INTERVALS if len(values) else ():
        multiples = np.isclose(values / interval, np.round(values / interval), rtol=0, atol=1e-6)
        if multiples.mean() >= ROUND_SHARE:
            return multiples
    return np.zeros(len(values), np.bool_)


def _are_alike(strokes: Sequence[Stroke], known: Sequence[Stroke]) -> Mask:
    """Drawn as the contours that have numbers are."""
    looks, width = {(s.colour, bool(s.pattern)) for s in known}, float(np.median([s.width for s in known]))
    return np.array(
        [
            (s.colour, bool(s.pattern)) in looks and 1 / SAME_PEN_RATIO < s.width / width < SAME_PEN_RATIO
            for s in strokes
        ]
    )


def _sections(work: Paths, contours: Ints, written: dict[int, float], pen: float) -> list[Section]:
    if not written:
        return []
    starts = np.array([*written])
    own, share = steps_of((work.lengths[starts] / (SECTION_STEP_PENS * pen)).astype(np.int64) + 1)
    own, low = starts[own], work.end_stations[starts[own], 0]
    along = low + pen + share * (work.lengths[own] - 2 * pen)
    at, normal = work.at(along), 1j * unit(work.at(along + pen) - work.at(along - pen))
    own, at, normal = np.tile(own, 2), np.tile(at, 2), np.concatenate([normal, -normal])
    rays = np.column_stack([pairs_of(at), pairs_of(normal), np.tile((0, pen, SECTION_PENS * pen), (len(at), 1))])
    ray, path, _, way = crossings(Paths.of([work[n] for n in contours]), rays, 0.0, pen, sine=1e-6)
    square = np.abs((way * normal[ray].conj()).imag) > SECTION_SINE
    sections = []
    for hits in members(ray):
        section = [int(own[ray[hits[0]]])]
        for n, fair in zip(contours[path[hits]].tolist(), square[hits].tolist(), strict=True):
            if n in section or not fair:
                break
            section.append(n)
            if n in written:
                sections.append(section)
                break
    return sections


def _rise(section: Section, written: dict[int, float]) -> float:
    """From each contour to the next, if the slope is even."""
    return round((written[section[-1]] - written[section[0]]) / (len(section) - 1), 6)


def _step(sections: list[Section], written: dict[int, float]) -> float | None:
    """The height between neighbours, which is less than the numbers' interval if only index contours have them."""
    rises = Counter(abs(rise) for section in sections if (rise := _rise(section, written)))
    return next((rise for rise, n in rises.most_common(1) if rise in INTERVALS and 2 * n > rises.total()), None)


def _misfits(sections: list[Section], written: dict[int, float], step: float | None) -> set[int]:
    """Numbers that are far from those of all their neighbours, and so misread or misprinted."""
    if step is None:
        return set()
    fitting, astray = set[int](), set[int]()
    for section in sections:
        (fitting if abs(_rise(section, written)) <= 2 * step else astray).update((section[0], section[-1]))
    return astray - fitting


def _counted_off(sections: list[Section], written: dict[int, float], step: float | None) -> dict[int, float]:
    """Where two numbers have just as many contours between them as they need, the ground can only rise evenly."""
    votes: dict[int, Counter[float]] = defaultdict(Counter)
    for section in sections:
        if abs(rise := _rise(section, written)) == step:
            for count, n in enumerate(section[1:-1], 1):
                votes[n][round(written[section[0]] + count * rise, 6)] += 1
    return {
        n: height
        for n, own in votes.items()
        for height, count in own.most_common(1)
        if count >= max(LEAST_VOTES, AGREEING_SHARE * own.total())
    }
