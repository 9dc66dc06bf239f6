"""Vector arithmetic, cell by cell."""

from rotorbal.balance.field_tools import combine_weights
from rotorbal.errors import InputError
from rotorbal.excel.functions.arguments import Argument, Rows, Scale, cell_by_cell, exact_text, unmistakable
from rotorbal.excel.functions.registry import worksheet_function
from rotorbal.notation.phasor import Vector, degrees, format_vector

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
    return cell_by_cell(lambda *polar: exact_text(Vector.polar(*polar)), scale.amplitudes(amplitude), phase.angles())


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
    factors = (Scale(first, second).factors(each) for each in (first, second))
    return cell_by_cell(lambda a, b: exact_text(a * b), *factors)


@worksheet_function(("10<75", "5<45"), dividend=_FACTORS, divisor=_FACTORS)
def RB_DIVIDE(dividend: Argument, divisor: Argument) -> Rows:
    """The quotient of two vectors: amplitudes are divided, and angles subtracted."""
    above, below = (Scale(dividend, divisor).factors(each) for each in (dividend, divisor))
    if not below.all():
        raise InputError("divisor: it is zero, and nothing can be divided by zero.")
    return cell_by_cell(lambda a, b: exact_text(a / b), above, below)


@worksheet_function(
    ("639.88755<73.7961",),
    vector=_VECTORS,
    digits="Significant digits of the amplitude (4).",
    places="Decimal places of the angle (1).",
)
def RB_ROUND(vector: Argument, digits: Argument | None = None, places: Argument | None = None) -> Rows:
    """A vector rounded for reading. Use it last, and calculate with the unrounded one."""
    shown = _count(digits, 4, range(1, 16)), _count(places, 1, range(13))
    return cell_by_cell(lambda given: unmistakable(format_vector(given, *shown)), Scale(vector).vectors(vector))


def _count(argument: Argument | None, default: int, allowed: range) -> int:
    if argument is None:
        return default
    count = argument.single(argument.numbers())
    if count not in allowed:
        raise InputError(f"{argument.name}: give a whole number from {allowed[0]} to {allowed[-1]}.")
    return int(count)
