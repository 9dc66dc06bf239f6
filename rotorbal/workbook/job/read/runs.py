"""Reading the weights and readings out of the Runs table."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from rotorbal.balance.job import Run, Weight
from rotorbal.balance.validate import size_faults
from rotorbal.errors import InputError
from rotorbal.phasor import Written
from rotorbal.sheets.grid import Spot, address
from rotorbal.sheets.reading.block import Line, has_phase, is_caption, looks_numeric, without_amplitude_word
from rotorbal.sheets.reading.declarations import Kind, one_vector
from rotorbal.sheets.reading.labels import as_text, name_key, split_name
from rotorbal.sheets.reading.reader import Reader
from rotorbal.units import parse_unit
from rotorbal.workbook.job.fields import LEFT_ON, READING, RUN_WEIGHTS, USE_RUN
from rotorbal.workbook.job.read.runs_table import RunsTable, Section

_AS_WRITTEN = replace(READING.kind, parse=partial(one_vector, quantity="vibration"))


@dataclass(frozen=True)
class Named:
    """A run, plane or point of the table, with the unit that its header gives."""

    name: str
    unit: str
    line: Line


@dataclass(frozen=True)
class RunsRead:
    table: RunsTable
    planes: tuple[Named, ...]
    points: tuple[Named, ...]
    columns: tuple[Named, ...]
    """The column of each run in `runs`. Spare columns are in neither."""
    runs: tuple[Run, ...]
    phase_measured: bool


def is_unit(text: str, quantity: str, job_unit: str) -> bool:
    """Whether brackets after a name hold a unit. The V of "Bearing (V)" is not volts, unless the job is in volts."""
    try:
        unit, own = parse_unit(text, quantity), parse_unit(job_unit, quantity)
    except InputError:
        return False
    return len(text) > 1 or (unit.quantity == own.quantity and text not in ("t", "T", "M", "m"))


def read_runs(reader: Reader, table: RunsTable) -> RunsRead:
    view, grid = table.view, table.view.grid
    filled = {column for (row, column) in view.cells if row > table.header_row and row not in table.controls.values()}
    if faults := size_faults(
        len(table.readings.lines), len(table.weights.lines), sum(run.index in filled for run in table.runs)
    ):
        reader.stop_if_faulty(faults)
    planes = _names(reader, table, table.weights.lines, "plane", ("mass",))
    points = _names(reader, table, table.readings.lines, "point", ("vibration",))
    rows = [row for named in (*planes, *points) for row in (named.line.index, named.line.phase) if row]
    in_use = [
        line for line in table.runs if any((row, c) in view.cells for row in rows for c in (line.index, line.phase))
    ]
    columns = _names(reader, table, in_use, "run", ("vibration", "mass"))
    _refuse_unnamed(reader, table, rows)

    runs, typed = [], {}
    for run in columns:
        weights = [
            Weight(plane.name, mass, angle)
            for plane in planes
            for mass, angle in _read(reader, table, table.weights, plane, run, RUN_WEIGHTS.kind, "a weight") or ()
        ]
        for point in points:
            spot = view.spot(point.line.index, run.line.index)
            if written := _read(reader, table, table.readings, point, run, _AS_WRITTEN, "a reading"):
                typed[run.name, point.name] = (written, spot)
            else:
                reader.remember(("reading", run.name, point.name), grid, spot)
        controls = {}
        for key, field in (("use", USE_RUN), ("lefton", LEFT_ON)):
            cell = (table.controls.get(key, 0), run.line.header_index)
            if cell in view.cells:
                controls[field.attribute] = bool(reader.read(grid, view.spot(*cell), field.kind, field.label))
        runs.append(Run(run.name, {}, tuple(weights), **controls))

    # Amplitudes alone, throughout, are the four-run method. One phase anywhere makes the others missing.
    cells = (view.cells.get((point.line.index, run.line.index), "") for point in points for run in columns)
    phased = any(written.angle is not None for written, _ in typed.values()) or any(map(has_phase, cells))
    amplitudes_alone = bool(typed) and not phased and any(run.weights for run in runs)
    readings: dict[str, dict[str, complex]] = {run.name: {} for run in runs}
    for (run_name, point_name), (written, spot) in typed.items():
        try:
            readings[run_name][point_name] = _vector(written, amplitudes_alone)
        except InputError as error:
            reader.refuse(grid, spot, f'cannot read "{as_text(grid.cells[spot])}" as a reading: {error}')
    runs = [replace(run, readings=readings[run.name]) for run in runs]
    return RunsRead(table, planes, points, columns, tuple(runs), not amplitudes_alone)


def _vector(written: Written, amplitudes_alone: bool) -> complex:
    return complex(written.amplitude) if amplitudes_alone else written.vector()


def _names(
    reader: Reader, table: RunsTable, lines: tuple[Line, ...] | list[Line], kind: str, quantities: tuple[str, ...]
) -> tuple[Named, ...]:
    found: dict[str, Named] = {}
    grid = table.view.grid
    for line in lines:
        across = kind == "run"
        spot = table.view.spot(
            *((table.header_row, line.header_index) if across else (line.header_index, table.name_column))
        )
        name, unit = reader.name(grid, spot, dates=across), ""
        short, bracket = split_name(name)
        if bracket.lower() == "in" and kind == "point" and reader.job_units["vibration"].split()[0] != "in":
            reader.refuse(grid, spot, '"(in)" may mean inches or inboard. Write (in pp), or leave out the brackets.')
        elif any(is_unit(bracket, quantity, reader.job_units[quantity]) for quantity in quantities):
            name, unit = short, bracket
        name = without_amplitude_word(name) if line.phase else name
        if name_key(name) in found:
            reader.refuse(grid, spot, f'there is already a {kind} called "{name}". Give each {kind} its own name.')
        if not name or name_key(name) in found:  # refused already, but its cells are still to be checked
            name = f"{name} in {address(spot)}"
        found[name_key(name)] = Named(name, unit, line)
        reader.remember((kind, name), grid, spot)
    return tuple(found.values())


def _refuse_unnamed(reader: Reader, table: RunsTable, rows: list[int]) -> None:
    view, last = table.view, max((run.index for run in table.runs), default=0)
    for column in table.unnamed:
        values = [view.cells[row, column.index] for row in rows if (row, column.index) in view.cells]
        if any(map(has_phase, values)) or (column.index < last and any(map(looks_numeric, values))):
            message = "there are values here under no run name. Type the run's name in this cell."
            reader.refuse(view.grid, view.spot(table.header_row, column.index), message)


def _read(reader: Reader, table: RunsTable, section: Section, row: Named, run: Named, kind: Kind, what: str) -> Any:
    view = table.view
    cell = (row.line.index, run.line.index)
    beside = [(row.line.index, run.line.phase or 0), (row.line.phase or 0, run.line.index)]
    phases: list[Spot] = [view.spot(*spot) for spot in beside if spot in view.cells]
    if cell not in view.cells or is_caption(view.cells[cell]):
        if phases and cell not in view.cells:
            reader.refuse(view.grid, view.spot(*cell), "the amplitude is missing, though its phase is given. Type it.")
        return None
    units = _units(reader, table, section, row, run, kind.quantity)
    if len(units) > 1 or len(phases) > 1:
        doubt = f"its headers give two units, {' and '.join(units)}" if len(units) > 1 else "it has two phases by it"
        reader.refuse(view.grid, view.spot(*cell), f"cannot read this as {what}: {doubt}. Remove one.")
        return None
    unit, phase_unit = next(iter(units), section.unit), run.line.phase_unit or row.line.phase_unit
    return reader.read(view.grid, view.spot(*cell), kind, what, unit, next(iter(phases), None), phase_unit)


def _units(reader: Reader, table: RunsTable, section: Section, row: Named, run: Named, quantity: str) -> list[str]:
    """The units that the headers of a cell's row and column give. They override that of its section."""
    if not (row.unit or run.unit or row.line.captions or run.line.captions or table.unit_column):
        return []
    starts = (table.weights.start, table.readings.start)
    own = [unit for _, unit in row.line.captions]
    own += [row.unit, as_text(table.view.cells.get((row.line.index, table.unit_column or 0)))]
    either = [run.unit]
    for position, unit in run.line.captions:
        governing = max((start for start in starts if table.header_row < start <= position), default=None)
        if governing is None:
            either.append(unit)
        elif governing == section.start:
            own.append(unit)
    own += [unit for unit in either if is_unit(unit, quantity, reader.job_units[quantity])]
    return [unit for unit in dict.fromkeys(own) if unit]
