"""What the values of a table show that its headings cannot: whether a column that was not read matters.

These checks look at a `Survey`: every row of a small table, and an even selection from a large one.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from rotorbal.exports.account import named_lines, titles
from rotorbal.exports.columns import ExportColumn, Header
from rotorbal.exports.notes import caution
from rotorbal.exports.questions import Answer, Question
from rotorbal.inputs.reader import quoted
from rotorbal.messages.english import listed
from rotorbal.notation.labels import split_unit
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import CONDITIONS, REMARKS, UNFILTERED

_NUMBER = re.compile(r"\s*([-+]?\d+(?:[.,]\d+)?)(?![\d.,:/-])")
_LAST_FIGURE = re.compile(r"(?P<digits>\d{1,20})[.,]?(?P<decimals>\d{0,20})(?P<unit>\D{0,20})$")
_SAME_SPEED = 0.002
"""Two columns of speeds that agree within this share are one."""
_STEADY = 0.005
"""The rows of one probe within this share of a speed are repeats, and would be averaged."""
_NEAR_SPEED = 0.1
_LEAST_CORRELATION = 0.98
_SAME_FREQUENCY = 0.05
_SAME_LOAD = 0.1
"""As a share of the highest load."""
_MAX_SPOT_ROWS = 60
_MOST_LOADS = 6


class SurveyRow(NamedTuple):
    line: int
    cells: Sequence[str]
    key: object
    """Equal for the rows of one probe in one run."""
    rpm: float
    """0 if the file gives none, and NaN if the sample was flagged."""


@dataclass(frozen=True)
class Survey:
    place: str
    header: Header
    rows: Sequence[SurveyRow]

    def values(self, column: ExportColumn) -> list[str]:
        """The distinct texts of a column, in order."""
        return _distinct(self.rows, column)

    def repeats(self) -> Iterator[list[SurveyRow]]:
        """Each group of several rows that have one probe, one run and one speed."""
        by_key = defaultdict(list)
        for row in self.rows:
            if not math.isnan(row.rpm):
                by_key[row.key].append(row)
        for rows in by_key.values():
            groups: list[list[SurveyRow]] = []
            for row in sorted(rows, key=lambda row: row.rpm):
                if not groups or row.rpm > groups[-1][0].rpm * (1 + _STEADY):
                    groups.append([])
                groups[-1].append(row)
            yield from (group for group in groups if len(group) > 1)


def _distinct(rows: Sequence[SurveyRow], column: ExportColumn) -> list[str]:
    return list(dict.fromkeys(filter(None, (tidy(row.cells[column.index]) for row in rows))))


def _number(text: str) -> float | None:
    """The number that a cell starts with. It is only compared with others, so either decimal mark will do."""
    match = _NUMBER.match(text)
    if match is None:
        return None
    return float(match[1].replace(",", "."))


def _numbers(rows: Sequence[SurveyRow], column: ExportColumn) -> list[float]:
    numbers = (_number(row.cells[column.index]) for row in rows)
    return [number for number in numbers if number is not None]


def _rpm(row: SurveyRow, column: ExportColumn) -> float:
    """A cell of a column of speeds or frequencies in rpm, or 0."""
    unit = find_unit(column.unit, "speed")
    size = unit.size if unit else 1.0
    return size * (_number(row.cells[column.index]) or 0.0)


def which_is(role: str, place: str, header: Header, rivals: Sequence[ExportColumn]) -> Question:
    """The question of which of several columns has a role."""
    noun = "reading" if role == "amplitude" else role
    answers = [Answer(f"Take {column.title} as the {role}", {header.key(column): role}) for column in rivals]
    probes = {reading.amplitude.name for reading in header.readings if reading.amplitude in rivals}
    if len(probes) == len(rivals):
        answers.append(Answer("Take each as a probe of its own", {header.key(column): role for column in rivals}))
    return Question(f"{place}: {titles(rivals)} may each be the {noun}.", answers)


def check_speeds(survey: Survey, speeds: Sequence[ExportColumn]) -> None:
    """Ask which column is the speed, unless the others agree with the first, or hold no speed."""
    first, *others = speeds
    if not first.is_given:
        others += [column for column in survey.header.having("") if _behaves_as_speed(survey, column)]

    def differs(column: ExportColumn) -> bool:
        pairs = ((_rpm(row, first), _rpm(row, column)) for row in survey.rows)
        return any(other and abs(other - rpm) > max(_SAME_SPEED * rpm, 3.0) for rpm, other in pairs)

    rivals = list(filter(differs, others))
    if rivals:
        raise which_is("speed", survey.place, survey.header, [first, *rivals])


def _behaves_as_speed(survey: Survey, column: ExportColumn) -> bool:
    """Whether a column of unknown meaning follows the speed at about its size, or wavers near one that is constant."""
    _, unit = split_unit(column.text)
    is_other_quantity = bool(unit) and not find_unit(unit, "speed")
    if is_other_quantity or CONDITIONS.within(column.text) or UNFILTERED.within(column.text):
        return False
    pairs = np.array([(row.rpm, _rpm(row, column)) for row in survey.rows]).reshape(-1, 2)
    speeds, values = pairs[(pairs > 0).all(axis=1) & np.isfinite(pairs).all(axis=1)].T
    if len(values) < max(2, len(pairs) / 2) or not np.ptp(values):
        return False
    is_counter = np.median(np.diff(np.unique(values))) == 1 and (np.diff(values) >= 0).all()
    if is_counter:
        return False
    if not np.ptp(speeds):
        return bool((abs(values - speeds) <= _NEAR_SPEED * speeds).all())
    is_of_its_size = 0.5 <= values.max() / speeds.max() <= 2 and 0.5 <= np.ptp(values) / np.ptp(speeds) <= 2
    return bool(is_of_its_size and np.corrcoef(speeds, values)[0, 1] >= _LEAST_CORRELATION)


def other_orders(survey: Survey, column: ExportColumn) -> list[int]:
    """The lines of a list of peaks whose frequency is not the running speed.

    A frequency that is the same for all of a probe's rows is something else, such as that of the supply.
    """
    lines = []
    for group in survey.repeats():
        frequencies = [_rpm(row, column) for row in group]
        if max(frequencies) <= min(frequencies) * (1 + _SAME_FREQUENCY):
            continue
        if not group[0].rpm:
            raise Question(
                f"{survey.place} has no column of speeds, and its rows differ in {column.title}. "
                "A run-up can be read so, but a spectrum cannot.",
                [Answer(f"It is a run-up, so take {column.title} as the speed", {survey.header.key(column): "speed"})],
            )
        is_other = [abs(_rpm(row, column) - row.rpm) > _SAME_FREQUENCY * row.rpm for row in group]
        if not all(is_other):
            lines += [row.line for row, other in zip(group, is_other, strict=True) if other]
    return lines


def check_loads(survey: Survey, column: ExportColumn) -> None:
    """Ask which load to take, if readings at different loads would be averaged."""
    highest = max(map(abs, _numbers(survey.rows, column)), default=0.0)
    for group in survey.repeats():
        texts = _distinct(group, column)
        numbers = _numbers(group, column)
        is_one_load = len(texts) < 2
        if numbers:
            is_one_load = max(numbers) - min(numbers) <= _SAME_LOAD * highest
        if is_one_load:
            continue
        key = survey.header.key(column)
        answers = []
        loads = survey.values(column)
        if len(loads) <= _MOST_LOADS:
            answers = [Answer(f"Take only the rows at {load}", {key: "run"}, pick=load) for load in loads]
            answers.append(Answer("Take each load as a point of its own", {key: "point"}))
        answers.append(Answer("Average over the loads", {key: "ignore"}))
        raise Question(
            f"{survey.place} has readings at several loads: {column.title} holds {listed(texts, 6)} at one speed. "
            "Vibration changes with load, so the runs of a job need the same one.",
            answers,
        )


def mixed_labels(survey: Survey, unused: Sequence[ExportColumn]) -> Iterator[str]:
    """Warnings for the columns of words that tell apart spot readings which are averaged."""
    if len(survey.rows) > _MAX_SPOT_ROWS:
        return
    groups = list(survey.repeats())
    for column in unused:
        if column.role or REMARKS.within(column.text) or _numbers(survey.rows, column):
            continue
        group = next((group for group in groups if len(_distinct(group, column)) > 1), None)
        if group:
            key = survey.header.key(column)
            yield caution(
                f"{named_lines(row.line for row in group)} of {survey.place} count as repeats, but differ in "
                f'{column.title}. If it names runs or probes, give --column "{key}=run" or --column "{key}=point".'
            )


def unknown_status(survey: Survey, column: ExportColumn) -> Question:
    """The question about a column of statuses in which no word is known to mean valid."""
    key = survey.header.key(column)
    values = listed([quoted(value) for value in survey.values(column)], 6) or "nothing"
    return Question(
        f"{survey.place}: {column.title} holds {values}, and rotorbal cannot tell which samples that makes valid.",
        [
            Answer(f"Take every sample, whatever {column.title} says", {key: "ignore"}),
            Answer("Take only the samples with its commonest value", {key: "status"}),
        ],
    )


def last_figure_lacks(survey: Survey, last_row: Sequence[str]) -> Literal["decimals", "digits", ""]:
    """What the last figure of a file has fewer of than every other in its column.

    In a table of one row, it is compared with the same figure of the other probes.
    """
    others = [row.cells[-1] for row in survey.rows if row.cells is not last_row]
    if not others:
        role = survey.header.columns[-1].role
        indexes = [index for reading in survey.header.readings for index in reading.indexes]
        others = [last_row[index] for index in sorted(indexes)[:-1] if survey.header.columns[index].role == role]
    figures = [figure for figure in map(_LAST_FIGURE.search, others) if figure]
    last = _LAST_FIGURE.search(last_row[-1])
    if not figures or not last or last["unit"]:
        return ""
    if len(last["decimals"]) < min(len(figure["decimals"]) for figure in figures):
        return "decimals"
    if not last["decimals"] and len(last["digits"]) < min(len(figure["digits"]) for figure in figures):
        return "digits"
    return ""
