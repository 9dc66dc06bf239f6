"""What was measured on the machine, in SI units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.notation.phasor import Complexes, Flags, Floats
from rotorbal.rotor.influence import BalancePlane, Probe


@dataclass(frozen=True, eq=False)
class RunUp:
    """The readings of one or more runs. Phases are lags, and weight angles count against rotation."""

    planes: Sequence[BalancePlane]
    probes: Sequence[Probe]
    speeds: Floats
    """In rad/s, rising."""
    readings: Complexes
    """Peak values, indexed [run, speed, probe]. NaN where there is none."""
    weights: Complexes
    """What was on the rotor in kg, indexed [run, plane]."""
    pickup_angle: float = 0.0
    derivative: int = 0
    """0 if the probes read displacement, 1 for velocity and 2 for acceleration."""
    is_less_runout: bool = False
    scatter: float = 0.0
    """The root-mean-square error of even the smallest reading, if something shows it."""

    @property
    def measured(self) -> Flags:
        return ~np.isnan(self.readings)

    @property
    def speeds_read(self) -> Floats:
        """The speeds that have a reading."""
        return self.speeds[self.measured.any(axis=(0, 2))]

    @property
    def has_known_weights(self) -> bool:
        """Whether the weights changed between runs that were read."""
        weights = self.weights[self.measured.any(axis=(1, 2))]
        return bool((weights != weights[0]).any())

    def thinned(self, most_speeds: int) -> "RunUp":
        """Only the speeds that were read, and of those an even sample if there are too many."""
        kept = np.flatnonzero(self.measured.any(axis=(0, 2)))
        if len(kept) > most_speeds:
            # Probes may have speeds of their own, so each gets its share.
            shares = []
            for is_read in np.asarray(self.measured.any(axis=0)).T:
                own = np.flatnonzero(is_read)
                picks = np.linspace(0, len(own) - 1, min(len(own), most_speeds))
                shares.append(own[picks.round().astype(int)])
            kept = np.unique(np.concatenate(shares))
        return replace(self, speeds=self.speeds[kept], readings=self.readings[:, kept])

    def mirrored(self) -> "RunUp":
        """The run-up if its phases were leads."""
        return replace(self, readings=self.readings.conj())
