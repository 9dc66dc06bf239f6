"""The shapes of the modes that balancing has to deal with."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rotorbal.rotor.analysis import Analysis, campbell_top_rpm
from rotorbal.rotor.influence import READS
from rotorbal.rotor.matrices import Complex, Real, assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.modes import Mode, orbits_of

NEAR_NODE = 0.1
"""A place that moves less than this share of the shaft's largest motion is near a node of the mode."""
_MOST_SHAPES = 6
_DRIVEN = 0.3
"""Unbalance drives only the forward part of a whirl. A whirl counts if that is this share of its backward part."""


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

    def looks_like(self, other: "Shape") -> bool:
        """As the two modes of a pair often do, one along y and one along z."""
        return bool(min(np.abs(self.line - sign * other.line).max() for sign in (1, -1)) < NEAR_NODE)

    def share(self, node: int, reads: str = "shaft") -> float:
        """The size of the orbit at a node, as a probe that `reads` so would see it."""
        return float(np.linalg.norm(np.dot(READS[reads], [self.shaft[node - 1], self.pedestals[node - 1]])))

    def is_near_node(self, node: int, reads: str = "shaft") -> bool:
        # A pedestal always moves little, and its probe is made for that.
        return reads != "pedestal" and self.share(node, reads) < NEAR_NODE


def mode_shapes(analysis: Analysis) -> list[Shape]:
    """At the critical speeds that unbalance drives, or else of the first such mode at top speed. None comes twice."""
    rotor = analysis.rotor
    small, nodes = assemble(rotor).condensed(campbell_top_rpm(rotor) * RPM, least=12), range(1, rotor.node_count + 1)
    rows = np.array([[*map(small.displacement, nodes)], [*map(small.pedestal, nodes)]])

    def driven(modes: Sequence[Mode], is_critical: bool) -> Iterator[Shape]:
        for mode in modes:
            motion = rows @ orbits_of(small, mode).T
            shaft, pedestals = motion / np.linalg.norm(motion[0], axis=1).max()
            if np.linalg.norm(shaft @ [1, 1j]) > _DRIVEN * np.linalg.norm(shaft @ [1, -1j]):
                yield Shape(mode, is_critical, shaft, pedestals)

    shapes: list[Shape] = []
    for shape in driven(analysis.critical_speeds, True):
        if not any(map(shape.looks_like, shapes)):
            shapes.append(shape)
    return shapes[:_MOST_SHAPES] or [*islice(driven(analysis.running_modes, False), 1)]
