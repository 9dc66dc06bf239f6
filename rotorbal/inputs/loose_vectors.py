"""Vectors wherever they stand on a sheet, in one cell or in two, and whether the job has them already."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from rotorbal.errors import InputError
from rotorbal.inputs.contents import Content, content_of
from rotorbal.notation.headings import heading
from rotorbal.notation.phasor import DecimalMark
from rotorbal.notation.typed_vectors import is_vector, number_of, parse_typed_vector, split_vectors
from rotorbal.notation.units import find_unit
from rotorbal.sheets.grid import Spot, Value

_SAME_AMPLITUDE = 0.01
_SAME_ANGLE = 1.0
"""A summary may repeat a reading with its last figure rounded."""
_IN_A_SENTENCE = (
    r"(?<![\w.,/])(\d+(?:[.,]\d+)?) ?([^\W\d_][^\d@∠,;]{0,10}?)? ?([@∠/]| at ) ?(\d{1,3}(?:[.,]\d+)?)(?![.,:/]?\d)"
    r"( ?(?:°|deg\w*)(?! ?[CF]\b))?(?= ?([^\s,;)]*))"
)
"""An amplitude, its unit, a sign, an angle, its degrees, and the next word."""


class LooseVector(NamedTuple):
    spots: tuple[Spot, ...]
    values: tuple[tuple[float, float], ...]
    """The amplitude and angle of each vector in its cells, as typed. Empty if they cannot be made out."""


class VectorSet:
    """Amplitudes with their angles, as typed, looked up within rounding."""

    def __init__(self, values: Iterable[tuple[float, float]]) -> None:
        self._by_degree: dict[int, list[tuple[float, float]]] = defaultdict(list)
        for amplitude, angle in values:
            self._by_degree[round(angle) % 360].append((amplitude, angle))

    def holds(self, vector: LooseVector) -> bool:
        return bool(vector.values) and all(self._holds(*value) for value in vector.values)

    def _holds(self, amplitude: float, angle: float) -> bool:
        if not amplitude:
            return True
        for degree in range(round(angle) - 1, round(angle) + 2):
            for known_amplitude, known_angle in self._by_degree.get(degree % 360, ()):
                turn = abs((angle - known_angle + 180) % 360 - 180)
                if turn <= _SAME_ANGLE and abs(amplitude - known_amplitude) <= _SAME_AMPLITUDE * abs(amplitude):
                    return True
        return False


def in_single_cells(cells: Mapping[Spot, Value], among: Set[Spot]) -> Iterator[LooseVector]:
    for spot in sorted(among & cells.keys()):
        value = cells[spot]
        if isinstance(value, str) and content_of(value) is Content.VECTOR:
            yield LooseVector((spot,), _typed_values(value))


def in_sentences(cells: Mapping[Spot, Value], among: Set[Spot], until: str) -> Iterator[LooseVector]:
    """Each vector among words, as in "Fitted 30 g at 120°", that stands before the words `until`.

    It needs a sign or a unit that dates and references never have.
    """
    for spot in sorted(among & cells.keys()):
        text = cells[spot]
        if not isinstance(text, str) or not any(map(str.isdigit, text)) or content_of(text):
            continue
        if until:
            text, _, _ = text.partition(until)
        for amplitude, unit, sign, angle, degrees, next_word in re.findall(_IN_A_SENTENCE, text):
            is_angle = bool(degrees) or (sign != " at " and not _is_other_unit(next_word))
            if is_angle and _is_amplitude(amplitude, unit, sign) and is_vector(f"{amplitude}∠{angle}"):
                yield LooseVector((spot,), _typed_values(f"{amplitude}∠{angle}"))


def _is_amplitude(number: str, unit: str, sign: str) -> bool:
    """Whether a number before a sign is a size. Those of "Blade 17 at 90°", "Probe 1 @ 45" and "23/12" are not."""
    if unit:
        return find_unit(unit, "mass", "vibration") is not None
    return sign == "∠" or (sign == "@" and len(number) > 1)


def _is_other_unit(word: str) -> bool:
    """Whether the word after a number shows it to be no angle, as in "10 g/20 g" or "12 @ 80%"."""
    if word.startswith(("%", "°", "deg")):
        return True
    unit = word.partition("/")[0].rstrip(".")
    if unit in ("MW", "kW", "x", "X"):  # a load or an order
        return True
    return unit != "in" and find_unit(unit, "speed", "length", "mass") is not None


def _typed_values(text: str) -> tuple[tuple[float, float], ...]:
    try:
        vectors = [parse_typed_vector(item, DecimalMark.POINT, length_unit="mm") for item in split_vectors(text)]
    except InputError:
        return ()
    return tuple((vector.amplitude, vector.angle or 0.0) for vector in vectors)


def under_headings(cells: Mapping[Spot, Value], among: Set[Spot]) -> Iterator[LooseVector]:
    """Pairs of numbers whose headings call them an amplitude and its phase, in columns, in rows or along one line."""
    numbers = _numbers(cells, among)
    if not numbers:
        return
    last = max(max(spot) for spot in numbers)
    for spot, value in sorted(cells.items()):
        if not isinstance(value, str) or spot in numbers or heading(value).role != "phase":
            continue
        row, column = spot
        is_on_one_line = heading(cells.get((row, column - 2))).role == "amplitude"
        if is_on_one_line and {(row, column - 1), (row, column + 1)} <= numbers.keys():
            yield _pair(numbers, (row, column - 1), (row, column + 1))
        for down, across in ((1, 0), (0, 1)):
            side = _side_of_amplitudes(cells, spot, (across, down))
            for distance in range(1, last):
                phase = (row + distance * down, column + distance * across)
                amplitude = (phase[0] + side[0], phase[1] + side[1])
                if side == (0, 0) or (phase in cells and heading(cells[phase]).role):
                    break
                if phase in numbers and amplitude in numbers and abs(numbers[phase]) <= 360:
                    yield _pair(numbers, amplitude, phase)


def _side_of_amplitudes(cells: Mapping[Spot, Value], phase: Spot, step: Spot) -> Spot:
    """The step from a heading of phases to the one beside it that heads their amplitudes, or else (0, 0)."""
    before = (-step[0], -step[1])
    neighbours = {side: cells.get((phase[0] + side[0], phase[1] + side[1])) for side in (before, step)}
    for side, value in neighbours.items():
        if heading(value).role == "amplitude":
            return side
    is_unnamed = not heading(cells[phase]).name
    if is_unnamed and isinstance(neighbours[before], str) and not heading(neighbours[before]).role:
        return before
    return 0, 0


def in_line_with(cells: Mapping[Spot, Value], among: Set[Spot], read: Set[tuple[Spot, Spot]]) -> list[LooseVector]:
    """Pairs of numbers in the two columns, or the two rows, of an amplitude and a phase that were read."""
    numbers = _numbers(cells, among)
    columns = {(first[1], second[1]) for first, second in read if first[0] == second[0]}
    rows = {(first[0], second[0]) for first, second in read if first[1] == second[1]}
    found = []
    for row, column in sorted(numbers):
        phases = [(row, other) for own, other in columns if own == column]
        phases += [(other, column) for own, other in rows if own == row]
        found += [_pair(numbers, (row, column), at) for at in phases if at in numbers and abs(numbers[at]) <= 360]
    return found


def _pair(numbers: Mapping[Spot, float], amplitude: Spot, phase: Spot) -> LooseVector:
    return LooseVector((amplitude, phase), ((numbers[amplitude], numbers[phase]),))


def _numbers(cells: Mapping[Spot, Value], among: Set[Spot]) -> dict[Spot, float]:
    numbers = {}
    for spot in among & cells.keys():
        number = number_of(cells[spot])
        if number and content_of(cells[spot]) is Content.NUMBER:
            numbers[spot] = number[0]
    return numbers
