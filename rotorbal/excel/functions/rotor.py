"""The rotor model, from ranges laid out as the sheets of a rotor workbook."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rotorbal.errors import Fault, InputError
from rotorbal.excel.functions.arguments import Argument, Rows
from rotorbal.excel.functions.registry import worksheet_function
from rotorbal.messages.catalogue import Severity, severity_of
from rotorbal.sheets.grid import Area, Grid, Spot
from rotorbal.sheets.writing.page import Page


class _Ranges:
    """Arguments seen as a workbook, with a sheet for each."""

    def __init__(self, arguments: Sequence[Argument]) -> None:
        self._grids: Mapping[str, Grid] = {argument.name: _grid(argument) for argument in arguments}

    def sheet_names(self) -> list[str]:
        return list(self._grids)

    def grid(self, sheet: str) -> Grid:
        return self._grids[sheet]

    def defined_names(self) -> Sequence[tuple[str, str]]:
        return ()

    def write(self, pages: Sequence[Page]) -> None:
        raise NotImplementedError("A worksheet function cannot write to cells.")


def _grid(argument: Argument) -> Grid:
    cells = {}
    for row, line in enumerate(argument.rows, 1):
        for column, cell in enumerate(line, 1):
            if cell is not None:
                cells[row, column] = cell

    def is_percent(spot: Spot) -> bool:
        # Formats do not come with the values. The only percentage is Speed margin, which cannot move the limit.
        value = cells[spot]
        return isinstance(value, float) and value < 1

    return Grid(argument.name, cells, is_percent)


@worksheet_function(
    (
        [["Density", 7800], ["Young's modulus", "200 GPa"], ["Internal damping", 0.0002], ["Top speed", 3000]],
        [["Element", "Length", "Outer diameter"], *([n, 0.25, 0.03] for n in range(1, 5))],
        [["Node", "kyy"], [1, 1e7], [5, 1e7]],
        [["Disc", "Node", "Diameter", "Thickness"], ["Fan", 3, 0.3, 0.03]],
    ),
    rotor="The labels and values of the Rotor sheet.",
    shaft="The Shaft table, with its headers.",
    bearings="The Bearings table, with its headers.",
    discs="The Discs table, with its headers. Leave it out for a bare shaft.",
)
def RB_STABILITY_LIMIT(rotor: Argument, shaft: Argument, bearings: Argument, discs: Argument | None = None) -> Rows:
    """The speed in rpm above which internal damping, oil films or seals make a rotor unstable, or the word none if
    there is no such speed. Past the ends of a bearing's table, its first or last row is used."""
    from rotorbal.rotor.matrices import assemble
    from rotorbal.rotor.stability import stability_limit_rpm
    from rotorbal.workbook.rotor.read.rotor import read_rotor_book

    tables = [rotor, shaft, bearings]
    if discs is not None:
        tables.append(discs)
    try:
        given, ledger = read_rotor_book(_Ranges(tables))
    except InputError as error:
        raise InputError(map(_within_range, error.faults)) from None
    # On a sheet, a misspelt or unknown header gets a warning. Here there is nowhere to show one.
    for notice in ledger.notices:
        if severity_of(notice) is Severity.INPUT_IGNORED:
            raise InputError(notice.message)
    limit = stability_limit_rpm(given.rotor, assemble(given.rotor))
    if limit is None:
        return [["none"]]
    return [[float(limit)]]


def _within_range(fault: Fault) -> Fault:
    """The fault with its place as a row and column of the argument, since its address on the sheet is not known."""
    area = Area.parse(fault.cell)
    if area is None:
        return fault
    return replace(fault, sheet=f"{fault.sheet}, row {area.top}, column {area.left}", cell="")
