"""How often sound jobs get a doubtful-entry, and how often slips put into the same jobs are named.

Run it with: python -m benchmarks.slips
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.machines import flexible_machine
from rotorbal import InputError, Job, Vector, solve
from rotorbal.sheets.grid import Grid
from rotorbal.workbook.job.read.job import read_job_book

SEEDS = range(1000, 1050)
SIZES = ((1, 1), (2, 2), (4, 2), (6, 3))
"""Points and planes."""


class RunsBook:
    """A job's runs as they would be typed, with Left on blank unless it is yes."""

    def __init__(self, job: Job) -> None:
        rows = [["Run", *(run.name for run in job.runs)]]
        rows.append(["Left on", *("yes" if run.left_on and run.weights else "" for run in job.runs)])
        rows.append(["Weights"])
        for plane in job.planes:
            totals = [sum(each.vector for each in run.weights if each.plane == plane.name) for run in job.runs]
            rows.append([f"Plane {plane.name}", *map(_typed, totals)])
        rows.append(["Readings"])
        for point in job.points:
            rows.append([point.name, *(_typed(run.readings[point.name]) for run in job.runs)])
        self.cells = {(r, c): text for r, row in enumerate(rows, 1) for c, text in enumerate(row, 1) if text}

    def sheet_names(self) -> list[str]:
        return ["Runs"]

    def grid(self, sheet: str) -> Grid:
        return Grid(sheet, self.cells)

    def defined_names(self) -> tuple[()]:
        return ()


def _typed(vector: complex) -> str:
    return f"{abs(vector):.4g}/{Vector(vector).angle:.1f}" if vector else ""


def is_doubted(job: Job) -> bool:
    return any(notice.code == "doubtful-entry" for notice in read_job_book(RunsBook(job)).job.warnings)


def _with_run(job: Job, index: int, **changes: object) -> Job:
    runs = list(job.runs)
    runs[index] = replace(runs[index], **changes)
    return replace(job, runs=runs)


def variants(seed: int, points: int, planes: int, roughness: float) -> Iterator[tuple[str, Job]]:
    """One machine's job at each stage, sound and with each slip."""
    machine = flexible_machine(seed, points, planes, roughness)
    start = machine.job()
    repeated = replace(start, runs=[*start.runs, machine.run("Run 2", [])])
    yield "Sound: the initial run twice", repeated
    trials = machine.with_trials(start)
    first = trials.runs[1]
    last = trials.runs[-1]
    heavier = [replace(first.weights[0], mass=1.5 * first.weights[0].mass, angle=first.weights[0].angle + 90)]
    second_trial = machine.run("Trial again", heavier, left_on=False)
    yield "Sound: two trials on the first plane", replace(start, runs=[*trials.runs[:2], second_trial])
    yield "Sound: all trials", trials
    yield "Slip: a trial's weight left out", _with_run(trials, -1, weights=[])
    yield "Slip: a trial's readings copied", _with_run(trials, -1, readings=trials.runs[-2].readings)
    if planes > 1:
        misplaced = [replace(last.weights[0], plane="0")]
        yield "Slip: a trial's weight on another plane", _with_run(trials, -1, weights=misplaced)
        one_copied = {**last.readings, "P0": first.readings["P0"]}
        yield "Slip: one reading copied", _with_run(trials, -1, readings=one_copied)
    try:
        checked = machine.with_shot(solve(trials))
    except InputError:
        return
    yield "Sound: a check run and its repeat", replace(checked, runs=[*checked.runs, machine.run("Check 2", [])])
    yield "Slip: the check's weights left out", _with_run(checked, -1, weights=[])
    yield "Slip: the check's Left on blank", _with_run(checked, -1, left_on=False)


def main() -> None:
    for roughness in (1.0, 2.0):
        jobs = Counter[str]()
        doubted = Counter[str]()
        for seed in SEEDS:
            for points, planes in SIZES:
                for name, job in variants(seed, points, planes, roughness):
                    jobs[name] += 1
                    doubted[name] += is_doubted(job)
        print(f"{roughness:g} times the usual errors")
        for name in sorted(jobs):
            print(f"  {name}: {doubted[name]} of {jobs[name]}")


if __name__ == "__main__":
    main()
