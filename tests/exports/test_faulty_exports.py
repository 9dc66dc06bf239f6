"""Exports with several faults at once give the true readings, or a message that names the column or line."""

import re
from dataclasses import dataclass, field

import numpy as np
import pytest

from rotorbal.errors import InputError
from rotorbal.exports.import_run import import_run
from rotorbal.exports.options import typed_options
from rotorbal.exports.questions import Question
from rotorbal.sheets.xlsx.book import FileBook
from tests.exports.analysers import Rotor, blank_job
from tests.simulate import phasors

SPEEDS = (1700, 3000)
NAMES = (("3X", "3Y"), ("DE", "NDE"), ("VT-2001X", "VT-2001Y"))
SAMPLE_FAULTS = ("spike", "drop-out", "tach", "overload", "cut")
COLUMN_FAULTS = ("setpoint", "total", "no phase", "direct", "temperature", "title")


@dataclass
class Export:
    text: str
    truth: dict
    """By point, the vibration with no noise."""
    answers: dict = field(default_factory=dict)
    """The roles that the engineer would give, if asked."""
    named: list = field(default_factory=list)
    """What the summary must mention."""
    bad_lines: list = field(default_factory=list)


def simulate(seed, faults):
    """A run-up of two probes, and perhaps a dwell, with a bad sample at a speed that is taken for each sample fault."""
    random = np.random.default_rng(seed)
    rotor = Rotor(seed)
    names = NAMES[random.integers(3)]
    layout = random.choice(["wide", "grouped", "long"])
    speeds = np.arange(500, 3001, random.choice([5, 10, 20]), dtype=float)
    speeds = np.append(speeds, [3000] * random.choice([0, 12]))
    vectors = rotor.vibration(speeds)[:2] + rotor.runout[:2, None]
    vectors *= 1 + random.choice([0, 0.005]) * phasors(random, 2, len(speeds))
    truth = rotor.vibration(SPEEDS)[:2] + rotor.runout[:2, None]
    export = Export(
        "", {f"{name} {rpm} rpm": truth[n, k] for n, name in enumerate(names) for k, rpm in enumerate(SPEEDS)}
    )

    at_speed = int(np.searchsorted(speeds, SPEEDS[0]))
    places = dict(
        zip(random.permutation(SAMPLE_FAULTS[:4]), (at_speed, len(speeds) - 4, at_speed + 9, 60), strict=True)
    )
    shown = speeds.copy()
    if "spike" in faults:
        vectors[0, places["spike"]] *= random.uniform(2, 8) * np.exp(1j * random.uniform(0, 6.28))
    if "drop-out" in faults:
        vectors[0, places["drop-out"]] *= 0.02
    if "tach" in faults:
        shown[places["tach"]] *= random.choice([0.5, 2])
    if "overload" in faults:
        vectors[:, places["overload"]] = 500

    def columns_of(probe, prefix):
        amplitudes = abs(vectors[probe])
        columns = {}
        if "direct" in faults:
            columns[f"{prefix}Direct (um pp)"] = 1.3 * amplitudes
        if "total" in faults and not prefix:
            columns["Vibration (um pp)"] = 1.4 * amplitudes
            export.answers["Amplitude (um pp)"] = "amplitude"
        columns[f"{prefix}Amplitude (um pp)"] = amplitudes
        columns[f"{prefix}Phase (deg)"] = np.angle(vectors[probe], deg=True) % 360
        return columns

    shared = {"Speed (rpm)": shown}
    if "setpoint" in faults:
        shared["Speed setpoint"] = speeds + 60
        shared = {heading: shared[heading] for heading in random.permutation(list(shared)).tolist()}
        export.answers["Speed (rpm)"] = "speed"
    if "overload" in faults:
        shared["Overload"] = ["yes" if n == places["overload"] else "no" for n in range(len(speeds))]
    if "temperature" in faults:
        shared["Oil temp"] = np.linspace(40, 60, len(speeds))
    if layout == "long":
        tables = [{"Point": [name] * len(speeds), **shared, **columns_of(n, "")} for n, name in enumerate(names)]
    else:
        own = columns_of(0, f"{names[0]} ") | columns_of(1, f"{names[1]} ")
        if layout == "grouped":
            own = dict(sorted(own.items(), key=lambda item: "Phase" in item[0]))
        if "no phase" in faults:
            shared["Casing amplitude (um pp)"] = abs(vectors[0]) / 3
        tables = [shared | own]
    export.named = list(tables[0])

    separator = random.choice([",", ";", "\t"])
    mark = "," if separator == ";" else "."
    lines = ["Fan 7 after overhaul"] if "title" in faults else []
    export.named += lines
    lines.append(separator.join(tables[0]))
    export.bad_lines = [len(lines) + 1 + places[fault] for fault in places if fault in faults]
    for table in tables:
        for row in zip(*table.values(), strict=True):
            lines.append(separator.join(c if isinstance(c, str) else f"{c:.2f}".replace(".", mark) for c in row))
    export.text = "\n".join(lines) + "\n"
    if "cut" in faults:
        export.text = export.text[: -random.integers(3, 14)]
        export.bad_lines.append(len(lines))
    return export


def import_answering(job, export):
    path = job.with_name("export.csv")
    path.write_text(export.text, "utf-8")
    keywords = typed_options("--speeds 1700 3000")
    for _ in range(len(export.answers)):
        try:
            return import_run(FileBook(job), [path], "Initial", **keywords)
        except Question as question:
            (answer,) = (each for each in question.answers if each.columns.items() <= export.answers.items())
            keywords = answer.added_to(keywords)
    return import_run(FileBook(job), [path], "Initial", **keywords)


def lines_in(summary):
    numbers = set()
    for group in re.findall(r"lines? ((?:\d+|, | and | to )+)", summary):
        for first, last in re.findall(r"(\d+)(?: to (\d+))?", group):
            numbers.update(range(int(first), int(last or first) + 1))
    return numbers


def check(job, seed, faults):
    export = simulate(seed, faults)
    try:
        imported = import_answering(job, export)
    except InputError as error:
        refusal = str(error)
    else:
        assert imported.expected.runs["Initial"].readings == pytest.approx(export.truth, rel=0.03)
        assert all(text in imported.summary for text in export.named)
        assert lines_in(imported.summary) >= set(export.bad_lines)
        return imported.summary
    # The cut may take the only sample at the top speed.
    assert "cut" in faults, refusal
    assert "outside the data" in refusal
    assert export.bad_lines[-1] in lines_in(refusal), refusal
    return refusal


def some_faults(seed):
    return set(np.random.default_rng([seed, 1]).choice([*SAMPLE_FAULTS, *COLUMN_FAULTS], 4, replace=False))


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return blank_job(tmp_path_factory.mktemp("faulty"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_several_faults_give_the_true_readings_and_are_named(job, seed):
    check(job, seed, some_faults(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 115))
def test_a_clean_export_stays_quiet(job, seed):
    assert not re.search("Warning|Left out|ot used", check(job, seed, set()))
