"""Balancing from one run-up, in closed loop: calibrate, solve, fit the weights, and see what the machine does.

The constants of the fit and of the forecast were chosen on seeds below FIRST_SEED.
"""

import sys
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import closed_loop
from benchmarks.measure import Row, peak_memory
from benchmarks.run_ups import AS_FOUND, KINDS, Machine, build, machine, model_workbook, spans
from rotorbal import Job, Plane, Point, Run, Weight, solve
from rotorbal.balance.origin import ModelOrigin
from rotorbal.balance.solve import working
from rotorbal.balance.trust.odds import chance_of_lowering
from rotorbal.notation.phasor import Complexes, degrees
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.uncertainty import uncertainty_of
from rotorbal.workbook.calibration.calibrated_job import calibrate_job
from rotorbal.workbook.job.fields import NEW_JOB_CONFIDENCE
from rotorbal.workbook.job.template import job_workbook
from rotorbal.workbook.rotor.prediction import survey_coefficients
from rotorbal.workbook.rotor.read.balancing import Survey

FIRST_SEED = 10_000
TOLERANCE = AS_FOUND / 4


class Shot(NamedTuple):
    weights: Complexes
    peak: float
    """The true largest vibration afterwards."""
    chance: float
    """Stated, of meeting every Limit."""
    chance_of_lowering: float
    in_range: float
    """The share of the points whose truth is in the stated range."""


def survey_of(machine: Machine) -> Survey:
    probes = machine.design.probes
    points = {f"{name} {rpm:g} rpm": (probe, rpm) for rpm in machine.rpms.tolist() for name, probe in probes.items()}
    sensors = dict(zip(points, [*probes] * len(machine.rpms), strict=True))
    return Survey(machine.design.planes, points, machine.pickup_angle, "µm pp", "g", sensors)


def run_of(machine: Machine, name: str, weights: Complexes) -> Run:
    readings = dict(zip(survey_of(machine).points, machine.read(weights).ravel().tolist(), strict=True))
    fitted = zip(machine.design.planes, weights.tolist(), strict=True)
    return Run(name, readings, [Weight(plane, abs(weight), degrees(weight)) for plane, weight in fitted if weight])


def as_found(machine: Machine, limit: float | None = TOLERANCE) -> Job:
    """A new job with the run-up, the slow roll, and a Limit at every point."""
    survey = survey_of(machine)
    runouts = np.tile(machine.slow_roll, len(machine.rpms)).tolist()
    points = [
        Point(name, sensor=survey.sensors[name], speed=f"{rpm:g} rpm", limit=limit, runout=runout)
        for (name, (_, rpm)), runout in zip(survey.points.items(), runouts, strict=True)
    ]
    initial = run_of(machine, "Initial", np.zeros(len(survey.planes), complex))
    planes = [Plane(name) for name in survey.planes]
    return Job(planes=planes, points=points, runs=[initial], confidence=NEW_JOB_CONFIDENCE)


def calibrated(machine: Machine, job: Job) -> Job:
    return calibrate_job(job, machine.design.rotor, survey_of(machine)).job


def uncalibrated(machine: Machine, job: Job) -> Job:
    """As `new --model` starts it."""
    survey = survey_of(machine)
    rotor = machine.design.rotor
    rows = survey_coefficients(survey, assemble(rotor)).tolist()
    table = {point: dict(zip(survey.planes, row, strict=True)) for point, row in zip(survey.points, rows, strict=True)}
    uncertainty = uncertainty_of(rotor, lambda matrices: survey_coefficients(survey, matrices)).overall
    return replace(job, influence=table, influence_uncertainty=uncertainty, origin=ModelOrigin())


def shoot(machine: Machine, job: Job) -> Shot:
    result = solve(job)
    weights = np.array([result.total[plane] for plane in machine.design.planes], complex)
    truth = np.abs(machine.truth(weights)).ravel()
    solved = working(result)
    ranges = solved.trust.residual_ranges.values()
    in_range = np.mean([own.low <= true <= own.high for own, true in zip(ranges, truth, strict=True)])
    lowering = chance_of_lowering(solved.ideal, solved.installed)
    return Shot(weights, float(truth.max()), solved.trust.chance or 0.0, lowering, float(in_range))


def with_leads(job: Job) -> Job:
    """As if an instrument that shows lead had been taken to show lag."""
    runs = [
        replace(run, readings={name: value.conjugate() for name, value in run.readings.items()}) for run in job.runs
    ]
    return replace(job, runs=runs, points=[replace(point, runout=point.runout.conjugate()) for point in job.points])


def with_probes_swapped(machine: Machine) -> Machine:
    """As if the cables of the first two probes had been exchanged."""
    order = [1, 0, *range(2, len(machine.design.probes))]
    return replace(machine, bare=machine.bare[:, order], slow_roll=machine.slow_roll[order])


def has_misfit(job: Job) -> bool:
    return any(notice.code == "model-misfit" for notice in job.warnings)


def _share(flags: Iterable[bool]) -> float:
    return float(np.mean(list(flags)))


def _odds_rows(name: str, shots: list[Shot]) -> Iterator[Row]:
    for what, said, met in (
        ("meeting the Limits", [shot.chance for shot in shots], [shot.peak <= TOLERANCE for shot in shots]),
        ("lowering", [shot.chance_of_lowering for shot in shots], [shot.peak < AS_FOUND for shot in shots]),
    ):
        measured = f"said {np.mean(said):.0%}, met {_share(met):.0%}"
        yield Row(f"{name}: chance of {what}", measured, "within 10 points", abs(np.mean(said) - _share(met)) <= 0.1)
    sure = [shot.peak >= AS_FOUND for shot in shots if shot.chance_of_lowering > 0.99]
    yield Row(f"{name}: rose, though told over 99%", f"{sum(sure)} of {len(sure)}", "2%", sum(sure) <= 0.02 * len(sure))
    in_range = np.mean([shot.in_range for shot in shots])
    yield Row(f"{name}: truth in the 95% range", f"{in_range:.0%}", "90%", in_range >= 0.9)


def _shot_rows(seeds: range) -> Iterator[Row]:
    machines = [machine(seed) for seed in seeds]
    jobs = [calibrated(each, as_found(each)) for each in machines]
    shots = [shoot(each, job) for each, job in zip(machines, jobs, strict=True)]
    within = [shot.peak <= TOLERANCE for shot in shots]
    by_kind = ", ".join(f"{kind} {_share(within[index :: len(KINDS)]):.0%}" for index, kind in enumerate(KINDS))
    yield Row("Within a quarter after one shot", f"{_share(within):.0%} ({by_kind})", "85%", _share(within) >= 0.85)
    worse = _share(shot.peak > AS_FOUND for shot in shots)
    yield Row("Made worse", f"{worse:.0%}", "3%", worse <= 0.03)
    yield from _odds_rows("Calibrated", shots)
    alarms = _share(map(has_misfit, jobs))
    yield Row("False model-misfit", f"{alarms:.0%}", "5%", alarms <= 0.05)

    shots = [shoot(each, uncalibrated(each, as_found(each))) for each in machines[:80]]
    measured = f"{_share(s.peak <= TOLERANCE for s in shots):.0%}; {_share(s.peak > AS_FOUND for s in shots):.0%}"
    yield Row("Uncalibrated: within a quarter; made worse", measured, "", True)
    yield from _odds_rows("Uncalibrated", shots)


def _fault_rows(seeds: range) -> Iterator[Row]:
    caught = _share(has_misfit(calibrated(each, with_leads(as_found(each)))) for each in map(machine, seeds[:60]))
    yield Row("Lead typed as lag is caught", f"{caught:.0%}", "95%", caught >= 0.95)
    fan_seeds = [seed for seed in range(seeds[0], seeds[0] + 400) if KINDS[seed % len(KINDS)] == "fan"]
    fans = [each for each in map(machine, fan_seeds) if len(each.design.probes) == 2]
    caught = _share(has_misfit(calibrated(each, as_found(with_probes_swapped(each)))) for each in fans)
    yield Row("Swapped probes on a two-probe fan are caught", f"{caught:.0%} of {len(fans)}", "", True)
    with_casing = [machine(seed, casing=True) for seed in seeds[:16]]
    caught = _share(has_misfit(calibrated(each, as_found(each))) for each in with_casing)
    yield Row("A casing resonance is caught", f"{caught:.0%}", "", True)

    peaks = []
    for each in map(machine, seeds[:16]):
        each.pickup_angle += 20
        job = calibrated(each, as_found(each))
        first = shoot(each, job)
        job = replace(job, runs=[*job.runs, replace(run_of(each, "Shot", first.weights), left_on=True)])
        peaks.append([first.peak, shoot(each, calibrated(each, job)).peak])
    first_share, second_share = np.mean(np.array(peaks) <= TOLERANCE, axis=0)
    measured = f"{first_share:.0%}, {second_share:.0%}"
    yield Row("Pickup 20° out: within a quarter after shots 1 and 2", measured, "85% after 2", second_share >= 0.85)


def _trial_rows(seeds: range) -> Iterator[Row]:
    """Are the odds too low in trial jobs that cannot reach their Confidence? Limits set by the truth favour them."""
    for name, knows_truth in (("known to be within reach", True), ("set blind", False)):
        found = []
        for each in closed_loop.machines(seeds):
            job = closed_loop.from_trials(each)
            limit = each.random.uniform(5, 30)
            if knows_truth:
                limit = closed_loop.tolerance(each, each.random.uniform(3, 15))
            result = solve(closed_loop.with_limits(job, limit, confidence=NEW_JOB_CONFIDENCE))
            each.with_shot(result)
            found.append([working(result).trust.chance, np.abs(each.truth).max() <= limit])
        said, met = np.mean([row for row in found if row[0] < NEW_JOB_CONFIDENCE], axis=0)
        measured = f"said {said:.0%}, met {met:.0%}"
        yield Row(f"Trial jobs under Confidence, Limits {name}", measured, "within 10 points", abs(said - met) <= 0.1)


def _speed_rows(seed: int) -> Iterator[Row]:
    """The whole command, from start-up to the saved workbook."""
    import resource

    random = np.random.default_rng(seed)
    train = build(spans(random, 3, elements=20), random, speed_count=40)
    for name, job in (("", as_found(train)), (", with a misfit", with_leads(as_found(train)))):
        with tempfile.TemporaryDirectory() as folder:
            job_path = Path(folder, "job.xlsx")
            model_path = Path(folder, "rotor.xlsx")
            job_path.write_bytes(job_workbook(job))
            model_path.write_bytes(model_workbook(train.design, train.pickup_angle))
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            memory = peak_memory(
                [sys.executable, "-m", "rotorbal", "calibrate", str(job_path), "--model", str(model_path)]
            )
            used = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        measured = f"{used:.1f} s of CPU, {memory:.0f} MB"
        yield Row(
            f"Calibrate 60 elements, 8 probes, 40 speeds{name}", measured, "10 s, 500 MB", used <= 10 and memory <= 500
        )


def run(peers: Path | None, seeds: range = range(FIRST_SEED, FIRST_SEED + 120)) -> Iterator[Row]:
    yield from _shot_rows(seeds)
    yield from _fault_rows(seeds)
    yield from _trial_rows(range(seeds[0], seeds[0] + 300))
    yield from _speed_rows(seeds[0])
