"""The places of the weights and readings in our own kind of table."""

from collections import Counter
from collections.abc import Sequence

from rotorbal.balance.validate import size_faults
from rotorbal.inputs.block import Line, has_phase, looks_numeric
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.printed_text import is_printed
from rotorbal.inputs.reader import Reader, Slot
from rotorbal.messages import reading as messages
from rotorbal.messages.english import listed
from rotorbal.notation.headings import heading, line_unit, without_amplitude_word
from rotorbal.notation.labels import as_text, name_key, split_name, split_unit
from rotorbal.notation.units import find_unit
from rotorbal.sheets.grid import LAST_COLUMN, Area, Spot, address
from rotorbal.workbook.job.fields import RUN_LINES
from rotorbal.workbook.job.read.layout import Layout, RunSlots, WeightSlot, line_name, take_captions, tell_odd_words
from rotorbal.workbook.job.read.runs_table import RunsTable
from rotorbal.workbook.job.read.side_lines import names_a_sensor, values_of
from rotorbal.workbook.job.read.template_slots import Named, is_unit, line_slot, reading_slots, value_slot

_DEGREE = find_unit("°", "angle")
_QUANTITIES = {"plane": ("mass",), "point": ("vibration",), "run": ("vibration", "mass")}
"""What a unit after each kind of name may measure."""


def template_layout(reader: Reader, table: RunsTable) -> tuple[Layout, dict[str, Line]]:
    """The layout, and the line of each plane. Spare columns are not among its runs."""
    in_use = table.runs_in_use()
    too_large = size_faults(len(table.readings.lines), len(table.weights.lines), len(in_use))
    if too_large:
        reader.ledger.stop_if_faulty(too_large)
    layout = Layout()
    planes = _names(reader, table, table.weights.lines, "plane", layout)
    points = _names(reader, table, table.readings.lines, "point", layout)
    runs = _names(reader, table, in_use, "run", layout)
    _refuse_unnamed(reader, table)
    _enter(reader, table, in_use)
    _tell_uncaptioned(reader, table, runs)
    _describe(reader, table, {"Runs": runs, "Planes": planes, "Points": points})
    overall_lines = _overall_lines(reader, table, layout)
    slow_rolls = {column.index: _slow_roll_slots(reader, table, points, column) for column in table.slow_rolls}
    for run in runs:
        slots = RunSlots(run.name, struck=run.spot in table.view.grid.looks().struck)
        slots.lines = {role: line_slot(table, row, run.line) for role, row in table.controls.items()}
        for plane in planes:
            slot = value_slot(reader, table, table.weights, plane, run)
            if slot:
                slots.weights.append(WeightSlot(plane.name, slot, _radius_slot(table, plane, run)))
        slots.readings = reading_slots(reader, table, points, run)
        for point in points:
            if point.name in overall_lines:
                slots.overall[point.name] = _overall_slot(table, overall_lines[point.name], run.line, point)
        for column in table.slow_rolls[1:]:
            if column.index < run.line.index:
                slots.slow_roll |= slow_rolls[column.index]
        layout.runs.append(slots)
    layout.runouts = next(iter(slow_rolls.values()), {})
    return layout, {plane.name: plane.line for plane in planes}


def _slow_roll_slots(reader: Reader, table: RunsTable, points: Sequence[Named], column: Line) -> dict[str, Slot]:
    slots = reading_slots(reader, table, points, Named("", "", column, (0, 0)))
    return {name: slot for name, slot in slots.items() if slot.is_filled}


def _overall_lines(reader: Reader, table: RunsTable, layout: Layout) -> dict[str, Line]:
    """The line of each point under Overall."""
    view = table.view
    found: dict[str, Line] = {}
    for line in table.overall.lines if table.overall else ():
        spot = view.spot(line.header_index, table.name_column)
        name = as_text(line.header)
        point = layout.points.find(name) or layout.points.find(split_unit(name)[0])
        if not values_of(view, line, table.name_column):
            reader.take_as_remark(view.grid, spot)
        elif point in found:
            reader.refuse(view.grid, spot, f'Overall has a line for "{point}" already. Join the two.')
            continue
        elif point is None and names_a_sensor(name):
            reader.warn(view.grid, spot, messages.overall_of_no_point(name))
        if point is not None:
            reader.take(view.grid, spot)
            found[point] = line
    return found


def _overall_slot(table: RunsTable, line: Line, run: Line, point: Named) -> Slot:
    """With no unit of its own, a level is in that of its point's readings."""
    assert table.overall is not None
    name = as_text(line.header)
    _, unit = split_unit(name)
    if name_key(name) == name_key(point.name) or not find_unit(unit, "vibration"):  # Brg (in) may be the inboard one
        unit = table.overall.unit or point.unit or table.readings.unit
    return line_slot(table, line.index, run)._replace(unit=unit)


def _radius_slot(table: RunsTable, plane: Named, run: Named) -> Slot | None:
    """On the table's one Radius line, or else on the first below the plane."""
    rows = table.radii
    if len(rows) > 1:
        rows = [row for row in rows if row > plane.line.index]
    if not rows:
        return None
    return line_slot(table, rows[0], run.line)


def _enter(reader: Reader, table: RunsTable, in_use: Sequence[Line]) -> None:
    """Put the table in the ledger, with the headings that it was read by."""
    view = table.view
    top = table.header_row
    area = Area(top, 1, table.last_row, LAST_COLUMN)
    if view.flipped:
        area = Area(1, top, LAST_COLUMN, table.last_row)
    reader.ledger.zones.append(Zone(view.grid.sheet, area, view.spot(top, table.name_column), RUN_LINES))
    value_rows = table.value_rows
    side_rows = [*table.controls.values(), *table.radii]
    labels = [(row, table.name_column) for row in (*value_rows, *side_rows)]
    corner_brackets = split_name(as_text(view.cells.get((top, table.name_column))))[1]
    if not corner_brackets:  # the unit of "Run (mils)" is not read
        labels.append((top, table.name_column))
    unnamed_rows = {row for row in view.rows if row > top and (row, table.name_column) not in view.cells}
    caption_rows = sorted({*table.titles, *unnamed_rows} - {*value_rows, *table.controls.values()})
    for run in (*table.runs, *table.slow_rolls):
        # A spare run may have its Left on or Speed filled in beforehand.
        rows = [top] if run in in_use else [top, *side_rows]
        labels += [(row, column) for row in rows for column in (run.index, run.phase) if column]
        tell_odd_words(reader, view, top, run)
        take_captions(reader, view, run, caption_rows)
    for line in (*table.weights.lines, *table.readings.lines):
        if line.phase:
            take_captions(reader, view.transposed, line, [column.index for column in table.unnamed])
    if table.unit_column:
        labels += [(row, table.unit_column) for row in (top, *value_rows)]
    if table.speed_column:
        labels.append((top, table.speed_column.index))
    reader.take(view.grid, *(view.spot(*label) for label in labels))


def _describe(reader: Reader, table: RunsTable, named: dict[str, list[Named]]) -> None:
    """Say what each line was taken as, unless the table is on one of our templates."""
    view = table.view
    cells = view.grid.cells
    if any(is_printed(cells.get((row, column))) for row in range(2, 12) for column in range(1, 4)):
        return
    for title, lines in named.items():
        is_column = (title == "Runs") != view.flipped
        places = [f"{each.name} ({line_name(each.line, is_column)})" for each in lines]
        if places:
            reader.ledger.taken_as.append(f"{title} on {view.grid.sheet}: {listed(places)}.")
    labels = {"use": "Use", "lefton": "Left on", "removed": "Removed", "speed": "Speed", "load": "Load"}
    rows = [(labels[role], row) for role, row in table.controls.items()] + [("Radius", row) for row in table.radii]
    places = [f"{label} ({line_name(Line(row, None, row), view.flipped)})" for label, row in rows]
    if places:
        reader.ledger.taken_as.append(f"Other lines on {view.grid.sheet}: {listed(places)}.")


def _names(reader: Reader, table: RunsTable, lines: Sequence[Line], kind: str, layout: Layout) -> list[Named]:
    """The runs, planes or points on these lines. Planes and points are added to the layout."""
    view = table.view
    grid = view.grid
    found: dict[str, Named] = {}
    repeats = Counter(name_key(as_text(line.header)) for line in lines)
    for line in lines:
        spot = view.spot(line.header_index, table.name_column)
        if kind == "run":
            spot = view.spot(table.header_row, line.header_index)
        typed = reader.name(grid, spot, dates=kind == "run")
        name, unit = _name_and_unit(reader, table, line, kind, typed, spot)
        speed = _speed_of(reader, table, line) if kind == "point" else ""
        if speed and repeats[name_key(typed)] > 1:
            layout.settings[kind, f"{name} {speed}"] = {"sensor": name, "speed": speed}
            name = typed = f"{name} {speed}"
        if name_key(name) in found:
            reader.refuse(grid, spot, f'there is already a {kind} called "{name}". Give each {kind} its own name.')
        if not name or name_key(name) in found:  # refused already, but its cells are still to be checked
            name = typed = f"{name} in {address(spot)}"
        found[name_key(name)] = Named(name, unit, line, spot)
        reader.remember((kind, name), grid, spot)
        if kind == "run":
            continue
        names = layout.planes if kind == "plane" else layout.points
        names.add(name, unit, typed)
        if spot in grid.looks().struck:
            layout.settings.setdefault((kind, name), {})["use"] = False
    _tell_hidden(reader, table, list(found.values()), kind)
    return list(found.values())


def _speed_of(reader: Reader, table: RunsTable, point: Line) -> str:
    """What the Speed column gives for a point, with its unit."""
    column = table.speed_column
    if column is None or (point.index, column.index) not in table.view.cells:
        return ""
    reader.take(table.view.grid, table.view.spot(point.index, column.index))
    speed = as_text(table.view.cells[point.index, column.index])
    if speed[-1:].isdigit():
        return f"{speed} {line_unit(column.header) or 'rpm'}"
    return speed


def _name_and_unit(reader: Reader, table: RunsTable, line: Line, kind: str, name: str, spot: Spot) -> tuple[str, str]:
    quantities = _QUANTITIES[kind]
    short, bracket = split_name(name)
    said = heading(name)
    unit = ""
    vibration_unit = reader.frame.vibration_unit
    if kind == "point" and bracket.lower() == "in" and vibration_unit.split()[0] != "in":
        brackets = [split_name(as_text(point.header))[1].lower() for point in table.readings.lines]
        if not any(other.startswith("out") for other in brackets):
            reader.warn(table.view.grid, spot, messages.inches_or_inboard(vibration_unit))
    elif any(is_unit(reader, bracket, quantity) for quantity in quantities):
        name = short
        unit = bracket
    elif line.phase and said.unit != bracket and is_unit(reader, said.unit, quantities[0]):
        return said.name or name, said.unit
    if line.phase:
        name = without_amplitude_word(name)
    return name, unit


def _tell_hidden(reader: Reader, table: RunsTable, lines: list[Named], kind: str) -> None:
    """People hide a line to be rid of it, and also only to make room."""
    view = table.view.transposed if kind == "run" else table.view
    struck = view.grid.looks().struck
    hidden = [each for each in lines if view.hides_row(each.line.header_index) and each.spot not in struck]
    if hidden:
        names = [f"{each.name} ({line_name(each.line, view.flipped)})" for each in hidden]
        reader.warn(table.view.grid, hidden[0].spot, messages.hidden_names(kind, names))


def _tell_uncaptioned(reader: Reader, table: RunsTable, runs: list[Named]) -> None:
    """A unit or an order that is written over the first run only may be meant for all."""
    uncaptioned = [run for run in runs if not (run.line.captions or run.line.phase_captions)]
    if not uncaptioned:
        return
    first = runs[0].line
    frame = reader.frame
    usual = ("", table.weights.unit, table.readings.unit, frame.vibration_unit, frame.mass_unit, frame.length_unit)
    units = [said.unit for _, said in (*first.captions, *first.phase_captions)]
    has_other_unit = any(unit not in usual and find_unit(unit, "angle") != _DEGREE for unit in units)
    is_phase_first = bool(first.phase and first.phase < first.index and first.captions)
    if has_other_unit or is_phase_first:
        reader.warn(table.view.grid, uncaptioned[0].spot, messages.captions_not_repeated(runs[0].name))


def _refuse_unnamed(reader: Reader, table: RunsTable) -> None:
    view = table.view
    last_run = max((run.index for run in table.runs), default=0)
    rows = table.value_rows
    for column in table.unnamed:
        values = [view.cells[row, column.index] for row in rows if (row, column.index) in view.cells]
        is_among_runs = column.index < last_run
        if any(map(has_phase, values)) or (is_among_runs and any(map(looks_numeric, values))):
            message = "there are values here under no run name. Type the run's name in this cell."
            reader.refuse(view.grid, view.spot(table.header_row, column.index), message)
