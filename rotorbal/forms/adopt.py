"""The input sheets that a site's form gains. Nothing is written here."""

from collections.abc import Sequence
from dataclasses import dataclass

from rotorbal.errors import InputError
from rotorbal.forms.input_sheets import linkable_workbook
from rotorbal.forms.parts import PARTS, has_input_sheets, part_names
from rotorbal.inputs.entry_sheets import to_bytes
from rotorbal.inputs.parts import MAX_LINES
from rotorbal.messages.english import listed
from rotorbal.notation.labels import label_key
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.edit import NewSheets
from rotorbal.workbook.new import empty_job
from rotorbal.workbook.rotor.actions import is_rotor_book

_WHOLE_SHEET = Area(1, 1, MAX_LINES, 702)


@dataclass(frozen=True)
class Adoption:
    new: NewSheets
    runs: str
    """The sheet to link first."""
    summary: str


def adopt(book: Book, planes: int | Sequence[str] = 2, points: int | Sequence[str] = 2) -> Adoption:
    """Plan the input sheets for a form.

    Where the form has a sheet named like one of ours, ours takes another name, and an rb_ name points at it.
    """
    if has_input_sheets(book):
        raise InputError("This workbook has rotorbal's input sheets already. Link their cells to the form, and solve.")
    if is_rotor_book(book):
        raise InputError("This is a rotor model, not a form for a balancing job. Choose the form.")
    workbook = linkable_workbook(empty_job(planes, points))
    form_sheets = book.sheet_names()
    old_names = part_names(book)
    names: dict[str, str] = {}
    for part in PARTS:
        sheet = workbook[part]
        if label_key(part) in map(label_key, form_sheets):
            sheet.title = f"{part} (rotorbal)"
        if sheet.title.casefold() in map(str.casefold, form_sheets):
            raise InputError(f'The form has a sheet "{sheet.title}" already. Rename or delete it, and try again.')
        if sheet.title != part or f"rb_{part}" in old_names:
            names[f"rb_{part}"] = _WHOLE_SHEET.reference(sheet.title)

    sheets = workbook.sheetnames
    job_sheet, runs_sheet, *_ = sheets
    example_link = Area(8, 2, 8, 2).reference(form_sheets[0])
    lines = [f"Added the sheets {listed(sheets)}."]
    for name, formula in old_names.items():
        lines.append(f"The name {name} pointed at {formula}. It now points at the new sheet.")
    lines.append(f"Link the yellow cells of {runs_sheet} to the form's cells, as in ={example_link}.")
    lines.append(f"Set or link the units and directions on {job_sheet}. Then solve.")
    return Adoption(NewSheets(to_bytes(workbook), sheets, names), runs_sheet, "\n".join(lines))
