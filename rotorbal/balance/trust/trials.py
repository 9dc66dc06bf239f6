"""Whether the trials can bear the answer: strong enough by the 30-30 rule, and not far smaller than the correction."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.circles import changes_since
from rotorbal.balance.estimate.four_run import misfit_notices
from rotorbal.balance.estimate.model import Model, fit_model
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.slips import Evidence, find_slips
from rotorbal.balance.trust.points import used_points
from rotorbal.errors import Notice
from rotorbal.messages import trust as messages
from rotorbal.notation.phasor import Complexes, Flags

STRONG_CHANGE = 0.3
"""A trial is strong if it moves some point's vector by this share of its length."""
STRONG_AMPLITUDE = 0.3
STRONG_PHASE = 30.0
"""A trial is strong if it changes some amplitude by that share, or some phase by so many degrees."""
NOISE_SHARE = 0.03
"""A change below this share of the run's largest reading proves nothing, however quiet its own point is."""
FAR_BEYOND = 5.0
"""A correction so many times the largest weight tried is an extrapolation."""
_UNMEASURED_ERROR = 0.35
"""The error, as a share of a plane's best-known coefficient, at which the trials have not measured the plane."""


def weak_trials(ideal: ContinuousSolution) -> Iterator[Notice]:
    """A warning for each plane whose trials were all weak, or left all its coefficients uncertain."""
    job = ideal.job
    used = used_points(ideal)
    readings = ideal.log.readings[used]
    states = ideal.log.states
    runs, baselines = _compared_runs(ideal).T

    pairs = zip(runs, baselines, strict=True)
    strong = np.array([_is_strong(readings[:, baseline], readings[:, run]) for run, baseline in pairs], bool)
    round_off = 1e-9 * np.abs(states).max(axis=1, keepdims=True)
    changed = np.abs(states[:, runs] - states[:, baselines]) > round_off
    tried = _estimated_planes(ideal) & changed.any(axis=1)
    all_weak = tried & ~(changed & strong).any(axis=1)
    lost = tried & ~all_weak & ~_is_measured(ideal, ideal.model)
    if lost.any() and job.phase_measured:
        # One odd run inflates every variance. That is told as a disagreement, and is no fault of the trials.
        lost &= ~_is_measured(ideal, fit_model(job, _without_spare_runs(ideal.log)))
    elif lost.any() and misfit_notices(job, ideal.log):
        lost[:] = False  # circles that do not meet have their own warning, and more mass would not mend them
    if not (all_weak | lost).any():
        return

    slipped = {slip.run for slip in find_slips(Evidence(job)) if not slip.may_be_chance}
    for plane in np.flatnonzero(all_weak | lost).tolist():
        name = job.planes[plane].name
        trials = changed[plane]
        if any(job.runs[run].name in slipped for run in (*runs[trials], *baselines[trials])):
            continue  # nothing can be said of the trial until that is retyped
        run_names = [job.runs[run].name for run in dict.fromkeys(runs[trials])]
        if all_weak[plane]:
            yield messages.weak_trial(name, run_names, phase_measured=job.phase_measured)
        else:
            yield messages.trial_lost_in_noise(name, run_names)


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
    return replace(log, readings=readings)


def large_corrections(ideal: ContinuousSolution, installed: Complexes) -> Iterator[Notice]:
    """A warning for each plane whose correction is far beyond the largest change of weight tried on it."""
    job = ideal.job
    runs_read = ideal.log.runs_read
    if not runs_read.any():
        return
    changes = changes_since(ideal.log.states[:, runs_read], 0)
    largest_tried = np.abs(changes).max(axis=1) / [plane.leverage for plane in job.planes]
    extrapolated = (largest_tried > 0) & (np.abs(installed) > FAR_BEYOND * largest_tried)
    for plane in np.flatnonzero(_estimated_planes(ideal) & extrapolated).tolist():
        mass = abs(installed[plane])
        yield messages.large_correction(job.planes[plane].name, mass, job.mass_unit, mass / largest_tried[plane])


def _estimated_planes(ideal: ContinuousSolution) -> Flags:
    """The planes in use whose coefficients come from the runs."""
    if not ideal.job.phase_measured:
        return ideal.problem.free
    not_all_known = np.isnan(ideal.log.known[used_points(ideal)]).any(axis=0)
    return ideal.problem.free & not_all_known


def _compared_runs(ideal: ContinuousSolution) -> NDArray[np.intp]:
    """A row of (run, baseline run) for each change that equation 10 used at any point."""
    pairs = {pair for estimator in ideal.influence.estimators for pair in estimator.pairs}
    return np.array(sorted(pairs), np.intp).reshape(-1, 2)


def _is_strong(before: Complexes, after: Complexes) -> bool:
    """Whether some point changed by the 30-30 rule, and by more than noise."""
    amplitudes = np.abs(before)
    amplitude_changed = np.abs(np.abs(after) - amplitudes) >= (STRONG_AMPLITUDE - 1e-9) * amplitudes
    phase_changed = np.abs(np.angle(after * before.conj(), deg=True)) >= STRONG_PHASE - 1e-9
    above_noise = np.abs(after - before) > NOISE_SHARE * np.nanmax(amplitudes, initial=0.0)
    return bool(np.any((amplitude_changed | phase_changed) & above_noise))
