"""Answering for every filled cell that was not read: it is plainly harmless, or a warning names it."""

from collections import defaultdict

from rotorbal.errors import Notice
from rotorbal.inputs.advice import Expected, Stray, advice, fitting
from rotorbal.inputs.clues import clue
from rotorbal.inputs.reader import Reader
from rotorbal.inputs.seen import as_seen
from rotorbal.inputs.settings import is_text
from rotorbal.inputs.strays import Strays
from rotorbal.messages.english import listed
from rotorbal.notation.labels import as_text, label_key, name_key
from rotorbal.sheets.grid import Grid, Spot, address

_MOST_FOR_AN_INPUT, _MOST_FOR_ANOTHER = 8, 2
"""Warnings for one sheet. The last of them lists the remaining cells."""
_WIDEST = 20


def tell_unread(reader: Reader, expected: Expected) -> None:
    """Call this when all has been read."""
    inputs = [reader.book.grid(sheet) for sheet in dict.fromkeys(sheet for sheet, _ in reader.ledger.parts.values())]
    for grid in inputs:
        _tell_strays(reader, expected, grid, _MOST_FOR_AN_INPUT)
    for grid in reader.other_sheets([grid.sheet for grid in inputs]):
        seen = as_seen(reader.book.raw, grid, follow_links=False)
        is_told = ("sheet", grid.sheet) in reader.ledger.warnings
        if not is_told and not _tell_table(reader, expected, seen):
            _tell_strays(reader, expected, seen, _MOST_FOR_ANOTHER)
    if not all(grid.looks().complete for grid in inputs):
        message = (
            "Excel would not show how the cells look, so struck-through, hidden and merged cells and units in number "
            "formats were read as plain cells. Save the workbook as .xlsx or .xlsm, with no password."
        )
        reader.ledger.warnings["looks"] = Notice("unread", message)


def _tell_strays(reader: Reader, expected: Expected, grid: Grid, most: int) -> None:
    groups: dict[Spot, list[Stray]] = defaultdict(list)
    for stray in Strays(reader, expected, grid):
        groups[stray.label].append(stray)
    ranked = sorted(groups.values(), key=lambda group: min(stray.rank for stray in group))
    for n, group in enumerate(ranked[:most], 1):
        others = [address(other[0].label) for other in ranked[most:]] if n == most else []
        more = f" Also not read: {listed(others)}." if others else ""
        reader.warn(grid, group[0].label, "unread", advice(reader, expected, grid, group) + more)


def _tell_table(reader: Reader, expected: Expected, grid: Grid) -> bool:
    """Whether another sheet holds one of our tables: its headings, or its names with values beside them."""
    taken, links = reader.ledger.taken[grid.sheet], grid.looks().links
    texts = {spot: value for spot, value in grid.cells.items() if isinstance(value, str) and spot not in taken}
    keys_in_row: dict[int, set[str]] = defaultdict(set)
    for (row, _), text in texts.items():
        keys_in_row[row].add(label_key(text))
    for part, (corner, *columns) in expected.tables.items():
        is_found, corner_keys = part in reader.ledger.parts, corner.keys
        keys = {key for each in columns if not is_text(each) for key in each.keys}
        names = set() if is_found else {name_key(name) for name in expected.names.get(part, ()) if len(name) > 2}
        for (row, column), text in texts.items():
            is_head = label_key(text) in corner_keys and bool(keys_in_row[row] & keys)
            if not (is_head or name_key(text) in names):
                continue
            spots = [(row + is_head, column + n) for n in range(1, _WIDEST)]
            values = [grid.cells[at] for at in spots if at in grid.cells and at not in links]
            if taken.isdisjoint(spots) and any(clue(v) or fitting(reader, columns, as_text(v)) for v in values):
                way_out = f"move it to {part}" if is_found else f"name the sheet {part}"
                message = (
                    f"this looks like a table of {part}, but it was not read, and the answer is without it. To have it "
                    f"read, {way_out}. If it is not for this answer, add (ignore) to the sheet's name."
                )
                reader.warn(grid, (row, column), "unread", message)
                return True
    return False
