"""One input's conversion as a unit of work, which can be sent to another process and never raises."""

from __future__ import annotations

import time
import traceback
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from converters.convert import Progress, inputs_of, write_sheets
from converters.settings import Settings
from converters.staging import Staging, discard, new_token, writing
from vectorize.errors import VectorizeError
from vectorize.options import Options

if TYPE_CHECKING:
    from vectorize.model import Drawing

NAMED_DISAGREEMENTS = 8  # dimensions that a summary lists by their text


@dataclass(frozen=True)
class Job:
    source: Path
    outputs: tuple[Path, ...]
    settings: Settings
    make_folders: bool = False
    neighbours: tuple[Path, ...] = ()
    """The batch's other inputs whose names an output might take."""
    token: str = field(default_factory=new_token)
    """Names the staging folder, so that it can be removed if the worker dies."""

    def abandon(self, cause: str) -> Outcome:
        """Clear up after a worker that did not finish."""
        discard({path.resolve().parent for path in self.outputs}, self.token)
        return Outcome(str(self.source), "failed", error=f"{self.source}: {cause}")


@dataclass(frozen=True)
class PageSummary:
    number: int
    counts: dict[str, int]
    """Entities by type."""
    explained: float
    doubts: int
    scale: str
    warnings: list[str]
    understood: float | None = None
    """None in a journal of release 0.1.0."""
    contours: str = ""
    """What a cutter gets."""
    likeness: float | None = None
    fields: dict[str, str] = field(default_factory=dict)
    """The text for each of the example's names."""


@dataclass(frozen=True)
class Outcome:
    source: str
    status: Literal["converted", "skipped", "unsupported", "failed"]
    seconds: float = 0.0
    pages: list[PageSummary] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    error: str = ""
    exit_status: int = 1
    """If it failed."""
    details: str = ""
    """The traceback of a failure."""
    replaced: list[str] = field(default_factory=list)
    """The outputs that took the place of existing files, and that the user did not name."""


def run_job(job: Job, progress: Progress = lambda step, share: None) -> Outcome:
    start = time.perf_counter()
    try:
        if job.make_folders and job.source.exists():
            for folder in {path.parent for path in job.outputs}:
                with writing(folder):
                    folder.mkdir(parents=True, exist_ok=True)
        with Staging([*inputs_of(job.source, job.settings), *job.neighbours], job.token) as staging:
            sheets = write_sheets(job.source, job.outputs, job.settings, staging, progress)
            pages = [_summarize(sheet.page, sheet.drawing, job.settings.options) for sheet in sheets]
            outputs = staging.commit()
    except Exception as error:
        return Outcome(
            str(job.source),
            "failed",
            time.perf_counter() - start,
            error=_explain(error, job.source),
            exit_status=error.exit_status if isinstance(error, VectorizeError) else 1,
            details=traceback.format_exc(),
        )
    named = () if job.make_folders else [path.resolve().with_suffix("") for path in job.outputs]
    replaced = [str(path) for path in staging.replaced if path.with_suffix("") not in named]
    seconds = time.perf_counter() - start
    return Outcome(str(job.source), "converted", seconds, pages, [*map(str, outputs)], replaced=replaced)


def _explain(error: Exception, source: Path) -> str:
    if isinstance(error, VectorizeError):
        cause = str(error).removeprefix(f"{source}: ")
    elif isinstance(error, MemoryError):
        cause = "there is not enough memory for this sheet"
    elif isinstance(error, OSError) and error.strerror:
        cause = f"{error.strerror.lower()}: {error.filename or source}"
    else:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = f"internal error at {Path(place.filename).name}:{place.lineno}, {error!r}; --verbose shows more"
    return f"{source}: {cause}"


def _summarize(number: int, drawing: Drawing, options: Options) -> PageSummary:
    from vectorize.parts.summary import describe_contours

    counts = Counter(type(entity).__name__.lower() for entity in drawing.entities)
    scale = _describe_scale(drawing, options)
    counted = dict(counts.most_common())
    return PageSummary(
        number,
        counted,
        float(drawing.explained),
        len(drawing.doubts),
        scale,
        [*drawing.warnings],
        float(drawing.understood),
        describe_contours(drawing),
        drawing.likeness,
        dict(drawing.fields),
    )


def _describe_scale(drawing: Drawing, options: Options) -> str:
    from vectorize.recognize.scale import advise_on_scale

    report = drawing.scale
    if report is None or report.units_per_pixel is None:
        return "" if options.scale else advise_on_scale(drawing, options.units)
    text = f"scale {report.units_per_pixel:.6g} {options.units} a pixel, by {report.agreeing} dimensions that agree"
    if report.disagreeing:
        named = [repr(getattr(drawing.entities[index], "text", "")) for index in report.disagreeing]
        more = ", ..." if len(named) > NAMED_DISAGREEMENTS else ""
        text += f"; {len(named)} that do not: {', '.join(named[:NAMED_DISAGREEMENTS])}{more}"
    return text
