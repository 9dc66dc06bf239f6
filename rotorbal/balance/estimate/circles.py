"""Influence coefficients from amplitudes alone: each run draws a circle, and the coefficient lies where they meet."""

from dataclasses import dataclass

import numpy as np

from rotorbal.notation.phasor import Complexes, Flags, Floats

_STARTS = np.exp(2j * np.pi * (np.arange(8) + 0.3) / 8)
_IN_LINE, _NEARLY_IN_LINE = 1e-3, 0.2


@dataclass(frozen=True)
class Circles:
    """The fit at points that were read in the same runs."""

    settled: Flags
    """The planes whose coefficients the runs settle."""
    coefficients: Complexes
    """Points × planes. Zero for the other planes."""
    fitted: Complexes
    """Points × runs, with the first run's phase as zero. NaN where a run involves a plane that is not settled."""


def fit_circles(states: Complexes, amplitudes: Floats, wanted: Flags, uncertainty: float) -> Circles:
    """Fit points × runs of amplitudes, given planes × runs of weights. `uncertainty` is a fraction of a reading."""
    attempts, last = [], states.shape[1] - 1
    # The first run will not do as the origin if it read zero, or if a plane without trials has changed since.
    for origin in sorted({0, min(1, last), last}):
        attempts.append(_fit_from(changes_since(states, origin), amplitudes, uncertainty))
        if attempts[-1].settled[wanted].all():
            break
    return max(attempts, key=lambda circles: np.count_nonzero(circles.settled & wanted))


def changes_since(states: Complexes, origin: int) -> Complexes:
    changes = states - states[:, [origin]]
    return np.where(np.abs(changes) <= 1e-9 * np.abs(states).max(axis=1, keepdims=True), 0, changes)


def directions(vectors: Complexes) -> Complexes:
    return np.exp(1j * np.angle(vectors))


def slopes(fitted: Complexes, changes: Complexes) -> Floats:
    """Points × runs × unknowns: how the amplitudes move with the coefficients' real, then imaginary, parts."""
    turned = directions(fitted).conj()[:, :, None] * changes.T
    return np.concatenate([turned.real, -turned.imag], axis=2)


def _fit_from(changes: Complexes, amplitudes: Floats, uncertainty: float) -> Circles:
    """Settle one plane after another, each from the runs that change only it and planes already settled."""
    moved = changes != 0
    original = amplitudes[:, ~moved.any(axis=0)].mean(axis=1, keepdims=True).astype(complex)
    coefficients = np.zeros((len(amplitudes), len(changes)), complex)
    settled, before = np.zeros(len(changes), bool), -1
    while before < settled.sum():
        before = settled.sum()
        for plane in np.flatnonzero(~settled):
            runs = moved[plane] & (moved[~settled].sum(axis=0) == 1)
            base = original + coefficients @ changes[:, runs]
            found = _meeting_point(base, changes[plane, runs], amplitudes[:, runs], uncertainty)
            if found is not None:
                coefficients[:, plane], settled[plane] = found, True
    runs = ~moved[~settled].any(axis=0)
    if settled.any():
        steps = changes[settled][:, runs]
        coefficients[:, settled] = _descend(coefficients[:, settled], original, steps, amplitudes[:, runs])[0]
    fitted = original + coefficients @ changes
    turn = directions(fitted[:, [np.argmax(runs)]]).conj()
    return Circles(settled, coefficients * turn, np.where(runs, fitted * turn, np.nan))


def _meeting_point(base: Complexes, trials: Complexes, amplitudes: Floats, uncertainty: float) -> Complexes | None:
    """At each point, the coefficient for which |base + coefficient × trial| best fits. None if another fits as well."""
    if len(trials) < 3:
        return None
    centres, radii = -base / trials, amplitudes / np.abs(trials)
    points, smallest = np.arange(len(base)), radii.argmin(axis=1)
    starts = centres[points, smallest, None] + radii[points, smallest, None] * _STARTS
    found, misfit = _descend(
        starts.reshape(-1, 1), base.repeat(len(_STARTS), axis=0), trials[None], amplitudes.repeat(len(_STARTS), axis=0)
    )
    found, misfit = found.reshape(starts.shape), misfit.reshape(starts.shape)
    best = found[points, misfit.argmin(axis=1)]

    # Circles whose centres lie in a line meet on both sides of it.
    flatness, noise = _flatness(centres, np.abs(trials) ** 2), uncertainty * amplitudes.max(axis=1, keepdims=True)
    elsewhere = np.abs(found - best[:, None]) * np.abs(trials).max() > 10 * noise
    rival = (elsewhere & (misfit**2 < misfit.min(axis=1, keepdims=True) ** 2 + (3 * noise) ** 2)).any(axis=1)
    mirrored = (flatness < _IN_LINE) | (rival & (flatness < _NEARLY_IN_LINE))
    return None if (mirrored & amplitudes.any(axis=1)).any() else best


def _flatness(centres: Complexes, shares: Floats) -> Floats:
    """The width of each row of centres over its length: 0 for a line, 1 for an even ring."""
    offsets = centres - (centres @ shares / shares.sum())[:, None]
    whole, lengthwise = np.abs(offsets) ** 2 @ shares, np.abs(offsets**2 @ shares)
    return np.sqrt(np.maximum(whole - lengthwise, 0) / np.maximum(whole + lengthwise, 1e-300))


def _descend(start: Complexes, base: Complexes, changes: Complexes, amplitudes: Floats) -> tuple[Complexes, Floats]:
    """Levenberg-Marquardt on every row at once. Gives the coefficients, and the root of the summed squared misfits."""
    sizes = np.abs(changes).max(axis=1)
    changes, effects, planes = changes / sizes[:, None], start * sizes, len(changes)
    damping, active = np.full(len(start), 1e-3), np.arange(len(start))
    for _ in range(100):
        fitted, read = base[active] + effects[active] @ changes, amplitudes[active]
        misfit, slope = np.abs(fitted) - read, slopes(fitted, changes)
        normal = slope.mT @ slope + damping[active, None, None] * np.eye(2 * planes)
        parts = -np.linalg.solve(normal, slope.mT @ misfit[:, :, None])[:, :, 0]
        step = parts[:, :planes] + 1j * parts[:, planes:]
        better = np.linalg.norm(np.abs(fitted + step @ changes) - read, axis=1) < np.linalg.norm(misfit, axis=1)
        effects[active[better]] += step[better]
        damping[active] = np.maximum(damping[active] * np.where(better, 1 / 3, 10), 1e-9)
        active = active[np.abs(step).max(axis=1) > 1e-10 * read.max(axis=1) + 1e-100]
        if not active.size:
            break
    return effects / sizes, np.linalg.norm(np.abs(base + effects @ changes) - amplitudes, axis=1)
