"""The four-run method: a job read without phase, turned into one that the ordinary solve can take.

`circles` fits r_k = |v + a · Δw_k| at each point. Each reading then becomes r_k at the phase of v + a · Δw_k, and the
fitted a become the job's known coefficients. `joint_fit` takes the jobs with overall readings, or with no bare run.
An overall reading r, or Limit, with the floor f becomes its 1X part √(r² - f²).
"""

import math
from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from rotorbal.balance.estimate.amplitude_errors import PhasedJob, amplitude_misfits, floors_of
from rotorbal.balance.estimate.circles import changes_since, fit_circles
from rotorbal.balance.estimate.joint_fit import SAME_MASS, JointFit, fit_floor, fit_rings
from rotorbal.balance.estimate.levenberg_marquardt import directions
from rotorbal.balance.estimate.repeats import same_weights
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.runout import has_runout
from rotorbal.balance.job import Job, Point, correction_sign
from rotorbal.errors import Fault, InputError, Notice
from rotorbal.messages import four_run as messages
from rotorbal.notation.phasor import Complexes, Flags, Floats, by_name, degrees

_LEAST_UNCERTAINTY = 0.01
_ALARM_DEVIATIONS = 3.0
"""A misfit this many standard deviations of a point's largest reading above its usual size is more than noise."""
_LEAST_LIMIT = 0.1
"""The 1X part of a Limit is at least this share of the floor, which adds 0.5% to the overall level."""
_TELLING_FLOOR = 0.4
"""A floor of this share of the first reading changes the correction by enough to ask about it."""


def with_phases(job: Job) -> tuple[Job, tuple[Notice, ...]]:
    """The job with fitted coefficients, and each amplitude at its fitted phase, counted from the initial run's.

    The phases of different points have nothing to do with each other, which no objective or limit minds.
    """
    if job.phase_measured:
        if job.readings_are == "overall" and any(value.imag for run in job.runs for value in run.readings.values()):
            raise InputError([messages.overall_with_phase()])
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
    floors = np.zeros(len(job.points))
    bare = np.full(len(job.points), np.nan, complex)
    twins: list[Notice] = []
    for points in groups.values():
        runs = measured[points[0]]
        amplitudes = np.abs(log.readings[points][:, runs])
        fit, is_joint = _fit_points(job, log, points, runs)
        circles = fit.circles
        at_1x = np.sqrt(np.maximum(amplitudes**2 - fit.floors[:, None] ** 2, 0))
        readings[np.ix_(np.array(points), np.flatnonzero(runs))] = at_1x * directions(circles.fitted)
        coefficients[points] = np.where(circles.settled, circles.coefficients, np.nan)
        floors[points] = fit.floors
        if is_joint:
            bare[points] = np.nanmean(circles.fitted - circles.coefficients @ log.states[:, runs], axis=1)
        if job.points[points[0]].use and not twins:
            twins += _twin_notice(job, log, points, runs, fit)

    phased = _with_fit(job, readings, coefficients, floors, bare)
    return phased, (*misfit_notices(phased, log._replace(readings=readings, known=coefficients)), *twins)


def without_phases(job: Job) -> Job:
    """The job as it was before `with_phases`, with only as many runs as it has kept since."""
    if not isinstance(job, PhasedJob):
        return job
    return replace(job.as_read, runs=job.as_read.runs[: len(job.runs)])


def floor_remarks(job: Job, log: RunLog) -> Iterator[str]:
    """Advice to set Readings are, if amplitudes taken as 1X miss their circles in the way that a floor would cause."""
    if job.phase_measured or job.readings_are == "overall":
        return
    amplitudes = np.abs(np.nan_to_num(log.readings))
    loudest = int(np.where([point.use for point in job.points], amplitudes.max(axis=1), 0).argmax())
    misfit = np.linalg.norm(amplitude_misfits(job, log)[loudest])
    if misfit <= 2 * _uncertainty(job) * amplitudes[loudest].max():
        return
    try:
        as_overall, _ = with_phases(replace(without_phases(job), readings_are="overall"))
    except InputError:
        return
    floor = floors_of(as_overall)[loudest]
    first_reading = amplitudes[loudest, (amplitudes[loudest] > 0).argmax()]
    misfit_left = np.linalg.norm(amplitude_misfits(as_overall, run_log(as_overall))[loudest])
    if floor >= _TELLING_FLOOR * first_reading and misfit_left < misfit / 2:
        yield messages.perhaps_overall(job.points[loudest].name, floor, job.vibration_unit)


def _uncertainty(job: Job) -> float:
    return max(job.amplitude_uncertainty, _LEAST_UNCERTAINTY)


def _refuse_vectors(job: Job) -> None:
    """Raise an InputError for a runout or a known coefficient: their phases have no reference here."""
    faults = [messages.runout_without_phase(point.name) for point in job.points if has_runout(job, point)]
    if any(job.influence.values()):
        faults.append(messages.coefficients_without_phase())
    if faults:
        raise InputError(faults)


def _with_fit(job: Job, readings: Complexes, coefficients: Complexes, floors: Floats, bare: Complexes) -> PhasedJob:
    """The job with these readings in the runs that it uses, these known coefficients, and Limits on the 1X part."""
    point_names = [point.name for point in job.points]
    plane_names = [plane.name for plane in job.planes]
    runs = []
    for run, column in zip(job.runs, readings.T, strict=True):
        if run.use:
            runs.append(replace(run, readings=by_name(point_names, column)))
        else:
            runs.append(run)
    influence = {name: by_name(plane_names, row) for name, row in zip(point_names, coefficients, strict=True)}
    floor_by_name = dict(zip(point_names, floors.tolist(), strict=True))
    points = tuple(_with_limit_at_1x(point, floor_by_name[point.name]) for point in job.points)
    settings = {field.name: getattr(job, field.name) for field in fields(Job)}
    settings |= {"runs": tuple(runs), "influence": influence, "points": points}
    return PhasedJob(**settings, as_read=job, floors=floor_by_name, bare=by_name(point_names, bare))


def _with_limit_at_1x(point: Point, floor: float) -> Point:
    """The point with what its Limit leaves for the 1X part. `trust.overall` reports a Limit under the floor."""
    if not (point.limit and floor):
        return point
    return replace(point, limit=math.sqrt(max(point.limit**2 - floor**2, (_LEAST_LIMIT * floor) ** 2)))


def _fit_points(job: Job, log: RunLog, points: list[int], runs: Flags) -> tuple[JointFit, bool]:
    """The fit at points that share their runs, and whether it is a joint one. Refuses if more runs are needed."""
    states = log.states[:, runs]
    amplitudes = np.abs(log.readings[points][:, runs])
    wanted = np.array([plane.is_free for plane in job.planes])
    circles = fit_circles(states, amplitudes, wanted, _uncertainty(job))
    fit = JointFit(circles, np.zeros(len(points)))
    is_joint = False

    trials = _trial_weights(log, runs)
    has_bare_run = not trials.any(axis=0).all()
    if job.readings_are == "overall":
        if circles.settled.any():
            fit = fit_floor(states, amplitudes, circles)
            is_joint = True
    elif not has_bare_run and not circles.settled[wanted].all():
        rings = fit_rings(trials, amplitudes, _uncertainty(job))
        if rings is not None and rings.circles.settled.sum() > circles.settled.sum():
            fit = rings
            is_joint = True

    # Even an unused plane must be settled if weights have gone on it since, and stayed.
    fitted_runs = ~np.isnan(fit.circles.fitted[0])
    then_and_now = np.column_stack([states[:, fitted_runs.argmax()], log.standing])
    wanted |= changes_since(then_and_now, 0)[:, 1] != 0
    unsettled = np.flatnonzero(wanted & ~fit.circles.settled).tolist()
    if unsettled and job.points[points[0]].use:
        raise InputError(_run_to_add(job, trials, amplitudes, points, plane) for plane in unsettled)
    return fit, is_joint


def _trial_weights(log: RunLog, runs: Flags) -> Complexes:
    """Planes × these runs: the weights of each, counted from the rotor with its trial weights off."""
    states = log.states[:, runs]
    first = int(runs.argmax())
    masses = np.abs(states).sum(axis=0)
    was_moved = np.count_nonzero(same_weights(states)) >= 2
    if not log.stays[first]:
        without_trials = states[:, 0] - log.added[:, first]
    elif was_moved and np.allclose(masses, masses[0], rtol=SAME_MASS, atol=0):
        without_trials = np.zeros(len(states), complex)  # one weight was moved round, and never taken off
    else:
        without_trials = states[:, 0]
    return changes_since(np.column_stack([without_trials, states]), 0)[:, 1:]


def _twin_notice(job: Job, log: RunLog, points: list[int], runs: Flags, fit: JointFit) -> Iterator[Notice]:
    """The warning that another rotor fits as well, at the point where it would read the most."""
    if fit.twins is None or np.isnan(fit.twins[:, 0]).all():
        return
    row = int(np.nanargmax(np.abs(fit.twins[:, 0])))
    twin = fit.twins[row]
    trials = _trial_weights(log, runs)
    bare = np.nanmean(fit.circles.fitted[row] - fit.circles.coefficients[row] @ trials)
    free_planes = [index for index, plane in enumerate(job.planes) if plane.is_free]
    correction = None
    # If the twin's trial did next to nothing, its correction is a meaningless number.
    has_effect = np.abs(twin[1:] @ trials).max() > _uncertainty(job) * abs(twin[0])
    if len(free_planes) == 1 and has_effect and twin[1 + free_planes[0]]:
        correction = _as_candidates(job, free_planes[0], [-twin[0] / twin[1 + free_planes[0]]])
    yield messages.twin_answer(
        point=job.points[points[row]].name,
        bare=abs(bare),
        twin_bare=abs(twin[0]),
        vibration_unit=job.vibration_unit,
        twin=correction,
        mass_unit=job.mass_unit,
    )


def _run_to_add(job: Job, trials: Complexes, amplitudes: Floats, points: list[int], plane: int) -> Fault:
    """The refusal for a plane that is not settled at these points, with the runs that would settle it."""
    only_at = ""
    candidates = None
    if len(points) < len(job.points):
        only_at = job.points[points[0]].name
    elif job.readings_are != "overall":  # with an unknown floor, two trials fit a whole curve of corrections
        candidates = _two_candidates(job, trials, amplitudes)

    tried = np.array([job.mirror(weight) for weight in trials[plane] if weight], complex)
    trial_mass = float(np.abs(tried).max()) if tried.size else None
    needs_bare_run = bool(trials.any(axis=0).all())
    trial_angles = _further_angles(tried)
    if needs_bare_run and len(np.unique(np.round(directions(tried), 3))) >= 3:
        trial_angles = []
    return messages.ambiguous_correction(
        plane=job.planes[plane].name,
        only_at=only_at,
        candidates=candidates,
        trial_mass=trial_mass,
        mass_unit=job.mass_unit,
        trial_angles=trial_angles,
        needs_bare_run=needs_bare_run,
    )


def _further_angles(trials: Complexes) -> list[float]:
    """Angles for further trials, which divide the widest gap between those made."""
    angles = np.unique(np.round([degrees(weight) for weight in trials], 3) % 360)
    if not angles.size:
        return [0.0, 120.0, 240.0]
    gaps = np.diff(angles, append=angles[0] + 360)
    fractions = (1 / 3, 2 / 3) if len(angles) == 1 else (1 / 2,)
    return [angles[gaps.argmax()] + gaps.max() * fraction for fraction in fractions]


def _two_candidates(job: Job, weights: Complexes, amplitudes: Floats) -> messages.TwoCandidates | None:
    """The two corrections that fit the trial weights of the only free plane, at the loudest point. Else None."""
    changes = changes_since(weights, 0)
    tried_planes = np.flatnonzero(changes.any(axis=1)).tolist()
    free_planes = [index for index, plane in enumerate(job.planes) if plane.is_free]
    if len(tried_planes) != 1 or tried_planes != free_planes:
        return None
    plane = tried_planes[0]
    trials = changes[plane]
    is_trial = trials != 0
    loudest = amplitudes[:, 0].argmax()

    original = amplitudes[loudest, ~is_trial].mean()
    centres = -original / trials[is_trial]
    radii = amplitudes[loudest, is_trial] / np.abs(trials[is_trial])
    coefficients = _two_intersections(centres, radii)
    if coefficients is None:
        return None

    # The circles count from the first run, which may have had a trial weight on.
    return _as_candidates(job, plane, list(weights[plane, 0] - original / coefficients))


def _as_candidates(job: Job, index: int, corrections: list[complex]) -> messages.TwoCandidates:
    """Corrections for one plane, as the engineer would make them."""
    plane = job.planes[index]
    weights = [correction_sign(plane) * job.mirror(correction) for correction in corrections]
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


def misfit_notices(job: Job, log: RunLog) -> tuple[Notice, ...]:
    """A warning for the point in use whose misfits most exceed what noise would give, if any does."""
    misfits = np.abs(amplitude_misfits(job, log))
    largest = np.hypot(np.abs(np.nan_to_num(log.readings)).max(axis=1), floors_of(job))
    # A quiet point is read no better than a share of the loud ones.
    noise = _uncertainty(job) * np.maximum(largest, 0.2 * largest.max())
    unknowns = 1 + 2 * np.sum(~np.isnan(log.known), axis=1)
    if job.readings_are == "overall":
        unknowns += 1
    degrees_of_freedom = np.sum(~np.isnan(log.readings), axis=1) - unknowns
    allowed = (np.sqrt(np.maximum(degrees_of_freedom, 1)) + _ALARM_DEVIATIONS) * noise

    used = [point.use for point in job.points]
    excess = np.where(used, np.linalg.norm(misfits, axis=1) - allowed, 0.0)
    if excess.max() <= 0:
        return ()
    point = int(excess.argmax())
    return (messages.circles_do_not_meet(job.points[point].name, misfits[point].max(), job.vibration_unit),)
