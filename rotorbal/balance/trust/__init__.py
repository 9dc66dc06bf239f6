"""How far to trust an answer: warnings, ranges, comparisons and check runs."""

from rotorbal.balance.trust.assessment import Trust, assess
from rotorbal.balance.trust.noise import robust_problem

__all__ = ["Trust", "assess", "robust_problem"]
