"""Symbols, matched on the vector geometry at any position, rotation, mirror and scale.

Couples of chords suggest where a template may lie. Each guess is fitted to the strokes, proportions included, and
verified. The matches that explain most are kept, and their strokes give way to shared definitions.
"""

import math
from collections.abc import Sequence

from vectorize.linework.table import Linework
from vectorize.model import Entity, SymbolDefinition
from vectorize.recognize.symbols.chords import couple_up, find_chords
from vectorize.recognize.symbols.context import clear_or_repeated, is_freehand, plausible
from vectorize.recognize.symbols.designators import find_labels
from vectorize.recognize.symbols.library import built_in_templates
from vectorize.recognize.symbols.own import own_template
from vectorize.recognize.symbols.probe import buried
from vectorize.recognize.symbols.propose import guess_from_couples, sift
from vectorize.recognize.symbols.series import guess_from_series
from vectorize.recognize.symbols.substitute import replace_matches
from vectorize.recognize.symbols.template import Guess, least_unit
from vectorize.recognize.symbols.verify import Match, verify

ANCHOR_UNITS = 0.8  # the shortest chord by which a symbol is found


def find_symbols(
    entities: list[Entity], pen: float, own: Sequence[SymbolDefinition], *, built_in: bool
) -> list[Entity]:
    """The entities, with those that form a symbol replaced by it.

    `pen` is in pixels. `own` are the user's definitions, and `built_in` asks for the library's as well.
    """
    built_in = built_in and not is_freehand(entities)
    if not own and not built_in:
        return entities
    work = Linework(entities, pen)
    chords = find_chords(work.parts, work, pen)
    chords = chords if own else chords[~buried(chords, work)]
    couples = couple_up(chords, ANCHOR_UNITS * least_unit(pen))
    templates = [*map(own_template, own), *(built_in_templates() if built_in else ())]
    guesses = {template: guess_from_couples(template, couples) for template in templates}
    guesses |= guess_from_series(chords, least_unit(pen)) if built_in else {}
    places = (place for template, batches in guesses.items() for place in sift(template, batches, work))
    matches = [match for place in places if (match := _verified(place, work))]
    matches = _without_overlaps(clear_or_repeated(matches), pen)
    matches = plausible(matches, find_labels(matches, work), work)
    return replace_matches(entities, work, matches, find_labels(matches, work), own) if matches else entities


def _verified(guesses: Sequence[Guess], work: Linework) -> Match | None:
    """The first of the guesses at one place that holds."""
    return next((match for guess in guesses if (match := verify(guess, work))), None)


def _without_overlaps(matches: Sequence[Match], pen: float) -> list[Match]:
    """The user's symbols come before the built-in ones, and then those that explain most."""
    claims: dict[int, list[tuple[float, float]]] = {}
    kept = []
    for match in sorted(matches, key=lambda match: (match.template.source is None, -match.support)):
        wanted = dict.fromkeys(match.whole, (-math.inf, math.inf)) | match.stretches
        if not any(
            min(high, end) - max(low, start) > pen
            for owner, (low, high) in wanted.items()
            for start, end in claims.get(owner, ())
        ):
            kept.append(match)
            for owner, stretch in wanted.items():
                claims.setdefault(owner, []).append(stretch)
    return kept
