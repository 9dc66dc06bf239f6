"""Levenberg-Marquardt for amplitudes without phase, at many points at once.

At each point, with the complex unknowns x, the known vibration b_k, the design's columns d_k and the floor f:

    minimise  Σ_k (√(|b_k + x · d_k|² + f²) - r_k)²,    0 ≤ f ≤ the least r_k

The bounds on f² are kept by an active set. Without a floor, both are zero.
"""

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats

_MOST_ITERATIONS = 200


def directions(vectors: Complexes) -> Complexes:
    """Unit vectors at the same angles. That of zero is 1."""
    return np.exp(1j * np.angle(vectors))


def amplitude_jacobian(fitted: Complexes, design: Complexes, floors: Floats) -> Floats:
    """Points × runs × unknowns: the amplitudes' derivatives by Re x, by Im x and by f² / (2 max r)."""
    amplitudes = np.hypot(np.abs(fitted), floors[:, None])
    largest = amplitudes.max(axis=1, keepdims=True)
    by_floor = largest / np.maximum(amplitudes, 1e-9 * largest + 1e-100)
    share_at_1x = np.cos(np.arctan2(floors[:, None], np.abs(fitted)))  # this form gives 1 for a zero amplitude
    rotated = (share_at_1x * directions(fitted).conj())[:, :, None] * design.T
    return np.concatenate([rotated.real, -rotated.imag, by_floor[:, :, None]], axis=2)


def fit_amplitudes(
    start: Complexes, design: Complexes, amplitudes: Floats, base: Complexes | float = 0.0, *, has_floor: bool = False
) -> tuple[Complexes, Floats, Floats]:
    """Fit points × runs of amplitudes, from points × unknowns. Gives each point's x, f and norm of the misfits."""
    count = len(design)
    # In units of each point's largest amplitude and each plane's largest weight, every unknown is of order one.
    level = amplitudes.max(axis=1, keepdims=True)
    level = np.where(level > 0, level, 1.0)
    scale = np.abs(design).max(axis=1)
    measured = amplitudes / level
    offset = base / level
    design = design / scale[:, None]
    unknowns = start * scale / level

    squared_floors = np.zeros(len(start))
    ceiling = measured.min(axis=1) ** 2 if has_floor else np.zeros(len(start))
    damping = np.full(len(start), 1e-3)
    misfits = np.abs(offset + unknowns @ design) - measured
    active = np.arange(len(start))
    for _ in range(_MOST_ITERATIONS):
        fitted = offset[active] + unknowns[active] @ design
        squares = squared_floors[active]
        jacobian = amplitude_jacobian(fitted, design, np.sqrt(squares))
        floor_slope = np.sum(jacobian[:, :, -1] * misfits[active], axis=1)
        at_bound = np.where(floor_slope > 0, squares <= 0, squares >= ceiling[active])
        jacobian[at_bound, :, -1] = 0
        normal_matrix = jacobian.mT @ jacobian + damping[active, None, None] * np.eye(2 * count + 1)
        real_step = -np.linalg.solve(normal_matrix, jacobian.mT @ misfits[active, :, None])[:, :, 0]

        step = real_step[:, :count] + 1j * real_step[:, count:-1]
        largest = (misfits[active] + measured[active]).max(axis=1)
        new_squares = np.clip(squares + 2 * largest * real_step[:, -1], 0, ceiling[active])
        new_misfits = np.sqrt(np.abs(fitted + step @ design) ** 2 + new_squares[:, None]) - measured[active]
        improved = np.linalg.norm(new_misfits, axis=1) < np.linalg.norm(misfits[active], axis=1)
        unknowns[active[improved]] += step[improved]
        squared_floors[active[improved]] = new_squares[improved]
        misfits[active[improved]] = new_misfits[improved]
        damping[active] = np.maximum(damping[active] * np.where(improved, 1 / 3, 10), 1e-9)

        active = active[np.abs(real_step).max(axis=1) > 1e-10]
        if not active.size:
            break

    norms = np.linalg.norm(misfits, axis=1)
    return unknowns * level / scale, np.sqrt(squared_floors) * level[:, 0], norms * level[:, 0]
