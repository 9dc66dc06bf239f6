"""The choice of weights as bare numbers: what every optimiser and the hole search work on."""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job, Objective, Point
from rotorbal.phasor import Complexes, Flags, Floats

LIMIT_SLACK = 1e-6
"""A limit counts as kept up to this fraction over it, which is the accuracy asked of the solvers."""

_ORDER = {"min-max": np.inf, "least squares": 2, "least absolute": 1}


@dataclass(frozen=True)
class Problem:
    """Every point and plane of a job, with weights in the phase direction and at the correction radius.

    The methods take one correction, or a stack of them with the planes on the last axis.
    """

    influence: Complexes
    """Points × planes. Zero where unknown, which is only at unused points and planes."""
    vibration: Complexes
    on_rotor: Complexes
    objective: Objective
    importance: Floats
    """Zero at the points that the objective leaves out."""
    limit: Floats
    """Infinite where there is none."""
    max_weight: Floats
    """On the size of correction plus `on_rotor`. Infinite where there is none."""
    free: Flags
    """The planes that may take a correction."""
    spread: Complexes | None = None
    """For a robust solve, points × k × (planes + 1).

    The objective then sees at each point the length of its residual joined with `spread[point] @ [*correction, 1]`.
    """

    def residual(self, correction: Complexes) -> Complexes:
        return self.vibration + correction @ self.influence.T

    def score(self, correction: Complexes) -> Floats:
        """The objective: the largest, the root of the summed squares, or the sum of the weighted residuals."""
        amplitudes = np.abs(self.residual(correction))
        if self.spread is not None:
            doubt = np.tensordot(correction, self.spread[..., :-1], axes=(-1, -1)) + self.spread[..., -1]
            amplitudes = np.hypot(amplitudes, np.linalg.norm(doubt, axis=-1))
        return np.linalg.norm(self.importance * amplitudes, _ORDER[self.objective], axis=-1)

    def limit_use(self, correction: Complexes) -> Floats:
        """The largest residual as a fraction of its limit: over 1 breaks a limit."""
        return np.max(np.abs(self.residual(correction)) / self.limit, axis=-1)

    def keeps_max_weights(self, correction: Complexes) -> bool:
        room = self.max_weight * (1 + LIMIT_SLACK) + 1e-9 * np.abs(self.on_rotor)
        return bool(np.all(np.abs(correction + self.on_rotor) <= room))


def is_over_limit(point: Point, amplitude: float) -> bool:
    return point.use and point.limit is not None and amplitude > point.limit * (1 + LIMIT_SLACK)


def build_problem(job: Job, log: RunLog, influence: Influence) -> Problem:
    leverage = np.array([plane.leverage for plane in job.planes])
    used = np.array([point.use for point in job.points]) & ~np.isnan(influence.vibration)
    critical = used & np.array([point.critical for point in job.points])
    free = np.array([plane.use for plane in job.planes])
    max_weight = [np.inf if plane.max_weight is None else plane.max_weight for plane in job.planes]
    return Problem(
        influence=np.where(np.isnan(influence.coefficients), 0, influence.coefficients) * leverage,
        vibration=np.where(np.isnan(influence.vibration), 0, influence.vibration),
        on_rotor=log.standing / leverage,
        objective=job.objective,
        importance=np.where(critical if critical.any() else used, [float(p.importance) for p in job.points], 0.0),
        limit=np.where(used, [point.limit or np.inf for point in job.points], np.inf),
        max_weight=np.where(free, max_weight, np.inf),
        free=free,
    )
