"""Overall levels, amplitudes alone and the six-point check, on the machines of the closed loop.

The methods were developed on seeds below FIRST_SEED. These figures use the seeds from there on.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.closed_loop import from_trials, machines
from benchmarks.machines import AS_FOUND, Machine
from benchmarks.measure import Row
from rotorbal import Job, Plane, Point, Run, Weight, solve
from rotorbal.balance.solve import estimate, working
from rotorbal.balance.trust.overall import overall_levels
from rotorbal.notation.phasor import Floats

FIRST_SEED = 25_000
_ONE_PLANE = ((1, 1), (2, 1))


def overall_meter(machine: Machine, floors: Floats, at_1x: Floats) -> Floats:
    """What a broadband meter shows. The floor wanders by 5%, and 2X grows with 1X, which our model leaves out."""
    rest = floors * (1 + 0.05 * machine.random.normal(size=len(floors)))
    return np.sqrt(at_1x**2 + (0.1 * at_1x) ** 2 + rest**2)


def with_overall(machine: Machine, job: Job, floors: Floats) -> Job:
    """The job with an Overall line for each point, read apart from 1X and so with a further error of 3%."""
    runs = []
    for run in job.runs:
        levels = overall_meter(machine, floors, np.abs(list(run.readings.values())))
        levels *= 1 + 0.03 * machine.random.normal(size=len(levels))
        runs.append(replace(run, overall=dict(zip(run.readings, levels.tolist(), strict=True))))
    return replace(job, runs=runs)


def not_unbalance(seeds: range, least: float, most: float) -> tuple[float, float]:
    """The share of jobs with a warning about Overall, and the median error of the level to expect.

    Each point's floor is between these multiples of the highest 1X.
    """
    warned = []
    errors = []
    for machine in machines(seeds):
        floors = AS_FOUND * machine.random.uniform(least, most, len(machine.bare))
        plain = from_trials(machine)
        result = solve(with_overall(machine, plain, floors))
        warned.append(len(estimate(result.job).warnings) > len(estimate(plain).warnings))
        levels = overall_levels(working(result).ideal, working(result).installed)
        machine.with_shot(result)
        truth = overall_meter(machine, floors, np.abs(machine.truth)).max()
        errors.append(abs(max(level.after or 0.0 for level in levels.values()) / truth - 1))
    return float(np.mean(warned)), float(np.median(errors))


def amplitude_job(machine: Machine, mass: float, positions: int, *, bare: bool = True, floor: float = 0.0) -> Job:
    """One trial mass moved round the only plane, and read without phase."""
    runs = [machine.run("Bare", [])] if bare else []
    for angle in range(0, 360, 360 // positions):
        runs.append(machine.run(f"At {angle}", [Weight("0", mass, angle)], left_on=False))
    points = [Point(name) for name in runs[0].readings]
    amplitude_runs = [_without_phase(machine, run, floor) for run in runs]
    return Job(planes=[Plane("0")], points=points, runs=amplitude_runs, phase_measured=False)


def _without_phase(machine: Machine, run: Run, floor: float) -> Run:
    amplitudes = np.abs(list(run.readings.values()))
    if floor:
        amplitudes = overall_meter(machine, np.full(len(amplitudes), floor), amplitudes)
    return replace(run, readings=dict(zip(run.readings, amplitudes.tolist(), strict=True)))


def true_mass(machine: Machine) -> float:
    return float(abs(np.linalg.lstsq(machine.influence, machine.bare)[0][0]))


def four_runs(seeds: range, roughness: float, floor: float = 0.0, readings_are: str = "1X") -> Floats:
    """The shares of true residuals and masses in range, of ranges as wide as the misfit, and the median mass ratio."""
    rows = []
    for machine in machines(seeds, _ONE_PLANE, roughness):
        mass = true_mass(machine)
        job = amplitude_job(machine, mass * machine.random.uniform(0.6, 1.5), 3, floor=floor)
        result = solve(replace(job, readings_are=readings_are, objective="least squares"))
        trust = working(result).trust
        machine.with_shot(result)
        spans = list(trust.residual_ranges.values())
        held = [span.low <= true <= span.high for span, true in zip(spans, np.abs(machine.truth), strict=True)]
        weight = trust.weight_ranges["0"]
        as_wide = max(span.high - span.low for span in spans) >= trust.misfit
        rows.append([np.mean(held), weight.low <= mass <= weight.high, as_wide, abs(result.correction["0"]) / mass])
    return np.append(np.mean(rows, axis=0)[:3], np.median(rows, axis=0)[3])


def six_point_passes(seeds: range, least: float, most: float, *, with_phase: bool) -> float:
    """The share of passes, with a trial of twice the allowance and an unbalance between these multiples of it."""
    passed = []
    for machine in machines(seeds, ((1, 1),)):
        allowed = true_mass(machine) / machine.random.uniform(least, most)
        if with_phase:
            runs = [machine.run(str(at), [Weight("0", 2 * allowed, at)], left_on=False) for at in range(0, 360, 60)]
            job = Job(planes=[], points=[Point("P0")], runs=runs)
        else:
            job = amplitude_job(machine, 2 * allowed, 6, bare=False)
        plane = Plane("0", radius=1, journal_load=allowed)
        [row] = working(solve(replace(job, planes=[plane], service_speed=6350))).trust.unbalance
        passed.append(row.now.verdict(row.api) == "within")
    return float(np.mean(passed))


def run(peers: Path | None, seeds: range = range(FIRST_SEED, FIRST_SEED + 240)) -> Iterator[Row]:
    for least, most, target in ((0.1, 0.6, "1%"), (1.0, 2.0, ""), (2.0, 5.0, "95%")):
        warned, error = not_unbalance(seeds, least, most)
        met = {"1%": warned <= 0.01, "": True, "95%": warned >= 0.95}[target]
        measured = f"{warned:.1%}; level to expect out by {error:.0%}"
        yield Row(f"Warned of Overall, floor {least:g} to {most:g} times 1X", measured, target, met)
    for roughness, floor, readings_are in ((1, 0, "1X"), (2, 0, "1X"), (4, 0, "1X"), (1, 60, "1X"), (1, 60, "overall")):
        held, mass_held, as_wide, ratio = four_runs(seeds, roughness, floor, readings_are)
        name = f"Four runs, errors × {roughness}, floor {floor}, read as {readings_are}"
        measured = f"in range {held:.0%}, mass in range {mass_held:.0%}, as wide {as_wide:.0%}, mass × {ratio:.2f}"
        yield Row(name, measured, "as wide as the misfit", as_wide == 1)
    for with_phase in (True, False):
        sound = six_point_passes(seeds[:120], 0.3, 0.85, with_phase=with_phase)
        just_over = six_point_passes(seeds[:120], 1.0, 1.1, with_phase=with_phase)
        over = six_point_passes(seeds[:120], 1.1, 1.5, with_phase=with_phase)
        name = f"Six-point check {'with' if with_phase else 'without'} phase"
        measured = f"passes {sound:.0%} of sound rotors, {just_over:.0%} up to 10% over, {over:.0%} further over"
        yield Row(name, measured, "2% of the last", over <= 0.02)
