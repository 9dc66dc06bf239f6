"""A point's probe and speed, from its name and its settings."""

import re

from rotorbal.errors import InputError
from rotorbal.notation.labels import name_key
from rotorbal.notation.phasor import DecimalMark, parse_quantity
from rotorbal.notation.units import unit_factor

_AT_SPEED = re.compile(r"(?i)(.+?)[ _,@]+(?:at |@ )?(\d+(?:\.\d+)? ?(?:rpm|cpm|hz))")


def probe_key(name: str) -> str:
    """The form in which probe names are compared. Brg 1, brg_1 and BRG1 are one probe, but 1-1 and 11 are two."""
    return re.sub(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)", "", name_key(name))


def split_speed(name: str) -> tuple[str, str]:
    """The probe and the speed in a name such as 3X 1500 rpm. Both are blank if it ends in no speed."""
    found = _AT_SPEED.fullmatch(name)
    if found is None:
        return "", ""
    return found[1], found[2]


def rpm_of(text: str) -> float:
    """The speed in rpm, or 0. A point's Speed is free text, and may be a word such as critical."""
    try:
        speed, unit = parse_quantity(text, DecimalMark.POINT)
        return speed * unit_factor(unit, "rpm", "speed")
    except InputError:
        return 0.0
