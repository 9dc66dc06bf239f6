"""A result as the JSON of the command line. Its keys are promised to every later version."""

from collections.abc import Sequence
from typing import Any

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.fit import Fit, Placement, Slide
from rotorbal.balance.plan import Plan
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust import Trust
from rotorbal.balance.trust.overall import overall_levels
from rotorbal.notation.phasor import Vector, degrees, polar_pairs
from rotorbal.workbook.job.pages.instruction import decision
from rotorbal.workbook.job.understood import settings_used


def result_json(result: Result) -> dict[str, Any]:
    """The answer, with each vector as its amplitude and its angle in degrees."""
    solved = working(result)
    report: dict[str, Any] = {
        "status": result.status,
        "instructions": decision(result),
        "influence": {point: polar_pairs(row) for point, row in result.influence.items()},
        "correction": polar_pairs(result.correction),
        "total": polar_pairs(result.total),
        "residual": polar_pairs(result.residual),
    }
    if result.limit_factor is not None:
        report["limit_factor"] = result.limit_factor
    if result.fit is not None:
        report["fit"] = _fit_json(solved.ideal, result.fit)
    levels = overall_levels(solved.ideal, solved.installed)
    overall_after = {name: level.after for name, level in levels.items() if level.after is not None}
    if overall_after:
        report["overall_after"] = overall_after
    report["settings"] = settings_used(result.job)
    report["assumed"] = list(result.job.assumed)
    report["warnings"] = [{"code": notice.code, "message": notice.message} for notice in result.warnings]
    return report | trust_json(solved.ideal, solved.trust)


def plan_json(plan: Plan, instructions: Sequence[str]) -> dict[str, Any]:
    """The run that a job needs. Several weights on one plane are given as their sum."""
    planes = {plane.name: plane for plane in plan.job.planes}
    weights = {}
    for plane in dict.fromkeys(weight.plane for weight in plan.weights):
        own = [weight for weight in plan.weights if weight.plane == plane]
        total = sum(Vector.polar(planes[plane].at_radius(weight), weight.angle) for weight in own)
        weights[plane] = [float(f"{abs(total):.10g}"), round(degrees(total), 6) % 360]
    return {
        "status": "needs-run",
        "instructions": list(instructions),
        "next_run": {"instructions": list(instructions), "weights": weights},
        "settings": settings_used(plan.job),
        "assumed": list(plan.job.assumed),
        "warnings": [{"code": notice.code, "message": notice.message} for notice in plan.job.warnings],
    }


def _fit_json(ideal: ContinuousSolution, fit: Fit) -> dict[str, Any]:
    return {
        "weights": {plane: list(map(_placement_json, placed)) for plane, placed in fit.weights.items()},
        "take_off": {plane: list(map(_placement_json, placed)) for plane, placed in fit.take_off.items()},
        "slide": {plane: list(map(_slide_json, slides)) for plane, slides in fit.slide.items()},
        "correction": polar_pairs(ideal.by_plane(fit.correction)),
        "residual": polar_pairs(fit.residual),
        "within_limits": fit.within_limits,
        "limit_factor": fit.limit_factor,
        "proven_optimal": fit.proven_optimal,
        "objective": fit.objective,
        "bound": fit.bound,
    }


def _placement_json(placed: Placement) -> dict[str, float | None]:
    report = {"hole": placed.hole or None, "angle": placed.angle, "mass": placed.mass}
    if placed.depth is not None:
        report["depth"] = placed.depth
    if placed.radius is not None:
        report["radius"] = placed.radius
    return report


def _slide_json(slide: Slide) -> dict[str, float]:
    return {"mass": slide.mass, "from": slide.from_angle, "to": slide.to_angle}


def trust_json(ideal: ContinuousSolution, trust: Trust) -> dict[str, Any]:
    """The ranges, and the key of each other check that applies to the job."""
    report: dict[str, Any] = {
        "residual_range": {point: [span.low, span.high] for point, span in trust.residual_ranges.items()},
        "correction_range": {
            plane: {"mass": [span.low, span.high], "angle": span.angle} for plane, span in trust.weight_ranges.items()
        },
    }
    if trust.chance is not None:
        report["chance_within_limits"] = trust.chance
    if trust.remarks:
        report["advice"] = list(trust.remarks)
    estimated = ideal.estimated
    if estimated:
        report["estimated_before"] = estimated
    if trust.what_if:
        report["what_if"] = {"residual": polar_pairs(trust.what_if.residual)}
    check = trust.check_run
    if check:
        report["check_run"] = {
            "run": check.run,
            "measured": polar_pairs(check.measured),
            "predicted": polar_pairs(check.predicted),
        }
    if trust.unbalance:
        report["unbalance"] = {
            row.plane: {"now": row.now.estimate, "after": row.after.estimate, "iso": row.iso, "api": row.api}
            for row in trust.unbalance
        }
    if not ideal.job.phase_measured:
        report["four_run_misfit"] = trust.misfit
    return report
