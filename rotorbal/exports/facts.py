"""What the lines around an export's table say of its readings."""

import re
from collections.abc import Iterator

from rotorbal.exports.columns import side_role
from rotorbal.notation.labels import split_unit, squeeze
from rotorbal.notation.phasor import tidy
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import AMPLITUDES, PHASES, SENSES, sense_of
from rotorbal.workbook.job.read.vocabulary import POINTS, says

_AS_STATED = ("unit", "phase unit", "speed unit", "channel", "direction", "detector")


def facts_in(row: list[str]) -> dict[str, str]:
    """From a line such as "Point Name,3X" or "Phase: lead", by the role of the column that would say the same."""
    cells = [tidy(cell[:200]).strip("# ") for cell in row[:50]]
    facts = dict(filter(None, (_fact(*pair) for pair in _pairs(cells))))
    line = " ".join(cells)
    # Lag and lead count however they are worded. Clockwise could be said of the rotation.
    if PHASES.within(line) and len(senses := {sense_of(word) for word in line.split()} & {"lag", "lead"}) == 1:
        facts.setdefault("sense", senses.pop())
    return facts


def _pairs(cells: list[str]) -> Iterator[tuple[str, str]]:
    """Each label with its value. On a long line, an empty cell or a colon shows where the next label starts."""
    groups: list[list[str]] = [[]]
    for cell in cells:
        parts = re.split(r"(?<!\d) ?[:=] ?", cell, maxsplit=1)
        if (not cell or len(parts) > 1) and len(groups[-1]) > 1:
            groups.append([])
        groups[-1] += filter(None, parts)
    return ((group[0], " ".join(group[1:])) for group in groups if 2 <= len(group) <= 3)


def _fact(label: str, value: str) -> tuple[str, str] | None:
    role, unit = side_role(label), find_unit(value, "vibration")
    if role != "phase unit" and (role == "sense" or PHASES.within(label)) and SENSES.within(value):
        return "sense", sense_of(value)
    if unit and not unit.quantity and AMPLITUDES.within(label):
        return "detector", value
    if unit and AMPLITUDES.are(label):
        return "unit", value
    if role in _AS_STATED:
        return role, value
    if role == "order" or (squeeze(label) == "filter" and re.fullmatch(r"(?i)[\d./]+ ?x", value)):
        return "variable" if squeeze(label) == "variable" else "order", value
    if role == "run" and squeeze(label).startswith("run"):
        return role, value
    if says(POINTS, label):  # With no Point line, the likes of Bearing and Probe make the name together.
        return "point" if squeeze(label).startswith("point") else f"point {squeeze(label)}", value
    return ("speed", f"{value} {split_unit(label)[1]}") if role == "speed" else None
