"""The checks for a rotor model that is possible but doubtful. Their words are in `messages.rotor`."""

from collections.abc import Iterator, Mapping

import numpy as np

from rotorbal.errors import Notice
from rotorbal.messages import rotor as messages
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.shaft import ShaftElement
from rotorbal.rotor.supports import supports_of


def model_notices(rotor: Rotor) -> Iterator[Notice]:
    """The warnings that need no analysis."""
    for disc in rotor.discs:
        if disc.diameter < rotor.shaft_diameter_at(disc.node) and not disc.inertia:
            yield messages.disc_inside_shaft(disc.name, disc.node)

    coarse = [number for number, element in enumerate(rotor.shaft, start=1) if _is_coarse(rotor, element)]
    if coarse:
        yield messages.coarse_shaft(coarse)

    if _drives_backward_whirl(rotor):
        yield messages.backward_coupling()

    nodes_with_constant_row = {row.node for row in rotor.bearings if row.speed_rpm is None}
    for node in sorted(nodes_with_constant_row & rotor.tables.keys()):
        yield messages.row_without_speed(node)

    has_movable = any(disc.movable for disc in rotor.discs)
    has_designed = any(disc.design for disc in rotor.discs)
    if rotor.place_and_size and not (has_movable and has_designed):
        yield messages.nothing_to_place()


def _drives_backward_whirl(rotor: Rotor) -> bool:
    """Whether kzy exceeds kyz at top speed, summed over the supports: one seal with a swirl brake may well do so."""
    coefficients = supports_of(rotor).at(np.array([rotor.top_speed_rpm * RPM]))
    total_stiffness = coefficients[0, 0].sum(axis=-1)
    kyz = total_stiffness[0, 1]
    kzy = total_stiffness[1, 0]
    return bool(kzy - kyz > 0.01 * abs(kzy))


def _is_coarse(rotor: Rotor, element: ShaftElement) -> bool:
    """Whether an element is longer than a quarter of a bending wave at the required speed: k⁴ = W² ρA / EI."""
    tubes = rotor.tubes(element)
    # Both leave out a factor of π.
    mass_per_length = sum(tube.density * (tube.outer_diameter**2 - tube.inner_diameter**2) / 4 for tube in tubes)
    rigidity = sum(tube.youngs_modulus * (tube.outer_diameter**4 - tube.inner_diameter**4) / 64 for tube in tubes)
    wavenumber = np.sqrt(rotor.required_speed_rpm * RPM * np.sqrt(mass_per_length / rigidity))
    return bool(wavenumber * element.length > np.pi / 2)


def table_notices(rotor: Rotor, figures: Mapping[str, float]) -> Iterator[Notice]:
    """Warnings of bearing tables that were extrapolated. `figures` names each result, with its speed in rpm."""
    nodes_by_range: dict[tuple[float, float], list[int]] = {}
    for node, rows in rotor.tables.items():
        speed_range = (rows[0].speed_rpm or 0.0, rows[-1].speed_rpm or 0.0)
        nodes_by_range.setdefault(speed_range, []).append(node)
    for (low, high), nodes in nodes_by_range.items():
        below = [name for name, rpm in figures.items() if rpm < low * (1 - 1e-9)]
        above = [name for name, rpm in figures.items() if rpm > high * (1 + 1e-9)]
        if below or above:
            yield messages.table_extended(nodes, low, high, below, above)
