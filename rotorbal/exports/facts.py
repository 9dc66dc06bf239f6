"""What the lines around an export's table say of its readings."""

import re
from collections.abc import Iterator, Mapping

from rotorbal.exports.dialects import vendor_label_role
from rotorbal.notation.headings import instrument_role, naming_role
from rotorbal.notation.labels import split_unit, squeeze
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import Unit, find_unit
from rotorbal.notation.vocabulary import AMPLITUDES, PHASES, SENSES, sense_of

Facts = Mapping[str, str]
"""What a file says of a probe, by the role of the column that would say it."""

_TAKEN_AS_STATED = ("unit", "phase unit", "speed unit", "channel", "direction", "detector", "order", "variable")
_LONGEST_UNIT = 4
"""In words, as in "mil peak to peak"."""
_LABEL_END = re.compile(r"(?<!\d) ?[:=] ?")
_FILTER_ORDER = re.compile(r"[\d./]+ ?x", re.IGNORECASE)


def facts_in(row: list[str]) -> dict[str, str]:
    """The facts in a line such as "Point Name,3X" or "Phase: lead"."""
    cells = [tidy(cell[:200]).strip("# ") for cell in row[:50]]
    facts: dict[str, str] = {}
    for label, value in _labelled_values(cells):
        facts.update(_fact(label, value))
    # Lag and lead count however they are worded. Clockwise could be said of the rotation.
    line = " ".join(cells)
    if PHASES.within(line):
        senses = {sense_of(word) for word in line.split()} & {"lag", "lead"}
        if len(senses) == 1:
            facts.setdefault("sense", senses.pop())
    return facts


def units_in(text: str) -> Iterator[str]:
    """The units of vibration that a sentence names, as in "All amplitudes in mils pp". That of a number is left out."""
    words = re.findall(r"[^\s,;:=()\[\]]+", text)
    start = 0
    while start < len(words):
        length = 1
        for end in range(min(start + _LONGEST_UNIT, len(words)), start, -1):
            phrase = " ".join(words[start:end]).rstrip(".")
            unit = find_unit(phrase, "vibration")
            # In "in rms", the first word is no inch.
            if unit and not phrase.casefold().startswith("in "):
                length = end - start
                follows_number = start > 0 and re.fullmatch(r"[-+±<>]?[\d.]+", words[start - 1])
                if not follows_number and _is_surely_unit(unit):
                    yield phrase
                break
        start += length


def _is_surely_unit(unit: Unit) -> bool:
    """Whether a unit is one even in a sentence, unlike "in", "V" and "peak"."""
    if not unit.quantity:
        return unit.detector != "pk"
    if unit.detector:
        return True
    return unit.quantity == "velocity" or (unit.quantity == "length" and unit.size < 1e-3)


def _labelled_values(cells: list[str]) -> Iterator[tuple[str, str]]:
    """Each label with its value. On a long line, an empty cell or a colon shows where the next label starts."""
    groups: list[list[str]] = [[]]
    for cell in cells:
        parts = _LABEL_END.split(cell, maxsplit=1)
        starts_group = not cell or len(parts) > 1
        if starts_group and len(groups[-1]) > 1:
            groups.append([])
        groups[-1] += [part for part in parts if part]
    for group in groups:
        if 2 <= len(group) <= 3:  # a label, a value and perhaps its unit
            yield group[0], " ".join(group[1:])


def _fact(label: str, value: str) -> Facts:
    """The one fact that a labelled value gives, or none."""
    role = vendor_label_role(label) or instrument_role(label)
    key = squeeze(label)
    if role != "phase unit" and (role == "sense" or PHASES.within(label)) and SENSES.within(value):
        return {"sense": sense_of(value)}

    unit = find_unit(value, "vibration")
    if unit and not unit.quantity and AMPLITUDES.within(label):  # as in "Amplitude: rms"
        return {"detector": value}
    if unit and AMPLITUDES.are(label):
        return {"unit": value}

    if role in _TAKEN_AS_STATED or (role == "run" and key.startswith("run")):
        return {role: value}
    if key == "filter" and _FILTER_ORDER.fullmatch(value):
        return {"order": value}
    if naming_role(label) == "point":
        if key.startswith("point"):
            return {"point": value}
        return {f"point {key}": value}  # With no Point line, the likes of Bearing and Probe make the name together.
    if role == "speed":
        _, speed_unit = split_unit(label)
        return {"speed": f"{value} {speed_unit}"}
    return {}
