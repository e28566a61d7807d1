"""Reading stacked fractions: the halves are laid in a row, which is all that the recogniser knows."""

import itertools
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vectorize.core.arrays import Bytes
from vectorize.core.parallel import in_parallel
from vectorize.raster.bitmap import Ink, Patch
from vectorize.text.find.angles import turn_between
from vectorize.text.find.glyphs import axes
from vectorize.text.find.patches import Patches, placed, spread_by, window_of
from vectorize.text.find.strip import Strip, Zone
from vectorize.text.fractions.bars import Bar, find_bars
from vectorize.text.fractions.halves import Stack, stack_on
from vectorize.text.read.confirm import Scan
from vectorize.text.read.recogniser import Character
from vectorize.text.read.renderings import STEP_COLUMNS, Rendering, show
from vectorize.text.read.verdict import READ_FROM_RIGHT_DEGREES

VIEWS = Rendering("ink", 0.2), Rendering("ink", 0.27, 1.35)
SPACE_COLUMNS = 4  # on each side of a half
AT_ONCE, TOGETHER = 0.97, 0.6  # the confidence that one reading needs, and the mean of two that agree
FIRST_NEEDS = 0.9  # the same for one fraction of a sheet at least
DENOMINATORS = ("2", "4", "8", "16", "32", "64")
BATCH_BARS, PATIENCE = 16, 5  # the search ends after one batch with no fraction; after so many, if there were some
CLEAR, LIKELY = 2.75, 2.1  # the clarity of a bar that is a fraction's, read or not: on any sheet, and among others
UNUSUAL_COST = 0.5  # of clarity, at most, for a size that the others do not have
LIKE_RATIO = 1.4  # between the sizes of a sheet's fractions
ROW_RATIO, ACROSS_DEGREES = 2.2, 30.0  # length over height of a string whose direction is sure; and off that direction
ERASED_PX = 2  # round a fraction's ink, where its grey levels fade
SLANT, CROOKED = 0.6, 0.1  # of a plain 1 at most: the tangent, and the scatter of its ink over its height
_DIGITS = str.maketrans("Il|/!i(BZzGbSsAy", "1111111822665544")


@dataclass(frozen=True)
class Fraction:
    stack: Stack
    text: str
    """Empty if it was not read."""
    confidence: float


def read_fractions(scan: Scan, strings: Sequence[Strip], height: float, square: float) -> list[Fraction]:
    """Those that were read, and what is like them but was not.

    `strings` are plainly lettering, `height` is that of the small ones, and `square` the direction of most.
    The clearest bars are tried first, and those most like the fractions found so far, until that yields no more.
    """
    bars, taken = _not_across(find_bars(scan.ink.bitmap, height), strings), Patches()
    read: list[tuple[Bar, Fraction]] = []
    unread: list[tuple[Bar, Fraction]] = []
    idle = 0
    while bars and idle < (PATIENCE if any(_is_certain(*pair) for pair in read) else 1):
        batch, bars, idle = bars[:BATCH_BARS], bars[BATCH_BARS:], idle + 1
        for bar, fraction in zip(batch, in_parallel(lambda bar: _read_on(bar, scan, square), batch), strict=True):
            if fraction and fraction.text and _is_free(fraction, taken):
                read.append((bar, fraction))
                taken.add([fraction.stack.strip.patch])
                idle = 0
            elif fraction:
                unread.append((bar, replace(fraction, text="")))
        if read and not idle:
            usual = statistics.median(bar.stack for bar, _ in read)
            bars = [
                bar for bar in bars if not taken.crop((int(bar.x), int(bar.y), int(bar.x) + 1, int(bar.y) + 1)).any()
            ]
            bars.sort(key=lambda bar: min(abs(math.log(bar.stack / usual)), UNUSUAL_COST) - bar.clarity)
    sizes = np.array([f.stack.half for bar, f in read if _is_certain(bar, f)])
    fractions = [f for bar, f in read if _is_usual(f.stack.half, sizes) or (bar.clarity > CLEAR and len(sizes))]
    like = [f for bar, f in unread if bar.clarity > CLEAR or (bar.clarity > LIKELY and _is_usual(f.stack.half, sizes))]
    return fractions + [fraction for fraction in like if _is_free(fraction, taken)]


def without_fractions(ink: Ink, fractions: Sequence[Fraction]) -> Ink:
    """The ink, with its grey levels, as if these had not been written."""
    patches = [fraction.stack.strip.patch for fraction in fractions]
    bitmap, tone = ink.bitmap.with_patches(patches, ink=False), None if ink.tone is None else ink.tone.copy()
    if tone is not None:
        for patch in patches:
            left, top, right, bottom = np.clip(
                window_of(patch, ERASED_PX), 0, (bitmap.width, bitmap.height) * 2
            ).tolist()
            window = left, top, right, bottom
            tone[top:bottom, left:right][spread_by(placed(patch, window), ERASED_PX) & ~bitmap.crop(*window)] = 0
    return replace(ink, bitmap=bitmap, tone=tone)


def is_plain_stroke(strip: Strip) -> bool:
    """Alone, such a 1 is read as anything."""
    along, up = strip.pixels
    if np.ptp(up) < 2:
        return False
    slope, offset = np.polyfit(up, along, 1)
    return bool(abs(slope) < SLANT and np.std(along - slope * up - offset) < CROOKED * np.ptp(up))


def _not_across(bars: Sequence[Bar], strings: Sequence[Strip]) -> list[Bar]:
    """A stroke that stands up in a row of characters is one of them."""
    x, y, angles = np.array([(bar.x, bar.y, bar.angle) for bar in bars]).reshape(-1, 3).T
    is_across = np.zeros(len(bars), np.bool_)
    for strip in strings:
        if strip.box[1] - strip.box[0] > ROW_RATIO * (strip.box[3] - strip.box[2]):
            is_turned = np.abs((angles - strip.angle + 90) % 180 - 90) > ACROSS_DEGREES
            is_across |= is_turned & Zone(strip.angle, *strip.box).holds(*axes(strip.angle) @ (x, y))
    return list(itertools.compress(bars, ~is_across))


def _is_certain(bar: Bar, fraction: Fraction) -> bool:
    return fraction.confidence > FIRST_NEEDS and fraction.stack.is_clear and bar.clarity > LIKELY


def _is_free(fraction: Fraction, taken: Patches) -> bool:
    patch: Patch = fraction.stack.lower.patch
    return not (taken.crop(window_of(patch)) & patch.mask).any()


def _is_usual(size: float, sizes: np.ndarray) -> bool:
    return len(sizes) > 0 and abs(math.log(size / np.median(sizes))) < math.log(LIKE_RATIO)


def _read_on(bar: Bar, scan: Scan, square: float) -> Fraction | None:
    """Read as convention has it; a clear one also the other way up, where no fraction is a proper one."""
    angle = bar.angle + turn_between(bar.angle, square, 90) * (abs(turn_between(bar.angle, square, 90)) < 5)
    angle += 180 * (turn_between(square, angle) <= READ_FROM_RIGHT_DEGREES - 180)
    first = None
    for way in (angle, turn_between(0, angle + 180))[: 1 + (bar.clarity > CLEAR)]:
        if stack := stack_on(bar, way, scan.ink):
            fraction = Fraction(stack, *_read_stack(stack, scan))
            if fraction.text:
                return fraction
            first = first or fraction
    return first


def _read_stack(stack: Stack, scan: Scan) -> tuple[str, float]:
    text, confidence = _read_row(stack, scan, VIEWS[0])
    if not text or confidence > AT_ONCE:
        return text, confidence
    again, second = _read_row(stack, scan, VIEWS[1])
    return (text, (confidence + second) / 2) if again == text and confidence + second > 2 * TOGETHER else ("", 0.0)


def _read_row(stack: Stack, scan: Scan, view: Rendering) -> tuple[str, float]:
    rows = scan.recogniser.rows
    upper, lower = (_narrowed(show(half, scan.ink, view, rows).darkness) for half in (stack.upper, stack.lower))
    row = np.hstack([upper, lower])
    seen = scan.look(np.pad(row, ((0, 0), (SPACE_COLUMNS, SPACE_COLUMNS + -row.shape[1] % STEP_COLUMNS))))
    seen = [c for c in seen if c.text not in " .,:-'"]
    k = sum(c.place < SPACE_COLUMNS + upper.shape[1] for c in seen)
    above = ("1", 1.0) if is_plain_stroke(stack.upper) and k < 2 else _as_number(seen[:k])
    below = _as_number(seen[k:])
    if above[0] == "7" and below[0] in ("2", "4"):  # a 1 with a long flag
        above = "1", above[1]
    is_proper = below[0] in DENOMINATORS and above[0] in map(str, range(1, int(below[0]), 2))
    return (f"{above[0]}/{below[0]}", min(above[1], below[1])) if is_proper else ("", 0.0)


def _narrowed(picture: Bytes) -> Bytes:
    inked = np.flatnonzero(picture.any(axis=0))
    return picture[
        :, max(inked.min(initial=picture.shape[1]) - SPACE_COLUMNS, 0) : inked.max(initial=0) + SPACE_COLUMNS
    ]


def _as_number(characters: Sequence[Character]) -> tuple[str, float]:
    """The digits that they are or resemble, and the least chance of any."""
    digits = [c.text.translate(_DIGITS) for c in characters]
    chances = (
        sum(chance for text, chance in c.chances.items() if text.translate(_DIGITS) == digit)
        for c, digit in zip(characters, digits, strict=True)
    )
    return "".join(digits), min(1.0, min(chances, default=0.0))
