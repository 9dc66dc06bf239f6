"""What a cell that nobody read appears to be, judged by its value alone."""

import re
from enum import Enum
from functools import lru_cache
from itertools import pairwise

from rotorbal.archive.frozen.typed_vectors import is_vector, number_of
from rotorbal.archive.frozen.units import find_unit, inverse_influence
from rotorbal.archive.frozen.vocabulary import (
    AMPLITUDES,
    ANGLES,
    MASSES,
    PAPERWORK,
    ROTATION,
    SENSES,
    Words,
    is_unspaced,
    sense_of,
    yes_or_no,
)
from rotorbal.sheets.grid import Value

_WAYS = Words(
    "with against opposite same counter reverse* forward* co_rotating along mit "
    "gegen entgegen gleich* по против contra contrari* favor mismo "
    "con met mesmo sentido sens inverse contre même verso tegen zgodn* przeciw* med mot myötä* "
    "vasta* με ile 顺 逆 同 反 正"
)
_BARE_WAYS = Words("with against opposite reversed gegenläufig gleichläufig mitlaufend")
_COUNTED = ANGLES | MASSES | Words("measured counted degrees gemessen gezählt")
_MEASURED = AMPLITUDES | MASSES
_ORIENTATION = ANGLES | Words(
    "dir direction* convention counted *richtung *richting *riktning *retning sensul "
    "направлени* напрям* отсчет dirección direção "
    "direzione sentido sens kierunek směr irány* suunta yön* arah hướng 方向 방향"
)
_UNITS = Words("units *einheit* единиц* unidad* unité* 单位")
_WEIGHTS = MASSES | Words("trial test are entered correction method")
_CORRECTIONS = MASSES | Words("correction")
_ALSO_WORDS = {"in", "mm", "cm", "ft", "um", "kn", "mv", "gm", "gs", "gin", "ing", "eff", "peak", "pp", "pk"}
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
    return (
        Clue.UNIT
        if _UNITS.within(label)
        else Clue.CHOICE
        if _WEIGHTS.are(label) and _CORRECTIONS.within(label)
        else None
    )


def may_be_a_direction(text: str, among_settings: bool) -> bool:
    """A few words that say with or against. Among the settings, any that are unlike a name, a make or a code."""
    words = text.split()
    if not 0 < len(words) < 7 or re.search(r"\d|_", text):
        return False
    is_name = is_unspaced(text[0]) or (words[0][0].isupper() and words[-1][0].isupper())
    return _WAYS.within(text) or (
        among_settings and not is_name and any(word[0].isalpha() and not word[0].isupper() for word in words)
    )


def units_named(text: str) -> list[str]:
    """The units that a remark such as "All readings in mils" gives to others' numbers."""
    found = re.findall(
        r"(?:\b(?:in|en|em|в|are|units?)\b:?|[:(\[]) ?(?=([^\W\d_][^\s,;:()\[\]]+))", text, re.IGNORECASE
    )
    units = [unit for word in found if (unit := word.rstrip(".")) not in ("in", "mm", "cm") and clue(unit) is Clue.UNIT]
    return units or (units_among(text) if len(text.split()) < 5 and _MEASURED.within(text) else [])


def units_among(text: str) -> list[str]:
    """The words that can only be units of vibration or mass, and that follow no number of their own."""
    found = []
    for before, word in pairwise(["", *re.split(r"[\s,;:()\[\]_]+|-(?=\w{3})", text)]):
        whole = [word] if find_unit(word, "vibration", "mass") else word.split("/") if "/" in word else []
        for part in whole if not (before[:1].isdigit() and before[-1].isdigit() and len(before) > 1) else ():
            unit = find_unit(part, "vibration", "mass")
            is_word = len(part) < 2 or part.casefold() in _ALSO_WORDS or part in ("LB", "GR", "MG")
            if unit and not is_word and unit.quantity != "washers":
                found.append(part)
    return found


def is_same_unit(text: str, own: str) -> bool:
    """Whether a number in `text` needs no converting. "µm" and "pp" both are the same as "µm pp"."""
    for kind in ("mass", "vibration", "length"):
        given, used = find_unit(text, kind), find_unit(own, kind)
        if given and used and given.detector in ("", used.detector) and (not given.quantity or given[:2] == used[:2]):
            return True
    return False
