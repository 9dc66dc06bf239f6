"""The stiffness and damping of the bearings, seals and pedestals, interpolated linearly in speed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.notation.phasor import Floats
from rotorbal.rotor.bearing import Bearing
from rotorbal.rotor.model import RPM, Rotor


@dataclass(frozen=True, eq=False)
class Supports:
    """One support for each node that has bearings or seals, and then one under each pedestal."""

    speeds: Floats
    """The speeds of every table, rising. Between them the coefficients are linear, and past their ends constant."""
    coefficients: Floats
    """Indexed [speed, stiffness or damping, direction of force, direction of motion, support]."""

    def at(self, speeds: Floats) -> Floats:
        """The coefficients at the given speeds, indexed as `coefficients`."""
        if len(self.speeds) == 1:
            return self.coefficients.repeat(len(speeds), axis=0)
        position = np.interp(speeds, self.speeds, np.arange(len(self.speeds)))
        row = np.minimum(position.astype(int), len(self.speeds) - 2)
        fraction = (position - row).reshape(-1, 1, 1, 1, 1)
        return (1 - fraction) * self.coefficients[row] + fraction * self.coefficients[row + 1]

    def breakpoints(self, low: float, high: float) -> list[float]:
        """The speeds strictly inside a range at which the coefficients change their slope."""
        if len(self.speeds) == 1:
            return []
        inside = (self.speeds > low * (1 + 1e-9)) & (self.speeds < high * (1 - 1e-9))
        return self.speeds[inside].tolist()

    @cached_property
    def min_direct_stiffness(self) -> Floats:
        """The least kyy and kzz at any speed, clipped at zero, indexed [direction, support]."""
        direct_stiffness = self.coefficients[:, 0, [0, 1], [0, 1]]
        return np.maximum(direct_stiffness.min(axis=0), 0)

    @cached_property
    def can_destabilise(self) -> bool:
        """Whether any coefficient is cross-coupled or negative. Those can make a rotor unstable, even at rest."""
        cross_coupling = self.coefficients[:, :, [0, 1], [1, 0]]
        return bool(cross_coupling.any() or (self.coefficients < 0).any())


def supports_of(rotor: Rotor) -> Supports:
    """The rotor's supports, tabulated at every speed that any of its tables has."""
    table_rpms = {row.speed_rpm or 0.0 for rows in rotor.tables.values() for row in rows}
    rpms = np.array(sorted(table_rpms) or [0.0])
    per_support = [_node_coefficients(rotor, node, rpms) for node in rotor.bearing_nodes]
    for pedestal in rotor.pedestals.values():
        at_each_speed = [[pedestal.stiffness, pedestal.damping]] * len(rpms)
        per_support.append(np.multiply.outer(at_each_speed, np.eye(2)))
    return Supports(rpms * RPM, np.stack(per_support, axis=-1))


def _node_coefficients(rotor: Rotor, node: int, rpms: Floats) -> Floats:
    """The sum of a node's table and its rows with no speed, indexed [speed, stiffness or damping, force, motion]."""
    constant_rows = [row for row in rotor.bearings if row.node == node and row.speed_rpm is None]
    constant = _coefficient_array(constant_rows).sum(axis=1)
    total = np.tile(constant, (len(rpms), 1))
    table = rotor.tables.get(node)
    if table:
        table_rpms = [row.speed_rpm or 0.0 for row in table]
        interpolated = [np.interp(rpms, table_rpms, values) for values in _coefficient_array(table)]
        total += np.transpose(interpolated)
    return total.reshape(-1, 2, 2, 2)


def _coefficient_array(rows: Sequence[Bearing]) -> Floats:
    """The eight coefficients of each row, indexed [coefficient, row]."""
    values = [(row.kyy, row.kyz, row.kzy, row.kzz, row.dyy, row.dyz, row.dzy, row.dzz) for row in rows]
    return np.array(values, dtype=float).reshape(-1, 8).T
