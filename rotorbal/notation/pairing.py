"""Matching lines of amplitudes with their lines of angles, in a workbook or in an analyser's export.

`candidate_pairs` lists every pair that the headings allow, likeliest first, so that a caller can see where there is
more than one. `best_pairs` is the greedy matching on that list. The rules, from the strongest:

1. Kind. With one each of Amplitude, Phase, Mass and Angle, the words decide, in any order.
2. Name. "DE amp" goes with "DE phase". Where a name repeats, or there is none, the k-th goes with the k-th.
3. Position. An angle goes with the line before it, or else with the one after it.
4. Elimination. The only phase goes with the only amplitude.

Under each rule a reading takes a Phase before a mere Angle, which may be that of a weight or of the probe. A "Sensor
angle" says where the probe is mounted, and is paired with nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from rotorbal.notation.headings import Heading, ends_in_angle, is_unfiltered, line_role, measure_role
from rotorbal.notation.labels import name_key, squeeze
from rotorbal.notation.vocabulary import MASSES, PHASES, POINTS

Rule = Literal["kind", "name", "position", "elimination"]


@dataclass(frozen=True)
class Series:
    """A row or column of a table. A caller that has seen only the headings leaves the defaults."""

    index: int
    text: str
    heading: Heading
    is_angle: bool
    has_heading: bool = True
    has_values: bool = True
    has_numbers: bool = True
    """Whether any cell starts with a number, as a vector does too."""
    has_vectors: bool = False

    @property
    def name(self) -> str:
        return self.heading.name

    @cached_property
    def is_phase(self) -> bool:
        """Whether it is headed Phase, and not merely Angle or Hole."""
        return self.is_angle and PHASES.within(self.text)

    @cached_property
    def is_weight(self) -> bool:
        return self.heading.role == "amplitude" and measure_role(self.text, self.heading.unit) == "weight"

    @property
    def is_reading(self) -> bool:
        """Whether it is headed as vibration amplitudes, and has numbers that lack their phases."""
        return self.heading.role == "amplitude" and not self.is_weight and self.has_numbers and not self.has_vectors


class Pair(NamedTuple):
    """The indexes of a line of amplitudes and a line of angles, and the rule that matched them."""

    amplitude: int
    angle: int
    rule: Rule


_Lines = Mapping[int, Series]
_Matches = Iterator[tuple[Series, Series]]


def candidate_pairs(series: Sequence[Series]) -> list[Pair]:
    """Every pair that a rule allows, likeliest first. A line may be in several, and a pair comes once for each rule."""
    lines = {line.index: line for line in series}
    mountings = _mounting_angles(series)
    angles = [line for line in series if line.is_angle and line.index not in mountings]
    amplitudes = [line for line in series if not line.is_angle]
    matches: list[tuple[Rule, _Matches]] = [
        ("kind", _by_kind(amplitudes, angles)),
        ("name", _in_order(lines, amplitudes, angles)),
        ("name", _nearest_namesakes(amplitudes, angles)),
        ("position", _across_side_lines(lines, angles)),
        ("position", _neighbours(lines, angles)),
        ("elimination", _by_elimination(amplitudes, possible_phases(series))),
    ]
    pairs = [
        Pair(amplitude.index, angle.index, rule)
        for rule, found in matches
        for amplitude, angle in found
        if amplitude.index not in mountings
    ]
    return list(dict.fromkeys(pairs))


def best_pairs(candidates: Iterable[Pair]) -> dict[int, int]:
    """The index of the angles for each line of amplitudes. Each line goes to the first pair that is still free."""
    angle_of = {}
    used: set[int] = set()
    for amplitude, angle, _ in candidates:
        if amplitude not in used and angle not in used:
            angle_of[amplitude] = angle
            used |= {amplitude, angle}
    return angle_of


def possible_phases(series: Sequence[Series]) -> list[Series]:
    """The angles that are not a weight's or a probe's mounting: only those headed Phase, if there are any."""
    angles = [line for line in series if line.is_angle and line.has_heading and not MASSES.within(line.text)]
    phases = [angle for angle in angles if angle.is_phase]
    if phases:
        return phases
    others = _mounting_angles(series) | {line.index + 1 for line in series if line.is_weight}
    return [angle for angle in angles if angle.index not in others]


def _mounting_angles(series: Sequence[Series]) -> set[int]:
    """The lines such as "Sensor angle". But beside a "Sensor amp", that is the phase."""
    suspects = [line for line in series if line.is_angle and not line.is_phase and POINTS.are(line.name)]
    if not suspects:
        return set()
    measured = {name_key(line.name) for line in series if not line.is_angle and line.has_numbers}
    return {line.index for line in suspects if name_key(line.name) not in measured}


def _by_kind(amplitudes: list[Series], angles: list[Series]) -> _Matches:
    """Amplitude with Phase and Mass with Angle, if the table has one of each and no other angles."""
    if len(angles) != 2 or not all(angle.has_heading and not angle.name for angle in angles):
        return
    unnamed = [line for line in amplitudes if line.heading.role == "amplitude" and not line.name]
    readings = [line for line in unnamed if not line.is_weight]
    weights = [line for line in unnamed if line.is_weight]
    phases = [angle for angle in angles if angle.is_phase]
    others = [angle for angle in angles if not angle.is_phase]
    # The titles Weights and Readings have the same words, but no numbers.
    if len(readings) == len(weights) == len(phases) == 1 and readings[0].has_numbers == phases[0].has_numbers:
        yield readings[0], phases[0]
        yield weights[0], others[0]


def _in_order(lines: _Lines, amplitudes: list[Series], angles: list[Series]) -> _Matches:
    """The k-th reading of a name with its k-th phase, if there are as many of each. A blank name counts as one."""
    angles_by_name = _grouped(angle for angle in angles if angle.has_heading)
    for name, readings in _grouped(line for line in amplitudes if line.is_reading).items():
        namesakes = angles_by_name.get(name, [])
        phases = [angle for angle in namesakes if angle.is_phase] or namesakes
        if len(phases) == len(readings) and not any(_follows_another(lines, phase, readings) for phase in phases):
            yield from zip(readings, phases, strict=True)


def _grouped(series: Iterable[Series]) -> dict[str, list[Series]]:
    by_name = defaultdict(list)
    for line in series:
        by_name[name_key(line.name)].append(line)
    return by_name


def _follows_another(lines: _Lines, angle: Series, readings: list[Series]) -> bool:
    """Whether an angle stands right after numbers that it may belong to, other than these readings."""
    before = lines.get(angle.index - 1)
    if before is None or before.is_angle or before in readings:
        return False
    return before.is_weight or (before.has_numbers and not _is_side_line(before))


def _is_side_line(line: Series) -> bool:
    """Whether a line is something that an instrument lists between amplitude and phase, such as Speed or Direct."""
    return line_role(line.text) in ("speed", "aside") or is_unfiltered(line.name)


def _nearest_namesakes(amplitudes: list[Series], angles: list[Series]) -> _Matches:
    """Each named angle with the lines of that name, nearest first. Those that differ in punctuation come last."""
    for key in (name_key, squeeze):
        by_name = defaultdict(list)
        for line in amplitudes:
            by_name[key(line.name)].append(line)
        by_name.pop("", None)
        for angle in angles:
            namesakes = by_name.get(key(angle.name), [])
            for line in sorted(namesakes, key=lambda line: abs(line.index - angle.index)):
                yield line, angle


def _across_side_lines(lines: _Lines, angles: list[Series]) -> _Matches:
    """A Phase with the reading before it, where only side lines or mere angles stand between them."""
    for phase in angles:
        if not phase.is_phase or phase.name or _leads_an_amplitude(lines, phase):
            continue
        before = lines.get(phase.index - 1)
        while before and before.has_heading and not before.is_phase and (before.is_angle or _is_side_line(before)):
            before = lines.get(before.index - 1)
        if before and before.index < phase.index - 1 and before.is_reading:
            yield before, phase


def _leads_an_amplitude(lines: _Lines, angle: Series) -> bool:
    """Whether amplitudes follow this angle, with no angle after them."""
    after = lines.get(angle.index + 1)
    beyond = lines.get(angle.index + 2)
    return after is not None and after.heading.role == "amplitude" and not (beyond and beyond.is_angle)


def _neighbours(lines: _Lines, angles: list[Series]) -> _Matches:
    """Each angle with the lines beside it that it may belong to, the likelier first."""
    headed = {index: line for index, line in lines.items() if line.has_heading}
    for angle in sorted(angles, key=lambda angle: _is_surplus(headed, angle)):
        before = headed.get(angle.index - 1)
        after = headed.get(angle.index + 1)
        if not angle.has_heading:  # as under a merged heading
            partners = [before]
        elif before and (before.has_values or not angle.has_numbers):
            partners = [_if_it_may_precede(before, angle), _if_it_may_follow(after, angle, before)]
        else:
            partners = [_if_it_may_follow(after, angle, None), before]
        for partner in partners:
            if partner:
                yield partner, angle


def _is_surplus(lines: _Lines, angle: Series) -> bool:
    """Whether an angle is the first of "Angle, A amp, Angle, B amp, Angle", where each amplitude has one after it."""
    before = lines.get(angle.index - 1)
    if before and not before.is_angle:
        return False
    index = angle.index
    while index + 1 in lines and lines[index + 1].heading.role == "amplitude":
        index += 2
        following = lines.get(index)
        if following is None or not following.is_angle or (angle.is_phase and not following.is_phase):
            return False
    return index > angle.index


def _if_it_may_precede(before: Series, angle: Series) -> Series | None:
    """The line before an angle, unless the angle's heading may rather be a name, such as "Phase shifter"."""
    lacks_phases = not before.has_vectors and (angle.has_numbers or not angle.name)
    if lacks_phases or ends_in_angle(angle.text):
        return before
    return None


def _if_it_may_follow(after: Series | None, angle: Series, before: Series | None) -> Series | None:
    """The line after an angle, if it is headed as amplitudes or its name starts with the angle's."""
    if after is None or (before and not before.is_angle and not _if_it_may_precede(before, angle)):
        return None
    if after.heading.role == "amplitude" or (angle.name and after.name.startswith(f"{angle.name} ")):
        return after
    return None


def _by_elimination(amplitudes: list[Series], phases: list[Series]) -> _Matches:
    """The only phase with the only reading, or with each of several readings that have one name."""
    if len(phases) != 1 or not phases[0].has_numbers:
        return
    readings = [line for line in amplitudes if line.is_reading]
    for namesakes in _grouped(readings).values():
        if len(readings) == 1 or len(namesakes) > 1:
            for reading in namesakes:
                yield reading, phases[0]
