"""Rotor balancing for site engineers.

The names here, in `rotorbal.field` and in `rotorbal.rotor` are public. Everything else is internal.
"""

from rotorbal._version import __version__
from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.fit import split_weight
from rotorbal.balance.job import Job, Plane, Point, Run, Weight
from rotorbal.balance.solve import Result, solve
from rotorbal.errors import InputError, RotorbalError
from rotorbal.phasor import Vector
from rotorbal.workbook.job.api import read_job, write_results

__all__ = [
    "InputError",
    "Job",
    "Plane",
    "Point",
    "Result",
    "RotorbalError",
    "Run",
    "Vector",
    "Weight",
    "__version__",
    "job_from_arrays",
    "read_job",
    "solve",
    "split_weight",
    "write_results",
]
