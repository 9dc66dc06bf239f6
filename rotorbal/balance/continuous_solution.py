"""A job worked as far as its ideal correction: what the hole search and the checks start from."""

from dataclasses import dataclass

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.model import Model, fit_model
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.job import Job, without_leverage
from rotorbal.balance.optimise.optimum import Optimum, optimise
from rotorbal.balance.optimise.problem import Problem, build_problem, carried
from rotorbal.balance.sets import as_planes
from rotorbal.notation.phasor import Complexes, Flags, Vector


@dataclass(frozen=True)
class ContinuousSolution:
    job: Job
    log: RunLog
    model: Model
    problem: Problem
    optimum: Optimum

    @property
    def influence(self) -> Influence:
        return self.model.influence

    @property
    def predictable(self) -> Flags:
        """The points whose residual can be predicted. That is all of them but for unused or unread ones."""
        unknown = np.isnan(self.influence.coefficients[:, self.problem.free]).any(axis=1)
        return ~unknown & ~np.isnan(self.influence.vibration)

    @property
    def estimated(self) -> list[str]:
        """The points whose present vibration is not simply their last reading with the weights now on."""
        last = np.full(len(self.job.points), np.nan, complex)
        for readings in self.log.readings.T[self.log.same_state(self.log.standing)]:
            last = np.where(np.isnan(readings), last, readings)
        read = np.isclose(last, self.influence.vibration, rtol=1e-3, atol=0)
        return [self.job.points[point].name for point in np.flatnonzero(self.predictable & ~read).tolist()]

    def by_plane(self, weights: Complexes) -> dict[str, Vector]:
        """Weights of the problem as the user sees them: by name, in the weight direction."""
        pairs = zip(self.job.planes, as_planes(self.job, weights).tolist(), strict=True)
        return {plane.name: Vector(self.job.mirror(weight)) for plane, weight in pairs}

    def totals(self, correction: Complexes) -> dict[str, Vector]:
        """All that each plane will carry with this correction."""
        totals = (as_planes(self.job, correction) + carried(self.job, self.log)).tolist()
        return {
            plane.name: Vector(self.job.mirror(total)) for plane, total in zip(self.job.planes, totals, strict=True)
        }

    def residuals(self, correction: Complexes) -> dict[str, Vector]:
        """The vibration predicted with this correction, by name, at each point that can be predicted."""
        residual = self.problem.residual(correction)
        # What is left of an exact answer is rounding, and its angle would only puzzle.
        residual[np.abs(residual) < 1e-9 * np.abs(self.problem.vibration).max()] = 0
        known = zip(self.job.points, residual.tolist(), self.predictable, strict=True)
        return {point.name: Vector(value) for point, value, predictable in known if predictable}


def solve_ideal(job: Job, solver: str | None = None) -> ContinuousSolution:
    """Estimate and optimise a valid job whose runs determine it."""
    job = without_leverage(job)
    log = run_log(job)
    model = fit_model(job, log)
    problem = build_problem(job, log, model.influence)
    return ContinuousSolution(job, log, model, problem, optimise(problem, solver))
