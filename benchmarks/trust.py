"""Simulated jobs whose truth is known: are the weights in range, does Robust help, and are mistakes named?"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.machines import normal, spoilt
from benchmarks.measure import Row, median_time
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.continuous_solution import ContinuousSolution, solve_ideal
from rotorbal.balance.estimate.four_run import with_phases
from rotorbal.balance.estimate.model import robust_covariance_root
from rotorbal.balance.job import Job, Objective
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.trust import Trust, assess
from rotorbal.notation.phasor import Complexes, Floats

Random = np.random.Generator


@dataclass(frozen=True)
class Machine:
    influence: Complexes
    vibration: Complexes
    unbalance: Complexes

    def response(self, weights: Complexes) -> Complexes:
        """Points × runs, for planes × runs of weights."""
        return self.vibration[:, None] + self.influence @ weights


def polar(random: Random, low: float, high: float, count: int) -> Complexes:
    return random.uniform(low, high, count) * np.exp(2j * np.pi * random.random(count))


def measured(random: Random, truth: Complexes) -> Complexes:
    """With the errors that a job assumes by default: 2% and 2°."""
    return spoilt(random, truth, 2.0)


def machine(random: Random, points: int, planes: int, stubborn: float = 0.1, likeness: float = 0.0) -> Machine:
    """An unbalance of 5 to 15 a plane, and a `stubborn` share of vibration from elsewhere.

    The planes are well apart, unless `likeness` makes the last a copy of the first but for that share.
    """
    influence = normal(random, points, planes)
    while np.linalg.cond(influence) > 4:
        influence = normal(random, points, planes)
    if likeness:
        influence[:, -1] = influence[:, 0] + likeness * influence[:, -1]
    unbalance = polar(random, 5, 15, planes)
    vibration = influence @ unbalance
    other = stubborn * np.sqrt(np.mean(np.abs(vibration) ** 2)) * normal(random, points)
    return Machine(influence, vibration + other, unbalance)


def trials(random: Random, planes: int) -> Complexes:
    """The initial run, and a trial of 8 to 15 on each plane."""
    return np.column_stack([np.zeros(planes), np.diag(polar(random, 8, 15, planes))])


def trial_job(random: Random, rotor: Machine, objective: Objective = "min-max") -> Job:
    weights = trials(random, len(rotor.unbalance))
    return job_from_arrays(measured(random, rotor.response(weights)), weights=weights, objective=objective)


def known_job(random: Random, rotor: Machine, objective: Objective = "min-max") -> Job:
    readings, influence = measured(random, rotor.vibration), measured(random, rotor.influence)
    return job_from_arrays(readings, influence=influence, objective=objective)


def amplitude_job(random: Random, rotor: Machine, objective: Objective = "min-max") -> Job:
    weights = np.array([[0, *(polar(random, 8, 15, 1) * np.exp(2j * np.pi * np.arange(3) / 3))]])
    readings = np.abs(measured(random, rotor.response(weights)))
    return with_phases(job_from_arrays(readings, weights=weights, objective=objective, phase_measured=False))[0]


def judged(job: Job) -> tuple[ContinuousSolution, Trust]:
    ideal = solve_ideal(job)
    return ideal, assess(ideal, ideal.optimum.correction)


def coverage(
    make: Callable[[Random, Machine], Job], points: int, planes: int, jobs: int, stubborn: float = 0.1
) -> Floats:
    """The shares of true masses and angles within their ranges, on a steady machine and with no weak trial."""
    random, held = np.random.default_rng(points * planes), []
    while len(held) < jobs:
        rotor = machine(random, points, planes, stubborn)
        ideal, trust = judged(replace(make(random, rotor), repeatability=0.0))
        if any(warning.code == "weak-trial" for warning in trust.warnings):
            continue
        truth = ideal.problem._replace(influence=rotor.influence, vibration=rotor.vibration)
        best, found = optimise(truth).correction, ideal.optimum.correction
        weights = list(zip(trust.weight_ranges.values(), best, found, strict=True))
        held.append(
            [
                np.mean([span.low <= abs(true) <= span.high for span, true, _ in weights]),
                np.mean([abs(np.angle(true / weight, deg=True)) <= span.angle for span, true, weight in weights]),
            ]
        )
    return np.mean(held, axis=0)


def robust_ratios(make: Callable[[Random, Machine], Job], likeness: float, jobs: int) -> tuple[Floats, Floats]:
    """Robust over plain, job by job, on 6 points and 3 planes: the largest true residual, and the total mass."""
    random, residuals, masses = np.random.default_rng(1), [], []
    for _ in range(jobs):
        rotor = machine(random, 6, 3, stubborn=0.3, likeness=likeness)
        ideal = solve_ideal(make(random, rotor))
        robust = optimise(
            ideal.problem._replace(covariance_root=robust_covariance_root(ideal.job, ideal.log, ideal.model))
        )
        both = np.column_stack([robust.correction, ideal.optimum.correction])
        residuals.append(np.divide(*np.abs(rotor.response(both)).max(axis=0)))
        masses.append(np.divide(*np.abs(both).sum(axis=0)))
    return np.array(residuals), np.array(masses)


def field_job(random: Random, points: int, planes: int) -> Job:
    """A sound job: trials, one more trial, a check run and a repeat of it.

    Beside the 2% and 2° of each reading, every weight is misplaced by 2% and 2°, and the machine drifts from run to
    run by 1% of its initial level.
    """
    rotor = machine(random, points, planes, stubborn=0.02)
    tried = trials(random, planes)
    planned = np.column_stack([tried, tried[:, 1] * np.exp(1j * random.uniform(1.5, 4.8)), -rotor.unbalance])
    truth = rotor.response(measured(random, planned))[:, [*range(planes + 3), -1]]
    drift = 0.01 * np.sqrt(np.mean(np.abs(rotor.vibration) ** 2)) * normal(random, *truth.shape)
    job = job_from_arrays(measured(random, truth + drift), weights=np.column_stack([planned, np.zeros(planes)]))
    return with_run(job, planes + 2, left_on=True)


def with_run(job: Job, number: int, **changes: object) -> Job:
    return replace(job, runs=[replace(run, **changes) if n == number else run for n, run in enumerate(job.runs)])


def mistyped(random: Random, job: Job) -> tuple[Job, tuple[str, ...]]:
    """A slipped decimal point, or a phase out by 100°, in a run before the check. Also the words that would name it."""
    number, point = int(random.integers(len(job.runs) - 2)), job.points[random.integers(len(job.points))].name
    run = job.runs[number]
    typed = run.readings[point] * random.choice([10, 0.1, np.exp(1j * np.radians(100))])
    return with_run(job, number, readings={**run.readings, point: typed}), (run.name, point)


def wrong_left_on(random: Random, job: Job) -> tuple[Job, tuple[str, ...]]:
    number = int(random.integers(1, len(job.runs) - 2))
    return with_run(job, number, left_on=True), (f"Left on were no for {job.runs[number].name}",)


def wrong_direction(random: Random, job: Job) -> tuple[Job, tuple[str, ...]]:
    return replace(job, weight_direction="with rotation"), ("Weight direction were Against rotation",)


def moved_tachometer(random: Random, job: Job) -> tuple[Job, tuple[str, ...]]:
    number, turn = int(random.integers(1, len(job.runs) - 2)), np.exp(1j * np.radians(random.uniform(30, 330)))
    for later, run in list(enumerate(job.runs))[number:]:
        job = with_run(job, later, readings={point: value * turn for point, value in run.readings.items()})
    return job, ("tachometer", f"before {job.runs[number].name}")


def swapped_probes(random: Random, job: Job) -> tuple[Job, tuple[str, ...]]:
    number, first, second = int(random.integers(1, len(job.runs) - 2)), job.points[0].name, job.points[-1].name
    read = job.runs[number].readings
    return with_run(job, number, readings={**read, first: read[second], second: read[first]}), ("swapped",)


def wrong_radius(random: Random, job: Job) -> tuple[Job, tuple[str, ...]]:
    """The shot went on at the Correction radius, and its masses were typed as they were."""
    number, leverage = len(job.runs) - 2, random.choice([0.6, 1.5])
    planes = [replace(plane, radius=100.0, correction_radius=100.0 * leverage) for plane in job.planes]
    weights = [replace(weight, mass=weight.mass / leverage) for weight in job.runs[number].weights]
    return with_run(replace(job, planes=planes), number, weights=weights), ("Correction radius",)


MISTAKES = (mistyped, wrong_left_on, wrong_direction, moved_tachometer, swapped_probes, wrong_radius)


def _field_jobs(random: Random, jobs: int) -> Iterator[Job]:
    sizes = ((1, 1), (3, 1), (2, 2), (4, 2), (11, 4))
    return (field_job(random, *sizes[n % len(sizes)]) for n in range(jobs))


def false_alarms(jobs: int) -> float:
    """The share of sound jobs that raise any warning."""
    return float(np.mean([bool(judged(job)[1].warnings) for job in _field_jobs(np.random.default_rng(2), jobs)]))


def hits(spoil: Callable[[Random, Job], tuple[Job, tuple[str, ...]]], jobs: int) -> Floats:
    """The shares of spoilt jobs in which the runs are said to disagree, and in which the mistake is named."""
    random, found = np.random.default_rng(3), []
    for job in _field_jobs(random, jobs):
        if spoil is swapped_probes and len(job.points) == 1:
            continue
        wrong, words = spoil(random, job)
        said = [w.message for w in judged(wrong)[1].warnings if w.code in ("poor-fit", "not-repeatable")]
        found.append([bool(said), all(word in " ".join(said) for word in words)])
    return np.mean(found, axis=0)


def _coverage_rows() -> Iterator[Row]:
    for name, make, points, planes, jobs, stubborn in (
        ("trials", trial_job, 2, 2, 300, 0.0),
        ("trials, least squares", partial(trial_job, objective="least squares"), 6, 2, 300, 0.1),
        ("trials, min-max", trial_job, 11, 4, 100, 0.1),
        ("known coefficients, min-max", known_job, 3, 1, 300, 0.1),
        ("amplitudes alone", amplitude_job, 1, 1, 300, 0.0),
    ):
        shares = coverage(make, points, planes, jobs, stubborn)
        found = "mass {:.1%}, angle {:.1%}".format(*shares)
        work = f"Truth within the 95% range: {points} × {planes}, {name}, {jobs} jobs"
        yield Row(work, found, "92-99%", bool(np.all((shares >= 0.92) & (shares <= 0.99))))


def _robust_rows() -> Iterator[Row]:
    for name, make in (("trials", trial_job), ("known coefficients", known_job)):
        for likeness in (0.02, 0.05, 0.15, 0.0):
            residual, mass = robust_ratios(make, likeness, 400)
            found = (
                f"true residual × {np.median(residual):.2f} (median), × {residual.mean():.2f} (mean), "
                f"lower in {np.mean(residual < 1):.0%}; mass × {np.median(mass):.2f}"
            )
            planes = f"two planes differing by {likeness:.0%}" if likeness else "planes well apart"
            yield Row(f"Robust over plain: {name}, {planes}, 400 jobs", found, "as it comes out", True)


def _warning_rows() -> Iterator[Row]:
    share = false_alarms(300)
    yield Row("Sound jobs that raise a warning, of 300", f"{share:.1%}", "at most 2%", share <= 0.02)
    for spoil in MISTAKES:
        found = "noticed in {:.0%}, named in {:.0%}".format(*hits(spoil, 50))
        yield Row(f"One mistake in each of 50 jobs: {spoil.__name__.replace('_', ' ')}", found, "as it comes out", True)


def _speed_rows() -> Iterator[Row]:
    random = np.random.default_rng(4)
    for points, planes, target in ((11, 4, 0.05), (480, 20, 0.5)):
        ideal = solve_ideal(trial_job(random, machine(random, points, planes)))
        seconds = median_time(partial(assess, ideal, ideal.optimum.correction), 3)
        work = f"Warnings, ranges and comparison: {points} × {planes}"
        yield Row(work, f"{seconds * 1000:.0f} ms", f"{target * 1000:.0f} ms", seconds <= target)


def run(peers: Path | None) -> list[Row]:
    return [*_coverage_rows(), *_robust_rows(), *_warning_rows(), *_speed_rows()]
