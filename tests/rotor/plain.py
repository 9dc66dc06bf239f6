"""A second, plain formulation of the full model, which shares no arithmetic with the product.

Its elements come from quadrature of the shape functions, and its answers from dense solves and fine scans.
"""

from itertools import pairwise, product

import numpy as np
from scipy.optimize import brentq, minimize_scalar

RPM = 2 * np.pi / 60
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(4)


def _beam(rotor, length, outer, inner, density, modulus):
    """Mass, polar inertia and stiffness. The deflection is a cubic, and the tilt its slope less the shear strain."""
    area = np.pi * (outer**2 - inner**2) / 4
    moment = np.pi * (outer**4 - inner**4) / 64
    nu = rotor.poissons_ratio
    m2 = (inner / outer) ** 2
    kappa = 6 * (1 + nu) * (1 + m2) ** 2 / ((7 + 6 * nu) * (1 + m2) ** 2 + (20 + 12 * nu) * m2)
    shear_ratio = 0  # EI / kGA
    if rotor.shear:
        shear_ratio = 2 * (1 + nu) * moment / (kappa * area)

    def fields(x):
        """Deflection, tilt, curvature and scaled shear strain, for each coefficient of the cubic."""
        return [
            [1, x, x**2, x**3],
            [0, 1, 2 * x, 3 * x**2 + 6 * shear_ratio],
            [0, 0, 2, 6 * x],
            [0, 0, 0, 6 * shear_ratio**0.5],
        ]

    from_end_values = np.linalg.inv([*fields(0)[:2], *fields(length)[:2]])
    shapes = np.array([fields(x) for x in (POINTS + 1) / 2 * length]) @ from_end_values
    deflection, tilt, curvature, strain = np.einsum("p,pfi,pfj->fij", WEIGHTS * length / 2, shapes, shapes)
    mass = density * (area * deflection + moment * tilt)
    polar = 2 * density * moment * tilt
    stiffness = modulus * moment * (curvature + strain)
    return np.array([mass, polar, stiffness])


def _inertia(disc, density):
    """A disc's mass, diametral inertia and polar inertia."""
    if disc.inertia:
        return disc.inertia.mass, disc.inertia.diametral, disc.inertia.polar
    outer = disc.diameter / 2
    inner = disc.bore / 2
    mass = (disc.density or density) * np.pi * (outer**2 - inner**2) * disc.thickness
    diametral = mass * (3 * (outer**2 + inner**2) + disc.thickness**2) / 12
    polar = mass * (outer**2 + inner**2) / 2
    return mass, diametral, polar


def _one_plane(rotor, size):
    """The mass, polar inertia and bending stiffness of the shaft and its discs."""
    matrices = np.zeros((3, size, size))
    for index, part in enumerate(rotor.shaft):
        at = slice(2 * index, 2 * index + 4)
        density = part.density or rotor.density
        modulus = part.youngs_modulus or rotor.youngs_modulus
        layers = [(part.outer_diameter, part.inner_diameter, density, modulus)]
        if part.sleeve_diameter:
            layers.append((part.sleeve_diameter, part.outer_diameter, part.sleeve_density, part.sleeve_modulus or 0))
        matrices[:, at, at] += sum(_beam(rotor, part.length, *layer) for layer in layers)
    mass, polar, bending = matrices
    for disc in rotor.discs:
        at = 2 * disc.node - 2
        disc_mass, disc_diametral, disc_polar = _inertia(disc, rotor.density)
        mass[at, at] += disc_mass
        mass[at + 1, at + 1] += disc_diametral
        polar[at + 1, at + 1] += disc_polar
    return mass, polar, bending


class Plain:
    """Coordinates go node by node: v, w and their tilts. Those of the pedestals come last."""

    def __init__(self, rotor):
        self.rotor = rotor
        self.unbalances = [(each.node, each.amount) for each in rotor.unbalances]
        self.unbalances += [(disc.node, disc.unbalance) for disc in rotor.discs if disc.unbalance]
        pedestals = {each.node: each for each in rotor.bearings if each.pedestal_stiffness}
        shaft_size = 2 * len(rotor.shaft) + 2
        self.pedestal_index = {node: shaft_size + n for n, node in enumerate(pedestals)}

        mass, polar, bending = _one_plane(rotor, shaft_size + len(pedestals))
        identity = np.eye(2)
        skew = np.array([[0, 1], [-1, 0]])
        self.M = np.kron(mass, identity)
        self.G = np.kron(polar, skew)
        self.K = np.kron(bending, identity)
        self.C = rotor.internal_damping * self.K
        self.H = rotor.internal_damping * np.kron(bending, skew)
        for node, pedestal in pedestals.items():
            at = 2 * self.pedestal_index[node] + np.arange(2)
            self.M[at, at] += pedestal.pedestal_mass
            self.K[at, at] += pedestal.pedestal_stiffness
            self.C[at, at] += pedestal.pedestal_damping or 0

        # A node's rows with a speed are one table, and each row with none is a table of its own.
        self.tables = {}
        for number, row in enumerate(sorted(rotor.bearings, key=lambda row: row.speed_rpm or 0)):
            values = [row.speed_rpm or 0, row.kyy, row.kyz, row.kzy, row.kzz, row.dyy, row.dyz, row.dzy, row.dzz]
            table = number if row.speed_rpm is None else -1
            self.tables.setdefault((row.node, table), []).append(values)

    def stiffness_and_damping(self, rpms):
        speed = rpms[:, None, None] * RPM
        stiffness = self.K + speed * self.H
        damping = self.C + speed * self.G
        for (node, _), rows in self.tables.items():
            speeds, *columns = np.transpose(rows)
            k, d = np.array([np.interp(rpms, speeds, column) for column in columns]).reshape(2, 2, 2, -1)
            ends = [(4 * node - 4, 1)]
            if node in self.pedestal_index:
                ends.append((2 * self.pedestal_index[node], -1))
            for (i, row_sign), (j, column_sign) in product(ends, ends):
                stiffness[:, i : i + 2, j : j + 2] += row_sign * column_sign * k.transpose(2, 0, 1)
                damping[:, i : i + 2, j : j + 2] += row_sign * column_sign * d.transpose(2, 0, 1)
        return stiffness, damping

    def state(self, rpm):
        """The state matrix, for displacements and then velocities."""
        size = len(self.M)
        forces = np.concatenate(self.stiffness_and_damping(np.array([rpm])), axis=2)[0]
        return np.vstack([np.eye(size, 2 * size, size), -np.linalg.solve(self.M, forces)])

    def roots(self, rpm):
        return np.linalg.eigvals(self.state(rpm))

    def growth(self, rpm):
        return self.roots(rpm).real.max()

    def stability_limit(self, rpms, tolerance=1e-7):
        for stable, rpm in pairwise(rpms):
            if self.growth(rpm) > 0:
                return brentq(self.growth, stable, rpm, rtol=tolerance)
        return None

    def motion(self, rpms):
        """Indexed [speed, coordinate, unbalance]."""
        rpms = np.atleast_1d(rpms)
        speed = rpms[:, None, None] * RPM
        stiffness, damping = self.stiffness_and_damping(rpms)
        force = np.zeros((len(self.M), len(self.unbalances)), dtype=complex)
        for column, (node, amount) in enumerate(self.unbalances):
            force[4 * node - 4 + np.arange(2), column] = amount, -1j * amount
        return np.linalg.solve(stiffness + 1j * speed * damping - speed**2 * self.M, speed**2 * force)

    def orbits(self, rpms):
        """Indexed [speed, direction, unbalance]."""
        return self.motion(rpms)[:, 4 * self.rotor.response_node - 4 + np.arange(2)]

    def worst_case(self, rpms):
        return np.linalg.norm(self.orbits(rpms), axis=1).sum(axis=1)

    def peak(self, low=0.0, high=None, count=400):
        rpms = np.linspace(low, high or self.rotor.top_speed_rpm, count)
        heights = self.worst_case(rpms)
        best = heights.max()
        for top in np.flatnonzero((heights >= np.r_[0, heights[:-1]]) & (heights >= np.r_[heights[1:], 0])):
            bounds = rpms[max(top - 1, 0)], rpms[min(top + 1, count - 1)]
            best = max(best, -minimize_scalar(lambda rpm: -self.worst_case(rpm)[0], bounds=bounds).fun)
        return best
