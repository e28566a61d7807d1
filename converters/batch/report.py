"""Outcomes in words for the terminal, and as a table for a batch."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path

from converters.batch.job import Outcome, PageSummary
from converters.staging import Staging, writing

REPORT_NAME = "vectorize-report.csv"
COLUMNS = (
    "file", "status", "seconds", "pages", "explained", "doubts", "entities", "counts", "warnings", "error", "outputs",
    "understood",
)  # fmt: skip
WORST_NAMED = 3
WELL_EXPLAINED = 0.98  # a sheet with less of its ink explained is worth a look
# What a spreadsheet may take for a number, date, time, sum of money, truth value or error, in the commoner languages.
_MONTHS = "j[aä]n|ene|gen|f[eé][bv]|m[aä][ryig]|mrz|a[pbv]r|mei|ju[nli]|giu|lug|a[ugo][gouû]|se[pt]|o.t|nov|d[eéi][cz]"
_NOT_TEXT = re.compile(
    rf"[\W\d].*|(?:(?:{_MONTHS})[^\W\d]*|r|r\$|kr|rs|eur|usd|chf)[\W\d]*\d[\W\d]*|true|false|wahr|falsch|vrai|faux",
    re.IGNORECASE,
)


def printable(text: str) -> str:
    """With control codes, and bytes that are no text, spelt out: a file's name must not steer a terminal."""
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c for c in text)


def summary_lines(outcome: Outcome) -> list[str]:
    lines = []
    for page in outcome.pages:
        found = ", ".join(counted(count, kind) for kind, count in page.counts.items()) or "nothing found"
        if page.counts:
            found += f"; {page.explained:.1%} of the ink explained"
        if page.counts and page.understood is not None:
            found += f", {page.understood:.1%} understood"
        if page.doubts:
            found += f", {counted(page.doubts, 'place')} to check"
        texts = found, page.scale, page.contours, _describe_likeness(page)
        lines += [f"{outcome.source}: {_page(outcome, page)}{text}" for text in texts if text]
    return lines


def _describe_likeness(page: PageSummary) -> str:
    values = "".join(f"; {name}: {text}" for name, text in page.fields.items() if text)
    return "" if page.likeness is None else f"likeness {page.likeness:.2f}{values}"


def warnings_of(outcome: Outcome) -> list[str]:
    return [_page(outcome, page) + warning for page in outcome.pages for warning in page.warnings]


def totals(outcomes: Sequence[Outcome]) -> list[str]:
    counts = Counter(outcome.status for outcome in outcomes)
    lines = [f"{counts['converted']} converted, {counts['skipped']} skipped as unchanged, {counts['failed']} failed"]
    if counts["unsupported"]:
        lines[0] += f", {counts['unsupported']} in formats that are not read"
    weak = [o for o in worst_first(outcomes) if o.pages and _explained(o) < WELL_EXPLAINED][:WORST_NAMED]
    if weak:
        lines.append("least ink explained: " + ", ".join(f"{o.source} ({_explained(o):.1%})" for o in weak))
    return lines


def worst_first(outcomes: Iterable[Outcome]) -> list[Outcome]:
    """Failures, then files with an empty page, then by the share of ink explained on the worst page."""

    def merit(outcome: Outcome) -> tuple[bool, bool, float, int, str]:
        filled = all(page.counts for page in outcome.pages)
        return (
            outcome.status not in ("failed", "unsupported"),
            filled,
            _explained(outcome),
            -_doubts(outcome),
            outcome.source,
        )

    return sorted(outcomes, key=merit)


def write_report(
    outcomes: Iterable[Outcome], path: Path, inputs: Iterable[Path], names: Sequence[str] | None = None
) -> None:
    """`names` are the example's, if there is one."""
    with Staging(inputs) as staging, writing(path):
        with staging.path_for(path).open("w", encoding="utf-8", newline="") as file:
            table = csv.writer(file)
            table.writerow([*COLUMNS, *_index_columns(names)])
            for outcome in worst_first(outcomes):
                table.writerow([*map(_cell, _row(outcome)), *_index_cells(outcome, names)])
        staging.commit()


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith("ch") else "s")


def _row(outcome: Outcome) -> list[object]:
    counts = sum((Counter(page.counts) for page in outcome.pages), Counter[str]())
    understood = [page.understood for page in outcome.pages if page.understood is not None]
    figures = [len(outcome.pages), f"{_explained(outcome):.4f}", _doubts(outcome), counts.total()]
    return [
        outcome.source,
        outcome.status,
        f"{outcome.seconds:.2f}",
        *(figures if outcome.pages else [""] * len(figures)),
        " ".join(f"{kind}={count}" for kind, count in counts.most_common()),
        " | ".join(warnings_of(outcome)),
        outcome.error.removeprefix(f"{outcome.source}: "),
        " | ".join(Path(path).name for path in outcome.outputs),
        f"{min(understood):.4f}" if understood else "",
    ]


def _index_columns(names: Sequence[str] | None) -> list[str]:
    if names is None:
        return []
    columns = ["likeness"]
    for name in names:
        while name in COLUMNS or name in columns:
            name += " (named)"
        columns.append(name)
    return [*map(_text_cell, columns)]


def _index_cells(outcome: Outcome, names: Sequence[str] | None) -> list[str]:
    """The likeness of its likest page, and each name's text on every page that has some."""
    if names is None:
        return []
    shares = [page.likeness for page in outcome.pages if page.likeness is not None]
    texts = (
        " | ".join(_page(outcome, page) + page.fields[name] for page in outcome.pages if page.fields.get(name))
        for name in names
    )
    return [f"{max(shares):.3f}" if shares else "", *map(_text_cell, texts)]


def _text_cell(text: str) -> str:
    """A spreadsheet would drop the zeros of 007, and make a date of 1-2."""
    return f"'{printable(text)}" if _NOT_TEXT.fullmatch(text) else printable(text)


def _cell(value: object) -> str:
    """A spreadsheet would run text that starts like a formula."""
    text = printable(str(value))
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _page(outcome: Outcome, page: PageSummary) -> str:
    return f"page {page.number}: " if len(outcome.pages) > 1 or page.number > 1 else ""


def _explained(outcome: Outcome) -> float:
    return min((page.explained for page in outcome.pages), default=0.0)


def _doubts(outcome: Outcome) -> int:
    return sum(page.doubts for page in outcome.pages)
