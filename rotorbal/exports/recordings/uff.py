"""Time histories in the Universal File Format's data set 58, as text or binary, read through pyuff."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.options import ColumnRoles, given_keys, given_roles
from rotorbal.exports.recordings.recording import (
    TACHOMETERS,
    Recording,
    Signal,
    check_signal_count,
    check_size,
    cut_short,
    holds_spectrum,
)
from rotorbal.exports.recordings.timing import at_highest_rate, evenly_spaced
from rotorbal.notation.phasor import LARGEST
from rotorbal.notation.units import find_unit
from rotorbal.signals.samples import Samples

DataSet = dict[str, Any]

MAX_BYTES = 100_000_000
"""pyuff holds several copies of a file in memory."""
_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*? {4}-1 *\r?\n +\d+(?:b.*| *)\r?\n")
_END = re.compile(rb" {4}-1[\s\x1a]*\Z")
_NAME_FIELDS = ("rsp_ent_name", "id1", "ordinate_axis_lab")
# The format's codes for types of function and of data.
_GENERAL = 0
_TIME_RESPONSE = 1
_FREQUENCY_RESPONSE = 4
_FREQUENCY = 18
_RPM = 19


def is_uff(head: bytes) -> bool:
    return _START.match(head) is not None


def read_uff(path: Path, columns: ColumnRoles) -> Recording:
    functions = _functions(path)
    numbered = {number: each for number, each in enumerate(functions, 1) if _is_time_history(each)}
    if not functions:
        raise InputError(f"{path.name} has no data set 58. Export the time waveforms as UFF 58.")
    if not numbered:
        if functions[0]["func_type"] == _FREQUENCY_RESPONSE:
            raise holds_spectrum(path.name, "a frequency response, a kind of spectrum")
        raise holds_spectrum(path.name, "a spectrum or another function that is not against time")
    check_signal_count(path.name, len(numbered))
    for each in numbered.values():
        if len(each["data"]) < max(each["num_pts"], 2):
            raise cut_short(path.name, f"a channel has {len(each['data'])} of its {each['num_pts']} samples")

    labels = dict(zip(numbered, _names(list(numbered.values())), strict=False))
    names = [labels.get(number, f"Channel {number}") for number in range(1, len(functions) + 1)]
    roles = given_roles(names, columns)
    signals = []
    unread = []
    for number, each in numbered.items():
        suggested = _role(each)
        if suggested == "tach" and "tach" in roles.values():
            suggested = "ignore"
        signal = Signal(names[number - 1], _unit(each), number, roles.get(number - 1, suggested), bool(labels))
        if signal.role in ("ignore", "speed"):  # Such a channel may cover another time.
            unread.append(signal)
        else:
            signals.append(signal)
    if not signals:
        raise InputError(f"{path.name} has no channel of vibration. Name one, as with --column 1=amplitude.")
    samples = at_highest_rate(path.name, [_samples(path.name, numbered[signal.number]) for signal in signals])
    return Recording(signals, samples, given_keys(names, columns), unread)


def _functions(path: Path) -> list[DataSet]:
    """Every data set 58 of the file."""
    check_size(path, "UFF", MAX_BYTES)
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 400))
        if not _END.search(file.read()):  # pyuff would drop the last data set, and say nothing
            raise cut_short(path.name, "its last data set has no end")

    import pyuff

    try:
        uff = pyuff.UFF(str(path))
        return [uff.read_sets(int(index)) for index in np.flatnonzero(uff.get_set_types() == 58)]
    except Exception as error:  # pyuff raises nothing more exact
        raise InputError(f"{path.name} is cut short or damaged, and cannot be read as UFF. Export it again.") from error


def _is_time_history(function: DataSet) -> bool:
    is_against_time = function["abscissa_spec_data_type"] not in (_FREQUENCY, _RPM)
    is_real = not np.iscomplexobj(function["data"])
    return function["func_type"] in (_GENERAL, _TIME_RESPONSE) and is_against_time and is_real


def _text(function: DataSet, field: str) -> str:
    text = str(function.get(field, "")).strip()
    if text.upper() == "NONE":
        return ""
    return text


def _names(histories: Sequence[DataSet]) -> list[str]:
    """The first of the format's labels that tells every channel apart. Empty if none does."""
    for field in _NAME_FIELDS:
        names = [_text(each, field).partition(" : ")[0] for each in histories]  # catman adds " : unit"
        if all(names) and len(set(names)) == len(names):
            return names
    return []


def _role(history: DataSet) -> str:
    if history["ordinate_spec_data_type"] == _RPM or find_unit(_unit(history), "speed"):
        return "speed"
    if any(TACHOMETERS.within(_text(history, field)) for field in _NAME_FIELDS):
        return "tach"
    return ""


def _unit(history: DataSet) -> str:
    """pyuff reads labels as UTF-8, which loses the µ and ² of a Windows code page."""
    return _text(history, "ordinate_axis_units_lab").replace("\ufffdm", "µm").replace("s\ufffd", "s²")


def _samples(place: str, history: DataSet) -> tuple[float, Samples]:
    """The time of a channel's first sample in seconds, and its samples."""
    seconds = history["x"][: history["num_pts"]]
    values = history["data"][: history["num_pts"]]
    if not abs(values).max(initial=0) < LARGEST:
        raise InputError(f"{place} has samples that are not numbers. Export it again.")
    time_unit = find_unit(_text(history, "abscissa_axis_units_lab"), "time")
    if time_unit:
        seconds = seconds * time_unit.size
    samples = evenly_spaced(place, seconds, values[None])
    return float(seconds[0]), samples
