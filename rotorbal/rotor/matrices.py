"""The finite-element model: Euler-Bernoulli beams with rotary inertia, gyroscopics and internal damping.

Each node has a displacement and a slope in each plane. With q = [y plane; z plane] and spin speed W,

    M q'' + (C + W G) q' + (K + W H) q = f
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from rotorbal.rotor.model import Disc, Rotor

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]

# Integrals of the Hermite shape functions over an element of length 1.
_TRANSLATION = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
_ROTATION = np.array([[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]) / 30
_BENDING = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])

_MODE_REACH = 8.0
"""A condensed model keeps every mode below this multiple of the speed that it serves."""


@dataclass(frozen=True, eq=False)
class Matrices:
    """The matrices of one plane, from which those of both are made."""

    mass: Real
    polar: Real
    bending: Real
    internal_damping: float
    supports: Real
    """One row per bearing: its displacement in terms of the coordinates."""
    support_stiffness: Real
    """A row for y and a row for z, with one column per bearing; and likewise `support_damping`."""
    support_damping: Real

    @cached_property
    def stiffness(self) -> Real:
        """The stiffness of shaft and bearings, for the y plane and the z plane."""
        return self.bending + (self.supports.T * self.support_stiffness[:, None]) @ self.supports

    @cached_property
    def damping(self) -> Real:
        bearings = (self.supports.T * self.support_damping[:, None]) @ self.supports
        return self.internal_damping * self.bending + bearings

    @cached_property
    def _terms(self) -> tuple[Real, Real, Real, Real, Real]:
        return (
            _on_diagonal(self.mass, self.mass),
            _on_diagonal(*self.damping),
            _skew(self.polar),
            _on_diagonal(*self.stiffness),
            _skew(self.internal_damping * self.bending),
        )

    def at_speed(self, speed: float) -> tuple[Real, Real, Real]:
        """What multiplies q'', q' and q."""
        mass, damping, gyroscopic, stiffness, circulatory = self._terms
        return mass, damping + speed * gyroscopic, stiffness + speed * circulatory

    def synchronous(self) -> tuple[Real, Real, Real]:
        """The same for whirl at the spin speed, which leaves no speed in them. They act on (v, i w), and are real."""
        mass, damping, gyroscopic, stiffness, circulatory = self._terms
        sign = np.repeat([-1.0, 1.0], len(self.mass))[:, None]
        return mass + sign * gyroscopic, damping + sign * circulatory, stiffness

    def project(self, shapes: Real) -> "Matrices":
        """The model that can move only in the given shapes, one per column."""
        return replace(
            self,
            mass=shapes.T @ self.mass @ shapes,
            polar=shapes.T @ self.polar @ shapes,
            bending=shapes.T @ self.bending @ shapes,
            supports=self.supports @ shapes,
        )

    @cached_property
    def _modes(self) -> tuple[Real, Real]:
        # Adding the polar inertia gives the lowest frequency that gyroscopics can bring each mode down to.
        inverse_root = np.linalg.inv(np.linalg.cholesky(self.stiffness.mean(axis=0))).T
        flexibility, vectors = np.linalg.eigh(inverse_root.T @ (self.mass + self.polar) @ inverse_root)
        return flexibility[::-1], inverse_root @ vectors[:, ::-1]

    def shapes_for(self, speed: float, least: int = 3) -> Real:
        """The modes that matter up to a speed, and the static deflections under the loads that they leave out.

        Those are the bearings' forces and the gyroscopic moments of the first two modes. Without them, a stability
        limit can be 1% out.
        """
        flexibility, modes = self._modes
        count = max(least, 1 + int(np.sum(flexibility * (_MODE_REACH * speed) ** 2 > 1)))
        kept, rest = modes[:, :count], modes[:, count:]
        loads = np.hstack([self.supports.T, self.polar @ kept[:, :2]])
        if rest.shape[1] <= loads.shape[1]:
            return modes
        return np.hstack([kept, rest @ np.linalg.qr(rest.T @ loads).Q])

    def condensed(self, speed: float, least: int = 3) -> "Matrices":
        """A small model that behaves as this one up to a speed, with at least `least` modes in each plane."""
        return self.project(self.shapes_for(speed, least))


def displacement_index(node: int) -> int:
    """Where a node's displacement stands among the coordinates of one plane. Its slope is next."""
    return 2 * (node - 1)


def assemble(rotor: Rotor) -> Matrices:
    size = 2 * rotor.node_count
    mass, polar, bending = np.zeros((3, size, size))
    for index, element in enumerate(rotor.shaft):
        length, outer, inner = element.length, element.outer_diameter, element.inner_diameter
        area, second_moment = np.pi / 4 * (outer**2 - inner**2), np.pi / 64 * (outer**4 - inner**4)
        scale = np.outer([1, length, 1, length], [1, length, 1, length])
        rotary = rotor.density * second_moment / length * scale * _ROTATION
        block = np.s_[2 * index : 2 * index + 4, 2 * index : 2 * index + 4]
        mass[block] += rotor.density * area * length * scale * _TRANSLATION + rotary
        polar[block] += 2 * rotary
        bending[block] += rotor.youngs_modulus * second_moment / length**3 * scale * _BENDING
    bare = Matrices(
        mass,
        polar,
        bending,
        rotor.internal_damping,
        supports=np.eye(size)[[displacement_index(bearing.node) for bearing in rotor.bearings]],
        support_stiffness=np.array([(bearing.kyy, bearing.kzz) for bearing in rotor.bearings], dtype=float).T,
        support_damping=np.array([(bearing.dyy, bearing.dzz) for bearing in rotor.bearings], dtype=float).T,
    )
    return with_discs(bare, rotor.discs, rotor.density)


def with_discs(matrices: Matrices, discs: Iterable[Disc], density: float) -> Matrices:
    mass, polar = matrices.mass.copy(), matrices.polar.copy()
    for disc in discs:
        at = displacement_index(disc.node)
        mass[at, at] += disc.mass(density)
        mass[at + 1, at + 1] += disc.diametral_inertia(density)
        polar[at + 1, at + 1] += disc.polar_inertia(density)
    return replace(matrices, mass=mass, polar=polar)


def inverse_state(mass: Real, damping: Real, stiffness: Real) -> Real:
    """A matrix whose eigenvalues are 1/s for the roots s of the system, with q in the first half of each vector.

    The slow roots, which are the ones that matter, are then the largest and so the most accurate.
    """
    size = len(mass)
    state = np.eye(2 * size, k=size)
    state[size:] = -np.linalg.solve(stiffness, np.hstack([mass, damping]))
    return state


def roots(mass: Real, damping: Real, stiffness: Real) -> Complex:
    """The finite roots s of det(mass s² + damping s + stiffness)."""
    inverses = np.linalg.eigvals(inverse_state(mass, damping, stiffness)).astype(complex)
    return 1 / inverses[inverses != 0]


def _on_diagonal(first: Real, second: Real) -> Real:
    size = len(first)
    both = np.zeros((2 * size, 2 * size))
    both[:size, :size], both[size:, size:] = first, second
    return both


def _skew(block: Real) -> Real:
    size = len(block)
    both = np.zeros((2 * size, 2 * size))
    both[:size, size:], both[size:, :size] = block, -block
    return both
