"""A job worked as far as its ideal correction: what the hole search and the checks start from."""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.estimate.influence import Influence, estimate_influence
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.job import Job
from rotorbal.balance.optimise.optimum import Optimum, optimise
from rotorbal.balance.optimise.problem import Problem, build_problem
from rotorbal.phasor import Complexes, Flags, Vector


@dataclass(frozen=True)
class Ideal:
    job: Job
    log: RunLog
    influence: Influence
    problem: Problem
    optimum: Optimum

    @property
    def predictable(self) -> Flags:
        """The points whose residual can be predicted. That is all of them but for unused or unread ones."""
        unknown = np.isnan(self.influence.coefficients[:, self.problem.free]).any(axis=1)
        return ~unknown & ~np.isnan(self.influence.vibration)

    def by_plane(self, weights: Complexes) -> dict[str, Vector]:
        """Weights of the problem as the user sees them: by name, in the weight direction."""
        pairs = zip(self.job.planes, weights.tolist(), strict=True)
        return {plane.name: Vector(self.job.mirror(weight)) for plane, weight in pairs}

    def residuals(self, correction: Complexes) -> dict[str, Vector]:
        """The vibration predicted with this correction, by name, at each point that can be predicted."""
        residual = self.problem.residual(correction)
        # What is left of an exact answer is rounding, and its angle would only puzzle.
        residual[np.abs(residual) < 1e-9 * np.abs(self.problem.vibration).max()] = 0
        known = zip(self.job.points, residual.tolist(), self.predictable, strict=True)
        return {point.name: Vector(value) for point, value, predictable in known if predictable}


def solve_ideal(job: Job, solver: str | None = None) -> Ideal:
    """Estimate and optimise a valid job whose runs determine it."""
    log = run_log(job)
    influence = estimate_influence(log)
    problem = build_problem(job, log, influence)
    return Ideal(job, log, influence, problem, optimise(problem, solver))
