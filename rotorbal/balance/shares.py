"""Each plane's share of the unbalance that the whole rotor is permitted."""

from typing import NamedTuple

from rotorbal.balance.field_tools import api_unbalance, iso_unbalance, plane_shares
from rotorbal.balance.job import Job
from rotorbal.errors import InputError


class Allowance(NamedTuple):
    """The unbalance that each rule permits on one plane, in g·mm."""

    iso: float | None
    """None without a Balance grade and a Rotor mass."""
    api: float


def allowances(job: Job) -> list[Allowance]:
    """Those of every plane. Empty without the Service speed, or with neither the Rotor mass nor Journal loads."""
    speed = job.service_speed
    rotor_mass = job.rotor_mass or sum(plane.journal_load or 0.0 for plane in job.planes)
    if not (speed and rotor_mass):
        return []
    shares, _ = unbalance_shares(job)
    rows = []
    for plane, share in zip(job.planes, shares, strict=True):
        # The API rule is for one journal. Planes that name the same journal must still share the rotor between them.
        load = min(plane.journal_load or rotor_mass, share * rotor_mass)
        iso = None
        if job.balance_grade and job.rotor_mass:
            iso = share * iso_unbalance(job.balance_grade, job.rotor_mass, speed)
        rows.append(Allowance(iso, api_unbalance(load, speed)))
    return rows


def takes_whole_rotor(job: Job) -> bool:
    """Whether a lone plane gets all of the allowance, only because nothing says that the rotor has another."""
    return len(job.planes) == 1 and not job.planes[0].journal_load


def unbalance_shares(job: Job) -> tuple[list[float], str]:
    """The shares, and what they go by. Raises an InputError if that is only partly given.

    They add up to 1, unless a lone plane's journal carries only a part of the rotor.
    """
    loads = [plane.journal_load for plane in job.planes if plane.journal_load]
    if loads and len(job.planes) == 1 and job.rotor_mass:
        return [min(loads[0] / job.rotor_mass, 1.0)], "shares by Journal load"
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
