"""Whether a solved workbook still holds the inputs and the results that it was stored with.

The inputs are unchanged if either of two witnesses says so:

- They are *as typed*: the cells match the record on Results, which needs no reader. Releases 1.0 and 1.1 wrote no
  record, so their fingerprint is checked with the frozen copy of their reader.
- They are *as read*: today's reading has the fingerprint that was solved. A value may then have been spelt anew.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.archive.errata import has_errata, refusal_errata, result_errata
from rotorbal.archive.folder import workbooks_in
from rotorbal.errors import InputError, Progress, RotorbalError, no_progress
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.book import Book, glance
from rotorbal.sheets.grid import Grid, Spot, parse_reference
from rotorbal.sheets.writing.input_seal import InputSeal, changes_since, read_record
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.writing.seal import Seal, fingerprint, read_seal, sealed_inputs
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import Solved, solve_book
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.rotor.actions import DesignOutcome, design_book, is_rotor_book
from rotorbal.workbook.rotor.read.rotor import read_rotor_book

Outcome = Solved | DesignOutcome

SEAL_PAGE = "Archive seal"
"""Holds a second record, if cells were edited between solving and archiving without changing a value."""
_RESULTS = "Results"
_JOB_PAGES = (_RESULTS, "Fitting", "Coefficients")
_CHECKED_PAGES = (*_JOB_PAGES, "Layouts")
_TOLERANCE = 0.005
"""Solvers agree on the weights of a flat optimum only to about a part in a thousand."""


class Status(IntEnum):
    INTACT = 0
    CHANGED = 1
    UNREADABLE = 2


@dataclass(frozen=True)
class Verdict:
    path: Path
    status: Status
    reason: str
    errata: tuple[str, ...] = ()
    """What may be wrong with an intact answer of an earlier release."""

    def __str__(self) -> str:
        lines = [f"{self.status.name.lower()}: {self.path}: {self.reason}"]
        lines += [f"    Check: {finding}" for finding in self.errata]
        return "\n".join(lines)


def solve_either(book: Book, progress: Progress) -> Outcome:
    """Solve a job, or study a rotor."""
    if is_rotor_book(book):
        return design_book(book, progress)
    return solve_book(book, progress)


def read_either(book: Book) -> object:
    """The job or the rotor, as it is read today."""
    if is_rotor_book(book):
        return read_rotor_book(book)[0]
    return read_job_book(book).job


def verify_paths(paths: Sequence[Path], progress: Progress = no_progress) -> list[Verdict]:
    """A verdict for each workbook, and for each in each folder."""
    files = []
    for path in paths:
        if path.is_dir():
            files.extend(workbooks_in(path) or [path])
        else:
            files.append(path)
    verdicts = []
    for index, path in enumerate(files):
        progress("Verifying", index / len(files))
        verdicts.append(_verify_file(path))
    return verdicts


def _verify_file(path: Path) -> Verdict:
    if path.is_dir():
        return Verdict(path, Status.UNREADABLE, "there is no workbook in this folder.")
    try:
        return _verify_book(FileBook(path))
    except RotorbalError as error:
        return Verdict(path, Status.UNREADABLE, str(error).replace("\n", "\n    "))


def _verify_book(book: FileBook) -> Verdict:
    """Raises an InputError if the inputs have changed and cannot be read."""
    seal = read_seal(book, _RESULTS)
    errata: Iterable[str] = ()
    try:
        outcome = solve_either(book, no_progress)
    except InputError as error:
        if seal is None or not is_as_typed(book, seal):
            raise
        refusal = f"it refuses the inputs. {error.faults[0]}".rstrip(".")
        status, reason = _judge_sheets(book, seal, seal.inputs, _pages_as_typed(book, seal), [refusal])
        if has_errata(seal.version):
            errata = refusal_errata(error)
    else:
        pages = outcome.pages
        status, reason = _judge_solved(book, seal, outcome, pages)
        if isinstance(outcome, Solved) and seal is not None and has_errata(seal.version):
            differs = any(_differences(book, outcome, pages[0]))
            errata = result_errata(book, seal.version, outcome.result, differs=differs)

    if status is Status.INTACT:
        return Verdict(book.path, status, reason, tuple(errata))
    return Verdict(book.path, status, reason)


def _judge_solved(book: Book, seal: Seal | None, outcome: Outcome, pages: Sequence[Page]) -> tuple[Status, str]:
    """As `judge`, but inputs that are as typed may be read otherwise than they were."""
    if seal is None or seal.inputs == sealed_inputs(pages[0]) or not is_as_typed(book, seal):
        return judge(book, outcome, pages)
    differences = ["it reads cells that were dropped or misread then", *_differences(book, outcome, pages[0])]
    return _judge_sheets(book, seal, seal.inputs, _pages_as_typed(book, seal), differences)


def judge(book: Book, outcome: Outcome, pages: Sequence[Page]) -> tuple[Status, str]:
    """Compare a workbook with a fresh solve of it. Its inputs must be as read."""
    seal = read_seal(book, _RESULTS)
    if seal is None:
        return Status.CHANGED, f"it has no {_RESULTS} sheet of rotorbal's: it is unsolved, or that was removed."
    record = _record_on(book, seal)
    expected: Sequence[str] = ()
    if record is not None:
        expected = record.pages
    elif isinstance(outcome, Solved):
        expected = [page.name for page in pages if page.name in _JOB_PAGES and not page.only_to_replace]

    differences = list(_differences(book, outcome, pages[0]))
    status, reason = _judge_sheets(book, seal, sealed_inputs(pages[0]), expected, differences)
    # Another version may have mended a wrong result, which is no change to the archive.
    is_this_version = record is not None and seal.version == __version__
    if status is Status.INTACT and differences and is_this_version:
        return Status.CHANGED, f"{'; '.join(differences)}."
    return status, reason


def _judge_sheets(
    book: Book, results: Seal, inputs: str, expected: Sequence[str], differences: Sequence[str]
) -> tuple[Status, str]:
    """Whether our sheets are all there, unedited, and made from the inputs with this fingerprint."""
    seals = {page: read_seal(book, page) for page in (*_CHECKED_PAGES, *expected)}
    if not is_rotor_book(book):
        del seals["Layouts"]
    found = [seal for seal in seals.values() if seal is not None]
    reasons = [f"the sheet {seal.sheet} has been edited" for seal in found if not seal.intact]
    if any(seal.inputs and seal.inputs != inputs for seal in found):
        reasons.insert(0, "the inputs have changed since the results were written")
    if not reasons:
        reasons = [f"the sheet {page} is missing" for page in expected if seals[page] is None]
    if reasons:
        return Status.CHANGED, f"{'; '.join(reasons)}."

    reason = f"as solved by rotorbal {results.version} on {results.time}."
    if differences:
        reason += f" This version answers otherwise: {'; '.join(differences)}."
    return Status.INTACT, reason


def _record_on(book: Book, seal: Seal) -> InputSeal | None:
    return read_record(book.grid(seal.sheet))


def is_as_typed(book: Book, results: Seal) -> bool:
    """Whether the inputs are shown to be those of Results, however they are read today."""
    later = read_seal(book, SEAL_PAGE)
    if later is not None and later.intact and later.inputs == results.inputs:
        record = _record_on(book, later)
        if record is not None and _matches(book, record):
            return True
    record = _record_on(book, results)
    if record is not None:
        return _matches(book, record)

    from rotorbal.archive.frozen.fingerprint import read_as_released  # large, and seldom needed

    reading = read_as_released(book, results.version)
    return reading is not None and reading.fingerprint == results.inputs


def _pages_as_typed(book: Book, results: Seal) -> Sequence[str]:
    """The pages that were written with Results, where a fresh solve cannot tell."""
    record = _record_on(book, results)
    if record is not None:
        return record.pages

    from rotorbal.archive.frozen.fingerprint import read_as_released

    reading = read_as_released(book, results.version)
    if reading is None:
        return ()
    return reading.pages


def _matches(book: Book, record: InputSeal) -> bool:
    """Whether the input sheets are as recorded, and no sheet that is new or edited has become an input."""
    changes = changes_since(record, book)
    if changes.inputs:
        return False
    if not changes.others:
        return True
    # A sheet of any name may hold runs or settings. It is the user's own if the reader does the same without it.
    return _reading_or_refusal(book) == _reading_or_refusal(_WithoutSheets(book, changes.others))


def _reading_or_refusal(book: Book) -> str:
    try:
        return fingerprint(read_either(book))
    except InputError as error:
        return str(error.faults[0])


class _WithoutSheets:
    """A workbook to read, with some of its sheets left out."""

    def __init__(self, book: Book, left_out: Sequence[str]) -> None:
        self._book = book
        self._left_out = left_out

    def sheet_names(self) -> list[str]:
        return [sheet for sheet in self._book.sheet_names() if sheet not in self._left_out]

    def grid(self, sheet: str) -> Grid:
        return self._book.grid(sheet)

    def glance(self, sheet: str) -> Grid:
        return glance(self._book, sheet)

    def defined_names(self) -> Sequence[tuple[str, str]]:
        return self._book.defined_names()

    def write(self, pages: Sequence[Page]) -> None:
        self._book.write(pages)


def _differences(book: Book, outcome: Outcome, page: Page) -> Iterator[str]:
    """A phrase for each named column of the stored page that solving again does not reproduce."""
    stored = _stored_columns(book, page)
    if isinstance(outcome, Solved) and outcome.result.fit is not None and not outcome.result.fit.proven_optimal:
        # A search that was cut short may end elsewhere on another day, and with it what is predicted.
        stored = {name: values for name, values in stored.items() if not name.startswith("rb_Residual_")}
    if page.names and not stored:
        yield "the defined names of its results are gone, so they cannot be compared"

    fresh = {}
    for name in stored:
        area = page.names[name]
        fresh[name] = [page.cells[row, area.left].value for row in range(area.top, area.bottom + 1)]
    for name in stored:
        old = _numbers(name, stored)
        new = _numbers(name, fresh)
        # A residual may be near zero, so it is measured against the vibration before.
        before = _numbers(name.replace("Residual", "Before"), fresh)
        scale = max(map(abs, [*old, *new, *before]), default=0.0)
        if any(abs(a - b) > _TOLERANCE * scale for a, b in zip(old, new, strict=True)):
            yield f"solving again gives other values for {name.removesuffix('_Amplitude')}"


def _stored_columns(book: Book, page: Page) -> dict[str, list[object]]:
    """What the workbook holds under each of the page's names, for as many rows as the page has there."""
    targets = {}
    for name, formula in book.defined_names():
        if target := parse_reference(formula):
            targets[name.casefold()] = target
    columns: dict[str, list[object]] = {}
    for name, area in page.names.items():
        if name.casefold() not in targets:
            continue
        sheet, place = targets[name.casefold()]
        cells: Mapping[Spot, object] = {}
        if sheet in book.sheet_names():
            cells = book.grid(sheet).cells
        row_count = area.bottom - area.top + 1
        columns[name] = [cells.get((place.top + down, place.left)) for down in range(row_count)]
    return columns


def _numbers(name: str, columns: Mapping[str, Sequence[object]]) -> list[complex]:
    """A named column, as vectors if it is of amplitudes. An angle counts only through its vector."""

    def column(key: str) -> list[float]:
        return [value if isinstance(value, float) else 0.0 for value in columns.get(key, [])]

    if name.endswith("_Angle"):
        return []
    if name.endswith("_Amplitude"):
        angles = column(name.replace("_Amplitude", "_Angle"))
        if angles:
            return list(map(Vector.polar, column(name), angles))
    return list(column(name))
