import math
import os
import shutil
import subprocess
from collections import Counter
from dataclasses import replace

import ezdxf
import numpy as np
import pyogrio.raw
import pytest
import shapely
from ezdxf import bbox
from ezdxf.lldxf.encoding import decode_dxf_unicode
from ezdxf.lldxf.tagger import ascii_tags_loader, tag_compiler
from ezdxf.path import from_hatch
from ezdxf.render.hatching import hatch_entity
from ezdxf.tools.text import plain_mtext, plain_text
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from converters.write import DXF_VERSIONS, FORMATS, Sheet, WriteOptions
from converters.write.extents import extents
from tests import specimen as sp
from tests.specimen import sheet_of, specimen, turned, write
from vectorize import OptionError, OutputError
from vectorize import model as m
from vectorize.geometry.entities import as_tuples, explode, flatten, hatch_segments, polygon, segments
from vectorize.raster.rasters import as_raster

SHEARED = m.Placement((2.0, 0.5, 500000.0, 0.3, -3.0, 5200000.0), "m", georeferenced=True)
MIRRORED = m.Placement((1.0, 0.0, 0.0, 0.0, 1.0, 0.0), "", georeferenced=True)
BENT = m.Placement(
    (1.0, 0.0, 0.0, 0.0, -1.0, 0.0), "m", True, warp=lambda p: np.c_[p[:, 0], -p[:, 1] + 4e-5 * (p[:, 0] - 700) ** 2]
)
PLACEMENTS = {
    "paper": sp.PAPER,
    "deskewed": turned(-1.7),
    "metres": turned(90, 0.005, units="m"),
    "sheared": SHEARED,
    "mirrored": MIRRORED,
    "bent": BENT,
}


@pytest.fixture
def dxf(tmp_path):
    def written(drawing, **options):
        document = ezdxf.readfile(write(drawing, tmp_path / "plan.dxf", **options))
        audit = document.audit()
        assert [entry.message for entry in audit.errors + audit.fixes] == []
        return document

    return written


def drawn(entity, flatness):
    """The strokes of a DXF entity, as a reader that knows nothing of the model finds them."""
    if entity.dxftype() in ("INSERT", "LWPOLYLINE", "POLYLINE"):
        return [line for part in entity.virtual_entities() for line in drawn(part, flatness)]
    if entity.dxftype() == "HATCH":
        return [[v.vec2 for v in ring.flattening(flatness)] for ring in from_hatch(entity)]
    points = entity.flattening(flatness) if entity.dxftype() != "LINE" else (entity.dxf.start, entity.dxf.end)
    return [[v.vec2 for v in points]]


def pixels_apart(written, entity, placement):
    strokes = [s for part in explode(entity) for s in (part.rings if isinstance(part, m.Fill | m.Hatch) else [part])]
    dense = [shapely.get_coordinates(shapely.LineString(flatten(s, 0.005)).segmentize(10)) for s in strokes]
    wanted = shapely.MultiLineString([placement.apply(points) for points in dense])
    found = shapely.MultiLineString([[tuple(p) for p in line] for line in drawn(written, placement.pixel_size / 200)])
    return shapely.hausdorff_distance(wanted, found) / placement.pixel_size


@pytest.mark.parametrize("version", DXF_VERSIONS)
def test_every_version_passes_audit_and_has_each_handle_once(dxf, tmp_path, version, capfd):
    document = dxf(specimen(), dxf_version=version)
    assert document.acad_release == version
    lines = (tmp_path / "plan.dxf").read_text("latin-1").split("\n")
    seed, *handles = (int(v, 16) for code, v in zip(lines[::2], lines[1::2], strict=False) if code.strip() == "5" and v)
    assert len(set(handles)) == len(handles)
    assert seed > max(handles)
    assert capfd.readouterr() == ("", "")


def test_each_entity_becomes_one_of_its_own_type(dxf):
    printed = Counter(each.dxftype() for each in dxf(specimen()).modelspace() if each.dxf.layer != "DOUBTS")
    assert printed == {
        "LINE": 5, "ARC": 1, "CIRCLE": 2, "ELLIPSE": 2, "SPLINE": 1, "LWPOLYLINE": 2, "HATCH": 4, "IMAGE": 1,
        "TEXT": 9, "INSERT": 2, "DIMENSION": 5, "LEADER": 1,
    }  # fmt: skip


def test_paper_coordinates_are_millimetres_from_the_lower_left(dxf):
    document = dxf(sheet_of(m.Line((100, 900), (400, 500)), m.Arc((700, 500), 100, 0, 90)))
    line, arc = document.modelspace()
    assert (line.dxf.start, line.dxf.end) == ((10, 10, 0), (40, 50, 0))
    assert (arc.dxf.center, arc.dxf.radius, arc.dxf.start_angle, arc.dxf.end_angle) == ((70, 50, 0), 10, 0, 90)
    assert document.header["$INSUNITS"] == 4
    assert [*document.header["$EXTMIN"], *document.header["$EXTMAX"]] == pytest.approx([10, 10, 0, 80, 60, 0])
    (view,) = document.viewports.get("*Active")
    assert tuple(view.dxf.center)[:2] == pytest.approx((45, 35))
    assert 50 < view.dxf.height < 60


@pytest.mark.parametrize(
    ("unit", "code", "metric"), [("cm", 5, 1), ("m", 6, 1), ("in", 1, 0), ("ft", 2, 0), ("", 0, 1)]
)
def test_units_are_declared_and_lineweights_stay_those_on_paper(dxf, unit, code, metric):
    document = dxf(sheet_of(m.Line((0, 0), (9, 9), width=5.2), placement=turned(0, 7.0, units=unit)))
    assert (document.header["$INSUNITS"], document.header["$MEASUREMENT"]) == (code, metric)
    assert document.layers.get("LINES").dxf.lineweight == 53


@pytest.mark.parametrize("name", PLACEMENTS)
def test_geometry_lies_where_the_placement_puts_it(dxf, name):
    placement, entities = PLACEMENTS[name], sp.strokes() + sp.areas()[:3]
    entities += sp.symbols() if name not in ("sheared", "bent") else ()
    document = dxf(sheet_of(*entities, placement=placement))
    for written, entity in zip(document.modelspace(), entities, strict=True):
        assert pixels_apart(written, entity, placement) < (0.04 if placement.keeps_shape else 0.13), entity
    box, slack = bbox.extents(document.modelspace()), 0.05 * placement.pixel_size
    assert np.all(np.array(document.header["$EXTMIN"]) <= np.array(box.extmin.xyz) + slack)
    assert np.all(np.array(document.header["$EXTMAX"]) >= np.array(box.extmax.xyz) - slack)


@pytest.mark.parametrize("name", ["sheared", "mirrored", "bent"])
def test_annotations_follow_a_placement_that_does_not_keep_shapes(dxf, name):
    placement, slope = PLACEMENTS[name], sp.texts()[-2]
    space = dxf(specimen(placement=placement)).modelspace()
    (text,) = space.query('TEXT[text=="SLOPE"]')
    start, end = placement.apply([slope.origin, m.Arc(slope.origin, slope.length, slope.angle, 1).start])
    assert [*text.dxf.insert.vec2, *text.dxf.align_point.vec2] == pytest.approx([*start, *end], abs=1e-6)
    assert tuple(space.query("INSERT")[0].dxf.insert.vec2) == pytest.approx(placement.apply((800, 450))[0], abs=1e-6)
    assert tuple(space.query("DIMENSION")[0].dxf.defpoint2.vec2) == pytest.approx(placement.apply((600, 700))[0])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(
    st.floats(-180, 180),
    st.sampled_from([(0.0847, "mm", 1.0), (42.3, "mm", 1.0), (8.47e-5, "m", 1000.0)]),
    st.floats(2, 20000),
    st.floats(-720, 720),
    st.floats(0.5, 359),
)
def test_ends_that_are_shared_stay_shared(tmp_path_factory, skew, scale, radius, start, sweep):
    size, unit, millimetres = scale
    arc = m.Arc((15000.123, 9000.456), radius, start, sweep)
    bulged = m.Polyline((arc.end, (3.3, 4.4)), (1e-3, 0.0))
    drawing = sheet_of(m.Line((0.1, 0.2), arc.start), arc, bulged, placement=turned(skew, size, units=unit))
    path = write(drawing, tmp_path_factory.getbasetemp() / "ends.dxf", polylines=False)
    line, first, second = ezdxf.readfile(path).modelspace()
    assert line.dxf.end.distance(first.start_point) * millimetres < 1e-6
    assert first.end_point.distance(second.start_point) * millimetres < 1e-6


def test_a_map_is_reprojected_or_the_reason_is_given(dxf):
    # UTM 32N has 9° east on its central meridian, and the equator at a northing of 0.
    utm = turned(0, 1.0, (500000.0, 0.0), units="m", georeferenced=True, crs="EPSG:32632")
    drawing = sheet_of(m.Line((0, 0), (0, 1000)), placement=utm)
    (line,) = dxf(drawing, to_crs="EPSG:4326").modelspace()
    assert [*line.dxf.start.vec2, *line.dxf.end.vec2] == pytest.approx([9, 0, 9, -1000 / 0.9996 / 110574.3], abs=1e-8)
    assert dxf(drawing, to_crs="EPSG:32632").modelspace()[0].dxf.end == (500000, -1000, 0)
    with pytest.raises(OptionError, match="to_crs"):
        dxf(drawing, to_crs="nowhere")
    with pytest.raises(OutputError, match="no georeference"):
        dxf(sheet_of(), to_crs="EPSG:4326")


def test_an_ellipse_whose_first_axis_is_the_shorter_is_turned(dxf):
    tall = m.Ellipse((500.0, 500.0), (30.0, 10.0), 2.5, 20.0, 200.0)
    (written,) = dxf(sheet_of(tall)).modelspace()
    assert written.dxf.ratio == pytest.approx(0.4)
    assert pixels_apart(written, tall, sp.PAPER) < 0.04


@pytest.mark.parametrize("start", [0.0, 200.0, -1e-15])
@pytest.mark.parametrize("sweep", [360.0, 160.0])
def test_an_ellipse_never_ends_past_a_whole_turn(dxf, start, sweep):
    (written,) = dxf(sheet_of(m.Ellipse((500.0, 500.0), (30.0, 10.0), 0.5, start, sweep))).modelspace()
    assert (
        0
        <= min(written.dxf.start_param, written.dxf.end_param)
        <= max(written.dxf.start_param, written.dxf.end_param)
        <= math.tau
    )
    assert written.construction_tool().param_span == pytest.approx(math.radians(sweep))


@pytest.mark.parametrize("version", ["R12", "R2010"])
def test_a_polyline_keeps_its_closing_and_runs_its_dashes_round_corners(dxf, version):
    slot, bent = sp.strokes()[7:9]
    space = dxf(sheet_of(slot, bent, replace(slot, pattern=(9.0, 3.0))), dxf_version=version).modelspace()
    assert [each.dxf.flags for each in space] == [1, 0, 129]


def test_areas_take_the_colour_of_their_layer(dxf):
    assert {each.dxf.color for each in dxf(specimen()).modelspace().query("HATCH")} == {256}


def test_layers_carry_the_usual_look_and_entities_only_what_differs(dxf):
    document = dxf(specimen())
    assert document.layers.get("THICK").dxf.lineweight == 50
    assert document.layers.get("BROWN_THIN").rgb == sp.BROWN
    assert document.layers.get("THIN").color == 7
    assert [each.dxf.lineweight for each in document.modelspace().query('*[layer=="THIN"]')] == [-1, -1, 35]
    assert [each.dxf.layer for each in document.modelspace()][:3] == ["BLUE_FILL", "PICTURES", "THICK"]


def test_linetypes_have_the_measured_patterns(dxf):
    document = dxf(specimen())

    def pattern(entity):
        name = entity.dxf.get("linetype") or document.layers.get(entity.dxf.layer).dxf.linetype
        return pytest.approx(list(document.linetypes.get(name).simplified_line_pattern()))

    found = [pattern(each) for each in document.modelspace().query('*[layer ? "D[AO][ST].*"]')]
    assert found == [[3, 1.5], [8, 1.2, 0, 1.2], [0, 1.2], [1.2, 0.8]]


def test_nearly_equal_patterns_share_a_linetype_and_others_do_not(dxf):
    dashes = [30.0, 30.0, 31.0, *(40 * 1.3**step for step in range(9))]
    document = dxf(sheet_of(*(m.Line((0, 0), (900, 0), pattern=(dash, 10.0)) for dash in dashes)))
    names = [each.dxf.linetype for each in document.modelspace()]
    assert names[:3] == ["BYLAYER"] * 3
    assert len(set(names)) == 10


def test_hatch_has_its_island_angle_spacing_and_phase(dxf):
    single, crossed = dxf(sheet_of(*sp.areas()[:2], placement=turned(90))).modelspace()
    assert (single.dxf.solid_fill, len(single.paths), single.dxf.pattern_name) == (0, 2, "ANSI31")
    (line,) = single.pattern.lines
    assert [line.angle, line.offset.magnitude, *line.base_point] == pytest.approx([135, 1.6, 50, 105])
    assert single.dxf.pattern_scale * 3.175 == pytest.approx(1.6)
    assert single.dxf.pattern_angle % 180 == pytest.approx(90)
    assert math.degrees(single.dxf.pattern_angle) % 180 == pytest.approx(90, abs=1.5)  # as LibreCAD reads it
    assert [line.angle for line in crossed.pattern.lines] == pytest.approx([120, 30])
    assert (crossed.dxf.pattern_type, crossed.dxf.pattern_double) == (0, 1)  # user-defined
    assert (crossed.dxf.pattern_angle % 180, crossed.dxf.pattern_scale) == pytest.approx((120, 2.0))


@pytest.mark.parametrize(
    "placement",
    [turned(0), turned(200), m.Placement((0.1, 0.03, 0, 0, -0.12, 100)), m.Placement((0.1, 0, 0, 0, 0.1, 0))],
)
@pytest.mark.parametrize(
    ("name", "families"),
    [
        ("DASH", [m.HatchLines(45.0, 20.0, (7.0, 0.0), (22.0, 12.0), 9.0)]),
        ("BRICK", [m.HatchLines(0.0, 25.0, (0.0, 12.0)), m.HatchLines(90.0, 32.0, (15.0, 12.0), (25.0, 25.0), 25.0)]),
        ("DOTS", [m.HatchLines(10.0, 14.0, (5.0, 3.0), (0.0, 26.0), 7.0)]),
    ],
)
def test_a_dashed_pattern_draws_its_marks_where_they_were(dxf, name, families, placement):
    hatch = m.Hatch((polygon(sp.box(100.0, 100.0, 300.0, 260.0)),), tuple(families), 2.0)
    (written,) = dxf(sheet_of(hatch, placement=placement)).modelspace()
    drawn = np.array([a.lerp(b).vec2 for a, b in hatch_entity(written)])
    wanted = placement.apply(hatch_segments(hatch).mean(axis=1))
    assert written.dxf.pattern_name == name
    assert shapely.hausdorff_distance(shapely.multipoints(drawn), shapely.multipoints(wanted)) < 0.01


@pytest.mark.parametrize("version", ["R12", "R2000", "R2010"])
def test_text_shows_as_it_was_read(dxf, version):
    strings = (*sp.AWKWARD, "100%%", "x^2", "𠮷", "end\\")
    texts = (m.Text(text, (0, 0), 20, 100, 0) for text in (*strings, "two\nlines\x00"))
    found = dxf(sheet_of(*texts), dxf_version=version).modelspace()
    shown = [decode_dxf_unicode(plain_text(each.dxf.text)) for each in found]
    lost = {"𠮷": "\ufffd"} if version != "R2010" else {}  # the older versions number a character with four digits
    assert shown == [*(lost.get(text, text) for text in strings), "two lines\ufffd"]


def test_text_covers_the_place_of_the_original(dxf):
    word, one = dxf(sheet_of(m.Text("HOLE", (100, 900), 30, 150, 90), sp.texts()[-3])).modelspace()
    assert (word.dxf.insert, word.dxf.height, word.dxf.rotation, word.dxf.halign) == ((10, 10, 0), 3, 90, 5)
    assert word.dxf.align_point.isclose((10, 25))
    assert word.dxf.width == pytest.approx(150 / 110.9, rel=0.05)  # the width of its ink in Arial
    assert (one.dxf.halign, one.dxf.width) == (0, 0.7)


def test_symbols_share_one_block_and_are_grouped_with_their_labels(dxf):
    document = dxf(specimen())
    first, second = document.modelspace().query("INSERT")
    assert first.dxf.name == second.dxf.name == "flag"
    assert [tag.value for tag in first.get_xdata("VECTORIZE")] == ["y1", "R1"]
    groups = [[each.dxf.text if each.dxftype() == "TEXT" else each.dxftype() for each in g] for _, g in document.groups]
    assert list(map(sorted, groups)) == [["INSERT", "R1"], ["LEADER", "note"]]


@pytest.mark.parametrize("version", ["R12", "R2010"])
def test_names_that_dxf_forbids_are_mended_and_stay_apart(dxf, version):
    names = ("a/b", "a\\b", "A_B", "*Model_Space", "клапан\n0")
    symbol = sp.symbols()[0]
    symbols = [replace(symbol, definition=replace(symbol.definition, name=name), layer=name) for name in names]
    inserts = dxf(sheet_of(*symbols), dxf_version=version).modelspace()
    assert len({each.dxf.name.lower() for each in inserts}) == len({each.dxf.layer.lower() for each in inserts}) == 5


def test_dimensions_measure_and_show_the_traced_parts(dxf):
    document = dxf(specimen(placement=turned(20)))
    written = document.modelspace().query("DIMENSION")
    assert [each.dimtype for each in written] == [0, 1, 4, 3, 2]
    assert [each.get_measurement() for each in written] == pytest.approx([30, 20, 12, 18, 60], abs=1e-3)
    assert [each.dxf.text for each in written] == ["60", "40", "R24", "Ø99", "60°"]
    parts = Counter(part.dxftype() for part in written[0].virtual_entities())
    assert parts == {"LINE": 3, "HATCH": 2, "TEXT": 1}
    level = dxf(specimen()).modelspace().query("DIMENSION")
    assert [each.override().get("dimtih") for each in level] == [0, 0, 1, 1, 1]
    style = document.dimstyles.get(written[0].dxf.dimstyle)
    assert (style.dxf.dimtxt, style.dxf.dimlfac) == pytest.approx((2.4, 2))


def test_a_dimension_a_hair_past_vertical_is_vertical(dxf):
    (written,) = dxf(sheet_of(sp.dimensions()[0], placement=turned(90.03))).modelspace()
    assert written.dxf.angle == 90


def test_deskewed_text_and_symbols_are_level(dxf):
    level = [replace(each, angle=1.7 - 1e-13) for each in (sp.texts()[0], sp.symbols()[0])]
    assert [each.dxf.rotation for each in dxf(sheet_of(*level, placement=turned(-1.7))).modelspace()] == [0, 0]


def test_an_edited_dimension_keeps_its_tolerances_and_the_place_of_its_text(dxf):
    linear, _, radius, diameter, *_ = sp.dimensions()
    lower, upper = m.Text("-0.1", (780, 615), 12, 30, 0), m.Text("+0.2", (780, 595), 12, 30, 0)
    dimensions = (
        replace(linear, parts=(lower, upper)),
        replace(linear, parts=(upper,), text=replace(linear.text, origin=(730, 632))),
        radius,
        replace(diameter, text=m.Text("Ø99", (700, 862), 24, 60, 0)),
    )
    stacked, in_line, inside, outside = dxf(sheet_of(*dimensions)).modelspace()
    assert (stacked.dxf.text, in_line.dxf.text) == ("60\\S+0.2^ -0.1;", "60 +0.2")
    assert [each.override().get("dimtad") for each in (stacked, in_line)] == [1, 0]
    assert (inside.dxf.leader_length, outside.dxf.leader_length) == pytest.approx((0, 7))
    assert outside.dxf.defpoint4 == (80, 15, 0)


def test_a_reflex_angle_and_awkward_text_survive_in_a_dimension(dxf):
    angular = sp.dimensions()[4]
    vertex, first, second, _ = angular.points
    text = replace(angular.text, text="<> {a}\\P %%c ^J")
    (written,) = dxf(sheet_of(replace(angular, points=(vertex, second, first, (900, 950)), text=text))).modelspace()
    assert written.get_measurement() == pytest.approx(300, abs=1e-3)
    assert "<>" not in written.dxf.text
    assert plain_mtext(written.dxf.text) == text.text


def test_a_leader_has_its_own_arrow(dxf):
    (leader,) = dxf(sheet_of(sp.dimensions()[-1])).modelspace()
    assert [tuple(vertex)[:2] for vertex in leader.vertices] == [(118, 50), (127, 57), (132, 57)]
    assert leader.override().get("dimasz") == pytest.approx(3)


def test_doubts_are_not_plotted_and_never_reach_a_cutter(dxf):
    document = dxf(specimen())
    assert document.layers.get("DOUBTS").dxf.plot == 0
    mark, _ = document.modelspace().query('*[layer=="DOUBTS"]')
    assert sorted(mark.get_points("xy")) == [(135, 30), (135, 35), (142, 30), (142, 35)]
    assert "DOUBTS" not in dxf(specimen(profile="cnc")).layers
    assert "DOUBTS" not in dxf(specimen(), dxf_version="R12").layers


def test_r12_holds_the_same_picture_in_its_own_types(dxf):
    space = dxf(specimen(), dxf_version="R12").modelspace()
    assert {each.dxftype() for each in space} == {
        "LINE",
        "ARC",
        "CIRCLE",
        "POLYLINE",
        "SOLID",
        "TEXT",
        "INSERT",
        "DIMENSION",
    }
    solids = [shapely.Polygon([v.vec2 for v in each.vertices()]) for each in space.query('SOLID[layer=="FILL"]')]
    assert sum(solid.area for solid in solids) == pytest.approx(300 - math.pi * 16, rel=0.002)
    hatched = sum(each.dxf.start.distance(each.dxf.end) for each in space.query('LINE[layer=="HATCH"]'))
    assert hatched == pytest.approx((300 - math.pi * 16) / 1.6 + 2 * 225 / 2, rel=0.02)
    for written, stroke in zip(dxf(sheet_of(*sp.strokes()), dxf_version="R12").modelspace(), sp.strokes(), strict=True):
        assert pixels_apart(written, stroke, sp.PAPER) < 0.15


def test_polylines_can_be_separate_entities(dxf):
    slot = sp.strokes()[7]
    space = dxf(sheet_of(slot), polylines=False).modelspace()
    assert [each.dxftype() for each in space] == ["LINE", "ARC", "LINE", "ARC"]
    assert max(pixels_apart(*pair, sp.PAPER) for pair in zip(space, segments(slot), strict=True)) < 0.04


def test_gdal_reads_it(tmp_path):
    meta, _, geometry, fields = pyogrio.raw.read(write(specimen(), tmp_path / "plan.dxf"), ENCODING="UTF-8")
    columns = dict(zip(meta["fields"], fields, strict=True))
    assert set(columns["Layer"]) == {entity.layer for entity in specimen().entities} - {"PICTURES"} | {"DOUBTS"}
    assert set(sp.AWKWARD[1:4]) < set(columns["Text"])
    (fill,) = shapely.from_wkb(geometry[columns["Layer"] == "FILL"])
    assert fill.area == pytest.approx(300 - math.pi * 16, rel=0.002)


@pytest.mark.parametrize("mode", ["bilevel", "grey", "colour"])
@pytest.mark.parametrize("name", ["deskewed", "sheared", "mirrored", "bent"])
def test_the_underlay_is_aligned(dxf, tmp_path, name, mode):
    pixels = np.full((300, 403, 3), 255, np.uint8)
    pixels[40:60, 350:380] = 0
    raster = as_raster({"bilevel": pixels[..., 0] > 0, "grey": pixels[..., 0], "colour": pixels}[mode])
    placement = PLACEMENTS[name]
    drawing = sheet_of(m.Line((0, 0), (9, 9)), width=403, height=300, placement=placement)
    image, _ = dxf(drawing, raster=raster, underlay=True).modelspace()
    saved = np.asarray(Image.open(tmp_path / image.image_def.dxf.filename).convert("L"))
    assert tuple(image.dxf.image_size)[:2] == saved.shape[::-1]
    y, x = np.mean(np.nonzero(saved < 128), axis=1) + 0.5
    found = image.dxf.insert + image.dxf.u_pixel * x + image.dxf.v_pixel * (len(saved) - y)
    assert math.dist(found.vec2, placement.apply((365, 50))[0]) < 0.25 * placement.pixel_size


def test_a_sidecar_never_takes_the_name_of_the_scan(dxf, tmp_path):
    raster = as_raster(np.zeros((sp.HEIGHT, sp.WIDTH), np.uint8))
    dxf(sheet_of(sp.areas()[-1]), raster=raster, source=tmp_path / "Plan-Underlay.PNG", underlay=True)
    assert sorted(file.name for file in tmp_path.glob("*.png")) == ["plan-picture-1.png", "plan-underlay-copy.png"]
    assert (tmp_path / "plan-picture-1.png").read_bytes() == sp.areas()[-1].png


def test_what_cannot_be_written_is_reported(tmp_path):
    def warnings(**options):
        return FORMATS["dxf"].write([Sheet(specimen())], tmp_path / "plan.dxf", WriteOptions(**options))

    assert warnings() == []
    assert "pictures" in warnings(dxf_version="R12")[0]
    assert "underlay" in warnings(underlay=True)[0]


@pytest.mark.parametrize(
    "wrong", [{"dxf_version": "R14"}, {"polylines": "no"}, {"to_crs": ""}, {"underlay": True, "dxf_version": "R12"}]
)
def test_wrong_options_are_refused_by_name(wrong):
    with pytest.raises(OptionError, match=next(iter(wrong))):
        WriteOptions(**wrong)


def test_an_empty_sheet_opens_on_the_paper(dxf):
    document = dxf(sheet_of())
    assert len(document.modelspace()) == 0
    assert document.header["$EXTMAX"] == (150, 100, 0)


@pytest.mark.skipif(not shutil.which("librecad"), reason="LibreCAD is not installed")
def test_librecad_draws_it(tmp_path):
    import pypdfium2

    frame = polygon(sp.box(0.0, 0.0, 1414.0, 1000.0))
    entities = (*sp.strokes(), *sp.areas()[:3], *sp.symbols(), *sp.dimensions())
    path = write(sheet_of(frame, *entities), tmp_path / "plan.dxf")
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "HOME": str(tmp_path)}
    subprocess.run(
        ["librecad", "dxf2pdf", "-a", "-o", "plan.pdf", path.name], cwd=tmp_path, env=environment, timeout=120
    )
    with pypdfium2.PdfDocument(tmp_path / "plan.pdf") as pdf:
        ink = np.asarray(pdf[0].render(scale=1.5).to_pil().convert("L")) < 200
    rows, columns = np.nonzero(ink)
    low, high = np.array([columns.min(), rows.min()]), np.array([columns.max(), rows.max()])
    found = shapely.STRtree(shapely.points((np.c_[columns, rows] - low) / (high - low) * (1414, 1000)))
    for entity in entities:
        for part in explode(entity):
            if isinstance(part, m.Hatch):
                assert len(found.query(shapely.Polygon(part.rings[0].points))) > 1000
            elif isinstance(part, m.Stroke):
                _, gaps = found.query_nearest(shapely.points(flatten(part)), return_distance=True)
                assert gaps.max() < (20 if part.pattern else 9), part


@pytest.mark.parametrize("version", ["R12", "R2010"])
@pytest.mark.parametrize(("arrow", "block"), [("open", "OPEN30"), ("dot", "DOT")])
def test_dimensions_and_leaders_keep_their_kind_of_arrow(dxf, arrow, block, version):
    drawing = specimen()
    arrowed = [replace(e, arrow=arrow) for e in drawing.entities if isinstance(e, m.Dimension | m.Leader)]
    space = dxf(replace(drawing, entities=tuple(arrowed)), dxf_version=version).modelspace()
    assert {entity.override()["dimblk"] for entity in space.query("DIMENSION")} == {block}
    assert [entity.override()["dimldrblk"] for entity in space.query("LEADER")] == [block] * (version != "R12")


@pytest.mark.parametrize("version", DXF_VERSIONS[1:])
def test_strokes_and_areas_have_the_tags_that_ezdxf_gives_them(tmp_path, version):
    def entity_tags(path):
        with open(path, encoding="latin-1") as stream:
            tags = [(code, value) for code, value in tag_compiler(ascii_tags_loader(stream))]
        start = tags.index((2, "ENTITIES"))
        return tags[start : tags.index((0, "ENDSEC"), start)]

    plain = tuple(each for each in specimen().entities if isinstance(each, m.Stroke | m.Fill))
    ours = write(replace(specimen(), entities=plain), tmp_path / "ours.dxf", dxf_version=version)
    document = ezdxf.readfile(ours)
    document.saveas(tmp_path / "again.dxf")
    assert {"LINE", "ARC", "CIRCLE", "SPLINE", "LWPOLYLINE", "HATCH"} <= {e.dxftype() for e in document.modelspace()}
    assert entity_tags(ours) == entity_tags(tmp_path / "again.dxf")


@pytest.mark.parametrize("seed", range(10))
def test_the_extents_hold_every_bulge_and_no_more(seed):
    chance, placement = np.random.default_rng(seed), turned(17.0 * seed)
    corners = chance.uniform(0, 300, (30, 1, 2)) + chance.uniform(0, 60, (30, 3, 2))
    rings = [m.Polyline(as_tuples(own), tuple(chance.uniform(-2, 2, 3)), closed=True) for own in corners]
    points = placement.apply(np.vstack([flatten(ring, 0.001) for ring in rings]))
    found = extents([*rings[:10], m.Fill(tuple(rings[10:]), "lettering")], placement)
    assert found == pytest.approx((*points.min(axis=0), *points.max(axis=0)), abs=0.002 * placement.pixel_size)
