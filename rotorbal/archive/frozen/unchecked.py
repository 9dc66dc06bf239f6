"""A sealed job passed its release's checks, and they decide no fingerprint."""

from rotorbal.errors import Fault

MAX_HOLES = 720


def _none(*given: object, **named: object) -> list[Fault]:
    return []


job_faults = size_faults = rotor_faults = layout_faults = plane_faults = probe_faults = speed_faults = _none
