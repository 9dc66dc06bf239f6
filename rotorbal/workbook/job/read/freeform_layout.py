"""The places of the weights and readings in ordinary tables: a row a run, a row a reading, or a sheet a run."""

from collections import Counter, defaultdict
from dataclasses import dataclass

from rotorbal.balance.validate import size_faults
from rotorbal.errors import Fault
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.inputs.tables import is_left_out
from rotorbal.messages.english import listed
from rotorbal.notation.headings import heading
from rotorbal.notation.labels import as_text, name_key, split_unit
from rotorbal.notation.typed_vectors import is_vector, number_of
from rotorbal.notation.vocabulary import IGNORE, MASSES
from rotorbal.sheets.grid import LAST_COLUMN, Area, Grid, Spot, Value
from rotorbal.workbook.job.fields import RUN_LINES
from rotorbal.workbook.job.read.freeform_tables import QUESTIONS, Column, Table, freeform_tables
from rotorbal.workbook.job.read.layout import Layout, RunSlots, Slot, WeightSlot, take_captions, tell_odd_words
from rotorbal.workbook.job.read.side_lines import tell_words
from rotorbal.workbook.job.read.vocabulary import (
    PLACES,
    PLANES,
    RUN_NAMES,
    SLOW_ROLL,
    is_no_measurement,
    line_role,
    line_unit,
    says,
)

_SAME_SPEED = 0.03
_LINES = ("use", "lefton", "removed", "speed")
_ONLY_PLANE, _ONLY_POINT = "Plane 1", "Probe 1"


@dataclass(frozen=True)
class _Reading:
    run: RunSlots
    sensor: str
    slot: Slot
    speed: Slot | None


class FreeformLayout:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._layout = reader, Layout()
        self._runs: dict[str, RunSlots] = {}
        self._readings: list[_Reading] = []

    def add_tables(self, tables: list[Table], run: str = "") -> None:
        """`run` is the one that they all belong to, on a sheet a run. The readings set the order of the runs."""
        for table in sorted(tables, key=lambda table: not table.having("reading")):
            self._enter(table)
            self._reader.ledger.stop_if_faulty()
            self._add_rows(table, run)

    def add_sheet(self, block: Block) -> None:
        """One run: a table of its readings, and lines such as Weight and Left on with their values beside them."""
        grid, run = block.grid, self._run(block.grid.sheet, block.grid, min(block.cells))
        for (row, column), label in sorted(block.cells.items()):
            if not isinstance(label, str) or (row, column - 1) in block.cells or (row, column + 1) not in block.cells:
                continue
            value, angle, said = (row, column + 1), (row, column + 2), heading(label)
            is_pair = number_of(block.cells[value]) and number_of(block.cells.get(angle))
            if (role := line_role(label)) in _LINES and not is_vector(block.cells[value]):
                run.lines[role] = Slot(grid, value, line_unit(label))
            elif (MASSES | PLANES).within(label) and (is_vector(block.cells[value]) or is_pair):
                plane = said.name if said.role else split_unit(label)[0]
                slot = Slot(grid, value, said.unit, angle if is_pair else None)
                self._add_weight(run, "" if says(RUN_NAMES, plane) else plane, slot, None)
            else:
                continue
            self._reader.take(grid, (row, column))
            block = Block(grid, {spot: value for spot, value in block.cells.items() if spot[0] != row})
        self.add_tables(freeform_tables(block), run.name)

    def _enter(self, table: Table) -> None:
        view, reader, first = table.view, self._reader, table.columns[0].line.header_index
        last = max([table.top, *(row.phase or row.index for row in table.rows)])
        area = (
            Area(first, table.top, max(c.line.index for c in table.columns), LAST_COLUMN)
            if view.flipped
            else Area(table.top, 1, last, LAST_COLUMN)
        )
        reader.ledger.zones.append(Zone(view.grid.sheet, area, view.spot(table.top, first), RUN_LINES))
        reader.remember(("runs",), view.grid, view.spot(table.top, first))
        for column in table.columns:
            head = view.spot(table.top, column.line.header_index)
            if column.role in QUESTIONS:
                what = "a line with no heading" if column.line.header is None else quoted(column.line.header)
                reader.refuse(view.grid, head, f"{what} {QUESTIONS[column.role]}")
            elif not column.role:
                tell_words(reader, view.transposed, column.line, table.top, table.rows)
            elif column.role != "aside":
                reader.take(view.grid, head, view.spot(table.top, column.line.phase or column.line.index))
                take_captions(reader, view, column.line, range(table.top + 1, table.rows[0].index))
                if column.role in ("weight", "reading"):
                    self._tell_heading(table, column, head)
        for row in table.rows if view.flipped else ():
            reader.take(view.grid, *(view.spot(index, first) for index in (row.index, row.phase) if index))
            take_captions(reader, view.transposed, row, [c.line.index for c in table.columns if c.line.header is None])

    def _tell_heading(self, table: Table, column: Column, head: Spot) -> None:
        view, said = table.view, heading(column.line.header)
        is_named = bool(table.having("plane" if column.role == "weight" else "point"))
        tell_odd_words(self._reader, view, table.top, column.line, is_named)
        if said.role == "amplitude" and len(said.unit) > 2 and not column.unit and not PLACES.within(said.unit):
            message = f'"{said.unit}" is not a unit that rotorbal knows, so the job\'s unit holds. Retype or remove it.'
            self._reader.warn(view.grid, head, "unread", message)
        if view.flipped or head[1] in view.grid.looks().hidden_columns:
            self._tell_hidden(view, head)

    def _tell_hidden(self, view: Block, spot: Spot) -> None:
        looks = view.grid.looks()
        if spot[0] in looks.hidden_rows or spot[1] in looks.hidden_columns:
            self._reader.warn(view.grid, spot, "unread", "this is hidden, but it was used. Unhide it, or clear it.")

    def _add_rows(self, table: Table, only_run: str) -> None:
        view, grid = table.view, table.view.grid
        naming = {column.role: column for column in table.columns if column.role in ("run", "point", "plane")}
        self._reader.take(
            grid, *(view.spot(row.index, c.line.index) for c in table.having("run") for row in table.rows)
        )
        names: dict[str, str] = defaultdict(str)
        seen: list[tuple[str, object]] = []
        for row in table.rows:
            slots = [(c, self._slot(table, row, c)) for c in table.having("weight", "reading")]
            slots = [
                (c, s)
                for c, s in slots
                if s.is_filled and view.spot(table.top, c.line.header_index) not in grid.looks().struck
            ]
            here = view.spot(row.header_index, table.columns[0].line.index)
            if not slots or (not view.flipped and is_left_out(self._reader, grid, here, True)):
                continue
            if view.flipped:
                self._tell_hidden(view, here)
            for role, column in naming.items():
                # Under a merged or unrepeated name, the rows go on with it.
                spot = view.spot(row.header_index, column.line.index)
                names[role] = self._reader.name(grid, spot, dates=role == "run").rstrip(".,;:") or names[role]
            lines = {c.role: self._slot(table, row, c) for c in table.having(*_LINES, "radius")}
            lines = {role: slot._replace(spot=self._reader.shown_at(grid, slot.spot)) for role, slot in lines.items()}
            name = only_run or (
                self._run_name(names["run"], view, row)
                if "run" in naming
                else self._next_name(seen, names["point"], slots, lines)
            )
            if not table.having("reading") and name_key(name) not in self._runs and self._runs:
                message = f'no readings have the run name "{name}". Name each run the same in both tables.'
                self._reader.refuse(grid, here, message)
            run = self._run(name, grid, here)
            run.struck = here in grid.looks().struck
            for role, slot in lines.items():
                if role in _LINES and slot.is_filled:
                    self._add_line(run, role, slot)
            for column, slot in slots:
                own = " ".join(filter(None, [names["plane" if column.role == "weight" else "point"], column.name]))
                if column.role == "weight":
                    self._add_weight(run, own or _ONLY_PLANE * (not only_run), slot, lines.get("radius"))
                elif IGNORE.within(own):
                    self._leave(slot)
                else:
                    self._readings.append(_Reading(run, own or _ONLY_POINT, slot, lines.get("speed")))

    def _run_name(self, name: str, view: Block, row: Line) -> str:
        said = heading(name)
        return said.name if row.phase and said.role == "amplitude" and said.name else name or f"Row {row.index}"

    def _next_name(
        self, seen: list[tuple[str, object]], point: str, slots: list[tuple[Column, Slot]], lines: dict[str, Slot]
    ) -> str:
        """Where runs have no names, a new one starts when the weights change or a point recurs."""
        weights = [_typed(slot) for column, slot in slots if column.role == "weight"]
        key = f"{point} {_typed(lines['speed'])}" if "speed" in lines and point else point
        if not seen or key in dict(seen) or weights not in ([], seen[0][1]):
            seen[:] = [(key, weights)]
            return f"Run {len(self._runs)}"
        seen.append((key, weights))
        return f"Run {len(self._runs) - 1}"

    def _slot(self, table: Table, row: Line, column: Column) -> Slot:
        view, line = table.view, column.line
        phase = (row.index, line.phase) if line.phase else (row.phase, line.index) if row.phase else None
        if column.role not in ("weight", "reading"):
            return Slot(view.grid, view.spot(row.header_index, line.index), line_unit(line.header))
        unit, spot = (
            column.unit or row.caption_unit or heading(row.header).unit * bool(row.phase),
            view.spot(row.index, line.index),
        )
        if column.role == "weight":
            spot = self._reader.shown_at(view.grid, spot)
        phase_spot = phase and (
            self._reader.shown_at(view.grid, view.spot(*phase)) if column.role == "weight" else view.spot(*phase)
        )
        return Slot(
            view.grid, spot, unit, None if phase_spot == spot else phase_spot, line.phase_unit or row.phase_unit
        )

    def _run(self, name: str, grid: Grid, spot: Spot) -> RunSlots:
        self._reader.remember(("run", name), grid, spot)
        return self._runs.setdefault(name_key(name), RunSlots(name))

    def _add_line(self, run: RunSlots, role: str, slot: Slot) -> None:
        """A long table repeats a run's lines in every row. One that differs is left for `unread`."""
        if _typed(run.lines.setdefault(role, slot)) == _typed(slot) or role == "speed":
            self._reader.take(slot.grid, *[slot.spot] * (run.lines[role] is not slot))

    def _add_weight(self, run: RunSlots, plane: str, slot: Slot, radius: Slot | None) -> None:
        plane = plane and self._layout.planes.add(plane)
        if any(plane == other.plane and _typed(slot) == _typed(other.slot) for other in run.weights):
            self._reader.take(slot.grid, *filter(None, [slot.spot, slot.phase, radius and radius.spot]))
        else:
            self._reader.remember(("plane", plane), slot.grid, slot.spot)
            run.weights.append(WeightSlot(plane, slot, radius))

    def finish(self) -> Layout:
        self._place_readings()
        self._layout.runs = [run for run in self._runs.values() if (run.weights or run.readings) and self._is_run(run)]
        self._name_planes()
        layout = self._layout
        if faults := size_faults(len([*layout.points]), len([*layout.planes]), len(layout.runs)):
            self._reader.ledger.stop_if_faulty(faults)
        return layout

    def _is_run(self, run: RunSlots) -> bool:
        """A slow roll gives the runouts, and a prediction nothing."""
        if not (is_no_measurement(run.name) or IGNORE.within(run.name)):
            return True
        if SLOW_ROLL.within(run.name) and not (run.weights or self._layout.runouts or IGNORE.within(run.name)):
            self._layout.runouts = run.readings
        elif not IGNORE.within(run.name):
            message = f'"{run.name}" was not read as a run. If it is one, rename it. If not, add (ignore) to its name.'
            self._reader.note(self._reader.ledger.locate(Fault(message, ("run", run.name))))
        for slot in (*run.readings.values(), *run.lines.values(), *(weight.slot for weight in run.weights)):
            self._leave(slot)
        return False

    def _leave(self, slot: Slot) -> None:
        self._reader.take(slot.grid, *filter(None, [slot.spot, slot.phase]))

    def _place_readings(self) -> None:
        """A sensor that one run reads at several speeds is a point at each."""
        by_speed = max(Counter((each.run.name, each.sensor) for each in self._readings).values(), default=0) > 1
        speeds: list[float] = []
        for each in self._readings:
            name, (grid, spot, *_) = each.sensor, each.slot
            if by_speed and each.speed and each.speed.is_filled:
                speed = as_text(grid.cells[each.speed.spot])
                if number := number_of(grid.cells[each.speed.spot]):
                    speeds.append(next((s for s in speeds if abs(s - number[0]) <= _SAME_SPEED * s), number[0]))
                    speed, speeds = f"{speeds[-1]:g} {number[1] or each.speed.unit or 'rpm'}", [*dict.fromkeys(speeds)]
                name = f"{each.sensor} {speed}"
                self._layout.settings["point", name] = {"sensor": each.sensor, "speed": speed}
                self._reader.take(grid, each.speed.spot)
                each.run.lines.pop("speed", None)
            name = self._layout.points.add(name)
            self._reader.remember(("point", name), grid, spot)
            if each.run.readings.setdefault(name, each.slot) is not each.slot:
                message = f'the run "{each.run.name}" already has a reading of {name}. Give a repeat its own run name'
                self._reader.refuse(grid, spot, f'{message}, and name the sensors in a column headed "Point".')

    def _name_planes(self) -> None:
        """Weights on no named plane: one trial for each sensor is the usual job of as many planes."""
        runs = [run for run in self._layout.runs if any(not weight.plane for weight in run.weights)]
        apart = len(runs) == len([*self._layout.points])
        for n, run in enumerate(runs, 1):
            plane = self._layout.planes.add(f"Plane {n}" if apart else _ONLY_PLANE)
            run.weights = [weight._replace(plane=weight.plane or plane) for weight in run.weights]
        if len(runs) > 1:
            taken = listed([f"{run.name} on {run.weights[0].plane}" for run in runs])
            message = f'no plane is named, so the weights were taken as: {taken}. Label each like "Plane 1" to be sure.'
            self._reader.warn(runs[0].weights[0].slot.grid, runs[0].weights[0].slot.spot, "unread", message)


def _typed(slot: Slot) -> tuple[Value | None, Value | None]:
    return slot.grid.cells.get(slot.spot), slot.grid.cells.get(slot.phase or (0, 0))
