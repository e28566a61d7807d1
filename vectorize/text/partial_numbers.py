"""A digit or two with other small ink right beside them are a scrap of some value: of a fraction, say."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vectorize.geometry.boxes import heights, widths
from vectorize.geometry.index import BoxIndex
from vectorize.raster.bitmap import Bitmap, Patch
from vectorize.text.find.angles import turn_between
from vectorize.text.find.patches import labelled, placed, spread_by, trimmed, window_of
from vectorize.text.find.strip import Strip
from vectorize.text.read.verdict import Verdict

# In heights of the digits.
NEAR, AROUND = 0.42, 2.0  # the gap to other ink, and how far that may reach and be no line
LEAST_TALL, LEAST_WIDE = 0.4, 0.25  # of ink that may be a character

STRAIGHT = 0.3  # the spread of a stroke across, over that along it

# Of a string that the detector sees round the digits.
TURN_DEGREES = 30.0  # between the two, at most
INK_RATIO = 6.0  # its ink over theirs, at most
LOOSE_SHARE = 0.2  # of its ink is in no string
_SCRAP = re.compile(r"\W?[1-9][\d¹²³⁴⁵⁶⁷⁸⁹]?\W?")


def doubt_scraps(verdicts: Sequence[Verdict], spotted: Sequence[Strip], bitmap: Bitmap) -> list[Verdict]:
    """With such digits unread, together with that ink. `spotted` are the detector's strings."""
    is_scrap = [
        v.is_read and not v.strip.enclosed and bool(v.reading and _SCRAP.fullmatch(v.reading.text)) for v in verdicts
    ]
    if not any(is_scrap):
        return list(verdicts)
    longer = [v.strip.patch for v, scrap in zip(verdicts, is_scrap, strict=True) if v.is_read and not scrap]
    rest = bitmap.with_patches(longer, ink=False)
    taken = Bitmap.blank(bitmap.width, bitmap.height).with_patches([v.strip.patch for v in verdicts], ink=True)
    index, results = BoxIndex([window_of(strip.patch) for strip in spotted]), list(verdicts)
    for k in np.flatnonzero(is_scrap).tolist():
        strip = verdicts[k].strip
        others = _characters_beside(strip, rest)
        others += [spotted[j] for j in index.near(window_of(strip.patch)) if _is_more_of(strip, spotted[j], taken)]
        if others:
            loose = [replace(other, patch=patch) for other in others if (patch := _loose(other, taken)).mask.any()]
            results[k] = replace(verdicts[k].doubted(), strip=strip.joined(loose))
    return results


def _loose(strip: Strip, taken: Bitmap) -> Patch:
    return trimmed(replace(strip.patch, mask=strip.patch.mask & ~taken.crop(*window_of(strip.patch))))


def _is_more_of(strip: Strip, whole: Strip, taken: Bitmap) -> bool:
    if abs(turn_between(whole.angle, strip.angle, 180)) > TURN_DEGREES or whole.area > INK_RATIO * strip.area:
        return False
    return bool(strip.shared_with(whole.patch).any() and _loose(whole, taken).mask.sum() > LOOSE_SHARE * whole.area)


def _characters_beside(strip: Strip, bitmap: Bitmap) -> list[Strip]:
    """The components of a character's size that are near the strip, and hang on no line."""
    window = window_of(strip.patch, round(AROUND * strip.height))
    own = placed(strip.patch, window)
    _, labels = labelled(bitmap.crop(*window))
    near = labels[spread_by(own, max(round(NEAR * strip.height), 1))]
    apart = np.setdiff1d(near, np.concatenate([[0], labels[own], labels[[0, -1]].ravel(), labels[:, [0, -1]].ravel()]))
    found = (Strip(trimmed(Patch(*window[:2], labels == label)), strip.angle) for label in apart)
    boxes = ((other, other.boxes(other.parts)[0] / strip.height) for other in found)
    return [other for other, box in boxes if heights(box) > LEAST_TALL and widths(box) > LEAST_WIDE and _is_bent(other)]


def _is_bent(piece: Strip) -> bool:
    """A straight stroke is more likely the side of a symbol or a crumb of a line."""
    across, along = np.linalg.eigvalsh(np.cov(piece.pixels))
    return bool(across > STRAIGHT**2 * along)
