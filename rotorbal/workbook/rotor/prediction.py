"""The coefficients that the Balancing sheet asks for, and how far to trust them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rotorbal.errors import Notice
from rotorbal.messages.english import listed, plane_title
from rotorbal.notation.units import parse_unit, unit_factor
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.influence import influence_of
from rotorbal.rotor.matrices import Complex, Matrices, assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.shapes import NEAR_NODE, Shape
from rotorbal.rotor.stability import stable_up_to
from rotorbal.rotor.uncertainty import uncertainty_of
from rotorbal.workbook.rotor.fields import MOTIONS
from rotorbal.workbook.rotor.read.balancing import Survey

DOUBTFUL = 0.7
"""With coefficients further out than this share, a first shot may well make the vibration worse."""


@dataclass(frozen=True)
class Prediction:
    survey: Survey
    influence: dict[str, dict[str, complex]]
    """By point and plane, in the survey's units."""
    uncertainty: float
    """How far those may be out, as a share."""
    point_uncertainty: dict[str, float]
    notices: tuple[Notice, ...]

    @property
    def speeds_used(self) -> dict[str, float]:
        return {f"the coefficients at {rpm:,.0f} rpm": rpm for _, rpm in self.survey.points.values()}


def predict(analysis: Analysis, shapes: Sequence[Shape], survey: Survey) -> Prediction:
    rows = zip(survey.points, _coefficients(survey, assemble(analysis.rotor)).tolist(), strict=True)
    influence = {point: dict(zip(survey.planes, row, strict=True)) for point, row in rows}
    doubt = uncertainty_of(analysis.rotor, partial(_coefficients, survey))
    by_point = dict(zip(survey.points, doubt.by_point, strict=True))
    notices = (*_unstable_points(analysis, survey), *_near_nodes(shapes, survey), *_doubtful(by_point))
    return Prediction(survey, influence, round(doubt.overall, 2), by_point, notices)


def _coefficients(survey: Survey, matrices: Matrices) -> Complex:
    """Indexed [point, plane]."""
    derivative = MOTIONS.index(parse_unit(survey.vibration_unit, "vibration").quantity)
    si_unit = ("m", "m/s", "m/s2")[derivative]
    factor = unit_factor(f"{si_unit} pk/kg", f"{survey.vibration_unit}/{survey.mass_unit}", "influence")
    probes, rpms = zip(*survey.points.values(), strict=True)
    speeds, which = np.unique(np.array(rpms) * RPM, return_inverse=True)
    table = influence_of(matrices, list(survey.planes.values()), probes, speeds, survey.pickup_angle)
    # Velocity peaks a quarter of a turn before displacement does, so its lag is 90° less.
    return table[which, np.arange(len(probes))] * factor * (-1j * speeds[which, None]) ** derivative


def _unstable_points(analysis: Analysis, survey: Survey) -> Iterator[Notice]:
    limit = stable_up_to(analysis.stability_limit_rpm)
    if points := [name for name, (_, rpm) in survey.points.items() if rpm > limit]:
        message = f"The coefficients of {listed(points)} are for a speed above the stability limit of {limit:,.0f} rpm."
        yield Notice("unstable-point", message)


def _near_nodes(shapes: Sequence[Shape], survey: Survey) -> Iterator[Notice]:
    places = [
        (plane_title(name), plane.node, "shaft", "Weights there hardly move") for name, plane in survey.planes.items()
    ]
    places += [(f"probe {name}", probe.node, probe.reads, "It hardly sees") for name, probe in survey.probes.items()]
    for title, node, reads, effect in places:
        if near := [shape for shape in shapes if shape.is_near_node(node, reads)]:
            rpms = listed([f"{60 * shape.mode.frequency_hz:,.0f}" for shape in near])
            modes = "mode" if len(near) == 1 else "modes"
            yield Notice(
                "near-node",
                f"{title[0].upper()}{title[1:]} is near a node (a still point) of the {modes} at {rpms} rpm: it moves "
                f"less than {NEAR_NODE:.0%} as far as the shaft does at most. {effect} the {modes}.",
            )


def _doubtful(by_point: Mapping[str, float]) -> Iterator[Notice]:
    if points := [point for point, share in by_point.items() if share > DOUBTFUL]:
        yield Notice(
            "doubtful-coefficients",
            f"The coefficients of {listed(points, 6)} may be out by more than {DOUBTFUL:.0%}, as happens near a "
            "critical speed, or at a stiff bearing with no pedestal given. Treat the first shot as a trial, and keep "
            "it small.",
        )
