"""Short ways to write a job and to judge it."""

from dataclasses import replace

from rotorbal.balance.arrays import job_from_arrays
from rotorbal.balance.solve import solve, working
from rotorbal.notation.phasor import Vector


def table(*rows):
    return [[Vector.parse(text) for text in row.split()] for row in rows]


def typed_job(readings, weights, left_on=(), **settings):
    """Rows of readings and of weights as text. `left_on` numbers the runs whose weights stayed."""
    job = job_from_arrays(table(*readings), weights=table(*weights), **settings)
    return replace(job, runs=[replace(run, left_on=n in left_on) for n, run in enumerate(job.runs)])


def trust_of(job):
    return working(solve(job)).trust


def warnings_of(job):
    return {notice.code: notice.message for notice in solve(job).warnings}
