"""A topographic sheet whose true heights are known."""

import cv2
import numpy as np

FINE = 3  # times as fine as the scan, at which the sheet is printed
BROWN, GREEN, BLACK = (125, 75, 35), (222, 248, 190), (20, 20, 20)


def terrain(seed, size=400, spacing=6.0):
    """Heights in contour intervals, FINE times as fine as the scan. `spacing` is the median between contours."""
    rng, heights = np.random.default_rng(seed), 0
    for cells, rise in (4, 1.0), (9, 0.16), (22, 0.015):
        knots = rng.normal(size=(cells * size // 400 + 1,) * 2)
        heights = heights + rise * cv2.resize(knots, (size // 4,) * 2, interpolation=cv2.INTER_CUBIC)
    heights = cv2.resize(cv2.GaussianBlur(heights, (0, 0), 1.5), (FINE * size,) * 2, interpolation=cv2.INTER_CUBIC)
    return heights / (np.median(np.hypot(*np.gradient(heights))) * FINE * spacing)


def printed(heights, *, ink=BROWN, zoom=1, quality=75):
    """Contours under a pixel wide, every fifth bold, over woods and under a black grid, as a JPEG gives them back."""
    level = np.round(heights)
    away = np.abs(heights - level) / (np.hypot(*np.gradient(heights)) + 1e-9) / FINE
    cover = np.clip((np.where(level % 5 == 0, 0.65, 0.35) - away) * FINE + 0.5, 0, 1)[..., None]
    y, x = np.mgrid[: len(heights), : len(heights)] / FINE
    sheet = np.where((np.sin(x / 50) + np.cos(y / 70) > -0.3)[..., None], GREEN, 253) * (
        1 - cover * (1 - np.divide(ink, 255))
    )
    sheet[((x + y / 40) % 150 // 1.2 == 60) | ((y - x / 40) % 150 // 1.2 == 60)] = BLACK
    sheet = cv2.GaussianBlur(sheet.astype(np.uint8), (0, 0), 0.3 * FINE)
    sheet = cv2.resize(sheet, None, fx=zoom / FINE, fy=zoom / FINE, interpolation=cv2.INTER_AREA)
    return cv2.imdecode(cv2.imencode(".jpg", sheet[..., ::-1], (cv2.IMWRITE_JPEG_QUALITY, quality))[1], 1)[
        ..., ::-1
    ].copy()


def true_length(heights):
    return np.hypot(*np.gradient(heights)).sum() / FINE  # the coarea formula


def heights_along(heights, points):
    x, y = (points * FINE).astype(int).clip(0, len(heights) - 1).T
    return heights[y, x]
