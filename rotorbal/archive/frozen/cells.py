"""Settings and tables, as 1.0 and 1.1 found and read them."""

import dataclasses
import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeVar

from rotorbal.archive.frozen.notation import (
    AMPLITUDE_1_0,
    ANGLES,
    IGNORE,
    LABELS_1_0,
    LARGEST,
    MASSES,
    MEANS,
    NOT_MEASURED,
    PHASE_1_0,
    PHASES,
    SENSES,
    Clue,
    DecimalMark,
    Heading,
    Noted,
    RefusalError,
    Written,
    as_text,
    caption,
    caption_1_0,
    checked_angle,
    clue,
    decimal_mark,
    find_unit,
    heading,
    inverse_influence,
    is_vector,
    label_key,
    name_key,
    parse_angle,
    parse_noted,
    parse_quantity,
    parse_unit,
    parse_vector,
    sense_of,
    split_list,
    split_unit,
    squeeze,
    tidy,
    unit_factor,
    units_named,
    with_angle,
    yes_or_no,
)
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book, glance
from rotorbal.sheets.grid import LAST_ROW, Area, Grid, Looks, Spot, Unreadable, Value, parse_reference

SIGNATURE = "Written by rotorbal"
"""How a cell in the first column of each of our sheets begins. A sheet without it is the user's."""
SIGNATURE_ROWS = 20


def is_ours(grid: Grid) -> bool:
    first_column = (grid.cells.get((row, 1)) for row in range(1, SIGNATURE_ROWS + 1))
    return any(isinstance(value, str) and value.startswith(SIGNATURE) for value in first_column)


@dataclass(frozen=True)
class Entry:
    """A filled cell, with what is needed to understand it."""

    value: Value
    unit: str = ""
    """From its header."""
    mark: DecimalMark = DecimalMark.UNKNOWN
    job_units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    """The job's unit for each quantity."""
    is_percent: Callable[[], bool] = bool
    phase: Value | None = None
    """The cell beside it, where amplitude and phase stand apart."""
    phase_unit: str = ""
    senses: Mapping[str, str] = dataclasses.field(default_factory=dict)
    'The job\'s "phase" and "weight" directions, and its sense of "rotation" if that is known.'

    @property
    def text(self) -> str:
        return as_text(self.value)

    def quantity(self) -> tuple[float, str]:
        """The number, and its own unit or else its header's."""
        if isinstance(self.value, str):
            number, unit = parse_quantity(self.value, self.mark)
            return (number, unit or self.unit)
        return (_plain_number(self.value), self.unit)


@dataclass(frozen=True)
class Kind:
    parse: Callable[[Entry], Any]
    choices: Sequence[str] = ()
    typed_as: Literal["text", "number", "numbers in text"] = "number"
    """The last needs a cell formatted as text, or Excel makes 7-9 a date."""
    quantity: str = ""
    has_phase: bool = False


@dataclass(frozen=True)
class Field:
    """One column or setting."""

    label: str
    attribute: str
    kind: Kind
    spellings: Sequence[str] = ()
    required: bool = False
    fatal: bool = False
    """If it cannot be read, nothing else can be trusted to mean the same."""
    lenient: bool = False
    """Sites use this label for other things too, so a value that does not fit is not refused."""

    @cached_property
    def keys(self) -> set[str]:
        return {squeeze(label) for label in (self.label, *self.spellings)}


def _plain_number(value: Value) -> float:
    if isinstance(value, dt.datetime | dt.time):
        raise RefusalError
    if isinstance(value, bool) or not isinstance(value, float | int) or (not abs(value) <= LARGEST):
        raise RefusalError
    return float(value)


def _text(entry: Entry) -> str:
    lines = entry.value.splitlines() if isinstance(entry.value, str) else [entry.text]
    return "\n".join(as_text(line) for line in lines).strip()


TEXT = Kind(_text, typed_as="text")


def choice(options: Mapping[str, Any], **spellings: Any) -> Kind:
    """One of the options. The keywords are other spellings, in lower case and without spaces."""
    known = {squeeze(label): value for label, value in options.items()} | spellings

    def parse(entry: Entry) -> Any:
        if squeeze(entry.text) not in known or entry.text.startswith("-"):
            raise RefusalError
        return known[squeeze(entry.text)]

    return Kind(parse, tuple(options), typed_as="text")


def _yes_no(entry: Entry) -> bool:
    answer = {"1": True, "0": False}.get(entry.text, yes_or_no(entry.text))
    if answer is None and squeeze(entry.text) in ("yes", "no", "y", "n", "1", "0"):
        answer = squeeze(entry.text) in ("yes", "y", "1")
    if answer is None or entry.text.startswith("-"):
        raise RefusalError
    return answer


YES_NO = Kind(_yes_no, ("yes", "no"), typed_as="text")


def unit_name(quantity: str, choices: Sequence[str]) -> Kind:

    def parse(entry: Entry) -> str:
        parse_unit(entry.text, quantity)
        return entry.text

    return Kind(parse, choices, typed_as="text")


def _unitless(entry: Entry) -> float:
    number, unit = entry.quantity()
    if unit == "%":
        return number if entry.is_percent() else number / 100
    if unit not in ("", "-") and unit != entry.unit:
        raise RefusalError
    return number


def _whole(entry: Entry) -> int:
    number = _unitless(entry)
    if number != int(number):
        raise RefusalError
    return int(number)


def _percent(entry: Entry) -> float:
    number, unit = entry.quantity()
    if unit not in ("", "%"):
        raise RefusalError
    if not isinstance(entry.value, str) and entry.is_percent():
        return number
    if unit or number >= 1:
        return number / 100
    if number >= 0.25:
        raise RefusalError
    return number


def _angle(value: Value, unit: str) -> float:
    if isinstance(value, str):
        return parse_angle(value, unit)
    return checked_angle(_plain_number(value) * unit_factor(unit, "°", "angle"))


NUMBER, WHOLE, PERCENT = (Kind(_unitless), Kind(_whole), Kind(_percent))
ANGLE = Kind(lambda entry: _angle(entry.value, entry.unit))


def measure(quantity: str, unit: str = "") -> Kind:
    """A number, converted to `unit`, or to the job's unit for that quantity. One with no unit is taken as it is."""

    def parse(entry: Entry) -> float:
        number, given = entry.quantity()
        return number * unit_factor(given, unit or entry.job_units[quantity], quantity)

    return Kind(parse, quantity=quantity)


def list_entries(entry: Entry) -> list[Entry]:
    """The items of a list such as 350; 450; 580."""
    if not isinstance(entry.value, str):
        return [entry]
    mark = DecimalMark.UNKNOWN if entry.mark is DecimalMark.POINT else entry.mark
    items = split_list(re.sub(",\\s", ";", entry.value))
    if not items or any(re.search("\\d \\d|,\\d+,", item) for item in items):
        raise RefusalError
    return [replace(entry, value=item, mark=mark) for item in items]


def measures(entry: Entry, kind: Kind) -> list[float]:
    """The numbers of a list, each read as `kind`. In "1; 2; 4 oz" the last unit covers them all."""
    items = list_entries(entry)
    units = [item.quantity()[1] for item in items]
    shared = units[-1] if all(unit == entry.unit for unit in units[:-1]) else entry.unit
    return [kind.parse(replace(item, unit=shared)) for item in items]


def written(entry: Entry) -> list[Noted]:
    """The vectors of a cell as they were typed, each with the unit that applies to it."""
    if isinstance(entry.value, str):
        if entry.value.lstrip().startswith("="):
            raise RefusalError
        items = split_list(entry.value) or [entry.value]
        vectors = [parse_noted(item, entry.mark, entry.phase_unit if entry.phase is None else "") for item in items]
    else:
        vectors = [Noted(_plain_number(entry.value), None)]
    if entry.phase is not None:
        phases: Sequence[Value] = split_list(entry.phase) if isinstance(entry.phase, str) else [entry.phase]
        if len(phases) != len(vectors) or any(vector.angle is not None for vector in vectors):
            raise RefusalError
        try:
            texts = [a if isinstance(a, str) else repr(_plain_number(a)).removesuffix(".0") for a in phases]
            vectors = [with_angle(v, text, entry.phase_unit) for v, text in zip(vectors, texts, strict=True)]
        except InputError:
            raise RefusalError from None
    return [vector if vector.unit or not entry.unit else replace(vector, unit=entry.unit) for vector in vectors]


def direction_of(sense: str, rotation: str) -> str:
    """With or against rotation, from any way of saying so. Blank stays blank."""
    if sense not in ("cw", "ccw"):
        return MEANS.get(sense, sense)
    if not rotation:
        raise RefusalError
    return "with rotation" if sense == rotation else "against rotation"


def turned(vector: Noted, senses: Mapping[str, str], which: str) -> float | None:
    """Its angle in the job's "phase" or "weight" direction."""
    direction = direction_of(vector.sense, senses.get("rotation", ""))
    is_mirrored = direction and direction != senses.get(which, "against rotation")
    return -vector.angle % 360 if vector.angle and is_mirrored else vector.angle


def one_vector(entry: Entry) -> Noted:
    first, *others = written(entry)
    if others or first.count > 1:
        raise RefusalError
    if first.in_hole:
        raise RefusalError
    if first.amplitude < 0:
        raise RefusalError
    return first


def vector_kind(quantity: str) -> Kind:

    def parse(entry: Entry) -> complex:
        typed = one_vector(entry)
        amplitude, unit = (typed.amplitude, typed.unit)
        if quantity == "influence" and (usual := inverse_influence(unit)):
            if not amplitude:
                raise RefusalError
            amplitude, unit = (1 / amplitude, usual)
        amplitude *= unit_factor(unit, entry.job_units[quantity], quantity)
        return Written(amplitude, turned(typed, entry.senses, "phase")).vector()

    return Kind(parse, typed_as="numbers in text", quantity=quantity, has_phase=True)


def _weights(entry: Entry) -> list[Noted]:
    weights = written(entry)
    for weight in weights:
        parse_unit(weight.unit or "g", "mass")
        weight.with_phase()
    return [weight for weight in weights if weight.amplitude]


WEIGHTS = Kind(_weights, typed_as="numbers in text", quantity="mass", has_phase=True)
"""As typed: a hole or a moment means something only with the plane's Holes and Radius."""
SIGNS = set("∠@<")


@dataclass(frozen=True)
class Block:
    """Cells by (row, column) of the view. If `flipped`, its rows are the sheet's columns."""

    grid: Grid
    cells: Mapping[Spot, Value]
    flipped: bool = False
    as_1_0: bool = False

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
            if isinstance(v, str) and (not ("0" <= v < ":" and v[1:2] not in "xX"))
        }

    def spot(self, row: int, column: int) -> Spot:
        """Where a cell of the view is on the sheet."""
        return (column, row) if self.flipped else (row, column)

    def find(self, *keys: str) -> list[Spot]:
        """The cells with one of these labels, in reading order."""
        return sorted((spot for spot, text in self.words.items() if label_key(text) in keys))

    def from_corner(self, top: int, left: int) -> "Block":
        return self.inside(Area(top, left, LAST_ROW, LAST_ROW))

    def inside(self, area: Area) -> "Block":
        top, left, bottom, right = (area.top, area.left, area.bottom, area.right)
        cells = {at: value for at, value in self.cells.items() if top <= at[0] <= bottom and left <= at[1] <= right}
        return self if len(cells) == len(self.cells) else replace(self, cells=cells)

    def caption(self, value: Value | None) -> Heading | None:
        return caption_1_0(value) if self.as_1_0 else _caption(value)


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
    'Where a caption such as "Amplitude (mil)" stands along the line, and what it says.'
    phase_captions: tuple[tuple[int, Heading], ...] = ()

    @property
    def caption_unit(self) -> str:
        return next((said.unit for _, said in self.captions if said.unit and said.role == "amplitude"), "")


def looks_numeric(value: Value) -> bool:
    """Whether a cell is meant as a value, and not as a remark."""
    return not isinstance(value, str) or re.match("[-+=]? ?[.,]?\\d", tidy(value[:20])) is not None


def has_phase(value: Value) -> bool:
    if not isinstance(value, str) or (len(value) > 1 and value[:2].isalpha()):
        return False
    try:
        return parse_vector(split_list(value)[0], DecimalMark.POINT).angle is not None
    except (InputError, IndexError):
        return False


def is_caption(value: Value | None) -> bool:
    return _caption(value) is not None


def _caption(value: Value | None) -> Heading | None:
    if not isinstance(value, str) or (value[:1].isdigit() and value[1:2] not in ("x", "X")):
        return None
    loose = caption_1_0(value)
    return caption(value) or (loose and loose._replace(unit=heading(value).unit))


def without_amplitude_word(name: str) -> str:
    """ "Initial" from the header "Initial amplitude"."""
    found = AMPLITUDE_1_0.fullmatch(name[:200])
    return found[1] if found and found[1] and (not re.search("\\d\\W*$|mass$|weight$", name, re.IGNORECASE)) else name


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
            if captions and (not block.as_1_0):
                last = max((at for at, v in own.items() if looks_numeric(v) and (not is_caption(v))), default=max(own))
                captions = tuple(each for each in captions if each[0] <= last)
            lines[index], values[index] = (Line(index, header, index, captions=captions), list(own.values()))
    phases = [index for index, line in lines.items() if _holds_phases(block, line, values[index])]
    by_name = {} if block.as_1_0 or not phases else _by_name(lines, set(phases))
    apart = {} if block.as_1_0 or len(phases) != 2 else _by_kind(lines, phases)
    for index in phases:
        line = lines.get(index)
        if (
            line
            and line.phase is None
            and (partner := (apart.get(index) or _partner(block, line, lines, values, by_name)))
        ):
            lines[partner.header_index] = _paired(block, partner, lines.pop(index))
    return list(lines.values())


def _is_automatic(header: Value | None) -> bool:
    """Excel heads a table's blank columns Column1, Column2 and so on."""
    return label_key(header).startswith("column") and label_key(header)[6:].isdecimal()


def _holds_phases(block: Block, line: Line, values: list[Value]) -> bool:
    if line.header is None:
        numbers = any(looks_numeric(value) and (not isinstance(value, Unreadable)) for value in values)
        said = numbers or any((each.role == "phase" or block.as_1_0 or (not each.unit) for _, each in line.captions))
    else:
        said = _ends_in_phase(line) or (not block.as_1_0 and heading(line.header).role == "phase")
    return said and (not any(map(has_phase if block.as_1_0 or line.header is None else is_vector, values)))


def _ends_in_phase(line: Line) -> bool:
    return PHASE_1_0.fullmatch(split_unit(line.header)[0]) is not None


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
        return other if other and other.header is not None and (other.phase is None) else None

    before, after = (free(line.index - 1), free(line.index + 1))
    if block.as_1_0 or line.header is None:
        return before
    namesakes = [index for index in by_name.get(name_key(heading(line.header).name), ()) if free(index)]
    if namesakes:
        return lines[min(namesakes, key=lambda index: abs(index - line.index))]
    has_numbers = any(map(looks_numeric, values[line.index]))
    if before and (values[before.index] or not has_numbers):
        is_bare = not any(map(is_vector, values[before.index])) and (has_numbers or not heading(line.header).name)
        return before if is_bare or _ends_in_phase(line) else None
    name, following = (heading(line.header).name, heading(after.header if after else None))
    return after if following.role == "amplitude" or (name and following.name.startswith(f"{name} ")) else before


def _paired(block: Block, amplitude: Line, phase: Line) -> Line:
    unit = split_unit(phase.header)[1] if block.as_1_0 else heading(phase.header).unit
    first, second = ({said.role for _, said in line.captions} for line in (amplitude, phase))
    is_second_amplitude = any((isinstance(block.cells.get((amplitude.index, at)), str) for at, _ in phase.captions))
    is_second_amplitude &= not any(map(has_phase, block.rows[amplitude.index].values()))
    named = amplitude
    if "phase" not in second and ("phase" in first or (is_second_amplitude and (not first) and (not block.as_1_0))):
        amplitude, phase = (phase, amplitude)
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
    if kept and label_key(kept[-1].header) in ("total", "totals") and (not any(map(has_phase, values(kept[-1])))):
        kept.pop()
    return kept


_LONGEST_CHAIN = 20


def as_seen(book: Book, grid: Grid, follow_links: bool = True) -> Grid:
    """Struck words stay, and stay marked, since a table is found by them. Each link leads to the end of its chain."""
    looks = grid.looks()
    if not (looks.links or looks.struck or looks.texts):
        return grid
    cells, units, struck = ({**grid.cells, **looks.texts}, dict(looks.units), set(looks.struck))
    sources = _Sources(book)
    ends = {spot: end for spot in looks.links if follow_links and (end := sources.follow(grid, spot))}
    for spot, (source, at) in ends.items():
        shown = source.looks()
        cells.pop(spot, None)
        if at in source.cells:
            cells[spot] = shown.texts.get(at, source.cells[at])
        if at in shown.units:
            units[spot] = shown.units[at]
        if at in shown.struck:
            struck.add(spot)
    for spot in struck & cells.keys():
        if looks_numeric(cells[spot]) or yes_or_no(as_text(cells[spot])) is not None:
            del cells[spot]
    links = {spot: (source.sheet, at) for spot, (source, at) in ends.items()} if follow_links else looks.links
    seen = replace(looks, struck=struck, units=units, links=links)

    def is_percent(spot: Spot) -> bool:
        return grid.is_percent(spot) or (spot in ends and ends[spot][0].is_percent(ends[spot][1]))

    return Grid(grid.sheet, cells, is_percent, lambda: seen)


class _Sources:
    def __init__(self, book: Book) -> None:
        self._book, self._sheets = (book, {name.casefold(): name for name in book.sheet_names()})

    def follow(self, grid: Grid, spot: Spot) -> tuple[Grid, Spot] | None:
        """None if the link goes round in a circle or cannot be followed. Its stored value is then all there is."""
        for step in range(_LONGEST_CHAIN):
            link = grid.looks().links.get(spot)
            if link is None or link[0].casefold() not in self._sheets:
                return (grid, spot) if step else None
            try:
                grid, spot = (self._book.grid(self._sheets[link[0].casefold()]), link[1])
            except InputError:
                del self._sheets[link[0].casefold()]
                return None
        return None


MAX_LINES = 5000
"""The most filled rows, or columns, of one input sheet or named range."""
COMMA_THOUSAND = re.compile("(?<![\\d.,])[1-9]\\d{0,2},\\d{3}(?![\\d.,])")


class Reader:
    """With `as_1_0`, it reads as that release did. Of its faults, it keeps only their number."""

    def __init__(self, book: Book, marks: Mapping[str, DecimalMark] | None = None, as_1_0: bool = False) -> None:
        self.book, self._marks, self.as_1_0 = (book, marks or {}, as_1_0)
        self.job_units: dict[str, str] = {}
        self.senses: dict[str, str] = {}
        self.faults = 0
        self.taken: dict[str, set[Spot]] = defaultdict(set)
        self.parts: dict[str, tuple[str, Area | None]] = {}
        self.typed_numbers: dict[str, list[str]] = defaultdict(list)
        self._grids: dict[str, Grid] = {}
        self._glances: dict[str, Grid] = {}

    def grid(self, sheet: str) -> Grid:
        """As the eye sees it."""
        if sheet not in self._grids:
            grid = self.book.grid(sheet)
            plain = Looks(merged=grid.looks().merged)
            self._grids[sheet] = replace(grid, looks=lambda: plain) if self.as_1_0 else as_seen(self.book, grid)
        return self._grids[sheet]

    @cached_property
    def sheets(self) -> list[str]:
        return self.book.sheet_names()

    def other_sheets(self) -> list[Grid]:
        """The top left of each sheet that no part has been read from, and that we did not write."""
        used = {sheet for sheet, _ in self.parts.values()}
        for sheet in self.sheets:
            if sheet not in used and sheet not in self._glances and (not IGNORE.within(sheet)):
                self._glances[sheet] = glance(self.book, sheet)
        return [grid for sheet, grid in self._glances.items() if sheet not in used and (not is_ours(grid))]

    def labels(self, part: str, fields: Sequence[Field]) -> dict[str, Field]:
        """The fields of a part such as Planes, by the keys of their labels."""
        known = {key: field for field in fields for key in field.keys}
        return {key: known[key] for key in LABELS_1_0[part].split() if key in known} if self.as_1_0 else known

    def whole(self, part: str, sheet: str, area: Area | None = None) -> Block:
        """A sheet or a range of it, which is from now on that part of the input."""
        self.parts[part] = (sheet, area)
        return replace(_block(self.grid(sheet), area), as_1_0=self.as_1_0)

    def block(self, name: str) -> Block | None:
        """The range named rb_ and this name, or else the sheet of this name, or None if there is neither."""
        formulas = [f for defined, f in self.book.defined_names() if defined.casefold() == f"rb_{name}".casefold()]
        if formulas:
            return self._named_block(name, formulas)
        sheets = [sheet for sheet in self.sheets if label_key(sheet) == label_key(name)]
        sheets = [sheet for sheet in sheets if not re.search("[(\\[]", sheet)] or sheets
        if len(sheets) > 1:
            self.refuse()
        return self.whole(name, sheets[0]) if sheets else None

    def _named_block(self, name: str, formulas: list[str]) -> Block | None:
        targets = {parse_reference(formula) for formula in formulas}
        target = targets.pop()
        if targets or target is None or target[0] not in self.sheets:
            self.refuse()
            return None
        return self.whole(name, *target)

    def read(
        self, grid: Grid, spot: Spot, kind: Kind, unit: str = "", phase: Spot | None = None, phase_unit: str = ""
    ) -> Any:
        """The value of a filled cell, or None after noting why it cannot be read."""
        self.take(grid, spot, *filter(None, [phase]))
        if spot in grid.looks().struck or (kind.quantity and is_not_measured(grid.cells[spot])):
            return None
        if not self.is_readable(grid, spot) or (phase and (not self.is_readable(grid, phase))):
            return None
        entry = self._entry(grid, spot, kind, unit, phase, phase_unit)
        if kind.typed_as != "text":
            self.typed_numbers[grid.sheet] += [text for text in (entry.value, entry.phase) if isinstance(text, str)]
        try:
            return kind.parse(entry)
        except InputError:
            self.refuse()
            return None

    def try_read(self, grid: Grid, spot: Spot, kind: Kind, unit: str = "") -> Any:
        """As `read`, but a cell that is not of this kind is passed over."""
        if spot not in grid.cells or spot in grid.looks().struck or isinstance(grid.cells[spot], Unreadable):
            return None
        try:
            value = kind.parse(self._entry(grid, spot, kind, unit, None, ""))
        except InputError:
            return None
        self.take(grid, spot)
        return value

    def _entry(self, grid: Grid, spot: Spot, kind: Kind, unit: str, phase: Spot | None, phase_unit: str) -> Entry:
        shown = grid.looks().units
        words = shown.get(spot) if kind.quantity else ""
        if words and ("/" in words or find_unit(words, kind.quantity if kind.quantity != "influence" else "vibration")):
            unit = words
        if phase and phase in shown and ((said := heading(shown[phase])).role == "phase") and (said.unit != "°"):
            phase_unit = said.unit
        if phase is None and phase_unit and (phase_unit != "hole"):
            phase_unit = "" if self.as_1_0 else sense_of(phase_unit)
        mark, angle = (self._marks.get(grid.sheet, DecimalMark.UNKNOWN), grid.cells.get(phase) if phase else None)
        return Entry(
            grid.cells[spot], unit, mark, self.job_units, lambda: grid.is_percent(spot), angle, phase_unit, self.senses
        )

    def take(self, grid: Grid, *spots: Spot) -> None:
        """Note cells as read, with those that they are linked to."""
        self.taken[grid.sheet].update(spots)
        if links := grid.looks().links:
            for sheet, spot in (links[spot] for spot in spots if spot in links):
                self.taken[sheet].add(spot)

    def shown_at(self, grid: Grid, spot: Spot) -> Spot:
        """The cell whose value the eye sees here: in a merged block, the first."""
        if self.as_1_0 or spot in grid.cells or (not grid.looks().merged):
            return spot
        area = grid.looks().merged_at(spot)
        return (area.top, area.left)

    def is_readable(self, grid: Grid, spot: Spot) -> bool:
        value = grid.cells.get(spot)
        if isinstance(value, Unreadable):
            self.refuse()
        return not isinstance(value, Unreadable)

    def name(self, grid: Grid, spot: Spot, dates: bool = False) -> str:
        """The name in a cell, or blank after noting why it is none."""
        value = grid.cells.get(spot)
        self.take(grid, spot)
        if isinstance(value, dt.datetime | dt.time) and (not dates):
            self.refuse()
            return ""
        return as_text(value) if self.is_readable(grid, spot) else ""

    def refuse(self) -> None:
        self.faults += 1

    def stop_if_faulty(self) -> None:
        if self.faults:
            raise RefusalError


def _is_dash(value: Value | None) -> bool:
    return isinstance(value, str) and len(value) < 4 and (tidy(value) in "-")


def is_not_measured(value: Value | None) -> bool:
    return isinstance(value, str) and (not value[:1].isdigit()) and (_is_dash(value) or NOT_MEASURED.are(value))


def _block(grid: Grid, area: Area | None = None) -> Block:
    cells = grid.cells if area is None else {spot: value for spot, value in grid.cells.items() if area.holds(spot)}
    if len(cells) > MAX_LINES and max(len({spot[axis] for spot in cells}) for axis in (0, 1)) > MAX_LINES:
        raise RefusalError
    dashes = {spot for spot, value in cells.items() if isinstance(value, str) and len(value) < 4 and _is_dash(value)}
    return Block(grid, {spot: value for spot, value in cells.items() if spot not in dashes} if dashes else cells)


T = TypeVar("T")
_ANY_THOUSAND = re.compile("(?<![\\d.,])[1-9]\\d{0,2}[.,]\\d{3}(?![\\d.,])")


def read_book(book: Book, read: Callable[[Reader], T], as_1_0: bool = False) -> tuple[T, Reader]:
    """Read a workbook, and again if it holds a number such as 1,234 that its other numbers turn out to settle."""
    first = Reader(book, None, as_1_0)
    try:
        result = _read_whole(first, read)
    except InputError:
        if not _decimal_marks(first.typed_numbers):
            raise
    else:
        if not _decimal_marks(first.typed_numbers):
            return (result, first)
    second = Reader(book, _decimal_marks(first.typed_numbers), as_1_0)
    return (_read_whole(second, read), second)


def _read_whole(reader: Reader, read: Callable[[Reader], T]) -> T:
    result = read(reader)
    reader.stop_if_faulty()
    return result


def _decimal_marks(typed: Mapping[str, list[str]]) -> dict[str, DecimalMark]:
    """The mark of each sheet on which it matters.

    Coefficients that we wrote have points whatever the site's habit. So commas on its own sheet settle a number in
    spite of them, and points elsewhere are not enough to make 1,234 a thousand.
    """
    every = [text for texts in typed.values() for text in texts]
    if not re.search("[,，]", "".join(every)):
        return {}
    overall, marks = (decimal_mark(every), {})
    for sheet, texts in typed.items():
        own = decimal_mark(texts)
        if DecimalMark.COMMA in (own, overall) and any(map(_ANY_THOUSAND.search, texts)):
            marks[sheet] = DecimalMark.COMMA
        elif own is overall is DecimalMark.POINT and any(map(COMMA_THOUSAND.search, texts)):
            marks[sheet] = DecimalMark.POINT
    return marks


_FARTHEST = 6
"""Columns from a label to its value."""


def is_text(field: Field) -> bool:
    return field.kind.typed_as == "text" and (not field.kind.choices)


class Settings:
    """The filled settings of one part, such as Job."""

    def __init__(self, reader: Reader, part: str, fields: Sequence[Field]) -> None:
        self.values: dict[str, Any] = {}
        self.block = reader.block(part)
        self._reader, self._part = (reader, part)
        self._known = reader.labels(part, fields)

    def read(self, fields: Sequence[Field]) -> None:
        """Those that stand just right of their labels, where a value that does not fit is refused."""
        if self.block is None:
            return
        grid, cells, beside_a_label = (self.block.grid, self.block.cells, set[Spot]())
        for spot in sorted(cells):
            if spot in beside_a_label or spot in grid.looks().struck:
                continue
            field, beside = (self._known.get(label_key(cells[spot])), (spot[0], spot[1] + 1))
            if field is None:
                continue
            beside = beside if beside in cells else (spot[0], grid.looks().merged_at(spot).right + 1)
            if self._heads_a_column(cells, beside) and (not self._reader.as_1_0):
                continue
            beside_a_label.add(beside)
            if any(field is each for each in fields) and beside in cells:
                self._read_one(grid, spot, beside, field)

    def _heads_a_column(self, cells: Mapping[Spot, Any], spot: Spot) -> bool:
        return label_key(cells.get(spot)) in self._known and (spot[0] + 1, spot[1]) in cells

    def _read_one(self, grid: Grid, label: Spot, beside: Spot, field: Field) -> None:
        reader, unit, faults = (self._reader, split_unit(grid.cells[label])[1], self._reader.faults)
        if field.lenient:
            value = reader.try_read(grid, beside, field.kind, unit)
        else:
            value = reader.read(grid, beside, field.kind, unit)
        if reader.faults > faults and field.fatal:
            raise RefusalError
        if value is None:
            return
        self._take(grid, label, beside, field, value)
        if self.values.setdefault(field.attribute, value) != value and (not field.lenient):
            reader.refuse()

    def _take(self, grid: Grid, label: Spot, spot: Spot, field: Field, value: Any) -> None:
        """With a unit in the next cell, if that changes nothing."""
        self._reader.take(grid, label)
        if is_text(field) and (units_named(value) or (clue(value) is Clue.DIRECTION and len(value.split()) > 2)):
            self._reader.taken[grid.sheet].discard(spot)
        after = (spot[0], spot[1] + 1)
        unit = as_text(grid.cells.get(after))
        if (
            field.kind.quantity
            and 0 < len(unit) < 12
            and (self._reader.try_read(grid, spot, field.kind, unit) == value)
        ):
            self._reader.take(grid, after)

    def gather(self, grid: Grid, fields: Sequence[Field]) -> bool:
        """Those still unset whose label is anywhere on this sheet, with a value that fits. Says if there were any."""
        reader, before, wanted = (self._reader, len(self.values), {field.attribute for field in fields})
        for label, field, head, within in () if reader.as_1_0 else self._labelled(grid):
            if label in reader.taken[grid.sheet]:
                continue
            if field.attribute not in wanted or label in grid.looks().struck or IGNORE.within(head):
                continue
            source = replace(grid, cells={label: within}) if within else grid
            for spot in [label] if within else self._near(grid, label, field):
                taken = set(reader.taken[grid.sheet])
                value = reader.try_read(source, spot, field.kind, split_unit(head)[1])
                if value is not None and self.values.setdefault(field.attribute, value) == value:
                    self._take(source, label, spot, field, value)
                    break
                reader.taken[grid.sheet] = taken
        return len(self.values) > before

    def _labelled(self, grid: Grid) -> Iterator[tuple[Spot, Field, str, str]]:
        """Each cell that starts with one of our labels: its field, the label as typed, and what follows a colon."""
        for spot in sorted((at for at, cell in grid.cells.items() if isinstance(cell, str) and cell[:1].isalpha())):
            head, *rest = re.split("[:=：]", str(grid.cells[spot]), maxsplit=1)
            if field := self._known.get(label_key(head)):
                yield (spot, field, head, "".join(rest).strip())

    def _near(self, grid: Grid, label: Spot, field: Field) -> Iterator[Spot]:
        """The next filled cell to the right, and the cell below unless that has a label of its own."""
        row, column = label
        reach = 1 if is_text(field) else _FARTHEST
        right = [(row, column + n) for n in range(1, reach + 1)]
        right = [spot for spot in right if spot in grid.cells and spot not in grid.looks().struck][:1]
        in_a_row = any(label_key(grid.cells.get((row, column + n))) in self._known for n in (-1, 1))
        alone = not is_text(field) and (row + 1, column - 1) not in grid.cells
        alone &= not (field.kind.choices and (row + 1, column + 1) in grid.cells)
        for spot in [*right, *([(row + 1, column)] if in_a_row or alone else [])]:
            if spot not in self._reader.taken[grid.sheet] and label_key(grid.cells.get(spot)) not in self._known:
                yield spot

    def finish(self) -> dict[str, Any]:
        """The values by attribute, after noting each required one that is missing."""
        for field in {field.attribute: field for field in self._known.values()}.values():
            if field.required and field.attribute not in self.values:
                self._reader.refuse()
        return self.values


def read_settings(reader: Reader, part: str, fields: Sequence[Field]) -> dict[str, Any]:
    settings = Settings(reader, part, fields)
    settings.read(fields)
    if settings.block:
        settings.gather(own_cells(settings.block), fields)
    return settings.finish()


def own_cells(block: Block) -> Grid:
    return replace(block.grid, cells=block.cells)


@dataclass(frozen=True)
class Row:
    """A row of a table: the name in its first column, and its filled cells by attribute."""

    name: str
    values: dict[str, Any]
    grid: Grid
    spot: Spot
    filled: bool
    """Whether any declared column holds something, readable or not."""
    spots: dict[str, Spot]


def find_corner(reader: Reader, block: Block, corner: str, headers: Sequence[str] = ()) -> Spot | None:
    """The corner header with the most known headers beside it, then the most of any kind."""

    def merit(spot: Spot) -> tuple[int, int]:
        beside = [value for column, value in block.rows[spot[0]].items() if column != spot[1]]
        return (sum(label_key(value) in headers for value in beside), min(len(beside), 2))

    candidates = block.find(squeeze(corner), squeeze(f"{corner} name"))
    if not candidates and block.cells:
        reader.refuse()
    return max(candidates, key=merit, default=None)


def table_lines(block: Block, corner: Spot, is_known: Callable[[str], object]) -> tuple[Block, list[Line], list[Line]]:
    """The table at this corner, with its named rows and its other columns, on either side of the names."""
    top, left = corner
    table = block.from_corner(top, min(block.rows[top]))
    rows = [Line(index, cells.get(left), index) for index, cells in table.rows.items() if index > top]
    rows = without_footer(table, rows, left, is_known)
    beside = replace(table, cells={spot: value for spot, value in table.cells.items() if spot[1] != left})
    return (table, rows, named_rows(beside.transposed, top, top + 1, 0))


def take_column(reader: Reader, table: Block, corner: Spot, column: Line) -> None:
    """Its headings and captions are understood. A caption over a pair that is not may mean the other order."""
    lines = [column.index, *filter(None, [column.phase])]
    reader.take(table.grid, *((corner[0], line) for line in lines))
    for line, captions in zip(lines, (column.captions, column.phase_captions), strict=False):
        reader.take(table.grid, *((row, line) for row, _ in captions))


def read_table(
    reader: Reader, sheet: str, corner: str, fields: Sequence[Field], rename: Callable[[str], str | None] = str
) -> list[Row]:
    """The rows of the table whose first header is `corner`.

    `rename` gives the spelling of a name that the rest of the workbook uses.
    """
    block, known = (reader.block(sheet), reader.labels(sheet, fields))
    spot = find_corner(reader, block, corner, list(known)) if block else None
    if block is None or spot is None:
        return []
    table, lines, columns = table_lines(block, spot, rename)
    reader.take(table.grid, spot)
    declared = _declared_columns(reader, table, spot, columns, known)
    rows = []
    for line in lines:
        cells = table.rows[line.index]
        filled = [c for c in declared.values() if _is_value(cells.get(c.index)) or _is_value(cells.get(c.phase or 0))]
        here = (line.index, spot[1])
        if here in table.grid.looks().struck:
            continue
        if line.header is None:
            if filled:
                reader.refuse()
        elif name := reader.name(table.grid, here):
            name = rename(name) or name
            values = _read_row(reader, table, line.index, declared, fields)
            spots = {attribute: (line.index, column.index) for attribute, column in declared.items()}
            rows.append(Row(name, values, table.grid, here, bool(filled), spots))
    return rows


def _is_value(value: Value | None) -> bool:
    return value is not None and (not is_caption(value))


def _declared_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], known: dict[str, Field]
) -> dict[str, Line]:
    grid = table.grid
    declared: dict[str, Line] = {}
    for column in _unpaired(table, corner, columns, known):
        header, field = ((corner[0], column.header_index), known.get(label_key(column.header)))
        field = None if header in grid.looks().struck else field
        if field is None:
            reader.is_readable(grid, header)
        elif field.attribute in declared:
            reader.refuse()
        else:
            declared[field.attribute] = column
            take_column(reader, table, corner, column)
    for field in {field.attribute: field for field in known.values()}.values():
        if field.required and field.attribute not in declared:
            reader.refuse()
    return declared


def _unpaired(table: Block, corner: Spot, columns: list[Line], known: dict[str, Field]) -> Iterator[Line]:
    """Only a vector has phases. Any other column's neighbour, such as Sensor angle, stands by itself."""
    for column in columns:
        field = known.get(label_key(column.header))
        others = [index for index in (column.index, column.phase) if index and index != column.header_index]
        if not others or (
            field and field.kind.has_phase and (label_key(table.cells.get((corner[0], others[0]))) not in known)
        ):
            yield column
        else:
            for index in (column.header_index, *([] if table.as_1_0 else others)):
                captions = column.captions if index == column.index else column.phase_captions
                yield Line(index, table.cells.get((corner[0], index)), index, captions=() if table.as_1_0 else captions)


def _read_row(
    reader: Reader, table: Block, row: int, declared: dict[str, Line], fields: Sequence[Field]
) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for field in fields:
        if (column := declared.get(field.attribute)) is None:
            continue
        spot, phase = ((row, column.index), (row, column.phase or 0))
        if (shown := reader.shown_at(table.grid, spot))[1] == spot[1] and label_key(
            table.cells.get(shown)
        ) not in field.keys:
            spot, phase = (shown, (shown[0], phase[1]))
        if spot in table.cells:
            unit = column.caption_unit or split_unit(column.header)[1]
            angle = phase if phase in table.cells else None
            value = reader.read(table.grid, spot, field.kind, unit, angle, column.phase_unit)
            values |= {} if value is None else {field.attribute: value}
            if value is None and field.required:
                reader.refuse()
        elif field.required or phase in table.cells:
            reader.refuse()
    return values


FORMAT = 2


def _format(entry: Entry) -> int:
    number = int(WHOLE.parse(entry))
    if number > FORMAT:
        raise RefusalError
    if number < 1:
        raise RefusalError
    return number


FORMAT_FIELD = Field("Format", "format", Kind(_format), fatal=True)


def _direction(entry: Entry) -> str:
    """With or against rotation, or else "cw" or "ccw", which want the sense of rotation."""
    text = {"with": "with rotation", "against": "against rotation"}.get(squeeze(entry.text), entry.text)
    halves = {MEANS.get(sense, sense) for half in re.split("[(,]", text) if (sense := sense_of(half))}
    if len(halves) != 1 or (SENSES | ANGLES).without(text):
        raise RefusalError
    return halves.pop()


DIRECTION = Kind(_direction, ("Against rotation", "With rotation"), typed_as="text")
PHASE_DIRECTION = Field("Phase direction", "phase_direction", DIRECTION)
INFLUENCE_UNIT = Field("Unit", "unit", TEXT, spellings=("Units",))
INFLUENCE_UNCERTAINTY = Field("Uncertainty", "influence_uncertainty", PERCENT)
