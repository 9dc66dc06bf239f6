"""A job read without phase, turned into one that the ordinary solve can take."""

from dataclasses import replace

import numpy as np

from rotorbal.balance.estimate.circles import changes_since, directions, fit_circles
from rotorbal.balance.estimate.repeats import same_weights
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.job import Job, Run, correction_sign
from rotorbal.errors import Fault, InputError, Notice
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import Complexes, Flags, Floats, by_name, degrees, format_angle, format_number

_LEAST_UNCERTAINTY = 0.01
_ALARM = 3.0
"""A misfit this many standard deviations of a point's largest reading above its usual size is more than noise."""


def with_phases(job: Job) -> tuple[Job, tuple[Notice, ...]]:
    """The job with fitted coefficients, and each amplitude at its fitted phase, counted from the initial run's.

    The phases of different points have nothing to do with each other, which no objective or limit minds.
    """
    if job.phase_measured:
        return job, ()
    _refuse_vectors(job)
    log = run_log(job)
    readings, coefficients = np.full_like(log.readings, np.nan), np.full_like(log.known, np.nan)
    measured = ~np.isnan(log.readings)
    groups: dict[tuple[bool, bytes], list[int]] = {}
    for point in np.flatnonzero(measured.any(axis=1)).tolist():
        groups.setdefault((job.points[point].use, measured[point].tobytes()), []).append(point)
    for points in groups.values():
        runs = measured[points[0]]
        cells = np.ix_(np.array(points), np.flatnonzero(runs))
        readings[cells], coefficients[points] = _fit_points(job, log, points, runs)

    point_names, plane_names = [point.name for point in job.points], [plane.name for plane in job.planes]
    phased = replace(
        job,
        runs=tuple(_rephased(run, point_names, read) for run, read in zip(job.runs, readings.T, strict=True)),
        influence={name: by_name(plane_names, row) for name, row in zip(point_names, coefficients, strict=True)},
    )
    return phased, _misfit_notices(job, replace(log, readings=readings, known=coefficients))


def without_phases(job: Job) -> Job:
    """The job as it was before `with_phases`."""
    runs = (replace(run, readings={point: abs(value) for point, value in run.readings.items()}) for run in job.runs)
    return replace(job, runs=tuple(runs), influence={})


def misfits(log: RunLog) -> Floats:
    """Points × runs: by how much each amplitude differs from the fitted one, in a job that has its phases."""
    measured, states = ~np.isnan(log.readings), same_weights(log.states)
    coefficients, readings = np.nan_to_num(log.known), np.nan_to_num(log.readings)
    effects = coefficients @ log.states
    original = measured & (states == states[measured.argmax(axis=1), None])
    bare = ((readings - effects) * original).sum(axis=1) / np.maximum(original.sum(axis=1), 1)
    return np.where(measured, np.abs(np.abs(bare[:, None] + effects) - np.abs(readings)), 0.0)


def _refuse_vectors(job: Job) -> None:
    faults = [
        Fault(
            f"point {point.name} has a Runout, which cannot be taken off readings that have no phase. Clear it.",
            ("point", point.name, "runout"),
        )
        for point in job.points
        if point.runout
    ]
    if any(job.influence.values()):
        message = "known coefficients cannot be used with readings that have no phase. Add phases, or clear Influence."
        faults.append(Fault(message, ("runs",)))
    if faults:
        raise InputError(faults)


def _fit_points(job: Job, log: RunLog, points: list[int], runs: Flags) -> tuple[Complexes, Complexes]:
    """The readings with phases, and the coefficients, of points that share their runs. NaN where not settled."""
    states, amplitudes = log.states[:, runs], np.abs(log.readings[points][:, runs])
    wanted = np.array([plane.is_free for plane in job.planes])
    circles = fit_circles(states, amplitudes, wanted, _uncertainty(job))
    fitted = ~np.isnan(circles.fitted[0])
    # Even an unused plane must be settled if weights have gone on it since, and stayed.
    wanted |= changes_since(np.column_stack([states[:, fitted.argmax()], log.standing]), 0)[:, 1] != 0
    missing = np.flatnonzero(wanted & ~circles.settled)
    if missing.size and job.points[points[0]].use:
        where = f" at {job.points[points[0]].name}" if len(job.points) > len(points) else ""
        both = _both_answers(job, states, amplitudes) if len(job.points) == len(points) else ""
        raise InputError(_run_to_add(job, states, plane, where, both) for plane in missing.tolist())
    readings = np.where(fitted, amplitudes * directions(circles.fitted), np.nan)
    return readings, np.where(circles.settled, circles.coefficients, np.nan)


def _both_answers(job: Job, states: Complexes, amplitudes: Floats) -> str:
    """Two trials of one plane draw two circles, which meet twice. The loudest point shows them best."""
    changes = changes_since(states, 0)
    moved = np.flatnonzero(changes.any(axis=1)).tolist()
    if len(moved) != 1 or moved != [n for n, plane in enumerate(job.planes) if plane.is_free]:
        return ""
    plane, trials, point = job.planes[moved[0]], changes[moved[0]], amplitudes[:, 0].argmax()
    original = amplitudes[point, trials == 0].mean()
    centres, radii = -original / trials[trials != 0], amplitudes[point, trials != 0] / np.abs(trials[trials != 0])
    other = np.abs(centres - centres[0]).argmax()
    if (gap := abs(centres[other] - centres[0])) <= 1e-6 * abs(centres[0]):
        return ""
    along = (gap**2 + radii[0] ** 2 - radii[other] ** 2) / (2 * gap)
    if (across := radii[0] ** 2 - along**2) <= 0:
        return ""
    coefficients = centres[0] + (centres[other] - centres[0]) / gap * (along + np.array([1j, -1j]) * across**0.5)
    if np.abs(coefficients).min() <= 1e-6 * gap:
        return ""
    weights = sorted((correction_sign(plane) * job.mirror(-original / each) for each in coefficients), key=degrees)
    first, second = (f"{format_number(abs(w))} {job.mass_unit} at {format_angle(degrees(w))}" for w in weights)
    radius = f", at radius {plane.radius:g} {job.length_unit}" if plane.correction_radius else ""
    step = "remove either {} or {}" if plane.correction == "remove" else "add either {} or {}"
    return (
        f" With the trial weights off, the answer is to {step.format(first, second)} {job.weight_direction}{radius}. "
        "Try one in the next run: if it is right, that run is the last. The wrong one may raise the vibration."
    )


def _run_to_add(job: Job, states: Complexes, plane: int, where: str, both: str) -> Fault:
    name, changes = plane_title(job.planes[plane].name), changes_since(states, 0)[plane]
    tried = np.array([job.mirror(weight) for weight in changes[changes != 0]], complex)
    angles = np.unique(np.round([degrees(weight) for weight in tried], 3) % 360)
    if not angles.size:
        size, places = "one trial weight", [0.0, 120.0, 240.0]
    else:
        gaps = np.diff(angles, append=angles[0] + 360)
        shares = (1 / 3, 2 / 3) if len(angles) == 1 else (1 / 2,)
        size = f"{format_number(np.abs(tried).max())} {job.mass_unit}"
        places = [angles[gaps.argmax()] + gaps.max() * share for share in shares]
    return Fault(
        f"the readings have no phase, and more than one correction for {name} fits them{where}.{both} "
        f"{'Otherwise it' if both else 'It'} takes three trials spread round the rotor, one plane at a time. "
        f"Take the trial weights off, and add a run with {size} "
        f"on {name} at {', and one at '.join(format_angle(place) for place in places)}.",
        ("runs",),
    )


def _misfit_notices(job: Job, log: RunLog) -> tuple[Notice, ...]:
    misfit, largest = misfits(log), np.abs(np.nan_to_num(log.readings)).max(axis=1)
    # A quiet point is read no better than a share of the loud ones.
    noise = _uncertainty(job) * np.maximum(largest, 0.2 * largest.max())
    spare = np.sum(~np.isnan(log.readings), axis=1) - 1 - 2 * np.sum(~np.isnan(log.known), axis=1)
    allowed = (np.sqrt(np.maximum(spare, 1)) + _ALARM) * noise
    excess = np.where([point.use for point in job.points], np.linalg.norm(misfit, axis=1) - allowed, 0.0)
    if excess.max() <= 0:
        return ()
    point = int(excess.argmax())
    message = (
        f"The circles of the four-run method do not meet: at {job.points[point].name} the best fit misses the "
        f"amplitudes by up to {format_number(misfit[point].max(), 2)} {job.vibration_unit}. Check each amplitude, "
        "trial angle and Left on, and that every run was at the same speed. Until then, the correction is only a guide."
    )
    return (Notice("poor-fit", message),)


def _uncertainty(job: Job) -> float:
    return max(job.amplitude_uncertainty, _LEAST_UNCERTAINTY)


def _rephased(run: Run, points: list[str], readings: Complexes) -> Run:
    return replace(run, readings=by_name(points, readings)) if run.use else run
