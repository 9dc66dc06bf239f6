"""The finite-element model: beams with rotary inertia, gyroscopics and internal damping, on bearings and pedestals.

In each plane a node has a displacement and a slope, and then the displacement of its pedestal if it has one. With
q = [y plane; z plane] and spin speed W,

    M q'' + (C(W) + W G) q' + (K(W) + W H) q = f
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from rotorbal.rotor.elements import Real as Real
from rotorbal.rotor.elements import tube_matrices
from rotorbal.rotor.model import Disc, Rotor
from rotorbal.rotor.supports import Supports, supports_of

Complex = NDArray[np.complex128]

EXACT = 40
"""With so many modes in each plane, a condensed model's roots are the full model's to about six digits."""
_MODE_REACH = 8.0
"""A condensed model keeps every mode below this multiple of the speed that it serves."""
_INFINITE = 1e7
"""A root this many times the slowest is rounding error, from a pedestal with no mass."""
_SAME, _TURN = np.eye(2), np.array([[0.0, 1.0], [-1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class Matrices:
    """The matrices of one plane, from which those of both are made."""

    mass: Real
    polar: Real
    bending: Real
    internal_damping: float
    supports: Supports
    links: Real
    """One row per support: its stretch in terms of the coordinates."""
    shapes: Real
    """One row per coordinate of the full model, in terms of this model's."""
    starts: tuple[int, ...]
    """Where each node's coordinates start in the full model, and last their count."""
    is_full: bool = True

    def displacement(self, node: int) -> Real:
        return self.shapes[self.starts[node - 1]]

    def slope(self, node: int) -> Real:
        return self.shapes[self.starts[node - 1] + 1]

    def pedestal(self, node: int) -> Real:
        """Its displacement, which is zero where the node has none."""
        return self.shapes[self.starts[node - 1] + 2 : self.starts[node]].sum(axis=0)

    @cached_property
    def stiffness(self) -> Real:
        """Of the shaft and the supports at their softest, for the y plane and the z plane."""
        return self.bending + (self.links.T * self.supports.softest[:, None]) @ self.links

    def factors(self) -> list[tuple[Real, Real]]:
        """The terms of the equation, each as how it joins the planes and its matrix in one.

        They are M, G, the shaft's K and its turned twin, and then each coefficient of each support.
        """
        shaft = [(_SAME, self.mass), (_TURN, self.polar), (_SAME, self.bending), (_TURN, self.bending)]
        springs = [np.outer(link, link) for link in self.links]
        return shaft + [(joint, spring) for joint in np.eye(4).reshape(4, 2, 2) for spring in springs]

    @cached_property
    def terms(self) -> Real:
        """The same as matrices of both planes, each flattened to a row."""
        joints, blocks = map(np.array, zip(*self.factors(), strict=True))
        return (joints[:, :, None, :, None] * blocks[:, None, :, None, :]).reshape(len(joints), -1)

    def weights(self, speeds: Real) -> Real:
        """How much of each term multiplies q'', q' and q, indexed [which of those, speed, term]."""
        held = self.supports.at(speeds).reshape(len(speeds), 2, -1)
        mass, damping, stiffness = weights = np.zeros((3, len(speeds), 4 + held.shape[2]))
        mass[:, 0] = stiffness[:, 2] = 1
        damping[:, 1], damping[:, 2], stiffness[:, 3] = speeds, self.internal_damping, self.internal_damping * speeds
        stiffness[:, 4:], damping[:, 4:] = held[:, 0], held[:, 1]
        return weights

    def at_speed(self, speed: float) -> Real:
        """The three matrices that multiply q'', q' and q."""
        return (self.weights(np.array([speed]))[:, 0] @ self.terms).reshape(3, 2 * len(self.mass), -1)

    def project(self, shapes: Real) -> "Matrices":
        """The model that can move only in the given shapes, one per column."""
        return replace(
            self,
            mass=shapes.T @ self.mass @ shapes,
            polar=shapes.T @ self.polar @ shapes,
            bending=shapes.T @ self.bending @ shapes,
            links=self.links @ shapes,
            shapes=shapes if self.is_full else self.shapes @ shapes,
            is_full=False,
        )

    @cached_property
    def _modes(self) -> tuple[Real, Real]:
        # Adding the polar inertia gives the lowest frequency that gyroscopics can bring each mode down to.
        inverse_root = np.linalg.inv(np.linalg.cholesky(self.stiffness.mean(axis=0))).T
        flexibility, vectors = np.linalg.eigh(inverse_root.T @ (self.mass + self.polar) @ inverse_root)
        return flexibility[::-1], inverse_root @ vectors[:, ::-1]

    @property
    def flexibility(self) -> Real:
        """1 / frequency² of each undamped mode of one plane, the slowest first."""
        return self._modes[0]

    def shapes_for(self, speed: float, least: int = 3, loads: Sequence[Real] = ()) -> Real:
        """The modes that matter up to a speed, and the static deflections under the loads that they leave out.

        Those are the supports' forces, the gyroscopic moments of the first two modes, and any further `loads`.
        Without them, a stability limit can be 1% out.
        """
        flexibility, modes = self._modes
        count = max(least, 1 + int(np.sum(flexibility * (_MODE_REACH * speed) ** 2 > 1)))
        kept, rest = modes[:, :count], modes[:, count:]
        forces = np.column_stack([self.links.T, self.polar @ kept[:, :2], *loads])
        if rest.shape[1] <= forces.shape[1]:
            return modes
        return np.hstack([kept, rest @ np.linalg.qr(rest.T @ forces).Q])

    def condensed(self, speed: float, least: int = 3, loads: Sequence[Real] = ()) -> "Matrices":
        """A small model that behaves as this one up to a speed, with at least `least` modes in each plane."""
        return self.project(self.shapes_for(speed, least, loads))


def assemble(rotor: Rotor) -> Matrices:
    pedestals = rotor.pedestals
    starts = tuple(accumulate((3 if node in pedestals else 2 for node in range(1, rotor.node_count + 1)), initial=0))
    shaft, unit = np.zeros((3, starts[-1], starts[-1])), np.eye(starts[-1])
    places, tubes = zip(*((n, tube) for n, each in enumerate(rotor.shaft) for tube in rotor.tubes(each)), strict=True)
    ends = np.array(starts)[np.add.outer(places, [0, 0, 1, 1])] + [0, 1, 0, 1]
    for matrix, blocks in zip(shaft, tube_matrices(rotor, tubes), strict=True):
        np.add.at(matrix, (ends[:, :, None], ends[:, None, :]), blocks)
    mass, polar, bending = shaft
    under = {node: starts[node - 1] + 2 for node in pedestals}
    for node, at in under.items():
        mass[at, at] = pedestals[node].mass
    films = [unit[starts[node - 1]] - (unit[under[node]] if node in under else 0) for node in rotor.bearing_nodes]
    links = np.array([*films, *unit[list(under.values())]])
    bare = Matrices(mass, polar, bending, rotor.internal_damping, supports_of(rotor), links, unit, starts)
    return with_discs(bare, rotor.discs, rotor.density)


def with_discs(matrices: Matrices, discs: Iterable[Disc], density: float) -> Matrices:
    mass, polar = matrices.mass.copy(), matrices.polar.copy()
    for disc in discs:
        shift, tilt = (np.outer(row, row) for row in (matrices.displacement(disc.node), matrices.slope(disc.node)))
        mass += disc.mass(density) * shift + disc.diametral_inertia(density) * tilt
        polar += disc.polar_inertia(density) * tilt
    return replace(matrices, mass=mass, polar=polar)


def inverse_state(system: np.ndarray) -> np.ndarray:
    """A matrix whose eigenvalues are 1/s for the roots s of the system, with q in the first half of each vector.

    The slow roots, which are the ones that matter, are then the largest and so the most accurate.
    """
    mass, damping, stiffness = system
    size = len(mass)
    state = np.eye(2 * size, k=size, dtype=system.dtype)
    state[size:] = -np.linalg.solve(stiffness, np.hstack([mass, damping]))
    return state


def is_finite(inverses: np.ndarray) -> np.ndarray:
    return np.abs(inverses) * _INFINITE > np.abs(inverses).max()


def roots(system: np.ndarray) -> Complex:
    """The finite roots s of det(mass s² + damping s + stiffness), for those three matrices."""
    inverses = np.linalg.eigvals(inverse_state(system)).astype(complex)
    return 1 / inverses[is_finite(inverses)]
