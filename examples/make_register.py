"""Use the library: name some text on one scan, and read the same places on others.

python examples/make_register.py examples/bracket.tif examples/gasket.jpg --name "title=BEARING BRACKET"
"""

import argparse
import json
import tempfile
from pathlib import Path

from converters import convert

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("scans", nargs="+", type=Path, help="the first is the example")
parser.add_argument("--name", action="append", default=[], metavar="NAME=TEXT", help="TEXT is on the first scan")
given = parser.parse_args()
names = {text: name for name, _, text in (pair.partition("=") for pair in given.name)}

with tempfile.TemporaryDirectory() as folder:
    example = Path(folder, "example.json")
    convert(given.scans[0], example)
    layout = json.loads(example.read_text("utf-8"))
    for block in layout["pages"][0]["blocks"]:
        for line in block["lines"]:
            line["name"] = names.get(line["text"], "")
    example.write_text(json.dumps(layout), "utf-8")

    for scan in given.scans[1:]:
        for drawing in convert(scan, like=example):
            print(scan.name, drawing.likeness, dict(drawing.fields))
