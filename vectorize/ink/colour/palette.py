"""Finding a sheet's inks.

A stroke that covers part of a pixel takes light from the three channels in the same proportions as one that covers
all of it. Those proportions, as a complex number, are the stroke's cast: 0 for black and grey, with the hue as its
angle. Inks are the peaks among the casts, so a pen stays one ink however faint or thin its lines are.
"""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from vectorize.core.arrays import Bytes, Floats, Ints, Mask
from vectorize.raster.bands import LUMA, dilate, to_grey

Casts = NDArray[np.complex64]

PRIMARIES = np.exp(2j * np.pi * np.arange(3) / 3).astype(np.complex64)
CHROMA_WINDOW = 5  # pixels: JPEG keeps colour this coarsely, and fringes on a stroke's two sides cancel within it
FINE_PEN = 2.0  # pixels: finer lines lie so close that the window must be smaller
VIVID = 0.4  # casts level off here: beyond it only the hue tells inks apart
BINS = 61  # along each axis of the histogram of casts
BIN = 0.015
NEUTRAL = 0.1  # a smaller cast is black
DISTINCT = 0.12  # the least distance between the casts of two inks
SAME_HUE = 0.2  # radians
SADDLE = 0.65  # of the lower peak: two inks have a deeper valley between them
LEAST_SHARE = 0.001  # of the ink must lie on the upper part of a peak
LEAST_PIXELS = 150
TOO_DARK, TOO_DARK_COST = 1.6, 0.7  # times the median of an ink's peaks; and of its squared cast
THIN_DARKNESS = 0.68  # of its peak, that blurring leaves of a thin stroke; an ink on a black line keeps more
NEARLY_BLACK = 200  # a paler peak may be a bold line of a pale ink, such as an index contour
CAUTION = 2.5  # for Gaussian noise 1.44 would do, but its tails are longer
MOST_INKS = 8
MOST_SAMPLES = 400_000
TONE_WEIGHT = 0.3 / 255  # cast per level of tone, where darkness too must tell inks apart


@dataclass(frozen=True)
class InkPixels:
    """The pixels of ink in some rows."""

    places: Ints
    """Indices into the flattened rows."""
    casts: Casts
    peaks: Bytes
    """The tone of the darkest pixel nearby."""
    weights: NDArray[np.float32]
    """The darkness that each cast was taken from. The less there is, the noisier the cast."""

    def thinned(self, most: int) -> "InkPixels":
        every = 1 + len(self.places) // most
        return InkPixels(self.places[::every], self.casts[::every], self.peaks[::every], self.weights[::every])


@dataclass(frozen=True)
class Palette:
    casts: Casts
    peaks: Floats | None = None
    """Given when inks differ in darkness too, as greys do. Only the user asks for that."""
    doubts: Floats | None = None
    """What a sample of weight 1 pays to join each ink: noise must not carry faint strokes off to a rare ink."""
    deepest: Floats | None = None
    """The darkest peak that each ink is likely to reach. Thin black strokes over a tint take on some of its cast."""

    def label(self, samples: InkPixels) -> Ints:
        """The likeliest ink of each sample."""
        labels, least = np.zeros(len(samples.casts), np.uint8), np.full(len(samples.casts), np.inf, np.float32)
        for index, cast in enumerate(self.casts):
            cost = np.abs(samples.casts - cast) ** 2
            if self.peaks is not None:
                cost += (TONE_WEIGHT * (samples.peaks - self.peaks[index])) ** 2
            if self.doubts is not None:
                cost += float(self.doubts[index]) / samples.weights**2
            if self.deepest is not None:
                thin = samples.weights < 3 * THIN_DARKNESS * samples.peaks.astype(np.float32)
                cost += TOO_DARK_COST * abs(cast) ** 2 * (thin & (samples.peaks > self.deepest[index]))
            labels[cost < least] = index
            np.minimum(least, cost, out=least)
        return labels


def weigh_palette(casts: Casts, samples: InkPixels) -> Palette:
    """A palette that knows how common each ink is, and how noisy the sheet's colours are."""
    samples = samples.thinned(MOST_SAMPLES // 8)
    labels = Palette(casts).label(samples)
    noise = np.median(np.abs(samples.casts - casts[labels]) * samples.weights)
    shares = (np.bincount(labels, minlength=len(casts)) + 1) / (len(labels) + 1)
    usual = [np.median(own) if len(own := samples.peaks[labels == n]) else 255 for n in range(len(casts))]
    deepest = np.maximum(TOO_DARK * np.array(usual), NEARLY_BLACK)
    return Palette(casts, doubts=-CAUTION * noise**2 * np.log(shares), deepest=deepest)


def cast_of(darkness: NDArray[np.number]) -> Casts:
    """For rows of red, green and blue darkness."""
    values = darkness.astype(np.float32)
    casts = -(values @ PRIMARIES) / np.maximum(values @ np.ones(3, np.float32), 1)
    strength = np.maximum(np.abs(casts) / VIVID, 1e-6)
    return casts * (np.tanh(strength) / strength)


def sample_ink(flat: Bytes, ink: Mask, pen: float) -> InkPixels:
    """`flat` is the sheet on white paper."""
    places = np.flatnonzero(ink)
    peaks = dilate(~to_grey(flat), CHROMA_WINDOW).ravel()[places]
    if flat.ndim == 2:
        return InkPixels(places, np.zeros(len(places), np.complex64), peaks, np.ones(len(places), np.float32))
    near = cv2.GaussianBlur(~flat, (CHROMA_WINDOW if pen >= FINE_PEN else 3,) * 2, 0).reshape(-1, 3)
    darkness = near.take(places, axis=0).astype(np.float32)
    return InkPixels(places, cast_of(darkness), peaks, darkness @ np.ones(3, np.float32) + 1)


def find_casts(samples: InkPixels) -> Casts:
    """The inks that stand out as peaks of their own: among all samples, the boldest, or the bold and vivid."""
    every = 1 + len(samples.casts) // MOST_SAMPLES
    casts, peaks = samples.casts[::every], samples.peaks[::every]
    bold, boldest = (casts[peaks >= np.quantile(peaks, share)] for share in (0.5, 0.9))
    least = max(LEAST_SHARE * len(casts), LEAST_PIXELS / every)
    found: list[complex] = []
    for group in casts, boldest, bold[np.abs(bold) > 0.7 * VIVID]:
        for cast, count in _summits(group):
            if not found or (count >= least and not any(_same_ink(cast, other) for other in found)):
                found.append(cast)
    return np.array(found[:MOST_INKS], np.complex64)


def _summits(casts: Casts) -> Iterator[tuple[complex, float]]:
    """The peaks of the histogram, the highest first, each with the number of samples on its hill."""
    column, row = (np.rint(part / BIN).astype(int) + BINS // 2 for part in (casts.real, casts.imag))
    counts = np.bincount(row * BINS + column, minlength=BINS**2).reshape(BINS, BINS).astype(np.float32)
    density = np.asarray(cv2.GaussianBlur(counts, (0, 0), 1.3, borderType=cv2.BORDER_CONSTANT))
    summits = np.argwhere((density == cv2.dilate(density, np.ones((3, 3), np.uint8))) & (density > 0))
    for y, x in sorted(map(tuple, summits), key=lambda summit: -density[summit])[: 4 * MOST_INKS]:
        hills = cv2.connectedComponents((density >= SADDLE * density[y, x]).view(np.uint8))[1]
        hill = hills == hills[y, x]
        if density[hill].max() == density[y, x]:
            yield complex(x - BINS // 2, y - BINS // 2) * BIN, float(counts[hill].sum())


def _same_ink(a: complex, b: complex) -> bool:
    weaker = min(abs(a), abs(b))
    return abs(a - b) < DISTINCT or (weaker > NEUTRAL and abs(cmath.phase(a / b)) < SAME_HUE)


def palette_of_size(samples: InkPixels, count: int) -> Palette:
    """Up to `count` inks by k-means, which on a grey sheet is multi-level thresholding of the strokes' peaks."""
    every = 1 + len(samples.casts) // 50_000
    points = np.column_stack([samples.casts.real, samples.casts.imag, TONE_WEIGHT * samples.peaks])[::every]
    labels = np.zeros(len(points), int)
    centres = points.mean(axis=0, keepdims=True)
    for _ in range(count - 1):
        offsets = points - centres[labels]
        widest = np.bincount(labels, (offsets**2).sum(axis=1)).argmax()
        axis = np.linalg.eigh(offsets[labels == widest].T @ offsets[labels == widest])[1][:, -1]
        labels[(labels == widest) & (offsets @ axis > 1e-6)] = len(centres)
        for _ in range(8):
            centres = np.array([points[labels == label].mean(axis=0) for label in np.unique(labels)])
            labels = ((points[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
    return Palette((centres[:, 0] + 1j * centres[:, 1]).astype(np.complex64), centres[:, 2] / TONE_WEIGHT)


def palette_of_colours(colours: Ints, white: Floats) -> Palette:
    """For inks as they look on paper of the colour `white`."""
    darkness = 255 - np.minimum(colours * 255 / white, 255)
    casts = cast_of(darkness)
    alike = (np.abs(casts - casts[:, None]) < DISTINCT).sum() > len(casts)
    return Palette(casts, darkness @ LUMA if alike else None)
