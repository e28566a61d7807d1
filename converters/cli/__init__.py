"""The `vectorize` command."""

import os
import signal
import sys
from collections.abc import Sequence
from typing import Any

from converters.batch.console import Console
from converters.batch.process import prepare_process, start_numba
from converters.cli.flags import USAGE, build_parser
from converters.convert import format_of
from converters.settings import Settings
from vectorize.errors import InputError, OptionError, VectorizeError

INTERRUPTED = 128 + signal.SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    try:
        values = _read_values(sys.argv[1:] if arguments is None else arguments)
        if arguments is None:  # the process is ours
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            prepare_process(verbose=values.get("verbose", False))
        return _run(values)
    except VectorizeError as error:
        Console().warn(f"vectorize: {error}")
        return error.exit_status
    except KeyboardInterrupt:
        Console().warn("vectorize: interrupted")
        return INTERRUPTED


def _read_values(arguments: Sequence[str]) -> dict[str, Any]:
    given = vars(build_parser().parse_intermixed_args(arguments))
    values = {name: value for name, value in given.items() if value is not None}
    if "output" in values:
        if len(values["inputs"]) > 1 or any(map(os.path.isdir, values["inputs"])):
            raise OptionError("-o is for one input file; for a folder or several files use --out-dir and --format")
        if "out_dir" in values or "format" in values:
            raise OptionError("-o names the output in full, and does not go with --out-dir or --format")
        for path in values["output"]:
            format_of(path)
    if "settings" not in values:
        return values
    from converters.cli.settings_file import read_settings_file

    kept = read_settings_file(values["settings"])
    if "output" in values:
        kept.pop("out_dir", None)
    return kept | values


def _run(values: dict[str, Any]) -> int:
    from converters.batch.run import Batch, run_batch

    console = Console(quiet=values.get("quiet", False), verbose=values.get("verbose", False))
    settings = Settings.from_values(values)
    if values.get("warm_up"):
        _warm_up(console)
        if not values["inputs"]:
            return 0
    if not values["inputs"]:
        raise OptionError(f"no input was named; usage: {USAGE} (--help says more)")
    for path in settings.side_inputs:
        if not os.path.exists(path):
            raise InputError(f"{path}: cannot be read: no such file or directory")
    batch = Batch(
        inputs=values["inputs"],
        settings=settings,
        outputs=values.get("output", ()),
        formats=values.get("format", Batch.formats),
        **{name: values[name] for name in ("out_dir", "report", "jobs", "scheduler", "force") if name in values},
    )
    failures = [outcome for outcome in run_batch(batch, console) if outcome.status == "failed"]
    if not failures:
        return 0
    return failures[0].exit_status if batch.is_single else InputError.exit_status


def _warm_up(console: Console) -> None:
    with start_numba(console.compiling):
        from vectorize.pipeline.warm_up import warm_up

        warm_up()
