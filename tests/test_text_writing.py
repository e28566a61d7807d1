"""Text and traced lettering in the outputs: slant, paragraphs, guesses and outlines."""

import math

import ezdxf
import pytest

from converters.write import Sheet, WriteOptions
from converters.write.dxf import write_dxf
from converters.write.lettering import stretch
from vectorize.geometry.entities import polygon
from vectorize.geometry.plane import filled_polygon
from vectorize.model import Drawing, Fill, Line, Placement, Text

NOTES = "1. Break all sharp edges {0.2}", "and remove burrs", "2. Paint grey after welding"


def set_in_arial(text, origin, **style):
    return Text(text, origin, 20.0, 100 / stretch(Text(text, origin, 20.0, 100.0, 0.0)), 0.0, layer="TEXT", **style)


def written(tmp_path, entities, lines=9):
    entities = (*entities, *(Line((0, k), (900, k)) for k in range(lines)))
    drawing = Drawing(width=900, height=900, dpi=300, placement=Placement((1, 0, 0, 0, -1, 900)), entities=entities)
    write_dxf([Sheet(drawing)], tmp_path / "out.dxf", WriteOptions())
    return ezdxf.readfile(tmp_path / "out.dxf").modelspace()


def test_notes_are_one_paragraph_in_the_place_of_their_lines(tmp_path):
    notes = [set_in_arial(text, (100 + 31 * (k == 1), 200 + 40 * k)) for k, text in enumerate(NOTES)]
    space = written(tmp_path, [*notes, set_in_arial("Section A", (100, 500))])
    (paragraph,) = space.query("MTEXT")
    assert paragraph.plain_text().split("\n") == [NOTES[0], "    " + NOTES[1], NOTES[2]]
    assert math.dist(paragraph.dxf.insert.vec2, (100, 720)) < 1e-6
    assert paragraph.dxf.line_spacing_factor * paragraph.dxf.char_height * 5 / 3 == pytest.approx(40)
    assert paragraph.dxf.width > 1.2 * max(note.length for note in notes)  # or a wider font would wrap
    assert [text.dxf.text for text in space.query("TEXT")] == ["Section A"]


@pytest.mark.parametrize(("rows", "pitch", "lines"), [(("R1", "R2", "R3"), 40, 9), (NOTES, 90, 9), (NOTES, 40, 0)])
def test_labels_distant_lines_and_pages_stay_line_by_line(tmp_path, rows, pitch, lines):
    space = written(tmp_path, [set_in_arial(text, (100, 200 + pitch * k)) for k, text in enumerate(rows)], lines)
    assert tuple(text.dxf.text for text in space.query("TEXT")) == rows


def test_text_keeps_its_slant(tmp_path):
    assert written(tmp_path, [set_in_arial("R15", (100, 200), slant=15.0)]).query("TEXT")[0].dxf.oblique == 15


def test_lettering_is_one_area_of_several_characters(tmp_path):
    squares = [polygon(((x, x), (x + s, x), (x + s, x + s), (x, x + s))) for x, s in ((0, 10), (2, 4), (20, 10))]
    lettering = Fill(tuple(squares), "lettering")
    assert filled_polygon(lettering).area == pytest.approx(100 - 16 + 100)
    assert [len(hatch.paths) for hatch in written(tmp_path, [lettering]).query("HATCH")] == [3]
