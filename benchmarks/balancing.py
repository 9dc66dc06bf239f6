"""Min-max and the whole command, beside hsbalance; a job ten times the usual size; a large archive."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_time, json_output, solve_command, time_and_memory
from rotorbal import Job, Plane, Point, job_from_arrays
from rotorbal.archive.history import machine_history
from rotorbal.archive.store import archive_workbook
from rotorbal.balance.ideal import solve_ideal
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import Problem
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.template import job_workbook

_PEER = Path(__file__).with_name("balancing_peer.py")


def run(peers: Path | None) -> list[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        beside = [_whole_command(peers, folder), *_in_process(peers, folder)] if peers else []
        return [*beside, _tenfold(folder), _history(folder)]


def _turbine() -> Job:
    """Untaroiu's plain min-max case, which hsbalance can state too."""
    job = EXAMPLES["turbine-1150mw"]()
    planes = [Plane(plane.name, use=plane.use) for plane in job.planes]
    return replace(job, planes=planes, points=[Point(point.name) for point in job.points])


def _random_job(points: int, planes: int, seed: int = 0, machine_seed: int = 0) -> Job:
    """One trial on each plane, with 1% of noise, on a rotor whose vibration the planes cannot wholly remove."""

    def phasors(random: np.random.Generator, *shape: int) -> np.ndarray:
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    influence, random = phasors(np.random.default_rng(machine_seed), points, planes), np.random.default_rng(seed + 1)
    weights = np.column_stack([np.zeros(planes), 3 * np.eye(planes)])
    readings = (influence @ phasors(random, planes) + phasors(random, points))[:, None] + influence @ weights
    return job_from_arrays(readings * (1 + 0.01 * phasors(random, *readings.shape)), weights=weights, machine="M")


def _peer(peers: Path, problem: Problem, folder: Path, repeats: int) -> list[str]:
    np.savez(folder / "arrays.npz", influence=problem.influence[:, problem.free], vibration=problem.vibration)
    return [str(peers), str(_PEER), str(folder / "arrays.npz"), str(repeats)]


def _agree(ours: float, theirs: float) -> None:
    if abs(ours - theirs) > 1e-4 * theirs:
        raise SystemExit(f"The answers differ: ours {ours}, hsbalance's {theirs}.")


def _whole_command(peers: Path, folder: Path) -> Row:
    ours = solve_command(_turbine(), folder / "turbine.xlsx")
    theirs = _peer(peers, solve_ideal(_turbine()).problem, folder, 1)
    _agree(max(amplitude for amplitude, _ in json_output(ours)["residual"].values()), json_output(theirs)["objective"])
    mine, other = (best_time(partial(json_output, command), 7) for command in (ours, theirs))
    measured = f"{mine:.2f} s against {other:.2f} s: {mine / other:.2f}"
    return Row("Whole solve of the 1150 MW case, beside a script of hsbalance", measured, "0.8", mine <= 0.8 * other)


def _in_process(peers: Path, folder: Path) -> list[Row]:
    rows = []
    for job, target in ((_turbine(), 10), (_random_job(48, 10), 5), (_random_job(480, 20), 3)):
        problem = solve_ideal(job).problem
        mine = other = np.inf
        for _ in range(4):  # in turn, so that a slow spell of the machine falls on both
            theirs = json_output(_peer(peers, problem, folder, 15))
            mine, other = min(mine, best_time(partial(optimise, problem), 15)), min(other, theirs["seconds"])
        _agree(float(problem.score(optimise(problem).correction)), theirs["objective"])
        work = f"Min-max, {len(problem.limit)} × {problem.free.sum()}, beside hsbalance"
        measured = f"{1e3 * mine:.2f} ms against {1e3 * other:.1f} ms: {other / mine:.1f} times"
        rows.append(Row(work, measured, f"{target} times", other >= target * mine))
    return rows


def _tenfold(folder: Path) -> Row:
    usual, _ = time_and_memory(solve_command(_random_job(48, 10), folder / "usual.xlsx"))
    large, memory = time_and_memory(solve_command(_random_job(480, 20), folder / "large.xlsx"))
    measured = f"{large:.2f} s against {usual:.2f} s: {large / usual:.1f} times; {memory:.0f} MB"
    return Row(
        "Whole solve of 480 × 20, beside 48 × 10", measured, "10 times; 300 MB", large <= 10 * usual and memory < 300
    )


def _history(folder: Path) -> Row:
    seconds = {}
    for n in range(1, 201):
        (folder / "job.xlsx").write_bytes(job_workbook(_random_job(12, 4, seed=n)))
        archive_workbook(folder / "job.xlsx", folder / "archive")
        if n in (50, 200):
            seconds[n] = best_time(partial(machine_history, folder / "archive", "M"), 2)
    measured = f"{seconds[200]:.1f} s, {seconds[200] / seconds[50]:.1f} times that of 50"
    met = seconds[200] <= 10 and seconds[200] <= 5 * seconds[50]
    return Row("History of 200 solved jobs of 12 × 4", measured, "about 10 s; linear", met)
