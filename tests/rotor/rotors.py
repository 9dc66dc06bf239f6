"""Rotors for the tests: that of Chandraker, Maurya and Roy, and seeded awkward ones."""

from dataclasses import replace

import numpy as np

from rotorbal.rotor import Bearing, Disc, DiscLimits, Rotor, ShaftElement, Unbalance


def paper_rotor(shaft_diameter=0.1, **changes):
    rotor = Rotor(
        density=7800,
        youngs_modulus=200e9,
        internal_damping=2e-4,
        top_speed_rpm=5800,
        response_node=6,
        shaft=(ShaftElement(0.1, shaft_diameter),) * 13,
        bearings=bearings(70e6, 50e6, 700, 500),
        discs=(Disc("Disc 1", 6, 0.2, 0.05),),
        unbalances=(Unbalance(6, 2e-3),),
    )
    return replace(rotor, **changes)


def bearings(*coefficients):
    return Bearing(1, *coefficients), Bearing(14, *coefficients)


def disc_to_design(*limits, node=6, bore=0.0, **more):
    return (Disc("Disc 1", node, 0.2, 0.05, bore, design=DiscLimits(*limits, **more)),)


THIN_SHAFT = paper_rotor(discs=disc_to_design(0.16, 0.4, 0.02, 0.08, max_mass=60))
THICK_SHAFT = paper_rotor(
    0.2, top_speed_rpm=12000, discs=disc_to_design(0.2, 0.5, 0.02, 0.08, max_mass=60, radius_to_thickness=4)
)
THREE_UNBALANCES = paper_rotor(
    top_speed_rpm=6500,
    response_node=7,
    discs=disc_to_design(0.16, 0.5, 0.02, 0.08, node=3, max_mass=60),
    unbalances=(Unbalance(3, 2e-3), Unbalance(8, 1e-3), Unbalance(12, 1e-3)),
)
# Each with the lowest peak, in metres, that a full-order scan of the allowed discs finds.
BEST_PEAKS = {
    "0.1 m shaft": (THIN_SHAFT, 1.00358e-3),
    "0.2 m shaft": (THICK_SHAFT, 0.379622e-3),
    "three unbalances": (THREE_UNBALANCES, 3.08742e-3),
}
THREE_DISCS = paper_rotor(
    top_speed_rpm=3000,
    discs=(
        Disc("Disc 1", 3, 0.24, 0.05, 0.1, movable=True),
        Disc("Disc 2", 6, 0.4, 0.05, 0.1, movable=True),
        Disc("Disc 3", 11, 0.4, 0.06, 0.1, movable=True),
    ),
)
# Unstable from about 5,400 to 8,300 rpm, and stable again above that.
UNSTABLE_WINDOW = paper_rotor(
    youngs_modulus=205e9,
    internal_damping=2e-3,
    top_speed_rpm=9000,
    response_node=3,
    shaft=[
        ShaftElement(*sizes)
        for sizes in ((0.139, 0.091), (0.095, 0.079), (0.242, 0.072), (0.193, 0.092, 0.055), (0.199, 0.056))
    ],
    bearings=[Bearing(4, 39e6, 166e6), Bearing(5, 202e6, 719e6)],
    discs=[Disc("D", 1, 0.343, 0.021)],
    unbalances=[Unbalance(2, 2e-3)],
)


def random_rotor(seed, most_elements=8):
    """Stepped, partly hollow and often overhung, on two or three unlike bearings."""
    random = np.random.default_rng(seed)

    def log_uniform(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def nodes(count):
        return [int(node) + 1 for node in random.choice(elements + 1, count, replace=False)]

    def bearing(node):
        stiffness = log_uniform(3e6, 3e8)
        damping = log_uniform(100, 3e4)
        return Bearing(node, stiffness, stiffness * log_uniform(0.4, 2.5), damping, damping * log_uniform(0.5, 2))

    elements = int(random.integers(4, most_elements + 1))
    diameters = [log_uniform(0.05, 0.12) for _ in range(elements)]
    return Rotor(
        density=7800,
        youngs_modulus=205e9,
        internal_damping=log_uniform(3e-6, 3e-4),
        top_speed_rpm=log_uniform(2500, 20000),
        response_node=nodes(1)[0],
        shaft=tuple(
            ShaftElement(log_uniform(0.08, 0.3), outer, outer * random.choice([0, 0.6])) for outer in diameters
        ),
        bearings=tuple(bearing(node) for node in nodes(random.integers(2, 4))),
        discs=tuple(
            Disc(f"D{node}", node, log_uniform(0.2, 0.45), log_uniform(0.02, 0.07), random.choice([0, 0.12]))
            for node in nodes(random.integers(1, 4))
        ),
        unbalances=tuple(Unbalance(node, log_uniform(2e-4, 2e-3)) for node in nodes(random.integers(1, 4))),
    )


def assert_within_limits(disc):
    limits = disc.design
    for size, value in (("diameter", disc.diameter), ("thickness", disc.thickness), ("mass", disc.mass(7800))):
        assert (getattr(limits, f"min_{size}") or 0) <= value <= (getattr(limits, f"max_{size}") or np.inf)
    if limits.radius_to_thickness:
        assert abs(disc.diameter / 2 / disc.thickness - limits.radius_to_thickness) < 1e-9
