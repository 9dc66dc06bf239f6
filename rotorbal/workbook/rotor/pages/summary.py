"""A study in a few sentences."""

import math

from rotorbal.phasor import decimals
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.design import DiscDesign
from rotorbal.rotor.layouts import Layout
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.stability import search_ceiling_rpm
from rotorbal.words import counted, listed
from rotorbal.workbook.rotor.study import Study


def summary(study: Study) -> str:
    lines = [analysis_sentence(study.analysis)]
    if study.design:
        lines.append(design_sentence(study.design))
    if study.layouts:
        lines.append(layouts_sentence(study.rotor, study.layouts))
    if survey := study.survey:
        points, planes = counted(len(survey.points), "point"), counted(len(survey.planes), "plane")
        lines.append(f"Influence coefficients are predicted for {points} and {planes}.")
    return "\n".join([*lines, *(f"Warning: {notice.message}" for notice in study.notices)])


def analysis_sentence(analysis: Analysis) -> str:
    return f"As given: {_behaviour_words(analysis)}."


def design_sentence(design: DiscDesign) -> str:
    discs = [
        f"{name} {1000 * d.diameter:.2f} mm across and {1000 * d.thickness:.2f} mm thick"
        for name, d in design.discs.items()
    ]
    start = "Designed" if design.feasible else "No disc meets every limit. The nearest"
    return f"{start}: {listed(discs)}, with {_behaviour_words(design.analysis)}."


def layouts_sentence(rotor: Rotor, layouts: list[Layout]) -> str:
    best, count = layouts[0], counted(len(layouts), "layout")
    if layouts[-1].stability_limit_rpm is None:
        return f"None of the {count} is unstable up to {search_ceiling_rpm(rotor):,.0f} rpm."
    places = listed([f"{name} at node {node}" for name, node in best.nodes.items()])
    return f"Most stable of {count}: {places}, with {_limit_words(rotor, best.stability_limit_rpm)}."


def _behaviour_words(analysis: Analysis) -> str:
    limit, microns = _limit_words(analysis.rotor, analysis.stability_limit_rpm), 1e6 * analysis.peak.amplitude
    if not analysis.rotor.unbalances:
        return limit
    peak = (
        f"a peak response of {microns:,.{decimals(microns, 3)}f} µm"
        if math.isfinite(microns)
        else "an unbounded response"
    )
    return f"{peak} and {limit}"


def _limit_words(rotor: Rotor, limit: float | None) -> str:
    if limit is None:
        return f"no instability up to {search_ceiling_rpm(rotor):,.0f} rpm"
    return f"a stability limit of {limit:,.0f} rpm"
