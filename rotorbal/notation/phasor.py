"""Vectors as amplitude∠phase, and the numbers in them: reading every spelling, and writing one."""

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
        """Read any spelling that has no unit in it."""
        written = parse_vector(text)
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
        return super().__format__(spec) if spec else str(self)


def degrees(vector: complex) -> float:
    """The angle of a vector in [0, 360)."""
    angle = math.degrees(cmath.phase(vector)) % 360 if vector else 0.0
    return 0.0 if angle > 360 - 1e-10 else angle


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
    return max(0, digits - 1 - int(f"{abs(size):.{digits - 1}e}".partition("e")[2]))


def format_number(value: float, digits: int = 3) -> str:
    """So many significant digits, with no exponent and no trailing zeros."""
    text = f"{value:.{decimals(value, digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def format_angle(angle: float, places: int = 0) -> str:
    return f"{round(angle, places) % 360:.{places}f}°"


def format_vector(vector: complex, digits: int = 4, places: int = 1) -> str:
    """Such as 639.9∠73.8°."""
    return f"{format_number(abs(vector), digits)}∠{format_angle(degrees(vector), places)}"


def typed_vector(vector: complex, digits: int = 8, places: int = 5) -> str:
    """As a person would type it into a cell, such as 11.82∠175: with no trailing zeros."""
    return f"{format_number(abs(vector), digits)}∠{round(degrees(vector), places) % 360:.{places + 3}g}"


class DecimalMark(Enum):
    """What the other numbers of a workbook show about points and commas."""

    UNKNOWN = "unknown"
    POINT = "."
    COMMA = ","


_SAME = str.maketrans(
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
_POLAR = re.compile(
    rf"{_QUANTITY.pattern} ?(?:[∠@<]|/(?! ?[^\W\d_])| at(?= |$)) ?(?P<angle>(?:[-+\d.,][^∠@</]*)?)", re.IGNORECASE
)
_CARTESIAN = re.compile(rf"(?:(?P<real>[+-]?{_DIGITS}) ?(?=[+-]))?(?P<sign>[+-]?) ?(?P<imag>{_DIGITS})?[ij]")
_CLOCK = re.compile(r"(\d{1,2})(?::([0-5]\d)(?: ?o'clock)?| ?o'clock)", re.IGNORECASE)
_THOUSAND = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?P<group>[.,])\d{3}(?:(?P=group)\d{3})*(?:(?!(?P=group))[.,]\d+)?")


def tidy(text: str) -> str:
    """The text with look-alike characters made plain, and single spaces."""
    return " ".join((text if text.isascii() else text.translate(_SAME)).split())


def decimal_mark(texts: Iterable[str]) -> DecimalMark:
    """The decimal mark that these typed numbers and vectors show, if they show only one."""
    shown = {
        [mark for mark in number if mark in ".,"][-1]
        for text in texts
        for number in re.findall(r"\d*[.,]\d[\d.,]*(?<=\d)", tidy(text[:LONGEST_TEXT]))
        if not _THOUSAND.fullmatch(number) and (number.count(".") + number.count(",") == 1 or _has_both(number))
    }
    return DecimalMark(shown.pop()) if len(shown) == 1 else DecimalMark.UNKNOWN


def _has_both(number: str) -> bool:
    return "." in number and "," in number


def _to_float(text: str, mark: DecimalMark) -> float:
    digits, _, exponent = re.sub(r"[ ']", "", text.lower()).partition("e")
    sign, digits = (-1 if digits.startswith("-") else 1), digits.lstrip("+-")
    if _THOUSAND.fullmatch(digits) and not exponent and not re.search(r"\d[ ']\d", text):
        digits = _settle_thousand(digits, mark)
    elif digits.count(".") + digits.count(",") > 1:
        grouped = _GROUPED.fullmatch(digits)
        if grouped is None:
            raise InputError(f"{text} is not a number. Write it like 1234.5.")
        digits = digits.replace(grouped["group"], "")
    value = float(f"{digits.replace(',', '.')}e{exponent[:6] or 0}")
    if value > LARGEST:
        raise InputError(f"{text} is far too large. Check the number.")
    return sign * value


def _settle_thousand(digits: str, mark: DecimalMark) -> str:
    whole, fraction = re.split(r"[.,]", digits)
    if mark.value in digits or (mark is DecimalMark.UNKNOWN and "." in digits):
        return digits
    if mark is DecimalMark.POINT:
        return whole + fraction
    raise InputError(
        f"{digits} could mean {whole}{fraction} or a little over {whole}. Write {whole}{fraction} or {digits}0."
    )


def parse_quantity(text: str, mark: DecimalMark = DecimalMark.UNKNOWN) -> tuple[float, str]:
    """A typed number, and the unit after it (blank if there is none)."""
    found = _QUANTITY.fullmatch(tidy(text)) if len(text) <= LONGEST_TEXT else None
    if found is None:
        raise InputError("it is not a number. Write it like 12.5.")
    return _to_float(found["number"], mark), found["unit"].strip()


def parse_angle(text: str, unit: str = "") -> float:
    """Degrees from 175, 175°, 3.05 rad or the clock position 4:30. `unit` applies if the text has none."""
    if clock := _CLOCK.fullmatch(tidy(text)):
        if int(clock[1]) > 12:
            raise InputError(f"{text} is not a clock position. Use 0:00 to 12:59, or degrees.")
        return (int(clock[1]) * 30 + int(clock[2] or 0) / 2) % 360
    if not _QUANTITY.fullmatch(tidy(text[:LONGEST_TEXT])):
        raise InputError(f'"{text[:40]}" is not an angle. Write it like 75 or 75°, with nothing after it.')
    # No angle reaches a thousand, so either mark is a decimal mark.
    value, own_unit = parse_quantity(text, DecimalMark.COMMA if "," in text else DecimalMark.POINT)
    return checked_angle(value * unit_factor(own_unit or unit, "°", "angle"))


def checked_angle(angle: float) -> float:
    if abs(angle) > 720:
        raise InputError(f"{angle:g}° is more than two turns. Give an angle from 0 to 360.")
    return angle


@dataclass(frozen=True)
class Written:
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


def parse_vector(text: str, mark: DecimalMark = DecimalMark.UNKNOWN) -> Written:
    """Read one vector in any spelling, or an amplitude alone. Raises InputError for anything else."""
    plain = tidy(text) if len(text) <= LONGEST_TEXT else ""
    if found := _CARTESIAN.fullmatch(plain):
        imaginary = _to_float(found["sign"] + (found["imag"] or "1"), mark)
        vector = complex(_to_float(found["real"] or "0", mark), imaginary)
        return Written(abs(vector), degrees(vector))
    if found := _POLAR.fullmatch(plain):
        amplitude = _to_float(found["number"], mark)
        if not found["angle"]:
            raise phase_missing(amplitude)
        return Written(amplitude, parse_angle(found["angle"]), found["unit"].strip())
    if (found := _QUANTITY.fullmatch(plain)) and not re.search(r"[ /]\d+(?!\d|-?p)|°|deg", found["unit"]):
        return Written(_to_float(found["number"], mark), None, found["unit"].strip())
    raise InputError("it is not an amplitude and a phase. Write it like 12.4∠75 or 12.4/75.")


def split_list(text: str) -> list[str]:
    """The entries of a cell that holds several, parted by semicolons or line breaks."""
    return [entry for part in re.split(r"[;；\n]", text) if (entry := tidy(part))]
