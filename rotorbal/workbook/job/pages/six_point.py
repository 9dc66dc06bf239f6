"""The verdict of the shop's residual unbalance check: one trial weight at six positions of a plane."""

import numpy as np

from rotorbal.balance.estimate.joint_fit import SAME_MASS
from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.balance.job import Job
from rotorbal.balance.shares import takes_whole_rotor
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.verdict import PlaneUnbalance
from rotorbal.messages import trust as verdicts
from rotorbal.messages.english import plane_title
from rotorbal.notation.phasor import format_number

_POSITIONS = 6


def six_point_lines(result: Result) -> list[str]:
    """A line for each plane that had the check, and on which no weight has been left since."""
    solved = working(result)
    job = result.job
    log = solved.ideal.log
    unbalances = {row.plane: row for row in solved.trust.unbalance}
    lines = []
    for index, plane in enumerate(job.planes):
        if not (plane.is_free and _had_the_check(log, index)):
            continue
        title = f"Six-point check of {plane_title(plane.name)}"
        if plane.name in unbalances:
            lines.append(f"{title}: {_verdict(job, log, unbalances[plane.name])}")
        else:
            lines.append(
                f"{title}: for a pass or fail, type Service speed on Job, and Radius and Journal load on Planes."
            )
    return lines


def _had_the_check(log: RunLog, plane: int) -> bool:
    weights = log.states[plane, log.runs_read]
    trials = weights[weights != 0]
    if log.standing[plane] or len(trials) < _POSITIONS:
        return False
    masses = np.abs(trials)
    angles = set((np.round(np.angle(trials, deg=True)) % 360).tolist())
    return len(angles) >= _POSITIONS and masses.max() <= (1 + SAME_MASS) * masses.min()


def _verdict(job: Job, log: RunLog, unbalance: PlaneUnbalance) -> str:
    """Pass or fail by the Balance grade if the job has one, and by the API rule."""
    unit = job.mass_unit
    if not job.in_moments:
        unit += f"·{job.length_unit}"
    rules = {"API 4W/N": unbalance.api}
    if unbalance.iso and job.balance_grade:
        rules = {f"ISO G{format_number(job.balance_grade)}": unbalance.iso, **rules}

    now = unbalance.now
    outcomes = []
    for rule, permitted in rules.items():
        verdict = now.verdict(permitted)
        allowance = f"{rule}, which permits {format_number(permitted)}"
        if verdict == verdicts.OVER:
            outcomes.append(f"FAIL by {allowance}.")
        elif verdict == verdicts.NOT_PROVEN:
            outcomes.append(f"NOT PROVEN by {allowance}: the readings leave room for more than that.")
        elif takes_whole_rotor(job) and now.verdict(permitted / 2) != verdicts.WITHIN:
            outcomes.append(f"NOT PROVEN by {allowance} for the whole rotor: type this plane's Journal load.")
        else:
            outcomes.append(f"PASS by {allowance}.")
    text = f"{' '.join(outcomes)} The residual unbalance is {format_number(now.estimate)} {unit}."
    has_bare_run = log.same_state(log.standing)[log.runs_read].any()
    if not (job.phase_measured or has_bare_run):
        text += " It is more if the trial weight was lighter than the unbalance."
    return text
