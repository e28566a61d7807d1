"""The ink of one stacked fraction: its bar, its halves, and the inch mark after it. Lengths are in those of the bar."""

from dataclasses import dataclass

import numpy as np

from vectorize.core.arrays import Floats, Mask
from vectorize.geometry.boxes import heights, widths
from vectorize.raster.bitmap import Ink, Patch
from vectorize.text.find.gather import surroundings_of
from vectorize.text.find.glyphs import axes
from vectorize.text.find.patches import labelled, placed, trimmed
from vectorize.text.find.strip import Strip, Zone, label_boxes
from vectorize.text.fractions.bars import LEAST_HALF, MOST_GAP, REACH, Bar

ZONE_HEIGHT = 1.5  # of the lettering, for telling lines from its strokes
OVERHANG = 0.8  # from the bar's middle, the furthest that a half reaches
BAR_END = 0.75  # the same for the bar itself, which may taper
WIDEST_HALF = 1.3
MIDDLES = -0.45, 0.6  # between which a digit of the numerator has its middle; italics set the denominator the other way
DIGIT_SHARE = 0.65  # of the tallest piece of a half: a lower one beside it is a tick
SIDEWAYS_RATIO = 1.25  # a numerator in one piece that is so much wider than tall stands beside a 1, not on a bar
HALF_RATIO = 1.8  # between the heights of the halves
# In heights of a half.
BARE_BAR = 1.1  # at most, the length of bar that has no digit above it or below
ROW_SLIP, ROW_GAP = 0.3, 0.5  # by which a character in its row may be out of level, and apart
CRUMB = 0.45  # the largest piece that hangs on a fraction and is no other character
TICK_SIZES, TICK_REACH = (0.22, 0.8), 0.95  # of each stroke of an inch mark, and how far after the fraction they end


@dataclass(frozen=True)
class Stack:
    strip: Strip
    """All its ink."""
    upper: Strip
    lower: Strip
    has_inch_mark: bool
    is_clear: bool
    """Whether its bar is a stroke of its own: as long as the digits, and apart from one half at least."""

    @property
    def half(self) -> float:
        """The height of its digits."""
        return (self.upper.box[3] - self.upper.box[2] + self.lower.box[3] - self.lower.box[2]) / 2


def stack_on(bar: Bar, angle: float, ink: Ink) -> Stack | None:
    """The fraction that is written along `angle`, one of the bar's two directions, if the ink could be one."""
    middle, level = axes(angle) @ (bar.x, bar.y)
    length, side = bar.length, ZONE_HEIGHT * bar.length / 2
    near = surroundings_of(ink, Zone(angle, middle - length / 2, middle + length / 2, level - side, level + side))
    window = (
        Zone(angle, middle - 2 * length, middle + 3 * length, level - 2 * side, level + 2 * side).grown(0, 0.3).window
    )
    marks = Strip(Patch(*window[:2], placed(Patch(*near.window[:2], near.marks), window)), angle)
    along, up = (marks.pixels - [[middle], [level]]) / length
    edge = (bar.breadth / 2 + 0.8) / length
    upper, lower = (_half(marks, way * along, way * up - edge) for way in (1, -1))
    if not (upper.any() and lower.any()):
        return None
    short, tall = sorted(float(np.ptp(up[half])) for half in (upper, lower))
    if tall > HALF_RATIO * short or 1 - max(np.ptp(along[upper]), np.ptp(along[lower])) > BARE_BAR * tall:
        return None
    is_sideways = np.ptp(along[upper]) > SIDEWAYS_RATIO * np.ptp(up[upper]) and not np.ptp(marks.parts[upper])
    if is_sideways or _is_between_rows(marks, along, up, upper, lower):
        return None
    on_bar = (np.abs(up) <= edge) & (np.abs(along) < BAR_END)
    joined = marks.parts[on_bar & (np.abs(along) < 0.5)]
    is_clear = any(np.isin(marks.parts[half], joined).mean() < 0.5 for half in (upper, lower))
    is_clear &= max(np.ptp(along[upper]), np.ptp(along[lower])) < WIDEST_HALF
    own = upper | lower | on_bar
    own |= _crumbs(marks, own, along / tall, up / tall)
    ticks = _inch_mark(marks, ~own, (along - along[own].max()) / tall, up / tall)
    lines = Patch(*window[:2], placed(Patch(*near.window[:2], near.rules), window))
    whole, *halves = (trimmed(marks.only(some).patch) for some in (own | ticks, upper, lower))
    strip = Strip(whole, angle, lines if lines.mask.any() else None)
    return Stack(strip, Strip(halves[0], angle), Strip(halves[1], angle), bool(ticks.any()), is_clear)


def _is_between_rows(marks: Strip, along: Floats, up: Floats, upper: Mask, lower: Mask) -> bool:
    """Whether each half has a character of its own row beside it, on the same side."""
    boxes = label_boxes(along, up, marks.parts)
    sides = []
    for half in upper, lower:
        first, last, foot, head = along[half].min(), along[half].max(), up[half].min(), up[half].max()
        slip, gap = ROW_SLIP * (head - foot), ROW_GAP * (head - foot)
        is_level = (np.abs(boxes[:, 1] - foot) < slip) & (np.abs(boxes[:, 3] - head) < slip)
        before, after = first - boxes[is_level, 2], boxes[is_level, 0] - last
        sides.append([((each > -slip) & (each < gap)).any() for each in (before, after)])
    return bool(np.all(sides, axis=0).any())


def _pieces(marks: Strip, chosen: Mask, along: Floats, up: Floats) -> tuple[np.ndarray, Floats]:
    """The component of each chosen pixel, among those alone, and the components' boxes."""
    mask = marks.patch.mask.copy()
    mask[marks.patch.mask] = chosen
    labels = labelled(mask)[1][mask] - 1
    return labels, label_boxes(along[chosen], up[chosen], labels)


def _half(marks: Strip, along: Floats, up: Floats) -> Mask:
    """Which pixels are the digits that stand on the bar. `up` is from its edge."""
    chosen = (up > 0) & (up < REACH) & (np.abs(along) < OVERHANG)
    if chosen.any():
        labels, boxes = _pieces(marks, chosen, along, up)
        middles = np.bincount(labels, along[chosen]) / np.bincount(labels)
        is_over = (middles > MIDDLES[0]) & (middles < MIDDLES[1])
        is_digit = is_over & (boxes[:, 1] < MOST_GAP) & (heights(boxes) > 0.75 * LEAST_HALF)
        is_digit &= heights(boxes) > DIGIT_SHARE * heights(boxes[is_digit]).max(initial=0)
        first, last, top = (
            boxes[is_digit, 0].min(initial=1),
            boxes[is_digit, 2].max(initial=-1),
            boxes[is_digit, 3].max(initial=0),
        )
        is_part = (middles > first) & (middles < last) & (boxes[:, 1] < top)
        chosen[chosen] = (is_part & (top < 0.95 * REACH))[labels]
    return chosen


def _crumbs(marks: Strip, own: Mask, along: Floats, up: Floats) -> Mask:
    """The ends of strokes that lie beyond the bounds of the halves. Places are in heights of a half."""
    crumbs = ~own
    if crumbs.any():
        labels, boxes = _pieces(marks, crumbs, along, up)
        is_joined = np.bincount(labels, np.isin(marks.parts, marks.parts[own])[crumbs]) > 0
        crumbs[~own] = (is_joined & (np.maximum(widths(boxes), heights(boxes)) < CRUMB))[labels]
    return crumbs


def _inch_mark(marks: Strip, others: Mask, along: Floats, up: Floats) -> Mask:
    """Which pixels are the ticks beside the numerator. Places are in heights of a half, from the end of the bar."""
    if not others.any():
        return others
    labels, boxes = _pieces(marks, others, along, up)
    is_tick = (heights(boxes) > TICK_SIZES[0]) & (np.maximum(heights(boxes), widths(boxes)) < TICK_SIZES[1])
    is_tick &= (boxes[:, 2] > -TICK_SIZES[0]) & (boxes[:, 2] < TICK_REACH) & (boxes[:, 1] > 0) & (boxes[:, 1] < 1.4)
    ticks = others.copy()
    ticks[others] = is_tick[labels] & (is_tick.sum() <= 2)
    return ticks
