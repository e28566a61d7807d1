"""The text stage: take the lettering out of an ink and read it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vectorize.ink.bitmap import Bitmap, Ink
from vectorize.ink.components import find_components
from vectorize.model import Text, TextLine
from vectorize.options import Options
from vectorize.text.candidate import Candidate
from vectorize.text.glyphs import FIGURE, measure_glyphs, select_parts
from vectorize.text.lines import describe_line
from vectorize.text.reading import read_strip
from vectorize.text.recogniser import load_recogniser
from vectorize.text.strings import group_strings
from vectorize.text.strip import Strip


@dataclass(frozen=True)
class Lettering:
    lines: tuple[TextLine, ...]
    """Every string, read or not."""
    texts: tuple[Text, ...]
    """The strings that were read."""
    graphics: Bitmap
    """The ink without its lettering. Lines that crossed it are whole."""
    unread: Bitmap | None
    """The lettering that is to be traced."""


def extract_text(ink: Ink, known: Sequence[Candidate], options: Options) -> Lettering:
    """`known` are lines of running text that the page analysis has found already."""
    rest = ink.bitmap.with_patches([line.patch for line in known], ink=False)
    parts = find_components(rest)
    small = np.flatnonzero((parts.boxes[:, 2:] - parts.boxes[:, :2]).max(axis=1) < 60 * ink.pen)
    found = [(line, True) for line in known]
    if len(small):
        glyphs = measure_glyphs(select_parts(parts, small))
        for string in group_strings(glyphs, rest.with_runs(glyphs.parts.runs, ink=False)):
            sure = (glyphs.kind[string.members] == FIGURE).sum() > 2
            found.append((Candidate(glyphs.parts.patch(string.members), (string.angle + 80) % 180 - 80), sure))
    lines, texts, taken, unread = [], [], [], []
    for candidate, sure in found:
        strip, reading = Strip(candidate.patch, candidate.angle), None
        if options.ocr:
            recogniser = load_recogniser(options.ocr_model)
            reading = read_strip(strip, ink.tone, recogniser)
            if reading.confidence < 0.95 and not candidate.upright:
                other = read_strip(strip.turned(180), ink.tone, recogniser)
                reading = other if other.confidence > reading.confidence + 0.05 else reading
            if reading.confidence < 0.85 or not (sure or any(c in "123456789" for c in reading.text)):
                reading = None
        if reading or sure:
            line = describe_line(reading.strip if reading else strip, reading)
            lines.append(line)
            taken.append(candidate.patch)
            if reading:
                texts.append(_entity(line, ink))
            else:
                unread.append(candidate.patch)
    traced = Bitmap.blank(rest.width, rest.height).with_patches(unread, ink=True) if unread else None
    return Lettering(tuple(lines), tuple(texts), ink.bitmap.with_patches(taken, ink=False), traced)


def _entity(line: TextLine, ink: Ink) -> Text:
    layer = f"{ink.name}_TEXT" if ink.name else "TEXT"
    place = line.baseline[0], line.height, math.dist(*line.baseline), line.angle
    return Text(line.text, *place, layer=layer, colour=ink.colour, confidence=line.confidence)
