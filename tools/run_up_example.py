"""The run-up example: a simulated turbine's model, its two exports, and the job that was started from them."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.run_ups import Machine, export_text, machine, model_workbook
from rotorbal import Vector, read_job
from rotorbal.exports.import_run import import_run
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.from_model import job_from_model, recorded_workbook
from rotorbal.workbook.new import RUN_UP_COMPANIONS

SHOT = {"Plane 3": (169, 108), "Plane 6": (72, 22), "Plane 9": (383, 221)}
"""The mass and angle that Solve asks for after Calibrate, with which the check run was simulated."""
_LIMIT = 25.0


def turbine() -> Machine:
    return machine(seed=8, speed_count=86)  # every 30 rpm


def run_up_example() -> dict[str, bytes]:
    """The contents of each file, by what follows the example's name."""
    simulated = turbine()
    shot = np.array([Vector.polar(*weight) for weight in SHOT.values()])
    model, as_found, check = RUN_UP_COMPANIONS
    files = {
        model: model_workbook(simulated.design, simulated.pickup_angle),
        as_found: export_text(simulated, np.zeros_like(shot)).encode(),
        check: export_text(simulated, shot).encode(),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"turbine{name}") for name in (*files, ".xlsx")}
        for name, data in files.items():
            paths[name].write_bytes(data)
        paths[".xlsx"].write_bytes(job_from_model(FileBook(paths[model])))
        book = FileBook(paths[".xlsx"])
        for edit in import_run(book, [paths[as_found]], "Initial", slow_roll=120).edits:
            book.enter(edit)
        book.write([])
        job = read_job(paths[".xlsx"])

    weights = "; ".join(f"{plane} {mass}/{angle}" for plane, (mass, angle) in SHOT.items())
    notes = f"{job.notes.splitlines()[0]}\nThe turbine is simulated. Its check run had these weights: {weights}."
    points = [replace(point, use=True, limit=_LIMIT) for point in job.points]
    return files | {".xlsx": recorded_workbook(replace(job, points=points, notes=notes, machine="Simulated turbine"))}
