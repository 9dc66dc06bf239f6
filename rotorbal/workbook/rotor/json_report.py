"""A study as JSON. Its keys are promised to every later version."""

import math
from typing import Any

from rotorbal.notation.phasor import polar_pairs
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.design import DiscDesign
from rotorbal.rotor.layouts import Layout, by_response
from rotorbal.workbook.rotor.study import Study


def as_json(study: Study) -> dict[str, Any]:
    """The whole report. An amplitude that has no bound is null."""
    frequencies = [mode.frequency_hz for mode in study.analysis.modes]
    report: dict[str, Any] = {
        "status": "ok" if study.feasible else "infeasible",
        "analysis": {"frequencies_hz": frequencies, **_behaviour(study.analysis)},
    }
    if study.design:
        report["design"] = _design(study.design)
    if study.layouts:
        report["layouts"] = _layouts(study)
    if study.prediction:
        report["influence"] = {point: polar_pairs(row) for point, row in study.prediction.influence.items()}
        report["influence_uncertainty"] = study.prediction.uncertainty
    report["assumed"] = list(study.assumed)
    report["warnings"] = [{"code": notice.code, "message": notice.message} for notice in study.notices]
    return report


def _design(design: DiscDesign) -> dict[str, Any]:
    """The designed discs, their certified bound, and the rotor's behaviour with them."""
    discs = {name: {"diameter_m": disc.diameter, "thickness_m": disc.thickness} for name, disc in design.discs.items()}
    report: dict[str, Any] = {"discs": discs, "bound_m": _finite(design.bound), **_behaviour(design.analysis)}
    if design.rotor.place_and_size:
        report["nodes"] = {disc.name: disc.node for disc in design.rotor.discs if disc.movable}
    if design.rotor.bound:
        report["bound_factor"] = _finite(design.bound_factor)
    return report


def _layouts(study: Study) -> dict[str, Any]:
    """The most and the least stable layouts, and the quietest stable one if there is one."""
    layouts = study.layouts
    report = {"count": len(layouts), "best": _layout(layouts[0]), "worst": _layout(layouts[-1])}
    quietest_first = by_response(study.rotor, layouts)
    if quietest_first:
        report["quietest"] = _layout(quietest_first[0])
    return report


def _behaviour(analysis: Analysis) -> dict[str, float | None]:
    return {"stability_limit_rpm": analysis.stability_limit_rpm, "peak_m": _finite(analysis.peak.amplitude)}


def _layout(layout: Layout) -> dict[str, Any]:
    return {"nodes": layout.nodes, "stability_limit_rpm": layout.stability_limit_rpm, "peak_m": _finite(layout.peak)}


def _finite(value: float) -> float | None:
    """The value, or None in place of an infinity, which JSON lacks."""
    if math.isfinite(value):
        return float(value)
    return None
