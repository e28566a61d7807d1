"""Gathering the lettering in a zone: all of its ink but the lines that pass through and the rows beside it."""

from dataclasses import dataclass

import cv2
import numpy as np

from vectorize.core.arrays import Floats, Ints, Mask
from vectorize.geometry.boxes import heights, widths
from vectorize.raster.bitmap import Bitmap, Ink, Patch
from vectorize.text.find.glyphs import axes
from vectorize.text.find.joining import WORD_GAP
from vectorize.text.find.patches import Window, darkness_in, labelled, level_at, spread_by, trimmed
from vectorize.text.find.strip import Strip, Zone, label_boxes
from vectorize.text.find.touching import cut_from_lines

# In heights of the zone.
LIMIT_ALONG, LIMIT_ACROSS = 0.6, 0.45  # no stroke of its lettering reaches further out
SURROUNDINGS = 1.6  # in which lines are told from strokes
RULE_ALONG, RULE_ACROSS = 2.8, 2.1  # the shortest straight runs that are lines
MARK_SLACK = 0.15  # by which a comma or a tick may stand clear of the zone
DASH_LENGTH, DASH_BREADTH = 0.7, 0.25  # a piece as long and thin that is not half way up belongs to a broken line
SPECK = 0.07  # the side of the smallest dot
RULED_GAP = 0.5  # the least gap that a line parts into two strings

INSIDE_SHARE = 0.3  # of a piece lies in the zone
LEAVING_SHARE = 0.45  # the same for one that goes on outside
PEAK_QUANTILE = 0.97  # of a zone's grey levels: the darkness of its strokes
FAINT_TONES = 25, 128  # of 255: lettering that the threshold lost is no lighter, and no darker
KEPT_SHARE = 0.25  # of any other lettering is in the bitmap; with less, it is in a picture or another ink


@dataclass(frozen=True)
class Surroundings:
    """The ink in and round a zone, as masks of `window`."""

    window: Window
    marks: Mask
    rules: Mask
    """The lines that run along the zone or square across it. Strokes that cross them are in `marks` too."""


def surroundings_of(ink: Ink, zone: Zone) -> Surroundings:
    wide = zone.grown(SURROUNDINGS + RULE_ALONG / 2, SURROUNDINGS)
    window = wide.window
    mask = ink.bitmap.crop(*window)
    if ink.tone is not None and (inside := zone.mask(window)).any():
        darkness = darkness_in(ink, window)
        peak = level_at(darkness[inside], PEAK_QUANTILE)
        dark = darkness > max(peak / 2, FAINT_TONES[0])
        is_kept = np.count_nonzero(mask & inside) > KEPT_SHARE * np.count_nonzero(dark & inside)
        if is_kept or (peak < FAINT_TONES[1] and not ink.name):
            mask |= dark
    mask &= wide.mask(window)
    rules, crossings = _rules(mask, wide, zone.height)
    return Surroundings(window, mask & (~rules | crossings), rules)


def _rules(mask: Mask, wide: Zone, height: float) -> tuple[Mask, Mask]:
    """The straight lines, and those of their pixels that have other ink on both sides."""
    matrix, size = wide.to_window(wide.window, 1.0), (int(wide.length) + 1, int(wide.height) + 1)
    upright = cv2.warpAffine(mask.view(np.uint8), matrix, size, flags=cv2.INTER_NEAREST | cv2.WARP_INVERSE_MAP)
    found = np.zeros_like(upright)
    thick = int(DASH_BREADTH * height) // 2 * 2 + 5
    runs = (1, int(RULE_ALONG * height) | 1), (int(RULE_ACROSS * height) | 1, 1)
    for run, across in zip(runs, ((3, 1), (1, 3)), strict=True):
        lines = cv2.morphologyEx(upright, cv2.MORPH_OPEN, np.ones(run, np.uint8), borderValue=0)
        found = cv2.max(found, cv2.dilate(lines, np.ones(across, np.uint8)))  # with their ragged edges
    rest = cv2.subtract(upright, found)
    bridged = [cv2.morphologyEx(rest, cv2.MORPH_CLOSE, np.ones(shape, np.uint8)) for shape in ((thick, 1), (1, thick))]
    rules, crossings = (
        cv2.warpAffine(image, matrix, mask.shape[::-1], flags=cv2.INTER_NEAREST).view(np.bool_)
        for image in (found, cv2.max(bridged[0], bridged[1]))
    )
    return rules & mask, crossings


def gather(ink: Ink, zone: Zone) -> list[Strip]:
    """The strings in a zone, in order: one, unless wide gaps or ruled lines part it."""
    near = surroundings_of(ink, zone)
    window, limit = near.window, zone.grown(LIMIT_ALONG, LIMIT_ACROSS).mask(near.window)
    pieces, lines = _cut_free(near.marks, limit, ink.pen, zone.height)
    lines |= near.rules
    count, labels = labelled(pieces & limit)
    rows, columns = np.nonzero(labels)
    if not len(rows):
        return []
    owner = labels[rows, columns]
    along, up = axes(zone.angle) @ np.stack([columns + (window[0] + 0.5), rows + (window[1] + 0.5)])
    leaves = np.zeros(count, np.bool_)
    leaves[labels[spread_by(pieces & ~limit, 1)]] = True
    mask = _are_lettering(zone, owner, along, up, leaves)[labels]
    if not mask.any():
        return []
    touches = (spread_by(mask, 1) & lines).any()
    strip = Strip(trimmed(Patch(*window[:2], mask)), zone.angle, Patch(*window[:2], lines) if touches else None)
    return _parted(strip, Bitmap.from_mask(lines), window, zone.height)


def _cut_free(marks: Mask, limit: Mask, pen: float, height: float) -> tuple[Mask, Mask]:
    """The marks apart from the lines that lead out of `limit`, and those lines."""
    count, labels = labelled(marks)
    inside, outside = (np.bincount(labels[marks & where], minlength=count) for where in (limit, ~limit))
    tangled = ((inside > DASH_LENGTH * height * pen) & (outside > 0))[labels]
    if not tangled.any():
        return marks, tangled
    cut = cut_from_lines(Bitmap.from_mask(tangled), pen, height, Bitmap.from_mask(limit))
    whole = 0, 0, marks.shape[1], marks.shape[0]
    return (marks & ~tangled) | cut.pieces.crop(*whole), cut.lines.crop(*whole)


def _are_lettering(zone: Zone, owner: Ints, along: Floats, up: Floats, leaves: Mask) -> Mask:
    """For each piece, from the places of their pixels. A piece that `leaves` goes on outside."""
    count, height = len(leaves), zone.height
    boxes = label_boxes(along, up, owner)
    long, tall = widths(boxes) + 1, heights(boxes) + 1
    areas = np.bincount(owner, minlength=count)
    within = np.bincount(owner, zone.holds(along, up), count)
    beside = np.bincount(owner, zone.grown(MARK_SLACK, MARK_SLACK).holds(along, up), count)
    off_middle = np.abs(np.bincount(owner, up, count) / areas.clip(1) - (zone.top + zone.bottom) / 2)
    is_dash = (long > DASH_LENGTH * height) & (tall < DASH_BREADTH * height) & (off_middle > DASH_BREADTH * height)
    is_inside = np.where(leaves, within > LEAVING_SHARE * areas, beside > INSIDE_SHARE * areas)
    return is_inside & ~is_dash & (areas > (SPECK * height) ** 2)


def _parted(strip: Strip, lines: Bitmap, window: Window, height: float) -> list[Strip]:
    starts, ends, _, _ = strip.cells
    height = max(height, strip.height)
    cuts = [-np.inf]
    for first, last in zip(ends[:-1].tolist(), starts[1:].tolist(), strict=True):
        if last - first > RULED_GAP * height:
            path = np.array([np.arange(first, last), np.full(int(np.ceil(last - first)), strip.middle)]).T
            x, y = np.floor(path @ axes(strip.angle) - window[:2]).astype(np.int64).T
            cuts += [(first + last) / 2] * bool(last - first > WORD_GAP * height or 0 < lines.at(x, y).mean() < 0.5)
    return [strip.between(first, last) for first, last in zip(cuts, [*cuts[1:], np.inf], strict=True)]
