"""A study in a few sentences."""

import math

from rotorbal.messages.english import counted, listed
from rotorbal.notation.phasor import decimals
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.design import DiscDesign
from rotorbal.rotor.layouts import Layout, by_response
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.stability import known_stable_rpm
from rotorbal.workbook.rotor.study import Study


def summary(study: Study) -> str:
    """A line for each part of the study, with the warnings last."""
    lines = [analysis_sentence(study.analysis)]
    if study.design:
        lines.append(design_sentence(study.design))
    if study.layouts:
        lines += layouts_sentences(study.rotor, study.layouts)
    if study.prediction:
        survey = study.prediction.survey
        points = counted(len(survey.points), "point")
        planes = counted(len(survey.planes), "plane")
        lines.append(f"Influence coefficients are predicted for {points} and {planes}.")
    lines += [f"Warning: {notice.message}" for notice in study.notices]
    return "\n".join(lines)


def analysis_sentence(analysis: Analysis) -> str:
    """The behaviour of the rotor as given."""
    behaviour = _behaviour_words(analysis.rotor, analysis.stability_limit_rpm, analysis.peak.amplitude)
    return f"As given: {behaviour}."


def design_sentence(design: DiscDesign) -> str:
    """The sizes and places that the design chose, and the rotor's behaviour with them."""
    discs = []
    for disc in design.rotor.discs:
        choices = ""
        if disc.design:
            choices += f" is {1000 * disc.diameter:.2f} mm across and {1000 * disc.thickness:.2f} mm thick"
        if disc.movable and design.rotor.place_and_size:
            choices += f" at node {disc.node}"
        if choices:
            discs.append(disc.name + choices)
    opening = "Designed" if design.feasible else "No disc meets every limit. The nearest"
    behaviour = _behaviour_words(design.rotor, design.analysis.stability_limit_rpm, design.analysis.peak.amplitude)
    return f"{opening}: {listed(discs)}, with {behaviour}."


def layouts_sentences(rotor: Rotor, layouts: list[Layout]) -> list[str]:
    """A sentence on the most stable layout, and then one on the quietest if there is one."""
    count = counted(len(layouts), "layout")
    any_has_limit = layouts[-1].stability_limit_rpm is not None
    if any_has_limit:
        stability = f"Most stable of {count}: {_layout_words(rotor, layouts[0])}."
    else:
        stability = f"None of the {count} is unstable up to {known_stable_rpm(rotor):,.0f} rpm."
    quietest_first = by_response(rotor, layouts)
    if not quietest_first:
        return [stability]
    if any_has_limit and quietest_first[0] is layouts[0]:
        return [f"{stability} It is also the quietest."]
    return [stability, f"Quietest stable layout: {_layout_words(rotor, quietest_first[0])}."]


def _layout_words(rotor: Rotor, layout: Layout) -> str:
    """Such as "Fan at node 3, with a stability limit of 5,000 rpm"."""
    places = listed([f"{name} at node {node}" for name, node in layout.nodes.items()])
    return f"{places}, with {_behaviour_words(rotor, layout.stability_limit_rpm, layout.peak)}"


def _behaviour_words(rotor: Rotor, limit_rpm: float | None, peak: float) -> str:
    """Such as "a peak response of 12.0 µm and a stability limit of 5,000 rpm"."""
    if limit_rpm is None:
        stability = f"no instability up to {known_stable_rpm(rotor):,.0f} rpm"
    else:
        stability = f"a stability limit of {limit_rpm:,.0f} rpm"
    if not rotor.all_unbalances:
        return stability
    if math.isinf(peak):
        return f"an unbounded response and {stability}"
    microns = 1e6 * peak
    return f"a peak response of {microns:,.{decimals(microns, 3)}f} µm and {stability}"
