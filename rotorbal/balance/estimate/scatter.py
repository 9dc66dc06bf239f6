"""The prior variances of a job's errors, before its own misfits have scaled them.

With u the relative uncertainty of a reading, r a reading, L its point's initial level and a a known coefficient:

    reading:            u² (|r + runout|² + (0.15 |r| min(|r| / L, 2))²)
    floor:              2 σ², where σ is the Repeatability, or else a share of L
    placing a weight:   (0.5 u)² times its squared effect
    known coefficient:  Uncertainty² (|a|² + 0.1² times the mean |a|² of its plane)

Every variance is the mean square of an error vector: twice that of either of its components.
"""

import math
from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.runout import runout_table
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Floats

WANDER = 0.15
"""The share of the floor's variance that carries over into all later runs, as a random walk."""
ROUGH = 2.0
"""How many times the tolerated variance is let pass where the runs scatter, but show no one mistake."""

_FLOOR_SHARE = 0.0135
"""With no Repeatability, one standard deviation of the machine's scatter, as a share of the initial level."""
_LOUDEST_SHARE = 0.25
"""The share of a point's squared level that is the loudest point's. A quiet point is quiet by cancellation."""
_PLACING = 0.5
"""The relative error in placing a weight, over that of a reading."""
_NONLINEARITY = 0.15
"""The machine's lack of proportion at the initial level, over the relative error of a reading."""
_PLANE_SHARE = 0.1
"""A coefficient near zero is known no better than this share of its plane's usual one."""

_FALSE_ALARM_RATE = 0.01
_LEAST_TOLERATED_UNCERTAINTY = 0.01
_LEAST_TOLERATED_KNOWN_UNCERTAINTY = 0.12
_TOLERATED_GUESSED_FLOOR = 2.0
_TOLERATED_TYPED_FLOOR = 1.2
"""Factors on the floor's standard deviation, without and with a Repeatability."""


class Scatter(NamedTuple):
    """The variances of a job's errors."""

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
    phase_error = math.radians(job.phase_uncertainty) if job.phase_measured else 0.0
    return math.hypot(job.amplitude_uncertainty, phase_error)


def raw_amplitudes(job: Job, readings: Complexes) -> Floats:
    """The amplitudes before runout was taken off, and zero where there is none."""
    return np.nan_to_num(np.abs(readings + runout_table(job)))


def expected_scatter(job: Job, readings: Complexes, known: Complexes) -> Scatter:
    """The variances of a typical job with the stated uncertainties."""
    uncertainty = reading_uncertainty(job)
    declared_exact = not uncertainty and job.repeatability is None
    floor_factor = 0.0 if declared_exact else 1.0
    known_uncertainty = job.influence_uncertainty or uncertainty
    return _scatter(job, readings, known, uncertainty, floor_factor, known_uncertainty)


def tolerated_scatter(job: Job, readings: Complexes, known: Complexes) -> Scatter:
    """The variances of a rough but sound job. Warnings use these: learnt ones would hide mistakes."""
    uncertainty = max(reading_uncertainty(job), _LEAST_TOLERATED_UNCERTAINTY)
    floor_factor = _TOLERATED_GUESSED_FLOOR if job.repeatability is None else _TOLERATED_TYPED_FLOOR
    known_uncertainty = max(1.4 * (job.influence_uncertainty or 0), _LEAST_TOLERATED_KNOWN_UNCERTAINTY)
    return _scatter(job, readings, known, uncertainty, floor_factor, known_uncertainty)


def outlier_threshold(tests: int) -> float:
    """The squared misfit, over its variance, that scatter alone rarely passes in so many tests.

    That ratio is exponential for a circular normal error, so this is the Bonferroni bound ln(tests / α).
    """
    return math.log(max(tests, 1) / _FALSE_ALARM_RATE)


def _scatter(
    job: Job, readings: Complexes, known: Complexes, uncertainty: float, floor_factor: float, known_uncertainty: float
) -> Scatter:
    """The variances that the opening equations give, with σ multiplied by `floor_factor`."""
    amplitudes = np.nan_to_num(np.abs(readings))
    level = _initial_level(job, readings, amplitudes)
    floor_deviation = _floor_share(job) * level
    if job.repeatability is not None:
        floor_deviation = np.full(len(level), job.repeatability)

    # Capped, so that a slipped decimal point cannot pass for a stiffening machine.
    nonlinearity = _NONLINEARITY * amplitudes * np.minimum(amplitudes / level[:, None], 2)
    squared_known = np.nan_to_num(np.abs(known)) ** 2
    return Scatter(
        readings=uncertainty**2 * (raw_amplitudes(job, readings) ** 2 + nonlinearity**2),
        floor=2 * (floor_factor * floor_deviation) ** 2,
        known=known_uncertainty**2 * (squared_known + _PLANE_SHARE**2 * squared_known.mean(axis=0)),
        placing=(_PLACING * uncertainty) ** 2,
    )


def _initial_level(job: Job, readings: Complexes, amplitudes: Floats) -> Floats:
    """L: each point's first amplitude, blended with that of the loudest point in use. It is never zero."""
    first_run = (~np.isnan(readings)).argmax(axis=1)
    first = amplitudes[np.arange(len(amplitudes)), first_run]
    used = np.array([point.use for point in job.points])
    loudest = first[used].max(initial=0.0) or amplitudes.max(initial=0.0) or 1.0
    return np.sqrt((1 - _LOUDEST_SHARE) * first**2 + _LOUDEST_SHARE * loudest**2)


def _floor_share(job: Job) -> float:
    """σ / L. It follows the stated uncertainties only within a factor of 2: no instrument steadies a machine."""
    times_usual = job.amplitude_uncertainty / 0.02
    if job.phase_measured:
        times_usual = max(times_usual, job.phase_uncertainty / 2)
    return _FLOOR_SHARE * min(max(times_usual, 0.5), 2.0)
