"""A result as the JSON of the command line. Its keys are promised to every later version."""

from typing import Any

from rotorbal.balance.solve import Result, working
from rotorbal.phasor import polar_pairs
from rotorbal.workbook.job.pages.instruction import instructions
from rotorbal.workbook.job.pages.trust import trust_json
from rotorbal.workbook.job.understood import settings_used


def result_json(result: Result) -> dict[str, Any]:
    steps, fit = working(result), result.fit
    report: dict[str, Any] = {
        "status": result.status,
        "instructions": instructions(result),
        "influence": {point: polar_pairs(row) for point, row in result.influence.items()},
        "correction": polar_pairs(result.correction),
        "total": polar_pairs(result.total),
        "residual": polar_pairs(result.residual),
    }
    if result.limit_factor is not None:
        report["limit_factor"] = result.limit_factor
    if fit is not None:
        report["fit"] = {
            "weights": {
                plane: [{"hole": placed.hole, "angle": placed.angle, "mass": placed.mass} for placed in placements]
                for plane, placements in fit.weights.items()
            },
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
