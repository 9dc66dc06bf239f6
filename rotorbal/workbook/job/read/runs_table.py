"""Our own kind of table of runs: which lines are runs, planes and points, whichever way round it stands."""

import re
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.inputs.block import Block, Line, has_phase, is_caption, looks_numeric, named_rows, without_footer
from rotorbal.inputs.reader import Reader, quoted
from rotorbal.inputs.tables import names_listed
from rotorbal.messages import reading as messages
from rotorbal.notation.headings import caption, line_role, says, section_of
from rotorbal.notation.labels import as_text, label_key, name_key, split_unit
from rotorbal.notation.vocabulary import RUNS, SENSES, SLOW_ROLL, sense_of
from rotorbal.sheets.grid import LAST_ROW, Area, Spot, Value
from rotorbal.workbook.job.read import side_lines

_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")
REMARKS = (*_NOTES, "description", "sensor", "speed")
"""Headers of columns that are neither runs nor planes."""
_SECTIONS = {"weights": "weights", "trialweights": "weights", "readings": "readings"}
_OVERALL = ("overall", "overalllevels", "overallreadings", "overallvibration")
_CONTROLS = ("use", "lefton")
_TOTALS = ("total", "totals")
_LISTS = {"weights": ("Planes", "Plane"), "readings": ("Points", "Point")}
"""The part that lists the lines of each section, and its corner."""


class Section(NamedTuple):
    start: int
    unit: str
    lines: tuple[Line, ...]
    sense: str = ""
    """The direction of its angles, if its title gives one."""


class RunsTable(NamedTuple):
    """In `view`, runs are always columns. `view.spot` gives a cell's place on the sheet."""

    view: Block
    header_row: int
    name_column: int
    runs: tuple[Line, ...]
    """Every named column, spare ones included."""
    unnamed: tuple[Line, ...]
    unit_column: int | None
    controls: dict[str, int]
    """The row of each `line_role` that the table has, apart from its radii."""
    radii: list[int]
    """One row for all planes, or one under each."""
    last_row: int
    """Below it there is only a footer."""
    titles: list[int]
    speed_column: Line | None
    slow_rolls: tuple[Line, ...]
    weights: Section
    readings: Section
    overall: Section | None
    """Its lines are all that stand under its title, whether or not they name a point."""

    @property
    def value_rows(self) -> list[int]:
        """The rows of the weights and readings, with those of their angles."""
        lines = (*self.weights.lines, *self.readings.lines)
        return [row for line in lines for row in (line.index, line.phase) if row]

    def runs_in_use(self) -> list[Line]:
        """The runs that have a weight or a reading. A remark in a spare column does not make it a run."""
        rows = self.value_rows
        in_use = []
        for run in self.runs:
            values = (self.view.cells.get((row, column or 0)) for row in rows for column in (run.index, run.phase))
            if any(value is not None and side_lines.is_meant_as_value(value) for value in values):
                in_use.append(run)
        return in_use


class _Title(NamedTuple):
    row: int
    section: str
    brackets: str


def is_reserved(name: str) -> bool:
    """Whether the table would take this name of a plane or point for one of its own labels."""
    return label_key(name) in (*_SECTIONS, *_OVERALL, *_CONTROLS, *_NOTES, *_TOTALS, "run", "phase", "angle")


def runs_table(reader: Reader, block: Block) -> RunsTable | None:
    """None if the block has no table of this kind."""
    found = corners(block)
    if not found:
        return None
    if len(found) > 1:
        view, corner, _ = found[1]
        reader.refuse(block.grid, view.spot(*corner), "a second table of runs starts here. Keep only one.")
        raise InputError(reader.ledger.faults)
    view, corner, section_column = found[0]
    reader.remember(("runs",), block.grid, view.spot(*corner))
    return _TableFinder(reader, view, corner, section_column).table()


def corners(block: Block) -> list[tuple[Block, Spot, int]]:
    """Each corner with the column of its Readings label, which may be merged down the column before the names."""
    for find_labels in (_english_labels, _other_labels):
        found = {}
        for view in (block, block.transposed):
            run_labels, readings_labels = find_labels(view)
            for row, column in readings_labels:
                above = [corner for corner in run_labels if corner[0] < row and corner[1] in (column, column + 1)]
                if above:
                    found[view.flipped, max(above)] = (view, max(above), column)
        if found:
            return list(found.values())
    return []


def _english_labels(view: Block) -> tuple[list[Spot], list[Spot]]:
    readings = view.find("readings")
    if not readings:
        return [], []
    return view.find("run", "runname") or view.find("runs"), readings


def _other_labels(view: Block) -> tuple[list[Spot], list[Spot]]:
    """In another language. There, a title is known by having no values beside it."""
    words = {spot: value for spot, value in view.words.items() if value[:1].isalpha()}
    readings = [spot for spot, value in words.items() if section_of(value) == "readings"]
    titles = [spot for spot in readings if side_lines.is_title(view, *spot)]
    if not titles:
        return [], []
    return [spot for spot, value in words.items() if says(RUNS, value)], titles


def _titles(reader: Reader, view: Block, top: int, column: int) -> list[_Title]:
    """The title of each section, from the top down."""
    labels = {row: cells[column] for row, cells in view.rows.items() if row > top and column in cells}
    sections = {row: _SECTIONS[label_key(label)] for row, label in labels.items() if label_key(label) in _SECTIONS}
    for row, label in labels.items():
        if len(sections) >= 2:
            break
        section = section_of(label)
        if section and section not in sections.values() and side_lines.is_title(view, row, column):
            sections[row] = section
    titles: list[_Title] = []
    for row, section in sorted(sections.items()):
        reader.take(view.grid, view.spot(row, column))
        if any(earlier.section == section for earlier in titles):
            reader.refuse(view.grid, view.spot(row, column), f"the table has its {section} twice. Join the two.")
        titles.append(_Title(row, section, split_unit(labels[row])[1]))
    for row, label in labels.items():
        if label_key(label) not in _OVERALL or row <= titles[-1].row:
            continue
        names_above = {other for above, other in labels.items() if titles[-1].row < above < row}
        if side_lines.is_title(view, row, column) or labels.get(row + 1) in names_above:
            reader.take(view.grid, view.spot(row, column))
            return [*titles, _Title(row, "overall", split_unit(label)[1])]
    return titles


def _where_names_stand(view: Block, corner: Spot, section_column: int, title_rows: list[int]) -> Spot:
    """The row of the runs' names and the column of the others, which merged headers can move off the corner."""
    top, left = corner
    beside_titles = [view.cells.get((row, left + 1)) for row in title_rows]
    are_names = all(value is not None and not is_caption(value) for value in beside_titles)
    if are_names and section_column == left and (top, left + 1) not in view.cells:
        left += 1
    first_header = next((value for column, value in view.rows[top].items() if column > left), None)
    if is_caption(first_header) and top - 1 in view.rows:
        top -= 1
    return top, left


class _TableFinder:
    """Sorts the rows and the columns under one corner."""

    def __init__(self, reader: Reader, view: Block, corner: Spot, section_column: int) -> None:
        self._reader = reader
        self._view = view
        self._section_column = section_column
        self._titles = _titles(reader, view, corner[0], section_column)
        self._title_rows = [title.row for title in self._titles]
        self._top, self._name_column = _where_names_stand(view, corner, section_column, self._title_rows)
        below = view.from_corner(self._top, section_column)
        rows = named_rows(below, self._name_column, self._name_column + 1, self._top)
        self._rows = without_footer(below, rows, self._name_column, is_reserved)
        self._last = max((max(line.index, line.phase or 0) for line in self._rows), default=self._top)
        self._body = below.inside(Area(1, 1, self._last, LAST_ROW))
        self._columns = named_rows(self._body.transposed, self._top, self._top + 1, self._name_column)

    def table(self) -> RunsTable:
        controls, radii = self._side_lines()
        lines = self._planes_and_points()
        self._refuse_runs_before_names(lines["readings"])
        unit_columns = [column for column in self._columns if label_key(column.header) in ("unit", "units")]
        named = [c for c in self._columns if c.header is not None and c not in unit_columns and not self._is_notes(c)]
        has_phases = any(line.index in self._phased for line in lines["readings"])
        every_line = [*lines["weights"], *lines["readings"]]
        use_row = controls.get("use", 0)
        others = [c for c in named if side_lines.is_no_run(self._body, c, every_line, use_row, has_phases)]
        runs = [column for column in named if column not in others]
        speed_columns = [c for c in self._columns if line_role(c.header) == "speed" and c not in runs]
        unit_column = self._only(unit_columns, "the units")
        sections = {title.section: self._section(title, lines[title.section]) for title in self._titles}
        return RunsTable(
            view=self._body,
            header_row=self._top,
            name_column=self._name_column,
            runs=tuple(runs),
            unnamed=tuple(column for column in self._columns if column.header is None),
            unit_column=unit_column.index if unit_column else None,
            controls=controls,
            radii=radii,
            last_row=self._footer - 1,
            titles=self._title_rows,
            speed_column=self._only(speed_columns, "the speeds"),
            slow_rolls=tuple(column for column in others if SLOW_ROLL.within(as_text(column.header))),
            weights=sections.get("weights", Section(self._top, "", ())),
            readings=sections["readings"],
            overall=sections.get("overall"),
        )

    @cached_property
    def _phased(self) -> set[int]:
        """The rows that hold angles."""
        pairs = [column for column in self._columns if column.phase]
        lines = [line for line in self._rows if self._section_of(line) != "overall"]
        lines = [line for line in lines if side_lines.has_angles(self._body, line, pairs)]
        readings = [line for line in lines if self._section_of(line) == "readings"]
        run_count = min((len(self._body.rows[line.index]) - 1 for line in readings[:1]), default=0)
        afterthoughts = [
            line
            for line in readings[1:]
            if side_lines.is_afterthought(self._body, line, self._name_column, run_count) and not self._is_listed(line)
        ]
        return {line.index for line in lines} - {line.index for line in afterthoughts}

    @cached_property
    def _last_phased_reading(self) -> int:
        """0 in a job of amplitudes alone."""
        start = next(title.row for title in self._titles if title.section == "readings")
        return max((row for row in self._phased if row > start), default=0)

    @cached_property
    def _footer(self) -> int:
        """The first row after a gap that follows the last reading, and the last title."""
        for above, line in pairwise(self._rows):
            is_after_gap = line.index > max(above.index, above.phase or 0) + 1
            if is_after_gap and 0 < self._last_phased_reading < line.index and line.index > self._title_rows[-1]:
                return line.index
        return self._last + 1

    @cached_property
    def _listed(self) -> dict[str, set[str]]:
        return {section: names_listed(self._reader, *where) for section, where in _LISTS.items()}

    def _is_listed(self, line: Line) -> bool:
        """Whether Planes or Points has the name of this line."""
        return name_key(as_text(line.header)) in self._listed[self._section_of(line)]

    def _section_of(self, line: Line) -> str:
        """Blank above the first title."""
        return next((title.section for title in reversed(self._titles) if title.row <= line.header_index), "")

    def _key(self, line: Line) -> str:
        return label_key(line.header) or label_key(self._body.cells.get((line.header_index, self._section_column)))

    def _role(self, line: Line) -> str:
        """The `line_role` of a line such as Left on, or blank."""
        if self._key(line) in _CONTROLS:
            return self._key(line)
        return side_lines.side_role(self._body, line, self._name_column, self._phased)

    def _side_lines(self) -> tuple[dict[str, int], list[int]]:
        """The `controls` and the `radii`. Two lines with different values for one role are a question."""
        body = self._body
        found: dict[str, Line] = {}
        radii = []
        for line in sorted(self._rows, key=lambda line: self._key(line) not in _CONTROLS):
            label = body.spot(line.header_index, self._name_column)
            is_title = line.header_index in self._title_rows and self._key(line) not in _CONTROLS
            if is_title or label in body.grid.looks().struck or self._role(line) in ("", "aside"):
                continue
            if self._is_point_called_aside(line):
                continue
            role = self._role(line)
            if role == "radius":
                radii.append(line.header_index)
                continue
            first = found.setdefault(role, line)
            if first is line or self._entries(line) in ({}, self._entries(first)):
                continue
            if role == "load":  # such as MW and %, which change together
                continue
            if self._entries(first):
                message = f"this line and {quoted(first.header)} say the same thing, with different values. Clear one."
                self._reader.refuse(body.grid, label, message)
            else:
                found[role] = line
        return {role: line.header_index for role, line in found.items()}, radii

    def _entries(self, line: Line) -> dict[int, str]:
        cells = self._body.rows[line.index]
        return {column: as_text(value).casefold() for column, value in cells.items() if column > self._name_column}

    def _planes_and_points(self) -> dict[str, list[Line]]:
        """The lines of each section, without the remarks among them."""
        lines: dict[str, list[Line]] = {"weights": [], "readings": [], "overall": []}
        for line in self._rows:
            row = line.header_index
            key = self._key(line)
            section = self._section_of(line)
            names_share_column = self._name_column == self._section_column
            is_title = key in _SECTIONS or (row in self._title_rows and (line.header is None or names_share_column))
            if not is_title and self._role(line) and not self._is_point_called_aside(line):
                continue
            if not section:
                self._check_above_sections(line)
            elif section == "overall":
                if is_title:
                    self._refuse_stray(line, has_phase)
                elif line.header is not None:
                    lines[section].append(line)
            elif key in _NOTES or key in _TOTALS or (row >= self._footer and line.index not in self._phased):
                continue
            elif line.header is None or is_title:
                self._refuse_stray(line, self._could_be_lost(section))
            elif line.index in self._phased or self._is_member(line, section):
                lines[section].append(line)
        return lines

    def _is_point_called_aside(self, line: Line) -> bool:
        """Among amplitudes alone, only Points shows that Load is the bearing at the load."""
        is_aside = self._section_of(line) == "readings" and line_role(line.header) == "aside"
        return is_aside and self._is_listed(line)

    def _could_be_lost(self, section: str) -> Callable[[Value], bool]:
        """The test for a value that would be a weight or a reading, if its line had a name."""
        if section == "readings" and self._last_phased_reading and not any(column.phase for column in self._columns):
            return has_phase
        return lambda value: looks_numeric(value) and not is_caption(value)

    def _is_member(self, line: Line, section: str) -> bool:
        """Whether a line with no angles is a plane or a point."""
        name = name_key(as_text(line.header))
        phased_names = (name_key(as_text(other.header)) for other in self._rows if other.index in self._phased)
        if self._is_listed(line) and name not in phased_names:
            return True
        others_have_phases = section == "readings" and self._last_phased_reading > 0
        if not side_lines.is_remark(self._body, line, self._name_column, section, others_have_phases):
            return True
        is_new_name = not self._is_listed(line)
        if others_have_phases and is_new_name and side_lines.may_be_a_point(self._body, line, self._name_column):
            label = self._body.spot(line.header_index, self._name_column)
            self._reader.warn(self._body.grid, label, messages.point_without_phases(as_text(line.header)))
        return False

    def _check_above_sections(self, line: Line) -> None:
        label = self._body.spot(line.header_index, self._name_column)
        self._reader.warn_near_miss(self._body.grid, label, ("Use", "Left on", "Weights"))
        self._refuse_stray(line, lambda value: has_phase(value) and "/" not in str(value))

    def _refuse_stray(self, line: Line, is_value: Callable[[Value], bool]) -> None:
        for row in filter(None, (line.index, line.phase)):
            cells = self._body.rows[row]
            stray = [column for column, value in cells.items() if column > self._name_column and is_value(value)]
            if stray:
                message = "this value belongs to no plane or point. Put it on a named line under Weights or Readings."
                self._reader.refuse(self._body.grid, self._body.spot(row, stray[0]), message)

    def _refuse_runs_before_names(self, points: list[Line]) -> None:
        view = self._view
        for column in view.rows[self._top]:
            if column >= self._section_column:
                break
            if any(has_phase(view.cells.get((point.index, column), "")) for point in points):
                message = "this run stands before the names, where it is not read. Move it after them, in time order."
                self._reader.refuse(view.grid, view.spot(self._top, column), message)

    def _is_notes(self, column: Line) -> bool:
        if label_key(column.header) not in REMARKS:
            return False
        return not any(map(has_phase, self._body.transposed.rows[column.index].values()))

    def _only(self, columns: list[Line], what: str) -> Line | None:
        """The one column that holds something. A second is a question."""
        filled = [column for column in columns if len(self._body.transposed.rows[column.index]) > 1]
        if len(filled) > 1:
            message = messages.rival_lines(quoted(filled[0].header), what)
            self._reader.refuse(self._body.grid, self._body.spot(self._top, filled[1].header_index), message)
        return next(iter(filled or columns), None)

    def _section(self, title: _Title, lines: list[Line]) -> Section:
        """Its unit is in its brackets, perhaps with a direction, or alone beside its title."""
        brackets = title.brackets
        _, *beside = self._body.rows.get(title.row, {0: ""}).values()
        if not brackets and len(beside) == 1:
            said = caption(beside[0])
            if said and said.role == "amplitude":
                brackets = said.unit
        sense = sense_of(brackets)
        if not sense:
            return Section(title.row, brackets, tuple(lines))
        units = [part.strip() for part in re.split("[,;@∠]", brackets) if not SENSES.within(part)]
        return Section(title.row, next(iter(units), ""), tuple(lines), sense)
