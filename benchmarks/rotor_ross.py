"""Frequencies, damping, stability limit and response beside ROSS, on a rotor for each feature. In processor time."""

import json
import subprocess
import time
import timeit
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import Row
from rotorbal.rotor import Rotor, analyse
from rotorbal.rotor.analysis import campbell
from rotorbal.rotor.matrices import assemble
from rotorbal.rotor.model import RPM
from rotorbal.rotor.response import Response
from rotorbal.rotor.stability import instability_lower_bound, stability_limit_rpm
from tests.rotor.machines import FEATURES, in_elements
from tests.rotor.rotors import paper_rotor

MODES = 6
# ROSS has no rotating damping, so no rotor here has any.
ROTORS = {"the paper's rotor": paper_rotor(internal_damping=0.0)} | {
    name: in_elements(rotor, 3) for name, rotor in FEATURES.items()
}


def run(peers: Path | None) -> list[Row]:
    if peers is None:
        return []
    tasks = json.dumps([*map(_task, ROTORS.values())])
    # -P keeps this folder's modules from hiding the peers' own.
    command = [str(peers), "-P", str(Path(__file__).with_name("rotor_peer.py"))]
    done = subprocess.run(command, input=tasks, capture_output=True, text=True, check=True)
    answers = json.loads(done.stdout.splitlines()[-1])
    return [row for name, ross in zip(ROTORS, answers, strict=True) for row in _rows(name, ROTORS[name], ross)]


def _speeds(rotor: Rotor) -> np.ndarray:
    return np.linspace(0.02, 1.5, 100) * rotor.top_speed_rpm * RPM


def _task(rotor: Rotor) -> dict[str, Any]:
    """ROSS has no search for the limit. It gets our steps of 5%, but need not start from rest."""
    matrices = assemble(rotor)
    scan = instability_lower_bound(matrices) * 1.05 ** np.arange(100) if matrices.supports.can_destabilise else []
    # It counts conjugate roots, and also finds the axial, torsional and overdamped ones.
    asked = {"spin": rotor.top_speed_rpm * RPM, "speeds": list(_speeds(rotor)), "roots": 2 * MODES + 8}
    return {"rotor": asdict(rotor), "scan": list(scan), **asked}


def _rows(name: str, rotor: Rotor, ross: dict[str, Any]) -> Iterator[Row]:
    theirs = np.array(ross["modes"][1]) @ [1, 1j]
    highest_hz = 1.001 * analyse(rotor).running_modes[MODES - 1].frequency_hz

    def modes() -> np.ndarray:
        return np.array([mode.root for mode in campbell(rotor, np.array([rotor.top_speed_rpm]), highest_hz)])

    def response() -> np.ndarray:
        return Response(rotor, assemble(rotor)).worst_case(_speeds(rotor))

    def limit() -> float | None:
        return stability_limit_rpm(rotor, assemble(rotor))

    ours = modes()
    near = theirs[np.abs(ours[:, None] - theirs).argmin(axis=1)]
    frequency = np.abs(near.imag / ours.imag - 1).max()
    damping = np.abs(near.real / np.abs(near) / (ours.real / np.abs(ours)) - 1).max()
    yield _against(f"Six modes, {name}", modes, ross["modes"][0], {"frequency": frequency, "damping": damping})
    differ = np.abs(ross["response"][1] / response() - 1).max()
    yield _against(f"Response at 100 speeds, {name}", response, ross["response"][0], {"amplitude": differ})
    if rpm := limit():
        differ = abs(ross["limit"][1] / RPM / rpm - 1)
        yield _against(f"Stability limit of {rpm:,.0f} rpm, {name}", limit, ross["limit"][0], {"limit": differ})


def _against(work: str, task: Callable[[], object], theirs: float, differences: dict[str, float]) -> Row:
    ours = min(timeit.repeat(task, timer=time.process_time, repeat=10, number=1))
    agreement = ", ".join(f"{name} within {difference:.0e}" for name, difference in differences.items())
    measured = f"{1000 * ours:.1f} ms, {theirs / ours:.0f} times faster than ROSS's {1000 * theirs:.0f} ms; {agreement}"
    return Row(
        work, measured, "10 times faster, within 0.5%", bool(theirs >= 10 * ours and max(differences.values()) <= 5e-3)
    )
