"""Scripts that the recogniser lacks. It reads Cyrillic, Hebrew and Arabic as the Latin letters that they resemble.

Such readings betray themselves: they lack the letters that resemble nothing foreign, and mix their cases.
Evidence is in natural logarithms of the odds that a string is foreign.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from vectorize.text.read.notation import count_ideographs
from vectorize.text.read.reading import Reading
from vectorize.text.read.verdict import Verdict
from vectorize.text.read.vote import disputed, revised, text_of, words_of

LATIN_ONLY = frozenset("dfhilsvzDFGILRSUV")
SQUARE_LETTERS, SQUARE_SHARE = "LUN", 0.45  # Hebrew, on its head, reads as capitals of which so many are these
LATIN_SHARES = 0.4, 0.12  # of the letters are those: in Latin text, and in foreign text that was read as Latin
MIXED_CASE, DISPUTED = 2.5, 1.0  # what such a word adds
SQUARE = 1.5  # what such a string adds
PASSED_OVER = 2.5  # what a string adds in which the recogniser read several characters as nothing
# The evidence that makes a sheet foreign, any string, and a string with an unsure letter; and that makes one Latin.
FOREIGN_SHEET, FOREIGN_STRING, SUSPECT_STRING, LATIN_STRING = 6.0, 5.0, 1.4, -2.0
UNSURE, CERTAIN = 0.9, 0.98  # confidences of its least sure letter
BILINGUAL_STRINGS, BILINGUAL_SHARE = 3, 0.25  # of a sheet's strings are foreign, whatever the others are
LEAST_LETTERS = 3  # of a word that is evidence
_NEUTRAL = re.compile(r"[\W\d_]*(?:[A-ZØ]{1,3}(?=\d))?[\W\d_xX]*(?:(?<=\d)[A-Zk]|(?<=\d)[mc]m)?\W*|[A-Z](?:-[A-Z])?")


def foreignness(reading: Reading) -> float:
    latin, foreign = LATIN_SHARES
    total = PASSED_OVER * (len(reading.unexplained) >= LEAST_LETTERS or not reading.characters)
    capitals = re.sub("[^A-Za-z]", "", reading.text)
    is_square = capitals.isupper() and sum(c in SQUARE_LETTERS for c in capitals) >= SQUARE_SHARE * len(capitals)
    for word in words_of(reading.characters):
        text = text_of(word)
        letters = [c for c in text if c.isalpha() and not count_ideographs(c)]
        if len(letters) >= LEAST_LETTERS:
            own = sum(c in LATIN_ONLY for c in letters) * (not is_square)
            total += own * math.log(foreign / latin) + (len(letters) - own) * math.log((1 - foreign) / (1 - latin))
            total += MIXED_CASE * bool(re.search(r"[a-z][A-Z]|[a-z]\d[a-z]", text)) + DISPUTED * word[0].disputed
    return total + SQUARE * (is_square and len(capitals) > LEAST_LETTERS)


def is_neutral(word: str) -> bool:
    """Values and designations are the same in every script."""
    return bool(_NEUTRAL.fullmatch(word))


def is_latin(verdict: Verdict) -> bool:
    return verdict.reading is not None and verdict.is_read and foreignness(verdict.reading) < LATIN_STRING


def doubt_look_alikes(verdicts: Sequence[Verdict], *, foreign: bool = False) -> list[Verdict]:
    """With the words disputed that may be in another script. `foreign` says that the sheet is known to be."""
    evidence = [foreignness(verdict.reading) if verdict.reading else 0.0 for verdict in verdicts]
    plain = sum(each > FOREIGN_STRING for each in evidence)
    foreign |= sum(evidence) > FOREIGN_SHEET and sum(map(is_latin, verdicts)) < max(BILINGUAL_STRINGS, plain)
    foreign |= plain >= max(BILINGUAL_STRINGS, BILINGUAL_SHARE * sum(map(bool, evidence)))
    doubted = []
    for verdict, own in zip(verdicts, evidence, strict=True):
        reading = verdict.reading
        if reading and not verdict.vertical and not count_ideographs(reading.text) > 1:
            least = min((c.confidence for c in reading.characters if c.text.isalpha()), default=1.0)
            is_suspect = (own > SUSPECT_STRING and least < UNSURE) or (own > FOREIGN_STRING and least < CERTAIN)
            if is_suspect or (foreign and not is_latin(verdict)):
                verdict = replace(
                    verdict,
                    reading=revised(reading, lambda word: word if is_neutral(text_of(word)) else disputed(word)),
                )
        doubted.append(verdict)
    return doubted
