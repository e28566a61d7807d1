"""Reading one string in one view, and checking the characters against its ink."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vectorize.core.arrays import Floats, Ints
from vectorize.text.find.strip import Strip
from vectorize.text.read import notation
from vectorize.text.read.character_ink import (
    TALL,
    cells_of,
    find_misfits,
    find_spaces,
    find_tails,
    measure_posture,
    measure_tilt,
)
from vectorize.text.read.notation import GlyphExtent, has_digit
from vectorize.text.read.recogniser import DIAMETER_SIGNS, Character
from vectorize.text.read.renderings import Rendering, Shown
from vectorize.text.read.signs import hole_sign, is_slashed_ring

# In capital heights.
OUTSIDE = 0.22  # a character that is seen further than this beyond the ink is not the string's
LARGE = 0.55  # a taller cell is a character
ROOM = 0.03  # on each side of a mark
FRAGMENT = 0.5  # ink that is no wider, and this near to a character, may be a piece of it

DOT_STROKES = 0.6  # the least area of a point, in squares of the stroke width
WORN_PARTS = 1.3  # components to a cell, from which the characters are broken
BY_SHAPE = 0.95  # the confidence of a character that its ink shows
FLAW_COST, POSTURE_GAIN = 0.1, 0.1  # of confidence


@dataclass(frozen=True)
class Reading:
    strip: Strip
    characters: tuple[Character, ...]
    """With single spaces between words. Their places are along the strip."""
    unexplained: tuple[int, ...] = ()
    """The strip's cells that are large enough to be characters and were not read as any."""
    flaws: tuple[float, ...] = ()
    """The places where the characters do not account for the ink."""
    posture: float = 0.0
    """From -1 if its letters stand on their heads to 1 if they stand on their feet."""
    tilt: float = 0.0
    """Degrees by which its baseline rises along the strip."""
    beyond: tuple[Character, ...] = ()
    """What was seen before and after the strip."""

    @cached_property
    def text(self) -> str:
        return "".join(character.text for character in self.characters)

    @cached_property
    def confidences(self) -> Floats:
        return np.array([c.confidence for c in self.characters if c.text != " "] or [0.0])

    @property
    def confidence(self) -> float:
        return float(self.confidences.mean())

    @property
    def letter_confidence(self) -> float:
        """The mean without marks, which are faint."""
        return float(np.mean([c.confidence for c in self.characters if c.text.isalnum()] or [0.0]))

    @property
    def merit(self) -> float:
        """For choosing between readings of the same ink."""
        return self.confidence + POSTURE_GAIN * self.posture - FLAW_COST * len(self.flaws)

    @property
    def is_sure(self) -> bool:
        return bool(self.characters) and not any(character.disputed for character in self.characters)


def space_at(place: float) -> Character:
    return Character(" ", place, 1.0, {})


def read_strip(strip: Strip, shown: Shown, seen: list[Character], view: Rendering) -> Reading:
    """`shown` is the strip's picture in that view, and `seen` what the recogniser made of it."""
    seen = [notation.plain_form(replace(c, place=shown.left + c.place / shown.scale)) for c in seen]
    if view.shows == "scene":  # which may show a balloon round the string
        seen = [replace(c, text=str(unicodedata.digit(c.text))) if "①" <= c.text <= "⑨" else c for c in seen]
    margin = OUTSIDE * strip.height if view.shows == "scene" else np.inf
    first, last = strip.cells[0, 0] - margin, strip.cells[1, -1] + margin
    beyond = tuple(c for c in seen if not first <= c.place <= last)
    seen = [c for c in seen if first <= c.place <= last]
    if all(c.text == " " for c in seen):
        return Reading(strip, (), beyond=beyond)
    if any(notation.count_ideographs(c.text) for c in seen):
        return Reading(strip, tidy_spaces(seen), beyond=beyond)
    return replace(_checked(seen, strip), beyond=beyond)


def tidy_spaces(seen: list[Character]) -> tuple[Character, ...]:
    kept = [c for k, c in enumerate(seen) if c.text != " " or (k and seen[k - 1].text != " ")]
    return tuple(kept[:-1] if kept and kept[-1].text == " " else kept)


def _checked(seen: list[Character], strip: Strip) -> Reading:
    letters = [c for c in seen if c.text != " "]
    letters, cells, unexplained, flaws = _with_missed(letters, cells_of(letters, strip), strip)
    alone = np.bincount(cells)[cells] == 1
    spaced = find_spaces(letters, cells, [c.place for c in seen if c.text == " "], strip)
    corrected = _corrected(letters, cells, spaced, strip)
    characters, texts = notation.with_bearings(corrected), {c.place: c.text for c in corrected if c.text != " "}
    misfits = find_misfits([texts[c.place] for c in letters], cells, strip)
    flaws += [c.place for c, cell in zip(letters, cells, strict=True) if cell in misfits]
    flaws += notation.impossible_places(characters) + find_tails(characters, strip)
    singles = [c.text for c, single in zip(letters, alone, strict=True) if single], cells[alone], strip
    posture, tilt = measure_posture(*singles), measure_tilt(*singles)
    return Reading(strip, tuple(characters), tuple(unexplained), tuple(flaws), posture, tilt)


def _extent(strip: Strip, cell: int) -> GlyphExtent:
    (base, height), (start, end, bottom, top) = strip.baseline_and_height, strip.cells[:, cell].tolist()
    return GlyphExtent((bottom - base) / height, (top - base) / height, (end - start) / height)


def _ink_of(strip: Strip, cell: int) -> Strip:
    return strip.only(strip.owners == cell)


def _stands_clear(strip: Strip, cell: int) -> bool:
    """Whether a small cell is as heavy as a pen's dot and has room, which specks and crumbs of characters lack."""
    starts, ends, _, _ = strip.cells
    before, after = ends[:cell].max(initial=-np.inf), starts[cell + 1 :].min(initial=np.inf)
    is_heavy = np.count_nonzero(strip.owners == cell) > DOT_STROKES * strip.stroke**2
    is_worn = strip.parts.max() + 1 > len(starts) * WORN_PARTS
    return bool(is_heavy and not is_worn and min(starts[cell] - before, after - ends[cell]) > ROOM * strip.height)


def _is_sliver(strip: Strip, cell: int, read: Ints) -> bool:
    """Whether a cell is narrow enough, with a neighbour that was read, to be one broken character."""
    pairs = [strip.cells[:2, [cell, other]] for other in (cell - 1, cell + 1) if other in read]
    return any(np.ptp(pair) < notation.WIDEST_ZERO * strip.height for pair in pairs)


def _with_missed(
    letters: list[Character], cells: Ints, strip: Strip
) -> tuple[list[Character], Ints, list[int], list[float]]:
    """With the marks and signs that were passed over. Also the cells that nothing explains, and the flaws."""
    letters, unexplained, flaws = list(letters), [], []
    for cell in sorted(set(range(strip.cells.shape[1])) - set(cells.tolist())):
        k, ink, middle = int(np.searchsorted(cells, cell)), _extent(strip, cell), float(strip.cells[:2, cell].mean())
        before, after = (letters[k - 1].text if k else ""), (letters[k].text if k < len(letters) else "")
        mark = notation.missed_mark(ink, before, after)
        text = mark if mark and _stands_clear(strip, cell) else ""
        if ink.tall > LARGE and re.fullmatch(rf"[\dI.{DIAMETER_SIGNS}]", after):
            own, is_wide = _ink_of(strip, cell), ink.width > notation.WIDEST_ZERO and not before.isdigit()
            text = "Ø" if is_wide and is_slashed_ring(own.patch.mask) else hole_sign(own) * (not before.isdigit())
        nearest = np.abs([c.place - middle for c in letters]).min() / strip.height
        is_telling = (ink.tall > notation.CAPITAL and has_digit(before + after)) or (
            mark and (before + after).isdigit()
        )
        if before == "'" and ink.is_tick and cells[k - 1] == cell - 1:
            letters[k - 1] = replace(letters[k - 1], text='"')
        elif text:
            letters.insert(k, Character(text, middle, BY_SHAPE, {"Ø": 0.0}))
            cells = np.insert(cells, k, cell)
        elif ink.tall > LARGE and max(ink.width, nearest) > FRAGMENT:
            unexplained.append(cell)
            flaws.append(middle)
        elif is_telling and ((before and after) or ink.tall > LARGE) and not _is_sliver(strip, cell, cells):
            flaws.append(middle)
    return letters, cells, unexplained, flaws


def _corrected(letters: list[Character], cells: Ints, spaced: list[bool], strip: Strip) -> list[Character]:
    """Each character as its ink and its neighbours show it to be, with the spaces between them."""
    starts, ends, _, _ = strip.cells
    alone = np.bincount(cells)[cells] == 1
    texts = [" " * space + c.text for c, space in zip(letters, spaced, strict=True)]
    has_capitals = any(c.text in TALL for c in letters)
    characters = []
    for k, (c, cell) in enumerate(zip(letters, cells.tolist(), strict=True)):
        text, before, after = c.text, "".join(texts[:k]) + " " * spaced[k], "".join(texts[k + 1 :])
        ink, slashed, sign = _extent(strip, cell), False, ""
        if alone[k]:
            may_be_clipped = strip.lines is not None and text in "12356789"  # a line may have taken its foot
            if has_capitals and not may_be_clipped:
                text = notation.correct_by_size(text, ink, before, after, c.chances)
            if text in "0OoQ" + DIAMETER_SIGNS or (not text.isalnum() and ink.width > notation.WIDEST_ZERO):
                slashed = is_slashed_ring(_ink_of(strip, cell).patch.mask)
            if ink.tall > LARGE and not has_digit(before[-1:] + text) and re.match(rf" ?[\d.{DIAMETER_SIGNS}]", after):
                sign = hole_sign(_ink_of(strip, cell))
            if text == "-" and ink.top > notation.CAPITAL and before[-1:].isdigit() and after[:1].isdigit():
                characters.append(replace(c, text="'"))  # the foot mark stands over the hyphen
        is_listed = re.search(r"\d{5},$", before) and re.match(r"\d{5}", text + after)  # no decimal comma
        has_space, text = (
            (spaced[k] and text not in notation.RAISED_DIGITS) or text[0] == " " or bool(is_listed),
            text.strip(),
        )
        text = sign or notation.correct_character(text, before, after, c.chances, slashed, ink.width * bool(alone[k]))
        texts[k] = " " * has_space + text
        if has_space:
            middle = (ends[cells[k - 1]] + starts[cell]) / 2
            is_between = letters[k - 1].place < middle < c.place
            characters.append(space_at(float(middle) if is_between else (letters[k - 1].place + c.place) / 2))
        is_shown = sign or (text == "Ø" and slashed) or (text == "°" and alone[k] and ink.is_degree)
        characters.append(replace(c, text=text, confidence=max(c.confidence, BY_SHAPE * bool(is_shown))))
    return characters
