"""The runs as arrays in the phase direction: what was on the rotor in each, and what was read.

A plane that leads a set stands for the whole set: see `sets`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.repeats import agreeing_repeats
from rotorbal.balance.estimate.runout import runout_table
from rotorbal.balance.installed_weights import standing_weights
from rotorbal.balance.job import Job, Weight
from rotorbal.balance.sets import as_sets, set_coefficients
from rotorbal.notation.phasor import Complexes, Flags, Vector


class RunLog(NamedTuple):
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

    @property
    def runs_read(self) -> Flags:
        """The runs that have a reading at any point."""
        return np.asarray(~np.isnan(self.readings).all(axis=0))

    def same_state(self, state: Complexes) -> Flags:
        """The runs that were made with these weights on the rotor."""
        tolerance = 1e-9 * np.abs(self.states).max(axis=1, initial=0.0)
        return np.all(np.abs(self.states - state[:, None]) <= tolerance[:, None], axis=0)


def run_log(job: Job) -> RunLog:
    """The job's runs, known coefficients and weights, as arrays."""
    as_totals = job.weights_entered_as == "total on rotor"
    states, added, standing = _accumulate_weights(job, as_totals=as_totals)

    point_names = [point.name for point in job.points]
    raw_readings = _table([run.readings if run.use else {} for run in job.runs], point_names).T
    readings = np.subtract(raw_readings, runout_table(job), order="C")

    plane_names = [plane.name for plane in job.planes]
    known = _table([job.influence.get(name, {}) for name in point_names], plane_names)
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


def _accumulate_weights(job: Job, *, as_totals: bool) -> tuple[Complexes, Complexes, Complexes]:
    """`RunLog.states`, `added` and `standing`, from the weights listed for each run."""
    plane_index = {plane.name: index for index, plane in enumerate(job.planes)}
    states = np.zeros((len(job.planes), len(job.runs)), complex)
    added = np.zeros_like(states)
    standing = np.zeros(len(job.planes), complex)
    for column, run in enumerate(job.runs):
        listed = np.zeros_like(standing)
        for weight in run.weights:
            index = plane_index[weight.plane]
            mass = job.planes[index].at_radius(weight)
            listed[index] += job.mirror(Vector.polar(mass, weight.angle))
        already_on = 0 if as_totals else standing
        states[:, column] = as_sets(job, listed, in_runs=True) + already_on
        added[:, column] = states[:, column] - standing
        if as_totals or run.left_on:
            standing = states[:, column].copy()

    # Weights that were put on and taken off again must cancel exactly.
    round_off = 1e-12 * np.abs(states).max(axis=1)
    states[np.abs(states) <= round_off[:, None]] = 0
    standing[np.abs(standing) <= round_off] = 0
    return states, added, standing


def _table(rows: Sequence[Mapping[str, complex]], names: list[str]) -> Complexes:
    """Rows × names, with NaN for what is missing."""
    table = np.full((len(rows), len(names)), np.nan, complex)
    for index, row in enumerate(rows):
        if row:
            table[index] = [row.get(name, np.nan) for name in names]
    return table
