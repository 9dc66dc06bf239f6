"""The shapes of the modes that balancing has to deal with."""

from dataclasses import dataclass

import numpy as np

from rotorbal.rotor.analysis import Analysis, campbell_top_rpm
from rotorbal.rotor.influence import READS
from rotorbal.rotor.matrices import Complex, Real, assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.modes import Mode, orbits_of

NEAR_NODE = 0.1
"""A place that moves less than this share of the shaft's largest motion is near a node of the mode."""
_MOST_SHAPES = 6


@dataclass(frozen=True, eq=False)
class Shape:
    mode: Mode
    is_critical: bool
    shaft: Complex
    """Each node's motion along y and z. The largest orbit has size 1."""
    pedestals: Complex

    @property
    def line(self) -> Real:
        """Each node's displacement in the direction and at the moment of the largest motion, from -1 to 1."""
        line = np.linalg.svd(np.hstack([self.shaft.real, self.shaft.imag]), full_matrices=False).U[:, 0]
        return line / line[np.abs(line).argmax()]

    def share(self, node: int, reads: str = "shaft") -> float:
        """The size of the orbit at a node, as a probe that `reads` so would see it."""
        return float(np.linalg.norm(np.dot(READS[reads], [self.shaft[node - 1], self.pedestals[node - 1]])))

    def is_near_node(self, node: int, reads: str = "shaft") -> bool:
        # A pedestal always moves little, and its probe is made for that.
        return reads != "pedestal" and self.share(node, reads) < NEAR_NODE


def mode_shapes(analysis: Analysis) -> list[Shape]:
    """At each critical speed but the backward ones, which unbalance hardly drives; or else the first at top speed."""
    rotor = analysis.rotor
    criticals = [mode for mode in analysis.critical_speeds if mode.whirl != "backward"][:_MOST_SHAPES]
    modes = criticals or [mode for mode in analysis.running_modes if mode.whirl != "backward"][:1]
    small, nodes = assemble(rotor).condensed(campbell_top_rpm(rotor) * RPM, least=12), range(1, rotor.node_count + 1)
    rows = np.array([[*map(small.displacement, nodes)], [*map(small.pedestal, nodes)]])
    shapes = []
    for mode in modes:
        motion = rows @ orbits_of(small, mode).T
        shaft, pedestals = motion / np.linalg.norm(motion[0], axis=1).max()
        shapes.append(Shape(mode, bool(criticals), shaft, pedestals))
    return shapes
