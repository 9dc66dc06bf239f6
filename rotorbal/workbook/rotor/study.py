"""Everything that a rotor workbook asks for, worked out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from rotorbal.errors import Notice, Progress
from rotorbal.rotor.analysis import Analysis, analyse
from rotorbal.rotor.design import DiscDesign, design_discs
from rotorbal.rotor.influence import predict_influence
from rotorbal.rotor.layouts import Layout, search_layouts
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.units import parse_unit, unit_factor
from rotorbal.words import listed
from rotorbal.workbook.rotor.fields import MOTIONS
from rotorbal.workbook.rotor.read.balancing import Survey
from rotorbal.workbook.rotor.read.rotor import RotorInput

_BEARING_DOUBT = 1.5
"""The factor by which a real bearing's stiffness and damping often differ from those given."""
_LEFT_OUT = 0.25
"""What the model leaves out, such as the foundation, as a share of a coefficient."""


@dataclass(frozen=True)
class Study:
    """The layouts and the coefficients are those of the discs as given, not as designed."""

    analysis: Analysis
    design: DiscDesign | None
    layouts: list[Layout]
    survey: Survey | None
    influence: dict[str, dict[str, complex]]
    """By point and plane, in the survey's units."""
    uncertainty: float
    """How far those may be out, as a share."""
    notices: tuple[Notice, ...]

    @property
    def rotor(self) -> Rotor:
        return self.analysis.rotor

    @property
    def feasible(self) -> bool:
        return self.design is None or self.design.feasible


def study_of(given: RotorInput, notices: list[Notice], progress: Progress) -> Study:
    rotor, survey = given.rotor, given.survey
    progress("Analysing the rotor", 0.0)
    analysis = analyse(rotor)
    design = design_discs(rotor, progress) if any(disc.design for disc in rotor.discs) else None
    layouts = search_layouts(rotor, progress) if any(disc.movable for disc in rotor.discs) else []
    influence = _influence(rotor, survey) if survey else {}
    uncertainty = _uncertainty(rotor, survey, influence) if survey else 0.0
    every_notice = (
        *(design.notices if design else ()),
        *notices,
        *analysis.notices,
        *_unstable_points(analysis, survey),
    )
    return Study(analysis, design, layouts, survey, influence, uncertainty, tuple(dict.fromkeys(every_notice)))


def _unstable_points(analysis: Analysis, survey: Survey | None) -> Iterator[Notice]:
    limit = analysis.stability_limit_rpm or math.inf
    if survey and (points := [name for name, (_, rpm) in survey.points.items() if rpm > limit]):
        message = f"The coefficients of {listed(points)} are for a speed above the stability limit of {limit:,.0f} rpm."
        yield Notice("unstable-point", message)


def _uncertainty(rotor: Rotor, survey: Survey, influence: dict[str, dict[str, complex]]) -> float:
    """From how far other bearings move the coefficients, which is far near a critical speed."""
    given, moves = np.array([list(row.values()) for row in influence.values()]), []
    for k, d in product((_BEARING_DOUBT, 1 / _BEARING_DOUBT), repeat=2):
        bearings = [replace(b, kyy=b.kyy * k, kzz=b.kzz * k, dyy=b.dyy * d, dzz=b.dzz * d) for b in rotor.bearings]
        other = [list(row.values()) for row in _influence(replace(rotor, bearings=bearings), survey).values()]
        moves.append(np.linalg.norm(other - given, axis=1) / np.maximum(np.linalg.norm(given, axis=1), 1e-300))
    return min(math.hypot(float(np.sqrt(np.mean(np.square(moves)))), _LEFT_OUT), 1.0)


def _influence(rotor: Rotor, survey: Survey) -> dict[str, dict[str, complex]]:
    derivative = MOTIONS.index(parse_unit(survey.vibration_unit, "vibration").quantity)
    si_unit = ("m", "m/s", "m/s2")[derivative]
    factor = unit_factor(f"{si_unit} pk/kg", f"{survey.vibration_unit}/{survey.mass_unit}", "influence")
    planes, influence = list(survey.planes.values()), {}
    for point, (probe, rpm) in survey.points.items():
        row = predict_influence(rotor, planes, [probe], [rpm], reference_angle=survey.pickup_angle).ravel()
        # Velocity peaks a quarter of a turn before displacement does, so its lag is 90° less.
        row = row * factor * (-1j * rpm * RPM) ** derivative
        influence[point] = dict(zip(survey.planes, map(complex, row), strict=True))
    return influence
