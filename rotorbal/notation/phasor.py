"""Vectors as amplitude∠phase: formatting them, and the grammar of numbers, angles and plain vectors.

A typed cell may say more than a plain vector does. `typed_vectors.parse_typed_vector` reads that, using this grammar.
"""

import cmath
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum

import numpy as np
from numpy.typing import NDArray

from rotorbal.errors import InputError
from rotorbal.notation.units import unit_factor

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LARGEST = 1e15
"""No real quantity is larger, in any of our units; squares of larger ones would soon overflow."""
LONGEST_TEXT = 200
"""No longer text is parsed, which bounds the time that the regular expressions can take."""


class Vector(complex):
    """A complex number that prints as amplitude∠degrees.

    >>> print(Vector.polar(639.88755, 73.8))
    639.9∠73.8°
    >>> Vector.parse("3@90").angle
    90.0
    """

    @classmethod
    def polar(cls, amplitude: float, angle: float) -> "Vector":
        return cls(cmath.rect(amplitude, math.radians(angle)))

    @classmethod
    def parse(cls, text: str) -> "Vector":
        """Read a plain vector with no unit, such as 11.82@175, 11,82∠175° or 3+4i."""
        written = parse_plain_vector(text)
        if written.unit:
            raise InputError(f'"{text}" has a unit. Leave it out, and give the value in the job\'s unit.')
        return written.vector()

    @property
    def amplitude(self) -> float:
        return abs(self)

    @property
    def angle(self) -> float:
        """Degrees, from 0 up to but not including 360."""
        return degrees(self)

    def __str__(self) -> str:
        return format_vector(self)

    def __repr__(self) -> str:
        return f"Vector.polar({self.amplitude!r}, {self.angle!r})"

    def __format__(self, spec: str) -> str:
        if not spec:
            return str(self)
        return super().__format__(spec)


def degrees(vector: complex) -> float:
    """The angle of a vector in [0, 360)."""
    if not vector:
        return 0.0
    angle = math.degrees(cmath.phase(vector)) % 360
    if angle > 360 - 1e-10:  # rounding error just below zero
        return 0.0
    return angle


def by_name(names: Iterable[str], values: Complexes) -> dict[str, Vector]:
    """The values by name, without those that are NaN."""
    pairs = zip(names, values.tolist(), strict=True)
    return {name: Vector(value) for name, value in pairs if not cmath.isnan(value)}


def polar_pairs(vectors: Mapping[str, complex]) -> dict[str, list[float]]:
    """Each vector as [amplitude, degrees], which is how the JSON gives it."""
    return {name: [abs(vector), degrees(vector)] for name, vector in vectors.items()}


def decimals(size: float, digits: int) -> int:
    """The decimal places that show `size` to so many significant digits."""
    if not size or not math.isfinite(size):
        return 0
    # The exponent after rounding, so that 999.7 to three digits counts as 1000.
    exponent = int(f"{abs(size):.{digits - 1}e}".partition("e")[2])
    return max(0, digits - 1 - exponent)


def format_number(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent and no trailing zeros."""
    text = f"{value:.{decimals(value, digits)}f}"
    if "." not in text:
        return text
    return text.rstrip("0").rstrip(".")


def format_angle(angle: float, places: int = 0) -> str:
    """Such as 73.8°. An angle that rounds to 360° is 0°."""
    return f"{round(angle, places) % 360:.{places}f}°"


def format_vector(vector: complex, digits: int = 4, places: int = 1) -> str:
    """Such as 639.9∠73.8°."""
    return f"{format_number(abs(vector), digits)}∠{format_angle(degrees(vector), places)}"


def format_typed(vector: complex, digits: int = 8, places: int = 5) -> str:
    """As a person would type it into a cell, such as 11.82∠175: with no trailing zeros."""
    angle = round(degrees(vector), places) % 360
    return f"{format_number(abs(vector), digits)}∠{angle:.{places + 3}g}"


class DecimalMark(Enum):
    """What the other numbers of a workbook show about points and commas."""

    UNKNOWN = "unknown"
    POINT = "."
    COMMA = ","


_LOOK_ALIKES = str.maketrans(
    {chr(0xFF01 + i): chr(0x21 + i) for i in range(94)}  # full-width forms, from East Asian keyboards
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\t\r", " ")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff", "")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("º˚⁰", "°")
    | dict.fromkeys("∡∢⦟", "∠")
    | {"μ": "µ", "’": "'"}
)
_DIGITS = r"(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?"
_UNIT = r"(?:(?:[^\W\d_]|[%°\"]|1/min)[^∠@<;]*?)?"
_QUANTITY = re.compile(rf"(?P<number>[+-]? ?{_DIGITS}) ?(?P<unit>{_UNIT})")
# The patterns that are left as text are seldom needed, and `re` compiles each when it is first used.
_POLAR = rf"(?i){_QUANTITY.pattern} ?(?:[∠@<]|/(?! ?[^\W\d_])| at(?= |$)) ?(?P<angle>(?:[-+\d.,][^∠@</]*)?)"
_CARTESIAN = rf"(?:(?P<real>[+-]?{_DIGITS}) ?(?=[+-]))?(?P<sign>[+-]?) ?(?P<imag>{_DIGITS})?[ij]"
_CLOCK = r"(?i)(\d{1,2})(?::([0-5]\d)(?: ?o'clock)?| ?o'clock)"
_LIKE_A_THOUSAND = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_NOT_A_UNIT = r"[ /]\d+(?!\d|-?p)|°|deg"
"""What follows an amplitude is an angle without its sign if it holds a second number, or degrees."""
_GROUPED = r"[1-9]\d{0,2}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?"


def tidy(text: str) -> str:
    """The text with look-alike characters made plain, and single spaces."""
    if not text.isascii():
        text = text.translate(_LOOK_ALIKES)
    return " ".join(text.split())


def decimal_mark(texts: Iterable[str]) -> DecimalMark:
    """The decimal mark that these typed numbers and vectors show, if they show only one."""
    shown = set()
    for text in texts:
        for number in re.findall(r"\d*[.,]\d[\d.,]*(?<=\d)", tidy(text[:LONGEST_TEXT])):
            marks = [character for character in number if character in ".,"]
            # Neither 1,234 nor 1,234,567 shows a decimal mark. In 1,234.5 it is the last.
            is_grouped_only = len(marks) > 1 and len(set(marks)) == 1
            if not is_grouped_only and not _LIKE_A_THOUSAND.fullmatch(number):
                shown.add(marks[-1])
    if len(shown) != 1:
        return DecimalMark.UNKNOWN
    return DecimalMark(shown.pop())


def _to_float(text: str, mark: DecimalMark) -> float:
    """The value of a number that may have a sign, thousands separators, either decimal mark and an exponent."""
    mantissa, _, exponent = re.sub(r"[ ']", "", text.lower()).partition("e")
    digits = mantissa.lstrip("+-")
    if _LIKE_A_THOUSAND.fullmatch(digits) and not exponent and not re.search(r"\d[ ']\d", text):
        digits = _resolve_thousand(digits, mark)
    elif digits.count(".") + digits.count(",") > 1:
        grouped = re.fullmatch(_GROUPED, digits)
        if grouped is None:
            raise InputError(f"{text} is not a number. Write it like 1234.5.")
        digits = digits.replace(grouped["group"], "")
    value = float(f"{digits.replace(',', '.')}e{exponent[:6] or 0}")
    if value > LARGEST:
        raise InputError(f"{text} is far too large. Check the number.")
    if mantissa.startswith("-"):
        return -value
    return value


def _resolve_thousand(digits: str, mark: DecimalMark) -> str:
    """1,234 or 1.234 without its separator, if that marks thousands. Raises InputError if `mark` does not tell."""
    whole, fraction = re.split(r"[.,]", digits)
    if mark.value in digits or (mark is DecimalMark.UNKNOWN and "." in digits):
        return digits
    if mark is DecimalMark.POINT:
        return whole + fraction
    raise InputError(
        f"{digits} could mean {whole}{fraction} or a little over {whole}. Write {whole}{fraction} or {digits}0."
    )


def _parsable(text: str) -> str:
    """The tidied text, or a blank, which no pattern matches, if it is too long to parse."""
    if len(text) > LONGEST_TEXT:
        return ""
    return tidy(text)


def parse_quantity(text: str, mark: DecimalMark = DecimalMark.UNKNOWN) -> tuple[float, str]:
    """A typed number, and the unit after it (blank if there is none)."""
    found = _QUANTITY.fullmatch(_parsable(text))
    if found is None:
        raise InputError("it is not a number. Write it like 12.5.")
    return _to_float(found["number"], mark), found["unit"].strip()


def parse_angle(text: str, unit: str = "") -> float:
    """Degrees from 175, 175°, 3.05 rad or the clock position 4:30. `unit` applies if the text has none."""
    clock = re.fullmatch(_CLOCK, tidy(text))
    if clock:
        hours = int(clock[1])
        minutes = int(clock[2] or 0)
        if hours > 12:
            raise InputError(f"{text} is not a clock position. Use 0:00 to 12:59, or degrees.")
        return (hours * 30 + minutes / 2) % 360
    if not _QUANTITY.fullmatch(tidy(text[:LONGEST_TEXT])):
        raise InputError(f'"{text[:40]}" is not an angle. Write it like 75 or 75°, with nothing after it.')
    # No angle reaches a thousand, so either mark is a decimal mark.
    mark = DecimalMark.COMMA if "," in text else DecimalMark.POINT
    value, own_unit = parse_quantity(text, mark)
    return checked_angle(value * unit_factor(own_unit or unit, "°", "angle"))


def checked_angle(angle: float) -> float:
    """The angle in degrees, unless it is too large to be one."""
    if abs(angle) > 720:
        raise InputError(f"{angle:g}° is more than two turns. Give an angle from 0 to 360.")
    return angle


@dataclass(frozen=True)
class PlainVector:
    """A vector as it was typed. The amplitude keeps its sign, and the angle is None if there was none."""

    amplitude: float
    angle: float | None
    unit: str = ""

    def with_phase(self) -> tuple[float, float]:
        """Amplitude and angle. Only a zero may go without its angle."""
        if self.angle is None and self.amplitude:
            raise phase_missing(self.amplitude)
        return self.amplitude, self.angle or 0.0

    def vector(self) -> Vector:
        return Vector.polar(*self.with_phase())


def phase_missing(amplitude: float) -> InputError:
    return InputError(f"the phase is missing. Write it as {amplitude:g}∠75 or {amplitude:g}/75.")


def parse_plain_vector(text: str, mark: DecimalMark = DecimalMark.UNKNOWN) -> PlainVector:
    """Read a plain vector, polar or Cartesian, or an amplitude alone. Raises InputError for anything else."""
    text = _parsable(text)
    cartesian = re.fullmatch(_CARTESIAN, text)
    if cartesian:
        imaginary = _to_float(cartesian["sign"] + (cartesian["imag"] or "1"), mark)
        real = _to_float(cartesian["real"] or "0", mark)
        vector = complex(real, imaginary)
        return PlainVector(abs(vector), degrees(vector))

    polar = re.fullmatch(_POLAR, text)
    if polar:
        amplitude = _to_float(polar["number"], mark)
        if not polar["angle"]:
            raise phase_missing(amplitude)
        return PlainVector(amplitude, parse_angle(polar["angle"]), polar["unit"].strip())

    alone = _QUANTITY.fullmatch(text)
    if alone and not re.search(_NOT_A_UNIT, alone["unit"]):
        return PlainVector(_to_float(alone["number"], mark), None, alone["unit"].strip())
    raise InputError("it is not an amplitude and a phase. Write it like 12.4∠75 or 12.4/75.")


def split_list(text: str) -> list[str]:
    """The items of a cell that holds several, separated by semicolons or line breaks."""
    items = [tidy(part) for part in text.replace("；", ";").replace("\n", ";").split(";")]
    return [item for item in items if item]
