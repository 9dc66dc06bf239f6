"""One cell of our own kind of table, with all that its headings and merges say of it."""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.inputs.block import Line, looks_numeric
from rotorbal.inputs.reader import Reader
from rotorbal.notation.headings import Heading
from rotorbal.notation.labels import as_text
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import MEANS, SENSES, sense_of
from rotorbal.sheets.grid import Spot, address
from rotorbal.workbook.job.read.layout import Slot
from rotorbal.workbook.job.read.runs_table import RunsTable, Section
from rotorbal.workbook.job.read.vocabulary import line_unit


class Named(NamedTuple):
    """A run, plane or point of the table, with the unit that its header gives."""

    name: str
    unit: str
    line: Line
    spot: Spot


def is_unit(reader: Reader, text: str, quantity: str) -> bool:
    """Whether brackets after a name hold a unit. The V of "Bearing (V)" is not volts, unless the job is in volts."""
    unit, own = find_unit(text, quantity), find_unit(reader.frame.unit(quantity), quantity)
    if unit is None or own is None:
        return False
    return len(text) > 1 or (unit.quantity == own.quantity and text not in ("t", "T", "M", "m", "М", "Г"))


def line_slot(reader: Reader, table: RunsTable, row: int, run: Line) -> Slot:
    """A run's cell in a line such as Left on, under either of its columns."""
    view = table.view
    columns = [run.header_index, *filter(None, (run.index, run.phase))]
    column = next((column for column in columns if (row, column) in view.cells), run.header_index)
    return Slot(view.grid, _along(reader, table, row, column), line_unit(view.cells.get((row, table.name_column))))


def _along(reader: Reader, table: RunsTable, row: int, column: int) -> Spot:
    """A value merged across several runs holds for each. The label of its line does not."""
    spot = table.view.spot(row, column)
    first_row, first_column = table.view.spot(*reader.shown_at(table.view.grid, spot))
    is_own = first_row == row and first_column > table.name_column and (row, first_column) in table.view.cells
    return table.view.spot(row, first_column) if is_own else spot


def reading_slots(reader: Reader, table: RunsTable, points: Sequence[Named], run: Named) -> dict[str, Slot]:
    """By point. Where no heading says anything of its own, a number's slot is just its cell."""
    view, section, column, slots = table.view, table.readings, run.line.index, {}
    is_plain = not (run.unit or run.line.phase or run.line.captions or table.unit_column or section.sense)
    for point in points:
        line, spot = point.line, view.spot(point.line.index, column)
        is_value = (line.index, column) in view.cells
        if (
            is_plain
            and is_value
            and not (point.unit or line.phase or line.captions or (line.index, column) in view.words)
        ):
            slots[point.name] = Slot(view.grid, spot, section.unit)
        elif slot := value_slot(reader, table, section, point, run):
            slots[point.name] = slot
    return slots


def value_slot(reader: Reader, table: RunsTable, section: Section, row: Named, run: Named) -> Slot | None:
    view, line, is_weight = table.view, row.line, section is table.weights
    column, phase_column = run.line.index, run.line.phase
    amplitude, angle = (_governing(table, section, each) for each in (run.line.captions, run.line.phase_captions))
    if phase_column and amplitude and amplitude[0].role == "phase":
        column, phase_column, amplitude, angle = phase_column, column, angle, amplitude
    cell, beside = (line.index, column), [(line.index, phase_column), (line.phase, column)]
    phases = [(r, c) for r, c in beside if r and c]
    phases = [each for each in phases if each in view.cells] or phases[:1]
    if cell in view.cells and view.caption(view.cells[cell]):
        return None
    spot = view.spot(*cell)
    if cell not in view.cells and (first := reader.shown_at(view.grid, spot)) != spot and first in view.grid.cells:
        spot = _merged(reader, table, cell, first, is_weight)
    is_filled, what = spot in view.grid.cells, "a weight" if is_weight else "a reading"
    units = _units(reader, table, row, run, amplitude, "mass" if is_weight else "vibration") if is_filled else []
    if len(units) > 1 or len(phases) > 1:
        doubt = f"its headers give two units, {' and '.join(units)}" if len(units) > 1 else "it has two phases by it"
        reader.refuse(view.grid, spot, f"cannot read this as {what}: {doubt}. Remove one.")
        return None
    phase = view.spot(*phases[0]) if phases else None
    return Slot(view.grid, spot, next(iter(units), section.unit), phase, _phase_unit(table, section, row, run, angle))


def _phase_unit(table: RunsTable, section: Section, row: Named, run: Named, over: tuple[Heading, bool] | None) -> str:
    """All that the headings say of a cell's angle."""
    unit, is_weight = run.line.phase_unit or row.line.phase_unit, section is table.weights
    if over:
        unit = over[0].unit or ("" if any(said.unit for _, said in run.line.phase_captions) else unit)
    # Over the whole table, lead and lag are the instrument's, and holes are the weights'.
    if is_weight and sense_of(unit) in MEANS and not (over and over[1]) and not row.line.phase:
        unit = SENSES.without(unit)
    unit = "" if unit == "hole" and not is_weight else unit
    return unit if sense_of(unit) else f"{unit} {section.sense}".strip()


def _merged(reader: Reader, table: RunsTable, cell: Spot, first: Spot, is_weight: bool) -> Spot:
    """A weight merged across runs stayed on. Any other merged value counts once."""
    view = table.view
    if is_weight and view.spot(*first)[0] == cell[0]:
        return _along(reader, table, *cell)
    is_value = looks_numeric(view.grid.cells[first]) and view.spot(*first)[1] > table.name_column
    if is_value and (view.grid.sheet, first) not in reader.ledger.told:
        message = f"this is merged across {address(view.spot(*cell))}, which was taken as blank. Unmerge it."
        reader.warn(view.grid, first, "unread", f"{message} Then type the value wherever it holds.")
    return view.spot(*cell)


def _governing(
    table: RunsTable, section: Section, captions: Sequence[tuple[int, Heading]]
) -> tuple[Heading, bool] | None:
    """The caption over a section's values, and whether it stands in that section and not over the whole table."""
    starts = [start for start in (table.weights.start, table.readings.start) if start > table.header_row]
    by_start = [(said, max((s for s in starts if s <= at), default=None)) for at, said in reversed(captions)]
    over = [(said, start is not None) for said, start in by_start if start in (section.start, None)]
    # A plain Amp in the section does not undo a unit given over the table.
    return next((each for each in over if each[0].unit and each[0].role == over[0][0].role), next(iter(over), None))


def _units(
    reader: Reader, table: RunsTable, row: Named, run: Named, caption: tuple[Heading, bool] | None, quantity: str
) -> list[str]:
    """The units that the headers of a cell's row and column give. They override that of its section."""
    if not (row.unit or run.unit or row.line.captions or caption or table.unit_column):
        return []
    own = [row.line.caption_unit, row.unit, as_text(table.view.cells.get((row.line.index, table.unit_column or 0)))]
    either = [run.unit]
    if caption and caption[0].role == "amplitude":
        (own if caption[1] else either).append(caption[0].unit)
    own += [unit for unit in either if is_unit(reader, unit, quantity)]
    return [unit for unit in dict.fromkeys(own) if unit]
