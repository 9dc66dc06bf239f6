"""Runs that disagree, and the reading, run or setting that would explain it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from rotorbal.balance.continuous_solution import ContinuousSolution
from rotorbal.balance.estimate.model import learns
from rotorbal.balance.estimate.repeats import same_weights
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.estimate.scatter import ROUGH, Scatter, surprise, tolerated_scatter
from rotorbal.balance.job import Job
from rotorbal.balance.trust.agreement import Agreement, fit_agreement, is_plausible
from rotorbal.balance.trust.decimal_errors import Slip, slipped_decimal
from rotorbal.balance.trust.mistakes import explanations
from rotorbal.balance.trust.points import initial_amplitudes, used_points
from rotorbal.balance.trust.words import say_reading
from rotorbal.errors import Notice
from rotorbal.messages.english import listed
from rotorbal.notation.phasor import Complexes, Floats

_AS_LIKELY = 3.0
"""Suspects whose squared misfits are this close cannot be told apart."""
_CONVERGED = 0.25
"""Once a run has read less than this share of the initial level, as foreseen, an early misfit can spoil only a trim."""


@dataclass(frozen=True)
class _Repeat:
    """Two runs with the same weights that disagree, and the point at which they do so most."""

    earlier: int
    later: int
    point: int
    misfit: float


def disagreements(ideal: ContinuousSolution) -> Iterator[Notice]:
    job, coefficients = ideal.job, ideal.influence.coefficients
    log = replace(ideal.log, readings=np.where(used_points(ideal)[:, None], ideal.log.readings, np.nan))
    scatter = tolerated_scatter(job, log.readings, log.known)
    repeats = _failed_repeats(log, scatter)
    if not job.phase_measured:  # the fit of the circles has judged the other runs
        if repeats:
            yield _not_repeatable(job, log, repeats, "")
        return
    agreement = fit_agreement(log, scatter, coefficients)
    slip = slipped_decimal(job, log, coefficients, agreement)
    found = [] if agreement.holds and not repeats else explanations(job, coefficients, agreement)
    lenient = agreement.allowing(_leeway(ideal, agreement))
    if lenient.holds and not (slip or found or repeats):
        return
    cause = f" The runs would agree if {', or if '.join(found)}." if found else ""
    if repeats:
        yield _not_repeatable(job, log, repeats, cause)
        others = log.readings.copy()
        others[:, [run for repeat in repeats for run in (repeat.earlier, repeat.later)]] = np.nan
        agreement = fit_agreement(replace(log, readings=others), scatter, coefficients)
        if cause or agreement.holds:
            return
    # With a hundred times their variance, known coefficients give way to whatever the runs agree on.
    doubted = scatter.known.any() and not lenient.holds and not _is_one_reading(agreement)
    if doubted and fit_agreement(log, replace(scatter, known=100 * scatter.known), coefficients).holds:
        yield from (_contradicted(job), _poor_fit(job, log, agreement, cause))
    else:
        yield _slipped(job, log, lenient, slip) if slip and not cause else _poor_fit(job, log, agreement, cause)


def _leeway(ideal: ContinuousSolution, agreement: Agreement) -> float:
    """More variance is allowed where all the other misfits show a rough machine, or where the job has come good."""
    others = (1 + agreement.totals.sum() - agreement.cells.max()) / max(agreement.spare.sum(), 1)
    used, last = used_points(ideal), int(np.flatnonzero(~np.isnan(ideal.log.readings).all(axis=0))[-1])
    now, initial = np.nan_to_num(np.abs(ideal.log.readings[used, last])), np.nan_to_num(initial_amplitudes(ideal)[used])
    foreseen = ideal.log.repeats[last] == last and agreement.cells[:, last].max() < surprise(1)
    converged = foreseen and now.max() < _CONVERGED * initial.max()
    return float(np.clip(others, 1, ROUGH)) * (ROUGH if converged else 1)


def _slipped(job: Job, log: RunLog, agreement: Agreement, slip: Slip) -> Notice:
    read, expected = (_as_read(job, table, slip.point, slip.run) for table in (log.readings, agreement.expected))
    against = "" if agreement.holds else f" where the other runs predict {expected}"
    message = (
        f"The runs disagree: in {job.runs[slip.run].name}, {job.points[slip.point].name} read {read}{against}. They "
        f"would agree with {say_reading(job, slip.meant)}, so check that reading for a slipped decimal point."
    )
    return Notice("poor-fit", message)


def _failed_repeats(log: RunLog, scatter: Scatter) -> list[_Repeat]:
    """The pairs that were not averaged."""
    states, variance, repeats = same_weights(log.states), scatter.readings + scatter.floor[:, None], []
    for later, state in enumerate(states):
        for earlier in np.flatnonzero((states == state)[:later] & (log.repeats != log.repeats[later])[:later]).tolist():
            gaps = np.nan_to_num(np.abs(log.readings[:, later] - log.readings[:, earlier]))
            if gaps.any():
                misfit = gaps**2 / np.maximum(variance[:, later] + variance[:, earlier], 1e-300)
                repeats.append(_Repeat(earlier, later, int(misfit.argmax()), misfit.max()))
    return repeats


def _contradicted(job: Job) -> Notice:
    if learns(job):
        cause = f"They are more wrong than their Uncertainty of {job.influence_uncertainty:.0%} allows"
    else:
        cause = "They are held fixed, so further trims may make the machine worse"
    cure = "clear Influence and make trials."
    if (doubt := job.influence_uncertainty or 0.0) < 1:
        cure = (
            f"set Uncertainty to {'100%' if doubt else '50%'} above the table in Influence. The runs will then correct "
            f"the coefficients. Or {cure}"
        )
    message = (
        f"The runs contradict the known coefficients. {cause}. First check the weights, the tachometer, the probes "
        f"and the speed. If those are right, {cure}"
    )
    return Notice("coefficients-contradicted", message)


def _is_one_reading(agreement: Agreement) -> bool:
    """Whether one reading is far out, while the other points agree closely."""
    others = np.arange(len(agreement.totals)) != agreement.cells.max(axis=1).argmax()
    total, spare = agreement.totals.sum() - agreement.cells.max(), agreement.spare.sum() - 1
    return bool(agreement.spare[others].any() and agreement.suspect_points.sum() == 1 and is_plausible(total, spare))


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
    if _is_one_reading(agreement):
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
        "machine is not responding in proportion to the weights. Then go in steps: fit only a part of each "
        "correction, run, and solve again."
    )


def _likeliest(job: Job, gains: Floats) -> list[str]:
    close = np.flatnonzero((gains > 0) & (gains >= gains.max() - _AS_LIKELY))
    return [job.runs[run].name for run in close.tolist()]


def _as_read(job: Job, readings: Complexes, point: int, run: int) -> str:
    reading = readings[point, run] + job.points[point].runout
    # What is left when readings cancel is rounding, and its digits would only puzzle.
    largest = max(abs(each.readings.get(job.points[point].name, 0)) for each in job.runs)
    return "0" if abs(reading) < 1e-9 * largest else say_reading(job, reading)
