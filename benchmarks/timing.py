"""Time whole processes."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

POLL_SECONDS = 0.01


@dataclass(frozen=True, order=True)
class Cost:
    seconds: float
    megabytes: float


def vectorize_command(source: Path, target: Path, *flags: str) -> list[str]:
    return [sys.executable, "-m", "converters", str(source), "-o", str(target), "--quiet", *flags]


def cost_of(command: list[str], *, repeats: int = 1, environment: dict[str, str] | None = None) -> Cost:
    """Wall time and peak resident memory of the quickest of several runs."""
    # Linux starts a child's peak memory at its parent's, so a small process in between does the measuring.
    measurer = [sys.executable, "-S", __file__, *command]
    runs = [
        subprocess.run(measurer, env=os.environ | (environment or {}), check=True, stdout=subprocess.PIPE)
        for _ in range(repeats)
    ]
    return min(Cost(*map(float, run.stdout.split())) for run in runs)


def first_to_finish(commands: dict[str, list[str]]) -> tuple[str, float] | None:
    """Run the commands side by side until one succeeds: its name and wall time. None if all fail."""
    started, quiet = time.perf_counter(), subprocess.DEVNULL
    running = {
        name: subprocess.Popen(command, stdout=quiet, stderr=quiet, start_new_session=True)
        for name, command in commands.items()
    }
    try:
        while running:
            time.sleep(POLL_SECONDS)
            for name in [name for name, process in running.items() if process.poll() is not None]:
                if not running.pop(name).returncode:
                    return name, time.perf_counter() - started
        return None
    finally:
        for process in running.values():
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()


if __name__ == "__main__":
    started = time.perf_counter()
    process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(sys.argv[1:])}")
    print(time.perf_counter() - started, usage.ru_maxrss / 1024)
