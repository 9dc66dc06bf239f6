"""Recordings through the import command, into the shipped blank job."""

import numpy as np
import openpyxl
import pytest

from rotorbal.errors import RotorbalError
from rotorbal.exports.questions import Question
from rotorbal.exports.recordings import wav
from rotorbal.exports.recordings.pictures import stored_pictures
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from tests.exports.analysers import Rotor, blank_job, imported
from tests.exports.recordings.recorders import (
    job_in,
    record_rotor,
    synchronous_block,
    write_text,
    write_uff,
    write_wav,
)
from tests.signals import rig
from tests.workbook.job import books

RATE = 2560
TRUE = Vector.polar(0.2, 70)


def signals(vector=TRUE, rpm=1500, seconds=3):
    random = np.random.default_rng(0)
    shaft = rig.steady(random, rpm, seconds, RATE, wander=0.005)
    return rig.tachometer(random, shaft), rig.wave(shaft, vector), shaft


def reading(state, run="Initial"):
    (vector,) = state.runs[run].readings.values()
    return vector


@pytest.mark.slow
@pytest.mark.parametrize(
    ("unit", "job_unit", "size", "lag"),
    [  # At 25 Hz, ω is 157.08 a second.
        ("g", "mm/s rms", 0.2 * 9806.65 / 157.08 / 2**0.5, 160),
        ("m/s²", "µm pp", 2 * 0.2e6 / 157.08**2, 250),
        ("mil", "in/s pk", 0.2e-3 * 157.08, 340),
        ("mil pp", "µm pp", 2 * 0.2 * 25.4, 70),
    ],
)
def test_a_waveform_is_converted_with_its_phase(tmp_path, unit, job_unit, size, lag):
    tach, probe, _ = signals()
    file = write_uff(tmp_path / "a.uff", RATE, {("DE", unit): probe, ("Tacho", "V"): tach})
    state = imported(job_in(tmp_path, job_unit), [file])
    assert list(state.lines) == ["DE 1500 rpm"]
    assert reading(state) == pytest.approx(Vector.polar(size, lag), rel=0.01)


def test_a_job_that_counts_lead_gets_lead(tmp_path):
    tach, probe, _ = signals()
    file = write_text(tmp_path / "a.csv", RATE, {"Key phasor": tach, "DE (mm/s)": probe})
    job = job_in(tmp_path, "mm/s pk", **{"Phase direction": "with rotation"})
    assert reading(imported(job, [file])) == pytest.approx(TRUE.conjugate(), rel=0.01)


@pytest.mark.parametrize("width", [2, 3])
def test_a_wav_file_finds_its_tachometer_and_takes_a_scale(tmp_path, capsys, width):
    tach, probe, _ = signals()
    job = blank_job(tmp_path)
    file = write_wav(tmp_path / "a.wav", RATE, [-tach, probe, 0 * probe], width)
    assert reading(imported(job, [file], "--scale", 100)) == pytest.approx(200 * TRUE, rel=0.01)
    said = capsys.readouterr().out
    assert "falling edge of Channel 1" in said
    assert "not imported: Channel 3" in said
    assert "uncalibrated" not in said

    assert reading(imported(job, [file], "--run", "Trial 1"), "Trial 1") == pytest.approx(2 * TRUE, rel=0.01)
    said = capsys.readouterr().out
    assert "uncalibrated" in said
    assert "a scale of 1, but Initial had 100" in said


def test_columns_with_no_headings_are_named_by_number(tmp_path):
    tach, probe, shaft = signals()
    np.savetxt(file := tmp_path / "a.txt", np.column_stack([probe, 9 * probe, shaft.time, tach]))
    options = ["--column", "3=time", "--column", "4=tach", "--column", "2=ignore"]
    assert reading(imported(blank_job(tmp_path), [file], *options)) == pytest.approx(2 * TRUE, rel=0.01)


def test_a_column_that_is_not_read_is_named(tmp_path, capsys):
    tach, probe, shaft = signals()
    columns = {"Tach": tach, "N (mm/s)": probe, "No": np.arange(len(tach)), "Temp (°C)": 40 + shaft.time}
    state = imported(job_in(tmp_path, "mm/s pk"), [write_text(tmp_path / "a.csv", RATE, columns)])
    assert list(state.lines) == ["N 1500 rpm"]
    assert 'Not used in a.csv: "No" (number 4) and "Temp" (number 5).' in capsys.readouterr().out


def test_a_motor_current_is_no_probe(tmp_path):
    tach, probe, _ = signals()
    columns = {"Tach": tach, "Eddy current (V)": probe, "Current (A)": probe, "Motor current": probe}
    state = imported(blank_job(tmp_path), [write_text(tmp_path / "a.csv", RATE, columns)])
    assert list(state.lines) == ["Eddy current 1500 rpm"]


def test_two_tachometers_are_a_question(tmp_path):
    tach, probe, _ = signals()
    file = write_wav(tmp_path / "a.wav", RATE, [np.roll(tach, 25), probe, tach])
    job = blank_job(tmp_path)
    with pytest.raises(Question) as asked:
        imported(job, [file])
    options = [f"--column={key}={role}" for key, role in asked.value.answers[2].columns.items()]
    assert reading(imported(job, [file], *options)) == pytest.approx(2 * TRUE, rel=0.01)


@pytest.mark.parametrize("marks", [1, 2, 3])
def test_several_marks_on_the_shaft_are_warned_of(tmp_path, capsys, marks):
    _, probe, shaft = signals()
    probe += rig.wave(shaft, 0.1, 2) + rig.wave(shaft, 0.1, 3) + 0.3 * np.cos(2 * np.pi * 11 * shaft.time)
    file = write_wav(tmp_path / "a.wav", RATE, [0.5 * (marks * shaft.turns % 1 < 0.2), probe])
    imported(blank_job(tmp_path), [file], "--column", "1=tach")
    said = capsys.readouterr().out
    assert ("pulses a turn" in said) == (marks > 1)
    assert (f"at 1500 rpm, 1/{marks} of" in said) == (marks > 1)


@pytest.mark.parametrize("order", [1, -1])
def test_an_uncalibrated_run_beside_a_calibrated_one_is_warned_of(tmp_path, capsys, order):
    tach, probe, _ = signals()
    raw = [write_text(tmp_path / "a.csv", RATE, {"Tach": tach, "DE": probe})]
    first, second = [raw, "Point,Speed,Amplitude,Phase\nDE,1500,3,40\n"][::order]
    job = blank_job(tmp_path)
    imported(job, first)
    assert "Warning" not in capsys.readouterr().out
    imported(job, second, "--run", "Trial 1")
    run = ["Initial", "Trial 1"][::order][0]
    assert f"Warning: {run} is from an uncalibrated recording" in capsys.readouterr().out


@pytest.mark.parametrize("export", ["Point,Speed,Amplitude,Phase\nDE,24.7,3,40\n", None])
def test_a_speed_in_a_mistaken_unit_is_warned_of(tmp_path, capsys, export):
    tach, probe, _ = signals()
    in_days = write_text(tmp_path / "a.csv", RATE * 86400, {"Tach": tach, "DE": probe})
    imported(blank_job(tmp_path), export or [in_days])
    assert "Warning: the top speed was read as" in capsys.readouterr().out


def test_a_recording_may_be_a_sheet_of_a_workbook(tmp_path):
    tach, probe, shaft = signals(seconds=0.6)
    book = openpyxl.Workbook()
    book.active.append(["Logger 7", "Fan 2A"])
    sheet = book.create_sheet("Data")
    sheet.append(["Time (s)", "Tach", "DE (mm/s)"])
    for row in np.column_stack([shaft.time, tach, probe]).tolist():
        sheet.append(row)
    book.save(file := tmp_path / "a.xlsx")
    job = job_in(tmp_path, "mm/s pk")
    assert reading(imported(job, [file])) == pytest.approx(TRUE, rel=0.01)

    book.copy_worksheet(sheet)
    book.save(file)
    with pytest.raises(RotorbalError, match="Several sheets hold a recording"):
        imported(job, [file], "--run", "Trial 1")


def test_the_quality_of_each_reading_is_told(tmp_path, capsys):
    tach, probe, shaft = signals(seconds=8)
    columns = {
        "Tach": tach,
        "Clean": probe,
        "Bent": probe + rig.wave(shaft, 0.4, 2),
        "Loud": np.clip(probe, -0.15, 0.15),
        "Twin": probe + 0.06 * np.cos(2 * np.pi * 24 * shaft.time),
    }
    imported(blank_job(tmp_path), [write_text(tmp_path / "a.csv", RATE, columns)])
    said = capsys.readouterr().out
    for text in ("Clean: 1X is 100%", "Bent: 1X is 45%", "Bent has a strong 2X, 200%", "Loud is clipped in 46."):
        assert text in said
    assert "Twin has a beat every 1 s" in said
    assert [said.count(text) for text in ("strong 2X", "clipped", "has a beat")] == [1, 1, 1]


def test_the_2x_and_the_overall_level_are_integrated_too(tmp_path, capsys):
    tach, probe, shaft = signals()
    file = write_text(tmp_path / "a.csv", RATE, {"Tach": tach, "DE (g)": probe + rig.wave(shaft, 0.3, 2)})
    imported(job_in(tmp_path, "mm/s pk"), [file])
    said = capsys.readouterr().out
    # In velocity, 2X is 0.3 / 0.2 / 2 of 1X, and 1X is 1 / hypot(1, 0.75) of the whole.
    assert "DE has a strong 2X, 75% of its 1X" in said
    assert "1X is 80% of the overall level" in said


def test_a_typed_overall_level_stays(tmp_path):
    job = blank_job(tmp_path)
    imported(job, synchronous_block(5, 1500, "DE"))
    cells = FileBook(job).grid("Runs").cells
    row = max(row for (row, column), text in cells.items() if (column, text) == (1, "DE 1500 rpm"))
    assert float(cells[row, 2]) == pytest.approx(10 * np.hypot(1, 0.1), rel=1e-3)
    books.edit(job, "Runs", **{f"B{row}": 14})
    imported(job, synchronous_block(5, 1500, "DE"))
    assert FileBook(job).grid("Runs").cells[row, 2] == 14


def test_files_with_and_without_a_tachometer_do_not_mix(tmp_path):
    tach, probe, _ = signals()
    files = [
        write_text(tmp_path / "a.csv", RATE, {"Tach": tach, "DE": probe}),
        write_text(tmp_path / "b.csv", RATE, {"NDE": probe}),
    ]
    with pytest.raises(RotorbalError, match=r"b\.csv has no tachometer, and another file gives phases"):
        imported(blank_job(tmp_path), files, "--speeds", 1500)


@pytest.mark.parametrize(
    "stale",
    [synchronous_block(5, speed="N/A"), synchronous_block(5).replace("Valid", "Invalid")],
    ids=["no speed", "invalid"],
)
def test_a_synchronous_waveform_leaves_out_a_stale_block(tmp_path, stale):
    text = synchronous_block(Vector.polar(28, 221)) + "\n" + stale
    state = imported(blank_job(tmp_path), text)
    assert state.runs["Initial"].readings == {"VT-3X 4762 rpm": pytest.approx(Vector.polar(56, 221), rel=1e-3)}


def test_a_run_up_takes_the_path_of_a_bode_export(tmp_path):
    tach, probe, rate, true, speeds = rig.run_up_case(3, "droop")
    state = imported(blank_job(tmp_path), [write_wav(tmp_path / "a.wav", rate, [probe / 40, tach])], "--scale", 20)
    found = {float(point.split()[2]): vector for point, vector in state.runs["Initial"].readings.items()}
    assert list(found) == pytest.approx([speeds.mean(), 3600], rel=0.02)
    assert list(found.values()) == pytest.approx([true(speed) for speed in found], rel=0.03)


@pytest.mark.slow
def test_a_simulated_rotor_is_balanced_from_recordings_alone(tmp_path):
    rotor = Rotor(1)
    job = blank_job(tmp_path)
    runs = {"Initial": (0, 0), "Trial 1": (Vector.polar(25, 90), 0), "Trial 2": (0, Vector.polar(25, 200))}
    for run, weights in runs.items():
        record_rotor(file := tmp_path / f"{run}.wav", rotor, weights)
        imported(job, [file], "--run", run, "--scale", 500)
    books.edit(job, "Runs", C8="25/90", D9="25/200")
    result = solve_book(FileBook(job)).result
    assert list(result.correction.values()) == pytest.approx(-rotor.unbalance, abs=0.03 * abs(rotor.unbalance).max())

    # The overall level has 2X, 3X, hum and noise besides 1X. Their peak amplitudes are from rig.disturbance.
    rest = 2 * 4 * np.sqrt(0.5**2 + 0.25**2 + 0.5**2 + 2 * 0.2**2)
    for run in result.job.runs:
        expected = {point: np.hypot(abs(vector), rest) for point, vector in run.readings.items()}
        assert run.overall == pytest.approx(expected, rel=0.02)

    pictures = stored_pictures(FileBook(job).grid("Imports").cells)
    assert [picture.run for picture in pictures] == list(runs)
    curve = pictures[0].curves[0]
    assert curve.hertz[np.argmax(curve.amplitudes)] == pytest.approx(30, rel=0.03)


@pytest.mark.slow
def test_the_four_run_method_needs_no_tachometer(tmp_path):
    job = job_in(tmp_path, "mm/s pk")
    unbalance = Vector.polar(8, 40)
    runs = {"Initial": 0, **{f"Trial {n + 1}": Vector.polar(10, 120 * n) for n in range(3)}}
    for run, weight in runs.items():
        _, probe, _ = signals(0.5j * (unbalance + weight), rpm=1480)
        file = write_text(tmp_path / f"{run}.csv", RATE, {"DE (mm/s)": probe})
        imported(job, [file], "--run", run, "--speeds", 1500)
    books.edit(job, "Runs", C8="10/0", D8="10/120", E8="10/240")
    result = solve_book(FileBook(job)).result
    assert not result.job.phase_measured
    assert list(result.correction.values()) == pytest.approx([-unbalance], rel=0.02)

    with pytest.raises(RotorbalError, match="have no phases"):
        imported(job, synchronous_block(5, 1500, "DE"), "--run", "Trim 1")


def test_amplitudes_do_not_join_readings_that_have_phases(tmp_path):
    job = blank_job(tmp_path)
    imported(job, synchronous_block(5, 1500, "DE"))
    file = write_text(tmp_path / "a.csv", RATE, {"DE (µm)": signals()[1]})
    with pytest.raises(RotorbalError, match="have phases"):
        imported(job, [file], "--run", "Trial 1", "--speeds", 1500)


def cut(path, share=0.7):
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    return path


def text_file(path, text):
    path.write_text(text, "utf-8")
    return path


TACH, PROBE, SHAFT = signals()
NOISE = np.random.default_rng(0).normal(size=len(TACH))
HUM = np.sin(2 * np.pi * 50 * SHAFT.time)
UFF = {("Tach", "V"): TACH, ("DE", "g"): PROBE, ("NDE", "g"): PROBE}
ROWS = "".join(f"{n / 1000},{int(n % 20 == 0)},{n % 7}\n" for n in range(300))
REFUSED = {
    "cut WAV": (lambda path: cut(write_wav(path, RATE, [TACH, PROBE])), "cut short"),
    "WAV cut in its header": (lambda path: cut(write_wav(path, RATE, [TACH, PROBE]), 0.001), "cut short"),
    "cut UFF": (lambda path: cut(write_uff(path, RATE, UFF), 0.9), "cut short"),
    "cut text": (lambda path: text_file(path, f"Time,Tach,DE\n{ROWS}0.3,1"), "cut short: its last line, 302"),
    "cut waveform": (lambda path: text_file(path, "\n".join(synchronous_block(5).split("\n")[:-9])), "56 of its 64"),
    "UFF spectrum": (lambda path: write_uff(path, RATE, UFF, 12, 18), "a spectrum"),
    "text spectrum": (lambda path: text_file(path, f"Frequency (Hz),DE (g),NDE (g)\n{ROWS}"), "a spectrum"),
    "System 1 spectrum": (lambda path: text_file(path, synchronous_block(5).replace(",ms", ",Hz")), "a spectrum"),
    "word among samples": (lambda path: text_file(path, f"Time,Tach,DE\n{ROWS}0.3,1,OVER\n"), "line 302"),
    "two recordings": (lambda path: text_file(path, f"Time,Tach,DE\n{ROWS}{ROWS}"), "goes back after 0.299 s"),
    "noise for a pulse": (lambda path: write_text(path, RATE, {"KPH": NOISE, "DE": PROBE}), '"KPH" .* no usable'),
    "hum for a pulse": (lambda path: write_text(path, RATE, {"KPH": HUM, "DE": PROBE}), '"KPH" .* no usable'),
    "no tachometer": (lambda path: write_wav(path, RATE, [PROBE, HUM]), "Channel 1 and Channel 2.*four-run.*--speeds"),
    "two tachometers": (lambda path: write_wav(path, RATE, [TACH, PROBE, TACH]), "may each be the tachometer"),
    "force": (lambda path: write_text(path, RATE, {"Tach": TACH, "DE (kN)": PROBE}), "cannot be converted"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("write", "message"), REFUSED.values(), ids=REFUSED)
def test_a_refusal_is_clear_and_writes_nothing(tmp_path, write, message):
    job = blank_job(tmp_path)
    before = job.read_bytes()
    with pytest.raises(RotorbalError, match=message):
        imported(job, [write(tmp_path / "recording")])
    assert job.read_bytes() == before


def test_an_option_that_has_no_effect_is_refused(tmp_path):
    job = blank_job(tmp_path)
    file = write_wav(tmp_path / "a.wav", RATE, [TACH, PROBE])
    for options in (["--column", "3=tach"], ["--pick", "A"], ["--scale", "0"]):
        with pytest.raises(RotorbalError, match=options[0]):
            imported(job, [file], *options)
    with pytest.raises(RotorbalError, match="--scale"):
        imported(job, "Point,Amplitude,Phase\nDE,3,40\n", "--scale", 2)


def test_too_many_samples_are_refused(tmp_path):
    file = write_wav(tmp_path / "a.wav", RATE, [TACH, PROBE])
    with file.open("r+b") as stream:
        size = 2 * wav.MAX_SAMPLES + 4
        stream.seek(40)
        stream.write(size.to_bytes(4, "little"))
        stream.truncate(44 + size)
    with pytest.raises(RotorbalError, match="the limit for one recording is 125,000,000"):
        imported(blank_job(tmp_path), [file])
    file.unlink()
