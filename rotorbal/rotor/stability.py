"""The speed at which internal damping makes the rotor unstable."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from rotorbal.rotor.matrices import Complex, Matrices, roots
from rotorbal.rotor.model import RPM, Rotor

Growth = Callable[[float], float]

_STEP = 1.05
"""The ratio of one scanned speed to the one before."""
_AGREEMENT = 1e-3
"""How near the condensed model's limit must be to the full model's for its scan to be trusted."""


def search_ceiling_rpm(rotor: Rotor) -> float:
    """A rotor that is stable up to this speed is reported to have no stability limit."""
    return max(10 * rotor.required_speed_rpm, 100_000.0)


def stability_limit_rpm(rotor: Rotor, matrices: Matrices, *, confirm: bool = True) -> float | None:
    """The lowest speed at which a mode stops decaying.

    Speeds are scanned on a condensed model. With `confirm`, the answer is the full model's own crossing.
    """
    if matrices.internal_damping == 0:
        # Springs, dampers and gyroscopics cannot feed a whirl.
        return None
    ceiling = search_ceiling_rpm(rotor) * RPM
    floor = slowest_unstable_speed(matrices)
    limit = _first_crossing(condensed_growth(matrices), floor, ceiling)
    if confirm:
        limit = _confirmed(cache(lambda speed: growth(matrices, speed)), limit, floor, ceiling)
    return None if limit is None else limit / RPM


def slowest_unstable_speed(matrices: Matrices) -> float:
    """A speed below which no mode can be unstable.

    Internal damping feeds only a whirl that is slower than the spin, and no whirl is while the spin is below the
    lowest natural frequency with the polar inertia added to the mass.
    """
    small = matrices.condensed(0.0)
    flexibility = np.linalg.eigvals(np.linalg.solve(small.stiffness, small.mass + small.polar))
    return 0.98 / float(np.sqrt(flexibility.real.max()))


def slow_roots(matrices: Matrices, speed: float) -> Complex:
    """The roots that could be unstable at this speed or one near it, one of each conjugate pair."""
    found = roots(*matrices.at_speed(speed))
    return found[(found.imag >= 0) & (np.abs(found) < 1.5 * speed)]


def growth(matrices: Matrices, speed: float) -> float:
    """Minus the least damping ratio of the slow roots: above zero, the rotor is unstable."""
    found = slow_roots(matrices, speed)
    return float(np.max(found.real / np.abs(found), initial=-1.0))


def condensed_growth(matrices: Matrices) -> Growth:
    """`growth` on a condensed model, which is made larger as the speed rises."""
    reach, small = 0.0, matrices

    @cache
    def at(speed: float) -> float:
        nonlocal reach, small
        if speed > reach:
            reach = 1.5 * speed
            small = matrices.condensed(reach)
        return growth(small, speed)

    return at


def growth_peaks(growth_at: Growth, floor: float, ceiling: float) -> Iterator[float]:
    """The speeds inside a range at which growth has a local maximum near or above zero."""
    speeds = _scan_speeds(floor, ceiling)
    for three in zip(speeds, speeds[1:], speeds[2:], strict=False):
        if (speed := _hump(growth_at, *three)) is not None and speed < ceiling:
            yield speed


def _scan_speeds(floor: float, ceiling: float) -> list[float]:
    """Rising speeds from the floor, the last two of them at or past the ceiling."""
    count = int(np.ceil(np.log(ceiling / floor) / np.log(_STEP)))
    return [floor * _STEP**step for step in range(count + 2)]


def _hump(growth_at: Growth, before: float, middle: float, after: float) -> float | None:
    from scipy.optimize import minimize_scalar

    sides, top = (growth_at(before), growth_at(after)), growth_at(middle)
    if top < max(sides) or top + 2 * (top - min(sides)) < 0:
        return None
    found = minimize_scalar(lambda speed: -growth_at(speed), bounds=(before, after), options={"xatol": 1e-4 * middle})
    return float(found.x) if -found.fun > top else middle


def _first_crossing(growth_at: Growth, floor: float, ceiling: float) -> float | None:
    speeds = _scan_speeds(floor, ceiling)
    for index in range(1, len(speeds)):
        stable, suspect = speeds[index - 1], speeds[index]
        if growth_at(suspect) <= 0 and index > 1:
            # A narrow range of unstable speeds can lie between two stable ones.
            stable = speeds[index - 2]
            suspect = _hump(growth_at, *speeds[index - 2 : index + 1]) or suspect
        if growth_at(suspect) > 0:
            limit = _crossing(growth_at, stable, suspect)
            return limit if limit <= ceiling else None
    return None


def _crossing(growth_at: Growth, stable: float, unstable: float) -> float:
    from scipy.optimize import brentq

    # Growth is above zero at the floor only by rounding, when there is next to no damping.
    return stable if growth_at(stable) >= 0 else float(brentq(growth_at, stable, unstable, rtol=1e-7))


def _confirmed(full_growth: Growth, limit: float | None, floor: float, ceiling: float) -> float | None:
    if limit is None:
        if full_growth(ceiling) <= 0:
            return None
    elif full_growth(below := limit * (1 - _AGREEMENT)) < 0 < full_growth(above := limit * (1 + _AGREEMENT)):
        return _crossing(full_growth, below, above)
    return _first_crossing(full_growth, floor, ceiling)
