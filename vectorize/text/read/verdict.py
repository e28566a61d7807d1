"""Reading each string in the ways that it may run, and settling whether it is text, lettering or neither."""

import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from vectorize.raster.bitmap import Ink
from vectorize.text.figures import without_dashes
from vectorize.text.find.angles import turn_between
from vectorize.text.find.candidate import Candidate
from vectorize.text.find.evidence import Evidence
from vectorize.text.find.separate import Find
from vectorize.text.find.strip import Strip
from vectorize.text.read.columns import read_column
from vectorize.text.read.confirm import Scan
from vectorize.text.read.notation import count_ideographs
from vectorize.text.read.reading import Reading
from vectorize.text.read.recogniser import Character
from vectorize.text.read.trust import (
    POSSIBLE,
    SHORT_TEXT,
    is_lettering,
    is_plausible,
    is_promising,
    is_too_small_to_read,
)
from vectorize.text.read.vote import DRAFTING_SIGNS, disputed
from vectorize.text.superscripts import squared

# Confidences.
BEYOND_DOUBT = 0.97
SPECK_DOUBT = 0.9  # an accent or a stop of less may be a speck
STRAY_DOUBT = 0.8  # a strange character of less at an end is some symbol
JUNK = 0.4  # lettering reads better even on its head
TURNED_NEEDS = 0.65  # for a string to be read against convention
COLUMN_LOSS = 0.02  # that a column may lose by being laid side by side
CONVENTION, LEVEL_CONVENTION = 0.12, 0.18  # the lead of the direction that drafting convention expects

CONVENTION_LETTERS = 3  # a longer string shows its direction itself
SAMPLE_HEIGHTS = 3.5  # of a long string, that are read the other way up before all of it is
POSTURES = -0.2, 0.5  # above which a string is the right way up: if level or in capitals, and otherwise
LEVEL_DEGREES, COLUMN_DEGREES = 10.0, 60.0  # how far a string may be off level, and a column off plumb
TILT_DEGREES = 2.0  # a baseline that the letters show to be further off is corrected
READ_FROM_RIGHT_DEGREES = 100.0  # strings run from 80° below the sheet's horizontal to this far above it
UPRIGHT_RATIOS, TURNED_RATIO = (0.65, 0.9), 1.1  # width over height of a lone character
FLAT_HEIGHTS, DASH_HEIGHTS = 0.25, 1.2  # ink at an end that is so flat and, in all, so long is a line
DIGIT_GAP_HEIGHTS = 0.35
TRIMMED_SHARE = 0.45  # of its ink, that a string keeps when its ends are trimmed
NUMBER = re.compile(r"\d+(?:[.,]\d+)*")


@dataclass(frozen=True)
class Verdict:
    """A string that is lettering."""

    strip: Strip
    reading: Reading | None = None
    """The best that was made of it."""
    vertical: bool = False
    """The strip runs down a column of upright characters."""

    @property
    def is_read(self) -> bool:
        return self.reading is not None and self.reading.is_sure

    def doubted(self) -> "Verdict":
        """With its reading as a mere guess."""
        if self.reading is None:
            return self
        return replace(self, reading=replace(self.reading, characters=tuple(disputed(self.reading.characters))))


@dataclass(frozen=True)
class Reader:
    scan: Scan
    level: float
    """The direction of the sheet's level lettering."""
    is_settled: bool = False
    """Whether the sheet has text that shows its level."""
    is_foreign: bool = False
    """Whether another recogniser follows, so that what the detector sees is kept though nothing was made of it."""

    def judge(self, find: Find) -> list[Verdict]:
        """What becomes of a find: nothing, if it is graphics."""
        strips = [find.strip] if find.lone else without_dashes(squared(find.strip, self.level), self.scan.ink)
        if len(strips) == 1 and strips[0].area == find.strip.area:
            return self._judge(replace(find, strip=strips[0]))
        return [verdict for strip in strips for verdict in self._judge(replace(find, strip=strip, fallbacks=()))]

    def _judge(self, find: Find) -> list[Verdict]:
        reading = self._read_lone(find) if find.lone else self._read_either_way(find)
        if find.lone and len(reading.text) > 2 and abs(turn_between(find.strip.angle, self.level, 90)) > TILT_DEGREES:
            reading = max(self._read_either_way(find), reading, key=lambda each: each.merit)  # they had run together
        if column := self._as_column(reading):
            return [column]
        if abs(reading.tilt) > TILT_DEGREES and reading.confidence > POSSIBLE:
            reading = self.scan.read(reading.strip.turned(reading.tilt))
        is_text = False
        if is_promising(reading, find, self.level, among_text=self.is_settled):
            reading = self.scan.confirm(self._trimmed(self._despeckled(reading)))
            is_text = is_plausible(reading, find, self.level, among_text=self.is_settled)
        verdict = Verdict(reading.strip, reading)
        if is_text and reading.is_sure:
            return [verdict]
        is_kept = self.is_foreign and find.spotted and len(reading.strip.cells[0]) > 1 and not reading.is_sure
        is_kept |= find.spotted and is_too_small_to_read(reading.strip, self.scan.ink)
        is_long = is_text and len(reading.text) >= SHORT_TEXT
        is_open = is_long or (is_text and " " not in reading.text)  # its likeness to others may yet settle it
        own = [verdict if is_open else verdict.doubted()] * (is_long or is_kept or is_lettering(reading, find))
        rest = [verdict for fallback in find.fallbacks for verdict in self.judge(fallback)]
        if find.cut:
            return rest + own * find.spotted if find.fallbacks else own
        return rest if 2 * sum(verdict.is_read for verdict in rest) > len(find.fallbacks) else own

    def judge_known(self, line: Candidate) -> Verdict:
        """The same for a line that is known to be lettering, and the right way up."""
        strip = Strip.of(line)
        if line.vertical:
            return Verdict(strip, read_column(strip, self.scan), vertical=True)
        reading = self.scan.confirm(self._despeckled(self.scan.read(strip)))
        verdict = Verdict(reading.strip, reading)
        return verdict if any(c.isalnum() for c in reading.text) else verdict.doubted()

    def _read_either_way(self, find: Find) -> Reading:
        strip = conventional(find.strip, self.level)
        reading = self.scan.read(strip)
        is_level = abs(turn_between(strip.angle, self.level)) < LEVEL_DEGREES
        is_plain = reading.confidence > BEYOND_DOUBT and count_ideographs(reading.text) not in (1, 2)
        if is_plain and reading.posture > POSTURES[not is_level and bool(re.search("[a-z]", reading.text))]:
            return reading
        is_upright = is_level and reading.confidence > SPECK_DOUBT and reading.posture >= 0 and self.is_settled
        is_slight = is_level or not find.spotted or (self.is_settled and len(strip.cells[0]) <= CONVENTION_LETTERS)
        is_junk = self.is_settled and reading.confidence < JUNK
        if is_upright or (find.evidence == Evidence.WEAK and (is_slight or is_junk)):
            return reading
        turned = strip.turned(180)
        start, end, bottom, top = turned.box
        if end - start > 2 * SAMPLE_HEIGHTS * (top - bottom):
            sample = self.scan.read(turned.between(start, start + SAMPLE_HEIGHTS * (top - bottom)))
            if sample.merit < reading.merit - CONVENTION:
                return reading
        other = self.scan.read(turned)
        lead = LEVEL_CONVENTION if is_level else CONVENTION
        lead *= min(1.0, CONVENTION_LETTERS / max(len(other.text), 1)) ** 2
        return other if other.merit > max(reading.merit + lead, TURNED_NEEDS) else reading

    def _read_lone(self, find: Find) -> Reading:
        """A character is taller than wide. One that is not may be turned, like a dimension read from the right."""
        upright = find.strip.turned(self.level - find.strip.angle)
        start, end, bottom, top = upright.box
        ratio, first = (end - start) / (top - bottom), self.scan.read(upright)
        fits_upright = len(first.text) > 1 or ratio < 1
        is_slim = UPRIGHT_RATIOS[0] < ratio < UPRIGHT_RATIOS[1] and len(first.text) == 1 and not find.spotted
        if not first.flaws and (is_slim or (fits_upright and first.confidence > BEYOND_DOUBT)):
            return first
        turned = self.scan.read(upright.turned(90))
        if len(turned.text) > 1:
            return max(first, turned, key=lambda reading: reading.merit)
        is_digit = turned.text.isdigit() and ratio > TURNED_RATIO and len(first.text) < 2
        return turned if is_digit and (first.text.isdigit() or turned.merit > first.merit - CONVENTION) else first

    def _despeckled(self, reading: Reading) -> Reading:
        """Specks are read as doubtful accents and stops, or hide a letter. Read again without them."""
        odd = [c.place for c in reading.characters if c.confidence < SPECK_DOUBT and not _is_plain(c)]
        places = np.concatenate([reading.strip.cells[:2, list(reading.unexplained)].mean(axis=0), odd])
        if not len(places) or reading.confidence < SPECK_DOUBT or count_ideographs(reading.text):
            return reading
        strip = reading.strip.without_dots(places)
        if strip is reading.strip:
            return reading
        clean = self.scan.read(strip)
        # Digits would read as well without their decimal point.
        is_better = clean.merit > reading.merit and NUMBER.findall(clean.text) == NUMBER.findall(reading.text)
        return clean if is_better else reading

    def _as_column(self, reading: Reading) -> Verdict | None:
        """The recogniser reads a column like a line that runs down. Only a column also reads laid side by side."""
        is_plumb = abs(turn_between(reading.strip.angle, self.level - 90)) < COLUMN_DEGREES
        if not is_plumb or count_ideographs(reading.text) < 2 or reading.confidence < POSSIBLE:
            return None
        column = read_column(reading.strip, self.scan)
        is_as_good = column.confidence > reading.confidence - COLUMN_LOSS and len(column.text) >= len(reading.text)
        is_as_good &= count_ideographs(column.text) > 1
        return Verdict(reading.strip, column, vertical=True) if is_as_good and column.is_sure else None

    def _trimmed(self, reading: Reading) -> Reading:
        """Ink at the ends that was read as nothing or as nonsense, such as a weld symbol, is left to be traced."""
        starts, ends, _, _ = reading.strip.cells
        first, last = 0, len(starts) - 1
        if reading.strip.enclosed:
            return reading
        if len(reading.characters) > 2 and len(starts) > 2 and count_ideographs(reading.text) < 2:
            head, tail = reading.characters[0], reading.characters[-1]
            first += _is_stray(head) and head.place < starts[1] and reading.characters[1].place > ends[0]
            is_close = not self.scan.is_clean and starts[-1] - ends[-2] < DIGIT_GAP_HEIGHTS * reading.strip.height
            last -= (
                _is_stray(tail)
                and not (is_close and tail.text.isalnum())
                and tail.place > ends[-2]
                and reading.characters[-2].place < starts[-1]
            )
        first, last = _inward(reading, first, 1), _inward(reading, last, -1)
        if first > last or last - first == len(starts) - 1:
            return reading
        strip = reading.strip.between(starts[first], ends[last])
        return self.scan.read(strip) if strip.area > TRIMMED_SHARE * reading.strip.area else reading


def left_unread(find: Find, level: float, ink: Ink) -> list[Verdict]:
    """What a find is by its shapes alone."""
    if find.evidence < Evidence.FAIR or (find.cut and find.fallbacks and find.evidence < Evidence.STRONG):
        return [verdict for fallback in find.fallbacks for verdict in left_unread(fallback, level, ink)]
    strip = conventional(find.strip.turned((level - find.strip.angle) * find.lone), level)
    return [Verdict(part) for part in without_dashes(strip, ink)]


def conventional(strip: Strip, level: float) -> Strip:
    """Turned, if need be, so that it is read from the bottom or the right of the sheet."""
    turn = turn_between(level, strip.angle)
    strip = strip.turned(0 if READ_FROM_RIGHT_DEGREES - 180 < turn <= READ_FROM_RIGHT_DEGREES else 180)
    return strip if abs(strip.angle) <= 180 else strip.turned(360)


def _inward(reading: Reading, cell: int, way: int) -> int:
    """The first cell from an end that is lettering. Ink that stands close to a digit may be more of its value."""
    starts, ends, bottoms, tops = reading.strip.cells / reading.strip.height
    onward = range(cell, len(starts) if way > 0 else -1, way)
    flat = list(itertools.takewhile(lambda k: tops[k] - bottoms[k] < FLAT_HEIGHTS, onward))
    if (ends - starts)[flat].sum() > DASH_HEIGHTS:
        cell += way * len(flat)
    is_number = bool(reading.characters) and reading.characters[min(way, 0)].text.isdigit()
    while cell in reading.unexplained and 0 <= cell + way < len(starts):
        gap = max(starts[cell + way] - ends[cell], starts[cell] - ends[cell + way])
        if is_number and gap < DIGIT_GAP_HEIGHTS and cell + way not in reading.unexplained:
            break
        cell += way
    return cell


def _is_plain(character: Character) -> bool:
    return character.text.isascii() and character.text.isalnum()


def _is_stray(character: Character) -> bool:
    is_usual = _is_plain(character) or character.text in DRAFTING_SIGNS + "'\""
    return character.text in "·_" or (character.confidence < STRAY_DOUBT and not is_usual)
