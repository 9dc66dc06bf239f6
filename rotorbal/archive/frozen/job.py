"""A balancing job, as 1.0 and 1.1 read it."""

import datetime as dt
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise, takewhile
from typing import Any, Literal, NamedTuple

from rotorbal.archive.frozen.cells import (
    ANGLE,
    DIRECTION,
    FORMAT_FIELD,
    INFLUENCE_UNCERTAINTY,
    INFLUENCE_UNIT,
    NUMBER,
    PERCENT,
    PHASE_DIRECTION,
    SIGNS,
    TEXT,
    WEIGHTS,
    WHOLE,
    YES_NO,
    Block,
    Entry,
    Field,
    Kind,
    Line,
    Reader,
    Row,
    Settings,
    choice,
    direction_of,
    find_corner,
    has_phase,
    is_caption,
    is_not_measured,
    is_text,
    list_entries,
    looks_numeric,
    measure,
    measures,
    named_rows,
    one_vector,
    own_cells,
    read_book,
    read_table,
    table_lines,
    take_column,
    turned,
    unit_name,
    vector_kind,
    without_amplitude_word,
    without_footer,
    written,
)
from rotorbal.archive.frozen.notation import (
    AMPLITUDES,
    ANGLES,
    CONDITIONS,
    CROSSES,
    FILLER,
    IGNORE,
    MASSES,
    MEANS,
    PAPERWORK,
    SENSES,
    STAYED,
    Clue,
    Heading,
    Names,
    Noted,
    RefusalError,
    Words,
    as_text,
    clue,
    find_unit,
    heading,
    is_vector,
    knew_unit_1_0,
    label_key,
    mass_factor,
    name_key,
    number_of,
    parse_quantity,
    parse_unit,
    polar,
    sense_of,
    split_list,
    split_name,
    split_unit,
    tidy,
    unit_factor,
    yes_or_no,
)
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book
from rotorbal.sheets.grid import LAST_ROW, Area, Grid, Spot, Unreadable, Value, address

Objective = Literal["min-max", "least squares", "least absolute", "least weight"]
Direction = Literal["against rotation", "with rotation"]


@dataclass(frozen=True)
class Weight:
    """One mass on a plane. A negative mass is material removed at that angle."""

    plane: str
    mass: float
    angle: float
    radius: float | None = field(default=None, kw_only=True)
    """Where it is not the plane's Radius."""


@dataclass(frozen=True)
class Run:
    """One run of the machine. A point missing from `readings` was not measured."""

    name: str
    readings: Mapping[str, complex]
    weights: Sequence[Weight] = ()
    left_on: bool = field(default=False, kw_only=True)
    use: bool = field(default=True, kw_only=True)
    speed: float | None = field(default=None, kw_only=True)
    """In rpm."""


@dataclass(frozen=True, kw_only=True)
class Point:
    """One sensor at one speed and load."""

    name: str = field(kw_only=False)
    use: bool = True
    sensor: str = ""
    speed: str = ""
    critical: bool = False
    limit: float | None = None
    importance: float = 1.0
    runout: complex = 0j
    sensor_angle: float | None = None
    """From the tachometer to the sensor, in the phase direction."""
    sensor_type: Literal["as the unit", "displacement", "velocity", "acceleration"] = "as the unit"
    speed_range: Literal["unknown", "below critical", "at critical", "above critical"] = "unknown"


@dataclass(frozen=True, kw_only=True)
class Plane:
    """A place where weights can go. Its masses and limits are at the correction radius."""

    name: str = field(kw_only=False)
    use: bool = True
    max_weight: float | None = None
    radius: float | None = None
    correction_radius: float | None = None
    correction: Literal["add", "remove", "slide"] = "add"
    holes: int | Sequence[float] | None = None
    first_hole: float | None = None
    numbering: Literal["with weight angle", "against weight angle"] = "with weight angle"
    blocked_holes: Sequence[int] = ()
    weight_sizes: Sequence[float] = ()
    weight_counts: Sequence[int | None] = ()
    """How many of each size are in the box, in the order of `weight_sizes`. None is any number."""
    max_per_hole: int = 1
    """Left out, it is 1 with sizes, and no limit without."""
    max_holes: int | None = None
    max_hole_mass: float | None = None
    max_total_mass: float | None = None
    sector: float | None = None
    opposite_sector: bool = False
    old_weights: Literal["keep", "change"] = "keep"
    follows: str = ""
    ratio: complex = 1
    """Of this plane's correction to that of the plane it follows, in the weight direction."""
    drill_diameter: float | None = None
    density: float | None = None
    """In kg/m³, whatever the job's units."""
    max_depth: float | None = None
    point_angle: float | None = None
    journal_load: float | None = None
    """In kg, whatever the mass unit."""
    position: float | None = None
    """Along the shaft, from the same mark as the centre of mass."""

    @property
    def is_fitted(self) -> bool:
        """Whether its correction is more than one weight at any angle."""
        special = self.correction == "slide" or self.old_weights == "change" or self.drill_diameter
        return self.use and bool(self.holes is not None or special)

    @property
    def hole_angles(self) -> tuple[float, ...]:
        """The angles of holes 1, 2, 3 and so on, in the weight direction."""
        if self.holes is None:
            return ()
        if isinstance(self.holes, Sequence):
            turn = self.first_hole - self.holes[0] if self.first_hole else 0.0
            return tuple((angle + turn) % 360 for angle in self.holes)
        step = 360 if self.numbering == "with weight angle" else -360
        return tuple(((self.first_hole or 0.0) + step * hole / self.holes) % 360 for hole in range(self.holes))


@dataclass(frozen=True, kw_only=True)
class Job:
    """Everything that a solve needs. `influence[point][plane]` holds the coefficients known beforehand."""

    planes: Sequence[Plane]
    points: Sequence[Point]
    runs: Sequence[Run]
    influence: Mapping[str, Mapping[str, complex]] = field(default_factory=dict)
    influence_uncertainty: float | None = None
    """How far those may be out, as a fraction. None holds them fixed."""
    what_if: Sequence[Weight] = ()
    on_rotor: Sequence[Weight] = ()
    """The weights that were on as found. Unless they have a radius, they are at the correction radius."""
    site: str = ""
    machine: str = ""
    job_number: str = ""
    engineer: str = ""
    date: str = ""
    notes: str = ""
    instrument: str = ""
    reference_mark: str = ""
    vibration_unit: str = "µm pp"
    mass_unit: str = "g"
    length_unit: str = "mm"
    objective: Objective = "min-max"
    weight_budget: float | None = None
    phase_direction: Direction = "against rotation"
    weight_direction: Direction = "against rotation"
    weights_entered_as: Literal["added", "total on rotor"] = "added"
    phase_measured: bool = True
    """False for the four-run method, in which each reading is an amplitude alone."""
    fit_tolerance: float = 0.02
    amplitude_uncertainty: float = 0.02
    phase_uncertainty: float = 2.0
    repeatability: float | None = None
    confidence: float | None = None
    robust: bool = False
    rotor_mass: float | None = None
    """In kg, whatever the mass unit."""
    service_speed: float | None = None
    balance_grade: float | None = None
    centre_of_mass: float | None = None


_COUNT = re.compile("(\\d{1,6}) ?[xXх×*] ?(?=[\\d.,])")
_RADIUS = re.compile(" ?\\( ?radius ([^)]+)\\)", re.IGNORECASE)


class Sizes(NamedTuple):
    sizes: tuple[float, ...]
    counts: tuple[int | None, ...]
    """Empty if no size has a count."""


@dataclass(frozen=True)
class AtRadius(Noted):
    radius: float | None = None


def _sizes(entry: Entry) -> Sizes:
    counts: list[int | None] = [None]
    if isinstance(entry.value, str):
        items = [tidy(item.text) for item in list_entries(entry)]
        found = [_COUNT.match(item) for item in items]
        counts = [int(count[1]) if count else None for count in found]
        if any(found):
            entry = replace(
                entry, value=";".join((i[c.end() :] if c else i for i, c in zip(items, found, strict=True)))
            )
    typed: dict[float, list[int | None]] = {}
    for size, count in zip(measures(entry, measure("mass")), counts, strict=True):
        typed.setdefault(size, []).append(count)
    sizes = tuple(sorted(typed))
    totals = tuple(None if None in typed[size] else sum(filter(None, typed[size])) for size in sizes)
    return Sizes(sizes, totals if set(totals) != {None} else ())


def _ratio(entry: Entry) -> complex:
    typed, *others = written(entry)
    if others or typed.count > 1 or typed.in_hole or typed.unit:
        raise RefusalError
    return polar(typed.amplitude, turned(typed, entry.senses, "weight") or 0.0)


def _weights(entry: Entry) -> list[Noted]:
    if not isinstance(entry.value, str) or not _RADIUS.search(entry.value):
        return list(WEIGHTS.parse(entry))
    found = [_RADIUS.search(item) for item in split_list(entry.value)]
    radii = [each and measure("length").parse(replace(entry, value=each[1], unit="")) for each in found]
    if any(radius is not None and radius <= 0 for radius in radii):
        raise RefusalError
    plain = replace(entry, value=_RADIUS.sub("", entry.value))
    WEIGHTS.parse(plain)
    return [AtRadius(**vars(w), radius=radius) for w, radius in zip(written(plain), radii, strict=True) if w.amplitude]


SIZES = Kind(_sizes, typed_as="numbers in text")
RATIO = Kind(_ratio, typed_as="numbers in text", has_phase=True)
WEIGHTS_AT_RADIUS = replace(WEIGHTS, parse=_weights)
"""Each may end as in 10∠90 (radius 250)."""
MAX_HOLES = 720
_MASS, _LENGTH = (measure("mass"), measure("length"))


def _holes(entry: Entry) -> int | tuple[float, ...]:
    items = list_entries(entry)
    if len(items) > 1 or "°" in tidy(entry.text):
        return tuple(ANGLE.parse(item) for item in items)
    try:
        return WHOLE.parse(entry)
    except InputError:
        raise RefusalError from None


def _hole_numbers(entry: Entry) -> tuple[int, ...]:
    if not isinstance(entry.value, str):
        return (WHOLE.parse(entry),)
    holes: set[int] = set()
    for item in re.split("[;, ]+", re.sub(" ?(?:-|to) ?", "-", tidy(entry.value)).strip(";, ")):
        found = re.fullmatch("(\\d{1,4})(?:-(\\d{1,4}))?", item)
        if found is None or not int(found[1]) <= int(found[2] or found[1]) <= MAX_HOLES:
            raise RefusalError
        holes.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(sorted(holes))


def _grade(entry: Entry) -> float:
    if not isinstance(entry.value, str):
        return NUMBER.parse(replace(entry, unit=""))
    grade, unit = parse_quantity(entry.text.lstrip("Gg -"), entry.mark)
    if unit not in ("", "mm/s"):
        raise RefusalError
    return grade


def _sector(entry: Entry) -> float:
    return ANGLE.parse(replace(entry, value=entry.text.lstrip("±+/- ")) if isinstance(entry.value, str) else entry)


def _rotation(entry: Entry) -> str:
    if sense_of(entry.text) not in ("cw", "ccw"):
        raise RefusalError
    return sense_of(entry.text)


JOB_FIELDS = (
    Field("Site", "site", TEXT),
    Field("Machine", "machine", TEXT),
    Field("Job number", "job_number", TEXT, spellings=("Job no",)),
    Field("Engineer", "engineer", TEXT),
    Field("Date", "date", TEXT),
    Field("Notes", "notes", TEXT),
    Field(
        "Vibration unit",
        "vibration_unit",
        unit_name("vibration", ("µm pp", "µm pk", "mil pp", "mm/s rms", "mm/s pk", "in/s pk", "in/s rms", "g pk")),
        spellings=("Vibration units",),
    ),
    Field("Mass unit", "mass_unit", unit_name("mass", ("g", "kg", "oz", "lb")), spellings=("Mass units",)),
    Field("Length unit", "length_unit", unit_name("length", ("mm", "m", "in")), spellings=("Length units",)),
    PHASE_DIRECTION,
    Field("Weight direction", "weight_direction", DIRECTION),
    Field(
        "Weights entered as",
        "weights_entered_as",
        choice({"Added": "added", "Total on rotor": "total on rotor"}, total="total on rotor"),
    ),
    Field(
        "Objective",
        "objective",
        choice(
            {
                "Min-max": "min-max",
                "Least squares": "least squares",
                "Least absolute": "least absolute",
                "Least weight": "least weight",
            },
            minimax="min-max",
        ),
    ),
    Field("Confidence", "confidence", PERCENT),
    Field("Weight budget", "weight_budget", _MASS),
    Field("Repeatability", "repeatability", measure("vibration")),
    Field(
        "Rotation",
        "rotation",
        Kind(_rotation, ("CW", "CCW"), typed_as="text"),
        spellings=("Direction of rotation", "Sense of rotation", "Rotation direction"),
        lenient=True,
    ),
    Field("Instrument", "instrument", TEXT),
    Field("Reference mark", "reference_mark", TEXT),
    Field("Rotor mass", "rotor_mass", measure("mass", "kg")),
    Field("Centre of mass", "centre_of_mass", _LENGTH),
    Field("Service speed", "service_speed", measure("speed", "rpm")),
    Field("Balance grade", "balance_grade", Kind(_grade)),
    Field("Fit tolerance", "fit_tolerance", PERCENT),
    Field("Amplitude uncertainty", "amplitude_uncertainty", PERCENT),
    Field("Phase uncertainty", "phase_uncertainty", ANGLE),
    Field("Robust", "robust", YES_NO),
    FORMAT_FIELD,
)
USE_RUN = Field("Use", "use", YES_NO)
LEFT_ON = Field("Left on", "left_on", YES_NO)
RUN_WEIGHTS = Field("Weights", "weights", WEIGHTS_AT_RADIUS)
READING = Field("Readings", "readings", vector_kind("vibration"))
RUN_SPEED = Field("Speed", "speed", measure("speed", "rpm"))
RUN_RADIUS = Field("Radius", "radius", _LENGTH)
COEFFICIENT = Field("Coefficient", "coefficient", vector_kind("influence"))
RUNOUT = Field("Runout", "runout", vector_kind("vibration"), spellings=("Slow roll",))
POINT_FIELDS = (
    Field("Use", "use", YES_NO),
    Field("Limit", "limit", measure("vibration")),
    Field("Critical", "critical", YES_NO),
    Field("Sensor", "sensor", TEXT),
    Field("Speed", "speed", TEXT),
    Field("Importance", "importance", NUMBER),
    RUNOUT,
    Field("Sensor angle", "sensor_angle", ANGLE),
    Field(
        "Sensor type",
        "sensor_type",
        choice({name: name.lower() for name in ("Displacement", "Velocity", "Acceleration")}),
    ),
    Field(
        "Speed range",
        "speed_range",
        choice({name: name.lower() for name in ("Below critical", "At critical", "Above critical")}),
    ),
)
PLANE_FIELDS = (
    Field("Use", "use", YES_NO),
    Field("Max weight", "max_weight", _MASS, spellings=("Maximum weight",)),
    Field("Radius", "radius", _LENGTH),
    Field("Holes", "holes", Kind(_holes, typed_as="numbers in text")),
    Field("Weight sizes", "weight_sizes", SIZES, spellings=("Sizes",)),
    Field("Max holes", "max_holes", WHOLE),
    Field("What if", "what_if", WEIGHTS),
    Field("First hole", "first_hole", ANGLE),
    Field(
        "Numbering",
        "numbering",
        choice({"With weight angle": "with weight angle", "Against weight angle": "against weight angle"}),
    ),
    Field("Blocked holes", "blocked_holes", Kind(_hole_numbers, typed_as="numbers in text")),
    Field("Max per hole", "max_per_hole", WHOLE),
    Field("Max hole mass", "max_hole_mass", _MASS),
    Field("Max total mass", "max_total_mass", _MASS),
    Field("Sector", "sector", Kind(_sector)),
    Field("Opposite sector", "opposite_sector", YES_NO),
    Field("Correction", "correction", choice({"Add": "add", "Remove": "remove", "Slide": "slide"})),
    Field("Correction radius", "correction_radius", _LENGTH),
    Field("Journal load", "journal_load", measure("mass", "kg")),
    Field("Position", "position", _LENGTH),
    Field("On rotor", "on_rotor", WEIGHTS_AT_RADIUS),
    Field("Old weights", "old_weights", choice({"Keep": "keep", "Change": "change"})),
    Field("Follows", "follows", TEXT),
    Field("Ratio", "ratio", RATIO),
    Field("Drill diameter", "drill_diameter", _LENGTH),
    Field("Density", "density", measure("density", "kg/m3")),
    Field("Max depth", "max_depth", _LENGTH),
    Field("Point angle", "point_angle", ANGLE),
)
RUNS = Words(
    "run runs shot shots step test lauf messlauf durchlauf пуск запуск прогон lancer lancement essai"
    " marcha corrida arranque rodada prova 运行 启动 次数"
)
INITIAL = Words("initial original reference baseline as_found urunwucht urlauf исходн* inicial référence 初始 原始")
RUN_NAMES = (
    RUNS
    | INITIAL
    | Words(
        "trial check trim final verification repeat* wiederhol* test* kontroll* пробн* контрольн* повтор* prueba teste"
    )
)
PLANES = Words("plane planes *ebene ebenen плоскость пл plan plano piano 平面 校正面")
POINTS = Words(
    "point points probe probes sensor* pickup channel ch brg bearing* location lager messstelle "
    "messpunkt aufnehmer датчик точка опора подшипник capteur palier punto cojinete ponto mancal 测点 "
    "传感器 轴承"
)
SLOW_ROLL = Words("slow_roll runout run_out rundlauf* биение 晃度")
_NOT_RUNS = SLOW_ROLL | Words(
    "predict* expected calculated computed estimated forecast simulated target limit delta "
    "difference overall prognos* berechnet* erwartet* vorhersage прогноз* расчет* ожидаем* previst* "
    "prédit* prévu* calculad* calculé* estimad* esperad* 预测 预计 计算"
)
_STILL_RUNS = MASSES | Words("compensat* subtract* corrected minus less after without incl*")
_READINGS = AMPLITUDES | Words("measurement* mesure* medici* mediç* lectura* leitura* измерени* показани* 读数")
_PADDING = (
    FILLER | RUNS | Words("name trial rotor actual measur* balanc* correction data de du des del da do after was on")
)
REMOVED = Words("removed taken_off entfernt снят* снима* retiré* retirad* removid* 拆除")
_LINES = {
    "speed": Words(
        "speed rpm cpm hz *drehzahl u/min обороты частота_вращения об/мин vitesse tr/min velocidad* rotação 转速"
    ),
    "radius": Words("radius radio rayon raio raggio радиус 半径"),
    "lefton": STAYED,
    "removed": REMOVED,
    "use": Words("use include* verwenden учитывать utiliser usar 使用"),
    "aside": CONDITIONS | Words("tag id kks serial"),
}


def says(words: Words, label: Value | None) -> bool:
    """Whether a label is one of these words, with nothing that would make it a name: "Run no", but not "Run 2"."""
    text = split_unit(label)[0] if isinstance(label, str) else ""
    return words.within(text) and (not re.sub("[\\W_]", "", _PADDING.without(words.without(text))))


@lru_cache(maxsize=4096)
def line_role(label: Value | None) -> str:
    """What a line beside the runs holds, if its label says so: a key of `_LINES`."""
    if not isinstance(label, str) or len(label) > 60:
        return ""
    if label_key(label) in ("use", "lefton"):
        return label_key(label)
    text = re.sub("\\b(?:mm|cm|m|in|мм)$", "", MASSES.without(split_unit(label)[0]))
    return next((role for role, words in _LINES.items() if says(words, text)), "")


def line_unit(label: Value | None) -> str:
    """Of a Speed or Radius line: in its brackets, or its last word."""
    text, unit = split_unit(label)
    last = re.search("(?:^|[ _,])(hz|mm|cm|m|in|мм)$", text, re.IGNORECASE)
    return unit or (last[1] if last else "")


def is_no_measurement(label: Value | None) -> bool:
    """Slow roll and Predicted are no runs. "Calculated weight" and "Initial, runout subtracted" are."""
    return isinstance(label, str) and _NOT_RUNS.within(label) and (not _STILL_RUNS.within(label))


def section_of(label: Value | None) -> str:
    """ "weights" or "readings", for the title of a part of a table."""
    return "weights" if says(MASSES, label) else "readings" if says(_READINGS, label) else ""


class Slot(NamedTuple):
    """A cell, filled or not, with the cell of its phase and what their headings say."""

    grid: Grid
    spot: Spot
    unit: str = ""
    phase: Spot | None = None
    phase_unit: str = ""

    @property
    def is_filled(self) -> bool:
        return self.spot in self.grid.cells or self.phase in self.grid.cells


class WeightSlot(NamedTuple):
    plane: str
    slot: Slot
    radius: Slot | None = None


@dataclass
class RunSlots:
    name: str
    weights: list[WeightSlot] = field(default_factory=list)
    readings: dict[str, Slot] = field(default_factory=dict)
    lines: dict[str, Slot] = field(default_factory=dict)
    """By role: use, lefton, removed and speed."""
    struck: bool = False


@dataclass
class Layout:
    planes: Names = field(default_factory=Names)
    points: Names = field(default_factory=Names)
    runs: list[RunSlots] = field(default_factory=list)
    runouts: dict[str, Slot] = field(default_factory=dict)
    settings: dict[tuple[str, str], dict[str, Any]] = field(default_factory=dict)
    'What the table itself says of a ("point", name) or a ("plane", name).'


def take_captions(reader: Reader, view: Block, column: Line, rows: Iterable[int]) -> None:
    """A column's cells in rows with no values. Words over a pair may mean another order, unit or direction."""
    for row in rows:
        spots = [
            view.spot(row, index) for index in (column.index, column.phase) if index and (row, index) in view.cells
        ]
        values = {spot: view.grid.cells[spot] for spot in spots}
        reader.take(view.grid, *(spot for spot, value in values.items() if is_caption(value)))
        unknown = [s for s, v in values.items() if not (is_caption(v) or is_not_measured(v)) and isinstance(v, str)]
        if column.phase and len(spots) == 2 and unknown and (not all(looks_numeric(values[s]) for s in unknown)):
            reader.take(view.grid, *spots)


_EMAIL = re.compile("@[^\\W\\d][\\w-]*\\.\\w")


def _values(table: Block, line: Line, name_column: int) -> list[Value]:
    return [value for column, value in table.rows[line.index].items() if column > name_column]


def _is_meant_as_vector(value: Value) -> bool:
    return isinstance(value, str) and (is_vector(value) or not (SIGNS.isdisjoint(value) or _EMAIL.search(value)))


def has_angles(table: Block, line: Line, pairs: Sequence[Line]) -> bool:
    cells = table.rows[line.index]
    in_pairs = any(
        column.index in cells and column.phase in cells and (not is_caption(cells[column.index])) for column in pairs
    )
    return (
        bool(line.phase)
        or in_pairs
        or any(_is_meant_as_vector(value) for value in cells.values() if value != line.header)
    )


def is_reference(table: Block, line: Line, name_column: int) -> bool:
    """The 2025/117 beside Job ref is no vector."""
    values = _values(table, line, name_column)
    is_slashed = len(values) == 1 and re.fullmatch("\\d+/\\d+", as_text(values[0]))
    return bool(is_slashed) and line.index - 1 not in table.rows and PAPERWORK.within(as_text(line.header))


def side_role(table: Block, line: Line, name_column: int, phased: Collection[int]) -> str:
    """The `line_role` of a line whose values bear its label out. A point may well be called Load."""
    if table.as_1_0:
        return ""
    role = line_role(line.header)
    if role in ("use", "lefton", "removed"):
        return role if all(yes_or_no(as_text(value)) is not None for value in _values(table, line, name_column)) else ""
    return "aside" if IGNORE.within(as_text(line.header)) else "" if line.index in phased else role


def is_foreign(table: Block, line: Line, name_column: int, others_have_phases: bool) -> bool:
    """Whether a line with no angles is no plane or point: it has yes and no, or numbers among others' vectors."""
    if table.as_1_0:
        return False
    values, text = (_values(table, line, name_column), as_text(line.header))
    clues = {clue(value) for value in values if not is_not_measured(value)}
    if clues and clues <= {Clue.YES_NO, Clue.DIRECTION, Clue.UNIT}:
        return True
    is_sensor = POINTS.within(text) or heading(text).role or any(isinstance(value, Unreadable) for value in values)
    is_words = any(isinstance(value, str) and clue(value) is None for value in values) and (not PAPERWORK.within(text))
    return others_have_phases and any(value not in (0, "0") for value in values) and (not (is_sensor or is_words))


def is_no_run(
    table: Block, column: Line, lines: Mapping[str, list[Line]], use_row: int, phased: Collection[int]
) -> bool:
    """Whether a column is a prediction or a slow roll, or has no angles where the others have."""
    if table.as_1_0:
        return False
    cells, text = (table.transposed.rows[column.index], as_text(column.header))
    weights, readings = ([cells[line.index] for line in lines[kind] if line.index in cells] for kind in lines)
    if is_no_measurement(text) or IGNORE.within(text):
        return yes_or_no(as_text(cells.get(use_row))) is not False
    stacked = any(line.phase in cells for kind in lines for line in lines[kind])
    if (
        column.phase
        or stacked
        or any(_is_meant_as_vector(v) or isinstance(v, Unreadable) for v in (*weights, *readings))
    ):
        return False
    if line_role(text):
        return True
    values = [value for value in (*weights, *readings) if not is_not_measured(value) and value not in (0, "0")]
    is_phased = any(line.index in phased for line in lines["readings"])
    return bool(values) and (not RUN_NAMES.within(text)) and (is_phased or not any(map(clue, values)))


_NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")
REMARKS_RUNS = (*_NOTES, "description", "sensor", "speed")
"""Headers of columns that are neither runs nor planes."""
_SECTIONS = {"weights": "weights", "trialweights": "weights", "readings": "readings"}
_CONTROLS = ("use", "lefton")
_TOTALS = ("total", "totals")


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
    slow_roll: Line | None
    weights: Section
    readings: Section


def is_reserved(name: str) -> bool:
    """Whether the table would take this name of a plane or point for one of its own labels."""
    return label_key(name) in (*_SECTIONS, *_CONTROLS, *_NOTES, *_TOTALS, "run", "phase", "angle")


def runs_table(reader: Reader, block: Block) -> RunsTable | None:
    """None if the block has no table of this kind."""
    found = corners(block)
    if len(found) > 1:
        reader.refuse()
        raise RefusalError
    if not found:
        return None
    view, corner, section_column = found[0]
    return _table(reader, view, corner, section_column)


def corners(block: Block) -> list[tuple[Block, Spot, int]]:
    """Each corner with the column of its Readings label, which may be merged down the column before the names."""
    for find in (_our_labels,) if block.as_1_0 else (_our_labels, _other_labels):
        found = {}
        for view in (block, block.transposed):
            runs, readings = find(view)
            for row, column in readings:
                if above := [corner for corner in runs if corner[0] < row and corner[1] in (column, column + 1)]:
                    found[view.flipped, max(above)] = (view, max(above), column)
        if found:
            return list(found.values())
    return []


def _our_labels(view: Block) -> tuple[list[Spot], list[Spot]]:
    readings = view.find("readings")
    return (view.find("run", "runname") or view.find("runs") if readings else [], readings)


def _other_labels(view: Block) -> tuple[list[Spot], list[Spot]]:
    """In another language. There, a title is known by having no values beside it."""
    words = {spot: value for spot, value in view.words.items() if value[:1].isalpha()}
    titles = [spot for spot, value in words.items() if section_of(value) == "readings" and _is_title(view, *spot)]
    return ([spot for spot, value in words.items() if titles and says(RUNS, value)], titles)


def _is_title(view: Block, row: int, column: int) -> bool:
    return all((is_caption(value) for at, value in view.rows[row].items() if at > column))


def _titles(reader: Reader, view: Block, top: int, column: int) -> list[tuple[int, str, str]]:
    """The row, kind and brackets of each section's title."""
    labels = {row: cells[column] for row, cells in view.rows.items() if row > top and column in cells}
    kinds = {row: _SECTIONS[label_key(label)] for row, label in labels.items() if label_key(label) in _SECTIONS}
    for row, label in () if view.as_1_0 else labels.items():
        if len(kinds) < 2 and (kind := section_of(label)) not in ("", *kinds.values()) and _is_title(view, row, column):
            kinds[row] = kind
    starts = [(row, kinds[row], split_unit(labels[row])[1]) for row in sorted(kinds)]
    for n, (row, kind, _) in enumerate(starts):
        reader.take(view.grid, view.spot(row, column))
        if any((kind == earlier for _, earlier, _ in starts[:n])):
            reader.refuse()
    return starts


def _table(reader: Reader, view: Block, corner: Spot, section_column: int) -> RunsTable:
    starts = _titles(reader, view, corner[0], section_column)
    titles = [row for row, _, _ in starts]
    top, name_column = _where_names_stand(view, corner, section_column, titles)
    table = view.from_corner(top, section_column)
    rows = without_footer(table, named_rows(table, name_column, name_column + 1, top), name_column, is_reserved)
    last = max((max(line.index, line.phase or 0) for line in rows), default=top)
    body = table.inside(Area(1, 1, last, LAST_ROW))
    columns = named_rows(body.transposed, top, top + 1, name_column)
    pairs = [column for column in columns if column.phase]
    phased = {line.index for line in rows if has_angles(body, line, pairs)}
    controls, radii = _side_lines(reader, body, rows, (name_column, section_column), titles, phased)
    readings_start = next((row for row, kind, _ in starts if kind == "readings"))
    phased -= {line.index for line in rows if is_reference(body, line, name_column)}
    last_phased = max((index for index in phased if index > readings_start), default=0)
    gaps = [b.index for a, b in pairwise(rows) if b.index > max(a.index, a.phase or 0) + 1 and b.index > last_phased]
    footer = gaps[0] if gaps and last_phased else last + 1
    lines: dict[str, list[Line]] = {"weights": [], "readings": []}
    for line in rows:
        row, key = (line.header_index, _key(body, line, section_column))
        section = next((kind for start, kind, _ in reversed(starts) if start <= row), None)
        is_title = key in _SECTIONS or (row in titles and (line.header is None or name_column == section_column))
        if key if key in _CONTROLS else "" if is_title else side_role(body, line, name_column, phased):
            continue
        if section is None:
            _refuse_stray(reader, table, line, name_column, lambda value: has_phase(value) and "/" not in str(value))
        elif key in _NOTES or (not view.as_1_0 and (key in _TOTALS or (row >= footer and line.index not in phased))):
            continue
        elif line.header is None or is_title:
            _refuse_stray(reader, table, line, name_column, lambda v: looks_numeric(v) and (not is_caption(v)))
        elif line.index in phased or not is_foreign(body, line, name_column, section == "readings" and last_phased > 0):
            lines[section].append(line)
    _refuse_runs_before_names(reader, view, lines["readings"], (top, section_column))
    units = [column.index for column in columns if label_key(column.header) in ("unit", "units")]
    named = [c for c in columns if c.header is not None and c.index not in units and (not _is_remark(body, c))]
    others = [c for c in named if is_no_run(body, c, lines, controls.get("use", 0), phased)]
    sections = {kind: _section(body, row, brackets, lines[kind]) for row, kind, brackets in starts}
    return RunsTable(
        view=body,
        header_row=top,
        name_column=name_column,
        runs=tuple(column for column in named if column not in others),
        unnamed=tuple(column for column in columns if column.header is None),
        unit_column=units[0] if units else None,
        controls=controls,
        radii=radii,
        last_row=max(
            [
                footer - 1,
                *(
                    row
                    for row, cells in body.rows.items()
                    if row >= footer and sum(type(v) is float for v in cells.values()) > 1
                ),
            ]
        ),
        titles=titles,
        speed_column=next(
            (c for c in columns if line_role(c.header) == "speed" and (c in others or c not in named)), None
        ),
        slow_roll=next((column for column in others if SLOW_ROLL.within(as_text(column.header))), None),
        weights=sections.get("weights", Section(top, "", ())),
        readings=sections["readings"],
    )


def _key(table: Block, line: Line, section_column: int) -> str:
    return label_key(line.header) or label_key(table.cells.get((line.header_index, section_column)))


def _side_lines(
    reader: Reader, table: Block, rows: list[Line], columns: Spot, titles: list[int], phased: set[int]
) -> tuple[dict[str, int], list[int]]:
    """The `controls` and the `radii`. Our own label goes before any other for the same thing."""
    (name_column, section_column), controls, radii = (columns, dict[str, int](), [])
    for line in sorted(rows, key=lambda line: _key(table, line, section_column) not in _CONTROLS):
        row, key = (line.header_index, _key(table, line, section_column))
        role = key if key in _CONTROLS else "" if row in titles else side_role(table, line, name_column, phased)
        if role in ("", "aside") or table.spot(row, name_column) in table.grid.looks().struck:
            continue
        if role == "radius":
            radii.append(row)
        elif controls.setdefault(role, row) != row and key in _CONTROLS:
            reader.refuse()
    return (controls, radii)


def _section(table: Block, row: int, brackets: str, lines: list[Line]) -> Section:
    """Its unit is in its brackets, perhaps with a direction, or alone beside its title."""
    _, *beside = table.rows.get(row, {0: ""}).values()
    if len(beside) == 1 and (not table.as_1_0) and (said := table.caption(beside[0])) and (said.role == "amplitude"):
        brackets = brackets or said.unit
    if not (sense := sense_of(brackets)):
        return Section(row, brackets, tuple(lines))
    units = [part.strip() for part in re.split("[,;@∠]", brackets) if not SENSES.within(part)]
    return Section(row, next(iter(units), ""), tuple(lines), sense)


def _where_names_stand(view: Block, corner: Spot, section_column: int, section_rows: list[int]) -> Spot:
    """The row of the runs' names and the column of the others, which merged headers can move off the corner."""
    top, left = corner
    beside = [view.cells.get((row, left + 1)) for row in section_rows]
    named_beside = (top, left + 1) not in view.cells and all(v is not None and (not view.caption(v)) for v in beside)
    if named_beside and section_column == left:
        left += 1
    first_header = next((value for column, value in view.rows[top].items() if column > left), None)
    return (top - 1 if view.caption(first_header) and top - 1 in view.rows else top, left)


def _is_remark(table: Block, column: Line) -> bool:
    return label_key(column.header) in REMARKS_RUNS and (
        not any(map(has_phase, table.transposed.rows[column.index].values()))
    )


def _refuse_stray(reader: Reader, table: Block, line: Line, name_column: int, counts: Callable[[Value], bool]) -> None:
    for row in filter(None, (line.index, line.phase)):
        stray = [column for column, value in table.rows[row].items() if column > name_column and counts(value)]
        if stray:
            reader.refuse()


def _refuse_runs_before_names(reader: Reader, view: Block, points: list[Line], corner: Spot) -> None:
    for column in (column for column in view.rows[corner[0]] if column < corner[1]):
        if any(has_phase(view.cells.get((point.index, column), "")) for point in points):
            reader.refuse()


class Named(NamedTuple):
    """A run, plane or point of the table, with the unit that its header gives."""

    name: str
    unit: str
    line: Line
    spot: Spot


def is_unit(reader: Reader, text: str, quantity: str) -> bool:
    """Whether brackets after a name hold a unit. The V of "Bearing (V)" is not volts, unless the job is in volts."""
    unit, own = (find_unit(text, quantity), find_unit(reader.job_units[quantity], quantity))
    if unit is None or own is None or (reader.as_1_0 and (not knew_unit_1_0(text))):
        return False
    return len(text) > 1 or (unit.quantity == own.quantity and text not in ("t", "T", "M", "m", "М", "Г"))


def line_slot(reader: Reader, table: RunsTable, row: int, run: Line) -> Slot:
    """A run's cell in a line such as Left on, under either of its columns."""
    view = table.view
    columns = [run.header_index, *([] if reader.as_1_0 else filter(None, (run.index, run.phase)))]
    column = next((column for column in columns if (row, column) in view.cells), run.header_index)
    return Slot(view.grid, _along(reader, table, row, column), line_unit(view.cells.get((row, table.name_column))))


def _along(reader: Reader, table: RunsTable, row: int, column: int) -> Spot:
    """A value merged across several runs holds for each. The label of its line does not."""
    spot = table.view.spot(row, column)
    first_row, first_column = table.view.spot(*reader.shown_at(table.view.grid, spot))
    is_own = first_row == row and first_column > table.name_column and ((row, first_column) in table.view.cells)
    return table.view.spot(row, first_column) if is_own else spot


def reading_slots(reader: Reader, table: RunsTable, points: Sequence[Named], run: Named) -> dict[str, Slot]:
    slots = {point.name: value_slot(reader, table, table.readings, point, run) for point in points}
    return {name: slot for name, slot in slots.items() if slot}


def value_slot(reader: Reader, table: RunsTable, section: Section, row: Named, run: Named) -> Slot | None:
    view, line, is_weight = (table.view, row.line, section is table.weights)
    column, phase_column = (run.line.index, run.line.phase)
    amplitude, angle = (_governing(table, section, each) for each in (run.line.captions, run.line.phase_captions))
    if phase_column and amplitude and (amplitude[0].role == "phase") and (not reader.as_1_0):
        column, phase_column, amplitude, angle = (phase_column, column, angle, amplitude)
    cell, beside = ((line.index, column), [(line.index, phase_column), (line.phase, column)])
    phases = [(r, c) for r, c in beside if r and c]
    phases = [each for each in phases if each in view.cells] or phases[:1]
    if cell in view.cells and view.caption(view.cells[cell]):
        return None
    spot = view.spot(*cell)
    if cell not in view.cells and (first := reader.shown_at(view.grid, spot)) != spot and (first in view.grid.cells):
        spot = _merged(reader, table, cell, first, is_weight)
    is_filled = spot in view.grid.cells
    units = _units(reader, table, row, run, amplitude, "mass" if is_weight else "vibration") if is_filled else []
    if len(units) > 1 or len(phases) > 1:
        reader.refuse()
        return None
    phase = view.spot(*phases[0]) if phases else None
    return Slot(view.grid, spot, next(iter(units), section.unit), phase, _phase_unit(table, section, row, run, angle))


def _phase_unit(table: RunsTable, section: Section, row: Named, run: Named, over: tuple[Heading, bool] | None) -> str:
    """All that the headings say of a cell's angle."""
    unit, is_weight = (run.line.phase_unit or row.line.phase_unit, section is table.weights)
    if over and (not table.view.as_1_0):
        unit = over[0].unit or ("" if any((said.unit for _, said in run.line.phase_captions)) else unit)
    if is_weight and sense_of(unit) in MEANS and (not (over and over[1])) and (not row.line.phase):
        unit = SENSES.without(unit)
    unit = "" if unit == "hole" and (not is_weight) else unit
    return unit if sense_of(unit) else f"{unit} {section.sense}".strip()


def _merged(reader: Reader, table: RunsTable, cell: Spot, first: Spot, is_weight: bool) -> Spot:
    """A weight merged across runs stayed on. Any other merged value counts once."""
    view = table.view
    if is_weight and view.spot(*first)[0] == cell[0]:
        return _along(reader, table, *cell)
    return view.spot(*cell)


def _governing(
    table: RunsTable, section: Section, captions: Sequence[tuple[int, Heading]]
) -> tuple[Heading, bool] | None:
    """The caption over a section's values, and whether it stands in that section and not over the whole table."""
    starts = [start for start in (table.weights.start, table.readings.start) if start > table.header_row]
    by_start = [(said, max((s for s in starts if s <= at), default=None)) for at, said in reversed(captions)]
    over = [(said, start is not None) for said, start in by_start if start in (section.start, None)]
    return next((each for each in over if each[0].unit and each[0].role == over[0][0].role), next(iter(over), None))


def _units(
    reader: Reader, table: RunsTable, row: Named, run: Named, caption: tuple[Heading, bool] | None, quantity: str
) -> list[str]:
    """The units that the headers of a cell's row and column give. They override that of its section."""
    if not (row.unit or run.unit or row.line.captions or caption or table.unit_column):
        return []
    own = [row.line.caption_unit, row.unit, as_text(table.view.cells.get((row.line.index, table.unit_column or 0)))]
    either = [run.unit]
    if caption and caption[0].role == "amplitude":
        (own if caption[1] else either).append(caption[0].unit)
    own += [unit for unit in either if is_unit(reader, unit, quantity)]
    return [unit for unit in dict.fromkeys(own) if unit]


def template_layout(reader: Reader, table: RunsTable) -> Layout:
    """Spare columns are not among its runs."""
    grid = table.view.grid
    rows = [row for line in (*table.weights.lines, *table.readings.lines) for row in (line.index, line.phase) if row]
    in_use = [run for run in table.runs if _is_in_use(table, run, rows)]
    layout = Layout()
    planes = _names(reader, table, table.weights.lines, "plane", layout)
    points = _names(reader, table, table.readings.lines, "point", layout)
    runs = _names(reader, table, in_use, "run", layout)
    _refuse_unnamed(reader, table, rows)
    _enter(reader, table, rows)
    for run in runs:
        slots = RunSlots(run.name, struck=run.spot in grid.looks().struck)
        for role, row in table.controls.items():
            slots.lines[role] = line_slot(reader, table, row, run.line)
        for plane in planes:
            above = [row for row in table.radii if row > plane.line.index] if len(table.radii) > 1 else table.radii
            radius = line_slot(reader, table, above[0], run.line) if above else None
            if slot := value_slot(reader, table, table.weights, plane, run):
                slots.weights.append(WeightSlot(plane.name, slot, radius))
        slots.readings = reading_slots(reader, table, points, run)
        layout.runs.append(slots)
    if table.slow_roll:
        found = reading_slots(reader, table, points, Named("", "", table.slow_roll, (0, 0)))
        layout.runouts = {name: slot for name, slot in found.items() if slot.is_filled}
    return layout


def _is_in_use(table: RunsTable, run: Line, rows: list[int]) -> bool:
    return any((row, column) in table.view.cells for row in rows for column in (run.index, run.phase))


def _enter(reader: Reader, table: RunsTable, rows: list[int]) -> None:
    """Put the table in the ledger, with the headings that it was read by."""
    view, top = (table.view, table.header_row)
    corner = [] if split_name(as_text(view.cells.get((top, table.name_column))))[1] else [top]
    labels = [(row, table.name_column) for row in (*corner, *rows, *table.controls.values(), *table.radii)]
    between = [
        row for row in view.rows if row > top and (row in table.titles or (row, table.name_column) not in view.cells)
    ]
    for run in (*table.runs, *filter(None, [table.slow_roll])):
        own = (
            (top,)
            if _is_in_use(table, run, rows) and run in table.runs
            else (top, *table.controls.values(), *table.radii)
        )
        labels += [(row, index) for row in own for index in (run.index, run.phase) if index]
        take_captions(reader, view, run, sorted({*between} - {*rows, *table.controls.values()}))
    for line in (*table.weights.lines, *table.readings.lines):
        columns = [column.index for column in table.unnamed] if line.phase else []
        take_captions(reader, view.transposed, line, columns)
    labels += [(row, table.unit_column) for row in (top, *rows) if table.unit_column]
    reader.take(view.grid, *(view.spot(*label) for label in labels))


def _names(reader: Reader, table: RunsTable, lines: Sequence[Line], kind: str, layout: Layout) -> list[Named]:
    found: dict[str, Named] = {}
    view, grid, across = (table.view, table.view.grid, kind == "run")
    repeated = Counter(name_key(as_text(line.header)) for line in lines)
    for line in lines:
        spot = view.spot(*((table.header_row, line.header_index) if across else (line.header_index, table.name_column)))
        whole = reader.name(grid, spot, dates=across)
        name, unit = _name_and_unit(reader, table, line, kind, whole, spot)
        speed = as_text(view.cells.get((line.index, table.speed_column.index))) if table.speed_column else ""
        if kind == "point" and speed and table.speed_column:
            reader.take(grid, view.spot(line.index, table.speed_column.index))
            if repeated[name_key(whole)] > 1:
                speed += f" {line_unit(table.speed_column.header) or 'rpm'}" if speed[-1].isdigit() else ""
                layout.settings[kind, f"{name} {speed}"] = {"sensor": name, "speed": speed}
                name = whole = f"{name} {speed}"
        if name_key(name) in found:
            reader.refuse()
        if not name or name_key(name) in found:
            name = whole = f"{name} in {address(spot)}"
        found[name_key(name)] = Named(name, unit, line, spot)
        if not across:
            (layout.planes if kind == "plane" else layout.points).add(name, unit, "" if reader.as_1_0 else whole)
            if spot in grid.looks().struck:
                layout.settings.setdefault((kind, name), {})["use"] = False
    return list(found.values())


def _name_and_unit(reader: Reader, table: RunsTable, line: Line, kind: str, name: str, spot: Spot) -> tuple[str, str]:
    quantities = {"plane": ("mass",), "point": ("vibration",), "run": ("vibration", "mass")}[kind]
    (short, bracket), said, unit = (split_name(name), heading(name), "")
    if bracket.lower() == "in" and kind == "point" and (reader.job_units["vibration"].split()[0] != "in"):
        reader.refuse()
    elif any(is_unit(reader, bracket, quantity) for quantity in quantities):
        name, unit = (short, bracket)
    elif line.phase and said.unit != bracket and is_unit(reader, said.unit, quantities[0]) and (not reader.as_1_0):
        return (said.name or name, said.unit)
    return (without_amplitude_word(name) if line.phase else name, unit)


def _refuse_unnamed(reader: Reader, table: RunsTable, rows: list[int]) -> None:
    view, last = (table.view, max((run.index for run in table.runs), default=0))
    for column in table.unnamed:
        values = [view.cells[row, column.index] for row in rows if (row, column.index) in view.cells]
        if any(map(has_phase, values)) or (column.index < last and any(map(looks_numeric, values))):
            reader.refuse()


_HEADINGS = RUN_NAMES | PLANES | POINTS | AMPLITUDES | MASSES | ANGLES
_KINDS_OF_WEIGHT = RUN_NAMES | Words("correction balanc* ausgleich* корректир* correcci* 校正")
_PARTS = PLANES | POINTS
QUESTIONS = ("unsure", "twin", "planes?")
"""The roles of columns that were refused as unclear."""
_MEASURES = ("weight", "reading", "unsure")
_NAMING = (("run", RUNS), ("point", POINTS), ("plane", PLANES))


@dataclass(frozen=True)
class Column:
    line: Line
    role: str
    """run, point or plane for names; weight or reading; a `line_role`; a key of QUESTIONS; or else blank."""
    name: str = ""
    """Of its plane or point, unless another column gives that."""
    unit: str = ""


@dataclass(frozen=True)
class Table:
    """In `view`, a row is a run, or a part of one."""

    view: Block
    top: int
    rows: list[Line]
    columns: list[Column]

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]


def freeform_tables(block: Block) -> list[Table]:
    """Those that hold weights or readings."""
    tops = list(_heading_rows(block))
    tables = []
    for top, below in zip(tops, [*tops[1:], max(block.rows, default=0) + 1], strict=False):
        above = list(block.rows.get(top - 1, {}).values())
        title = section_of(above[0]) if len(above) == 1 else ""
        left = min((min(cells) for row, cells in block.rows.items() if top <= row <= top + 2 and row < below))
        own = {(r, c): value for (r, c), value in block.cells.items() if top <= r < below and c >= left}
        tables.append(_table_freeform(replace(block, cells=own), top, left, title))
    return [table for table in tables if table.having(*_MEASURES)]


def _is_value(value: Value) -> bool:
    return isinstance(value, dt.datetime) or clue(value) in (Clue.VECTOR, Clue.NUMBER, Clue.YES_NO)


def _has_values(cells: list[Value]) -> bool:
    """A row of headings may have X, N or 1500 rpm in it, and runs that are numbered."""
    first, *others = cells
    if len(others) > 1 and others in ([*range(len(others))], [*range(1, len(others) + 1)]) and _naming_role(first):
        return False
    return any(not isinstance(value, str) or is_vector(value) or value.isdigit() for value in cells)


def _naming_role(head: Value | None) -> str:
    return next((role for role, words in _NAMING if says(words, head)), "")


def _heading_rows(block: Block) -> Iterator[int]:
    """Each row of headings that has values under it. A second one stands after a gap or a title."""
    top, in_table = (0, False)
    for row, cells in block.rows.items():
        first, *others = values = list(cells.values())
        if _has_values(values):
            if top:
                yield top
            top, in_table = (0, in_table or bool(top))
        elif others and any(_HEADINGS.within(as_text(value)) or heading(value).role for value in values):
            is_captions = all(map(is_caption, others)) and (top == row - 1 > 0 or (in_table and section_of(first)))
            is_first_row = top == row - 1 > 0 and _naming_role(next(iter(block.rows[top].values())))
            is_apart = not in_table or _naming_role(first) or len(block.rows.get(row - 1, ())) < 2
            if is_apart and (not (is_captions or is_first_row or (in_table and line_role(first) in ("use", "lefton")))):
                top = row


def _table_freeform(view: Block, top: int, left: int, title: str) -> Table:
    corner, heads = (view.cells.get((top, left)), [value for column, value in view.rows[top].items() if column > left])
    rows = [Line(row, cells.get(left), row) for row, cells in view.rows.items() if row > top]
    rows = list(takewhile(lambda row: not _is_paperwork(view, row), without_footer(view, rows, left, line_role)))
    view = replace(view, cells={spot: v for spot, v in view.cells.items() if not rows or spot[0] <= rows[-1].index})
    kind = {"plane": "weights", "point": "readings"}.get(_naming_role(corner), section_of(corner))
    are_measures = {heading(row.header).role for row in rows} >= {"amplitude", "phase"}
    if not _are_runs(heads, bool(kind) or are_measures):
        rows = [row for row in rows if any(map(_is_value, view.rows[row.index].values()))]
        columns = _columns(view, rows, named_rows(view.transposed, top, top + 1, 0), title)
        return Table(view, top, rows, _named(view, rows, columns))
    view = view.transposed
    rows = [row for row in named_rows(view, top, top + 1, left) if row.header is not None]
    rows = [row for row in rows if not (line_role(row.header) or is_no_measurement(row.header))]
    columns = _columns(view, rows, named_rows(view.transposed, left, left + 1, top), title or kind)
    return Table(view, left, rows, [Column(Line(top, corner, top), "run"), *columns])


def _is_paperwork(view: Block, row: Line) -> bool:
    label = as_text(row.header)
    return row.index - 1 not in view.rows and PAPERWORK.within(label) and (not _HEADINGS.within(label))


def _are_runs(heads: list[Value], beside_names: bool) -> bool:
    """Whether these headings are runs. `beside_names` says that the rows are planes or points."""
    named = [head for head in heads if not is_caption(head) or heading(head).name]
    if any(map(_naming_role, heads)) or not named:
        return False
    is_plain = not any(heading(head).role or line_role(head) for head in heads)
    return 2 * sum(map(_names_a_run, named)) >= len(named) or (beside_names and is_plain)


def _names_a_run(head: Value) -> bool:
    text = as_text(head)
    is_other = MASSES.within(text) or says(RUNS, head) or line_role(head) or _PARTS.within(text)
    return text.isdecimal() or (RUN_NAMES.within(text) and (not is_other))


def _values_freeform(view: Block, rows: list[Line], line: Line) -> list[Value]:
    return [view.cells[row.index, line.index] for row in rows if (row.index, line.index) in view.cells]


def _columns(view: Block, rows: list[Line], lines: list[Line], section: str) -> list[Column]:
    columns = []
    for line in lines:
        values = _values_freeform(view, rows, line)
        if line.header is None and all(map(is_caption, values)):
            continue
        if not values and (not line.phase) and (not line_role(line.header)) and (line.header is not None):
            text = as_text(line.header)
            if section_of(line.header) or not _PARTS.within(text):
                section = section_of(line.header)
        has_angles = bool(line.phase) or any(map(is_vector, values))
        has_angles = has_angles or any(row.phase and (row.phase, line.index) in view.cells for row in rows)
        columns.append(_column(line, values, has_angles, section))
    used = [row for row in rows if any(_values_freeform(view, [row], c.line) for c in columns if c.role in _MEASURES)]
    return _without_twins([_settled(view, used, column, columns) for column in columns])


def _settled(view: Block, used: list[Line], column: Column, columns: list[Column]) -> Column:
    """Grams that the first run lacks are weights. Beside weights, what every run has is a reading."""
    if column.role != "unsure":
        return column
    roles = {other.role for other in columns}
    if "reading" in roles and find_unit(column.unit, "mass") and (not _values_freeform(view, used[:1], column.line)):
        return replace(column, role="weight")
    is_full = len(_values_freeform(view, used, column.line)) == len(used) > 1
    return replace(column, role="reading") if "weight" in roles and is_full else column


def _without_twins(columns: list[Column]) -> list[Column]:
    """Two columns headed Mass may be two planes, or two weights on one. So may Trial mass and Correction mass."""
    keys = [(c.role, _KINDS_OF_WEIGHT.without(c.name) if c.role == "weight" else c.name) for c in columns]
    is_twin = [key[0] in ("weight", "reading", "plane", "point") and key in keys[:n] for n, key in enumerate(keys)]
    return [replace(column, role="twin") if twin else column for column, twin in zip(columns, is_twin, strict=True)]


def _column(line: Line, values: list[Value], has_angles: bool, section: str) -> Column:
    text, said = (as_text(line.header), heading(line.header))
    if not values or is_no_measurement(text) or IGNORE.within(text):
        return Column(line, "")
    if not has_angles:
        role = _naming_role(line.header) or line_role(line.header)
        is_measure = said.role == "amplitude" or POINTS.within(text) or PLANES.within(text)
        if role or not is_measure or said.role == "phase" or (not all(map(number_of, values))):
            return Column(line, role)
    unit = said.unit if said.role == "amplitude" else ""
    unit = line.caption_unit or (unit if find_unit(unit, "vibration", "mass") else "")
    name = (
        said.name
        if said.role and (line.phase or unit or (not re.search("\\d$", text)) or (not said.name.isdigit()))
        else text
    )
    name = "" if says(RUN_NAMES, name) else name
    return Column(line, _weight_or_reading(split_unit(line.header)[0], unit, section), name, unit)


def _weight_or_reading(text: str, unit: str, section: str) -> str:
    is_mass, is_vibration = (find_unit(unit, "mass"), find_unit(unit, "vibration"))
    for is_weight, is_reading in (
        (MASSES.within(text) or (is_mass and (not is_vibration)), is_vibration and (not is_mass)),
        (section == "weights", section == "readings"),
        (False, AMPLITUDES.within(text)),
        (PLANES.within(text), POINTS.within(text)),
    ):
        if bool(is_weight) != bool(is_reading):
            return "weight" if is_weight else "reading"
    return "unsure"


def _named(view: Block, rows: list[Line], columns: list[Column]) -> list[Column]:
    """A column of names with no heading that we know holds whichever names the table lacks."""
    for n, column in enumerate(columns[:2]):
        roles, values = ({each.role for each in columns}, _values_freeform(view, rows, column.line))
        is_names = all(isinstance(value, str) and (not is_vector(value)) for value in values) or n == 0
        if column.role or not values or (not is_names) or column.line.phase:
            continue
        lacks_points = "point" not in roles and any(each.role == "reading" and (not each.name) for each in columns)
        recurs = len({*values}) < len(values)
        if "run" not in roles and (
            all(map(_names_a_run, values)) or not ((lacks_points and recurs) or "point" in roles)
        ):
            columns[n] = replace(column, role="run")
        elif lacks_points and recurs:
            columns[n] = replace(column, role="point")
    unnamed = [
        c for c in columns if c.role == "weight" and (not c.name) and all(each.role != "plane" for each in columns)
    ]
    return [replace(c, role="planes?") if unnamed and _goes_with(view, rows, c, unnamed[0]) else c for c in columns]


def _goes_with(view: Block, rows: list[Line], column: Column, weights: Column) -> bool:
    """Whether an unknown column has a word for each weight, and not always the same one."""
    words = [_values_freeform(view, [row], column.line) for row in rows if _values_freeform(view, [row], weights.line)]
    is_names = all(each and isinstance(each[0], str) and (not _is_value(each[0])) for each in words)
    return (
        not column.role
        and is_names
        and (len({*map(tuple, words)}) > 1)
        and (not IGNORE.within(as_text(column.line.header)))
    )


_SAME_SPEED = 0.03
_LINES_FREEFORM = ("use", "lefton", "removed", "speed")
_ONLY_PLANE, _ONLY_POINT = ("Plane 1", "Probe 1")


@dataclass(frozen=True)
class _Reading:
    run: RunSlots
    sensor: str
    slot: Slot
    speed: Slot | None


class FreeformLayout:
    def __init__(self, reader: Reader) -> None:
        self._reader, self._layout = (reader, Layout())
        self._runs: dict[str, RunSlots] = {}
        self._readings: list[_Reading] = []

    def add_tables(self, tables: list[Table], run: str = "") -> None:
        """`run` is the one that they all belong to, on a sheet a run. The readings set the order of the runs."""
        for table in sorted(tables, key=lambda table: not table.having("reading")):
            self._enter(table)
            self._reader.stop_if_faulty()
            self._add_rows(table, run)

    def add_sheet(self, block: Block) -> None:
        """One run: a table of its readings, and lines such as Weight and Left on with their values beside them."""
        grid, run = (block.grid, self._run(block.grid.sheet, block.grid, min(block.cells)))
        for (row, column), label in sorted(block.cells.items()):
            if not isinstance(label, str) or (row, column - 1) in block.cells or (row, column + 1) not in block.cells:
                continue
            value, angle, said = ((row, column + 1), (row, column + 2), heading(label))
            is_pair = number_of(block.cells[value]) and number_of(block.cells.get(angle))
            if (role := line_role(label)) in _LINES_FREEFORM and (not is_vector(block.cells[value])):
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
        view, reader, first = (table.view, self._reader, table.columns[0].line.header_index)
        for column in table.columns:
            head = view.spot(table.top, column.line.header_index)
            if column.role in QUESTIONS:
                reader.refuse()
            elif column.role and column.role != "aside":
                reader.take(view.grid, head, view.spot(table.top, column.line.phase or column.line.index))
                take_captions(reader, view, column.line, range(table.top + 1, table.rows[0].index))
        for row in table.rows if view.flipped else ():
            reader.take(view.grid, *(view.spot(index, first) for index in (row.index, row.phase) if index))
            take_captions(reader, view.transposed, row, [c.line.index for c in table.columns if c.line.header is None])

    def _add_rows(self, table: Table, only_run: str) -> None:
        view, grid = (table.view, table.view.grid)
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
            if not slots or (not view.flipped and here in grid.looks().struck):
                continue
            for role, column in naming.items():
                spot = view.spot(row.header_index, column.line.index)
                names[role] = self._reader.name(grid, spot, dates=role == "run").rstrip(".,;:") or names[role]
            lines = {c.role: self._slot(table, row, c) for c in table.having(*_LINES_FREEFORM, "radius")}
            lines = {role: slot._replace(spot=self._reader.shown_at(grid, slot.spot)) for role, slot in lines.items()}
            name = only_run or (
                self._run_name(names["run"], view, row)
                if "run" in naming
                else self._next_name(seen, names["point"], slots, lines)
            )
            if not table.having("reading") and name_key(name) not in self._runs and self._runs:
                self._reader.refuse()
            run = self._run(name, grid, here)
            run.struck = here in grid.looks().struck
            for role, slot in lines.items():
                if role in _LINES_FREEFORM and slot.is_filled:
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
        view, line = (table.view, column.line)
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
            run.weights.append(WeightSlot(plane, slot, radius))

    def finish(self) -> Layout:
        self._place_readings()
        self._layout.runs = [run for run in self._runs.values() if (run.weights or run.readings) and self._is_run(run)]
        self._name_planes()
        layout = self._layout
        return layout

    def _is_run(self, run: RunSlots) -> bool:
        """A slow roll gives the runouts, and a prediction nothing."""
        if not (is_no_measurement(run.name) or IGNORE.within(run.name)):
            return True
        if SLOW_ROLL.within(run.name) and (not (run.weights or self._layout.runouts or IGNORE.within(run.name))):
            self._layout.runouts = run.readings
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
            name, (grid, _spot, *_) = (each.sensor, each.slot)
            if by_speed and each.speed and each.speed.is_filled:
                speed = as_text(grid.cells[each.speed.spot])
                if number := number_of(grid.cells[each.speed.spot]):
                    speeds.append(next((s for s in speeds if abs(s - number[0]) <= _SAME_SPEED * s), number[0]))
                    speed, speeds = (
                        f"{speeds[-1]:g} {number[1] or each.speed.unit or 'rpm'}",
                        [*dict.fromkeys(speeds)],
                    )
                name = f"{each.sensor} {speed}"
                self._layout.settings["point", name] = {"sensor": each.sensor, "speed": speed}
                self._reader.take(grid, each.speed.spot)
                each.run.lines.pop("speed", None)
            name = self._layout.points.add(name)
            if each.run.readings.setdefault(name, each.slot) is not each.slot:
                self._reader.refuse()

    def _name_planes(self) -> None:
        """Weights on no named plane: one trial for each sensor is the usual job of as many planes."""
        runs = [run for run in self._layout.runs if any(not weight.plane for weight in run.weights)]
        apart = len(runs) == len([*self._layout.points])
        for n, run in enumerate(runs, 1):
            plane = self._layout.planes.add(f"Plane {n}" if apart else _ONLY_PLANE)
            run.weights = [weight._replace(plane=weight.plane or plane) for weight in run.weights]


def _typed(slot: Slot) -> tuple[Value | None, Value | None]:
    return (slot.grid.cells.get(slot.spot), slot.grid.cells.get(slot.phase or (0, 0)))


_OTHER_PARTS = ("job", "points", "planes", "influence")


def find_runs(reader: Reader, blocks: list[Block]) -> Layout:
    """Raises an InputError if there are none."""
    if len(blocks) == 1 and (table := runs_table(reader, blocks[0])):
        return template_layout(reader, table)
    ordinary = FreeformLayout(reader)
    if len(blocks) == 1:
        tables = freeform_tables(blocks[0])
        ordinary.add_tables(tables if any(table.having("reading", "unsure") for table in tables) else [])
    for block in blocks if len(blocks) > 1 else ():
        ordinary.add_sheet(block)
    layout = ordinary.finish()
    if not layout.points.by_key:
        reader.refuse()
        raise RefusalError
    return layout


def runs_blocks(reader: Reader) -> list[Block]:
    """The Runs sheet or range. Failing that, the one sheet that has a table of runs, or a sheet for each run."""
    faults = reader.faults
    if block := reader.block("Runs"):
        return [block]
    if reader.faults == faults:
        others = [
            Block(grid, grid.cells) for grid in reader.other_sheets() if label_key(grid.sheet) not in _OTHER_PARTS
        ]
        sheets = [block.grid.sheet for block in others if corners(block)]
        if not sheets:
            sheets = [block.grid.sheet for block in others if _has_readings(block)]
            if len(named := [sheet for sheet in sheets if RUN_NAMES.within(sheet)]) > 1:
                return [reader.whole(f"Runs {n}", sheet) for n, sheet in enumerate(named)]
        if len(sheets) == 1:
            return [reader.whole("Runs", sheets[0])]
        reader.refuse()
    raise RefusalError


def _has_readings(block: Block) -> bool:
    columns = [column for table in freeform_tables(block) for column in table.having("reading")]
    return any(column.line.phase for column in columns) or (bool(columns) and any(map(is_vector, block.cells.values())))


class TypedWeight(NamedTuple):
    plane: str
    noted: Noted
    slot: Slot
    radius: float | None = None


def with_radius(reader: Reader, plane: Plane, weights: Sequence[TypedWeight]) -> Plane:
    """A plane with no Radius takes the first that its runs give."""
    own = [weight for weight in weights if weight.plane == plane.name]
    first = next((weight for weight in own if weight.radius), None)
    if first and (not plane.radius):
        plane = replace(plane, radius=first.radius)
    return plane


def for_moments(reader: Reader, plane: Plane) -> Plane:
    """A moment is the same at every radius, so the answer must not be scaled to another."""
    if not (_in_moments(reader) and plane.correction_radius) or reader.as_1_0:
        return plane
    return replace(plane, radius=plane.correction_radius, correction_radius=None)


def _in_moments(reader: Reader) -> bool:
    return parse_unit(reader.job_units["mass"], "mass").quantity == "unbalance"


def placed(reader: Reader, weights: Iterable[TypedWeight], planes: Mapping[str, Plane]) -> tuple[Weight, ...]:
    found: list[Weight] = []
    for name, noted, _slot, radius in weights:
        plane = planes[name]
        try:
            millimetres = (radius or plane.radius or 0) * unit_factor(reader.job_units["length"], "mm", "length")
            mass = noted.amplitude * mass_factor(noted.unit, reader.job_units["mass"], millimetres)
            angle = _hole_angle(plane, noted) if noted.in_hole else turned(noted, reader.senses, "weight")
        except InputError:
            reader.refuse()
            continue
        own = None if radius == plane.radius or _in_moments(reader) else radius
        found += [Weight(name, mass, angle or 0.0, radius=own)] * noted.count
    return tuple(found)


def _hole_angle(plane: Plane, noted: Noted) -> float:
    if not plane.holes or (isinstance(plane.holes, int) and (not 0 < plane.holes <= MAX_HOLES)):
        raise RefusalError
    angles, hole = (plane.hole_angles, int(noted.angle or 0))
    if not 1 <= hole <= len(angles):
        raise RefusalError
    return angles[hole - 1]


_AS_WRITTEN = replace(READING.kind, parse=one_vector)


@dataclass
class TypedRun:
    """A run whose weights still want their planes' holes and radii."""

    name: str
    lines: dict[str, Any]
    """Its use, left_on and speed."""
    weights: list[TypedWeight]
    typed: dict[str, tuple[Noted, Slot]]
    readings: dict[str, complex] = field(default_factory=dict)


def typed_runs(reader: Reader, layout: Layout, as_totals: bool) -> list[TypedRun]:
    _refuse_unclear_marks(reader, layout)
    runs: list[TypedRun] = []
    still_on: set[object] = set()
    for run in layout.runs:
        lines, weights, typed = (_lines(reader, run), [], {})
        for plane, slot, at in run.weights:
            if (key := (plane, slot.grid.sheet, slot.spot)) in still_on:
                continue
            if lines.get("left_on") and (not as_totals):
                still_on.add(key)
            found = read_slot(reader, slot, RUN_WEIGHTS.kind) or ()
            radius = at and reader.try_read(at.grid, at.spot, RUN_RADIUS.kind, at.unit)
            weights += [TypedWeight(plane, weight, slot, radius or None) for weight in found]
        for point, slot in run.readings.items():
            if reading := read_slot(reader, slot, _AS_WRITTEN):
                typed[point] = (reading, slot)
        runs.append(TypedRun(run.name, lines, weights, typed))
    return runs


def read_slot(reader: Reader, slot: Slot, kind: Kind) -> Any:
    grid, spot, unit, phase, phase_unit = slot
    phase = phase if phase and phase in grid.cells and (not is_not_measured(grid.cells[phase])) else None
    if spot not in grid.cells or is_not_measured(grid.cells[spot]):
        if phase and spot not in grid.looks().struck:
            reader.take(grid, phase)
            reader.refuse()
        return None
    return reader.read(grid, spot, kind, unit, phase, phase_unit)


def _lines(reader: Reader, run: RunSlots) -> dict[str, Any]:
    lines: dict[str, Any] = {}
    for role, (grid, spot, unit, *_) in run.lines.items():
        if role == "speed":
            lines["speed"] = reader.try_read(grid, spot, RUN_SPEED.kind, unit) or None
        elif role == "removed":
            if (removed := reader.try_read(grid, spot, YES_NO)) is not None:
                lines.setdefault("left_on", not removed)
        elif spot in grid.cells and (not is_not_measured(grid.cells[spot])):
            line = USE_RUN if role == "use" else LEFT_ON
            if (answer := reader.read(grid, spot, line.kind)) is not None:
                lines[line.attribute] = answer
    return lines | ({"use": False} if run.struck else {})


def _refuse_unclear_marks(reader: Reader, layout: Layout) -> None:
    """A cross means yes on some forms and no on others, and a blank among ticks may mean no."""
    for role, _line in (("use", USE_RUN), ("lefton", LEFT_ON)):
        slots = [run.lines[role] for run in layout.runs if role in run.lines]
        texts = [as_text(slot.grid.cells.get(slot.spot)) for slot in slots]
        yeses = [(slot, text) for slot, text in zip(slots, texts, strict=True) if yes_or_no(text)]
        crosses = [slot for slot, text in yeses if CROSSES.are(text)]
        if 0 < len(crosses) < len(yeses):
            reader.refuse()


def shown_by_values(reader: Reader, runs: Sequence[TypedRun], settings: Mapping[str, Any]) -> dict[str, str]:
    """The units and directions that Job leaves blank, and that every reading or every weight states."""
    found: dict[str, str] = {}
    readings = [each for run in runs for each in run.typed.values()]
    weights = [(weight.noted, weight.slot) for run in runs for weight in run.weights]
    for typed, quantity, which in ((readings, "vibration", "phase"), (weights, "mass", "weight")):
        if f"{quantity}_unit" not in settings and (unit := _own_unit(reader, typed, quantity)):
            found[f"{quantity}_unit"] = unit
        if f"{which}_direction" not in settings and (direction := _own_direction(reader, typed, which)):
            found[f"{which}_direction"] = direction
    return found


def _own_unit(reader: Reader, typed: Sequence[tuple[Noted, Slot]], quantity: str) -> str:
    """Only where the default unit could not hold them, or where their cells' format shows it."""
    units = list(dict.fromkeys((vector.unit for vector, _ in typed if vector.amplitude)))
    kinds = {unit.quantity if (unit := find_unit(text, quantity)) else "" for text in units}
    if len(kinds) != 1 or "" in kinds:
        return ""
    is_shown = all((slot.grid.looks().units.get(slot.spot) == units[0] for _, slot in typed))
    return units[0] if is_shown or parse_unit(reader.job_units[quantity], quantity).quantity not in kinds else ""


def _own_direction(reader: Reader, typed: Sequence[tuple[Noted, Slot]], which: str) -> str:
    rotation = reader.senses.get("rotation", "")
    angled = [each for each in typed if each[0].angle is not None]
    if not rotation and any((vector.sense in ("cw", "ccw") for vector, _ in angled)):
        return ""
    senses = {vector.sense: slot for vector, slot in reversed(angled)}
    directions = {direction_of(sense, rotation): slot for sense, slot in senses.items()}
    if {"", "with rotation"} <= directions.keys():
        directions["with rotation"]
    return next(iter(directions)) if len(directions) == 1 else ""


def convert_readings(reader: Reader, layout: Layout, runs: Sequence[TypedRun]) -> bool:
    """Fills in each run's readings, in the job's unit and direction. Returns whether phases were measured."""
    cells = (slot.grid.cells.get(slot.spot, "") for run in layout.runs for slot in run.readings.values())
    phased = any((v.angle is not None for run in runs for v, _ in run.typed.values())) or any(map(has_phase, cells))
    alone = not phased and any(run.typed for run in runs) and bool(reader.faults or any(run.weights for run in runs))
    for run in runs:
        for point, (vector, _slot) in run.typed.items():
            try:
                size = vector.amplitude * unit_factor(vector.unit, reader.job_units["vibration"], "vibration")
                angle = turned(vector, reader.senses, "phase") if vector.sense else vector.angle
                if angle is None and size and (not alone):
                    reader.refuse()
                run.readings[point] = complex(size) if alone else polar(size, angle or 0.0)
            except InputError:
                reader.refuse()
    return not alone


_DIRECTION = replace(
    PHASE_DIRECTION,
    kind=replace(
        PHASE_DIRECTION.kind,
        parse=lambda entry: direction_of(PHASE_DIRECTION.kind.parse(entry), entry.senses.get("rotation", "")),
    ),
)
_ABOVE = (INFLUENCE_UNIT, _DIRECTION, INFLUENCE_UNCERTAINTY)


def read_influence(reader: Reader, planes: Names, points: Names) -> dict[str, Any]:
    """The job's settings that Influence holds. Names that Runs lacks are added to `planes` and `points`."""
    block = reader.block("Influence")
    corner = find_corner(reader, block, "Point") if block else None
    if block is None or corner is None:
        return {}
    grid, (top, left) = (block.grid, corner)
    table, rows, columns = table_lines(block, corner, points.find)
    stated = _stated_above(reader, block, top)
    table_unit = split_unit(table.cells[corner])[1] or stated.get("unit", "")
    own = reader.senses["phase"]
    reader.senses["phase"] = stated.get("phase_direction", own)
    mirrored = reader.senses["phase"] != own
    reader.take(table.grid, corner)
    by_plane = _plane_columns(reader, table, corner, columns, planes)
    influence: dict[str, dict[str, complex]] = {}
    seen = Names()
    for row in rows:
        cells = table.rows[row.index]
        filled = {
            plane: (column, unit)
            for plane, (column, unit) in by_plane.items()
            if any(c in cells and (not is_caption(cells[c])) for c in (column.index, column.phase or 0))
        }
        if (row.index, left) in grid.looks().struck or not filled:
            reader.take(grid, *[(row.index, left)] * bool(points.find(as_text(row.header))))
            continue
        if row.header is None:
            reader.refuse()
        name = reader.name(grid, (row.index, left))
        if seen.find(name):
            reader.refuse()
        elif name:
            point = points.add(name)
            seen.add(name)
            values = {p: _coefficient(reader, table, row, c, unit or table_unit) for p, (c, unit) in filled.items()}
            influence[point] = {p: v.conjugate() if mirrored else v for p, v in values.items() if v is not None}
    reader.senses["phase"] = own
    return {"influence": influence, "influence_uncertainty": stated.get("influence_uncertainty")}


def _coefficient(reader: Reader, table: Block, row: Line, column: Line, unit: str) -> complex | None:
    spot, phase = ((row.index, column.index), (row.index, column.phase or 0))
    if spot not in table.cells:
        reader.refuse()
        return None
    beside = phase if phase in table.cells else None
    return reader.read(table.grid, spot, COEFFICIENT.kind, unit, beside, column.phase_unit)


def _stated_above(reader: Reader, block: Block, top: int) -> Mapping[str, Any]:
    """Coefficients copied from another job bring their unit and direction with them."""
    known, stated = (reader.labels("Influence", _ABOVE), {})
    for row, column in block.find(*known):
        setting, beside = (known[label_key(block.cells[row, column])], (row, column + 1))
        if row < top and beside in block.cells:
            reader.take(block.grid, (row, column))
            if value := reader.read(block.grid, beside, setting.kind):
                stated[setting.attribute] = value
    return stated


def _plane_columns(
    reader: Reader, table: Block, corner: Spot, columns: list[Line], planes: Names
) -> dict[str, tuple[Line, str]]:
    """Each plane's column and unit."""
    found: dict[str, tuple[Line, str]] = {}
    for column in columns:
        header = (corner[0], column.header_index)
        values = [value for row, value in table.transposed.rows[column.index].items() if row > corner[0]]
        is_vectors = any(
            has_phase(v) or isinstance(v, Unreadable) or (column.phase and looks_numeric(v)) for v in values
        )
        if column.header is None:
            if is_vectors:
                reader.refuse()
            continue
        name = as_text(column.header) if reader.is_readable(table.grid, header) else ""
        unit = column.caption_unit
        if not planes.find(name):
            short, bracket = split_name(name)
            name, unit = (short, bracket) if "/" in bracket or " per " in bracket else (name, unit)
            name = without_amplitude_word(name) if column.phase else name
        if not name or not (planes.find(name) or (is_vectors and label_key(name) not in REMARKS_RUNS)):
            continue
        if (plane := planes.add(name)) in found:
            reader.refuse()
        found[plane] = (column, unit)
        take_column(reader, table, corner, column)
    return found


_FIRST = [field for field in JOB_FIELDS if field.kind.choices or field.fatal]
_REST = [field for field in JOB_FIELDS if not (field.kind.choices or field.fatal)]
_CHOSEN = [field for field in _FIRST if not field.fatal and (not field.lenient)]


def job_settings(reader: Reader) -> dict[str, Any]:
    """By the attributes of Job. Leaves the reader with the job's units and directions."""
    settings = Settings(reader, "Job", JOB_FIELDS)
    for fields in (_FIRST, _REST):
        settings.read(fields)
        if settings.block:
            settings.gather(own_cells(settings.block), fields)
        if not reader.as_1_0:
            _gather_elsewhere(reader, settings, fields is _FIRST)
        set_frame(reader, settings.values)
    values = settings.finish()
    values.pop("format", None)
    reader.senses["rotation"] = values.pop("rotation", "")
    for attribute in {"phase_direction", "weight_direction"} & values.keys():
        try:
            values[attribute] = direction_of(values[attribute], reader.senses["rotation"])
        except InputError:
            reader.refuse()
            del values[attribute]
    set_frame(reader, values)
    return values


def _gather_elsewhere(reader: Reader, settings: Settings, is_first: bool) -> None:
    """Beside the runs; and where there is no Job sheet, on the sheet that has taken its place."""
    fields = _FIRST if is_first else _REST
    if is_first and settings.block is None:
        others = [g for g in reader.other_sheets() if label_key(g.sheet) not in ("points", "planes", "influence")]
        others = [grid for grid in others if not any(map(has_phase, grid.cells.values()))]
        keys = {key for field in _CHOSEN for key in field.keys}
        others = [grid for grid in others if any(label_key(value) in keys for value in grid.cells.values())]
        if len(others) == 1 and settings.gather(reader.grid(others[0].sheet), _CHOSEN):
            reader.whole("Job", others[0].sheet)
    for part, (sheet, area) in reader.parts.items():
        is_job = part == "Job" and area is None
        settings.gather(reader.grid(sheet), [f for f in fields if is_job or not (is_text(f) or f.fatal)])


def set_frame(reader: Reader, settings: dict[str, Any]) -> None:

    def used(attribute: str) -> str:
        return str(settings.get(attribute, getattr(Job, attribute)))

    reader.job_units |= {quantity: used(f"{quantity}_unit") for quantity in ("vibration", "mass", "length")}
    reader.job_units["influence"] = f"{used('vibration_unit')}/{used('mass_unit')}"
    reader.senses |= {which: used(f"{which}_direction") for which in ("phase", "weight")}


def read_job_book(book: Book, as_1_0: bool) -> Job:
    return read_book(book, _read, as_1_0)[0]


def _read(reader: Reader) -> Job:
    blocks = runs_blocks(reader)
    settings = job_settings(reader)
    layout = find_runs(reader, blocks)
    typed = typed_runs(reader, layout, as_totals=settings.get("weights_entered_as") == "total on rotor")
    settings |= shown_by_values(reader, typed, settings)
    set_frame(reader, settings)
    phase_measured = convert_readings(reader, layout, typed)
    influence = read_influence(reader, layout.planes, layout.points)
    plane_rows = _settings_by_name(reader, "Plane", PLANE_FIELDS, layout.planes, layout)
    point_rows = _settings_by_name(reader, "Point", POINT_FIELDS, layout.points, layout)
    _add_runouts(reader, layout, point_rows)
    for row in plane_rows.values():
        if "follows" in row:
            row["follows"] = layout.planes.find(row["follows"]) or row["follows"]
    on_rotor = [weight for row in plane_rows.values() for weight in row.pop("on_rotor", ())]
    what_if = [weight for row in plane_rows.values() for weight in row.pop("what_if", ())]
    run_weights = [_with_own_radii(run.weights) for run in typed]
    weights = [weight for each in run_weights for weight in each]
    planes = {name: with_radius(reader, Plane(name, **row), weights) for name, row in plane_rows.items()}
    return Job(
        planes=tuple(for_moments(reader, plane) for plane in planes.values()),
        points=tuple((Point(name, **row) for name, row in point_rows.items())),
        runs=tuple(
            (
                Run(run.name, run.readings, placed(reader, each, planes), **run.lines)
                for run, each in zip(typed, run_weights, strict=True)
            )
        ),
        **influence,
        what_if=placed(reader, what_if, planes),
        on_rotor=placed(reader, _with_own_radii(on_rotor), _at_correction_radius(planes)),
        phase_measured=phase_measured,
        **settings,
    )


def _settings_by_name(
    reader: Reader, corner: str, fields: Sequence[Field], names: Names, layout: Layout
) -> dict[str, dict[str, Any]]:
    """For every plane or point, in order."""
    kind = corner.lower()
    found: dict[str, dict[str, Any]] = {}
    for row in read_table(reader, f"{corner}s", corner, fields, rename=names.find):
        name = names.find(row.name)
        if name is None:
            if row.filled:
                reader.refuse()
        elif name in found:
            reader.refuse()
        else:
            found[name] = row.values
            for attribute in {"what_if", "on_rotor"} & row.values.keys():
                slot = Slot(row.grid, row.spots[attribute])
                row.values[attribute] = [TypedWeight(name, weight, slot) for weight in row.values[attribute]]
            if "weight_sizes" in row.values:
                _unpack_sizes(reader, row)
    return {name: layout.settings.get((kind, name), {}) | found.get(name, {}) for name in names}


def _unpack_sizes(reader: Reader, row: Row) -> None:
    row.values["weight_sizes"], row.values["weight_counts"] = row.values["weight_sizes"]


def _with_own_radii(weights: Sequence[TypedWeight]) -> list[TypedWeight]:
    return [w._replace(radius=w.noted.radius or w.radius) if isinstance(w.noted, AtRadius) else w for w in weights]


def _at_correction_radius(planes: Mapping[str, Plane]) -> dict[str, Plane]:
    return {name: replace(plane, radius=plane.correction_radius or plane.radius) for name, plane in planes.items()}


def _add_runouts(reader: Reader, layout: Layout, points: Mapping[str, dict[str, Any]]) -> None:
    for name, slot in layout.runouts.items():
        runout = read_slot(reader, slot, RUNOUT.kind)
        if runout is not None and abs(points[name].setdefault("runout", runout) - runout) > 1e-09 * abs(runout):
            reader.refuse()
