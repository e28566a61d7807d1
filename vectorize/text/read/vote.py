"""Settling a string word by word from several readings. One reading's confidence says little; their agreement does."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vectorize.text.read.notation import count_ideographs, has_digit, without_accents
from vectorize.text.read.reading import Reading, tidy_spaces
from vectorize.text.read.recogniser import Character

AT_ONCE = 0.9  # the confidence of every character at which two readings that agree are enough
ALONE_VALUE, ALONE_WORD = 0.985, 0.95  # the same for one reading that accounts for all the ink in its place
HOPED, HOPED_WORD = 0.97, 0.53  # the confidence that further readings may have, and the support to be hoped for
# The least confidence of any one character, as the mean over all readings, in which those that differ count as 0.
VALUE_NEEDS, WORD_NEEDS = 0.7, 0.45
FLAWED_WEIGHT = 0.2  # of the vote of a reading that leaves out ink
SAME_SPACE = 0.5  # heights between the places at which readings see one space
SHORT_WORD = 3  # characters: one this short may be a value that was misread
DRAFTING_SIGNS = "Ø±°×≤≥Δ⌴⌵↧¹²³⁴⁵⁶⁷⁸⁹"
# Symbols and strange letters are read as single ideographs, or as accented and mathematical characters.
STRANGE_NEEDS, IDEOGRAPH_NEEDS = 0.8, 0.995
SIGNS, SIGN_NEEDS = frozenset("+=:;*<>#&"), 0.5  # scraps of lines are read as these, and words agree without them
_SAME = str.maketrans("×X,·—", "xx..-")


@dataclass(frozen=True)
class Ballot:
    """One reading of one word."""

    characters: tuple[Character, ...]
    flawed: bool

    @property
    def text(self) -> str:
        return "".join(c.text for c in self.characters if c.text != " ")

    @property
    def least(self) -> float:
        """The lowest confidence. Marks are faint, so they count only by being read or not."""
        counted = [c for c in self.characters if c.text.isalnum()]
        return min((c.confidence for c in counted or self.characters), default=0.0)


def words_of(characters: Sequence[Character]) -> list[list[Character]]:
    """Words and the spaces between them, in turn."""
    return [list(word) for _, word in itertools.groupby(characters, lambda c: c.text == " ")]


def essence(text: str) -> str:
    """What two readings must share: all but spaces, case, look-alikes, and the stops and dashes round it."""
    text = text.replace(" ", "").translate(_SAME)
    if has_digit(text):
        return re.sub(r"^[_|]+|[-._|:]+$", "", text.replace("''", '"')).casefold()
    return re.sub(r"\W|_", "", without_accents(text)).casefold().replace("l", "i") or text


def vote(readings: Sequence[Reading]) -> Reading:
    """The first reading's string, with each word as most read it. The others may be of a part of it.

    The words that too few agree on, or that do not account for their ink, are marked as disputed.
    """
    strip = readings[0].strip
    whole = [reading for reading in readings if reading.strip is strip]
    lead = max(whole, key=lambda reading: reading.merit)
    spaces = [c for c in lead.characters if c.text == " "]
    edges = [-np.inf, *(space.place for space in spaces), np.inf]
    characters: list[Character] = []
    for k, (first, last) in enumerate(itertools.pairwise(edges)):
        covering = (
            r for r in readings if r.strip is strip or ((r.strip.places > first) & (r.strip.places < last)).any()
        )
        characters += _settled([_ballot(reading, first, last) for reading in covering], count_ideographs(lead.text) > 1)
        characters += spaces[k : k + 1]
    return replace(lead, characters=tidy_spaces(characters), beyond=())


def may_settle(readings: Sequence[Reading], result: Reading, more: int) -> bool:
    """Whether so many more readings could make any word sure that these leave disputed in their `result`."""
    if " " not in result.text and all(each.flaws and each.text == result.text for each in readings):
        return False
    count = len(readings)
    return any(
        word[0].support * count + HOPED * more >= (VALUE_NEEDS if is_value(word) else HOPED_WORD) * (count + more)
        for word in words_of(result.characters)
        if word[0].disputed
    )


def disputing(reading: Reading, places: list[float]) -> Reading:
    """With the words nearest to these places disputed."""
    words = words_of(reading.characters)
    for place in places if words else ():
        word = min(words, key=lambda word: min(abs(c.place - place) for c in word))
        word[:] = disputed(word)
    return replace(reading, characters=tuple(c for word in words for c in word))


def revised(reading: Reading, revise: Callable[[list[Character]], list[Character]]) -> Reading:
    """With each word, and each space, passed through `revise`."""
    return replace(reading, characters=tuple(c for word in words_of(reading.characters) for c in revise(word)))


def disputed(word: Sequence[Character]) -> list[Character]:
    """For a reason that no agreement outweighs."""
    return [replace(c, disputed=True, is_sound=False) for c in word]


def text_of(word: Sequence[Character]) -> str:
    return "".join(c.text for c in word)


def is_value(word: Sequence[Character]) -> bool:
    """Whether it is a value or a designation, or so short that it may be one that was misread."""
    return has_digit(text_of(word)) or (len(word) <= SHORT_WORD and any(c.text.isalnum() for c in word))


def _ballot(reading: Reading, first: float, last: float) -> Ballot:
    spaces = np.array([np.nan, *(c.place for c in reading.characters if c.text == " ")])
    first, last = (
        next(iter(spaces[np.abs(spaces - edge) < SAME_SPACE * reading.strip.height]), edge) for edge in (first, last)
    )
    characters = tidy_spaces([c for c in reading.characters if first < c.place < last])
    return Ballot(characters, text_of(characters) == "?" or any(first < place < last for place in reading.flaws))


def _settled(ballots: list[Ballot], ideographic: bool) -> list[Character]:
    def backers(ballot: Ballot) -> list[Ballot]:
        return [other for other in ballots if essence(other.text) == essence(ballot.text)]

    def rank(ballot: Ballot) -> tuple[float, ...]:
        is_fuller = len(backers(ballot)) > 1 and any(_lacks_marks(other.text, ballot.text) for other in ballots)
        votes = sum(other.least * (FLAWED_WEIGHT if other.flawed else 1) for other in backers(ballot))
        return (
            is_fuller,
            votes,
            not ballot.flawed,
            sum(other.text == ballot.text for other in ballots),
            ballot.text.isascii(),
        )

    best = max(ballots, key=rank)
    agreeing = backers(best)
    is_strict = is_value(best.characters) or any(has_digit(ballot.text) for ballot in ballots)
    against = sum(
        FLAWED_WEIGHT if other.flawed or _lacks_marks(other.text, best.text) else 1
        for other in ballots
        if other not in agreeing
    )
    support = sum(ballot.least for ballot in agreeing) / (len(agreeing) + against)
    if len(ballots) == 1:
        is_sure = min((c.confidence for c in best.characters), default=0) >= (ALONE_VALUE if is_strict else ALONE_WORD)
    elif len(ballots) == 2:
        is_sure = len(agreeing) == 2 and min(ballot.least for ballot in ballots) >= AT_ONCE
    else:
        is_sure = len(agreeing) > 1 and support >= (VALUE_NEEDS if is_strict else WORD_NEEDS)
    is_sound = not (best.flawed or any(_lacks_marks(best.text, ballot.text) for ballot in ballots))
    is_sound &= ideographic or not any(map(_is_strange, best.characters))
    return [
        replace(c, disputed=not (is_sure and is_sound), support=support, is_sound=is_sound) for c in best.characters
    ]


def _lacks_marks(one: str, other: str) -> bool:
    """Whether one is the other with fewer decimal marks, or + for ±. Readings drop far more than they invent."""
    one, other = essence(one), essence(other)
    if "+" in one and one.replace("+", "±") == other:
        return True
    return has_digit(one) and one.count(".") < other.count(".") and one.replace(".", "") == other.replace(".", "")


def _is_strange(character: Character) -> bool:
    if character.text in SIGNS:
        return character.confidence < SIGN_NEEDS
    if character.text.isascii() or character.text in DRAFTING_SIGNS:
        return False
    return character.confidence < (IDEOGRAPH_NEEDS if count_ideographs(character.text) else STRANGE_NEEDS)
