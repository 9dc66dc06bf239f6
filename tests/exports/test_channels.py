import csv
import io
import math
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rotorbal.errors import FileError, InputError, RotorbalError, no_progress
from rotorbal.exports.channels import read_channels
from rotorbal.exports.rows import MAX_BYTES, check_sizes, tables_in


def channels(tmp_path, content):
    (path := tmp_path / "3X.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [channel for table in tables_in(path, no_progress) for channel in read_channels(table).channels]


def found(tmp_path, content):
    return {" ".join([c.name, *c.run]): (c.unit, *c.samples) for c in channels(tmp_path, content)}


FIGURES = st.tuples(st.integers(1, 99_999), st.integers(0, 9_999_999), st.integers(0, 3599), st.booleans())
PROPERTY = settings(max_examples=60, suppress_health_check=[HealthCheck.function_scoped_fixture])


@PROPERTY
@given(
    samples=st.lists(
        st.tuples(st.sampled_from(["3X", "Brg 1, DE", "Lüfter", "=A1"]), FIGURES), min_size=1, max_size=12
    ),
    order=st.permutations(range(7)),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    separator=st.sampled_from(",;|\t"),
    mark=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.sampled_from([[], [["Unit 3; fan, east | west"], []]]),
)
def test_any_spelling_gives_back_the_samples(
    tmp_path, samples, order, encoding, separator, mark, ending, quoting, title
):
    rows, expected = [["Point", "Speed (rpm)", "1X Amp (µm pp)", "1X Phase (°)", "Status", "Direct", "2X Amp"]], {}
    for name, (rpm, size, phase, valid) in samples:
        figures = [f"{size / 1000:.3f}", f"{phase / 10:.1f}", "Valid" if valid else "Overload", "7.5", "0.5"]
        rows.append([name, rpm, *(text.replace(".", mark) for text in figures)])
        expected[name] = expected.get(name, ("µm pp",)) + (rpm, size / 1000, phase / 10) * valid
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerows([*title, *([row[n] for n in order] for row in rows)])
    assert found(tmp_path, text.getvalue().encode(encoding)) == expected


PIECES = [
    "Point",
    "Speed",
    "Amp",
    "Phase",
    "CH#",
    "Amp Unit",
    "Mass",
    "Run",
    "Status",
    "1X",
    "3",
    "1,5",
    "2.5@7",
    "nan",
]


@PROPERTY
@given(
    st.lists(st.lists(st.sampled_from([*PIECES, "", '"', "\0", "rpm", "1e999"]), max_size=6), max_size=8),
    st.binary(max_size=9),
)
def test_a_jumble_is_read_or_refused_but_never_crashes(tmp_path, rows, noise):
    for start in ("", "Point;Speed;Amp;Phase\n", "CH#;Amp Unit\n"):
        with suppress(RotorbalError):
            read = channels(tmp_path, (start + "\n".join(map(";".join, rows))).encode() + noise)
            assert all(len(channel.samples) % 3 == 0 for channel in read)


BARE = "Speed,Amplitude,Phase\n3000,4.5,120"
ONE = {"3X": ("mil", 3000, 4.5, 120)}
TWO = {"DE": ("", 0, 4.5, 120), "NDE": ("", 0, 2, 30)}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Speed,Amplitude,Phase\nrpm,mil,deg\n3000,4.5,120", ONE),
        ("Speed (rpm)   Amplitude (mil)   Phase\n  3000   4.5   120", ONE),
        ("Speed (Hz) Amp (mil) Phase\n50 4.5 120", ONE),
        ("sep=;\nSpeed;Amplitude;Phase\n3.000;4,5 mil;120°", ONE),
        ('Speed,Amplitude (mil),Phase\n"3,000",4.5,120', ONE),
        ("Speed: 3000 rpm\nUnit: mil\nAmplitude,Phase\n4.5,120", ONE),
        ("Speed,Direct (mil),1X Amp (mil),1X Phase,2X Amp,2X Phase\n3000,9,4.5,120,1,2", ONE),
        ("Speed,Probe angle,Amplitude (mil),Phase\n3000,45,4.5,120\n3010,45,4.6K25,121\n3020,45,4.7,12BMA", ONE),
        ("Speed,Amplitude (mil),Phase (0-360)\n3000,4.5,4:00", ONE),
        ("Speed,Amplitude (mil),Phase,Status\n,-,-,\n3000,4.5,120,Valid.", ONE),
        ("Point,Amp,Phase\nDE,4.5,−30", {"DE": ("", 0, 4.5, -30)}),
        ("Point,Amp (µm),Phase (°),Note\nLüfter,1,2,für ".encode() + b"\xe9\n", {"Lüfter": ("µm", 0, 1, 2)}),
        ("Point,Amp,Phase\nDE,1,2\nde,3,4", {"DE": ("", 0, 1, 2, 0, 3, 4)}),
        ("Point,Reading\nDE,4.5@120\nNDE,2∠30", TWO),
        ("DE,,NDE,\nAmp,Phase,Amp,Phase\n4.5,120,2,30", TWO),
        ("DE phase,NDE phase,DE amp,NDE amp\n120,30,4.5,2", TWO),
        ("DE,DE phase,NDE,NDE phase\n4.5,120,2,30", TWO),
        ("Point Name,DE\nAmp,Phase\n4.5,120\n\nPoint Name,NDE\nAmp,Phase\n2,30", TWO),
        ("DE amp,DE phase,DE status,NDE amp,NDE phase,NDE status\n4.5,120,OK,9,9,bad\n9,9,,2,30,OK", TWO),
        (
            "Point,Speed,Amp,Phase\nDE,10,1,2\n,20,3,4\nNDE,10,5,6\n,20,7,8",
            {"DE": ("", 10, 1, 2, 20, 3, 4), "NDE": ("", 10, 5, 6, 20, 7, 8)},
        ),
        (
            "run_no,run,speed_rpm,sensor1_velocity_mm_s,sensor1_phase_deg\n1,initial,900,4.5,120\n2,trial,900,2,30",
            {"sensor1 1 initial": ("mm/s", 900, 4.5, 120), "sensor1 2 trial": ("mm/s", 900, 2, 30)},
        ),
        (
            "Condition;Amplitude;Phase;Mass;Angle\nidle;4,5;120;;\nload;2;30;;\nidle;1;2;;\nload;3;4;12,5;90",
            {"idle 1": ("", 0, 4.5, 120), "load 1": ("", 0, 2, 30), "idle 2": ("", 0, 1, 2), "load 3": ("", 0, 3, 4)},
        ),
        ("Speed,Amplitude,Phase\nrpm,mil,rad lag\n3000,4.5,2", {"3X": ("mil", 3000, 4.5, math.degrees(2))}),
        (f"Unit: 3\nAmp unit: mil\nGap unit: mm\nRadius unit,m\nOrder,4417\n{BARE}", ONE),
        (f"Unit 3,Turbine\nPoint,3X,,Unit,mil,,Phase,lag\nLocation,North plant\n{BARE}", ONE),
        (f"Unit: mil\nDetection: 0-pk\nBearing: 3\nDirection: Y\n{BARE}", {"3 Y": ("mil 0-pk", 3000, 4.5, 120)}),
        ("Unit,Point,Amp,Phase,Length unit\n3,DE,4.5,120,mm\n3,NDE,2,30,mm", TWO),
        ("Point,Order,Amp,Phase\nDE,Direct,9,0\nDE,1X,4.5,120\nDE,2X,1,1\nNDE,1,2,30\nNDE,0.5,7,7", TWO),
        ("Point,Direction,Amp,Phase\nDE,Left,4.5,120\nNDE,Right,2,30\nAverage,,3,75", TWO),
        ("Point,Direction,Amp,Phase\n1,H,1,2\n1,V,3,4", {"1 H": ("", 0, 1, 2), "1 V": ("", 0, 3, 4)}),
        ("Bearing,Probe,Amp,Phase\n1,X,1,2\n1,Y,3,4", {"1 X": ("", 0, 1, 2), "1 Y": ("", 0, 3, 4)}),
        ("2 X amp,2 X phase,2 Y amp,2 Y phase\n1,2,3,4", {"2 X": ("", 0, 1, 2), "2 Y": ("", 0, 3, 4)}),
        ("Run,A\nAmp,Phase\n1,2\nRun,B\nAmp,Phase\n3,4", {"3X A": ("", 0, 1, 2), "3X B": ("", 0, 3, 4)}),
        (
            "Point,Initial amp,Initial phase,Trial 1 amp,Trial 1 phase\nDE,1,2,3,4",
            {"DE Initial": ("", 0, 1, 2), "DE Trial 1": ("", 0, 3, 4)},
        ),
        ("Датчик;Амплитуда, мкм;Фаза\nОпора;4,5;120".encode("cp1251"), {"Опора": ("мкм", 0, 4.5, 120)}),
        ("测点,振幅,相位\n轴承,4.5,120".encode("gbk"), {"轴承": ("", 0, 4.5, 120)}),
    ],
)
def test_tables_are_found_by_their_headings(tmp_path, text, expected):
    assert found(tmp_path, text) == expected


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Point,Amp,Phase\nDE,4,5,120", "line 2: it has 4 cells under 3 headings"),
        ("Point Speed Amp Phase Load\nDE 3000 4.5 120", "line 2: it has 4 cells under 5 headings"),
        ('Point,Amp,Phase\nDE,"1,234",120', "could mean 1234"),
        ("Variable,2X\nAmp,Phase\n4.5,120", "balancing needs 1X"),
        (f"Variable,Not 1X\n{BARE}", "balancing needs 1X"),
        (f"Filter: 2X\n{BARE}", "balancing needs 1X"),
        ("Point,Amp,Probe angle\nDE,4.5,45", "the phase is missing"),
        ("Amp,Phase,Amp,Phase\n1,2,3,4", "may each be the reading"),
        ("Point,Amplitude\nDE,4.5", "the phase is missing"),
        ('Point,Amp,Phase\nDE,"4.5,120\n' + "DE,4.5,120\n" * 20_000, "quotation mark is never closed"),
        ('Point,Amp,Phase\nDE,1,2\nDE,"4.5,120\nDE,4.5,120\n', "line 3: a quotation mark"),
        ("Point,Amp,Phase (gon)\nDE,4.5,120", "not a unit of angle"),
        (b"\xef\xbb\xbfPoint,Amp,Phase\nL\xfcfter,4.5,120", "damaged letter"),
        (bytes(range(256)), "not a text file"),
    ],
    ids=range(14),
)
def test_what_is_in_doubt_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        channels(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "sense"),
    [
        (f"# All phases are lead\n{BARE}", "lead"),
        (f"Convention,Phase lead\n{BARE}", "lead"),
        (f"{BARE}\nPhase: lead", "lead"),
        ("Amp,Phase,Phase convention\n4.5,120,lead", "lead"),
        (f"Lead engineer,on shift\nRotation,CW\n{BARE}", ""),
    ],
)
def test_lag_or_lead_is_heard_wherever_it_is_said(tmp_path, text, sense):
    assert [channel.sense for channel in channels(tmp_path, text)] == [sense]


def test_too_much_is_refused_before_it_is_read(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES // 2 + 1)
    check_sizes([path])
    with pytest.raises(FileError, match="the limit for one import is 400 MB"):
        check_sizes([path, path])
