"""The runs as arrays in the phase direction: what was on the rotor in each, and what was read.

A plane that leads a set stands for the whole set: see `sets`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.repeats import agreeing_repeats
from rotorbal.balance.installed_weights import standing_weights
from rotorbal.balance.job import Job, Weight
from rotorbal.balance.sets import as_sets, set_coefficients
from rotorbal.notation.phasor import Complexes, Flags, Vector


@dataclass(frozen=True)
class RunLog:
    readings: Complexes
    """Points × runs, less runout. NaN where not measured, or where the run is not used."""
    states: Complexes
    """Planes × runs: what the runs had put on the rotor during each, at the radius of the runs."""
    standing: Complexes
    """What they have left on each plane."""
    on_rotor: tuple[Weight, ...]
    """The separate weights now on, as they were entered, with those that were on as found."""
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
    for k, run in enumerate(job.runs):
        listed = np.zeros_like(standing)
        for weight in run.weights:
            j = column[weight.plane]
            listed[j] += job.mirror(Vector.polar(job.planes[j].at_radius(weight), weight.angle))
        states[:, k] = as_sets(job, listed, in_runs=True) + (0 if as_totals else standing)
        added[:, k] = states[:, k] - standing
        if as_totals or run.left_on:
            standing = states[:, k].copy()
    # Weights that were put on and taken off again must cancel exactly.
    dust = 1e-12 * np.abs(states).max(axis=1)
    states[np.abs(states) <= dust[:, None]] = 0
    standing[np.abs(standing) <= dust] = 0

    points = [point.name for point in job.points]
    readings = _table([run.readings if run.use else {} for run in job.runs], points).T
    readings = np.subtract(readings, [[point.runout] for point in job.points], order="C")
    known = _table([job.influence.get(point, {}) for point in points], list(column))
    if job.phase_measured:  # the four-run method has found those of the sets already
        known = set_coefficients(job, known)
    return RunLog(
        readings=readings,
        states=states,
        standing=standing,
        on_rotor=tuple(standing_weights(job)),
        known=known,
        kept=np.array([not as_totals and (run.left_on or not run.weights) for run in job.runs]),
        added=added,
        stays=np.array([as_totals or run.left_on for run in job.runs]),
        repeats=agreeing_repeats(job, readings, known, states),
    )


def _table(rows: Sequence[Mapping[str, complex]], names: list[str]) -> Complexes:
    """Rows × names, with NaN for what is missing."""
    table = np.full((len(rows), len(names)), np.nan, complex)
    for n, row in enumerate(rows):
        if row:
            table[n] = [row.get(name, np.nan) for name in names]
    return table
