"""Rotors as real machines have them: on oil films and pedestals, with seals, sleeves and several materials."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from rotorbal.rotor import Bearing, Disc, DiscLimits, Inertia, Rotor, ShaftElement, Unbalance
from tests.rotor.rotors import random_rotor

TABLE_RPMS = (200, 400, 700, 1000, 1400, 1800, 2200, 2600, 3000, 3500, 4000, 5000)


def oil_film(node, rpms=TABLE_RPMS, load=525.0, diameter=0.1, length=0.03, clearance=1e-4, viscosity=0.1):
    """The table of a plain journal bearing by short-bearing theory, with its load along -z."""
    rows = []
    pi2 = np.pi**2
    for rpm in rpms:
        speed = rpm * np.pi / 30
        sommerfeld = diameter * speed * viscosity * length**3 / (8 * load * clearance**2)

        def load_balance(e, sommerfeld=sommerfeld):
            return (1 - e**2) ** 2 - sommerfeld * e * np.sqrt(pi2 * (1 - e**2) + 16 * e**2)

        e = brentq(load_balance, 0, 1)  # the eccentricity ratio
        e2 = e**2
        root = np.sqrt(1 - e**2)
        k = load / clearance / (pi2 * (1 - e2) + 16 * e2) ** 1.5
        cross = -8 * k / speed * (pi2 * (1 + 2 * e2) - 16 * e2)
        rows.append(
            Bearing(
                node,
                kyy=4 * k * (pi2 * (2 - e2) + 16 * e2),
                kzz=4 * k * (pi2 * (1 + 2 * e2) + 32 * e2 * (1 + e2) / (1 - e2)),
                kyz=k * np.pi * (pi2 * (1 - e2) ** 2 - 16 * e2**2) / (e * root),
                kzy=-k * np.pi * (pi2 * (1 - e2) * (1 + 2 * e2) + 32 * e2 * (1 + e2)) / (e * root),
                dyy=2 * k / speed * np.pi * root * (pi2 * (1 + 2 * e2) - 16 * e2) / e,
                dzz=2 * k / speed * np.pi * (pi2 * (1 - e2) ** 2 + 48 * e2) / (e * root),
                dyz=cross,
                dzy=cross,
                speed_rpm=rpm,
            )
        )
    return rows


def on_pedestals(bearings, mass=30.0, stiffness=2e7, damping=2000.0):
    return [
        replace(row, pedestal_mass=mass, pedestal_stiffness=stiffness, pedestal_damping=damping) for row in bearings
    ]


def seal(node, top_rpm, cross, direct=-2e4, damping=300.0):
    """Its stiffness grows from nothing in step with the speed."""
    running = Bearing(node, direct, direct, damping, damping, kyz=cross, kzy=-cross, speed_rpm=top_rpm)
    return [Bearing(node, 0, 0, damping, damping, speed_rpm=0), running]


WHIPPING = Rotor(
    density=7810,
    youngs_modulus=211e9,
    top_speed_rpm=3000,
    response_node=3,
    shear=True,
    shaft=[ShaftElement(0.25, 0.05)] * 6,
    bearings=[*oil_film(1), *oil_film(7)],
    discs=[Disc("A", 3, 0.28, 0.07, 0.05), Disc("B", 5, 0.35, 0.07, 0.05)],
    unbalances=[Unbalance(3, 1e-3)],
)
_BALLS = [Bearing(1, 4e6, 3e6, 2500, 2000), Bearing(7, 5e6, 4e6, 2000, 3000)]
_SEALED = replace(WHIPPING, shear=False, bearings=[*_BALLS, *seal(4, 12_000, 2e5)])
_WOUND = ShaftElement(0.25, 0.05, sleeve_diameter=0.1, sleeve_density=6000, sleeve_modulus=3e10)
_TITANIUM = ShaftElement(0.25, 0.06, 0.03, density=4430, youngs_modulus=114e9)
FEATURES = {
    "oil films": WHIPPING,
    "a seal": _SEALED,
    "pedestals": replace(WHIPPING, bearings=on_pedestals(WHIPPING.bearings, stiffness=4e6)),
    "shear at L/D 5": replace(
        WHIPPING,
        top_speed_rpm=20_000,
        shaft=[ShaftElement(0.1, 0.12)] * 6,
        bearings=[*(Bearing(node, 2e9, 1.5e9, 5e4, 5e4) for node in (1, 7)), *seal(4, 60_000, 1e7, damping=1000)],
    ),
    "discs by inertia": replace(
        _SEALED,
        discs=[Disc("A", 3, 0, 0, inertia=Inertia(30, 0.5, 0.3)), Disc("B", 6, 0, 0, inertia=Inertia(45, 0.4, 0.9))],
    ),
    "sleeves and materials": replace(
        _SEALED, shear=True, shaft=[_TITANIUM, *WHIPPING.shaft[:1], _WOUND, _WOUND, *WHIPPING.shaft[:1], _TITANIUM]
    ),
}
"""Each has a stability limit inside its tables."""


def to_design(rotor, limits, **changes):
    return replace(rotor, discs=[replace(rotor.discs[0], design=limits), *rotor.discs[1:]], **changes)


_BOX = DiscLimits(0.15, 0.45, 0.03, 0.09)
FILM_DESIGNS = {
    "oil films": to_design(WHIPPING, _BOX, top_speed_rpm=1500),
    "oil films, where stability binds": to_design(WHIPPING, _BOX, top_speed_rpm=1600, speed_margin=0.25),
    "oil films and pedestals": to_design(FEATURES["pedestals"], _BOX, top_speed_rpm=1400, internal_damping=1e-5),
}


def random_machine(seed):
    """An awkward rotor, given every feature at once."""
    rotor = random_rotor(seed, 6)
    random = np.random.default_rng([seed, 1])
    first, *others = rotor.bearings
    rpms = np.sort(random.uniform(0.05, 1.5, 4)) * rotor.top_speed_rpm
    film = oil_film(first.node, rpms, load=random.uniform(500, 5000), viscosity=0.02)
    shaft = list(rotor.shaft)
    shaft[0] = replace(shaft[0], density=4430, youngs_modulus=114e9)
    shaft[1] = replace(shaft[1], sleeve_diameter=0.15, sleeve_density=5000, sleeve_modulus=[None, 5e10][seed % 2])
    wheel = Disc("Wheel", rotor.response_node, 0, 0, inertia=Inertia(20, 0.3, 0.2), unbalance=5e-4)
    return replace(
        rotor,
        shear=True,
        poissons_ratio=random.uniform(0.2, 0.35),
        shaft=shaft,
        bearings=[*on_pedestals(film, stiffness=1e8), *others, *seal(others[0].node, 2e4, random.uniform(0, 3e6))],
        discs=[*(replace(disc, density=2700) for disc in rotor.discs), wheel],
    )


def in_elements(rotor, parts):
    """The same rotor with each element split into so many."""

    def moved(items):
        return [replace(item, node=(item.node - 1) * parts + 1) for item in items]

    return replace(
        rotor,
        shaft=[replace(element, length=element.length / parts) for element in rotor.shaft for _ in range(parts)],
        response_node=(rotor.response_node - 1) * parts + 1,
        **{name: moved(getattr(rotor, name)) for name in ("bearings", "discs", "unbalances")},
    )
