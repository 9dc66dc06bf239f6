"""The coefficients that the Balancing sheet asks for, and how far to trust them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rotorbal.errors import Notice
from rotorbal.messages import rotor as messages
from rotorbal.notation.phasor import Complexes
from rotorbal.notation.units import parse_unit, unit_factor
from rotorbal.rotor.analysis import Analysis
from rotorbal.rotor.influence import influence_of
from rotorbal.rotor.matrices import Matrices, assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.shapes import NEAR_NODE, ModeShape
from rotorbal.rotor.stability import stable_up_to
from rotorbal.rotor.uncertainty import uncertainty_of
from rotorbal.workbook.rotor.fields import MOTIONS
from rotorbal.workbook.rotor.read.balancing import Survey

DOUBTFUL = 0.7
"""With coefficients further out than this fraction, a first shot may well make the vibration worse."""


@dataclass(frozen=True)
class Prediction:
    """Influence coefficients from the model, with their uncertainty."""

    survey: Survey
    influence: dict[str, dict[str, complex]]
    """By point and plane, in the survey's units."""
    uncertainty: float
    """How far those may be out, as a fraction."""
    point_uncertainty: dict[str, float]
    notices: tuple[Notice, ...]

    @property
    def speeds_used(self) -> dict[str, float]:
        """The coefficients as figures that rest on the bearings' tables, each with its speed in rpm."""
        return {messages.coefficients_name(rpm): rpm for _, rpm in self.survey.points.values()}


def predict(analysis: Analysis, shapes: Sequence[ModeShape], survey: Survey) -> Prediction:
    """The coefficients of a survey's planes and points, with their uncertainty and their warnings."""
    coefficients = survey_coefficients(survey, assemble(analysis.rotor))
    influence = {}
    for point, row in zip(survey.points, coefficients.tolist(), strict=True):
        influence[point] = dict(zip(survey.planes, row, strict=True))

    uncertainty = uncertainty_of(analysis.rotor, partial(survey_coefficients, survey))
    point_uncertainty = dict(zip(survey.points, uncertainty.by_point, strict=True))

    notices = [*_stability_notices(analysis, survey), *_near_node_notices(shapes, survey)]
    doubtful_points = [point for point, error in point_uncertainty.items() if error > DOUBTFUL]
    if doubtful_points:
        notices.append(messages.doubtful_coefficients(doubtful_points, DOUBTFUL))
    return Prediction(survey, influence, round(uncertainty.overall, 2), point_uncertainty, tuple(notices))


def survey_coefficients(survey: Survey, matrices: Matrices) -> Complexes:
    """A model's coefficients in the survey's units, indexed [point, plane]."""
    derivative = MOTIONS.index(parse_unit(survey.vibration_unit, "vibration").quantity)
    si_unit = ("m", "m/s", "m/s2")[derivative]
    unit_scale = unit_factor(f"{si_unit} pk/kg", f"{survey.vibration_unit}/{survey.mass_unit}", "influence")

    probes, rpms = zip(*survey.points.values(), strict=True)
    speeds, speed_index = np.unique(np.array(rpms) * RPM, return_inverse=True)
    at_every_speed = influence_of(matrices, list(survey.planes.values()), probes, speeds, survey.pickup_angle)
    displacement = at_every_speed[speed_index, np.arange(len(probes))]
    # Velocity peaks a quarter of a turn before displacement does, so its lag is 90° less.
    differentiation = (-1j * speeds[speed_index, None]) ** derivative
    return displacement * unit_scale * differentiation


def _stability_notices(analysis: Analysis, survey: Survey) -> Iterator[Notice]:
    """A warning of the points whose speed is above the stability limit."""
    limit_rpm = stable_up_to(analysis.stability_limit_rpm)
    points = [name for name, (_, rpm) in survey.points.items() if rpm > limit_rpm]
    if points:
        yield messages.unstable_points(points, limit_rpm)


def _near_node_notices(shapes: Sequence[ModeShape], survey: Survey) -> Iterator[Notice]:
    """A warning for each plane and each probe that is near a node of a mode."""

    def still_modes_rpm(node: int, reads: str) -> list[float]:
        return [60 * shape.mode.frequency_hz for shape in shapes if shape.is_near_node(node, reads)]

    for name, plane in survey.planes.items():
        rpms = still_modes_rpm(plane.node, "shaft")
        if rpms:
            yield messages.plane_near_node(name, rpms, NEAR_NODE)
    for name, probe in survey.probes.items():
        rpms = still_modes_rpm(probe.node, probe.reads)
        if rpms:
            yield messages.probe_near_node(name, rpms, NEAR_NODE)
