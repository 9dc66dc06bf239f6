"""What every benchmark shares: a row of the report, a stopwatch, and running the command line."""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rotorbal import Job
from rotorbal.workbook.job.template import job_workbook


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def best_time(work: Callable[[], object], repeats: int) -> float:
    """The shortest of several wall times, in seconds: the one least disturbed by other programs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def json_output(command: list[str]) -> dict:
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def solve_command(job: Job, path: Path) -> list[str]:
    path.write_bytes(job_workbook(job))
    return [sys.executable, "-m", "rotorbal", "solve", str(path), "--json"]


def time_and_memory(command: list[str]) -> tuple[float, float]:
    """Seconds and megabytes. A small launcher starts it, as a child's peak counts the memory of its parent."""
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.run([sys.executable, "-c", launcher, *command], check=True, capture_output=True).stdout)
    return best_time(partial(json_output, command), 3), peak / (1e6 if sys.platform == "darwin" else 1e3)
