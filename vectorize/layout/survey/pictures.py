"""Photographs and halftones, which are kept as images.

A patch of tone is an area that stays darker than the paper once thin strokes are closed over. Among running text, any
such patch with shading or a screen is a picture. On a drawing it must also be a rectangle that holds no line work.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np
import shapely

from vectorize.core.arrays import Bytes, Ints, Mask, Points
from vectorize.core.groups import connect, members
from vectorize.geometry.boxes import centres, corners, holds, meeting
from vectorize.geometry.entities import as_tuples
from vectorize.layout.survey.thumbnail import Thumbnail, darkest, square, thumbnail_step
from vectorize.model import Picture, Ring
from vectorize.raster.bitmap import Bitmap, Patch
from vectorize.raster.components import Components, find_components
from vectorize.raster.rasters import Raster

LAYER = "PICTURES"
TONE_LEVEL = 243  # paper is lighter
STROKE_STEPS = 5  # thumbnail pixels; anything narrower is a stroke
MIN_SIDE_STEPS = 36  # of a picture on a drawing
MIN_SIDE_SIZES = 3.0  # of a picture among text
MAX_SHEET_SHARE = 0.5  # a larger patch is the sheet's own subject, such as a map
SAMPLE_ROWS = 600
SHARP_SHARE = 0.6
ASPECT, ASPECT_AMONG_TEXT = 4, 8  # the longer side over the shorter
FLAT_SPREAD, DARK_SHARE = 4, 0.1  # grey levels, and a share: an even and light patch among text is a tint
RECTANGULAR, SPREAD, SHADED_SHARE, BARE_SHARE = 0.85, 45, 0.4, 0.2  # the limits for a picture on a drawing


@dataclass(frozen=True)
class Illustration:
    picture: Picture
    outline: Ring
    patch: Patch
    """The pixels that it covers."""


@dataclass(frozen=True)
class _Look:
    """What a patch of tone looks like. Shares are of its area."""

    spread: float
    """Grey levels between its light and its dark tenth."""
    shaded: float
    """The share in which the tone changes gently."""
    dark: float
    bare: float
    """The share that is paper. Crowded line work has much of it between its strokes."""
    rectangular: float
    """Its area over that of the least rectangle round it."""
    sharp: float
    """The share of its outline at which the tone steps."""


def may_hold_halftone(bitmap: Bitmap, raster: Raster) -> bool:
    """A quick test for bilevel drawings: whether some area of a picture's least size is well inked."""
    side = max(MIN_SIDE_STEPS * thumbnail_step(raster) // 16, 1)
    counts = np.bitwise_count(bitmap.bits[::7])
    rows, columns = max(bitmap.height // (8 * side), 1), max(counts.shape[1] // side, 1)
    cells = cv2.resize(counts * np.uint8(31), (columns, rows), interpolation=cv2.INTER_AREA)
    return bool(cv2.blur(cells, (2, 2)).max() > 0.25 * 8 * 31)


def find_pictures(
    raster: Raster, small: Thumbnail, parts: Components, prose: Points, lettering: Points, size: float | None
) -> list[Illustration]:
    """`prose` and `lettering` are the rings of lines, and `size` is that of the prose if the sheet is a text page."""
    text = np.vstack([prose, lettering[_on_paper(small, lettering)]])
    written = small.paint(text)
    blurred = raster.mode == "bilevel" or size is not None  # to merge the dots of a coarse screen
    tone, unwritten = (_tone(grey, blurred) for grey in (small.grey, np.where(written, np.uint8(255), small.grey)))
    least = MIN_SIDE_SIZES * size / small.step if size else MIN_SIDE_STEPS
    toned = cv2.morphologyEx((unwritten < TONE_LEVEL).view(np.uint8), cv2.MORPH_CLOSE, square(STROKE_STEPS))
    if not size:
        toned = cv2.morphologyEx(toned, cv2.MORPH_OPEN, square(STROKE_STEPS))
    hulls = []
    for outline in _outlines(np.asarray(toned, np.uint8), written, least):
        hull = (cv2.convexHull(outline)[:, 0] + 0.5) * small.step
        at_edge = outline.min() < 2 or (outline[:, 0].max(axis=0) > np.array(tone.shape[::-1]) - 3).any()
        if _is_picture(raster, small, hull, _look(tone, outline), among_text=size is not None and not at_edge):
            hulls.append(_with_own_ink(hull, parts, text) if size else hull)
    return [_cut_out(raster, hull, text, small.step) for hull in _united(hulls)]


def _on_paper(small: Thumbnail, rings: Points) -> Mask:
    """Whether each line has paper above and below it. Any other may be a picture's own detail."""
    shares = np.linspace(0, 1, 24)[:, None, None]
    sides = np.stack([rings[:, a] + shares * (rings[:, b] - rings[:, a]) for a, b in ((0, 1), (3, 2))])
    x, y = (sides / small.step).astype(np.int64).clip(0, np.array(small.grey.shape[::-1]) - 1).T
    return np.asarray(((small.grey[y, x] > TONE_LEVEL - 8).mean(axis=1) > 0.5).all(axis=1))


def _tone(grey: Bytes, blurred: bool) -> Bytes:
    smooth = cv2.blur(grey, (3, 3)) if blurred else grey
    return np.asarray(cv2.morphologyEx(smooth, cv2.MORPH_CLOSE, square(STROKE_STEPS)), np.uint8)


def _outlines(toned: Bytes, written: Mask, least: float) -> list[Ints]:
    """Of the patches that are large enough and are not the ground of text."""
    outlines, family = cv2.findContours(toned, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_NONE)
    found: list[Ints] = []
    for index, outline in enumerate(outlines):
        left, top, width, height = cv2.boundingRect(outline)
        if family[0, index, 3] >= 0 or min(width, height) < least or width * height > MAX_SHEET_SHARE * toned.size:
            continue
        hull = cv2.fillConvexPoly(np.zeros((height, width), np.uint8), cv2.convexHull(outline) - (left, top), (1,))
        if written[top : top + height, left : left + width][hull > 0].mean() < 0.2:
            found.append(np.asarray(outline, np.int32))
    return found


def _look(tone: Bytes, outline: Ints) -> _Look:
    left, top, width, height = cv2.boundingRect(outline)
    left, top = max(left - 2, 0), max(top - 2, 0)
    window, edge = tone[top : top + height + 4, left : left + width + 4], outline[:, 0] - (left, top)
    filled = cv2.fillPoly(np.zeros_like(window), [edge], (1,))
    inside = cv2.erode(filled, square(5)) > 0
    if not inside.any():
        return _Look(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    change = cv2.morphologyEx(window, cv2.MORPH_GRADIENT, square(5))
    low, high = np.quantile(window[inside], (0.1, 0.9))
    return _Look(
        spread=float(high - low),
        shaded=float(((change > 3) & (change < 70))[inside].mean()),
        dark=float((window[inside] < 128).mean()),
        bare=float((window[inside] >= TONE_LEVEL).mean()),
        rectangular=float(cv2.contourArea(outline) / max(math.prod(cv2.minAreaRect(outline)[1]), 1)),
        sharp=float((change[edge[:, 1], edge[:, 0]] > 12).mean()),
    )


def _is_picture(raster: Raster, small: Thumbnail, hull: Points, look: _Look, *, among_text: bool) -> bool:
    sides = np.ptp(hull, axis=0)
    if look.sharp < SHARP_SHARE or sides.max() > (ASPECT_AMONG_TEXT if among_text else ASPECT) * sides.min():
        return False
    if among_text:
        if look.spread < FLAT_SPREAD and look.dark < DARK_SHARE:
            return False
    elif look.rectangular < RECTANGULAR or look.spread < SPREAD or look.shaded < SHADED_SHARE or look.bare > BARE_SHARE:
        return False
    (left, top), (right, bottom) = hull.min(axis=0).astype(int), hull.max(axis=0).astype(int)
    skipped = max(bottom - top - SAMPLE_ROWS, 0) // 2
    grey = darkest(raster.rows(top + skipped, bottom - skipped)[:, left:right])
    step = small.step
    if raster.mode != "bilevel":
        closed = cv2.morphologyEx(grey, cv2.MORPH_CLOSE, square(2 * step + 1))
        paper = float(small.paper[(top + bottom) // (2 * step), (left + right) // (2 * step)])
        continuous = (closed < TONE_LEVEL / 255 * paper).mean() > 0.4
        strokes = (cv2.subtract(closed, grey) > 50).mean() > 0.06
        if continuous and look.shaded > 0.25 and (among_text or not strokes):
            return True
    specks = _count_specks(grey, step)
    screened = specks * (5 * step) ** 2 > grey.size and look.spread > 40 and look.shaded > 0.25
    return screened or (among_text and look.dark > DARK_SHARE and specks > 60)


def _count_specks(grey: Bytes, step: int) -> int:
    """Dots of ink and of paper, such as a screen is made of."""
    dark = grey <= cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[0]
    boxes = np.vstack([find_components(Bitmap.from_mask(dark == ink), diagonal=ink).boxes for ink in (True, False)])
    return int(((boxes[:, 2:] - boxes[:, :2]).max(axis=1) <= 2 * step + 1).sum())


def _with_own_ink(hull: Points, parts: Components, text: Points) -> Points:
    """The hull, grown over the strokes that reach out of it, such as a picture's light parts and its frame."""
    sides, area = parts.boxes[:, 2:] - parts.boxes[:, :2], np.ptp(hull, axis=0).prod()
    own = shapely.intersects_xy(shapely.Polygon(hull), *centres(parts.boxes).T)
    own &= (sides.prod(axis=1) < 5 * area) & (sides.max(axis=1) > 0.1 * np.sqrt(area))
    reaching = [i for i in np.flatnonzero(own).tolist() if not holds(parts.boxes[i], text.mean(axis=1)).any()]
    return _hull([hull, *map(parts.edge_points, reaching)])


def _hull(clouds: list[Points]) -> Points:
    return cv2.convexHull(np.vstack(clouds).astype(np.float32))[:, 0].astype(np.float64)


def _united(hulls: list[Points]) -> list[Points]:
    boxes = np.array([[*hull.min(axis=0), *hull.max(axis=0)] for hull in hulls]).reshape(-1, 4)
    return [_hull([hulls[i] for i in group]) for group in members(connect(len(hulls), *meeting(boxes, boxes)))]


def _cut_out(raster: Raster, hull: Points, text: Points, step: int) -> Illustration:
    """The picture is its least rectangle, less the text that runs into it."""
    upright = corners(np.concatenate([hull.min(axis=0), hull.max(axis=0)]))
    least = cv2.boxPoints(cv2.minAreaRect(hull.astype(np.float32)))
    ring = (
        least.astype(np.float64) if cv2.contourArea(hull.astype(np.float32)) > 0.9 * cv2.contourArea(least) else upright
    )
    left, top = np.maximum(upright[0] - step, 0).astype(int).tolist()
    right, bottom = np.minimum(upright[2] + step, (raster.width, raster.height)).astype(int).tolist()
    mask = np.zeros((bottom - top, right - left), np.uint8)
    outline = np.round(ring - (left, top)).astype(np.int32)
    cv2.polylines(cv2.fillConvexPoly(mask, outline, (1,)), [outline], True, (1,), 2 * step)
    outside = ~holds(np.array([left, top, right, bottom]), text).all(axis=1)
    for line in np.round(text[outside] - (left, top)).astype(np.int32):
        cv2.fillConvexPoly(mask, line, (0,))
    pixels = np.array(raster.rows(top, bottom)[:, left:right])
    pixels[mask == 0] = 255
    flags = (cv2.IMWRITE_PNG_BILEVEL, int(raster.mode == "bilevel"))
    png = cv2.imencode(".png", pixels[..., ::-1] if pixels.ndim == 3 else pixels, flags)[1].tobytes()
    return Illustration(
        Picture((left, top, right, bottom), png, layer=LAYER), as_tuples(ring), Patch(left, top, mask.view(np.bool_))
    )
