"""Bounds that were met become warnings: one of each kind, on the sheet that met them."""

import threading

import numpy as np

from vectorize import Options, trace
from vectorize.core.parallel import in_parallel, meanwhile
from vectorize.core.skipped import collecting_skipped, report_skipped, skipped_warnings


def test_each_kind_is_said_once_in_the_scans_pixels():
    with collecting_skipped() as reports:
        in_parallel(lambda x: report_skipped("tables", (x, 100 - x)), [20, 40, 60, 60])
        with meanwhile(lambda: report_skipped("symbols", [(8, 6)])):
            report_skipped("shapes", [])
    report_skipped("dimensions", (1, 1))
    symbols, tables = skipped_warnings(reports, zoom=2)
    assert "symbols at pixel (4, 3)" in symbols
    assert "tables at 3 places between pixels (10, 20) and (30, 40)" in tables


def test_sheets_traced_side_by_side_keep_their_own_reports():
    both, found = threading.Barrier(2), {}

    def sheet(what):
        with collecting_skipped() as found[what]:
            both.wait()
            report_skipped(what, (0, 0))
            both.wait()

    threads = [threading.Thread(target=sheet, args=(what,)) for what in ("symbols", "tables")]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert {what: [kind for kind, _ in reports] for what, reports in found.items()} == {
        "symbols": ["symbols"],
        "tables": ["tables"],
    }


def test_a_stages_report_is_among_the_drawings_warnings(monkeypatch):
    def crowded(entities, *_, **__):
        report_skipped("symbols", (30, 40))
        return entities

    monkeypatch.setattr("vectorize.pipeline.stages.find_symbols", crowded)
    paper = np.ones((100, 200), bool)
    paper[48:52, 20:180] = False
    assert sum("symbols at pixel (30, 40)" in warning for warning in trace(paper, Options(ocr=False)).warnings) == 1
