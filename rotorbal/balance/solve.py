"""A job from its runs to its answer: coefficients, correction, holes and how far to trust them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.four_run import with_phases
from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.missing import require_determined
from rotorbal.balance.estimate.model import Model, fit_model, learns, robust_covariance_root
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.slips import slips_first
from rotorbal.balance.estimate.speeds import differing_loads, differing_speeds, very_slow_points
from rotorbal.balance.fit import DEFAULT_SECONDS, Fit, fit_holes, with_advice
from rotorbal.balance.job import Job, without_leverage
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import build_problem
from rotorbal.balance.sets import set_coefficients
from rotorbal.balance.trust import Trust, assess
from rotorbal.balance.trust.bow import changed_slow_roll
from rotorbal.balance.trust.confidence_margin import aim_inside, fit_inside
from rotorbal.balance.trust.overall import floors_over_limits, overall_notices
from rotorbal.balance.trust.whirl import backward_whirl
from rotorbal.balance.validate import check_job
from rotorbal.balance.work_order import WorkOrderStep, work_order
from rotorbal.errors import Notice, Progress, no_progress
from rotorbal.messages.trust import limits_conflict
from rotorbal.notation.phasor import Complexes, Vector, by_name


@dataclass(frozen=True)
class Result:
    """The answer to a job. Vectors are in the job's units and directions, and masses at the correction radius."""

    job: Job
    status: Literal["ok", "infeasible"]
    """Infeasible if the limits cannot all be met, with any weights or with the holes and sizes at hand."""
    influence: Mapping[str, Mapping[str, Vector]]
    correction: Mapping[str, Vector]
    """The ideal weight to add to each plane of the rotor as it stands."""
    total: Mapping[str, Vector]
    residual: Mapping[str, Vector]
    """With the ideal weights. `fit.residual` has it for the weights that go in the holes."""
    objective: float
    limit_factor: float | None
    fit: Fit | None
    warnings: tuple[Notice, ...]
    _working: "Working" = field(repr=False, compare=False)


class Working(NamedTuple):
    """The steps behind a result, for the pages. Not part of the public interface."""

    ideal: ContinuousSolution
    installed: Complexes
    """The correction that will really go on: the fitted one, where there are holes."""
    trust: Trust
    work: Sequence[WorkOrderStep]
    """The work order, rounded as it is printed."""


class Estimate(NamedTuple):
    """A job worked as far as its coefficients."""

    job: Job
    """As given, or with phases supplied by the four-run method."""
    log: RunLog
    model: Model
    warnings: tuple[Notice, ...]

    @property
    def influence(self) -> Influence:
        return self.model.influence

    @property
    def coefficients(self) -> dict[str, dict[str, Vector]]:
        """By point and plane, leaving out those that the runs do not determine."""
        plane_names = [plane.name for plane in self.job.planes]
        table = set_coefficients(self.job, self.influence.coefficients, undo=True)
        return {point.name: by_name(plane_names, row) for point, row in zip(self.job.points, table, strict=True)}


def working(result: Result) -> Working:
    """The steps behind a result."""
    return result._working


def estimate(job: Job) -> Estimate:
    """Estimate the coefficients. Raises an InputError if the job is impossible, or needs another run."""
    check_job(job)
    with slips_first(job) as slips:
        phased, notices = with_phases(without_leverage(job))
        log = run_log(phased)
        model = fit_model(phased, log)
        notices += condition_notices(job, log)
        notices += tuple(require_determined(phased, log, model.influence))
    notices += overall_notices(phased)
    return Estimate(phased, log, model, (*job.warnings, *slips, *notices))


def condition_notices(job: Job, log: RunLog) -> tuple[Notice, ...]:
    """The warnings about how the runs were made. They need no coefficients, so they can come before a trial."""
    checks = (differing_speeds, differing_loads, very_slow_points, changed_slow_roll, backward_whirl)
    return tuple(notice for check in checks for notice in check(job, log))


def solve(
    job: Job, *, solver: str | None = None, fit_seconds: float = DEFAULT_SECONDS, progress: Progress = no_progress
) -> Result:
    """Solve a job. `solver` is "ecos", "clarabel" or "lmi"; by default, the fastest installed.

    >>> from rotorbal import job_from_arrays
    >>> job = job_from_arrays([Vector.polar(6, 40)], influence=[[Vector.polar(2, 10)]])
    >>> print(solve(job).correction["Plane 1"])
    3∠210.0°
    """
    estimated = estimate(job)
    problem = build_problem(estimated.job, estimated.log, estimated.influence)
    if job.robust:
        problem = problem._replace(
            covariance_root=robust_covariance_root(estimated.job, estimated.log, estimated.model)
        )
    plain = ContinuousSolution(estimated.job, estimated.log, estimated.model, problem, optimise(problem, solver))
    ideal, margin = aim_inside(plain, solver)
    fit = fit_inside(ideal, margin, partial(fit_holes, ideal, progress, fit_seconds))

    optimum = ideal.optimum
    installed = optimum.correction
    limit_factor = optimum.limit_factor
    warnings = [*estimated.warnings, *_conflict(ideal)]
    if fit is not None:
        fit = with_advice(ideal, fit, fit_seconds, margin.limit if margin else None)
        installed = fit.correction
        warnings += fit.warnings
        if limit_factor is None and not fit.within_limits:
            limit_factor = fit.limit_factor or 1.0

    trust = assess(ideal, installed, margin)
    floor_factor, floor_warnings = floors_over_limits(ideal.job)
    if floor_warnings:
        limit_factor = max(limit_factor or 1.0, floor_factor)
        warnings += floor_warnings
        trust = trust._replace(chance=0.0)
    return Result(
        job=job,
        status="ok" if limit_factor is None else "infeasible",
        influence=estimated.coefficients,
        correction=ideal.by_plane(optimum.correction),
        total=ideal.totals(optimum.correction),
        residual=ideal.residuals(optimum.correction),
        objective=float(problem.score(optimum.correction)),
        limit_factor=limit_factor,
        fit=fit,
        warnings=(*warnings, *trust.warnings),
        _working=Working(ideal, installed, trust, work_order(ideal, fit)),
    )


def _conflict(ideal: ContinuousSolution) -> list[Notice]:
    """The warning that names the limits which no weights can keep together, if there are any."""
    job = ideal.job
    problem = ideal.problem
    optimum = ideal.optimum
    if optimum.limit_factor is None:
        return []
    # Errors in known coefficients alone can predict a residual that is not on the machine.
    may_be_reachable = False
    if learns(job):
        excess = np.abs(problem.residual(optimum.correction)) - problem.limit
        error = np.sqrt(ideal.model.variance(optimum.correction))
        may_be_reachable = bool(np.all(excess < 2 * error))

    planes = [job.planes[index] for index in optimum.conflicting_planes]
    notice = limits_conflict(
        points=[job.points[index].name for index in optimum.conflicting_points],
        capped_planes=[plane.name for plane in planes if plane.correction != "slide" or plane.max_weight is not None],
        sliding_planes=[plane.name for plane in planes if plane.correction == "slide"],
        budget_spent=bool(problem.mass(optimum.correction) >= 0.999 * problem.budget),
        factor=optimum.limit_factor,
        may_be_reachable=may_be_reachable,
    )
    return [notice]
