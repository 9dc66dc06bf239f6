"""A point's probe and speed, from its name and its Speed. Both are free text."""

import re

from rotorbal.errors import InputError
from rotorbal.notation.labels import name_key
from rotorbal.notation.phasor import DecimalMark, parse_quantity
from rotorbal.notation.units import find_unit, unit_factor

# A space never marks thousands here, since "Brg 1 500 rpm" is bearing 1.
# Nor is a comma before four digits a decimal mark: "Brg 1,1500 rpm" is bearing 1 too.
_WITH_UNIT = r"(?<![\d.])\d+(?:\.\d+|,\d{1,3})* ?(?:rpm|cpm|r/min|1/min|hz)(?![a-z])"
_BEFORE_SPEED = r"[ _,@]+(?:at |@ )?"


def probe_key(name: str) -> str:
    """The form in which probe names are compared. Brg 1, brg_1 and BRG1 are one probe, but 1-1 and 11 are two."""
    return re.sub(r"(?<!\d)[\s_-]+|[\s_-]+(?!\d)", "", name_key(name))


def split_speed(name: str) -> tuple[str, str]:
    """The probe and the speed in a name such as 3X 1500 rpm. Both are blank if it ends in no speed."""
    found = re.fullmatch(rf"(?i)(.+?){_BEFORE_SPEED}({_WITH_UNIT})", name)
    if found is None:
        return "", ""
    return found[1], found[2]


def without_speed(name: str, speed: str = "") -> str:
    """What a probe's points share of their names. A last number of three digits or more counts as a speed."""
    stem = re.sub(rf"(?i)(?:\bat )?{_WITH_UNIT}|(?<= )\d{{3,}}$", "", name)
    if stem == name:
        stem = name.removesuffix(speed)
    return " ".join(stem.replace("()", "").split()).strip(" ,@-_") or name


def point_rpm(name: str, speed: str) -> float:
    """The speed in rpm that a point's Speed gives, or else its name. 0 if neither does."""
    return rpm_of(speed) or _rpm_within(speed) or _rpm_within(name)


def rpm_of(text: str) -> float:
    """The speed in rpm of a number, with or without its unit. 0 for any other text, such as critical."""
    if len(text) < 2:
        return 0.0  # a lone digit is a fan's speed setting
    try:
        number, unit = parse_quantity(without_thousands(text), DecimalMark.POINT)
        return max(number * unit_factor(unit, "rpm", "speed"), 0.0)
    except InputError:
        return 0.0


def without_thousands(speed: str, heading_unit: str = "") -> str:
    """1485 for 1,485 or 1.485, if that is in rpm: no rotor is balanced at a little over 1 rpm."""
    found = re.fullmatch(r"([1-9]\d?)[.,](\d{3})(?![\d.,])(.*)", speed.strip())
    if found is None:
        return speed
    unit = found[3].strip() or heading_unit or "rpm"
    if find_unit(unit, "speed") != find_unit("rpm", "speed"):
        return speed
    return "".join(found.groups())


def _rpm_within(text: str) -> float:
    found = re.search(_WITH_UNIT, text, re.IGNORECASE)
    if found is None:
        return 0.0
    return rpm_of(found[0])
