"""Edits: their file, what each does to a drawing, and how they reach a conversion."""

import json
import math
import random
from dataclasses import replace
from importlib.resources import files

import jsonschema
import pytest

from converters import convert
from converters.batch.job import Job
from converters.batch.journal import fingerprint_of
from converters.read.edits import read_edits
from converters.settings import Settings
from tests import faulty as f
from tests.specimen import sheet_of
from vectorize import Options
from vectorize import model as m
from vectorize.check.faults import group_doubts
from vectorize.edits.stage import apply_edits
from vectorize.edits.strokes import stroke_through
from vectorize.errors import InputError
from vectorize.geometry.entities import bounds, flatten
from vectorize.geometry.placing import size_warnings
from vectorize.recognize.maps.edges import find_edges

SCHEMA = jsonschema.Draft202012Validator(json.loads((files("converters.read") / "edits.schema.json").read_text()))
VALUE = {"action": "text", "at": [240, 390], "text": "143,5"}
SWEEP = {"action": "delete", "box": f.SCRAP_BOX}


def document(*edits):
    return {"version": 1, "edits": [{"page": 1} | edit for edit in edits]}


def picks(*strokes, off=0.0):
    return [{"at": (flatten(s)[0] + off).tolist(), "box": [edge + off for edge in bounds(s)]} for s in strokes]


def changes(before, after):
    return [e for e in before.entities if e not in after.entities], [
        e for e in after.entities if e not in before.entities
    ]


@pytest.fixture
def edited(tmp_path):
    def apply(*edits, drawing=None):
        SCHEMA.validate(document(*edits))
        (tmp_path / "e.json").write_text(json.dumps(document(*edits)))
        return apply_edits(drawing or f.faulty(), read_edits(tmp_path / "e.json").on_page(1))

    return apply


def test_a_typed_value_reaches_its_dimension_the_scale_and_the_doubts(edited):
    after = edited(VALUE, drawing=f.faulty(scale=m.ScaleReport(None, 0, ())))
    gone, (dimension,) = changes(f.faulty(), after)
    assert (len(gone), dimension.text.text, dimension.value) == (2, "143,5", 143.5)
    assert after.hidden == (replace(f.LETTERING, layer="TEXT_ORIGINAL"), f.FOLD)
    assert after.placement.pixel_size == pytest.approx(0.5)
    assert [after.entities[i].text.text for i in after.scale.disagreeing] == ["750"]
    assert [doubt.kind for doubt in after.doubts] == ["dimension", "lost_ink", "no_ink", "lost_ink"]
    assert [word.text for word in after.blocks[2].lines[0].words] == ["143,5"]
    for vouching in {"action": "tick", "box": [*after.doubts[0].box]}, VALUE | {"at": [240, 490], "text": "750"}:
        vouched = edited(VALUE, vouching)
        assert (vouched.doubts, vouched.warnings) == (after.doubts[1:], ())
    mended = edited({"action": "text", "at": [240, 490], "text": "150"}, drawing=after)
    assert (mended.scale.agreeing, len(mended.doubts)) == (3, 3)


def test_typed_text_reaches_shapes_cells_and_labels(edited):
    part = m.SymbolDefinition("pump", (m.Circle((0.0, 0.0), 10.0),))
    near, far = (m.Symbol(part, (x, 560.0), 1.0, 0.0, False, 2.0, str(x), "PUNP") for x in (770.0, 1100.0))
    for holders, field in ((far, near), "label"), ((m.Leader(((900.0, 700.0), (885.0, 575.0)), 9, 1, "PUNP"),), "note"):
        before = replace(f.faulty(), entities=(*f.faulty().entities, *holders))
        after = edited(*({"action": "text", "at": [840, 560], "text": t} for t in ("PAMP", "PUMP 2")), drawing=before)
        assert changes(before, after)[1] == [f.text("PUMP 2", 800, 570), replace(holders[-1], **{field: "PUMP 2"})]
        assert after.tables[0].cells[0].text == after.blocks[0].lines[0].text == "PUMP 2"
        assert after.shapes == (replace(before.shapes[0], text="PUMP 2"),)


def test_a_column_is_set_one_character_under_another(edited):
    ring = (0.0, 0.0), (30.0, 0.0), (30.0, 60.0), (0.0, 60.0)
    line = m.TextLine("", ring, 0.0, 0.0, ((15.0, 0.0), (15.0, 60.0)), 24.0, vertical=True)
    outline = replace(f.LETTERING, rings=(m.Polyline(ring, (0.0,) * 4, closed=True),))
    before = sheet_of(outline, blocks=(m.Block("label", ring, (line,)),))
    after = edited(*({"action": "text", "at": [9, 9], "text": t} for t in ("一二三", "東京")), drawing=before)
    assert [(text.text, text.origin) for text in after.entities] == [("東", (0, 30)), ("京", (0, 60))]


def test_a_delete_takes_what_lies_wholly_in_its_box(edited):
    after = edited(SWEEP, {"action": "delete", "box": [790, 535, 890, 580]})
    assert changes(f.faulty(), after) == ([*f.SCRAPS, f.NOTE], [])
    assert (len(after.blocks), [r.blocks for r in after.regions]) == (3, [(0,), (1,), (2,)])
    assert after.tables[0].cells[0].text == ""


@pytest.mark.parametrize("off", [0.0, -2.0, 2.5])
def test_a_pick_takes_one_entity_even_if_the_trace_has_moved(edited, off):
    for stroke in *f.CROSS, f.FRAME, *f.BENDS:
        assert changes(f.faulty(), edited({"action": "delete", "picks": picks(stroke, off=off)})) == ([stroke], [])


def test_strokes_are_joined_stretched_and_drawn_and_the_edges_follow(edited):
    before = f.faulty(edges=find_edges(f.faulty().entities))
    after = edited(
        {"action": "join", "picks": picks(*f.HALVES), "through": [[100, 100], [600, 100]]},
        {"action": "end", "picks": picks(f.SHORT), "end": [1200, 750], "to": [1250, 750]},
        {"action": "line", "through": [[100, 700], [400, 700]]},
        drawing=before,
    )
    made = [
        m.Line(*ends, **f.PEN)
        for ends in (((100, 100), (600, 100)), ((1000, 750), (1250, 750)), ((100, 700), (400, 700)))
    ]
    assert changes(before, after) == ([*f.HALVES, f.SHORT], made)
    assert set(made) <= {stroke for edge in after.edges for stroke in edge.strokes}
    assert sum(f.PASSING in edge.strokes for edge in after.edges) == 2
    assert "a lost line" not in [doubt.message for doubt in after.doubts]


def test_an_arc_passes_through_its_three_points():
    chance = random.Random(1)
    for _ in range(100):
        points = [(chance.uniform(0, 99), chance.uniform(0, 99)) for _ in range(3)]
        arc = stroke_through(points, {})
        turn = math.degrees(math.atan2(arc.centre[1] - points[1][1], points[1][0] - arc.centre[0]))
        assert [math.dist(arc.centre, point) for point in points] == pytest.approx([arc.radius] * 3)
        assert (turn - arc.start_angle) % 360 < arc.sweep


def test_entities_move_onto_and_off_the_layers_that_are_off(edited):
    after = edited(
        {"action": "layer", "picks": [picks(f.FOLD)[0] | {"hidden": True}], "layer": "WALLS"},
        {"action": "layer", "box": f.SCRAP_BOX, "layer": "FOLDS"},
    )
    assert changes(f.faulty(), after) == ([*f.SCRAPS], [replace(f.FOLD, layer="WALLS")])
    assert after.hidden == tuple(replace(scrap, layer="FOLDS") for scrap in f.SCRAPS)


def test_two_points_set_the_scale(edited):
    after = edited({"action": "scale", "through": [[0, 0], [300, 400]], "length": 2, "units": "m"})
    assert math.dist(*after.placement.apply([(0, 0), (300, 400)])) == pytest.approx(2000)


def test_one_tick_drops_the_doubts_of_one_fault(edited):
    assert [len(group) for group in group_doubts(f.faulty().doubts)] == [2, 1, 1]
    assert edited({"action": "tick", "box": [100, 698, 400, 708]}).doubts == f.faulty().doubts[2:]


@pytest.mark.parametrize("drawing", [f.faulty(), sheet_of()])
@pytest.mark.parametrize(
    "edit",
    [
        VALUE | {"at": [600, 900]},
        SWEEP | {"box": [0, 0, 50, 50]},
        {"action": "join", "picks": picks(f.HALVES[0], m.Line((9, 9), (50, 9))), "through": [[9, 9], [300, 100]]},
        {"action": "end", "picks": picks(f.SHORT), "end": [1100, 750], "to": [0, 0]},
        {"action": "tick", "box": [0, 0, 9, 9]},
    ],
)
def test_an_edit_that_matches_nothing_only_warns(edited, edit, drawing):
    after = edited(edit, drawing=drawing)
    assert replace(after, warnings=()) == drawing
    assert [w.partition(":")[0] for w in after.warnings] == [f"edit 1 of e.json ({edit['action']}) no longer matches"]


def test_the_reader_refuses_by_name_what_the_schema_refuses(tmp_path):
    path, others = tmp_path / "bad.json", [None, True, "", "a\nb", 0, -1, 1e99, [], [1], [[1, 2]], {}, [{}]]
    join = {"action": "join", "picks": picks(f.SHORT), "through": [[0, 0], [1, 1]], "closed": False}
    scale = {"action": "scale", "through": [[0, 0], [1, 1]], "length": 1, "units": "m"}
    documents = [[], {}, {"version": 2, "edits": []}, {"version": 1}, {"version": 1, "edits": [3]}]
    for edit in VALUE, SWEEP, join, scale:
        documents += [document(edit | {name: other}) for name in (*edit, "page", "odd") for other in others]
        documents += [document({k: v for k, v in edit.items() if k != name}) for name in edit]
    refused = [json.dumps(each).encode() for each in documents if not SCHEMA.is_valid(each)]
    assert len(refused) > 250
    for data in *refused, b"", b"\xff\xfe\xfd", b"[" * 99999, json.dumps(document(VALUE)).encode()[:-9]:
        path.write_bytes(data)
        with pytest.raises(InputError, match=r"bad\.json: "):
            read_edits(path)


def test_edits_beside_the_scan_are_used_and_count_for_reruns(tmp_path, monkeypatch):
    scan = f.scan_traced_as_faulty(tmp_path / "plan.png", monkeypatch)
    job = Job(scan, (tmp_path / "plan.dxf",), Settings())
    unedited = fingerprint_of(job)
    (tmp_path / "plan.edits.json").write_text(json.dumps(document(SWEEP, VALUE | {"page": 2})))
    assert fingerprint_of(job) != unedited
    (drawing,) = convert(scan)
    assert changes(f.faulty(), drawing) == ([*f.SCRAPS], [])
    assert drawing.warnings == (
        "corrected by plan.edits.json, which lies beside the scan",
        "plan.edits.json has edits for page 2, and the scan has only 1",
    )
    (tmp_path / "none.json").write_text(json.dumps(document()))
    assert convert(scan, edits=tmp_path / "none.json") == [f.faulty()]


def test_typed_text_stays_text(tmp_path, monkeypatch):
    scan, typed = f.scan_traced_as_faulty(tmp_path / "plan.png", monkeypatch), '</script><b a="&">'
    edits = ({"action": "text", "at": at, "text": typed} for at in ([840, 560], [240, 390]))
    layer = {"action": "layer", "box": f.SCRAP_BOX, "layer": typed}
    (tmp_path / "plan.edits.json").write_text(json.dumps(document(*edits, layer)))
    marked = [tmp_path / f"out.{kind}" for kind in ("html", "svg", "xml", "hocr")]
    convert(scan, *marked, tmp_path / "out.json", tmp_path / "out.dxf")
    assert [path.name for path in marked if "<b " in path.read_text("utf-8")] == []
    assert json.dumps(typed) in (tmp_path / "out.json").read_text("utf-8")
    assert f"\n{typed}\n" in (tmp_path / "out.dxf").read_text("utf-8")


def test_a_known_scale_ends_the_warnings_about_size_and_no_others(edited):
    sizes = size_warnings(9000, 9000, 72.0, m.ScaleReport(None, 0, ()), Options())
    drawing = f.faulty(warnings=(*sizes, "at the file's edge, the paper is torn"))
    after = edited({"action": "scale", "through": [[0, 0], [100, 0]], "length": 50}, drawing=drawing)
    assert (len(sizes), after.warnings) == (2, drawing.warnings[2:])


def test_a_name_stays_on_a_retyped_string_until_it_is_taken_away(edited):
    name = {"action": "name", "at": VALUE["at"], "name": "length"}
    (line,) = edited(name, VALUE).blocks[2].lines
    assert (line.name, line.text) == ("length", "143,5")
    assert edited(name, name | {"name": ""}) == f.faulty()
    assert "there is no string there" in edited(name | {"at": [5, 5]}).warnings[0]
