"""Whole jobs on flexible rotors, shot after shot: are the odds true, and how many runs does a job take?

The model's constants were chosen on seeds below FIRST_SEED. These figures use the seeds from there on.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.machines import AS_FOUND, DRIFTS, Machine, flexible_machine
from benchmarks.measure import Row
from rotorbal import Job, Result, Vector, solve
from rotorbal.balance.estimate.pooling import evidence, pool
from rotorbal.balance.solve import working
from rotorbal.notation.phasor import Floats, by_name

FIRST_SEED = 10_000
SIZES = ((1, 1), (2, 2), (4, 2), (6, 3), (4, 4), (8, 4))
_ALARMS = ("poor-fit", "not-repeatable", "coefficients-contradicted")
_MOST_SHOTS = 8

Start = Callable[[Machine], Job]


def from_trials(machine: Machine) -> Job:
    return machine.with_trials(machine.job())


def with_repeatability(machine: Machine) -> Job:
    """As two dozen runs without a weight would show it at the points, from each run to the next."""
    quiet = np.array([[*machine.run("", []).readings.values(), *machine.truth] for _ in range(24)])
    steps = np.diff(quiet[:, len(machine.bare) :], axis=0)
    return replace(from_trials(machine), repeatability=float(np.sqrt(np.mean(np.abs(steps) ** 2) / 4)))


def with_errors_stated(machine: Machine) -> Job:
    stated = 2 * machine.roughness
    return replace(from_trials(machine), amplitude_uncertainty=stated / 100, phase_uncertainty=stated)


def from_coefficients(machine: Machine) -> Job:
    """They are 30% out: in half of the jobs each on its own, and in the others a whole plane alike."""
    return machine.job(influence=machine.coefficients(0.3, machine.random.random() < 0.5), influence_uncertainty=0.3)


def from_history(machine: Machine) -> Job:
    return _next_outage(machine, [from_trials(machine)])


def from_two_outages(machine: Machine) -> Job:
    """The first had trials. The second started from it, and had a shot and a trim."""
    second = _next_outage(machine, [first := from_trials(machine)])
    for _ in range(2):
        second = machine.with_shot(solve(second))
    return _next_outage(machine, [first, second])


def _next_outage(machine: Machine, jobs: list[Job]) -> Job:
    """As `new --from` starts it. Since the last job, the coefficients have changed by 10%."""
    earlier = jobs[-1]
    planes = [plane.name for plane in earlier.planes]
    pooled = pool([evidence(job, earlier, planes) for job in jobs])
    machine.on = 0 * machine.on
    machine.influence = np.array([list(row.values()) for row in machine.coefficients(0.1).values()])
    machine.bare = machine.bare * np.exp(2j * np.pi * machine.random.random())
    table = {point.name: by_name(planes, row) for point, row in zip(earlier.points, pooled.coefficients, strict=True)}
    return machine.job(influence=table, influence_uncertainty=pooled.uncertainty)


def machines(seeds: range, sizes: Sequence[tuple[int, int]] = SIZES, roughness: float = 1.0) -> Iterator[Machine]:
    return (flexible_machine(seed, *sizes[seed // len(DRIFTS) % len(sizes)], roughness) for seed in seeds)


def with_limits(job: Job, limit: float, **settings: object) -> Job:
    return replace(job, points=[replace(point, limit=limit) for point in job.points], **settings)


def tolerance(machine: Machine, slack: float = 10.0) -> float:
    """So many µm above what least squares would leave, if all were known."""
    best = machine.bare - machine.influence @ np.linalg.lstsq(machine.influence, machine.bare)[0]
    return float(np.abs(best).max()) + slack


def alarms(result: Result) -> str:
    return " ".join(notice.message for notice in result.warnings if notice.code in _ALARMS)


def shots(every: Iterator[Machine], start: Start) -> Floats:
    """Four rows, for shots 1 to 3: the truths in range, the mean stated chance, the Limits met, and the alarms."""
    found = []
    for machine in every:
        limit = tolerance(machine, machine.random.uniform(3, 15))
        job, rows = with_limits(start(machine), limit), []
        for _ in range(3):
            result = solve(job)
            job, trust, truth = machine.with_shot(result), working(result).trust, np.abs(machine.truth)
            held = [
                span.low <= true <= span.high for span, true in zip(trust.residual_ranges.values(), truth, strict=True)
            ]
            rows.append([np.mean(held), trust.chance, truth.max() <= limit, bool(alarms(result))])
        found.append(rows)
    return np.mean(found, axis=0).T


def on_the_limits(every: Iterator[Machine], confidence: float | None, holes: bool = False) -> Floats:
    """The mean stated chance and the share met, at the first shot of jobs whose answer sits on a Limit.

    The quietest point is minimised, and the others are held by Limits that it would break, but that leave room.
    """
    found = []
    for machine in every:
        job = from_trials(machine)
        critical, limit = int(np.abs(machine.bare).argmin()), tolerance(machine, 25.0)
        # A bent coupling, which no weight cures, sets that point against the others.
        bend = Vector.polar(1.5 * AS_FOUND, 360 * machine.random.random())
        machine.bare[critical] += bend
        points = [
            replace(p, critical=True) if n == critical else replace(p, limit=limit) for n, p in enumerate(job.points)
        ]
        job = replace(from_trials(machine), points=points, confidence=confidence)
        if holes:
            masses = 20 / np.abs(machine.influence).max(axis=0)
            rings = [{"holes": 12, "weight_sizes": [m / 2, m, 3 * m], "max_holes": 3} for m in masses.tolist()]
            job = replace(job, planes=[replace(plane, **ring) for plane, ring in zip(job.planes, rings, strict=True)])
        if (result := solve(job, fit_seconds=0.3)).status == "ok":
            machine.with_shot(result)
            found.append([working(result).trust.chance, np.delete(np.abs(machine.truth), critical).max() <= limit])
    return np.mean(found, axis=0)


def runs_to_tolerance(every: Iterator[Machine], start: Start) -> float:
    """Counting the as-found run, until every reading is within the tolerance."""
    counts = []
    for machine in every:
        job = with_limits(start(machine), limit := tolerance(machine), confidence=0.9)
        for _ in range(_MOST_SHOTS):
            job = machine.with_shot(solve(job))
            if max(map(abs, job.runs[-1].readings.values())) <= limit:
                break
        counts.append(len(job.runs))
    return float(np.mean(counts))


def slips_caught(every: Iterator[Machine], start: Start = from_trials) -> float:
    """One reading before the shot is typed ten times too large or too small. The shot is fitted, and checked once."""
    caught = []
    for machine in every:
        job, random = start(machine), machine.random
        runs, number, point = list(job.runs), random.integers(len(job.runs)), f"P{random.integers(len(job.points))}"
        readings = runs[number].readings
        runs[number] = replace(runs[number], readings={**readings, point: readings[point] * random.choice([10, 0.1])})
        caught.append(bool(alarms(solve(machine.with_shot(solve(replace(job, runs=runs)))))))
    return float(np.mean(caught))


def _percents(shares: Floats) -> str:
    return ", ".join(f"{share:.0%}" for share in shares)


def _shot_rows(seeds: range) -> Iterator[Row]:
    for start, roughness in (
        *(
            (start, 1.0)
            for start in (from_trials, with_repeatability, from_coefficients, from_history, from_two_outages)
        ),
        *((start, roughness) for start in (with_errors_stated, from_trials) for roughness in (0.5, 2.0)),
    ):
        held, said, met, alarmed = shots(machines(seeds, roughness=roughness), start)
        name = f"{start.__name__.replace('_', ' ')}, errors × {roughness:g}"
        yield Row(
            f"In range at shots 1 to 3, {name}", _percents(held), "90-98%", bool(np.all(abs(held - 0.94) <= 0.04))
        )
        close = bool(np.all(abs(said - met) <= 0.1))
        yield Row(f"Chance, {name}", f"said {_percents(said)}; met {_percents(met)}", "within 10 points", close)
        yield Row(f"False alarms after shots 1 and 2, {name}", _percents(alarmed[1:]), "5%", alarmed.max() <= 0.05)


def run(peers: Path | None, seeds: range = range(FIRST_SEED, FIRST_SEED + 240)) -> Iterator[Row]:
    yield from _shot_rows(seeds)
    for confidence, holes in ((None, False), (0.9, False), (0.9, True)):
        said, met = on_the_limits(machines(seeds[: 72 if holes else None], ((4, 2), (6, 3), (8, 4))), confidence, holes)
        name = f"On the Limits, Confidence {confidence or 'blank'}{', in holes' if holes else ''}"
        good = abs(said - met) <= 0.1 and (not confidence or met >= 0.75)
        yield Row(name, f"said {said:.0%}, met {met:.0%}", "75% with Confidence; within 10 points", good)
    for sizes in (((2, 2), (4, 2)), ((4, 4), (8, 4))):
        runs = runs_to_tolerance(machines(seeds[:120], sizes), from_coefficients)
        yield Row(f"Runs from coefficients 30% out, {sizes[0][1]} planes", f"{runs:.1f}", "3.3", runs <= 3.3)
    for start in (from_trials, from_history, from_coefficients):
        caught, name = slips_caught(machines(seeds), start), start.__name__.replace("_", " ")
        yield Row(f"A slipped decimal is caught with one check run, {name}", f"{caught:.0%}", "80%", caught >= 0.8)
