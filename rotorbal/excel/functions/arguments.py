"""Reading the arguments of worksheet functions, and writing vectors that can be read again without loss."""

import datetime as dt
import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.field_tools import combine_weights
from rotorbal.errors import InputError
from rotorbal.notation.frame import AGAINST_ROTATION, WITH_ROTATION
from rotorbal.notation.phasor import (
    LARGEST,
    Complexes,
    DecimalMark,
    Floats,
    PlainVector,
    checked_angle,
    decimal_mark,
    degrees,
    parse_quantity,
    split_list,
    tidy,
)
from rotorbal.notation.typed_vectors import TypedVector, parse_typed_vector, split_radius, split_vectors, with_angle
from rotorbal.notation.units import parse_unit, unit_factor
from rotorbal.notation.vocabulary import MEANS
from rotorbal.sheets.grid import Unreadable, Value
from rotorbal.sheets.live.values import cell_value

Rows = list[list[str | float]]
T = TypeVar("T")

_YES_NO = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}
_OPPOSITE = {AGAINST_ROTATION: WITH_ROTATION, WITH_ROTATION: AGAINST_ROTATION, "cw": "ccw", "ccw": "cw"}


@dataclass(frozen=True)
class Argument:
    """A value, a range or an array, as rows of cells. A blank cell is None."""

    name: str
    rows: Sequence[Sequence[Value | None]]

    @classmethod
    def of(cls, name: str, given: Any) -> "Argument":
        table = np.atleast_2d(np.array(given, dtype=object))
        return cls(name, [[cell_value(cell) for cell in row] for row in table])

    @property
    def is_blank(self) -> bool:
        return all(cell is None for row in self.rows for cell in row)

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.rows[0])

    def map(self, change: Callable[[Value | None], Value | None]) -> "Argument":
        return Argument(self.name, [[change(cell) for cell in row] for row in self.rows])

    def split(self) -> "Argument":
        """The filled cells in one row, with a cell such as 350; 450; 580 split into its items."""
        items: list[Value] = []
        for row in self.rows:
            for cell in row:
                if isinstance(cell, str):
                    items += split_list(cell)
                elif cell is not None:
                    items.append(cell)
        return Argument(self.name, [items])

    def read(self, parse: Callable[[str | float], T], blank: T | None = None) -> NDArray[Any]:
        """Every cell parsed, in the same shape. A blank cell is refused unless `blank` stands for it."""
        table = np.empty((len(self.rows), len(self.rows[0])), object)
        for row, column in np.ndindex(table.shape):
            cell = self.rows[row][column]
            if cell is None and blank is not None:
                table[row, column] = blank
                continue
            try:
                table[row, column] = parse(_text_or_number(cell))
            except InputError as error:
                raise self._error_at(row, column, error) from None
        return table

    def _error_at(self, row: int, column: int, reason: InputError) -> InputError:
        place = self.name
        if self.size > 1:
            place += f", row {row + 1}, column {column + 1}"
        cell = self.rows[row][column]
        if isinstance(cell, str):
            return InputError(f'{place}: cannot read "{cell}": {reason}')
        return InputError(f"{place}: {reason}")

    def numbers(self, unit: str = "", kind: str = "", blank: float | None = None) -> Floats:
        """Numbers in `unit`, which is of this kind. Text may carry another unit, and is converted."""
        mark = _decimal_mark([self])

        def parse(cell: str | float) -> float:
            if not isinstance(cell, str):
                return cell
            number, own_unit = parse_quantity(cell, mark)
            if own_unit and not kind:
                raise InputError("give a plain number, with no unit.")
            return number * unit_factor(own_unit, unit, kind)

        return self.read(parse, blank).astype(float)

    def flags(self) -> NDArray[np.bool_]:
        """Yes or no for each cell, where a blank is no."""
        return self.map(_boolean_as_text).read(_yes_or_no, blank=False).astype(bool)

    def single(self, table: NDArray[Any]) -> Any:
        """The one value that was read from this argument."""
        if table.size != 1:
            raise InputError(f"{self.name}: give one value, not {table.size}.")
        return table.item()

    def line(self, table: NDArray[Any], count: int | None = None, each: str = "") -> NDArray[Any]:
        """The row or column that was read from this argument, which must hold one value for each of `count`."""
        if min(table.shape) > 1:
            raise InputError(f"{self.name}: give one row or one column, not a block.")
        if count is not None and table.size != count:
            raise InputError(f"{self.name}: give {count} values, one for each {each}, not {table.size}.")
        return table.ravel()


def _time_as_clock_position(cell: Value | None) -> Value | None:
    if isinstance(cell, dt.time) and not cell.second:
        return f"{cell.hour}:{cell.minute:02}"
    return cell


def _boolean_as_text(cell: Value | None) -> Value | None:
    if isinstance(cell, bool):
        return str(cell)
    return cell


def _text_or_number(cell: Value | None) -> str | float:
    """The cell, unless it is of a type that no argument can use."""
    if cell is None:
        raise InputError("the cell is blank, and a blank is never taken for zero. Fill it in, or leave it out.")
    if isinstance(cell, Unreadable):
        raise InputError(f"it holds the error {cell.error}. Put that right first.")
    if isinstance(cell, bool):
        raise InputError("it holds TRUE or FALSE. Give a number or a vector.")
    if isinstance(cell, dt.datetime | dt.time):
        raise InputError("Excel has made it a date or a time. Type it again with an apostrophe in front.")
    if not isinstance(cell, str) and not abs(cell) <= LARGEST:
        raise InputError(f"{cell:g} is far too large. Check the number.")
    return cell


def _yes_or_no(cell: str | float) -> bool:
    word = cell.strip().lower() if isinstance(cell, str) else f"{cell:g}"
    if word not in _YES_NO:
        raise InputError("give TRUE or FALSE, or yes or no.")
    return _YES_NO[word]


def _decimal_mark(arguments: Sequence[Argument]) -> DecimalMark:
    """A comma, or else unknown: decimal points prove nothing, since our own results have them in every locale."""
    texts = [cell for argument in arguments for row in argument.rows for cell in row if isinstance(cell, str)]
    if decimal_mark(texts) is DecimalMark.COMMA:
        return DecimalMark.COMMA
    return DecimalMark.UNKNOWN


class Scale:
    """Reads arguments that measure one quantity, converting any unit in them to the first that is written.

    Angles are never mirrored, because no job says which way a result is counted. So all that state a direction, such
    as lag or CW, must state the same one, and a result is counted that way too.
    """

    def __init__(self, *arguments: Argument | None) -> None:
        self._mark = _decimal_mark([argument for argument in arguments if argument is not None])
        self._unit = ""
        self.direction = ""
        """The direction that the angles read so far state. Blank if none does."""

    def written(self, cell: str | float, is_weight: bool = False) -> PlainVector:
        """One cell's amplitude in the common unit, and its angle. Only a weight may have a count, as in 2 x 10∠90."""
        if not isinstance(cell, str):
            return PlainVector(float(cell), None)
        if split_radius(tidy(cell))[1]:
            raise InputError("a function does not know the plane's Radius. Leave it out, and use RB_CHANGE_RADIUS.")
        typed = parse_typed_vector(cell, self._mark)
        if typed.count > 1 and not is_weight:
            raise InputError("it has a count, which only a weight may have. Give one value, or use RB_COMBINE.")
        self._check_angle(typed)
        self._unit = self._unit or typed.unit
        amplitude = typed.count * typed.amplitude * _conversion_factor(typed.unit, self._unit)
        return PlainVector(amplitude, typed.angle)

    def _check_angle(self, typed: TypedVector) -> None:
        if typed.in_hole:
            raise InputError("a function does not know the plane's holes. Give the angle of the hole in degrees.")
        direction = MEANS.get(typed.sense, typed.sense)
        _check_same_direction(direction, self.direction)
        self.direction = self.direction or direction

    def vectors(self, argument: Argument, is_weight: bool = False) -> Complexes:
        """One vector for each cell."""
        return argument.read(lambda cell: self.written(cell, is_weight).vector()).astype(complex)

    def weights(self, argument: Argument) -> Complexes:
        """The sum of the weights in each cell, which may hold several, as on the Runs sheet."""

        def parse(cell: str | float) -> complex:
            items: Sequence[str | float] = [cell]
            if isinstance(cell, str):
                items = split_vectors(cell) or items
            return combine_weights([self.written(item, is_weight=True).vector() for item in items])

        return argument.read(parse).astype(complex)

    def factors(self, argument: Argument) -> Complexes:
        """Vectors, among which a plain number is a real factor."""

        def parse(cell: str | float) -> complex:
            factor = self.written(cell)
            if factor.angle is None:
                return factor.amplitude
            return factor.vector()

        return argument.read(parse).astype(complex)

    def amplitudes(self, argument: Argument, blank: float | None = None) -> Floats:
        """Amplitudes, none of which may have an angle."""

        def parse(cell: str | float) -> float:
            given = self.written(cell)
            if given.angle is not None:
                raise InputError("give an amplitude alone, with no angle.")
            return given.amplitude

        return argument.read(parse, blank).astype(float)

    def angles(self, argument: Argument) -> Floats:
        """Degrees. A clock position such as 4:30 is one even if Excel has made it a time."""

        def parse(cell: str | float) -> float | None:
            if not isinstance(cell, str):
                return checked_angle(cell)
            typed = with_angle(TypedVector(1.0, None), cell)
            self._check_angle(typed)
            return typed.angle

        return argument.map(_time_as_clock_position).read(parse).astype(float)


def check_directions(phases: Sequence[Scale], weights: Scale | None = None, mirrored: bool = False) -> None:
    """Raise InputError unless the scales, once read, state one direction; or the opposite for mirrored weights."""
    direction = ""
    for scale in phases:
        _check_same_direction(scale.direction, direction)
        direction = direction or scale.direction
    if not direction or weights is None or not weights.direction:
        return

    expected = _OPPOSITE[direction] if mirrored else direction
    if weights.direction == _OPPOSITE[expected]:
        raise InputError(
            f"the phases are counted {_direction_name(direction)}, and the weights "
            f"{_direction_name(weights.direction)}. Set mirrored to {str(not mirrored).upper()}."
        )
    if weights.direction != expected:
        raise _mixed_directions(weights.direction, direction)


def _check_same_direction(direction: str, other: str) -> None:
    if direction and other and direction != other:
        raise _mixed_directions(direction, other)


def _mixed_directions(direction: str, other: str) -> InputError:
    problem = f"one angle is counted {_direction_name(direction)}, and another {_direction_name(other)}."
    if direction == _OPPOSITE[other]:
        return InputError(f"{problem} Count all of them one way: 75 one way is 285 the other.")
    return InputError(f"{problem} A function does not know which way the rotor turns. Use the same words for all.")


def _direction_name(direction: str) -> str:
    return {"cw": "CW", "ccw": "CCW"}.get(direction, direction)


def _conversion_factor(source: str, target: str) -> float:
    """The factor between two units of a quantity that is not known beforehand. A blank source is the target."""
    if not source:
        return 1.0
    for kind in ("mass", "vibration", "unbalance"):
        try:
            parse_unit(source, kind)
            parse_unit(target, kind)
        except InputError:
            continue
        return unit_factor(source, target, kind)
    if "/" in target:
        with suppress(InputError):
            return unit_factor(source, target, "influence")
    if source == target:
        raise InputError(f'"{source}" is not a unit that rotorbal knows. Leave it out.')
    raise InputError(f'"{source}" cannot be converted to "{target}". Give all the values in one unit.')


def paired(*tables: NDArray[Any]) -> Sequence[NDArray[Any]]:
    """The tables in one shape. A single value goes with every cell of the others."""
    shapes = {table.shape for table in tables if table.size > 1}
    if len(shapes) > 1:
        sizes = " and ".join(f"{rows} × {columns}" for rows, columns in sorted(shapes))
        raise InputError(f"the ranges are {sizes} cells. Give ranges of one shape, or a single value.")
    return np.broadcast_arrays(*tables)


def cell_by_cell(compute: Callable[..., str | float], *tables: NDArray[Any]) -> Rows:
    """`compute` applied to the matching cells of the tables."""
    rows = zip(*(table.tolist() for table in paired(*tables)), strict=True)
    return [[compute(*cells) for cells in zip(*row, strict=True)] for row in rows]


def exact_text(vector: complex) -> str:
    """A vector to Excel's own 15 digits, spelt so that it reads the same whatever the decimal mark."""
    if not (math.isfinite(abs(vector)) and abs(vector) <= LARGEST):
        raise InputError("the result is far too large. Check the numbers.")
    angle = f"{round(degrees(vector), 12) % 360:.12f}".rstrip("0").rstrip(".")
    return unmistakable(f"{abs(vector):.15g}∠{angle}°")


def unmistakable(text: str) -> str:
    """Write 1.234∠5° as 1.2340∠5°, which cannot be read as a thousand among decimal commas."""
    return re.sub(r"^([1-9]\d{0,2}\.\d{3})∠", r"\g<1>0∠", text)
