"""A rotor, as 1.0 and 1.1 read it."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, Literal

from rotorbal.archive.frozen.cells import (
    ANGLE,
    FORMAT_FIELD,
    NUMBER,
    PERCENT,
    TEXT,
    WHOLE,
    YES_NO,
    Entry,
    Field,
    Kind,
    Reader,
    Row,
    choice,
    measure,
    measures,
    read_book,
    read_settings,
    read_table,
)
from rotorbal.archive.frozen.notation import RefusalError, label_key, name_key, parse_unit, split_unit
from rotorbal.errors import InputError
from rotorbal.sheets.book import Book


@dataclass(frozen=True)
class ShaftElement:
    """A length of shaft. Element n joins nodes n and n + 1. Its material is the rotor's unless it has its own.

    A sleeve fills the space from the shaft out to `sleeve_diameter`. With no `sleeve_modulus` it adds no stiffness.
    """

    length: float
    outer_diameter: float
    inner_diameter: float = 0.0
    _: KW_ONLY
    density: float | None = None
    youngs_modulus: float | None = None
    sleeve_diameter: float | None = None
    sleeve_density: float | None = None
    sleeve_modulus: float | None = None


@dataclass(frozen=True)
class Bearing:
    """A bearing or a seal. Its force along y is -kyy y - kyz z - dyy y' - dyz z'. The rotor spins from y towards z.

    Those at one node that have a `speed_rpm` are the rows of a table, and the others add to it. They all stand on the
    node's pedestal if any of them gives one, and else on the ground.
    """

    node: int
    kyy: float
    kzz: float
    dyy: float = 0.0
    dzz: float = 0.0
    _: KW_ONLY
    kyz: float = 0.0
    kzy: float = 0.0
    dyz: float = 0.0
    dzy: float = 0.0
    speed_rpm: float | None = None
    pedestal_mass: float | None = None
    pedestal_stiffness: float | None = None
    pedestal_damping: float | None = None


@dataclass(frozen=True)
class DiscLimits:
    """What a designed disc must keep to. A size with no limit may go from half to twice the given one."""

    min_diameter: float | None = None
    max_diameter: float | None = None
    min_thickness: float | None = None
    max_thickness: float | None = None
    min_mass: float | None = None
    max_mass: float | None = None
    radius_to_thickness: float | None = None


@dataclass(frozen=True)
class Inertia:
    """In kg and kg·m². A `diametral` that is left out follows from the rest: half of `polar` for a thin disc."""

    mass: float
    polar: float = 0.0
    diametral: float | None = None


@dataclass(frozen=True)
class Disc:
    """A rigid disc. `design` marks it for sizing, and `movable` for the layout search.

    With `inertia`, its size is only for the sketch, and may be zero. Its `unbalance`, in kg·m, moves with it.
    """

    name: str
    node: int
    diameter: float
    thickness: float
    bore: float = 0.0
    movable: bool = False
    design: DiscLimits | None = None
    _: KW_ONLY
    density: float | None = None
    inertia: Inertia | None = None
    unbalance: float = 0.0

    def mass(self, density: float) -> float:
        """`density` is the rotor's, which holds unless the disc has its own."""
        if self.inertia:
            return self.inertia.mass
        return (self.density or density) * math.pi / 4 * (self.diameter**2 - self.bore**2) * self.thickness


@dataclass(frozen=True)
class Unbalance:
    """The most unbalance that a node may carry, in kg·m, at any angle."""

    node: int
    amount: float


@dataclass(frozen=True)
class Band:
    """The response allowed from the end of the band before up to a speed."""

    up_to_rpm: float
    amplitude: float


@dataclass(frozen=True, kw_only=True)
class Rotor:
    """`internal_damping` is the Kelvin-Voigt time in seconds, and `speed_margin` a fraction of top speed."""

    density: float
    youngs_modulus: float
    internal_damping: float = 0.0
    top_speed_rpm: float
    speed_margin: float = 0.0
    response_node: int
    shaft: Sequence[ShaftElement]
    bearings: Sequence[Bearing]
    discs: Sequence[Disc] = ()
    unbalances: Sequence[Unbalance] = ()
    bound: Sequence[Band] = ()
    shear: bool = False
    poissons_ratio: float = 0.3
    place_and_size: bool = False
    """Whether a design also chooses the nodes of the movable discs."""


@dataclass(frozen=True)
class BalancePlane:
    """Where weights go: a node, and their radius in metres."""

    node: int
    radius: float


@dataclass(frozen=True)
class Probe:
    """Reads motion towards it. `angle` is where it stands, in degrees from y with rotation: z is 90.

    It reads the shaft against the ground, the shaft relative to the node's pedestal, or that pedestal itself.
    """

    node: int
    angle: float = 0.0
    reads: Literal["shaft", "relative", "pedestal"] = field(default="shaft", kw_only=True)


_LENGTH, _MASS, _SPEED = (measure("length", "m"), measure("mass", "kg"), measure("speed", "rpm"))
_STIFFNESS, _DAMPING = (measure("stiffness", "N/m"), measure("damping", "N·s/m"))
_DENSITY, _MODULUS = (measure("density", "kg/m³"), measure("pressure", "Pa"))
_INERTIA, _UNBALANCE = (measure("inertia", "kg·m²"), measure("unbalance", "kg·m"))
_MODULUS_SPELLINGS = ("Young modulus", "Elastic modulus")
MOTIONS = ("length", "velocity", "acceleration")
"""What a predicted vibration can be, in order of the derivative."""


@dataclass(frozen=True)
class Table:
    """A sheet that holds one table. `corner` is its first column."""

    sheet: str
    corner: Field
    fields: tuple[Field, ...]
    required: bool = False


def _motion_unit(entry: Entry) -> str:
    unit = parse_unit(entry.text, "vibration")
    if unit.quantity not in MOTIONS or not unit.detector:
        raise RefusalError
    return entry.text


def _mass_unit(entry: Entry) -> str:
    if parse_unit(entry.text, "mass").quantity != "mass":
        raise RefusalError
    return entry.text


def _direction(entry: Entry) -> float:
    axes = {"y": 0.0, "+y": 0.0, "z": 90.0, "+z": 90.0, "-y": 180.0, "-z": 270.0}
    try:
        return axes[entry.text.lower()] if entry.text.lower() in axes else ANGLE.parse(entry)
    except InputError:
        raise RefusalError from None


def _speeds(entry: Entry) -> tuple[float, ...]:
    return tuple(dict.fromkeys(measures(entry, _SPEED)))


def _metres(label: str, required: bool = False) -> Field:
    return Field(label, label.lower().replace(" ", "_"), _LENGTH, required=required)


def _folded(label: str, attribute: str, kind: Kind, *spellings: str) -> Field:
    return Field(label, attribute, kind, spellings=spellings)


def _node(required: bool = True) -> Field:
    return Field("Node", "node", WHOLE, required=required)


ROTOR_FIELDS = (
    Field("Density", "density", _DENSITY, required=True),
    Field("Young's modulus", "youngs_modulus", _MODULUS, spellings=_MODULUS_SPELLINGS, required=True),
    Field("Internal damping", "internal_damping", measure("time", "s")),
    Field("Top speed", "top_speed_rpm", _SPEED, required=True),
    Field("Speed margin", "speed_margin", PERCENT),
    Field("Response node", "response_node", WHOLE),
    Field("Shear", "shear", YES_NO),
    Field("Poisson's ratio", "poissons_ratio", NUMBER, spellings=("Poisson ratio",)),
    Field("Place and size", "place_and_size", YES_NO),
    Field(
        "Vibration unit",
        "vibration_unit",
        Kind(_motion_unit, ("µm pp", "µm pk", "mil pp", "mm/s rms", "in/s pk"), typed_as="text"),
    ),
    Field("Mass unit", "mass_unit", Kind(_mass_unit, ("g", "kg", "oz", "lb"), typed_as="text")),
    FORMAT_FIELD,
)
SHAFT = Table(
    "Shaft",
    Field("Element", "element", WHOLE),
    (
        _metres("Length", required=True),
        _metres("Outer diameter", required=True),
        _metres("Inner diameter"),
        _folded("Density", "density", _DENSITY),
        _folded("Young's modulus", "youngs_modulus", _MODULUS, *_MODULUS_SPELLINGS),
        _folded("Sleeve diameter", "sleeve_diameter", _LENGTH),
        _folded("Sleeve density", "sleeve_density", _DENSITY),
        _folded("Sleeve modulus", "sleeve_modulus", _MODULUS),
    ),
    required=True,
)
BEARINGS = Table(
    "Bearings",
    _node(),
    (
        Field("kyy", "kyy", _STIFFNESS, required=True),
        Field("kzz", "kzz", _STIFFNESS),
        Field("dyy", "dyy", _DAMPING, spellings=("cyy",)),
        Field("dzz", "dzz", _DAMPING, spellings=("czz",)),
        Field("kyz", "kyz", _STIFFNESS),
        Field("kzy", "kzy", _STIFFNESS),
        Field("dyz", "dyz", _DAMPING, spellings=("cyz",)),
        Field("dzy", "dzy", _DAMPING, spellings=("czy",)),
        Field("Speed", "speed_rpm", _SPEED),
        _folded("Pedestal mass", "pedestal_mass", _MASS),
        _folded("Pedestal stiffness", "pedestal_stiffness", _STIFFNESS),
        _folded("Pedestal damping", "pedestal_damping", _DAMPING),
    ),
    required=True,
)
DISCS = Table(
    "Discs",
    Field("Disc", "name", TEXT),
    (
        _node(),
        _metres("Diameter"),
        _metres("Thickness"),
        _metres("Bore"),
        Field("Movable", "movable", YES_NO),
        Field("Design", "design", YES_NO),
        _metres("Min diameter"),
        _metres("Max diameter"),
        _metres("Min thickness"),
        _metres("Max thickness"),
        Field("Min mass", "min_mass", _MASS),
        Field("Max mass", "max_mass", _MASS),
        Field("Radius to thickness", "radius_to_thickness", NUMBER),
        _folded("Mass", "mass", _MASS),
        _folded("Polar inertia", "polar", _INERTIA),
        _folded("Diametral inertia", "diametral", _INERTIA, "Transverse inertia"),
        _folded("Density", "density", _DENSITY),
        _folded("Unbalance", "unbalance", _UNBALANCE),
    ),
)
UNBALANCE = Table("Unbalance", _node(), (Field("Unbalance", "amount", _UNBALANCE, required=True),))
BOUND = Table("Bound", Field("Up to speed", "up_to_rpm", _SPEED), (_metres("Amplitude", required=True),))
BALANCING = Table(
    "Balancing",
    Field("Name", "name", TEXT),
    (
        Field(
            "Role",
            "role",
            choice({"Plane": "plane", "Probe": "probe", "Pickup": "pickup"}, keyphasor="pickup"),
            required=True,
        ),
        _node(required=False),
        _metres("Radius"),
        Field("Direction", "angle", Kind(_direction, ("y", "z"), typed_as="numbers in text")),
        Field("Speeds", "speeds", Kind(_speeds, typed_as="numbers in text", quantity="speed"), spellings=("Speed",)),
        Field("Reads", "reads", choice({name: name.lower() for name in ("Shaft", "Relative", "Pedestal")})),
    ),
)
TABLES_BY_PART = {
    "shaft": SHAFT,
    "bearings": BEARINGS,
    "discs": DISCS,
    "unbalances": UNBALANCE,
    "bound": BOUND,
    "balancing": BALANCING,
}


def read_rows(reader: Reader, table: Table, part: str) -> list[Row]:
    """The rows in the rotor's order, each named by its position, with its first cell among its values."""
    faults_before = reader.faults
    rows = read_table(reader, table.sheet, table.corner.label, table.fields)
    if not rows:
        if table.required and reader.faults == faults_before:
            reader.refuse()
        return []
    grid, (top, left) = (rows[0].grid, rows[0].spot)
    above = (grid.cells.get((row, left)) for row in range(top - 1, 0, -1))
    unit = next((split_unit(cell)[1] for cell in above if label_key(cell) in table.corner.keys), "")
    for row in rows:
        first = reader.read(grid, row.spot, table.corner.kind, unit)
        row.values[table.corner.attribute] = row.name if table.corner.kind is TEXT else first
    if table is SHAFT:
        _check_numbering(reader, rows)
        rows.sort(key=lambda row: row.values["element"] or 0)
    return [replace(row, name=str(position)) for position, row in enumerate(rows)]


def _check_numbering(reader: Reader, shaft: list[Row]) -> None:
    seen: set[int] = set()
    for row in shaft:
        number = row.values["element"]
        if number is not None and (number in seen or not 1 <= number <= len(shaft)):
            reader.refuse()
        seen.add(number)


_ROLE_NEEDS = {"plane": {"node", "radius"}, "probe": {"node", "angle"}, "pickup": {"angle"}}


@dataclass(frozen=True)
class Survey:
    """What the Balancing sheet asks for."""

    planes: dict[str, BalancePlane]
    points: dict[str, tuple[Probe, float]]
    """Each is a probe at one speed in rpm."""
    pickup_angle: float
    vibration_unit: str
    mass_unit: str


def check_roles(reader: Reader, rows: list[Row]) -> None:
    if reader.faults or not rows:
        return
    roles = [row.values["role"] for row in rows]
    for row, role in zip(rows, roles, strict=True):
        if _ROLE_NEEDS[role] - row.values.keys():
            reader.refuse()
    if roles.count("pickup") > 1:
        reader.refuse()
    for role in ("plane", "probe"):
        if role not in roles:
            reader.refuse()


def read_survey(reader: Reader, rotor: Rotor, rows: list[Row], vibration_unit: str, mass_unit: str) -> Survey:
    planes: dict[str, BalancePlane] = {}
    points: dict[str, tuple[Probe, float]] = {}
    pickup_angle = None

    def add(row: Row, named: dict[str, Any], name: str, value: object) -> None:
        if name_key(name) in map(name_key, named):
            reader.refuse()
        named[name] = value

    for row in rows:
        values = row.values
        if values["role"] == "plane":
            add(row, planes, values["name"], BalancePlane(values["node"], values["radius"]))
        elif values["role"] == "probe":
            probe = Probe(values["node"], values["angle"], reads=values.get("reads", "shaft"))
            speeds = values.get("speeds", (rotor.top_speed_rpm,))
            for speed in speeds:
                name = values["name"] + (f" {speed:g} rpm" if len(speeds) > 1 else "")
                add(row, points, name, (probe, speed))
        else:
            pickup_angle = values["angle"]
    return Survey(planes, points, pickup_angle or 0.0, vibration_unit, mass_unit)


_LIMITS, _INERTIA_DISCS = ([field.name for field in fields(kind)] for kind in (DiscLimits, Inertia))
_SIZE = ("diameter", "thickness")


def check_discs(reader: Reader, rows: list[Row]) -> None:
    for values in (row.values for row in rows):
        missing = sum(name not in values for name in _SIZE)
        if "mass" not in values:
            is_faulty = missing > 0 or "polar" in values or "diametral" in values
        else:
            is_faulty = (
                missing == 1
                or "density" in values
                or (not missing and "diametral" in values and ("polar" not in values))
            )
        if is_faulty:
            reader.refuse()


def disc_of(values: dict[str, Any]) -> Disc:
    limits, inertia = ({name: values[name] for name in names if name in values} for names in (_LIMITS, _INERTIA_DISCS))
    own = {name: value for name, value in values.items() if name not in (*_LIMITS, *_INERTIA_DISCS, "design")}
    disc = Disc(
        **{"diameter": 0.0, "thickness": 0.0, **own}, design=DiscLimits(**limits) if values.get("design") else None
    )
    if list(inertia) == ["mass"] and (volume := disc.mass(1.0)) > 0:
        return replace(disc, density=inertia["mass"] / volume)
    return replace(disc, inertia=Inertia(**inertia)) if inertia else disc


@dataclass(frozen=True)
class RotorInput:
    rotor: Rotor
    survey: Survey | None


def read_rotor_book(book: Book, as_1_0: bool) -> RotorInput:
    return read_book(book, _read, as_1_0)[0]


def _read(reader: Reader) -> RotorInput:
    settings = read_settings(reader, "Rotor", ROTOR_FIELDS)
    tables = {part: read_rows(reader, table, part) for part, table in TABLES_BY_PART.items()}
    check_roles(reader, tables["balancing"])
    check_discs(reader, tables["discs"])
    _check_axes(reader, tables["bearings"])
    units = (settings.pop("vibration_unit", "µm pp"), settings.pop("mass_unit", "g"))
    reader.stop_if_faulty()
    rotor = _rotor(settings, {part: [row.values for row in rows] for part, rows in tables.items()})
    survey = read_survey(reader, rotor, tables["balancing"], *units) if tables["balancing"] else None
    reader.stop_if_faulty()
    return RotorInput(rotor, survey)


def _check_axes(reader: Reader, bearings: list[Row]) -> None:
    """Makers list kxy and kyx. Their kyy is then our kzz, and renaming only the rest would reverse the rotation."""
    if bearings and (not reader.as_1_0):
        grid, top = (bearings[0].grid, bearings[0].spot[0])
        heads = [spot for spot, cell in grid.cells.items() if spot[0] < top and label_key(cell) in ("kxy", "kyx")]
        if [head for head in heads if any(grid.cells.get((row.spot[0], head[1])) for row in bearings)]:
            reader.refuse()


def _rotor(settings: dict[str, Any], tables: dict[str, list[dict[str, Any]]]) -> Rotor:
    shaft, discs = (tables["shaft"], tuple(map(disc_of, tables["discs"])))
    unbalances = tuple(Unbalance(**row) for row in tables["unbalances"])
    nodes = [*(each.node for each in unbalances), *(disc.node for disc in discs if disc.unbalance)]
    on_shaft = [node for node in nodes if 1 <= node <= len(shaft) + 1]
    settings.pop("format", None)
    settings.setdefault("response_node", on_shaft[0] if on_shaft else len(shaft) // 2 + 1)
    return Rotor(
        **settings,
        shaft=tuple(ShaftElement(**{key: row[key] for key in row.keys() - {"element"}}) for row in shaft),
        bearings=tuple(Bearing(**{"kzz": row["kyy"], "dzz": row.get("dyy", 0)} | row) for row in tables["bearings"]),
        discs=discs,
        unbalances=unbalances,
        bound=tuple(Band(**row) for row in tables["bound"]),
    )
