"""A part of a sheet seen as named rows and columns, either way round, with amplitude and phase paired."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from rotorbal.errors import InputError
from rotorbal.phasor import DecimalMark, parse_vector, split_list, tidy
from rotorbal.sheets.grid import Grid, Spot, Unreadable, Value
from rotorbal.sheets.reading.labels import as_text, label_key, split_unit

_PHASE = re.compile(r"(?:.*\W)?(?:phase|angle)(?: ?\d+)?\W*|deg|degrees|°", re.IGNORECASE)
_AMPLITUDE = re.compile(r"(?:(.*?)\W+)?(?:amp|ampl|amplitude|magnitude|mag|mass|weight)(?: ?\d+)?\W*", re.IGNORECASE)
_SIGNS = set("∠@<")
_AUTOMATIC_HEADER = re.compile(r"column\d+")


@dataclass(frozen=True)
class Block:
    """Cells by (row, column) of the view. If `flipped`, its rows are the sheet's columns."""

    grid: Grid
    cells: Mapping[Spot, Value]
    flipped: bool = False

    @cached_property
    def transposed(self) -> "Block":
        return Block(self.grid, {(c, r): value for (r, c), value in self.cells.items()}, not self.flipped)

    @cached_property
    def rows(self) -> dict[int, dict[int, Value]]:
        """The filled rows, in order, each with its filled cells in order."""
        rows: dict[int, dict[int, Value]] = defaultdict(dict)
        for row, column in sorted(self.cells):
            rows[row][column] = self.cells[row, column]
        return dict(rows)

    def spot(self, row: int, column: int) -> Spot:
        """Where a cell of the view is on the sheet."""
        return (column, row) if self.flipped else (row, column)

    def find(self, *keys: str) -> list[Spot]:
        """The cells with one of these labels, in reading order."""
        starts = {key[0] for key in keys}
        likely = (s for s, v in self.cells.items() if isinstance(v, str) and as_text(v[:40])[:1].casefold() in starts)
        return sorted(spot for spot in likely if label_key(self.cells[spot]) in keys)

    def from_corner(self, top: int, left: int) -> "Block":
        cells = {(r, c): value for (r, c), value in self.cells.items() if r >= top and c >= left}
        return Block(self.grid, cells, self.flipped)


@dataclass(frozen=True)
class Line:
    """A named row or column of a table."""

    index: int
    header: Value | None
    header_index: int
    phase: int | None = None
    """The line that holds its phases, where they stand apart."""
    phase_unit: str = ""
    captions: tuple[tuple[int, str], ...] = ()
    """Where a caption such as "Amplitude (mil)" stands along the line, and its unit."""


def looks_numeric(value: Value) -> bool:
    """Whether a cell is meant as a value, and not as a remark."""
    return not isinstance(value, str) or re.match(r"[-+=]? ?[.,]?\d", tidy(value[:20])) is not None


def has_phase(value: Value) -> bool:
    try:
        return isinstance(value, str) and parse_vector(split_list(value)[0], DecimalMark.POINT).angle is not None
    except (InputError, IndexError):
        return False


def is_caption(value: Value | None) -> bool:
    return _caption(value) is not None


def _caption(value: Value | None) -> str | None:
    """ "phase" or "amplitude" for a cell that only says which of the two stands here."""
    if not isinstance(value, str) or len(value) > 40 or looks_numeric(value):
        return None
    text = split_unit(value)[0]
    if _PHASE.fullmatch(text) and len(text.split()) <= 2:
        return "phase"
    found = _AMPLITUDE.fullmatch(text)
    return "amplitude" if found and not found[1] else None


def without_amplitude_word(name: str) -> str:
    """ "Initial" from the header "Initial amplitude"."""
    found = _AMPLITUDE.fullmatch(name[:200])
    return found[1] if found and found[1] and not re.search(r"\d\W*$|mass$|weight$", name, re.IGNORECASE) else name


def named_rows(block: Block, label_column: int, first_column: int, after: int) -> list[Line]:
    """The rows below `after`, named from `label_column`, with their values from `first_column` on.

    A row of phases is joined to the row before it. It is headed Phase or Angle, or has no name of its own, as under a
    merged header. A row with no name is otherwise returned with the header None.
    """
    lines: list[Line] = []
    for index, cells in block.rows.items():
        if index <= after:
            continue
        header = cells.get(label_column)
        values = {column: value for column, value in cells.items() if column >= first_column}
        if _AUTOMATIC_HEADER.fullmatch(label_key(header)):
            header = None
        if header is None and not values:
            continue
        previous = lines[-1] if lines and lines[-1].index == index - 1 and lines[-1].phase is None else None
        if previous is not None and previous.header is not None and _holds_phases(header, values.values()):
            lines[-1] = _paired(block, previous, index, split_unit(header)[1], first_column)
        else:
            lines.append(Line(index, header, index, captions=_captions(values, "amplitude")))
    return lines


def _holds_phases(header: Value | None, values: Iterable[Value]) -> bool:
    if header is None:
        values = list(values)
        numbers = any(looks_numeric(value) and not isinstance(value, Unreadable) for value in values)
        return (numbers or any(map(is_caption, values))) and not any(map(has_phase, values))
    return bool(_PHASE.fullmatch(split_unit(header)[0])) and not any(map(has_phase, values))


def _paired(block: Block, line: Line, second: int, unit: str, first_column: int) -> Line:
    amplitude, phase = ({c: v for c, v in block.rows[n].items() if c >= first_column} for n in (line.index, second))
    first = line.index
    if _captions(amplitude, "phase") and not _captions(phase, "phase"):
        first, second, amplitude, phase = second, first, phase, amplitude
    unit = next((given for _, given in _captions(phase, "phase") if given), unit)
    return replace(line, index=first, phase=second, phase_unit=unit, captions=_captions(amplitude, "amplitude"))


def _captions(values: Mapping[int, Value], kind: str) -> tuple[tuple[int, str], ...]:
    return tuple((position, split_unit(value)[1]) for position, value in values.items() if _caption(value) == kind)


def without_footer(block: Block, lines: list[Line], name_column: int, is_known: Callable[[str], object]) -> list[Line]:
    """Without what people put under a table: remarks after an empty row, and an Excel table's totals."""

    def values(line: Line) -> list[Value]:
        return [value for column, value in block.rows[line.index].items() if column != name_column]

    end = len(lines)
    for n in range(len(lines) - 1, 0, -1):
        meant = (
            not isinstance(v, dt.datetime) and (looks_numeric(v) or _SIGNS & set(str(v))) for v in values(lines[n])
        )
        if is_known(as_text(lines[n].header)) or any(meant) or "yes" in map(label_key, values(lines[n])):
            break
        if lines[n].header_index > max(lines[n - 1].index, lines[n - 1].phase or 0) + 1:
            end = n
    kept = lines[:end]
    if kept and label_key(kept[-1].header) in ("total", "totals") and not any(map(has_phase, values(kept[-1]))):
        kept.pop()
    return kept
