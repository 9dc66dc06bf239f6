"""The same headings and cells give the same readings, typed on Runs or imported from a file."""

import cmath
import math
import random

import pytest

from rotorbal.errors import InputError
from rotorbal.exports.dialects import DIALECTS
from rotorbal.workbook.job.read.job import read_job_book
from tests.exports.test_channels import channels
from tests.workbook.job.books import MemoryBook, read


def figures(headings):
    """Each column holds its own number, so that a reading shows where it came from."""
    return ["P" if text == "Point" else number for number, text in enumerate(headings, 1)]


def rows_under(headings):
    cells = figures(headings)
    return [["Run", "Mass", "Angle", *headings], ["Initial", None, None, *cells], ["Trial", 10, 0, *cells]]


def on_runs(headings):
    return read(Runs=rows_under(headings))


def typed_pairs(headings):
    vectors = on_runs(headings).runs[0].readings.values()
    return {(round(abs(vector)), round(math.degrees(cmath.phase(vector)))) for vector in vectors}


def imported_pairs(tmp_path, headings):
    text = ",".join(headings) + "\n" + ",".join(map(str, figures(headings)))
    return {tuple(channel.samples[1:]) for channel in channels(tmp_path, text)}


@pytest.mark.parametrize(
    ("headings", "pairs"),
    [
        ("Point,Amplitude,Sensor angle,Phase", {(2, 4)}),
        ("Point,Amplitude,Angle,Phase", {(2, 4)}),
        ("A amp,A angle,A phase", {(1, 3)}),
        ("Shaft amp,Tach phase", {(1, 2)}),
        ("A amp,deg,Phase,B amp", {(1, 2), (4, 3)}),
        ("A amp,Speed,Phase", {(1, 3)}),
        ("A amp,Probe angle,Phase,B amp,Probe angle,Phase", {(1, 3), (4, 6)}),
        ("Point,1X amp,1X phase,2X amp,2X phase", {(2, 3)}),
        ("Point,Amp,Phase,Direct amp,Direct phase", {(2, 3)}),
        ("Point,Amp,Phase,Expected amp,Expected phase", {(2, 3)}),
        ("Point,2X amp,2X phase,2Y amp,2Y phase", {(2, 3), (4, 5)}),
        ("Phase,A amp,Phase,B amp", {(2, 1), (4, 3)}),
        ("Phase,A amp,Phase,Amp", {(2, 1), (4, 3)}),
        ("Phase,A amp,Phase,B amp,Phase", {(2, 3), (4, 5)}),
        ("A amp,A phase,B amp,B angle", {(1, 2), (3, 4)}),
        ("A-1 amp,B amp,A1 phase,B phase", {(1, 3), (2, 4)}),
        ("X+ amp,X- amp,X- phase,X+ phase", {(1, 4), (2, 3)}),
    ],
)
def test_amplitudes_get_the_same_phases(tmp_path, headings, pairs):
    headings = headings.split(",")
    assert typed_pairs(headings) == pairs
    assert imported_pairs(tmp_path, headings) == pairs


@pytest.mark.parametrize("seed", range(20))
def test_named_pairs_are_found_in_any_order(tmp_path, seed):
    rng = random.Random(seed)
    pairs = [(f"{name} amp", f"{name} {rng.choice(['phase', 'angle'])}") for name in ("DE", "NDE", "Brg 3")]
    headings = [*(text for pair in pairs for text in pair), "Sensor angle", "Speed", "Direct"]
    rng.shuffle(headings)
    expected = {(headings.index(amplitude) + 1, headings.index(phase) + 1) for amplitude, phase in pairs}
    assert typed_pairs(headings) == expected
    assert imported_pairs(tmp_path, headings) == expected


@pytest.mark.parametrize(("unused", "is_warned_of"), [("2X", False), ("Direct", True)])
def test_a_column_that_is_not_the_reading_is_named(unused, is_warned_of):
    """A Direct with a phase may be the reading that was meant. Another order never is."""
    found = read_job_book(MemoryBook(Runs=rows_under(["Point", "Amp", "Phase", f"{unused} amp", f"{unused} phase"])))
    assert f'"{unused} amp": not used' in found.ledger.taken_as[0]
    assert any(f'"{unused} amp"' in warning.message for warning in found.job.warnings) == is_warned_of


@pytest.mark.parametrize(
    ("text", "sense", "sample"),
    [
        ("Point,Reading\nDE,4.5@120 lead", "lead", (4.5, 120)),
        ("Point,Reading\nDE,120° 4.5", "", (4.5, 120)),
        ("Point,Amp,Phase\nDE,4.5,120 lag", "lag", (4.5, 120)),
        ("Phase unit: rad\nPoint,Reading\nDE,4.5@2", "", (4.5, math.degrees(2))),
        ("Point,Amp,Phase,Status\nDE,4.5,-999,OK", "", (4.5, -999)),
    ],
)
def test_a_cell_is_parsed_as_a_workbook_parses_it(tmp_path, text, sense, sample):
    (channel,) = channels(tmp_path, text)
    assert channel.sense == sense
    assert tuple(channel.samples[1:]) == pytest.approx(sample)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Point,Reading\nDE,4.5 @ hole 3", "belongs to a weight"),
        ("Point,Reading\nDE,2 x 4.5@30", "belongs to a weight"),
        ("Point,Amp,Phase lag\nDE,4.5,120 lead", "one direction"),
        ("Point,Amp,Phase\nDE,4.5,120\nDE,4.5,240 lead", "one direction"),
    ],
)
def test_what_a_reading_cannot_be_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        channels(tmp_path, text)


SIGNED = {
    "Bently Nevada Bode or polar plot": "Variable,1X\nX-Axis Unit,Hz\nX-Axis Value,Y-Axis Value,Phase\n50,4.5,120",
    "ADRE tabular list": "CH#|Amp Unit|\n1|mil|\nCH#|Speed|1XAmplitude|1X Phase|\n1|3000|4.5|120|\n1|3000|1|9BMA|",
}


@pytest.mark.parametrize("dialect", DIALECTS, ids=lambda dialect: dialect.name)
def test_each_dialect_is_known_by_its_signature(tmp_path, dialect):
    (channel,) = channels(tmp_path, SIGNED[dialect.name])
    assert (channel.sense, *channel.samples) == ("lag", 3000, 4.5, 120)


def test_a_dialect_without_its_signature_assumes_no_direction(tmp_path):
    (channel,) = channels(tmp_path, "X-Axis Value,Y-Axis Value,Phase\n3000,4.5,120")
    assert (channel.sense, *channel.samples) == ("", 3000, 4.5, 120)
