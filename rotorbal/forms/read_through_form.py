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
from rotorbal.inputs.parts import find_part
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
    """An adopted form. Raises an InputError if its input sheets would give a copy any of this one's readings."""

    def __init__(self, path: Path) -> None:
        self._book = FileBook(path)
        self._name = path.name
        if not has_input_sheets(self._book):
            raise InputError(f"{self._name} has no input sheets. Add them with rotorbal adopt, and link them to it.")
        reader = Reader(SeenBook(self._book))
        for part in PARTS:
            find_part(reader, part)
        self._sheets = list(dict.fromkeys(sheet for sheet, _ in reader.ledger.parts.values()))
        self._linked = self._linked_cells(reader)
        if not self._linked:
            raise InputError(f"No cell of the input sheets of {self._name} is linked to its form. Link them first.")
        faults = list(self._unlinked_faults(reader))
        if faults:
            raise InputError([Fault(f"{self._name} cannot be used to read other forms."), *faults])

    def _linked_cells(self, reader: Reader) -> dict[str, set[Spot]]:
        """The cells of the form's own sheets to which the input sheets link, by sheet."""
        targets: set[tuple[str, Spot]] = set()
        for sheet in self._sheets:
            targets.update(self._book.grid(sheet).looks().links.values())
            targets.update(reader.book.grid(sheet).looks().links.values())  # where each chain of links ends
        linked = {}
        for sheet in self._book.sheet_names():
            spots = {spot for name, spot in targets if _is_same_sheet(name, sheet)}
            if spots and sheet not in self._sheets:
                linked[sheet] = spots
        return linked

    def _unlinked_faults(self, reader: Reader) -> Iterator[Fault]:
        """A fault for each cell of the input sheets that would not follow a copy's own values."""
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
        """Raise InputError unless the links would lead to the same things in this copy as in the form."""
        unlike = f"{book.path.name} is not like {self._name}"
        sheets = book.sheet_names()
        for sheet in sheets:
            if any(_is_same_sheet(sheet, ours) for ours in self._sheets):
                raise InputError(f'{unlike}: its sheet "{sheet}" has the name of an input sheet. Rename it.')
        extra_names = sorted(part_names(book).keys() - part_names(self._book).keys())
        if extra_names:
            raise InputError(f"{unlike}: it has the name {extra_names[0]}. Delete that in Formulas > Name Manager.")

        for sheet, linked in self._linked.items():
            copy_sheet = next((name for name in sheets if _is_same_sheet(name, sheet)), None)
            if copy_sheet is None:
                raise InputError(f'{unlike}: it has no sheet "{sheet}". If that was renamed, give it its old name.')
            form = self._book.grid(sheet)
            copy = book.grid(copy_sheet)
            spot = _moved_label(form, copy, linked)
            way_out = "The links would lead to other cells. If it is another edition of the form, adopt that one too."
            if spot is None:
                spot = _changed_unit(form, copy, linked)
                way_out = "Link that unit or direction to Job, or adopt this form too."
            if spot is not None:
                found = quoted(copy.cells[spot]) if spot in copy.cells else "nothing"
                difference = (
                    f"{copy_sheet}!{address(spot)} holds {found}, where the form has {quoted(form.cells[spot])}"
                )
                raise InputError(f"{unlike}: {difference}. {way_out}")


def _is_same_sheet(sheet: str, other: str) -> bool:
    return sheet.casefold() == other.casefold()


def _as_typed(grid: Grid) -> dict[Spot, object]:
    """The sheet's cells, with the target of each link in place of its value."""
    return {**grid.cells, **grid.looks().links}


def _changed_unit(form: Grid, copy: Grid, linked: set[Spot]) -> Spot | None:
    """The first cell, of those not linked, that states another unit or direction in the copy than in the form."""
    for spot in sorted(form.cells.keys() & (copy.cells.keys() - linked)):
        in_form = _units_and_direction(form.cells[spot])
        in_copy = _units_and_direction(copy.cells[spot])
        if in_form and in_copy and in_form != in_copy:
            return spot
    return None


def _units_and_direction(value: Value) -> set[Unit | str]:
    """The units and the direction that a short label states."""
    if not isinstance(value, str) or len(value) > 30 or re.search(r"\d", value):
        return set()
    stated: set[Unit | str] = set()
    for word in re.split(r"[\s,:@()\[\]]+", value):
        # "in", and any single letter but g, is more likely a word than a unit.
        may_be_unit = word == "g" or (len(word) > 1 and word != "in")
        unit = find_unit(word, "mass", "vibration")
        if may_be_unit and unit:
            stated.add(unit)
    sense = sense_of(value)
    if sense not in ("", "cw", "ccw"):  # clockwise may be only the machine's rotation
        stated.add(MEANS.get(sense, sense))
    return stated


def _moved_label(form: Grid, copy: Grid, linked: set[Spot]) -> Spot | None:
    """A label of a linked cell that shows the copy to be laid out otherwise: it has moved, or most labels differ.

    One that is merely different may be somebody's entry, such as the engineer's name.
    """
    form_words = _words(form)
    copy_words = _words(copy)
    labels = _labels_of(linked, form_words.keys() - linked - form.looks().formulas)
    differing = sorted(spot for spot in labels if copy_words.get(spot) != form_words[spot])
    if 2 * len(differing) > len(labels):
        return differing[0]

    new_words = {word for spot, word in copy_words.items() if form_words.get(spot) != word and spot not in linked}
    for spot in differing:
        holds_number = spot in copy.cells and spot not in copy_words
        if form_words[spot] in new_words or holds_number:
            return spot
    return None


def _labels_of(cells: set[Spot], texts: set[Spot]) -> set[Spot]:
    """Of the texts, the nearest to the left of each cell, and the nearest above it."""
    labels: set[Spot] = set()
    for row, column in cells:
        left = [spot for spot in texts if spot[0] == row and spot[1] < column]
        above = [spot for spot in texts if spot[1] == column and spot[0] < row]
        labels.update(max(line) for line in (left, above) if line)
    return labels


def _words(grid: Grid) -> dict[Spot, str]:
    """The cells that hold words, in the form in which names are compared."""
    return {spot: name_key(as_text(value)) for spot, value in grid.cells.items() if not looks_numeric(value)}
