"""The weights and readings in the engineer's own tables: a row a run, a row a reading, or a sheet a run."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rotorbal.balance.validate import size_faults
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.ledger import Zone
from rotorbal.inputs.reader import Reader, Slot, quoted
from rotorbal.inputs.seen import shown_at
from rotorbal.inputs.tables import is_left_out
from rotorbal.messages import reading as messages
from rotorbal.messages.english import listed
from rotorbal.notation.headings import heading, is_no_measurement, line_role, line_unit, says
from rotorbal.notation.labels import as_text, name_key, split_unit
from rotorbal.notation.typed_vectors import is_vector, number_of
from rotorbal.notation.vocabulary import IGNORE, MASSES, PLACES, PLANES, RUN_NAMES, SLOW_ROLL
from rotorbal.sheets.grid import LAST_COLUMN, Area, Grid, Spot
from rotorbal.workbook.job.fields import RUN_LINES
from rotorbal.workbook.job.read.freeform_tables import QUESTIONS, FreeformColumn, FreeformTable, freeform_tables
from rotorbal.workbook.job.read.layout import Layout, RunSlots, WeightSlot, line_name, take_captions, tell_odd_words
from rotorbal.workbook.job.read.runs import typed_load
from rotorbal.workbook.job.read.side_lines import with_load

_SAME_SPEED = 0.03
_LINES = ("use", "lefton", "removed", "speed")
_NAMING = ("run", "point", "plane")
_ONLY_PLANE = "Plane 1"
_ONLY_POINT = "Probe 1"
_MEANINGS = {
    "run": "the names of the runs",
    "point": "the names of the points",
    "plane": "the names of the planes",
    "weight": "weights",
    "reading": "readings",
    "use": "Use",
    "lefton": "Left on",
    "removed": "whether the weights were removed",
    "speed": "speeds",
    "load": "loads",
    "radius": "the radii of the weights",
}


@dataclass(frozen=True)
class _Reading:
    run: RunSlots
    sensor: str
    slot: Slot
    speed: Slot | None
    load: Slot | None


def freeform_layout(reader: Reader, blocks: Sequence[Block]) -> Layout:
    """From the tables of one sheet, or from a sheet for each run."""
    builder = _LayoutBuilder(reader)
    if len(blocks) > 1:
        for block in blocks:
            builder.add_sheet(block)
    else:
        tables = freeform_tables(blocks[0])
        if any(table.having("reading", "unsure") for table in tables):
            builder.add_tables(tables)
    return builder.finish()


def _role(column: FreeformColumn) -> str:
    return with_load(column.role, column.line.header)


def _enter(reader: Reader, table: FreeformTable) -> None:
    """Put a table in the ledger with its headings, and ask about each column whose role is not certain."""
    view = table.view
    first = table.columns[0].line.header_index
    last_row = max([table.top, *(row.phase or row.index for row in table.rows)])
    area = Area(table.top, 1, last_row, LAST_COLUMN)
    if view.flipped:
        area = Area(first, table.top, max(column.line.index for column in table.columns), LAST_COLUMN)
    reader.ledger.zones.append(Zone(view.grid.sheet, area, view.spot(table.top, first), RUN_LINES))
    reader.remember(("runs",), view.grid, view.spot(table.top, first))
    _ask_about_rivals(reader, table)
    for column in table.columns:
        line = column.line
        head = view.spot(table.top, line.header_index)
        if column.role in QUESTIONS:
            what = "a line with no heading" if line.header is None else quoted(line.header)
            reader.refuse(view.grid, head, f"{what} {QUESTIONS[column.role]}")
        elif _role(column) in _MEANINGS:
            reader.take(view.grid, head, *(view.spot(table.top, index) for index in (line.index, line.phase) if index))
            take_captions(reader, view, line, range(table.top + 1, table.rows[0].index))
        if column.role in ("weight", "reading"):
            _tell_heading(reader, table, column, head)
    if view.flipped:
        unheaded = [column.line.index for column in table.columns if column.line.header is None]
        for row in table.rows:
            reader.take(view.grid, *(view.spot(index, first) for index in (row.index, row.phase) if index))
            take_captions(reader, view.transposed, row, unheaded)
    reader.ledger.taken_as.append(_description(table))


def _ask_about_rivals(reader: Reader, table: FreeformTable) -> None:
    """Two columns with different values for one role, such as two speeds, are a question."""
    view = table.view
    first_by_role: dict[str, FreeformColumn] = {}
    for column in table.columns:
        if _role(column) not in (*_LINES, "radius"):
            continue
        first = first_by_role.setdefault(_role(column), column)
        entries = [[view.cells.get((row.index, each.line.index)) for row in table.rows] for each in (first, column)]
        if entries[0] != entries[1]:
            message = messages.rival_lines(quoted(first.line.header), _MEANINGS[_role(column)])
            reader.refuse(view.grid, view.spot(table.top, column.line.header_index), message)


def _description(table: FreeformTable) -> str:
    """What each column was taken as."""
    parts = []
    for column in table.columns:
        meaning = _MEANINGS.get(_role(column), "not used")
        if column.role in ("weight", "reading") and column.name:
            meaning += f" of {column.name}"
        if column.unit:
            meaning += f" in {column.unit}"
        if column.line.phase:
            meaning += ", then their angles"
        name = "" if column.line.header is None else f" {quoted(column.line.header)}"
        parts.append(f"{line_name(column.line, not table.view.flipped)}{name}: {meaning}")
    return f"On {table.view.grid.sheet}, {'; '.join(parts)}."


def _tell_heading(reader: Reader, table: FreeformTable, column: FreeformColumn, head: Spot) -> None:
    view = table.view
    said = heading(column.line.header)
    is_named = bool(table.having("plane" if column.role == "weight" else "point"))
    tell_odd_words(reader, view, table.top, column.line, is_named)
    if said.role == "amplitude" and len(said.unit) > 2 and not column.unit and not PLACES.within(said.unit):
        reader.warn(view.grid, head, messages.unknown_unit(said.unit))
    if view.transposed.hides_row(column.line.header_index):
        reader.warn(view.grid, head, messages.hidden_line())


def _value_slot(table: FreeformTable, row: Line, column: FreeformColumn) -> Slot:
    """The cell of a weight or a reading. A merged weight holds for each row."""
    view = table.view
    line = column.line
    spot = view.spot(row.index, line.index)
    phase = None
    if line.phase:
        phase = view.spot(row.index, line.phase)
    elif row.phase:
        phase = view.spot(row.phase, line.index)
    if column.role == "weight":
        spot = shown_at(view.grid, spot)
        phase = phase and shown_at(view.grid, phase)
    unit = column.unit or row.caption_unit
    if not unit and row.phase:
        unit = heading(row.header).unit
    return Slot(view.grid, spot, unit, None if phase == spot else phase, line.phase_unit or row.phase_unit)


def _side_slots(table: FreeformTable, row: Line) -> dict[str, Slot]:
    """A row's cells under Left on, Speed and the like, by role."""
    view = table.view
    slots = {}
    for column in table.columns:
        if _role(column) in (*_LINES, "radius", "load"):
            spot = shown_at(view.grid, view.spot(row.header_index, column.line.index))
            slots[_role(column)] = Slot(view.grid, spot, line_unit(column.line.header))
    return slots


def _run_name(name: str, row: Line) -> str:
    said = heading(name)
    if row.phase and said.role == "amplitude" and said.name:
        return said.name
    return name or f"Row {row.index}"


class _RunCounter:
    """Where runs have no names, a new one starts when the weights change or a point recurs."""

    def __init__(self) -> None:
        self._points: set[str] = set()
        self._weights: list[object] = []

    def starts_a_run(self, point: str, weights: list[object], side: dict[str, Slot]) -> bool:
        if point:
            point += "".join(str(side[role].typed) for role in ("speed", "load") if role in side)
        is_new = not self._points or point in self._points or weights not in ([], self._weights)
        if is_new:
            self._points = set()
            self._weights = weights
        self._points.add(point)
        return is_new


class _LayoutBuilder:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._layout = Layout()
        self._runs: dict[str, RunSlots] = {}
        self._readings: list[_Reading] = []

    def add_tables(self, tables: list[FreeformTable], run: str = "") -> None:
        """`run` is the one that they all belong to, on a sheet a run. The readings set the order of the runs."""
        for table in sorted(tables, key=lambda table: not table.having("reading")):
            _enter(self._reader, table)
            self._reader.ledger.stop_if_faulty()
            self._add_rows(table, run)

    def add_sheet(self, block: Block) -> None:
        """One run: a table of its readings, and lines such as Weight and Left on with their values beside them."""
        grid = block.grid
        run = self._run(grid.sheet, grid, min(block.cells))
        for (row, column), label in sorted(block.cells.items()):
            starts_a_line = (row, column - 1) not in block.cells and (row, column + 1) in block.cells
            if isinstance(label, str) and starts_a_line and self._add_labelled(block, run, (row, column)):
                self._reader.take(grid, (row, column))
                block = Block(grid, {spot: value for spot, value in block.cells.items() if spot[0] != row})
        self.add_tables(freeform_tables(block), run.name)

    def _add_labelled(self, block: Block, run: RunSlots, label_spot: Spot) -> bool:
        """Add the value beside a label to the run. Returns False if the label is not of such a line."""
        row, column = label_spot
        label = as_text(block.cells[label_spot])
        spot = (row, column + 1)
        angle = (row, column + 2)
        holds_vector = is_vector(block.cells[spot])
        if line_role(label) in _LINES and not holds_vector:
            run.lines[line_role(label)] = Slot(block.grid, spot, line_unit(label))
            return True
        is_pair = bool(number_of(block.cells[spot]) and number_of(block.cells.get(angle)))
        if not (MASSES | PLANES).within(label) or not (holds_vector or is_pair):
            return False
        said = heading(label)
        plane = said.name if said.role else split_unit(label)[0]
        if says(RUN_NAMES, plane):
            plane = ""
        self._add_weight(run, plane, Slot(block.grid, spot, said.unit, angle if is_pair else None), None)
        return True

    def _add_rows(self, table: FreeformTable, only_run: str) -> None:
        reader = self._reader
        view = table.view
        grid = view.grid
        naming = {column.role: column for column in table.having(*_NAMING)}
        for column in table.having("run"):
            reader.take(grid, *(view.spot(row.index, column.line.index) for row in table.rows))
        struck = grid.looks().struck
        columns = [
            c for c in table.having("weight", "reading") if view.spot(table.top, c.line.header_index) not in struck
        ]
        names: dict[str, str] = defaultdict(str)
        counter = _RunCounter()
        for row in table.rows:
            slots = [(column, _value_slot(table, row, column)) for column in columns]
            slots = [(column, slot) for column, slot in slots if slot.is_filled]
            here = view.spot(row.header_index, table.columns[0].line.index)
            if not slots or (not view.flipped and is_left_out(reader, grid, here, True)):
                continue
            if view.flipped and view.hides_row(row.header_index):
                reader.warn(grid, here, messages.hidden_line())
            for role, column in naming.items():
                name = reader.name(grid, view.spot(row.header_index, column.line.index), dates=role == "run")
                # Under a merged or unrepeated name, the rows go on with it.
                names[role] = name.rstrip(".,;:") or names[role]
            side = _side_slots(table, row)
            if only_run:
                run_name = only_run
            elif "run" in naming:
                run_name = _run_name(names["run"], row)
            else:
                weights: list[object] = [slot.typed for column, slot in slots if column.role == "weight"]
                is_new = counter.starts_a_run(names["point"], weights, side)
                run_name = f"Run {len(self._runs) if is_new else len(self._runs) - 1}"
            if not table.having("reading") and self._runs and name_key(run_name) not in self._runs:
                message = f'no readings have the run name "{run_name}". Name each run the same in both tables.'
                reader.refuse(grid, here, message)
            run = self._run(run_name, grid, here)
            run.struck = here in struck
            self._add_row(run, slots, side, names, "" if only_run else _ONLY_PLANE)

    def _add_row(
        self,
        run: RunSlots,
        slots: list[tuple[FreeformColumn, Slot]],
        side: dict[str, Slot],
        names: dict[str, str],
        plane: str,
    ) -> None:
        """`plane` is that of a weight whose column and row name none."""
        for role in (*_LINES, "load"):
            if role in side and side[role].is_filled:
                self._add_line(run, role, side[role])
        for column, slot in slots:
            if column.role == "weight":
                name = f"{names['plane']} {column.name}".strip()
                self._add_weight(run, name or plane, slot, side.get("radius"))
                continue
            name = f"{names['point']} {column.name}".strip()
            if not IGNORE.within(name):
                self._readings.append(_Reading(run, name or _ONLY_POINT, slot, side.get("speed"), side.get("load")))
            else:
                self._reader.take(slot.grid, *slot.spots)

    def _run(self, name: str, grid: Grid, spot: Spot) -> RunSlots:
        self._reader.remember(("run", name), grid, spot)
        return self._runs.setdefault(name_key(name), RunSlots(name))

    def _add_line(self, run: RunSlots, role: str, slot: Slot) -> None:
        """A long table repeats a run's lines in every row. One that differs is left unused."""
        first = run.lines.setdefault(role, slot)
        if first is not slot and (first.typed == slot.typed or role in ("speed", "load")):
            self._reader.take(slot.grid, slot.spot)

    def _add_weight(self, run: RunSlots, plane: str, slot: Slot, radius: Slot | None) -> None:
        """A long table repeats a run's weight in every row, too."""
        if plane:
            plane = self._layout.planes.add(plane)
        if any(plane == other.plane and slot.typed == other.slot.typed for other in run.weights):
            self._reader.take(slot.grid, *slot.spots)
            if radius:
                self._reader.take(radius.grid, radius.spot)
            return
        self._reader.remember(("plane", plane), slot.grid, slot.spot)
        run.weights.append(WeightSlot(plane, slot, radius))

    def finish(self) -> Layout:
        layout = self._layout
        self._place_readings()
        layout.runs = [run for run in self._runs.values() if (run.weights or run.readings) and self._is_run(run)]
        self._name_planes()
        too_large = size_faults(len(list(layout.points)), len(list(layout.planes)), len(layout.runs))
        if too_large:
            self._reader.ledger.stop_if_faulty(too_large)
        for title, names in (
            ("Runs", [run.name for run in layout.runs]),
            ("Planes", layout.planes),
            ("Points", layout.points),
        ):
            self._reader.ledger.taken_as.append(f"{title}: {listed(list(names)) or 'none'}.")
        return layout

    def _is_run(self, run: RunSlots) -> bool:
        """A slow roll gives the runouts, and a prediction nothing."""
        is_ignored = IGNORE.within(run.name)
        if not (is_ignored or is_no_measurement(run.name)):
            return True
        if SLOW_ROLL.within(run.name) and not (run.weights or is_ignored):
            self._add_slow_roll(run)
        elif not is_ignored:
            self._reader.warn_at(("run", run.name), messages.not_a_run(run.name))
        for slot in (*run.readings.values(), *run.lines.values(), *(weight.slot for weight in run.weights)):
            self._reader.take(slot.grid, *slot.spots)
        return False

    def _add_slow_roll(self, slow_roll: RunSlots) -> None:
        """The first gives the runouts. A later one holds for the runs after it."""
        if not self._layout.runouts:
            self._layout.runouts = slow_roll.readings
            return
        runs = list(self._runs.values())
        for run in runs[runs.index(slow_roll) + 1 :]:
            run.slow_roll |= slow_roll.readings

    def _place_readings(self) -> None:
        """A sensor that one run reads at several speeds or loads is a point at each."""
        speeds = self._nominal_speeds()
        loads = [typed_load(reading.load) if reading.load else "" for reading in self._readings]
        keys = [(reading.run.name, reading.sensor) for reading in self._readings]
        by_load = _repeats(list(zip(keys, speeds, strict=True)))
        by_speed = _repeats(list(zip(keys, loads, strict=True))) if by_load else _repeats(keys)
        for reading, speed, load in zip(self._readings, speeds, loads, strict=True):
            grid, spot, *_ = reading.slot
            words = [reading.sensor]
            if by_speed and speed and reading.speed:
                words.append(speed)
                self._reader.take(grid, reading.speed.spot)
                reading.run.lines.pop("speed", None)
            if by_load and load and reading.load:
                words.append(load)
                self._reader.take(grid, reading.load.spot)
                reading.run.lines.pop("load", None)
            name = " ".join(words)
            if len(words) > 1:
                self._layout.settings["point", name] = {"sensor": reading.sensor, "speed": " ".join(words[1:])}
            name = self._layout.points.add(name)
            self._reader.remember(("point", name), grid, spot)
            if reading.run.readings.setdefault(name, reading.slot) is not reading.slot:
                message = (
                    f'the run "{reading.run.name}" already has a reading of {name}. Give a repeat its own run name, '
                    'and name the sensors in a column headed "Point".'
                )
                self._reader.refuse(grid, spot, message)
                self._reader.take(grid, *reading.slot.spots)

    def _nominal_speeds(self) -> list[str]:
        """Each reading's speed in words. One within 3% of an earlier speed counts as that."""
        known: list[float] = []
        speeds = []
        for reading in self._readings:
            value = reading.speed.typed[0] if reading.speed else None
            number = number_of(value)
            if number is None or reading.speed is None:
                speeds.append(as_text(value))
                continue
            speed, unit = number
            nominal = next((each for each in known if abs(each - speed) <= _SAME_SPEED * each), None)
            if nominal is None:
                nominal = speed
                known.append(speed)
            speeds.append(f"{nominal:g} {unit or reading.speed.unit or 'rpm'}")
        return speeds

    def _name_planes(self) -> None:
        """Weights on no named plane: one trial for each sensor is the usual job of as many planes."""
        runs = [run for run in self._layout.runs if any(not weight.plane for weight in run.weights)]
        is_one_plane_each = len(runs) == len(list(self._layout.points))
        for number, run in enumerate(runs, 1):
            plane = self._layout.planes.add(f"Plane {number}" if is_one_plane_each else _ONLY_PLANE)
            run.weights = [weight._replace(plane=weight.plane or plane) for weight in run.weights]
        if len(runs) > 1:
            slot = runs[0].weights[0].slot
            notice = messages.planes_not_named({run.name: run.weights[0].plane for run in runs})
            self._reader.warn(slot.grid, slot.spot, notice)


def _repeats(keys: Sequence[object]) -> bool:
    return max(Counter(keys).values(), default=0) > 1
