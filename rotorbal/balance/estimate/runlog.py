"""The runs as arrays in the phase direction: what was on the rotor in each, and what was read."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.repeats import agreeing_repeats
from rotorbal.balance.job import Job, Weight
from rotorbal.phasor import Complexes, Flags, Vector


@dataclass(frozen=True)
class RunLog:
    readings: Complexes
    """Points × runs, less runout. NaN where not measured, or where the run is not used."""
    states: Complexes
    """Planes × runs: all that was on the rotor during each run, at the radius of the runs."""
    standing: Complexes
    """What is on each plane now."""
    on_rotor: tuple[Weight, ...]
    """The separate weights that make up `standing`, as they were entered."""
    known: Complexes
    """Points × planes: the coefficients known beforehand, and NaN for the rest."""
    kept: Flags
    """For each run, whether later runs were added to its weights."""
    added: Complexes
    """Planes × runs: what was put on for each run."""
    stays: Flags
    """For each run, whether that is still on."""
    repeats: NDArray[np.intp]
    """For each run, the first of those with which it is averaged: they had the same weights, and agree."""

    def same_state(self, state: Complexes) -> Flags:
        """The runs that were made with these weights on the rotor."""
        scale = np.abs(self.states).max(axis=1, initial=0.0)
        return np.all(np.abs(self.states - state[:, None]) <= 1e-9 * scale[:, None], axis=0)


def run_log(job: Job) -> RunLog:
    column = {plane.name: j for j, plane in enumerate(job.planes)}
    as_totals = job.weights_entered_as == "total on rotor"
    states = np.zeros((len(job.planes), len(job.runs)), complex)
    added, standing = np.zeros_like(states), np.zeros(len(job.planes), complex)
    on_rotor: list[Weight] = []
    for k, run in enumerate(job.runs):
        before = standing
        if as_totals:
            standing, on_rotor = np.zeros_like(standing), []
        states[:, k] = standing
        for weight in run.weights:
            j = column[weight.plane]
            states[j, k] += job.mirror(Vector.polar(job.planes[j].at_radius(weight), weight.angle))
        added[:, k] = states[:, k] - before
        if as_totals or run.left_on:
            standing = states[:, k].copy()
            on_rotor = _put_on(on_rotor, list(run.weights))
    # Weights that were put on and taken off again must cancel exactly.
    dust = 1e-12 * np.abs(states).max(axis=1)
    states[np.abs(states) <= dust[:, None]] = 0
    standing[np.abs(standing) <= dust] = 0

    read = [[run.readings.get(point.name, np.nan) if run.use else np.nan for run in job.runs] for point in job.points]
    rows = [job.influence.get(point.name, {}) for point in job.points]
    readings = np.array(read, complex) - np.array([[point.runout] for point in job.points], complex)
    known = np.array([[row.get(plane.name, np.nan) for plane in job.planes] for row in rows], complex)
    return RunLog(
        readings=readings,
        states=states,
        standing=standing,
        on_rotor=tuple(on_rotor),
        known=known,
        kept=np.array([not as_totals and (run.left_on or not run.weights) for run in job.runs]),
        added=added,
        stays=np.array([as_totals or run.left_on for run in job.runs]),
        repeats=agreeing_repeats(job, readings, known, states),
    )


def _put_on(on_rotor: list[Weight], added: list[Weight]) -> list[Weight]:
    """The weights on the rotor after adding these. A negative mass takes off the weight that it matches."""
    weights = list(on_rotor)
    for weight in added:
        undone = [w for w in weights if weight.mass < 0 < w.mass and w.plane == weight.plane and _cancel(w, weight)]
        if undone:
            weights.remove(undone[0])
        elif weight.mass:
            weights.append(weight)
    return weights


def _cancel(first: Weight, second: Weight) -> bool:
    return first.radius == second.radius and abs(first.vector + second.vector) <= 1e-9 * abs(first.mass)
