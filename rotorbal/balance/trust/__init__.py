"""How far to trust an answer: warnings, ranges, comparisons and check runs."""

from rotorbal.balance.trust.assessment import Trust, assess

__all__ = ["Trust", "assess"]
