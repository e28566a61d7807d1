"""Whether something that reads as text is text. Rings, corners and hatching read as characters too."""

import re

import numpy as np

from vectorize.raster.bitmap import Ink
from vectorize.text.figures import touches_lines
from vectorize.text.find.angles import turn_between
from vectorize.text.find.evidence import SAME_SHAPE, Evidence
from vectorize.text.find.separate import Find
from vectorize.text.find.strip import FULL_SHARE, Strip
from vectorize.text.read.notation import count_ideographs
from vectorize.text.read.reading import Reading
from vectorize.text.read.vote import DRAFTING_SIGNS

GEOMETRIC = frozenset("Ø0OoQIl1iLTVvXxYyUuCcJjtrnDZzHNMWw7m")  # also what rings, corners and crosses are read as
ROUND_OR_STRAIGHT = frozenset("Ø0OoQIl1i")
LONE_MARKS = frozenset("17CDHJMNUWZ")  # those of them that may stand alone where the detector sees a string
ZIGZAGS = frozenset("MNWZVY")  # a line that runs on into one of these is a symbol
NUMBERED = re.compile(r"(?=.*[1-9])[A-ZØ+-]{0,2}\d[\d.,:/x×±]*[°'\"]?|-?\d[.,]0+")  # a value or a designation
# Mean confidences: that a string needs if its shapes prove so little, of a mark of unusual size, and of a mere guess.
NEEDED = {Evidence.STRONG: 0.0, Evidence.FAIR: 0.9, Evidence.WEAK: 0.95}
CERTAIN = 0.985
LIKELY, POSSIBLE = 0.7, 0.5
SHORT_TEXT = 5  # characters
OVAL_RATIO = 0.78  # of the sides of a 0, which no hole has
WRITTEN_SHAPES = 4
ILLEGIBLE_PX = 5.5  # the height of a string in the scan
WORD_HEIGHTS, WORD_PENS = 2.5, 2.2  # the least length and height of a word
FOOT_HEIGHTS, NARROW_HEIGHTS = 0.15, 0.25  # how far off the baseline such a shape may stand, and its least width
SQUARE_DEGREES = 5.0
# Levels in a lone digit's height.
STEM_LEVELS, FLAG_LEVEL, BAR_LEVEL = (0.2, 0.55), 0.55, 0.8
FLAG_RATIO, BAR_SHARE = 1.5, 0.6  # of a 1's reach to the left over that to the right, and of a 7's width
FLAG_HEIGHTS, FLAG_PX = 0.06, 1.5  # more than that, which the ragged end of a dash does not reach


def is_lettering(reading: Reading, find: Find) -> bool:
    """Whether a string that was not read is lettering all the same. A long one may be in any script."""
    letters = [c for c in reading.text if c.isalnum() and not count_ideographs(c)]
    telling = {c for c in letters if c not in GEOMETRIC and c.isascii()}
    if not find.spotted:
        is_fair = find.evidence == Evidence.STRONG or (find.evidence == Evidence.FAIR and not find.cut)
        is_long = find.evidence == Evidence.STRONG and not find.cut and len(reading.strip.cells[0]) >= SHORT_TEXT
        return is_long or (is_fair and len(letters) > 1 and reading.confidence > LIKELY)
    if find.evidence == Evidence.STRONG or _looks_written(reading.strip):
        return True
    if reading.confidence > POSSIBLE and len(telling) > 2 - find.familiar:
        return True
    is_varied = len(set(letters) - ROUND_OR_STRAIGHT) > 1 or (bool(telling) and len(letters) > 1)
    is_varied |= bool(NUMBERED.fullmatch(reading.text)) and len(set(letters)) > 1
    return find.familiar and reading.confidence > (POSSIBLE if is_varied else LIKELY) and (is_varied or bool(telling))


def is_too_small_to_read(strip: Strip, ink: Ink) -> bool:
    """Whether it is as long as a word and taller than a line, but so low that its reading proves nothing."""
    start, end, bottom, top = strip.box
    is_word = end - start > WORD_HEIGHTS * (top - bottom) and top - bottom > WORD_PENS * ink.pen
    return is_word and strip.height < ILLEGIBLE_PX * ink.zoom


def _looks_written(strip: Strip) -> bool:
    """Whether several different shapes stand on one line. The recogniser reads most foreign letters as nothing."""
    starts, ends, bottoms, tops = strip.cells / strip.height
    standing = np.abs(bottoms - strip.baseline_and_height[0] / strip.height) < FOOT_HEIGHTS
    large = (tops - bottoms > FULL_SHARE) & (ends - starts > NARROW_HEIGHTS)
    areas = np.sort(np.log(np.bincount(strip.owners)[large & standing]))
    return bool((np.diff(areas) > SAME_SHAPE).sum() >= WRITTEN_SHAPES - 1 and 2 * len(areas) > large.sum())


def is_promising(reading: Reading, find: Find, level: float, *, among_text: bool) -> bool:
    """Whether a first reading is worth a second."""
    letters = {c for c in reading.text if c.isalnum() and (c.isascii() or len(reading.text) > 1)}
    if find.evidence == Evidence.STRONG or (
        find.spotted and (len(letters) > 1 or ",0" in reading.text.replace(".", ","))
    ):
        return reading.confidence > POSSIBLE
    if find.evidence == Evidence.FAIR and len(letters) > 1 or find.spotted and not letters <= GEOMETRIC:
        return reading.confidence > LIKELY
    if find.familiar and not find.cut and reading.text in LONE_MARKS and reading.confidence > CERTAIN:
        return True  # the rest of its label may hang on a line
    return is_plausible(reading, find, level, among_text=among_text)


def is_plausible(reading: Reading, find: Find, level: float, *, among_text: bool) -> bool:
    """The less the shapes prove, the less the reading may be one that graphics would give too.

    `among_text` says whether the sheet has other text.
    """
    text, confidence = reading.text.replace(" ", ""), reading.letter_confidence
    letters = [c for c in text if c.isalnum()]
    if not letters or confidence < NEEDED[max(find.evidence, Evidence.FAIR if find.spotted else Evidence.WEAK)]:
        return False
    ends = reading.characters[0], reading.characters[-1]
    is_frayed = any(c.text in GEOMETRIC and c.confidence < NEEDED[Evidence.WEAK] for c in ends)
    if is_frayed and not find.spotted and find.cut and find.fallbacks and len(text) <= SHORT_TEXT:
        return False  # a corner of a symbol next to its label
    if find.evidence == Evidence.STRONG or count_ideographs(text) > 2:
        return True
    is_square = abs(turn_between(reading.strip.angle, level, 90)) < SQUARE_DEGREES
    if re.fullmatch("[0Oo][A-Za-z]|[A-Za-z][0Oo]", text) and not is_square:
        return False  # a round symbol with its label beside it
    if text in ZIGZAGS and touches_lines(reading.strip):
        return False
    if reading.strip.enclosed and text in tuple("1ILTVY"):
        return among_text and confidence > CERTAIN
    if text in ("1", "7") and not _has_head(reading.strip, text):
        return False
    if not all(c.isascii() or c in DRAFTING_SIGNS for c in text):
        return False
    telling = [c for c in letters if c not in GEOMETRIC]
    is_number, is_certain = bool(NUMBERED.fullmatch(text)), confidence > CERTAIN
    if find.twins and not find.familiar and not text.isdigit():
        return False
    if len(text) == 1 and find.spotted and (not find.cut or text == "1") and is_certain and text in LONE_MARKS:
        return among_text and reading.characters[0].support > NEEDED[Evidence.FAIR]
    if text == "0":
        start, end, bottom, top = reading.strip.box
        is_level = abs(turn_between(reading.strip.angle, level)) < SQUARE_DEGREES
        return (
            is_level and find.spotted and find.familiar and not find.cut and end - start < OVAL_RATIO * (top - bottom)
        )
    if not find.familiar:
        if find.lone and touches_lines(reading.strip):
            return False  # two rings on a line read as 8, and a basin beside its edge as 10
        is_mark = len(text) < 3 and (text.isdigit() or text.isupper()) and is_certain
        is_value = is_number and find.spotted and len(set(text)) > 1
        return is_value or (bool(telling) and (len(set(letters)) > 1 or is_mark) and 2 * len(letters) > len(text))
    if find.cut and find.evidence == Evidence.WEAK:
        is_varied = len(set(telling)) > 1 or (bool(telling) and len(set(letters)) > 3)
        if find.spotted and confidence > NEEDED[Evidence.WEAK]:
            is_varied |= len(set(letters) - ROUND_OR_STRAIGHT) > (not telling) or (is_number and len(set(text)) > 1)
        return is_varied or (is_number and (bool(set(telling) - set("ABEFGKPRS")) or len(set(letters) - {"0"}) > 1))
    if find.spotted and is_certain and not find.cut and len(set(letters)) > 1 and set(letters) - ROUND_OR_STRAIGHT:
        return True  # "no", "on" and "TO" have no telling letter
    return bool(telling) or is_number or len(set(letters) - set("0OoQ")) > 1 or text in tuple("HNMWZ")


def _has_head(strip: Strip, digit: str) -> bool:
    """The flag that tells a lone 1 from a dash, or the bar that tells 7 from an open arrowhead."""
    start, end, bottom, top = strip.box
    along, up = strip.pixels[0], (strip.pixels[1] - bottom) / (top - bottom)
    if digit == "7":
        return bool(np.ptp(along[up >= min(BAR_LEVEL, up.max())]) > BAR_SHARE * (end - start))
    stem = (up > STEM_LEVELS[0]) & (up < STEM_LEVELS[1])
    if len(np.unique(up[stem].round(2))) < 2:
        return False
    aside = (along - np.polyval(np.polyfit(up[stem], along[stem], 1), up))[up >= FLAG_LEVEL]
    return bool(-aside.min() > FLAG_RATIO * aside.max() + max(FLAG_HEIGHTS * (top - bottom), FLAG_PX))
