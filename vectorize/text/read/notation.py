"""Drafting notation, which a recogniser trained on signs and prose gets wrong: Ø, °, decimal marks, 1 and 0."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

from vectorize.text.read.recogniser import DIAMETER_SIGNS, Character

# A 0 to which the recogniser gives this chance of being Ø is one, though its slash be broken: if narrow, and if wide.
DIAMETER_CHANCES = 1e-3, 1e-5
# The chance that a character needs for its neighbours to turn it into its look-alike.
FAINT_CHANCE, SOME_CHANCE, GOOD_CHANCE = 0.001, 0.01, 0.12

# In capital heights above the baseline, or along it.
WIDEST_ZERO, WIDEST_ONE = 0.82, 0.42
RAISED = 0.3  # the foot of a degree sign, a tick or a superscript is above this
CAPITAL = 0.9  # the head of a capital is above this
LOW = 0.33  # the head of a point or a comma is below this
POINT_DEPTH, COMMA_DEPTH = -0.06, -0.14  # between them the recogniser decides
HYPHEN_LEVEL = 0.22  # the foot of a hyphen is above this, and that of a point is not
LEAST_DEGREE = 0.3  # its width
ROUND = 0.75  # a degree sign's shorter side over its longer
SLIM = 0.7  # the same for a tick or a hyphen, at most

ONES = "Il|!\u2160\u0399"  # what a plain 1 is read as, the Roman numeral and iota included
TICKS = "'\"°*`"
LOOK_ALIKES = ("0Oo°" + DIAMETER_SIGNS, "1" + ONES, "xX×", "-–—−", ".,·", *(c + c.upper() for c in "cjkpsuvwyz"))
_ALIKE = {character: group for group in LOOK_ALIKES for character in group}
_PLAIN = str.maketrans(
    {"℃": "°C", "。": ".", "″": '"', "“": '"', "”": '"', "′": "'", "△": "Δ", "∆": "Δ"}
    | dict.fromkeys("−–", "-")
    | dict.fromkeys("º⁰˚", "°")
)
RAISED_DIGITS = "¹²³⁴⁵⁶⁷⁸⁹"
_SUPERSCRIPTS = str.maketrans("123456789", RAISED_DIGITS)
_FIGURES = re.compile(r"(\d{1,2})[°'\"* ]{0,2}?(\d\d)[°'\" ]{0,2}?(\d\d)[°'\" ]{0,3}")
_BEARING = re.compile(r"(?<![A-Za-z\d])[NS] ?([\dOØ][\dOØ°'\"* ]{4,12})[EW](?![A-Za-z])")
_IMPOSSIBLE = re.compile(
    r"""±[ ]?0\d  # a tolerance without its point
    | (?<![\d:])(?:[3-9]\d|2[4-9]|\d{3,}):0\d  # the same with a colon for its sign, and no time of day
    | °[ ]?(?:[6-9]\d|\d{3})'  # sixty minutes or more
    | °\d{1,2}(?![\d'.,°"])  # a nought taken for a degree sign
    | \d{4}'\d\d  # an angle without its degree sign
    | \b[NS](?=[\dOØ]{2}\S*['"])(?!\d\d°\d\d'(?:\d\d(?:\.\d+)?")?[ ]?[EW])  # part of a bearing
    | (?<![\d/])(?:[1-9]\d/[248]|\d{3}/(?:16|32|64))"  # a whole number run into its fraction
    """,
    re.VERBOSE,
)


@dataclass(frozen=True)
class GlyphExtent:
    """Of one character's ink, in capital heights from the baseline."""

    bottom: float
    top: float
    width: float

    @property
    def tall(self) -> float:
        return self.top - self.bottom

    @property
    def is_degree(self) -> bool:
        is_round = min(self.width, self.tall) > ROUND * max(self.width, self.tall)
        return self.bottom > RAISED and self.width > LEAST_DEGREE and is_round

    @property
    def is_tick(self) -> bool:
        return self.bottom > RAISED and self.top > CAPITAL and self.width < SLIM * self.tall


def plain_form(character: Character) -> Character:
    """Without width variants and control codes, and as sure as the recogniser is of all that look alike."""
    text = character.text.translate(_PLAIN)
    text = "".join(unicodedata.normalize("NFKC", c) if "！" <= c <= "～" else c for c in text if c.isprintable())
    alike = sum(character.chances.get(c, 0.0) for c in _ALIKE.get(text, ""))
    return replace(character, text=text or " ", confidence=min(max(character.confidence, alike), 1.0))


def correct_character(
    text: str, before: str, after: str, chances: dict[str, float], slashed: bool, width: float
) -> str:
    """What a character is, given the text on both sides of it. `width` is in capital heights."""
    starts_number = bool(re.match(r" ?[I.]?\d", after)) and not re.search(r"[\d.,°'±]$", before)
    if text == "’" and before[-1:].isdigit():
        return "'"
    if text == "°C" and before.endswith("°"):
        return "C"
    if text in DIAMETER_SIGNS:
        return "Ø" if starts_number else "0" if re.search(r"\d[.,°'±]?$", before) else text
    is_likely = text in "0OoQ" and chances["Ø"] > DIAMETER_CHANCES[width > WIDEST_ZERO]
    if starts_number and text != "%" and (slashed or is_likely) and (after[0] != "." or width > WIDEST_ZERO):
        return "Ø"
    word_before, word_after = before.rpartition(" ")[2], after.partition(" ")[0]
    if text == "X" and not width and (before[-1:] + after[:1]).isdigit() and chances.get("x", 0) > SOME_CHANCE:
        return "x"
    if text in ONES + "O" and _in_number(text, word_before, word_after, chances):
        return "0" if text == "O" else "1"
    if text in "10" and re.search(r"[A-Z]{2}$", word_before) and re.match(r"[A-Z]{2}", word_after):
        letter = "I" if text == "1" else "O"
        return letter if chances.get(letter, 0) > SOME_CHANCE else text
    return text


def _in_number(text: str, before: str, after: str, chances: dict[str, float]) -> bool:
    """Among digits, before a unit, or as the number of a designation such as R1."""
    chance = chances.get("0" if text == "O" else "1", 0.0)
    rest = before + re.sub("(?i)[cm]m$", "", after)
    if re.fullmatch(r"[RMØ(±+-]?[\dIlO|.,/:xX×±°'\")-]*", rest) and re.search(r"\d", rest):
        return bool(before or re.match(r"\d\d", after)) or chance > FAINT_CHANCE
    if text == "O" and re.search(r"\d$", before) and re.match(r"O*\d|O+\b", after):
        return True
    if text == "O" and re.search(r"\d0$", before) and not after:
        return True
    if re.fullmatch("IO+", before + text + after):  # a round number in a font whose 1 is a plain stroke
        return chance > GOOD_CHANCE
    is_designation = re.fullmatch(r"[A-Z]{1,3}[\dI]*", before) and re.fullmatch(r"[\dIO]*", after)
    return bool(is_designation and chance > (SOME_CHANCE if re.search(r"\d", rest) else GOOD_CHANCE))


def correct_by_size(text: str, ink: GlyphExtent, before: str, after: str, chances: dict[str, float]) -> str:
    """What a character is, given the size and place of its ink."""
    follows_digit = before[-1:].isdigit()
    if text in "0Oo" and ink.bottom > RAISED and follows_digit:
        return "°"
    if text == "°" and follows_digit and not after[:1].isdigit():
        # In small lettering both are blobs. An angle is seldom given to hundredths, and a surveyor's length always is.
        return "'" if ink.is_tick or (not ink.is_degree and re.search(r"\d\.\d\d$", before)) else text
    goes_on = before[-1:].isalnum() or (before[-2:-1].isdigit() and not after)
    if text.isdigit() and ink.bottom > RAISED and ink.top > CAPITAL and goes_on and after[:1] != ".":
        return " " + text if re.match(r"\d?/", after) else text.translate(_SUPERSCRIPTS)
    if text == "4" and ink.width < WIDEST_ONE and chances.get("1", 0) > FAINT_CHANCE:
        return "1"
    if text in "cosuvwz" and ink.top > CAPITAL and not before[-1:].islower() and not after[:1].islower():
        return text.upper()
    if text in "xX×" and not before[-1:].isalpha() and not after[:1].isalpha():
        return text if ink.top > 2 - CAPITAL else "X" if ink.tall > CAPITAL else text.replace("X", "x")
    is_hyphen = ink.bottom > HYPHEN_LEVEL and ink.top < CAPITAL and ink.tall < SLIM * ink.width
    if text in ".,·" and is_hyphen and before[-1:].isalnum() and after[:1].isdigit():
        return "-"
    if text in ".," and follows_digit and not COMMA_DEPTH < ink.bottom < POINT_DEPTH:
        return "," if ink.bottom < POINT_DEPTH else "."
    return text


def missed_mark(ink: GlyphExtent, before: str, after: str) -> str:
    """The mark that a small piece of ink beside a number is, if the recogniser passed over it."""
    if (
        after.isdigit()
        and ink.top < LOW
        and ink.width < LOW
        and ink.bottom < -COMMA_DEPTH
        and not re.match("[A-Za-z.,]", before)
    ):
        return "," if ink.bottom < (POINT_DEPTH + COMMA_DEPTH) / 2 else "."
    if after.isdigit() and -COMMA_DEPTH < ink.bottom < ink.top < 2 * LOW and ink.tall < SLIM * ink.width:
        return "-"
    if before.isdigit() and ink.top > CAPITAL and ink.tall < 2 * LOW and after not in tuple(TICKS):
        return "°" if ink.is_degree else "'" if ink.is_tick else ""
    return ""


def with_bearings(characters: Sequence[Character]) -> list[Character]:
    """In a bearing the digits show where the three small marks belong, however those were read."""
    result = list(characters)
    text = "".join(c.text[0] for c in result)
    for found in reversed(list(_BEARING.finditer(text))):
        first, last = found.span(1)
        figures = _FIGURES.fullmatch(re.sub("[OØ]", "0", found[1]))
        if figures and int(figures[1]) <= 90 and any(c in TICKS for c in found[1]):
            mended = []
            for part, mark in enumerate("°'\"", 1):
                digits = result[first + figures.start(part) : first + figures.end(part)]
                mended += [replace(c, text=digit) for c, digit in zip(digits, figures[part], strict=True)]
                mended.append(replace(digits[-1], text=mark))
            result[first:last] = mended
    return result


def impossible_places(characters: Sequence[Character]) -> list[float]:
    """Where a value is not one that could be on a sheet."""
    text = "".join(c.text[0] for c in characters)
    return [characters[found.start()].place for found in _IMPOSSIBLE.finditer(text)]


def without_accents(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFD", text) if not "\u0300" <= c <= "\u036f")


def has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)


def count_ideographs(text: str) -> int:
    """Kana and hangul included."""
    return sum("\u2e80" <= character <= "\ud7ff" for character in text)
