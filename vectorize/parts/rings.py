"""Find where the material ends, to a fraction of a pixel.

A shadow fades over many pixels, and an edge is a step as sharp as the scanner can make it. So a threshold only gives
the rings roughly, and each point is then moved along its normal to the sharpest step nearby.
"""

import math
from dataclasses import dataclass, replace

import cv2
import numpy as np
import scipy  # loads its subpackages on first use

from vectorize.core.arrays import Floats, Mask, Points
from vectorize.raster.bitmap import Bitmap
from vectorize.raster.components import find_components
from vectorize.skeleton.boundaries import follow_boundaries

STEP_PX = 0.5  # between the samples along a normal
BILEVEL_BLUR_PX = 0.5
BLURS_PX = 0.3, 8.0  # the least and the most that can be measured
SHARPER_SHARE = 0.3  # of an edge, that is taken to be free of shadow
BLUR_REACH_PX = 12
REACH_BLURS = 3.0  # and a pixel more: how far from the threshold's edge the step is looked for
FADE_BLURS = 2.5  # a slope that lasts this long is a shadow's
FEET = 0.05, 0.4  # of a step's greatest slope: what is gentler may be texture; or shadow, where there is any
STRAY_PX = 1.5  # from where the neighbours put the edge
NICK_SPECKS = 2.0, 6.0  # the widest mouth of a nick, and the longest way round it
NICK_DETOUR = 0.75  # the most that its mouth may be, of the way round
NICK_TURN = math.radians(20)  # of the edge across it
EVEN_PX = 0.7  # from its chord, for the edge on either side
MOST_SIDE = 30_000  # OpenCV resamples no more than 32,767 rows or columns


@dataclass(frozen=True)
class Ring:
    points: Points
    """With the material on the right."""
    slopes: Floats
    """At each point, the share of the contrast that the edge crosses in one pixel, shadow aside."""
    rough: Points
    """For each point, where the threshold had put it."""
    piece: int
    """Rings of one piece follow one another, the outer one first."""


def rings_of(mask: Mask) -> list[Ring]:
    """Along the cracks between pixels."""
    return bitmap_rings(Bitmap.from_mask(mask))


def are_holes(rings: list[Ring]) -> list[bool]:
    return [i > 0 and rings[i - 1].piece == ring.piece for i, ring in enumerate(rings)]


def bitmap_rings(bitmap: Bitmap) -> list[Ring]:
    points, starts, pieces = follow_boundaries(bitmap, find_components(bitmap))
    return [
        Ring(points[low:high], np.ones(high - low), points[low:high], piece)
        for low, high, piece in zip(starts.tolist(), starts[1:].tolist(), pieces.tolist(), strict=False)
    ]


def measure_blur(rings: list[Ring], cover: np.ndarray) -> float:
    """The standard deviation of the blur, in pixels, by the sharper edges: those without shadow."""
    ring = max(rings, key=lambda ring: len(ring.points))
    step = 1 + len(ring.points) // 1000
    points, normals = frame(ring.points)
    profiles = _profiles(cover, points[::step], normals[::step], BLUR_REACH_PX)
    rise, slope = np.ptp(profiles, axis=1), -np.diff(profiles, axis=1).min(axis=1) / STEP_PX
    return float(
        np.clip(np.quantile(rise / np.maximum(slope, 1e-3), SHARPER_SHARE) / math.sqrt(2 * math.pi), *BLURS_PX)
    )


def sharpen(ring: Ring, cover: np.ndarray, blur: float, shadow: float = 0.0) -> Ring:
    """Move a ring onto the edge in `cover`, which is 0 on the ground and 1 on the material.

    The ring may lie out in a shadow by as many pixels as `shadow`.
    """
    points, normals = frame(ring.points)
    near, half = REACH_BLURS * blur + 1, math.ceil((2 * blur + 0.5) / STEP_PX)
    reach = math.ceil(near + shadow + half * STEP_PX + 1)
    profiles = _profiles(cover, points, normals, reach)
    if shadow:  # a step with more material beyond it is the side of a scratch
        inwards = profiles[:, profiles.shape[1] // 2 :: -1]
        inwards[:] = np.maximum.accumulate(inwards, axis=1)
    slopes = -np.diff(profiles, axis=1) / STEP_PX
    places = (np.arange(slopes.shape[1]) + 0.5) * STEP_PX - reach
    steady = scipy.ndimage.gaussian_filter1d(slopes, 1.0, axis=0, mode="wrap")
    sharp = steady - scipy.ndimage.gaussian_filter1d(steady, FADE_BLURS * blur / STEP_PX, axis=1)
    steps = sharp / (1 - 1 / math.hypot(1, FADE_BLURS))  # as steep as before, where the blur is all
    # Of equal steps, as on both sides of a thin line, the nearest is this edge's own.
    sharp *= ((places > -near - shadow) & (places < near)) / (1 + (places / (2 * near + shadow)) ** 2)
    peaks = sharp.argmax(axis=1)
    usual = scipy.ndimage.median_filter(peaks, 7, mode="wrap")
    peaks = np.where(np.abs(peaks - usual) * STEP_PX > STRAY_PX, usual, peaks)
    columns = (peaks[:, None] + np.arange(-half, half + 1)).clip(0, len(places) - 1)
    around = np.take_along_axis(slopes, columns, axis=1)
    # A shadow adds its own slope on the ground's side of the step, which would draw the edge outwards.
    beyond = np.take_along_axis(slopes, (peaks[:, None] + half + np.arange(2)).clip(0, len(places) - 1), axis=1)
    fading = np.maximum(scipy.ndimage.gaussian_filter1d(beyond.mean(axis=1), 2.0, mode="wrap"), 0)[:, None] * bool(
        shadow
    )
    shifts = places[peaks]
    for _ in range(3):
        step = around - fading * scipy.special.ndtr((places[columns] - shifts[:, None]) / blur)
        weights = np.maximum(step - FEET[bool(shadow)] * step.max(axis=1, keepdims=True), 0) + 1e-9
        shifts = (weights * places[columns]).sum(axis=1) / weights.sum(axis=1)
    steepest = np.take_along_axis(steps, columns, axis=1).max(axis=1)
    cut = ((ring.points == 0) | (ring.points == cover.shape[::-1])).any(axis=1)  # by the edge of the image
    moved = np.where(cut[:, None], ring.points, (points + shifts[:, None] * normals).clip(0, cover.shape[::-1]))
    return evenly(replace(ring, points=moved, slopes=np.where(cut, 1.0, steepest)))


def without_nicks(ring: Ring, speck: float) -> Ring:
    """Bridge each dent or bump that a glint or a grain of dust, `speck` pixels wide, makes in an even edge."""
    z, count = ring.points @ np.array([1, 1j]), len(ring.points)
    arm = round(2 * speck)
    if count < 10 * arm:
        return ring
    headings = np.roll(z, -arm) - z
    even = np.abs(np.roll(z, -(arm // 2)) - z - headings * (arm // 2) / arm) < EVEN_PX
    mended, taken = z.copy(), np.zeros(count, np.bool_)
    for span in range(round(NICK_SPECKS[1] * speck), round(speck), -2):
        chords, before = np.roll(z, -span) - z, np.roll(headings, arm)
        nicks = (
            (np.abs(chords) < min(NICK_SPECKS[0] * speck, NICK_DETOUR * span))
            & np.roll(even, arm)
            & np.roll(even, -span)
        )
        nicks &= np.abs(np.angle(np.roll(headings, -span) * before.conj())) < NICK_TURN
        nicks &= np.abs(np.angle(chords * before.conj())) < NICK_TURN
        for start in np.flatnonzero(nicks).tolist():
            inside = (start + np.arange(span)) % count
            if not taken[inside].any():
                mended[inside], taken[inside] = z[start] + chords[start] * np.arange(span) / span, True
    return evenly(replace(ring, points=np.column_stack([mended.real, mended.imag]))) if taken.any() else ring


def frame(points: Points) -> tuple[Points, Points]:
    """The points without their steps, and the normals that lead out of the material."""
    tangents = scipy.ndimage.gaussian_filter1d(points, min(2.0, len(points) / 12), axis=0, order=1, mode="wrap")
    tangents /= np.hypot(*tangents.T)[:, None] + 1e-12
    return scipy.ndimage.gaussian_filter1d(points, 0.8, axis=0, mode="wrap"), tangents[:, ::-1] * (1, -1)


def _profiles(cover: np.ndarray, points: Points, normals: Points, reach: int) -> Floats:
    along = np.arange(-reach, reach + STEP_PX / 2, STEP_PX)
    spots = (points[:, None] + along[:, None] * normals[:, None] - 0.5).astype(np.float32)
    return np.vstack(
        [
            cv2.remap(cover, part[..., 0], part[..., 1], cv2.INTER_CUBIC, borderMode=cv2.BORDER_REPLICATE)
            for part in np.split(spots, range(MOST_SIDE, len(spots), MOST_SIDE))
        ]
    ).astype(np.float64)


def evenly(ring: Ring) -> Ring:
    """With its points a pixel apart."""
    values = np.column_stack([ring.points, ring.rough, ring.slopes])
    values = np.vstack([values, values[:1]])
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(values[:, :2], axis=0).T))])
    at = np.linspace(0, along[-1], max(round(along[-1]), 4), endpoint=False)
    values = np.column_stack([np.interp(at, along, column) for column in values.T])
    return Ring(values[:, :2].copy(), values[:, 4], values[:, 2:4], ring.piece)
