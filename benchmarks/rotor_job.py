"""Jobs started from a model, with no trial runs, on simulated machines that differ from it."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import Row
from rotorbal.workbook.from_model import model_job
from tests.workbook.rotor.books import read_rotor, rotor_book
from tests.workbook.rotor.site import BALANCING, trials

BEARINGS = {
    "soft, damped": (7e6, 8000),
    "soft, lightly damped": (7e6, 1000),
    "stiff": (3e7, 8000),
    "very stiff": (3e8, 8000),
}


def run(peers: Path | None) -> list[Row]:
    return [_row(name, *values) for name, values in BEARINGS.items()]


def _row(name: str, stiffness: float, damping: float) -> Row:
    bearings = [["Node", "kyy", "kzz", "dyy"], *([node, stiffness, 0.7 * stiffness, damping] for node in (1, 7))]
    with tempfile.TemporaryDirectory() as folder:
        book = rotor_book(Path(folder), Balancing=BALANCING, Bearings=bearings)
        job, model = model_job(book), read_rotor(book)
    errors, *levels = trials(job, model, range(3000, 3040))
    medians = ", ".join(f"{np.median(level):.0%}" for level in levels)
    measured = (
        f"Uncertainty {job.influence_uncertainty:.0%} holds {np.mean(errors <= job.influence_uncertainty):.0%} of 40 "
        f"machines; median vibration {medians} after 1, 2 and 3 shots, and at worst {levels[-1].max():.0%}"
    )
    return Row(f"Job from a model, {name} bearings", measured, "at worst 25% after 3 shots", levels[-1].max() <= 0.25)
