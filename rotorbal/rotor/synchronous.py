"""The equations of whirl at the spin speed, which is what unbalance drives."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, Real, roots

_BATCH = 8000
"""How many unknowns are solved for at once. It keeps a long shaft's systems small in memory."""


@dataclass(frozen=True, eq=False)
class Synchronous:
    matrices: Matrices

    def motion(self, speeds: Real, sources: Sequence[Real], readings: Sequence[Real]) -> Complex:
        """The motion (v, w) per kg·m of unbalance, indexed [speed, reading, direction, source].

        Sources and readings are displacements in terms of the coordinates. The motion is the real part of this times
        exp(iWt), where the unbalance points along y at t = 0.
        """
        force = np.transpose(sources)[:, None] * np.array([[1], [-1j]])
        solve = self._solve_banded if self.matrices.is_full else self._solve_dense
        batches = np.array_split(speeds, 1 + len(speeds) * 2 * len(force) // _BATCH)
        found = [np.tensordot(readings, solve(self._weights(batch), force), (1, 1)) for batch in batches]
        return np.concatenate(found, axis=1).swapaxes(0, 1) * speeds[:, None, None, None] ** 2

    def poles(self, low: float, high: float) -> Complex:
        """The complex speeds at which the equations of a range with no corner have no solution.

        Stiffness and damping are linear there, so the equations are quadratic in speed, and three speeds fix them.
        """
        # Off the middle, where a round speed could fall on a resonance with no damping.
        middle, step = low + 0.4871 * (high - low), 0.48 * (high - low)
        before, here, after = self._weights(middle + step * np.array([-1.0, 0.0, 1.0]))
        weights = np.array([(before + after) / 2 - here, (after - before) / 2, here])
        return middle + step * roots(self._dense(weights))

    def _weights(self, speeds: Real) -> Complex:
        mass, damping, stiffness = self.matrices.weights(speeds)
        return stiffness + 1j * speeds[:, None] * damping - speeds[:, None] ** 2 * mass

    def _dense(self, weights: Complex) -> Complex:
        size = 2 * len(self.matrices.mass)
        return _combined(weights, self.matrices.terms).reshape(-1, size, size)

    def _solve_dense(self, weights: Complex, force: Complex) -> Complex:
        """The force is indexed [coordinate, direction, source], and the motion likewise after the speed."""
        size, _, count = force.shape
        motion = np.linalg.solve(self._dense(weights), force.swapaxes(0, 1).reshape(1, -1, count))
        return motion.reshape(-1, 2, size, count).swapaxes(1, 2).astype(complex, copy=False)

    def _solve_banded(self, weights: Complex, force: Complex) -> Complex:
        from scipy.linalg import solve_banded

        # The systems of all the speeds, end to end, are one banded system.
        width, count = len(self._bands), force.shape[-1]
        system = _combined(weights, self._bands).reshape(width, -1)
        forces = np.tile(force.reshape(-1, count), (len(weights), 1))
        return solve_banded((width // 2, width // 2), system, forces, check_finite=False).reshape(-1, *force.shape)

    @cached_property
    def _bands(self) -> Real:
        """LAPACK's banded form of each term with the two planes interleaved, indexed [diagonal, term, column]."""
        reach = 2 * int(np.diff(self.matrices.starts).max()) + 3
        columns = np.arange(2 * len(self.matrices.mass))
        rows = columns + np.arange(-reach, reach + 1)[:, None]
        inside, rows = (rows >= 0) & (rows < len(columns)), rows % len(columns)
        joint_at, block_at = (rows % 2, columns % 2), (rows // 2, columns // 2)
        return np.stack([inside * joint[joint_at] * block[block_at] for joint, block in self.matrices.factors()], 1)


def _combined(weights: Complex, terms: Real) -> Complex:
    """weights @ terms, in real arithmetic, which is twice as quick."""
    total = (np.ascontiguousarray(weights.real) @ terms).astype(complex)
    total.imag = np.ascontiguousarray(weights.imag) @ terms
    return total
