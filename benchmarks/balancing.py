"""Min-max and the whole command, beside hsbalance; the largest job; a large archive."""

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.measure import Row, json_output, median_time, peak_memory, seconds, solve_command, with_spread
from rotorbal import Job, Plane, Point, job_from_arrays
from rotorbal.archive.history import machine_history
from rotorbal.archive.store import archive_workbook
from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import Problem
from rotorbal.workbook.job.examples import EXAMPLES
from rotorbal.workbook.job.template import job_workbook

_PEER = Path(__file__).with_name("balancing_peer.py")


def run(peers: Path | None) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if peers:
            yield _whole_command(peers, folder)
            yield from _in_process(peers, folder)
        yield from _largest(folder)
        yield _history(folder)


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
    # In turn, so that a slow spell of the machine falls on both.
    pairs = np.array([[seconds(partial(json_output, command)) for command in (ours, theirs)] for _ in range(15)])
    (mine, other), shares = np.median(pairs, axis=0), (pairs[:, 0] / pairs[:, 1]).tolist()
    measured = f"{mine:.2f} s against {other:.2f} s: {with_spread(shares, 2)}"
    return Row("Whole solve of the 1150 MW case, beside hsbalance", measured, "0.30", median(shares) <= 0.30)


def _in_process(peers: Path, folder: Path) -> list[Row]:
    rows = []
    # A new random machine for each turn, since some take the solver longer than others.
    middling, large = ([_random_job(*size, seed, seed) for seed in range(20, 31)] for size in ((48, 10), (480, 20)))
    for jobs, target in (([_turbine()] * 11, 10), (middling, 7), (large, 10)):
        pairs = []
        for problem in (solve_ideal(job).problem for job in jobs):
            theirs = json_output(_peer(peers, problem, folder, 15))
            pairs.append((median_time(partial(optimise, problem), 15), theirs["seconds"]))
            _agree(float(problem.score(optimise(problem).correction)), theirs["objective"])
        (mine, other), ratios = 1e3 * np.median(pairs, axis=0), [other / mine for mine, other in pairs]
        work = f"Min-max, {len(problem.limit)} × {problem.free.sum()}, beside hsbalance"
        measured = f"{mine:.2f} ms against {other:.1f} ms: {with_spread(ratios, 1)} times"
        rows.append(Row(work, measured, f"{target} times", median(ratios) >= target))
    return rows


def _largest(folder: Path) -> list[Row]:
    rows, job = [], _random_job(2000, 50)
    for name, robust, target in (("Whole solve of 2,000 × 50", False, 10), ("The same with Robust", True, 20)):
        command = solve_command(replace(job, robust=robust), folder / "large.xlsx")
        memory = peak_memory(command)
        times = [seconds(partial(json_output, command)) for _ in range(3)]
        met = median(times) <= target and memory <= 500
        rows.append(Row(name, f"{with_spread(times, 1)} s; {memory:.0f} MB", f"{target} s; 500 MB", met))
    return rows


def _history(folder: Path) -> Row:
    times = {}
    for n in range(1, 201):
        (folder / "job.xlsx").write_bytes(job_workbook(_random_job(12, 4, seed=n)))
        archive_workbook(folder / "job.xlsx", folder / "archive")
        if n in (50, 200):
            times[n] = median_time(partial(machine_history, folder / "archive", "M"), 2)
    measured = f"{times[200]:.1f} s, {times[200] / times[50]:.1f} times that of 50"
    met = times[200] <= 10 and times[200] <= 5 * times[50]
    return Row("History of 200 solved jobs of 12 × 4", measured, "about 10 s; linear", met)
