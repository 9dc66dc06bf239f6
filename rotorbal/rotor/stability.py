"""The stability threshold: the lowest speed at which internal damping, oil films or seals make the rotor unstable.

Over the slow roots s at a spin speed W, the growth ratio is minus the least damping ratio,

    g(W) = max Re s / |s|

and the threshold is the first zero of g. A geometric scan of a condensed model brackets it, with a bounded search of
each local maximum, since a narrow range of unstable speeds can lie between two stable samples. Brent's method refines
the bracket.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from rotorbal.notation.phasor import Complexes
from rotorbal.rotor.matrices import CONVERGED_MODES, Matrices, roots
from rotorbal.rotor.model import RPM, Rotor

GrowthFunction = Callable[[float], float]
"""The growth ratio g as a function of speed."""

_SCAN_RATIO = 1.05
"""The ratio of one scanned speed to the one before."""
_CONFIRMATION_TOLERANCE = 1e-3
"""How near the condensed model's limit must be to the full model's for its scan to be trusted."""
_WATCHED_MODES = 6
"""Cross-coupling can drive a whirl faster than the spin, so this many modes of each plane are watched at any speed."""
_ROUNDING = 1e-10
"""The damping ratio below zero that a mode with no damping may seem to have."""


def search_ceiling_rpm(rotor: Rotor) -> float:
    """The top of the scan. A rotor that is stable up to this speed is reported to have no stability limit."""
    return max(10 * rotor.required_speed_rpm, 100_000.0)


def known_stable_rpm(rotor: Rotor) -> float:
    """How far a rotor with no limit is said to be stable: past the required speed, only as far as its tables go."""
    table_ends = [rows[-1].speed_rpm or 0.0 for rows in rotor.tables.values() if len(rows) > 1]
    covered = min([search_ceiling_rpm(rotor), *table_ends])
    return max(rotor.required_speed_rpm, covered)


def stable_up_to(limit: float | None) -> float:
    """A limit as a number that can be compared. Zero is a limit too: the rotor is unstable from rest."""
    return math.inf if limit is None else limit


def can_be_unstable(matrices: Matrices) -> bool:
    """Whether the model has any term that can put energy into a whirl."""
    return matrices.internal_damping > 0 or matrices.supports.can_destabilise


def stability_limit_rpm(rotor: Rotor, matrices: Matrices, *, confirm: bool = True) -> float | None:
    """The lowest speed at which a mode stops decaying, or None if there is none up to the ceiling.

    Speeds are scanned on a condensed model. With `confirm`, the answer is the full model's own crossing.
    """
    if not can_be_unstable(matrices):
        return None
    ceiling = search_ceiling_rpm(rotor) * RPM
    speeds = scan_speeds(matrices, ceiling)
    coarse_growth = _condensed_growth(matrices, min_modes_for_stability(matrices))
    limit = _first_crossing(coarse_growth, speeds)
    if confirm:
        converged_growth = _condensed_growth(matrices, CONVERGED_MODES)
        limit = _confirm_crossing(converged_growth, limit, speeds)
    if limit is None or limit > ceiling:
        return None
    return limit / RPM


def min_modes_for_stability(matrices: Matrices) -> int:
    """How many modes a condensed model must keep in each plane, to judge stability."""
    if matrices.supports.can_destabilise:
        return _WATCHED_MODES + 1
    return 3


def instability_lower_bound(matrices: Matrices) -> float:
    """A lower bound on the speed at which internal damping can make a mode unstable.

    Internal damping feeds only a whirl that is slower than the spin, and no whirl is while the spin is below the
    lowest natural frequency with the polar inertia added to the mass.
    """
    reduced = matrices.condensed(0.0)
    dynamic_matrix = np.linalg.solve(reduced.stiffness, reduced.mass + reduced.polar)
    flexibility = np.linalg.eigvals(dynamic_matrix)
    return 0.98 / float(np.sqrt(flexibility.real.max()))


def slow_roots(matrices: Matrices, speed: float) -> Complexes:
    """The roots that could be unstable at this speed or one near it, one of each conjugate pair."""
    all_roots = roots(matrices.at_speed(speed))
    cutoff = 1.5 * speed
    if matrices.supports.can_destabilise:
        flexibility = matrices.modal_flexibility[:_WATCHED_MODES]
        highest_watched = max(flexibility[-1], 1e-4 * flexibility[0]) ** -0.5
        cutoff = max(cutoff, highest_watched)
    return all_roots[(all_roots.imag >= 0) & (np.abs(all_roots) < cutoff)]


def growth_ratio(matrices: Matrices, speed: float) -> float:
    """Minus the least damping ratio of the slow roots: above zero, the rotor is unstable."""
    slow = slow_roots(matrices, speed)
    growth = float(np.max(slow.real / np.abs(slow), initial=-1.0))
    if matrices.supports.can_destabilise:
        growth -= _ROUNDING
    return growth


def _condensed_growth(matrices: Matrices, min_modes: int) -> GrowthFunction:
    """A cached `growth_ratio` on a condensed model, which is made larger as the speed rises."""
    valid_up_to = -1.0
    reduced = matrices

    @cache
    def growth(speed: float) -> float:
        nonlocal valid_up_to, reduced
        if speed > valid_up_to:
            valid_up_to = 1.5 * speed
            reduced = matrices.condensed(valid_up_to, min_modes)
        return growth_ratio(reduced, speed)

    return growth


def growth_peaks(growth: GrowthFunction, speeds: Sequence[float]) -> Iterator[float]:
    """The speeds at which growth has a local maximum near or above zero, from a scan of these."""
    if speeds and speeds[0] == 0 and growth(0) >= growth(speeds[1]):
        yield 0.0
    for before, middle, after in zip(speeds, speeds[1:], speeds[2:], strict=False):
        peak = _local_maximum(growth, before, middle, after)
        if peak is not None:
            yield peak


def scan_speeds(matrices: Matrices, ceiling: float) -> list[float]:
    """Rising speeds from the slowest that could be unstable, the last two of them at or past the ceiling."""
    floor = instability_lower_bound(matrices)
    step_count = int(np.ceil(np.log(ceiling / floor) / np.log(_SCAN_RATIO)))
    speeds = [floor * _SCAN_RATIO**step for step in range(step_count + 2)]
    if matrices.supports.can_destabilise:
        speeds += np.linspace(0, min(floor, _SCAN_RATIO * ceiling), 5).tolist()
    breakpoints = matrices.supports.breakpoints(min(speeds, default=ceiling), ceiling)
    return sorted({*speeds, *breakpoints})


def _local_maximum(growth: GrowthFunction, before: float, middle: float, after: float) -> float | None:
    """The speed of the maximum that three samples bracket. None if they bracket none that could reach zero."""
    from scipy.optimize import minimize_scalar

    at_ends = (growth(before), growth(after))
    at_middle = growth(middle)
    highest_plausible = at_middle + 2 * (at_middle - min(at_ends))
    if at_middle < max(at_ends) or highest_plausible < 0:
        return None
    result = minimize_scalar(lambda speed: -growth(speed), bounds=(before, after), options={"xatol": 1e-4 * middle})
    if -result.fun > at_middle:
        return float(result.x)
    return middle


def _first_crossing(growth: GrowthFunction, speeds: Sequence[float]) -> float | None:
    """The lowest speed at which growth rises through zero, from a scan of these."""
    if speeds and speeds[0] == 0 and growth(0) > 0:
        return 0.0
    for index in range(1, len(speeds)):
        stable = speeds[index - 1]
        suspect = speeds[index]
        if growth(suspect) <= 0 and index > 1:
            # A narrow range of unstable speeds can lie between two stable ones.
            stable = speeds[index - 2]
            peak = _local_maximum(growth, stable, speeds[index - 1], suspect)
            suspect = peak or suspect
        if growth(suspect) > 0:
            return _refine_crossing(growth, stable, suspect)
    return None


def _refine_crossing(growth: GrowthFunction, stable: float, unstable: float) -> float:
    """The zero of growth in a bracket, by Brent's method."""
    from scipy.optimize import brentq

    if growth(stable) >= 0:
        # Growth is above zero at the floor only by rounding, when there is next to no damping.
        return stable
    return float(brentq(growth, stable, unstable, rtol=1e-7))


def _confirm_crossing(growth: GrowthFunction, estimate: float | None, speeds: Sequence[float]) -> float | None:
    """The first crossing of an accurate `growth`, which is scanned only if it disagrees with a coarse estimate."""
    if estimate is None:
        if not speeds or growth(speeds[-1]) <= 0:
            return None
    else:
        below = estimate * (1 - _CONFIRMATION_TOLERANCE)
        above = estimate * (1 + _CONFIRMATION_TOLERANCE)
        if growth(below) < 0 < growth(above):
            return _refine_crossing(growth, below, above)
    return _first_crossing(growth, speeds)
