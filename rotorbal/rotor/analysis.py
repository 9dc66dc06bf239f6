"""How a rotor behaves: its modes, critical speeds, stability limit and unbalance response."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rotorbal.errors import Notice
from rotorbal.rotor.matrices import EXACT, Real, assemble, roots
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
        extended = table_notices(self.rotor, self.speeds_used)
        return (*model_notices(self.rotor), *behaviour_notices(self, "The rotor as given"), *extended)

    @property
    def speeds_used(self) -> dict[str, float]:
        """The figures that rest on the bearings' coefficients, each with its speed in rpm."""
        used = {"the frequencies at rest": 0.0, "the running range": self.rotor.required_speed_rpm}
        used |= {f"the critical speed of {m.speed_rpm:,.0f} rpm": m.speed_rpm for m in self.critical_speeds}
        if self.peak.amplitude:
            used["the peak response"] = self.peak.speed_rpm
        if (limit := self.stability_limit_rpm) is not None:
            used[f"the stability limit of {limit:,.0f} rpm"] = limit
        return used


def analyse(rotor: Rotor) -> Analysis:
    check_rotor(rotor)
    matrices = assemble(rotor)
    response, top = Response(rotor, matrices), rotor.top_speed_rpm * RPM
    exact = matrices.condensed(top, EXACT)
    return Analysis(
        rotor,
        modes=modes_at(exact, 0.0)[:_MODES_LISTED],
        running_modes=modes_at(exact, top)[:_MODES_LISTED],
        critical_speeds=critical_speeds(matrices, campbell_top_rpm(rotor) * RPM),
        stability_limit_rpm=stability_limit_rpm(rotor, matrices),
        peak=response.peak(whole_range(rotor)),
        peak_semi_axis=response.peak(whole_range(rotor), response.semi_axis),
        bound_factor=response.bound_factor(bound_spans(rotor)) if rotor.bound else None,
    )


def behaviour_notices(analysis: Analysis, subject: str) -> Iterator[Notice]:
    if not analysis.stable:
        at_rest = " Cross-coupling acts at rest too, unless its table has a row for Speed 0 without it."
        yield Notice(
            "unstable",
            f"{subject} is unstable from {analysis.stability_limit_rpm:,.0f} rpm, and must be stable up to "
            f"{analysis.rotor.required_speed_rpm:,.0f} rpm. Where it is unstable it has no steady response."
            + (at_rest if analysis.stability_limit_rpm == 0 else ""),
        )
    if math.isinf(analysis.peak.amplitude):
        yield Notice(
            "undamped-resonance",
            f"{subject} has a resonance at {analysis.peak.speed_rpm:,.0f} rpm that nothing damps, so its response "
            "has no peak. Give the bearings their damping.",
        )
    elif analysis.bound_factor is not None and analysis.bound_factor > 1:
        yield Notice(
            "bound-exceeded", f"{subject} reaches {analysis.bound_factor:.3g} times the bound on its response."
        )


def campbell_top_rpm(rotor: Rotor) -> float:
    """Past the running range, because a design often leaves a critical speed just above it."""
    return 1.2 * rotor.required_speed_rpm


def campbell(rotor: Rotor, speeds_rpm: Real, highest_hz: float) -> list[Mode]:
    """The modes up to a frequency, at each of several speeds."""
    small = assemble(rotor).condensed(max(speeds_rpm.max() * RPM, 2 * np.pi * highest_hz) / 2, least=8)
    return [mode for speed in speeds_rpm * RPM for mode in modes_at(small, speed) if mode.frequency_hz <= highest_hz]


def decay_rates(rotor: Rotor, speeds_rpm: Real) -> Real:
    """How fast the slowest-dying motion dies at each speed, in 1/s. Below zero it grows."""
    top = speeds_rpm.max() * RPM
    small = assemble(rotor).condensed(top, least=8)

    def rate(speed: float) -> float:
        found = roots(small.at_speed(speed))
        # Oil films leave fast modes all but undamped, and those would hide the whirl that is going unstable.
        if small.supports.can_feed_whirl and (near := np.abs(found) < 1.5 * top).any():
            found = np.concatenate([found[near], [root for root in slow_roots(small, speed) if root.real > 0]])
        return float(-found.real.max())

    return np.array([*map(rate, speeds_rpm * RPM)])


def response_curve(rotor: Rotor) -> tuple[Real, Real]:
    """Speeds in rpm that show every resonance up to top speed, and Y at each."""
    response, span = Response(rotor, assemble(rotor)), whole_range(rotor)
    speeds = response.telling_speeds(span, count=101)
    if math.isfinite((peak := response.peak(span)).amplitude):
        speeds = np.unique(np.append(speeds, peak.speed_rpm * RPM))
    return speeds / RPM, response.worst_case(speeds)
