"""What rotorbal tells its user when it cannot go on, has a doubt, or will take a while."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

Subject = tuple[str, ...]
"""What a fault is about, such as ("plane", "D", "max_weight"). The workbook layer turns it into a cell."""

Progress = Callable[[str, float], None]
"""Told what is being done, and the fraction of it that is done."""


def no_progress(work: str, fraction: float) -> None:
    """The default for callers that show no progress."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input, with the way out."""

    message: str
    subject: Subject = ()
    sheet: str = ""
    cell: str = ""

    def __str__(self) -> str:
        place = "!".join(part for part in (self.sheet, self.cell) if part)
        return f"{place}: {self.message}" if place else self.message


@dataclass(frozen=True)
class RunNeeded(Fault):
    """Nothing is wrong with the input, but the job needs another run."""

    plane: str = ""
    """The plane that needs a trial. Blank for the first run."""
    angles: tuple[float, ...] = ()
    """Of the trials that the four-run method lacks."""
    needs_bare_run: bool = False
    """Whether that method also lacks a run with no trial weight."""


@dataclass(frozen=True)
class Notice:
    """A warning beside an answer: a fixed code for programs, and plain words for the engineer."""

    code: str
    message: str


class RotorbalError(Exception):
    """Base of every error whose text is fit to show to the user."""


class InputError(RotorbalError):
    """The input is refused. `faults` lists everything found wrong with it."""

    def __init__(self, faults: str | Iterable[Fault]) -> None:
        self.faults = (Fault(faults),) if isinstance(faults, str) else tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(str(fault) for fault in self.faults)


class FileError(RotorbalError):
    """A file cannot be read or written. Whatever was on disk is unchanged."""


class SolverError(RotorbalError):
    """No solver gave an answer that passed our own check."""
