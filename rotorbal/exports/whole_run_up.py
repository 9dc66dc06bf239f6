"""Taking enough speeds of the as-found run-up for a calibration, when an import names none.

A job that comes from a rotor model gains a point at each. Any other job may never be calibrated, and more points would
change its answer, so it keeps the readings on its Run-up sheet.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from rotorbal.errors import InputError
from rotorbal.exports.notes import Caution
from rotorbal.exports.points import Wanted, new_point
from rotorbal.exports.speeds import peaks_and_top, vector_at
from rotorbal.exports.traces import Trace
from rotorbal.messages.calibration import CALIBRATE
from rotorbal.messages.english import counted
from rotorbal.sheets.writing.page import Page
from rotorbal.workbook.job.job_state import JobState
from rotorbal.workbook.job.model_record import is_from_model
from rotorbal.workbook.job.run_up_sheet import Sample, run_up_page

_ENOUGH_SPEEDS = 12
_EVEN_SPEEDS = 20
_LOWEST_SHARE = 0.25
"""Of the top speed. Below it, a probe shows little but runout."""
_APART = 0.01
"""The least distance between two speeds, as a share of the speed."""
_ROUNDING = 0.002


class WholeRunUp(NamedTuple):
    wanted: list[Wanted]
    pages: list[Page]


def whole_run_up(
    state: JobState, wanted: Sequence[Wanted], run: str, runouts: Mapping[str, complex], notes: list[str]
) -> WholeRunUp:
    """The points to fill and the pages to write. Only the first run of a job with few speeds gains any."""
    unchanged = WholeRunUp(list(wanted), [])
    own_speeds = {each.speed for each in wanted}
    is_first = not any(other.readings for name, other in state.runs.items() if name != run)
    if not is_first or 0 in own_speeds or len(own_speeds) >= _ENOUGH_SPEEDS:
        return unchanged
    traces = list({each.trace.name: each.trace for each in wanted}.values())
    speeds = _spread_speeds(traces, runouts, sorted(own_speeds))
    further = [new_point(trace, speed) for trace in traces for speed in speeds if _is_sound(trace, speed)]
    further = [each for each in further if each.point not in state.lines and each.point != each.trace.name]
    if not further:
        return unchanged

    more = counted(len({each.speed for each in further}), "more speed")
    if is_from_model(state.reader.book.raw, state.settings.get("notes", "")):
        notes.append(f"Added points at {more}, for the calibration. {CALIBRATE}")
        return WholeRunUp([*wanted, *further], [])
    notes.append(f"Kept {more} on the Run-up sheet, in case you calibrate a rotor model.")
    in_order = sorted([*wanted, *further], key=lambda each: (each.trace.name, each.speed))
    samples = [Sample(run, each.trace.name, each.speed, vector_at(each.trace, each.speed, [])) for each in in_order]
    return WholeRunUp(list(wanted), [run_up_page(samples)])


def _spread_speeds(traces: Sequence[Trace], runouts: Mapping[str, complex], taken: list[float]) -> list[float]:
    """Speeds that were sampled: at the peaks and evenly between, apart from those already taken."""
    sampled = np.concatenate([trace.speeds for trace in traces])
    bottom = max(trace.speeds.min() for trace in traces)
    top = min(trace.speeds.max() for trace in traces)
    if bottom >= top:
        return []
    candidates = [spot for trace in traces for spot in trace.spots]
    if not candidates:
        even = np.linspace(max(bottom, _LOWEST_SHARE * top), top, _EVEN_SPEEDS).tolist()
        candidates = [*peaks_and_top(traces, runouts), *even]

    chosen: list[float] = []
    for candidate in candidates:
        nearest = float(sampled[np.abs(sampled - candidate).argmin()])
        speed = round(nearest, -1)
        if abs(speed - nearest) > _ROUNDING * nearest:
            speed = round(nearest, 0)
        is_apart = all(abs(speed - other) > _APART * other for other in [*taken, *chosen])
        if is_apart and candidate >= _LOWEST_SHARE * top:
            chosen.append(speed)
    return sorted(chosen)


def _is_sound(trace: Trace, speed: float) -> bool:
    """Whether the trace gives a reading there, with no warning. Nobody asked for this speed, so it may be left out."""
    notes: list[str] = []
    try:
        vector_at(trace, speed, notes)
    except InputError:
        return False
    return not any(isinstance(note, Caution) for note in notes)
