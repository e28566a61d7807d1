"""Dirt as large as the pen's marks goes to a layer that is off, and only on a sheet that is dirty."""

import cv2
import numpy as np
import pytest

from vectorize import Options, trace
from vectorize.geometry.entities import bounds
from vectorize.model import Line

PEN = 4


def sheet_with_blobs(seed, specks):
    random, sheet = np.random.default_rng(seed), np.full((700, 900), 255, np.uint8)
    cv2.rectangle(sheet, (30, 30), (870, 670), 0, PEN)
    for x in range(100, 800, 40):
        cv2.line(sheet, (x, 600), (x + 22, 600), 0, PEN)
    places = [(x + random.integers(90), y + random.integers(90)) for x in range(90, 750, 140) for y in (90, 240, 390)]
    for place in places:
        cv2.ellipse(sheet, place, (int(random.integers(6, 9)), 5), int(random.integers(180)), 0, 360, 0, -1)
    sheet[random.integers(700, size=specks), random.integers(900, size=specks)] = 0
    return sheet > 128, places


def at(places, entities):
    middles = [np.reshape(bounds(entity), (2, 2)).mean(axis=0) for entity in entities]
    return sum(any(np.hypot(*(middle - place)) < PEN for middle in middles) for place in places)


@pytest.mark.parametrize("seed", range(3))
def test_blobs_among_fine_dirt_are_set_aside_and_the_drawing_stays(seed):
    sheet, places = sheet_with_blobs(seed, specks=900)
    drawing = trace(sheet, Options(ocr=False))
    assert at(places, drawing.entities) == 0
    assert at(places, [entity for entity in drawing.hidden if entity.layer == "DIRT"]) == len(places)
    (dashed,) = (entity for entity in drawing.entities if isinstance(entity, Line) and entity.pattern)
    assert abs(dashed.start[0] - dashed.end[0]) == pytest.approx(702, abs=2 * PEN)
    assert drawing.explained > 0.99


@pytest.mark.parametrize("specks", [0, 10])
def test_the_same_blobs_on_a_clean_sheet_were_drawn(specks):
    sheet, places = sheet_with_blobs(0, specks)
    assert at(places, trace(sheet, Options(ocr=False)).entities) == len(places)
