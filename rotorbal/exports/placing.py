"""Where an import's run, points, readings and runouts go. `RunsEditor` plans each edit, and a `Draft` collects them."""

import re
from collections.abc import Callable, Mapping, Sequence, Set

from rotorbal.balance.validate import size_faults
from rotorbal.errors import InputError
from rotorbal.exports.points import Wanted, is_placeholder
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.parts import find_part
from rotorbal.inputs.tables import find_corner, table_lines
from rotorbal.notation.frame import AGAINST_ROTATION
from rotorbal.notation.labels import as_text, label_key, name_key
from rotorbal.notation.phasor import Vector, degrees, format_number, format_typed
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Spot
from rotorbal.sheets.writing.edit import Edit, Preview
from rotorbal.workbook.job.fields import MOST_OVERALL_LINES, OVERALL, RUNOUT, STAYS_ON
from rotorbal.workbook.job.job_state import JobState, read_state
from rotorbal.workbook.job.read.template_slots import line_slot
from rotorbal.workbook.job.runs_editor import Cells, RunsEditor, Typist, VectorCells, VectorText, refusal

_SPARE_NAME = re.compile(r"Initial|Check|(Trial|Trim) \d+")
"""The names that a blank job gives its runs, which an import may replace."""


class Draft:
    """The edits of an import so far, with the workbook and the job as they will be after them."""

    def __init__(self, book: Book) -> None:
        self.book = book
        self.edits: list[Edit] = []
        self.state = read_state(book)

    @property
    def _editor(self) -> RunsEditor:
        return RunsEditor(self.book, self.state.table)

    def add_run(self, name: str) -> None:
        """Add a run after those in use. A blank job's spare run takes the name."""
        run = self._editor.blank_run()
        if run.cells:
            headers = {spot: str(text).replace(run.name, name) for spot, text in run.cells.items()}
            self._enter(Edit(run.sheet, headers, run.look, run.grown))
        else:
            table = self.state.table
            header = table.view.spot(table.header_row, run.column.header_index)
            if not _SPARE_NAME.fullmatch(run.name):
                message = f'the job has no run "{name}". Its next is "{run.name}". Use or retype that.'
                raise refusal(run.sheet, header, message)
            cells: Cells = {header: name}
            if not STAYS_ON.fullmatch(name):  # the template's yes was for a check run
                cells |= dict.fromkeys(run.preset, "")
            self._enter(Edit(run.sheet, cells, placeholders=set(cells)))

        self.state = read_state(self.book)
        if self.state.column(name) is None:
            raise InputError(f'"{name}" would not be read as the name of a run. Choose another, such as Run 2.')

    def add_points(self, wanted: Sequence[Wanted]) -> None:
        """Add the points that the job lacks: in place of unwanted placeholders, and then after the last point."""
        state = self.state
        names = [each.point for each in wanted]
        new = [each for each in wanted if each.point not in state.lines]
        if not new:
            return
        spare = [point for point in state.lines if point not in names and is_placeholder(state, point)]
        faults = size_faults(len(state.lines) + len(new) - len(spare), 1, 1)
        if faults:
            raise InputError(faults)

        spare_rows = [state.lines[point].index for point in spare]
        self._enter(*self._editor.add_lines(state.table.readings, [each.point for each in new], spare_rows))
        for part in ("Points", "Influence"):
            found = self._table_of_points(part)
            if found is not None:
                self._enter(*self._list_points(part, *found, spare, new))

        self.state = read_state(self.book)
        for name in names:
            if name not in self.state.lines:
                raise InputError(f'"{name}" would not be read as the name of a point. Rename the probe in the export.')
        if self.state.table.overall:
            is_small = len(self.state.lines) <= MOST_OVERALL_LINES
            self._add_overall_lines(list(self.state.lines) if is_small else [], spare)

    def _add_overall_lines(self, points: Sequence[str], placeholders: Sequence[str] = ()) -> dict[str, Line]:
        """Give each point a line under Overall, in place of those of the placeholders. Returns the lines by name."""
        table = self.state.table
        if table.overall is None:
            self._enter(*self._editor.add_lines(table.readings, [OVERALL.label], []))
            self.state = read_state(self.book)
            table = self.state.table
        assert table.overall is not None
        lines = _by_name(table.overall.lines)
        spare = [lines[key] for key in map(name_key, placeholders) if key in lines]
        spare_rows = [line.index for line in spare if len(table.view.rows[line.index]) == 1]
        known = set(map(name_key, (*self.state.lines, *placeholders)))
        section = table.overall._replace(lines=tuple(line for key, line in lines.items() if key in known))
        new = [point for point in points if name_key(point) not in lines]
        self._enter(*self._editor.add_lines(section, new, spare_rows))
        self.state = read_state(self.book)
        assert self.state.table.overall is not None
        return _by_name(self.state.table.overall.lines)

    def add_overall(self, column: Line, levels: Mapping[str, float]) -> None:
        """Enter each point's overall level for a run, in the job's unit. A cell that is filled is left as it is."""
        if not levels:
            return
        lines = self._add_overall_lines(list(levels))
        table = self.state.table
        assert table.overall is not None
        typist = Typist.of_sheet(self.state.reader.ledger, self._editor.sheet)
        cells: Cells = {}
        for point, level in levels.items():
            spot = table.view.spot(lines[name_key(point)].index, column.header_index)
            text = typist.number(format_number(level, 4))
            if table.overall.unit or table.readings.unit:
                text += f" {self.state.reader.frame.vibration_unit}"
            if not self._is_filled(self._editor.sheet, spot):
                cells[spot] = text
        self._enter(Edit(self._editor.sheet, cells))
        self.state = read_state(self.book)

    def add_readings(self, column: Line, readings: Mapping[str, complex], has_phase: bool = True) -> str:
        """Fill a run, and return its name as the job reads it. A reading that is there already is left as it is."""
        if has_phase and not self.state.phase_measured:
            raise InputError("The job's readings have no phases, and an export's have. Import into a new job.")
        has_readings = any(any(run.readings.values()) for run in self.state.runs.values())
        if not has_phase and has_readings and self.state.phase_measured:
            raise InputError("The job's readings have phases, and these have none. Record with the tachometer.")

        def readings_in(state: JobState) -> Mapping[str, complex]:
            name = state.run_at(column)
            if not name:
                return {}
            return state.runs[name].readings

        cells = self._cells_on_runs(column, readings)
        self._add_vectors(self._editor.sheet, cells, readings, readings_in, has_phase=has_phase)
        return self.state.run_at(column)

    def add_speed(self, column: Line, speed: float) -> None:
        """Enter the run's speed, if the table has a Speed line and that is blank for the run."""
        table = self.state.table
        if not speed or "speed" not in table.controls:
            return
        slot = line_slot(table, table.controls["speed"], column)
        if self._is_filled(slot.grid.sheet, slot.spot):
            return
        # The line's own unit may be Hz.
        value = f"{speed:g} rpm" if slot.unit else float(speed)
        self._enter(Edit(slot.grid.sheet, {slot.spot: value}))
        self.state = read_state(self.book)

    def add_runouts(self, runouts: Mapping[str, complex]) -> None:
        """Enter runouts under Slow roll on Runs, or else Runout on Points. A job with neither gets the first."""
        column = next(iter(self.state.table.slow_rolls), None)
        if column is None:
            if self._add_runouts_on_points(runouts):
                return
            edit, column = self._editor.add_slow_roll_column()
            self._enter(edit)
        self._add_vectors(self._editor.sheet, self._cells_on_runs(column, runouts), runouts, JobState.runouts)

    def _add_runouts_on_points(self, runouts: Mapping[str, complex]) -> bool:
        """Enter them if Points has a Runout column and a row for each, and return whether it has."""
        found = self._table_of_points("Points")
        if found is None:
            return False
        view, lines, columns = table_lines(*found, self.state.lines.get)
        by_name = _by_name(lines)
        column = next((column for column in columns if label_key(column.header) in RUNOUT.keys), None)
        if column is None or any(name_key(point) not in by_name for point in runouts):
            return False
        cells = {point: VectorCells.at(view, by_name[name_key(point)], column) for point in runouts}
        self._add_vectors(view.grid.sheet, cells, runouts, JobState.runouts, unhidden={column.index})
        return True

    def _table_of_points(self, part: str) -> tuple[Block, Spot] | None:
        """The block of Points or Influence and the corner of its table, if the job has one."""
        block = find_part(self.state.reader, part)
        if block is None:
            return None
        corner = find_corner(self.state.reader, block, "Point")
        if corner is None:
            return None
        return block, corner

    def _list_points(
        self, part: str, block: Block, corner: Spot, spare: Sequence[str], new: Sequence[Wanted]
    ) -> list[Edit]:
        """The edits that give each new point a row on Points or Influence. On Points it has its sensor and speed."""
        view, lines, columns = table_lines(block, corner, self.state.lines.get)
        header_row, name_column = corner
        by_name = _by_name(lines)
        column_of = {label_key(column.header): column.index for column in columns}

        entries = []
        for each in new:
            if name_key(each.point) in by_name:
                continue
            entry = {name_column: each.point}
            if part == "Points" and each.speed:
                details = {"sensor": each.trace.name, "speed": f"{each.speed:g} rpm"}
                entry |= {column_of[key]: text for key, text in details.items() if key in column_of}
            entries.append(entry)

        placeholder_rows = [by_name[name_key(point)].index for point in spare if name_key(point) in by_name]
        spare_rows = [row for row in placeholder_rows if len(view.rows[row]) == 1]
        last_row = lines[-1].index if lines else header_row
        last_column = max(view.rows[header_row])
        return self._editor.add_point_rows(part, view, (last_row, last_column), name_column, entries, spare_rows)

    def _cells_on_runs(self, column: Line, points: Mapping[str, complex]) -> dict[str, VectorCells]:
        return {point: VectorCells.at(self.state.table.view, self.state.lines[point], column) for point in points}

    def _add_vectors(
        self,
        sheet: str,
        cells: Mapping[str, VectorCells],
        vectors: Mapping[str, complex],
        vectors_in: Callable[[JobState], Mapping[str, complex]],
        unhidden: Set[int] = frozenset(),
        has_phase: bool = True,
    ) -> None:
        """Type each point's vector in its cells, so that `vectors_in` finds it in the job afterwards."""
        present = vectors_in(self.state)
        new = {point: vector for point, vector in vectors.items() if not is_same(present.get(point), vector)}
        for point in new:
            for spot in cells[point]:
                if spot is not None and self._is_filled(sheet, spot):
                    message = "this cell is filled, so nothing was imported. Name another run, or clear its readings."
                    raise refusal(sheet, spot, message)

        frame = self.state.reader.frame
        direction = "lag" if frame.phase_direction == AGAINST_ROTATION else "lead"
        typist = Typist.of_sheet(self.state.reader.ledger, sheet)

        def attempt(amplitude_suffix: str, angle_suffix: str) -> Edit:
            values: Cells = {}
            for point, vector in new.items():
                amplitude = format_number(abs(vector), 6)
                if not has_phase:
                    text = typist.number(amplitude) + amplitude_suffix
                    values[cells[point].amplitude] = text if amplitude_suffix else float(amplitude)
                    continue
                angle = format_number(round(degrees(vector), 4) % 360, 7)
                values |= typist.vectors(cells[point], [VectorText(amplitude, angle, amplitude_suffix, angle_suffix)])
            return Edit(sheet, values, unhidden=unhidden)

        def is_as_meant(state: JobState) -> bool:
            entered = vectors_in(state)
            return all(is_same(entered.get(point), vector) for point, vector in vectors.items())

        attempts = [attempt("", ""), attempt(f" {frame.vibration_unit}", f"° {direction}")]
        attempts[0].refuse_filled(self.book.grid(sheet))  # a merged cell gets its own message
        found = self._editor.first_that_reads_back(attempts, read_state, is_as_meant)
        if found is None:
            message = "a reading here would not be read as it was meant, so nothing was imported. Check its headings."
            raise refusal(sheet, next(iter(cells.values())).amplitude, message)
        edit, self.state = found
        self._enter(edit)

    def _is_filled(self, sheet: str, spot: Spot) -> bool:
        grid = self.book.grid(sheet)
        return spot in grid.cells or spot in grid.looks().formulas

    def _enter(self, *edits: Edit) -> None:
        for edit in edits:
            if edit.cells or edit.inserted:
                edit.refuse_filled(self.book.grid(edit.sheet))
                self.book = Preview(self.book, edit)
                self.edits.append(edit)


def shortened(vector: complex, room: int) -> complex:
    """The vector rounded to six, five or four digits: the most that a cell of `room` characters can show."""
    for digits in (6, 5, 4):
        text = format_typed(vector, digits, places=digits - 3)
        if len(text) <= room:
            break
    return Vector.parse(text)


def is_same(entered: complex | None, vector: complex) -> bool:
    """Whether a vector is entered, and equals this one but for rounding error."""
    return entered is not None and abs(entered - vector) <= 1e-9 * abs(vector)


def _by_name(lines: Sequence[Line]) -> dict[str, Line]:
    return {name_key(as_text(line.header)): line for line in lines}
