"""Influence coefficients from amplitudes alone: the four-run method, as nonlinear least squares.

With v the amplitude in a reference run, and Δw_k the change of weights from it, run k reads r_k = |v + a · Δw_k|.
For one plane, that puts the coefficient a on a circle of centre -v / Δw_k and radius r_k / |Δw_k|. Three circles fix
it, unless their centres are collinear. The fit is

    minimise  Σ_k (|v + a · Δw_k| - r_k)²

by Levenberg-Marquardt: first one plane at a time from several starts, and then all planes together.
"""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.levenberg_marquardt import directions, fit_amplitudes
from rotorbal.notation.phasor import Complexes, Flags, Floats

_START_DIRECTIONS = np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
_COLLINEAR = 1e-3
_NEARLY_COLLINEAR = 0.2
"""Aspect ratios of the circles' centres."""


class Circles(NamedTuple):
    """The fit at points that were read in the same runs."""

    settled: Flags
    """The planes whose coefficients the runs determine."""
    coefficients: Complexes
    """Points × planes. Zero for the other planes."""
    fitted: Complexes
    """Points × runs, with the first run's phase as zero. NaN where a run involves a plane that is not settled."""


def fit_circles(states: Complexes, amplitudes: Floats, wanted: Flags, uncertainty: float) -> Circles:
    """Fit points × runs of amplitudes, given planes × runs of weights. `uncertainty` is a fraction of a reading."""
    last = states.shape[1] - 1
    attempts = []
    # The first run will not do as the reference if it read zero, or if a plane without trials has changed since.
    for reference in sorted({0, min(1, last), last}):
        circles = _fit_from_reference(changes_since(states, reference), amplitudes, uncertainty)
        attempts.append(circles)
        if circles.settled[wanted].all():
            break
    return max(attempts, key=lambda circles: np.count_nonzero(circles.settled & wanted))


def changes_since(states: Complexes, reference: int) -> Complexes:
    """Planes × runs: each run's weights less those of the reference run, with round-off set to zero."""
    changes = states - states[:, [reference]]
    round_off = 1e-9 * np.abs(states).max(axis=1, keepdims=True)
    return np.where(np.abs(changes) <= round_off, 0, changes)


def _fit_from_reference(changes: Complexes, amplitudes: Floats, uncertainty: float) -> Circles:
    """Settle one plane after another, each from the runs that change only it and planes already settled."""
    changed = changes != 0
    reference_runs = ~changed.any(axis=0)
    reference = amplitudes[:, reference_runs].mean(axis=1, keepdims=True).astype(complex)
    coefficients = np.zeros((len(amplitudes), len(changes)), complex)
    settled = np.zeros(len(changes), bool)

    progressing = True
    while progressing:
        progressing = False
        for plane in np.flatnonzero(~settled):
            runs = changed[plane] & (changed[~settled].sum(axis=0) == 1)
            base = reference + coefficients @ changes[:, runs]
            column = _intersect_circles(base, changes[plane, runs], amplitudes[:, runs], uncertainty)
            if column is not None:
                coefficients[:, plane] = column
                settled[plane] = True
                progressing = True

    runs = ~changed[~settled].any(axis=0)
    if settled.any():
        start = coefficients[:, settled]
        refined, _, _ = fit_amplitudes(start, changes[settled][:, runs], amplitudes[:, runs], reference)
        coefficients[:, settled] = refined

    fitted = reference + coefficients @ changes
    rotation = directions(fitted[:, [np.argmax(runs)]]).conj()
    return Circles(settled, coefficients * rotation, np.where(runs, fitted * rotation, np.nan))


def _intersect_circles(base: Complexes, trials: Complexes, amplitudes: Floats, uncertainty: float) -> Complexes | None:
    """At each point, the coefficient for which |base + coefficient × trial| best fits. None if another fits as well."""
    if len(trials) < 3:
        return None
    centres = -base / trials
    radii = amplitudes / np.abs(trials)

    # Start from places all round each point's smallest circle.
    points = np.arange(len(base))
    smallest = radii.argmin(axis=1)
    starts = centres[points, smallest, None] + radii[points, smallest, None] * _START_DIRECTIONS
    count = len(_START_DIRECTIONS)
    minima, _, misfit = fit_amplitudes(
        starts.reshape(-1, 1), trials[None], amplitudes.repeat(count, axis=0), base.repeat(count, axis=0)
    )
    minima = minima.reshape(starts.shape)
    misfit = misfit.reshape(starts.shape)
    best = minima[points, misfit.argmin(axis=1)]

    # Circles whose centres lie in a line meet on both sides of it.
    aspect_ratio = _aspect_ratio(centres, np.abs(trials) ** 2)
    noise = uncertainty * amplitudes.max(axis=1, keepdims=True)
    distinct = np.abs(minima - best[:, None]) * np.abs(trials).max() > 10 * noise
    fits_as_well = misfit**2 < misfit.min(axis=1, keepdims=True) ** 2 + (3 * noise) ** 2
    has_rival = (distinct & fits_as_well).any(axis=1)
    ambiguous = (aspect_ratio < _COLLINEAR) | (has_rival & (aspect_ratio < _NEARLY_COLLINEAR))
    if (ambiguous & amplitudes.any(axis=1)).any():
        return None
    return best


def _aspect_ratio(centres: Complexes, weights: Floats) -> Floats:
    """For each row of weighted centres, its minor principal axis over its major: 0 for a line, 1 for an even ring."""
    centroid = centres @ weights / weights.sum()
    offsets = centres - centroid[:, None]
    variance = np.abs(offsets) ** 2 @ weights
    pseudo_variance = np.abs(offsets**2 @ weights)
    minor = np.maximum(variance - pseudo_variance, 0)
    major = np.maximum(variance + pseudo_variance, 1e-300)
    return np.sqrt(minor / major)
