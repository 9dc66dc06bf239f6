"""Whether the trials can bear the answer: strong enough, and not far smaller than the correction."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.circles import changes_since
from rotorbal.balance.trust.points import used_points
from rotorbal.balance.trust.words import say_mass
from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.phasor import Complexes, Flags, format_number

STRONG_AMPLITUDE, STRONG_PHASE = 0.3, 30.0
NOISE_SHARE = 0.03
"""A change below this share of the run's largest reading proves nothing, however quiet its own point is."""
_BLURRED = 0.35
"""The error, as a share of a plane's best-known coefficient, at which the trials have not measured the plane."""
FAR_BEYOND = 5.0


def weak_trials(ideal: ContinuousSolution) -> Iterator[Notice]:
    pairs, strong = _trial_strengths(ideal)
    states, used = ideal.log.states, used_points(ideal)
    moved = np.abs(states[:, pairs[:, 0]] - states[:, pairs[:, 1]]) > 1e-9 * np.abs(states).max(axis=1, keepdims=True)
    clear = (ideal.model.coefficient_errors() < _BLURRED * np.abs(ideal.problem.influence))[used]
    for plane in np.flatnonzero(_estimated(ideal) & moved.any(axis=1)).tolist():
        name = plane_title(ideal.job.planes[plane].name)
        runs = listed([ideal.job.runs[run].name for run in dict.fromkeys(pairs[moved[plane], 0])])
        if not strong[moved[plane]].any():
            rule = "30% in amplitude or 30° in phase" if ideal.job.phase_measured else "30%"
            message = (
                f"The trial on {name} was too weak: {runs} changed no point by {rule}. Small errors in the readings "
                "can then make the correction very wrong. Do not fit it yet. Check that the trial weight was on. Then "
                "repeat the trial with two or three times the mass, if that is safe."
            )
            yield Notice("weak-trial", message)
        elif not clear[:, plane].any():
            message = (
                f"The effect of {name} is lost in the uncertainty of the readings: {runs} did not show it clearly at "
                "any point. Before fitting the correction, make a trial on that plane alone, with more mass if that "
                "is safe."
            )
            yield Notice("weak-trial", message)


def large_corrections(ideal: ContinuousSolution, installed: Complexes) -> Iterator[Notice]:
    job, read = ideal.job, ~np.isnan(ideal.log.readings).all(axis=0)
    if not read.any():
        return
    tried = np.abs(changes_since(ideal.log.states[:, read], 0)).max(axis=1) / [plane.leverage for plane in job.planes]
    for plane in np.flatnonzero(_estimated(ideal) & (tried > 0) & (np.abs(installed) > FAR_BEYOND * tried)).tolist():
        mass = abs(installed[plane])
        message = (
            f"The correction on {plane_title(job.planes[plane].name)}, {say_mass(job, mass)}, is "
            f"{format_number(mass / tried[plane], 2)} times the most that has been tried there. With so much mass, "
            "the machine may respond differently. Check that the rotor can carry it. Then go in steps: fit the same "
            "part of every weight, such as half, run, and solve again."
        )
        yield Notice("large-correction", message)


def _estimated(ideal: ContinuousSolution) -> Flags:
    """The planes in use whose coefficients come from the runs."""
    from_runs = np.isnan(ideal.log.known[used_points(ideal)]).any(axis=0) | (not ideal.job.phase_measured)
    return ideal.problem.free & from_runs


def _trial_strengths(ideal: ContinuousSolution) -> tuple[NDArray[np.intp], Flags]:
    """Each (run, earlier run) that gave a change, and whether it was strong enough at some point in use."""
    pairs = np.array(sorted({pair for pattern in ideal.influence.patterns for pair in pattern.pairs}), np.intp)
    readings = ideal.log.readings[used_points(ideal)]
    pairs = pairs.reshape(-1, 2)
    return pairs, np.array([_is_strong(readings[:, earlier], readings[:, run]) for run, earlier in pairs], bool)


def _is_strong(before: Complexes, after: Complexes) -> bool:
    sizes = np.abs(before)
    grew = np.abs(np.abs(after) - sizes) >= (STRONG_AMPLITUDE - 1e-9) * sizes
    turned = np.abs(np.angle(after * before.conj(), deg=True)) >= STRONG_PHASE - 1e-9
    return bool(np.any((grew | turned) & (np.abs(after - before) > NOISE_SHARE * np.nanmax(sizes, initial=0.0))))
