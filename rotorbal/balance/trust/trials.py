"""Whether the trials can bear the answer: clear in their effect, and not far smaller than the correction."""

from collections.abc import Iterator, Sequence

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.circles import changes_since
from rotorbal.balance.estimate.four_run import misfit_notices
from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.model import Model, fit_model
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.slips import Evidence, find_slips
from rotorbal.balance.job import Job
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import Notice
from rotorbal.messages import trust as messages
from rotorbal.notation.phasor import Complexes, Flags

STRONG_CHANGE = 0.3
"""A trial is strong if it moves a point by this share of its vector. In phase alone, that is about 17°."""
NOISE_SHARE = 0.03
"""A change below this share of the run's largest reading proves nothing, however quiet its own point is."""
FAR_BEYOND = 5.0
"""A correction so many times the largest weight tried is an extrapolation."""
_UNMEASURED_ERROR = 0.35
"""The error, as a share of a plane's best-known coefficient, at which the trials have not measured the plane."""


Comparison = tuple[int, int]
"""A run, and the earlier run that it was compared with."""


def weak_trials(ideal: ContinuousSolution) -> Iterator[Notice]:
    """A warning for each plane whose trials were all weak, or left all its coefficients uncertain."""
    job = ideal.job
    trials = _trials_by_plane(ideal.log, ideal.influence, _estimated_planes(job, ideal.log, used_points(ideal)))
    weak = weak_planes(job, ideal.log, ideal.influence)
    is_measured = _is_measured(ideal, ideal.model)
    lost = [plane for plane in trials if plane not in weak and not is_measured[plane]]
    if lost and job.phase_measured:
        # One odd run inflates every variance. That is told as a disagreement, and is no fault of the trials.
        is_measured = _is_measured(ideal, fit_model(job, _without_spare_runs(ideal.log)))
        lost = [plane for plane in lost if not is_measured[plane]]
    elif lost and misfit_notices(job, ideal.log):
        lost = []  # circles that do not meet have their own warning, and more mass would not mend them
    if not (weak or lost):
        return

    slipped = {slip.run for slip in find_slips(Evidence(job)) if not slip.may_be_chance}
    for plane in sorted([*weak, *lost]):
        name = job.planes[plane].name
        if any(job.runs[run].name in slipped for comparison in trials[plane] for run in comparison):
            continue  # nothing can be said of the trial until that is retyped
        if plane in weak:
            yield messages.weak_trial(name, run_names(job, trials[plane]), STRONG_CHANGE, has_correction=True)
        else:
            yield messages.trial_lost_in_noise(name, run_names(job, trials[plane]))


def weak_planes(job: Job, log: RunLog, influence: Influence) -> dict[int, list[Comparison]]:
    """The planes whose trials were all weak, with those trials. Other planes need not have been tried yet."""
    used = np.array([point.use for point in job.points]) & ~np.isnan(log.readings).all(axis=1)
    readings = log.readings[used]
    weak = {}
    for plane, trials in _trials_by_plane(log, influence, _estimated_planes(job, log, used)).items():
        if not any(_is_strong(readings[:, baseline], readings[:, run]) for run, baseline in trials):
            weak[plane] = trials
    return weak


def run_names(job: Job, trials: Sequence[Comparison]) -> list[str]:
    return list(dict.fromkeys(job.runs[run].name for run, _ in trials))


def _is_measured(ideal: ContinuousSolution, model: Model) -> Flags:
    """The planes whose coefficient this model knows well at some point in use."""
    leverage = [plane.leverage for plane in ideal.job.planes]
    is_precise = model.coefficient_errors() < _UNMEASURED_ERROR * np.abs(model.influence.coefficients * leverage)
    return np.asarray(is_precise[used_points(ideal)].any(axis=0))


def _without_spare_runs(log: RunLog) -> RunLog:
    """The log with the readings of only those runs whose weights are no combination of the earlier runs'."""
    scale = np.abs(log.states).max(axis=1, keepdims=True)
    design = np.vstack([np.ones(log.states.shape[1]), log.states / np.where(scale > 0, scale, 1.0)])
    needed: list[int] = []
    for run in np.flatnonzero(log.runs_read).tolist():
        if np.linalg.matrix_rank(design[:, [*needed, run]], tol=1e-9) > len(needed):
            needed.append(run)
    readings = np.full_like(log.readings, np.nan)
    readings[:, needed] = log.readings[:, needed]
    return log._replace(readings=readings)


def large_corrections(ideal: ContinuousSolution, installed: Complexes) -> Iterator[Notice]:
    """A warning for each plane whose correction is far beyond the largest change of weight tried on it."""
    job = ideal.job
    runs_read = ideal.log.runs_read
    if not runs_read.any():
        return
    changes = changes_since(ideal.log.states[:, runs_read], 0)
    largest_tried = np.abs(changes).max(axis=1) / [plane.leverage for plane in job.planes]
    extrapolated = (largest_tried > 0) & (np.abs(installed) > FAR_BEYOND * largest_tried)
    for plane in np.flatnonzero(_estimated_planes(job, ideal.log, used_points(ideal)) & extrapolated).tolist():
        mass = abs(installed[plane])
        yield messages.large_correction(job.planes[plane].name, mass, job.mass_unit, mass / largest_tried[plane])


def _estimated_planes(job: Job, log: RunLog, used: Flags) -> Flags:
    """The free planes whose coefficients at the points in use come from the runs."""
    free = np.array([plane.is_free for plane in job.planes])
    if not job.phase_measured:
        return free
    return np.asarray(free & np.isnan(log.known[used]).any(axis=0))


def _trials_by_plane(log: RunLog, influence: Influence, planes: Flags) -> dict[int, list[Comparison]]:
    """For each of these planes that has been tried, the comparisons of equation 10 in which its weights changed."""
    trials: dict[int, list[Comparison]] = {}
    for run, baseline in sorted({pair for estimator in influence.estimators for pair in estimator.pairs}):
        changed = changes_since(log.states, baseline)[:, run] != 0
        for plane in np.flatnonzero(planes & changed).tolist():
            trials.setdefault(plane, []).append((run, baseline))
    return trials


def _is_strong(before: Complexes, after: Complexes) -> bool:
    """Whether some point moved by STRONG_CHANGE, and by more than noise."""
    amplitudes = np.abs(before)
    changes = np.abs(after - before)
    above_noise = changes > NOISE_SHARE * np.nanmax(amplitudes, initial=0.0)
    return bool(np.any((changes >= (STRONG_CHANGE - 1e-9) * amplitudes) & above_noise))
