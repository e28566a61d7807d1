"""From a string and its reading to a TextLine: baseline, capital height and words."""

import numpy as np

from vectorize.model import TextLine, Word
from vectorize.text.reading import Reading
from vectorize.text.strip import Strip

SHORT_LETTERS = frozenset("acemnorsuvwxzgpqy.,:;-_=+~ ")
X_HEIGHT = 0.72  # of the capital height
SPACE_HEIGHTS = 0.42  # a wider gap parts the words of an unread string


def describe_line(strip: Strip, reading: Reading | None) -> TextLine:
    text = reading.text if reading else ""
    start, end, bottom, top = strip.box
    base, height = _baseline_and_height(strip, text)
    return TextLine(
        text=text,
        polygon=strip.ring(start, end, bottom, top),
        angle=strip.angle,
        confidence=reading.confidence if reading else 0.0,
        baseline=(strip.point(start, base), strip.point(end, base)),
        height=height,
        words=_words(strip, reading, height),
    )


def _baseline_and_height(strip: Strip, text: str) -> tuple[float, float]:
    _, _, bottoms, tops = strip.cells
    if any(ord(character) >= 0x2E80 for character in text):  # ideographs fill a square that reaches below the baseline
        bottom, top = strip.box[2:]
        return bottom + 0.1 * (top - bottom), 0.8 * (top - bottom)
    full = tops - bottoms >= 0.5 * (tops - bottoms).max()
    feet, heads = np.sort(bottoms[full]), np.sort(tops[full])
    base = float(feet[(2 * len(feet)) // 3] if len(feet) > 2 else feet[-1])
    tall = heads[heads - base > 0.86 * (heads[-1 - len(heads) // 12] - base)]
    height = float(tall[(len(tall) - 1) // 2] if len(tall) else heads[-1]) - base
    return base, max(height / X_HEIGHT if text and SHORT_LETTERS.issuperset(text) else height, 1.0)


def _words(strip: Strip, reading: Reading | None, height: float) -> tuple[Word, ...]:
    starts, ends, _, _ = strip.cells
    start, end, bottom, top = strip.box
    if reading is None:
        breaks = np.flatnonzero(starts[1:] - ends[:-1] > SPACE_HEIGHTS * height)
        spans = zip([start, *starts[breaks + 1]], [*ends[breaks], end], strict=True)
        return tuple(Word("", strip.ring(first, last, bottom, top), 0.0) for first, last in spans)
    return tuple(Word(w.text, strip.ring(w.start, w.end, bottom, top), w.confidence) for w in reading.words)
