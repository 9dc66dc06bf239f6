"""Lengths of affine vectors, the one building block of every objective and limit, and their cone program."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.optimise.cone import solve_cones
from rotorbal.phasor import Complexes, Floats


@dataclass(frozen=True)
class Terms:
    """A stack of real vectors `rows[i] @ x + offset[i]`. As limits, each must be no longer than `radius[i]`."""

    rows: Floats
    offset: Floats
    radius: Floats

    @classmethod
    def from_complex(cls, rows: Complexes, offset: Complexes, radius: Floats | None = None) -> "Terms":
        """From terms × k × unknowns in complex numbers. x is the real parts, then the imaginary parts."""
        real, imaginary = rows.real, rows.imag
        halves = np.concatenate([real, -imaginary], axis=2), np.concatenate([imaginary, real], axis=2)
        return cls(
            np.concatenate(halves, axis=1),
            np.concatenate([offset.real, offset.imag], axis=1),
            np.zeros(len(rows)) if radius is None else radius,
        )

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, chosen: NDArray[Any]) -> "Terms":
        return Terms(self.rows[chosen], self.offset[chosen], self.radius[chosen])

    @property
    def flat_rows(self) -> Floats:
        return self.rows.reshape(self.offset.size, self.rows.shape[2])

    def at(self, x: Floats) -> Floats:
        return (self.flat_rows @ x).reshape(self.offset.shape) + self.offset

    def lengths(self, x: Floats) -> Floats:
        vectors = self.at(x)
        return np.sqrt((vectors * vectors).sum(axis=1))

    def along(self, x: Floats, basis: Floats) -> "Terms":
        """The same terms as functions of y, at `x + basis @ y`."""
        return Terms((self.flat_rows @ basis).reshape(*self.offset.shape, basis.shape[1]), self.at(x), self.radius)


@dataclass(frozen=True)
class Step:
    """A solver's answer, with the multipliers that tell which terms hold it there."""

    x: Floats
    goal_multipliers: Floats
    limit_multipliers: list[Floats]


def cone_step(goal: Terms, summed: bool, limits: list[Terms], solver: str, shares: Terms | None = None) -> Step:
    """Minimise the longest of the goal's terms, or their summed lengths, within the limits.

    The lengths of `shares` must add up to no more than 1.
    """
    unknowns, bounds = goal.rows.shape[2], len(goal) if summed else 1
    blocks, offsets, sizes = [], [], []
    for terms in (goal, *limits):
        count, size = len(terms), terms.offset.shape[1] + 1
        block = np.zeros((count, size, unknowns + 1))
        block[:, 1:, :unknowns] = terms.rows
        offset = np.zeros((count, size))
        offset[:, 1:] = terms.offset
        if terms is goal:
            block[:, 0, unknowns] = 1.0
        else:
            offset[:, 0] = terms.radius
        blocks.append(block.reshape(count * size, unknowns + 1))
        offsets.append(offset.ravel())
        sizes += [size] * count
    cost = np.zeros(unknowns + bounds)
    cost[unknowns:] = 1.0
    rows = np.concatenate(blocks)
    rows, offset = _with_own_bounds(rows) if bounds > 1 else rows, np.concatenate(offsets)
    if shares:
        cost, rows, offset, sizes = _with_shares(cost, rows, offset, sizes, shares)
    primal, dual = solve_cones(cost, rows, offset, sizes, solver)
    multipliers, start = [], 0
    for terms, flat in zip((goal, *limits), offsets, strict=True):
        multipliers.append(dual[start : start + len(flat) : terms.offset.shape[1] + 1])
        start += len(flat)
    return Step(primal[:unknowns], multipliers[0], multipliers[1:])


def _with_shares(
    cost: Floats, rows: Any, offset: Floats, sizes: list[int], shares: Terms
) -> tuple[Floats, Any, Floats, list[int]]:
    """The program with a column for the length of each share, and last a cone that holds their sum within 1."""
    from scipy import sparse

    count, own = len(shares), len(cost) + np.arange(len(shares))
    block, total = np.zeros((count, 3, len(cost) + count)), np.zeros((2, len(cost) + count))
    block[:, 1:, : shares.rows.shape[2]], block[np.arange(count), 0, own], total[1, own] = shares.rows, 1.0, 1.0
    wider = sparse.hstack([sparse.csc_matrix(rows), sparse.csc_matrix((len(offset), count))])
    rows = sparse.vstack([wider, sparse.csc_matrix(np.vstack([*block, total]))], format="csc")
    offset = np.concatenate([offset, np.pad(shares.offset, ((0, 0), (1, 0))).ravel(), [1.0, 0.0]])
    return np.pad(cost, (0, count)), rows, offset, [*sizes, *[3] * count, 2]


def _with_own_bounds(rows: Floats) -> Any:
    """The rows with their last column, the bound that the goal's terms share, spread into one column a term."""
    from scipy import sparse

    heads = np.flatnonzero(rows[:, -1])
    own = sparse.csc_matrix((np.ones(len(heads)), (heads, np.arange(len(heads)))), shape=(len(rows), len(heads)))
    return sparse.hstack([sparse.csc_matrix(rows[:, :-1]), own], format="csc")
