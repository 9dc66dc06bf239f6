"""A second, plain formulation of the full model, which shares no arithmetic with the product.

Its elements come from quadrature of the shape functions, and its answers from dense solves and fine scans.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import brentq, minimize_scalar

RPM = 2 * np.pi / 60
HERMITE = [Polynomial(terms) for terms in ([1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1])]
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(4)
SHAPES = [np.array([shape.deriv(order)((POINTS + 1) / 2) for shape in HERMITE]) for order in range(3)]


def _integral(order, length):
    shapes = SHAPES[order] * np.array([[1], [length], [1], [length]]) / length**order
    return (shapes * WEIGHTS) @ shapes.T * length / 2


class Plain:
    """Coordinates go node by node: v, w, v', w'."""

    def __init__(self, rotor):
        self.rotor = rotor
        size = 2 * len(rotor.shaft) + 2
        mass, polar, bending = np.zeros((3, size, size))
        for index, element in enumerate(rotor.shaft):
            outer, inner = element.outer_diameter / 2, element.inner_diameter / 2
            area, moment = np.pi * (outer**2 - inner**2), np.pi * (outer**4 - inner**4) / 4
            at = np.ix_(*[range(2 * index, 2 * index + 4)] * 2)
            mass[at] += rotor.density * (area * _integral(0, element.length) + moment * _integral(1, element.length))
            polar[at] += 2 * rotor.density * moment * _integral(1, element.length)
            bending[at] += rotor.youngs_modulus * moment * _integral(2, element.length)
        for disc in rotor.discs:
            at, outer, inner = 2 * disc.node - 2, disc.diameter / 2, disc.bore / 2
            weight = rotor.density * np.pi * (outer**2 - inner**2) * disc.thickness
            mass[at, at] += weight
            mass[at + 1, at + 1] += weight * (3 * (outer**2 + inner**2) + disc.thickness**2) / 12
            polar[at + 1, at + 1] += weight * (outer**2 + inner**2) / 2
        same, turn = np.eye(2), np.array([[0, 1], [-1, 0]])
        self.M, self.G, self.K = np.kron(mass, same), np.kron(polar, turn), np.kron(bending, same)
        self.C, self.H = rotor.internal_damping * self.K, rotor.internal_damping * np.kron(bending, turn)
        for bearing in rotor.bearings:
            at = 4 * bearing.node - 4 + np.arange(2)
            self.K[at, at] += bearing.kyy, bearing.kzz
            self.C[at, at] += bearing.dyy, bearing.dzz

    def state(self, rpm):
        speed, size = rpm * RPM, len(self.M)
        forces = np.hstack([self.K + speed * self.H, self.C + speed * self.G])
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

    def orbits(self, rpms):
        """Indexed [speed, direction, unbalance]."""
        speed = np.atleast_1d(rpms)[:, None, None] * RPM
        force = np.zeros((len(self.M), len(self.rotor.unbalances)), dtype=complex)
        for column, unbalance in enumerate(self.rotor.unbalances):
            force[4 * unbalance.node - 4 + np.arange(2), column] = unbalance.amount, -1j * unbalance.amount
        system = self.K + speed * self.H + 1j * speed * (self.C + speed * self.G) - speed**2 * self.M
        return np.linalg.solve(system, speed**2 * force)[:, 4 * self.rotor.response_node - 4 + np.arange(2)]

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
