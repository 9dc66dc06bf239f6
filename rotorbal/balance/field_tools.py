"""Closed-form calculations of field balancing. Units are fixed, and named in the arguments; unbalance is in g·mm.

ISO balance grade G     U = 1000 G m / ω       m in kg, ω in rad/s
API 4W/N                U = 6350 W / N         W in kg, N in rpm
Trial mass              m r ω² = a fraction of the bearing's static load
Four-run method         |v + a w_k| = amplitude_k for each trial w_k, and the correction is -v / a
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Complex, Real

import numpy as np

from rotorbal.balance.estimate.circles import fit_circles
from rotorbal.errors import InputError
from rotorbal.notation.phasor import LARGEST, Vector
from rotorbal.notation.units import GRAVITY

_LEAST_SHARE = 0.3
_READING_UNCERTAINTY = 0.02


@dataclass(frozen=True)
class FourRun:
    """The answer of the four-run method."""

    correction: Vector
    """To add with the trial weights removed. Its unit and angle direction are those of the trial weights."""
    misfit: float
    """The most by which a trial's amplitude differs from the fitted one, in the unit of the amplitudes."""


def iso_unbalance(grade: float, rotor_mass_kg: float, speed_rpm: float) -> float:
    """The permissible residual unbalance of a whole rigid rotor in g·mm, for a balance grade G in mm/s.

    >>> round(iso_unbalance(6.3, 2, 10_000), 2)
    12.03
    """
    grade = _positive(grade, "balance grade")
    rotor_mass = _positive(rotor_mass_kg, "rotor mass")
    return 1000 * grade * rotor_mass / angular_speed(speed_rpm)


def plane_shares(
    unbalance_gmm: float, plane_a_mm: float, plane_b_mm: float, centre_of_mass_mm: float
) -> tuple[float, float]:
    """The shares of planes A and B in a permissible unbalance. The three positions are along the shaft, from any mark.

    The plane nearer the centre of mass takes more, but no more than 70%.
    """
    unbalance = _positive(unbalance_gmm, "permissible unbalance")
    a = _number(plane_a_mm, "position of plane A")
    b = _number(plane_b_mm, "position of plane B")
    centre = _number(centre_of_mass_mm, "position of the centre of mass")
    if a == b:
        raise InputError("Planes A and B are at the same position. Give each plane's own position along the shaft.")
    if not min(a, b) <= centre <= max(a, b):
        raise InputError(
            "The centre of mass is not between the planes, so the rotor is overhung and this rule does not apply. "
            "Take the shares from the rotor's maker or from the standard."
        )
    by_lever_rule = (b - centre) / (b - a)
    share_a = min(max(by_lever_rule, _LEAST_SHARE), 1 - _LEAST_SHARE)
    return unbalance * share_a, unbalance * (1 - share_a)


def api_unbalance(journal_load_kg: float, speed_rpm: float) -> float:
    """The permissible residual unbalance of one plane in g·mm, by the 4W/N rule. The load is that of one journal."""
    return 6350 * _positive(journal_load_kg, "journal load") / _positive(speed_rpm, "speed")


def trial_mass(bearing_load_kg: float, speed_rpm: float, radius_mm: float, fraction: float = 0.1) -> float:
    """The trial mass in g whose force at speed is this fraction of the static load on one bearing.

    Where a procedure goes by the weight of the whole rotor, pass the rotor's mass as the load.
    """
    if _positive(fraction, "fraction of the load") > 1:
        raise InputError(f"A fraction of {fraction:g} is more than the whole load. For 10%, give 0.1.")
    force = fraction * _positive(bearing_load_kg, "bearing load") * GRAVITY
    acceleration = _positive(radius_mm, "radius") * angular_speed(speed_rpm) ** 2  # in mm/s²
    return 1e6 * force / acceleration


def combine_weights(weights: Iterable[complex]) -> Vector:
    """The one weight that equals these, which are on one plane at one radius."""
    vectors = [_vector(weight, "weight") for weight in _non_empty_list(weights, "weights")]
    return _drop_round_off(sum(vectors), vectors)


def change_radius(mass_g: float, from_radius_mm: float, to_radius_mm: float) -> float:
    """The mass in g that has the same effect at another radius, and at the same angle."""
    unbalance = _number(mass_g, "mass") * _positive(from_radius_mm, "old radius")
    return unbalance / _positive(to_radius_mm, "new radius")


def static_couple(first: complex, second: complex) -> tuple[Vector, Vector]:
    """The static and couple parts of two vectors: the first is static + couple, and the second static - couple."""
    first = _vector(first, "first vector")
    second = _vector(second, "second vector")
    static = _drop_round_off((first + second) / 2, (first, second))
    couple = _drop_round_off((first - second) / 2, (first, second))
    return static, couple


def four_run(original: float, trial_weights: Iterable[complex], amplitudes: Iterable[float]) -> FourRun:
    """The correction from amplitudes alone: the original one, and one for each trial weight, tried by itself.

    >>> print(four_run(10, [Vector.polar(50, angle) for angle in (0, 120, 240)], [7, 12, 18]).correction)
    59.26∠41.7°
    """
    weights = [_vector(weight, "trial weight") for weight in _non_empty_list(trial_weights, "trial weights")]
    measured = [_number(amplitude, "amplitude") for amplitude in _non_empty_list(amplitudes, "amplitudes")]
    if len(weights) != len(measured):
        raise InputError(f"There are {len(weights)} trial weights but {len(measured)} amplitudes. Give one for each.")
    if min(measured) < 0:
        raise InputError(f"An amplitude is {min(measured):g}. Give each as zero or more.")
    measured.insert(0, _positive(original, "original amplitude"))
    circles = fit_circles(np.array([[0, *weights]]), np.array([measured]), np.array([True]), _READING_UNCERTAINTY)
    if not circles.settled[0]:
        raise InputError(
            "These trials fit more than one correction. Give at least three, spread round the rotor, "
            "such as at 0°, 120° and 240°."
        )
    coefficient = complex(circles.coefficients[0, 0])
    fitted = circles.fitted[0]
    largest_effect = abs(coefficient) * max(map(abs, weights))
    if largest_effect < 1e-6 * original:
        raise InputError("The trial weights did not change the amplitude. Repeat the trials with a heavier weight.")
    correction = Vector(-fitted[0] / coefficient)
    misfit = float(np.abs(np.abs(fitted) - measured).max())
    return FourRun(correction, misfit)


def angular_speed(speed_rpm: float) -> float:
    """In rad/s."""
    return _positive(speed_rpm, "speed") * math.pi / 30


def _drop_round_off(result: complex, operands: Iterable[complex]) -> Vector:
    """The result, or zero if it is only the round-off of operands that cancel, whose angle means nothing."""
    if abs(result) > 1e-12 * max(map(abs, operands)):
        return Vector(result)
    return Vector(0)


def _non_empty_list(values: Iterable[object], name: str) -> list[object]:
    """The values as a list. Raises an InputError unless they are a collection of one or more."""
    items = []
    if isinstance(values, Iterable) and not isinstance(values, str):
        items = list(values)
    if not items:
        raise InputError(f"Give the {name} as a list of one or more.")
    return items


def _vector(value: object, name: str) -> complex:
    if isinstance(value, bool) or not isinstance(value, Complex) or not abs(complex(value)) <= LARGEST:
        raise InputError(f"The {name} is {value!r}. Give a finite amplitude and angle, as a Vector or complex number.")
    return complex(value)


def _number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(float(value)) <= LARGEST:
        raise InputError(f"The {name} is {value!r}. Give a finite number.")
    return float(value)


def _positive(value: object, name: str) -> float:
    number = _number(value, name)
    if number < 1 / LARGEST:
        raise InputError(f"The {name} is {number:g}. Make it more than zero.")
    return number
