"""Amplitudes alone mean the four-run method, unless some are really phases under a heading that we do not know."""

from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import median

from rotorbal.errors import Fault
from rotorbal.inputs.reader import Reader
from rotorbal.notation.headings import heading
from rotorbal.workbook.job.read.layout import Layout
from rotorbal.workbook.job.read.vocabulary import PLACES, POINTS

_LEAST_TRIALS = 3
_POSSIBLE, _LIKELY = 1, 2


def tell_if_phases(reader: Reader, layout: Layout, readings: Sequence[Mapping[str, complex]]) -> None:
    by_point = {point: [abs(run[point]) for run in readings if point in run] for point in layout.points}
    by_point = {point: values for point, values in by_point.items() if values}
    for point in by_point:
        if heading(point).role == "phase" and not POINTS.within(point.split()[-1]):
            message = f'"{point}" looks like phases, but no amplitudes go with it. Put it right after its amplitudes.'
            reader.ledger.faults.append(reader.ledger.locate(Fault(message, ("point", point))))
            return
    tried = [run for run in layout.runs if any(weight.slot.is_filled for weight in run.weights)]
    trials = Counter(weight.plane for run in tried for weight in run.weights if weight.slot.is_filled)
    is_enough = min(trials.values(), default=0) >= _LEAST_TRIALS
    names = list(by_point)
    pairs = [] if len(names) % 2 else list(zip(names[::2], names[1::2], strict=True))
    likeness = min((_likeness(by_point, *pair) for pair in pairs), default=0)
    if likeness == _LIKELY and not is_enough:  # or else the answer would be to make more runs
        reader.ledger.faults.append(_doubt(reader, "point", *pairs[0]))
    elif likeness == _LIKELY or (likeness and not is_enough):
        reader.note(_doubt(reader, "point", *pairs[0]))
    elif len(layout.runs) % 2 == 0 and len(tried) > 1 and not any(run in tried for run in layout.runs[1::2]):
        reader.note(_doubt(reader, "run", layout.runs[0].name, layout.runs[1].name))


def _likeness(values: Mapping[str, list[float]], first: str, second: str) -> int:
    """How much two points look like one amplitude and its phase."""
    low, high = sorted((values[first], values[second]), key=median)
    if min(max(low), max(high)) > 360:
        return 0
    words = [[word for word in name.replace("_", " ").split() if not PLACES.are(word)] for name in (first, second)]
    differ = [word for word in {*words[0]} ^ {*words[1]} if word.isalpha() and len(word) > 2]
    are_sensors = not differ or all(POINTS.within(word) for word in differ)
    is_apart = median(high) > 3 * median(low) and 30 < max(high) <= 360
    is_one_name = bool({*words[0]} & {*words[1]}) or heading(first).role != heading(second).role
    return 0 if are_sensors else _LIKELY if is_apart or is_one_name else _POSSIBLE


def _doubt(reader: Reader, kind: str, first: str, second: str) -> Fault:
    message = (
        f'"{first}" and "{second}" were both read as amplitudes, and the job as one with no phases. If one holds the '
        "other's phases, head it Phase. If both are sensors, number them: Probe 1, Probe 2."
    )
    return reader.ledger.locate(Fault(message, (kind, second)))
