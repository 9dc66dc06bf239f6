"""Damped modal analysis: natural frequencies, whirl directions and critical speeds.

At a spin speed W, each mode is a root s and a shape (v, w), along y and z, of the quadratic eigenvalue problem

    (M s² + (C + W G) s + K + W H) [v; w] = 0

Its frequency is Im s, and its damping ratio is -Re s / |s|. Its circularity, 2 Im(w* M v) / (v* M v + w* M w), runs
from -1 for backward circles to 1 for forward ones. A critical speed solves Im s(W) = W: roots are matched between the
speeds of a sweep by linear assignment, and each crossing is refined by false position.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.matrices import Matrices, inverse_companion, is_finite_root
from rotorbal.rotor.model import RPM

Whirl = Literal["forward", "backward", "planar"]

MAX_DAMPING_RATIO = 0.5
"""A root with more damping than this does not ring, and is not listed as a mode."""
_MAX_TRACKED_DAMPING_RATIO = 0.7
"""Higher, because a root may lose damping between a speed of the sweep and its crossing."""


@dataclass(frozen=True)
class Mode:
    """A root s of the rotor's equations, in rad/s, at one spin speed."""

    speed_rpm: float
    root: complex
    whirl: Whirl

    @property
    def frequency_hz(self) -> float:
        """The damped natural frequency."""
        return self.root.imag / (2 * np.pi)

    @property
    def damping_ratio(self) -> float:
        """Below zero, the mode is unstable."""
        return -self.root.real / abs(self.root)


def modes_at(matrices: Matrices, speed: float) -> tuple[Mode, ...]:
    """The modes at one spin speed, lowest first."""
    roots, circularity = _oscillating_roots(matrices, speed)
    listed = np.flatnonzero(_is_vibration_mode(matrices, roots, speed))
    return tuple(_mode(speed, roots[index], circularity[index]) for index in listed)


def critical_speeds(matrices: Matrices, top_speed: float) -> tuple[Mode, ...]:
    """Each mode at the speed where its frequency equals the spin, up to a top speed."""
    from scipy.optimize import linear_sum_assignment

    reduced = matrices.condensed(top_speed, min_modes=8)
    speeds = np.linspace(0, 1, 41) ** 2 * top_speed
    sweep = [(speed, _oscillating_roots(reduced, speed)[0]) for speed in speeds]
    criticals = []
    for (low, low_roots), (high, high_roots) in pairwise(sweep):
        tracked = low_roots[_is_vibration_mode(reduced, low_roots, low, _MAX_TRACKED_DAMPING_RATIO)]
        rows, columns = linear_sum_assignment(np.abs(tracked[:, None] - high_roots) ** 2)
        for low_root, high_root in zip(tracked[rows], high_roots[columns], strict=True):
            if (low_root.imag > low) == (high_root.imag > high):
                continue
            mode = _refine_critical_speed(reduced, low, high, low_root, high_root)
            if mode is not None:
                criticals.append(mode)
    return tuple(sorted(criticals, key=lambda mode: mode.speed_rpm))


def _refine_critical_speed(
    matrices: Matrices, low: float, high: float, low_root: complex, high_root: complex
) -> Mode | None:
    """Solve Im s(W) = W for one root by false position. None if that fails, or if the root is no mode there."""
    for _ in range(30):
        low_residual = low_root.imag - low
        high_residual = high_root.imag - high
        fraction = low_residual / (low_residual - high_residual)
        speed = low + fraction * (high - low)
        expected_root = low_root + fraction * (high_root - low_root)
        roots, circularity = _oscillating_roots(matrices, speed)
        nearest = np.argmin(np.abs(roots - expected_root))
        root = roots[nearest]
        if abs(root.imag - speed) < 1e-7 * speed:
            if not _is_vibration_mode(matrices, roots, speed)[nearest]:
                return None
            return _mode(speed, root, circularity[nearest])
        if (root.imag > speed) == (low_root.imag > low):
            low = speed
            low_root = root
        else:
            high = speed
            high_root = root
    return None


def eigenvector(matrices: Matrices, mode: Mode) -> Complexes:
    """The mode's motion in the model's coordinates: a row for y and a row for z."""
    system = matrices.at_speed(mode.speed_rpm * RPM)
    inverse_roots, vectors = np.linalg.eig(inverse_companion(system))
    nearest = np.abs(inverse_roots - 1 / mode.root).argmin()
    return vectors[: 2 * len(matrices.mass), nearest].reshape(2, -1).astype(complex)


def _oscillating_roots(matrices: Matrices, speed: float) -> tuple[Complexes, Floats]:
    """The roots with a positive frequency, lowest first, and the circularity of each."""
    inverse_roots, vectors = np.linalg.eig(inverse_companion(matrices.at_speed(speed)))
    oscillating = np.flatnonzero((inverse_roots.imag < 0) & is_finite_root(inverse_roots))
    frequencies = (1 / inverse_roots[oscillating]).imag
    oscillating = oscillating[np.argsort(frequencies)]
    roots = 1 / inverse_roots[oscillating]
    if speed <= 0 and not matrices.supports.can_destabilise:
        # Nothing couples the planes, whatever mixture of two equal modes the eigensolver returns.
        return roots, np.zeros(len(roots))

    def mass_product(left: Complexes, right: Complexes) -> Complexes:
        return np.sum(left.conj() * (matrices.mass @ right), axis=0)

    size = len(matrices.mass)
    v = vectors[:size, oscillating]
    w = vectors[size : 2 * size, oscillating]
    circularity = 2 * mass_product(w, v).imag / (mass_product(v, v) + mass_product(w, w)).real
    return roots, circularity


def _is_vibration_mode(
    matrices: Matrices, roots: Complexes, speed: float, max_damping_ratio: float = MAX_DAMPING_RATIO
) -> np.ndarray:
    """Which roots are lightly damped, and are not the relaxation roots of internal damping."""
    decay_rate = -roots.real
    # Internal damping η adds roots near -1/η + iW: a bend that creeps back while it turns with the shaft.
    is_relaxation = (decay_rate * matrices.internal_damping > 0.5) & (np.abs(roots.imag - speed) < decay_rate)
    return (decay_rate < max_damping_ratio * np.abs(roots)) & ~is_relaxation


def _mode(speed: float, root: complex, circularity: float) -> Mode:
    """A root as a mode, with the whirl that its circularity shows."""
    whirl: Whirl
    if abs(circularity) < 1e-9:
        whirl = "planar"
    elif circularity > 0:
        whirl = "forward"
    else:
        whirl = "backward"
    return Mode(float(speed / RPM), complex(root), whirl)
