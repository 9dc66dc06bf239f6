"""How a column or setting is declared, and the kinds of value that one can hold."""

import datetime as dt
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

from rotorbal.errors import InputError
from rotorbal.notation.frame import AGAINST_ROTATION, WITH_ROTATION, Frame
from rotorbal.notation.labels import as_text, squeeze
from rotorbal.notation.phasor import (
    LARGEST,
    DecimalMark,
    PlainVector,
    checked_angle,
    parse_angle,
    parse_quantity,
    split_list,
)
from rotorbal.notation.typed_vectors import TypedVector, parse_typed_vector, split_vectors, with_angle
from rotorbal.notation.units import find_unit, inverse_influence, parse_unit, unit_factor
from rotorbal.notation.vocabulary import MEANS, yes_or_no
from rotorbal.sheets.grid import Value

_SEMICOLON_PAIR = re.compile(r"-?[\d.,]+ ?; ?-?[\d.,]+°?")
"""Two bare numbers cannot be two vectors, so they are an amplitude and its angle."""
NEEDS_ROTATION = (
    "needs the sense of rotation. On Job, type Rotation with CW or CCW beside it, as seen from where you read the "
    'angles. Or write "with rotation" or "against rotation" in its place.'
)
SPACED_PAIR = re.compile(r"\d+ [0-3]\d\d")
"""It reads as one number with its thousands, but may be meant as an amplitude and its angle."""


class TypedCell(NamedTuple):
    """A filled cell, with what is needed to understand it."""

    value: Value
    unit: str = ""
    """From its header."""
    mark: DecimalMark = DecimalMark.UNKNOWN
    frame: Frame = Frame()
    is_percent: Callable[[], bool] = bool
    """Whether the cell is formatted as a percentage. A function, since asking Excel is slow."""
    phase: Value | None = None
    """The cell beside it, where amplitude and phase stand apart."""
    phase_unit: str = ""

    @property
    def text(self) -> str:
        return as_text(self.value)

    def quantity(self) -> tuple[float, str]:
        """The number, and its own unit or else its header's."""
        if isinstance(self.value, str):
            number, unit = parse_quantity(self.value, self.mark)
            return number, unit or self.unit
        return _plain_number(self.value), self.unit


class Kind(NamedTuple):
    """A type of value: how a cell is parsed as one, and how a template prepares a cell for it."""

    parse: Callable[[TypedCell], Any]
    """Raises InputError with the reason and the way out."""
    choices: Sequence[str] = ()
    """For the drop-down."""
    only_choices: bool = True
    typed_as: Literal["text", "number", "numbers in text"] = "number"
    """The last needs a cell formatted as text, or Excel makes 7-9 a date."""
    quantity: str = ""
    """What it measures, such as "mass", if it has a unit."""
    has_phase: bool = False


@dataclass(frozen=True)
class Field:
    """One column or setting. The reader, the templates and the reference page all come from this."""

    label: str
    attribute: str
    kind: Kind
    help: str
    default: str = ""
    """What a blank means, in words."""
    spellings: Sequence[str] = ()
    required: bool = False
    advanced: bool = False
    """Folded away in the templates until it is used."""
    unit: str = ""
    """Shown in the templates' header."""
    fatal: bool = False
    """If it cannot be read, nothing else can be trusted to mean the same."""
    lenient: bool = False
    """Sites use this label for other things too, so a value that does not fit is not refused."""

    @cached_property
    def keys(self) -> set[str]:
        """Its label and other spellings, in the form in which labels are compared."""
        return {squeeze(label) for label in (self.label, *self.spellings)}


def by_label(fields: Sequence[Field]) -> dict[str, Field]:
    """The fields by the key of each label that they go by."""
    return {key: each for each in fields for key in each.keys}


def _plain_number(value: Value) -> float:
    """The number in a cell that does not hold text."""
    if isinstance(value, dt.datetime | dt.time):
        raise InputError("Excel has turned it into a date or time. Format the cell as Text, and type it again.")
    if isinstance(value, bool) or not isinstance(value, float | int) or not abs(value) <= LARGEST:
        raise InputError("it is not a number that can be used here. Write it like 12.5.")
    return float(value)


def _text(entry: TypedCell) -> str:
    """A number under a heading such as Speed (Hz) keeps that unit, since a bare speed is in rpm."""
    speed_unit = find_unit(entry.unit, "speed") if entry.unit else None
    if speed_unit and speed_unit.size != 1 and re.fullmatch(r"[\d.,]+", entry.text):
        return f"{entry.text} {entry.unit}"
    if not isinstance(entry.value, str):
        return entry.text.strip()
    return "\n".join(as_text(line) for line in entry.value.splitlines()).strip()


TEXT = Kind(_text, typed_as="text")


def choice(options: Mapping[str, Any], **spellings: Any) -> Kind:
    """One of the options. The keywords are other spellings, in lower case and without spaces."""
    known = {squeeze(label): value for label, value in options.items()} | spellings

    def parse(entry: TypedCell) -> Any:
        if squeeze(entry.text) not in known or entry.text.startswith("-"):
            raise InputError(f"it must be one of: {', '.join(options)}.")
        return known[squeeze(entry.text)]

    return Kind(parse, tuple(options), typed_as="text")


def _yes_no(entry: TypedCell) -> bool:
    answer = yes_or_no(entry.text)
    if answer is None:
        answer = {"yes": True, "y": True, "1": True, "no": False, "n": False, "0": False}.get(squeeze(entry.text))
    if answer is None or entry.text.startswith("-"):
        raise InputError("it must be one of: yes, no.")
    return answer


YES_NO = Kind(_yes_no, ("yes", "no"), typed_as="text")


def unit_name(quantity: str, choices: Sequence[str]) -> Kind:
    """The name of any unit of this quantity. `choices` are only suggestions."""

    def parse(entry: TypedCell) -> str:
        parse_unit(entry.text, quantity)
        return entry.text

    return Kind(parse, choices, only_choices=False, typed_as="text")


def _unitless(entry: TypedCell) -> float:
    number, unit = entry.quantity()
    if unit == "%":
        if entry.is_percent():  # Excel stores the fraction
            return number
        return number / 100
    if unit not in ("", "-") and unit != entry.unit:
        raise InputError(f'this is a plain number. Leave out "{unit}".')
    return number


def _whole(entry: TypedCell) -> int:
    number = _unitless(entry)
    if number != int(number):
        raise InputError("it must be a whole number.")
    return int(number)


def _percent(entry: TypedCell) -> float:
    """A fraction. A bare number is a percentage from 1 up, a fraction below 0.25, and is refused in between."""
    number, unit = entry.quantity()
    if unit not in ("", "%"):
        raise InputError("it must be a percentage, such as 2%.")
    if not isinstance(entry.value, str) and entry.is_percent():
        return number
    if unit or number >= 1:
        return number / 100
    if number >= 0.25:
        raise InputError(f"it could mean {number:g}% or {number:.0%}. Type it with its % sign.")
    return number


def _angle(entry: TypedCell) -> float:
    if isinstance(entry.value, str):
        return parse_angle(entry.value, entry.unit)
    return checked_angle(_plain_number(entry.value) * unit_factor(entry.unit, "°", "angle"))


NUMBER = Kind(_unitless)
WHOLE = Kind(_whole)
PERCENT = Kind(_percent)
ANGLE = Kind(_angle)


def measure(quantity: str, unit: str = "") -> Kind:
    """A number, converted to `unit`, or to the job's unit for that quantity. One with no unit is taken as it is."""

    def parse(entry: TypedCell) -> float:
        number, given = entry.quantity()
        return number * unit_factor(given, unit or entry.frame.unit(quantity), quantity)

    return Kind(parse, quantity=quantity)


def list_entries(entry: TypedCell) -> list[TypedCell]:
    """The items of a list such as 350; 450; 580."""
    if not isinstance(entry.value, str):
        return [entry]
    # In a list, 350,450 is more likely two items than one with a thousands separator, so it is refused.
    mark = entry.mark
    if mark is DecimalMark.POINT:
        mark = DecimalMark.UNKNOWN
    items = split_list(re.sub(r",\s", ";", entry.value))
    if not items or any(re.search(r"\d \d|,\d+,", item) for item in items):
        raise InputError("its items must be parted by semicolons, like 350; 450; 580.")
    return [entry._replace(value=item, mark=mark) for item in items]


def measures(entry: TypedCell, kind: Kind) -> list[float]:
    """The numbers of a list, each read as `kind`. In "1; 2; 4 oz" the last unit covers them all."""
    items = list_entries(entry)
    units = [item.quantity()[1] for item in items]
    shared = entry.unit
    if all(unit == entry.unit for unit in units[:-1]):
        shared = units[-1]
    return [kind.parse(item._replace(unit=shared)) for item in items]


def typed_vectors_in(entry: TypedCell, with_radius: bool = False) -> list[TypedVector]:
    """The vectors of a cell as they were typed, each with its own unit or else its header's."""
    if isinstance(entry.value, str):
        if entry.value.lstrip().startswith("="):
            raise InputError("it is a formula stored as text. Format the cell as General, and enter it again.")
        angle_unit = entry.phase_unit if entry.phase is None else ""
        length_unit = entry.frame.length_unit if with_radius else ""
        items = split_vectors(entry.value) or [entry.value]
        if entry.phase is None and _SEMICOLON_PAIR.fullmatch(entry.value.strip()):
            items = ["∠".join(items)]
        vectors = [parse_typed_vector(item, entry.mark, angle_unit, length_unit) for item in items]
    else:
        vectors = [TypedVector(_plain_number(entry.value), None)]
    if entry.phase is not None:
        vectors = _with_phases(vectors, entry.phase, entry.phase_unit)
    if entry.unit:
        vectors = [replace(vector, unit=vector.unit or entry.unit) for vector in vectors]
    return vectors


def _with_phases(amplitudes: Sequence[TypedVector], cell: Value, unit: str) -> list[TypedVector]:
    """Pair each amplitude with its phase from the cell beside it."""
    phases: Sequence[Value] = [cell]
    if isinstance(cell, str):
        phases = split_list(cell)
    if len(phases) != len(amplitudes) or any(amplitude.angle is not None for amplitude in amplitudes):
        raise InputError(f'"{as_text(cell)}" beside it is a second phase. Give each amplitude one phase.')
    try:
        pairs = zip(amplitudes, phases, strict=True)
        return [with_angle(amplitude, _angle_text(phase), unit) for amplitude, phase in pairs]
    except InputError as error:
        raise InputError(f'its phase beside it is "{as_text(cell)}": {error}') from error


def _angle_text(value: Value) -> str:
    if isinstance(value, str):
        return value
    return repr(_plain_number(value)).removesuffix(".0")


def direction_of(sense: str, rotation: str) -> str:
    """With or against rotation, from any way of saying so. Blank stays blank."""
    if sense not in ("cw", "ccw"):
        return MEANS.get(sense, sense)
    if not rotation:
        raise InputError(f"{sense.upper()} {NEEDS_ROTATION}")
    if sense == rotation:
        return WITH_ROTATION
    return AGAINST_ROTATION


def angle_in_frame(vector: TypedVector, frame: Frame, which: str) -> float | None:
    """The vector's angle in the job's "phase" or "weight" direction, mirrored if the cell states the other."""
    direction = direction_of(vector.sense, frame.rotation)
    is_mirrored = direction and direction != frame.direction(which)
    if vector.angle and is_mirrored:
        return -vector.angle % 360
    return vector.angle


def space_for_a_sign(text: str) -> InputError:
    return InputError(f"a space does not part amplitude and phase. For both, write {text.replace(' ', '/')}.")


def one_vector(entry: TypedCell) -> TypedVector:
    """A reading or coefficient as it was typed. Refuses what only a weight may have."""
    first, *others = typed_vectors_in(entry)
    if others or first.count > 1:
        raise InputError("it holds several vectors. Only a cell of weights may; give a repeat its own run.")
    if first.in_hole:
        raise InputError("only a weight can be in a hole. Give its phase in degrees.")
    if first.amplitude < 0:
        raise InputError("an amplitude cannot be negative. Leave out the sign, and turn the phase by 180° if need be.")
    return first


def vector(quantity: str) -> Kind:
    """One vector of "vibration" or "influence", converted to the job's unit and phase direction."""

    def parse(entry: TypedCell) -> complex:
        typed = one_vector(entry)
        amplitude = typed.amplitude
        unit = typed.unit
        if quantity == "influence" and inverse_influence(unit):  # a sensitivity, in mass per vibration
            if not amplitude:
                raise InputError(f"a sensitivity in {unit} cannot be zero. Leave it blank if it is not known.")
            amplitude = 1 / amplitude
            unit = inverse_influence(unit)
        amplitude *= unit_factor(unit, entry.frame.unit(quantity), quantity)
        return PlainVector(amplitude, angle_in_frame(typed, entry.frame, "phase")).vector()

    return Kind(parse, typed_as="numbers in text", quantity=quantity, has_phase=True)


def _weights(with_radius: bool) -> Kind:
    """Weights as typed, without the zeros. Holes and moments are converted later, when the plane is known."""

    def parse(entry: TypedCell) -> list[TypedVector]:
        weights = typed_vectors_in(entry, with_radius)
        if entry.phase is None and SPACED_PAIR.fullmatch(entry.text):
            raise space_for_a_sign(entry.text)
        for weight in weights:
            # Each raises InputError: for a unit that is not a mass, and for a missing angle.
            parse_unit(weight.unit or "g", "mass")
            weight.with_phase()
        return [weight for weight in weights if weight.amplitude]

    return Kind(parse, typed_as="numbers in text", quantity="mass", has_phase=True)


WEIGHTS = _weights(with_radius=False)
WEIGHTS_AT_RADIUS = _weights(with_radius=True)
"""Each may have a radius of its own, as in 10∠90 (radius 250)."""
