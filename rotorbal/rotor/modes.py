"""Natural frequencies and whirl directions, and how they change with speed."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, inverse_state, is_finite
from rotorbal.rotor.model import RPM

Whirl = Literal["forward", "backward", "planar"]

MAX_DAMPING_RATIO = 0.5
"""A root with more damping than this does not ring, and is not listed as a mode."""


@dataclass(frozen=True)
class Mode:
    speed_rpm: float
    root: complex
    whirl: Whirl

    @property
    def frequency_hz(self) -> float:
        """The damped natural frequency."""
        return self.root.imag / (2 * np.pi)

    @property
    def damping_ratio(self) -> float:
        return -self.root.real / abs(self.root)


def modes_at(matrices: Matrices, speed: float) -> tuple[Mode, ...]:
    """The modes at one spin speed, lowest first."""
    roots, circularity = _whirls(matrices, speed)
    ringing = _ringing(matrices, roots, speed)
    return tuple(_mode(speed, root, turn) for root, turn in zip(roots[ringing], circularity[ringing], strict=True))


def critical_speeds(matrices: Matrices, top_speed: float) -> tuple[Mode, ...]:
    """Each mode at the speed where its frequency equals the spin, up to a top speed."""
    from scipy.optimize import linear_sum_assignment

    small = matrices.condensed(top_speed, least=8)
    sweep = [(speed, _whirls(small, speed)[0]) for speed in np.linspace(0, 1, 41) ** 2 * top_speed]
    found = []
    for (slow, before), (fast, after) in pairwise(sweep):
        before = before[_ringing(small, before, slow, 0.7)]
        for start, end in zip(*linear_sum_assignment(np.abs(before[:, None] - after) ** 2), strict=True):
            if (before[start].imag > slow) != (after[end].imag > fast):
                found.append(_crossing(small, slow, fast, before[start], after[end]))
    return tuple(sorted((mode for mode in found if mode), key=lambda mode: mode.speed_rpm))


def _crossing(matrices: Matrices, slow: float, fast: float, start: complex, end: complex) -> Mode | None:
    """Follow one root, by false position, to where its frequency is the spin speed."""
    for _ in range(30):
        share = (start.imag - slow) / ((start.imag - slow) - (end.imag - fast))
        speed = slow + share * (fast - slow)
        roots, circularity = _whirls(matrices, speed)
        nearest = np.argmin(np.abs(roots - (start + share * (end - start))))
        root = roots[nearest]
        if abs(root.imag - speed) < 1e-7 * speed:
            return _mode(speed, root, circularity[nearest]) if _ringing(matrices, roots, speed)[nearest] else None
        if (root.imag > speed) == (start.imag > slow):
            slow, start = speed, root
        else:
            fast, end = speed, root
    return None


def orbits_of(matrices: Matrices, mode: Mode) -> Complex:
    """The mode's motion in the model's coordinates: a row for y and a row for z."""
    inverses, vectors = np.linalg.eig(inverse_state(matrices.at_speed(mode.speed_rpm * RPM)))
    return vectors[: 2 * len(matrices.mass), np.abs(inverses - 1 / mode.root).argmin()].reshape(2, -1).astype(complex)


def _whirls(matrices: Matrices, speed: float) -> tuple[Complex, np.ndarray]:
    """The oscillating roots by frequency, and for each a number from -1 (backward circles) to 1 (forward)."""
    inverses, vectors = np.linalg.eig(inverse_state(matrices.at_speed(speed)))
    oscillating = np.flatnonzero((inverses.imag < 0) & is_finite(inverses))
    oscillating = oscillating[np.argsort((1 / inverses[oscillating]).imag)]
    size = len(matrices.mass)
    v, w = vectors[:size, oscillating], vectors[size : 2 * size, oscillating]

    def product(left: Complex, right: Complex) -> Complex:
        return np.sum(left.conj() * (matrices.mass @ right), axis=0)

    circularity = 2 * product(w, v).imag / (product(v, v) + product(w, w)).real
    # At rest only bearings can couple the planes, whatever mixture of two equal modes the eigensolver returns.
    return 1 / inverses[oscillating], circularity * (speed > 0 or matrices.supports.can_feed_whirl)


def _ringing(matrices: Matrices, roots: Complex, speed: float, most: float = MAX_DAMPING_RATIO) -> np.ndarray:
    # Internal damping adds roots near -1/eta + iW: a bend that creeps back while it turns with the shaft.
    creeping = (-roots.real * matrices.internal_damping > 0.5) & (np.abs(roots.imag - speed) < -roots.real)
    return (-roots.real < most * np.abs(roots)) & ~creeping


def _mode(speed: float, root: complex, circularity: float) -> Mode:
    if abs(circularity) < 1e-9:
        return Mode(float(speed / RPM), complex(root), "planar")
    return Mode(float(speed / RPM), complex(root), "forward" if circularity > 0 else "backward")
