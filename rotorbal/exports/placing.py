"""The edits that make room for a run and its points, and put vectors in. Each is tried on a preview."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from rotorbal.balance.validate import size_faults
from rotorbal.errors import Fault, InputError
from rotorbal.exports.points import Wanted, is_placeholder
from rotorbal.exports.sheet_state import read_state
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.tables import find_corner, table_lines
from rotorbal.messages.english import counted
from rotorbal.notation.labels import as_text, label_key, name_key
from rotorbal.notation.phasor import DecimalMark, Vector, decimal_mark, degrees, format_number, typed_vector
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import Area, Spot, address
from rotorbal.sheets.writing.edit import Edit, Preview
from rotorbal.workbook.job.add_run import blank_run
from rotorbal.workbook.job.fields import RUNOUT
from rotorbal.workbook.job.read.template_slots import line_slot

Cells = dict[Spot, str | float]
Pair = tuple[Spot, Spot | None]
"""The cell of a vector, and that of its phase if they stand apart."""

_SPARE_NAME = re.compile(r"Initial|Check|(Trial|Trim) \d+")


class Draft:
    """The workbook with the edits so far."""

    def __init__(self, book: Book) -> None:
        self.book, self.edits, self.state = book, list[Edit](), read_state(book)

    def _add(self, edit: Edit) -> None:
        if edit.cells:
            edit.refuse_filled(self.book.grid(edit.sheet))
            self.book = Preview(self.book, edit)
            self.edits.append(edit)

    def _refuse(self, spot: Spot, message: str, sheet: str = "") -> InputError:
        return InputError([Fault(message, sheet=sheet or self.state.table.view.grid.sheet, cell=address(spot))])

    def add_run(self, name: str) -> None:
        """Next in time after the runs in use. A blank job's spare run takes the name."""
        table, new = self.state.table, blank_run(self.book)
        if new.cells:
            cells = {spot: str(text).replace(new.name, name) for spot, text in new.cells.items()}
            self._add(Edit(new.sheet, cells, new.look, new.grown))
        else:
            spare = self.state.column(new.name)
            assert spare is not None
            spot = table.view.spot(table.header_row, spare.header_index)
            if not _SPARE_NAME.fullmatch(new.name):
                raise self._refuse(spot, f'the job has no run "{name}". Its next is "{new.name}". Use or retype that.')
            self._add(Edit(new.sheet, {spot: name}, placeholders={spot}))
        self.state = read_state(self.book)
        if self.state.column(name) is None:
            raise InputError(f'"{name}" would not be read as the name of a run. Choose another, such as Run 2.')

    def add_points(self, wanted: Sequence[Wanted]) -> None:
        """In place of the placeholders that are not wanted, and then after the last point."""
        state, names = self.state, [each.point for each in wanted]
        new = [each for each in wanted if each.point not in state.lines]
        if not new:
            return
        spare = [point for point in state.lines if point not in names and is_placeholder(state, point)]
        if faults := size_faults(len(state.lines) + len(new) - len(spare), 1, 1):
            raise InputError(faults)
        table, reader = state.table, state.reader
        last = (
            table.readings.lines[-1] if table.readings.lines else Line(table.readings.start, None, table.readings.start)
        )
        width = max([table.name_column, *(max(run.index, run.phase or 0) for run in table.runs)])
        rows = [state.lines[point].index for point in spare]
        self._add(
            self._lines(
                table.view, "Runs", rows, last, (table.name_column, width), [{table.name_column: w.point} for w in new]
            )
        )
        for part in ("Points", "Influence"):
            block = reader.block(part)
            if block and (corner := find_corner(reader, block, "Point")):
                self._add(self._listing(block, part, corner, spare, new))
        self.state = read_state(self.book)
        if lost := [name for name in names if name not in self.state.lines]:
            raise InputError(f'"{lost[0]}" would not be read as the name of a point. Rename the probe in the export.')

    def _listing(self, block: Block, part: str, corner: Spot, spare: Sequence[str], new: Sequence[Wanted]) -> Edit:
        view, lines, columns = table_lines(block, corner, self.state.lines.get)
        rows = {name_key(as_text(line.header)): line.index for line in lines}
        about = {label_key(column.header): column.index for column in columns if part == "Points"}
        entries = []
        for each in (each for each in new if name_key(each.point) not in rows):
            said = {"sensor": each.trace.name, "speed": f"{each.speed:g} rpm"} if each.speed else {}
            entries.append({corner[1]: each.point} | {about[key]: text for key, text in said.items() if key in about})
        free = [row for point in spare if (row := rows.get(name_key(point))) and len(view.rows[row]) == 1]
        last = lines[-1] if lines else Line(corner[0], None, corner[0])
        return self._lines(view, part, free, last, (corner[1], max(view.rows[corner[0]])), entries)

    def _lines(
        self, view: Block, part: str, spare: list[int], last: Line, columns: Spot, entries: Sequence[Mapping[int, str]]
    ) -> Edit:
        """Entries by column, for the spare rows and then for new ones. `columns` are the names' and the last."""
        end, more = max(last.index, last.phase or 0), len(entries) - len(spare)
        rows, sheet = [*spare, *range(end + 1, end + 1 + more)], view.grid.sheet
        placeholders = {view.spot(row, columns[0]) for row in spare}
        cells: Cells = dict.fromkeys(placeholders, "")
        cells |= {
            view.spot(row, n): text for row, entry in zip(rows, entries, strict=False) for n, text in entry.items()
        }
        if more <= 0:
            return Edit(sheet, cells, placeholders=placeholders)
        old, new = (
            Area(*view.spot(a, columns[0]), *view.spot(b, columns[1])) for a, b in ((end, end), (end + 1, rows[-1]))
        )
        grid = self.book.grid(sheet)
        # One more must be empty, or what follows would become part of the table.
        gap = Area(new.top, new.left, *view.spot(rows[-1] + 1, columns[1]))
        if any(map(gap.holds, [*grid.cells, *grid.looks().formulas])) or any(
            gap.holds((a.top, a.left)) for a in grid.looks().merged
        ):
            lines = "columns" if view.flipped else "rows"
            message = f"there is no room for {counted(more, 'more point')}. Insert {more + 1} empty {lines} here."
            raise self._refuse((new.top, new.left), message, sheet)
        return Edit(sheet, cells, (old, new), self._grown(part, new), placeholders=placeholders)

    def _grown(self, part: str, new: Area) -> dict[str, Area]:
        old = self.state.reader.ledger.parts[part][1]
        if old is None or old.holds((new.bottom, new.right)):
            return {}
        return {
            f"rb_{part}".casefold(): replace(old, bottom=max(old.bottom, new.bottom), right=max(old.right, new.right))
        }

    def add_readings(self, column: Line, readings: Mapping[str, complex]) -> str:
        """Returns the run's name as it is read. A reading that is there already is left as it is."""

        def run() -> str:
            return next(
                (name for name in self.state.runs if (own := self.state.column(name)) and own.index == column.index), ""
            )

        def entered() -> Mapping[str, complex]:
            return self.state.runs[run()].readings if run() else {}

        pairs = {point: self._pair(point, column) for point in readings}
        self._add_vectors(self.state.table.view.grid.sheet, pairs, readings, entered)
        return run()

    def add_speed(self, column: Line, speed: float) -> None:
        """If the table has a Speed line, and that is blank for the run."""
        table = self.state.table
        if speed and "speed" in table.controls:
            grid, spot, unit, *_ = line_slot(self.state.reader, table, table.controls["speed"], column)
            if spot not in self.book.grid(grid.sheet).cells and spot not in grid.looks().formulas:
                self._add(Edit(grid.sheet, {spot: f"{speed:g} rpm" if unit else float(speed)}))
                self.state = read_state(self.book)

    def _pair(self, point: str, column: Line) -> Pair:
        line, view = self.state.lines[point], self.state.table.view
        beside = (line.index, column.phase) if column.phase else (line.phase, column.index) if line.phase else None
        return view.spot(line.index, column.index), beside and view.spot(*beside)

    def add_runouts(self, runouts: Mapping[str, complex]) -> None:
        """Under Runout on Points. A job that has no such cells gets a Slow roll column on Runs."""

        def entered() -> Mapping[str, complex]:
            return {point: own["runout"] for point, own in self.state.points.items() if own.get("runout") is not None}

        block = self.state.reader.block("Points")
        if block and (corner := find_corner(self.state.reader, block, "Point")) and not self.state.table.slow_roll:
            _, lines, columns = table_lines(block, corner, self.state.lines.get)
            rows = {name_key(as_text(line.header)): line.index for line in lines}
            column = next((column for column in columns if label_key(column.header) in RUNOUT.keys), None)
            if column and all(name_key(point) in rows for point in runouts):
                at = {point: rows[name_key(point)] for point in runouts}
                pairs = {
                    p: ((row, column.index), (row, column.phase) if column.phase else None) for p, row in at.items()
                }
                self._add_vectors(block.grid.sheet, pairs, runouts, entered, {column.index})
                return
        column = self.state.table.slow_roll or self._slow_roll_column()
        self._add_vectors(
            self.state.table.view.grid.sheet, {p: self._pair(p, column) for p in runouts}, runouts, entered
        )

    def _slow_roll_column(self) -> Line:
        table, view = self.state.table, self.state.table.view
        column = max([*(column for _, column in view.cells), *(run.phase or 0 for run in table.runs)]) + 1
        new = Area(*view.spot(table.header_row, column), *view.spot(max(view.rows), column))
        self._add(Edit(view.grid.sheet, {(new.top, new.left): "Slow roll"}, None, self._grown("Runs", new)))
        return Line(column, "Slow roll", column)

    def _add_vectors(
        self,
        sheet: str,
        pairs: Mapping[str, Pair],
        vectors: Mapping[str, complex],
        entered: Callable[[], Mapping[str, complex]],
        shown: set[int] | None = None,
    ) -> None:
        there, before = entered(), (self.book, self.edits, self.state)
        new = {point: vector for point, vector in vectors.items() if not is_same(there.get(point), vector)}
        grid, reader = self.book.grid(sheet), self.state.reader
        for spot in (spot for point in new for spot in pairs[point] if spot):
            if spot in grid.cells or spot in grid.looks().formulas:
                message = "this cell is filled, so nothing was imported. Name another run, or clear its readings."
                raise self._refuse(spot, message, sheet)
        comma = decimal_mark(reader.ledger.typed_numbers[sheet]) is DecimalMark.COMMA
        # Headings may set another unit or direction. If the plain numbers do not read back, each cell states its own.
        for words in (
            ("", ""),
            (
                f" {reader.frame.vibration_unit}",
                "° lag" if reader.frame.phase_direction == "against rotation" else "° lead",
            ),
        ):
            self.book, self.edits = before[0], list(before[1])
            cells = {
                spot: value for point in new for spot, value in _typed(new[point], pairs[point], comma, words).items()
            }
            self._add(Edit(sheet, cells, unhidden=shown or set()))
            try:
                self.state = read_state(self.book)
            except InputError:
                continue
            if all(is_same(entered().get(point), vector) for point, vector in vectors.items()):
                return
        message = "a reading here would not be read as it was meant, so nothing was imported. Check its headings."
        raise self._refuse(next(iter(pairs.values()))[0], message, sheet)


def shortened(vector: complex, room: int) -> complex:
    """To as many of six, five or four figures as fit so many characters, so that its cell can show it."""
    texts = [typed_vector(vector, digits, digits - 3) for digits in (6, 5, 4)]
    return Vector.parse(next((text for text in texts if len(text) <= room), texts[-1]))


def is_same(entered: complex | None, vector: complex) -> bool:
    return entered is not None and abs(entered - vector) <= 1e-9 * abs(vector)


def _typed(vector: complex, pair: Pair, comma: bool, words: tuple[str, str]) -> Cells:
    numbers = [format_number(abs(vector), 6), format_number(round(degrees(vector), 4) % 360, 7)]
    # 1,234 might be a thousand, and 1,2340 cannot.
    plain = [re.sub(r"^([1-9]\d{0,2})\.(\d{3})$", r"\1.\g<2>0", n).replace(".", ",") if comma else n for n in numbers]
    texts = [number + word for number, word in zip(plain, words, strict=True)]
    if pair[1] is None:
        return {pair[0]: "∠".join(texts)}
    return (
        {pair[0]: texts[0], pair[1]: texts[1]}
        if any(words)
        else {pair[0]: float(numbers[0]), pair[1]: float(numbers[1])}
    )
