"""Units as engineers write them, and the factors between them."""

import math
import re
from functools import cache, lru_cache
from typing import NamedTuple

from rotorbal.errors import InputError

_INCH = 0.0254
_POUND = 0.45359237
GRAVITY = 9.80665
_OUNCE = _POUND / 16
_POUND_FORCE = _POUND * GRAVITY

_WASHERS = "washer washers scheibe scheiben rondelle rondelles arandela arandelas шайба шайбы шайб"
_OTHER_PARTS = "clamp clamps bolt bolts"

# Each quantity's spellings, lower case and without spaces, with their size in SI (speed in rpm, angle in degrees).
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "µm um micron microns micrometer micrometers micrometre micrometres micras mikron мкм микрон 微米": 1e-6,
        "mm мм 毫米": 1e-3,
        "cm см": 1e-2,
        "m м": 1.0,
        "mil mils thou": _INCH / 1000,
        'in inch inches "': _INCH,
        "ft": 12 * _INCH,
    },
    "velocity": {
        "µm/s um/s": 1e-6,
        "mm/s mm/sec mm/seg mm/sek mmps мм/с мм/сек 毫米/秒": 1e-3,
        "cm/s": 1e-2,
        "m/s м/с": 1.0,
        "in/s in/sec inch/s inch/sec ips": _INCH,
    },
    "acceleration": {"g gs": GRAVITY, "mg": GRAVITY / 1000, "m/s2 м/с2": 1.0, "mm/s2": 1e-3, "in/s2": _INCH},
    "voltage": {"v": 1.0, "mv": 1e-3},
    "force": {"n": 1.0, "kn": 1e3, "lbf": _POUND_FORCE},
    "mass": {
        "mg": 1e-6,
        "g gm gms gr grs gram grams gramm gramme grammes gramo gramos grama gramas grammi г гр грамм 克": 1e-3,
        "kg kgs kilo kilos kilogram kilograms кг 千克 公斤": 1.0,
        "t tonne tonnes": 1e3,
        "oz ozs ounce ounces onza onzas unze unzen": _OUNCE,
        "lb lbs lbm pound pounds": _POUND,
    },
    "speed": {
        "rpm cpm r/min rev/min 1/min min-1 u/min upm tr/min giri/min об/мин 转/分": 1.0,
        "krpm": 1e3,
        "hz гц": 60.0,
        "rad/s": 30 / math.pi,
    },
    "angle": {
        "° deg degs degree degrees grad grado grados graus gradi degré degrés град 度": 1.0,
        "rad radians рад": 180 / math.pi,
        "o'clock oclock clock uhr": 30.0,
    },
    "time": {"s sec": 1.0, "ms": 1e-3, "µs us": 1e-6},
    "density": {"kg/m3": 1.0, "g/cm3 kg/dm3 t/m3": 1e3, "lb/in3": _POUND / _INCH**3},
    "pressure": {
        "pa n/m2": 1.0,
        "kpa": 1e3,
        "mpa n/mm2": 1e6,
        "gpa": 1e9,
        "psi": _POUND_FORCE / _INCH**2,
        "ksi": 1e3 * _POUND_FORCE / _INCH**2,
    },
    "stiffness": {
        "n/m": 1.0,
        "kn/m n/mm": 1e3,
        "mn/m kn/mm n/µm n/um": 1e6,
        "lbf/in lb/in": _POUND_FORCE / _INCH,
    },
    "damping": {"ns/m": 1.0, "kns/m ns/mm": 1e3, "lbfs/in lbs/in": _POUND_FORCE / _INCH},
    "unbalance": {
        "kgm": 1.0,
        "kgcm": 1e-2,
        "kgmm gm кгмм": 1e-3,
        "gcm cmg гсм": 1e-5,
        "gmm mmg grmm гмм": 1e-6,
        "gin ing graminch": _INCH / 1000,
        "ozin inoz ozinch ounceinch ounceinches": _OUNCE * _INCH,
        "lbin inlb": _POUND * _INCH,
    },
    "inertia": {
        "kg·m² kgm2": 1.0,
        "kgcm2": 1e-4,
        "kgmm2": 1e-6,
        "gm2": 1e-3,
        "gcm2": 1e-7,
        "gmm2": 1e-9,
        "lbin2 lbmin2": _POUND * _INCH**2,
        "lbft2 lbmft2": _POUND * (12 * _INCH) ** 2,
        "lbfins2 lbins2 inlbfs2 inlbs2": _POUND_FORCE * _INCH,
    },
    "pieces": {f"pieces piece {_WASHERS} {_OTHER_PARTS}": 1.0},
}
_MASS = ("mass", "unbalance", "pieces")
_VIBRATION = ("length", "velocity", "acceleration", "voltage", "force")
# The peak that one unit of each detector stands for: balancing readings are filtered to one sine wave.
_PEAKS = {"pp": 0.5, "pk": 1.0, "rms": math.sqrt(2)}
_DETECTOR = re.compile(
    r"(?P<pp>p-?p|pk-?pk|peak-?(?:to)?-?peak|c(?:r[êe]te)?-?[àa]?-?c(?:r[êe]te)?|размах)$"
    r"|(?P<pk>0-?pk?|pk|peak|cr[êe]te|пик)$|(?P<rms>rms|eff|скз)$"
)
_PLAIN = str.maketrans(
    {"μ": "µ", "²": "2", "³": "3", "º": "°", "˚": "°", "–": "-", "⁻": "-", "¹": "1"} | dict.fromkeys(".·⋅∙•×*^,()_", "")
)


class Unit(NamedTuple):
    quantity: str
    """Blank for a detector alone, such as "rms"."""
    size: float
    detector: str = ""
    """How an amplitude of vibration is measured: "pp", "pk" or "rms". Blank if the unit does not say."""


def _spelling(text: str) -> str:
    """The text as `_SIZES` spells it: in lower case, without spaces or punctuation."""
    return "".join(text.lower().translate(_PLAIN).split())


@cache
def _units(quantity: str) -> dict[str, Unit]:
    return {each: Unit(quantity, size) for spellings, size in _SIZES[quantity].items() for each in spellings.split()}


def _look_up(spelling: str, quantities: tuple[str, ...]) -> Unit | None:
    for units in map(_units, quantities):
        unit = units.get(spelling) or units.get(spelling.replace("-", ""))
        if unit:
            return unit
    return None


def _look_up_vibration(spelling: str) -> Unit | None:
    found = _DETECTOR.search(spelling)
    if found is None:
        return _look_up(spelling, _VIBRATION)
    detector = str(found.lastgroup)
    rest = spelling[: found.start()]
    if not rest:
        return Unit("", 1.0, detector)
    unit = _look_up(rest, _VIBRATION)
    if unit is None:
        return None
    return Unit(unit.quantity, unit.size, detector)


def parse_unit(text: str, kind: str) -> Unit:
    """The unit that `text` names. `kind` is a quantity or "vibration", and settles what "g" means.

    A mass may also be stated as a moment, such as g·mm, or as a count of pieces.
    """
    unit = _unit(text, kind)
    if unit:
        return unit
    examples = ", ".join(spellings.split()[0] for spellings in _SIZES.get(kind, ()))
    if kind == "mass":
        examples += ", or pieces for counted parts such as washers, clamps and bolts"
    examples = examples or "µm pp, mil pp, mm/s rms, in/s pk or g pk"
    raise InputError(f'"{text}" is not a unit of {kind} that rotorbal knows. Use one such as {examples}.')


@lru_cache(maxsize=4096)
def _unit(text: str, kind: str) -> Unit | None:
    spelling = _spelling(text)
    if kind == "vibration":
        return _look_up_vibration(spelling)
    if kind != "mass":
        return _look_up(spelling, (kind,))
    # "gm" is a gram, but with a sign between its letters it is a gram-metre.
    if re.fullmatch("g[ ·⋅*-]m", text):
        return _look_up(spelling, ("unbalance",))
    return _look_up(spelling, _MASS)


def find_unit(text: str, *kinds: str) -> Unit | None:
    """The unit that `text` names, in the first of these kinds that has it. None if none has."""
    if not 0 < len(text) < 30:
        return None
    for kind in kinds:
        unit = _unit(text, kind)
        if unit:
            return unit
    return None


def is_counted(unit: str) -> bool:
    """Whether a unit of mass counts pieces."""
    found = find_unit(unit, "mass")
    return found is not None and found.quantity == "pieces"


def may_name_a_part(text: str) -> bool:
    """Whether the text is a word such as "bolts", which is a unit after a number, but in a label may be a name."""
    return _spelling(text) in f"{_OTHER_PARTS} piece".split()


def in_plural(unit: str) -> str:
    """The unit for an answer, from that of one weight: "clamps" for "1 clamp"."""
    if may_name_a_part(unit):
        return unit.removesuffix("s") + "s"
    return unit


def mass_factor(source: str, target: str, radius_mm: float | None) -> float:
    """As `unit_factor`, but a radius also turns a mass into a moment, and back."""
    given = parse_unit(source or target, "mass")
    wanted = parse_unit(target, "mass")
    if {given.quantity, wanted.quantity} != {"mass", "unbalance"}:
        return unit_factor(source, target, "mass")
    if not radius_mm:
        raise InputError(f"{source} becomes {target} only at a radius. Give the plane's Radius, or change Mass unit.")
    ratio = given.size / wanted.size
    if given.quantity == "mass":
        return ratio * (radius_mm / 1000)
    return ratio * (1000 / radius_mm)


def inverse_influence(unit: str) -> str:
    """The reciprocal of a mass per vibration: IPS/g for g/IPS. Blank for other units, and for one such as g/g."""
    plain = re.sub(r"\s+per\s+", "/", unit)
    # A unit of vibration may hold a slash of its own, so each reading splits next to its mass.
    mass, _, vibration = plain.partition("/")
    above, _, below = plain.rpartition("/")
    is_usual = find_unit(above, "vibration") and find_unit(below, "mass")
    is_inverse = find_unit(mass, "mass") and find_unit(vibration, "vibration")
    if is_usual or not is_inverse:
        return ""
    return f"{vibration}/{mass}"


def unit_factor(source: str, target: str, kind: str) -> float:
    """What to multiply a number in `source` by, to have it in `target`. A blank source is the target."""
    if not source or source == target:
        return 1.0
    if kind == "influence":
        return _influence_factor(source, target)
    given = parse_unit(source, kind)
    wanted = parse_unit(target, kind)
    if given.quantity and given.quantity != wanted.quantity:
        raise InputError(
            f'"{source}" measures {given.quantity}, but "{target}" measures {wanted.quantity}. '
            f"Give the value in {target}, or change the job's unit."
        )
    spellings = {_spelling(source), _spelling(target)}
    if spellings & set(_WASHERS.split()) and spellings & set(_OTHER_PARTS.split()):
        raise InputError(f'"{source}" and "{target}" are different parts. Count one kind, or give both in grams.')
    factor = given.size / wanted.size if given.quantity else 1.0
    if not given.detector:
        return factor
    if not wanted.detector:
        raise InputError(
            f'"{source}" is {given.detector}, but the job\'s unit "{target}" does not say pp, pk or rms. '
            "Add one of these to Vibration unit."
        )
    return factor * _PEAKS[given.detector] / _PEAKS[wanted.detector]


def _influence_factor(source: str, target: str) -> float:
    vibration, slash, mass = re.sub(r"\s+per\s+", "/", source).rpartition("/")
    if not slash:
        raise InputError(f'"{source}" is not a vibration per mass. Write it like {target}.')
    to_vibration, _, to_mass = target.rpartition("/")
    return unit_factor(vibration, to_vibration, "vibration") / unit_factor(mass, to_mass, "mass")
