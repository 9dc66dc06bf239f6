"""The continuous solution: the ideal correction, with any mass at any angle. The hole search starts from it."""

from typing import NamedTuple

import numpy as np

from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.model import Model, fit_model
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.job import Job, without_leverage
from rotorbal.balance.optimise.optimum import Optimum, optimise
from rotorbal.balance.optimise.problem import Problem, build_problem, carried
from rotorbal.balance.sets import as_planes
from rotorbal.notation.phasor import Complexes, Flags, Vector


class ContinuousSolution(NamedTuple):
    """A job with its estimated model, its optimisation problem and that problem's optimum."""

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
        last_reading = np.full(len(self.job.points), np.nan, complex)
        runs_as_it_stands = self.log.same_state(self.log.standing)
        for readings in self.log.readings.T[runs_as_it_stands]:
            last_reading = np.where(np.isnan(readings), last_reading, readings)
        is_measured = np.isclose(last_reading, self.influence.vibration, rtol=1e-3, atol=0)
        estimated = np.flatnonzero(self.predictable & ~is_measured).tolist()
        return [self.job.points[point].name for point in estimated]

    def by_plane(self, weights: Complexes) -> dict[str, Vector]:
        """Weights of the problem as the user sees them: by name, in the weight direction."""
        return self._named_weights(as_planes(self.job, weights))

    def totals(self, correction: Complexes) -> dict[str, Vector]:
        """The sum of this correction and the weights now on each plane: by name, in the weight direction."""
        return self._named_weights(as_planes(self.job, correction) + carried(self.job, self.log))

    def residuals(self, correction: Complexes) -> dict[str, Vector]:
        """The vibration predicted with this correction, by name, at each point that can be predicted."""
        residual = self.problem.residual(correction)
        # An exact answer leaves only round-off, whose angle means nothing.
        round_off = 1e-9 * np.abs(self.problem.vibration).max()
        residual[np.abs(residual) < round_off] = 0
        each_point = zip(self.job.points, residual.tolist(), self.predictable, strict=True)
        return {point.name: Vector(value) for point, value, predictable in each_point if predictable}

    def _named_weights(self, weights: Complexes) -> dict[str, Vector]:
        each_plane = zip(self.job.planes, weights.tolist(), strict=True)
        return {plane.name: Vector(self.job.mirror(weight)) for plane, weight in each_plane}


def solve_ideal(job: Job, solver: str | None = None) -> ContinuousSolution:
    """Estimate and optimise a valid job whose runs determine it."""
    job = without_leverage(job)
    log = run_log(job)
    model = fit_model(job, log)
    problem = build_problem(job, log, model.influence)
    return ContinuousSolution(job, log, model, problem, optimise(problem, solver))
