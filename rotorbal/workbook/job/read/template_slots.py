"""One cell of our own kind of table, with all that its headings and merges say of it."""

from collections.abc import Sequence
from typing import NamedTuple

from rotorbal.inputs.block import Line, is_caption, looks_numeric
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.inputs.seen import shown_at
from rotorbal.messages import reading as messages
from rotorbal.notation.headings import Heading, line_unit
from rotorbal.notation.labels import as_text
from rotorbal.notation.units import find_unit, may_name_a_part
from rotorbal.notation.vocabulary import MEANS, SENSES, sense_of
from rotorbal.sheets.grid import Spot, address
from rotorbal.workbook.job.read.runs_table import RunsTable, Section


class Named(NamedTuple):
    """A run, plane or point of the table, with the unit that its header gives."""

    name: str
    unit: str
    line: Line
    spot: Spot


class _Caption(NamedTuple):
    """The caption that governs a section's values in one column."""

    said: Heading
    is_in_section: bool
    """False if it stands over the whole table."""


def is_unit(reader: Reader, text: str, quantity: str) -> bool:
    """Whether brackets after a name hold a unit. The V of "Bearing (V)" is not volts, unless the job is in volts."""
    unit = find_unit(text, quantity)
    own = find_unit(reader.frame.unit(quantity), quantity)
    if unit is None or own is None:
        return False
    if len(text) > 1 and not may_name_a_part(text):
        return True
    return unit.quantity == own.quantity and text not in ("t", "T", "M", "m", "М", "Г")


def line_slot(table: RunsTable, row: int, run: Line) -> Slot:
    """A run's cell in a line such as Left on, under either of its columns."""
    view = table.view
    columns = [run.header_index, run.index, run.phase or run.index]
    column = next((column for column in columns if (row, column) in view.cells), run.header_index)
    unit = line_unit(view.cells.get((row, table.name_column)))
    return Slot(view.grid, _merged_along(table, row, column), unit)


def _merged_along(table: RunsTable, row: int, column: int) -> Spot:
    """The cell on the sheet that holds the value. One merged across several runs holds for each; a label does not."""
    view = table.view
    spot = view.spot(row, column)
    first_row, first_column = view.spot(*shown_at(view.grid, spot))
    if first_row == row and first_column > table.name_column and (row, first_column) in view.cells:
        return view.spot(row, first_column)
    return spot


def reading_slots(reader: Reader, table: RunsTable, points: Sequence[Named], run: Named) -> dict[str, Slot]:
    """`value_slot` for each point, by name. Where no heading says anything, a number's slot is just its cell."""
    view = table.view
    section = table.readings
    column = run.line.index
    is_plain_run = not (run.unit or run.line.phase or run.line.captions or table.unit_column or section.sense)
    slots = {}
    for point in points:
        line = point.line
        cell = (line.index, column)
        is_plain_point = not (point.unit or line.phase or line.captions)
        if is_plain_run and is_plain_point and cell in view.cells and cell not in view.words:
            slots[point.name] = Slot(view.grid, view.spot(*cell), section.unit)
            continue
        slot = value_slot(reader, table, section, point, run)
        if slot:
            slots[point.name] = slot
    return slots


def value_slot(reader: Reader, table: RunsTable, section: Section, row: Named, run: Named) -> Slot | None:
    """The cell of one weight or reading. None if a caption stands there, or its headings contradict each other."""
    view = table.view
    is_weight = section is table.weights
    column = run.line.index
    phase_column = run.line.phase
    amplitude_caption = _governing(table, section, run.line.captions)
    angle_caption = _governing(table, section, run.line.phase_captions)
    if phase_column and amplitude_caption and amplitude_caption.said.role == "phase":
        column, phase_column = phase_column, column
        amplitude_caption, angle_caption = angle_caption, amplitude_caption
    cell = (row.line.index, column)
    if is_caption(view.cells.get(cell)):
        return None
    beside = [(r, c) for r, c in ((row.line.index, phase_column), (row.line.phase, column)) if r and c]
    phases = [each for each in beside if each in view.cells] or beside[:1]
    spot = _spot_of_value(reader, table, cell, is_weight)
    units = []
    if spot in view.grid.cells:
        units = _units(reader, table, row, run, amplitude_caption, "mass" if is_weight else "vibration")
    if len(units) > 1 or len(phases) > 1:
        doubt = "it has two phases by it"
        if len(units) > 1:
            doubt = f"its headers give two units, {' and '.join(units)}"
        what = "a weight" if is_weight else "a reading"
        reader.refuse(view.grid, spot, f"cannot read this as {what}: {doubt}. Remove one.")
        return None
    phase = view.spot(*phases[0]) if phases else None
    unit = next(iter(units), section.unit)
    return Slot(view.grid, spot, unit, phase, _phase_unit(table, section, row, run, angle_caption))


def _phase_unit(table: RunsTable, section: Section, row: Named, run: Named, caption: _Caption | None) -> str:
    """All that the headings say of a cell's angle."""
    is_weight = section is table.weights
    unit = run.line.phase_unit or row.line.phase_unit
    # A unit in the caption of the other section does not hold in this one.
    if caption and (caption.said.unit or any(said.unit for _, said in run.line.phase_captions)):
        unit = caption.said.unit
    # Over the whole table, lead and lag are the instrument's, and holes are the weights'.
    is_own = bool(row.line.phase or (caption and caption.is_in_section))
    if is_weight and not is_own and sense_of(unit) in MEANS:
        unit = SENSES.without(unit)
    if not is_weight and unit == "hole":
        unit = ""
    if sense_of(unit):
        return unit
    return f"{unit} {section.sense}".strip()


def _spot_of_value(reader: Reader, table: RunsTable, cell: Spot, is_weight: bool) -> Spot:
    """A weight merged across runs stayed on. Any other merged value counts once."""
    view = table.view
    spot = view.spot(*cell)
    first = shown_at(view.grid, spot)
    if first == spot or first not in view.grid.cells:
        return spot
    first_row, first_column = view.spot(*first)
    if is_weight and first_row == cell[0]:
        return _merged_along(table, *cell)
    if looks_numeric(view.grid.cells[first]) and first_column > table.name_column:
        reader.warn(view.grid, first, messages.merged_value(address(spot)), ("merged", view.grid.sheet, first))
    return spot


def _governing(table: RunsTable, section: Section, captions: Sequence[tuple[int, Heading]]) -> _Caption | None:
    """The nearest caption over a section's values. A plain Amp there does not undo a unit given over the table."""
    starts = [start for start in (table.weights.start, table.readings.start) if start > table.header_row]
    candidates = []
    for row, said in reversed(captions):
        start = max((each for each in starts if each <= row), default=None)
        if start in (section.start, None):
            candidates.append(_Caption(said, start is not None))
    if not candidates:
        return None
    nearest = candidates[0]
    return next((each for each in candidates if each.said.unit and each.said.role == nearest.said.role), nearest)


def _units(
    reader: Reader, table: RunsTable, row: Named, run: Named, caption: _Caption | None, quantity: str
) -> list[str]:
    """The units that the headers of a cell's row and column give. They override that of its section."""
    if not (row.unit or run.unit or row.line.captions or caption or table.unit_column):
        return []
    in_unit_column = as_text(table.view.cells.get((row.line.index, table.unit_column or 0)))
    own = [row.line.caption_unit, row.unit, in_unit_column]
    for_either_section = [run.unit]
    if caption and caption.said.role == "amplitude":
        if caption.is_in_section:
            own.append(caption.said.unit)
        else:
            for_either_section.append(caption.said.unit)
    own += [unit for unit in for_either_section if is_unit(reader, unit, quantity)]
    return [unit for unit in dict.fromkeys(own) if unit]
