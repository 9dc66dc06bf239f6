"""Importing a million rows of an analyser's export, and refusing one that is too large."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Row, median_time, memory_and_seconds
from rotorbal.exports.rows import MAX_BYTES
from tests.exports.analysers import Rotor, blank_job, bode, tabular_list

_ROWS = 1_000_000


def run(peers: Path | None) -> list[Row]:
    rotor = Rotor(0)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # For each moment, the list has five rows of channels and five of samples, besides their headings.
        return [
            _million("4 Bode files", bode(folder / "bode", rotor.run_up(count=_ROWS // 4)), folder),
            _million("a tabular list", tabular_list(folder / "list", rotor.run_up(count=_ROWS // 10)), folder),
            _too_large(folder),
        ]


def _command(files: list[Path], folder: Path) -> list[str]:
    (folder / "job.xlsx").unlink(missing_ok=True)
    return [sys.executable, "-m", "rotorbal", "import", str(blank_job(folder)), *map(str, files), "--run", "Initial"]


def _million(layout: str, files: list[Path], folder: Path) -> Row:
    memory, seconds = memory_and_seconds([*_command(files, folder), "--slow-roll", "130"])
    size = sum(file.stat().st_size for file in files) / 1e6
    return Row(
        f"Importing a million rows from {layout}, {size:.0f} MB",
        f"{seconds:.1f} s of processor time, {memory:.0f} MB",
        "10 s; 300 MB",
        seconds <= 10 and memory <= 300,
    )


def _too_large(folder: Path) -> Row:
    with (path := folder / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    command, said = _command([path], folder), []
    seconds = median_time(lambda: said.append(subprocess.run(command, capture_output=True).stderr), 3)
    is_met = seconds <= 2 and all(b"the limit" in text for text in said)
    return Row(f"Refusing an export of over {MAX_BYTES // 10**6} MB", f"{seconds:.1f} s", "2 s", is_met)
