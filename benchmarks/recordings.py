"""Readings from recordings: their accuracy in simulation, agreement with pyPRB, and a ten-minute WAV file."""

import contextlib
import io
import json
import os
import subprocess
import sys
import tempfile
import wave
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, memory_and_seconds
from rotorbal.exports.recordings.wav import MAX_BYTES
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.signals.orders import track_orders
from rotorbal.signals.samples import Samples
from rotorbal.signals.steady import steady_reading
from rotorbal.signals.sweep import swept_vectors
from rotorbal.signals.tachometer import find_pulses
from rotorbal.workbook.job.actions import solve_book
from tests.exports.analysers import Rotor, blank_job, imported
from tests.exports.recordings.recorders import pcm, record_rotor
from tests.signals import rig
from tests.workbook.job import books

_FIRST_SEED = 7000
# pyPRB reads no files. It is given the readings that we took, so only the weights are compared.
_PYPRB = """
import json, sys
from pyPRB import DynamicBalancing, MassVector, VibrationVector
vectors = [VibrationVector(*each) for each in json.load(sys.stdin)]
weights = DynamicBalancing(*vectors, MassVector(25, 90), MassVector(25, 200)).compute_compensation(repr=False)
print(json.dumps([[weight.amplitude, weight.phase] for weight in weights]))
"""
_RUNS = {"Initial": (0, 0), "Trial 1": (Vector.polar(25, 90), 0), "Trial 2": (0, Vector.polar(25, 200))}


def run(peers: Path | None) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        return [_steady(200), _run_ups(48), *_rotors(8, folder, peers), _ten_minutes(folder), _too_large(folder)]


def _cases(count: int) -> list[tuple[int, str]]:
    return [(_FIRST_SEED + n, rig.TACHOMETERS[n % len(rig.TACHOMETERS)]) for n in range(count)]


def _accuracy(work: str, errors: list, limit: float) -> Row:
    percent, degrees = np.max(errors, axis=0)
    measured = f"at worst {percent:.2f}% and {degrees:.2f}°"
    return Row(work, measured, f"{limit}% and {limit}°", max(percent, degrees) <= limit)


def _steady(count: int) -> Row:
    errors = []
    for seed, kind in _cases(count):
        tach, vibration, rate, true = rig.steady_case(seed, kind)
        turns = track_orders(Samples.of(vibration[None], rate), find_pulses(tach, rate))
        errors.append(rig.errors(steady_reading(turns, 0).vector, true))
    return _accuracy(f"1X of {count} steady recordings", errors, 1)


def _run_ups(count: int) -> Row:
    errors = []
    for seed, kind in _cases(count):
        tach, vibration, rate, true, speeds = rig.run_up_case(seed, kind)
        swept = swept_vectors(track_orders(Samples.of(vibration[None], rate), find_pulses(tach, rate)))
        errors.append(np.max(rig.errors(np.interp(speeds, swept.rpm, swept.vectors[0]), true(speeds)), axis=1))
    return _accuracy(f"1X through the resonance of {count} run-ups", errors, 3)


def _rotors(count: int, folder: Path, peers: Path | None) -> list[Row]:
    left = []
    differences = []
    for seed in range(_FIRST_SEED, _FIRST_SEED + count):
        rotor = Rotor(seed)
        (folder / "job.xlsx").unlink(missing_ok=True)
        job = blank_job(folder)
        for name, weights in _RUNS.items():
            record_rotor(folder / "run.wav", rotor, weights)
            with contextlib.redirect_stdout(io.StringIO()):
                state = imported(job, [folder / "run.wav"], "--run", name, "--scale", 500)
        books.edit(job, "Runs", C8="25/90", D9="25/200")
        ours = np.array(list(solve_book(FileBook(job)).result.correction.values()))
        left.append(abs(rotor.vibration([1800], ours)).max() / abs(rotor.vibration([1800])).max())

        readings = [[abs(each), Vector(each).angle] for name in _RUNS for each in state.runs[name].readings.values()]
        command = [str(peers), "-c", _PYPRB]
        printed = subprocess.run(command, input=json.dumps(readings), text=True, check=True, capture_output=True)
        theirs = np.array([Vector.polar(*each) for each in json.loads(printed.stdout)])
        differences.append(abs(ours / theirs - 1).max())
    return [
        Row(
            f"Vibration left on {count} rotors balanced from WAV files",
            f"at worst {max(left):.1%}",
            "5%",
            max(left) < 0.05,
        ),
        Row("Their weights against pyPRB's", f"differ by {max(differences):.0e}", "1e-6", max(differences) < 1e-6),
    ]


def _command(file: Path) -> list[str]:
    (file.parent / "job.xlsx").unlink(missing_ok=True)
    return [sys.executable, "-m", "rotorbal", "import", str(blank_job(file.parent)), str(file), "--run", "Initial"]


def _ten_minutes(folder: Path) -> Row:
    """Ten seconds of whole turns, sixty times over, in 24 bits."""
    random = np.random.default_rng(_FIRST_SEED)
    shaft = rig.steady(random, 2970, 10, 51200)
    probes = [rig.wave(shaft, 0.1j**n) + rig.disturbance(random, shaft, 0.05) for n in (1, 1.1, 1.2)]
    frames = pcm([*probes, rig.tachometer(random, shaft, "droop")], 3)
    with wave.open(str(path := folder / "long.wav"), "wb") as file:
        file.setparams((4, 3, 51200, 0, "NONE", ""))
        for _ in range(60):
            file.writeframes(frames)
    memory, seconds = memory_and_seconds(_command(path))
    return Row(
        f"Importing ten minutes of four channels at 51.2 kHz from WAV, {path.stat().st_size / 1e6:.0f} MB",
        f"{seconds:.1f} s of processor time, {memory:.0f} MB",
        "10 s; 500 MB",
        seconds <= 10 and memory <= 500,
    )


def _too_large(folder: Path) -> Row:
    with (path := folder / "long.wav").open("r+b") as file:
        file.truncate(MAX_BYTES + 1)
    command = _command(path)
    before = os.times()
    said = subprocess.run(command, capture_output=True).stderr
    after = os.times()
    seconds = after.children_user + after.children_system - before.children_user - before.children_system
    is_met = seconds <= 2 and b"the limit" in said
    work = f"Refusing a WAV file of over {MAX_BYTES // 10**6} MB"
    return Row(work, f"{seconds:.1f} s of processor time", "2 s", is_met)
