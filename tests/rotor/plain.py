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
    area, moment = np.pi * (outer**2 - inner**2) / 4, np.pi * (outer**4 - inner**4) / 64
    nu, m2 = rotor.poissons_ratio, (inner / outer) ** 2
    kappa = 6 * (1 + nu) * (1 + m2) ** 2 / ((7 + 6 * nu) * (1 + m2) ** 2 + (20 + 12 * nu) * m2)
    give = 2 * (1 + nu) * moment / (kappa * area) if rotor.shear else 0  # EI / kGA

    def fields(x):
        return [[1, x, x**2, x**3], [0, 1, 2 * x, 3 * x**2 + 6 * give], [0, 0, 2, 6 * x], [0, 0, 0, 6 * give**0.5]]

    ends = np.linalg.inv([*fields(0)[:2], *fields(length)[:2]])
    shapes = np.array([fields(x) for x in (POINTS + 1) / 2 * length]) @ ends
    deflection, tilt, bend, strain = np.einsum("p,pfi,pfj->fij", WEIGHTS * length / 2, shapes, shapes)
    return np.array(
        [density * (area * deflection + moment * tilt), 2 * density * moment * tilt, modulus * moment * (bend + strain)]
    )


def _inertia(disc, density):
    if disc.inertia:
        return disc.inertia.mass, disc.inertia.diametral, disc.inertia.polar
    outer, inner = disc.diameter / 2, disc.bore / 2
    mass = (disc.density or density) * np.pi * (outer**2 - inner**2) * disc.thickness
    return mass, mass * (3 * (outer**2 + inner**2) + disc.thickness**2) / 12, mass * (outer**2 + inner**2) / 2


class Plain:
    """Coordinates go node by node: v, w and their tilts. Those of the pedestals come last."""

    def __init__(self, rotor):
        self.rotor = rotor
        self.unbalances = [(each.node, each.amount) for each in rotor.unbalances]
        self.unbalances += [(disc.node, disc.unbalance) for disc in rotor.discs if disc.unbalance]
        pedestals = {each.node: each for each in rotor.bearings if each.pedestal_stiffness}
        self.under = {node: 2 * len(rotor.shaft) + 2 + n for n, node in enumerate(pedestals)}
        size = 2 * len(rotor.shaft) + 2 + len(pedestals)
        mass, polar, bending = shaft = np.zeros((3, size, size))
        for index, part in enumerate(rotor.shaft):
            at, density = slice(2 * index, 2 * index + 4), part.density or rotor.density
            layers = [(part.outer_diameter, part.inner_diameter, density, part.youngs_modulus or rotor.youngs_modulus)]
            if part.sleeve_diameter:
                layers += [(part.sleeve_diameter, part.outer_diameter, part.sleeve_density, part.sleeve_modulus or 0)]
            shaft[:, at, at] += sum(_beam(rotor, part.length, *layer) for layer in layers)
        for disc in rotor.discs:
            at = 2 * disc.node - 2
            weight, diametral, spin = _inertia(disc, rotor.density)
            mass[at, at] += weight
            mass[at + 1, at + 1] += diametral
            polar[at + 1, at + 1] += spin
        same, turn = np.eye(2), np.array([[0, 1], [-1, 0]])
        self.M, self.G, self.K = np.kron(mass, same), np.kron(polar, turn), np.kron(bending, same)
        self.C, self.H = rotor.internal_damping * self.K, rotor.internal_damping * np.kron(bending, turn)
        for node, pedestal in pedestals.items():
            at = 2 * self.under[node] + np.arange(2)
            self.M[at, at] += pedestal.pedestal_mass
            self.K[at, at] += pedestal.pedestal_stiffness
            self.C[at, at] += pedestal.pedestal_damping or 0
        self.films = {}
        for number, row in enumerate(sorted(rotor.bearings, key=lambda row: row.speed_rpm or 0)):
            values = [row.speed_rpm or 0, row.kyy, row.kyz, row.kzy, row.kzz, row.dyy, row.dyz, row.dzy, row.dzz]
            self.films.setdefault((row.node, number if row.speed_rpm is None else -1), []).append(values)

    def stiffness_and_damping(self, rpms):
        speed = rpms[:, None, None] * RPM
        stiffness, damping = self.K + speed * self.H, self.C + speed * self.G
        for (node, _), rows in self.films.items():
            speeds, *columns = np.transpose(rows)
            k, d = np.array([np.interp(rpms, speeds, column) for column in columns]).reshape(2, 2, 2, -1)
            ends = [(4 * node - 4, 1), *([(2 * self.under[node], -1)] if node in self.under else [])]
            for (i, one), (j, other) in product(ends, ends):
                stiffness[:, i : i + 2, j : j + 2] += one * other * k.transpose(2, 0, 1)
                damping[:, i : i + 2, j : j + 2] += one * other * d.transpose(2, 0, 1)
        return stiffness, damping

    def state(self, rpm):
        size, forces = len(self.M), np.concatenate(self.stiffness_and_damping(np.array([rpm])), axis=2)[0]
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
        speed, (stiffness, damping) = rpms[:, None, None] * RPM, self.stiffness_and_damping(rpms)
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
