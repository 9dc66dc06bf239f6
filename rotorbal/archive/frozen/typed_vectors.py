"""Vectors as engineers write them in a workbook: counted, in a hole, phase first, in two units, or with a direction."""

import re
from dataclasses import dataclass, replace

from rotorbal.archive.frozen.phasor import (
    DecimalMark,
    Written,
    parse_angle,
    parse_quantity,
    parse_vector,
    split_list,
    tidy,
)
from rotorbal.archive.frozen.units import find_unit
from rotorbal.archive.frozen.vocabulary import ANGLES, FILLER, HOLES, SENSES, sense_of
from rotorbal.errors import InputError

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_WORD = r"[^\W\d_]"
_DEGREES = r"(?:°|deg(?:rees?|s)?\b\.?|grad\b|град\b\.?)"
_SIMPLE = re.compile(r"(\d{1,9}(?:\.\d{1,15})?)[@∠](\d{1,3}(?:\.\d{1,15})?)", re.ASCII)
_COUNT = re.compile(r"([1-9]\d?) ?[xXх×*] ?(?=\d)")
_SECOND_UNIT = re.compile(rf" ?[(\[]({_NUMBER} ?{_WORD}[^)\]]*)[)\]]")
_SIGN = re.compile(rf"[∠@<]| (?:at|in|on|bei|à|a|en|em|на|в) (?=[-+#\d]|{_WORD}+\.? ?#?\d)", re.IGNORECASE)
_PHASE_FIRST = re.compile(rf"({_NUMBER} ?{_DEGREES}\D*?)[ ,/@∠]*?((?<![\d.,])\d[^°]*)", re.IGNORECASE)
_NO_SIGN = re.compile(rf"(.*?[^ ,]),? ({_NUMBER} ?{_DEGREES}.*|{_WORD}+\.? ?#?\d+|\d\d?:\d\d)", re.IGNORECASE)
_DUAL_AGREES = 0.1
_SAID_OF_ANGLES = SENSES | ANGLES


@dataclass(frozen=True)
class Noted(Written):
    """A vector with all else that its cell says."""

    sense: str = ""
    """As `sense_of` gives it."""
    in_hole: bool = False
    """The angle is then the number of a hole."""
    count: int = 1
    clock: bool | None = False
    """Whether the angle is a clock position. None for a bare number that could be an hour."""


def with_angle(vector: Noted, text: str, unit: str = "") -> Noted:
    """The vector at the angle that `text` gives. `unit` is what its heading says of it."""
    sense = sense_of(text) or sense_of(unit)
    unit = SENSES.without(unit) if sense_of(unit) else unit
    if sense_of(text):
        number, words = re.match(r"([-+\d.,: ]*)(.*)", tidy(text)).groups()  # type: ignore[union-attr]
        text = f"{number.strip()} {_SAID_OF_ANGLES.without(words).replace('o clock', 'oclock')}".strip()
    if HOLES.within(text) or text.startswith("#") or (HOLES.are(unit) and re.fullmatch(r"[-\d.,]+", text)):
        hole = FILLER.without(HOLES.without(text))
        if not hole.isdecimal() or text.startswith("-"):
            raise InputError("a hole has a whole number, as in 50 @ hole 7.")
        return replace(vector, angle=float(hole), in_hole=True)
    angle = parse_angle(text, "" if HOLES.are(unit) else unit)
    could_be_hour = text.isdecimal() and not unit and 1 <= angle <= 12
    return replace(vector, angle=angle, sense=sense, clock=None if could_be_hour else bool(re.search(":|clock", text)))


def simple_vector(text: str, unit: str = "") -> Noted | None:
    """A quick way with most cells of a large job, such as 11.82∠175."""
    if (found := _SIMPLE.fullmatch(text)) is None or (angle := float(found[2])) > 360:
        return None
    return Noted(float(found[1]), angle, unit, clock=None if 1 <= angle <= 12 and "." not in found[2] else False)


def parse_noted(text: str, mark: DecimalMark = DecimalMark.UNKNOWN, angle_unit: str = "") -> Noted:
    """One vector, or an amplitude alone. Raises InputError for anything else."""
    if not angle_unit and mark is not DecimalMark.COMMA and (simple := simple_vector(text)):
        return simple
    if len(text) > 200:
        return _noted(parse_vector(text, mark))
    text = tidy(text)
    if count := _COUNT.match(text):
        return replace(parse_noted(text[count.end() :], mark, angle_unit), count=int(count[1]))
    if second := _SECOND_UNIT.search(text):
        vector = parse_noted(text.replace(second[0], "", 1), mark, angle_unit)
        _check_agreement(vector, *parse_quantity(second[1], mark))
        return vector
    amplitude, angle = _parts(text)
    if not angle or (vector := _noted(parse_vector(amplitude, mark))).angle is not None:
        return _noted(parse_vector(text, mark))
    return with_angle(vector, angle, angle_unit)


def _noted(written: Written) -> Noted:
    return Noted(written.amplitude, written.angle, written.unit)


def _parts(text: str) -> tuple[str, str]:
    """The amplitude and the angle, in whichever order they stand."""
    if found := _PHASE_FIRST.fullmatch(text):
        return found[2], found[1].strip(" ,/@∠")
    # The last, since the first "in" of "2 in at 30" is its unit.
    if signs := list(_SIGN.finditer(text)):
        sign = next((each for each in signs if len(each[0]) == 1), signs[-1])
        if len(sign[0]) == 1 or sign[0] != " in " or HOLES.within(text):
            return text[: sign.start()].strip(), text[sign.end() :].strip()
    found = re.fullmatch(r"(.*?) ?/ ?([^/]+)", text)
    if found and (found[2][0] in "-+.,0123456789" or HOLES.within(found[2])):
        return found[1], found[2]
    found = _NO_SIGN.fullmatch(text)
    return (found[1], found[2]) if found and (not found[2][0].isalpha() or HOLES.within(found[2])) else (text, "")


def _check_agreement(vector: Noted, amount: float, unit: str) -> None:
    for kind in ("vibration", "mass"):
        first, second = find_unit(vector.unit, kind), find_unit(unit, kind)
        if first and second and first.quantity == second.quantity:
            size = abs(vector.amplitude) * first.size
            if first.detector != second.detector or abs(size - abs(amount) * second.size) <= _DUAL_AGREES * size:
                return
    raise InputError(f"{amount:g} {unit} in its brackets is not the same amount. Keep the one that is right.")


def is_vector(value: object) -> bool:
    """Whether a cell holds an amplitude with its angle, in any spelling."""
    if not isinstance(value, str) or not re.match(r"\W{0,3}\d", value):
        return False
    try:
        return parse_noted(split_list(value)[0], DecimalMark.POINT).angle is not None
    except InputError:
        return False


def number_of(value: object) -> tuple[float, str] | None:
    """The number that a cell holds and its unit, unless it is a code or a sentence that starts with one."""
    if isinstance(value, float):
        return value, ""
    try:
        number, unit = parse_quantity(value, DecimalMark.POINT) if isinstance(value, str) else (0.0, " 00")
    except InputError:
        return None
    return None if re.search(r"\d\d|\d\D| .* ", unit.replace("0-p", "")) else (number, unit)
