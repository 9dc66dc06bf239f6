"""Amplitudes alone mean the four-run method, unless some are really phases under a heading that we do not know."""

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import IntEnum
from statistics import median

from rotorbal.inputs.reader import Reader
from rotorbal.messages import reading as messages
from rotorbal.notation.headings import heading
from rotorbal.notation.vocabulary import PLACES, POINTS
from rotorbal.workbook.job.read.layout import Layout

_LEAST_TRIALS = 3


class _Likeness(IntEnum):
    """How much two points look like one amplitude and its phase."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2


def tell_if_phases(reader: Reader, layout: Layout, readings: Sequence[Mapping[str, complex]]) -> None:
    by_point = {point: [abs(run[point]) for run in readings if point in run] for point in layout.points}
    by_point = {point: values for point, values in by_point.items() if values}
    for point in by_point:
        if heading(point).role == "phase" and not POINTS.within(point.split()[-1]):
            message = f'"{point}" looks like phases, but no amplitudes go with it. Put it right after its amplitudes.'
            reader.refuse_at(("point", point), message)
            return
    runs = layout.runs
    tried = [run for run in runs if any(weight.slot.is_filled for weight in run.weights)]
    trials = Counter(weight.plane for run in tried for weight in run.weights if weight.slot.is_filled)
    has_enough_trials = min(trials.values(), default=0) >= _LEAST_TRIALS
    names = list(by_point)
    likeness = _Likeness.NONE
    if names and len(names) % 2 == 0:
        likeness = min(_likeness(by_point, *pair) for pair in zip(names[::2], names[1::2], strict=True))
    if likeness is _Likeness.LIKELY and not has_enough_trials:  # or else the answer would be to make more runs
        reader.refuse_at(("point", names[1]), messages.perhaps_phases(names[0], names[1]).message)
    elif likeness is _Likeness.LIKELY or (likeness and not has_enough_trials):
        reader.warn_at(("point", names[1]), messages.perhaps_phases(names[0], names[1]))
    elif len(runs) % 2 == 0 and len(tried) > 1 and not any(run in tried for run in runs[1::2]):
        reader.warn_at(("run", runs[1].name), messages.perhaps_phases(runs[0].name, runs[1].name))


def _likeness(values: Mapping[str, list[float]], first: str, second: str) -> _Likeness:
    low, high = sorted((values[first], values[second]), key=median)
    if min(max(low), max(high)) > 360:
        return _Likeness.NONE
    if all(POINTS.within(name.split()[-1]) for name in (first, second)):  # such as Fan bearing and Motor bearing
        return _Likeness.NONE
    first_words = _words_of(first)
    second_words = _words_of(second)
    differing = [word for word in first_words ^ second_words if word.isalpha() and len(word) > 2]
    if all(POINTS.within(word) for word in differing):
        return _Likeness.NONE
    are_far_apart = median(high) > 3 * median(low) and 30 < max(high) <= 360
    is_one_name = bool(first_words & second_words) or heading(first).role != heading(second).role
    if are_far_apart or is_one_name:
        return _Likeness.LIKELY
    return _Likeness.POSSIBLE


def _words_of(name: str) -> set[str]:
    return {word for word in name.replace("_", " ").split() if not PLACES.are(word)}
