"""What the commands and the buttons do with a job workbook. None of these writes: the caller does, or does not."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from rotorbal.balance.fit import DEFAULT_SECONDS
from rotorbal.balance.job import Job
from rotorbal.balance.plan import Plan, plan_run
from rotorbal.balance.solve import Result, estimate, solve, working
from rotorbal.errors import InputError, Progress, no_progress
from rotorbal.inputs.ledger import Ledger
from rotorbal.messages.english import counted
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.writing.seal import freshness, sealed
from rotorbal.sheets.writing.stale import Watch, watch_inputs, watched
from rotorbal.workbook.job.json_report import plan_json, result_json
from rotorbal.workbook.job.pages.coefficients import coefficients_page
from rotorbal.workbook.job.pages.fitting import fitting_page
from rotorbal.workbook.job.pages.instruction import summary
from rotorbal.workbook.job.pages.next_step import NEXT_STEP, Step, next_step_page
from rotorbal.workbook.job.pages.planned_step import planned_step
from rotorbal.workbook.job.pages.results import results_page
from rotorbal.workbook.job.pages.solved_step import solved_step
from rotorbal.workbook.job.pages.try_weights import TRY_WEIGHTS, try_weights_page
from rotorbal.workbook.job.read.job import JobRead, read_job_book
from rotorbal.workbook.job.sign_off import dropped_sign_off
from rotorbal.workbook.job.understood import cells_not_used, reading_notes, understood

INPUT_PARTS = ("Job", "Runs", "Planes", "Points", "Influence")
"""The names of a job's input sheets, and of its input ranges after their rb_."""


class Solved(NamedTuple):
    """A job's answer, in each form that a caller may want."""

    result: Result
    watch: Watch
    ledger: Ledger

    @property
    def pages(self) -> list[Page]:
        return result_pages(self.result, self.result.job, self.watch, reading_notes(self.ledger))

    @property
    def summary(self) -> str:
        return summary(self.result, reading_notes(self.ledger))

    @property
    def json(self) -> dict[str, Any]:
        return result_json(self.result) | {"not_used": cells_not_used(self.ledger)}

    @property
    def feasible(self) -> bool:
        return self.result.status == "ok"


class Planned(NamedTuple):
    """The run that a job needs before it can be solved, in each form that a caller may want."""

    plan: Plan
    step: Step
    watch: Watch
    ledger: Ledger
    feasible: bool = True

    @property
    def pages(self) -> list[Page]:
        return watched([next_step_page(self.step)], self.plan.job, self.watch)

    @property
    def summary(self) -> str:
        lines = [self.step.stage, *self.step.instructions, understood(self.plan.job), *reading_notes(self.ledger)]
        lines += [f"Warning ({notice.code}): {notice.message}" for notice in self.step.warnings]
        return "\n".join(lines)

    @property
    def json(self) -> dict[str, Any]:
        return plan_json(self.plan, self.step.instructions) | {"not_used": cells_not_used(self.ledger)}


class Estimated(NamedTuple):
    """The influence coefficients alone."""

    pages: list[Page]
    summary: str


def result_pages(result: Result, inputs: Job, watch: Watch | None = None, reading: Sequence[str] = ()) -> list[Page]:
    """Our pages, sealed as belonging to `inputs`. Without a watch on their cells, they say out of date."""
    ideal = working(result).ideal
    fitting = fitting_page(result)
    pages = [
        results_page(result, reading),
        fitting,
        coefficients_page(result.job, result.influence, ideal.model),
        try_weights_page(ideal, working(result).installed),
        next_step_page(solved_step(result)),
    ]
    with_notice = [TRY_WEIGHTS, NEXT_STEP]
    if not fitting.only_to_replace:
        with_notice.append(fitting.name)
    return watched(pages, inputs, watch, with_notice)


def solve_book(book: Book, progress: Progress = no_progress, fit_seconds: float = DEFAULT_SECONDS) -> Solved:
    """Read the job and solve it. A fault that the solver finds is given its cell."""
    return _solved(book, read_job_book(book, planning=True), progress, fit_seconds)


def _solved(book: Book, read: JobRead, progress: Progress, fit_seconds: float) -> Solved:
    job = replace(read.job, warnings=(*read.job.warnings, *dropped_sign_off(book, read.job)))
    with read.ledger.locating():
        result = solve(job, fit_seconds=fit_seconds, progress=progress)
    return Solved(result, watch_inputs(book, read.ledger.ranges, INPUT_PARTS), read.ledger)


def solve_or_plan(
    book: Book, progress: Progress = no_progress, fit_seconds: float = DEFAULT_SECONDS
) -> Solved | Planned:
    """Solve the job, or plan the run that it needs first. Any other fault is raised as `solve_book` raises it."""
    read = read_job_book(book, planning=True)
    try:
        return _solved(book, read, progress, fit_seconds)
    except InputError:
        plan = plan_run(read.job)
        if plan is None:
            raise
    return Planned(plan, planned_step(plan), watch_inputs(book, read.ledger.ranges, INPUT_PARTS), read.ledger)


def coefficients_book(book: Book) -> Estimated:
    """Read the job and estimate its influence coefficients."""
    read = read_job_book(book)
    with read.ledger.locating():
        found = estimate(read.job)
    page = coefficients_page(read.job, found.coefficients, found.model)
    lines = [f"Coefficients worked out for {_size(read.job)}."]
    lines.extend(f"Warning: {notice.message}" for notice in found.warnings)
    return Estimated(sealed([page], read.job), "\n".join(lines))


def check_book(book: Book) -> str:
    """Raises an InputError for whatever would stop a solve. Otherwise says what was read, and if Results is stale."""
    read = read_job_book(book)
    with read.ledger.locating():
        warnings = estimate(read.job).warnings
    lines = [f"The inputs are complete: {_size(read.job)}.", understood(read.job), *reading_notes(read.ledger)]
    lines.append(freshness(book, "Results", read.job))
    lines.extend(f"Warning: {notice.message}" for notice in warnings)
    return "\n".join(lines)


def _size(job: Job) -> str:
    """Such as "2 planes, 4 points and 3 runs"."""
    planes = counted(len(job.planes), "plane")
    points = counted(len(job.points), "point")
    runs = counted(len(job.runs), "run")
    return f"{planes}, {points} and {runs}"
