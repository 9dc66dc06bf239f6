"""What every benchmark shares: a row of the report, a stopwatch, and running the command line."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from rotorbal import Job
from rotorbal.workbook.job.template import job_workbook


@dataclass(frozen=True)
class Row:
    work: str
    measured: str
    target: str
    met: bool


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_time(work: Callable[[], object], repeats: int) -> float:
    return median(seconds(work) for _ in range(repeats))


def with_spread(values: Sequence[float], digits: int) -> str:
    """The median, then the least and the greatest."""
    return f"{median(values):.{digits}f} ({min(values):.{digits}f} to {max(values):.{digits}f})"


def json_output(command: list[str]) -> dict:
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def solve_command(job: Job, path: Path) -> list[str]:
    path.write_bytes(job_workbook(job))
    return [sys.executable, "-m", "rotorbal", "solve", str(path), "--json"]


def time_and_memory(command: list[str]) -> tuple[float, float]:
    return median_time(partial(json_output, command), 3), peak_memory(command)


def peak_memory(command: list[str]) -> float:
    """In megabytes."""
    return memory_and_seconds(command)[0]


def memory_and_seconds(command: list[str]) -> tuple[float, float]:
    """A command's peak memory in megabytes, and its processor time.

    A small launcher starts it, as a child's peak counts the memory of its parent.
    """
    launcher = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN); print(used.ru_maxrss, used.ru_utime + used.ru_stime)"
    )
    printed = subprocess.run([sys.executable, "-c", launcher, *command], check=True, capture_output=True).stdout
    peak, processor_seconds = map(float, printed.split())
    return peak / (1e6 if sys.platform == "darwin" else 1e3), processor_seconds
