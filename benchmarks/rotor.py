"""The rotor model: disc design, the layout search against a plain one, and modes and response against ROSS."""

import itertools
import json
import subprocess
import time
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, best_time
from rotorbal.rotor import design_discs, search_layouts
from rotorbal.rotor.analysis import campbell
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.response import Response
from tests.rotor.plain import Plain
from tests.rotor.rotors import BEST_PEAKS, THREE_DISCS, paper_rotor

SPIN_RPM = 3000.0
SPEEDS = np.linspace(10, 1200, 100)
MODES, HIGHEST_HZ = 6, 600.0


def run(peers: Path | None) -> list[Row]:
    return [*designs(), layouts(), *(beside_ross(peers) if peers else [])]


def designs() -> list[Row]:
    rows = []
    for name, (rotor, best) in BEST_PEAKS.items():
        start = time.perf_counter()
        design = design_discs(rotor)
        seconds = time.perf_counter() - start
        above = design.analysis.peak.amplitude / best - 1
        measured = f"{seconds:.1f} s, peak {abs(above):.2%} from the best"
        met = seconds <= 10 and abs(above) <= 0.01 and design.feasible
        rows.append(Row(f"Disc design, {name}", measured, "10 s, within 1%", met))
    return rows


def layouts() -> Row:
    """The plain search steps up by 100 rad/s on the full model, and closes in on the crossing by Brent's method."""
    ours = best_time(lambda: search_layouts(THREE_DISCS), 2)
    found = {tuple(layout.nodes.values()): layout.stability_limit_rpm for layout in search_layouts(THREE_DISCS)}
    worst, start = 0.0, time.perf_counter()
    for nodes in itertools.permutations(range(2, 14), 3):
        discs = [replace(disc, node=node) for disc, node in zip(THREE_DISCS.discs, nodes, strict=True)]
        limit = Plain(replace(THREE_DISCS, discs=discs)).stability_limit(np.arange(0, 3000, 100) / RPM, tolerance=1e-4)
        worst = max(worst, abs(found[nodes] / limit - 1))
    plain = time.perf_counter() - start
    return Row(
        "Layout search, 1,320 layouts",
        f"{ours:.1f} s, {plain / ours:.0f} times faster than {plain:.0f} s at full order, within {worst:.3%}",
        "8 times faster, within 0.1%",
        plain >= 8 * ours and worst <= 1e-3,
    )


def beside_ross(peers: Path) -> list[Row]:
    # ROSS has no rotating damping, so both models go without it.
    rotor = paper_rotor(internal_damping=0.0)
    # ROSS counts conjugate roots, and also finds the axial and torsional modes.
    task = {"rotor": asdict(rotor), "spin": SPIN_RPM * RPM, "speeds": list(SPEEDS), "roots": 2 * MODES + 4}
    script = Path(__file__).with_name("rotor_peer.py")
    # -P keeps this folder's modules from hiding the peers' own.
    done = subprocess.run([peers, "-P", script], input=json.dumps(task), capture_output=True, text=True, check=True)
    ross = json.loads(done.stdout.splitlines()[-1])

    def frequencies() -> list[float]:
        return [mode.frequency_hz for mode in campbell(rotor, np.array([SPIN_RPM]), HIGHEST_HZ)]

    def response() -> np.ndarray:
        return Response(rotor, assemble(rotor)).worst_case(SPEEDS)

    assert len(frequencies()) == MODES
    modes_differ = max(np.abs(np.array(ross["frequencies_hz"]) / ours - 1).min() for ours in frequencies())
    responses_differ = np.abs(ross["response"] / response() - 1).max()
    return [
        _against("Six modes of the paper's rotor", best_time(frequencies, 20), ross["modes_time"], modes_differ, 5),
        _against("Its response at 100 speeds", best_time(response, 20), ross["response_time"], responses_differ, 20),
    ]


def _against(work: str, ours: float, theirs: float, difference: float, times: int) -> Row:
    measured = (
        f"{1000 * ours:.1f} ms, {theirs / ours:.0f} times faster than ROSS's {1000 * theirs:.0f} ms, "
        f"agreeing to {difference:.0e}"
    )
    return Row(work, measured, f"{times} times faster", bool(theirs >= times * ours and difference <= 1e-3))
