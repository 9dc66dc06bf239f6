"""A part of a sheet seen as named rows and columns, either way round, with amplitude and phase paired."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from rotorbal.errors import InputError
from rotorbal.notation.headings import Heading, caption, heading
from rotorbal.notation.labels import as_text, label_key, name_key, split_unit
from rotorbal.notation.phasor import DecimalMark, parse_vector, split_list, tidy
from rotorbal.notation.typed_vectors import is_vector, simple_vector
from rotorbal.notation.vocabulary import MASSES, PHASES
from rotorbal.sheets.grid import LAST_ROW, Area, Grid, Spot, Unreadable, Value

SIGNS = set("∠@<")
_PHASE = re.compile(r"(?:.*\W)?(?:phase|angle)(?: ?\d+)?\W*|deg|degrees|°", re.IGNORECASE)
_AMPLITUDE = re.compile(r"(?:(.*?)\W+)?(?:amp|ampl|amplitude|magnitude|mag|mass|weight)(?: ?\d+)?\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Block:
    """Cells by (row, column) of the view. If `flipped`, its rows are the sheet's columns."""

    grid: Grid
    cells: Mapping[Spot, Value]
    flipped: bool = False

    @cached_property
    def transposed(self) -> "Block":
        return replace(self, cells={(c, r): value for (r, c), value in self.cells.items()}, flipped=not self.flipped)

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
            spot: v
            for spot, v in self.cells.items()
            if isinstance(v, str) and not ("0" <= v < ":" and v[1:2] not in "xX")
        }

    def spot(self, row: int, column: int) -> Spot:
        """Where a cell of the view is on the sheet."""
        return (column, row) if self.flipped else (row, column)

    def find(self, *keys: str) -> list[Spot]:
        """The cells with one of these labels, in reading order."""
        return sorted(spot for spot, text in self.words.items() if label_key(text) in keys)

    def from_corner(self, top: int, left: int) -> "Block":
        return self.inside(Area(top, left, LAST_ROW, LAST_ROW))

    def inside(self, area: Area) -> "Block":
        top, left, bottom, right = area.top, area.left, area.bottom, area.right
        cells = {at: value for at, value in self.cells.items() if top <= at[0] <= bottom and left <= at[1] <= right}
        return self if len(cells) == len(self.cells) else replace(self, cells=cells)

    def caption(self, value: Value | None) -> Heading | None:
        return _caption(value)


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
        return next((said.unit for _, said in self.captions if said.unit and said.role == "amplitude"), "")


def looks_numeric(value: Value) -> bool:
    """Whether a cell is meant as a value, and not as a remark."""
    return not isinstance(value, str) or re.match(r"[-+=]? ?[.,]?\d", tidy(value[:20])) is not None


def has_phase(value: Value) -> bool:
    if not isinstance(value, str) or (len(value) > 1 and value[:2].isalpha()):
        return False
    try:
        return bool(simple_vector(value)) or parse_vector(split_list(value)[0], DecimalMark.POINT).angle is not None
    except (InputError, IndexError):
        return False


def is_caption(value: Value | None) -> bool:
    return _caption(value) is not None


def _caption(value: Value | None) -> Heading | None:
    if not isinstance(value, str) or (value[:1].isdigit() and value[1:2] not in ("x", "X")):
        return None
    loose = _loose_caption(value)  # also takes "Trial phase"
    return caption(value) or (loose and loose._replace(unit=heading(value).unit))


def _loose_caption(value: str) -> Heading | None:
    if len(value) > 40 or re.match(r"\s*[-+=]? ?[.,]?\d", value):
        return None
    text, unit = split_unit(value)
    if _PHASE.fullmatch(text) and len(text.split()) <= 2:
        return Heading("phase", "", unit)
    found = _AMPLITUDE.fullmatch(text)
    return Heading("amplitude", "", unit) if found and not found[1] else None


def without_amplitude_word(name: str) -> str:
    """ "Initial" from the header "Initial amplitude"."""
    found = _AMPLITUDE.fullmatch(name[:200])
    return found[1] if found and found[1] and not re.search(r"\d\W*$|mass$|weight$", name, re.IGNORECASE) else name


def named_rows(block: Block, label_column: int, first_column: int, after: int) -> list[Line]:
    """The rows below `after`, named from `label_column`, with their values from `first_column` on.

    A row of phases is joined to its amplitudes. Its heading says that it is one, or it has no name of its own, as under
    a merged header. A row with no name is otherwise returned with the header None.
    """
    lines: dict[int, Line] = {}
    values: dict[int, list[Value]] = {}
    said_in_row: dict[int, list[tuple[int, Heading]]] = defaultdict(list)
    for (row, column), text in block.words.items():
        if row > after and column >= first_column and (said := block.caption(text)):
            said_in_row[row].append((column, said))
    for index, cells in block.rows.items():
        header = None if _is_automatic(cells.get(label_column)) else cells.get(label_column)
        own = {column: value for column, value in cells.items() if column >= first_column}
        if index > after and (header is not None or own):
            captions = tuple(sorted(said_in_row[index]))
            if captions:  # one after the last value heads nothing
                last = max((at for at, v in own.items() if looks_numeric(v) and not is_caption(v)), default=max(own))
                captions = tuple(each for each in captions if each[0] <= last)
            lines[index], values[index] = Line(index, header, index, captions=captions), list(own.values())
    phases = [index for index, line in lines.items() if _holds_phases(block, line, values[index])]
    by_name = {} if not phases else _by_name(lines, set(phases))
    apart = {} if len(phases) != 2 else _by_kind(lines, phases)
    for index in phases:
        line = lines.get(index)
        if (
            line
            and line.phase is None
            and (partner := apart.get(index) or _partner(block, line, lines, values, by_name))
        ):
            lines[partner.header_index] = _paired(block, partner, lines.pop(index))
    return list(lines.values())


def _is_automatic(header: Value | None) -> bool:
    """Excel heads a table's blank columns Column1, Column2 and so on."""
    return label_key(header).startswith("column") and label_key(header)[6:].isdecimal()


def _holds_phases(block: Block, line: Line, values: list[Value]) -> bool:
    if line.header is None:
        numbers = any(looks_numeric(value) and not isinstance(value, Unreadable) for value in values)
        said = numbers or any(each.role == "phase" or not each.unit for _, each in line.captions)
    else:
        said = _ends_in_phase(line) or heading(line.header).role == "phase"
    return said and not any(map(has_phase if line.header is None else is_vector, values))


def _ends_in_phase(line: Line) -> bool:
    return _PHASE.fullmatch(split_unit(line.header)[0]) is not None


def _by_name(lines: Mapping[int, Line], phases: set[int]) -> dict[str, list[int]]:
    found = defaultdict(list)
    for index, line in lines.items():
        if index not in phases and (name := heading(line.header).name):
            found[name_key(name)].append(index)
    return found


def _by_kind(lines: Mapping[int, Line], phases: list[int]) -> dict[int, Line]:
    """With one each of Amplitude, Phase, Mass and Angle, the words say what goes with what, in any order."""
    plain = [line for line in lines.values() if caption(line.header)]
    sizes = sorted((line for line in plain if line.index not in phases), key=lambda n: MASSES.within(str(n.header)))
    angles = sorted((line for line in plain if line.index in phases), key=lambda n: not PHASES.within(str(n.header)))
    is_one_each = [MASSES.within(str(line.header)) for line in sizes] == [False, True]
    if not is_one_each or [PHASES.within(str(line.header)) for line in angles] != [True, False]:
        return {}
    return {angle.index: size for angle, size in zip(angles, sizes, strict=True)}


def _partner(
    block: Block,
    line: Line,
    lines: Mapping[int, Line],
    values: Mapping[int, list[Value]],
    by_name: dict[str, list[int]],
) -> Line | None:
    """The amplitudes of a line of phases: the nearest line of the same name, or else the one before or after it."""

    def free(index: int) -> Line | None:
        other = lines.get(index)
        return other if other and other.header is not None and other.phase is None else None

    before, after = free(line.index - 1), free(line.index + 1)
    if line.header is None:
        return before
    namesakes = [index for index in by_name.get(name_key(heading(line.header).name), ()) if free(index)]
    if namesakes:
        return lines[min(namesakes, key=lambda index: abs(index - line.index))]
    has_numbers = any(map(looks_numeric, values[line.index]))
    if before and (values[before.index] or not has_numbers):
        is_bare = not any(map(is_vector, values[before.index])) and (has_numbers or not heading(line.header).name)
        return before if is_bare or _ends_in_phase(line) else None
    name, following = heading(line.header).name, heading(after.header if after else None)
    return after if following.role == "amplitude" or (name and following.name.startswith(f"{name} ")) else before


def _paired(block: Block, amplitude: Line, phase: Line) -> Line:
    unit = heading(phase.header).unit
    first, second = ({said.role for _, said in line.captions} for line in (amplitude, phase))
    # Words that we do not know, beside a caption that says Amplitude.
    is_second_amplitude = any(isinstance(block.cells.get((amplitude.index, at)), str) for at, _ in phase.captions)
    is_second_amplitude &= not any(map(has_phase, block.rows[amplitude.index].values()))
    named = amplitude
    if "phase" not in second and ("phase" in first or (is_second_amplitude and not first)):
        amplitude, phase = phase, amplitude
    unit = next((said.unit for _, said in phase.captions if said.unit and said.role == "phase"), unit)
    return Line(amplitude.index, named.header, named.index, phase.index, unit, amplitude.captions, phase.captions)


def without_footer(block: Block, lines: list[Line], name_column: int, is_known: Callable[[str], object]) -> list[Line]:
    """Without what people put under a table: remarks after an empty row, and an Excel table's totals."""

    def values(line: Line) -> list[Value]:
        return [value for column, value in block.rows[line.index].items() if column != name_column]

    end = len(lines)
    for n in range(len(lines) - 1, 0, -1):
        meant = (not isinstance(v, dt.datetime) and (looks_numeric(v) or SIGNS & set(str(v))) for v in values(lines[n]))
        if is_known(as_text(lines[n].header)) or any(meant) or "yes" in map(label_key, values(lines[n])):
            break
        if lines[n].header_index > max(lines[n - 1].index, lines[n - 1].phase or 0) + 1:
            end = n
    kept = lines[:end]
    if kept and label_key(kept[-1].header) in ("total", "totals") and not any(map(has_phase, values(kept[-1]))):
        kept.pop()
    return kept
