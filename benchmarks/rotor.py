"""Disc design against full-order grids and on a fine mesh, and the layout search against a plain one.

Times are processor times.
"""

import itertools
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, json_output, time_and_memory
from rotorbal.rotor import Rotor, design_discs, search_layouts
from rotorbal.rotor.layouts import placements
from rotorbal.rotor.model import RPM
from tests.rotor.machines import FILM_DESIGNS
from tests.rotor.plain import Plain
from tests.rotor.rotors import BEST_PEAKS, THREE_DISCS
from tests.workbook.rotor.books import DESIGN_HEADERS, save


def run(peers: Path | None) -> list[Row]:
    papers = [design(name, rotor, best, 10) for name, (rotor, best) in BEST_PEAKS.items()]
    films = [design(name, rotor, best_of_grid(rotor, 13), 15) for name, rotor in FILM_DESIGNS.items()]
    return [*papers, *films, place_and_size(), fine_mesh(), layouts()]


def design(name: str, rotor: Rotor, best: float, most_seconds: float) -> Row:
    start = time.process_time()
    found = design_discs(rotor)
    seconds = time.process_time() - start
    above, limit = found.analysis.peak.amplitude / best - 1, found.analysis.stability_limit_rpm
    measured = f"{seconds:.1f} s, peak {above:+.2%} on the grid's best, limit {limit:,.0f} rpm"
    met = seconds <= most_seconds and above <= 0.01 and found.feasible
    target = f"{most_seconds} s, at most +1%, {rotor.required_speed_rpm:,.0f} rpm"
    return Row(f"Disc design, {name}", measured, target, met)


def best_of_grid(rotor: Rotor, count: int) -> float:
    """The lowest peak that a stable size of the first disc gives on the plain full-order model."""
    disc, *others = rotor.discs
    assert disc.design
    ends = (disc.design.min_diameter, disc.design.max_diameter), (disc.design.min_thickness, disc.design.max_thickness)
    sizes = itertools.product(*(np.linspace(low, high, count) for low, high in ends))
    discs = (replace(disc, diameter=diameter, thickness=thickness) for diameter, thickness in sizes)
    plains = [Plain(replace(rotor, discs=[each, *others])) for each in discs]
    speeds = np.linspace(rotor.required_speed_rpm, 0, 12)
    return min((p.peak(count=100) for p in plains if all(p.growth(rpm) < 0 for rpm in speeds)), default=np.inf)


def place_and_size() -> Row:
    rotor = FILM_DESIGNS["oil films, where stability binds"]
    moving = replace(rotor.discs[0], movable=True, unbalance=1e-3)
    rotor = replace(rotor, discs=[moving, rotor.discs[1]], unbalances=(), place_and_size=True)
    return design("place and size on oil films", rotor, min(best_of_grid(each, 9) for each in placements(rotor)), 45)


def fine_mesh() -> Row:
    """The whole command, with its sheets written, on the paper's rotor."""
    limits = {"Min thickness": 0.02, "Max thickness": 0.08, "Max mass": 60}
    sheets = {
        "Rotor": [["Density", 7800], ["Young's modulus", 200e9], ["Internal damping", 2e-4], ["Top speed", 5800]],
        "Shaft": [["Element", "Length", "Outer diameter"], *([n, 1.3 / 200, 0.1] for n in range(1, 201))],
        "Bearings": [["Node", "kyy", "kzz", "dyy", "dzz"], *([node, 70e6, 50e6, 700, 500] for node in (1, 201))],
        "Discs": [[*DESIGN_HEADERS, *limits], ["Disc", 78, 0.2, 0.05, "yes", 0.16, 0.4, *limits.values()]],
        "Unbalance": [["Node", "Unbalance"], [78, 2e-3]],
    }
    with tempfile.TemporaryDirectory() as folder:
        save(path := Path(folder) / "fine.xlsx", sheets)
        command = [sys.executable, "-m", "rotorbal", "design", str(path), "--json"]
        start = sum(os.times()[2:4])
        status = json_output(command)["status"]
        seconds = sum(os.times()[2:4]) - start
        wall, megabytes = time_and_memory(command)
    measured = f"{seconds:.1f} s ({wall:.1f} s by the clock), {megabytes:.0f} MB"
    return Row(
        "rotorbal design, 200 elements", measured, "15 s, 500 MB", seconds <= 15 and megabytes <= 500 and status == "ok"
    )


def layouts() -> Row:
    """The plain search is at full order. It steps up by 100 rad/s to the limit, and takes the peak from 100 speeds."""
    start = time.process_time()
    found = {tuple(layout.nodes.values()): layout for layout in search_layouts(THREE_DISCS)}
    ours, worst = time.process_time() - start, 0.0
    for rotor in placements(THREE_DISCS):
        layout, model = found[tuple(disc.node for disc in rotor.discs)], Plain(rotor)
        limit, peak = model.stability_limit(np.arange(0, 3000, 100) / RPM, tolerance=1e-4), model.peak(count=100)
        worst = max(worst, abs(layout.stability_limit_rpm / limit - 1), abs(layout.peak / peak - 1))
    plain = time.process_time() - start - ours
    return Row(
        "Layout search, 1,320 limits and peaks",
        f"{ours:.1f} s, {plain / ours:.0f} times faster than {plain:.0f} s at full order, within {worst:.3%}",
        "8 times faster, within 0.1%",
        plain >= 8 * ours and worst <= 1e-3,
    )
