"""Compiling ahead of the first sheet."""

import cv2
import numpy as np

from vectorize.layout.segmenters.gutters import find_gutters
from vectorize.model import Line
from vectorize.options import Options
from vectorize.pipeline import trace
from vectorize.raster.rasters import as_raster
from vectorize.raster.visible import find_visible_lines
from vectorize.recognize.maps.relief.stage import lift_relief
from vectorize.recognize.symbols import find_symbols
from vectorize.text.stage import warm_up_text


def warm_up() -> None:
    """Compile every kernel, by tracing a small drawing that needs them all."""
    y, x = np.mgrid[:200, :300]
    wave = np.abs(y - 40 - 20 * np.sin(x / 18)) < 2
    ink = wave | (np.abs(y - 90) < 2) | (np.abs(x - 60) < 2) | ((y > 120) & (y < 180) & (x > 150) & (x < 250))
    ink &= (x > 10) & (x < 290) & (y > 10) & (y < 190)
    ink |= np.hypot(x - 105, y - 150) < 14
    ink |= cv2.putText(np.zeros(ink.shape, np.uint8), "R25", (200, 83), cv2.FONT_HERSHEY_SIMPLEX, 0.7, (255,), 1) > 99
    specks = (y == 110) & (x % 40 == 0)
    colour = np.where(ink[..., None], 30, 240).repeat(3, axis=2).astype(np.uint8)
    colour[wave & ink & (np.abs(x - 60) >= 2)] = 200, 40, 40
    specks |= (y == 195) & np.isin(x % 37, (0, 1, 4, 7, 8, 9, 10, 11, 12, 20, 23, 24, 30))  # a crumbled line
    colour[100:102, 100:250] = 225  # a faint one
    hatching = (x > 70) & (x < 140) & (y > 120) & (y < 180) & ((x + y) % 16 < 3)
    trace(~(ink | specks | hatching), Options(ocr=False))
    plates = [Line((x, 0), (x, 40)) for x in (0, 10)] + [Line((0, 20), (-40, 20)), Line((10, 20), (50, 20))]
    find_gutters(np.array([[0.0, 0.0, 9.0, 9.0]]), 9.0, 9.0)
    warm_up_text()
    find_symbols([*plates], 2.0, (), built_in=True)
    trace(colour, Options(ocr=False, colors=("#1e1e1e", "#c82828")))
    slope = (y + 12 * np.sin(x / 18)) % 6 < 2
    hill = as_raster(np.where(slope[..., None], (130, 80, 40), 240).astype(np.uint8))
    lift_relief(hill, find_visible_lines(hill), Options(profile="map"))
