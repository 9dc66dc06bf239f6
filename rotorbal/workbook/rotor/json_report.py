"""A study as JSON. Its keys are promised to every later version."""

import math
from typing import Any

from rotorbal.notation.phasor import polar_pairs
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.layouts import Layout, by_response
from rotorbal.workbook.rotor.study import Study


def as_json(study: Study) -> dict[str, Any]:
    """An amplitude that has no bound is null."""
    frequencies = [mode.frequency_hz for mode in study.analysis.modes]
    report: dict[str, Any] = {
        "status": "ok" if study.feasible else "infeasible",
        "analysis": {"frequencies_hz": frequencies, **_behaviour(study.analysis)},
    }
    if design := study.design:
        discs = {name: {"diameter_m": d.diameter, "thickness_m": d.thickness} for name, d in design.discs.items()}
        report["design"] = {"discs": discs, "bound_m": _finite(design.bound), **_behaviour(design.analysis)}
        if study.rotor.place_and_size:
            report["design"]["nodes"] = {disc.name: disc.node for disc in design.rotor.discs if disc.movable}
        if study.rotor.bound:
            report["design"]["bound_factor"] = _finite(design.bound_factor)
    if layouts := study.layouts:
        report["layouts"] = {"count": len(layouts), "best": _layout(layouts[0]), "worst": _layout(layouts[-1])}
        if quiet := by_response(study.rotor, layouts):
            report["layouts"]["quietest"] = _layout(quiet[0])
    if prediction := study.prediction:
        report["influence"] = {point: polar_pairs(row) for point, row in prediction.influence.items()}
        report["influence_uncertainty"] = prediction.uncertainty
    report["assumed"] = list(study.assumed)
    report["warnings"] = [{"code": notice.code, "message": notice.message} for notice in study.notices]
    return report


def _behaviour(analysis: Analysis) -> dict[str, float | None]:
    return {"stability_limit_rpm": analysis.stability_limit_rpm, "peak_m": _finite(analysis.peak.amplitude)}


def _layout(layout: Layout) -> dict[str, Any]:
    return {"nodes": layout.nodes, "stability_limit_rpm": layout.stability_limit_rpm, "peak_m": _finite(layout.peak)}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
