"""The editor of a user's own Runs table, for Add run and for imports.

It finds room, grows the named range, types vectors as the sheet does, and reads an edit back on a `Preview`. It only
plans: each step returns an `Edit`, and nothing is written here.

Rows and columns are those of the table's view, in which runs are columns. `view.spot` gives the place on the sheet.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, TypeVar

from rotorbal.balance.job import Job
from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Block, Line, is_caption
from rotorbal.inputs.ledger import Ledger
from rotorbal.messages.english import counted
from rotorbal.notation.labels import as_text, name_key, split_name
from rotorbal.notation.phasor import DecimalMark, decimal_mark
from rotorbal.notation.units import find_unit, may_name_a_part
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import LAST_COLUMN, Area, Spot, address, parse_reference
from rotorbal.sheets.writing.edit import Edit, Preview
from rotorbal.workbook.job.fields import STAYS_ON
from rotorbal.workbook.job.read.job import read_job_book
from rotorbal.workbook.job.read.runs_table import RunsTable, Section

T = TypeVar("T")
AnyEdit = TypeVar("AnyEdit", bound=Edit)
Cells = dict[Spot, str | float]

_LIKE_A_THOUSAND = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_SPARE_TRIAL = re.compile(r"Trial \d+")


@dataclass(frozen=True, kw_only=True)
class NewRun(Edit):
    """The edit that starts a run. It has no cells if a spare run is taken as it stands."""

    name: str
    column: Line
    first: Spot
    """Where the user types next."""
    remark: str = ""
    preset: Set[Spot] = frozenset()
    """Its Left on, if the template filled that in."""


class VectorCells(NamedTuple):
    """Where a vector goes on the sheet."""

    amplitude: Spot
    phase: Spot | None
    """None if the phase shares the amplitude's cell."""

    @classmethod
    def at(cls, view: Block, line: Line, column: Line) -> "VectorCells":
        """Where a line crosses a column. Either may keep its phases apart."""
        amplitude = view.spot(line.index, column.index)
        if column.phase:
            return cls(amplitude, view.spot(line.index, column.phase))
        if line.phase:
            return cls(amplitude, view.spot(line.phase, column.index))
        return cls(amplitude, None)


class VectorText(NamedTuple):
    """A vector to be typed. Its two numbers are rounded already, and have decimal points."""

    amplitude: str
    angle: str
    amplitude_suffix: str = ""
    """Such as " g"."""
    angle_suffix: str = ""
    """Such as "° lag"."""
    note: str = ""
    """Such as " (radius 250 mm)"."""


@dataclass(frozen=True)
class Typist:
    """Types numbers with a sheet's own decimal mark. A second mark would make the sheet's other numbers ambiguous."""

    uses_comma: bool

    @classmethod
    def of_sheet(cls, ledger: Ledger, sheet: str) -> "Typist":
        return cls(decimal_mark(ledger.typed_numbers[sheet]) is DecimalMark.COMMA)

    def number(self, text: str) -> str:
        """A number that has a decimal point, as it is typed on this sheet."""
        if not self.uses_comma:
            return text
        if _LIKE_A_THOUSAND.fullmatch(text):
            text += "0"  # 1,234 might be a thousand, and 1,2340 cannot
        return text.replace(".", ",")

    def vectors(self, cells: VectorCells, vectors: Sequence[VectorText]) -> Cells:
        """The values that put one or more vectors in these cells. A bare number in a cell of its own is a float."""
        amplitudes = [self.number(vector.amplitude) + vector.amplitude_suffix for vector in vectors]
        angles = [self.number(vector.angle) + vector.angle_suffix for vector in vectors]
        notes = [vector.note for vector in vectors]
        if cells.phase is None:
            return {cells.amplitude: "; ".join(map("{}∠{}{}".format, amplitudes, angles, notes))}

        first = vectors[0]
        if len(vectors) == 1 and not (first.amplitude_suffix or first.angle_suffix or first.note):
            return {cells.amplitude: float(first.amplitude), cells.phase: float(first.angle)}
        return {cells.amplitude: "; ".join(map("{}{}".format, amplitudes, notes)), cells.phase: "; ".join(angles)}


@dataclass(frozen=True)
class RunsEditor:
    """Plans edits of `table`, as it stands in `book`. After an edit is entered, make a new editor."""

    book: Book
    table: RunsTable

    @property
    def sheet(self) -> str:
        return self.table.view.grid.sheet

    @property
    def last_column(self) -> int:
        """The last column of any run, or else that of the names."""
        return max([self.table.name_column, *(last_index(run) for run in self.table.runs)])

    def blank_run(self) -> NewRun:
        """The next run, with nothing in it. Raises InputError if it would change how the job is read."""
        run = self.next_run("Run", sets_controls=False)
        if _job_or_faults(Preview(self.book, run)) != _job_or_faults(self.book):
            raise self.no_room()
        return run

    def next_run(self, stem: str, sets_controls: bool, is_correction: bool = False) -> NewRun:
        """The first spare run after those in use, or else a new one, named `stem` and a number.

        If the caller `sets_controls`, such as Use and Left on, a spare run must have those blank as well.
        A correction passes over the trials that the job did not need, to the template's check or trim run.
        """
        table = self.table
        in_use = [run for run in table.runs if self._is_filled(run, table.value_rows)]
        no_run = Line(table.name_column, None, table.name_column)
        model = (in_use or table.runs or [no_run])[-1]
        control_rows = []
        if sets_controls:
            control_rows = [row for role, row in table.controls.items() if role not in ("speed", "load")]

        free = []
        for spare in table.runs:
            is_later = not in_use or spare.index > model.index
            preset = self._preset_left_on(spare)
            rows = [row for row in control_rows if not (preset and row == table.controls["lefton"])]
            if is_later and not self._is_filled(spare, rows):
                placeholders = preset if sets_controls else set()
                free.append(replace(self._spare_run(spare, model), placeholders=placeholders, preset=preset))
        if not free:
            return self._new_run(self._unused_name(stem), model)
        if is_correction and _SPARE_TRIAL.fullmatch(free[0].name):
            return next((run for run in free if STAYS_ON.fullmatch(run.name)), free[0])
        return free[0]

    def first_cell(self, column: Line, lines: Sequence[Line]) -> Spot:
        """The column's cell on the first of these lines, or beside the title of Readings if there are none."""
        row = lines[0].index if lines else self.table.readings.start
        return self.table.view.spot(row, column.index)

    def add_slow_roll_column(self) -> tuple[Edit, Line]:
        """The edit that starts a Slow roll column after everything in the table, and that column."""
        view = self.table.view
        column = max(self.last_column, *(column for _, column in view.cells)) + 1
        header = view.spot(self.table.header_row, column)
        area = Area(*header, *view.spot(max(view.rows), column))
        edit = Edit(self.sheet, {header: "Slow roll"}, grown=self._grown_name("Runs", area))
        return edit, Line(column, "Slow roll", column)

    def add_lines(self, section: Section, names: Sequence[str], spare_rows: Sequence[int]) -> list[Edit]:
        """Put the names on the spare rows, and then after the section's last point."""
        table = self.table
        last_row = max([section.start, *map(last_index, section.lines)])
        entries = [{table.name_column: name} for name in names]
        return self.add_point_rows(
            "Runs", table.view, (last_row, self.last_column), table.name_column, entries, spare_rows
        )

    def add_point_rows(
        self,
        part: str,
        view: Block,
        last_cell: Spot,
        name_column: int,
        entries: Sequence[Mapping[int, str]],
        spare_rows: Sequence[int],
    ) -> list[Edit]:
        """Add rows to the table of Runs, Points or Influence, which ends at `last_cell` of its view.

        Each entry is a row's texts by column. They go on the spare rows, whose placeholder names are cleared, and then
        on new rows. Whatever stands in their way is moved down.
        """
        sheet = view.grid.sheet
        last_row, last_column = last_cell
        new_rows = range(last_row + 1, last_row + 1 + len(entries) - len(spare_rows))
        placeholders = {view.spot(row, name_column) for row in spare_rows}
        cells: Cells = dict.fromkeys(placeholders, "")
        for row, entry in zip([*spare_rows, *new_rows], entries, strict=False):
            for column, text in entry.items():
                cells[view.spot(row, column)] = text
        if not new_rows:
            return [Edit(sheet, cells, placeholders=placeholders)]

        def rows_area(top: int, bottom: int) -> Area:
            return Area(*view.spot(top, name_column), *view.spot(bottom, last_column))

        new = rows_area(new_rows[0], new_rows[-1])
        look = (rows_area(last_row, last_row), new)
        filling = Edit(sheet, cells, look, self._grown_name(part, new), placeholders=placeholders)
        # One more row must be empty, or what follows would become part of the table.
        if self._is_empty(sheet, rows_area(new_rows[0], new_rows[-1] + 1)):
            return [filling]
        # A named range is on a site's own form, whose layout is not ours to change.
        if view.flipped or self._named_area(part):
            points = counted(len(new_rows), "more point")
            lines = "columns" if view.flipped else "rows"
            message = f"there is no room for {points}. Insert {len(new_rows) + 1} empty {lines} here."
            raise refusal(sheet, (new.top, new.left), message)
        return [Edit(sheet, {}, inserted=new_rows), filling]

    def first_that_reads_back(
        self, edits: Iterable[AnyEdit], read: Callable[[Book], T], is_as_meant: Callable[[T], bool]
    ) -> tuple[AnyEdit, T] | None:
        """The first of these alternative edits after which the book is read as was meant, and what was read.

        A heading may set another unit or direction than the job's. So callers offer bare numbers first, and then
        numbers that state their own.
        """
        for edit in edits:
            try:
                found = read(Preview(self.book, edit))
            except InputError:
                continue
            if is_as_meant(found):
                return edit, found
        return None

    def no_room(self) -> InputError:
        """The error for a table that cannot take another run."""
        view = self.table.view
        line = "row" if view.flipped else "column"
        message = f"there is no room for another run here. Insert an empty {line} after the last run, and press again."
        return refusal(self.sheet, view.spot(self.table.header_row, self.last_column + 1), message)

    def _preset_left_on(self, spare: Line) -> set[Spot]:
        """The cell in which a template says yes for a spare check or trim run, if this run has one."""
        table = self.table
        if "lefton" not in table.controls or not STAYS_ON.fullmatch(as_text(spare.header)):
            return set()
        spot = table.view.spot(table.controls["lefton"], spare.header_index)
        grid = self.book.grid(self.sheet)
        if grid.cells.get(spot) != "yes" or spot in grid.looks().formulas:
            return set()
        return {spot}

    def _spare_run(self, spare: Line, model: Line) -> NewRun:
        column = spare
        # An empty run under a merged header does not show that it has a second column.
        is_next_column_free = all(run.index != spare.index + 1 for run in self.table.runs)
        if model.phase and not spare.phase and is_next_column_free:
            column = _moved(model, spare.header_index)
        return NewRun(self.sheet, {}, name=as_text(spare.header), column=column, first=self._first_value_cell(column))

    def _new_run(self, name: str, model: Line) -> NewRun:
        """A run laid out as `model`, in the first empty place after every run."""
        table = self.table
        view = table.view
        width = 2 if model.phase else 1
        last_row = max(*view.rows, table.readings.start)

        def run_area(left: int) -> Area:
            return Area(*view.spot(table.header_row, left), *view.spot(last_row, left + width - 1))

        typed = self.book.grid(self.sheet).cells
        start = max([table.name_column + 1, *(run.header_index + width for run in table.runs)])
        rows = range(table.header_row, last_row + 1)
        while any(view.spot(row, start + offset) in typed for row in rows for offset in range(width)):
            start += 1
        new = run_area(start)
        if new.right > LAST_COLUMN:
            raise self.no_room()

        column = _moved(model, start)
        return NewRun(
            self.sheet,
            self._headers(name, model, start),
            look=(run_area(model.header_index), new),
            grown=self._grown_name("Runs", new),
            name=name,
            column=column,
            first=self._first_value_cell(column),
        )

    def _headers(self, name: str, model: Line, start: int) -> Cells:
        """The new run's name, with the unit and the Amplitude and Phase captions of `model`."""
        view = self.table.view
        top = self.table.header_row
        headers: Cells = {}
        for (row, column), value in view.cells.items():
            if column in (model.index, model.phase) and row > top and is_caption(value):
                headers[view.spot(row, column - model.header_index + start)] = as_text(value)
        second_header = view.cells.get((top, model.header_index + 1))
        if model.phase and second_header is not None:
            caption = "Phase" if model.phase > model.index else "Amplitude"
            headers[view.spot(top, start + 1)] = _with_unit_of(caption, second_header)
        headers[view.spot(top, start)] = _with_unit_of(name, model.header)
        return headers

    def _unused_name(self, stem: str) -> str:
        """The stem and a number, where the first run is run 0."""
        taken = [name_key(as_text(run.header)).split()[:2] for run in self.table.runs]
        number = next(n for n in count(len(taken)) if [name_key(stem), str(n)] not in taken)
        return f"{stem} {number}"

    def _first_value_cell(self, column: Line) -> Spot:
        return self.first_cell(column, (*self.table.weights.lines, *self.table.readings.lines))

    def _is_filled(self, run: Line, rows: Sequence[int]) -> bool:
        """Whether the run has anything on these rows. Even a dash or a struck value is the user's, and must stay."""
        typed = self.book.grid(self.sheet).cells
        return any(self.table.view.spot(row, column) in typed for row in rows for column in indices(run))

    def _is_empty(self, sheet: str, area: Area) -> bool:
        """Whether no value, formula or merged block starts in the area."""
        grid = self.book.grid(sheet)
        looks = grid.looks()
        corners = [(block.top, block.left) for block in looks.merged]
        return not any(area.holds(spot) for spot in (*grid.cells, *looks.formulas, *corners))

    def _grown_name(self, part: str, new: Area) -> dict[str, Area]:
        """`Edit.grown` for the name of this part, such as rb_Runs. Empty if there is none, or it covers `new`."""
        old = self._named_area(part)
        if old is None or old.holds((new.bottom, new.right)):
            return {}
        grown = Area(old.top, old.left, max(old.bottom, new.bottom), max(old.right, new.right))
        return {f"rb_{part}".casefold(): grown}

    def _named_area(self, part: str) -> Area | None:
        for name, formula in self.book.defined_names():
            target = parse_reference(formula)
            if target and name.casefold() == f"rb_{part}".casefold():
                return target[1]
        return None


def refusal(sheet: str, spot: Spot, message: str) -> InputError:
    return InputError([Fault(message, sheet=sheet, cell=address(spot))])


def indices(line: Line) -> list[int]:
    """The one or two rows or columns that a line takes up."""
    if line.phase:
        return [line.index, line.phase]
    return [line.index]


def last_index(line: Line) -> int:
    return max(indices(line))


def _moved(run: Line, start: int) -> Line:
    """A run of the same layout, with its header in column `start`."""
    shift = start - run.header_index
    return replace(run, index=run.index + shift, header_index=start, phase=run.phase and run.phase + shift)


def _with_unit_of(name: str, header: object) -> str:
    """The name with the brackets of another header, if they hold a unit and not a remark."""
    if isinstance(header, str):
        _, unit = split_name(header)
        if find_unit(unit, "vibration", "mass", "angle") and not may_name_a_part(unit):
            return f"{name} ({unit})"
    return name


def _job_or_faults(book: Book) -> Job | list[str]:
    try:
        return read_job_book(book).job
    except InputError as error:
        return [str(fault) for fault in error.faults]
