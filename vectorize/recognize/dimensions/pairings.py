"""Pairings: what it costs to take a label as the value of a figure, and what kind of dimension that would be."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, cast

from vectorize.model import Arc, Circle
from vectorize.recognize.dimensions.drafting import SQUARE_SINE
from vectorize.recognize.dimensions.labels import Label
from vectorize.recognize.dimensions.spans import ROOMY_HEIGHTS, Pointer, Span, Tail

MOST_COST = 2.2  # a label in its usual place, between two arrowheads, costs about 0
AGREEMENT = 1.2  # off the cost, where the value is the length at the sheet's scale
BARE_COST = 1.3
LIKELY_COSTS = (0.3, 0.95, 1.9)  # at most, of a figure with no, one and two extension lines, whatever its value
POINTER_COST = 0.9
LEADER_COST = 1.3
ANGLE_DEGREES = 3.0  # between an angle as drawn and as stated
TELLING_HEIGHTS = 3.0  # a shorter dimension says little of the scale
FAR_HEIGHTS = 4.0  # past the end of a span, beyond which only what was read is its value
LEAST_DRAWN = 0.4  # share of a span
LEADER_SLANT_DEGREES = 6.0  # connectors, pipes and section arrows follow the sheet's axes; leaders do not
LINE_DRAWN = 0.8  # of a span with its arrowheads outside, if it has a line between them
# Costs: of a label's place, of what the figure lacks, and of what is unusual in it.
BESIDE_COST, OFF_CENTRE_COST, TIED_TAIL_COST, BEND_COST, COST_PER_HEIGHT_AWAY = 0.5, 0.6, 0.3, 0.1, 0.03
NO_VALUE_COST, NO_TARGET_COST, UNDRAWN_COST, OUTSIDE_COST, UNDRAWN_OUTSIDE_COST = 0.8, 0.6, 1.5, 0.3, 0.4
SKIPPED_COST, MIXED_ENDS_COST, CIRCLE_COST, FURTHER_ARC_COST = 0.45, 0.5, 0.5, 0.2
_DESIGNATOR = re.compile(r"R\d+")  # a radius, or a resistor
_RADIAL_KINDS: dict[Literal["radius", "diameter"], int] = {"radius": 1, "diameter": 2}


@dataclass(frozen=True)
class Pairing:
    kind: Literal["length", "radius", "diameter", "angular", "leader"]
    figure: Span | Pointer
    label: Label
    measured: float
    cost: float
    tail: Tail | None = None
    """The one that the label sits on, with the number of its bends up to there."""
    bends: int = 0
    circle: Arc | Circle | None = None
    doubtful: bool = False
    """It stands only if its value agrees with the sheet's scale, or for an angle only if the sheet has one."""
    off_centre: float = 0.0
    """How far the label is from the middle of a span, as a share of its length."""
    contested: bool = False
    """Whether other lettering is likelier to be the value. It then stands only if the sheet's scale bears it out."""
    agrees: bool = False
    """Whether the sheet's scale bears its value out. It is set last."""

    @cached_property
    def is_likely(self) -> bool:
        """Whether it would pass on a sheet that has other dimensions, whatever its value."""
        ends = self.figure.terminators
        if self.kind in ("leader", "angular"):
            return self.cost <= MOST_COST and (self.kind == "leader" or any(end.is_arrow for end in ends))
        if self.label.is_note or self.contested:
            return False
        if isinstance(self.figure, Pointer):
            signed = bool(self.label.value and self.label.value.sign)
            return signed and ends[0].is_arrow and self.cost <= LIKELY_COSTS[2]
        kinds = {"arrow" if end.is_arrow else end.kind for end in ends}
        traced = any(end.is_arrow and end.members for end in ends)
        if len(kinds) == 1 and kinds != {"bare"} and any(end.target for end in ends):
            return self.cost <= LIKELY_COSTS[min(self.figure.extended + traced, 2)]
        if kinds != {"arrow", "bare"} or self.tail or self.cost > LIKELY_COSTS[2] + BARE_COST / 2:
            return False
        if all(end.target for end in ends):
            return traced and self.figure.extended == 2
        # Across a symmetrical part, the line may be broken off in the open instead of reaching a second arrowhead.
        (bare,) = (end for end in ends if not end.is_arrow)
        broken_off = (
            not bare.target
            and bare.shaft
            and self.figure.sheet.is_free(bare.shaft, min(bare.shaft.ends, key=lambda end: math.dist(end, bare.tip)))
        )
        return bool(
            broken_off and self.size and self.figure.extended and self.measured > ROOMY_HEIGHTS * self.label.height
        )

    @property
    def is_clear(self) -> bool:
        """Whether it shows that the sheet is one with dimensions."""
        if not (self.label.value and self.kind != "leader" and self.is_likely):
            return False
        plain = isinstance(self.figure, Span) and self.cost <= LIKELY_COSTS[1] and self.figure.extended == 2
        return not self.doubtful or (
            plain and (self.figure.terminators[0].kind != "dot" or cast(Span, self.figure).stops)
        )

    @property
    def is_telling(self) -> bool:
        """Whether it means something if its value agrees. Among short lengths, some always do."""
        unmarked = all(end.kind == "bare" for end in self.figure.terminators)
        if self.label.is_note or (
            unmarked and isinstance(self.figure, Span) and not (self.figure.extended or self.circle)
        ):
            return False
        if self.measured > TELLING_HEIGHTS * self.label.height or self.is_likely:
            return True
        if isinstance(self.figure, Pointer):
            return 2 * self.measured > TELLING_HEIGHTS * self.label.height
        kinds = [end.kind for end in self.figure.terminators]
        return not self.circle and self.figure.extended + kinds.count("tick") + (not self.tail) >= 2

    @property
    def is_off(self) -> bool:
        """Whether it is an angle that was drawn otherwise than it is stated."""
        return self.kind == "angular" and not _is_angle(self.label, self.measured)

    @property
    def size(self) -> float | None:
        """The stated length, if it is one."""
        return self.label.value.number if self.label.value and self.kind not in ("angular", "leader") else None


def pairings_of(figure: Span | Pointer, label: Label) -> Iterable[Pairing]:
    if isinstance(figure, Pointer):
        return _pointer_matches(figure, label)
    return filter(None, [_span_match(figure, label)]) if label.may_be_size else ()


def _on_tails(tails: Iterable[Tail], label: Label) -> tuple[float, Tail, int]:
    """The cost of the best place on any tail, that tail, and the bends before the place."""
    places = []
    for tail in tails:
        for bends, (carrier, low, high) in enumerate(tail.legs()):
            loose = 0.0 if tail.free and bends == len(tail.bends) else TIED_TAIL_COST
            places.append((label.misfit(carrier, low, high) + loose + BEND_COST * bends, tail, bends))
    return min(places, key=lambda place: place[0])


def _span_match(span: Span, label: Label) -> Pairing | None:
    low, high = label.stations(span.carrier, span.length / 2)
    apart = abs(low + high - span.length) / 2
    off_centre = min(apart / span.length, 1)
    beside, tail, bends = (math.inf, None, 0) if span.holds(label) else _on_tails(span.tails, label)
    beside += BESIDE_COST + COST_PER_HEIGHT_AWAY * max(apart - span.length / 2, 0) / label.height
    between = label.misfit(span.carrier, 0, span.length) + OFF_CENTRE_COST * off_centre
    cost = min(between, beside) + SKIPPED_COST * span.skipped
    cost += NO_TARGET_COST * sum(end.target is None for end in span.terminators)
    if cost > MOST_COST + AGREEMENT:
        return None
    drawn, outside = span.drawn_share(label), span.is_outside(0) or span.is_outside(1)
    if drawn < LEAST_DRAWN and not outside:
        return None
    cost += OUTSIDE_COST + UNDRAWN_OUTSIDE_COST * (1 - drawn) if outside else UNDRAWN_COST * (1 - drawn)
    cost += BARE_COST * any(end.kind == "bare" for end in span.terminators)
    match = Pairing("length", span, label, span.length, cost, off_centre=off_centre * (between <= beside))
    match = match if between <= beside else replace(match, tail=tail, bends=bends)
    return (
        _as_angle(match, span) if span.carrier.k else _as_length(match, span, lineless=outside and drawn < LINE_DRAWN)
    )


def _is_angle(label: Label, degrees: float) -> bool:
    return label.value is not None and abs(label.value.number - degrees) < ANGLE_DEGREES


def _as_angle(match: Pairing, span: Span) -> Pairing | None:
    value, degrees = match.label.value, math.degrees(span.length * -span.carrier.k)
    agrees = _is_angle(match.label, degrees)
    if not value or not (value.sign == "angle" or (agrees and not value.sign)):
        return None
    if not agrees and not all(end.is_arrow for end in span.terminators):
        return None
    cost = match.cost + AGREEMENT * (0.5 - agrees)
    return replace(match, kind="angular", measured=degrees, cost=cost, doubtful=not value.sign)


def _as_length(match: Pairing, span: Span, *, lineless: bool) -> Pairing | None:
    value, (first, second) = match.label.value, span.terminators
    if (value.sign in ("radius", "angle")) if value else (match.tail and match.label.is_read):
        return None
    if match.tail and not match.label.is_read and _is_far(match.label, span):
        return None
    if span.circle and first.is_arrow and value:
        odd = (
            not (first.members and second.members)
            or match.label.wording[-1].isalpha()
            or span.length < match.label.height
        )
        doubtful = odd and not (value.sign and match.label.is_read)
        size, cost = 2 * span.circle.radius, match.cost - CIRCLE_COST
        return replace(match, kind="diameter", measured=size, cost=cost, circle=span.circle, doubtful=doubtful)
    cost = match.cost + NO_VALUE_COST * (not value) + MIXED_ENDS_COST * (first.kind != second.kind != "bare")
    cost += CIRCLE_COST * sum(bool(end.target and end.target.path.circle) for end in span.terminators)
    unnamed = not (value and match.label.is_read) and (
        span.extended < 2 or not (match.label.wording and first.is_arrow)
    )
    return replace(match, cost=cost, doubtful=unnamed or _is_doubtful(span, lineless))


def _is_far(label: Label, span: Span) -> bool:
    low, high = label.stations(span.carrier)
    return max(low - span.length, -high) > FAR_HEIGHTS * span.sheet.height


def _is_doubtful(span: Span, lineless: bool) -> bool:
    """Whether the same line work is common in circuits, flow charts and hatching."""
    first, second = span.terminators
    if not (first.members and second.members) or not (first.target or second.target):
        return True
    if first.kind == second.kind == "tick":
        return span.extended < 2
    if not (first.is_arrow and second.is_arrow):
        return span.extended < 2 or not span.stops
    square = sum(end.target is not None and end.target.sine > SQUARE_SINE for end in span.terminators)
    if (span.is_outside(0) or span.is_outside(1)) and span.length > ROOMY_HEIGHTS * span.sheet.height:
        return lineless or span.extended < 2
    if lineless:
        return not span.extended or square < 2
    return span.extended < 2 and (not square or span.skipped > 0 or not (span.stops or span.is_outside(0)))


def may_measure(span: Span) -> bool:
    """A dot is more often a junction of wires, so it needs an extension line."""
    dots = sum(end.kind == "dot" for end in span.terminators)
    return not dots or span.extended >= dots


def may_lead(pointer: Pointer) -> bool:
    head = pointer.head
    points = head.target is not None if head.is_arrow else head.kind == "dot"
    ruled = head.shaft is not None and head.shaft.straight and head.shaft.length > pointer.sheet.height
    return points and ruled and pointer.sheet.slant(head.direction) > LEADER_SLANT_DEGREES


def _pointer_matches(pointer: Pointer, label: Label) -> Iterator[Pairing]:
    value, behind = label.value, pointer.tails[0]
    cost, tail, bends = _on_tails(pointer.tails, label)
    for kind, radii in _RADIAL_KINDS.items():
        for rank, circle in enumerate(pointer.circles if value and value.sign in (kind, "") else ()):
            bare, unsigned = pointer.head.kind == "bare", not (value and value.sign and label.is_read)
            unsigned = unsigned or bool(_DESIGNATOR.fullmatch(label.wording)) or not pointer.head.members
            total = cost + POINTER_COST + FURTHER_ARC_COST * rank + 0.5 * BARE_COST * bare
            yield Pairing(kind, pointer, label, radii * circle.radius, total, tail, bends, circle, bare or unsigned)
    if may_lead(pointer) and behind.free and pointer.head.members:
        carrier, low, high = list(behind.legs())[-1]
        end = behind.bends[-1][2] if behind.bends else carrier.at(behind.end)
        apart = min(math.dist(end, corner) for corner in label.corners) / label.height
        cost = label.misfit(carrier, low, high) + 0.1 * apart if behind.bends or apart > 1.5 else 0.4 * apart
        if abs(behind.end) > max(1.5 * pointer.head.length, label.height):
            cost = 0.7 * cost + LEADER_COST
            yield Pairing("leader", pointer, label, 0.0, cost, behind, len(behind.bends), doubtful=not label.is_read)
