"""The name of a run, plane or point is only a name. Warn where it holds a direction, a unit or the like."""

import re
from collections.abc import Sequence

from rotorbal.balance.job import Job
from rotorbal.errors import Notice
from rotorbal.inputs.contents import is_same_unit, units_among
from rotorbal.inputs.declarations import direction_of
from rotorbal.inputs.reader import Reader
from rotorbal.messages import reading as messages
from rotorbal.notation.frame import Frame
from rotorbal.notation.headings import is_no_measurement
from rotorbal.notation.units import find_unit
from rotorbal.notation.vocabulary import ANGLES, REMOVED, SENSES, sense_of

_QUANTITIES = {"plane": ["mass"], "point": ["vibration"], "run": ["mass", "vibration"]}


def check_names(reader: Reader, job: Job) -> None:
    """Only the first doubt about each kind of name is told, since the same words tend to stand in all."""
    for kind, owners in (("plane", job.planes), ("point", job.points), ("run", job.runs)):
        names = [owner.name for owner in owners if owner.use]
        for name in names:
            doubt = _direction_in(name, kind, reader.frame) or _unit_in(name, kind, reader.frame)
            doubt = doubt or _other_meaning(name, kind, names)
            if doubt:
                reader.warn_at((kind, name), doubt)
                break


def _direction_in(name: str, kind: str, frame: Frame) -> Notice | None:
    sense = sense_of(name)
    # "Lead fan" and "CW pump" are names, and "DX lead" is not.
    if not sense or (SENSES.are(name.split()[0]) and not ANGLES.within(name)):
        return None
    in_force = frame.direction("weight" if kind == "plane" else "phase")
    is_comparable = sense not in ("cw", "ccw") or bool(frame.rotation)
    if is_comparable and direction_of(sense, frame.rotation) == in_force:
        return None
    return messages.direction_in_name(name, kind, in_force)


def _unit_in(name: str, kind: str, frame: Frame) -> Notice | None:
    for unit in units_among(name):
        for quantity in _QUANTITIES[kind]:
            if find_unit(unit, quantity) and not is_same_unit(unit, frame.unit(quantity)):
                return messages.unit_in_name(name, kind, unit, f"{quantity.title()} unit", frame.unit(quantity))
    return None


def _other_meaning(name: str, kind: str, names: Sequence[str]) -> Notice | None:
    if kind == "plane" and REMOVED.within(name):
        return messages.removal_in_name(name)
    if kind != "point":
        return None
    harmonic = re.fullmatch(r"(.+?)\W+[2-9] ?[xX]\W*", name)
    if is_no_measurement(name) or (harmonic and harmonic[1] in names):
        return messages.not_1x_in_name(name)
    return None
