"""Euclidean norms of affine vectors, and the second-order cone program (SOCP) that minimises them.

Every objective and limit is built from terms |A_i x + b_i|. In epigraph form, the program is

    minimise    t                  or   sum of t_i
    subject to  |A_i x + b_i| <= t      |A_i x + b_i| <= t_i      for each term of the goal
                |C_j x + d_j| <= r_j                              for each limit
                |E_k x + f_k| <= s_k,  sum of s_k <= 1            for each share of a budget
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.optimise.cone import solve_cones
from rotorbal.notation.phasor import Complexes, Floats


@dataclass(frozen=True)
class Terms:
    """A stack of real vectors `rows[i] @ x + offset[i]`. As limits, each must be no longer than `radius[i]`."""

    rows: Floats
    offset: Floats
    radius: Floats

    @classmethod
    def from_complex(cls, rows: Complexes, offset: Complexes, radius: Floats | None = None) -> "Terms":
        """The real form of complex terms × k × unknowns. x is the real parts, then the imaginary parts."""
        count, size, unknowns = rows.shape
        # Each complex matrix M becomes [[Re M, -Im M], [Im M, Re M]].
        real = np.empty((count, 2, size, 2, unknowns))
        real[:, 0, :, 0] = rows.real
        np.negative(rows.imag, out=real[:, 0, :, 1])
        real[:, 1, :, 0] = rows.imag
        real[:, 1, :, 1] = rows.real
        real_offset = np.concatenate([offset.real, offset.imag], axis=1)
        if radius is None:
            radius = np.zeros(count)
        return cls(real.reshape(count, 2 * size, 2 * unknowns), real_offset, radius)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: NDArray[Any]) -> "Terms":
        return Terms(self.rows[chosen], self.offset[chosen], self.radius[chosen])

    @property
    def flat_rows(self) -> Floats:
        """The rows of all the terms, as one matrix."""
        return self.rows.reshape(self.offset.size, self.rows.shape[2])

    def at(self, x: Floats) -> Floats:
        """The vector of each term at x."""
        return (self.flat_rows @ x).reshape(self.offset.shape) + self.offset

    def lengths(self, x: Floats) -> Floats:
        """The Euclidean norm of each term at x."""
        vectors = self.at(x)
        return np.sqrt(np.vecdot(vectors, vectors))

    def along(self, x: Floats, basis: Floats) -> "Terms":
        """The same terms as functions of y, at `x + basis @ y`."""
        rows = (self.flat_rows @ basis).reshape(*self.offset.shape, basis.shape[1])
        return Terms(rows, self.at(x), self.radius)


class PrimalDualSolution(NamedTuple):
    """A minimiser, with the Lagrange multiplier of each term. A positive multiplier marks an active term."""

    x: Floats
    goal_multipliers: Floats
    limit_multipliers: list[Floats]


def solve_socp(
    goal: Terms, summed: bool, limits: list[Terms], solver: str, shares: Terms | None = None
) -> PrimalDualSolution:
    """Minimise the largest norm of the goal's terms, or the sum of their norms, within the limits.

    The norms of `shares` must add up to no more than 1.
    """
    unknowns = goal.rows.shape[2]
    groups = [goal, *limits]
    if shares:
        groups.append(shares)
    cone_sizes = [terms.offset.shape[1] + 1 for terms in groups for _ in range(len(terms))]
    if shares:
        cone_sizes.append(2)  # the last cone is |sum of s_k| <= 1

    rows, offset, bound_rows = _stack_cones(groups, sum(cone_sizes))
    goal_bound_rows = bound_rows[0]
    limit_bound_rows = bound_rows[1 : len(limits) + 1]
    for terms, own_rows in zip(limits, limit_bound_rows, strict=True):
        offset[own_rows] = terms.radius

    # Each epigraph variable, t or s, is given by the rows in which it appears.
    epigraph_columns: list[Sequence[int]] = [goal_bound_rows]
    if summed:
        epigraph_columns = [[row] for row in goal_bound_rows]
    cost = [0.0] * unknowns + [1.0] * len(epigraph_columns)
    if shares:
        offset[-2] = 1.0
        sum_row = len(offset) - 1
        epigraph_columns += [[row, sum_row] for row in bound_rows[-1]]
        cost += [0.0] * len(shares)

    primal, dual = solve_cones(np.array(cost), rows, offset, cone_sizes, solver, ones=epigraph_columns)
    limit_multipliers = [dual[own_rows] for own_rows in limit_bound_rows]
    return PrimalDualSolution(primal[:unknowns], dual[goal_bound_rows], limit_multipliers)


def _stack_cones(groups: Sequence[Terms], row_count: int) -> tuple[Floats, Floats, list[range]]:
    """The matrix and offset with one cone for each term, and for each group the first row of each of its cones.

    A cone's first row is the bound on the norm of its other rows. It is left at zero.
    """
    unknowns = groups[0].rows.shape[2]
    rows = np.zeros((row_count, unknowns))
    offset = np.zeros(row_count)
    bound_rows = []
    start = 0
    for terms in groups:
        count = len(terms)
        cone_size = terms.offset.shape[1] + 1
        end = start + count * cone_size
        rows[start:end].reshape(count, cone_size, unknowns)[:, 1:] = terms.rows
        offset[start:end].reshape(count, cone_size)[:, 1:] = terms.offset
        bound_rows.append(range(start, end, cone_size))
        start = end
    return rows, offset, bound_rows
