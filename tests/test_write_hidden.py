"""Entities on layers that are off are kept in DXF and SVG, and change nothing that shows."""

from dataclasses import replace
from xml.etree import ElementTree

import ezdxf
import pyogrio.raw
import pytest

from converters.write import DXF_VERSIONS
from tests import specimen as sp
from tests.specimen import sheet_of, specimen, turned, write
from tests.test_write_dxf import PLACEMENTS
from vectorize import model as m

SHOWN = m.Line((100, 900), (400, 500), layer="THIN")
RULING = m.Line((-300, 20), (1900, 20), layer="RULING", colour=sp.BROWN)


def read(drawing, path, **options):
    document = ezdxf.readfile(write(drawing, path, **options))
    audit = document.audit()
    assert [entry.message for entry in audit.errors + audit.fixes] == []
    return document


@pytest.mark.parametrize("version", DXF_VERSIONS)
def test_dxf_has_them_underneath_on_layers_that_are_off(tmp_path, version):
    document = read(sheet_of(SHOWN, hidden=(RULING,)), tmp_path / "plan.dxf", dxf_version=version)
    ruling, shown = document.modelspace()
    assert (ruling.dxf.layer, ruling.dxf.start, ruling.dxf.end) == ("RULING", (-30, 98, 0), (190, 98, 0))
    off, on = (document.layers.get(each.dxf.layer) for each in (ruling, shown))
    assert (off.is_off(), on.is_off(), on.dxf.plot) == (True, False, 1)
    assert version == "R12" or off.dxf.plot == 0
    assert [*document.header["$EXTMIN"], *document.header["$EXTMAX"]] == pytest.approx([10, 10, 0, 40, 50, 0])


@pytest.mark.parametrize("version", ["R12", "R2010"])
@pytest.mark.parametrize("name", ["deskewed", "sheared", "bent"])
def test_every_kind_of_entity_is_written_as_if_it_showed(tmp_path, name, version):
    entities, placement = specimen().entities, PLACEMENTS[name]
    frame = replace(SHOWN, layer="FRAME")
    handles = {"handle", "owner", "image_def_handle", "image_def_reactor_handle"}

    def written(drawing):
        document = read(drawing, tmp_path / "plan.dxf", dxf_version=version)
        found = [each for each in document.modelspace() if each.dxf.layer != "FRAME"]
        facts = [each.dxfattribs(drop=handles) for each in found]
        return facts, {document.layers.get(each.dxf.layer).is_off() for each in found}

    facts, _ = written(sheet_of(*entities, frame, placement=placement))
    hidden_facts, off = written(sheet_of(frame, hidden=entities, placement=placement))
    for each in facts + hidden_facts:
        each.pop("linetype", None)  # the shown layers have first choice of the names
    assert (hidden_facts, off) == (facts, {True})


def test_a_hidden_layer_never_takes_the_name_of_one_that_shows(tmp_path):
    layers = read(sheet_of(SHOWN, hidden=(replace(RULING, layer="thin"),)), tmp_path / "plan.dxf").layers
    assert (layers.get("THIN").is_off(), layers.get("thin_2").is_off()) == (False, True)


def test_they_are_reprojected(tmp_path):
    utm = turned(0, 1.0, (500000.0, 0.0), units="m", georeferenced=True, crs="EPSG:32632")
    drawing = sheet_of(hidden=(m.Line((0, 0), (0, 1000), layer="RULING"),), placement=utm)
    (line,) = read(drawing, tmp_path / "plan.dxf", to_crs="EPSG:4326").modelspace()
    assert [*line.dxf.start.vec2, *line.dxf.end.vec2] == pytest.approx([9, 0, 9, -1000 / 0.9996 / 110574.3], abs=1e-8)


def test_svg_has_them_in_groups_that_are_not_displayed(tmp_path):
    def parsed(**fields):
        return ElementTree.parse(write(sheet_of(SHOWN, placement=turned(3), **fields), tmp_path / "plan.svg")).getroot()

    root = parsed(hidden=(RULING,))
    ruling, shown = root.findall("{*}g")
    assert (ruling.get("id"), ruling.get("style"), shown.get("style")) == ("layer-RULING", "display:none", None)
    assert (ruling[0].get("x2"), ruling.get("transform")) == ("1900", shown.get("transform"))
    assert root.get("viewBox") == parsed().get("viewBox")


def test_the_overlay_and_gis_leave_them_out(tmp_path):
    plain, ruled = sheet_of(SHOWN), sheet_of(SHOWN, hidden=(RULING,))
    assert write(ruled, tmp_path / "ruled.png").read_bytes() == write(plain, tmp_path / "plain.png").read_bytes()
    assert len(pyogrio.raw.read(write(ruled, tmp_path / "ruled.gpkg"), layer="lines")[2]) == 1
