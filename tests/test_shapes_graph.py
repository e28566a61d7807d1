import numpy as np
import pytest

from tests.shape_parts import PEN, arrow, box, dot, label, line, path, structure
from tests.sketch import rectangle, scan
from vectorize import Options, trace
from vectorize.model import Circle, Symbol, SymbolDefinition

CAPACITOR = SymbolDefinition("capacitor", (line(-6, -25, -6, 25), line(6, -25, 6, 25)))
GROUND = SymbolDefinition("ground", (line(0, 0, 0, 30), line(-20, 30, 20, 30)))


def symbol(name, x, y, definition=CAPACITOR, angle=0.0):
    return Symbol(definition, (x, y), 1.0, angle, False, PEN, id=name, label=name)


def graph(found):
    """Each connection as its nodes' names, with > before those that an arrow points to."""
    names = {shape.id: shape.text or shape.id for shape in found.shapes}
    return sorted(
        " ".join(">" * (node in one.arrows_at) + names.get(node, node) for node in one.nodes)
        for one in found.connections
    )


@pytest.mark.parametrize("head", ["filled", "stopped", "open", "detached", "hollow"])
def test_arrows(head):
    forth, back = arrow((80, 0), (320, 0), head=head), arrow((400, 40), (400, 200), (0, 200), (0, 40), head=head)
    found = structure(box("A", 0, 0), box("B", 400, 0), forth, back)
    assert graph(found) == ["A >B", "B >A"]
    assert len(found.shapes) == 2


@pytest.mark.parametrize("head", ["filled", "open"])
@pytest.mark.parametrize("grade", ["clean", "copy"])
def test_traced_arrows(head, grade):
    links = arrow((180, 100), (400, 100), head=head) + arrow((480, 140), (480, 300), (100, 300), (100, 140), head=head)
    drawing = trace(scan(box("", 100, 100) + box("", 480, 100) + links, grade=grade), Options(ocr=False))
    left, right = (shape.id for shape in sorted(drawing.shapes, key=lambda shape: shape.parameters["centre"]))
    assert graph(drawing) == sorted([f"{left} >{right}", f"{right} >{left}"])


@pytest.mark.parametrize(
    ("links", "wanted"),
    [
        (arrow((95, 0), (300, 0)), ["A >B"]),
        (arrow((200, 0), (80, 0)) + arrow((200, 0), (320, 0)), [">A >B"]),
        ([line(80, 0, 320, 0), arrow((100, 0), (200, 0))[1]], ["A >B"]),
        ([line(80, 0, 320, 0, pattern=(20.0, 8.0))], ["A B"]),
        ([line(80, 0, 320, 0, pattern=(30.0, 6.0, 0.0, 6.0))], []),
        ([line(40, 0, 370, 0)], ["A B"]),
        (arrow((-250, 0), (-80, 0)) + [line(480, 0, 600, 0)], [">A"]),
        (arrow((80, 0), (160, 0), (160, -120), (0, -120), (0, -40)), [">A"]),
        (arrow((80, 0), (320, 0)) + arrow((200, 0), (200, 260)), ["A >B >C"]),
        (arrow((80, 0), (320, 0)) + arrow((200, 260), (200, 0)), ["A C >B"]),
    ],
    ids=["short", "both", "midway", "dashed", "centre line", "inside", "inlet", "self", "fork", "merge"],
)
def test_connectors(links, wanted):
    assert graph(structure(box("A", 0, 0), box("B", 400, 0), box("C", 200, 300), links)) == wanted


@pytest.mark.parametrize(
    ("middle", "wanted"),
    [
        ([line(0, -160, 0, 160)], ["N S", "W E"]),
        ([line(0, -160, 0, 160), dot(0, 0)], ["N W E S"]),
        ([line(0, -160, 0, 0), line(0, 0, 0, 160)], ["N S", "W E"]),
        ([line(0, -160, 0, 0)], ["N W E"]),
    ],
    ids=["crossing", "dot", "cut crossing", "tee"],
)
def test_wires_join_only_at_a_tee_or_a_dot(middle, wanted):
    boxes = box("W", -300, 0) + box("E", 300, 0) + box("N", 0, -200) + box("S", 0, 200)
    assert graph(structure(boxes, line(-220, 0, 220, 0), middle)) == wanted


def test_labels_and_paths():
    boxes = box("A", 0, 0) + box("B", 500, 0) + box("C", 0, 400)
    links = [line(80, 0, 200, 0), label("yes", 230, 0), *arrow((260, 0), (420, 0)), label("no", 25, 150)]
    found = structure(boxes, links, arrow((0, 40), (0, 360)), label("a note", 300, 300))
    assert graph(found) == ["A >B", "A >C"]
    assert {one.label: np.round(one.paths, 6).tolist() for one in found.connections} == {
        "yes": [[[80, 0], [200, 0]], [[260, 0], [420, 0]]],
        "no": [[[0, 40], [0, 360]]],
    }


def test_a_container_is_not_joined_to_what_it_holds():
    found = structure(
        rectangle(-200, -200, 700, 200), box("A", 0, 0), Circle((400, 0), 50, width=PEN), line(80, 0, 350, 0)
    )
    assert [one.nodes for one in found.connections] == [("shape-2", "shape-3")]


def test_the_nets_of_a_circuit():
    parts = [symbol("C1", 200, 0), symbol("C2", 400, 150, angle=90), symbol("C3", 700, 150, angle=90)]
    wires = path((194, 0), (0, 0), (0, 300), (700, 300), (700, 156)) + path((206, 0), (700, 0), (700, 144))
    wires += [line(400, 0, 400, 144), line(400, 156, 400, 300), line(100, 300, 100, 200), line(100, 200, 0, 200)]
    found = structure(parts, symbol("G", 550, 300, GROUND), wires, label("C1", 200, -45), label("VCC", 550, -20))
    assert graph(found) == ["C1 C2 C3", "C1 C2 C3 G"]
    assert sorted(one.label for one in found.connections) == ["", "VCC"]
    assert not found.shapes and not found.tables


def test_symbols_that_touch():
    assert graph(structure(symbol("C1", 0, 0, angle=90), symbol("G", 0, 6, GROUND))) == ["C1 G"]
