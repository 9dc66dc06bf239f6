"""Fitting the correction into real holes, with weights of real sizes.

It is a mixed-integer second-order cone program. docs/methods/methods.md gives the order of answers.
Start at `fitting`, then `all_planes`, then `search`.

    The model       ring, hole_options, following, task, ranking, effort
    Good answers    beam_search, near_patterns, nearest
    The proof       branch_and_bound, patterns, relaxation, polygon
    No sizes        any_mass, split
    Sliding         sliding, groove, notches
    The result      result, placements, notices, advice

A *load* is what is done to one hole, and a *pattern* is a set of loads in different holes of one plane. A plane is
*sized* if it has weight sizes, and *settled* once its pattern is chosen.
"""

from rotorbal.balance.fit.advice import with_advice
from rotorbal.balance.fit.effort import DEFAULT_SECONDS
from rotorbal.balance.fit.fitting import fit_holes, split_weight
from rotorbal.balance.fit.result import Fit, Placement, Slide, TradeOff

__all__ = ["DEFAULT_SECONDS", "Fit", "Placement", "Slide", "TradeOff", "fit_holes", "split_weight", "with_advice"]
