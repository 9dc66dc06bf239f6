"""Synchronous harmonic response: whirl at the spin speed, which is what unbalance drives.

With q = Re(x exp(iWt)), the equation of motion of `matrices` becomes

    Z(W) x = W² u        Z(W) = K(W) + W H + iW (C(W) + W G) - W² M

where Z is the dynamic stiffness, and a unit unbalance u is 1 along y and -i along z. A full model is solved in banded
form, and a condensed one in dense form.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.matrices import Matrices, roots

_BATCH_UNKNOWNS = 8000
"""How many unknowns are solved for at once. It keeps a long shaft's systems small in memory."""
_UNIT_UNBALANCE = np.array([[1], [-1j]])


@dataclass(frozen=True, eq=False)
class SynchronousSystem:
    """The dynamic stiffness of a model, as a function of speed."""

    matrices: Matrices

    def motion(self, speeds: Floats, inputs: Sequence[Floats], outputs: Sequence[Floats]) -> Complexes:
        """The motion (v, w) per kg·m of unbalance, indexed [speed, output, direction, input].

        Inputs and outputs are displacements in terms of the coordinates. The motion is the real part of this times
        exp(iWt), where the unbalance points along y at t = 0.
        """
        force = np.transpose(inputs)[:, None] * _UNIT_UNBALANCE
        solve = self._solve_banded if self.matrices.is_full else self._solve_dense
        unknown_count = len(speeds) * 2 * len(force)
        batches = []
        for batch_speeds in np.array_split(speeds, 1 + unknown_count // _BATCH_UNKNOWNS):
            solution = solve(self._term_weights(batch_speeds), force)
            batches.append(np.tensordot(outputs, solution, (1, 1)))
        per_unit_force = np.concatenate(batches, axis=1).swapaxes(0, 1)
        return per_unit_force * speeds[:, None, None, None] ** 2

    def poles(self, low: float, high: float) -> Complexes:
        """The complex speeds at which Z is singular, for a range with no breakpoint of the supports.

        Stiffness and damping are linear there, so Z is quadratic in speed, and three speeds fix it.
        """
        # Off the middle, where a round speed could fall on a resonance with no damping.
        centre = low + 0.4871 * (high - low)
        step = 0.48 * (high - low)
        before, constant, after = self._term_weights(centre + step * np.array([-1.0, 0.0, 1.0]))
        quadratic = (before + after) / 2 - constant
        linear = (after - before) / 2
        polynomial = self._dynamic_stiffness(np.array([quadratic, linear, constant]))
        return centre + step * roots(polynomial)

    def _term_weights(self, speeds: Floats) -> Complexes:
        """How much of each of the model's terms is in Z, indexed [speed, term]."""
        mass, damping, stiffness = self.matrices.term_weights(speeds)
        return stiffness + 1j * speeds[:, None] * damping - speeds[:, None] ** 2 * mass

    def _dynamic_stiffness(self, weights: Complexes) -> Complexes:
        """A dense Z for each row of weights."""
        size = 2 * len(self.matrices.mass)
        return _weighted_sum(weights, self.matrices.terms).reshape(-1, size, size)

    def _solve_dense(self, weights: Complexes, force: Complexes) -> Complexes:
        """Solve Z x = force, which is indexed [coordinate, direction, input]. x has the speed as a first index."""
        size, _, input_count = force.shape
        right_side = force.swapaxes(0, 1).reshape(1, -1, input_count)
        solution = np.linalg.solve(self._dynamic_stiffness(weights), right_side)
        return solution.reshape(-1, 2, size, input_count).swapaxes(1, 2).astype(complex, copy=False)

    def _solve_banded(self, weights: Complexes, force: Complexes) -> Complexes:
        """As `_solve_dense`. The systems of all the speeds, end to end, are solved as one banded system."""
        from scipy.linalg import solve_banded

        diagonal_count = len(self._banded_terms)
        half_bandwidth = diagonal_count // 2
        banded = _weighted_sum(weights, self._banded_terms).reshape(diagonal_count, -1)
        right_side = np.tile(force.reshape(-1, force.shape[-1]), (len(weights), 1))
        solution = solve_banded((half_bandwidth, half_bandwidth), banded, right_side, check_finite=False)
        return solution.reshape(-1, *force.shape)

    @cached_property
    def _banded_terms(self) -> Floats:
        """LAPACK's banded form of each term with the two planes interleaved, indexed [diagonal, term, column]."""
        half_bandwidth = 2 * int(np.diff(self.matrices.node_offsets).max()) + 3
        size = 2 * len(self.matrices.mass)
        columns = np.arange(size)
        rows = columns + np.arange(-half_bandwidth, half_bandwidth + 1)[:, None]
        in_matrix = (rows >= 0) & (rows < size)
        rows = rows % size
        coupling_index = (rows % 2, columns % 2)
        block_index = (rows // 2, columns // 2)
        bands = []
        for coupling, block in self.matrices.kronecker_factors():
            bands.append(in_matrix * coupling[coupling_index] * block[block_index])
        return np.stack(bands, axis=1)


def _weighted_sum(weights: Complexes, terms: Floats) -> Complexes:
    """weights @ terms, in real arithmetic, which is twice as quick."""
    total = (np.ascontiguousarray(weights.real) @ terms).astype(complex)
    total.imag = np.ascontiguousarray(weights.imag) @ terms
    return total
