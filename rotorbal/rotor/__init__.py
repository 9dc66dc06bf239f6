"""A finite-element rotor model: analysis, disc design, layout search and predicted influence coefficients.

The names here are the public ones. The modules below are internal:

    the machine     shaft, disc, bearing -> model, checked by validate and notices
    its equations   supports -> matrices -> synchronous
    analysis        modes, stability, response -> analysis -> shapes
    balancing       influence, uncertainty -> calibration/
    design          design_space, rational_fit -> lmi -> trust_region -> multistart -> design; and layouts
"""

from rotorbal.rotor.analysis import analyse
from rotorbal.rotor.bearing import Bearing
from rotorbal.rotor.design import design_discs
from rotorbal.rotor.disc import Disc, DiscLimits, Inertia
from rotorbal.rotor.influence import BalancePlane, Probe, predict_influence
from rotorbal.rotor.layouts import search_layouts
from rotorbal.rotor.model import Band, Rotor, Unbalance
from rotorbal.rotor.shaft import ShaftElement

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
