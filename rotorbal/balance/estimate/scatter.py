"""How far a sound job's numbers are expected to stray, before its own runs have had their say.

Every variance is the mean square of an error vector: twice that of either of its components.
"""

import math
from dataclasses import dataclass

import numpy as np

from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

_FLOOR_SHARE = 0.0135
"""With no Repeatability, one standard deviation of the machine's scatter, as a share of the initial level."""
WANDER = 0.15
"""The share of the floor's variance that carries over into all later runs."""
_OF_LOUDEST = 0.25
"""The share of a point's squared level that is the loudest point's. A quiet point is quiet by cancellation."""
_PLACING, _BENDING = 0.5, 0.15
"""The placing of a weight, and the lack of proportion at the initial level, against the uncertainty of a reading."""
_OF_PLANE = 0.1
"""A coefficient near zero is known no better than this share of its plane's usual one."""

ROUGH = 2.0
"""How many times the tolerated variance is let pass where the runs scatter, but show no one mistake."""
_FALSE_ALARMS = 0.01
_LEAST_UNCERTAINTY = 0.01
_ROUGH_FLOOR, _ROUGH_TYPED, _ROUGH_KNOWN = 2.0, 1.2, 0.12


@dataclass(frozen=True)
class Scatter:
    readings: Floats
    """Points × runs: what grows with the reading. Zero where there is none."""
    floor: Floats
    """At each point, what does not shrink with the reading."""
    known: Floats
    """Points × planes, for the known coefficients."""
    placing: float
    """Of a weight, over its squared mass."""


def reading_uncertainty(job: Job) -> float:
    """The root-mean-square error of a reading, as a share of it."""
    return math.hypot(job.amplitude_uncertainty, math.radians(job.phase_uncertainty) if job.phase_measured else 0.0)


def _floor_share(job: Job) -> float:
    """It follows the stated uncertainties from half to twice the usual ones: no instrument makes a machine steady."""
    usual = max(job.amplitude_uncertainty / 0.02, job.phase_uncertainty / 2 if job.phase_measured else 0.0)
    return _FLOOR_SHARE * min(max(usual, 0.5), 2.0)


def as_read(job: Job, readings: Complexes) -> Floats:
    """The amplitudes before runout was taken off, and zero where there is none."""
    return np.nan_to_num(np.abs(readings + np.array([[point.runout] for point in job.points])))


def expected_scatter(job: Job, readings: Complexes, known: Complexes) -> Scatter:
    share = reading_uncertainty(job)
    exact = not share and job.repeatability is None
    return _scatter(job, readings, known, share, 0.0 if exact else 1.0, job.influence_uncertainty or share)


def tolerated_scatter(job: Job, readings: Complexes, known: Complexes) -> Scatter:
    """That of a rough but sound job. The warnings cannot learn the scatter from the runs, or it would hide mistakes."""
    share = max(reading_uncertainty(job), _LEAST_UNCERTAINTY)
    floor = _ROUGH_FLOOR if job.repeatability is None else _ROUGH_TYPED
    return _scatter(job, readings, known, share, floor, max(1.4 * (job.influence_uncertainty or 0), _ROUGH_KNOWN))


def surprise(tests: int) -> float:
    """The squared misfit, over its variance, that scatter alone rarely passes in so many tries."""
    return math.log(max(tests, 1) / _FALSE_ALARMS)


def _scatter(job: Job, readings: Complexes, known: Complexes, share: float, rough: float, doubt: float) -> Scatter:
    sizes = np.nan_to_num(np.abs(readings))
    first = sizes[np.arange(len(sizes)), (~np.isnan(readings)).argmax(axis=1)]
    used = np.array([point.use for point in job.points])
    loudest = first[used].max(initial=0.0) or sizes.max(initial=0.0) or 1.0
    level = np.sqrt((1 - _OF_LOUDEST) * first**2 + _OF_LOUDEST * loudest**2)
    floor = _floor_share(job) * level if job.repeatability is None else np.full(len(level), job.repeatability)
    # Capped, so that a slipped decimal point cannot pass for a stiffening machine.
    bending = _BENDING * sizes * np.minimum(sizes / level[:, None], 2)
    squares = np.nan_to_num(np.abs(known)) ** 2
    return Scatter(
        readings=share**2 * (as_read(job, readings) ** 2 + bending**2),
        floor=2 * (rough * floor) ** 2,
        known=doubt**2 * (squares + _OF_PLANE**2 * squares.mean(axis=0)),
        placing=(_PLACING * share) ** 2,
    )
