"""The review page, used as a person would use it, and the overlay picture."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from converters.write import overlay
from converters.write.review import tiles
from tests import specimen as sp
from tests.specimen import sheet_of, specimen, write
from vectorize import model as m
from vectorize.raster.rasters import as_raster
from vectorize.raster.render import TYPE_COLOURS

NAME = "<img src=x onerror=alert(1)> $data.png"
BLOT = (1385, 675)  # ink that no entity covers


def scan():
    paper = np.ones((sp.HEIGHT, sp.WIDTH), bool)
    paper[655:695, 1355:1415] = False
    return as_raster(paper)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    return write(specimen(), tmp_path_factory.mktemp("review") / "plan.html", scan(), Path(NAME))


@pytest.fixture
def page(chromium, written):
    chromium.open(written)
    yield chromium
    assert chromium.faults() == []


def darkest_near(page, *point):
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    x, y = map(round, page.on_screen(*point))
    return np.asarray(picture)[y - 2 : y + 3, x - 2 : x + 3].min()


def details_at(page, *point):
    page.drag(*[page.on_screen(*point)] * 2)
    return " ".join(page.text_of("#details").split())


def test_nothing_from_the_scan_is_markup_and_nothing_is_fetched(written):
    markup = written.read_text("utf-8")
    assert re.findall(r"</script|<img|<b>|<i>|https?:", markup) == ["</script"] * 2


def test_it_opens_offline_and_shows_names_as_text(page, written):
    assert page.text_of("h1") == NAME
    assert page.text_of("#summary") == "35 entities explain 98.7% of the ink, 100.0% understood"
    assert "Ink <i>that</i> nothing explains" in page.text_of("#doubts")
    requests = [e["params"]["request"]["url"] for e in page.events if e["method"] == "Network.requestWillBeSent"]
    assert [url for url in requests if not url.startswith("data:")] == [written.as_uri()]


def test_the_fade_goes_from_scan_to_vectors(page):
    page.press("1")
    assert (darkest_near(page, *BLOT), darkest_near(page, 150, 50)) == (0, 255)
    page.press("3")
    assert darkest_near(page, *BLOT) == 255
    assert darkest_near(page, 150, 50) < 120


def test_a_layer_can_be_switched_off(page):
    page.evaluate("[...document.querySelectorAll('#layers label')].find((l) => l.innerText.includes('THICK')).click()")
    assert darkest_near(page, 150, 50) == 255
    assert darkest_near(page, 60, 250) < 120


def test_a_click_gives_type_and_measurements(page):
    assert details_at(page, 150, 52).startswith(
        "Line Length 20.00 mm Angle 0.0° From 5.00, 95.00 mm To 25.00, 95.00 mm"
    )
    assert "Diameter 9.00 mm Radius 4.50 mm Centre 12.00, 86.00 mm Pen 0.50 mm" in details_at(page, 165, 140)
    assert "Name flag Label R1" in details_at(page, 770, 450)
    assert "Text 60 Measures 30.00 mm" in details_at(page, 745, 598)
    assert "Text <b>&amp;</script>" in details_at(page, 200, 710)
    assert "Kind region Holes 1" in details_at(page, 520, 370)
    details_at(page, 600, 420)
    assert page.evaluate("document.getElementById('details').hidden")


def test_dragging_pans_and_the_wheel_zooms_about_the_pointer(page):
    x, y = page.on_screen(500, 500)
    page.drag((600, 400), (650, 430))
    assert page.on_screen(500, 500) == pytest.approx((x + 50, y + 30))
    before = page.evaluate("panel.stage.view.scale")
    page.mouse("mouseWheel", x + 50, y + 30, deltaX=0, deltaY=-200)
    page.settle()
    assert page.evaluate("panel.stage.view.scale") > 1.3 * before
    assert page.on_screen(500, 500) == pytest.approx((x + 50, y + 30), abs=1)


def test_keys_step_through_the_doubts(page):
    for keys, place, count in ("n", BLOT, "1 of 2"), ("n", (890, 830), "2 of 2"), ("np", (890, 830), "2 of 2"):
        page.press(*keys)
        assert page.on_screen(*place) == pytest.approx((790, 400))
        assert page.text_of("#doubt-count") == count


def test_search_finds_text_in_dimensions_too(page):
    page.press("/", "ø", "Enter", "Enter")
    assert page.text_of("#found") == "2 found"
    assert "Ø99" in page.text_of("#details")


def test_a_crowded_sheet_is_drawn_to_the_last_entity(chromium, tmp_path):
    lines = [m.Line((x, y), (x + 4, y)) for x in range(0, 700, 7) for y in range(0, 1000, 20)]
    chromium.open(write(sheet_of(*lines, m.Line((900, 500), (1400, 500))), tmp_path / "crowd.html"))
    assert darkest_near(chromium, 1000, 500) < 160
    assert chromium.faults() == []


@pytest.mark.parametrize("height", [1, 64, 65, 200, 300])
def test_tiles_of_every_level_show_the_scan(monkeypatch, height):
    monkeypatch.setattr(tiles, "TILE_PX", 64)
    paper = np.ones((height, 250), bool)
    paper[:, 128:192] = False
    pyramid = tiles.scan_tiles(as_raster(paper))
    assert pyramid["coarsest"] == (3 if height == 300 else 2)
    for level in range(pyramid["coarsest"] + 1):
        whole = Image.new("L", (256 >> level, -(-height >> level)), 255)
        for key, tile in pyramid["tiles"].items():
            if key.startswith(f"{level}/"):
                corner = tuple(64 * int(index) for index in key.split("/")[1:])
                whole.paste(Image.open(io.BytesIO(base64.b64decode(tile))).convert("L"), corner)
        assert np.array_equal(np.asarray(whole)[:, : 248 >> level] > 0, paper[:: 2**level, : 248 : 2**level])


@pytest.mark.parametrize("factor", [1, 3])
def test_the_overlay_shows_vectors_and_doubts_over_the_faded_scan(tmp_path, monkeypatch, factor):
    monkeypatch.setattr(overlay, "MOST_PIXELS", sp.WIDTH * sp.HEIGHT / factor**2)
    drawing = sheet_of(m.Line((30, 31.5), (600, 31.5)), doubts=specimen().doubts)
    picture = np.asarray(Image.open(write(drawing, tmp_path / "plan.png", scan())))
    assert picture.shape == (-(-sp.HEIGHT // factor), sp.WIDTH // factor, 3)
    assert picture[BLOT[1] // factor, BLOT[0] // factor].tolist() == [overlay.FADED_INK] * 3
    assert picture[31 // factor, 300 // factor].tolist() == pytest.approx(TYPE_COLOURS["Line"], abs=30)
    assert [255, 0, 255] in picture[630 // factor : 651 // factor, BLOT[0] // factor].tolist()
    assert picture[200 // factor, 300 // factor].tolist() == [255] * 3
