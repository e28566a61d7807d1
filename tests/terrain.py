"""A topographic sheet whose true heights are known."""

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFont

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


def printed(heights, *, ink=BROWN, zoom=1, quality=75, numbers=False):
    """Contours under a pixel wide, every fifth bold, over woods and under a black grid, as a JPEG gives them back."""
    level = np.round(heights)
    away = np.abs(heights - level) / (np.hypot(*np.gradient(heights)) + 1e-9) / FINE
    cover = np.clip((np.where(level % 5 == 0, 0.65, 0.35) - away) * FINE + 0.5, 0, 1)[..., None]
    cover = _numbered(cover, heights) if numbers else cover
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


def _numbered(cover, heights):
    """Each index contour that crosses the middle rows gets its height, at 20 to the interval, in a gap."""
    down, across = np.gradient(heights)
    for y in len(heights) // 3, 2 * len(heights) // 3:
        fifths = np.floor(heights[y] / 5)
        for x in np.flatnonzero(np.diff(fifths)):
            label = Image.new("L", (130, 130))
            text = str(elevation(5 * max(fifths[x : x + 2])))
            ImageDraw.Draw(label).text((65, 65), text, 255, ImageFont.load_default(46), anchor="mm")
            room = Image.new("L", label.size)
            ImageDraw.Draw(room).rectangle((15, 44, 115, 86), 255)
            turn = np.degrees(np.arctan(across[y, x] / down[y, x]))
            if (patch := cover[y - 65 : y + 65, max(x - 65, 0) : x + 65, 0]).shape == label.size:
                patch[np.array(room.rotate(turn)) > 0] = 0
                np.maximum(patch, np.array(label.rotate(turn, Image.BICUBIC)) / 255, out=patch)
    return cover


def elevation(level):
    return round(600 + 20 * level)


def true_length(heights):
    return np.hypot(*np.gradient(heights)).sum() / FINE  # the coarea formula


def heights_along(heights, points):
    x, y = (points * FINE).astype(int).clip(0, len(heights) - 1).T
    return heights[y, x]
