"""The springs and dampers that hold a rotor, as they change with speed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rotorbal.rotor.elements import Real
from rotorbal.rotor.model import RPM, Bearing, Rotor


@dataclass(frozen=True, eq=False)
class Supports:
    """One for each node that has bearings or seals, and then one under each pedestal."""

    speeds: Real
    """Those of every table, rising. Between them the coefficients are linear, and past their ends constant."""
    coefficients: Real
    """Indexed [speed, stiffness or damping, direction of force, direction of motion, support]."""

    def at(self, speeds: Real) -> Real:
        if len(self.speeds) == 1:
            return self.coefficients.repeat(len(speeds), axis=0)
        place = np.interp(speeds, self.speeds, np.arange(len(self.speeds)))
        row = np.minimum(place.astype(int), len(self.speeds) - 2)
        share = (place - row).reshape(-1, 1, 1, 1, 1)
        return (1 - share) * self.coefficients[row] + share * self.coefficients[row + 1]

    def corners(self, low: float, high: float) -> list[float]:
        """The speeds inside a range at which the coefficients change their slope."""
        inside = (self.speeds > low * (1 + 1e-9)) & (self.speeds < high * (1 - 1e-9))
        return self.speeds[inside].tolist() if len(self.speeds) > 1 else []

    @cached_property
    def softest(self) -> Real:
        """The least direct stiffness at any speed, but not below zero: a row for y and a row for z."""
        return np.maximum(self.coefficients[:, 0, [0, 1], [0, 1]].min(axis=0), 0)

    @cached_property
    def can_feed_whirl(self) -> bool:
        """Plain springs and dampers cannot. Cross-coupling and negative stiffness can, even at rest."""
        return bool(self.coefficients[:, :, [0, 1], [1, 0]].any() or (self.coefficients < 0).any())


def supports_of(rotor: Rotor) -> Supports:
    rpms = np.array(sorted({row.speed_rpm or 0.0 for rows in rotor.tables.values() for row in rows}) or [0.0])
    columns = [_at_node(rotor, node, rpms) for node in rotor.bearing_nodes]
    for pedestal in rotor.pedestals.values():
        columns.append(np.multiply.outer([[pedestal.stiffness, pedestal.damping]] * len(rpms), np.eye(2)))
    return Supports(rpms * RPM, np.stack(columns, axis=-1))


def _at_node(rotor: Rotor, node: int, rpms: Real) -> Real:
    """The node's table, and every row there that has no speed, added up."""
    steady = [row for row in rotor.bearings if row.node == node and row.speed_rpm is None]
    total = np.tile(_columns(steady).sum(axis=1), (len(rpms), 1))
    if table := rotor.tables.get(node):
        known = [row.speed_rpm or 0.0 for row in table]
        total += np.transpose([np.interp(rpms, known, column) for column in _columns(table)])
    return total.reshape(-1, 2, 2, 2)


def _columns(rows: Sequence[Bearing]) -> Real:
    values = [(row.kyy, row.kyz, row.kzy, row.kzz, row.dyy, row.dyz, row.dzy, row.dzz) for row in rows]
    return np.array(values, dtype=float).reshape(-1, 8).T
