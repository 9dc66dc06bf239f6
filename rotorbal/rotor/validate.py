"""Validation of a rotor: the values and arrangements that are refused.

A fault's subject is ("rotor", field), or the name of one of the rotor's lists, a position in it from 0, and a field.
"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from rotorbal.errors import Fault, InputError, Subject
from rotorbal.rotor.bearing import PEDESTAL_FIELDS
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import Rotor

MOST_ELEMENTS = 200
_MAX_STIFFNESS_RATIO = 1e11
"""The most that an element's stiffness may be, over that of whatever holds it."""


class _ValidRange(NamedTuple):
    low: float
    high: float
    unit: str


# Far wider than any real rotor needs: they catch signs, zeros and wrong units.
_LENGTH = _ValidRange(1e-5, 50.0, "m")
_LENGTH_OR_ZERO = _ValidRange(0.0, 50.0, "m")
_DENSITY = _ValidRange(50.0, 50_000.0, "kg/m³")
_MODULUS = _ValidRange(1e6, 2e12, "Pa")
_MASS = _ValidRange(0.0, 1e7, "kg")
_INERTIA = _ValidRange(0.0, 1e8, "kg·m²")
_UNBALANCE = _ValidRange(0.0, 1e4, "kg·m")
_STIFFNESS = _ValidRange(0.0, 1e16, "N/m")
_SIGNED_STIFFNESS = _ValidRange(-1e16, 1e16, "N/m")
_DAMPING = _ValidRange(0.0, 1e10, "N·s/m")
_SIGNED_DAMPING = _ValidRange(-1e10, 1e10, "N·s/m")
_RANGES = {
    # The rotor
    "density": _DENSITY,
    "youngs_modulus": _MODULUS,
    "poissons_ratio": _ValidRange(0.0, 0.5, ""),
    "internal_damping": _ValidRange(0.0, 0.1, "s"),
    "top_speed_rpm": _ValidRange(1.0, 1e6, "rpm"),
    "speed_margin": _ValidRange(0.0, 10.0, "times top speed"),
    # Shaft elements
    "length": _LENGTH,
    "outer_diameter": _LENGTH,
    "inner_diameter": _LENGTH_OR_ZERO,
    "sleeve_diameter": _LENGTH,
    "sleeve_density": _DENSITY,
    "sleeve_modulus": _MODULUS,
    # Bearings
    "kyy": _STIFFNESS,
    "kzz": _STIFFNESS,
    "kyz": _SIGNED_STIFFNESS,
    "kzy": _SIGNED_STIFFNESS,
    "dyy": _DAMPING,
    "dzz": _DAMPING,
    "dyz": _SIGNED_DAMPING,
    "dzy": _SIGNED_DAMPING,
    "speed_rpm": _ValidRange(0.0, 1e6, "rpm"),
    "pedestal_mass": _MASS,
    "pedestal_stiffness": _ValidRange(1.0, 1e16, "N/m"),
    "pedestal_damping": _DAMPING,
    # Discs and their limits
    "diameter": _LENGTH,
    "thickness": _LENGTH,
    "bore": _LENGTH_OR_ZERO,
    "mass": _MASS,
    "polar": _INERTIA,
    "diametral": _INERTIA,
    "unbalance": _UNBALANCE,
    "min_diameter": _LENGTH,
    "max_diameter": _LENGTH,
    "min_thickness": _LENGTH,
    "max_thickness": _LENGTH,
    "min_mass": _ValidRange(0.0, 1e9, "kg"),
    "max_mass": _ValidRange(1e-9, 1e9, "kg"),
    "radius_to_thickness": _ValidRange(0.01, 1000.0, ""),
    # Unbalances and bands
    "amount": _UNBALANCE,
    "up_to_rpm": _ValidRange(1.0, 1e9, "rpm"),
    "amplitude": _ValidRange(1e-12, 1e6, "m"),
}
_WORDS = {
    "youngs_modulus": "Young's modulus",
    "top_speed_rpm": "top speed",
    "amount": "unbalance",
    "up_to_rpm": "speed",
    "speed_rpm": "speed",
    "poissons_ratio": "Poisson's ratio",
    "polar": "polar inertia",
    "diametral": "diametral inertia",
}


def check_rotor(rotor: Rotor) -> None:
    """Raise InputError if anything about a rotor is impossible."""
    faults = rotor_faults(rotor)
    if faults:
        raise InputError(faults)


def rotor_faults(rotor: Rotor) -> list[Fault]:
    """Everything that is impossible about a rotor."""
    faults = [*_value_faults(rotor), *_shaft_faults(rotor), *_support_faults(rotor), *_band_faults(rotor)]
    for index in range(len(rotor.bearings)):
        faults += _bearing_faults(rotor, index)
    for index in range(len(rotor.discs)):
        faults += _disc_faults(rotor, index)
    if not faults:
        # Only a rotor with no other fault can be assembled.
        return list(_conditioning_faults(rotor))
    # A second fault in one place follows from the first, so only the first is kept.
    first_by_subject = {fault.subject: fault for fault in reversed(faults)}
    return list(reversed(first_by_subject.values()))


def node_faults(rotor: Rotor, node: int, subject: Subject) -> Iterator[Fault]:
    """A node number that is not whole, or not on the shaft."""
    if not rotor.shaft:
        return
    if not isinstance(node, int | np.integer) or not 1 <= node <= rotor.node_count:
        yield Fault(f"node {node} is not on the shaft. Use a whole number from 1 to {rotor.node_count}.", subject)


def _value_faults(rotor: Rotor) -> Iterator[Fault]:
    """Every single value that is outside its valid range."""
    for subject, values in _records(rotor):
        ranges = _ranges_for(values)
        for name, value in values.items():
            if name in ("node", "response_node"):
                yield from node_faults(rotor, value, (*subject, name))
            elif name in ranges and value is not None:
                yield from _range_faults(name, value, ranges[name], subject)


def _records(rotor: Rotor) -> Iterator[tuple[Subject, dict[str, Any]]]:
    """The rotor and each of its parts, as values by name. A disc's include its limits and its inertia."""
    yield ("rotor",), vars(rotor)
    for part in ("shaft", "bearings", "discs", "unbalances", "bound"):
        for index, item in enumerate(getattr(rotor, part)):
            values = asdict(item)
            values |= values.get("design") or {}
            values |= values.get("inertia") or {}
            yield (part, str(index)), values


def _ranges_for(values: dict[str, Any]) -> dict[str, _ValidRange]:
    """The valid ranges for one record, some of which depend on what else it gives."""
    if values.get("inertia"):
        return _RANGES | {"diameter": _LENGTH_OR_ZERO, "thickness": _LENGTH_OR_ZERO}
    if values.get("kyz") or values.get("kzy"):
        # A seal's direct stiffness is often negative. With no cross-coupling, a minus sign is more likely a slip.
        return _RANGES | {"kyy": _SIGNED_STIFFNESS, "kzz": _SIGNED_STIFFNESS}
    return _RANGES


def _range_faults(name: str, value: float, valid: _ValidRange, subject: Subject) -> Iterator[Fault]:
    """A value that is outside its range, or is NaN."""
    if valid.low <= value <= valid.high:
        return
    quantity = _WORDS.get(name, name.replace("_", " "))
    given = f"{value:g} {valid.unit}".strip()
    highest = f"{valid.high:g} {valid.unit}".strip()
    yield Fault(
        f"the {quantity} cannot be {given}. Check its sign and its unit: it must be from {valid.low:g} to {highest}.",
        (*subject, name),
    )


def _shaft_faults(rotor: Rotor) -> Iterator[Fault]:
    """Too few or too many elements, and diameters that contradict each other."""
    if not rotor.shaft:
        yield Fault("the shaft has no elements. List at least one, with its length and diameter.", ("shaft",))
    if len(rotor.shaft) > MOST_ELEMENTS:
        yield Fault(
            f"the shaft has {len(rotor.shaft)} elements, and {MOST_ELEMENTS} is the most. Join short neighbours.",
            ("shaft", str(MOST_ELEMENTS), "length"),
        )
    for index, element in enumerate(rotor.shaft):
        if element.inner_diameter >= element.outer_diameter > 0:
            message = "the inner diameter leaves no wall. Make it less than the outer diameter."
            yield Fault(message, ("shaft", str(index), "inner_diameter"))
        is_sleeved = element.sleeve_diameter or element.sleeve_density or element.sleeve_modulus
        if is_sleeved and (element.sleeve_diameter or 0) <= element.outer_diameter:
            message = "a sleeve needs its outside diameter, which must be more than the shaft's outer diameter."
            yield Fault(message, ("shaft", str(index), "sleeve_diameter"))


def _support_faults(rotor: Rotor) -> Iterator[Fault]:
    """Bearings that leave the rotor free to move as a rigid body along y or z."""
    if len({bearing.node for bearing in rotor.bearings}) < 2:
        yield Fault("nothing holds the rotor in place. Give it bearings at two nodes or more.", ("bearings",))
        return
    for name in ("kyy", "kzz"):
        unheld = [node for node in rotor.bearing_nodes if _min_coefficient(rotor, node, name) <= 0]
        if len(rotor.bearing_nodes) - len(unheld) >= 2:
            continue
        first_row = next(
            index for index, row in enumerate(rotor.bearings) if row.node in unheld and getattr(row, name) <= 0
        )
        when = ", in every row of their tables" if rotor.tables else ""
        message = f"nothing holds the rotor along {name[-1]}. Give {name} above zero at two nodes or more{when}."
        yield Fault(message, ("bearings", str(first_row), name))


def _min_coefficient(rotor: Rotor, node: int, name: str) -> float:
    """The least that a coefficient adds up to at a node, at any speed."""
    constant = sum(getattr(row, name) for row in rotor.bearings if row.node == node and row.speed_rpm is None)
    tabulated = [getattr(row, name) for row in rotor.tables.get(node, ())]
    return float(constant + min(tabulated, default=0))


def _bearing_faults(rotor: Rotor, index: int) -> Iterator[Fault]:
    """A bearing that contradicts an earlier one at its node, or has only part of a pedestal."""
    bearing = rotor.bearings[index]
    subject = ("bearings", str(index))
    node = bearing.node
    earlier = [row for row in rotor.bearings[:index] if row.node == node]
    if bearing.speed_rpm is not None and bearing.speed_rpm in (row.speed_rpm for row in earlier):
        message = f"node {node} already has a row for this speed. Add the two together, or give each its own node."
        yield Fault(message, (*subject, "speed_rpm"))
    for name in PEDESTAL_FIELDS:
        value = getattr(bearing, name)
        if value is not None and any(getattr(row, name) not in (None, value) for row in earlier):
            message = f"node {node} has one pedestal, and an earlier row gives another value. Type it on one row only."
            yield Fault(message, (*subject, name))
    if (bearing.pedestal_mass or bearing.pedestal_damping) and node not in rotor.pedestals:
        message = "a pedestal needs its stiffness. Give it, or clear the pedestal's mass and damping."
        yield Fault(message, (*subject, "pedestal_stiffness"))


def _band_faults(rotor: Rotor) -> Iterator[Fault]:
    """Bands of the bound that are out of order."""
    for index in range(1, len(rotor.bound)):
        if rotor.bound[index].up_to_rpm <= rotor.bound[index - 1].up_to_rpm:
            message = "this band ends no later than the one before it. List the bands by rising speed."
            yield Fault(message, ("bound", str(index), "up_to_rpm"))


def _disc_faults(rotor: Rotor, index: int) -> Iterator[Fault]:
    """A repeated name, a bore that is too large, and what stops a disc from being designed."""
    disc = rotor.discs[index]
    subject = ("discs", str(index))
    if any(other.name == disc.name for other in rotor.discs[:index]):
        yield Fault(f'there are two discs called "{disc.name}". Give each its own name.', (*subject, "name"))
    if disc.bore >= disc.diameter > 0:
        message = f"the bore of {disc.name} is not inside the disc. Make it less than the diameter."
        yield Fault(message, (*subject, "bore"))
    if disc.design is None:
        return
    if disc.inertia:
        message = f"{disc.name} is given by mass and inertia, so it cannot be sized. Give only its size and density."
        yield Fault(message, (*subject, "design"))
    if not any(unbalance.amount for unbalance in rotor.all_unbalances):
        yield Fault("a disc is designed against unbalance, and there is none. List at least one.", ("unbalances",))
    limits = asdict(disc.design)
    for size in ("diameter", "thickness", "mass"):
        low = limits[f"min_{size}"]
        high = limits[f"max_{size}"]
        if low is not None and high is not None and low > high > 0:
            message = f"the min {size} of {disc.name} is above its max {size}. Change one of them."
            yield Fault(message, (*subject, f"min_{size}"))
    for name in ("min_diameter", "max_diameter"):
        if limits[name] is not None and limits[name] <= disc.bore:
            message = f"a disc of this {name.replace('_', ' ')} has no room for its bore. Make it more than the bore."
            yield Fault(message, (*subject, name))


def _conditioning_faults(rotor: Rotor) -> Iterator[Fault]:
    """An element so much stiffer than what holds it that it leaves no digits for the rest of the model."""
    matrices = assemble(rotor)
    try:
        direct_flexibility = np.linalg.inv(matrices.stiffness).diagonal(axis1=1, axis2=2)
        flexibility = np.abs(direct_flexibility).max(axis=0)
    except np.linalg.LinAlgError:
        flexibility = np.full(len(matrices.mass), np.inf)
    left_ends = np.array(matrices.node_offsets[:-2])
    right_ends = np.array(matrices.node_offsets[1:-1])
    stiffness = np.abs(matrices.bending[left_ends, right_ends])
    if np.max(stiffness * flexibility[left_ends]) > _MAX_STIFFNESS_RATIO:
        yield Fault(
            "this element is so much stiffer than what holds it that rounding would spoil the answers. "
            "Join it to a neighbour, or check the units of the bearings' stiffness.",
            ("shaft", str(stiffness.argmax()), "length"),
        )
