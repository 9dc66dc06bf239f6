"""What a heading says of the values under it, in a workbook or in an analyser's export.

    heading          amplitudes or phases, of what, and in which unit     "Brg 1 phase lag"
    caption          the same, for a cell that names nothing              "Amplitude (mil)"
    measure_role     whether amplitudes are weights or readings           "Plane 1 (g)"
    naming_role      a line of the names of runs, points or planes        "Run no"
    line_role        a line beside the runs                               "Left on"
    instrument_role  what an instrument states beside its readings        "Amp unit"

`pairing` then matches each line of amplitudes with its phases.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from rotorbal.notation.labels import label_key, split_unit, squeeze
from rotorbal.notation.units import find_unit, may_name_a_part
from rotorbal.notation.vocabulary import (
    AMPLITUDES,
    ANGLES,
    CONDITIONS,
    FILLER,
    HOLES,
    MASSES,
    NOT_RUNS,
    PHASES,
    PLANES,
    POINT_LABELS,
    POINTS,
    RADII,
    READINGS,
    REMOVED,
    RUNS,
    SENSES,
    SLOW_ROLL,
    SPEEDS,
    STATUSES,
    STAYED,
    TIMES,
    UNFILTERED,
    UNITS,
    USE,
    Words,
    is_unspaced,
    plain,
    sense_of,
)

ORDER = re.compile(r"(?<![^\W_])(?<![.,])(\d+(?:[.,]\d+)?|n) ?[xX×](?![a-z\d])")
"""A multiple of the running speed, such as 2X. It may also be the X probe of bearing 2."""
Y_PROBE = re.compile(r"(?<![^\W_])\d+ ?[yY](?![a-z\d])")
"""A probe such as 2Y, which shows that a 2X beside it is a probe too."""

_SIZES = AMPLITUDES | MASSES
_NOT_A_NAME = _SIZES | ANGLES | HOLES | SENSES | FILLER
_AMBIGUOUS_UNITS = {"in", "mm", "cm", "ft", "kn", "mv", "gm", "ing", "eff"}
"""After a name, these are more often a size or a direction than the unit of its readings."""
_WORD_BREAK = re.compile(r"(?<=[a-z\d])(?=[A-Z][a-z])|[_,:]| [-/] |(?<!\d)(?=°)")
_LAST_WORD = re.compile(r"(?:(?P<before>.*?)\W+)?(?P<word>[^\W\d_]+)(?P<number> ?\d+)?\W*")

# The words that are never part of a name. The full lists have others that may be, as in "Reading 1" or "DE vibration".
_PLAIN_AMPLITUDES = Words("amp ampl amplitude magnitude mag")
_PLAIN_MASSES = Words("mass weight")
_PLAIN_ANGLES = Words("phase angle")

_PADDING = (
    FILLER | RUNS | Words("name trial rotor actual measur* balanc* correction data de du des del da do after was on")
)
"""Words that may stand in a label without making it a name."""
_COMPENSATED = Words("compensat* subtract* corrected incl*")
_STILL_RUNS = MASSES | _COMPENSATED | Words("minus less after without")
_NAMING_ROLES = {"run": RUNS, "point": POINTS, "plane": PLANES}
_LINE_ROLES = {
    "speed": SPEEDS | Words("cpm hz rev/min r/min u/min частота_вращения об/мин tr/min velocidad*"),
    "radius": RADII,
    "lefton": STAYED,
    "removed": REMOVED,
    "use": USE,
    "aside": CONDITIONS | Words("tag id kks serial"),
}
_INSTRUMENT_ROLES = {
    "direction": Words("direction dir axis orientation *richtung направление 方向"),
    "order": Words("variable order harmonic ordnung гармоника"),
    "detector": Words("detector detection scaling subunit"),
    "sense": Words("convention sense"),
}
_PROBE_SUBJECTS = POINTS | AMPLITUDES
_READING_UNIT = (
    UNITS | _PROBE_SUBJECTS | FILLER | Words("y axis eng engineering measur* scale display data de измерени*")
)
_CHANNEL_KEYS = ("ch", "chno", "channel", "channelno", "channelnumber")


class Heading(NamedTuple):
    """A heading taken apart."""

    role: str = ""
    """Either "amplitude" or "phase", or blank if it says neither."""
    name: str = ""
    """What is left, such as the Brg 1 of "Brg 1 phase lag"."""
    unit: str = ""
    """For a phase, all that is said of it, such as "lead" or "hole"."""


def heading(value: object) -> Heading:
    """The role, name and unit that a cell gives. All are blank for a number or a long remark."""
    if isinstance(value, str) and len(value) <= 80:
        return _heading(value)
    return Heading()


@lru_cache(maxsize=8192)
def _heading(value: str) -> Heading:
    text, bracket = split_unit(value)
    words = _WORD_BREAK.sub(" ", _spaced(text)).split()
    return _phase_heading(value, words) or _amplitude_heading(words, bracket) or Heading("", text)


def _phase_heading(value: str, words: list[str]) -> Heading | None:
    """The heading of angles or hole numbers, or None if `value` is neither."""
    text, bracket = split_unit(value)
    sense = sense_of(value)
    if sense:
        words = _without_final_sense(words)
    possible_units = [*words[-1:], bracket]
    if sense:  # as in "Phase (rad, lead)"
        possible_units += re.split(r"[\s_,;()\[\]]", value)
    angle_unit = next((word for word in possible_units if find_unit(word, "angle")), "")

    is_angle = bool(angle_unit) or ANGLES.within(text) or ANGLES.are(bracket)
    is_hole = not is_angle and (_ends_in_hole(text) or _ends_in_hole(bracket))
    if not (is_angle or is_hole or SENSES.are(text)):
        return None

    if is_hole:
        unit = "hole"
    elif angle_unit or sense or _NOT_A_NAME.are(bracket):
        unit = angle_unit
    else:
        unit = bracket  # unknown, so that whoever reads the angles refuses it
    name = _name([word for word in words if word != angle_unit])
    return Heading("phase", name, f"{unit} {sense}".strip())


def _amplitude_heading(words: list[str], bracket: str) -> Heading | None:
    """The heading of amplitudes or masses, or None if neither a word nor a unit says so."""
    words, unit = _split_final_unit(words)
    if not unit and _is_size_unit(bracket, stands_alone=True):
        unit = bracket
    if unit or any(map(_SIZES.are, words)):
        return Heading("amplitude", _name(words), unit or bracket)
    return None


def _spaced(text: str) -> str:
    """The text with spaces round our words, in scripts that have none."""
    if not any(map(is_unspaced, text)):
        return text
    stems = [stem for stem in _NOT_A_NAME.stems if is_unspaced(stem[0])]
    return re.sub("|".join(stems), r" \g<0> ", text)


def _without_final_sense(words: list[str]) -> list[str]:
    """The words without a direction at their end, such as "against rotation"."""
    for start in range(len(words)):
        if SENSES.are(" ".join(words[start:])):
            return words[:start]
    return words


def _ends_in_hole(text: str) -> bool:
    """True for "Hole no" and "Plane A hole", but not for "Blade ring" or "Blade 3"."""
    words = FILLER.without(text).split()
    return bool(words) and HOLES.are(words[-1])


def _is_size_unit(text: str, stands_alone: bool) -> bool:
    """Whether a text is a unit of vibration or mass, and is unlikely to be part of a name."""
    if not find_unit(text, "vibration", "mass") or may_name_a_part(text):
        return False
    if len(text) == 1:
        return text in ("g", "г", "克")
    return stands_alone or text.casefold() not in _AMBIGUOUS_UNITS


def _split_final_unit(words: list[str]) -> tuple[list[str], str]:
    """The words before a unit of up to three words at the end, and that unit."""
    for start in range(max(0, len(words) - 3), len(words)):
        if start and re.fullmatch(r"[\d.,]{2,}", words[start - 1]):
            continue  # the kg of "Rotor 500 kg" belongs to the 500
        tail = words[start:]
        with_slash = " ".join(["/".join(tail[:2]), *tail[2:]])  # a file may spell mm/s as mm_s
        for unit in (" ".join(tail), with_slash):
            if _is_size_unit(unit, stands_alone=start == 0):
                return words[:start], unit
    return words, ""


def _name(words: list[str]) -> str:
    return " ".join(word for word in words if not _NOT_A_NAME.are(word))


def caption(value: object) -> Heading | None:
    """The heading of a cell that only says whether amplitudes or phases stand here, and otherwise None.

    "Trial phase" and "Mass 2" count, and their names are dropped.
    """
    if not isinstance(value, str) or (value[:1].isdigit() and value[1:2] not in ("x", "X")):
        return None
    said = heading(value)
    if not said.role:
        return None
    if not said.name:
        return said
    if len(value) > 40 or re.match(r"\s*[-+=]? ?[.,]?\d", value):
        return None
    text, _ = split_unit(value)
    if ends_in_angle(value) and len(text.split()) <= 2:
        return Heading("phase", "", said.unit)
    parts = _LAST_WORD.fullmatch(text)
    if parts and not parts["before"] and (_PLAIN_AMPLITUDES.are(parts["word"]) or _PLAIN_MASSES.are(parts["word"])):
        return Heading("amplitude", "", said.unit)
    return None


def ends_in_angle(value: str) -> bool:
    """Whether a heading is surely of angles. "DE phase" and "deg" are, but "Phase shifter" may be a name."""
    text, _ = split_unit(value)
    if text.casefold() in ("deg", "degrees", "°"):
        return True
    parts = _LAST_WORD.fullmatch(text)
    return parts is not None and _PLAIN_ANGLES.are(parts["word"])


def without_amplitude_word(name: str) -> str:
    """The name in a heading of amplitudes: "Initial" from "Initial amplitude". "Trial mass" and "DE amp 2" stay."""
    parts = _LAST_WORD.fullmatch(name[:200])
    if parts is None or not parts["before"] or parts["number"]:
        return name
    is_bracketed_mass = _PLAIN_MASSES.are(parts["word"]) and not name.endswith(parts["word"])
    if _PLAIN_AMPLITUDES.are(parts["word"]) or is_bracketed_mass:
        return parts["before"]
    return name


def measure_role(label: str, unit: str = "", section: str = "") -> str:
    """Whether amplitudes are a "weight" or a "reading", or else "unsure".

    `section` is the `section_of` a title over them. The first piece of evidence that points only one way decides.
    """
    text, _ = split_unit(label)
    is_mass = find_unit(unit, "mass") is not None
    is_vibration = find_unit(unit, "vibration") is not None
    evidence = [
        (MASSES.within(text) or (is_mass and not is_vibration), is_vibration and not is_mass),
        (section == "weights", section == "readings"),
        (False, AMPLITUDES.within(text)),
        (PLANES.within(text), POINTS.within(text)),
    ]
    for for_weight, for_reading in evidence:
        if for_weight and not for_reading:
            return "weight"
        if for_reading and not for_weight:
            return "reading"
    return "unsure"


def says(words: Words, label: object) -> bool:
    """Whether a label is one of these words, with nothing that would make it a name: "Run no", but not "Run 2"."""
    if not isinstance(label, str):
        return False
    text, _ = split_unit(label)
    return words.within(text) and not squeeze(_PADDING.without(words.without(text)))


def _first_role(roles: dict[str, Words], label: object) -> str:
    return next((role for role, words in roles.items() if says(words, label)), "")


def naming_role(label: object) -> str:
    """For the heading of a line of names, "run", "point" or "plane". Otherwise blank."""
    return _first_role(_NAMING_ROLES, label)


@lru_cache(maxsize=4096)
def line_role(label: object) -> str:
    """What a line beside the runs holds: "speed", "radius", "lefton", "removed", "use" or "aside". Otherwise blank."""
    if not isinstance(label, str) or len(label) > 60:
        return ""
    key = label_key(label)
    if key in ("use", "lefton"):
        return key
    text, _ = split_unit(label)
    text = re.sub(r"\b(?:mm|cm|m|in|мм)$", "", MASSES.without(text))  # as in "Weight radius mm"
    return _first_role(_LINE_ROLES, text)


def line_unit(label: object) -> str:
    """The unit of a Speed or Radius line, from its brackets or its last word."""
    text, unit = split_unit(label)
    last_word = re.search(r"(?:^|[ _,])(hz|mm|cm|m|in|мм)$", text, re.IGNORECASE)
    if last_word and not unit:
        return last_word[1]
    return unit


def instrument_role(text: str) -> str:
    """What an instrument's column holds, or a labelled line above it, if that is no amplitude or phase.

    One of "status", "unit", "phase unit", "speed unit", "other unit", "direction", "order", "detector", "sense",
    "speed", "run", "channel", "point" and "time". Otherwise blank.
    """
    label, _ = split_unit(text)
    if STATUSES.within(text):
        return "status"
    if UNITS.within(label):
        return _unit_role(text)
    # The label's subject does not count: the Phase of "Phase convention", or the Probe of "Probe direction".
    subjects = PHASES if _INSTRUMENT_ROLES["sense"].within(label) else _PROBE_SUBJECTS
    aspect = subjects.without(label)
    for role, words in _INSTRUMENT_ROLES.items():
        if words.are(aspect):
            return role
    if line_role(text) == "speed" or (SPEEDS.within(text) and not heading(text).role):
        return "speed"
    if naming_role(text) == "run":
        return "run"
    if squeeze(label) in _CHANNEL_KEYS:
        return "channel"
    if says(POINT_LABELS, text):
        return "point"
    if TIMES.within(text):
        return "time"
    return ""


def _unit_role(text: str) -> str:
    """Which quantity's unit a label such as "Amp unit" gives."""
    label, _ = split_unit(text)
    if ANGLES.within(text):
        return "phase unit"
    if SPEEDS.within(text):
        return "speed unit"
    if _READING_UNIT.are(label):
        return "unit"
    return "other unit"


def section_of(label: object) -> str:
    """For the title of a part of a table, "weights" or "readings". Otherwise blank."""
    if says(MASSES, label):
        return "weights"
    if says(READINGS, label):
        return "readings"
    return ""


def is_no_measurement(label: object) -> bool:
    """True for Predicted and "Slow roll after trial", but not for "Calculated weight" or "Trial after slow roll"."""
    if not isinstance(label, str) or not NOT_RUNS.within(label):
        return False
    if any(span.start == 0 for span in SLOW_ROLL.spans(plain(label))):
        return not _COMPENSATED.within(label)
    return not _STILL_RUNS.within(label)


def is_harmonic(name: str) -> bool:
    """Whether a name is only an order other than the first, such as 2X or 0.5X."""
    order = ORDER.fullmatch(name)
    return order is not None and order[1] != "1"


def is_unfiltered(name: str) -> bool:
    """Whether a name is only that of a signal which is not filtered to an order, such as Direct."""
    return UNFILTERED.are(name)
