"""Running the command's jobs: in this process, in a pool or on a cluster."""

import os
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from converters.batch.console import Console
from converters.batch.job import Job, Outcome, run_job
from converters.batch.journal import Journal, fingerprint_of
from converters.batch.plan import find_sources, plan_jobs
from converters.batch.process import start_numba
from converters.batch.report import REPORT_NAME, totals, write_report
from converters.convert import example_of
from converters.settings import Settings
from converters.staging import Staging, writing
from vectorize.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Batch:
    inputs: Sequence[Path]
    settings: Settings
    outputs: Sequence[Path] = ()
    """Named by the user, for a single input."""
    formats: Sequence[str] = ("dxf",)
    out_dir: Path | None = None
    report: Path | None = None
    jobs: int | None = None
    scheduler: str | None = None
    force: bool = False

    @property
    def is_single(self) -> bool:
        return len(self.inputs) == 1 and not os.path.isdir(self.inputs[0])

    @property
    def home(self) -> Path | None:
        """The folder for the journal and the report."""
        return self.out_dir or next(filter(os.path.isdir, self.inputs), None)


def run_batch(batch: Batch, console: Console) -> list[Outcome]:
    """Convert what is not done yet, keep the journal and write the report. A failed input stops no other.

    Args:
        batch: The inputs, their settings, and where and how to run them.
        console: Told of each outcome as it comes, and of the totals.
    """
    example = example_of(batch.settings)  # a bad one stops the run at once, and does not fail each file in turn
    journal = Journal(batch.home) if batch.home else None
    jobs, outcomes = _plan(batch, journal)
    report = batch.report or (batch.home / REPORT_NAME if batch.home and not batch.is_single else None)
    inputs = [*(job.source for job in jobs), *batch.settings.side_inputs]
    if batch.out_dir and report:
        with writing(batch.out_dir):
            batch.out_dir.mkdir(parents=True, exist_ok=True)
    if report:
        Staging(inputs).check(report)
    for outcome in outcomes:
        console.show(outcome)

    # Taken before the work, so that a file that changes meanwhile is done again.
    fingerprints = {job.token: fingerprint_of(job) for job in jobs} if journal else {}
    waiting, skipped = _part_done(jobs, None if batch.force or batch.is_single else journal, fingerprints)
    outcomes += skipped
    try:
        with closing(_run(waiting, batch, console)) as ended:
            for job, outcome in ended:
                outcomes.append(outcome)
                if journal and outcome.status == "converted":
                    journal.record(job, fingerprints[job.token], outcome)
                console.show(outcome)
    finally:
        if report and outcomes:
            write_report(outcomes, report, inputs, example.names if example else None)
    if not batch.is_single:
        for line in (*totals(outcomes), *([f"report: {report}"] if report else [])):
            console.tell(line)
    return outcomes


def _plan(batch: Batch, journal: Journal | None) -> tuple[list[Job], list[Outcome]]:
    """The jobs, and an outcome for each folder that cannot be listed and each image that cannot be taken."""
    if batch.outputs:
        return [Job(batch.inputs[0], tuple(batch.outputs), batch.settings)], []
    failures: list[Outcome] = []
    others = {os.path.realpath(p) for p in (batch.out_dir, batch.settings.debug_dir, *batch.settings.symbols) if p}

    def pass_over(path: Path) -> bool:
        return os.path.realpath(path) in others or (journal is not None and journal.is_output(path))

    def on_error(error: OSError) -> None:
        message = f"{error.filename}: cannot be read: {str(error.strerror).lower()}"
        failures.append(Outcome(error.filename, "failed", error=message))

    def on_unsupported(path: Path, reason: str) -> None:
        failures.append(Outcome(str(path), "unsupported", error=f"{path}: {reason}"))

    sources = find_sources(
        batch.inputs, batch.out_dir, pass_over=pass_over, on_error=on_error, on_unsupported=on_unsupported
    )
    if not sources:  # with nothing to convert, the run has not succeeded
        failures = [replace(outcome, status="failed") for outcome in failures]
    if not sources and not failures:
        raise InputError(f"{', '.join(map(str, batch.inputs))}: holds no images or PDFs")
    return plan_jobs(sources, batch.formats, batch.settings, journal.stems() if journal else {}), failures


def _part_done(
    jobs: Sequence[Job], journal: Journal | None, fingerprints: dict[str, str]
) -> tuple[list[Job], list[Outcome]]:
    """The jobs that are still to do, and the earlier outcomes of the others."""
    earlier = [journal.finished(job, fingerprints[job.token]) if journal else None for job in jobs]
    return [job for job, outcome in zip(jobs, earlier, strict=True) if not outcome], [*filter(None, earlier)]


def _run(jobs: Sequence[Job], batch: Batch, console: Console) -> Generator[tuple[Job, Outcome], None, None]:
    if not jobs:
        return
    if batch.scheduler:
        from converters.batch.cluster import run_on_cluster

        ended = run_on_cluster(jobs, batch.scheduler, console.warn)
    elif batch.is_single:
        with console.progress() as move, start_numba(console.compiling):
            outcome = run_job(jobs[0], move)
        yield jobs[0], outcome
        return
    else:
        from converters.batch.pool import run_in_pool

        ended = run_in_pool(jobs, batch.jobs or _cores(), console.compiling)
    with closing(ended), console.progress(len(jobs)) as move:
        for done, result in enumerate(ended, 1):
            move("", done)
            yield result


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
