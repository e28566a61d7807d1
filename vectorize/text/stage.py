"""The text stage: take the lettering out of an ink and read it."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass

from vectorize.geometry.boxes import heights
from vectorize.ink.marks.pen import measure_pen
from vectorize.model import Fill, Text, TextLine
from vectorize.options import Options
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.text.find.candidate import Candidate
from vectorize.text.find.patches import placed, spread_by, window_of
from vectorize.text.find.separate import find_lettering
from vectorize.text.find.strip import Strip, Zone
from vectorize.text.likeness import made_alike
from vectorize.text.outlines import outlines_of
from vectorize.text.read.all_strings import read_sheet
from vectorize.text.read.confirm import Scan
from vectorize.text.read.recogniser import recogniser_for
from vectorize.text.read.verdict import Verdict, left_unread
from vectorize.text.results import describe_line, text_entities

ROW_SHARE = 0.45  # of a line's height, that its tallest character takes up
FIGURE_PENS = 25.0  # no lettering is taller
FIGURE_HEIGHTS, UNUSUAL_FIGURE_PENS = 2.0, 16.0  # nor this, if it is alone or so much above the usual height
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
    skipped: int = 0
    """How many possible strings were not tried, since the sheet had used up the work allowed for it."""


def extract_text(ink: Ink, known: Sequence[Candidate], options: Options, share: float = 1.0) -> Lettering:
    """`known` are lines of running text that the page analysis has found already.

    `share` is this ink's part of the reading that is allowed for one sheet.
    """
    known = [line for line in known if line.patch.mask.any() and _is_one_row(Strip.of(line))]
    rest = ink.bitmap.with_patches([line.patch for line in known], ink=False) if known else ink.bitmap
    found = find_lettering(rest, ink.pen)
    if options.ocr:
        recogniser = recogniser_for(options)
        verdicts, skipped = read_sheet(known, found, Scan(ink, recogniser), options.lang, share)
    else:
        verdicts, skipped = [Verdict(Strip.of(line), None, line.vertical) for line in known], 0
        verdicts += [verdict for find in found.finds for verdict in left_unread(find, found.square)]
    verdicts = _without_figures(verdicts)
    lines = [describe_line(verdict) for verdict in verdicts]
    texts = [text for v, line in zip(verdicts, lines, strict=True) if v.is_read for text in text_entities(v, line, ink)]
    read, unread = ([verdict.strip for verdict in verdicts if verdict.is_read == state] for state in (True, False))
    return Lettering(
        tuple(lines),
        tuple(made_alike(texts)),
        ink.bitmap.with_patches([_spent(verdict.strip) for verdict in verdicts], ink=False) if verdicts else ink.bitmap,
        Bitmap.blank(rest.width, rest.height).with_patches([s.patch for s in unread], ink=True) if unread else None,
        outlines_of(unread, ink, "TEXT_UNREAD"),
        outlines_of(read, ink, "TEXT_ORIGINAL"),
        skipped,
    )


def reading_warnings(letterings: Sequence[Lettering]) -> tuple[str, ...]:
    """What to tell of the strings that the bound on work left out, over all of a sheet's inks."""
    skipped = sum(lettering.skipped for lettering in letterings)
    warning = f"too much lettering: {skipped} possible strings were traced, not read; --crop reads a part in full"
    return (warning,) * bool(skipped)


def _without_figures(verdicts: list[Verdict]) -> list[Verdict]:
    """Rows of boxes, rings and dashes pass for strings, but are far taller than their pen would write."""
    tall = [verdict.strip.box[3] - verdict.strip.box[2] for verdict in verdicts]
    usual = statistics.median(tall or [0])
    has_words = any(v.is_read and v.reading and len(v.reading.text) > 1 for v in verdicts)

    def is_figure(verdict: Verdict, height: float) -> bool:
        if verdict.is_read and has_words:
            return False
        unusual = verdict.is_read or height > FIGURE_HEIGHTS * usual
        pen = measure_pen(Bitmap.from_mask(verdict.strip.patch.mask), default=height)
        return height > (UNUSUAL_FIGURE_PENS if unusual else FIGURE_PENS) * pen

    return [verdict for verdict, height in zip(verdicts, tall, strict=True) if not is_figure(verdict, height)]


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
