"""The rules of docs/architecture.md that a program can check."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = sorted(path for package in ("vectorize", "converters") for path in (ROOT / package).rglob("*.py"))
LAYERS = [
    "errors", "options", "model", "core", "geometry", "raster", "skeleton", "ink", "text", "strokes", "parts",
    "linework", "recognize", "layout", "check", "edits", "indexing", "pipeline", "__init__",
]  # fmt: skip
JUPYTER_PREVIEW = ("vectorize/model/drawing.py", "vectorize.raster.render")  # imported only when a notebook asks
MOST_MODULES = 16


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_imports_only_those_before_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for path in SOURCES:
        name = path.relative_to(ROOT)
        if name.with_suffix("").parts[:2] == ("vectorize", layer):
            for module in imports_of(path):
                package, _, rest = module.partition(".")
                assert package != "converters", f"{name} imports {module}"
                if package == "vectorize" and (name.as_posix(), module) != JUPYTER_PREVIEW:
                    assert rest.split(".")[0] in allowed, f"{name} imports {module}"


def test_every_module_of_the_core_is_in_a_layer():
    names = [path.relative_to(ROOT).with_suffix("").parts for path in SOURCES]
    assert {name[1] for name in names if name[0] == "vectorize"} <= set(LAYERS)


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in SOURCES if path.stem != "__init__")
    assert {folder: count for folder, count in counts.items() if count > MOST_MODULES} == {}
