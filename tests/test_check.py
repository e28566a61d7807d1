"""The self-check must point at what a test has deleted, shifted or thresholded away."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest
import shapely

from tests.sketch import rectangle, scan, traced
from tests.specimen import specimen
from vectorize import Options, model, trace
from vectorize.check.doubts import check_result
from vectorize.geometry.entities import bounds, flatten, moved, polygon
from vectorize.geometry.rescale import LENGTHS, rescaled
from vectorize.ink import stage as ink_stage
from vectorize.model import Arc, Fill, Line
from vectorize.raster.bitmap import Bitmap, Ink
from vectorize.raster.rasters import as_raster
from vectorize.raster.visible import find_visible_lines
from vectorize.strokes.blots import DOUBTFUL
from vectorize.strokes.fit.polylines import trace_outlines


@pytest.fixture(scope="module")
def sheet():
    rng = np.random.default_rng(5)
    drawn = []
    for _ in range(25):
        x, y, angle, size = *rng.uniform(100, 800, 2), rng.uniform(0, 360), rng.uniform(20, 90)
        drawn += [
            moved(Line((0, 0), (size, 0), width=4), origin=(y, x), angle=angle),
            Arc((x, y), size, angle, 100, width=4),
        ]
    pixels = scan(drawn, (900, 900), grade="copy")
    return traced(pixels), (find_visible_lines(as_raster(pixels)), Ink(Bitmap.from_mask(pixels < 128), 4.0))


def checked(entities, ink):
    return check_result(entities, (), [], None, *ink)


def flags(check, kind, stroke):
    return any(
        d.kind == kind and shapely.box(*d.box).intersects(shapely.LineString(flatten(stroke))) for d in check.doubts
    )


def test_a_right_result_raises_no_doubt(sheet):
    check = checked(*sheet)
    assert check.explained > 0.995
    assert not check.doubts


def test_deleted_strokes_are_flagged(sheet):
    entities, ink = sheet
    strokes = [e for e in entities if isinstance(e, Line | Arc)]
    caught = [flags(checked([e for e in entities if e is not s], ink), "lost_ink", s) for s in strokes]
    assert len(caught) >= 45
    assert np.mean(caught) >= 0.95


def test_shifted_strokes_are_flagged_and_lose_confidence(sheet):
    entities, ink = sheet
    rng, caught, confidences = np.random.default_rng(1), [], []
    for stroke in (e for e in entities if isinstance(e, Line | Arc)):
        turn = rng.uniform(0, 2 * np.pi)
        shifted = moved(stroke, origin=(8 * np.cos(turn), 8 * np.sin(turn)))
        check = checked([shifted, *(e for e in entities if e is not stroke)], ink)
        caught.append(flags(check, "no_ink", shifted) or flags(check, "lost_ink", stroke))
        confidences.append(check.entities[0].confidence)
    assert np.mean(caught) >= 0.9
    assert np.median(confidences) < 0.6


def test_a_spoiling_threshold_is_reported_and_pointed_at():
    grey, black = Line((80, 120), (520, 140), width=2), rectangle(40, 40, 560, 360)
    pixels = np.minimum(scan(black), scan([grey]) // 2 + 128)
    assert trace(pixels, Options(ocr=False)).explained > 0.99
    drawing = trace(pixels, Options(ocr=False, threshold=60))
    assert drawing.explained == pytest.approx(1680 / (1680 + 440), abs=0.03)
    assert drawing.doubts[0].kind == "lost_ink"
    assert drawing.doubts[0].box == pytest.approx((80, 120, 520, 140), abs=6)
    assert any("leave out --threshold 60" in warning for warning in drawing.warnings)


def test_ink_that_is_only_outlined_is_explained_but_not_understood(sheet):
    outlines = [Fill(rings, confidence=DOUBTFUL) for rings in trace_outlines(sheet[1][1].bitmap, 0.0)]
    assert checked(*sheet).understood > 0.99
    check = checked(outlines, sheet[1])
    assert check.explained > 0.99
    assert check.understood == 0


def test_a_solid_area_over_thin_lines_does_not_understand_them(sheet):
    assert checked([Fill((polygon(((0, 0), (900, 0), (900, 900), (0, 900))),))], sheet[1]).understood < 0.1


def test_when_the_first_guess_loses_the_lines_another_is_kept(monkeypatch):
    monkeypatch.setattr(ink_stage, "find_border", lambda bitmap, pen: np.tri(50, 75, dtype=np.uint8) * np.uint8(255))
    pixels = scan(rectangle(40, 40, 560, 360), grade="copy")
    assert trace(pixels, Options(ocr=False, threshold="otsu")).explained < 0.7
    assert trace(pixels, Options(ocr=False)).explained > 0.99


@pytest.mark.parametrize("factor", [0.5, 3.0])
def test_rescaling_moves_every_length_and_nothing_else(factor):
    drawing = specimen()
    scaled = rescaled(drawing, factor)
    for before, after in zip(drawing.entities, scaled.entities, strict=True):
        assert bounds(after) == pytest.approx(factor * np.array(bounds(before)), abs=0.5)
    for before, after in zip(drawing.shapes, scaled.shapes, strict=True):
        assert after.parameters.get("angle") == before.parameters.get("angle")
        assert np.array(after.polygon) == pytest.approx(factor * np.array(before.polygon))


def test_every_measure_of_the_model_is_known_to_be_a_length_or_not():
    classes = [getattr(model, name) for name in model.__all__]
    numeric = {f.name for c in classes if is_dataclass(c) for f in fields(c) if "float" in str(f.type)}
    assert numeric - LENGTHS == {
        "angle", "bulges", "confidence", "dpi", "elevation", "explained", "knots", "likeness", "matrix", "ratio",
        "skew", "slant", "start_angle", "sweep", "understood", "units_per_pixel", "value", "warp",
    }  # fmt: skip
