"""Mode shapes: how the shaft and the pedestals move in the modes that unbalance excites.

An orbit (v, w) is a forward circle of radius |v + iw| / 2 plus a backward one of radius |v - iw| / 2. Unbalance
excites only the forward part.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.analysis import Analysis, campbell_top_rpm
from rotorbal.rotor.influence import PROBE_WEIGHTS
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.modes import Mode, eigenvector

NEAR_NODE = 0.1
"""A place that moves less than this fraction of the shaft's largest motion is near a node of the mode."""
_MAX_SHAPES = 6
_MIN_FORWARD_RATIO = 0.3
"""A mode counts as excited if its forward part is above this fraction of its backward part."""


@dataclass(frozen=True, eq=False)
class ModeShape:
    """The orbits of one mode, scaled so that the shaft's largest has norm 1."""

    mode: Mode
    is_critical: bool
    shaft: Complexes
    """Indexed [node, direction]."""
    pedestals: Complexes
    """Likewise, and zero where a node has no pedestal."""

    @property
    def line(self) -> Floats:
        """The best real approximation of the shape, by SVD: a displacement from -1 to 1 for each node."""
        components = np.hstack([self.shaft.real, self.shaft.imag])
        principal = np.linalg.svd(components, full_matrices=False).U[:, 0]
        return principal / principal[np.abs(principal).argmax()]

    def is_similar_to(self, other: "ModeShape") -> bool:
        """Whether the lines agree but for sign, as those of a pair of modes along y and z often do."""
        difference = min(np.abs(self.line - sign * other.line).max() for sign in (1, -1))
        return bool(difference < NEAR_NODE)

    def amplitude(self, node: int, reads: str = "shaft") -> float:
        """The norm of the orbit at a node, as a probe that `reads` so would see it."""
        orbit = np.dot(PROBE_WEIGHTS[reads], [self.shaft[node - 1], self.pedestals[node - 1]])
        return float(np.linalg.norm(orbit))

    def is_near_node(self, node: int, reads: str = "shaft") -> bool:
        """Whether a plane or a probe at this node of the model is near a still point of the mode."""
        # A pedestal always moves little, and its probe is made for that.
        return reads != "pedestal" and self.amplitude(node, reads) < NEAR_NODE


def mode_shapes(analysis: Analysis) -> list[ModeShape]:
    """The distinct shapes at the critical speeds that unbalance excites, or else the first such mode at top speed."""
    rotor = analysis.rotor
    reduced = assemble(rotor).condensed(campbell_top_rpm(rotor) * RPM, min_modes=12)
    nodes = range(1, rotor.node_count + 1)
    shaft_rows = [reduced.displacement(node) for node in nodes]
    pedestal_rows = [reduced.pedestal(node) for node in nodes]
    outputs = np.array([shaft_rows, pedestal_rows])

    def excited_shapes(modes: Sequence[Mode], is_critical: bool) -> Iterator[ModeShape]:
        for mode in modes:
            motion = outputs @ eigenvector(reduced, mode).T
            largest_orbit = np.linalg.norm(motion[0], axis=1).max()
            shaft, pedestals = motion / largest_orbit
            forward = np.linalg.norm(shaft @ [1, 1j])
            backward = np.linalg.norm(shaft @ [1, -1j])
            if forward > _MIN_FORWARD_RATIO * backward:
                yield ModeShape(mode, is_critical, shaft, pedestals)

    shapes: list[ModeShape] = []
    for shape in excited_shapes(analysis.critical_speeds, is_critical=True):
        if not any(shape.is_similar_to(earlier) for earlier in shapes):
            shapes.append(shape)
    if shapes:
        return shapes[:_MAX_SHAPES]
    return list(islice(excited_shapes(analysis.running_modes, is_critical=False), 1))
