"""Influence coefficients from the runs, by equation 10 of Yu (2004), point by point. Repeats are averaged first."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rotorbal.balance.estimate.runlog import RunLog
from rotorbal.notation.phasor import Complexes, Flags

_RANK = 1e-9


@dataclass(frozen=True)
class Pattern:
    """Points that share their measured runs and known planes, and so share one linear estimate.

    With missed readings taken as zero, `readings[points] @ gain + offset` is each point's coefficients followed by its
    present vibration. Reading errors pass through `gain` in the same way.
    """

    points: NDArray[np.intp]
    gain: Complexes
    """Runs × (planes + 1)."""
    offset: Complexes
    """Points × (planes + 1). NaN where the runs do not determine the value."""
    pairs: tuple[tuple[int, int], ...]
    """Each change that was used, as (run, the earlier run that it was compared with)."""
    present_run: int | None
    """The run that read the rotor as it stands, or None if the present vibration is predicted."""


@dataclass(frozen=True)
class Influence:
    coefficients: Complexes
    """Points × planes, per unit mass at the radius of the runs. NaN where the runs do not determine one."""
    vibration: Complexes
    """At each point, with the rotor as it stands. NaN where it can be neither read nor predicted."""
    patterns: tuple[Pattern, ...]


def alike_points(log: RunLog) -> list[NDArray[np.intp]]:
    """The points, grouped by the runs that read them and the planes that are known at them."""
    groups: dict[bytes, list[int]] = {}
    for point, key in enumerate(np.isnan(np.hstack([log.readings, log.known]))):
        groups.setdefault(key.tobytes(), []).append(point)
    return [np.array(points) for points in groups.values()]


def estimate_influence(log: RunLog) -> Influence:
    bases = _bases(log)
    patterns = tuple(_pattern(log, bases, points) for points in alike_points(log))
    readings = np.where(np.isnan(log.readings), 0, log.readings)
    values = np.empty((len(readings), len(log.standing) + 1), complex)
    for pattern in patterns:
        found = readings[pattern.points] @ pattern.gain + pattern.offset
        # What is left when equal readings cancel is rounding. Taken for an effect, it would call for a vast weight.
        dust = 1e-12 * np.outer(np.abs(readings[pattern.points]).max(axis=1), np.abs(pattern.gain).max(axis=0))
        values[pattern.points] = np.where(np.abs(found) <= dust, 0, found)
    return Influence(values[:, :-1], values[:, -1], patterns)


def _bases(log: RunLog) -> list[list[int]]:
    """For each run, the earlier runs to compare it with, best first.

    The best is the latest made with the weights that the run was added to. If that one missed a reading, an earlier
    state of the rotor serves as well, since the change of weights is known.
    """
    bases, lineage = [], [np.flatnonzero(log.same_state(np.zeros_like(log.standing)))] if log.kept.any() else []
    for run, kept in enumerate(log.kept):
        preferred = [earlier for same in reversed(lineage) for earlier in same[same < run][::-1].tolist()]
        bases.append(list(dict.fromkeys([*preferred, *range(run)])))
        if kept:
            lineage.append(np.flatnonzero(log.same_state(log.states[:, run])))
    return bases


def _pattern(log: RunLog, bases: list[list[int]], points: NDArray[np.intp]) -> Pattern:
    measured = ~np.isnan(log.readings[points[0]])
    unknown = np.isnan(log.known[points[0]])
    together = (log.repeats[:, None] == log.repeats) & measured[:, None]
    mean = together / np.maximum(together.sum(axis=0), 1)
    runs = np.flatnonzero(measured & (together.argmax(axis=0) == np.arange(len(measured)))).tolist()
    pairs = tuple((run, next(base for base in bases[run] if measured[base])) for run in runs[1:])
    difference = np.zeros((len(measured), len(pairs)))
    for n, (run, base) in enumerate(pairs):
        difference[:, n] = mean[:, run] - mean[:, base]
    changes = log.states @ difference
    sizes = np.abs(log.states).max(axis=1)
    inverse, determined = invert_changes(changes[unknown], sizes[unknown])

    gain = np.zeros((len(measured), len(unknown) + 1), complex)
    offset = np.zeros((len(points), len(unknown) + 1), complex)
    columns = np.flatnonzero(unknown)
    offset[:, :-1] = np.where(unknown, 0, log.known[points])
    gain[:, columns] = difference @ inverse
    offset[:, columns] = -offset[:, :-1] @ changes @ inverse

    present_run, reference = _reference(log, measured)
    if reference is None:
        offset[:, -1] = np.nan
    else:
        still_to_add = log.standing - log.states[:, reference]
        gain[:, -1] = gain[:, :-1] @ still_to_add
        gain[:, -1] += mean[:, reference]
        offset[:, -1] = offset[:, :-1] @ still_to_add
        if not _spanned(still_to_add[unknown], changes[unknown] @ inverse, sizes[unknown]):
            offset[:, -1] = np.nan
    offset[:, columns[~determined]] = np.nan
    return Pattern(points, gain, offset, pairs, present_run)


def invert_changes(changes: Complexes, sizes: NDArray[np.float64]) -> tuple[Complexes, Flags]:
    """The pseudo-inverse of the changes of weight, and which planes they determine."""
    if not changes.size:
        return changes.T, np.zeros(len(changes), bool)
    # Each plane is scaled by its own weights, so that a light trial beside a heavy one still counts.
    scale = np.where(sizes > 0, sizes, 1.0)
    left, singular, right = np.linalg.svd(changes / scale[:, None], full_matrices=False)
    keep = singular > _RANK
    inverse = (right[keep].conj().T / singular[keep]) @ left[:, keep].conj().T / scale
    return inverse, np.sum(np.abs(left[:, keep]) ** 2, axis=1) > 1 - _RANK


def _spanned(weights: Complexes, projector: Complexes, sizes: NDArray[np.float64]) -> bool:
    return bool(np.all(np.abs(projector @ weights - weights) <= 1e-6 * sizes))


def _reference(log: RunLog, measured: Flags) -> tuple[int | None, int | None]:
    """The run that read the rotor as it stands, if any, and the run from which to work the present vibration."""
    present = np.flatnonzero(measured & log.same_state(log.standing))
    if present.size:
        return int(present[-1]), int(present[-1])
    for candidates in (measured & log.kept, measured):
        if candidates.any():
            return None, int(np.flatnonzero(candidates)[-1])
    return None, None
