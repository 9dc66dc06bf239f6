"""The four-run method: a job read without phase, turned into one that the ordinary solve can take.

`circles` fits r_k = |v + a · Δw_k| at each point. Each reading then becomes r_k at the phase of v + a · Δw_k, and the
fitted a become the job's known coefficients.
"""

from dataclasses import replace

import numpy as np

from rotorbal.balance.estimate.circles import changes_since, directions, fit_circles
from rotorbal.balance.estimate.repeats import same_weights
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.runout import has_runout
from rotorbal.balance.job import Job, correction_sign
from rotorbal.errors import Fault, InputError, Notice
from rotorbal.messages import four_run as messages
from rotorbal.notation.phasor import Complexes, Flags, Floats, by_name, degrees

_LEAST_UNCERTAINTY = 0.01
_ALARM_DEVIATIONS = 3.0
"""A misfit this many standard deviations of a point's largest reading above its usual size is more than noise."""


def with_phases(job: Job) -> tuple[Job, tuple[Notice, ...]]:
    """The job with fitted coefficients, and each amplitude at its fitted phase, counted from the initial run's.

    The phases of different points have nothing to do with each other, which no objective or limit minds.
    """
    if job.phase_measured:
        return job, ()
    _refuse_vectors(job)
    log = run_log(job)
    measured = ~np.isnan(log.readings)
    groups: dict[tuple[bool, bytes], list[int]] = {}
    for point in np.flatnonzero(measured.any(axis=1)).tolist():
        key = (job.points[point].use, measured[point].tobytes())
        groups.setdefault(key, []).append(point)

    readings = np.full_like(log.readings, np.nan)
    coefficients = np.full_like(log.known, np.nan)
    for points in groups.values():
        runs = measured[points[0]]
        cells = np.ix_(np.array(points), np.flatnonzero(runs))
        readings[cells], coefficients[points] = _fit_points(job, log, points, runs)

    notices = _misfit_notices(job, replace(log, readings=readings, known=coefficients))
    return _with_fit(job, readings, coefficients), notices


def without_phases(job: Job) -> Job:
    """The job as it was before `with_phases`."""
    runs = []
    for run in job.runs:
        amplitudes = {point: abs(reading) for point, reading in run.readings.items()}
        runs.append(replace(run, readings=amplitudes))
    return replace(job, runs=tuple(runs), influence={})


def amplitude_misfits(log: RunLog) -> Floats:
    """Points × runs: by how much each amplitude differs from the fitted one, in a job that has its phases."""
    measured = ~np.isnan(log.readings)
    readings = np.nan_to_num(log.readings)
    effects = np.nan_to_num(log.known) @ log.states

    # The bare vibration is the mean over the runs that had the weights of the point's first reading.
    state_of_run = same_weights(log.states)
    first_state = state_of_run[measured.argmax(axis=1), None]
    reference_runs = measured & (state_of_run == first_state)
    bare_sum = np.where(reference_runs, readings - effects, 0).sum(axis=1)
    bare = bare_sum / np.maximum(reference_runs.sum(axis=1), 1)

    fitted = np.abs(bare[:, None] + effects)
    return np.where(measured, np.abs(fitted - np.abs(readings)), 0.0)


def _uncertainty(job: Job) -> float:
    return max(job.amplitude_uncertainty, _LEAST_UNCERTAINTY)


def _refuse_vectors(job: Job) -> None:
    """Raise an InputError for a runout or a known coefficient: their phases have no reference here."""
    faults = [messages.runout_without_phase(point.name) for point in job.points if has_runout(job, point)]
    if any(job.influence.values()):
        faults.append(messages.coefficients_without_phase())
    if faults:
        raise InputError(faults)


def _with_fit(job: Job, readings: Complexes, coefficients: Complexes) -> Job:
    """The job with these readings in the runs that it uses, and these known coefficients."""
    point_names = [point.name for point in job.points]
    plane_names = [plane.name for plane in job.planes]
    runs = []
    for run, column in zip(job.runs, readings.T, strict=True):
        if run.use:
            runs.append(replace(run, readings=by_name(point_names, column)))
        else:
            runs.append(run)
    influence = {name: by_name(plane_names, row) for name, row in zip(point_names, coefficients, strict=True)}
    return replace(job, runs=tuple(runs), influence=influence)


def _fit_points(job: Job, log: RunLog, points: list[int], runs: Flags) -> tuple[Complexes, Complexes]:
    """The readings with phases, and the coefficients, of points that share their runs. NaN where not settled."""
    states = log.states[:, runs]
    amplitudes = np.abs(log.readings[points][:, runs])
    wanted = np.array([plane.is_free for plane in job.planes])
    circles = fit_circles(states, amplitudes, wanted, _uncertainty(job))
    fitted_runs = ~np.isnan(circles.fitted[0])

    # Even an unused plane must be settled if weights have gone on it since, and stayed.
    then_and_now = np.column_stack([states[:, fitted_runs.argmax()], log.standing])
    wanted |= changes_since(then_and_now, 0)[:, 1] != 0
    unsettled = np.flatnonzero(wanted & ~circles.settled).tolist()
    if unsettled and job.points[points[0]].use:
        raise InputError(_run_to_add(job, states, amplitudes, points, plane) for plane in unsettled)

    readings = np.where(fitted_runs, amplitudes * directions(circles.fitted), np.nan)
    coefficients = np.where(circles.settled, circles.coefficients, np.nan)
    return readings, coefficients


def _run_to_add(job: Job, states: Complexes, amplitudes: Floats, points: list[int], plane: int) -> Fault:
    """The refusal for a plane that is not settled at these points, with the trials that would settle it."""
    only_at = ""
    candidates = None
    if len(points) < len(job.points):
        only_at = job.points[points[0]].name
    else:
        candidates = _two_candidates(job, states, amplitudes)

    changes = changes_since(states, 0)[plane]
    trials = np.array([job.mirror(weight) for weight in changes[changes != 0]], complex)
    trial_mass = float(np.abs(trials).max()) if trials.size else None
    return messages.ambiguous_correction(
        plane=job.planes[plane].name,
        only_at=only_at,
        candidates=candidates,
        trial_mass=trial_mass,
        mass_unit=job.mass_unit,
        trial_angles=_further_angles(trials),
    )


def _further_angles(trials: Complexes) -> list[float]:
    """Angles for further trials, which divide the widest gap between those made."""
    angles = np.unique(np.round([degrees(weight) for weight in trials], 3) % 360)
    if not angles.size:
        return [0.0, 120.0, 240.0]
    gaps = np.diff(angles, append=angles[0] + 360)
    fractions = (1 / 3, 2 / 3) if len(angles) == 1 else (1 / 2,)
    return [angles[gaps.argmax()] + gaps.max() * fraction for fraction in fractions]


def _two_candidates(job: Job, states: Complexes, amplitudes: Floats) -> messages.TwoCandidates | None:
    """The two corrections that fit two trials of the only free plane, at the loudest point. None in other jobs."""
    changes = changes_since(states, 0)
    tried_planes = np.flatnonzero(changes.any(axis=1)).tolist()
    free_planes = [index for index, plane in enumerate(job.planes) if plane.is_free]
    if len(tried_planes) != 1 or tried_planes != free_planes:
        return None
    plane = job.planes[tried_planes[0]]
    trials = changes[tried_planes[0]]
    is_trial = trials != 0
    loudest = amplitudes[:, 0].argmax()

    original = amplitudes[loudest, ~is_trial].mean()
    centres = -original / trials[is_trial]
    radii = amplitudes[loudest, is_trial] / np.abs(trials[is_trial])
    coefficients = _two_intersections(centres, radii)
    if coefficients is None:
        return None

    weights = [correction_sign(plane) * job.mirror(-original / coefficient) for coefficient in coefficients]
    return messages.TwoCandidates(
        weights=sorted(weights, key=degrees),
        by_removal=plane.correction == "remove",
        direction=job.weight_direction,
        radius=plane.radius if plane.correction_radius else None,
        length_unit=job.length_unit,
    )


def _two_intersections(centres: Complexes, radii: Floats) -> Complexes | None:
    """Where the first circle meets the one farthest from it. None unless they cross twice, away from the origin."""
    other = np.abs(centres - centres[0]).argmax()
    baseline = centres[other] - centres[0]
    distance = abs(baseline)
    if distance <= 1e-6 * abs(centres[0]):
        return None
    along = (distance**2 + radii[0] ** 2 - radii[other] ** 2) / (2 * distance)
    across_squared = radii[0] ** 2 - along**2
    if across_squared <= 0:
        return None
    offsets = along + np.array([1j, -1j]) * across_squared**0.5
    intersections: Complexes = centres[0] + baseline / distance * offsets
    if np.abs(intersections).min() <= 1e-6 * distance:
        return None
    return intersections


def _misfit_notices(job: Job, log: RunLog) -> tuple[Notice, ...]:
    """A warning for the point in use whose misfits most exceed what noise would give, if any does."""
    misfits = amplitude_misfits(log)
    largest = np.abs(np.nan_to_num(log.readings)).max(axis=1)
    # A quiet point is read no better than a share of the loud ones.
    noise = _uncertainty(job) * np.maximum(largest, 0.2 * largest.max())
    unknowns = 1 + 2 * np.sum(~np.isnan(log.known), axis=1)
    degrees_of_freedom = np.sum(~np.isnan(log.readings), axis=1) - unknowns
    allowed = (np.sqrt(np.maximum(degrees_of_freedom, 1)) + _ALARM_DEVIATIONS) * noise

    used = [point.use for point in job.points]
    excess = np.where(used, np.linalg.norm(misfits, axis=1) - allowed, 0.0)
    if excess.max() <= 0:
        return ()
    point = int(excess.argmax())
    return (messages.circles_do_not_meet(job.points[point].name, misfits[point].max(), job.vibration_unit),)
