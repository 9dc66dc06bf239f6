"""What a heading says of the numbers under it: whether they are amplitudes or phases, of what, and in which unit."""

import re
from functools import lru_cache
from typing import NamedTuple

from rotorbal.archive.frozen.labels import split_unit
from rotorbal.archive.frozen.units import find_unit
from rotorbal.archive.frozen.vocabulary import AMPLITUDES, ANGLES, FILLER, HOLES, MASSES, SENSES, is_unspaced, sense_of

_SIZES = AMPLITUDES | MASSES
_NOT_A_NAME = _SIZES | ANGLES | HOLES | SENSES | FILLER
# After a name, these are more often a size or a direction than the unit of its readings.
_AMBIGUOUS = {"in", "mm", "cm", "ft", "kn", "mv", "gm", "ing", "eff"}


class Heading(NamedTuple):
    role: str = ""
    """ "amplitude", "phase", or blank if it says neither."""
    name: str = ""
    """What is left, such as the Brg 1 of "Brg 1 phase lag"."""
    unit: str = ""
    """For a phase, all that is said of it, such as "lead" or "hole"."""


def heading(value: object) -> Heading:
    return _heading(value) if isinstance(value, str) and len(value) <= 80 else Heading()


@lru_cache(maxsize=8192)
def _heading(value: str) -> Heading:
    text, bracket = split_unit(value)
    parted = re.sub(r"(?<=[a-z\d])(?=[A-Z][a-z])|[_,:]| [-/] |(?<!\d)(?=°)", " ", _spaced(text))
    words = parted.split()
    sense = sense_of(value)
    if sense:
        words = words[: next((n for n in range(len(words)) if SENSES.are(" ".join(words[n:]))), len(words))]
    beside_sense = re.split(r"[\s_,;()\[\]]", value) if sense else []  # as in "Phase (rad, lead)"
    angle_unit = next((word for word in (*words[-1:], bracket, *beside_sense) if find_unit(word, "angle")), "")
    is_angle = bool(angle_unit) or ANGLES.within(text) or ANGLES.are(bracket)
    is_hole = not is_angle and any(map(_is_hole, (text, bracket)))
    if is_angle or is_hole or SENSES.are(text):
        unknown = "" if _NOT_A_NAME.are(bracket) or sense else bracket
        unit = " ".join(filter(None, ["hole" if is_hole else angle_unit or unknown, sense]))
        return Heading("phase", _name([word for word in words if word != angle_unit]), unit)
    words, unit = _without_unit(parted.split())
    unit = unit or (bracket if find_unit(bracket, "vibration", "mass") and _is_plain_unit(bracket, True) else "")
    if unit or any(map(_SIZES.are, words)):
        return Heading("amplitude", _name(words), unit or bracket)
    return Heading("", text)


def _spaced(text: str) -> str:
    """With spaces round our words in scripts that have none."""
    if not any(map(is_unspaced, text)):
        return text
    return re.sub("|".join(stem for stem in _NOT_A_NAME.stems if is_unspaced(stem[0])), r" \g<0> ", text)


def _is_hole(text: str) -> bool:
    """ "Hole no" and "Plane A hole" are, and "Blade ring" and "Blade 3" are not."""
    return any(map(HOLES.are, FILLER.without(text).split()[-1:]))


def _is_plain_unit(text: str, alone: bool) -> bool:
    return text in ("g", "г", "克") or (len(text) > 1 and (alone or text.casefold() not in _AMBIGUOUS))


def _without_unit(words: list[str]) -> tuple[list[str], str]:
    """A file's heading may spell mm/s as mm_s. The kg of "Rotor 500 kg" belongs to the 500."""
    for start in range(max(0, len(words) - 3), len(words)):
        tail = words[start:]
        for unit in (" ".join(tail), f"{'/'.join(tail[:2])} {' '.join(tail[2:])}".strip()):
            is_size = start and re.fullmatch(r"[\d.,]{2,}", words[start - 1])
            if find_unit(unit, "vibration", "mass") and _is_plain_unit(unit, not start) and not is_size:
                return words[:start], unit
    return words, ""


def _name(words: list[str]) -> str:
    return " ".join(word for word in words if not _NOT_A_NAME.are(word))


def caption(value: object) -> Heading | None:
    """For a cell that only says which of the two stands here."""
    found = heading(value)
    return found if found.role and not found.name and not re.match(r"\d(?![xX])", str(value)) else None
