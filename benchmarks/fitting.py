"""The hole search: Huang's two turbines beside splitting each plane on its own, and a large train."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, json_output, median_time, solve_command, time_and_memory
from rotorbal.balance.continuous_solution import solve_ideal
from rotorbal.balance.fit import fit_holes, split_weight
from rotorbal.balance.job import Job
from tests.balance.fit.jobs import gas_turbine, large_train, nuclear_turbine


def run(peers: Path | None) -> list[Row]:
    return [
        *_turbine("gas turbine", gas_turbine(), 0.9876),
        *_turbine("nuclear turbine", nuclear_turbine(), 50.809),
        _large_train(),
    ]


def _turbine(name: str, job: Job, target: float) -> list[Row]:
    ideal = solve_ideal(job)
    fit = fit_holes(ideal)
    assert fit is not None
    seconds = median_time(lambda: fit_holes(ideal), 3)
    pairs = zip(ideal.optimum.correction.tolist(), job.planes, strict=True)
    separate = np.array([sum(weight.vector for weight in split_weight(*pair)) for pair in pairs])
    over = float(ideal.problem.limit_use(separate)) - 1
    beside = f"{ideal.problem.score(separate):.4f} µm{f', {over:.1%} over a Limit' if over > 0 else ''}"
    return [
        Row(f"Fitting the {name}", f"{seconds:.2f} s", "about 2 s", seconds <= 2),
        Row(
            f"Objective of the fitted {name}",
            f"{fit.objective:.4f} µm, {'' if fit.proven_optimal else 'not '}proven best; plane by plane, {beside}",
            f"at most {target} µm, within the Limits",
            fit.objective <= target and fit.within_limits,
        ),
    ]


def _large_train() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        command = solve_command(large_train(), Path(folder) / "train.xlsx")
        fit = json_output(command)["fit"]
        seconds, memory = time_and_memory(command)
    gap = fit["objective"] - fit["bound"]
    return Row(
        "Whole solve of 6 planes × 72 holes × 4 sizes × 5 holes used, on 48 points",
        f"{seconds:.1f} s, {memory:.0f} MB; at most {gap:.3f} µm ({gap / fit['objective']:.2%}) from the best",
        "10 s; 500 MB",
        seconds <= 10 and memory <= 500,
    )
