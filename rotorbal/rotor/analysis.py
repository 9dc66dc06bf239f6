"""Lateral analysis of a rotor: its modes, critical speeds, stability limit and unbalance response."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rotorbal.errors import Notice
from rotorbal.messages import rotor as messages
from rotorbal.notation.phasor import Floats
from rotorbal.rotor.matrices import CONVERGED_MODES, assemble, roots
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.modes import Mode, critical_speeds, modes_at
from rotorbal.rotor.notices import model_notices, table_notices
from rotorbal.rotor.response import Peak, Response, bound_spans, whole_range
from rotorbal.rotor.stability import slow_roots, stability_limit_rpm, stable_up_to
from rotorbal.rotor.validate import check_rotor

_MODES_LISTED = 12


@dataclass(frozen=True)
class Analysis:
    """The full model's answers for one rotor."""

    rotor: Rotor
    modes: tuple[Mode, ...]
    """The lowest modes at rest."""
    critical_speeds: tuple[Mode, ...]
    """Up to a fifth past top speed plus margin."""
    stability_limit_rpm: float | None
    """None if the rotor is stable at every speed searched."""
    peak: Peak
    """Of the worst-case response Y, up to top speed."""
    peak_semi_axis: Peak
    bound_factor: float | None
    """The peak of Y as a multiple of the rotor's bound, if it has one."""
    running_modes: tuple[Mode, ...] = ()
    """The lowest modes at top speed."""

    @property
    def stable(self) -> bool:
        """Whether the rotor is stable up to top speed plus margin."""
        return stable_up_to(self.stability_limit_rpm) >= self.rotor.required_speed_rpm

    @property
    def notices(self) -> tuple[Notice, ...]:
        """The warnings about the model, its behaviour, and bearing tables that were extrapolated."""
        return (
            *model_notices(self.rotor),
            *behaviour_notices(self, designed=False),
            *table_notices(self.rotor, self.speeds_used),
        )

    @property
    def speeds_used(self) -> dict[str, float]:
        """The figures that rest on the bearings' coefficients, each with its speed in rpm."""
        speeds = {messages.FREQUENCIES_AT_REST: 0.0, messages.RUNNING_RANGE: self.rotor.required_speed_rpm}
        for mode in self.critical_speeds:
            speeds[messages.critical_speed_name(mode.speed_rpm)] = mode.speed_rpm
        if self.peak.amplitude:
            speeds[messages.PEAK_RESPONSE] = self.peak.speed_rpm
        if self.stability_limit_rpm is not None:
            speeds[messages.stability_limit_name(self.stability_limit_rpm)] = self.stability_limit_rpm
        return speeds


def analyse(rotor: Rotor) -> Analysis:
    """Find a rotor's modes, critical speeds, stability limit and peak response. An impossible one raises InputError."""
    check_rotor(rotor)
    matrices = assemble(rotor)
    top_speed = rotor.top_speed_rpm * RPM
    converged = matrices.condensed(top_speed, CONVERGED_MODES)
    response = Response(rotor, matrices)
    bound_factor = None
    if rotor.bound:
        bound_factor = response.bound_factor(bound_spans(rotor))
    return Analysis(
        rotor,
        modes=modes_at(converged, 0.0)[:_MODES_LISTED],
        running_modes=modes_at(converged, top_speed)[:_MODES_LISTED],
        critical_speeds=critical_speeds(matrices, campbell_top_rpm(rotor) * RPM),
        stability_limit_rpm=stability_limit_rpm(rotor, matrices),
        peak=response.peak(whole_range(rotor)),
        peak_semi_axis=response.peak(whole_range(rotor), response.semi_axis),
        bound_factor=bound_factor,
    )


def behaviour_notices(analysis: Analysis, *, designed: bool) -> Iterator[Notice]:
    """Warnings of instability, and of a response that is unbounded or above the rotor's bound."""
    if not analysis.stable:
        limit_rpm = stable_up_to(analysis.stability_limit_rpm)
        yield messages.unstable(limit_rpm, analysis.rotor.required_speed_rpm, designed=designed)
    if math.isinf(analysis.peak.amplitude):
        yield messages.undamped_resonance(analysis.peak.speed_rpm, designed=designed)
    elif analysis.bound_factor is not None and analysis.bound_factor > 1:
        yield messages.bound_exceeded(analysis.bound_factor, designed=designed)


def campbell_top_rpm(rotor: Rotor) -> float:
    """The top of the Campbell diagram. A design often leaves a critical speed just above the running range."""
    return 1.2 * rotor.required_speed_rpm


def campbell(rotor: Rotor, speeds_rpm: Floats, highest_hz: float) -> list[Mode]:
    """The modes up to a frequency, at each of several speeds."""
    highest = max(speeds_rpm.max() * RPM, 2 * np.pi * highest_hz)
    reduced = assemble(rotor).condensed(highest / 2, min_modes=8)
    modes = []
    for speed in speeds_rpm * RPM:
        modes += [mode for mode in modes_at(reduced, speed) if mode.frequency_hz <= highest_hz]
    return modes


def decay_rates(rotor: Rotor, speeds_rpm: Floats) -> Floats:
    """The least decay rate -Re s at each speed, in 1/s. Below zero, the rotor is unstable."""
    top_speed = speeds_rpm.max() * RPM
    reduced = assemble(rotor).condensed(top_speed, min_modes=8)
    rates = []
    for speed in speeds_rpm * RPM:
        counted_roots = roots(reduced.at_speed(speed))
        in_range = np.abs(counted_roots) < 1.5 * top_speed
        if reduced.supports.can_destabilise and in_range.any():
            # Oil films leave fast modes all but undamped, and those would hide the whirl that is going unstable.
            unstable_roots = [root for root in slow_roots(reduced, speed) if root.real > 0]
            counted_roots = np.concatenate([counted_roots[in_range], unstable_roots])
        rates.append(float(-counted_roots.real.max()))
    return np.array(rates)


def response_curve(rotor: Rotor) -> tuple[Floats, Floats]:
    """Speeds in rpm that show every resonance up to top speed, and Y at each."""
    response = Response(rotor, assemble(rotor))
    span = whole_range(rotor)
    speeds = response.sample_speeds(span, count=101)
    peak = response.peak(span)
    if math.isfinite(peak.amplitude):
        speeds = np.unique(np.append(speeds, peak.speed_rpm * RPM))
    return speeds / RPM, response.worst_case(speeds)
