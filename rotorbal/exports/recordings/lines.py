"""The lines of a text file that is mostly numbers: how they are split, and which of them are samples."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from rotorbal.exports.clock import TIME_OF_DAY, seconds_since_midnight

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_STAMP = re.compile(rf"(?:[\d./-]+[ T])?(?=\d+:\d+:){TIME_OF_DAY.pattern}(?:Z|[-+]\d\d:\d\d)?", re.IGNORECASE)
"""A time of day with its seconds, perhaps after a date."""
_SEPARATORS = ("\t", ";", "|", ",", " ")
"""In order of preference, since a comma may also be the decimal mark."""
_SPACED_CELL = re.compile(r'"[^"]*"|\S+(?: [(\[][^)\]]*[)\]])?')


@dataclass(frozen=True)
class Splitter:
    separator: str
    """A space stands for any run of spaces."""

    @classmethod
    def of(cls, lines: Sequence[str]) -> "Splitter":
        """The first separator that makes samples of about as many lines as any does."""
        splitters = [cls(separator) for separator in _SEPARATORS]
        counts = [sum(_is_wide_sample(splitter.cells(line)) for line in lines) for splitter in splitters]
        return next(splitter for splitter, count in zip(splitters, counts, strict=True) if count >= 0.8 * max(counts))

    def cells(self, line: str) -> list[str]:
        """The cells of a line, without empty ones at its end."""
        if self.separator == " ":
            cells = _SPACED_CELL.findall(line)
        elif '"' in line and len(line) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip().strip('"') for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_figure(cell: str) -> bool:
    """Whether a cell is a number or a time of day."""
    return is_number(cell) or _STAMP.fullmatch(cell) is not None


def is_sample(cells: Sequence[str]) -> bool:
    """Whether a line is of figures, with at most one word, such as a status, for every two."""
    figures = sum(map(is_figure, cells))
    return figures > 0 and 3 * figures >= 2 * len(cells)


def _is_wide_sample(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and is_sample(cells)


def number_of(cell: str) -> float:
    """A number with either decimal mark, or a time of day in seconds. Raises ValueError for anything else."""
    stamp = _STAMP.fullmatch(cell)
    if stamp:
        return seconds_since_midnight(stamp)
    return float(cell.replace(",", "."))
