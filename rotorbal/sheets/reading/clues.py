"""What a cell that nobody read appears to be, judged by its value alone."""

import re
from enum import Enum
from functools import lru_cache

from rotorbal.sheets.grid import Value
from rotorbal.sheets.reading.notation import is_vector, number_of
from rotorbal.sheets.reading.vocabulary import ANGLES, MASSES, PAPERWORK, ROTATION, SENSES, Words, sense_of, yes_or_no
from rotorbal.units import find_unit, inverse_influence

_WAYS = Words(
    "with against opposite same counter reverse* along mit "
    "gegen entgegen gleich* по против contra contrari* favor mismo "
    "con met mesmo sentido sens inverse contre même verso tegen zgodn* przeciw* 顺 逆 同 反"
)
_BARE_WAYS = Words("with against opposite reversed gegenläufig gleichläufig mitlaufend")
_COUNTED = ANGLES | MASSES | Words("measured counted degrees gemessen gezählt")
_ORIENTATION = ANGLES | Words(
    "dir direction* convention counted *richtung *richting *riktning направлени* напрям* отсчет dirección direção "
    "direzione sentido sens kierunek směr irány* suunta yön* arah hướng 方向 방향"
)
_UNITS = Words("units *einheit* единиц* unidad* unité* 单位")
_WEIGHTS = MASSES | Words("trial test are entered")
_QUANTITIES = ("vibration", "mass", "length", "speed", "angle", "stiffness", "damping", "pressure", "density", "time")


class Clue(Enum):
    DIRECTION = "a direction"
    UNIT = "a unit"
    CHOICE = "one of our choices"
    VECTOR = "a vector"
    YES_NO = "a yes or a no"
    NUMBER = "a number"


def clue(value: Value) -> Clue | None:
    """None for words, dates and codes."""
    if isinstance(value, bool):
        return Clue.YES_NO
    return Clue.NUMBER if isinstance(value, float) else _clue(value.strip()) if isinstance(value, str) else None


@lru_cache(maxsize=8192)
def _clue(text: str) -> Clue | None:
    if is_vector(text) or re.match(r"[-+]?[\d.,]+ ?\w* ?[@∠] ?\d", text):
        return Clue.VECTOR
    if number := number_of(text.lstrip("±~≈<>≤≥ ").removeprefix("G")):
        return Clue.NUMBER if number[1] in ("", "%") or find_unit(number[1], *_QUANTITIES) else None
    if re.fullmatch(r"\d[\d.,°x ]*(?:; ?[\d.,°x -]+)+\w{0,3}|\d\d?-\d\d?", text):
        return Clue.NUMBER
    if yes_or_no(text) is not None:
        return Clue.YES_NO
    is_initials = text not in ("g", "m", "г", "克") and (
        len(text) == 1 or (len(text) == 2 and text.isupper() and text not in ("KG", "OZ", "LB"))
    )
    if (find_unit(text, "vibration", "mass") and not is_initials) or _is_influence_unit(text):
        return Clue.UNIT
    return Clue.DIRECTION if _is_direction(text) else None


def _is_influence_unit(text: str) -> bool:
    above, _, below = text.replace(" per ", "/").rpartition("/")
    return bool(
        inverse_influence(text) or (len(text) > 3 and find_unit(above, "vibration") and find_unit(below, "mass"))
    )


def _is_direction(text: str) -> bool:
    """A short phrase that is one, or a sentence on how angles are counted."""
    turns = ROTATION.within(text) and _WAYS.within(text)
    if len(text.split()) > 6:
        return bool(sense_of(text) or turns) and _COUNTED.within(text)
    if sense_of(text) in ("lag", "lead"):  # "Lead engineer" is none
        return not _COUNTED.without(SENSES.without(text)).strip("de") or _COUNTED.within(text)
    return bool(sense_of(text)) or turns or _BARE_WAYS.are(text)


def is_sense_of_rotation(label: str, text: str) -> bool:
    """Every form says which way the machine turns. That alone changes no angle."""
    both = f"{label} {text}"
    return sense_of(text) in ("cw", "ccw") and ROTATION.within(both) and not _COUNTED.within(both)


def asks_for(label: str) -> Clue | None:
    """What a short label says that the words beside it are, even if we cannot understand them."""
    if len(label.split()) > 4 or ROTATION.within(label) or PAPERWORK.within(label):
        return None
    if _ORIENTATION.within(label):
        return Clue.DIRECTION
    return Clue.UNIT if _UNITS.within(label) else Clue.CHOICE if _WEIGHTS.are(label) and MASSES.within(label) else None


def is_phrase(text: str) -> bool:
    """A few plain words, unlike a name, a make or a code."""
    words = text.split()
    return (
        0 < len(words) < 7
        and not re.search(r"\d|_", text)
        and any(w[0].isalpha() and not w[0].isupper() for w in words)
    )


def units_named(text: str) -> list[str]:
    """The units that a remark such as "All readings in mils" gives to others' numbers."""
    found = re.findall(
        r"(?:\b(?:in|en|em|в|are|units?)\b:?|[:(\[]) ?(?=([^\W\d_][^\s,;:()\[\]]+))", text, re.IGNORECASE
    )
    return [unit for word in found if (unit := word.rstrip(".")) not in ("in", "mm", "cm") and clue(unit) is Clue.UNIT]
