"""The overall (broadband) level beside 1X: what weights can remove, and the level to expect.

Vibration at different frequencies adds in squares. So a run that read the overall level L, and r at 1X, has the floor
f = √(L² - r²), which no weight changes. With a correction that leaves r' at 1X, the level to expect is √(f² + r'²).
A probe sees runout as it sees vibration, so r and r' include it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.amplitude_errors import PhasedJob
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.runout import runout_in
from rotorbal.balance.job import Job
from rotorbal.errors import Notice
from rotorbal.messages import overall as messages
from rotorbal.notation.phasor import Complexes, Flags

_LEAST_1X_SHARE = 0.5
"""Where 1X is less than this share of the overall level, a perfect balance lowers that level by under 14%."""
_AMONG_HIGHEST = 0.8
"""Only points within this share of the highest overall level are judged: a quiet one says little of the machine."""
_MOST_1X_SHARE = 1.2
"""1X cannot exceed the overall level. Two readings that were not taken together may differ by this much."""


class _Reading(NamedTuple):
    run: int
    overall: float
    at_1x: float

    @property
    def floor(self) -> float:
        return math.sqrt(max(self.overall**2 - self.at_1x**2, 0.0))


class Level(NamedTuple):
    """One point's overall levels, in the vibration unit. Each is None if it is not known."""

    found: float | None
    found_1x: float | None
    left: float | None
    """As it was read with the runs' weights left on."""
    after: float | None
    """Predicted, with the correction."""

    @property
    def removable(self) -> float | None:
        """The share by which the level as found would fall with no 1X at all."""
        if not self.found or self.found_1x is None:
            return None
        return 1 - _Reading(0, self.found, self.found_1x).floor / self.found


def overall_levels(ideal: ContinuousSolution, installed: Complexes) -> dict[str, Level]:
    """The levels of each point that has an overall reading in a run that is used."""
    if not _has_overall(ideal.job):
        return {}
    return _levels(ideal, installed, only_1x=False)


def levels_at_1x(ideal: ContinuousSolution, installed: Complexes) -> dict[str, Level]:
    """The levels that every point would have with no floor. They are lower bounds."""
    return _levels(ideal, installed, only_1x=True)


def overall_notices(job: Job) -> tuple[Notice, ...]:
    """Warnings that most of the vibration as found is not at 1X, and that a 1X reading exceeds its overall level.

    They need only the first run, so they can be given before any trial is made.
    """
    if not _has_overall(job):
        return ()
    log = run_log(job)
    found = {}
    impossible = []
    for index, point in enumerate(job.points):
        readings = _readings(job, index)
        if not (point.use and readings):
            continue
        as_found = _as_found(job, log, index, readings)
        if as_found:
            found[point.name] = as_found
        impossible += [(point.name, each) for each in readings if each.at_1x > _MOST_1X_SHARE * each.overall]

    notices = list(_not_unbalance(job, found))
    for name, reading in impossible[:1]:
        run = job.runs[reading.run].name
        notices.append(messages.overall_under_1x(name, run, reading.overall, reading.at_1x, job.vibration_unit))
    return tuple(notices)


def floors_over_limits(job: Job) -> tuple[float, list[Notice]]:
    """Where readings are overall: the largest floor over its Limit, and a warning if no weight can keep that Limit."""
    if not isinstance(job, PhasedJob):
        return 0.0, []
    limits = {point.name: point.limit for point in job.as_read.points if point.use and point.limit}
    ratios = {name: job.floors[name] / limit for name, limit in limits.items()}
    worst = max(ratios, key=ratios.__getitem__, default=None)
    # `four_run` leaves the 1X part a little room however near the Limit is to the floor.
    if worst is None or ratios[worst] * 1.005 < 1:
        return 0.0, []
    notice = messages.floor_over_limit(worst, job.floors[worst], limits[worst], job.vibration_unit)
    return ratios[worst], [notice]


def _has_overall(job: Job) -> bool:
    return job.readings_are == "overall" or any(run.overall for run in job.runs if run.use)


def _readings(job: Job, point: int, *, only_1x: bool = False) -> list[_Reading]:
    """The point's overall level and 1X amplitude, in each run that is used and has both."""
    name = job.points[point].name
    readings = []
    for index, run in enumerate(job.runs):
        if not (run.use and name in run.readings):
            continue
        at_1x = abs(run.readings[name])
        if only_1x:
            readings.append(_Reading(index, at_1x, at_1x))
        elif isinstance(job, PhasedJob) and job.readings_are == "overall":
            readings.append(_Reading(index, math.hypot(at_1x, job.floors[name]), at_1x))
        elif name in run.overall:
            readings.append(_Reading(index, run.overall[name], at_1x))
    return readings


def _runs_as_found(log: RunLog) -> Flags:
    """The runs with the weights of the first, as in a list of totals; or with none, if those came off again."""
    if log.stays[0]:
        return log.same_state(log.states[:, 0])
    return log.same_state(np.zeros_like(log.standing))


def _as_found(job: Job, log: RunLog, point: int, readings: list[_Reading]) -> _Reading | None:
    """The first run as found. If that has no overall level, it gets the floor of the first run that has."""
    found_runs = np.flatnonzero(_runs_as_found(log) & ~np.isnan(log.readings[point])).tolist()
    if not (found_runs and readings):
        return None
    for reading in readings:
        if reading.run == found_runs[0]:
            return reading
    at_1x = abs(job.runs[found_runs[0]].readings[job.points[point].name])
    return _Reading(found_runs[0], math.hypot(at_1x, readings[0].floor), at_1x)


def _levels(ideal: ContinuousSolution, installed: Complexes, *, only_1x: bool) -> dict[str, Level]:
    job = ideal.job
    log = ideal.log
    residuals = ideal.residuals(installed)
    found_runs = _runs_as_found(log)
    present_runs = log.same_state(log.standing)
    levels = {}
    for index, point in enumerate(job.points):
        readings = _readings(job, index, only_1x=only_1x)
        by_run = {reading.run: reading.overall for reading in readings}
        if not only_1x:  # a level that was read without its 1X is still a record of the machine
            typed = {number: run.overall.get(point.name) for number, run in enumerate(job.runs) if run.use}
            by_run = {number: level for number, level in typed.items() if level is not None} | by_run
        if not by_run:
            continue

        found = next((by_run[run] for run in sorted(by_run) if found_runs[run]), None)
        found_1x = None
        left = None
        after = None
        if not (found_runs & present_runs).any():
            left = next((by_run[run] for run in sorted(by_run, reverse=True) if present_runs[run]), None)
        as_found = _as_found(job, log, index, readings)
        if as_found:
            found = as_found.overall
            found_1x = as_found.at_1x
        if readings and point.name in residuals:
            runout = runout_in(job.runs[-1], point)
            after = math.hypot(_present_floor(readings, present_runs), abs(residuals[point.name] + runout))
        if (found, left, after) != (None, None, None):
            levels[point.name] = Level(found, found_1x, left, after)
    return levels


def _present_floor(readings: list[_Reading], present_runs: Flags) -> float:
    """That of the latest run of the rotor as it stands, or else of the run with the least 1X, which shows it best."""
    for reading in reversed(readings):
        if present_runs[reading.run]:
            return reading.floor
    return min(readings, key=lambda reading: reading.at_1x).floor


def _not_unbalance(job: Job, found: dict[str, _Reading]) -> Iterator[Notice]:
    highest = max((reading.overall for reading in found.values()), default=0.0)
    names = [
        name
        for name, reading in found.items()
        if reading.overall >= _AMONG_HIGHEST * highest and reading.at_1x < _LEAST_1X_SHARE * reading.overall
    ]
    if names:
        names.sort(key=lambda name: -found[name].overall)
        worst = found[names[0]]
        yield messages.not_unbalance(names, worst.overall, worst.at_1x, worst.floor, job.vibration_unit)
