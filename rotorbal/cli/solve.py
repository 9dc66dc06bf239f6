"""The commands that solve a job or design a rotor."""

import argparse
import json
import re
import sys
from pathlib import Path

from rotorbal.balance.fit import DEFAULT_SECONDS
from rotorbal.cli.common import Commands, add_command, progress_bar
from rotorbal.errors import FileError
from rotorbal.sheets.book import find_sheet
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.words import listed
from rotorbal.workbook.job.actions import solve_book
from rotorbal.workbook.outcome import Outcome


def declare(commands: Commands) -> None:
    solve = add_command(commands, _solve, "solve", "solve a balancing job, and write the results into its workbook")
    for solving in (
        solve,
        add_command(commands, _design, "design", "analyse a rotor, design its discs and search their layouts"),
    ):
        solving.add_argument("workbook", type=Path)
        solving.add_argument("-o", dest="output", type=Path, metavar="OUT", help="write to a copy instead")
        solving.add_argument("--dry-run", action="store_true", help="write nothing")
        solving.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    text = f"the time allowed for fitting weights to holes ({DEFAULT_SECONDS:g})"
    solve.add_argument("--fit-seconds", type=_seconds, default=DEFAULT_SECONDS, metavar="S", help=text)


def _seconds(text: str) -> float:
    if not re.fullmatch(r"\d{1,5}(\.\d+)?", text) or not float(text):
        raise argparse.ArgumentTypeError("give a number of seconds, such as 30")
    return float(text)


def _solve(options: argparse.Namespace) -> int:
    book = FileBook(options.workbook, options.output)
    with progress_bar() as progress:
        outcome = solve_book(book, progress, options.fit_seconds)
    return _deliver(outcome, book, options)


def _design(options: argparse.Namespace) -> int:
    from rotorbal.workbook.rotor.actions import design_book

    book = FileBook(options.workbook, options.output)
    with progress_bar() as progress:
        outcome = design_book(book, progress)
    return _deliver(outcome, book, options)


def _deliver(outcome: Outcome, book: FileBook, options: argparse.Namespace) -> int:
    """The answer is printed even if the workbook cannot be written: the machine is waiting for it."""
    lines, refusal = [], None
    if not options.dry_run:
        pages = outcome.pages
        try:
            sheets = [find_sheet(book, page.name)[0] for page in pages if not page.only_to_replace]
            book.write(pages)
            lines.append(f"Wrote {listed(sheets)} in {book.output}.")
        except FileError as error:
            refusal = FileError(f"The answer was not saved. {error}")
    kept = [f"The earlier {book.output.name} was different, and is kept as {book.kept}."] if book.kept else []
    if options.json:
        print(json.dumps(outcome.json, allow_nan=False))
        sys.stderr.writelines(f"{line}\n" for line in kept)
    else:
        print(outcome.summary, *lines, *kept, sep="\n")
    if refusal:
        raise refusal
    return 0 if outcome.feasible else 1
