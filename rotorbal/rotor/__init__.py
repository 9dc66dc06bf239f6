"""A finite-element rotor model: analysis, disc design, layout search and predicted influence coefficients.

The names here are the public ones. The modules below are internal.
"""

from rotorbal.rotor.analysis import analyse
from rotorbal.rotor.design import design_discs
from rotorbal.rotor.influence import BalancePlane, Probe, predict_influence
from rotorbal.rotor.layouts import search_layouts
from rotorbal.rotor.model import Band, Bearing, Disc, DiscLimits, Inertia, Rotor, ShaftElement, Unbalance

__all__ = [
    "BalancePlane",
    "Band",
    "Bearing",
    "Disc",
    "DiscLimits",
    "Inertia",
    "Probe",
    "Rotor",
    "ShaftElement",
    "Unbalance",
    "analyse",
    "design_discs",
    "predict_influence",
    "search_layouts",
]
