"""Vibration that came back after a good check run, and the change of unbalance that would explain it.

With the coefficients A from the runs before the change, and the change of reading Δv, that is the least-squares
weight w = A⁺ Δv.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.influence import estimate_influence
from rotorbal.balance.estimate.speeds import same_conditions
from rotorbal.balance.trust.points import initial_amplitudes, used_points
from rotorbal.errors import Notice
from rotorbal.messages import conditions as messages
from rotorbal.messages.weights import say_vibration, say_weight
from rotorbal.notation.phasor import Complexes, degrees

_GOOD = 0.7
"""A run that read less than this share of the initial level shows that its weights worked."""
_CAME_BACK = 1.5
"""The least factor by which the vibration must grow again."""
_UNEXPLAINED = 0.4
"""Weights explain a change if they leave less than this share of it."""


class _Relapse(NamedTuple):
    good_run: int
    later_run: int


def good_run_before(ideal: ContinuousSolution, run: int) -> int | None:
    """The quietest earlier run with the same weights, if it read far less than the first at the points of this one."""
    log = ideal.log
    initial = initial_amplitudes(ideal)
    same_weights = log.same_state(log.states[:, run])
    if same_weights[log.runs_read.argmax()]:
        return None
    points = used_points(ideal) & ~np.isnan(initial) & ~np.isnan(log.readings[:, run])

    shares = {}
    for earlier in np.flatnonzero(same_weights[:run]).tolist():
        common = points & ~np.isnan(log.readings[:, earlier])
        if initial[common].any():
            shares[earlier] = np.abs(log.readings[common, earlier]).max() / initial[common].max()
    good = [earlier for earlier, share in shares.items() if share < _GOOD]
    return min(good, key=shares.__getitem__, default=None)


def rotor_changed(ideal: ContinuousSolution) -> Iterator[Notice]:
    """A warning for the latest time that the vibration came back with the same weights, speed and load."""
    relapse = _latest_relapse(ideal)
    if relapse is None:
        return
    job = ideal.job
    before, after = ideal.log.readings[:, list(relapse)].T
    common = used_points(ideal) & ~np.isnan(before - after)
    point = int(np.where(common, np.abs(after), 0).argmax())
    finding = messages.Relapse(
        good_run=job.runs[relapse.good_run].name,
        later_run=job.runs[relapse.later_run].name,
        point=job.points[point].name,
        before=say_vibration(abs(before[point]), job.vibration_unit),
        after=say_vibration(abs(after[point]), job.vibration_unit),
    )

    # Amplitudes alone, or fewer points than planes, do not determine the weights.
    free = ideal.problem.free
    if not job.phase_measured or not 0 < free.sum() <= common.sum():
        yield messages.rotor_changed(finding)
        return
    influence = _influence_before(ideal, relapse)[np.ix_(common, free)]
    change = (after - before)[common]
    weights = np.zeros(len(free), complex)
    weights[free] = np.linalg.lstsq(influence, change, rcond=None)[0]
    if np.linalg.norm(change - influence @ weights[free]) > _UNEXPLAINED * np.linalg.norm(change):
        yield messages.rotor_changed_unlike_a_weight(finding)
        return

    largest = np.abs(weights).max()
    said = [
        say_weight(abs(weight), job.mass_unit, degrees(weight), plane=plane)
        for plane, weight in ideal.by_plane(weights).items()
        if abs(weight) > 0.01 * largest
    ]
    initial = ideal.log.readings[common, ideal.log.runs_read.argmax()]
    back_as_found = np.linalg.norm(after[common] - initial) < _UNEXPLAINED / 2 * np.linalg.norm(change)
    yield messages.rotor_changed_by_weights(finding, said, job.weight_direction, back_as_found=bool(back_as_found))


def _latest_relapse(ideal: ContinuousSolution) -> _Relapse | None:
    log = ideal.log
    for later in np.flatnonzero(log.runs_read).tolist()[::-1]:
        good = good_run_before(ideal, later)
        # Repeats that agree differ only by scatter.
        if good is None or log.repeats[good] == log.repeats[later] or not same_conditions(ideal.job, good, later):
            continue
        amplitudes = np.abs(log.readings[:, [good, later]])
        common = used_points(ideal) & ~np.isnan(amplitudes).any(axis=1)
        before, after = amplitudes[common].max(axis=0)
        if after > _CAME_BACK * before:
            return _Relapse(good, later)
    return None


def _influence_before(ideal: ContinuousSolution, relapse: _Relapse) -> Complexes:
    """The coefficients in the frame of the problem, from the runs up to the good one where those determine them."""
    log = ideal.log
    is_earlier = np.arange(log.readings.shape[1]) <= relapse.good_run
    earlier = estimate_influence(log._replace(readings=np.where(is_earlier, log.readings, np.nan))).coefficients
    leverage = np.array([plane.leverage for plane in ideal.job.planes])
    return np.where(np.isnan(earlier), ideal.problem.influence, earlier * leverage)
