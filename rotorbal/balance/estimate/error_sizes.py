"""How large each kind of error really is in this job, from the misfits of its spare runs."""

import math
from collections.abc import Sequence

import numpy as np

from rotorbal.balance.estimate.errors import FLOOR, KINDS, Errors, covariance, inverse
from rotorbal.balance.job import Job
from rotorbal.notation.phasor import Floats

_BELIEF_IN_READINGS, _BELIEF_IN_FLOOR, _BELIEF_IN_KNOWN = 3.0, 0.6, 1.5
"""How many misfits it takes to count as much as the expected size of each kind of error."""
_SHARED = 0.15
"""The share of what one point's misfit says about the scatter that another point's has said already."""
_WITNESSES = 48
"""So many points are enough to learn the scatter from."""


def learn_sizes(job: Job, groups: Sequence[Errors]) -> Floats:
    """By how much each kind's variance is to be multiplied, as the misfits show.

    This is restricted maximum likelihood by fixed-point steps, with each expected size as an inverse-gamma prior.
    """
    used = np.flatnonzero([point.use for point in job.points])
    witnesses, parts, misfits = np.zeros(len(job.points), bool), [], []
    witnesses[used[:: math.ceil(len(used) / _WITNESSES)]] = True
    for errors in groups:
        if errors.misfits.size and (chosen := witnesses[errors.points]).any():
            variance, effects = errors.variance[chosen], errors.into_misfits
            parts.append(np.array([covariance(variance * (errors.kinds == kind), effects) for kind in KINDS]))
            misfits.append(errors.misfits[chosen])
    sizes = np.ones(len(KINDS))
    worth = 1 / (1 + _SHARED * (sum(map(len, misfits)) - 1))
    belief = np.array([_BELIEF_IN_READINGS, _BELIEF_IN_FLOOR, _BELIEF_IN_KNOWN])
    for _ in range(8 if parts else 0):
        squares, shares = np.zeros((2, len(KINDS)))
        for part, misfit in zip(parts, misfits, strict=True):
            precision = inverse(np.tensordot(sizes, part, 1))
            pull = (precision @ misfit[..., None])[..., 0]
            squares += worth * sizes**2 * np.einsum("pi,kpij,pj->k", pull.conj(), part, pull).real
            shares += worth * sizes * np.einsum("pij,kpji->k", precision, part).real
        sizes = (belief + np.maximum(squares, 0)) / (belief + np.maximum(shares, 0))
        if job.repeatability is not None:
            sizes[FLOOR] = 1.0
    return sizes
