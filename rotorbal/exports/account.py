"""Saying what each column and line of an export was taken as, and which were not used."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rotorbal.exports.columns import ExportColumn, Header
from rotorbal.exports.facts import Facts
from rotorbal.inputs.reader import quoted
from rotorbal.messages.english import listed

MOST_LINES = 12
"""Of lines that were left out for one reason, so many are named and the rest are counted."""
_ROLE_NAMES = {"sense": "phase direction", "axis": "speed", "unit": "amplitude unit", "frequency": "order of each row"}


def named_lines(numbers: Iterable[int], total: int = 0) -> str:
    """Such as "lines 3, 8 to 12 and 40 more". `total` counts those too that are not among `numbers`."""
    ordered = sorted(set(numbers))
    spans: list[list[int]] = []
    for number in ordered:
        if spans and spans[-1][1] == number - 1:
            spans[-1][1] = number
        elif len(spans) == MOST_LINES:
            break
        else:
            spans.append([number, number])
    texts = []
    for first, last in spans:
        if last - first > 1:
            texts.append(f"{first} to {last}")
        else:
            texts += map(str, range(first, last + 1))
    total = max(total, len(ordered))
    unnamed = total - sum(last - first + 1 for first, last in spans)
    if unnamed:
        texts.append(f"{unnamed} more")
    noun = "line" if total == 1 else "lines"
    return f"{noun} {listed(texts, len(texts))}"


def titles(columns: Iterable[ExportColumn]) -> str:
    """The headings of these columns, every one of them."""
    texts = [column.title for column in columns]
    return listed(texts, len(texts))


def column_account(header: Header, used: Sequence[ExportColumn]) -> tuple[list[str], list[str]]:
    """What each column was taken as, and the titles of the others. `used` are those read beside the readings."""
    taken = [f"{column.title} = {_ROLE_NAMES.get(column.role, column.role)}" for column in used]
    for reading in header.readings:
        probe = ""
        if reading.amplitude.name and len(header.readings) > 1:
            probe = f" of {reading.amplitude.name}"
        if reading.phase:
            taken.append(f"{reading.amplitude.title} = amplitude{probe}")
            taken.append(f"{reading.phase.title} = phase{probe}")
        else:
            taken.append(f"{reading.amplitude.title} = amplitude and phase{probe}")
    indexes = {column.index for column in used} | {index for each in header.readings for index in each.indexes}
    return taken, [column.title for column in header.columns if column.index not in indexes and column.text]


@dataclass
class LineAccount:
    """What became of the lines of a file that are neither headings nor samples."""

    taken: dict[int, dict[str, str]] = field(default_factory=dict)
    """By line, the facts that it gave."""
    unused: dict[int, str] = field(default_factory=dict)
    """By line, its text."""
    _texts: dict[int, str] = field(default_factory=dict)
    _pending: dict[str, int] = field(default_factory=dict)
    """By role, the line that stated it since the last table began."""

    def add_unused(self, line: int, row: Sequence[str]) -> None:
        self.unused[line] = _text(row)

    def add_facts(self, line: int, row: Sequence[str], facts: Facts) -> list[tuple[str, int]]:
        """Record a line's facts. Returns the role and line of each that it contradicts, and so replaces."""
        self.taken[line] = dict(facts)
        self._texts[line] = _text(row)
        replaced = []
        for role, value in facts.items():
            earlier = self._pending.get(role)
            if earlier is not None and self.taken[earlier][role] != value:
                replaced.append((role, earlier))
                del self.taken[earlier][role]
            self._pending[role] = line
        return replaced

    def start_table(self, overruled: Iterable[str]) -> None:
        """A table begins, whose own columns give these roles, so that the lines above it do not."""
        for role in overruled:
            if role in self._pending:
                del self.taken[self._pending[role]][role]
        self._pending.clear()

    def texts(self) -> dict[int, str]:
        """By line, the text of each, whether or not it was used."""
        return self._texts | self.unused

    def sentences(self, place: str) -> Iterator[str]:
        """The lines that were read, and those that were not."""
        first_lines: dict[str, int] = {}
        for line, facts in self.taken.items():
            for role, value in facts.items():
                name = _ROLE_NAMES.get(role, role).removeprefix("point ")
                first_lines.setdefault(f"{name} {quoted(value.strip())}", line)
        if first_lines:
            taken = [f"line {line} = {fact}" for fact, line in first_lines.items()]
            yield f"Lines of {place}: {listed(taken, 4 * MOST_LINES)}."
        unused = self.unused | {line: self._texts[line] for line, facts in self.taken.items() if not facts}
        if unused:
            yield f"Lines not used in {place}: {_quoted_lines(unused)}."


def _text(row: Sequence[str]) -> str:
    return ", ".join(cell.strip()[:80] for cell in row[:20] if cell.strip())


def _quoted_lines(texts: Mapping[int, str]) -> str:
    """The first few lines with their words, and the rest by number."""
    numbers = sorted(texts)
    parts = [f"line {number} {quoted(texts[number])}" for number in numbers[:MOST_LINES]]
    if len(numbers) > MOST_LINES:
        parts.append(named_lines(numbers[MOST_LINES:]))
    return ", ".join(parts)
