"""Reading cells by their declarations, and keeping every fault with its place until all can be told at once."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, TypeVar

from rotorbal.errors import Fault, InputError, Notice, Subject
from rotorbal.phasor import DecimalMark, decimal_mark, tidy
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Area, Grid, Spot, Unreadable, Value, address, parse_reference
from rotorbal.sheets.reading.block import Block
from rotorbal.sheets.reading.declarations import Entry, Kind
from rotorbal.sheets.reading.labels import as_text, label_key, near_miss

T = TypeVar("T")

MAX_LINES = 5000
"""The most filled rows, or columns, of one input sheet or named range."""

_COMMA_THOUSAND = re.compile(r"(?<![\d.,])[1-9]\d{0,2},\d{3}(?![\d.,])")
_ANY_THOUSAND = re.compile(r"(?<![\d.,])[1-9]\d{0,2}[.,]\d{3}(?![\d.,])")


class Reader:
    def __init__(self, book: Book, marks: Mapping[str, DecimalMark] | None = None) -> None:
        self.book, self._marks = book, marks or {}
        self.job_units: dict[str, str] = {}
        self.faults: list[Fault] = []
        self.notices: list[Notice] = []
        self.typed_numbers: dict[str, list[str]] = defaultdict(list)
        self._places: dict[Subject, tuple[str, str]] = {}

    def block(self, name: str) -> Block | None:
        """The range named rb_ and this name, or else the sheet of this name, or None if there is neither."""
        formulas = [f for defined, f in self.book.defined_names() if defined.casefold() == f"rb_{name}".casefold()]
        if formulas:
            return self._named_block(f"rb_{name}", formulas)
        sheets = [sheet for sheet in self.book.sheet_names() if label_key(sheet) == label_key(name)]
        # Excel calls a copied sheet "Runs (2)", so a plain name wins over one with brackets.
        sheets = [sheet for sheet in sheets if not re.search(r"[(\[]", sheet)] or sheets
        if len(sheets) > 1:
            self.faults.append(Fault(f'this and "{sheets[0]}" both count as {name}. Rename one.', sheet=sheets[1]))
        for sheet in () if sheets else self.book.sheet_names():
            if near_miss(sheet, [name]):
                self.notices.append(Notice("near-miss", f'The sheet "{sheet}" was not read. Is it meant as {name}?'))
        return _block(self.book.grid(sheets[0])) if sheets else None

    def _named_block(self, name: str, formulas: list[str]) -> Block | None:
        targets = {parse_reference(formula) for formula in formulas}
        target = targets.pop()
        if targets or target is None or target[0] not in self.book.sheet_names():
            self.complain(
                f"the name {name} refers to {' and '.join(formulas)}, which is not one range in this workbook. "
                "Point it at the table in Formulas > Name Manager, or delete it."
            )
            return None
        return _block(self.book.grid(target[0]), target[1])

    def read(
        self,
        grid: Grid,
        spot: Spot,
        kind: Kind,
        what: str,
        unit: str = "",
        phase: Spot | None = None,
        phase_unit: str = "",
    ) -> Any:
        """The value of a filled cell, or None after noting why it cannot be read."""
        value, angle = grid.cells[spot], grid.cells.get(phase) if phase else None
        if not self.is_readable(grid, spot) or (phase and not self.is_readable(grid, phase)):
            return None
        if kind.typed_as != "text":
            self.typed_numbers[grid.sheet] += [text for text in (value, angle) if isinstance(text, str)]
            self._note_thousands(grid, spot, value)
        mark = self._marks.get(grid.sheet, DecimalMark.UNKNOWN)
        entry = Entry(value, unit, mark, self.job_units, lambda: grid.is_percent(spot), angle, phase_unit)
        try:
            return kind.parse(entry)
        except InputError as error:
            text = as_text(value)
            self.refuse(
                grid, spot, f'cannot read "{text if len(text) <= 60 else text[:57] + "..."}" as {what}: {error}'
            )
            return None

    def is_readable(self, grid: Grid, spot: Spot) -> bool:
        value = grid.cells.get(spot)
        if isinstance(value, Unreadable) and value.error:
            self.refuse(grid, spot, f"the cell shows {value.error}. Mend its formula, or type the value.")
        elif isinstance(value, Unreadable):
            self.refuse(grid, spot, "the formula has no stored value. Open the workbook in Excel and save it.")
        return not isinstance(value, Unreadable)

    def name(self, grid: Grid, spot: Spot, dates: bool = False) -> str:
        """The name in a cell, or blank after noting why it is none."""
        value = grid.cells.get(spot)
        if isinstance(value, dt.datetime | dt.time) and not dates:
            self.refuse(grid, spot, "Excel has turned this name into a date or time. Format it as Text, and retype it.")
            return ""
        return as_text(value) if self.is_readable(grid, spot) else ""

    def _note_thousands(self, grid: Grid, spot: Spot, value: Value) -> None:
        if (
            self._marks.get(grid.sheet) is DecimalMark.POINT
            and isinstance(value, str)
            and (found := _COMMA_THOUSAND.match(value.strip()))
        ):
            message = f"{found[0]} was read as {found[0].replace(',', '')}, because other cells have decimal points."
            self.warn(grid, spot, "thousands-separator", f"{message} If that is wrong, retype it with a point.")

    def complain(self, message: str) -> None:
        """A fault of the workbook as a whole."""
        self.faults.append(Fault(message[0].upper() + message[1:]))

    def refuse(self, grid: Grid, spot: Spot | None, message: str) -> None:
        self.faults.append(Fault(message, sheet=grid.sheet, cell=address(spot) if spot else ""))

    def warn(self, grid: Grid, spot: Spot, code: str, message: str) -> None:
        self.notices.append(Notice(code, f"{grid.sheet}!{address(spot)}: {message}"))

    def warn_near_miss(self, grid: Grid, spot: Spot, labels: Iterable[str]) -> None:
        value = grid.cells.get(spot)
        if isinstance(value, str) and (meant := near_miss(value, labels)):
            self.warn(grid, spot, "near-miss", f'"{as_text(value)}" was not read. If it means {meant}, retype it so.')

    def remember(self, subject: Subject, grid: Grid, spot: Spot) -> None:
        """Note where something stands, for faults that the arithmetic finds later. The first place given counts."""
        self._places.setdefault(subject, (grid.sheet, address(spot)))

    def locate(self, fault: Fault) -> Fault:
        """The fault with the cell of its subject, or of the nearest thing that holds its subject."""
        subjects = (fault.subject[:n] for n in range(len(fault.subject), 0, -1))
        place = next((self._places[subject] for subject in subjects if subject in self._places), None)
        return replace(fault, sheet=place[0], cell=place[1]) if place and not fault.sheet else fault

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Give cells to the faults of an InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(map(self.locate, error.faults)) from None

    def stop_if_faulty(self, more: Sequence[Fault] = ()) -> None:
        if self.faults or more:
            raise InputError(dict.fromkeys([*self.faults, *map(self.locate, more)]))


def _block(grid: Grid, area: Area | None = None) -> Block:
    cells = grid.cells if area is None else {spot: value for spot, value in grid.cells.items() if area.holds(spot)}
    if max(len({spot[axis] for spot in cells}) for axis in (0, 1)) > MAX_LINES:
        message = f"more than {MAX_LINES:,} rows or columns are filled. Split the job, or move other data elsewhere."
        raise InputError([Fault(message, sheet=grid.sheet)])
    # A dash is how people write "nothing here".
    dashes = {spot for spot, value in cells.items() if isinstance(value, str) and len(value) < 4 and tidy(value) in "-"}
    return Block(grid, {spot: value for spot, value in cells.items() if spot not in dashes})


def read_book(book: Book, read: Callable[[Reader], T]) -> tuple[T, Reader]:
    """Read a workbook, and again if it holds a number such as 1,234 that its other numbers turn out to settle."""
    first = Reader(book)
    try:
        result = _read_whole(first, read)
    except InputError:
        if not _decimal_marks(first.typed_numbers):
            raise
    else:
        if not _decimal_marks(first.typed_numbers):
            return result, first
    second = Reader(book, _decimal_marks(first.typed_numbers))
    return _read_whole(second, read), second


def _read_whole(reader: Reader, read: Callable[[Reader], T]) -> T:
    result = read(reader)
    reader.stop_if_faulty()
    return result


def _decimal_marks(typed: Mapping[str, list[str]]) -> dict[str, DecimalMark]:
    """The mark of each sheet on which it matters.

    Coefficients that we wrote have points whatever the site's habit. So commas on its own sheet settle a number in
    spite of them, and points elsewhere are not enough to make 1,234 a thousand.
    """
    every = [text for texts in typed.values() for text in texts]
    if not any("," in text or "，" in text for text in every):
        return {}
    overall, marks = decimal_mark(every), {}
    for sheet, texts in typed.items():
        own = decimal_mark(texts)
        if DecimalMark.COMMA in (own, overall) and any(map(_ANY_THOUSAND.search, texts)):
            marks[sheet] = DecimalMark.COMMA
        elif own is overall is DecimalMark.POINT and any(map(_COMMA_THOUSAND.search, texts)):
            marks[sheet] = DecimalMark.POINT
    return marks
