"""What the command and the button do with a rotor workbook."""

from dataclasses import dataclass
from typing import Any

from rotorbal.errors import InputError, Progress, no_progress
from rotorbal.notation.labels import label_key
from rotorbal.rotor.notices import model_notices
from rotorbal.sheets.book import Book
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.writing.seal import freshness
from rotorbal.sheets.writing.stale import Watch, watch_inputs, watched
from rotorbal.workbook.rotor.json_report import as_json
from rotorbal.workbook.rotor.pages.coefficients import coefficients_page
from rotorbal.workbook.rotor.pages.layouts import layouts_page
from rotorbal.workbook.rotor.pages.results import results_page
from rotorbal.workbook.rotor.pages.summary import summary
from rotorbal.workbook.rotor.read.rotor import read_rotor_book
from rotorbal.workbook.rotor.study import study_of

INPUT_PARTS = ("Rotor", "Shaft", "Bearings", "Discs", "Unbalance", "Bound", "Balancing")
"""The names of a rotor's input sheets, and of its input ranges after their rb_."""


@dataclass(frozen=True)
class DesignOutcome:
    """A rotor's study, in each form that a caller may want."""

    pages: list[Page]
    json: dict[str, Any]
    summary: str
    """A few lines, with the warnings last."""
    feasible: bool
    """False if a disc was to be designed, and none meets every limit."""
    watch: Watch


def _parts(book: Book) -> set[str]:
    """The keys of the workbook's sheets, and of its ranges without their rb_."""
    named = {name.casefold().removeprefix("rb_") for name, _ in book.defined_names()}
    return named | {label_key(sheet) for sheet in book.sheet_names()}


def is_rotor_book(book: Book) -> bool:
    """Whether it has a rotor's sheets. A job stays a job, whatever other sheets it has."""
    parts = _parts(book)
    return "runs" not in parts and not parts.isdisjoint({"rotor", "shaft", "bearings"})


def check_book(book: Book) -> str:
    """Read and validate only. Says whether Results is stale, and gives the warnings."""
    given, ledger = read_rotor_book(book)
    notices = dict.fromkeys([*ledger.notices, *model_notices(given.rotor)])
    lines = ["The rotor model is complete.", freshness(book, "Results", given)]
    lines.extend(f"Warning: {notice.message}" for notice in notices)
    return "\n".join(lines)


def design_book(book: Book, progress: Progress = no_progress) -> DesignOutcome:
    """Analyse the rotor, and design, search and predict as its sheets ask. Nothing is written."""
    if "runs" in _parts(book):  # whose Results and Coefficients would be written over
        raise InputError("This is a balancing job: use Solve or rotorbal solve. A rotor needs a workbook of its own.")
    given, ledger = read_rotor_book(book)
    study = study_of(given, ledger.notices, progress)
    pages = [results_page(study), layouts_page(study), coefficients_page(study)]
    watch = watch_inputs(book, ledger.ranges, INPUT_PARTS)
    return DesignOutcome(watched(pages, given, watch), as_json(study), summary(study), study.feasible, watch)
