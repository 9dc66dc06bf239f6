"""Everything that a rotor workbook asks for, worked out."""

from dataclasses import dataclass

from rotorbal.errors import Notice, Progress
from rotorbal.messages import rotor as messages
from rotorbal.rotor.analysis import Analysis, analyse, behaviour_notices
from rotorbal.rotor.design import DiscDesign, design_discs
from rotorbal.rotor.disc import Disc
from rotorbal.rotor.layouts import Layout, search_layouts
from rotorbal.rotor.model import Rotor
from rotorbal.rotor.notices import model_notices, table_notices
from rotorbal.rotor.shapes import ModeShape, mode_shapes
from rotorbal.workbook.rotor.prediction import Prediction, predict
from rotorbal.workbook.rotor.read.rotor import RotorInput


@dataclass(frozen=True)
class Study:
    """The layouts, the shapes and the coefficients are those of the discs as given, not as designed."""

    analysis: Analysis
    design: DiscDesign | None
    layouts: list[Layout]
    shapes: list[ModeShape]
    prediction: Prediction | None
    assumed: dict[str, str]
    notices: tuple[Notice, ...]

    @property
    def rotor(self) -> Rotor:
        return self.analysis.rotor

    @property
    def changed_discs(self) -> list[Disc]:
        """The discs that the design sized or moved."""
        if self.design is None:
            return []
        return [disc for disc in self.design.rotor.discs if disc.design or disc not in self.rotor.discs]

    @property
    def feasible(self) -> bool:
        """False if a disc was to be designed, and none meets every limit."""
        return self.design is None or self.design.feasible


def study_of(given: RotorInput, notices: list[Notice], progress: Progress) -> Study:
    """Analyse the rotor, and design, search and predict where its workbook asks. `notices` are the reader's."""
    rotor = given.rotor
    progress("Analysing the rotor", 0.0)
    analysis = analyse(rotor)
    design = None
    if any(disc.design for disc in rotor.discs):
        design = design_discs(rotor, progress)
    layouts = []
    if any(disc.movable for disc in rotor.discs):
        layouts = search_layouts(rotor, progress)
    shapes = mode_shapes(analysis)
    prediction = None
    if given.survey:
        prediction = predict(analysis, shapes, given.survey)

    all_notices: list[Notice] = []
    if design:
        all_notices += design.notices
    all_notices += notices
    all_notices += model_notices(rotor)
    all_notices += behaviour_notices(analysis, designed=False)
    all_notices += table_notices(rotor, _speeds_used(analysis, design, layouts, prediction))
    if prediction:
        all_notices += prediction.notices
    return Study(analysis, design, layouts, shapes, prediction, given.assumed, tuple(dict.fromkeys(all_notices)))


def _speeds_used(
    analysis: Analysis, design: DiscDesign | None, layouts: list[Layout], prediction: Prediction | None
) -> dict[str, float]:
    """Every figure of the study that rests on the bearings' tables, with its speed in rpm."""
    speeds = analysis.speeds_used
    if prediction:
        speeds |= prediction.speeds_used
    if design and design.analysis.stability_limit_rpm is not None:
        speeds[messages.DESIGNED_STABILITY_LIMIT] = design.analysis.stability_limit_rpm
    if layouts and layouts[0].stability_limit_rpm is not None:
        speeds[messages.BEST_LAYOUT_STABILITY_LIMIT] = layouts[0].stability_limit_rpm
    return speeds
