"""The four-run method with no reading taken as exact: for overall readings, and for a job with no bare run.

With w_k the weights of run k, the vibration v of the bare rotor and the floor f are fitted with the coefficients a:

    minimise  Σ_k (√(|v + a · w_k|² + f²) - r_k)²,    0 ≤ f ≤ the least r_k

by Levenberg-Marquardt with an active set for the bounds. f is zero for 1X readings.

One trial mass m, moved round a ring, reads r² = c + 2 Re(h w / m), with c = |v|² + |a m|² and h = conj(v) a m. That
fixes the pair {|v|, |a m|}, but not which is which. So a ring with no bare run fits two rotors, which we call twins.
"""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.estimate.circles import Circles, directions
from rotorbal.notation.phasor import Complexes, Flags, Floats

SAME_MASS = 0.1
"""Trials whose masses differ by less than this share lie on one ring."""
_LEAST_SPREAD = 0.1
"""The least ratio of the singular values of [1, cos θ, sin θ] at which trials are spread round their ring."""
_DISTINCT = 1.1
"""Twins whose bare amplitudes are within this ratio are one answer."""
_MOST_ITERATIONS = 200


@dataclass(frozen=True)
class JointFit:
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
    unknowns, floors, _ = _levenberg_marquardt(guess, design, amplitudes[:, runs], has_floor=True)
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
        unknowns, _, misfit = _levenberg_marquardt(guess, design, amplitudes[:, runs], has_floor=False)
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


def joint_jacobian(fitted: Complexes, design: Complexes, floors: Floats) -> Floats:
    """Points × runs × unknowns: the amplitudes' derivatives by Re (v, a), by Im (v, a) and by f² / (2 max r)."""
    amplitudes = np.hypot(np.abs(fitted), floors[:, None])
    largest = amplitudes.max(axis=1, keepdims=True)
    amplitudes = np.maximum(amplitudes, 1e-9 * largest + 1e-100)
    rotated = (fitted.conj() / amplitudes)[:, :, None] * design.T
    by_floor = largest / amplitudes
    return np.concatenate([rotated.real, -rotated.imag, by_floor[:, :, None]], axis=2)


@dataclass(frozen=True)
class _Ring:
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


def _levenberg_marquardt(
    start: Complexes, design: Complexes, amplitudes: Floats, *, has_floor: bool
) -> tuple[Complexes, Floats, Floats]:
    """Fit √(|unknowns @ design|² + f²) to each row of amplitudes. Gives the unknowns, f and the misfits' norms."""
    count = len(design)
    # In units of each point's largest amplitude and each plane's largest weight, every unknown is of order one.
    level = amplitudes.max(axis=1, keepdims=True)
    level = np.where(level > 0, level, 1.0)
    scale = np.abs(design).max(axis=1)
    measured = amplitudes / level
    design = design / scale[:, None]
    unknowns = start * scale / level
    squared_floors = np.zeros(len(start))
    ceiling = measured.min(axis=1) ** 2 if has_floor else np.zeros(len(start))
    damping = np.full(len(start), 1e-3)

    def misfits_of(vectors: Complexes, squares: Floats) -> Floats:
        return np.sqrt(np.abs(vectors @ design) ** 2 + squares[:, None]) - measured

    misfits = misfits_of(unknowns, squared_floors)
    for _ in range(_MOST_ITERATIONS):
        jacobian = joint_jacobian(unknowns @ design, design, np.sqrt(squared_floors))
        floor_slope = np.sum(jacobian[:, :, -1] * misfits, axis=1)
        at_bound = np.where(floor_slope > 0, squared_floors <= 0, squared_floors >= ceiling)
        jacobian[at_bound, :, -1] = 0
        normal_matrix = jacobian.mT @ jacobian + damping[:, None, None] * np.eye(2 * count + 1)
        step = -np.linalg.solve(normal_matrix, jacobian.mT @ misfits[:, :, None])[:, :, 0]

        new_unknowns = unknowns + step[:, :count] + 1j * step[:, count:-1]
        new_floors = np.clip(squared_floors + 2 * (misfits + measured).max(axis=1) * step[:, -1], 0, ceiling)
        new_misfits = misfits_of(new_unknowns, new_floors)
        improved = np.linalg.norm(new_misfits, axis=1) < np.linalg.norm(misfits, axis=1)
        unknowns[improved] = new_unknowns[improved]
        squared_floors[improved] = new_floors[improved]
        misfits[improved] = new_misfits[improved]
        damping = np.clip(damping * np.where(improved, 1 / 3, 10), 1e-9, 1e30)
        if np.abs(step).max() < 1e-10:
            break

    norms = np.linalg.norm(misfits, axis=1)
    return unknowns * level / scale, np.sqrt(squared_floors) * level[:, 0], norms * level[:, 0]
