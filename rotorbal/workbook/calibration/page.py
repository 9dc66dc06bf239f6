"""The Calibration page: how well the model matches the run-up, and what was changed to make it."""

import math
from itertools import zip_longest

import numpy as np

from rotorbal.messages.calibration import PICKUP_UNCHECKED
from rotorbal.messages.english import counted, listed
from rotorbal.notation.phasor import Complexes, Floats
from rotorbal.rotor.calibration.calibrated import Calibration
from rotorbal.rotor.calibration.parameters import Kind
from rotorbal.rotor.model import RPM
from rotorbal.rotor.modes import Mode
from rotorbal.sheets.writing.charts import chart_title, series
from rotorbal.sheets.writing.layout import CellLike, PageBuilder
from rotorbal.sheets.writing.page import BLUE, GREY, ORANGE, Axis, Cell, Chart, Page, Role
from rotorbal.workbook.calibration.calibrated_job import CalibratedJob
from rotorbal.workbook.job.model_record import CALIBRATION, record_page

_WIDTHS = (25.0, *[12.5] * 6)
_CURVE_SPEEDS = 100
_CHANGE = "+0%;-0%;0%"


def headline(calibrated: CalibratedJob) -> list[str]:
    """What was done and how much was learnt, and then what is known of the pickup."""
    calibration = calibrated.calibration
    matched = calibrated.matched
    speeds = counted(len(matched.run_up.speeds_read), "speed")
    lines = [f"Fitted the model to {listed(matched.runs, 4)}, at {counted(len(matched.probes), 'probe')} and {speeds}."]
    count = sum(map(len, calibrated.written.values()))
    if count:
        lines.append(
            f"Wrote {counted(count, 'coefficient')} to Influence, with an Uncertainty of "
            f"{calibrated.job.influence_uncertainty:.0%}."
        )
        if not calibrated.warnings:
            lines[-1] += f" With no readings it would be {calibration.prior_uncertainty:.0%}."
    else:
        lines.append("Influence was not changed, because every coefficient on it was typed.")

    if calibration.pickup_error is None:
        lines.append(PICKUP_UNCHECKED)
    elif calibration.misfit is None:
        typed = matched.run_up.pickup_angle
        lines.append(
            f"By the runs with known weights, the pickup stands at {round(typed + calibration.pickup_error) % 360}° "
            f"from y, where the model has {typed % 360:g}°. The weights have {abs(calibration.solution.gain):.0%} of "
            "the effect that was expected. The coefficients allow for both."
        )
    return lines


def calibration_page(calibrated: CalibratedJob) -> Page:
    page = PageBuilder(CALIBRATION, "Calibration of the rotor model", _WIDTHS)
    if calibrated.warnings:
        page.paragraph("Read the warning before you use these coefficients.", Role.CAUTION)
    else:
        page.paragraph("The model matches the run-up. Solve for the weights.", Role.LEAD)
    for notice in calibrated.warnings:
        page.paragraph(f"Warning: {notice.message}", Role.WARNING)
    for note in calibrated.notes:
        page.paragraph(note, Role.WARNING)
    page.paragraph("\n".join(headline(calibrated)))
    _add_critical_speeds(page, calibrated.calibration)
    _add_changes(page, calibrated.calibration)
    _add_probes(page, calibrated)
    _add_charts(page, calibrated)
    return record_page(page, calibrated.job, calibrated.warnings)


def _add_critical_speeds(page: PageBuilder, calibration: Calibration) -> None:
    def cells(mode: Mode | None) -> list[CellLike]:
        if mode is None:
            return [None] * 3
        return [Cell(mode.speed_rpm, Role.STRONG, "0"), Cell(mode.damping_ratio, Role.NUMBER, "0.0%"), mode.whirl]

    page.heading("Critical speeds")
    pairs = list(zip_longest(calibration.critical_speeds_before, calibration.critical_speeds_after))
    if not pairs:
        page.paragraph("There is none in or near the range of the readings, before or after.")
        return
    rows = [[str(number), *cells(before), *cells(after)] for number, (before, after) in enumerate(pairs, 1)]
    page.table(["In order of speed", "Before (rpm)", "Damping", "Whirl", "After (rpm)", "Damping", "Whirl"], rows)


def _add_changes(page: PageBuilder, calibration: Calibration) -> None:
    parameters = calibration.fit.parameters
    changes = parameters.of_supports(calibration.values)
    spreads = parameters.of_supports(calibration.spreads)
    nodes = parameters.rotor.bearing_nodes
    stated = parameters.rotor.pedestals

    def change(log_factor: float) -> Cell:
        return Cell(round(math.expm1(log_factor), 2), Role.NUMBER, _CHANGE)

    def give_or_take(spread: float) -> Cell:
        return Cell(spread, Role.NUMBER, '"±"0%')

    shaft = change(calibration.values[0])
    rows: list[list[CellLike]] = [["Shaft", shaft, shaft, give_or_take(calibration.spreads[0]), None, None, None]]
    assumed = []
    for support, own in enumerate(changes.T):
        node = nodes[support % len(nodes)]
        is_pedestal = support >= len(nodes)
        if is_pedestal and node not in stated:
            stiffness = parameters.grounded.pedestals[node].stiffness * math.exp(own[Kind.STIFFNESS])
            assumed.append(f"{stiffness:.1e} N/m at node {node}")
            continue
        row: list[CellLike] = [f"{'Pedestal' if is_pedestal else 'Bearing'} at node {node}"]
        row += [change(own[Kind.STIFFNESS] + sign * own[Kind.STIFFNESS_RATIO]) for sign in (1, -1)]
        row.append(give_or_take(spreads[Kind.STIFFNESS, support]))
        if parameters.is_undamped[support]:
            row += ["some added", None]
        else:
            row += [change(own[Kind.DAMPING]), give_or_take(spreads[Kind.DAMPING, support])]
        row.append(change(own[Kind.MASS]) if is_pedestal and stated[node].mass else None)
        rows.append(row)

    page.heading("What was changed")
    page.table(["Part", "Stiffness, y", "Stiffness, z", "Known to", "Damping", "Known to", "Mass"], rows)
    note = (
        "The rotor workbook is not altered. Stiffness is at half of top speed: its trend with speed and its "
        "cross-coupling were fitted too. Different changes can give the same run-up, so these are not measurements."
    )
    if assumed:
        note += f" Where the model has no pedestal, the fit gave it one of {listed(assumed)}."
    page.paragraph(note, Role.NOTE)


def _add_probes(page: PageBuilder, calibrated: CalibratedJob) -> None:
    calibration = calibrated.calibration
    readings = calibration.fit.run_up.readings
    before, after = calibration.curves(calibration.fit.run_up.speeds)
    gains = calibration.fit.parameters.probe_gains(calibration.values)
    suspects = calibration.misfit.probes if calibration.misfit else ()
    rows: list[list[CellLike]] = []
    for probe, name in enumerate(calibrated.matched.probes):
        size = np.nansum(np.abs(readings[..., probe]) ** 2)
        if not size:
            continue
        shares = [math.sqrt(np.nansum(np.abs(own - readings)[..., probe] ** 2) / size) for own in (before, after)]
        role = Role.BAD if probe in suspects else Role.STRONG
        row: list[CellLike] = [name, Cell(shares[0], Role.NUMBER, "0%"), Cell(shares[1], role, "0%")]
        row.append(Cell(round(float(abs(gains[probe])) - 1, 2), Role.NUMBER, _CHANGE))
        row.append(Cell(round(-math.degrees(np.angle(gains[probe]))), Role.NUMBER, '+0"°";-0"°";0"°"'))
        rows.append(row)
    page.heading("How far the model is from the readings")
    page.table(["Probe", "Before", "After", "Gain changed by", "Lag changed by"], rows, spans=(1, 1, 1, 2, 2))
    page.paragraph(
        "Root mean square, as a share of the readings. Each model has the unbalance that suits it best.", Role.NOTE
    )


def _add_charts(page: PageBuilder, calibrated: CalibratedJob) -> None:
    """Amplitude and phase against speed, for each probe in the first run."""
    matched = calibrated.matched
    run_up = calibrated.calibration.fit.run_up
    speeds = np.linspace(0.8 * run_up.speeds[0], 1.03 * run_up.speeds[-1], _CURVE_SPEEDS)
    before, after = (matched.as_read(curves[0]) for curves in calibrated.calibration.curves(speeds))
    measured = matched.as_read(run_up.readings[0])
    speed_axis = Axis("rpm", number_format="0")
    page.paragraph(f"The charts show {matched.runs[0]}, less any runout.", Role.NOTE)
    for probe, name in enumerate(matched.probes):
        is_read = run_up.measured[0, :, probe]
        if not is_read.any():
            continue
        read_rpms = run_up.speeds[is_read] / RPM
        vectors = measured[is_read, probe]
        amplitudes = [
            series(page, "Before", speeds / RPM, np.abs(before[:, probe]), colour=GREY, line=1.0, dashed=True),
            series(page, "Calibrated", speeds / RPM, np.abs(after[:, probe]), colour=BLUE),
            series(page, "Measured", read_rpms, np.abs(vectors), colour=ORANGE, line=0, marker="circle", marker_size=4),
        ]
        phases = [
            series(page, "Before", speeds / RPM, _phase_line(before[:, probe]), colour=GREY, line=1.0, dashed=True),
            series(page, "Calibrated", speeds / RPM, _phase_line(after[:, probe]), colour=BLUE),
            series(
                page, "Measured", read_rpms, _degrees(vectors), colour=ORANGE, line=0, marker="circle", marker_size=4
            ),
        ]
        amplitude_axis = Axis(calibrated.job.vibration_unit, minimum=0)
        phase_axis = Axis(f"Degrees {calibrated.job.phase_direction}", 0, 360)
        page.charts(
            Chart("scatter", chart_title(name, ": amplitude"), amplitudes, speed_axis, amplitude_axis),
            Chart("scatter", chart_title(name, ": phase"), phases, speed_axis, phase_axis),
            height=200,
        )


def _degrees(vectors: Complexes) -> Floats:
    return np.asarray(np.angle(vectors, deg=True) % 360)


def _phase_line(vectors: Complexes) -> Floats:
    """The phases, with a gap wherever they pass through 360°."""
    phases = _degrees(vectors)
    wraps = np.abs(np.diff(phases, prepend=phases[0])) > 180
    return np.where(wraps, np.nan, phases)
