"""Runs that disagree, and the reading, run or setting that would explain it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.estimate.four_run import state_numbers
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.ideal import Ideal
from rotorbal.balance.job import Job
from rotorbal.balance.trust.agreement import Agreement, fit_agreement, is_plausible, reading_variance, surprise
from rotorbal.balance.trust.mistakes import explanations
from rotorbal.balance.trust.points import initial_amplitudes, used_points
from rotorbal.balance.trust.words import say_reading
from rotorbal.errors import Notice
from rotorbal.phasor import Complexes, Floats
from rotorbal.words import listed

_AS_LIKELY = 3.0
"""Suspects whose squared misfits are this close cannot be told apart."""
_CONVERGED, _CONVERGED_LEEWAY = 0.25, 2.0
"""Once a run has read less than this share of the initial level, only a trim is left to spoil, so more is let pass."""
_WITNESSES = 8
"""The worst points, on which each possible mistake is tried."""


@dataclass(frozen=True)
class _Repeat:
    """Two runs with the same weights that disagree, and the point at which they do so most."""

    earlier: int
    later: int
    point: int
    misfit: float


def disagreements(ideal: Ideal) -> Iterator[Notice]:
    job = ideal.job
    log = replace(ideal.log, readings=np.where(used_points(ideal)[:, None], ideal.log.readings, np.nan))
    if not _has_spare_runs(ideal):
        return
    variance = reading_variance(job, log)
    repeats = _failed_repeats(log, variance)
    if not job.phase_measured:  # the fit of the circles has judged the other runs
        if repeats:
            yield _not_repeatable(job, log, repeats, "")
        return
    if _has_converged(ideal):
        variance = variance * _CONVERGED_LEEWAY**2
    agreement = fit_agreement(job, log.states, log.readings, log.known, variance)
    if agreement.holds and not repeats:
        return
    worst = np.argsort(-agreement.totals, kind="stable")[:_WITNESSES]
    found = explanations(job, log, variance, worst)
    cause = f" The runs would agree if {', or if '.join(found)}." if found else ""
    if repeats:
        yield _not_repeatable(job, log, repeats, cause)
        others = log.readings.copy()
        others[:, [run for repeat in repeats for run in (repeat.earlier, repeat.later)]] = np.nan
        agreement = fit_agreement(job, log.states, others, log.known, variance)
        if cause or agreement.holds:
            return
    yield _poor_fit(job, log, agreement, cause)


def _has_spare_runs(ideal: Ideal) -> bool:
    for pattern in ideal.influence.patterns:
        estimated = np.isnan(ideal.log.known[pattern.points[0]]) & ~np.isnan(pattern.offset[0, :-1])
        if len(pattern.pairs) > np.count_nonzero(estimated):
            return True
    return False


def _has_converged(ideal: Ideal) -> bool:
    used = used_points(ideal)
    standing = ideal.log.readings[used][:, ideal.log.same_state(ideal.log.standing)]
    now, initial = np.abs(ideal.influence.vibration[used]), initial_amplitudes(ideal)[used]
    return not np.isnan(standing).all() and now.max() < _CONVERGED * np.nanmax(initial, initial=0.0)


def _failed_repeats(log: RunLog, variance: Floats) -> list[_Repeat]:
    states, repeats, tests = state_numbers(log), [], 0
    for later, state in enumerate(states):
        for earlier in np.flatnonzero(states[:later] == state).tolist():
            gaps = np.abs(log.readings[:, later] - log.readings[:, earlier])
            misfit = np.nan_to_num(gaps**2 / (variance[:, later] + variance[:, earlier]))
            repeats.append(_Repeat(earlier, later, int(misfit.argmax()), misfit.max()))
            tests += int(np.count_nonzero(~np.isnan(gaps)))
    return [repeat for repeat in repeats if repeat.misfit > surprise(tests)]


def _not_repeatable(job: Job, log: RunLog, repeats: list[_Repeat], cause: str) -> Notice:
    worst = max(repeats, key=lambda repeat: repeat.misfit)
    first, second = (_as_read(job, log.readings, worst.point, run) for run in (worst.earlier, worst.later))
    cure = (
        " Check what was really on the rotor."
        if cause
        else " Check both readings and Left on. If they are right, something besides unbalance is changing: look at "
        "speed, load, temperature, looseness and the phase mark, and repeat the run before fitting anything."
    )
    message = (
        f"{job.runs[worst.earlier].name} and {job.runs[worst.later].name} had the same weights, but "
        f"{job.points[worst.point].name} read {first} and then {second}.{cause}{cure}"
    )
    return Notice("not-repeatable", message)


def _poor_fit(job: Job, log: RunLog, agreement: Agreement, cause: str) -> Notice:
    point = int(agreement.cells.max(axis=1).argmax())
    # Of equal suspects, the latest run is the one that the engineer saw go wrong.
    run = int(np.flatnonzero(agreement.cells[point] >= 0.999 * agreement.cells[point].max())[-1])
    read, expected = (_as_read(job, table, point, run) for table in (log.readings, agreement.expected))
    cure = f"{cause} Check that first." if cause else f" {_suspects(job, log, agreement, point)}"
    message = (
        f"The runs disagree: in {job.runs[run].name}, {job.points[point].name} read {read} where the other runs "
        f"predict {expected}.{cure}"
    )
    return Notice("poor-fit", message)


def _suspects(job: Job, log: RunLog, agreement: Agreement, point: int) -> str:
    """One reading if the other points agree, or else one run, or else what to look at."""
    total, spare, name = agreement.totals.sum(), agreement.spare.sum(), job.points[point].name
    known = ", and the known coefficients" if not np.isnan(log.known[point]).all() else ""
    alone = np.count_nonzero(agreement.suspect_points) == 1 and np.count_nonzero(agreement.spare > 0.5) > 1
    if alone and is_plausible(total - agreement.cells[point].max(), spare - 1):
        runs = _likeliest(job, agreement.cells[point])
        if len(runs) == 1:
            return f"The rest agree, so check that reading{known}, or clear its cell."
        return f"The other points agree, so check the readings of {name} in {listed(runs, 6)}{known}."
    gains = agreement.cells.sum(axis=0)
    if is_plausible(total - gains.max(), spare - np.count_nonzero(agreement.cells[:, gains.argmax()])):
        runs = _likeliest(job, gains)
        if len(runs) == 1:
            return f"Without {runs[0]} they agree, so check its weights and readings{known}, or set its Use to no."
        return f"Any one of {listed(runs, 6)} could be at fault. Check their weights and readings{known}."
    return (
        f"No single run explains it. Check the weights, Left on and speed of every run{known}. If they are right, the "
        "machine is not responding in proportion to the weights: rely on the latest runs, and go in steps."
    )


def _likeliest(job: Job, gains: Floats) -> list[str]:
    close = np.flatnonzero((gains > 0) & (gains >= gains.max() - _AS_LIKELY))
    return [job.runs[run].name for run in close.tolist()]


def _as_read(job: Job, readings: Complexes, point: int, run: int) -> str:
    return say_reading(job, readings[point, run] + job.points[point].runout)
