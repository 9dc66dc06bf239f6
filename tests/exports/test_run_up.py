import numpy as np
import pytest

from rotorbal.errors import InputError
from rotorbal.notation.phasor import Vector
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.actions import solve_book
from tests.exports.analysers import LAYOUTS, PROBES, Rotor, blank_job, bode, imported
from tests.workbook.job import books


@pytest.mark.slow
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_simulated_run_up_balances_its_rotor(tmp_path, layout):
    rotor, job = Rotor(LAYOUTS.index(layout)), blank_job(tmp_path)
    imported(job, layout(tmp_path / "initial", rotor.run_up()), "--slow-roll", 130)
    books.edit(job, "Runs", C8="25/90", D9="25/200")
    for run, weights in (("Trial 1", (Vector.polar(25, 90), 0)), ("Trial 2", (0, Vector.polar(25, 200)))):
        state = imported(job, layout(tmp_path / run, rotor.run_up(weights)), "--run", run)
    speeds = sorted({float(point.split()[1]) for point in state.lines})
    assert list(state.lines) == [f"{probe} {speed:g} rpm" for probe in PROBES for speed in speeds]
    assert speeds == pytest.approx([*rotor.criticals, 3000], rel=0.025)
    result = solve_book(FileBook(job)).result
    assert result.job.warnings == ()
    everywhere = np.linspace(100, 3000, 300)
    left = rotor.vibration(everywhere, list(result.correction.values()))
    assert abs(left).max() < 0.06 * abs(rotor.vibration(everywhere)).max()


def sweep(*speeds, vector=lambda speed: complex(speed / 100, 5)):
    rows = (f"{speed},{abs(vector(speed))},{Vector(vector(speed)).angle}" for speed in speeds)
    return "\n".join(["Point,3X", "Speed,Amplitude,Phase", *rows])


def reading(tmp_path, text, *options):
    (vector,) = imported(blank_job(tmp_path), text, *options).runs["Initial"].readings.values()
    return vector


UP = range(500, 3001, 50)


def test_the_vector_is_interpolated_and_not_its_angle(tmp_path):
    text = "Speed,Amplitude,Phase\n2900,10,350\n3100,10,10"
    assert reading(tmp_path, text, "--speeds", 3000) == pytest.approx(10 * np.cos(np.radians(10)), 1e-4)


@pytest.mark.parametrize(("flag", "expected"), [("--run-up", 12.3 + 5j), ("--run-down", 12.3 - 5j)])
def test_a_run_up_and_a_run_down_are_kept_apart(tmp_path, flag, expected):
    text = sweep(*UP) + sweep(*UP[-2::-1], vector=lambda speed: complex(speed / 100, -5)).partition("Phase")[2]
    with pytest.raises(InputError, match=r"--run-up\n.*--run-down"):
        imported(job := blank_job(tmp_path), text, "--speeds", 1230)
    assert imported(job, text, "--speeds", 1230, flag).runs["Initial"].readings == {
        "3X 1230 rpm": pytest.approx(expected, 1e-4)
    }


def test_a_run_up_across_noon_is_still_one(tmp_path):
    text = "Speed,Amplitude,Phase,Time\n1500,5,10,11:58 AM\n3000,8,40,12:03 PM"
    assert reading(tmp_path, text, "--speeds", 3000, "--run-up") == pytest.approx(Vector.polar(8, 40))


@pytest.mark.parametrize("options", [(), ("--run-up",)])
@pytest.mark.parametrize("speeds", [UP, UP[::-1]])
def test_a_point_for_thousands_is_not_taken_for_a_run_down(tmp_path, speeds, options):
    rows = [f"{speed:,};{speed // 30};10".replace(",", ".") for speed in speeds]
    with pytest.raises(InputError, match=r"If 1\.000 means 1000"):
        reading(tmp_path, "\n".join(["Speed;Amplitude;Phase", *rows]), *options)


def test_a_peak_is_sought_without_the_runout(tmp_path):
    def vector(speed):
        ratio = speed / 1800
        return 20 + 4 * ratio**2 / (1 - ratio**2 - 0.2j * ratio)

    state = imported(blank_job(tmp_path), sweep(*range(100, 3001, 10), vector=vector), "--slow-roll", 100)
    # For a damping ratio of 0.1, the response to unbalance peaks at 1800 / sqrt(1 - 2 × 0.1²).
    assert [float(point.split()[1]) for point in state.lines] == pytest.approx([1818, 3000], abs=20)


def test_a_doubtful_speed_is_not_kept_for_calibration(tmp_path):
    text = sweep(
        *range(500, 3001, 10), vector=lambda speed: complex(speed / 100, 5) * (3 if 1500 < speed < 1900 else 1)
    )
    job = blank_job(tmp_path)
    imported(job, text.replace("3X", "DE"))
    kept = [value for value in FileBook(job).grid("Run-up").cells.values() if isinstance(value, float) and value > 400]
    assert len(kept) > 10
    doubtful = {speed for speed in kept if 1500 < speed < 1900}
    assert len(doubtful) <= 1  # the peak, which is a point of the job and is warned of


def test_a_list_with_the_newest_sample_first_is_still_a_run_up(tmp_path, capsys):
    rows = [f"{speed},5,10,12:{n:02}:00" for n, speed in enumerate(UP)]
    reading(tmp_path, "\n".join(["Speed,Amplitude,Phase,Time", *rows[::-1]]), "--speeds", 1000)
    assert "(run-up," in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        (sweep(*UP), ["--speeds", 3100], "3100 rpm is outside the data: 3X has valid samples from 500 to 3000"),
        (sweep(*UP), ["--slow-roll", 200], "For the slow roll, 200 rpm is outside"),
        (sweep(*UP), ["--run-down"], "hold no run-down"),
        (sweep(*UP), ["--speeds", "nan"], "above 0"),
        (sweep(*UP, *UP), ["--run-up"], "more than one run-up"),
        (sweep(1000, 2000, 3000, 2000, 1000), [], "mix a run-up with a run-down"),
        (sweep(1000, 3000, vector=lambda speed: complex(2000 - speed, 5)), ["--speeds", 2000], "cannot be told"),
        ("Point,Amplitude,Phase\n3X,5,10\n3X,5,120", [], "too much to be one run"),
        (sweep(*UP) + "\n3000,30,100\n3001,30,10" * 6, ["--speeds", 3000], "one run of one probe"),
        ("Point,Amplitude,Phase\n3X,5,10", ["--speeds", 1000, 2000], "gives no speed"),
    ],
)
def test_what_the_data_cannot_tell_is_refused(tmp_path, text, options, said):
    before = (job := blank_job(tmp_path)).read_bytes()
    with pytest.raises(InputError, match=said):
        imported(job, text, *options)
    assert job.read_bytes() == before


def test_a_sample_of_0_at_0_is_a_drop_out(tmp_path):
    text = "Speed,Amplitude,Phase\n2900,10,20\n3000,0,0\n3100,10,20"
    assert reading(tmp_path, text, "--speeds", 3000) == pytest.approx(Vector.polar(10, 20))


def test_phases_that_look_like_radians_are_warned_of(tmp_path, capsys):
    reading(tmp_path, "\n".join(["Speed,Amplitude,Phase", *(f"{speed},5,{speed / 999}" for speed in UP)]))
    assert "If they are radians" in capsys.readouterr().out


def test_a_wide_gap_is_warned_of(tmp_path, capsys):
    assert reading(tmp_path, sweep(*UP[:10], *UP[30:]), "--speeds", 1500) == pytest.approx(15 + 5j, 1e-4)
    assert "no valid sample between 950 and 2000 rpm" in capsys.readouterr().out


@pytest.mark.slow
def test_runout_is_taken_once_and_shown(tmp_path, capsys):
    rotor, job = Rotor(7), blank_job(tmp_path)
    first = imported(job, bode(tmp_path / "a", rotor.run_up()), "--speeds", 3000, "--slow-roll", 120)
    assert [own["runout"] for own in first.points.values()] == pytest.approx(rotor.runout, abs=0.6)
    grid = FileBook(job).grid("Points")
    (column,) = [column for (_, column), value in grid.cells.items() if value == "Runout"]
    assert (column in grid.looks().hidden_columns, column + 1 in grid.looks().hidden_columns) == (False, True)
    later = imported(job, bode(tmp_path / "b", rotor.run_up()), "--run", "Check", "--slow-roll", 120)
    assert later.points == first.points
    assert "1X keeps its runout" in capsys.readouterr().out


def test_a_probe_with_no_phase_at_slow_roll_does_not_stop_the_others(tmp_path, capsys):
    text = "Point,Speed,Amp,Phase\nDE,200,2,0\nNDE,200,0.01,280BMA\nDE,3000,9,0\nNDE,3000,8,0"
    state = imported(blank_job(tmp_path), text, "--slow-roll", 200)
    assert {point: own.get("runout") for point, own in state.points.items()} == {"DE 3000 rpm": 2, "NDE 3000 rpm": None}
    assert "no runout was taken for NDE" in capsys.readouterr().out


def test_a_run_down_after_a_run_up_is_warned_of(tmp_path, capsys):
    imported(job := blank_job(tmp_path), sweep(*UP))
    imported(job, sweep(*UP[::-1]), "--run", "Trial 1")
    assert "this is a run-down, but a run-up filled Initial" in capsys.readouterr().out
