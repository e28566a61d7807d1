"""Every format takes any drawing, however degenerate its entities."""

import json
from xml.etree import ElementTree

import ezdxf
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import specimen as sp
from vectorize import model as m

places = st.sampled_from([0.0, 1e-9, 50.0]) | st.floats(-20, 120)
points = st.tuples(places, places)
sizes, angles, sweeps = st.floats(0.01, 200), st.floats(-400, 400), st.floats(1e-6, 360)
bulges = st.sampled_from([0.0, 0.0, 1e-17, -1e-7, 1.0]) | st.floats(-3, 3).map(lambda bulge: round(bulge, 3))
pens = {
    "width": st.floats(0.1, 40),
    "pattern": st.sampled_from([(), (0.0, 5.0), (9.0, 3.0, 0.0, 3.0, 0.0, 3.0)]),
    "layer": st.text(max_size=4),
    "colour": st.sampled_from([None, (255, 255, 255), sp.BROWN]),
}


def polylines(closed):
    corners = st.lists(st.tuples(points, bulges), min_size=2, max_size=5)
    return corners.map(lambda pairs: m.Polyline(*zip(*pairs, strict=True), closed=closed))


rings = st.lists(polylines(True), min_size=1, max_size=2).map(tuple)
entities = st.one_of(
    st.builds(m.Line, points, points, **pens),
    st.builds(m.Arc, points, sizes, angles, sweeps, **pens),
    st.builds(m.Ellipse, points, st.tuples(sizes, places), st.floats(0.01, 1), angles, sweeps, **pens),
    st.builds(m.Spline, st.tuples(*[points] * 5), st.just((0, 0, 0, 0, 0.4, 1, 1, 1, 1)), **pens),
    polylines(False),
    polylines(True),
    st.builds(m.Fill, rings),
    st.builds(m.Hatch, rings, st.tuples(st.builds(m.HatchLines, angles, st.floats(3, 90), points)), sizes),
    st.builds(m.Text, st.text(st.characters(), max_size=6), points, sizes, st.floats(0, 99), angles),
)
placements = st.sampled_from([sp.PAPER, sp.turned(33), m.Placement((2.0, 0.5, 9.0, 0.3, -3.0, 9.0), "m", True)])


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(entities, min_size=1, max_size=8), placements, st.sampled_from(["R12", "R2000", "R2010"]), st.booleans()
)
def test_any_drawing_gives_files_that_their_readers_accept(tmp_path_factory, drawn, placement, version, whole):
    drawing, stem = sp.sheet_of(*drawn, placement=placement), tmp_path_factory.getbasetemp() / "any"
    document = ezdxf.readfile(sp.write(drawing, stem.with_suffix(".dxf"), dxf_version=version, polylines=whole))
    audit = document.audit()
    assert [entry.message for entry in audit.errors + audit.fixes] == []
    assert max(map(abs, document.header["$EXTMAX"])) < 1e4
    root = ElementTree.parse(sp.write(drawing, stem.with_suffix(".svg"))).getroot()
    assert sum(len(group) for group in root.findall("{*}g")) == len(drawn)
    page = sp.write(drawing, stem.with_suffix(".html")).read_text("utf-8")
    assert len(json.loads(page.split('application/json">')[1].split("</script>")[0])["rows"]) == len(drawn)
