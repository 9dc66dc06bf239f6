"""A job from its runs to its answer: coefficients, correction, holes and how far to trust them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Literal

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.four_run import with_phases
from rotorbal.balance.estimate.influence import Influence
from rotorbal.balance.estimate.missing import require_determined
from rotorbal.balance.estimate.model import Model, fit_model, learns, robust_spread
from rotorbal.balance.estimate.runlog import RunLog, run_log
from rotorbal.balance.estimate.speeds import differing_speeds
from rotorbal.balance.fit import DEFAULT_SECONDS, Fit, fit_holes, with_advice
from rotorbal.balance.job import Job, without_leverage
from rotorbal.balance.optimise.optimum import optimise
from rotorbal.balance.optimise.problem import build_problem
from rotorbal.balance.sets import set_coefficients
from rotorbal.balance.trust import Trust, assess
from rotorbal.balance.trust.confidence_margin import aim_inside, fit_inside
from rotorbal.balance.validate import check_job
from rotorbal.errors import Notice, Progress, no_progress
from rotorbal.messages.english import listed
from rotorbal.notation.phasor import Complexes, Vector, by_name, format_number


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


@dataclass(frozen=True)
class Working:
    """The steps behind a result, for the pages. Not part of the public interface."""

    ideal: ContinuousSolution
    installed: Complexes
    """The correction that will really go on: the fitted one, where there are holes."""
    trust: Trust


@dataclass(frozen=True)
class Estimate:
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
        planes = [plane.name for plane in self.job.planes]
        rows = zip(self.job.points, set_coefficients(self.job, self.influence.coefficients, undo=True), strict=True)
        return {point.name: by_name(planes, row) for point, row in rows}


def working(result: Result) -> Working:
    return result._working


def estimate(job: Job) -> Estimate:
    """Raises an InputError if the job is impossible, or needs another run."""
    check_job(job)
    phased, notices = with_phases(without_leverage(job))
    log = run_log(phased)
    model = fit_model(phased, log)
    notices += (*differing_speeds(job, log), *require_determined(phased, log, model.influence))
    return Estimate(phased, log, model, (*job.warnings, *notices))


def solve(
    job: Job, *, solver: str | None = None, fit_seconds: float = DEFAULT_SECONDS, progress: Progress = no_progress
) -> Result:
    """Solve a job. `solver` is "ecos", "clarabel" or "lmi"; by default, the fastest installed.

    >>> from rotorbal import job_from_arrays
    >>> job = job_from_arrays([Vector.polar(6, 40)], influence=[[Vector.polar(2, 10)]])
    >>> print(solve(job).correction["Plane 1"])
    3∠210.0°
    """
    found = estimate(job)
    problem = build_problem(found.job, found.log, found.influence)
    if job.robust:
        problem = replace(problem, spread=robust_spread(found.job, found.log, found.model))
    ideal, margin = aim_inside(
        ContinuousSolution(found.job, found.log, found.model, problem, optimise(problem, solver)), solver
    )
    fit = fit_inside(ideal, margin, partial(fit_holes, ideal, progress, fit_seconds))
    fit = fit and with_advice(ideal, fit, fit_seconds, margin.limit if margin else None)
    optimum = ideal.optimum
    installed = optimum.correction if fit is None else fit.correction
    trust = assess(ideal, installed, margin)
    factor = optimum.limit_factor
    if factor is None and fit is not None and not fit.within_limits:
        factor = fit.limit_factor or 1.0
    return Result(
        job=job,
        status="ok" if factor is None else "infeasible",
        influence=found.coefficients,
        correction=ideal.by_plane(optimum.correction),
        total=ideal.totals(optimum.correction),
        residual=ideal.residuals(optimum.correction),
        objective=float(problem.score(optimum.correction)),
        limit_factor=factor,
        fit=fit,
        warnings=(*found.warnings, *_conflict(ideal), *(fit.warnings if fit else ()), *trust.warnings),
        _working=Working(ideal, installed, trust),
    )


def _conflict(ideal: ContinuousSolution) -> list[Notice]:
    job, optimum = ideal.job, ideal.optimum
    if optimum.limit_factor is None:
        return []
    limits = f"the Limit at {listed([job.points[i].name for i in optimum.conflicting_points])}"
    planes = [job.planes[j] for j in optimum.conflicting_planes]
    if capped := [plane.name for plane in planes if plane.correction != "slide" or plane.max_weight is not None]:
        limits += f", with the Max weight of {listed(capped)}"
    if sliding := [plane.name for plane in planes if plane.correction == "slide"]:
        limits += f", by sliding those on {listed(sliding)}"
    if ideal.problem.mass(optimum.correction) >= 0.999 * ideal.problem.budget:
        limits += ", within the Weight budget"
    digits, cure = 4 if optimum.limit_factor > 1.005 else 7, "Raise these limits, or use another plane."
    # Errors in known coefficients alone can predict a residual that is not on the machine.
    excess = np.abs(ideal.problem.residual(optimum.correction)) - ideal.problem.limit
    if learns(job) and np.all(excess < 2 * np.sqrt(ideal.model.variance(optimum.correction))):
        cure = (
            "But the coefficients are uncertain, so the Limits may still be within reach. Fit these weights, run, and "
            "solve again. If this warning stays, raise these limits, or use another plane."
        )
    return [
        Notice(
            "limits-conflict",
            f"No weights can keep {limits}. Every Limit would have to grow by a factor of "
            f"{format_number(optimum.limit_factor, digits)}. {cure}",
        )
    ]
