"""Two candidates for one role, options that do nothing, and settings that change after an import."""

from types import SimpleNamespace

import pytest

from rotorbal.errors import InputError, no_progress
from rotorbal.excel.import_dialog import import_asking
from rotorbal.exports.import_run import import_run
from rotorbal.exports.options import typed_options
from rotorbal.exports.questions import Question
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook.job.read.job import read_job_book
from tests.exports.analysers import blank_job, imported
from tests.exports.test_channels import found
from tests.forms.sites import beside
from tests.workbook.job import books

LOADS = "Point,Speed,Amp,Phase,Load (MW)\nDE,3000,5,10,0\nDE,3000,5.2,10,250"


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    return blank_job(tmp_path_factory.mktemp("questions"))


def plan(job, text, options=""):
    (path := job.with_name("DE.csv")).write_text(text, "utf-8")
    return import_run(FileBook(job), [path], "Initial", **typed_options(options))


def amplitudes(planned):
    return {point: round(abs(vector), 3) for point, vector in planned.expected.runs["Initial"].readings.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "outcomes"),
    [
        ("Set speed,Speed,Amp,Phase\n3000,2900,5,10", [{"DE 3000 rpm": 5}, {"DE 2900 rpm": 5}]),
        ("Point,Amplitude,1X,Phase\nDE,9,5,10", [{"DE": 9}, {"DE": 5}]),
        ("Point,Amplitude,1X amplitude,Phase\nDE,9,5,10", [{"DE": 9}, {"DE": 5}]),
        ("Point,Total (um),Filtered (um),Phase\nDE,9,5,10", [{"DE": 9}, {"DE": 5}]),
        ("Amp,Phase,Amp,Phase\n1,2,3,4", [{"DE": 1}, {"DE": 3}]),
        ("Point,Comp amp,Comp phase,Amp,Phase\nA,1,2,3,4", [{"A": 1}, {"A": 3}, {"A Comp": 1, "A": 3}]),
        (
            "Point,Today amp,Today phase,May amp,May phase\nA,1,2,3,4",
            [{"A": 1}, {"A": 3}, {"A Today": 1, "A May": 3}],
        ),
        ("A amp,A phase,A old amp,A old phase\n1,2,3,4", [{"A": 1}, {"A old": 3}, {"A": 1, "A old": 3}]),
        (
            "Speed,N_act,Amp,Phase\n1200,1000,1,0\n3200,3000,2,0",
            [{"DE 1200 rpm": 1, "DE 3200 rpm": 2}, {"DE 1000 rpm": 1, "DE 3000 rpm": 2}],
        ),
        ("Speed,Ist,Amp,Phase\n3000,2902,5,0\n3000,2898,5,0", [{"DE 3000 rpm": 5}, {"DE 2900 rpm": 5}]),
        ("Point,Amp,Phase lag,Phase lead\nDE,5,10,350", [{"DE": 5}, {"DE": 5}]),
        (
            LOADS,
            [
                {"DE 3000 rpm": 5},
                {"DE 3000 rpm": 5.2},
                {"DE 0 3000 rpm": 5, "DE 250 3000 rpm": 5.2},
                {"DE 3000 rpm": 5.1},
            ],
        ),
        ("Frequency (Hz),Amp,Phase\n25,1,0\n50,2,0", [{"DE 1500 rpm": 1, "DE 3000 rpm": 2}]),
        ("Amp,Phase,Status\n5,0,Normal\n5,0,Normal\n5.3,0,Alert", [{"DE": 5.1}, {"DE": 5}]),
    ],
)
def test_each_answer_to_a_question_gives_its_own_reading(job, text, outcomes):
    with pytest.raises(Question) as asked:
        plan(job, text)
    assert [amplitudes(plan(job, text, answer.options)) for answer in asked.value.answers] == outcomes


@pytest.mark.parametrize(
    ("text", "options", "expected", "said"),
    [
        ("Speed (rpm),Speed (Hz),Amp,Phase\n3000,50,5,10", "", {"DE 3000 rpm": 5}, 'not used in DE.csv: "Speed (Hz)"'),
        ("Point,Direct,1X,Phase\nDE,9,5,10", "", {"DE": 5}, 'not used in DE.csv: "Direct"'),
        ("Point,Direct,1X amp,1X phase\nDE,9,5,10", "--column Direct=amplitude", {"DE": 9}, '"Direct" = amplitude'),
        ("A amp,A phase,B amp\n5,10,7", "", {"A": 5}, 'Warning: no phase goes with "B amp"'),
        ("1X amp T-2003X,1X phase T-2003X\n5,10", "", {"T-2003X": 5}, '"1X amp T-2003X" = amplitude'),
        ("Point,Order,Amp,Phase\nDE,1X,5,10\nDE,2X,1,1", "", {"DE": 5}, '"DE 2X"'),
        ("Point,RPM,Frequency,Amp,Phase\nDE,3000,100,1,1\nDE,3000,50,5,10", "", {"DE 3000 rpm": 5}, "1X: line 2"),
        ("# rpm amp_um_c-c phase\n3000 5 10", "", {"DE 3000 rpm": 5}, '"rpm" = speed'),
        ("Point,NDE\nRho,Psi\n5,10", "--column 1=amplitude --column 2=phase", {"NDE": 5}, 'line 1 = point "NDE"'),
        ("5;10\n5;10\n", "--column 1=amplitude --column 2=phase", {"DE": 5}, "column 2 = phase"),
        ("Speed: 3000\nSpeed: 2900\nAmp,Phase\n5,10", "", {"DE 2900 rpm": 5}, "Warning: lines 1 and 2"),
        ("Point,Amp,Phase\nA,1,10.5\nB,2,30.0\nC,3,20", "", {"A": 1, "B": 2, "C": 3}, "Warning: line 4"),
        ("Point,Amp,Phase\nA,1,205.8\nB,2,29", "", {"A": 1, "B": 2}, "Warning: line 3"),
        ("Point,Reading\nA,1/205.8\nB,2/29", "", {"A": 1, "B": 2}, "Warning: line 3"),
        ("A amp,A phase,B amp,B phase\n1,205.8,2,29", "", {"A": 1, "B": 2}, "Warning: line 2"),
        ("Point,Amp,Phase\nA,1,205\nB,2,29", "", {"A": 1, "B": 2}, "no line break, line 3"),
        ("Amp,Phase\n5,10\nAll amplitudes in mils pp", "", {"DE": 5}, 'Warning: line 3 of DE.csv says "mils pp"'),
        ("Amp,Phase\n5,10\nUnit: mm/s", "", {"DE": 5}, 'Warning: line 3 of DE.csv says "mm/s"'),
        ("Values are in RMS.\nAmp (um),Phase\n5,10", "", {"DE": 5}, 'Warning: line 1 of DE.csv says "RMS"'),
        ("Amp (mil càc),Phase\n5,10", "", {"DE": 127}, "Converted from mil càc"),
        ("Amp (µm crête à crête),Phase\n5,10", "", {"DE": 5}, "= amplitude"),
    ],
)
def test_what_was_read_and_what_was_not_is_said(job, text, options, expected, said):
    planned = plan(job, text, options)
    assert amplitudes(planned) == expected
    assert said in planned.summary
    assert any(said in str(cell.value) for cell in planned.pages[0].cells.values())


def run_up(heading, cell, count=50):
    """From 1000 rpm in steps of 20, with one more column, whose cell is a function of the speed."""
    rows = (f"{rpm};{rpm / 100};10;{cell(rpm)}\n" for rpm in range(1000, 1000 + 20 * count, 20))
    return f"rpm;Amp;Phase;{heading}\n" + "".join(rows)


@pytest.mark.slow
@pytest.mark.parametrize(("usual", "odd"), [("Y", "N"), ("kyllä", "ei"), ("", "sensor loose"), ("0", "4")])
@pytest.mark.parametrize(("count", "speed"), [(50, 1500), (4000, 70_000)])
def test_a_column_that_singles_out_the_samples_used_is_warned_of(job, usual, odd, count, speed):
    text = run_up("Lukko", lambda rpm: odd if rpm == speed else usual, count)
    assert f'"Lukko" holds "{odd}"' in plan(job, text, f"--speeds {speed}").summary
    assert "Warning" not in plan(job, text, "--speeds 1200").summary
    answered = plan(job, text, f"--speeds {speed} --column Lukko=status").summary
    assert "Warning" not in answered
    assert f"1 sample of DE (line {(speed - 1000) // 20 + 2} " in answered


@pytest.mark.parametrize(
    "text",
    [
        run_up("Oil", lambda rpm: 60 + (rpm > 1900)),
        run_up("No.", lambda rpm: rpm // 20),
        run_up("Flow", lambda rpm: 0.9 * rpm),
        run_up("Q (m3/h)", lambda rpm: 0.9 * rpm),
        run_up("Rated", lambda rpm: 1980),
        "Point,H amp,H phase,V amp,V phase\nA,1,2,3,4\n",
        "Condition,Fan amp,Fan phase,Motor amp,Motor phase\nHot,1,2,3,4\n",
        "Motor amp,Motor phase,Motor NDE amp,Motor NDE phase\n1,2,3,4\n",
        "Point,Amp,Phase\nA,1,205.8\nB,2,29\n",
        "Amp,Phase\n5,10\nAmplitudes in microns pp\nAlarm at 7.1 mm/s rms\nPeak list in V direction",
        "Amp (mil pp),Phase\n5,10\nThe casing is read in mm/s rms",
    ],
    ids=range(11),
)
def test_what_is_harmless_stays_quiet(job, text):
    assert "Warning" not in plan(job, text).summary


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--pick A1", '--column "case=run" --pick "A1"'),
        ("--pick B", "has no effect"),
        ("--run-up", "has no effect"),
        ("--column Sped=speed", "names no column"),
        ("--column 9=ignore", "names no column"),
        ("--column case=tach", "has no effect"),
        ("--column case=load", "The roles are"),
    ],
)
def test_an_option_with_no_effect_is_refused(job, options, said):
    with pytest.raises(InputError, match=said):
        plan(job, "case,rpm,Amp,Phase\nA1,1000,5,10\nA2,1000,5.1,10", options)


def test_a_dwell_is_averaged_at_a_speed_within_it(job):
    rows = [f"{rpm},5,0" for rpm in range(1000, 1200, 10)] + ["5004.4,0.4,0", "5004.9,0.5,0", "5005.9,0.9,0"]
    assert amplitudes(plan(job, "\n".join(["rpm,Amp,Phase", *rows]))) == {"DE 5005 rpm": 0.6}


def test_units_in_every_cell_are_converted_alike(tmp_path):
    rows = ["50 Hz,2 mil,10°", "25 Hz,4 mil,20°", "900 rpm,25.4 um,30°", "600 rpm,50.8 um,40°"]
    unit, *samples = found(tmp_path, "\n".join(["Speed,Amp,Phase", *rows]))["3X"]
    assert (unit, samples) == ("mil", pytest.approx([3000, 2, 10, 1500, 4, 20, 900, 1, 30, 600, 2, 40]))


def test_the_button_asks_until_it_hears_yes(job):
    (path := job.with_name("loads.csv")).write_text(LOADS, "utf-8")

    def session(*presses):
        remaining = iter(presses)
        app = SimpleNamespace(alert=lambda *texts, buttons: next(remaining))
        return SimpleNamespace(app=app, book=FileBook(job), progress=no_progress)

    assert amplitudes(import_asking(session("no", "yes"), [path], "Initial", " ")) == {"DE 3000 rpm": 5.2}
    with pytest.raises(Question):
        import_asking(session("cancel"), [path], "Initial", " ")


@pytest.mark.parametrize(("label", "value"), [("Phase direction", "With rotation"), ("Vibration unit", "mil pp")])
def test_a_setting_changed_after_an_import_is_doubted(tmp_path, label, value):
    def doubts():
        warnings = read_job_book(FileBook(job)).job.warnings
        return [warning.message for warning in warnings if warning.code == "doubtful-entry"]

    job = blank_job(tmp_path, 1, ["DE"])
    imported(job, "Point,Amp,Phase lead\nDE,5.123,10.5")
    books.edit(job, "Runs", C8="10/0", C10="7/90")
    assert doubts() == []
    books.edit(job, "Job", **beside(job, "Job", {label: value}))
    (message,) = doubts()
    assert message.startswith("Job!B")
    assert label in message
    books.edit(job, "Runs", B10=None)
    imported(job, "Point,Amp,Phase lead\nDE,5.123,10.5")
    assert doubts() == []
