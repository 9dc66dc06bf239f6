"""Each plane's share of the unbalance that the whole rotor is permitted."""

from rotorbal.balance.field_tools import plane_shares
from rotorbal.balance.job import Job
from rotorbal.errors import InputError


def unbalance_shares(job: Job) -> tuple[list[float], str]:
    """The shares, which add up to 1, and what they go by. Raises an InputError if that is only partly given."""
    loads = [plane.journal_load for plane in job.planes if plane.journal_load]
    if loads:
        if len(loads) < len(job.planes):
            raise InputError("Only some planes have a Journal load. Give it for every plane, or for none.")
        return [load / sum(loads) for load in loads], "shares by Journal load"
    if job.centre_of_mass is None:
        basis = "equal shares"
        if any(plane.position is not None for plane in job.planes):
            basis += ", because Position needs a Centre of mass on Job"
        return [1 / len(job.planes) for _ in job.planes], basis
    positions = [plane.position for plane in job.planes if plane.position is not None]
    if len(job.planes) != 2 or len(positions) != 2:
        raise InputError("Centre of mass needs just two planes, each with a Position. Or give each a Journal load.")
    shares = plane_shares(1.0, positions[0], positions[1], job.centre_of_mass)
    return list(shares), "shares by Position"
