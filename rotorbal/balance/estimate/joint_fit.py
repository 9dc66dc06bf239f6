"""The four-run method with no reading taken as exact: for overall readings, and for a job with no bare run.

With w_k the weights of run k, the vibration v of the bare rotor and the floor f are fitted with the coefficients a:

    minimise  Σ_k (√(|v + a · w_k|² + f²) - r_k)²,    0 ≤ f ≤ the least r_k

by `levenberg_marquardt`. f is zero for 1X readings.

One trial mass m, moved round a ring, reads r² = c + 2 Re(h w / m), with c = |v|² + |a m|² and h = conj(v) a m. That
fixes the pair {|v|, |a m|}, but not which is which. So a ring with no bare run fits two rotors, which we call twins.
"""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.circles import Circles
from rotorbal.balance.estimate.levenberg_marquardt import directions, fit_amplitudes
from rotorbal.notation.phasor import Complexes, Flags, Floats

SAME_MASS = 0.1
"""Trials whose masses differ by less than this share lie on one ring."""
_LEAST_SPREAD = 0.1
"""The least ratio of the singular values of [1, cos θ, sin θ] at which trials are spread round their ring."""
_DISTINCT = 1.1
"""Twins whose bare amplitudes are within this ratio are one answer."""


class JointFit(NamedTuple):
    """The fit at points that were read in the same runs."""

    circles: Circles
    """Its `fitted` vectors are the 1X part."""
    floors: Floats
    twins: Complexes | None = None
    """Points × (1 + planes): v and a of the other rotor that fits as well. NaN where there is none."""


def fit_floor(states: Complexes, amplitudes: Floats, start: Circles) -> JointFit:
    """Fit overall amplitudes, starting from the circles that were fitted with no floor."""
    runs = ~np.isnan(start.fitted[0])
    first = int(runs.argmax())
    changes = states - states[:, [first]]
    design = np.vstack([np.ones(len(runs)), changes[start.settled]])[:, runs]
    guess = np.column_stack([start.fitted[:, first], start.coefficients[:, start.settled]])
    unknowns, floors, _ = fit_amplitudes(guess, design, amplitudes[:, runs], has_floor=True)
    return JointFit(_as_circles(unknowns, design, start.settled, runs), floors)


def fit_rings(trials: Complexes, amplitudes: Floats, uncertainty: float) -> JointFit | None:
    """Fit 1X amplitudes, given planes × runs of trial weights. None if no plane's trials make a ring.

    Of twins, it takes the rotor whose unbalance is less than the trial's. If that is wrong, its correction is at the
    right angle and too light, and so still lowers the vibration.
    """
    rings = {plane: _ring_harmonics(trials, amplitudes, plane) for plane in range(len(trials))}
    harmonics = {plane: ring for plane, ring in rings.items() if ring is not None}
    if not harmonics:
        return None
    settled = np.array([plane in harmonics for plane in rings])
    runs = ~trials[~settled].any(axis=0)
    design = np.vstack([np.ones(len(runs)), trials[settled]])[:, runs]

    fits = []
    misfits = []
    for guess in _ring_starts(list(harmonics.values())):
        unknowns, _, misfit = fit_amplitudes(guess, design, amplitudes[:, runs])
        fits.append(unknowns)
        misfits.append(misfit)
    candidates = np.array(fits)  # starts × points × unknowns
    squared_misfits = np.array(misfits) ** 2
    noise = uncertainty * amplitudes.max(axis=1)
    fits_as_well = squared_misfits <= squared_misfits.min(axis=0) + (3 * noise) ** 2

    points = np.arange(len(amplitudes))
    bare_amplitudes = np.abs(candidates[:, :, 0])
    quietest = candidates[np.where(fits_as_well, bare_amplitudes, np.inf).argmin(axis=0), points]
    loudest = candidates[np.where(fits_as_well, bare_amplitudes, -1.0).argmax(axis=0), points]
    twins = np.zeros((len(points), 1 + len(trials)), complex)
    twins[:, np.append(True, settled)] = loudest
    twins[np.abs(loudest[:, 0]) <= _DISTINCT * np.abs(quietest[:, 0])] = np.nan
    return JointFit(_as_circles(quietest, design, settled, runs), np.zeros(len(points)), twins)


class _Ring(NamedTuple):
    """The mean c and the first harmonic h of each point's squared amplitudes, round a ring of this mass."""

    mean: Floats
    harmonic: Complexes
    mass: float


def _ring_harmonics(trials: Complexes, amplitudes: Floats, plane: int) -> _Ring | None:
    """From the runs that had one mass on this plane alone. None unless they are spread round it."""
    alone = (trials[plane] != 0) & (np.count_nonzero(trials, axis=0) == 1)
    if not alone.any():
        return None
    masses = np.abs(trials[plane])
    mass = float(np.sort(masses[alone])[np.count_nonzero(alone) // 2])
    runs = alone & (np.abs(masses - mass) <= SAME_MASS * mass)
    positions = directions(trials[plane, runs])
    basis = np.column_stack([np.ones(len(positions)), positions.real, positions.imag])
    terms, _, rank, singular_values = np.linalg.lstsq(basis, amplitudes[:, runs].T ** 2)
    if rank < 3 or singular_values[-1] < _LEAST_SPREAD * singular_values[0]:
        return None
    return _Ring(np.maximum(terms[0], 0), (terms[1] - 1j * terms[2]) / 2, mass)


def _ring_starts(rings: list[_Ring]) -> list[Complexes]:
    """Points × (v, a), for each of the two values of |v| that each ring allows."""
    starts = []
    for ring in rings:
        highest = np.sqrt(ring.mean + 2 * np.abs(ring.harmonic))
        lowest = np.sqrt(np.maximum(ring.mean - 2 * np.abs(ring.harmonic), 0))
        lowest = np.maximum(lowest, 0.02 * highest)  # equal twins are a saddle, which the fit could not leave
        for bare in ((highest - lowest) / 2, (highest + lowest) / 2):
            columns = [bare.astype(complex)]
            for other in rings:
                effect = np.sqrt(np.maximum(other.mean - bare**2, 1e-6 * other.mean))
                columns.append(effect * directions(other.harmonic) / other.mass)
            starts.append(np.column_stack(columns))
    return starts


def _as_circles(unknowns: Complexes, design: Complexes, settled: Flags, runs: Flags) -> Circles:
    """The fit for all planes and runs, turned so that the first run's phase is zero."""
    unknowns = unknowns * directions(unknowns @ design[:, :1]).conj()
    coefficients = np.zeros((len(unknowns), len(settled)), complex)
    coefficients[:, settled] = unknowns[:, 1:]
    fitted = np.full((len(unknowns), len(runs)), np.nan, complex)
    fitted[:, runs] = unknowns @ design
    return Circles(settled, coefficients, fitted)
