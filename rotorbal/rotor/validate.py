"""What makes a rotor impossible.

A fault's subject is ("rotor", field), or the name of one of the rotor's lists, a position in it from 0, and a field.
"""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from rotorbal.errors import Fault, InputError, Subject
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import PEDESTAL_FIELDS, Bearing, Disc, Rotor

MOST_ELEMENTS = 200

_LENGTH, _BORE = (1e-5, 50.0, "m"), (0.0, 50.0, "m")
_STIFFNESS, _DAMPING = (0.0, 1e16, "N/m"), (0.0, 1e10, "N·s/m")
# Far wider than any real rotor needs: they catch signs, zeros and wrong units.
_RANGES: dict[str, tuple[float, float, str]] = {
    "density": (50.0, 50_000.0, "kg/m³"),
    "youngs_modulus": (1e6, 2e12, "Pa"),
    "sleeve_density": (50.0, 50_000.0, "kg/m³"),
    "sleeve_modulus": (1e6, 2e12, "Pa"),
    "poissons_ratio": (0.0, 0.5, ""),
    "speed_rpm": (0.0, 1e6, "rpm"),
    "pedestal_stiffness": (1.0, 1e16, "N/m"),
    "pedestal_damping": _DAMPING,
    "unbalance": (0.0, 1e4, "kg·m"),
    "internal_damping": (0.0, 0.1, "s"),
    "top_speed_rpm": (1.0, 1e6, "rpm"),
    "speed_margin": (0.0, 10.0, "times top speed"),
    "amount": (0.0, 1e4, "kg·m"),
    "up_to_rpm": (1.0, 1e9, "rpm"),
    "amplitude": (1e-12, 1e6, "m"),
    "min_mass": (0.0, 1e9, "kg"),
    "max_mass": (1e-9, 1e9, "kg"),
    "radius_to_thickness": (0.01, 1000.0, ""),
    **dict.fromkeys(("length", "outer_diameter", "sleeve_diameter", "diameter", "thickness"), _LENGTH),
    **dict.fromkeys(("mass", "pedestal_mass"), (0.0, 1e7, "kg")),
    **dict.fromkeys(("polar", "diametral"), (0.0, 1e8, "kg·m²")),
    **dict.fromkeys(("min_diameter", "max_diameter", "min_thickness", "max_thickness"), _LENGTH),
    **dict.fromkeys(("inner_diameter", "bore"), _BORE),
    **dict.fromkeys(("kyy", "kzz"), _STIFFNESS),
    **dict.fromkeys(("dyy", "dzz"), _DAMPING),
    **dict.fromkeys(("kyz", "kzy"), (-1e16, 1e16, "N/m")),
    **dict.fromkeys(("dyz", "dzy"), (-1e10, 1e10, "N·s/m")),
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
    if faults := rotor_faults(rotor):
        raise InputError(faults)


def rotor_faults(rotor: Rotor) -> list[Fault]:
    """Everything that is impossible about a rotor."""
    faults = [*_value_faults(rotor), *_shaft_faults(rotor), *_support_faults(rotor), *_band_faults(rotor)]
    for index, bearing in enumerate(rotor.bearings):
        faults += _bearing_faults(rotor, bearing, ("bearings", str(index)))
    for index, disc in enumerate(rotor.discs):
        faults += _disc_faults(rotor, disc, ("discs", str(index)))
    # A second fault in one place is only an echo of the first.
    faults = list({fault.subject: fault for fault in reversed(faults)}.values())[::-1]
    return faults or list(_rounding_faults(rotor))


def node_faults(rotor: Rotor, node: int, subject: Subject) -> Iterator[Fault]:
    if rotor.shaft and (not isinstance(node, int | np.integer) or not 1 <= node <= rotor.node_count):
        yield Fault(f"node {node} is not on the shaft. Use a whole number from 1 to {rotor.node_count}.", subject)


def _value_faults(rotor: Rotor) -> Iterator[Fault]:
    records: list[tuple[Subject, dict[str, object]]] = [(("rotor",), vars(rotor))]
    for part in ("shaft", "bearings", "discs", "unbalances", "bound"):
        for index, item in enumerate(getattr(rotor, part)):
            values = asdict(item)
            records.append(((part, str(index)), values | (values.get("design") or {}) | (values.get("inertia") or {})))
    for subject, values in records:
        ranges = _ranges_for(values)
        for name, value in values.items():
            if name in ("node", "response_node"):
                yield from node_faults(rotor, value, (*subject, name))  # type: ignore[arg-type]
            elif name in ranges and value is not None:
                low, high, unit = ranges[name]
                if not low <= value <= high:  # type: ignore[operator]
                    yield Fault(
                        f"the {_WORDS.get(name, name.replace('_', ' '))} cannot be {f'{value:g} {unit}'.strip()}. "
                        f"Check its sign and its unit: it must be from {low:g} to {f'{high:g} {unit}'.strip()}.",
                        (*subject, name),
                    )


def _ranges_for(values: dict[str, object]) -> dict[str, tuple[float, float, str]]:
    if values.get("inertia"):
        return _RANGES | dict.fromkeys(("diameter", "thickness"), _BORE)
    if values.get("kyz") or values.get("kzy"):
        # A seal's direct stiffness is often negative. With no cross-coupling, a minus sign is more likely a slip.
        return _RANGES | dict.fromkeys(("kyy", "kzz"), _RANGES["kyz"])
    return _RANGES


def _shaft_faults(rotor: Rotor) -> Iterator[Fault]:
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
    if len({bearing.node for bearing in rotor.bearings}) < 2:
        yield Fault("nothing holds the rotor in place. Give it bearings at two nodes or more.", ("bearings",))
        return
    for name in ("kyy", "kzz"):
        slack = [node for node in rotor.bearing_nodes if _least(rotor, node, name) <= 0]
        if len(rotor.bearing_nodes) - len(slack) < 2:
            rows = (n for n, row in enumerate(rotor.bearings) if row.node in slack and getattr(row, name) <= 0)
            when = ", in every row of their tables" if rotor.tables else ""
            message = f"nothing holds the rotor along {name[-1]}. Give {name} above zero at two nodes or more{when}."
            yield Fault(message, ("bearings", str(next(rows)), name))


def _least(rotor: Rotor, node: int, name: str) -> float:
    """The least that a coefficient adds up to at a node, at any speed."""
    steady = sum(getattr(row, name) for row in rotor.bearings if row.node == node and row.speed_rpm is None)
    return float(steady + min((getattr(row, name) for row in rotor.tables.get(node, ())), default=0))


def _bearing_faults(rotor: Rotor, bearing: Bearing, subject: Subject) -> Iterator[Fault]:
    node = bearing.node
    earlier = [row for row in rotor.bearings[: int(subject[1])] if row.node == node]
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
    for index in range(1, len(rotor.bound)):
        if rotor.bound[index].up_to_rpm <= rotor.bound[index - 1].up_to_rpm:
            message = "this band ends no later than the one before it. List the bands by rising speed."
            yield Fault(message, ("bound", str(index), "up_to_rpm"))


def _disc_faults(rotor: Rotor, disc: Disc, subject: Subject) -> Iterator[Fault]:
    if any(other.name == disc.name for other in rotor.discs[: int(subject[1])]):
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
        low, high = limits[f"min_{size}"], limits[f"max_{size}"]
        if low is not None and high is not None and low > high > 0:
            message = f"the min {size} of {disc.name} is above its max {size}. Change one of them."
            yield Fault(message, (*subject, f"min_{size}"))
    for name in ("min_diameter", "max_diameter"):
        if limits[name] is not None and limits[name] <= disc.bore:
            message = f"a disc of this {name.replace('_', ' ')} has no room for its bore. Make it more than the bore."
            yield Fault(message, (*subject, name))


def _rounding_faults(rotor: Rotor) -> Iterator[Fault]:
    """An element far stiffer than what holds it leaves no digits for the rest of the model."""
    matrices = assemble(rotor)
    try:
        flexibility = np.abs(np.linalg.inv(matrices.stiffness).diagonal(axis1=1, axis2=2)).max(axis=0)
    except np.linalg.LinAlgError:
        flexibility = np.full(len(matrices.mass), np.inf)
    left, right = np.array(matrices.starts[:-2]), np.array(matrices.starts[1:-1])
    stiffness = np.abs(matrices.bending[left, right])
    if np.max(stiffness * flexibility[left]) > 1e11:
        yield Fault(
            "this element is so much stiffer than what holds it that rounding would spoil the answers. "
            "Join it to a neighbour, or check the units of the bearings' stiffness.",
            ("shaft", str(stiffness.argmax()), "length"),
        )
