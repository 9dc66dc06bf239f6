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
from rotorbal.notation.phasor import (
    LARGEST,
    Complexes,
    DecimalMark,
    Floats,
    Written,
    checked_angle,
    decimal_mark,
    degrees,
    parse_angle,
    parse_quantity,
    parse_vector,
    split_list,
)
from rotorbal.notation.units import parse_unit, unit_factor
from rotorbal.sheets.grid import Unreadable, Value
from rotorbal.sheets.live.values import cell_value

Rows = list[list[str | float]]
T = TypeVar("T")

_YES_NO = {"yes": True, "y": True, "true": True, "1": True, "no": False, "n": False, "false": False, "0": False}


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

    def split(self) -> "Argument":
        """The filled cells in one row, with a cell such as 350; 450; 580 parted into its items."""
        cells = (cell for row in self.rows for cell in row if cell is not None)
        return Argument(self.name, [[item for c in cells for item in (split_list(c) if isinstance(c, str) else [c])]])

    def read(self, parse: Callable[[str | float], T], blank: T | None = None) -> NDArray[Any]:
        """Every cell parsed, in the same shape. A blank cell is refused unless `blank` stands for it."""
        table = np.empty((len(self.rows), len(self.rows[0])), object)
        for row, column in np.ndindex(table.shape):
            cell = self.rows[row][column]
            try:
                table[row, column] = blank if cell is None and blank is not None else parse(_plain(cell))
            except InputError as error:
                place = f", row {row + 1}, column {column + 1}" if table.size > 1 else ""
                shown = f'cannot read "{cell}": ' if isinstance(cell, str) else ""
                raise InputError(f"{self.name}{place}: {shown}{error}") from None
        return table

    def numbers(self, unit: str = "", kind: str = "", blank: float | None = None) -> Floats:
        """Numbers in `unit`, which is of this kind. Text may carry another unit, and is converted."""
        mark = _mark([self])

        def parse(cell: str | float) -> float:
            number, own_unit = parse_quantity(cell, mark) if isinstance(cell, str) else (cell, "")
            if own_unit and not kind:
                raise InputError("give a plain number, with no unit.")
            return number * unit_factor(own_unit, unit, kind)

        return self.read(parse, blank).astype(float)

    def angles(self) -> Floats:
        """Degrees. A clock position such as 4:30 is one even if Excel has made it a time."""
        typed = Argument(self.name, [[_clock_position(cell) for cell in row] for row in self.rows])
        return typed.read(lambda cell: parse_angle(cell) if isinstance(cell, str) else checked_angle(cell)).astype(
            float
        )

    def flags(self) -> NDArray[np.bool_]:
        """Yes or no for each cell, where a blank is no."""
        words = [[str(cell) if isinstance(cell, bool) else cell for cell in row] for row in self.rows]
        return Argument(self.name, words).read(_yes_or_no, blank=False).astype(bool)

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


def _clock_position(cell: Value | None) -> Value | None:
    return f"{cell.hour}:{cell.minute:02}" if isinstance(cell, dt.time) and not cell.second else cell


def _plain(cell: Value | None) -> str | float:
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


def _mark(arguments: Sequence[Argument]) -> DecimalMark:
    """Decimal points prove nothing about what a comma means, since our own results have them in every locale."""
    texts = [cell for argument in arguments for row in argument.rows for cell in row if isinstance(cell, str)]
    return DecimalMark.COMMA if decimal_mark(texts) is DecimalMark.COMMA else DecimalMark.UNKNOWN


class Scale:
    """Reads arguments that measure one quantity, converting any unit in them to the first that is written."""

    def __init__(self, *arguments: Argument) -> None:
        self._mark = _mark(arguments)
        self._unit = ""

    def written(self, cell: str | float) -> Written:
        given = parse_vector(cell, self._mark) if isinstance(cell, str) else Written(cell, None)
        self._unit = self._unit or given.unit
        return Written(given.amplitude * _factor(given.unit, self._unit), given.angle)

    def vectors(self, argument: Argument) -> Complexes:
        return argument.read(lambda cell: self.written(cell).vector()).astype(complex)

    def weights(self, argument: Argument) -> Complexes:
        """Vectors, of which a cell may hold several, as on the Runs sheet."""

        def parse(cell: str | float) -> complex:
            items: Sequence[str | float] = (split_list(cell) if isinstance(cell, str) else []) or [cell]
            return combine_weights([self.written(item).vector() for item in items])

        return argument.read(parse).astype(complex)

    def factors(self, argument: Argument) -> Complexes:
        """Vectors, among which a plain number is a real factor."""

        def parse(cell: str | float) -> complex:
            given = self.written(cell)
            return given.amplitude if given.angle is None else given.vector()

        return argument.read(parse).astype(complex)

    def amplitudes(self, argument: Argument, blank: float | None = None) -> Floats:
        def parse(cell: str | float) -> float:
            given = self.written(cell)
            if given.angle is not None:
                raise InputError("give an amplitude alone, with no angle.")
            return given.amplitude

        return argument.read(parse, blank).astype(float)


def _factor(source: str, target: str) -> float:
    if not source:
        return 1.0
    for kind in ("mass", "vibration", "unbalance"):
        try:
            parse_unit(source, kind), parse_unit(target, kind)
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
    rows = zip(*(table.tolist() for table in paired(*tables)), strict=True)
    return [[compute(*cells) for cells in zip(*row, strict=True)] for row in rows]


def exact_text(vector: complex) -> str:
    """A vector to Excel's own 15 digits, spelt so that it reads the same whatever the decimal mark."""
    if not (math.isfinite(abs(vector)) and abs(vector) <= LARGEST):
        raise InputError("the result is far too large. Check the numbers.")
    angle = f"{round(degrees(vector), 12) % 360:.12f}".rstrip("0").rstrip(".")
    return unmistakable(f"{abs(vector):.15g}∠{angle}°")


def unmistakable(text: str) -> str:
    """1.234∠5° gets a digit more, or among decimal commas it would pass for a thousand."""
    return re.sub(r"^([1-9]\d{0,2}\.\d{3})∠", r"\g<1>0∠", text)
