"""The habits of a sheet: the forms that its words take, and how well it reads. They say what to doubt on it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vectorize.text.read.notation import has_digit, without_accents
from vectorize.text.read.recogniser import Character
from vectorize.text.read.verdict import Verdict
from vectorize.text.read.vote import disputed, is_value, revised, text_of, words_of

DESIGNATION = 4  # letters and digits, at most
LEAST_FAMILY = 3  # words of one form that make it a habit
RIVAL_ODDS = 0.03  # of a habitual form over a word's own, at which the word is in doubt
MOST_RATIO = 10.0  # that a commoner form counts for
TWINS = {"I": "1", "O": "0"}  # that many hands and fonts draw alike
ROUND_LETTERS, ROUND_CHANCE = "DU", 0.05  # that a 0 at the head of a number may be, however sure the recogniser is
WORDS = frozenset({"I", "O", "IN", "IS", "IT", "IF", "ON", "OF", "OR", "TO", "NO", "DO", "ID", "OD", "II", "IV", "VI"})
OTHER_CHANCE = 0.02  # of a letter without its accent, or of a foot mark for a degree sign, that habit makes enough
WORN_SHARE, WORN_VALUES = 0.25, 20  # a sheet with so many values, and such a share of them disputed, is worn
DECIMAL, DECIMAL_SHARE = re.compile(r"\d*[.,]\d+"), 0.12  # of the values have a point, where that is the habit
SAME_WAY_DEGREES, USUAL_WAY_SHARE = 20.0, 0.04  # so many of the strings run so nearly in a usual direction
WORN_NEEDS = 0.8  # the support that a value then needs
WORN_HEIGHT_PX = 7.5  # in the scan: lower digits then lose their points and commas in every view
LITTERED = re.compile(r"[\[\]{}!|]|--|\.\.|^\..*\.$")  # a value with scraps of lines read into it


@dataclass(frozen=True)
class _Habits:
    families: Counter[str]
    letters: Counter[str]
    is_in_feet: bool
    is_worn: bool
    has_decimals: bool

    def revise(self, word: list[Character], height: float) -> list[Character]:
        """`height` is in pixels of the scan."""
        if self.is_worn and is_value(word) and word[0].support < WORN_NEEDS:
            return disputed(word)
        if self.is_worn and has_digit(text_of(word)) and (height < WORN_HEIGHT_PX or LITTERED.search(text_of(word))):
            return disputed(word)
        if self.is_worn and not self.has_decimals and DECIMAL.fullmatch(text_of(word)):
            return disputed(word)  # the point may be a crumb
        word = [_without_speck(c) if self.letters[c.text] == 1 else c for c in word]
        return self._as_usual(_in_feet(word, self.is_worn) if self.is_in_feet else word)

    def _as_usual(self, word: list[Character]) -> list[Character]:
        """Among D2, D3 and D4, DI is D1, and DS is in doubt. Each other form counts by how common it is."""
        own = max(self.families[_family(word)], 1)
        for k, c in enumerate(word if sum(c.text.isalnum() for c in word) <= DESIGNATION else ()):
            if c.text != max(c.chances, key=c.chances.__getitem__, default=None) or not c.text.isascii():
                continue  # its ink or its neighbours have settled it
            twin = TWINS.get(c.text) if _family(word) not in WORDS else None
            chances = {twin: 1.0} if twin else c.chances if own < 2 * LEAST_FAMILY else {}
            if _family(word) == "0#" and c.text == "0":
                chances = dict.fromkeys(ROUND_LETTERS, ROUND_CHANCE)
            for text, chance in chances.items():
                if (c.text + text).isalnum() and text.isascii() and text.isdigit() != c.text.isdigit():
                    changed = [*word[:k], replace(c, text=text), *word[k + 1 :]]
                    count = self.families[_family(changed)]
                    if (
                        count >= max(LEAST_FAMILY, 0 if _family(word) == "0#" else own + 1)
                        and chance * min(count / own, MOST_RATIO) > RIVAL_ODDS
                    ):
                        return changed if twin and re.fullmatch("[A-Z]#|#[A-Z]", _family(changed)) else disputed(word)
        return word


def doubt_unusual(verdicts: Sequence[Verdict], zoom: float) -> list[Verdict]:
    """With the words disputed, or set right, that go against the habits of the others. `zoom` is that of their ink."""
    words = [word for verdict in verdicts if verdict.reading for word in words_of(verdict.reading.characters)]
    texts = list(map(text_of, words))
    values = [word[0].disputed for word, text in zip(words, texts, strict=True) if has_digit(text)]
    feet, degrees = (sum(bool(re.search(rf"^[^°]*\d{mark}(?!\d)", text)) for text in texts) for mark in "'°")
    habits = _Habits(
        Counter(map(_family, words)),
        Counter(c for text in set(texts) for c in text),
        feet >= max(LEAST_FAMILY, degrees),
        len(values) >= WORN_VALUES and sum(values) > WORN_SHARE * len(values),
        sum(bool(re.search(r"\d[.,]\d", text)) for text in texts) > DECIMAL_SHARE * len(values),
    )
    verdicts = [
        replace(v, reading=revised(v.reading, partial(habits.revise, height=v.strip.height / zoom))) if v.reading else v
        for v in verdicts
    ]
    return _without_strays(verdicts) if habits.is_worn else verdicts


def _without_strays(verdicts: Sequence[Verdict]) -> list[Verdict]:
    """On a worn sheet, one character that runs as no other string does is likelier a symbol."""
    angles = np.array([v.strip.angle for v in verdicts if v.is_read and v.reading and len(v.reading.text) > 1])

    def is_stray(verdict: Verdict) -> bool:
        alike = np.abs((angles - verdict.strip.angle + 180) % 360 - 180) < SAME_WAY_DEGREES
        return verdict.reading is not None and len(verdict.reading.text) == 1 and alike.mean() < USUAL_WAY_SHARE

    return [verdict.doubted() if len(angles) and is_stray(verdict) else verdict for verdict in verdicts]


def _family(word: Sequence[Character]) -> str:
    """The form of a word, such as R# for R12, and 0# for 07."""
    text = "".join(c.text for c in word if c.text.isalnum()).upper()
    return "0#" if re.fullmatch(r"\W?0\d+\W?", text_of(word)) else re.sub(r"\d+", "#", text)


def _without_speck(character: Character) -> Character:
    plain = without_accents(character.text)
    return replace(character, text=plain) if character.chances.get(plain, 0) > OTHER_CHANCE else character


def _in_feet(word: list[Character], is_worn: bool) -> list[Character]:
    """In small lettering a foot mark is a blob, which is often read as a degree sign."""
    if found := re.search(r"\d°(?!\d)", "".join(c.text[0] for c in word)):
        k = found.end() - 1
        if word[k].chances.get("'", 0) > OTHER_CHANCE:
            return [*word[:k], replace(word[k], text="'"), *word[k + 1 :]]
        if is_worn or word[k].chances.get("'", 0) > 0:
            return disputed(word)
    return word
