"""Which label goes with which figure. The cheapest pairings are settled first, and the clear ones give the scale."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple, cast

import numpy as np

from vectorize.core.skipped import report_skipped
from vectorize.geometry.entities import Box
from vectorize.geometry.index import BoxIndex
from vectorize.geometry.plane import dot
from vectorize.linework.alignment import boxes_along
from vectorize.model import Point
from vectorize.recognize.dimensions.broken_lines import find_broken_lines
from vectorize.recognize.dimensions.drafting import Drafting, Stretch
from vectorize.recognize.dimensions.extensions import is_thicker
from vectorize.recognize.dimensions.labels import CLEARANCE_HEIGHTS, Label
from vectorize.recognize.dimensions.pairings import (
    AGREEMENT,
    MOST_COST,
    TELLING_HEIGHTS,
    Pairing,
    may_lead,
    may_measure,
    pairings_of,
)
from vectorize.recognize.dimensions.rails import Rail, find_rails, inspected, marked_spans, radial_pointers, sized_spans
from vectorize.recognize.dimensions.scribbles import find_scribbles
from vectorize.recognize.dimensions.spans import (
    Pointer,
    Span,
    arc_ends,
    bare_pointers,
    curved_spans,
    look_ahead,
    straight_spans,
)
from vectorize.recognize.dimensions.terminators import Terminator
from vectorize.recognize.scale import SLIP_HEIGHTS, STRETCH, as_building_plan, best_agreement
from vectorize.recognize.values import in_metres

MOST_UNPLACED = 100  # a sheet with more numbers and not one clear dimension is a circuit or a table
LEAST_CLEAR = 3  # dimensions, for a sheet to count as dimensioned though they give no scale
SAME_END_HEIGHTS = 0.2  # between the ends of two figures that have one terminator
SAME_WAY_COSINE = 0.9
RIVAL_OFF_CENTRE, RIVAL_MISFIT = 0.2, 0.4  # of a span, within which lettering is at its middle
SCRIBBLE_OFF_CENTRE = 0.25  # of its span, at most
Ends = dict[
    tuple[int, int], list[tuple[Point, Point]]
]  # tips and the ways that figures leave them, by the cells of a grid


class Scale(NamedTuple):
    size: float
    """Of a pixel, in the values' units."""
    in_metres: bool = False
    """Whether whole numbers are centimetres and the others metres."""

    def lengths(self, label: Label) -> list[float]:
        """In pixels: as it is stated, and then as it would be if its decimal point was lost."""
        if not label.value or label.value.sign == "angle":
            return []
        number, figures = label.value.number, label.wording.lstrip("ØR")
        if self.in_metres:
            return [in_metres(label.wording, number) / self.size]
        return [number / 10**lost / self.size for lost in range(min(len(figures), 3) if figures.isdecimal() else 1)]


def match_labels(
    sheet: Drafting, ends: list[Terminator], labels: list[Label], held: Collection[Label]
) -> tuple[list[Pairing], Scale | None]:
    """The pairings that stand, and the scale that they agree on. The labels that are `held` are a callout's."""
    labels = [label for label in labels if label not in held]
    arrows = [end for end in ends if end.is_arrow]
    angles = [label for label in labels if label.value and label.value.sign in ("angle", "")]
    spans = [span for span in (*straight_spans(sheet, arrows), *curved_spans(sheet, ends, angles)) if may_measure(span)]
    pointers = [Pointer(sheet, end) for end in ends if end.is_arrow or (end.kind == "dot" and not end.target)]
    matches = _with_any(sheet, [*spans, *(p for p in pointers if may_lead(p) or p.circles)], labels)
    scale = _scale(_settle(matches, None, doubtful=True))

    # Look again, from each label that is left over, for ends whose marks were not traced.
    good = _good(matches, scale)
    left = [label for label in labels if label.may_be_size and label not in good]
    rails = find_rails(sheet, left, ends)
    matches += _with_own(sheet, [(span, rail.label) for rail in rails for span in marked_spans(sheet, rail)])
    scale = _scale(_settle(matches, None, doubtful=True))
    good = _good(matches, scale)
    left = [label for label in left if label.value and label not in good]
    if _is_dimensioned(matches, scale) or len(left) <= MOST_UNPLACED:
        matches += _with_own(sheet, list(_signed_figures(sheet, left)))
    if scale:
        matches += _with_own(sheet, list(_sized_figures(sheet, [r for r in rails if r.label not in good], scale)))
    scale = scale or _scale(_settle(matches, None, doubtful=True))
    settled = _settle(_with_rivals(matches, labels), scale)
    dimensioned, broken = _is_dimensioned(settled, scale), find_broken_lines(sheet, labels)
    settled = _settle(broken, scale, doubtful=True, after=settled if dimensioned or not broken else ())
    if dimensioned:
        marks = [number for end in ends if end.target for number in end.members]
        rails = find_rails(sheet, find_scribbles(sheet, [*labels, *held], marks), ends)
        pen = median([e.shaft.stroke.width for m in settled for e in m.figure.terminators if e.shaft] or [sheet.pen])
        rails = [rail for rail in rails if not is_thicker(rail.shaft.stroke, pen)]
        unnamed = _with_own(sheet, [(span, rail.label) for rail in rails for span in marked_spans(sheet, rail)])
        unnamed = [m for m in unnamed if m.off_centre < SCRIBBLE_OFF_CENTRE and "bare" not in _kinds(m)]
        settled = _settle(unnamed, scale, after=settled)
    # Rivets and junctions have lettering by them too, so an end of a new kind needs a value.
    usual = {"arrow", "bare"}.union(*(_kinds(match) for match in settled if match.label.is_read and match.size))
    settled = [m for m in settled if m.label.is_read or _kinds(m) <= usual or _is_borne_out(m, scale)]
    if dimensioned:
        _report_crowded(sheet, [*set(left) - {match.label for match in settled}])
    return [replace(match, agrees=_is_borne_out(match, scale)) for match in settled], scale


def _report_crowded(sheet: Drafting, values: list[Label]) -> None:
    """No terminator is sought in a crowd of short strokes, so these values may have had one."""
    value, path = sheet.near([label.box for label in values], sheet.height)
    report_skipped("dimensions", [values[i].middle for i in np.unique(value[sheet.crowded[path]])])


def _kinds(match: Pairing) -> set[str]:
    return {"arrow" if end.is_arrow else end.kind for end in match.figure.terminators}


def _with_rivals(matches: list[Pairing], labels: list[Label]) -> list[Pairing]:
    """Marks those whose label is off the middle of their line, while other lettering stands there."""
    aside = [i for i, m in enumerate(matches) if m.kind == "length" and (m.tail or m.off_centre > RIVAL_OFF_CENTRE)]
    spans, matches = [cast(Span, matches[i].figure) for i in aside], list(matches)
    middles = [2 * span.carrier.at(span.length / 2) for span in spans]
    margins = np.array([span.sheet.height + RIVAL_OFF_CENTRE * span.length for span in spans])
    for k, j in zip(*BoxIndex([label.box for label in labels]).pairs(middles, margins), strict=True):
        match, span, rival = matches[aside[k]], spans[k], labels[j]
        low, high = rival.stations(span.carrier)
        central = low < (0.5 + RIVAL_OFF_CENTRE) * span.length and high > (0.5 - RIVAL_OFF_CENTRE) * span.length
        if central and rival is not match.label and rival.misfit(span.carrier, 0, span.length) < RIVAL_MISFIT:
            matches[aside[k]] = replace(match, contested=True, doubtful=True)
    return matches


def _is_borne_out(match: Pairing, scale: Scale | None) -> bool:
    if not (scale and match.size and match.is_telling):
        return False
    return (
        abs(match.size / scale.size - match.measured) <= STRETCH * match.measured + SLIP_HEIGHTS[0] * match.label.height
    )


def _with_any(sheet: Drafting, figures: Iterable[Span | Pointer], labels: list[Label]) -> list[Pairing]:
    """The pairings of each figure with the labels that its lines pass."""
    figures = list(figures)
    look_ahead(sheet, figures)
    legs = [(i, *carrier, low, high) for i, figure in enumerate(figures) for carrier, low, high in _legs(figure)]
    table = np.array(legs).reshape(-1, 8)
    leg, boxes = boxes_along(table[:, 1:])
    box, label = BoxIndex([label.box for label in labels]).pairs(boxes, 2 * CLEARANCE_HEIGHTS * sheet.height)
    near = sorted(set(zip(table[leg[box], 0].astype(int).tolist(), label.tolist(), strict=True)))
    return [match for i, j in near for match in pairings_of(figures[i], labels[j])]


def _with_own(sheet: Drafting, pairs: Collection[tuple[Span | Pointer, Label]]) -> list[Pairing]:
    sheet.look_along([(span.carrier, 0, span.length) for span, _ in pairs if isinstance(span, Span)])
    look_ahead(sheet, [figure for figure, label in pairs if not (isinstance(figure, Span) and figure.holds(label))])
    return [match for figure, label in pairs for match in pairings_of(figure, label)]


def _legs(figure: Span | Pointer) -> list[Stretch]:
    legs = [leg for tail in figure.tails for leg in tail.legs()]
    return legs + ([(figure.carrier, 0.0, figure.length)] if isinstance(figure, Span) else [])


def _signed_figures(sheet: Drafting, labels: list[Label]) -> Iterator[tuple[Span | Pointer, Label]]:
    """The arcs by angles, and the lines from radii and diameters, whatever marks their ends."""
    for label in labels:
        if label.value and label.value.sign == "angle":
            for ends in arc_ends(sheet, label, label.value.number):
                yield from ((span, label) for span in curved_spans(sheet, inspected(sheet, ends), [label]))
        elif label.value and label.value.sign and (ends := list(bare_pointers(sheet, label))):
            yield from ((Pointer(sheet, head), label) for head in inspected(sheet, ends))


def _sized_figures(sheet: Drafting, rails: list[Rail], scale: Scale) -> Iterator[tuple[Span | Pointer, Label]]:
    """Along the rails, whatever may be as long as its label says."""
    for rail in rails:
        for length in scale.lengths(rail.label)[:1]:
            spans = sized_spans(sheet, rail, length, STRETCH * length + SLIP_HEIGHTS[1] * rail.label.height)
            yield from ((span, rail.label) for span in spans)
            yield from ((pointer, rail.label) for pointer in radial_pointers(sheet, rail))


def _good(matches: list[Pairing], scale: Scale | None) -> dict[Label, Pairing]:
    """The pairings that no further search would better."""
    settled = _settle(matches, scale)
    return {
        m.label: m for m in settled if m.kind != "leader" and not m.is_off and (not m.size or _misfit(m, scale) <= 1)
    }


def _misfit(match: Pairing, scale: Scale | None) -> float:
    """At most 1 where the value is the length at this scale."""
    if not (scale and match.size):
        return math.inf
    bare = sum(end.kind == "bare" for end in match.figure.terminators)
    allowed = (
        STRETCH * match.measured + SLIP_HEIGHTS[match.is_likely or not (match.doubtful or bare)] * match.label.height
    )
    lengths = scale.lengths(match.label)[: None if match.is_likely else 1]
    return min((abs(length - match.measured) / allowed for length in lengths), default=math.inf)


def _scale(matches: list[Pairing]) -> Scale | None:
    sized = [match for match in matches if match.size]
    values, lengths, heights = np.array([(m.size, m.measured, m.label.height) for m in sized]).reshape(-1, 3).T
    metres = as_building_plan([(m.label.wording, m.size or 0.0) for m in sized], lengths, heights)
    size, agreeing = best_agreement(values if metres is None else metres, lengths, heights)
    members = [match for match, agrees in zip(sized, agreeing, strict=True) if agrees]
    if not any(match.measured > TELLING_HEIGHTS * match.label.height for match in members):
        return None
    sure, sizes = sum(match.is_clear or not match.doubtful for match in members), len({match.size for match in members})
    # Pin numbers between the dots of a circuit agree by chance, but not many different ones.
    varied = sizes >= 3 and 2 * len(members) > len(sized)
    return Scale(size, metres is not None) if (sure >= 2 and sizes >= 2) or varied else None


def _is_dimensioned(matches: Sequence[Pairing], scale: Scale | None) -> bool:
    return bool(scale) or len({match.label for match in matches if match.is_clear}) >= LEAST_CLEAR


def _settle(
    matches: list[Pairing], scale: Scale | None, *, doubtful: bool = False, after: Sequence[Pairing] = ()
) -> list[Pairing]:
    """The cheapest that do not clash with each other, nor with those that they come `after`."""
    dimensioned = _is_dimensioned(after or matches, scale)
    ranked = [(-math.inf, match, True) for match in after]
    for match in matches:
        misfit = _misfit(match, scale)
        cost = match.cost - AGREEMENT * (1 - 0.2 * misfit) if misfit <= 1 else match.cost
        firm = (misfit <= 1 and match.is_telling) or not match.doubtful
        if (cost <= MOST_COST and (firm or doubtful)) or (dimensioned and match.is_likely):
            # A wrong value in the middle of its line is the drafter's; off the middle it may be another line's.
            ranked.append((cost + 2 * match.off_centre * (1 < misfit < math.inf), match, firm))
    settled: dict[Box, Pairing] = {}
    taken: Ends = defaultdict(list)
    for _, match, firm in sorted(ranked, key=lambda item: item[0]):
        place = cast(Box, tuple(map(round, match.label.box)))
        if place not in settled and _take_ends(match.figure, taken, may_turn=firm):
            settled[place] = match
    return list(settled.values())


def _take_ends(figure: Span | Pointer, taken: Ends, *, may_turn: bool) -> bool:
    """Whether it can share its ends with the figures that have them already. If so they are noted.

    Two figures leave a shared end in opposite ways, as in a chain. A firm one `may_turn` a corner there.
    """
    reach = SAME_END_HEIGHTS * figure.sheet.height
    most = SAME_WAY_COSINE if may_turn else -SAME_WAY_COSINE
    for tip, way in figure.leavings:
        x, y = round(tip[0] / reach), round(tip[1] / reach)
        near = (end for dx in (-1, 0, 1) for dy in (-1, 0, 1) for end in taken.get((x + dx, y + dy), ()))
        if any(math.dist(tip, other) < reach and dot(way, its) > most for other, its in near):
            return False
    for tip, way in figure.leavings:
        taken[round(tip[0] / reach), round(tip[1] / reach)].append((tip, way))
    return True
