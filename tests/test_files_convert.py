import errno
import json
import os
import signal
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from converters import InputError, OptionError, OutputError, convert
from converters.settings import Settings, parse_pages
from converters.staging import Staging
from converters.write import FORMATS
from tests import saved_forms as forms
from tests.saved_forms import WIDTH, drawing, names_in, save
from vectorize import Options
from vectorize.model import Circle
from vectorize.pipeline import STAGES

QUICK = Options(ocr=False, dpi=300)


@pytest.fixture(scope="module")
def expected():
    [result] = convert(drawing(), options=QUICK)
    [circle] = [entity for entity in result.entities if isinstance(entity, Circle)]
    assert circle.radius == pytest.approx(40, abs=0.5)
    return result.entities


def with_writer(monkeypatch, write):
    """Make `.svg` call this in place of its writer."""
    monkeypatch.setitem(FORMATS, "svg", type("Fake", (type(FORMATS["svg"]),), {"write": staticmethod(write)})("svg"))


def test_every_form_gives_the_same_entities(expected, tmp_path, capfd):
    for name, data in forms.lossless_forms().items():
        assert convert(save(tmp_path / name, data), options=QUICK)[0].entities == expected, name
    for image in forms.picture("RGB"), drawing() > 0, drawing() / 255:
        assert convert(image, options=QUICK)[0].entities == expected
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "data",
    [
        forms.encoded(~drawing(), "PNG"),
        forms.encoded(np.dstack([np.full_like(drawing(), 255), ~drawing()]), "PNG"),
        forms.encoded(np.where(drawing()[..., None], [20, 50, 130], [225, 235, 250]).astype(np.uint8), "JPEG"),
        forms.encoded(forms.picture("CMYK"), "JPEG"),
        forms.encoded(drawing()[::2] > 0, "TIFF", compression="group3", dpi=(300, 150)),
    ],
    ids=["white on black", "white on clear", "blueprint", "cmyk jpeg", "fax"],
)
def test_forms_that_change_the_pixels_give_the_same_drawing(data, expected, tmp_path):
    [result] = convert(save(tmp_path / "scan", data), options=QUICK)
    assert sorted(type(e).__name__ for e in result.entities) == sorted(type(e).__name__ for e in expected)
    [circle] = [entity for entity in result.entities if isinstance(entity, Circle)]
    assert (*circle.centre, circle.radius) == pytest.approx((240.5, 70.5, 40), abs=0.75)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(
    st.integers(0, 2**32), st.integers(1, 90), st.integers(1, 90), st.integers(1, 4), st.integers(1, 6), st.floats(0, 1)
)
def test_random_images_give_a_sound_dxf(tmp_path_factory, seed, width, height, channels, grain, inked):
    random = np.random.default_rng(seed)
    cells = np.where(random.random((height, width, 1)) < inked, random.integers(0, 256, (height, width, channels)), 255)
    path = tmp_path_factory.getbasetemp() / "random.dxf"
    convert(cells.astype(np.uint8).repeat(grain, 0).repeat(grain, 1), path, options=QUICK)
    audit = ezdxf.readfile(path).audit()
    assert not audit.errors and not audit.fixes


def test_pages_get_a_file_each_and_share_one_json(tmp_path):
    source = save(tmp_path / "book.tif", forms.several_pages(4))
    drawings = convert(source, tmp_path / "a.dxf", tmp_path / "a.JSON", options=QUICK, pages="1,3-")
    assert [result.width - WIDTH for result in drawings] == [1, 3, 4]
    assert names_in(tmp_path) == ["a-p001.dxf", "a-p003.dxf", "a-p004.dxf", "a.JSON", "book.tif"]
    assert [page["width"] - WIDTH for page in json.loads((tmp_path / "a.JSON").read_text())["pages"]] == [1, 3, 4]
    convert(source, tmp_path / "b.dxf", options=QUICK, pages=2)
    assert (tmp_path / "b.dxf").exists()
    with pytest.raises(InputError, match="book.tif: has no page 5"):
        convert(source, pages=[1, 5])


def test_with_corners_the_writers_get_the_rectified_pixels(tmp_path, monkeypatch):
    seen = []
    with_writer(monkeypatch, lambda sheets, path, options: seen.extend(sheets) or [])
    convert(drawing(), tmp_path / "a.svg", options=replace(QUICK, corners=(10, 10, 290, 10, 290, 140, 10, 140)))
    assert (seen[0].drawing.width, seen[0].drawing.height) == (280, 130)
    np.testing.assert_array_equal(seen[0].raster.rows(0, 130), drawing()[10:140, 10:290])


def test_page_lists():
    assert Settings(pages=parse_pages(" 4 , 1-2, 2-9")).page_numbers(5) == [1, 2, 3, 4, 5]
    for wrong in "", "0", "3-1", "1-0", "a", "1,,2", "-2", 1.5, True:
        with pytest.raises(OptionError):
            parse_pages(wrong)


@pytest.mark.parametrize(
    "keywords", [{"options": {}}, {"crs": "EPSG:0"}, {"transform": "x"}, {"gcps": 3}, {"dxf_version": "R1"}]
)
def test_wrong_keywords(keywords):
    with pytest.raises(OptionError):
        convert(drawing(), **keywords)


def test_a_missing_resolution_is_told():
    assert any("300 dpi" in warning for warning in convert(drawing(), options=replace(QUICK, dpi=None))[0].warnings)
    assert convert(drawing(), options=QUICK)[0].warnings == ()


@pytest.mark.parametrize(
    ("failure", "raised"), [(OSError(errno.ENOSPC, "No space left on device"), OutputError), (KeyboardInterrupt(),) * 2]
)
def test_a_failure_leaves_earlier_outputs_and_no_partial_file(failure, raised, tmp_path, monkeypatch):
    def write_half(sheets, path, options):
        path.write_text("half")
        raise failure

    with_writer(monkeypatch, write_half)
    outputs = [save(tmp_path / name, b"earlier") for name in ("a.dxf", "a.svg")]
    with pytest.raises(raised if raised is OutputError else KeyboardInterrupt) as error:
        convert(drawing(), tmp_path / "a.json", *outputs, options=QUICK)
    assert raised is not OutputError or str(error.value) == f"{outputs[1]}: cannot be written: no space left on device"
    assert names_in(tmp_path) == ["a.dxf", "a.svg"]
    assert [path.read_text() for path in outputs] == ["earlier", "earlier"]


def commit_three(folder):
    save(folder / "a", b"earlier")
    with Staging() as staging:
        for name in "abc":
            staging.path_for(folder / name).write_text("new")
        staging.commit()


def test_a_failed_move_undoes_the_earlier_moves(tmp_path, monkeypatch):
    def move(source, target, real=os.replace):
        if target.name == "c":
            raise PermissionError(errno.EACCES, "Open in another program")
        real(source, target)

    monkeypatch.setattr(os, "replace", move)
    with pytest.raises(OutputError):
        commit_three(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "earlier"}


def test_ctrl_c_waits_until_all_files_are_in_place(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "replace", lambda a, b, real=os.replace: (real(a, b), signal.raise_signal(signal.SIGINT)))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            commit_three(tmp_path)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys("abc", "new")


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_an_output_never_overwrites_the_input(link, tmp_path):
    source = output = save(tmp_path / "scan.png")
    if link:
        link(source, output := tmp_path / "alias.dxf")
    with pytest.raises(OptionError, match="is an input"):
        convert(source, output, options=QUICK)
    assert source.read_bytes() == forms.encoded(drawing(), "PNG")


def test_sidecars_move_with_their_file_but_never_over_an_input(tmp_path, monkeypatch):
    with_writer(monkeypatch, lambda sheets, path, options: [path.touch(), path.with_suffix(".png").touch()][:0])
    source = save(tmp_path / "scan.png")
    with pytest.raises(OutputError, match="scan.png: is an input"):
        convert(source, tmp_path / "scan.svg", options=QUICK)
    convert(source, tmp_path / "other.svg", options=QUICK)
    assert names_in(tmp_path) == ["other.png", "other.svg", "scan.png"]
    assert source.stat().st_size


def test_places_that_cannot_be_written(tmp_path):
    (tmp_path / "folder.dxf").mkdir()
    for name, cause in ("missing/a.dxf", "does not exist"), ("folder.dxf", "is a folder"), ("a" * 300 + ".dxf", "long"):
        with pytest.raises(OutputError, match=cause):
            convert(drawing(), tmp_path / name, options=QUICK)
    with pytest.raises(OptionError, match="extension"):
        convert(drawing(), tmp_path / "a.dwg")


def test_an_output_keeps_its_link_and_its_permissions(tmp_path):
    real = save(tmp_path / "store" / "real.dxf", b"earlier")
    real.chmod(0o640)
    (tmp_path / "a.dxf").symlink_to(real)
    convert(drawing(), tmp_path / "a.dxf", options=QUICK)
    assert (tmp_path / "a.dxf").is_symlink() and "ENTITIES" in real.read_text()
    assert real.stat().st_mode & 0o777 == 0o640


def test_debug_dir_gets_a_picture_of_each_stage(tmp_path):
    convert(save(tmp_path / "scan.png"), options=QUICK, debug_dir=tmp_path / "stages")
    names = [f"scan.png-{index}-{stage}.png" for index, stage in enumerate(("read", *STAGES))]
    assert names_in(tmp_path / "stages") == names
    for name in names[0], names[1], names[-1]:
        shown = np.asarray(Image.open(tmp_path / "stages" / name).convert("L"))
        assert shown[20, 100] < 200 < shown[70, 100]


WORLD_FILE = b"2\n0\n0\n-2\n500001\n4999999\n"


def test_a_world_file_places_the_drawing_unless_corners_move_the_pixels(tmp_path):
    source = save(tmp_path / "map.png")
    save(tmp_path / "map.pgw", WORLD_FILE)
    [placed] = convert(source, options=QUICK, crs="EPSG:32632")
    assert placed.placement.matrix == (2, 0, 500_000, 0, -2, 5_000_000) and "32N" in placed.placement.crs
    [moved] = convert(source, options=replace(QUICK, corners=(10, 10, 290, 10, 290, 140, 10, 140)))
    assert not moved.placement.georeferenced and "dropped" in moved.warnings[0]


def test_a_sidecar_that_repeats_an_input_leaves_it_alone(tmp_path):
    own = save(tmp_path / "map.prj", b"the same")
    before = own.stat().st_ino
    with Staging([own]) as staging:
        staging.path_for(own).write_bytes(b"the same")
        assert staging.commit() == []
    assert own.stat().st_ino == before


def test_symbol_examples_reach_the_pipeline(tmp_path, monkeypatch):
    def stop(*_, symbols, **__):
        raise LookupError([symbol.name for symbol in symbols])

    monkeypatch.setattr("vectorize.pipeline.run_stages", stop)
    with pytest.raises(LookupError, match="widget"):
        convert(drawing(), symbols=save(tmp_path / "library" / "widget.png").parent)
