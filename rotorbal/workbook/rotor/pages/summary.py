"""A study in a few sentences."""

import math

from rotorbal.messages.english import counted, listed
from rotorbal.notation.phasor import decimals
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.design import DiscDesign
from rotorbal.rotor.layouts import Layout, by_response
from rotorbal.rotor.model import Disc, Rotor
from rotorbal.rotor.stability import known_stable_rpm
from rotorbal.workbook.rotor.study import Study


def summary(study: Study) -> str:
    lines = [analysis_sentence(study.analysis)]
    if study.design:
        lines.append(design_sentence(study.design))
    if study.layouts:
        lines += layouts_sentences(study.rotor, study.layouts)
    if study.prediction:
        survey = study.prediction.survey
        points, planes = counted(len(survey.points), "point"), counted(len(survey.planes), "plane")
        lines.append(f"Influence coefficients are predicted for {points} and {planes}.")
    return "\n".join([*lines, *(f"Warning: {notice.message}" for notice in study.notices)])


def analysis_sentence(analysis: Analysis) -> str:
    return f"As given: {_behaviour_words(analysis)}."


def design_sentence(design: DiscDesign) -> str:
    def described(disc: Disc) -> str:
        place = f" at node {disc.node}" if disc.movable and design.rotor.place_and_size else ""
        size = (
            f" is {1000 * disc.diameter:.2f} mm across and {1000 * disc.thickness:.2f} mm thick" if disc.design else ""
        )
        return disc.name + size + place if size or place else ""

    discs = [*filter(None, map(described, design.rotor.discs))]
    start = "Designed" if design.feasible else "No disc meets every limit. The nearest"
    return f"{start}: {listed(discs)}, with {_behaviour_words(design.analysis)}."


def layouts_sentences(rotor: Rotor, layouts: list[Layout]) -> list[str]:
    """On the most stable layout, and then on the quietest if there is one."""

    def described(layout: Layout) -> str:
        places = listed([f"{name} at node {node}" for name, node in layout.nodes.items()])
        return f"{places}, with {_words(rotor, layout.stability_limit_rpm, layout.peak)}"

    count = counted(len(layouts), "layout")
    if layouts[-1].stability_limit_rpm is None:
        stable = f"None of the {count} is unstable up to {known_stable_rpm(rotor):,.0f} rpm."
    else:
        stable = f"Most stable of {count}: {described(layouts[0])}."
    if not (quiet := by_response(rotor, layouts)):
        return [stable]
    if quiet[0] is layouts[0] and layouts[-1].stability_limit_rpm is not None:
        return [f"{stable} It is also the quietest."]
    return [stable, f"Quietest stable layout: {described(quiet[0])}."]


def _behaviour_words(analysis: Analysis) -> str:
    return _words(analysis.rotor, analysis.stability_limit_rpm, analysis.peak.amplitude)


def _words(rotor: Rotor, limit_rpm: float | None, peak: float) -> str:
    limit, microns = _limit_words(rotor, limit_rpm), 1e6 * peak
    if not rotor.all_unbalances:
        return limit
    if math.isinf(peak):
        return f"an unbounded response and {limit}"
    return f"a peak response of {microns:,.{decimals(microns, 3)}f} µm and {limit}"


def _limit_words(rotor: Rotor, limit: float | None) -> str:
    if limit is None:
        return f"no instability up to {known_stable_rpm(rotor):,.0f} rpm"
    return f"a stability limit of {limit:,.0f} rpm"
