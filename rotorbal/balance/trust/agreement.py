"""Whether the runs agree with each other: a weighted fit at each point, and what it leaves over."""

import math
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.phasor import Complexes, Flags, Floats

_FALSE_ALARMS = 0.01
_ITS_DEVIATIONS = 2.33
"""The normal deviate that is passed with that chance."""
_LEAST_UNCERTAINTY = 0.01
_UNKNOWN = 1e6
"""How many times its natural size a coefficient may be, when nothing is known of it beforehand."""


@dataclass(frozen=True)
class Agreement:
    """Squared misfits, in units of their own variance: each is about 1 in a sound job."""

    cells: Floats
    """Points × runs: by how much the point's total would fall without this reading."""
    expected: Complexes
    """Points × runs: what the other runs make of each reading, less runout."""
    totals: Floats
    spare: Floats
    """At each point, the readings beyond those needed to find the unknowns."""

    @property
    def suspect_points(self) -> Flags:
        return self.cells.max(axis=1) > surprise(int(np.count_nonzero(self.cells)))

    @property
    def holds(self) -> bool:
        return not self.suspect_points.any() and is_plausible(self.totals.sum(), self.spare.sum())


def surprise(tests: int) -> float:
    """The squared misfit that noise alone rarely passes in so many tries."""
    return math.log(max(tests, 1) / _FALSE_ALARMS)


def is_plausible(total: float, spare: float) -> bool:
    """Whether noise alone could give this sum of squared misfits, by Wilson and Hilferty's approximation."""
    if spare < 0.5:
        return True
    return total <= spare * (1 - 1 / (9 * spare) + _ITS_DEVIATIONS / math.sqrt(9 * spare)) ** 3


def relative_variance(job: Job) -> float:
    """Of one measurement, with its error ellipse widened to a circle. Typed numbers are rounded, so it is never 0."""
    phase = math.radians(job.phase_uncertainty) if job.phase_measured else 0.0
    return 2 * max(job.amplitude_uncertainty, phase, _LEAST_UNCERTAINTY) ** 2


def reading_variance(job: Job, log: RunLog) -> Floats:
    """Points × runs: how far a reading of a sound machine may stray, squared. NaN where there is no reading.

    A small reading is no more repeatable than the machine and the placing of its weights, so a share of the point's
    level and of the job's is added to it.
    """
    read = np.abs(log.readings + np.array([[point.runout] for point in job.points]))
    filled = np.nan_to_num(read)
    # The largest reading of a point may be the mistyped one, so its level is the second largest, or the first.
    first = filled[np.arange(len(read)), (~np.isnan(read)).argmax(axis=1)]
    level = np.maximum(first, np.sort(filled, axis=1)[:, -2:][:, 0])
    loudest = level.max() or filled.max() or 1.0
    return relative_variance(job) * (read**2 + (0.5 * level[:, None]) ** 2 + (0.15 * loudest) ** 2)


def fit_agreement(job: Job, states: Complexes, readings: Complexes, known: Complexes, variance: Floats) -> Agreement:
    """Fit the vibration of the bare rotor and the coefficients at each point. Known ones count as measurements."""
    batch = max(1, 400_000 // ((len(states) + 1) * (len(states) + 1 + states.shape[1])))
    spread, batches = math.sqrt(relative_variance(job)), [slice(n, n + batch) for n in range(0, len(readings), batch)]
    parts = [_fit(states, spread, readings[rows], known[rows], variance[rows]) for rows in batches]
    return Agreement(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _fit(
    states: Complexes, spread: float, readings: Complexes, known: Complexes, variance: Floats
) -> tuple[Floats, Complexes, Floats, Floats]:
    runs, measured = states.shape[1], ~np.isnan(readings)
    states = np.vstack([states, np.ones(runs)])
    known = np.column_stack([known, np.full(len(known), np.nan)])
    deviation = np.where(measured, np.sqrt(variance), np.inf)
    sizes = np.abs(states).max(axis=1)
    natural = np.sqrt(np.nanmax(variance, axis=1, initial=0.0))[:, None] / np.where(sizes > 0, sizes, 1.0)
    leeway = np.where(np.isnan(known), _UNKNOWN * natural, spread * np.abs(known))

    # Below the rows of the readings, one row for each unknown holds it within its leeway.
    design = states.T * leeway[:, None, :] / deviation[:, :, None]
    held = np.broadcast_to(np.eye(len(states)), (len(known), len(states), len(states)))
    basis = np.linalg.qr(np.concatenate([design, held], axis=1))[0]
    target = np.hstack([np.nan_to_num(readings - np.nan_to_num(known) @ states) / deviation, np.zeros(known.shape)])
    left = target - (basis @ (basis.conj().mT @ target[:, :, None]))[:, :, 0]
    freedom = np.where(np.hstack([measured, ~np.isnan(known)]), 1 - np.sum(np.abs(basis) ** 2, axis=2), 0.0)

    checked = np.where(freedom[:, :runs] > 1e-6, freedom[:, :runs], np.inf)
    expected = readings - left[:, :runs] / checked * np.sqrt(variance)
    return np.abs(left[:, :runs]) ** 2 / checked, expected, np.sum(np.abs(left) ** 2, axis=1), freedom.sum(axis=1)
