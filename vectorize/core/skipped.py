"""How a stage says that it met a bound on its candidates, and left some untried.

Reports go to the innermost `collecting_skipped` block of the calling context, so sheets that are traced side by side
never see each other's. No stage can read them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import ArrayLike

from vectorize.core.arrays import Points

Report = tuple[str, Points]
_reports: ContextVar[list[Report] | None] = ContextVar("skipped", default=None)


def report_skipped(what: str, places: ArrayLike) -> None:
    """Say that a search was cut short. With no places, or with no one collecting, nothing is said.

    Args:
        what: What was sought, as a plural such as "symbols". Reports that name the same make one warning.
        places: Where candidates were left untried: one x, y or rows of them, in working pixels.
    """
    reports, points = _reports.get(), np.array(places, np.float64).reshape(-1, 2)
    if reports is not None and len(points):
        reports.append((what, points))


@contextmanager
def collecting_skipped() -> Iterator[list[Report]]:
    """Gather the reports made during a block, also from the threads of `core.parallel`."""
    reports: list[Report] = []
    token = _reports.set(reports)
    try:
        yield reports
    finally:
        _reports.reset(token)


def skipped_warnings(reports: list[Report], zoom: float) -> tuple[str, ...]:
    """One warning for each thing sought, whatever the order of the reports. `zoom` is working pixels per scan pixel."""
    warnings = []
    for kind in sorted({what for what, _ in reports}):
        places = np.unique(np.rint(np.concatenate([at for what, at in reports if what == kind]) / zoom), axis=0)
        low, high = (f"({int(x)}, {int(y)})" for x, y in (places.min(axis=0), places.max(axis=0)))
        where = f"pixel {low}" if len(places) == 1 else f"{len(places):,} places between pixels {low} and {high}"
        warnings.append(f"the sheet is too crowded to search fully for {kind} at {where}, so some may be missed")
    return tuple(warnings)
