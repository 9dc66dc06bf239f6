"""Pooled least squares: one set of coefficients from the runs of several jobs on one machine.

This is equation 10 of Yu (2004) with the jobs' changes side by side. At each point,

    a = [Δv_1 … Δv_n] [ΔW_1 … ΔW_n]⁺

First, a job is rejected as an outlier if its changes of reading are too far from those that the median of the jobs'
own coefficients predicts.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.influence import invert_changes
from rotorbal.balance.estimate.model import Model, fit_model, plane_errors
from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.estimate.scatter import reading_uncertainty
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Flags, Floats
from rotorbal.notation.units import unit_factor

AGEING = 0.12
"""How far a machine's coefficients are taken to move from one job to the next, until its jobs show otherwise."""
SISTERS = 0.25
"""The same, from one machine to another of its design."""
_TOLERATED_DRIFT = 0.2
_TOLERATED_DEVIATIONS = 3.0
"""A job disagrees when its relative misfit is over that drift, plus so many standard deviations of its noise."""
_ROUGH = 2.0
"""A job's own coefficients are rough if their error is so many times the expected variation, and the best job's."""


class Evidence(NamedTuple):
    """What one job shows, in the units, directions and radii of the reference job, on its points and all planes."""

    weights: list[Complexes]
    """For each point, planes × changes of weight."""
    effects: list[Complexes]
    """For each point, the change of reading that each gave."""
    noise: Floats
    """For each point, the summed variance of those changes."""
    own: Complexes
    """The coefficients that the job's runs determine. NaN for the rest."""
    known: Complexes
    """Those that it was given, as its runs refined them."""
    own_errors: Floats
    known_errors: Floats
    """For each plane, as root-mean-square shares. NaN where there is no coefficient."""

    @classmethod
    def empty(cls, points: int, planes: int) -> "Evidence":
        """The evidence of a job that shows nothing, to be filled in."""
        return cls(
            weights=[np.zeros((planes, 0), complex)] * points,
            effects=[np.zeros(0, complex)] * points,
            noise=np.zeros(points),
            own=np.full((points, planes), np.nan, complex),
            known=np.full((points, planes), np.nan, complex),
            own_errors=np.full(planes, np.nan),
            known_errors=np.full(planes, np.nan),
        )


class Pooled(NamedTuple):
    coefficients: Complexes
    scatter: Floats
    """The root-mean-square distance of the jobs' own coefficients from the pooled. NaN with fewer than two."""
    misfits: tuple[float, ...]
    """For each job, how far its changes of reading are from the consensus, as a fraction. NaN if it shows none."""
    disagree: tuple[bool, ...]
    """These jobs are left out."""
    uncertainty: float
    """How far the coefficients may be out in the next job, as a root-mean-square share of their size."""


class _OutlierTest(NamedTuple):
    misfit: float
    disagrees: bool


def evidence(job: Job, reference: Job, planes: Sequence[str]) -> Evidence:
    """What `job` shows. It must spell its names as `reference` and `planes` do.

    Raises InputError if its units do not convert.
    """
    job = replace(job, planes=[replace(plane, follows="") for plane in job.planes])  # the next job may have other sets
    vibration_factor = unit_factor(job.vibration_unit, reference.vibration_unit, "vibration")
    mass_factors = unit_factor(job.mass_unit, reference.mass_unit, "mass") * _radius_ratios(job, reference)
    columns = [planes.index(plane.name) for plane in job.planes]
    rows = {point.name: row for row, point in enumerate(reference.points)}

    def in_reference_direction(values: Complexes) -> Complexes:
        if job.phase_direction == reference.phase_direction:
            return values
        return values.conj()

    # Known coefficients are set aside: they came from earlier jobs, whose runs would then count twice.
    log = run_log(job)
    own_model = fit_model(replace(job, influence={}), log._replace(known=np.full_like(log.known, np.nan)))
    own = own_model.influence.coefficients
    given = ~np.isnan(log.known)
    refined_model = fit_model(job, log) if given.any() else own_model
    known = np.where(given, refined_model.influence.coefficients, np.nan)

    shown = Evidence.empty(len(rows), len(planes))
    shown.own_errors[columns] = plane_errors(job, own_model)
    shown.known_errors[columns] = np.where(given.any(axis=0), plane_errors(job, refined_model), np.nan)
    relative_variance = reading_uncertainty(job) ** 2
    for estimator in own_model.influence.estimators:
        runs, baselines = np.array(estimator.pairs, int).reshape(-1, 2).T
        own_changes = log.states[:, runs] - log.states[:, baselines]
        changes = np.zeros((len(planes), len(runs)), complex)
        changes[columns] = in_reference_direction(own_changes) * mass_factors[:, None]
        for index in estimator.points.tolist():
            point = job.points[index]
            if point.name not in rows or not point.use:
                continue
            row = rows[point.name]
            readings = in_reference_direction(log.readings[index]) * vibration_factor
            after = readings[runs]
            before = readings[baselines]
            shown.weights[row] = changes
            shown.effects[row] = after - before
            shown.noise[row] = relative_variance * np.sum(np.abs(after) ** 2 + np.abs(before) ** 2)
            shown.own[row, columns] = in_reference_direction(own[index]) * vibration_factor / mass_factors
            shown.known[row, columns] = in_reference_direction(known[index]) * vibration_factor / mass_factors
    return shown


def pool(jobs: Sequence[Evidence], variation: float = AGEING) -> Pooled:
    """Pool jobs given in time order. `variation` is the share by which their coefficients are expected to differ."""
    known = _latest(np.array([job.known for job in jobs]))
    known_errors = _latest(np.array([job.known_errors for job in jobs]))

    # A shot and a small trim determine two planes, but far too roughly to be set against proper trials.
    errors = np.array([job.own_errors for job in jobs])
    least_error = np.nan_to_num(errors, nan=np.inf).min(axis=0)
    keeps_known = least_error > np.maximum(known_errors, _ROUGH * variation)
    rough = keeps_known | (errors > _ROUGH * np.maximum(least_error, variation))
    own = np.where(rough[:, None], np.nan, [job.own for job in jobs])
    errors = np.where(rough, np.nan, errors)

    tests = _test_jobs(jobs, own, variation)
    agree = np.array([not test.disagrees for test in tests])
    if not agree.any():
        agree[-1] = True
    kept = [job for job, agrees in zip(jobs, agree, strict=True) if agrees]
    coefficients = np.array([_pool_point(kept, point, known[point], keeps_known) for point in range(len(known))])

    squared_distances = np.abs(own[agree] - coefficients) ** 2
    counts = np.sum(~np.isnan(squared_distances), axis=0)
    degrees_of_freedom = np.where(counts > 1, counts - 1, np.nan)
    scatter = np.sqrt(np.nansum(squared_distances, axis=0) / degrees_of_freedom)

    pooled_error = _prediction_error(errors[agree], coefficients, scatter, variation)
    error_by_plane = np.where(np.isfinite(least_error), pooled_error, np.nan)
    error_by_plane = np.where(keeps_known, np.hypot(known_errors, variation), error_by_plane)
    return Pooled(
        coefficients=coefficients,
        scatter=scatter,
        misfits=tuple(test.misfit for test in tests),
        disagree=tuple((~agree).tolist()),
        uncertainty=min(_nan_rms(error_by_plane) or variation, 1.0),
    )


def reuse_uncertainty(job: Job, model: Model) -> float:
    """How far this job's coefficients may be out in the next: by their own error, and by the ageing of the machine."""
    own_error = _nan_rms(plane_errors(job, model))
    return min(math.hypot(own_error, AGEING), 1.0)


def _radius_ratios(job: Job, reference: Job) -> Floats:
    """Each plane's radius over that in the reference job. It is 1 if either leaves it out, or masses are moments."""
    ratios = np.ones(len(job.planes))
    if job.in_moments:
        return ratios
    reference_radii = {plane.name: plane.radius for plane in reference.planes}
    length_factor = unit_factor(job.length_unit, reference.length_unit, "length")
    for index, plane in enumerate(job.planes):
        reference_radius = reference_radii.get(plane.name)
        if plane.radius and reference_radius:
            ratios[index] = plane.radius * length_factor / reference_radius
    return ratios


def _test_jobs(jobs: Sequence[Evidence], own: Complexes, variation: float) -> list[_OutlierTest]:
    """Test each job against the median. If no majority agrees with that, the machine as it last was decides."""
    median = _median(own)
    tests = [_test_job(job, median, variation) for job in jobs]
    outcomes = [test.disagrees for test in tests if not math.isnan(test.misfit)]
    if 2 * sum(outcomes) < len(outcomes):
        return tests
    latest = _latest(own)
    return [_test_job(job, latest, variation) for job in jobs]


def _test_job(job: Evidence, consensus: Complexes, variation: float) -> _OutlierTest:
    """The relative misfit of a job's changes of reading, at the points where the consensus can predict them."""
    squared_error = 0.0
    squared_size = 0.0
    noise = 0.0
    for row, weights, effects, variance in zip(consensus, job.weights, job.effects, job.noise, strict=True):
        if weights[np.isnan(row)].any():
            continue
        predicted = np.nan_to_num(row) @ weights
        squared_error += float(np.sum(np.abs(effects - predicted) ** 2))
        squared_size += float(np.sum(np.abs(predicted) ** 2))
        noise += variance
    if not squared_size:
        return _OutlierTest(math.nan, disagrees=False)
    misfit = math.sqrt(squared_error / squared_size)
    threshold = _TOLERATED_DRIFT * variation / AGEING + _TOLERATED_DEVIATIONS * math.sqrt(noise / squared_size)
    return _OutlierTest(misfit, disagrees=misfit > threshold)


def _pool_point(jobs: Sequence[Evidence], point: int, known: Complexes, keeps_known: Flags) -> Complexes:
    """One point's coefficients. A known one stands where `keeps_known`, or where the runs do not determine it."""
    weights = np.hstack([job.weights[point] for job in jobs])
    effects = np.concatenate([job.effects[point] for job in jobs])
    plane_scale = np.abs(weights).max(axis=1, initial=0.0)
    _, determined = invert_changes(weights, plane_scale)
    fixed = (keeps_known | ~determined) & ~np.isnan(known)

    inverse, determined = invert_changes(weights[~fixed], plane_scale[~fixed])
    unexplained = effects - known[fixed] @ weights[fixed]
    coefficients = known.copy()
    coefficients[~fixed] = np.where(determined, unexplained @ inverse, np.nan)
    return coefficients


def _prediction_error(own_errors: Floats, coefficients: Complexes, scatter: Floats, variation: float) -> float:
    """The relative error in the next job: the observed variance, shrunk to an expected one that counts as two jobs."""
    job_errors = [error for error in map(_nan_rms, own_errors) if error]
    count = max(len(job_errors), 1)
    typical_error = float(np.median(job_errors or [0.0]))
    expected = variation**2 + typical_error**2

    has_scatter = ~np.isnan(scatter)
    squared_size = float(np.sum(np.abs(coefficients[has_scatter]) ** 2))
    observed = expected
    if squared_size:
        # The last factor allows for the error of the mean itself.
        observed = float(np.sum(scatter[has_scatter] ** 2)) / squared_size * (1 + 1 / count)
    return math.sqrt((2 * expected + (count - 1) * observed) / (count + 1))


def _median(own: Complexes) -> Complexes:
    """The jobs' componentwise median, which one wrong job cannot drag. Of two values, the later stands."""
    missing = np.isnan(own)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a coefficient that no job determines stays NaN
        real = np.nanmedian(np.where(missing, np.nan, own.real), axis=0)
        imaginary = np.nanmedian(np.where(missing, np.nan, own.imag), axis=0)
    return np.where(np.sum(~missing, axis=0) > 2, real + 1j * imaginary, _latest(own))


def _latest(values: NDArray[Any]) -> NDArray[Any]:
    """Along the first axis, the last value that is not NaN."""
    last = len(values) - 1 - np.argmax(~np.isnan(values[::-1]), axis=0)
    return np.take_along_axis(values, last[None], axis=0)[0]


def _nan_rms(values: Floats) -> float:
    """The root mean square of the values that are not NaN. 0 if there are none."""
    count = int(np.count_nonzero(~np.isnan(values)))
    return math.sqrt(np.nansum(values**2) / max(count, 1))
