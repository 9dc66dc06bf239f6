"""Finding the parts of a workbook, such as Planes: each is a sheet of that name, or the range rb_ and that name."""

import re
from collections.abc import Collection

from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Block
from rotorbal.inputs.reader import Reader, is_dash
from rotorbal.messages import reading as messages
from rotorbal.notation.labels import label_key, near_miss
from rotorbal.notation.vocabulary import IGNORE
from rotorbal.sheets.grid import Area, Grid, parse_reference
from rotorbal.sheets.writing.page import is_ours

MAX_LINES = 5000
"""The most filled rows, or columns, of one input sheet or named range."""


def find_part(reader: Reader, part: str) -> Block | None:
    """The cells of a part, or None if the workbook has no such part."""
    formulas = _formulas_of(reader, part)
    if formulas:
        return _named_part(reader, part, formulas)
    sheets = [sheet for sheet in reader.book.sheets if label_key(sheet) == label_key(part)]
    # Excel calls a copied sheet "Runs (2)", so a plain name wins over one with brackets.
    sheets = [sheet for sheet in sheets if not re.search(r"[(\[]", sheet)] or sheets
    if not sheets:
        return None
    if len(sheets) > 1:
        message = f'this and "{sheets[0]}" both count as {part}. Rename one.'
        reader.ledger.faults.append(Fault(message, sheet=sheets[1]))
    return enter_part(reader, part, sheets[0])


def enter_part(reader: Reader, part: str, sheet: str, area: Area | None = None) -> Block:
    """A sheet or a range of it, entered in the ledger as that part of the input."""
    reader.ledger.parts[part] = sheet, area
    grid = reader.book.grid(sheet)
    cells = grid.cells
    if area is not None:
        cells = {spot: value for spot, value in cells.items() if area.holds(spot)}
    if len(cells) > MAX_LINES and max(len({spot[axis] for spot in cells}) for axis in (0, 1)) > MAX_LINES:
        message = f"more than {MAX_LINES:,} rows or columns are filled. Split the job, or move other data elsewhere."
        raise InputError([Fault(message, sheet=sheet)])
    # The length is tested here too, since this runs for every cell of a large job.
    dashes = {spot for spot, value in cells.items() if isinstance(value, str) and len(value) < 4 and is_dash(value)}
    if dashes:
        cells = {spot: value for spot, value in cells.items() if spot not in dashes}
    return Block(grid, cells)


def other_sheets(reader: Reader, used: Collection[str]) -> list[Grid]:
    """The top left of each sheet that is not among those `used`, and that we did not write."""
    names = [sheet for sheet in reader.book.sheets if sheet not in used and not IGNORE.within(sheet)]
    return [grid for grid in map(reader.book.glance, names) if not is_ours(grid)]


def tell_misspelt_sheets(reader: Reader, parts: Collection[str], unused: Collection[str]) -> list[str]:
    """Warn of each unused sheet whose name is nearly that of a part that is missing. Returns those sheets."""
    missing = [part for part in parts if part not in reader.ledger.parts and not _formulas_of(reader, part)]
    told = []
    for sheet in unused:
        meant = near_miss(sheet, missing)
        if meant:
            reader.ledger.warn(messages.near_sheet(sheet, meant))
            told.append(sheet)
    return told


def _formulas_of(reader: Reader, part: str) -> list[str]:
    wanted = f"rb_{part}".casefold()
    return [formula for name, formula in reader.book.raw.defined_names() if name.casefold() == wanted]


def _named_part(reader: Reader, part: str, formulas: list[str]) -> Block | None:
    targets = {parse_reference(formula) for formula in formulas}
    target = targets.pop()
    if targets or target is None or target[0] not in reader.book.sheets:
        message = (
            f"The name rb_{part} refers to {' and '.join(formulas)}, which is not one range in this workbook. "
            "Point it at the table in Formulas > Name Manager, or delete it."
        )
        reader.ledger.faults.append(Fault(message))
        return None
    return enter_part(reader, part, *target)
