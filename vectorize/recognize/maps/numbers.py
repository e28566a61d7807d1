"""Read the numbers that are set into a map's lines.

The text stage has to guess their direction, and takes the line's dashes for characters. Here the line shows both
where to look and which way the number runs.
"""

import cmath
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import cv2
import numpy as np
import scipy  # loads its subpackages on first use

from vectorize.core.arrays import Bytes, Floats, Mask
from vectorize.core.groups import pair_off
from vectorize.geometry.index import close_pairs
from vectorize.geometry.plane import Spots, pairs_of, point, spots, steps_of, unit
from vectorize.linework.gaps import Tips
from vectorize.linework.paths import Paths
from vectorize.model import Text, TextLine, Word
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.components import find_components
from vectorize.text.find.patches import darkness_in
from vectorize.text.read.recogniser import Recogniser
from vectorize.text.results import look_of

NUMBER = re.compile(r"[\W_一]*(0|[1-9]\d{0,4}|(?:0|[1-9]\d{0,3})\.\d{1,2})(?:m|ft)?[\W_一]*")
"""A height, between whatever the line's own dashes are read as."""
MINUS = "\N{MINUS SIGN}"  # not the hyphen, which a piece of line is read as
MINUS_RATIO = 1.5  # of its length to its width
# In heights of a digit.
MINUS_LENGTHS, MINUS_GAP, MINUS_ASIDE = (0.15, 1.0), 0.5, 0.3
STEP, BEYOND = 0.125, 3.5  # between the places that are tried, and how far past a line's end
INNER, OUTER = (0.22, 0.33, 0.44), (0.75, 0.9)  # from the line: where digits have ink, and where they have none
RUN = 2.0  # the length of a short number
REACH, MARGIN = 2.8, 0.3  # of the picture from its middle, and above and below the digits
ROW_PITCH, ROW_SINE = 1.9, 0.05  # strings this near and this parallel are rows of one note
HALF_DIGIT = 0.42
LEAST_INK = 0.1  # the share of the inner band that is ink on both sides, less half that of the outer band
LEAST_CONFIDENCE = 0.7  # of each digit
ASKEW_SINE = 0.3  # between a string and a line that it is not set into
MEETING_SINE = 0.9  # between a string and a line that runs into its end
MOST_PLACES = 400
PATIENCE = 12, 24  # places in a row with no number, before and after the first; the less likely ones are then not read


@dataclass(frozen=True)
class Place:
    """A box: its middle, the unit vector along which it is read, and its size."""

    middle: complex
    way: complex
    length: float
    height: float

    def at(self, along: Floats, down: Floats) -> Spots:
        return np.asarray(self.middle + self.way * (along + 1j * down))

    def holds(self, at: complex) -> bool:
        """Within half its height."""
        local = (at - self.middle) / self.way
        return 2 * abs(local.real) < self.length + self.height and abs(local.imag) < self.height


Reading = tuple[str, Place, float]
"""A number, its box and its confidence."""


def read_numbers(
    lines: Paths, strings: Sequence[TextLine], ink: Ink, height: float, recogniser: Recogniser
) -> list[TextLine]:
    """The numbers along the `lines` and off their ends that read alike in two pictures.

    `strings` are those that the text stage found, and `height` is the usual one of digits.
    """
    known = [_place_of(line) for line in strings if sum(map(str.isdigit, line.text or line.guess)) > 1]
    found: list[TextLine] = []
    taken = [_place_of(line) for line in compress(strings, are_stacked(strings))]
    for places in _in_line(known, lines, height), _places(lines, ink, height), _openings(lines, ink, height):
        misses = 0
        for rough in places:
            under = (one.holds(rough.middle) and abs((one.way / rough.way).imag) > ASKEW_SINE for one in known)
            if any(place.holds(rough.middle) for place in taken) or any(under):
                continue
            if (read := _read_twice(rough, ink, recogniser)) and not any(one.holds(read[1].middle) for one in taken):
                found.append(_as_line(*read))
                taken.append(read[1])
                misses = 0
            elif (misses := misses + 1) > PATIENCE[bool(found)]:
                break
    return found


def with_sign(number: TextLine, ink: Ink) -> TextLine:
    """With its minus, if a short level bar stands alone before it, and none after it as a piece of the line would."""
    place = _place_of(number)
    ends = (place.middle + side * place.way * place.length / 2 for side in (-1, 1))
    before, after = (
        _bar_beyond(end, side * place.way, place.height, ink) for end, side in zip(ends, (-1, 1), strict=True)
    )
    if after or not before:
        return number
    longer = Place(place.middle - place.way * before / 2, place.way, place.length + before, place.height)
    return _as_line(MINUS + number.text, longer, number.confidence)


def _bar_beyond(end: complex, way: complex, height: float, ink: Ink) -> float:
    """How far beyond the `end` of a number such a bar reaches; 0 if there is none."""
    reach = round(REACH * height)
    left, top = round(end.real) - reach, round(end.imag) - reach
    parts = find_components(Bitmap.from_mask(ink.bitmap.crop(left, top, left + 2 * reach, top + 2 * reach)))
    for n in range(len(parts)):
        local = (spots(parts.edge_points(n)) + complex(left, top) - end) / way / height
        near, far = local.real.min(), local.real.max()
        level = np.abs(local.imag).max() < MINUS_ASIDE and far - near > MINUS_RATIO * np.ptp(local.imag)
        if level and -HALF_DIGIT < near < MINUS_GAP and MINUS_LENGTHS[0] < far - near < MINUS_LENGTHS[1]:
            return float(far * height)
    return 0.0


def _read_twice(rough: Place, ink: Ink, recogniser: Recogniser) -> Reading | None:
    for way in sorted((rough.way, -rough.way), key=lambda way: -way.real):
        seen, first = _read(replace(rough, way=way), ink, recogniser)
        if not seen:
            break
        if first:
            place = _fitted(first[1], ink)
            second = _read(replace(place, length=place.length + 2 * place.height), ink, recogniser)[1]
            if second and second[0] == first[0]:
                return first[0], place, min(first[2], second[2])
    return None


def _place_of(line: TextLine) -> Place:
    corners = spots(line.polygon)
    way = cmath.exp(-1j * math.radians(line.angle))
    return Place(complex(corners.mean()), way, float(abs(corners[1] - corners[0])), line.height)


def are_stacked(strings: Sequence[TextLine]) -> Mask:
    """The rows of notes, such as a borehole's depths, which a line may run into by chance."""
    places = [_place_of(line) for line in strings]
    middles, ways = (np.array([getattr(place, name) for place in places], complex) for name in ("middle", "way"))
    heights = np.array([place.height for place in places])
    a, b = close_pairs(middles, middles, ROW_PITCH * heights)
    stacked = (np.abs((ways[a] / ways[b]).imag) < ROW_SINE) & (
        np.abs(((middles[b] - middles[a]) / ways[a]).imag) > heights[a]
    )
    return np.isin(np.arange(len(places)), a[stacked])


def _in_line(places: list[Place], lines: Paths, height: float) -> list[Place]:
    """The strings that a line runs into, end on."""
    ends = np.array([place.at(np.array([-0.5, 0.5]) * (place.length + height), np.zeros(2)) for place in places])
    ways = np.repeat([place.way for place in places], 2)
    met = lines.touching(ends.ravel(), 1.5 * height, ways, MEETING_SINE).asked // 2 if places else ()
    return [replace(places[n], length=places[n].length + height, height=height) for n in np.unique(met).tolist()]


def _openings(lines: Paths, ink: Ink, height: float) -> list[Place]:
    """Between two ends that have room for a number, as where it stands in a bend."""
    tips = Tips.of(lines, np.arange(2 * len(lines)), height)
    gaps = tips.gaps(2 * REACH * height)
    gaps = gaps.only((gaps.a < gaps.b) & (gaps.width > RUN * height) & (gaps.miss < np.pi / 2))
    gaps = gaps.only(pair_off(gaps.a, gaps.b, gaps.width)[:MOST_PLACES])
    starts, ends = tips.at[gaps.a], tips.at[gaps.b]
    middles = (starts + ends) / 2 + (tips.way[gaps.a] + tips.way[gaps.b]) * gaps.width / 8  # of the cubic between them
    boxes = (
        Place(at, way, 0.0, height) for at, way in zip(middles.tolist(), unit(ends - starts).tolist(), strict=True)
    )
    return [replace(_fitted(replace(box, length=RUN * height), ink), length=2 * REACH * height) for box in boxes]


def _places(lines: Paths, ink: Ink, height: float) -> list[Place]:
    """Where ink lies close on both sides of a line and stops there, the clearest first."""
    line, share = steps_of(((lines.lengths / height + 2 * BEYOND) / STEP).astype(np.int64), closed=True)
    low, high = lines.end_stations[line].T
    along = low - BEYOND * height + share * (high - low + 2 * BEYOND * height)
    on = along.clip(low, high)
    ahead, behind = (lines.at((on + side * RUN * height).clip(low, high)) for side in (1, -1))
    way = unit(ahead - behind)
    at = lines.at(on) + (along - on) * way

    def inked(offsets: Sequence[float], side: int) -> Floats:
        probes = at + np.multiply.outer(offsets, side * 1j * height * way)
        shares = ink.bitmap.at(np.floor(probes.real).astype(np.int64), np.floor(probes.imag).astype(np.int64))
        return np.asarray(scipy.ndimage.uniform_filter1d(shares.mean(axis=0), round(RUN / STEP)))

    left, right = inked(INNER, 1), inked(INNER, -1)
    score = (left + right + 2 * np.minimum(left, right) - inked(OUTER, 1) - inked(OUTER, -1)) / 4
    peaks = np.flatnonzero((score == scipy.ndimage.maximum_filter1d(score, round(RUN / STEP))) & (score > LEAST_INK))
    peaks = peaks[np.diff(peaks, prepend=-np.inf) * STEP > RUN / 4]
    best = peaks[np.argsort(-score[peaks], kind="stable")][:MOST_PLACES]
    return [Place(complex(at[n]), complex(way[n]), 2 * REACH * height, height) for n in best]


def _picture(place: Place, ink: Ink, rows: int) -> tuple[Bytes, Floats, Floats]:
    """Upright, with a margin; and how far along and down each column and row lies from the middle."""
    step = place.height * (1 + 2 * MARGIN) / rows
    along, down = ((np.arange(n) - (n - 1) / 2) * step for n in (8 * math.ceil(place.length / step / 8), rows))
    grid = pairs_of(place.at(along, down[:, None]).ravel())
    (left, top), (right, bottom) = np.floor(grid.min(axis=0)).astype(int) - 2, grid.max(axis=0).astype(int) + 3
    darkness = darkness_in(ink, (int(left), int(top), int(right), int(bottom)))
    places = (grid - (left + 0.5, top + 0.5)).astype(np.float32).reshape(rows, -1, 2)
    picture = cv2.remap(darkness, places[..., 0], places[..., 1], cv2.INTER_LINEAR)
    return np.asarray(cv2.convertScaleAbs(picture, alpha=255 / max(int(picture.max()), 1)), np.uint8), along, down


def _read(place: Place, ink: Ink, recogniser: Recogniser) -> tuple[bool, Reading | None]:
    """Whether the picture shows digits at all, and its number if it holds nothing else but dashes."""
    picture, along, _ = _picture(place, ink, recogniser.rows)
    characters = [character for character in recogniser.read(picture) if character.text != " "]
    text = "".join(character.text for character in characters)
    match = NUMBER.fullmatch(re.sub("[Oo]", "0", text))
    if not match or len(match[1]) < 2 or len(text) != len(characters):
        return sum(map(str.isalnum, text)) > 1, None
    digits = characters[match.start(1) : match.end(1)]
    confidence = min(sum(c.chances.get(o, 0) for o in "0Oo") if c.text in "0Oo" else c.confidence for c in digits)
    start, end = np.interp([digits[0].place, digits[-1].place], np.arange(len(along)) + 0.5, along).tolist()
    own = Place(place.middle + place.way * (start + end) / 2, place.way, end - start, place.height)
    return True, (match[1], own, confidence) if confidence >= LEAST_CONFIDENCE else None


def _fitted(place: Place, ink: Ink) -> Place:
    """From the box between the first and the last digit's middles to the one that their ink fills."""
    length = place.length + 2 * HALF_DIGIT * place.height
    picture, along, down = _picture(Place(place.middle, place.way, length, place.height), ink, 32)
    weights = (picture > 127) + 1e-6
    slope, offset = np.polyfit(along, down @ weights / weights.sum(axis=0), 1, w=np.sqrt(weights.sum(axis=0)))
    way = place.way * cmath.exp(1j * math.atan(slope))
    return Place(place.middle + 1j * place.way * float(offset), way, length, place.height)


def as_text(line: TextLine, ink: Ink) -> Text:
    look: dict[str, Any] = look_of(ink, "TEXT") | {"confidence": line.confidence}
    return Text(line.text, line.baseline[0], line.height, math.dist(*line.baseline), line.angle, **look)


def _as_line(text: str, place: Place, confidence: float) -> TextLine:
    corners = place.at(np.array([-1, 1, 1, -1]) * place.length / 2, np.array([-1, -1, 1, 1]) * place.height / 2)
    box, angle = tuple(map(point, corners)), -math.degrees(cmath.phase(place.way))
    return TextLine(text, box, angle, confidence, (box[3], box[2]), place.height, (Word(text, box, confidence),))
