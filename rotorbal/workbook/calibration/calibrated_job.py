"""A job with the coefficients of its calibrated model, in place of any that came from a model before."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from rotorbal.balance.job import Job
from rotorbal.balance.origin import ModelOrigin, Table, as_written, value_key, value_keys
from rotorbal.balance.validate import check_job
from rotorbal.errors import Notice, Progress, no_progress
from rotorbal.messages import calibration as messages
from rotorbal.messages.english import counted, listed
from rotorbal.rotor.calibration.calibrated import Calibration, calibrate_model
from rotorbal.rotor.influence import influence_of
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.workbook.calibration.matching import Matched, match
from rotorbal.workbook.job.run_up_sheet import Sample
from rotorbal.workbook.rotor.prediction import survey_coefficients
from rotorbal.workbook.rotor.read.balancing import Survey

_ENOUGH_SPEEDS = 5
_ROUGH_UNCERTAINTY = 0.45
_ROUNDING = 1.5e-3
"""The relative error of a coefficient that is shown to four digits and a tenth of a degree."""


@dataclass(frozen=True, eq=False)
class CalibratedJob:
    job: Job
    matched: Matched
    calibration: Calibration
    written: Table
    """The coefficients that are new or replaced."""
    notes: list[str]
    warnings: list[Notice]


def calibrate_job(
    job: Job, rotor: Rotor, survey: Survey, samples: Sequence[Sample] = (), progress: Progress = no_progress
) -> CalibratedJob:
    """Fit the rotor to the job's readings, and to `samples` of the same runs at other speeds."""
    check_job(job)
    if job.origin is not None:
        awaited = job.origin.awaited
        job = replace(job, points=tuple(replace(point, use=point.use or point.name in awaited) for point in job.points))
    matched = match(job, survey, samples)
    calibration = calibrate_model(rotor, matched.run_up, matched.wanted, progress)

    typed = _typed_coefficients(job, matched, rotor, survey)
    written = {}
    for point, row in matched.coefficients(calibration.influence).items():
        written[point] = {plane: as_written(value) for plane, value in row.items() if plane not in typed.get(point, {})}
    influence = {
        name: {**job.influence.get(name, {}), **written.get(name, {})} for name in {**job.influence, **written}
    }

    notes = list(matched.notes)
    uncertainty = math.ceil(100 * calibration.uncertainty) / 100
    typed_points = [point for point, row in typed.items() if row]
    if typed_points:
        typed_count = sum(map(len, typed.values()))
        notes.append(
            f"Kept {counted(typed_count, 'typed coefficient')}, at {listed(typed_points, 4)}. The one Uncertainty "
            "holds for those too. To have the model's instead, clear them on Influence and calibrate again."
        )
        if typed_count == sum(map(len, job.influence.values())):  # so the Uncertainty was typed too
            uncertainty = max(uncertainty, job.influence_uncertainty or 0.0)

    warnings = [*_misfit_warnings(matched, calibration), *_little_learnt(calibration, uncertainty)]
    if any(written.values()):
        origin = ModelOrigin(value_keys(influence) - value_keys(typed), is_calibrated=True)
        job = replace(job, influence=influence, influence_uncertainty=uncertainty, origin=origin)
    others = [notice for notice in job.warnings if notice.code not in messages.CODES]
    job = replace(job, warnings=(*others, *warnings))
    return CalibratedJob(job, matched, calibration, written, notes, warnings)


def _typed_coefficients(job: Job, matched: Matched, rotor: Rotor, survey: Survey) -> Table:
    """Those that are neither on record as a model's, nor what this model predicts as it stands.

    The second test finds a table from release 1.1, or one that was pasted from the rotor's Coefficients sheet. Its
    numbers may have been converted to the job's units, or left as they were.
    """
    recorded = job.origin.values if job.origin else frozenset()
    matrices = assemble(rotor)
    run_up = matched.run_up
    si_values = influence_of(matrices, run_up.planes, run_up.probes, run_up.speeds, run_up.pickup_angle)
    converted = matched.coefficients(si_values * (-1j * run_up.speeds[:, None, None]) ** run_up.derivative)
    rows = dict(zip(survey.points, survey_coefficients(survey, matrices).tolist(), strict=True))
    as_listed = {point: dict(zip(survey.planes, row, strict=True)) for point, row in rows.items()}

    def is_typed(point: str, plane: str, value: complex) -> bool:
        predicted = [table.get(point, {}).get(plane, math.inf) for table in (converted, as_listed)]
        is_predicted = any(abs(value - own) <= _ROUNDING * abs(value) for own in predicted)
        return not is_predicted and value_key(value) not in recorded

    return {
        point: {plane: value for plane, value in row.items() if is_typed(point, plane, value)}
        for point, row in job.influence.items()
    }


def _misfit_warnings(matched: Matched, calibration: Calibration) -> Iterator[Notice]:
    misfit = calibration.misfit
    if misfit is None:
        return
    probes = [matched.probes[probe] for probe in misfit.probes]
    if misfit.is_mirrored:
        yield messages.mirrored(matched.job.phase_direction)
    elif misfit.is_miswired:
        yield messages.miswired(probes)
    else:
        rpms = None
        if misfit.speeds is not None:
            rpms = (misfit.speeds[0] / RPM, misfit.speeds[1] / RPM)
        yield messages.misfit(probes, rpms, matched.run_up.has_known_weights)


def _little_learnt(calibration: Calibration, uncertainty: float) -> Iterator[Notice]:
    run_up = calibration.fit.run_up
    is_matched = calibration.misfit is None
    is_rough = is_matched and calibration.uncertainty > _ROUGH_UNCERTAINTY
    if run_up.has_known_weights and not is_rough:
        return  # a known weight teaches at any speed
    speed_count = len(run_up.speeds)
    has_few_speeds = speed_count < _ENOUGH_SPEEDS
    # The modes of a model that does not match mean nothing.
    is_near_a_mode = not is_matched or calibration.is_near_a_mode
    if has_few_speeds or is_rough or not is_near_a_mode:
        too_few = speed_count if has_few_speeds else 0
        yield messages.little_learnt(too_few, is_near_a_mode, calibration.prior_uncertainty, uncertainty)
