"""Everything that a rotor workbook asks for, worked out."""

from dataclasses import dataclass

from rotorbal.errors import Notice, Progress
from rotorbal.rotor.analysis import Analysis, analyse
from rotorbal.rotor.design import DiscDesign, design_discs
from rotorbal.rotor.layouts import Layout, search_layouts
from rotorbal.rotor.model import Disc, Rotor
from rotorbal.rotor.notices import table_notices
from rotorbal.rotor.shapes import Shape, mode_shapes
from rotorbal.workbook.rotor.prediction import Prediction, predict
from rotorbal.workbook.rotor.read.rotor import RotorInput


@dataclass(frozen=True)
class Study:
    """The layouts, the shapes and the coefficients are those of the discs as given, not as designed."""

    analysis: Analysis
    design: DiscDesign | None
    layouts: list[Layout]
    shapes: list[Shape]
    prediction: Prediction | None
    assumed: dict[str, str]
    notices: tuple[Notice, ...]

    @property
    def rotor(self) -> Rotor:
        return self.analysis.rotor

    @property
    def changed_discs(self) -> list[Disc]:
        """Those that the design sized or moved."""
        discs = self.design.rotor.discs if self.design else ()
        return [disc for disc in discs if disc.design or disc not in self.rotor.discs]

    @property
    def feasible(self) -> bool:
        return self.design is None or self.design.feasible


def study_of(given: RotorInput, notices: list[Notice], progress: Progress) -> Study:
    rotor, survey = given.rotor, given.survey
    progress("Analysing the rotor", 0.0)
    analysis = analyse(rotor)
    design = design_discs(rotor, progress) if any(disc.design for disc in rotor.discs) else None
    layouts = search_layouts(rotor, progress) if any(disc.movable for disc in rotor.discs) else []
    shapes = mode_shapes(analysis)
    prediction = predict(analysis, shapes, survey) if survey else None
    speeds = analysis.speeds_used | (prediction.speeds_used if prediction else {})
    if design and (limit := design.analysis.stability_limit_rpm) is not None:
        speeds["the designed rotor's stability limit"] = limit
    if layouts and (limit := layouts[0].stability_limit_rpm) is not None:
        speeds["the best layout's stability limit"] = limit
    every_notice = (
        *(design.notices if design else ()),
        *notices,
        *(notice for notice in analysis.notices if notice.code != "table-extended"),
        *table_notices(rotor, speeds),
        *(prediction.notices if prediction else ()),
    )
    return Study(analysis, design, layouts, shapes, prediction, given.assumed, tuple(dict.fromkeys(every_notice)))
