"""Putting the fractions back among the strings. Lengths are in heights of a fraction's digits."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Ink, Patch
from vectorize.text.figures import without_dashes
from vectorize.text.find.angles import turn_between
from vectorize.text.find.gather import gather, surroundings_of
from vectorize.text.find.patches import window_of
from vectorize.text.find.strip import Strip, Zone
from vectorize.text.fractions.halves import Stack
from vectorize.text.fractions.read import Fraction, is_plain_stroke
from vectorize.text.read.confirm import Scan
from vectorize.text.read.contest import split_disputed
from vectorize.text.read.reading import BY_SHAPE, Reading, space_at, tidy_spaces
from vectorize.text.read.recogniser import Character
from vectorize.text.read.verdict import Verdict
from vectorize.text.read.vote import disputing

ROW = -1.0, 0.6  # above the bar: the foot and the head of the digits before it
LOOK_BACK = 5.0  # in which a whole number is sought
ALONE, CHARACTER_INK = 1.8, 0.55  # no ink so near before it takes up this share of the rows, if a fraction is alone
HABIT = 3  # fractions, that make any number on the sheet likely to have one
NEXT_GAP = 1.2  # at most, between a fraction and the rest of its string
LEAST_DIGIT, WHOLE_LENGTH = 0.8, 2.6  # the least height of a whole number, and the most length of one that is alone
SAME_ROW_DEGREES, SAME_ROW_SHARE = 15.0, 0.6  # of a string's height lies beside the fraction


def read_whole_number(fraction: Fraction, scan: Scan) -> list[Verdict]:
    """The digit or two before a fraction, if that is all. Alone they would show neither their direction nor kind."""
    strip = _ink_before(fraction.stack, scan.ink)
    if strip is None or strip.box[1] - strip.box[0] > WHOLE_LENGTH * fraction.stack.half:
        return []
    if len(strip.cells[0]) == 1 and is_plain_stroke(strip):
        return [Verdict(strip, Reading(strip, (Character("1", sum(strip.box[:2]) / 2, BY_SHAPE, {}),)))]
    reading = scan.confirm(scan.read(strip))
    return [Verdict(reading.strip, reading)] * any(c.isalnum() for c in reading.text)


def with_fractions(verdicts: Sequence[Verdict], fractions: Sequence[Fraction], ink: Ink) -> list[Verdict]:
    """`ink` lacks those that were read. One that was not read puts the number before it in doubt."""
    if not fractions:
        return list(verdicts)
    results = dict(enumerate(verdicts))
    index, heirs = BoxIndex([window_of(verdict.strip.patch) for verdict in verdicts]), list(range(len(verdicts)))
    for fraction in sorted(fractions, key=lambda fraction: (not fraction.text, fraction.stack.strip.box[0])):
        stack, own = fraction.stack, len(heirs)
        near = {heirs[k] for k in index.near(window_of(stack.strip.patch, round(NEXT_GAP * stack.half) + 1))}
        spans = {k: span for k in sorted(near) if (span := _span_beside(results[k], stack))}
        start, end = stack.strip.box[:2]
        before = max((k for k in spans if spans[k][0] < start), key=lambda k: spans[k][1], default=None)
        if not fraction.text:
            results |= {k: _with_doubt(results[k], stack) for k in spans if spans[k][0] < end}
            continue
        after = [k for k in spans if spans[k][0] > start and _goes_on(results[k])][:1]
        hosts = after if before is None else [before, *after]
        is_whole = before is not None or _loose_ink(_zone_before(stack, ALONE), ink) < CHARACTER_INK
        if before is None and not stack.is_clear:
            continue  # pieces of other things, for all that can be told
        results[own] = _joined([results.pop(k) for k in hosts], fraction, is_whole)
        heirs = [own if heir in hosts else heir for heir in heirs] + [own]
    joined = list(results.values())
    if sum(bool(fraction.text) for fraction in fractions) >= HABIT:
        joined = [_doubted_if_cut_short(verdict, ink) for verdict in joined]
    return [part for verdict in joined for part in split_disputed(verdict)]


def _doubted_if_cut_short(verdict: Verdict, ink: Ink) -> Verdict:
    """A number with other ink after it or on top of it may have a fraction that was not found."""
    reading = verdict.reading
    if reading is None or not verdict.is_read or not re.search(r"(?<![/\dA-Za-z])\d+$", reading.text):
        return verdict
    zone = Zone.of(verdict.strip)
    end, height = zone.end, zone.height
    after = replace(zone, start=end + height / 8, end=end + NEXT_GAP * height)
    over = Zone(zone.angle, end - height / 2, end, zone.top + height / 8, zone.top + 0.8 * height)
    is_cut = _loose_ink(after, ink) > CHARACTER_INK or (len(reading.text) < 3 and _loose_ink(over, ink) > CHARACTER_INK)
    return replace(verdict, reading=disputing(reading, [end])) if is_cut else verdict


def _loose_ink(zone: Zone, ink: Ink) -> float:
    """The share of a zone's rows that have ink of no ruled line. A dash takes up few."""
    near = surroundings_of(ink, zone)
    mask = near.marks & zone.mask(near.window)
    up = Strip(Patch(*near.window[:2], mask), zone.angle).pixels[1]
    return len(np.unique(np.floor(up))) / zone.height


def _zone_before(stack: Stack, length: float) -> Zone:
    half, start, level = stack.half, stack.strip.box[0], (stack.upper.box[2] + stack.lower.box[3]) / 2
    return Zone(stack.strip.angle, start - length * half, start, level + ROW[0] * half, level + ROW[1] * half)


def _ink_before(stack: Stack, ink: Ink) -> Strip | None:
    half, start, zone = stack.half, stack.strip.box[0], _zone_before(stack, LOOK_BACK)
    parts = [part for strip in gather(ink, zone)[-1:] for part in without_dashes(strip, ink)]
    for strip in parts[-1:]:
        _, ends, bottoms, tops = strip.cells
        is_tall = tops - bottoms > LEAST_DIGIT * half
        if ends[is_tall].max(initial=-np.inf) > start - NEXT_GAP * half:
            return strip.only(strip.owners >= is_tall.argmax())
    return None


def _span_beside(verdict: Verdict, stack: Stack) -> tuple[float, float] | None:
    """Where a string starts and ends, if it is in the fraction's row and near it."""
    turn = turn_between(verdict.strip.angle, stack.strip.angle)
    if verdict.vertical or not verdict.reading or abs(turn) > SAME_ROW_DEGREES:
        return None
    (start, end, bottom, top), own = verdict.strip.turned(turn).box, stack.strip.box
    is_level = min(top, own[3]) - max(bottom, own[2]) > SAME_ROW_SHARE * (top - bottom)
    return (start, end) if is_level and max(start - own[1], own[0] - end) < NEXT_GAP * stack.half else None


def _goes_on(verdict: Verdict) -> bool:
    """A number after a fraction is another value."""
    return verdict.reading is not None and verdict.is_read and not verdict.reading.text[:1].isdigit()


def _with_doubt(verdict: Verdict, stack: Stack) -> Verdict:
    assert verdict.reading
    start, end = stack.strip.turned(verdict.strip.angle - stack.strip.angle).box[:2]
    places = [
        c.place for c in verdict.reading.characters if start - 1.5 * stack.half < c.place < end and c.text.isdigit()
    ]
    return replace(verdict, reading=disputing(verdict.reading, places))


def _joined(hosts: Sequence[Verdict], fraction: Fraction, is_whole: bool) -> Verdict:
    """One string, in the direction and at the size of the longest of the `hosts`."""
    stack = fraction.stack
    lead = max((host.strip for host in hosts), key=lambda strip: strip.area, default=stack.strip)
    angle = lead.angle if len(lead.cells[0]) > 2 else stack.strip.angle
    strip = replace(stack.strip, angle=angle)
    characters = []
    for host in hosts:
        assert host.reading
        turned = host.strip.turned(angle - host.strip.angle)
        characters += [replace(c, place=c.place + turned.box[0] - host.strip.box[0]) for c in host.reading.characters]
    (start, end), text = strip.box[:2], fraction.text + '"' * stack.has_inch_mark
    places = np.linspace(start, end, len(text) + 2)[1:-1].tolist()
    own = [Character(c, place, fraction.confidence, {}, not is_whole) for c, place in zip(text, places, strict=True)]
    before, after = [c for c in characters if c.place < places[1]], [c for c in characters if c.place >= places[1]]
    is_marked = bool(after) and after[0].text in "\"'"
    characters = before + [space_at(start)] * bool(before) + own + [space_at(end)] * (not is_marked) + after
    band = lead.turned(angle - lead.angle).baseline_and_height if hosts else (strip.middle - stack.half / 2, stack.half)
    strip = replace(strip.joined([host.strip for host in hosts]), band=band)
    return Verdict(strip, Reading(strip, tidy_spaces(characters)))
