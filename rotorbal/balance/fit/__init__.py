"""Fitting the correction into real holes, with weights of real sizes. docs/fitting.md gives the method."""

from rotorbal.balance.fit.advice import with_advice
from rotorbal.balance.fit.effort import DEFAULT_SECONDS
from rotorbal.balance.fit.fitting import fit_holes, split_weight
from rotorbal.balance.fit.result import Fit, Placement, Slide, TradeOff

__all__ = ["DEFAULT_SECONDS", "Fit", "Placement", "Slide", "TradeOff", "fit_holes", "split_weight", "with_advice"]
