"""Reading one string in one direction."""

from dataclasses import dataclass, replace

import numpy as np

from vectorize.arrays import Bytes
from vectorize.text.recogniser import Character, Recogniser
from vectorize.text.strip import Strip


@dataclass(frozen=True)
class ReadWord:
    text: str
    start: float
    end: float
    confidence: float


@dataclass(frozen=True)
class Reading:
    strip: Strip
    characters: tuple[Character, ...]
    """Without spaces. Their places are along the strip."""
    words: tuple[ReadWord, ...]

    @property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @property
    def confidence(self) -> float:
        return float(np.mean([c.confidence for c in self.characters])) if self.characters else 0.0


def read_strip(strip: Strip, tone: Bytes | None, recogniser: Recogniser) -> Reading:
    picture, left, scale = strip.picture(tone, recogniser.rows)
    seen = [replace(c, place=left + c.place / scale) for c in recogniser.read(picture)]
    groups: list[list[Character]] = [[]]
    for c in seen:
        if c.text.isspace():
            groups.append([])
        else:
            groups[-1].append(
                replace(c, text="Ø", chances={"Ø": 1.0}) if c.text == "0" and c.chances["Ø"] > 1e-4 else c
            )
    half = (strip.box[3] - strip.box[2]) / 3
    words = tuple(
        ReadWord("".join(c.text for c in g), g[0].place - half, g[-1].place + half, min(c.confidence for c in g))
        for g in groups
        if g
    )
    return Reading(strip, tuple(c for g in groups for c in g), words)
