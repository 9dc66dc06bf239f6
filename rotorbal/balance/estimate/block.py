"""How a group of points' errors reach their estimates, once the misfits have shown what they can."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rotorbal.notation.phasor import Complexes, Floats


@dataclass(frozen=True)
class Block:
    """Points at which errors move the coefficients, and then the vibration, by `errors @ gain`."""

    points: NDArray[np.intp]
    variance: Floats
    """Points × errors."""
    lean: Complexes
    """The mean of each error's square over its variance: 0 if it may point any way, and 1 if it is real."""
    gain: Complexes
    into_misfits: Complexes
    precision: Complexes
    """The inverse of each point's covariance of misfits."""

    @classmethod
    def unchecked(cls, points: NDArray[np.intp], variance: Floats, gain: Complexes) -> "Block":
        """Of errors in amplitude, which no spare run shows."""
        return cls(
            points,
            variance,
            np.ones(variance.shape, complex),
            gain,
            gain[:, :0],
            np.zeros((len(points), 0, 0), complex),
        )

    def errors_behind(self, misfits: Complexes) -> Complexes:
        """The likeliest errors, given these misfits."""
        return self.variance * ((self.precision @ misfits[..., None])[..., 0] @ self.into_misfits.conj().T)

    def variance_of(self, combination: Complexes) -> Floats:
        effect = self.gain @ combination
        seen = self.variance @ (effect.conj()[:, None] * self.into_misfits)
        explained = np.einsum("pi,pij,pj->p", seen.conj(), self.precision, seen).real
        return np.maximum(self.variance @ np.abs(effect) ** 2 - explained, 0)

    def draw(self, random: np.random.Generator, count: int) -> Complexes:
        along, across = np.zeros((2, count, *self.variance.shape))
        live = self.variance > 0
        along[:, live], across[:, live] = np.split(_even_normals(random, count, 2 * int(live.sum())), 2, axis=1)
        long, short = self._axes
        errors = along * long + across * short
        if self.precision.size:
            errors -= self.errors_behind(errors @ self.into_misfits)
        return errors @ self.gain

    @cached_property
    def _axes(self) -> tuple[Complexes, Complexes]:
        """Of each error's ellipse."""
        turn, lean = np.exp(0.5j * np.angle(self.lean)) * np.sqrt(self.variance / 2), np.minimum(np.abs(self.lean), 1)
        return turn * np.sqrt(1 + lean), 1j * turn * np.sqrt(1 - lean)

    def roots(self) -> Iterator[Complexes]:
        """For each point, a table whose product with a combination is as long as that combination's error."""
        for variance, precision in zip(self.variance, self.precision, strict=True):
            shown = self.into_misfits @ (precision.T @ (self.into_misfits.conj().T * variance @ self.gain))
            root = np.sqrt(variance)[:, None] * (self.gain - shown)
            yield root if len(root) <= root.shape[1] else np.asarray(np.linalg.qr(root, mode="r"))


def _even_normals(random: np.random.Generator, count: int, size: int) -> Floats:
    """Made orthogonal, so that a few draws cannot all happen to be small, or to lean one way. Long ones are already."""
    draws = random.standard_normal((count, size))
    if not 0 < size <= 1000:
        return draws
    left, _, right = np.linalg.svd(draws, full_matrices=False)
    return left @ right * math.sqrt(max(count, size))
