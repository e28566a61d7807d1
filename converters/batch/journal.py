"""What earlier runs into a folder have done, so that a rerun can skip it.

The journal is one JSON object a line, appended as each file ends, so that a run may be cut off at any moment.
Its paths are relative to it, so that an archive may be moved together with its outputs.
"""

import contextlib
import functools
import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import vectorize
from converters.batch.job import Job, Outcome, PageSummary
from converters.convert import inputs_of
from converters.staging import PREFIX, writing

JOURNAL_NAME = f"{PREFIX}journal"
VERSION = 1
DIGEST_DIGITS = 32


@dataclass(frozen=True)
class _Entry:
    stem: Path
    fingerprint: str
    outputs: dict[str, list[int]]
    """The size and time of each as it was written."""
    seconds: float
    pages: list[PageSummary]


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = Path(os.path.abspath(folder / JOURNAL_NAME))
        self._entries: dict[str, _Entry] = {}
        with contextlib.suppress(OSError), self._path.open("rb") as file:
            for line in file:
                with contextlib.suppress(ValueError, KeyError, TypeError, AttributeError):  # that file is redone
                    self._load(line)
        self._outputs = {path: state for entry in self._entries.values() for path, state in entry.outputs.items()}

    def stems(self) -> dict[str, Path]:
        return {source: entry.stem for source, entry in self._entries.items()}

    def is_output(self, path: Path) -> bool:
        """Whether a run wrote this file, and it has not been replaced since."""
        state = self._outputs.get(os.path.abspath(path))
        return state is not None and state == _state(path)

    def finished(self, job: Job, fingerprint: str) -> Outcome | None:
        """The earlier outcome, if it still holds. Outputs that someone has edited since count as done."""
        entry = self._entries.get(os.path.abspath(job.source))
        if entry is None or entry.fingerprint != fingerprint or not all(_state(path)[0] for path in entry.outputs):
            return None
        return Outcome(str(job.source), "skipped", entry.seconds, entry.pages, [*entry.outputs])

    def record(self, job: Job, fingerprint: str, outcome: Outcome) -> None:
        line = {
            "version": VERSION,
            "source": self._relative(job.source),
            "stem": self._relative(job.outputs[0].with_suffix("")),
            "fingerprint": fingerprint,
            "outputs": {self._relative(path): _state(path) for path in outcome.outputs},
            "seconds": outcome.seconds,
            "pages": [asdict(page) for page in outcome.pages],
        }
        with writing(self._path), self._path.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps(line))  # the newline comes first, in case the last line was cut short

    def _load(self, text: bytes) -> None:
        line = json.loads(text)
        if line["version"] == VERSION:
            self._entries[self._absolute(line["source"])] = _Entry(
                Path(self._absolute(line["stem"])),
                line["fingerprint"],
                {self._absolute(path): state for path, state in line["outputs"].items()},
                line["seconds"],
                [PageSummary(**page) for page in line["pages"]],
            )

    def _relative(self, path: str | Path) -> str:
        try:
            return os.path.relpath(path, self._path.parent)
        except ValueError:  # on another Windows drive
            return os.path.abspath(path)

    def _absolute(self, path: str) -> str:
        return os.path.abspath(self._path.parent / path)


def fingerprint_of(job: Job) -> str:
    """Changes with anything that the outputs depend on: the input files, the settings and the program."""
    states = [(path.name, _state(path)) for path in inputs_of(job.source, job.settings)]
    settings = replace(job.settings, gcps=None, edits=None, like=None, symbols=())  # known by state, however spelt
    return _digest([repr((states, settings, sorted(path.name for path in job.outputs))).encode(), _program().encode()])


@functools.cache
def _program() -> str:
    """The code itself, since installs from a repository differ under one version number."""
    packages = Path(__file__).parents[1], Path(vectorize.__file__).parent
    return _digest(path.read_bytes() for package in packages for path in sorted(package.rglob("*.py")))


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:DIGEST_DIGITS]


def _state(path: str | Path) -> list[int]:
    try:
        status = os.stat(path)
    except OSError:
        return [0, 0]
    return [status.st_size, status.st_mtime_ns]
