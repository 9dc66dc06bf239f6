"""Bearings and seals, as eight linearised coefficients, and the pedestals that they stand on."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Bearing:
    """A bearing or a seal. Its force along y is -kyy y - kyz z - dyy y' - dyz z'. The rotor spins from y towards z.

    Those at one node that have a `speed_rpm` are the rows of a table, and the others add to it. They all stand on the
    node's pedestal if any of them gives one, and else on the ground.
    """

    node: int
    kyy: float
    kzz: float
    dyy: float = 0.0
    dzz: float = 0.0
    _: KW_ONLY
    kyz: float = 0.0
    kzy: float = 0.0
    dyz: float = 0.0
    dzy: float = 0.0
    speed_rpm: float | None = None
    pedestal_mass: float | None = None
    pedestal_stiffness: float | None = None
    pedestal_damping: float | None = None


class Pedestal(NamedTuple):
    """A mass under a bearing, on a spring and a damper to the ground that are alike along y and z."""

    mass: float
    stiffness: float
    damping: float


PEDESTAL_FIELDS = tuple(f"pedestal_{name}" for name in Pedestal._fields)
"""The fields of `Bearing` that give its pedestal, in the order of `Pedestal`."""
