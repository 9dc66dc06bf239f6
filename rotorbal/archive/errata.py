"""What may be wrong with an answer that release 1.0 or 1.1 wrote with no warning.

Each finding is a paragraph for the engineer. The faults of an import cannot be found, since its files are not stored.
"""

import math
from collections.abc import Iterator

from rotorbal.balance.field_tools import api_unbalance
from rotorbal.balance.installed_weights import is_in_blocked_hole
from rotorbal.balance.job import Job
from rotorbal.balance.shares import allowances, takes_whole_rotor, unbalance_shares
from rotorbal.balance.solve import Result, working
from rotorbal.balance.trust.forecast import is_first_shot_of_model
from rotorbal.errors import InputError
from rotorbal.inputs.declarations import NEEDS_ROTATION
from rotorbal.messages.catalogue import Severity, severity_of
from rotorbal.notation.phasor import format_number
from rotorbal.sheets.book import Book

_RELEASES = ("1.0.", "1.1.")
_LATER_WARNINGS = frozenset({"backward-whirl", "little-gain", "load-differs", "not-unbalance", "rotor-changed"})
"""The codes that neither release had, besides those about inputs."""


def has_errata(version: str) -> bool:
    """Whether that version of rotorbal is one of those with the faults below."""
    return version.startswith(_RELEASES)


def refusal_errata(error: InputError) -> Iterator[str]:
    """The findings for inputs that were answered then, and are refused by this version."""
    mirrored = [fault for fault in error.faults if NEEDS_ROTATION in fault.message]
    if mirrored:
        yield (
            "the weights may be on the wrong side. Angles are given as CW or CCW and Rotation is blank, so the rotor "
            "was taken to turn CCW. If it turns CW, those angles were mirrored. Type Rotation on Job in a copy, solve "
            "that, and compare the weights."
        )
    if len(mirrored) < len(error.faults):
        yield "the answer may rest on a wrong reading of the inputs. Correct them in a copy, and solve that."


def result_errata(book: Book, version: str, result: Result, *, differs: bool) -> Iterator[str]:
    """The findings for inputs that this version solves. `differs` if its numbers are not the stored ones."""
    if differs:
        yield "the weights or the vibration to expect come out otherwise. Solve a copy, and compare the two."
    yield from _speed_errata(book, version, result.job)
    yield from _allowance_errata(result)
    yield from _slide_errata(result)
    if is_first_shot_of_model(working(result).ideal):
        yield (
            "the coefficients are a rotor model's, and no run has tested them. The range to expect and the odds may "
            "be too sure. Solve a copy, and compare the two."
        )
    if working(result).trust.misfit is not None:
        yield (
            "the readings have no phase, and the range to expect was too narrow. If they are overall levels, the "
            "weight was also too heavy: type Overall beside Readings are on Job in a copy, and solve that."
        )
    for warning in result.warnings:
        if warning.code in _LATER_WARNINGS or severity_of(warning) is Severity.INPUT_IGNORED:
            yield f"this version warns: {warning.message}"


def _speed_errata(book: Book, version: str, job: Job) -> Iterator[str]:
    """Those releases read the text 1.485 as 1.485 rpm. Each allowance is inversely proportional to that speed."""
    if not job.service_speed:
        return
    from rotorbal.archive.frozen.job import read_job_book  # large, and seldom needed

    try:
        speed_then = read_job_book(book, version.startswith("1.0.")).service_speed
    except InputError:  # a cell has since been spelt anew
        return
    if speed_then and not math.isclose(speed_then, job.service_speed, rel_tol=1e-6):
        yield (
            f"the Service speed was read as {speed_then:g} rpm, and not as {job.service_speed:g} rpm. Any API or ISO "
            "verdict rests on that speed. Solve a copy, and compare the verdicts."
        )


def _slide_errata(result: Result) -> Iterator[str]:
    """Those releases could slide a weight out of a blocked hole, and still predict the same vibration as this one."""
    on_rotor = working(result).ideal.log.on_rotor
    for plane in result.job.planes:
        weights = [weight for weight in on_rotor if weight.plane == plane.name]
        if plane.use and plane.correction == "slide" and any(is_in_blocked_hole(plane, each) for each in weights):
            yield (
                f"the work order may slide a weight of {plane.name} out of a blocked hole. Solve a copy, and compare "
                "the two."
            )


def _allowance_errata(result: Result) -> Iterator[str]:
    """Those releases shared the whole rotor's allowance among the job's planes, however little they carried."""
    job = result.job
    planes = working(result).trust.unbalance
    if not (planes and job.rotor_mass and job.service_speed):  # then Results had no verdict
        return
    if takes_whole_rotor(job):
        rules = "API or ISO" if planes[0].iso else "API"
        yield (
            f"the {rules} verdict may be too kind. {planes[0].plane} was given the whole rotor's allowance, though "
            "its journal may carry only a part. Type its Journal load on Planes in a copy, and solve that."
        )
        return
    excess = _api_excess(job, api_unbalance(job.rotor_mass, job.service_speed))
    for plane in planes:
        if excess[plane.plane] <= 1.001:
            continue
        allowed_then = plane.api * excess[plane.plane]
        finding = (
            f"the API verdict is too kind. {plane.plane} was allowed {format_number(allowed_then)}, but its Journal "
            f"load permits {format_number(plane.api)}. By that, the plane as last measured is "
            f'"{plane.now.verdict(plane.api)}".'
        )
        if len(job.planes) == 1 and plane.iso:
            finding += " The ISO allowance was too large in the same ratio."
        yield finding


def _api_excess(job: Job, whole_rotor: float) -> dict[str, float]:
    """By plane, the API allowance of those releases as a multiple of the right one."""
    shares, _ = unbalance_shares(job)
    excess = {}
    for plane, share, allowance in zip(job.planes, shares, allowances(job), strict=True):
        excess[plane.name] = whole_rotor * share / sum(shares) / allowance.api
    return excess
