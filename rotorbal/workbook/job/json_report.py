"""A result as the JSON of the command line. Its keys are promised to every later version."""

from typing import Any

from rotorbal.balance.fit import Placement, Slide
from rotorbal.balance.solve import Result, working
from rotorbal.notation.phasor import polar_pairs
from rotorbal.workbook.job.pages.instruction import decision
from rotorbal.workbook.job.pages.trust import trust_json
from rotorbal.workbook.job.understood import settings_used


def result_json(result: Result) -> dict[str, Any]:
    steps, fit = working(result), result.fit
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
    if fit is not None:
        report["fit"] = {
            "weights": {plane: list(map(_placement, placed)) for plane, placed in fit.weights.items()},
            "take_off": {plane: list(map(_placement, placed)) for plane, placed in fit.take_off.items()},
            "slide": {plane: list(map(_slide, slides)) for plane, slides in fit.slide.items()},
            "correction": polar_pairs(steps.ideal.by_plane(fit.correction)),
            "residual": polar_pairs(fit.residual),
            "within_limits": fit.within_limits,
            "limit_factor": fit.limit_factor,
            "proven_optimal": fit.proven_optimal,
            "objective": fit.objective,
            "bound": fit.bound,
        }
    report["settings"], report["assumed"] = settings_used(result.job), list(result.job.assumed)
    report["warnings"] = [{"code": notice.code, "message": notice.message} for notice in result.warnings]
    return report | trust_json(steps.ideal, steps.trust)


def _placement(placed: Placement) -> dict[str, float | None]:
    extras = {key: value for key, value in (("depth", placed.depth), ("radius", placed.radius)) if value is not None}
    return {"hole": placed.hole or None, "angle": placed.angle, "mass": placed.mass, **extras}


def _slide(slide: Slide) -> dict[str, float]:
    return {"mass": slide.mass, "from": slide.from_angle, "to": slide.to_angle}
