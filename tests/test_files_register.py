"""--like from the example's file to the report."""

import csv
import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
from PIL import Image

from converters import InputError, convert
from converters.batch.job import Outcome, PageSummary, run_job
from converters.batch.report import COLUMNS, write_report
from converters.cli import main
from converters.read.example import read_example
from tests.forms import THEIRS, sheet
from tests.specimen import write

ROOT = Path(__file__).parent.parent
SCHEMA = json.loads((files("converters.write") / "layout.schema.json").read_text("utf-8"))
TRACED = {10: sheet(1, number="007"), 11: sheet(2, number="A-20"), 12: sheet(3, cells=THEIRS)}  # by the scan's width


@pytest.fixture
def archive(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("converters.batch.pool.run_in_pool", lambda jobs, *_: ((job, run_job(job)) for job in jobs))
    monkeypatch.setattr("vectorize.pipeline.run_stages", lambda raster, *_, **__: TRACED[raster.width])
    Path("scans").mkdir()
    for name, width in zip("abc", TRACED, strict=True):
        Image.new("1", (width, 10)).save(f"scans/{name}.png", dpi=(300, 300))
    return write(sheet(names=["number"]), tmp_path / "example.json")


def rows_of(path):
    with open(path, encoding="utf-8") as file:
        return sorted(csv.DictReader(file), key=lambda row: row["file"])


def register(*flags):
    assert main(["scans", "--out-dir", "out", "--format", "json", *flags]) == 0
    rows = rows_of("out/vectorize-report.csv")
    return {column: [row[column] for row in rows] for column in rows[0] if column == "status" or column not in COLUMNS}


def test_the_report_follows_the_example_across_reruns(archive):
    first = register("--like", "example.json")
    assert first["number"] == ["'007", "A-20", ""]
    assert [float(share) > 0.5 for share in first["likeness"]] == [True, True, False]
    assert register("--like", str(archive)) == first | {"status": ["skipped"] * 3}
    write(sheet(cells=THEIRS, names=["title"]), archive)
    changed = register("--like", "example.json")
    assert ([*changed], changed["title"]) == (["status", "likeness", "title"], ["", "", "PUMP COVER"])
    assert register() == {"status": ["converted"] * 3}
    assert "likeness" not in Path("out/a.json").read_text("utf-8")


def test_the_json_has_the_likeness_and_the_names_and_is_an_example_in_turn(archive):
    (drawing,) = convert("scans/a.png", "a.json", like=archive)
    layout = json.loads(Path("a.json").read_text("utf-8"))
    jsonschema.validate(layout, SCHEMA)
    assert (layout["pages"][0]["likeness"], layout["pages"][0]["fields"]) == (drawing.likeness, {"number": "007"})
    assert convert("scans/b.png", like="a.json")[0].fields == (("number", "A-20"),)


def test_the_example_is_never_overwritten(archive):
    before = archive.read_bytes()
    assert main(["scans/a.png", "-o", "example.json", "--like", "example.json"]) == 2
    assert archive.read_bytes() == before


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_example_of_the_first_release_may_be_named_in_any_editor(tmp_path, encoding):
    text = (ROOT / "tests" / "released" / "bracket.json").read_text("utf-8")
    text = text.replace('"text":"BEARING BRACKET"', '"name": " Größe ", "text":"BEARING BRACKET"')
    (tmp_path / "e.json").write_text(text, encoding, "replace")
    (page,) = read_example(tmp_path / "e.json")
    assert [(x.name, x.text) for b in page.blocks for x in b.lines if x.name] == [("Größe", "BEARING BRACKET")]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("]}\n", "", "is not valid JSON"),
        ("schema_version", "version", "is not a layout file"),
        ('"schema_version":1', '"schema_version":2', "has version 2"),
        ('"pages"', '"sheets"', "has no text, table or shape"),
        ('"name":"number"', '"name":7', 'page 1: block 9: line 4: "name" must be text'),
        ('"width":2000', '"width":0', '"width" must be a number above 0'),
        ('"skew":0.0', '"skew":NaN', '"skew" must be a number'),
        ('"baseline":[', '"baseline":[[1,2],', '"baseline" must be 2 points'),
        ('"cells":[', '"cells":[3,', "table 1: cell 1: must be an object"),
    ],
)
def test_a_bad_example_stops_the_run_with_its_cause(archive, capsys, old, new, said):
    archive.write_text(archive.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=rf"example\.json: .*{said}"):
        convert("scans/a.png", like=archive)
    assert main(["scans", "--out-dir", "out", "--like", "example.json"]) == 1
    assert capsys.readouterr().err.count(said) == 1
    assert not Path("out").exists()


def reported(tmp_path, *pages):
    summaries = [PageSummary(n, {}, 1.0, 0, "", [], likeness=n / 10, fields=page) for n, page in enumerate(pages, 1)]
    write_report(
        [Outcome("a.pdf", "converted", pages=summaries), Outcome("b", "failed")], tmp_path / "r.csv", [], [*pages[0]]
    )
    return [{column: row[column] for column in row if column not in COLUMNS} for row in rows_of(tmp_path / "r.csv")]


def test_values_stay_text_in_a_spreadsheet(tmp_path):
    guarded = [
        "007",
        "1-2",
        "1E5",
        "1:50",
        "=A1",
        "-3",
        "+1",
        "@x",
        "MAR-1",
        "Sept 2, 1990",
        "TRUE",
        "#N/A",
        "$5",
        "(4)",
    ]
    plain = ["DWG 4512-B", "A-101", "B", "Märklin", "Ø12"]
    row, _ = reported(tmp_path, {f"n{i}": text for i, text in enumerate(guarded + plain)})
    assert [*row.values()][1:] == [f"'{text}" for text in guarded] + plain


def test_several_pages_share_a_row_and_no_name_takes_another_column(tmp_path):
    assert reported(tmp_path, {"status": "A", "=x": ""}, {"status": ""}, {"status": "C"}) == [
        {"likeness": "0.300", "status (named)": "page 1: A | page 3: C", "'=x": ""},
        {"likeness": "", "status (named)": "", "'=x": ""},
    ]


def test_nothing_of_it_is_loaded_without_an_example():
    code = "import sys, converters.cli, converters.batch.run, converters.write.layout_json, vectorize.pipeline;"
    code += "print([name for name in sys.modules if 'indexing' in name or name.endswith('.example')])"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "[]"


def test_the_example_script_reads_a_turned_and_reduced_copy(tmp_path):
    scan = ROOT / "examples" / "bracket.tif"
    copy = Image.open(scan).convert("L").rotate(91.5, Image.BICUBIC, expand=True, fillcolor=255)
    copy.resize((copy.width * 2 // 3, copy.height * 2 // 3), Image.LANCZOS).save(tmp_path / "copy.jpg")
    command = ["examples/make_register.py", scan, tmp_path / "copy.jpg", "--name", "title=BEARING BRACKET"]
    _, likeness, fields = subprocess.check_output([sys.executable, *command], cwd=ROOT, text=True).split(maxsplit=2)
    assert (float(likeness) > 0.8, fields.strip()) == (True, "{'title': 'BEARING BRACKET'}")
