"""What the commands and the buttons do with a job workbook. None of these writes: the caller does, or does not."""

from dataclasses import dataclass
from typing import Any

from rotorbal.balance.fit import DEFAULT_SECONDS
from rotorbal.balance.job import Job
from rotorbal.balance.solve import Result, estimate, solve, working
from rotorbal.errors import Progress, no_progress
from rotorbal.messages.english import counted
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.writing.seal import freshness, sealed
from rotorbal.sheets.writing.stale import Watch, watch_inputs, watched
from rotorbal.workbook.job.json_report import result_json
from rotorbal.workbook.job.pages.coefficients import coefficients_page
from rotorbal.workbook.job.pages.fitting import fitting_page
from rotorbal.workbook.job.pages.instruction import summary
from rotorbal.workbook.job.pages.results import results_page
from rotorbal.workbook.job.pages.try_weights import TRY_WEIGHTS, try_weights_page
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.understood import understood


@dataclass(frozen=True)
class Solved:
    result: Result
    watch: Watch

    @property
    def pages(self) -> list[Page]:
        return result_pages(self.result, self.result.job, self.watch)

    @property
    def summary(self) -> str:
        return summary(self.result)

    @property
    def json(self) -> dict[str, Any]:
        return result_json(self.result)

    @property
    def feasible(self) -> bool:
        return self.result.status == "ok"


@dataclass(frozen=True)
class Estimated:
    pages: list[Page]
    summary: str


def result_pages(result: Result, inputs: Job, watch: Watch | None = None) -> list[Page]:
    """Our pages, sealed as belonging to `inputs`. Without a watch on their cells, they say out of date."""
    ideal = working(result).ideal
    fitting = fitting_page(ideal, result.fit, result.warnings)
    pages = [results_page(result), fitting, coefficients_page(result.job, result.influence, ideal.model)]
    pages.append(try_weights_page(ideal, working(result).installed))
    return watched(pages, inputs, watch, [TRY_WEIGHTS] if fitting.only_to_replace else [fitting.name, TRY_WEIGHTS])


def solve_book(book: Book, progress: Progress = no_progress, fit_seconds: float = DEFAULT_SECONDS) -> Solved:
    read = read_job_book(book)
    with read.ledger.locating():
        result = solve(read.job, fit_seconds=fit_seconds, progress=progress)
    return Solved(result, watch_inputs(book, read.ledger.ranges))


def coefficients_book(book: Book) -> Estimated:
    read = read_job_book(book)
    with read.ledger.locating():
        found = estimate(read.job)
    lines = [f"Coefficients worked out for {_size(read.job)}.", *(f"Warning: {n.message}" for n in found.warnings)]
    return Estimated(sealed([coefficients_page(read.job, found.coefficients, found.model)], read.job), "\n".join(lines))


def check_book(book: Book) -> str:
    """Raises an InputError for whatever would stop a solve. Otherwise says what was read, and if Results is stale."""
    read = read_job_book(book)
    with read.ledger.locating():
        warnings = estimate(read.job).warnings
    lines = [f"The inputs are complete: {_size(read.job)}.", understood(read.job), freshness(book, "Results", read.job)]
    return "\n".join([*lines, *(f"Warning: {notice.message}" for notice in warnings)])


def _size(job: Job) -> str:
    return (
        f"{counted(len(job.planes), 'plane')}, {counted(len(job.points), 'point')} and {counted(len(job.runs), 'run')}"
    )
