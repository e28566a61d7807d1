"""Laying the characters that were read on the ink: which cell each has, where the spaces are, and how well they fit.

Lengths are in capital heights.
"""

import re

import numpy as np

from vectorize.core.arrays import Ints
from vectorize.text.find.strip import FULL_SHARE, Strip
from vectorize.text.read.recogniser import Character

TALL = frozenset("ABCDEFGHIKLMNOPRSTUVWXYZbdhkl0123456789")
SHORT = frozenset("acemnorsuvwxz")
HANGING = frozenset("gpqy")
WIDE = frozenset("MWmw%@—…_-~=⌴⌵")
NARROW = frozenset("1Iil.,:;'|!()-/")
MARKS = frozenset(".,-'\"`·_°")

# The costs of laying a character on a cell, beside its distance from it.
WRONG_SIZE, CROWDING, FILLING = 0.25, 0.35, -0.3
ONE_CHARACTER = 0.9  # a narrower cell is crowded by two

SURE_SPACE = 0.75  # a wider gap is a space, whatever the recogniser says
LEAST_SPACE, NUMBER_SPACE, PROSE_SPACE = 0.03, 0.2, 0.27  # beyond the usual gap between letters
NARROW_SPACE = 0.13  # more beside a narrow character
USUAL_GAPS = 0.12, 0.35  # if there are too few to tell, and at most
PROSE_LETTERS = 5

NARROWEST_DIGIT, WIDEST_DIGIT, WIDEST_LETTER, WIDEST_SIGN, WIDEST_MARK = 0.33, 0.9, 1.25, 1.55, 0.45
OVERHANG = 0.45  # that serifs and italics add to a length
TALLEST_LETTER = 1.65  # with its accent or its tail: a taller cell has a piece of a line
TALLEST_LETTERS = 2.2  # the same over the usual letter of its string, which may be as short as x
TALLEST_DIGIT = 1.38  # over the other digits of its word: a taller one is a stacked fraction, or has ink of another row
TALLEST_BY_ONE = 1.75  # the same for a digit in one piece beside a 1, which many hands write short
TAIL, TAIL_SHARE = 0.14, 0.08  # a comma reaches so far below all but this share of a number's ink
DESCENT = 0.27
POSTURE = 0.14  # by which the middle of a tall letter is above that of a short one
TILT_SCATTERS, TILT_PX = 3.0, 2.0  # a baseline that rises by less than their sum is level


def cells_of(letters: list[Character], strip: Strip) -> Ints:
    """The cell of each character: the nearest, unless that leaves a neighbouring cell empty and one too full."""
    starts, ends, bottoms, tops = strip.cells / strip.height
    places = np.array([c.place for c in letters])[:, None] / strip.height
    is_mark = np.array([c.text in MARKS for c in letters])[:, None]
    is_small = tops - bottoms < FULL_SHARE
    cost = np.maximum(starts - places, places - ends).clip(0) + WRONG_SIZE * (is_mark != is_small)
    crowding, filling = CROWDING * (ends - starts < ONE_CHARACTER), FILLING * ~is_small
    totals, came_from = cost[0] + filling, []
    for row in cost[1:]:
        least = np.minimum.accumulate(totals)
        where = np.maximum.accumulate(np.where(totals == least, np.arange(len(totals)), 0))
        moved, stayed = np.append(np.inf, least[:-1]) + filling, totals + crowding
        came_from.append(np.where(stayed < moved, np.arange(len(totals)), np.append(0, where[:-1])))
        totals = row + np.minimum(moved, stayed)
    cells = [int(totals.argmin())]
    for previous in reversed(came_from):
        cells.append(int(previous[cells[-1]]))
    return np.array(cells[::-1])


def find_spaces(letters: list[Character], cells: Ints, seen_at: list[float], strip: Strip) -> list[bool]:
    """Whether a space comes before each character. The recogniser's word counts only where the gap leaves doubt."""
    starts, ends, _, _ = strip.cells / strip.height
    cell_gaps = np.append(starts[1:] - ends[:-1], 0)
    gaps = np.array([cell_gaps[a:b].max(initial=0) for a, b in zip(cells, cells[1:], strict=False)])
    usual = min(float(np.sort(gaps)[(2 * len(gaps) - 1) // 5]), USUAL_GAPS[1]) if len(gaps) > 1 else USUAL_GAPS[0]
    spaces = [False]
    clear = (starts[cells[1:]] - ends[cells[:-1]]).clip(0)  # specks aside
    for one, other, gap, width in zip(letters, letters[1:], gaps.tolist(), clear.tolist(), strict=False):
        narrow = NARROW_SPACE * ((one.text in NARROW) + (other.text in NARROW))
        if any(one.place < place < other.place for place in seen_at):
            in_number = all(c.text.isdigit() or c.text in ".," for c in (one, other))
            least = usual + (NUMBER_SPACE + narrow if in_number else LEAST_SPACE)
            spaces.append(width > least or (not gap and not in_number))
        else:
            is_prose = one.text.isalpha() and other.text.isalnum() and len(gaps) >= PROSE_LETTERS
            spaces.append(gap > (max(2 * usual, usual + PROSE_SPACE) if is_prose else SURE_SPACE) + narrow)
    return spaces


def find_misfits(texts: list[str], cells: Ints, strip: Strip) -> Ints:
    """The cells that are too long, too short or too tall for the characters that were read in them.

    Characters that touch may be read as fewer than they are, and a column of digits as a row.
    """
    starts, ends, bottoms, tops = strip.cells
    talls = tops - bottoms
    lengths = (ends - starts) / np.maximum(talls, strip.height)
    most = np.bincount(cells, [_widest(text) for text in texts], len(lengths))
    least = np.bincount(cells, [NARROWEST_DIGIT * (text in "023456789") for text in texts], len(lengths))
    misfit = ((lengths > most + OVERHANG) & (most > 0)) | ((lengths < least) & (least > NARROWEST_DIGIT))
    is_plain = np.bincount(cells, [text.isascii() and text.isalnum() for text in texts], len(lengths)) > 0
    if is_plain.any():  # the string's own height may be that of the odd cell
        misfit |= is_plain & (talls > TALLEST_LETTERS * np.median(talls[is_plain]))
    if len(tall_cells := np.unique(cells[[text in TALL for text in texts]])):
        misfit |= is_plain & (talls > TALLEST_LETTER * min(strip.height, np.median(talls[tall_cells])) + 1)
    has_other = np.bincount(cells, [text not in TALL for text in texts], len(lengths)) > 0
    digits = np.unique(cells[[text in "0123456789" for text in texts]])
    digits = digits[~has_other[digits]]
    misfit |= np.bincount(cells, [text == "%" for text in texts], len(lengths)) * talls > TALLEST_DIGIT * strip.height
    if len(digits) > 1:
        usual = digits[np.argsort(talls[digits])[(len(digits) - 1) // 2]]
        is_one = texts[int(np.searchsorted(cells, usual))] == "1"
        for cell in digits[talls[digits] > TALLEST_DIGIT * talls[usual] + 1].tolist():
            is_single = np.ptp(strip.parts[strip.owners == cell]) == 0
            misfit[cell] |= not (is_one and is_single and talls[cell] < TALLEST_BY_ONE * talls[usual])
    return np.flatnonzero(misfit)


def find_tails(characters: list[Character], strip: Strip) -> list[float]:
    """The places where ink hangs below a run of digits: a comma that touches one and was passed over."""
    tails = []
    for run in re.finditer(r"(?<![.,\d])\d{2,}(?![.,\d])", "".join(c.text[0] for c in characters)):
        first, last = characters[run.start()].place, characters[run.end() - 1].place
        margin = WIDEST_MARK / 2 * strip.height
        inside = (strip.places > first - margin) & (strip.places < last + margin)
        if inside.any():
            along, up = strip.places[inside], strip.pixels[1, inside]
            hanging = along[up < np.quantile(up, TAIL_SHARE) - TAIL * strip.height]
            is_tall = len(hanging) and np.ptp(up) > (1 + TAIL) * strip.height
            if is_tall and first < hanging.mean() < last and np.ptp(hanging) < WIDEST_MARK * strip.height:
                tails.append(float(hanging.mean()))
    return tails


def _widest(text: str) -> float:
    if text in WIDE:
        return WIDEST_SIGN
    return WIDEST_MARK if text in MARKS else WIDEST_DIGIT if text.isdigit() else WIDEST_LETTER


def measure_posture(texts: list[str], cells: Ints, strip: Strip) -> float:
    """From -1 to 1: whether tall, short and hanging letters are where the ink has them, or the other way up.

    The recogniser reads some text upside down too, so a good reading does not tell which way is up.
    """
    known = np.array([text in TALL or text in SHORT or text in HANGING for text in texts], np.bool_)
    expected = np.array([POSTURE * ((text in TALL) - (text in HANGING)) for text in texts])[known]
    if len(expected) < 3 or not np.ptp(expected):
        return 0.0
    levels = strip.cells[2:, cells[known]].mean(axis=0) / strip.height
    expected -= expected.mean()
    return float(np.clip(expected @ (levels - levels.mean()) / (expected @ expected), -1, 1))


def measure_tilt(texts: list[str], cells: Ints, strip: Strip) -> float:
    """Degrees by which the feet of the characters that stand on the baseline rise along the strip."""
    depths = np.full(len(strip.cells[0]), -np.inf)
    np.maximum.at(depths, cells, [0 if t in TALL or t in SHORT else DESCENT if t in HANGING else np.inf for t in texts])
    known = np.isfinite(depths)
    if known.sum() < 3:
        return 0.0
    starts, ends, bottoms, _ = strip.cells[:, known]
    along, up = (starts + ends) / 2, bottoms + depths[known] * strip.height
    along, up = along - along.mean(), up - up.mean()
    slope = along @ up / (along @ along)
    is_clear = abs(slope) * np.ptp(along) > TILT_SCATTERS * np.abs(up - slope * along).max() + TILT_PX
    return float(np.degrees(np.arctan(slope))) if is_clear else 0.0
