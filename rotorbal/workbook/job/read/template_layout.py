"""The places of the weights and readings in our own kind of table."""

from collections import Counter
from collections.abc import Sequence

from rotorbal.balance.validate import size_faults
from rotorbal.inputs.block import Line, has_phase, looks_numeric, without_amplitude_word
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.reader import Reader
from rotorbal.messages.english import listed
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import as_text, name_key, split_name
from rotorbal.notation.units import find_unit
from rotorbal.sheets.grid import LAST_COLUMN, Area, Spot, address, column_letters
from rotorbal.workbook.job.fields import RUN_LINES
from rotorbal.workbook.job.read.layout import Layout, RunSlots, WeightSlot, take_captions, tell_odd_words
from rotorbal.workbook.job.read.runs_table import RunsTable
from rotorbal.workbook.job.read.template_slots import Named, is_unit, line_slot, reading_slots, value_slot
from rotorbal.workbook.job.read.vocabulary import line_unit

_DEGREE = find_unit("°", "angle")


def template_layout(reader: Reader, table: RunsTable) -> tuple[Layout, dict[str, Line]]:
    """With the line of each plane. Spare columns are not among its runs."""
    grid = table.view.grid
    rows = [row for line in (*table.weights.lines, *table.readings.lines) for row in (line.index, line.phase) if row]
    in_use = [run for run in table.runs if _is_in_use(table, run, rows)]
    if faults := size_faults(len(table.readings.lines), len(table.weights.lines), len(in_use)):
        reader.ledger.stop_if_faulty(faults)
    layout = Layout()
    planes = _names(reader, table, table.weights.lines, "plane", layout)
    points = _names(reader, table, table.readings.lines, "point", layout)
    runs = _names(reader, table, in_use, "run", layout)
    _refuse_unnamed(reader, table, rows)
    _enter(reader, table, rows)
    _tell_uncaptioned(reader, table, runs)
    for run in runs:
        slots = RunSlots(run.name, struck=run.spot in grid.looks().struck)
        for role, row in table.controls.items():
            slots.lines[role] = line_slot(reader, table, row, run.line)
        for plane in planes:
            above = [row for row in table.radii if row > plane.line.index] if len(table.radii) > 1 else table.radii
            radius = line_slot(reader, table, above[0], run.line) if above else None
            if slot := value_slot(reader, table, table.weights, plane, run):
                slots.weights.append(WeightSlot(plane.name, slot, radius))
        slots.readings = reading_slots(reader, table, points, run)
        layout.runs.append(slots)
    if table.slow_roll:
        found = reading_slots(reader, table, points, Named("", "", table.slow_roll, (0, 0)))
        layout.runouts = {name: slot for name, slot in found.items() if slot.is_filled}
    return layout, {plane.name: plane.line for plane in planes}


def _is_in_use(table: RunsTable, run: Line, rows: list[int]) -> bool:
    return any((row, column) in table.view.cells for row in rows for column in (run.index, run.phase))


def _enter(reader: Reader, table: RunsTable, rows: list[int]) -> None:
    """Put the table in the ledger, with the headings that it was read by."""
    view, top = table.view, table.header_row
    last = table.last_row
    area = Area(1, top, LAST_COLUMN, last) if view.flipped else Area(top, 1, last, LAST_COLUMN)
    reader.ledger.zones.append(Zone(view.grid.sheet, area, view.spot(top, table.name_column), RUN_LINES))
    corner = [] if split_name(as_text(view.cells.get((top, table.name_column))))[1] else [top]  # as in Run (mils)
    labels = [(row, table.name_column) for row in (*corner, *rows, *table.controls.values(), *table.radii)]
    between = [
        row for row in view.rows if row > top and (row in table.titles or (row, table.name_column) not in view.cells)
    ]
    for run in (*table.runs, *filter(None, [table.slow_roll])):
        # A spare run may have its Left on or Speed filled in beforehand.
        own = (
            (top,)
            if _is_in_use(table, run, rows) and run in table.runs
            else (top, *table.controls.values(), *table.radii)
        )
        labels += [(row, index) for row in own for index in (run.index, run.phase) if index]
        tell_odd_words(reader, view, top, run)
        take_captions(reader, view, run, sorted({*between} - {*rows, *table.controls.values()}))
    for line in (*table.weights.lines, *table.readings.lines):
        columns = [column.index for column in table.unnamed] if line.phase else []
        take_captions(reader, view.transposed, line, columns)
    labels += [(row, table.unit_column) for row in (top, *rows) if table.unit_column]
    reader.take(view.grid, *(view.spot(*label) for label in labels))


def _names(reader: Reader, table: RunsTable, lines: Sequence[Line], kind: str, layout: Layout) -> list[Named]:
    found: dict[str, Named] = {}
    view, grid, across = table.view, table.view.grid, kind == "run"
    repeated = Counter(name_key(as_text(line.header)) for line in lines)
    for line in lines:
        spot = view.spot(*((table.header_row, line.header_index) if across else (line.header_index, table.name_column)))
        whole = reader.name(grid, spot, dates=across)
        name, unit = _name_and_unit(reader, table, line, kind, whole, spot)
        speed = as_text(view.cells.get((line.index, table.speed_column.index))) if table.speed_column else ""
        if kind == "point" and speed and table.speed_column:
            reader.take(grid, view.spot(line.index, table.speed_column.index))
            if repeated[name_key(whole)] > 1:
                speed += f" {line_unit(table.speed_column.header) or 'rpm'}" if speed[-1].isdigit() else ""
                layout.settings[kind, f"{name} {speed}"] = {"sensor": name, "speed": speed}
                name = whole = f"{name} {speed}"
        if name_key(name) in found:
            reader.refuse(grid, spot, f'there is already a {kind} called "{name}". Give each {kind} its own name.')
        if not name or name_key(name) in found:  # refused already, but its cells are still to be checked
            name = whole = f"{name} in {address(spot)}"
        found[name_key(name)] = Named(name, unit, line, spot)
        reader.remember((kind, name), grid, spot)
        if not across:
            (layout.planes if kind == "plane" else layout.points).add(name, unit, whole)
            if spot in grid.looks().struck:
                layout.settings.setdefault((kind, name), {})["use"] = False
    _tell_hidden(reader, table, list(found.values()), kind)
    return list(found.values())


def _name_and_unit(reader: Reader, table: RunsTable, line: Line, kind: str, name: str, spot: Spot) -> tuple[str, str]:
    quantities = {"plane": ("mass",), "point": ("vibration",), "run": ("vibration", "mass")}[kind]
    (short, bracket), said, unit = split_name(name), heading(name), ""
    if bracket.lower() == "in" and kind == "point" and reader.frame.vibration_unit.split()[0] != "in":
        message = '"(in)" may mean inches or inboard. Write (in pp), or leave out the brackets.'
        reader.refuse(table.view.grid, spot, message)
    elif any(is_unit(reader, bracket, quantity) for quantity in quantities):
        name, unit = short, bracket
    elif line.phase and said.unit != bracket and is_unit(reader, said.unit, quantities[0]):
        return said.name or name, said.unit
    return (without_amplitude_word(name) if line.phase else name), unit


def _tell_hidden(reader: Reader, table: RunsTable, lines: list[Named], kind: str) -> None:
    """People hide a line to be rid of it, and also only to make room."""
    looks, by_column = table.view.grid.looks(), (kind == "run") != table.view.flipped
    hidden = [each for each in lines if each.spot[by_column] in (looks.hidden_rows, looks.hidden_columns)[by_column]]
    if hidden := [each for each in hidden if each.spot not in looks.struck]:
        where = [f"column {column_letters(e.spot[1])}" if by_column else f"row {e.spot[0]}" for e in hidden]
        names = listed([f"{each.name} ({place})" for each, place in zip(hidden, where, strict=True)], 4)
        sheet = {"run": "on its Use line", "point": "on Points", "plane": "on Planes"}[kind]
        message = f"what is hidden was used all the same: {names}. To leave a {kind} out, set Use to no {sheet}."
        reader.warn(table.view.grid, hidden[0].spot, "unread", f"{message} To keep it, unhide it.")


def _tell_uncaptioned(reader: Reader, table: RunsTable, runs: list[Named]) -> None:
    """A unit or an order that is written over the first run only may be meant for all."""
    if not runs:
        return
    first, sections = runs[0].line, (table.weights.unit, table.readings.unit)
    units = [said.unit for _, said in (*first.captions, *first.phase_captions)]
    is_usual = all(
        unit in ("", *sections, reader.frame.vibration_unit, reader.frame.mass_unit, reader.frame.length_unit)
        or find_unit(unit, "angle") == _DEGREE
        for unit in units
    )
    if (first.phase and first.phase < first.index and first.captions) or not is_usual:
        for run in [run for run in runs if not (run.line.captions or run.line.phase_captions)][:1]:
            message = (
                f"the headings under {runs[0].name} were not applied to this run. If they hold here too, repeat them."
            )
            reader.warn(table.view.grid, run.spot, "unread", message)


def _refuse_unnamed(reader: Reader, table: RunsTable, rows: list[int]) -> None:
    view, last = table.view, max((run.index for run in table.runs), default=0)
    for column in table.unnamed:
        values = [view.cells[row, column.index] for row in rows if (row, column.index) in view.cells]
        if any(map(has_phase, values)) or (column.index < last and any(map(looks_numeric, values))):
            message = "there are values here under no run name. Type the run's name in this cell."
            reader.refuse(view.grid, view.spot(table.header_row, column.index), message)
