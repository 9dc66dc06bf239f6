"""The weights as they are printed. The fitter weighs out those, so they too must keep the limits."""

import numpy as np

from rotorbal.balance.fit import Fit
from rotorbal.balance.ideal import Ideal
from rotorbal.balance.job import Weight, correction_sign
from rotorbal.balance.optimise.problem import LIMIT_SLACK
from rotorbal.phasor import Complexes, Flags, decimals, degrees

_MOST_DIGITS, _TRIES = 8, 600


def printed_weights(ideal: Ideal, fit: Fit | None, digits: int = 3) -> list[Weight]:
    """At the correction radius. Three digits go with whole degrees, four with tenths, and so on.

    Where plain rounding breaks a limit, last digits are moved by one. If that is not enough, more digits are given.
    """
    exact = _exact_weights(ideal, fit)
    if not exact:
        return []
    planes = {plane.name: plane for plane in ideal.job.planes}
    rings = [planes[weight.plane] if fit and weight.plane in fit.weights else None for weight in exact]
    into_planes = np.array([[weight.plane == name for name in planes] for weight in exact], float)
    numbers = np.array([[weight.mass for weight in exact], [weight.angle for weight in exact]])
    free = np.array([[not (ring and ring.weight_sizes) for ring in rings], [ring is None for ring in rings]])
    moves = np.random.default_rng(0).integers(-1, 2, (_TRIES, *numbers.shape)) * free
    capped = [bool(ring and (ring.max_hole_mass or ring.max_total_mass)) for ring in rings]
    moves[:, 0, capped] = -np.abs(moves[:, 0, capped]) * np.sign(numbers[0, capped]).astype(int)

    def keeps_limits(choices: np.ndarray) -> Flags:
        vectors = (choices[:, 0] * np.exp(1j * np.radians(choices[:, 1]))) @ into_planes
        return _keeps_limits(ideal, vectors if ideal.job.mirror(1j) == 1j else vectors.conj())

    hopeless = not keeps_limits(numbers[None])[0]
    for shown in range(digits, _MOST_DIGITS + 1):
        scale = 10.0 ** np.array([[decimals(mass, shown) for mass in numbers[0]], [shown - 3] * len(exact)])
        chosen = np.where(free, np.round(numbers * scale) / scale, numbers)
        if hopeless or keeps_limits(chosen[None])[0]:
            break
        choices = np.where(free, (np.round(numbers * scale) + moves) / scale, numbers)
        if len(choices := choices[keeps_limits(choices)]):
            chosen = choices[np.sum(((choices - numbers) * scale) ** 2, axis=(1, 2)).argmin()]
            break
    return [Weight(w.plane, mass, angle % 360) for w, mass, angle in zip(exact, *chosen.tolist(), strict=True)]


def _exact_weights(ideal: Ideal, fit: Fit | None) -> list[Weight]:
    vectors, weights = ideal.by_plane(fit.correction if fit else ideal.optimum.correction), []
    for plane in ideal.job.planes:
        sign, vector = correction_sign(plane), vectors[plane.name]
        if fit and plane.name in fit.weights:
            weights += [Weight(plane.name, placed.mass, placed.angle) for placed in fit.weights[plane.name]]
        elif vector:
            weights.append(Weight(plane.name, sign * abs(vector), degrees(sign * vector)))
    return weights


def _keeps_limits(ideal: Ideal, corrections: Complexes) -> Flags:
    problem, most = ideal.problem, 1 + 2 * LIMIT_SLACK
    light = np.all(np.abs(corrections + problem.on_rotor) <= problem.max_weight * most, axis=1)
    return light & (problem.limit_use(corrections) <= most)
