"""Confirming a first reading against the scan: that the string is whole, and that other views read the same."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vectorize.core.arrays import Bytes
from vectorize.raster.bitmap import Ink
from vectorize.text.figures import without_dashes
from vectorize.text.find.gather import gather
from vectorize.text.find.strip import Strip, Zone
from vectorize.text.loose import POINT_INK, STROKE_INK, find_loose_ink
from vectorize.text.read.notation import has_digit
from vectorize.text.read.reading import Reading, read_strip, tidy_spaces
from vectorize.text.read.recogniser import Character, Recogniser
from vectorize.text.read.renderings import BARE, CASTING, SCENE, Rendering, show
from vectorize.text.read.vote import AT_ONCE, disputing, essence, is_value, may_settle, vote, words_of
from vectorize.text.superscripts import raised_after

# In heights of the string.
REACHES = 1.3, 2.5, 6.0  # how far past a crowded end the scan is read, each time that the string has grown
PITCH = 1.3  # the furthest from the middle of one character of a word to the next
HALF_CHARACTER = 0.4
NEXT_CHARACTER = 0.85  # the furthest from the end of the ink to the middle of one that goes on

RUN_ON_NEEDS = 0.5  # the confidence of a character beyond an end
SYMBOL_NEEDS = 0.7  # the same for one that a symbol may be read as
VIEWS = SCENE, *CASTING
IN_WORDS = ".,-/°±'\""
LINE_LIKE = frozenset("1IlTLJtrijfFEHY+")  # what the lines beside a string are read as
SYMBOL_LIKE = LINE_LIKE | frozenset("0OoQØCcDUuVvWwMmNnXxZz")


@dataclass(frozen=True)
class Scan:
    """One ink of a sheet, and the recogniser that reads it."""

    ink: Ink
    recogniser: Recogniser
    is_clean: bool = False
    """Whether the sheet reads so well that one sure reading of a string is enough."""
    shown: dict[bytes, tuple[int, list[Character]]] = field(default_factory=dict)
    """The width of each picture that the recogniser has been shown, and what it made of it."""

    @property
    def columns(self) -> int:
        """Of all those pictures: a measure of work that is the same on any machine."""
        return sum(width for width, _ in self.shown.values())

    def read(self, strip: Strip, view: Rendering = BARE, reach: tuple[float, float] = (0.0, 0.0)) -> Reading:
        picture = show(strip, self.ink, view, self.recogniser.rows, reach)
        return read_strip(strip, picture, self.look(picture.darkness), view)

    def look(self, darkness: Bytes) -> list[Character]:
        """What the recogniser makes of a picture."""
        key = hashlib.blake2b(darkness.tobytes(), digest_size=16).digest()
        if key not in self.shown:
            self.shown[key] = darkness.shape[1], self.recogniser.read(darkness)
        return self.shown[key][1]

    def confirm(self, first: Reading) -> Reading:
        """The whole string of which `first` is the bare reading, with the words that are not sure marked."""
        if first.strip.enclosed:
            return self._by_own_ink(first)
        first = self._with_superscript(first)
        bare, scene, left_out = self._completed(first)
        whole = disputing(self._voted(bare, scene), left_out)
        if scene and bare is not first and not whole.is_sure and not left_out:
            start, end = first.strip.box[:2]
            added = [c.text for c in scene.characters if not start <= c.place <= end]
            added += [c.text for c in scene.beyond if c.confidence > SYMBOL_NEEDS]
            letters = [text for text in added if text.isalnum()]
            is_number = has_digit(first.text[:1] + first.text[-1:]) and has_digit("".join(letters))
            if added and len(letters) < 2 and not is_number and set(letters) <= SYMBOL_LIKE - {"1"}:
                return self._voted(first, self.read(first.strip, SCENE))
        return whole

    def _completed(self, bare: Reading) -> tuple[Reading, Reading | None, list[float]]:
        """Where the scan shows more than the string's own ink, that is gathered in.

        Returns its bare and its scene reading, and the places of characters that it still seems to go on with.
        A string that stands clear of other ink needs no scene reading to show that it is whole.
        """
        for reach in REACHES:
            strip = bare.strip
            loose = find_loose_ink(strip, self.ink)
            if not (loose or strip.lines):
                return bare, None, []
            scene = self.read(strip, SCENE, (reach * strip.height * loose.before, reach * strip.height * loose.after))
            more = _running_on(scene)
            may_lack_point = loose.has_point and has_digit(bare.text)
            if not (more or len(essence(scene.text)) > len(essence(bare.text)) or may_lack_point):
                return bare, scene, []
            places = np.array([c.place for c in (*scene.characters, *more)])
            zone, half = Zone.of(strip), HALF_CHARACTER * strip.height
            zone = replace(
                zone, start=(places - half).min(initial=zone.start), end=(places + half).max(initial=zone.end)
            )
            fuller = strip.joined([other for other in gather(self.ink, zone) if other.shared_with(strip.patch).any()])
            parts = without_dashes(fuller, self.ink)
            fuller = max(parts, key=lambda part: strip.shared_with(part.patch).sum(), default=strip)
            gain = (fuller.area - strip.area) / strip.height**2
            grown = self.read(fuller) if gain > POINT_INK else bare
            if grown.confidences.sum() <= bare.confidences.sum() or essence(grown.text) == essence(bare.text):
                if gain <= POINT_INK:
                    scene = _signed_as(bare, scene)
                return bare, scene, [c.place for c in more if _is_more(c, has_ink=gain > STROKE_INK)]
            bare = grown
        return bare, self.read(bare.strip, SCENE), []

    def _with_superscript(self, bare: Reading) -> Reading:
        if bare.text[-1:].isdecimal() and (raised := raised_after(bare.strip, self.ink)):
            fuller = self.read(bare.strip.joined([raised]))
            if fuller.text[:-1] == bare.text and fuller.text[-1].isdigit() and not fuller.text[-1].isdecimal():
                return fuller
        return bare

    def _by_own_ink(self, bare: Reading) -> Reading:
        """For a string whose surroundings would be read into it: a balloon's rim."""
        return self._voted(bare, None, [replace(view, shows="ink") for view in VIEWS])

    def _voted(self, bare: Reading, scene: Reading | None, views: Sequence[Rendering] = VIEWS) -> Reading:
        """Reads the words in doubt in one more view at a time, as long as that may settle any."""
        readings = [bare, scene] if scene else [bare]
        if not (scene or self.is_clean) and any(map(is_value, words_of(bare.characters))):
            readings.append(_signed_as(bare, self.read(bare.strip, views[0])))
        result = vote(readings)
        while not result.is_sure and result.characters and (left := views[len(readings) - 1 :]):
            if len(readings) > 1 and not may_settle(readings, result, len(left)):
                break
            part, view = _disputed_part(result), left[0]
            is_damaged = part.lines and views is VIEWS and bare.confidences.min() < AT_ONCE
            if is_damaged and not any(c.disputed and c.text.isdigit() for c in result.characters):
                view = replace(view, shows="scene")  # a line may have taken a stroke with it
            reading = self.read(part, view)
            readings.append(reading if scene and scene.text[:1] == "-" else _signed_as(bare, reading))
            result = vote(readings)
        return result


def _signed_as(bare: Reading, scene: Reading) -> Reading:
    """Without a dash before the string's own ink, which is known to be part of a line."""
    is_extra = scene.text[:1] == "-" != bare.text[:1] and scene.characters[0].place < bare.strip.cells[:2, 0].mean()
    return replace(scene, characters=tidy_spaces(list(scene.characters[1:]))) if is_extra else scene


def _running_on(scene: Reading) -> list[Character]:
    """The characters beyond the ends that go on from the string's first and last word."""
    if not scene.characters:
        return []
    found: list[Character] = []
    height = scene.strip.height
    for way, last in (-1, scene.characters[0]), (1, scene.characters[-1]):
        for c in [c for c in scene.beyond if way * (c.place - last.place) > 0][::way]:
            is_plain = c.text.isascii() and c.text.isalnum() or c.text in IN_WORDS + "Ø"
            if not is_plain or c.confidence < RUN_ON_NEEDS or abs(c.place - last.place) > PITCH * height:
                break
            if last in scene.characters and way * (c.place - scene.strip.box[way > 0]) > NEXT_CHARACTER * height:
                break
            found.append(last := c)
        while found and found[-1].text == "-":  # a leader or a dimension line
            found.pop()
    return found


def _is_more(character: Character, *, has_ink: bool) -> bool:
    """Whether a character beyond an end shows the string to be cut short. `has_ink` is that of no line."""
    needs = SYMBOL_NEEDS if character.text in SYMBOL_LIKE else RUN_ON_NEEDS
    return character.text.isalnum() and (has_ink or character.text not in LINE_LIKE) and character.confidence > needs


def _disputed_part(reading: Reading) -> Strip:
    """From the word before the first that is disputed to the word after the last."""
    spaces = np.array([-np.inf, -np.inf, *(c.place for c in reading.characters if c.text == " "), np.inf, np.inf])
    first, *_, last = np.searchsorted(spaces, [c.place for c in reading.characters if c.disputed] * 2)
    return reading.strip.between(spaces[first - 2], spaces[last + 1])
