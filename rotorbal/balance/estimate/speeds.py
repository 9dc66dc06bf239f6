"""Runs that were not made at the same speed or load, and points that are too slow to be balanced."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.errors import InputError, Notice
from rotorbal.messages import conditions
from rotorbal.messages import runs as messages
from rotorbal.notation.labels import squeeze
from rotorbal.notation.phasor import DecimalMark, Flags, parse_quantity
from rotorbal.notation.point_names import point_rpm
from rotorbal.notation.vocabulary import SLOW_ROLL

_SPEED_TOLERANCE = 0.02
"""The force of an unbalance grows by twice this share, which is about the uncertainty of a reading."""
_LOAD_TOLERANCE = 0.05
"""As a share of the larger load. Operators hold a load closer than this."""
_MEGAWATTS = {"kw": 1e-3, "mw": 1.0, "gw": 1e3}
_LOAD_WORDS = {"no": "0", "none": "0", "off": "0", "zero": "0", "fsnl": "0", "full": "100%"}

_SLOW_SHARE = 0.2
"""At this share of the top speed, an unbalance has 4% of its force."""
_FASTEST_SLOW_ROLL = 1000.0
"""In rpm."""
_CLEAR_RESPONSE = 0.25
"""A point responds to the weights if they moved it by this share of the most that they moved any."""


def differing_speeds(job: Job, log: RunLog) -> Iterator[Notice]:
    """A warning for the two runs whose speeds differ most, if that is beyond the tolerance."""
    speeds = np.array([run.speed or np.nan for run in job.runs])
    ratios = np.where(_share_a_point(job, log), np.nan_to_num(speeds / speeds[:, None]), 0.0)
    if ratios.max() > 1 + _SPEED_TOLERANCE + 1e-9:
        slow, fast = divmod(int(ratios.argmax()), len(speeds))
        yield messages.speed_differs(
            job.runs[slow].name,
            speeds[slow],
            job.runs[fast].name,
            speeds[fast],
            _SPEED_TOLERANCE,
            may_be_slow_roll=_is_very_slow(speeds[slow], speeds[fast]),
        )


def differing_loads(job: Job, log: RunLog) -> Iterator[Notice]:
    """A warning for the two runs whose loads differ most, if that is beyond the tolerance."""
    comparable = _share_a_point(job, log)
    pairs = [(job.runs[i], job.runs[j]) for i, j in combinations(range(len(job.runs)), 2) if comparable[i, j]]
    if not pairs:
        return
    first, second = max(pairs, key=lambda pair: _load_difference(pair[0].load, pair[1].load))
    if _load_difference(first.load, second.load) > _LOAD_TOLERANCE + 1e-9:
        yield conditions.load_differs(first.name, first.load, second.name, second.load)


def same_conditions(job: Job, first: int, second: int) -> bool:
    """Whether two runs had the same speed and load, as far as those were typed."""
    one = job.runs[first]
    other = job.runs[second]
    if one.speed and other.speed:
        slow, fast = sorted((one.speed, other.speed))
        if fast / slow > 1 + _SPEED_TOLERANCE + 1e-9:
            return False
    return _load_difference(one.load, other.load) <= _LOAD_TOLERANCE + 1e-9


def very_slow_points(job: Job, log: RunLog) -> Iterator[Notice]:
    """A question about the points in use that look like a slow roll, and that the weights did not clearly move."""
    if job.origin is not None and job.origin.is_calibrated:
        return  # a whole run-up is meant, and its fit allows for runout
    used = [index for index, point in enumerate(job.points) if point.use and not np.isnan(log.readings[index]).all()]
    speeds = {index: point_rpm(job.points[index].name, job.points[index].speed) for index in used}
    top_speed = max(speeds.values(), default=0.0)

    first_run = (~np.isnan(log.readings)).argmax(axis=1)
    first_readings = log.readings[np.arange(len(job.points)), first_run]
    movement = np.nan_to_num(np.abs(log.readings - first_readings[:, None])).max(axis=1)
    clear_movement = _CLEAR_RESPONSE * movement[used].max(initial=0.0)

    names = []
    for index in used:
        point = job.points[index]
        looks_slow = _is_very_slow(speeds[index], top_speed) or SLOW_ROLL.within(point.speed)
        if looks_slow and point.speed_range == "unknown" and movement[index] <= clear_movement:
            names.append(point.name)
    if names:
        yield conditions.very_slow_points(names)


def _share_a_point(job: Job, log: RunLog) -> Flags:
    """Runs × runs. Only runs that read the same point are compared, since each point has its own speed and load."""
    measured = ~np.isnan(log.readings[[point.use for point in job.points]])
    return np.asarray(measured.T @ measured)


def _is_very_slow(rpm: float, top_rpm: float) -> bool:
    return bool(0 < rpm <= min(_SLOW_SHARE * top_rpm, _FASTEST_SLOW_ROLL))


def _load_difference(first: str, second: str) -> float:
    """The difference of two typed loads as a share of the larger. It is 1 for unlike words, and 0 for a blank."""
    if not first.strip() or not second.strip() or first == second:
        return 0.0
    one = _load(first)
    other = _load(second)
    if one is None or other is None:
        return float(_load_words(first) != _load_words(second))

    size, unit = one
    other_size, other_unit = other
    if unit in _MEGAWATTS and other_unit in _MEGAWATTS:
        size *= _MEGAWATTS[unit]
        other_size *= _MEGAWATTS[other_unit]
    elif unit and other_unit and unit != other_unit:
        return float(bool(size or other_size))
    return abs(size - other_size) / (max(abs(size), abs(other_size)) or 1.0)


def _load(text: str) -> tuple[float, str] | None:
    """A load's number and unit. None if it has no number."""
    try:
        size, unit = parse_quantity(_LOAD_WORDS.get(_load_words(text), text), DecimalMark.POINT)
    except InputError:
        return None
    if unit.startswith("%"):
        return size, "%"
    return size, _load_words(unit)


def _load_words(text: str) -> str:
    """The same for "Full load" and "full"."""
    return squeeze(text).replace("load", "")
