"""Finite-element assembly, modal truncation with static correction, and the quadratic eigenvalue problem.

In each plane a node has a displacement and a slope, and then the displacement of its pedestal if it has one. With
q = [y plane; z plane] and spin speed W,

    M q'' + (C(W) + W G) q' + (K(W) + W H) q = f

G is gyroscopic. Kelvin-Voigt damping η in the shaft, whose stiffness is K_s, adds η K_s to C and gives the circulatory
matrix H, which is η K_s joining the planes as G does. Each term is the Kronecker product of a 2 × 2 coupling of the
planes and a matrix of one plane, so only those of one plane are stored.

A condensed model is the Galerkin projection on the lowest undamped modes and on residual static vectors.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.shaft import tube_matrices
from rotorbal.rotor.supports import Supports, supports_of

CONVERGED_MODES = 40
"""With so many modes in each plane, a condensed model's roots are the full model's to about six digits."""
_CUTOFF_RATIO = 8.0
"""A condensed model keeps every mode below this multiple of the speed that it serves."""
_INFINITE_ROOT_RATIO = 1e7
"""A root this many times the slowest is rounding error, from a pedestal with no mass."""
_IDENTITY = np.eye(2)
_SKEW = np.array([[0.0, 1.0], [-1.0, 0.0]])

# The order of the terms in `Matrices.kronecker_factors`.
_MASS_TERM, _GYROSCOPIC_TERM, _BENDING_TERM, _CIRCULATORY_TERM, _FIRST_SUPPORT_TERM = range(5)


@dataclass(frozen=True, eq=False)
class Matrices:
    """The matrices of one plane, from which those of both are made."""

    mass: Floats
    polar: Floats
    bending: Floats
    internal_damping: float
    supports: Supports
    incidence: Floats
    """One row per support: its extension in terms of the coordinates."""
    basis: Floats
    """One row per coordinate of the full model, in terms of this model's."""
    node_offsets: tuple[int, ...]
    """Where each node's coordinates start in the full model, and last their count."""
    is_full: bool = True

    def displacement(self, node: int) -> Floats:
        """The row that gives a node's displacement from the coordinates."""
        return self.basis[self.node_offsets[node - 1]]

    def slope(self, node: int) -> Floats:
        """The row that gives a node's slope from the coordinates."""
        return self.basis[self.node_offsets[node - 1] + 1]

    def pedestal(self, node: int) -> Floats:
        """The row that gives the displacement of a node's pedestal. It is zero if the node has none."""
        rows = self.basis[self.node_offsets[node - 1] + 2 : self.node_offsets[node]]
        return rows.sum(axis=0)

    @cached_property
    def stiffness(self) -> Floats:
        """The stiffness of the shaft on its supports at their softest, indexed [plane, row, column]."""
        springs = self.supports.min_direct_stiffness[:, None]
        return self.bending + (self.incidence.T * springs) @ self.incidence

    def kronecker_factors(self) -> list[tuple[Floats, Floats]]:
        """Each term of the equation, as its coupling of the planes and its matrix in one plane.

        The terms are M, G, K_s and H / η, and then a unit yy, yz, zy and zz coefficient of each support.
        """
        factors = [(_IDENTITY, self.mass), (_SKEW, self.polar), (_IDENTITY, self.bending), (_SKEW, self.bending)]
        unit_springs = [np.outer(row, row) for row in self.incidence]
        for coupling in np.eye(4).reshape(4, 2, 2):
            factors += [(coupling, spring) for spring in unit_springs]
        return factors

    @cached_property
    def terms(self) -> Floats:
        """The Kronecker product of each pair of factors, flattened to a row."""
        factors = self.kronecker_factors()
        couplings = np.array([coupling for coupling, _ in factors])
        blocks = np.array([block for _, block in factors])
        products = couplings[:, :, None, :, None] * blocks[:, None, :, None, :]
        return products.reshape(len(factors), -1)

    def term_weights(self, speeds: Floats) -> Floats:
        """How much of each term multiplies q'', q' and q, indexed [which of those, speed, term]."""
        coefficients = self.supports.at(speeds).reshape(len(speeds), 2, -1)
        weights = np.zeros((3, len(speeds), _FIRST_SUPPORT_TERM + coefficients.shape[2]))
        mass, damping, stiffness = weights
        mass[:, _MASS_TERM] = 1
        damping[:, _GYROSCOPIC_TERM] = speeds
        damping[:, _BENDING_TERM] = self.internal_damping
        damping[:, _FIRST_SUPPORT_TERM:] = coefficients[:, 1]
        stiffness[:, _BENDING_TERM] = 1
        stiffness[:, _CIRCULATORY_TERM] = self.internal_damping * speeds
        stiffness[:, _FIRST_SUPPORT_TERM:] = coefficients[:, 0]
        return weights

    def at_speed(self, speed: float) -> Floats:
        """The three matrices of both planes that multiply q'', q' and q."""
        weights = self.term_weights(np.array([speed]))[:, 0]
        size = 2 * len(self.mass)
        return (weights @ self.terms).reshape(3, size, size)

    def project(self, basis: Floats) -> "Matrices":
        """The Galerkin projection of the model on the columns of `basis`."""
        full_basis = basis if self.is_full else self.basis @ basis
        return replace(
            self,
            mass=basis.T @ self.mass @ basis,
            polar=basis.T @ self.polar @ basis,
            bending=basis.T @ self.bending @ basis,
            incidence=self.incidence @ basis,
            basis=full_basis,
            is_full=False,
        )

    @cached_property
    def _undamped_modes(self) -> tuple[Floats, Floats]:
        """1 / frequency² and the stiffness-normalised shape of each mode of one plane, the slowest first."""
        cholesky_factor = np.linalg.cholesky(self.stiffness.mean(axis=0))
        inverse_root = np.linalg.inv(cholesky_factor).T
        # Adding the polar inertia gives the lowest frequency that gyroscopics can bring each mode down to.
        inertia = self.mass + self.polar
        flexibility, vectors = np.linalg.eigh(inverse_root.T @ inertia @ inverse_root)
        return flexibility[::-1], inverse_root @ vectors[:, ::-1]

    @property
    def modal_flexibility(self) -> Floats:
        """1 / frequency² of each undamped mode of one plane, the slowest first."""
        return self._undamped_modes[0]

    def reduction_basis(self, speed: float, min_modes: int = 3, loads: Sequence[Floats] = ()) -> Floats:
        """The modes that matter up to a speed, and the residual static deflections under some loads, as columns.

        The loads are the supports' forces, the gyroscopic moments of the first two modes, and any further `loads`.
        Without their deflections, a stability limit can be 1% out.
        """
        flexibility, modes = self._undamped_modes
        below_cutoff = int(np.sum(flexibility * (_CUTOFF_RATIO * speed) ** 2 > 1))
        count = max(min_modes, 1 + below_cutoff)
        kept = modes[:, :count]
        truncated = modes[:, count:]
        forces = np.column_stack([self.incidence.T, self.polar @ kept[:, :2], *loads])
        if truncated.shape[1] <= forces.shape[1]:
            return modes
        residual_vectors = truncated @ np.linalg.qr(truncated.T @ forces).Q
        return np.hstack([kept, residual_vectors])

    def condensed(self, speed: float, min_modes: int = 3, loads: Sequence[Floats] = ()) -> "Matrices":
        """A small model that behaves as this one up to a speed, with at least `min_modes` modes in each plane."""
        return self.project(self.reduction_basis(speed, min_modes, loads))


def assemble(rotor: Rotor) -> Matrices:
    """The full finite-element model of a rotor."""
    pedestals = rotor.pedestals
    offsets = [0]
    for node in range(1, rotor.node_count + 1):
        coordinate_count = 3 if node in pedestals else 2
        offsets.append(offsets[-1] + coordinate_count)

    mass, polar, bending = _assemble_shaft(rotor, offsets)
    pedestal_coordinates = {node: offsets[node - 1] + 2 for node in pedestals}
    for node, coordinate in pedestal_coordinates.items():
        mass[coordinate, coordinate] = pedestals[node].mass

    identity = np.eye(offsets[-1])
    incidence = []
    for node in rotor.bearing_nodes:
        extension = identity[offsets[node - 1]]
        if node in pedestals:
            extension = extension - identity[pedestal_coordinates[node]]
        incidence.append(extension)
    incidence += [identity[coordinate] for coordinate in pedestal_coordinates.values()]

    without_discs = Matrices(
        mass=mass,
        polar=polar,
        bending=bending,
        internal_damping=rotor.internal_damping,
        supports=supports_of(rotor),
        incidence=np.array(incidence),
        basis=identity,
        node_offsets=tuple(offsets),
    )
    return with_discs(without_discs, rotor.discs, rotor.density)


def _assemble_shaft(rotor: Rotor, offsets: Sequence[int]) -> Floats:
    """The global mass, polar inertia and stiffness of the shaft and its sleeves, in one plane."""
    tubes = []
    tube_coordinates = []
    for index, element in enumerate(rotor.shaft):
        left, right = offsets[index : index + 2]
        for tube in rotor.tubes(element):
            tubes.append(tube)
            tube_coordinates.append((left, left + 1, right, right + 1))
    coordinates = np.array(tube_coordinates)
    element_matrices = tube_matrices(tubes, rotor.shear, rotor.poissons_ratio)
    global_matrices = np.zeros((3, offsets[-1], offsets[-1]))
    for matrix, blocks in zip(global_matrices, element_matrices, strict=True):
        np.add.at(matrix, (coordinates[:, :, None], coordinates[:, None, :]), blocks)
    return global_matrices


def with_discs(matrices: Matrices, discs: Iterable[Disc], density: float) -> Matrices:
    """A full or condensed model with rigid discs added. `density` is the rotor's."""
    mass = matrices.mass.copy()
    polar = matrices.polar.copy()
    for disc in discs:
        displacement = matrices.displacement(disc.node)
        slope = matrices.slope(disc.node)
        translation = np.outer(displacement, displacement)
        rotation = np.outer(slope, slope)
        mass += disc.mass(density) * translation + disc.diametral_inertia(density) * rotation
        polar += disc.polar_inertia(density) * rotation
    return replace(matrices, mass=mass, polar=polar)


def inverse_companion(system: np.ndarray) -> np.ndarray:
    """The companion matrix whose eigenvalues are 1/s for the roots s, with q in the first half of each eigenvector.

    The slow roots, which are the ones that matter, are then the largest and so the most accurate.
    """
    mass, damping, stiffness = system
    size = len(mass)
    companion = np.eye(2 * size, k=size, dtype=system.dtype)
    companion[size:] = -np.linalg.solve(stiffness, np.hstack([mass, damping]))
    return companion


def is_finite_root(inverse_roots: np.ndarray) -> np.ndarray:
    """Which eigenvalues of `inverse_companion` are not zero within rounding."""
    magnitudes = np.abs(inverse_roots)
    return magnitudes * _INFINITE_ROOT_RATIO > magnitudes.max()


def roots(system: np.ndarray) -> Complexes:
    """The finite roots s of det(mass s² + damping s + stiffness), for those three matrices."""
    inverse_roots = np.linalg.eigvals(inverse_companion(system)).astype(complex)
    return 1 / inverse_roots[is_finite_root(inverse_roots)]


def nearest_roots(reference: Complexes, perturbed: Complexes) -> Complexes:
    """For each reference root, the nearest root of a slightly different system."""
    distances = np.abs(reference[:, None] - perturbed)
    return perturbed[distances.argmin(axis=1)]
