"""Whether a solved workbook still holds the inputs and the results that it was stored with."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path

from rotorbal._version import __version__
from rotorbal.archive.folder import workbooks_in
from rotorbal.archive.frozen.inputs import old_fingerprint
from rotorbal.errors import InputError, Progress, RotorbalError, no_progress
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import parse_reference
from rotorbal.sheets.writing.page import Page
from rotorbal.sheets.writing.seal import Seal, read_seal, sealed_inputs
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import Solved, solve_book
from rotorbal.workbook.outcome import Outcome
from rotorbal.workbook.rotor.actions import design_book, is_rotor_book

# Solvers agree on the weights of a flat optimum only to about a part in a thousand.
_SAME_WEIGHTS = 0.005
_PAGES = ("Results", "Fitting", "Coefficients")


class Status(IntEnum):
    INTACT = 0
    CHANGED = 1
    UNREADABLE = 2


@dataclass(frozen=True)
class Verdict:
    path: Path
    status: Status
    reason: str

    def __str__(self) -> str:
        return f"{self.status.name.lower()}: {self.path}: {self.reason}"


def solve_either(book: Book, progress: Progress) -> Outcome:
    return design_book(book, progress) if is_rotor_book(book) else solve_book(book, progress)


def verify_paths(paths: Sequence[Path], progress: Progress = no_progress) -> list[Verdict]:
    """A verdict for each workbook, and for each in each folder."""
    files = [file for path in paths for file in (path.is_dir() and workbooks_in(path)) or [path]]
    verdicts = []
    for n, path in enumerate(files):
        progress("Verifying", n / len(files))
        verdicts.append(Verdict(path, *_verify(path)))
    return verdicts


def _verify(path: Path) -> tuple[Status, str]:
    if path.is_dir():
        return Status.UNREADABLE, "there is no workbook in this folder."
    try:
        book = FileBook(path)
        old = _old_inputs(book)
        try:
            outcome = solve_either(book, no_progress)
        except InputError as error:
            if not old:
                raise
            return _judge_seals(
                book, (*_PAGES, "Layouts"), old, [], [f"it refuses the inputs. {error.faults[0]}".rstrip(".")]
            )
        return judge(book, outcome, outcome.pages, old)
    except RotorbalError as error:
        return Status.UNREADABLE, str(error).replace("\n", "\n    ")


def _old_inputs(book: Book) -> str:
    """The fingerprint in a seal of release 1.0 or 1.1, if the inputs still give it when read as that release did."""
    seal = read_seal(book, _PAGES[0])
    if seal is None or old_fingerprint(book, seal.version) != seal.inputs:
        return ""
    return seal.inputs


def judge(book: Book, outcome: Outcome, pages: Sequence[Page], old_inputs: str = "") -> tuple[Status, str]:
    """Compare a workbook with a fresh solve of it. `old_inputs` is their fingerprint as their release read them."""
    # A later version may write more sheets, so only a missing one that the stored version knew counts.
    expected = [p.name for p in pages if isinstance(outcome, Solved) and p.name in _PAGES and not p.only_to_replace]
    inputs, differences = sealed_inputs(pages[0]), list(_differences(book, outcome, pages[0]))
    if old_inputs and old_inputs != inputs:
        differences.insert(0, "it reads cells that were dropped or misread then")
    return _judge_seals(book, [p.name for p in pages if not p.for_typing], old_inputs or inputs, expected, differences)


def _judge_seals(
    book: Book, pages: Sequence[str], inputs: str, expected: Sequence[str], differences: Sequence[str]
) -> tuple[Status, str]:
    seals: dict[str, Seal | None] = {page: read_seal(book, page) for page in pages}
    first = seals[pages[0]]
    if first is None:
        return Status.CHANGED, f"it has no {pages[0]} sheet of rotorbal's: it is unsolved, or that was removed."
    found = [seal for seal in seals.values() if seal]
    reasons = [f"the sheet {seal.sheet} has been edited" for seal in found if not seal.intact]
    if any(seal.inputs and seal.inputs != inputs for seal in found):
        reasons.insert(0, "the inputs have changed since the results were written")
    elif not reasons:
        reasons = [f"the sheet {name} is missing" for name in expected if seals[name] is None]
    # Another version may have mended a wrong result, which is no change to the archive.
    if reasons or (differences and first.version == __version__):
        return Status.CHANGED, f"{'; '.join(reasons or differences)}."
    remark = f" This version answers otherwise: {'; '.join(differences)}." if differences else ""
    return Status.INTACT, f"as solved by rotorbal {first.version} on {first.time}.{remark}"


def _differences(book: Book, outcome: Outcome, page: Page) -> Iterator[str]:
    """The named numbers of the stored page that solving again does not reproduce."""
    # A search that was cut short may end elsewhere on another day, and with it what is predicted.
    fit = outcome.result.fit if isinstance(outcome, Solved) else None
    skipped = ("rb_Residual_",) if fit is not None and not fit.proven_optimal else ()
    defined = {name.casefold(): target for name, text in book.defined_names() if (target := parse_reference(text))}
    stored, fresh = {}, {}
    for name, area in page.names.items():
        if name.casefold() in defined and not name.startswith(skipped):
            sheet, place = defined[name.casefold()]
            cells = book.grid(sheet).cells if sheet in book.sheet_names() else {}
            stored[name] = [cells.get((place.top + n, place.left)) for n in range(area.bottom - area.top + 1)]
            fresh[name] = [page.cells[row, area.left].value for row in range(area.top, area.bottom + 1)]
    if page.names and not stored:
        yield "the defined names of its results are gone, so they cannot be compared"
    for name in stored:
        old, new = _numbers(name, stored), _numbers(name, fresh)
        scale = max(map(abs, [*old, *new, *_numbers(name.replace("Residual", "Before"), fresh)]), default=0.0)
        if any(abs(a - b) > _SAME_WEIGHTS * scale for a, b in zip(old, new, strict=True)):
            yield f"solving again gives other values for {name.removesuffix('_Amplitude')}"


def _numbers(name: str, columns: Mapping[str, Sequence[object]]) -> list[complex]:
    """A named column, as vectors if it is of amplitudes. An angle counts only through its vector."""

    def column(key: str) -> list[float]:
        return [value if isinstance(value, float) else 0.0 for value in columns.get(key, [])]

    angles = column(name.replace("_Amplitude", "_Angle")) if name.endswith("_Amplitude") else []
    if angles:
        return list(map(Vector.polar, column(name), angles))
    return [] if name.endswith("_Angle") else list(column(name))
