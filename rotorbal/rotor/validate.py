"""What makes a rotor impossible, and what makes its model doubtful.

A fault's subject is ("rotor", field), or the name of one of the rotor's lists, a position in it from 0, and a field.
"""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from rotorbal.errors import Fault, InputError, Notice, Subject
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import RPM, Disc, Rotor

MOST_ELEMENTS = 200

_LENGTH, _BORE = (1e-5, 50.0, "m"), (0.0, 50.0, "m")
_STIFFNESS, _DAMPING = (0.0, 1e16, "N/m"), (0.0, 1e10, "N·s/m")
# Far wider than any real rotor needs: they catch signs, zeros and wrong units.
_RANGES: dict[str, tuple[float, float, str]] = {
    "density": (50.0, 50_000.0, "kg/m³"),
    "youngs_modulus": (1e6, 2e12, "Pa"),
    "internal_damping": (0.0, 0.1, "s"),
    "top_speed_rpm": (1.0, 1e6, "rpm"),
    "speed_margin": (0.0, 10.0, "times top speed"),
    "amount": (0.0, 1e4, "kg·m"),
    "up_to_rpm": (1.0, 1e9, "rpm"),
    "amplitude": (1e-12, 1e6, "m"),
    "min_mass": (0.0, 1e9, "kg"),
    "max_mass": (1e-9, 1e9, "kg"),
    "radius_to_thickness": (0.01, 1000.0, ""),
    **dict.fromkeys(("length", "outer_diameter", "diameter", "thickness"), _LENGTH),
    **dict.fromkeys(("min_diameter", "max_diameter", "min_thickness", "max_thickness"), _LENGTH),
    **dict.fromkeys(("inner_diameter", "bore"), _BORE),
    **dict.fromkeys(("kyy", "kzz"), _STIFFNESS),
    **dict.fromkeys(("dyy", "dzz"), _DAMPING),
}
_WORDS = {
    "youngs_modulus": "Young's modulus",
    "top_speed_rpm": "top speed",
    "amount": "unbalance",
    "up_to_rpm": "speed",
}


def check_rotor(rotor: Rotor) -> None:
    if faults := rotor_faults(rotor):
        raise InputError(faults)


def rotor_faults(rotor: Rotor) -> list[Fault]:
    """Everything that is impossible about a rotor."""
    faults = [*_value_faults(rotor), *_shaft_faults(rotor), *_support_faults(rotor), *_band_faults(rotor)]
    for index, disc in enumerate(rotor.discs):
        faults += _disc_faults(rotor, disc, ("discs", str(index)))
    # A second fault in one place is only an echo of the first.
    faults = list({fault.subject: fault for fault in reversed(faults)}.values())[::-1]
    return faults or list(_rounding_faults(rotor))


def node_faults(rotor: Rotor, node: int, subject: Subject) -> Iterator[Fault]:
    if rotor.shaft and (not isinstance(node, int | np.integer) or not 1 <= node <= rotor.node_count):
        yield Fault(f"node {node} is not on the shaft. Use a whole number from 1 to {rotor.node_count}.", subject)


def model_notices(rotor: Rotor) -> Iterator[Notice]:
    for disc in rotor.discs:
        if disc.diameter < rotor.shaft_diameter_at(disc.node):
            yield Notice("disc-inside-shaft", f"{disc.name} is narrower than the shaft at node {disc.node}.")
    coarse = []
    for number, element in enumerate(rotor.shaft, start=1):
        gyration = np.hypot(element.outer_diameter, element.inner_diameter) / 4
        wavenumber = np.sqrt(rotor.required_speed_rpm * RPM / gyration * np.sqrt(rotor.density / rotor.youngs_modulus))
        if wavenumber * element.length > np.pi / 2:
            coarse.append(str(number))
    if coarse:
        yield Notice(
            "coarse-shaft",
            f"Shaft element {', '.join(coarse)} is longer than a quarter of a bending wave at top speed, "
            "so the frequencies come out too high. Split it into shorter elements.",
        )


def _value_faults(rotor: Rotor) -> Iterator[Fault]:
    records: list[tuple[Subject, dict[str, object]]] = [(("rotor",), vars(rotor))]
    for part in ("shaft", "bearings", "discs", "unbalances", "bound"):
        for index, item in enumerate(getattr(rotor, part)):
            values = asdict(item)
            records.append(((part, str(index)), values | (values.get("design") or {})))
    for subject, values in records:
        for name, value in values.items():
            if name in ("node", "response_node"):
                yield from node_faults(rotor, value, (*subject, name))  # type: ignore[arg-type]
            elif name in _RANGES and value is not None:
                low, high, unit = _RANGES[name]
                if not low <= value <= high:  # type: ignore[operator]
                    yield Fault(
                        f"the {_WORDS.get(name, name.replace('_', ' '))} cannot be {f'{value:g} {unit}'.strip()}. "
                        f"Check its sign and its unit: it must be from {low:g} to {f'{high:g} {unit}'.strip()}.",
                        (*subject, name),
                    )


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


def _support_faults(rotor: Rotor) -> Iterator[Fault]:
    if len({bearing.node for bearing in rotor.bearings}) < 2:
        yield Fault("nothing holds the rotor in place. Give it bearings at two nodes or more.", ("bearings",))
        return
    for name in ("kyy", "kzz"):
        if len({bearing.node for bearing in rotor.bearings if getattr(bearing, name)}) < 2:
            slack = next(index for index, bearing in enumerate(rotor.bearings) if not getattr(bearing, name))
            message = f"nothing holds the rotor along {name[-1]}. Give {name} above zero at two nodes or more."
            yield Fault(message, ("bearings", str(slack), name))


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
    if not any(unbalance.amount for unbalance in rotor.unbalances):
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
    stiffness = np.abs(matrices.bending.diagonal(2)[::2])
    if np.max(stiffness * flexibility[:-2:2]) > 1e11:
        yield Fault(
            "this element is so much stiffer than what holds it that rounding would spoil the answers. "
            "Join it to a neighbour, or check the units of the bearings' stiffness.",
            ("shaft", str(stiffness.argmax()), "length"),
        )
