"""Tints, screens and the lines that run over them, on a printed town plan."""

import cv2
import numpy as np
import pytest

from tests.inkpad import pixels, separate
from vectorize.ink.colour.halftone import descreened
from vectorize.raster.rasters import as_raster

Y, X = np.mgrid[:400, :600]
BLOCKS = {(30, 290): (250, 235, 170), (310, 570): (195, 230, 180)}
ORANGE = np.array([1.0, 0.8, 0.66])  # the share of each channel that the ink lets through


def plan(contours=False):
    sheet = np.full((400, 600, 3), 250.0)
    for (left, right), colour in BLOCKS.items():
        sheet[40:360, left:right] = colour
    if contours:
        sheet[dashed()] *= ORANGE
    for left, right in BLOCKS:
        sheet[37:363, left - 3 : right + 3][np.pad(np.zeros((314, right - left - 6), bool), 6, constant_values=1)] = 15
        sheet[40:360, left + 100 : left + 104] = 15
    return cv2.GaussianBlur(np.pad(sheet, ((0, 150), (0, 0), (0, 0)), constant_values=250), (0, 0), 0.7).astype(
        np.uint8
    )


def dashed():
    return (np.abs((Y + 20 * np.sin(X / 60)) % 70 - 35) < 2.2) & (X % 40 < 28) & (Y > 60) & (Y < 340)


def test_a_tint_ends_in_the_middle_of_the_line_that_bounds_it():
    boxes = sorted(cv2.boundingRect(pixels(tint).astype(np.uint8)) for tint in separate(plan()).tints)
    for (x, y, width, height), (left, right) in zip(boxes, BLOCKS, strict=True):
        assert [x, x + width, y, y + height] == pytest.approx([left, right, 40, 360], abs=2)


def test_a_pale_line_keeps_its_colour_over_tints():
    black, orange = separate(plan(contours=True)).inks
    free = dashed() & (cv2.erode(plan()[:400, :, 0], np.ones((1, 49), np.uint8)) > 100) & (X > 30) & (X < 570)
    assert orange.name == "ORANGE" and pixels(orange)[:400][free].mean() > 0.9
    assert pixels(black).sum() == pytest.approx(pixels(separate(plan()).inks[0]).sum(), rel=0.1)


@pytest.mark.parametrize(("period", "degrees"), [(2.8, 45), (3.5, 15), (4.2, 30)])
def test_a_fine_screen_becomes_flat_and_the_lines_on_it_stay_sharp(period, degrees):
    turned = (X + 1j * Y) * np.exp(1j * np.radians(degrees)) * 2 * np.pi / period
    cover = (2 + np.cos(turned.real) + np.cos(turned.imag)) / 4 * (X < 300)
    sheet = (250 * (1 - cover[..., None] * (1 - ORANGE))).astype(np.uint8)
    sheet[200:202] = 10
    even = descreened(as_raster(sheet)).rows(0, 400)
    assert even[20:180, 20:280, 2].std() < 0.1 * sheet[20:180, 20:280, 2].std()
    assert (even[199:203] == sheet[199:203]).all() and (even[:, 330:] == sheet[:, 330:]).all()


@pytest.mark.parametrize(
    "marks", [(X + Y) % 5 == 0, (X % 8 == 0) | (Y % 8 == 0), np.random.default_rng(0).random(X.shape) < 0.2]
)
def test_hatching_squares_and_grain_are_no_screen(marks):
    raster = as_raster(np.where(marks[..., None], (120, 150, 220), 250).astype(np.uint8))
    assert descreened(raster) is raster
