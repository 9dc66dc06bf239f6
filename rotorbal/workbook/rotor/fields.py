"""Every setting and column of a rotor workbook, declared once."""

from dataclasses import dataclass

from rotorbal.errors import InputError
from rotorbal.inputs.declarations import (
    ANGLE,
    NUMBER,
    PERCENT,
    TEXT,
    WHOLE,
    YES_NO,
    Field,
    Kind,
    TypedCell,
    choice,
    measure,
    measures,
)
from rotorbal.notation.units import parse_unit
from rotorbal.workbook.shared_fields import FORMAT_FIELD

_LENGTH = measure("length", "m")
_MASS = measure("mass", "kg")
_SPEED = measure("speed", "rpm")
_STIFFNESS = measure("stiffness", "N/m")
_DAMPING = measure("damping", "N·s/m")
_DENSITY = measure("density", "kg/m³")
_MODULUS = measure("pressure", "Pa")
_INERTIA = measure("inertia", "kg·m²")
_UNBALANCE = measure("unbalance", "kg·m")
_AXIS_ANGLES = {"y": 0.0, "+y": 0.0, "z": 90.0, "+z": 90.0, "-y": 180.0, "-z": 270.0}
_MODULUS_SPELLINGS = ("Young modulus", "Elastic modulus")

MOTIONS = ("length", "velocity", "acceleration")
"""What a predicted vibration can be, in order of the derivative."""


@dataclass(frozen=True)
class TableSheet:
    """The declaration of a sheet that holds one table. `corner` is its first column."""

    sheet: str
    corner: Field
    fields: tuple[Field, ...]
    advice: str
    required: bool = False


def _parse_vibration_unit(entry: TypedCell) -> str:
    """The unit as typed, if it is one of `MOTIONS` and says how it is detected."""
    unit = parse_unit(entry.text, "vibration")
    if unit.quantity not in MOTIONS or not unit.detector:
        raise InputError("it must be a displacement, velocity or acceleration, with pp, pk or rms, such as µm pp.")
    return entry.text


def _parse_mass_unit(entry: TypedCell) -> str:
    """The unit as typed, if it is a mass."""
    if parse_unit(entry.text, "mass").quantity != "mass":
        raise InputError("it must be a mass, such as g or oz.")
    return entry.text


def _parse_direction(entry: TypedCell) -> float:
    """An axis or an angle, as degrees from y with rotation."""
    axis = entry.text.lower()
    if axis in _AXIS_ANGLES:
        return _AXIS_ANGLES[axis]
    try:
        return ANGLE.parse(entry)
    except InputError as error:
        raise InputError("it must be y, z, or the degrees from y with rotation, such as 45.") from error


def _parse_speeds(entry: TypedCell) -> tuple[float, ...]:
    """A list of speeds in rpm, without repeats."""
    return tuple(dict.fromkeys(measures(entry, _SPEED)))


def _length_field(label: str, help: str, default: str = "", required: bool = False) -> Field:
    """A column in metres, whose attribute is its label in snake case."""
    attribute = label.lower().replace(" ", "_")
    return Field(label, attribute, _LENGTH, help, default, required=required, unit="m")


def _advanced_field(
    label: str, attribute: str, kind: Kind, unit: str, help: str, default: str, *spellings: str
) -> Field:
    """A column that the templates fold away until it is used."""
    return Field(label, attribute, kind, help, default, spellings, advanced=True, unit=unit)


def _node_field(help: str, required: bool = True) -> Field:
    """The column of node numbers."""
    return Field("Node", "node", WHOLE, help, required=required)


ROTOR_FIELDS = (
    Field(
        "Density", "density", _DENSITY, "Of shaft and discs, unless they have their own.", required=True, unit="kg/m³"
    ),
    Field(
        "Young's modulus",
        "youngs_modulus",
        _MODULUS,
        "Of the shaft, unless an element has its own.",
        spellings=_MODULUS_SPELLINGS,
        required=True,
        unit="GPa",
    ),
    Field(
        "Internal damping",
        "internal_damping",
        measure("time", "s"),
        "The shaft's Kelvin-Voigt constant. It turns with the shaft, and can make a rotor unstable.",
        "none",
        unit="s",
    ),
    Field("Top speed", "top_speed_rpm", _SPEED, "The response is judged up to this speed.", required=True, unit="rpm"),
    Field("Speed margin", "speed_margin", PERCENT, "How far past top speed the rotor must be stable.", "0", unit="%"),
    Field("Response node", "response_node", WHOLE, "Where the response is judged.", "the node of the first unbalance"),
    Field("Shear", "shear", YES_NO, "yes uses Timoshenko beams. Without shear, a stubby shaft is too stiff.", "no"),
    Field("Poisson's ratio", "poissons_ratio", NUMBER, "For Shear.", "0.3", ("Poisson ratio",)),
    Field("Place and size", "place_and_size", YES_NO, "yes lets Design choose the Movable discs' nodes too.", "no"),
    Field(
        "Vibration unit",
        "vibration_unit",
        Kind(
            _parse_vibration_unit,
            ("µm pp", "µm pk", "mil pp", "mm/s rms", "in/s pk"),
            only_choices=False,
            typed_as="text",
        ),
        "Of the coefficients that the Balancing sheet asks for.",
        "µm pp",
        advanced=True,
    ),
    Field(
        "Mass unit",
        "mass_unit",
        Kind(_parse_mass_unit, ("g", "kg", "oz", "lb"), only_choices=False, typed_as="text"),
        "Of the coefficients that the Balancing sheet asks for.",
        "g",
        advanced=True,
    ),
    FORMAT_FIELD,
)

SHAFT = TableSheet(
    "Shaft",
    Field("Element", "element", WHOLE, "Counted from 1. Element n joins nodes n and n + 1."),
    (
        _length_field("Length", "Along the shaft.", required=True),
        _length_field("Outer diameter", "Of this length of shaft.", required=True),
        _length_field("Inner diameter", "Of a hollow shaft.", "solid"),
        _advanced_field("Density", "density", _DENSITY, "kg/m³", "Of this element.", "as on Rotor"),
        _advanced_field(
            "Young's modulus", "youngs_modulus", _MODULUS, "GPa", "Of this element.", "as on Rotor", *_MODULUS_SPELLINGS
        ),
        _advanced_field(
            "Sleeve diameter",
            "sleeve_diameter",
            _LENGTH,
            "m",
            "Outside a sleeve, hub or winding on this element.",
            "no sleeve",
        ),
        _advanced_field("Sleeve density", "sleeve_density", _DENSITY, "kg/m³", "Of the sleeve.", "as the element"),
        _advanced_field(
            "Sleeve modulus",
            "sleeve_modulus",
            _MODULUS,
            "GPa",
            "Young's modulus of a sleeve that bends with the shaft.",
            "it adds mass, but no stiffness",
        ),
    ),
    "One row for each length of shaft, from one end. Element n joins nodes n and n + 1.\n"
    "Put a node wherever there is a bearing, a disc, a probe or a step. Click + for materials and sleeves.",
    required=True,
)
BEARINGS = TableSheet(
    "Bearings",
    _node_field("Where the bearing or the seal is."),
    (
        Field("kyy", "kyy", _STIFFNESS, "Stiffness along y.", required=True, unit="N/m"),
        Field("kzz", "kzz", _STIFFNESS, "Stiffness along z.", "as kyy", unit="N/m"),
        Field("dyy", "dyy", _DAMPING, "Damping along y.", "none", ("cyy",), unit="N·s/m"),
        Field("dzz", "dzz", _DAMPING, "Damping along z.", "as dyy", ("czz",), unit="N·s/m"),
        Field("kyz", "kyz", _STIFFNESS, "Cross-coupling: the force along y is -kyy·y - kyz·z.", "none", unit="N/m"),
        Field("kzy", "kzy", _STIFFNESS, "Cross-coupling: the force along z is -kzy·y - kzz·z.", "none", unit="N/m"),
        Field("dyz", "dyz", _DAMPING, "Damping force along y from motion along z.", "none", ("cyz",), unit="N·s/m"),
        Field("dzy", "dzy", _DAMPING, "Damping force along z from motion along y.", "none", ("czy",), unit="N·s/m"),
        Field(
            "Speed",
            "speed_rpm",
            _SPEED,
            "Rows for one node at several speeds are a table, with straight lines between them.",
            "the row holds at every speed",
            unit="rpm",
        ),
        _advanced_field(
            "Pedestal mass",
            "pedestal_mass",
            _MASS,
            "kg",
            "Of what the bearing stands on. One row of a node is enough.",
            "none",
        ),
        _advanced_field(
            "Pedestal stiffness",
            "pedestal_stiffness",
            _STIFFNESS,
            "N/m",
            "From the pedestal to the ground, along y and z alike.",
            "rigid",
        ),
        _advanced_field(
            "Pedestal damping", "pedestal_damping", _DAMPING, "N·s/m", "From the pedestal to the ground.", "none"
        ),
    ),
    "At least two bearings, and any seals. For an oil film, type a row for each Speed. Click + for pedestals.\n"
    "The directions y and z are at right angles, and the rotor spins from y towards z.",
    required=True,
)
DISCS = TableSheet(
    "Discs",
    Field("Disc", "name", TEXT, "The disc's name."),
    (
        _node_field("Where the disc is."),
        _length_field("Diameter", "As the disc is now.", "Mass is needed"),
        _length_field("Thickness", "As the disc is now.", "Mass is needed"),
        _length_field("Bore", "The shaft's diameter, if the disc is a ring around it.", "solid"),
        Field("Movable", "movable", YES_NO, "yes tries the disc at every free node.", "no"),
        Field("Design", "design", YES_NO, "yes finds the best diameter and thickness within the limits.", "no"),
        _length_field("Min diameter", "For Design.", "half the diameter, but not inside the shaft or the bore"),
        _length_field("Max diameter", "For Design.", "twice the diameter"),
        _length_field("Min thickness", "For Design.", "half the thickness, or none if there is a ratio"),
        _length_field("Max thickness", "For Design.", "twice the thickness, or none if there is a ratio"),
        Field("Min mass", "min_mass", _MASS, "For Design.", "none", unit="kg"),
        Field("Max mass", "max_mass", _MASS, "For Design.", "none", unit="kg"),
        Field("Radius to thickness", "radius_to_thickness", NUMBER, "For Design: keeps this ratio.", "free"),
        _advanced_field(
            "Mass",
            "mass",
            _MASS,
            "kg",
            "In place of a size. With a size and no inertia, it sets the density.",
            "from the size",
        ),
        _advanced_field(
            "Polar inertia",
            "polar",
            _INERTIA,
            "kg·m²",
            "With Mass: about the shaft's axis.",
            "from the size, or else none",
        ),
        _advanced_field(
            "Diametral inertia",
            "diametral",
            _INERTIA,
            "kg·m²",
            "With Mass: about a diameter.",
            "from the polar inertia and any thickness",
            "Transverse inertia",
        ),
        _advanced_field("Density", "density", _DENSITY, "kg/m³", "Of a disc that is given by its size.", "as on Rotor"),
        _advanced_field(
            "Unbalance",
            "unbalance",
            _UNBALANCE,
            "kg·m",
            "The most that the disc may carry. It moves with the disc.",
            "none",
        ),
    ),
    "Set Design to yes to have a disc sized within the limits on its right. Click + for mass, inertia and unbalance.\n"
    "Set Movable to yes to have it tried at every node that has no bearing and no fixed disc.",
)
UNBALANCE = TableSheet(
    "Unbalance",
    _node_field("Where the unbalance is."),
    (
        Field(
            "Unbalance",
            "amount",
            _UNBALANCE,
            "The most that this node may carry, at any angle.",
            required=True,
            unit="kg·m",
        ),
    ),
    "The most unbalance that each node may carry.\nThe response is worked out for the worst angles between them.",
)
BOUND = TableSheet(
    "Bound",
    Field("Up to speed", "up_to_rpm", _SPEED, "Where the band ends. The last goes on to top speed.", unit="rpm"),
    (_length_field("Amplitude", "The response allowed in this band, zero to peak.", required=True),),
    "Optional. The response allowed in each band of speed, slowest first.\n"
    "With bands, the design lowers the worst ratio of response to what is allowed.",
)
BALANCING = TableSheet(
    "Balancing",
    Field("Name", "name", TEXT, "As the plane or the point is called in the balancing job."),
    (
        Field(
            "Role",
            "role",
            choice({"Plane": "plane", "Probe": "probe", "Pickup": "pickup"}, keyphasor="pickup"),
            "A Plane takes weights and a Probe reads the shaft. The Pickup gives the once-per-turn pulse.",
            required=True,
        ),
        _node_field("Where a plane or a probe is.", required=False),
        _length_field("Radius", "Of a plane's weights."),
        Field(
            "Direction",
            "angle",
            Kind(_parse_direction, ("y", "z"), only_choices=False, typed_as="numbers in text"),
            "Where a probe or the pickup stands: y, z, or degrees from y with rotation.",
        ),
        Field(
            "Speeds",
            "speeds",
            Kind(_parse_speeds, typed_as="numbers in text", quantity="speed"),
            "At which a probe is read, such as 1500; 3000.",
            "top speed",
            ("Speed",),
            unit="rpm",
        ),
        Field(
            "Reads",
            "reads",
            choice({name: name.lower() for name in ("Shaft", "Relative", "Pedestal")}),
            "At a pedestal: the Shaft against the ground, the shaft Relative to the pedestal, or the Pedestal.",
            "Shaft",
        ),
    ),
    "Optional. List planes and probes to have their influence coefficients predicted.\n"
    "A plane needs Node and Radius, and a probe Node and Direction. With no Pickup row, the pickup is at y.",
)
TABLES = (SHAFT, BEARINGS, DISCS, UNBALANCE, BOUND, BALANCING)
