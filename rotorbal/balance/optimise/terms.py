"""Lengths of affine vectors, the one building block of every objective and limit, and their cone program."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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
        """From terms × k × unknowns in complex numbers. x is the real parts, then the imaginary parts."""
        count, size, unknowns = rows.shape
        real = np.empty((count, 2, size, 2, unknowns))
        real[:, 0, :, 0] = real[:, 1, :, 1] = rows.real
        real[:, 1, :, 0] = rows.imag
        np.negative(rows.imag, out=real[:, 0, :, 1])
        return cls(
            real.reshape(count, 2 * size, 2 * unknowns),
            np.concatenate([offset.real, offset.imag], axis=1),
            np.zeros(count) if radius is None else radius,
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
    groups, unknowns = [goal, *limits, *([shares] if shares else [])], goal.rows.shape[2]
    sizes = [terms.offset.shape[1] + 1 for terms in groups for _ in range(len(terms))] + [2] * bool(shares)
    rows, offset, heads, start = np.zeros((sum(sizes), unknowns)), np.zeros(sum(sizes)), [], 0
    for terms in groups:
        count, size = len(terms), terms.offset.shape[1] + 1
        end = start + count * size
        rows[start:end].reshape(count, size, unknowns)[:, 1:] = terms.rows
        offset[start:end].reshape(count, size)[:, 1:] = terms.offset
        heads.append(range(start, end, size))
        start = end
    for terms, own in zip(limits, heads[1:], strict=False):
        offset[own] = terms.radius
    # Further unknowns bound the lengths: one for the whole goal or one for each term, and one for each share.
    bounds: list[Sequence[int]] = [[head] for head in heads[0]] if summed else [heads[0]]
    cost = [0.0] * unknowns + [1.0] * len(bounds)
    if shares:  # the last cone holds their sum within 1
        offset[-2] = 1.0
        bounds += [[head, len(offset) - 1] for head in heads[-1]]
        cost += [0.0] * len(shares)
    primal, dual = solve_cones(np.array(cost), rows, offset, sizes, solver, ones=bounds)
    return Step(primal[:unknowns], dual[heads[0]], [dual[own] for own in heads[1 : len(limits) + 1]])
