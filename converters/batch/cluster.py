"""Jobs on a Dask cluster whose workers see the same files at the same paths."""

import itertools
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from converters.batch.job import Job, Outcome, run_job
from vectorize.errors import OptionError, VectorizeError

CONNECT_SECONDS = 10
SUBMITTED_AT_ONCE = 4096  # enough to feed a large cluster, without holding a whole archive in its scheduler


def run_on_cluster(
    jobs: Sequence[Job], address: str, tell: Callable[[str], None]
) -> Generator[tuple[Job, Outcome], None, None]:
    """Each job with its outcome, as it ends. The scheduler gives a dead worker's job to another."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError as error:
        raise OptionError("--scheduler needs Dask: pip install 'scan-vectorize[cluster]'") from error
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise OptionError(f"scheduler must be an address such as tcp://host:8786, not {address!r}") from error
    except OSError as error:
        raise VectorizeError(f"{address}: no Dask scheduler answers there") from error
    with client:
        if not client.nthreads():
            tell(f"{address}: waiting for a worker to join")
        waiting = iter(jobs)
        running: dict[Any, Job] = {}
        ended = as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for job in itertools.islice(waiting, count):
                future = client.submit(run_job, _with_absolute_paths(job), key=f"vectorize-{job.token}")
                running[future] = job
                ended.add(future)

        submit(SUBMITTED_AT_ONCE)
        for future in ended:
            job = running.pop(future)
            if future.cancelled():
                raise VectorizeError(f"{address}: the scheduler was lost; run the command again to go on")
            try:
                outcome = future.result()
                error_text = outcome.error.replace(outcome.source, str(job.source), 1)
                outcome = replace(outcome, source=str(job.source), error=error_text)
            except KilledWorker:
                outcome = job.abandon("each worker that tried it died, perhaps for want of memory")
            except Exception as error:
                outcome = job.abandon(f"the cluster could not run it ({error!r})")
            future.release()
            submit(1)
            yield job, outcome


def _with_absolute_paths(job: Job) -> Job:
    settings, model = job.settings, job.settings.options.ocr_model
    return replace(
        job,
        source=job.source.absolute(),
        outputs=tuple(map(Path.absolute, job.outputs)),
        neighbours=tuple(map(Path.absolute, job.neighbours)),
        settings=replace(
            settings,
            options=replace(settings.options, ocr_model=model and Path(model).absolute()),
            gcps=settings.gcps and settings.gcps.absolute(),
            edits=settings.edits and settings.edits.absolute(),
            like=settings.like and settings.like.absolute(),
            symbols=tuple(map(Path.absolute, settings.symbols)),
            debug_dir=settings.debug_dir and settings.debug_dir.absolute(),
        ),
    )
