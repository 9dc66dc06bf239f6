"""One set of coefficients from the runs of several jobs on one machine: Yu's equation 10 over historical data."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.influence import invert_changes
from rotorbal.balance.estimate.model import Model, fit_model, plane_errors
from rotorbal.balance.estimate.runlog import run_log
from rotorbal.balance.estimate.scatter import reading_uncertainty
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Complexes, Flags, Floats
from rotorbal.notation.units import unit_factor

# A machine's response drifts from year to year. A job disagrees when it is further off than this, beyond its noise.
_DRIFT = 0.2
_SIGMAS = 3.0
_ROUGH = 2.0
"""A job's own coefficients are rough if their error is so many times the expected spread, and the best job's error."""
AGEING = 0.12
"""How far a machine's coefficients are taken to move from one job to the next, until its jobs show otherwise."""
SISTERS = 0.25
"""The same, from one machine to another of its design."""


@dataclass(frozen=True)
class Evidence:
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


@dataclass(frozen=True)
class Pooled:
    coefficients: Complexes
    scatter: Floats
    """The root-mean-square distance of the jobs' own coefficients from the pooled. NaN with fewer than two."""
    misfits: tuple[float, ...]
    """For each job, how far its changes of reading are from the consensus, as a fraction. NaN if it shows none."""
    disagree: tuple[bool, ...]
    """These jobs are left out."""
    uncertainty: float
    """How far the coefficients may be out in the next job, as a root-mean-square share of their size."""


def evidence(job: Job, reference: Job, planes: Sequence[str]) -> Evidence:
    """`job` must spell its names as `reference` and `planes` do. Raises InputError if its units do not convert."""
    job = replace(job, planes=[replace(plane, follows="") for plane in job.planes])  # the next job may have other sets
    per_vibration = unit_factor(job.vibration_unit, reference.vibration_unit, "vibration")
    per_mass = unit_factor(job.mass_unit, reference.mass_unit, "mass") * _radius_ratios(job, reference)
    log = run_log(job)
    # Known coefficients are set aside: they came from earlier jobs, whose runs would then count twice.
    model = fit_model(replace(job, influence={}), replace(log, known=np.full_like(log.known, np.nan)))
    columns = [planes.index(plane.name) for plane in job.planes]
    rows = {point.name: i for i, point in enumerate(reference.points)}

    def turned(values: Complexes) -> Complexes:
        return values if job.phase_direction == reference.phase_direction else values.conj()

    found = Evidence(
        weights=[np.zeros((len(planes), 0), complex)] * len(rows),
        effects=[np.zeros(0, complex)] * len(rows),
        noise=np.zeros(len(rows)),
        own=np.full((len(rows), len(planes)), np.nan, complex),
        known=np.full((len(rows), len(planes)), np.nan, complex),
        own_errors=np.full(len(planes), np.nan),
        known_errors=np.full(len(planes), np.nan),
    )
    given = ~np.isnan(log.known)
    refined = fit_model(job, log) if given.any() else model
    known = np.where(given, refined.influence.coefficients, np.nan)
    found.own_errors[columns] = plane_errors(job, model)
    found.known_errors[columns] = np.where(given.any(axis=0), plane_errors(job, refined), np.nan)
    measured, variance = model.influence, reading_uncertainty(job) ** 2
    for pattern in measured.patterns:
        runs, bases = np.array(pattern.pairs, int).reshape(-1, 2).T
        changes = np.zeros((len(planes), len(runs)), complex)
        changes[columns] = turned(log.states[:, runs] - log.states[:, bases]) * per_mass[:, None]
        for i in pattern.points.tolist():
            if (row := rows.get(job.points[i].name)) is None or not job.points[i].use:
                continue
            readings = turned(log.readings[i]) * per_vibration
            found.weights[row], found.effects[row] = changes, readings[runs] - readings[bases]
            found.noise[row] = variance * np.sum(np.abs(readings[runs]) ** 2 + np.abs(readings[bases]) ** 2)
            found.own[row, columns] = turned(measured.coefficients[i]) * per_vibration / per_mass
            found.known[row, columns] = turned(known[i]) * per_vibration / per_mass
    return found


def reuse_uncertainty(job: Job, model: Model) -> float:
    """How far this job's coefficients may be out in the next: by their own error, and by the ageing of the machine."""
    return min(math.hypot(_over_planes(plane_errors(job, model)), AGEING), 1.0)


def _over_planes(errors: Floats) -> float:
    """The root mean square of those that are not NaN. 0 if there are none."""
    return math.sqrt(np.nansum(errors**2) / max(int(np.count_nonzero(~np.isnan(errors))), 1))


def _radius_ratios(job: Job, reference: Job) -> Floats:
    """A radius that either job leaves out is taken to be the same in both. A moment holds its radius already."""
    if job.in_moments:
        return np.ones(len(job.planes))
    radii = {plane.name: plane.radius for plane in reference.planes}
    per_length = unit_factor(job.length_unit, reference.length_unit, "length")
    pairs = [(plane.radius, radii.get(plane.name)) for plane in job.planes]
    return np.array([own * per_length / wanted if own and wanted else 1.0 for own, wanted in pairs])


def pool(jobs: Sequence[Evidence], spread: float = AGEING) -> Pooled:
    """The jobs are in time order. `spread` is how far they are expected to differ from each other."""
    known, known_errors = _latest(np.array([j.known for j in jobs])), _latest(np.array([j.known_errors for j in jobs]))
    # A shot and a small trim determine two planes, but far too roughly to be set against proper trials.
    errors = np.array([job.own_errors for job in jobs])
    best = np.nan_to_num(errors, nan=np.inf).min(axis=0)
    handed_on = best > np.maximum(known_errors, _ROUGH * spread)
    rough = handed_on | (errors > _ROUGH * np.maximum(best, spread))
    own, errors = np.where(rough[:, None], np.nan, [job.own for job in jobs]), np.where(rough, np.nan, errors)

    verdicts = [_judge(job, consensus, spread) for consensus in [_consensus(own)] for job in jobs]
    judged = [disagrees for misfit, disagrees in verdicts if not math.isnan(misfit)]
    if 2 * sum(judged) >= len(judged):  # no majority, so the machine as it last was decides
        verdicts = [_judge(job, consensus, spread) for consensus in [_latest(own)] for job in jobs]
    agree = np.array([not disagrees for _, disagrees in verdicts])
    agree[-1] |= not agree.any()
    kept = [job for job, agrees in zip(jobs, agree, strict=True) if agrees]
    coefficients = np.array([_pool_point(kept, point, known[point], handed_on) for point in range(len(known))])

    distances = np.abs(own[agree] - coefficients) ** 2
    counts = np.sum(~np.isnan(distances), axis=0)
    scatter = np.sqrt(np.nansum(distances, axis=0) / np.where(counts > 1, counts - 1, np.nan))
    measured = np.where(np.isfinite(best), _uncertainty(errors[agree], coefficients, scatter, spread), np.nan)
    by_plane = np.where(handed_on, np.hypot(known_errors, spread), measured)
    uncertainty = min(_over_planes(by_plane) or spread, 1.0)
    return Pooled(coefficients, scatter, tuple(misfit for misfit, _ in verdicts), tuple((~agree).tolist()), uncertainty)


def _uncertainty(own_errors: Floats, coefficients: Complexes, scatter: Floats, spread: float) -> float:
    """The expected spread counts as two jobs beside the scatter that was seen. The mean has an error of its own."""
    errors, seen = [*filter(None, map(_over_planes, own_errors))], ~np.isnan(scatter)
    count, size = max(len(errors), 1), float(np.sum(np.abs(coefficients[seen]) ** 2))
    expected = spread**2 + float(np.median(errors or [0.0])) ** 2
    observed = float(np.sum(scatter[seen] ** 2)) / size * (1 + 1 / count) if size else expected
    return math.sqrt((2 * expected + (count - 1) * observed) / (count + 1))


def _latest(values: NDArray[Any]) -> NDArray[Any]:
    last = len(values) - 1 - np.argmax(~np.isnan(values[::-1]), axis=0)
    return np.take_along_axis(values, last[None], axis=0)[0]


def _consensus(own: Complexes) -> Complexes:
    """The median, which one wrong job cannot drag. Of two values there is none, and the later stands."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # a coefficient that no job determines stays NaN
        parts = [np.nanmedian(np.where(np.isnan(own), np.nan, part), axis=0) for part in (own.real, own.imag)]
    return np.where(np.sum(~np.isnan(own), axis=0) > 2, parts[0] + 1j * parts[1], _latest(own))


def _judge(job: Evidence, consensus: Complexes, spread: float) -> tuple[float, bool]:
    miss = size = noise = 0.0
    for row, weights, effects, variance in zip(consensus, job.weights, job.effects, job.noise, strict=True):
        if not weights[np.isnan(row)].any():
            predicted = np.nan_to_num(row) @ weights
            miss += float(np.sum(np.abs(effects - predicted) ** 2))
            size += float(np.sum(np.abs(predicted) ** 2))
            noise += variance
    if not size:
        return math.nan, False
    misfit = math.sqrt(miss / size)
    return misfit, misfit > _DRIFT * spread / AGEING + _SIGMAS * math.sqrt(noise / size)


def _pool_point(jobs: Sequence[Evidence], point: int, known: Complexes, handed_on: Flags) -> Complexes:
    """From the runs, but for the known coefficients that are handed on, or that the runs do not determine."""
    weights = np.hstack([job.weights[point] for job in jobs])
    effects = np.concatenate([job.effects[point] for job in jobs])
    sizes = np.abs(weights).max(axis=1, initial=0.0)
    fixed = (handed_on | ~invert_changes(weights, sizes)[1]) & ~np.isnan(known)
    inverse, determined = invert_changes(weights[~fixed], sizes[~fixed])
    row = known.copy()
    row[~fixed] = np.where(determined, (effects - known[fixed] @ weights[fixed]) @ inverse, np.nan)
    return row
