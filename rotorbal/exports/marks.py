"""Columns that are not read, but that single out a few samples, as a flag or a remark does in any language."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from rotorbal.exports.columns import Header
from rotorbal.exports.outliers import Indexes
from rotorbal.inputs.reader import quoted
from rotorbal.messages.english import listed
from rotorbal.notation.typed_vectors import number_of

_MOST_CHANGES = 400
"""A column that changes more often than this is a measurement, and is watched no further."""
_USUAL_SHARE = 0.75
_SAME_NUMBER = 0.25
"""A number within this share of the usual one is a drift, as of a temperature, and no flag."""


class Mark(NamedTuple):
    """The samples of one probe that a column singles out."""

    lines: Indexes
    reason: str
    """What the column holds, and the way out. It follows "where"."""


class ColumnWatch:
    """Records each line at which a column with no role changes. Unlike a survey, it misses no row of a long table."""

    def __init__(self, header: Header) -> None:
        self._header = header
        self._changes: dict[int, list[tuple[int, str]]] = {column.index: [] for column in header.having("")}
        self.cells_of = self._getter()
        """The watched cells of a row. Call `record` when they differ from `latest`."""
        self.latest: object = None

    def _getter(self) -> Callable[[list[str]], object]:
        if self._changes:
            return itemgetter(*self._changes)
        return lambda row: None

    def record(self, row: list[str], line: int) -> None:
        for index, changes in list(self._changes.items()):
            text = row[index].strip()
            if not changes or changes[-1][1] != text:
                changes.append((line, text))
            if len(changes) > _MOST_CHANGES:
                del self._changes[index]
                self.cells_of = self._getter()
        self.latest = self.cells_of(row)

    def marks(self, sample_lines: Sequence[int], last_line: int) -> Iterator[Mark]:
        """For each column that holds one text on most of a probe's lines, the others. The table ends at `last_line`."""
        for index, changes in self._changes.items():
            if len(changes) < 2:
                continue
            starts = [line for line, _ in changes]
            texts = [text for _, text in changes]
            lines = np.asarray(sample_lines, np.intp)
            lines = lines[(lines >= starts[0]) & (lines <= last_line)]
            change_of_line = np.searchsorted(starts, lines, "right") - 1
            counts: Counter[str] = Counter()
            for text, count in zip(texts, np.bincount(change_of_line, minlength=len(texts)).tolist(), strict=True):
                counts[text] += count
            usual, usual_count = counts.most_common(1)[0]
            odd = [text for text, count in counts.items() if count and _differs(text, usual)]
            if odd and usual_count >= _USUAL_SHARE * len(lines):
                is_odd = np.array([text in odd for text in texts])
                yield Mark(lines[is_odd[change_of_line]], self._reason(index, odd, usual))

    def _reason(self, index: int, odd: Sequence[str], usual: str) -> str:
        column = self._header.columns[index]
        return (
            f"{column.title} holds {listed([_shown(text) for text in odd], 4)}. Most lines hold {_shown(usual)}. "
            f'If that marks bad samples, import again with --column "{self._header.key(column)}=status".'
        )


def _differs(text: str, usual: str) -> bool:
    # They are only compared with each other, so either decimal mark will do.
    number = number_of(text.replace(",", "."))
    usual_number = number_of(usual.replace(",", "."))
    if number is None or usual_number is None:
        return text.casefold() != usual.casefold()
    return abs(number[0] - usual_number[0]) > _SAME_NUMBER * abs(usual_number[0])


def _shown(text: str) -> str:
    if text:
        return quoted(text)
    return "nothing"
