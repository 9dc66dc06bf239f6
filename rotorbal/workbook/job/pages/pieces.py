"""Where the Mass unit counts pieces: how to make the answer from whole ones."""

from collections import Counter
from collections.abc import Sequence

from rotorbal.balance.job import Job, Plane
from rotorbal.balance.whole_pieces import piece_angles
from rotorbal.balance.work_order import WorkOrderStep
from rotorbal.messages.english import listed
from rotorbal.notation.phasor import format_number
from rotorbal.notation.units import is_counted


def in_whole_pieces(job: Job, plane: Plane, steps: Sequence[WorkOrderStep]) -> str:
    """A sentence to follow the plane's instruction, without its last full stop. Blank if none is needed."""
    fractions = [step.weight for step in steps if step.action == "Put on" and step.weight.mass % 1]
    if not fractions or plane.weight_sizes or not is_counted(job.mass_unit):
        return ""
    if plane.holes is not None:
        return f"For whole {job.mass_unit}, type 1 under Weight sizes on Planes, and fill in Max per hole"
    (weight,) = fractions
    counts = Counter(round(angle, 1) % 360 for angle in piece_angles(weight.mass, weight.angle))
    places = [f"{count} at {format_number(angle, 4)}°" for angle, count in counts.items()]
    return f"In whole {job.mass_unit}, that is {listed(places)}"
