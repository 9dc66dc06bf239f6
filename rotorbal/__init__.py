"""Rotor balancing for site engineers.

The names here, in `rotorbal.field` and in `rotorbal.rotor` are public. Everything else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from rotorbal._version import __version__

if TYPE_CHECKING:
    from rotorbal.balance.arrays import job_from_arrays
    from rotorbal.balance.fit import split_weight
    from rotorbal.balance.job import Job, Plane, Point, Run, Weight
    from rotorbal.balance.solve import Result, solve
    from rotorbal.errors import InputError, RotorbalError
    from rotorbal.notation.phasor import Vector
    from rotorbal.workbook.calibration.actions import calibrate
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
    "calibrate",
    "job_from_arrays",
    "read_job",
    "solve",
    "split_weight",
    "write_results",
]

_HOMES = (
    "errors",
    "notation.phasor",
    "balance.job",
    "balance.arrays",
    "balance.fit",
    "balance.solve",
    "workbook.job.api",
    "workbook.calibration.actions",
)


def __getattr__(name: str) -> object:
    """Imported on first use, so that the command line can prepare for a quick start."""
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := import_module(f"{__name__}.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
