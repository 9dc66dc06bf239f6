"""The cells that the engineer fills in, and what each may hold. One rule checks both the typing and the formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rotorbal.balance.validate import MAX_HOLES
from rotorbal.sheets.grid import Spot, address
from rotorbal.sheets.writing.clock import is_clock_time
from rotorbal.workbook.job.quick.workings import Workings

SHEET = "Quick"


class Rule(NamedTuple):
    wanted: str = ""
    """Ends the sentence "It must be ...". Blank if anything will do."""
    span: tuple[int, int] | None = None
    whole: bool = False
    offered: Sequence[str] = ()
    """In a drop-down."""

    @property
    def number_format(self) -> str:
        """Never General: typing 4:30 would change that to a time, and a protected sheet cannot change it back."""
        if not self.span:
            return "@"
        if self.whole:
            return "0"
        return "0.0###"

    def holds(self, cell: str) -> str:
        """A condition: the cell at this address keeps the rule."""
        if self.span:
            tests = [f"{cell}>={self.span[0]}", f"{cell}<={self.span[1]}"]
            if self.whole:
                tests.append(f"{cell}=INT({cell})")
            if self is ANGLE:
                tests.append(f"NOT({is_clock_time(cell)})")
            return f"IF(ISNUMBER({cell}),AND({','.join(tests)}),FALSE)"
        if self.wanted:
            return f"OR({','.join(_says(cell, choice) for choice in self.offered)})"
        return "TRUE"


def _says(cell: str, choice: str) -> str:
    return f'LOWER(TRIM({cell}))="{choice.lower()}"'


_HUGE = 30_000
"""Less than any recent date. Where the decimal mark is a comma, Excel takes 4.5 for the 4th of May."""
AMPLITUDE = Rule(f"a number from 0 to {_HUGE}, with no unit, and not a date", (0, _HUGE))
MASS = Rule(f"a number up to {_HUGE}, with no unit, and not a date", (-_HUGE, _HUGE))
ANGLE = Rule("a number of degrees from -720 to 720, and not a clock position", (-720, 720))
HOLES = Rule(f"a whole number from 3 to {MAX_HOLES}", (3, MAX_HOLES), whole=True)


def one_of(choices: Sequence[str]) -> Rule:
    return Rule(" or ".join(choices), offered=choices)


@dataclass(frozen=True)
class InputCell:
    """One cell to fill in. Its properties are pieces of formulas."""

    spot: Spot
    name: str
    rule: Rule

    @property
    def cell(self) -> str:
        return f"{SHEET}!{address(self.spot)}"

    @property
    def is_blank(self) -> str:
        return f'IFERROR(TRIM({self.cell})="",FALSE)'

    def says(self, choice: str) -> str:
        return _says(self.cell, choice)

    def require(self, work: Workings, unless: str = "FALSE") -> None:
        """Add a check that names this cell and the way out if it is blank or breaks its rule."""
        cell = self.cell
        rule = self.rule
        where = f"{self.name} ({address(self.spot)})"
        fits = rule.holds(cell)
        # Cutting one entry and pasting it on another leaves #REF! in each formula that read the second.
        broken = f'"Mend {where}. It holds an error, or a cell was moved onto it: undo that, and type instead."'
        typed = f'IF({self.is_blank},"Type {where}.",IF({fits},"","Retype {where}. It must be {rule.wanted}."))'
        work.require(self.name, f'IF({unless},"",IF(ISERROR({cell}),{broken},{typed}))')


class Pair(NamedTuple):
    """A reading or a weight. Or a plane's holes: how many, and the angle of the first."""

    size: InputCell
    angle: InputCell

    @property
    def is_blank(self) -> str:
        return f"AND({self.size.is_blank},{self.angle.is_blank})"

    def require(self, work: Workings, unless: str = "FALSE") -> None:
        for entry in self:
            entry.require(work, unless)


@dataclass(frozen=True)
class Trials:
    """All that the first correction needs."""

    settings: Mapping[str, InputCell]
    """By their labels on Job."""
    weights: Sequence[Pair]
    left_on: Sequence[InputCell]
    readings: Sequence[Sequence[Pair]]
    """By run, then point."""
    holes: Sequence[Pair]
    corner: InputCell
    """The label that heads the runs. A fault of the runs as a whole names this cell."""


@dataclass(frozen=True)
class Check:
    fitted: Sequence[Sequence[Pair]]
    """By plane, the weights that went on."""
    readings: Sequence[Pair]
