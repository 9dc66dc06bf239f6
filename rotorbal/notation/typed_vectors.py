"""The parser of a vector typed in a cell, for workbooks, exports and worksheet functions.

    [count x] amplitude [unit] [(amplitude second-unit)] [sign angle [direction] | hole number] [(radius length)]

The angle may also come first, and a word such as (clamp) may say what the weight is. This file takes the text apart,
and `phasor` reads the numbers, angles and plain vectors that are left. Nothing here needs a job, so a hole stays a hole
number, and a direction is recorded but not applied.
"""

import re
from dataclasses import dataclass, replace

from rotorbal.errors import InputError
from rotorbal.notation.phasor import (
    LONGEST_TEXT,
    DecimalMark,
    PlainVector,
    parse_angle,
    parse_plain_vector,
    parse_quantity,
    split_list,
    tidy,
)
from rotorbal.notation.units import find_unit, unit_factor
from rotorbal.notation.vocabulary import ANGLES, FILLER, FIXINGS, HOLES, SENSES, sense_of

_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_LETTER = r"[^\W\d_]"
_DEGREES = r"(?:°|deg(?:rees?|s)?\b\.?|grad\b|град\b\.?)"
_SIMPLE = re.compile(r"(\d{1,9}(?:\.\d{1,15})?)[@∠/](\d{1,3}(?:\.\d{1,15})?)", re.ASCII)
# These are seldom needed, and `re` compiles each when it is first used.
_COUNT = r"(\d{1,6}) ?[xXх×*] ?(?=[\d.,])"
_RADIUS = r"(?i) ?\( ?radius ([^)]+)\)"
_SECOND_UNIT = rf" ?[(\[]({_NUMBER} ?{_LETTER}[^)\]]*)[)\]]"
# The "in" of "2 in at 30°" is a unit.
_SIGN = rf"(?i)[∠@<]| (?:at|in(?! at )|on|bei|à|a|en|em|на|в) (?=[-+#\d]|{_LETTER}+\.? ?#?\d)"
_PHASE_FIRST = rf"(?i)({_NUMBER} ?{_DEGREES}\D*?)[ ,/@∠]*?((?<![\d.,])\d[^°]*)"
_NO_SIGN = rf"(?i)(.*?[^ ,]),? ({_NUMBER} ?{_DEGREES}.*|{_LETTER}+\.? ?#?\d+|\d\d?:\d\d)"
_ANGLE_WORDS = SENSES | ANGLES

_MAX_COUNT = 99
_MOST_PARTS = 10
"""A whole number up to this, with no unit, may be a count of the part that is named after it."""
_SECOND_UNIT_TOLERANCE = 0.1
"""The relative difference allowed between an amplitude and its rounded equivalent in brackets."""


@dataclass(frozen=True)
class TypedVector(PlainVector):
    """An amplitude, angle and unit as typed, with everything else that the cell says about them."""

    sense: str = ""
    """The direction in which the angle is counted, as `sense_of` gives it."""
    in_hole: bool = False
    """If true, `angle` is the number of a hole."""
    count: int = 1
    clock: bool | None = False
    """Whether the angle is a clock position. None for a bare number that could be an hour."""
    radius: float | None = None
    """A weight's own radius, in the length unit that the parser was given."""


def parse_typed_vector(
    text: str, mark: DecimalMark = DecimalMark.UNKNOWN, angle_unit: str = "", length_unit: str = ""
) -> TypedVector:
    """Parse one vector, or an amplitude alone. Raises InputError for anything else.

    `angle_unit` is what a heading says about the angle, such as "rad" or "lag". A radius is accepted only if there is a
    `length_unit` to convert it to.

    >>> typed = parse_typed_vector("2 x 12 g @ 75 lag (radius 10 cm)", length_unit="mm")
    >>> typed.count, typed.amplitude, typed.unit, typed.angle, typed.sense, typed.radius
    (2, 12.0, 'g', 75.0, 'lag', 100.0)
    """
    if not angle_unit and mark is not DecimalMark.COMMA:
        simple = simple_vector(text)
        if simple is not None:
            return simple
    return parse_general_vector(text, mark, angle_unit, length_unit)


def simple_vector(text: str, unit: str = "") -> TypedVector | None:
    """The fast path for the commonest spellings, such as 11.82∠175 or 11.82/175. None for any other.

    It gives what `parse_general_vector` gives, unless the decimal mark is a comma.
    """
    match = _SIMPLE.fullmatch(text)
    if match is None:
        return None
    angle = float(match[2])
    if angle > 360:
        return None
    if 1 <= angle <= 12 and "." not in match[2]:
        return TypedVector(float(match[1]), angle, unit, clock=None)
    return TypedVector(float(match[1]), angle, unit)


def parse_general_vector(text: str, mark: DecimalMark, angle_unit: str = "", length_unit: str = "") -> TypedVector:
    """`parse_typed_vector` without its fast path: take off each optional part, and parse what remains."""
    if len(text) > LONGEST_TEXT:
        return _parse_plain(text, mark)  # which refuses it
    text = tidy(text)

    rest, radius_text = split_radius(text)
    if radius_text and length_unit:
        radius = _parse_radius(radius_text, mark, length_unit)
        return replace(parse_general_vector(rest, mark, angle_unit), radius=radius)

    count, rest = split_count(text)
    if count is not None and 1 <= count <= _MAX_COUNT:
        vector = parse_general_vector(rest, mark, angle_unit)
        if vector.count > 1:
            raise InputError("it has two counts. Write one, as in 6 x 10∠90.")
        return replace(vector, count=count)

    rest, fixing = _split_fixing(text)
    if fixing:
        vector = parse_general_vector(rest, mark, angle_unit)
        if not vector.unit and abs(vector.amplitude) in range(1, _MOST_PARTS + 1):
            raise InputError(f'"{fixing}" may mean that it is a count. Type its unit, or leave out the brackets.')
        return vector

    second_unit = re.search(_SECOND_UNIT, text)
    if second_unit:
        vector = parse_general_vector(text.replace(second_unit[0], "", 1), mark, angle_unit)
        _check_second_unit(vector, *parse_quantity(second_unit[1], mark))
        return vector

    amplitude_text, angle_text = _split_amplitude_and_angle(text)
    if angle_text:
        amplitude = _parse_plain(amplitude_text, mark)
        if amplitude.angle is None:
            return with_angle(amplitude, angle_text, angle_unit)
    return _parse_plain(text, mark)


def with_angle(vector: TypedVector, text: str, unit: str = "") -> TypedVector:
    """The vector at the angle, clock position or hole that `text` gives. `unit` is what a heading says about it."""
    own_sense = sense_of(text)
    heading_sense = sense_of(unit)
    if own_sense:
        text = _without_angle_words(text)
    if heading_sense:
        unit = SENSES.without(unit)

    is_under_holes = HOLES.are(unit)
    if HOLES.within(text) or text.startswith("#") or (is_under_holes and re.fullmatch(r"[-\d.,]+", text)):
        hole = FILLER.without(HOLES.without(text))
        if not hole.isdecimal() or text.startswith("-"):
            raise InputError("a hole has a whole number, as in 50 @ hole 7.")
        return replace(vector, angle=float(hole), in_hole=True)

    angle = parse_angle(text, "" if is_under_holes else unit)
    clock: bool | None = ":" in text or "clock" in text
    if text.isdecimal() and not unit and 1 <= angle <= 12:
        clock = None
    return replace(vector, angle=angle, sense=own_sense or heading_sense, clock=clock)


def split_count(text: str) -> tuple[int | None, str]:
    """The count and the rest of a tidied text: (2, "50 g") from "2 x 50 g". The count is None if there is none."""
    match = re.match(_COUNT, text)
    if match is None:
        return None, text
    return int(match[1]), text[match.end() :]


def split_radius(text: str) -> tuple[str, str]:
    """The rest of a tidied text and its radius, or a blank: ("10∠90", "250 mm") from "10∠90 (radius 250 mm)"."""
    match = re.search(_RADIUS, text)
    if match is None:
        return text, ""
    return re.sub(_RADIUS, "", text), match[1]


def _split_fixing(text: str) -> tuple[str, str]:
    """The rest of a tidied text and what the weight is, or a blank: ("25/270", "clamp") from "25/270 (clamp)"."""
    before, _, inside = text.rpartition("(")
    fixing, closed, after = inside.partition(")")
    if before and closed and FIXINGS.are(fixing):
        return before.rstrip() + after, fixing
    return text, ""


def split_vectors(text: str) -> list[str]:
    """The vectors of a cell. Besides what parts any list, a plus or a comma does, between two whole vectors."""
    items = []
    for item in split_list(text):
        parts = re.split(r"(?<=\S) ?\+|, | & ", item[:LONGEST_TEXT])
        if len(parts) > 1 and len(item) <= LONGEST_TEXT and all(map(_has_angle, parts)):
            items += [part.strip() for part in parts]
        else:
            items.append(item)
    return items


def is_vector(value: object) -> bool:
    """Whether a cell holds an amplitude with its angle, in any spelling."""
    if not isinstance(value, str) or not re.match(r"\W{0,3}\d", value):
        return False
    return _has_angle(split_vectors(value)[0])


def _has_angle(text: str) -> bool:
    try:
        return parse_typed_vector(text, DecimalMark.POINT, length_unit="mm").angle is not None
    except InputError:
        return False


def number_of(value: object) -> tuple[float, str] | None:
    """The number in a cell and its unit. None for anything else, even a code or sentence that starts with a number."""
    if isinstance(value, float):
        return value, ""
    if not isinstance(value, str):
        return None
    try:
        number, unit = parse_quantity(value, DecimalMark.POINT)
    except InputError:
        return None
    # A unit has at most two words, and no digit but a final exponent or the 0 of 0-p.
    if re.search(r"\d\d|\d\D| .* ", unit.replace("0-p", "")):
        return None
    return number, unit


def _parse_plain(text: str, mark: DecimalMark) -> TypedVector:
    plain = parse_plain_vector(text, mark)
    return TypedVector(plain.amplitude, plain.angle, plain.unit)


def _parse_radius(text: str, mark: DecimalMark, length_unit: str) -> float:
    number, unit = parse_quantity(text, mark)
    radius = number * unit_factor(unit, length_unit, "length")
    if radius <= 0:
        raise InputError("a weight's radius must be more than zero.")
    return radius


def _without_angle_words(text: str) -> str:
    """An angle without the words for its direction: "75 deg" from "75 deg phase lag"."""
    text = tidy(text)
    # Removing words also removes punctuation, so the number is set aside first.
    words = re.sub(r"^[-+\d.,: ]*", "", text)
    number = text.removesuffix(words).strip()
    unit = _ANGLE_WORDS.without(words).replace("o clock", "oclock")
    return f"{number} {unit}".strip()


def _split_amplitude_and_angle(text: str) -> tuple[str, str]:
    """The texts of the amplitude and the angle, in whichever order they were typed. The angle is blank if not found."""
    phase_first = re.fullmatch(_PHASE_FIRST, text)
    if phase_first:
        return phase_first[2], phase_first[1].strip(" ,/@∠")

    signs = list(re.finditer(_SIGN, text))
    if signs:
        # A symbol outranks a word. Of words take the last, since an earlier one may be part of the unit.
        sign = next((each for each in signs if len(each[0]) == 1), signs[-1])
        if sign[0] != " in " or HOLES.within(text):
            return text[: sign.start()].strip(), text[sign.end() :].strip()

    slash = re.fullmatch(r"(.*?) ?/ ?([^/]+)", text)
    if slash and (slash[2][0] in "-+.,0123456789" or HOLES.within(slash[2])):
        return slash[1], slash[2]

    no_sign = re.fullmatch(_NO_SIGN, text)
    if no_sign and (not no_sign[2][0].isalpha() or HOLES.within(no_sign[2])):
        return no_sign[1], no_sign[2]
    return text, ""


def _check_second_unit(vector: TypedVector, amount: float, unit: str) -> None:
    """Raise InputError unless the amount in brackets, as in 2 mil (51 µm), equals the vector's amplitude."""
    for kind in ("vibration", "mass"):
        first = find_unit(vector.unit, kind)
        second = find_unit(unit, kind)
        if first is None or second is None or first.quantity != second.quantity:
            continue
        size = abs(vector.amplitude) * first.size
        difference = abs(size - abs(amount) * second.size)
        if first.detector != second.detector or difference <= _SECOND_UNIT_TOLERANCE * size:
            return
    raise InputError(f"{amount:g} {unit} in its brackets is not the same amount. Keep the one that is right.")
