"""Reading a filled copy of a form through an adopted one.

The copy gains the adopted form's input sheets, whose links then lead to its own cells. Whatever is saved from it later
is a whole job, and needs the form no more.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from rotorbal.errors import Fault, InputError
from rotorbal.forms.parts import PARTS, has_input_sheets, part_names
from rotorbal.inputs.block import looks_numeric
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.inputs.seen import SeenBook
from rotorbal.notation.labels import as_text, name_key
from rotorbal.notation.units import Unit, find_unit
from rotorbal.notation.vocabulary import MEANS, sense_of
from rotorbal.sheets.grid import Grid, Spot, Value, address
from rotorbal.sheets.writing.edit import NewSheets
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.read.find import find_runs, runs_blocks
from rotorbal.workbook.job.read.settings import job_settings
from rotorbal.workbook.rotor.actions import is_rotor_book


class Form:
    """Raises an InputError if its input sheets would give another copy any of this one's readings."""

    def __init__(self, path: Path) -> None:
        self._book, self._name = FileBook(path), path.name
        if not has_input_sheets(self._book):
            raise InputError(f"{self._name} has no input sheets. Add them with rotorbal adopt, and link them to it.")
        reader = Reader(SeenBook(self._book))
        for part in PARTS:
            reader.block(part)
        self._sheets = list(dict.fromkeys(sheet for sheet, _ in reader.ledger.parts.values()))
        # As typed, and where each chain of links ends.
        grids = [grid for sheet in self._sheets for grid in (self._book.grid(sheet), reader.book.grid(sheet))]
        places = {place for grid in grids for place in grid.looks().links.values()}
        self._linked = {
            sheet: spots
            for sheet in self._book.sheet_names()
            if sheet not in self._sheets and (spots := {spot for name, spot in places if _is_same(name, sheet)})
        }
        if not self._linked:
            raise InputError(f"No cell of the input sheets of {self._name} is linked to its form. Link them first.")
        if faults := list(self._unlinked(reader)):
            raise InputError([Fault(f"{self._name} cannot be used to read other forms."), *faults])

    def _unlinked(self, reader: Reader) -> Iterator[Fault]:
        for sheet in self._sheets:
            looks = self._book.grid(sheet).looks()
            for spot in sorted(looks.formulas - looks.links.keys()):
                message = "only Excel could work this formula out for another form. Use a plain link, or type a value."
                yield Fault(message, sheet=sheet, cell=address(spot))
        blocks = runs_blocks(reader)
        _, frame = job_settings(reader, blocks)
        for run in find_runs(reader.in_frame(frame), blocks).layout.runs:
            for grid, amplitude, _, phase, _ in run.readings.values():
                for spot in filter(None, (amplitude, phase)):
                    if spot in grid.cells and spot not in grid.looks().formulas:
                        message = "this reading is typed, so every form would get it. Link it, or clear it."
                        yield Fault(message, sheet=grid.sheet, cell=address(spot))

    def open(self, path: Path, output: Path | None = None) -> FileBook:
        """The workbook with input sheets, in memory. One that has its own is left as it is."""
        book = FileBook(path, output)
        if not has_input_sheets(book) and not is_rotor_book(book):
            self._check_copy(book)
            book.add_sheets(NewSheets(self._book.data, self._sheets, part_names(self._book)))
        return book

    def is_used_by(self, book: FileBook) -> bool:
        """Whether its input sheets are as this form's."""
        return all(
            sheet in book.sheet_names() and _as_typed(book.grid(sheet)) == _as_typed(self._book.grid(sheet))
            for sheet in self._sheets
        )

    def _check_copy(self, book: FileBook) -> None:
        unlike, own = f"{book.path.name} is not like {self._name}", book.sheet_names()
        for sheet in own:
            if any(_is_same(sheet, ours) for ours in self._sheets):
                raise InputError(f'{unlike}: its sheet "{sheet}" has the name of an input sheet. Rename it.')
        if names := sorted(part_names(book).keys() - part_names(self._book).keys()):
            raise InputError(f"{unlike}: it has the name {names[0]}. Delete that in Formulas > Name Manager.")
        for sheet, spots in self._linked.items():
            copy = next((name for name in own if _is_same(name, sheet)), None)
            if copy is None:
                raise InputError(f'{unlike}: it has no sheet "{sheet}". If that was renamed, give it its old name.')
            form, filled = self._book.grid(sheet), book.grid(copy)
            if spot := _out_of_place(form, filled, spots):
                found = quoted(filled.cells[spot]) if spot in filled.cells else "nothing"
                raise InputError(
                    f"{unlike}: {copy}!{address(spot)} holds {found}, where the form has {quoted(form.cells[spot])}. "
                    "The links would lead to other cells. If it is another edition of the form, adopt that one too."
                )
            for spot in sorted(form.cells.keys() & filled.cells.keys() - spots):
                ours, its = _counted_in(form.cells[spot]), _counted_in(filled.cells[spot])
                if ours and its and ours != its:
                    raise InputError(
                        f"{unlike}: {copy}!{address(spot)} holds {quoted(filled.cells[spot])}, where the form has "
                        f"{quoted(form.cells[spot])}. Link that unit or direction to Job, or adopt this form too."
                    )


def _is_same(sheet: str, other: str) -> bool:
    return sheet.casefold() == other.casefold()


def _counted_in(value: Value) -> set[Unit | str | None]:
    """The units and the direction that a short label states. Clockwise may be only the machine's rotation."""
    if not isinstance(value, str) or len(value) > 30 or re.search(r"\d", value):
        return set()
    words = [word for word in re.split(r"[\s,:@()\[\]]+", value) if word == "g" or (len(word) > 1 and word != "in")]
    sense = MEANS.get(sense_of(value), sense_of(value))
    return {*(find_unit(word, "mass", "vibration") for word in words), sense} - {None, "", "cw", "ccw"}


def _as_typed(grid: Grid) -> dict[Spot, object]:
    return {**grid.cells, **grid.looks().links}


def _out_of_place(form: Grid, filled: Grid, linked: set[Spot]) -> Spot | None:
    """A label of a linked cell that shows the copy to be laid out otherwise: it has moved, or most are gone.

    One that is merely different may be somebody's entry, such as the engineer's name.
    """
    own, copy = _words(form), _words(filled)
    printed = own.keys() - linked - form.looks().formulas
    labels = set()
    for row, column in linked:
        labels.add(max((spot for spot in printed if spot[0] == row and spot[1] < column), default=None))
        labels.add(max((spot for spot in printed if spot[1] == column and spot[0] < row), default=None))
    differing = sorted(spot for spot in labels if spot and copy.get(spot) != own[spot])
    elsewhere = {word for spot, word in copy.items() if own.get(spot) != word and spot not in linked}
    moved = [spot for spot in differing if own[spot] in elsewhere or (spot in filled.cells and spot not in copy)]
    return next(iter(differing if 2 * len(differing) > len(labels - {None}) else moved), None)


def _words(grid: Grid) -> dict[Spot, str]:
    return {spot: name_key(as_text(value)) for spot, value in grid.cells.items() if not looks_numeric(value)}
