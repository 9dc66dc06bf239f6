"""The speed at which internal damping, oil films or seals make the rotor unstable."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np

from rotorbal.rotor.matrices import EXACT, Complex, Matrices, roots
from rotorbal.rotor.model import RPM, Rotor

Growth = Callable[[float], float]

_STEP = 1.05
"""The ratio of one scanned speed to the one before."""
_AGREEMENT = 1e-3
"""How near the condensed model's limit must be to the full model's for its scan to be trusted."""
_WATCHED = 6
"""Cross-coupling can drive a whirl faster than the spin, so this many modes of each plane are watched at any speed."""
_ROUNDING = 1e-10
"""The damping ratio below zero that a mode with no damping may seem to have."""


def search_ceiling_rpm(rotor: Rotor) -> float:
    """A rotor that is stable up to this speed is reported to have no stability limit."""
    return max(10 * rotor.required_speed_rpm, 100_000.0)


def known_stable_rpm(rotor: Rotor) -> float:
    """How far a rotor with no limit is said to be stable: past the required speed, only as far as its tables go."""
    ends = (rows[-1].speed_rpm or 0.0 for rows in rotor.tables.values() if len(rows) > 1)
    return max(rotor.required_speed_rpm, min([search_ceiling_rpm(rotor), *ends]))


def stable_up_to(limit: float | None) -> float:
    """A limit as a number that can be compared. Zero is a limit too: the rotor is unstable from rest."""
    return math.inf if limit is None else limit


def can_be_unstable(matrices: Matrices) -> bool:
    return matrices.internal_damping > 0 or matrices.supports.can_feed_whirl


def stability_limit_rpm(rotor: Rotor, matrices: Matrices, *, confirm: bool = True) -> float | None:
    """The lowest speed at which a mode stops decaying.

    Speeds are scanned on a condensed model. With `confirm`, the answer is the full model's own crossing.
    """
    if not can_be_unstable(matrices):
        return None
    ceiling = search_ceiling_rpm(rotor) * RPM
    speeds = scan_speeds(matrices, ceiling)
    limit = _first_crossing(condensed_growth(matrices, least_modes(matrices)), speeds)
    if confirm:
        limit = _confirmed(condensed_growth(matrices, EXACT), limit, speeds)
    return None if limit is None or limit > ceiling else limit / RPM


def least_modes(matrices: Matrices) -> int:
    """How many a condensed model must keep in each plane, to judge stability."""
    return _WATCHED + 1 if matrices.supports.can_feed_whirl else 3


def slowest_whirl(matrices: Matrices) -> float:
    """A speed below which internal damping can make no mode unstable.

    Internal damping feeds only a whirl that is slower than the spin, and no whirl is while the spin is below the
    lowest natural frequency with the polar inertia added to the mass.
    """
    small = matrices.condensed(0.0)
    flexibility = np.linalg.eigvals(np.linalg.solve(small.stiffness, small.mass + small.polar))
    return 0.98 / float(np.sqrt(flexibility.real.max()))


def slow_roots(matrices: Matrices, speed: float) -> Complex:
    """The roots that could be unstable at this speed or one near it, one of each conjugate pair."""
    found, reach = roots(matrices.at_speed(speed)), 1.5 * speed
    if matrices.supports.can_feed_whirl:
        watched = matrices.flexibility[:_WATCHED]
        reach = max(reach, max(watched[-1], 1e-4 * watched[0]) ** -0.5)
    return found[(found.imag >= 0) & (np.abs(found) < reach)]


def growth(matrices: Matrices, speed: float) -> float:
    """Minus the least damping ratio of the slow roots: above zero, the rotor is unstable."""
    found = slow_roots(matrices, speed)
    return float(np.max(found.real / np.abs(found), initial=-1.0)) - _ROUNDING * matrices.supports.can_feed_whirl


def condensed_growth(matrices: Matrices, least: int) -> Growth:
    """`growth` on a condensed model, which is made larger as the speed rises."""
    reach, small = -1.0, matrices

    @cache
    def at(speed: float) -> float:
        nonlocal reach, small
        if speed > reach:
            reach = 1.5 * speed
            small = matrices.condensed(reach, least)
        return growth(small, speed)

    return at


def growth_peaks(growth_at: Growth, speeds: Sequence[float]) -> Iterator[float]:
    """The speeds at which growth has a local maximum near or above zero, from a scan of these."""
    if speeds[:1] == [0] and growth_at(0) >= growth_at(speeds[1]):
        yield 0.0
    for three in zip(speeds, speeds[1:], speeds[2:], strict=False):
        if (speed := _hump(growth_at, *three)) is not None:
            yield speed


def scan_speeds(matrices: Matrices, ceiling: float) -> list[float]:
    """Rising speeds from the slowest that could be unstable, the last two of them at or past the ceiling."""
    floor = slowest_whirl(matrices)
    count = int(np.ceil(np.log(ceiling / floor) / np.log(_STEP)))
    speeds = [floor * _STEP**step for step in range(count + 2)]
    if matrices.supports.can_feed_whirl:
        speeds += np.linspace(0, min(floor, _STEP * ceiling), 5).tolist()
    return sorted({*speeds, *matrices.supports.corners(min(speeds, default=ceiling), ceiling)})


def _hump(growth_at: Growth, before: float, middle: float, after: float) -> float | None:
    from scipy.optimize import minimize_scalar

    sides, top = (growth_at(before), growth_at(after)), growth_at(middle)
    if top < max(sides) or top + 2 * (top - min(sides)) < 0:
        return None
    found = minimize_scalar(lambda speed: -growth_at(speed), bounds=(before, after), options={"xatol": 1e-4 * middle})
    return float(found.x) if -found.fun > top else middle


def _first_crossing(growth_at: Growth, speeds: Sequence[float]) -> float | None:
    if speeds[:1] == [0] and growth_at(0) > 0:
        return 0.0
    for index in range(1, len(speeds)):
        stable, suspect = speeds[index - 1], speeds[index]
        if growth_at(suspect) <= 0 and index > 1:
            # A narrow range of unstable speeds can lie between two stable ones.
            stable = speeds[index - 2]
            suspect = _hump(growth_at, *speeds[index - 2 : index + 1]) or suspect
        if growth_at(suspect) > 0:
            return _crossing(growth_at, stable, suspect)
    return None


def _crossing(growth_at: Growth, stable: float, unstable: float) -> float:
    from scipy.optimize import brentq

    # Growth is above zero at the floor only by rounding, when there is next to no damping.
    return stable if growth_at(stable) >= 0 else float(brentq(growth_at, stable, unstable, rtol=1e-7))


def _confirmed(full_growth: Growth, limit: float | None, speeds: Sequence[float]) -> float | None:
    if limit is None:
        if not speeds or full_growth(speeds[-1]) <= 0:
            return None
    elif full_growth(below := limit * (1 - _AGREEMENT)) < 0 < full_growth(above := limit * (1 + _AGREEMENT)):
        return _crossing(full_growth, below, above)
    return _first_crossing(full_growth, speeds)
