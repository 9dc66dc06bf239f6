"""Formulas written a step to a row, each of which stays empty until the checks before it have passed."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from openpyxl.worksheet.worksheet import Worksheet

from rotorbal.inputs.entry_sheets import put


class Phasor(NamedTuple):
    """A complex number as two formulas. Excel's own are text, with the decimal mark of the locale."""

    x: str
    y: str

    @classmethod
    def polar(cls, size: str, degrees: str) -> "Phasor":
        return cls(f"{size}*COS(RADIANS({degrees}))", f"{size}*SIN(RADIANS({degrees}))")

    def plus(self, other: "Phasor") -> "Phasor":
        return Phasor(f"({self.x}+{other.x})", f"({self.y}+{other.y})")

    def minus(self, other: "Phasor") -> "Phasor":
        return Phasor(f"({self.x}-{other.x})", f"({self.y}-{other.y})")

    def times(self, other: "Phasor") -> "Phasor":
        return Phasor(f"({self.x}*{other.x}-{self.y}*{other.y})", f"({self.x}*{other.y}+{self.y}*{other.x})")

    def over(self, other: "Phasor") -> "Phasor":
        return self.times(other.conjugate).scaled(f"1/{other.square}")

    def scaled(self, factor: str) -> "Phasor":
        return Phasor(f"({self.x}*{factor})", f"({self.y}*{factor})")

    @property
    def conjugate(self) -> "Phasor":
        return Phasor(self.x, f"(-{self.y})")

    @property
    def square(self) -> str:
        return f"SUMSQ({self.x},{self.y})"

    @property
    def size(self) -> str:
        return f"SQRT({self.square})"

    @property
    def degrees(self) -> str:
        return f"IF({self.square}=0,0,DEGREES(ATAN2({self.x},{self.y})))"


def total(phasors: Iterable[Phasor]) -> Phasor:
    return Phasor(*(f"({'+'.join(parts)})" for parts in zip(*phasors, strict=True)))


def choose(condition: str, chosen: Phasor, other: Phasor) -> Phasor:
    return Phasor(*(f"IF({condition},{a},{b})" for a, b in zip(chosen, other, strict=True)))


@dataclass
class Workings:
    sheet: Worksheet
    fault: str = '""'
    """The cell that says what to mend, by the first of the checks so far to fail. It is empty if none has."""

    def branch(self) -> "Workings":
        """Goes on from here with checks of its own, which do not stop what follows on this one."""
        return replace(self)

    def require(self, label: str, complaint: str) -> None:
        """`complaint` is a formula that gives a sentence, or "" if all is well."""
        (self.fault,) = self._row(f"Check: {label}", f'IF({self.fault}="",{complaint},{self.fault})')

    def value(self, label: str, formula: str) -> str:
        """Write a step on a row of its own, and return its cell."""
        return self._row(label, self._if_no_fault(formula))[0]

    def phasor(self, label: str, phasor: Phasor) -> Phasor:
        return Phasor(*self._row(label, *map(self._if_no_fault, phasor)))

    def shown(self, formula: str, otherwise: str = '""') -> str:
        """A formula of these steps' cells, for another sheet. `otherwise` may quote the `fault`."""
        (cell,) = self._row("Shown on the page", f'IF({self.fault}="",{formula},{otherwise})')
        return f"'{self.sheet.title}'!{cell}"

    def _if_no_fault(self, formula: str) -> str:
        return f'IF({self.fault}="",{formula},"")'

    def _row(self, label: str, *formulas: str) -> list[str]:
        row = self.sheet.max_row + 1
        put(self.sheet, (row, 1), label, "label")
        return [self.sheet.cell(row, column, f"={formula}").coordinate for column, formula in enumerate(formulas, 2)]
