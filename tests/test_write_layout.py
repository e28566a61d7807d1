"""The layout JSON, hOCR and PAGE XML."""

import json
from dataclasses import replace
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest

from converters.write import FORMATS, Sheet, WriteOptions
from tests import specimen as sp
from tests.specimen import sheet_of, specimen, write
from vectorize import model as m

SCHEMA = json.loads(files("converters.write").joinpath("layout.schema.json").read_text("utf-8"))
OPTIONAL = {"guess", "name", "likeness", "fields"}


def closed(schema):
    """The schema with every key but the optional ones required and no other allowed, so that it cannot drift."""
    if not isinstance(schema, dict):
        return schema
    strict = (
        {"additionalProperties": False, "required": [*schema["properties"].keys() - OPTIONAL]}
        if "properties" in schema
        else {}
    )
    return {key: closed(value) for key, value in schema.items()} | strict


def layout_of(drawing, folder):
    layout = json.loads(write(drawing, folder / "plan.json", source=Path("/private/план.tif")).read_text("utf-8"))
    jsonschema.validate(layout, closed(SCHEMA))
    return layout["pages"][0]


def test_the_json_has_what_the_drawing_has(tmp_path):
    page = layout_of(specimen(skew=np.float32(1.25)), tmp_path)
    assert [page[key] for key in ("source", "width", "height", "dpi", "skew")] == ["план.tif", 1500, 1000, 254, 1.25]
    assert [line["text"] for line in page["blocks"][1]["lines"]] == ["first line", "second\x01 line", ""]
    assert page["blocks"][1]["lines"][0]["words"][1]["polygon"] == [[170, 100], [250, 100], [250, 130], [170, 130]]
    assert page["shapes"][0]["parameters"] == {"centre": [1020, 100], "length": 240}
    assert page["shapes"][1]["parent"] == "s1"
    assert page["connections"][0]["arrows_at"] == [page["symbols"][0]["id"]]
    assert page["symbols"][0]["box"] == pytest.approx([750, 400, 865, 480], abs=0.2)
    assert [page["dimensions"][index]["text"] for index in page["scale"]["disagreeing"]] == ["Ø99"]
    assert [child["kind"] for child in page["regions"][0]["children"]] == ["text", "table", "picture", "rule"]
    assert page["tables"][0]["cells"][2]["column_span"] == 2
    assert page["title_block"] == [{"caption": "Name", "value": "Bolt M8"}]
    assert page["areas"][0]["colour"] == "#aad2f0"
    assert (page["counts"]["line"], page["explained"], page["doubts"][0]["kind"]) == (5, 0.987, "lost_ink")


def test_an_empty_sheet_is_valid_json(tmp_path):
    assert layout_of(sheet_of(), tmp_path)["blocks"] == []


def test_the_schema_refuses_a_wrong_file():
    page = {"width": 9, "height": 9, "dpi": 300, "skew": 0, "blocks": [], "shapes": []}
    jsonschema.validate({"schema_version": 1, "pages": [page]}, SCHEMA)
    for wrong in {"width": "9"}, {"blocks": [{"kind": "label"}]}, {"shapes": [{"kind": "slot", "polygon": [[1]]}]}:
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate({"schema_version": 1, "pages": [page | wrong]}, SCHEMA)


def test_json_and_hocr_hold_several_pages(tmp_path):
    sheets = [Sheet(specimen(), page=2), Sheet(specimen(), page=5)]
    for name in "json", "hocr":
        FORMATS[name].write(sheets, tmp_path / f"plan.{name}", WriteOptions())
    assert [page["page"] for page in json.loads((tmp_path / "plan.json").read_bytes())["pages"]] == [2, 5]
    root = ElementTree.parse(tmp_path / "plan.hocr").getroot()
    assert [page.get("title").split("; ")[1] for page in of_class(root, "ocr_page")] == ["ppageno 1", "ppageno 4"]
    ids = [each.get("id") for each in root.iter() if each.get("id")]
    assert len(set(ids)) == len(ids)


def of_class(root, name):
    return root.findall(f".//*[@class='{name}']")


def test_hocr_nests_words_in_lines_in_reading_order(tmp_path):
    root = ElementTree.parse(write(specimen(), tmp_path / "plan.hocr", source=Path('a"; bbox 1.png'))).getroot()
    (page,) = of_class(root, "ocr_page")
    assert page.get("title") == 'image "a%22%3B bbox 1.png"; bbox 0 0 1500 1000; ppageno 0; scan_res 254 254'
    lines = of_class(root, "ocr_line")
    read = [" ".join(word.text for word in line) for line in lines]
    assert read == ["A <b>& title", "first line", "second\ufffd line", "", "Name", "Bolt M8", "図面"]
    assert lines[0].get("title") == "bbox 0 10 237 40; baseline 0.0000 -6"
    assert lines[1][1].get("title") == "bbox 170 100 250 130; x_wconf 90"
    assert of_class(root, "ocr_photo")[0].get("title") == "bbox 1250 230 1410 350"
    declared = root.find(".//*[@name='ocr-capabilities']").get("content").split()
    assert {each.get("class") for each in root.iter() if each.get("class")} <= set(declared)


def test_hocr_gives_slopes_and_angles(tmp_path):
    line = sp.text_line("word", 100.0, 100.0)
    sloped = replace(line, angle=-2.86, baseline=((100, 120), (180, 124)))
    upward = replace(line, angle=90.0, baseline=((124, 180), (124, 100)), words=())
    drawing = sheet_of(blocks=(m.Block("label", line.polygon, (sloped, upward)),))
    first, second = of_class(ElementTree.parse(write(drawing, tmp_path / "plan.hocr")), "ocr_line")
    assert first.get("title").endswith("baseline 0.0500 -10")
    assert "textangle 90" in second.get("title")
    assert second[0].text == "word"


def test_hocr_closes_its_empty_elements_as_html_needs(tmp_path):
    class SelfClosed(HTMLParser):
        tags = set()

        def handle_startendtag(self, tag, attributes):
            self.tags.add(tag)

    SelfClosed().feed(write(specimen(), tmp_path / "plan.hocr").read_text("utf-8"))
    assert SelfClosed.tags == {"meta"}


def page_of(drawing, folder):
    root = ElementTree.parse(write(drawing, folder / "plan.xml", source=Path("scan.tif"))).getroot()
    for element in root.iter():
        element.tag = element.tag.removeprefix("{http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15}")
    return root.find("Page")


def test_page_xml_has_regions_cells_and_reading_order(tmp_path):
    page = page_of(specimen(skew=1.5, orientation=270), tmp_path)
    assert (page.get("imageFilename"), page.get("imageWidth"), page.get("orientation")) == ("scan.tif", "1500", "-88.5")
    assert [each.get("regionRef") for each in page.iter("RegionRefIndexed")] == ["block0", "block1", "table0", "block3"]
    assert [each.tag for each in page][1:] == ["TextRegion"] * 3 + ["TableRegion", "ImageRegion", "SeparatorRegion"]
    title, _, label = page.findall("TextRegion")
    assert (title.get("type"), title.findtext("TextEquiv/Unicode")) == ("heading", "A <b>& title")
    assert title.find("Coords").get("points") == "0,10 400,10 400,40 0,40"
    assert [each.tag for each in title.find("TextLine")] == ["Coords", "Baseline", "Word", "Word", "Word", "TextEquiv"]
    assert label.get("readingDirection") == "top-to-bottom"
    cells = page.findall("TableRegion/TextRegion")
    assert [cell.findtext("TextLine/TextEquiv/Unicode") for cell in cells] == ["Name", "Bolt M8", None]
    assert cells[2].find("Roles/TableCellRole").attrib == {
        "rowSpan": "1",
        "colSpan": "2",
        "rowIndex": "1",
        "columnIndex": "0",
    }


def test_a_table_without_cells_holds_its_blocks(tmp_path):
    assert (
        page_of(specimen(tables=()), tmp_path).findtext("TableRegion/TextRegion/TextEquiv/Unicode") == "Name\nBolt M8"
    )


def test_an_empty_page_has_no_empty_reading_order(tmp_path):
    assert len(page_of(sheet_of(), tmp_path)) == 0
