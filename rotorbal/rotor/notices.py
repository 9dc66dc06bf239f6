"""What makes a rotor's model doubtful."""

from collections.abc import Iterator, Mapping

import numpy as np

from rotorbal.errors import Notice
from rotorbal.messages.english import listed
from rotorbal.rotor.model import RPM, Rotor
from rotorbal.rotor.supports import supports_of


def model_notices(rotor: Rotor) -> Iterator[Notice]:
    for disc in rotor.discs:
        if disc.diameter < rotor.shaft_diameter_at(disc.node) and not disc.inertia:
            yield Notice("disc-inside-shaft", f"{disc.name} is narrower than the shaft at node {disc.node}.")
    if coarse := [str(number) for number in range(1, rotor.node_count) if _is_coarse(rotor, number)]:
        yield Notice(
            "coarse-shaft",
            f"Shaft element {', '.join(coarse)} is longer than a quarter of a bending wave at top speed, "
            "so the frequencies come out too high. Split it into shorter elements.",
        )
    if _drives_backward(rotor):
        yield Notice(
            "backward-coupling",
            "The cross-coupling drives backward whirl, but oil films drive forward whirl: kyz is usually above kzy. "
            "If your data are for the other direction of rotation, change the signs of kyz, kzy, dyz and dzy.",
        )
    for node in sorted({row.node for row in rotor.bearings if row.speed_rpm is None} & rotor.tables.keys()):
        yield Notice(
            "row-without-speed",
            f"A bearing row at node {node} has no Speed, so it was added to that node's table at every speed. That is "
            "right for a seal. If it is a row of the table, type its Speed.",
        )
    marked = any(disc.movable for disc in rotor.discs) and any(disc.design for disc in rotor.discs)
    if rotor.place_and_size and not marked:
        yield Notice("nothing-to-place", "Place and size did nothing. It needs a Movable disc, and a disc to Design.")


def _drives_backward(rotor: Rotor) -> bool:
    """Over all the supports at top speed, since one seal with a swirl brake may well do so."""
    (_, kyz), (kzy, _) = supports_of(rotor).at(np.array([rotor.top_speed_rpm * RPM]))[0, 0].sum(axis=-1)
    return bool(kzy - kyz > 0.01 * abs(kzy))


def _is_coarse(rotor: Rotor, number: int) -> bool:
    tubes = rotor.tubes(rotor.shaft[number - 1])
    mass = sum(tube.density * (tube.outer_diameter**2 - tube.inner_diameter**2) / 4 for tube in tubes)
    bending = sum(tube.youngs_modulus * (tube.outer_diameter**4 - tube.inner_diameter**4) / 64 for tube in tubes)
    wavenumber = np.sqrt(rotor.required_speed_rpm * RPM * np.sqrt(mass / bending))
    return bool(wavenumber * tubes[0].length > np.pi / 2)


def table_notices(rotor: Rotor, figures: Mapping[str, float]) -> Iterator[Notice]:
    """Where a table was extended past its ends. `figures` are what was worked out, each with its speed in rpm."""
    ranges: dict[tuple[float, float], list[str]] = {}
    for node, rows in rotor.tables.items():
        ranges.setdefault((rows[0].speed_rpm or 0.0, rows[-1].speed_rpm or 0.0), []).append(str(node))
    for (low, high), nodes in ranges.items():
        below = [name for name, rpm in figures.items() if rpm < low * (1 - 1e-9)]
        above = [name for name, rpm in figures.items() if rpm > high * (1 + 1e-9)]
        uses = [
            f"{side} {end:,.0f} rpm its {row} row was used unchanged, for {listed(names, 4)}."
            for side, end, row, names in (("Below", low, "first", below), ("Above", high, "last", above))
            if names
        ]
        if uses:
            where = f"node{'s' * (len(nodes) > 1)} {listed(nodes)}"
            reach = f"goes only from {low:,.0f} to" if low < high else "has only a row for"
            start = f"The bearing table at {where} {reach} {high:,.0f} rpm."
            yield Notice("table-extended", " ".join([start, *uses, "Add rows if those speeds matter."]))
