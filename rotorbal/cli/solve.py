"""The commands that solve a job or design a rotor."""

import argparse
import json
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from rotorbal.balance.fit import DEFAULT_SECONDS
from rotorbal.cli.common import Commands, add_command, progress_bar
from rotorbal.cli.forms import add_like, open_book
from rotorbal.errors import Fault, FileError, InputError, Progress, RotorbalError, RunNeeded
from rotorbal.excel.running import open_in_excel
from rotorbal.messages.english import listed
from rotorbal.sheets.book import Book, find_sheet
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book, solve_or_plan
from rotorbal.workbook.outcome import Outcome

if TYPE_CHECKING:
    from rotorbal.sheets.live.book import LiveBook

_AnyBook: TypeAlias = "FileBook | LiveBook"


def declare(commands: Commands) -> None:
    solve = add_command(commands, _solve, "solve", "solve a balancing job, and write the results into its workbook")
    design = add_command(commands, _design, "design", "analyse a rotor, design its discs and search their layouts")
    for solving in (solve, design):
        solving.add_argument("workbook", type=Path)
        solving.add_argument("-o", dest="output", type=Path, metavar="OUT", help="write to a copy instead")
        solving.add_argument("--dry-run", action="store_true", help="write nothing")
        solving.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    text = f"the time allowed for fitting weights to holes ({DEFAULT_SECONDS:g})"
    solve.add_argument("--fit-seconds", type=_seconds, default=DEFAULT_SECONDS, metavar="S", help=text)
    solve.add_argument("--plan", action="store_true", help="if the job needs another run, plan it on Next step")
    add_like(solve)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,5}(\.\d+)?", text) or not float(text):
        raise argparse.ArgumentTypeError("give a number of seconds, such as 30")
    return float(text)


def _solve(options: argparse.Namespace) -> int:
    book = _open(options.workbook, options.output, options.like)
    work = solve_or_plan if options.plan else _solve_without_planning
    return work_on(book, partial(work, fit_seconds=options.fit_seconds), options.dry_run, options.json)


def _solve_without_planning(book: Book, progress: Progress, fit_seconds: float) -> Outcome:
    """Scripts rely on a refusal where a run is needed. It points to --plan."""
    try:
        return solve_book(book, progress, fit_seconds)
    except InputError as error:
        if not all(isinstance(fault, RunNeeded) for fault in error.faults):
            raise
        raise InputError([*error.faults, Fault("To have the next run planned on a sheet, add --plan.")]) from None


def _design(options: argparse.Namespace) -> int:
    from rotorbal.workbook.rotor.actions import design_book

    return work_on(_open(options.workbook, options.output), design_book, options.dry_run, options.json)


def _open(path: Path, output: Path | None, like: Path | None = None) -> _AnyBook:
    """The workbook to work on. One that is open in Excel is taken as it stands there, saved or not."""
    in_place = output is None or output.resolve() == path.resolve()
    if like and in_place:  # reading through a form adds sheets, which is done only to a file
        return open_book(path, output, like)
    in_excel = open_in_excel(path)
    if in_excel is None:
        return open_book(path, output, like)
    from rotorbal.sheets.live.book import LiveBook

    live = LiveBook(in_excel, macros=False)
    if in_place:
        return live
    live.recalculate()
    with live.saved_copy() as copy:
        return open_book(copy, output, like)


def work_on(
    book: _AnyBook, work: Callable[[Book, Progress], Outcome], dry_run: bool = False, as_json: bool = False
) -> int:
    """Do the work, write its pages and print its answer. Returns the exit status.

    The answer is printed even if the workbook cannot be written: the machine is waiting for it.
    """
    if not isinstance(book, FileBook):
        book.recalculate()
    with progress_bar() as progress:
        outcome = work(book, progress)
    remarks: list[str] = []
    wrote = []
    refusal = None
    if not dry_run:
        try:
            written, remarks = _write(book, outcome.pages)
            wrote = [written]
        except RotorbalError as error:
            refusal = FileError(f"The answer was not saved. {error}")
    if as_json:
        print(json.dumps(outcome.json, allow_nan=False))
        sys.stderr.writelines(f"{line}\n" for line in remarks)
    else:
        print(outcome.summary, *wrote, *remarks, sep="\n")
    if refusal:
        raise refusal
    return 0 if outcome.feasible else 1


def _write(book: _AnyBook, pages: Sequence[Page]) -> tuple[str, list[str]]:
    """Write the pages. Returns what was written where, and what else the user must know."""
    sheets = [find_sheet(book, page.name)[0] for page in pages if not page.only_to_replace]
    book.write(pages)
    if not isinstance(book, FileBook):
        book.show(find_sheet(book, next((page for page in pages if page.opens), pages[0]).name)[0])
        return f"Wrote {listed(sheets)} in {book.name}, which is open in Excel. Save it there.", book.lapse_lines()
    remarks = []
    if book.kept:
        remarks.append(f"The earlier {book.output.name} was different, and is kept as {book.kept}.")
    return f"Wrote {listed(sheets)} in {book.output}.", remarks
