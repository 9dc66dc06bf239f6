"""Vector arithmetic, cell by cell."""

from rotorbal.balance.field_tools import combine_weights
from rotorbal.errors import InputError
from rotorbal.excel.functions.arguments import (
    Argument,
    Rows,
    Scale,
    cell_by_cell,
    check_directions,
    exact_text,
    unmistakable,
)
from rotorbal.excel.functions.registry import worksheet_function
from rotorbal.notation.phasor import Complexes, Vector, degrees, format_vector

_VECTORS = "A vector such as 11.82<175, or a range of them."
_FACTORS = "A vector or a plain number, or a range of them."


@worksheet_function(
    (11.82, 175),
    amplitude="The amplitude, or a whole vector in any spelling. A range gives a vector for each cell.",
    phase="The angle in degrees, or a clock position such as 4:30. Leave it out after a whole vector.",
)
def RB_VECTOR(amplitude: Argument, phase: Argument | None = None) -> Rows:
    """Makes a vector from an amplitude and a phase."""
    scale = Scale(amplitude)
    if phase is None:
        return cell_by_cell(exact_text, scale.vectors(amplitude))
    amplitudes = scale.amplitudes(amplitude)
    angles = scale.angles(phase)
    return cell_by_cell(lambda size, angle: exact_text(Vector.polar(size, angle)), amplitudes, angles)


@worksheet_function(("3+4i",), vector=_VECTORS)
def RB_AMP(vector: Argument) -> Rows:
    """The amplitude of a vector."""
    scale = Scale(vector)
    return cell_by_cell(lambda given: abs(given.amplitude), vector.read(scale.written))


@worksheet_function(("1.96<-122",), vector=_VECTORS)
def RB_PHASE(vector: Argument) -> Rows:
    """The angle of a vector in degrees, from 0 up to 360."""
    return cell_by_cell(lambda given: round(degrees(given), 12) % 360, Scale(vector).vectors(vector))


@worksheet_function(("3<0", "4<90"), first=_VECTORS, second=_VECTORS)
def RB_ADD(first: Argument, second: Argument) -> Rows:
    """The sum of two vectors."""
    scale = Scale(first, second)
    return cell_by_cell(lambda a, b: exact_text(combine_weights([a, b])), scale.vectors(first), scale.vectors(second))


@worksheet_function(("22.46<183", "11.82<175"), first=_VECTORS, second="The vector or vectors to take from the first.")
def RB_SUBTRACT(first: Argument, second: Argument) -> Rows:
    """The first vector less the second, such as a trial's effect or a reading less runout."""
    scale = Scale(first, second)
    return cell_by_cell(lambda a, b: exact_text(combine_weights([a, -b])), scale.vectors(first), scale.vectors(second))


@worksheet_function(("2<30", "5<45"), first=_FACTORS, second=_FACTORS)
def RB_MULTIPLY(first: Argument, second: Argument) -> Rows:
    """The product of two vectors: amplitudes are multiplied, and angles added."""
    return cell_by_cell(lambda a, b: exact_text(a * b), *_read_factors(first, second))


@worksheet_function(("10<75", "5<45"), dividend=_FACTORS, divisor=_FACTORS)
def RB_DIVIDE(dividend: Argument, divisor: Argument) -> Rows:
    """The quotient of two vectors: amplitudes are divided, and angles subtracted."""
    dividends, divisors = _read_factors(dividend, divisor)
    if not divisors.all():
        raise InputError("divisor: it is zero, and nothing can be divided by zero.")
    return cell_by_cell(lambda a, b: exact_text(a / b), dividends, divisors)


@worksheet_function(
    ("639.88755<73.7961",),
    vector=_VECTORS,
    digits="Significant digits of the amplitude (4).",
    places="Decimal places of the angle (1).",
)
def RB_ROUND(vector: Argument, digits: Argument | None = None, places: Argument | None = None) -> Rows:
    """A vector rounded for reading. Use it last, and calculate with the unrounded one."""
    digit_count = _whole_number(digits, default=4, allowed=range(1, 16))
    place_count = _whole_number(places, default=1, allowed=range(13))
    vectors = Scale(vector).vectors(vector)
    return cell_by_cell(lambda given: unmistakable(format_vector(given, digit_count, place_count)), vectors)


def _read_factors(first: Argument, second: Argument) -> tuple[Complexes, Complexes]:
    """The two operands of a product or quotient. They share a decimal mark and a direction, but not a unit."""
    first_scale = Scale(first, second)
    second_scale = Scale(first, second)
    factors = first_scale.factors(first), second_scale.factors(second)
    check_directions([first_scale, second_scale])
    return factors


def _whole_number(argument: Argument | None, default: int, allowed: range) -> int:
    if argument is None:
        return default
    count = argument.single(argument.numbers())
    if count not in allowed:
        raise InputError(f"{argument.name}: give a whole number from {allowed[0]} to {allowed[-1]}.")
    return int(count)
