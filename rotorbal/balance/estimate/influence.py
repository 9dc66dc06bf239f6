"""Influence coefficients by linear least squares: equation 10 of Yu (2004), point by point.

Let Δv be a point's row of changes of reading, and ΔW the planes × changes matrix of the changes of weight that gave
them. With the coefficients a_known given beforehand, the others are

    a = (Δv - a_known ΔW_known) ΔW_unknown⁺

where ⁺ is the pseudo-inverse. Repeats that agree are averaged first.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.notation.phasor import Complexes, Flags, Floats

_RANK_TOLERANCE = 1e-9


class LinearEstimator(NamedTuple):
    """Equation 10 for points that share their measured runs and known planes.

    With missed readings taken as zero, `readings[points] @ gain + offset` is each point's coefficients followed by its
    present vibration. Reading errors pass through `gain` in the same way.
    """

    points: NDArray[np.intp]
    gain: Complexes
    """Runs × (planes + 1)."""
    offset: Complexes
    """Points × (planes + 1). NaN where the runs do not determine the value."""
    pairs: tuple[tuple[int, int], ...]
    """Each change that was used, as (run, the earlier run that it was compared with)."""


class Influence(NamedTuple):
    coefficients: Complexes
    """Points × planes, per unit mass at the radius of the runs. NaN where the runs do not determine one."""
    vibration: Complexes
    """At each point, with the rotor as it stands. NaN where it can be neither read nor predicted."""
    estimators: tuple[LinearEstimator, ...]


def estimate_influence(log: RunLog) -> Influence:
    """The coefficients and the present vibration at every point."""
    baselines = _baselines(log)
    estimators = tuple(_linear_estimator(log, baselines, points) for points in group_points(log))
    readings = np.where(np.isnan(log.readings), 0, log.readings)
    estimates = np.empty((len(readings), len(log.standing) + 1), complex)
    for estimator in estimators:
        own_readings = readings[estimator.points]
        values = own_readings @ estimator.gain + estimator.offset
        # Equal readings cancel only to round-off. Taken for an effect, that would call for a vast weight.
        round_off = 1e-12 * np.outer(np.abs(own_readings).max(axis=1), np.abs(estimator.gain).max(axis=0))
        estimates[estimator.points] = np.where(np.abs(values) <= round_off, 0, values)
    return Influence(estimates[:, :-1], estimates[:, -1], estimators)


def group_points(log: RunLog) -> list[NDArray[np.intp]]:
    """The points, grouped by the runs that read them and the planes that are known at them."""
    groups: dict[bytes, list[int]] = {}
    for point, missing in enumerate(np.isnan(np.hstack([log.readings, log.known]))):
        groups.setdefault(missing.tobytes(), []).append(point)
    return [np.array(points) for points in groups.values()]


def invert_changes(changes: Complexes, plane_scale: Floats) -> tuple[Complexes, Flags]:
    """The pseudo-inverse of the changes of weight, and which planes they determine."""
    if not changes.size:
        return changes.T, np.zeros(len(changes), bool)
    # Each plane is scaled by its own weights, so that a light trial beside a heavy one still counts.
    scale = np.where(plane_scale > 0, plane_scale, 1.0)
    left, singular_values, right = np.linalg.svd(changes / scale[:, None], full_matrices=False)
    kept = singular_values > _RANK_TOLERANCE
    inverse = (right[kept].conj().T / singular_values[kept]) @ left[:, kept].conj().T / scale
    # A plane is determined if its unit vector lies in the column space.
    determined = np.sum(np.abs(left[:, kept]) ** 2, axis=1) > 1 - _RANK_TOLERANCE
    return inverse, determined


def _baselines(log: RunLog) -> list[list[int]]:
    """For each run, the earlier runs to compare it with, best first.

    The best is the latest made with the weights that the run was added to. If that one missed a reading, an earlier
    state of the rotor serves as well, since the change of weights is known.
    """
    runs_by_state = []  # for each state that the rotor was left in, oldest first, the runs that were made in it
    if log.kept.any():
        runs_by_state.append(np.flatnonzero(log.same_state(np.zeros_like(log.standing))))

    baselines = []
    for run, kept in enumerate(log.kept):
        preferred = []
        for runs in reversed(runs_by_state):
            preferred += runs[runs < run][::-1].tolist()
        baselines.append(list(dict.fromkeys([*preferred, *range(run)])))
        if kept:
            runs_by_state.append(np.flatnonzero(log.same_state(log.states[:, run])))
    return baselines


def _linear_estimator(log: RunLog, baselines: list[list[int]], points: NDArray[np.intp]) -> LinearEstimator:
    """Equation 10 as an affine map from the readings of one group of points."""
    measured = ~np.isnan(log.readings[points[0]])
    unknown = np.isnan(log.known[points[0]])
    run_count = len(measured)
    plane_count = len(unknown)

    # `readings @ averaging` replaces each reading by the mean of its repeats. The first of them stands for all.
    averaged_with = (log.repeats[:, None] == log.repeats) & measured[:, None]
    averaging = averaged_with / np.maximum(averaged_with.sum(axis=0), 1)
    is_first_repeat = averaged_with.argmax(axis=0) == np.arange(run_count)
    changed_runs = np.flatnonzero(measured & is_first_repeat).tolist()[1:]

    # `readings @ differencing` is Δv.
    pairs = []
    differencing = np.zeros((run_count, len(changed_runs)))
    for column, run in enumerate(changed_runs):
        baseline = next(earlier for earlier in baselines[run] if measured[earlier])
        differencing[:, column] = averaging[:, run] - averaging[:, baseline]
        pairs.append((run, baseline))
    changes = log.states @ differencing
    plane_scale = np.abs(log.states).max(axis=1)
    inverse, determined = invert_changes(changes[unknown], plane_scale[unknown])

    # The coefficients.
    gain = np.zeros((run_count, plane_count + 1), complex)
    offset = np.zeros((len(points), plane_count + 1), complex)
    unknown_planes = np.flatnonzero(unknown)
    offset[:, :-1] = np.where(unknown, 0, log.known[points])
    gain[:, unknown_planes] = differencing @ inverse
    offset[:, unknown_planes] = -offset[:, :-1] @ changes @ inverse

    # The present vibration: a reading, plus the effect of the weights that have changed since.
    reference = _reference_run(log, measured)
    if reference is None:
        offset[:, -1] = np.nan
    else:
        change_since = log.standing - log.states[:, reference]
        gain[:, -1] = gain[:, :-1] @ change_since
        gain[:, -1] += averaging[:, reference]
        offset[:, -1] = offset[:, :-1] @ change_since
        projector = changes[unknown] @ inverse
        if not _is_in_span(change_since[unknown], projector, plane_scale[unknown]):
            offset[:, -1] = np.nan

    offset[:, unknown_planes[~determined]] = np.nan
    return LinearEstimator(points, gain, offset, tuple(pairs))


def _is_in_span(weights: Complexes, projector: Complexes, plane_scale: Floats) -> bool:
    """Whether the weights are a combination of the changes that were tried."""
    return bool(np.all(np.abs(projector @ weights - weights) <= 1e-6 * plane_scale))


def _reference_run(log: RunLog, measured: Flags) -> int | None:
    """The run from which to work the present vibration: if possible, the latest that read the rotor as it stands."""
    for candidates in (measured & log.same_state(log.standing), measured & log.kept, measured):
        if candidates.any():
            return int(np.flatnonzero(candidates)[-1])
    return None
