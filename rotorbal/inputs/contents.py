"""What kind of thing a cell holds, judged by its value alone."""

import re
from enum import Enum
from functools import lru_cache
from itertools import pairwise

from rotorbal.notation.typed_vectors import is_vector, number_of
from rotorbal.notation.units import find_unit, inverse_influence, may_name_a_part
from rotorbal.notation.vocabulary import AMPLITUDES, ANGLES, MASSES, ROTATION, SENSES, Words, sense_of, yes_or_no
from rotorbal.sheets.grid import Value

COUNTED = ANGLES | MASSES | Words("measured counted degrees gemessen gezählt")
"""What a sentence on the direction of angles speaks of."""
_WAYS = Words(
    "with against opposite same counter reverse* forward* co_rotating along mit gegen entgegen gleich* по против "
    "contra contrari* favor mismo con met mesmo sentido sens inverse contre même verso tegen zgodn* przeciw* med mot "
    "myötä* vasta* με ile 顺 逆 同 反 正"
)
_BARE_WAYS = Words("with against opposite reversed gegenläufig gleichläufig mitlaufend")
_MEASURED = AMPLITUDES | MASSES
_ALSO_WORDS = {"in", "mm", "cm", "ft", "um", "kn", "mv", "gm", "gs", "gin", "ing", "eff", "peak", "pp", "pk"}
_QUANTITIES = ("vibration", "mass", "length", "speed", "angle", "stiffness", "damping", "pressure", "density", "time")
_LONGEST_PHRASE = 6
"""In words. Anything longer is a sentence."""


class Content(Enum):
    DIRECTION = "a direction"
    UNIT = "a unit"
    VECTOR = "a vector"
    YES_NO = "a yes or a no"
    NUMBER = "a number"


def content_of(value: Value | None) -> Content | None:
    """None for words, dates and codes."""
    if isinstance(value, bool):
        return Content.YES_NO
    if isinstance(value, float):
        return Content.NUMBER
    if isinstance(value, str):
        return _content_of_text(value.strip())
    return None


@lru_cache(maxsize=8192)
def _content_of_text(text: str) -> Content | None:
    if is_vector(text) or re.match(r"[-+]?[\d.,]+ ?\w* ?[@∠] ?\d", text):
        return Content.VECTOR
    number = number_of(text.lstrip("±~≈<>≤≥ ").removeprefix("G"))
    if number:
        has_known_unit = number[1] in ("", "%") or find_unit(number[1], *_QUANTITIES)
        return Content.NUMBER if has_known_unit else None
    if re.fullmatch(r"\d[\d.,°x ]*(?:; ?[\d.,°x -]+)+\w{0,3}|\d\d?-\d\d?", text):  # a list or a range
        return Content.NUMBER
    if yes_or_no(text) is not None:
        return Content.YES_NO
    may_be_a_name = _may_be_initials(text) or may_name_a_part(text)
    if (find_unit(text, "vibration", "mass") and not may_be_a_name) or _is_influence_unit(text):
        return Content.UNIT
    if _is_direction(text):
        return Content.DIRECTION
    return None


def _may_be_initials(text: str) -> bool:
    if len(text) == 1:
        return text not in "gmг克"
    return len(text) == 2 and text.isupper() and text not in ("KG", "OZ", "LB")


def _is_influence_unit(text: str) -> bool:
    above, _, below = text.replace(" per ", "/").rpartition("/")
    is_usual = len(text) > 3 and find_unit(above, "vibration") and find_unit(below, "mass")
    return bool(is_usual or inverse_influence(text))


def _is_direction(text: str) -> bool:
    """Whether the whole cell is a direction, or it says how angles are counted. "CW pump" is only a name."""
    is_against_rotation = ROTATION.within(text) and _WAYS.within(text)
    if COUNTED.within(text):
        return bool(sense_of(text)) or is_against_rotation
    if len(text.split()) > _LONGEST_PHRASE:
        return False
    return is_against_rotation or (SENSES | _BARE_WAYS).are(text)


def units_stated(text: str) -> list[str]:
    """The units that a remark such as "All readings in mils" gives to others' numbers."""
    introduced = re.findall(
        r"(?:\b(?:in|en|em|в|are|units?)\b:?|[:(\[]) ?(?=([^\W\d_][^\s,;:()\[\]]+))", text, re.IGNORECASE
    )
    words = [word.rstrip(".") for word in introduced]
    units = [word for word in words if word not in ("in", "mm", "cm") and content_of(word) is Content.UNIT]
    if not units and len(text.split()) < 5 and _MEASURED.within(text):
        return units_among(text)
    return units


def units_among(text: str) -> list[str]:
    """The words that can only be units of vibration or mass, and that follow no number of their own."""
    found = []
    for before, word in pairwise(["", *re.split(r"[\s,;:()\[\]_]+|-(?=\w{3})", text)]):
        if len(before) > 1 and before[0].isdigit() and before[-1].isdigit():
            continue
        parts = [word] if find_unit(word, "vibration", "mass") else word.split("/")
        for part in parts:
            unit = find_unit(part, "vibration", "mass")
            is_word = len(part) < 2 or part.casefold() in _ALSO_WORDS or part in ("LB", "GR", "MG")
            if unit and not is_word and unit.quantity != "pieces":
                found.append(part)
    return found


def is_same_unit(text: str, own: str) -> bool:
    """Whether a number in `text` needs no converting. "µm" and "pp" both are the same as "µm pp"."""
    for kind in ("mass", "vibration", "length"):
        given = find_unit(text, kind)
        used = find_unit(own, kind)
        if not (given and used) or given.detector not in ("", used.detector):
            continue
        if not given.quantity or (given.quantity, given.size) == (used.quantity, used.size):
            return True
    return False
