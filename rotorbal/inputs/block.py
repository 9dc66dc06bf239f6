"""A part of a sheet seen as named rows and columns, either way round, with amplitude and phase paired."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from rotorbal.errors import InputError
from rotorbal.notation.headings import Heading, caption, heading
from rotorbal.notation.labels import as_text, label_key
from rotorbal.notation.pairing import Series, best_pairs, candidate_pairs
from rotorbal.notation.phasor import DecimalMark, parse_plain_vector, split_list, tidy
from rotorbal.notation.typed_vectors import is_vector, simple_vector
from rotorbal.sheets.grid import LAST_ROW, Area, Grid, Spot, Unreadable, Value

SIGNS = set("∠@<")
"""The signs that stand between an amplitude and its angle."""


@dataclass(frozen=True)
class Block:
    """Cells by (row, column) of the view. If `flipped`, its rows are the sheet's columns."""

    grid: Grid
    cells: Mapping[Spot, Value]
    flipped: bool = False

    @cached_property
    def transposed(self) -> "Block":
        cells = {(column, row): value for (row, column), value in self.cells.items()}
        return replace(self, cells=cells, flipped=not self.flipped)

    @cached_property
    def rows(self) -> dict[int, dict[int, Value]]:
        """The filled rows, in order, each with its filled cells in order."""
        rows: dict[int, dict[int, Value]] = defaultdict(dict)
        for (row, column), value in self.cells.items():
            rows[row][column] = value
        return {row: dict(sorted(rows[row].items())) for row in sorted(rows)}

    @cached_property
    def words(self) -> dict[Spot, str]:
        """The texts that do not start with a digit, unless as 1X: few, even in a large job."""
        return {
            spot: value
            for spot, value in self.cells.items()
            if isinstance(value, str) and not ("0" <= value < ":" and value[1:2] not in "xX")
        }

    def spot(self, row: int, column: int) -> Spot:
        """Where a cell of the view is on the sheet."""
        if self.flipped:
            return column, row
        return row, column

    def hides_row(self, row: int) -> bool:
        """Whether this row of the view is hidden on the sheet."""
        looks = self.grid.looks()
        if self.flipped:
            return row in looks.hidden_columns
        return row in looks.hidden_rows

    def find(self, *keys: str) -> list[Spot]:
        """The cells with one of these labels, in reading order."""
        return sorted(spot for spot, text in self.words.items() if label_key(text) in keys)

    def from_corner(self, top: int, left: int) -> "Block":
        """The cells from this one down and to the right."""
        return self.inside(Area(top, left, LAST_ROW, LAST_ROW))

    def inside(self, area: Area) -> "Block":
        """The cells within an area of the view."""
        rows = range(area.top, area.bottom + 1)
        columns = range(area.left, area.right + 1)
        cells = {spot: value for spot, value in self.cells.items() if spot[0] in rows and spot[1] in columns}
        if len(cells) == len(self.cells):
            return self  # keeps the cached properties
        return replace(self, cells=cells)


@dataclass(frozen=True)
class Line:
    """A named row or column of a table."""

    index: int
    header: Value | None
    header_index: int
    phase: int | None = None
    """The line that holds its phases, where they stand apart."""
    phase_unit: str = ""
    captions: tuple[tuple[int, Heading], ...] = ()
    """Where a caption such as "Amplitude (mil)" stands along the line, and what it says."""
    phase_captions: tuple[tuple[int, Heading], ...] = ()

    @property
    def caption_unit(self) -> str:
        """The first unit that a caption gives for its amplitudes."""
        return _first_unit(self.captions, "amplitude")


def _first_unit(captions: Iterable[tuple[int, Heading]], role: str) -> str:
    return next((said.unit for _, said in captions if said.unit and said.role == role), "")


def looks_numeric(value: Value) -> bool:
    """Whether a cell is meant as a value, and not as a remark."""
    return not isinstance(value, str) or re.match(r"[-+=]? ?[.,]?\d", tidy(value[:20])) is not None


def has_phase(value: Value) -> bool:
    """Whether a cell starts with an amplitude and its angle, in a plain spelling such as 12∠75."""
    if not isinstance(value, str) or (len(value) > 1 and value[:2].isalpha()):
        return False
    try:
        return (
            bool(simple_vector(value)) or parse_plain_vector(split_list(value)[0], DecimalMark.POINT).angle is not None
        )
    except (InputError, IndexError):
        return False


def is_caption(value: Value | None) -> bool:
    """Whether a cell only says that amplitudes, or phases, stand here."""
    return caption(value) is not None


def named_rows(
    block: Block, label_column: int, first_column: int, after: int, labels: Collection[str] = ()
) -> list[Line]:
    """The rows below `after`, named from `label_column`, with their values from `first_column` on.

    A row of phases is joined to its amplitudes. Its heading says that it is one, or it has no name of its own, as under
    a merged header. A row with no name is otherwise returned with the header None. `labels` are the keys of
    headings that are known to be no phases, such as Sensor angle.
    """
    captions: dict[int, list[tuple[int, Heading]]] = defaultdict(list)
    for (row, column), text in block.words.items():
        if row > after and column >= first_column:
            said = caption(text)
            if said:
                captions[row].append((column, said))

    lines: dict[int, Line] = {}
    values: dict[int, list[Value]] = {}
    for index, cells in block.rows.items():
        if index <= after:
            continue
        header = cells.get(label_column)
        if _is_automatic(header):
            header = None
        value_cells = {column: value for column, value in cells.items() if column >= first_column}
        if header is not None or value_cells:
            lines[index] = Line(index, header, index, captions=_captions_in_use(captions[index], value_cells))
            values[index] = list(value_cells.values())

    if any(_holds_angles(line, values[index]) for index, line in lines.items() if label_key(line.header) not in labels):
        angles = {index for index, line in lines.items() if _holds_angles(line, values[index])}
        series = [_series(line, values[index], index in angles) for index, line in lines.items()]
        for amplitude, angle in best_pairs(candidate_pairs(series)).items():
            lines[amplitude] = _joined(block, lines[amplitude], lines.pop(angle))
    return list(lines.values())


def _is_automatic(header: Value | None) -> bool:
    """Whether it is one of the headings that Excel gives to a table's blank columns: Column1, Column2 and so on."""
    key = label_key(header)
    return key.startswith("column") and key.removeprefix("column").isdecimal()


def _captions_in_use(
    captions: list[tuple[int, Heading]], cells: Mapping[int, Value]
) -> tuple[tuple[int, Heading], ...]:
    """A row's captions in order, without those after its last value, which head nothing."""
    if not captions:
        return ()
    filled = [column for column, value in cells.items() if looks_numeric(value) and not is_caption(value)]
    last = max(filled or cells)
    return tuple((column, said) for column, said in sorted(captions) if column <= last)


def _holds_angles(line: Line, values: list[Value]) -> bool:
    """Whether a line holds angles alone: its heading says so, or it has no heading and bare numbers or a caption."""
    if line.header is not None:
        return heading(line.header).role == "phase" and not any(map(is_vector, values))
    has_numbers = any(looks_numeric(value) and not isinstance(value, Unreadable) for value in values)
    has_caption = any(said.role == "phase" or not said.unit for _, said in line.captions)
    return (has_numbers or has_caption) and not any(map(has_phase, values))


def _series(line: Line, values: list[Value], is_angle: bool) -> Series:
    """What the pairing needs to know of a line."""
    return Series(
        index=line.index,
        text=as_text(line.header),
        heading=heading(line.header),
        is_angle=is_angle,
        has_heading=line.header is not None,
        has_values=bool(values),
        has_numbers=any(map(looks_numeric, values)),
        has_vectors=any(map(is_vector, values)),
    )


def _joined(block: Block, named: Line, other: Line) -> Line:
    """One line from a pair. `named` gives the name, and holds the amplitudes unless the captions say otherwise."""
    if _is_phase_first(block, named, other):
        amplitude = other
        phase = named
    else:
        amplitude = named
        phase = other
    unit = _first_unit(phase.captions, "phase") or heading(other.header).unit
    return Line(amplitude.index, named.header, named.index, phase.index, unit, amplitude.captions, phase.captions)


def _is_phase_first(block: Block, named: Line, other: Line) -> bool:
    """Whether the captions put the phases in the named line of a pair."""
    named_roles = {said.role for _, said in named.captions}
    other_roles = {said.role for _, said in other.captions}
    if "phase" in other_roles:
        return False
    if named_roles:
        return "phase" in named_roles
    # A word that we do not know, beside a caption that says Amplitude, must mean phase.
    has_unknown_word = any(isinstance(block.cells.get((named.index, column)), str) for column, _ in other.captions)
    return has_unknown_word and not any(map(has_phase, block.rows[named.index].values()))


def without_footer(block: Block, lines: list[Line], name_column: int, is_known: Callable[[str], object]) -> list[Line]:
    """The lines without what people put under a table: remarks after an empty row, and an Excel table's totals."""

    def values(line: Line) -> list[Value]:
        return [value for column, value in block.rows[line.index].items() if column != name_column]

    end = len(lines)
    for position in range(len(lines) - 1, 0, -1):
        line = lines[position]
        if is_known(as_text(line.header)) or any(map(_is_meant_as_data, values(line))):
            break
        previous = lines[position - 1]
        follows_gap = line.header_index > max(previous.index, previous.phase or 0) + 1
        if follows_gap:
            end = position
    kept = lines[:end]
    if kept and label_key(kept[-1].header) in ("total", "totals") and not any(map(has_phase, values(kept[-1]))):
        kept.pop()
    return kept


def _is_meant_as_data(value: Value) -> bool:
    """Whether a cell is a number, a vector or a yes, however badly typed. A date is not."""
    if isinstance(value, dt.datetime):
        return False
    return looks_numeric(value) or not SIGNS.isdisjoint(str(value)) or label_key(value) == "yes"
