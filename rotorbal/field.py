"""The small sums of field balancing, under their public names."""

from rotorbal.balance.field_tools import (
    api_unbalance,
    change_radius,
    combine_weights,
    four_run,
    iso_unbalance,
    plane_shares,
    static_couple,
    trial_mass,
)

__all__ = [
    "api_unbalance",
    "change_radius",
    "combine_weights",
    "four_run",
    "iso_unbalance",
    "plane_shares",
    "static_couple",
    "trial_mass",
]
