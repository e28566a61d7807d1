"""The text stage: take the lettering out of an ink and read it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np

from vectorize.geometry.boxes import heights
from vectorize.model import Fill, Text, TextLine
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.text.all_strings import find_beside, read_sheet
from vectorize.text.figures import is_row_of_boxes, without_figures
from vectorize.text.find.candidate import Candidate
from vectorize.text.find.patches import placed, spread_by, window_of
from vectorize.text.find.strip import Strip, Zone
from vectorize.text.fractions.bars import find_bars
from vectorize.text.likeness import made_alike
from vectorize.text.outlines import outlines_of
from vectorize.text.read.confirm import Scan
from vectorize.text.read.recogniser import recogniser_for
from vectorize.text.read.verdict import Verdict, left_unread
from vectorize.text.results import describe_line, text_entities

ROW_SHARE = 0.45  # of a line's height, that its tallest character takes up
NOUGHTS = frozenset("0OoD口□ ")  # what boxes and rings are read as
STUB_PX, STUB_HEIGHTS = 2, 0.06  # what stands out no further than their sum from a line is left of a letter


@dataclass(frozen=True)
class Lettering:
    lines: tuple[TextLine, ...]
    """Every string, read or not."""
    texts: tuple[Text, ...]
    """The strings that were read."""
    graphics: Bitmap
    """The ink without its lettering. Lines that crossed it are whole."""
    unread: Bitmap | None
    """The ink of the strings that were not read."""
    traced: tuple[Fill, ...] = ()
    """The outlines of those strings."""
    originals: tuple[Fill, ...] = ()
    """The outlines of the strings that were read."""


def extract_text(ink: Ink, known: Sequence[Candidate], options: Options, share: float = 1.0) -> Lettering:
    """`known` are lines of running text that the page analysis has found already.

    `share` is this ink's part of the reading that is allowed for one sheet.
    """
    known = [line for line in known if line.patch.mask.any() and _is_one_row(Strip.of(line))]
    if options.ocr:
        verdicts = read_sheet(known, Scan(ink, recogniser_for(options)), options.lang, share)
    else:
        found = find_beside(known, ink)
        verdicts = [Verdict(Strip.of(line), None, line.vertical) for line in known]
        verdicts += [verdict for find in found.finds for verdict in left_unread(find, found.square, ink)]
    verdicts = [kept for verdict in verdicts for kept in _as_lettering(verdict)]
    lines = [describe_line(verdict) for verdict in verdicts]
    texts = [text for v, line in zip(verdicts, lines, strict=True) if v.is_read for text in text_entities(v, line, ink)]
    read, unread = ([verdict.strip for verdict in verdicts if verdict.is_read == state] for state in (True, False))
    return Lettering(
        tuple(lines),
        tuple(made_alike(texts)),
        ink.bitmap.with_patches([_spent(verdict.strip) for verdict in verdicts], ink=False) if verdicts else ink.bitmap,
        Bitmap.blank(ink.bitmap.width, ink.bitmap.height).with_patches([s.patch for s in unread], ink=True)
        if unread
        else None,
        outlines_of(unread, ink, "TEXT_UNREAD"),
        outlines_of(read, ink, "TEXT_ORIGINAL"),
    )


def warm_up_text() -> None:
    """Compile the stage's kernels, on a label with a wide space that stands on a line."""
    sheet = np.zeros((90, 320), np.uint8)
    for text, foot in ("R25 kg A", 35), ("B34", 75):
        cv2.putText(sheet, text, (20, foot), cv2.FONT_HERSHEY_SIMPLEX, 1.0, (255,), 2)
    sheet[73:76, 5:300] = 255
    extract_text(Ink(Bitmap.from_mask(sheet > 127), 3.0), (), Options(ocr=False))
    find_bars(Bitmap.from_mask(sheet > 127), 22.0)


def _as_lettering(verdict: Verdict) -> list[Verdict]:
    """Rows of boxes, valves and arrowheads pass for strings."""
    if verdict.is_read or verdict.vertical:
        is_blank = verdict.reading is not None and set(verdict.reading.text) <= NOUGHTS
        return [] if is_blank and is_row_of_boxes(verdict.strip) else [verdict]
    strip = without_figures(verdict.strip)
    return [replace(verdict, strip=strip)] if strip else []


def _is_one_row(strip: Strip) -> bool:
    """On a drawing, the page analysis may take labels that stand in a slanting file for a line."""
    return bool(heights(strip.boxes(strip.parts)).max() > ROW_SHARE * (strip.box[3] - strip.box[2]))


def _spent(strip: Strip) -> Patch:
    """The ink that goes with a string. The lines that it touches stay, without the strokes that ran along them."""
    if strip.lines is None:
        return strip.patch
    height = strip.box[3] - strip.box[2]
    margin = STUB_PX + round(STUB_HEIGHTS * height)
    window = window_of(strip.patch, margin)
    lines, box = placed(strip.lines, window), Zone(strip.angle, *strip.box).grown(margin / height, margin / height)
    return Patch(*window[:2], (placed(strip.patch, window) | (spread_by(lines, margin) & box.mask(window))) & ~lines)
