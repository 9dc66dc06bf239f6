"""Whether the fitted model matches the run-up, and if it does not, where and why.

A misfit is a reading's distance from the model over its expected error, so a sound fit has a root mean square under 1.
Faults of wiring and of phase direction are hypotheses, tested by fitting the readings as they would be without them.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from rotorbal.notation.phasor import Floats
from rotorbal.rotor.calibration.fit import Fit, Solution
from rotorbal.rotor.calibration.run_up import RunUp

_PROBE_LIMIT = 1.5
_SPEED_LIMIT = 2.6
"""The largest root-mean-square misfits of one probe and of one speed that pass."""
_MOST_COST = 1.1
"""The largest cost that passes, for each independent reading, beyond `_COST_ALLOWANCE`."""
_COST_ALLOWANCE = 25.0
_DECISIVE_COST = 3.0
"""The log of the odds by which a hypothesis must beat the readings as given, if those fit too."""
_CURED = 0.5
"""A hypothesis explains a misfit if it leaves no more than this share of the cost."""
_REFITTED_WIRINGS = 4
_FEW_PROBES = 4
"""With up to so many, the supports can be bent to hide a fault of wiring at no great cost."""


@dataclass(frozen=True)
class Misfit:
    probes: tuple[int, ...]
    """Those that fit worst."""
    speeds: tuple[float, float] | None = None
    """The range that holds the misfit in rad/s, unless it is all over the run-up."""
    is_mirrored: bool = False
    """Whether the readings fit if their phases count the other way."""
    is_miswired: bool = False
    """Whether they fit with one of the probes reversed, or with two swapped."""


def fits(fit: Fit, solution: Solution) -> bool:
    """Whether every probe and every speed is matched, with parameters that are believable."""
    misfits = fit.misfits(solution)
    return bool(
        _rms(misfits, (0, 1)).max() <= _PROBE_LIMIT
        and _rms(misfits, (0, 2)).max() <= _SPEED_LIMIT
        and solution.cost <= _most_cost(fit)
    )


def find_misfit(fit: Fit, solution: Solution) -> Misfit | None:
    """What is wrong with the best fit, if anything is."""
    is_matched = fits(fit, solution)
    # With little damping, a mirrored run-up can nearly be matched, so this is always tried.
    mirror = fit.with_readings(fit.run_up.mirrored())
    if _explains(mirror, mirror.search(draws=30, starts=2)[0], solution):
        return Misfit(tuple(range(len(fit.run_up.probes))), is_mirrored=True)
    if is_matched and len(fit.run_up.probes) > _FEW_PROBES and solution.cost < _most_cost(fit) / 2:
        return None
    wiring_fault = _wiring_fault(fit, solution)
    if wiring_fault is not None or is_matched:
        return wiring_fault
    return _worst_readings(fit, solution)


def _explains(hypothesis: Fit, found: Solution, as_given: Solution) -> bool:
    """A likelihood-ratio test: whether the altered readings fit decisively better than those that were given."""
    is_likelier = found.cost < as_given.cost - _DECISIVE_COST
    return is_likelier and (found.cost < _CURED * as_given.cost or fits(hypothesis, found))


def _most_cost(fit: Fit) -> float:
    return _COST_ALLOWANCE + _MOST_COST * fit.independent_readings


def _wiring_fault(fit: Fit, solution: Solution) -> Misfit | None:
    """The reversed probe or the swapped pair that explains the misfit. Only the likeliest few are fitted."""
    nominal = np.zeros(fit.size)
    screened = []
    for probes, run_up in _rewirings(fit.run_up):
        other = fit.with_readings(run_up)
        screened.append((min(other.at(z).cost for z in (nominal, solution.z)), probes, other))
    screened.sort(key=lambda each: each[0])
    hypotheses = {probes: other for _, probes, other in screened[:_REFITTED_WIRINGS]}
    found = {probes: other.search(draws=15, starts=1)[0] for probes, other in hypotheses.items()}
    best = min(found, key=lambda probes: found[probes].cost)
    if found[best].cost > _most_cost(fit) or not _explains(hypotheses[best], found[best], solution):
        return None
    rivals = [probes for probes in found if found[probes].cost < found[best].cost + _DECISIVE_COST]
    suspects = sorted({probe for probes in rivals for probe in probes})
    return Misfit(tuple(suspects), is_miswired=True)


def _rewirings(run_up: RunUp) -> Iterator[tuple[tuple[int, ...], RunUp]]:
    """The run-up with each probe reversed, and with each two swapped."""
    indexes = range(len(run_up.probes))
    for probe in indexes:
        readings = run_up.readings.copy()
        readings[..., probe] *= -1
        yield (probe,), replace(run_up, readings=readings)
    for first, second in combinations(indexes, 2):
        readings = run_up.readings.copy()
        readings[..., [first, second]] = readings[..., [second, first]]
        yield (first, second), replace(run_up, readings=readings)


def _worst_readings(fit: Fit, solution: Solution) -> Misfit:
    """The probes and the range of speeds that hold most of the misfit."""
    misfits = fit.misfits(solution)
    by_probe = _rms(misfits, (0, 1))
    probes = np.flatnonzero(by_probe >= 0.75 * by_probe.max())
    by_speed = _rms(misfits[..., probes], (0, 2))
    speeds = fit.run_up.speeds
    worst = speeds[by_speed >= 0.6 * by_speed.max()]
    if np.ptp(worst) > np.ptp(speeds) / 2:
        return Misfit(tuple(probes.tolist()))
    return Misfit(tuple(probes.tolist()), (float(worst[0]), float(worst[-1])))


def _rms(misfits: Floats, axes: tuple[int, ...]) -> Floats:
    """Over the readings that exist. It is 0 where there are none."""
    counts = np.sum(~np.isnan(misfits), axis=axes)
    return np.asarray(np.sqrt(np.nansum(misfits**2, axis=axes) / np.maximum(counts, 1)))
