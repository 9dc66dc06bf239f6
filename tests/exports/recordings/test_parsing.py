"""Seeded properties of the parsing that is ours."""

import random

import numpy as np
import pytest

from rotorbal.errors import RotorbalError, no_progress
from rotorbal.exports.recordings.reader import Recordings
from rotorbal.notation.frame import Frame
from rotorbal.notation.phasor import Vector
from tests.exports.analysers import LAYOUTS, Rotor
from tests.exports.recordings.recorders import synchronous_block, write_uff, write_wav

TIME = np.arange(600) / 1000
TACH = ((np.arange(600) + 3) % 40 < 5).astype(int)
PROBE = 4 * np.cos(2 * np.pi * (np.arange(600) + 3.5) / 40 - np.radians(110))


def read(path):
    recordings = Recordings(Frame(vibration_unit="mm/s pk"), (), None, {})
    return recordings.read(path, "", [], no_progress)


def logged(choose):
    """The same recording in any of the ways that loggers write."""
    separator = choose([",", ";", "\t", "|", " ", "   ", ", "])
    mark = "." if "," in separator else choose(".,")
    quote = choose(["", "", '"'])
    times = choose(
        [
            ("Time", "s", [f"{time:.4f}" for time in TIME]),
            ("t", "ms", [f"{1000 * time + 77:.0f}" for time in TIME]),
            ("Zeit", "µs", [f"{1e6 * time:.6e}" for time in TIME]),
            ("Timestamp", "s", [f"2026-03-01T10:15:{time + 3:06.3f}" for time in TIME]),
        ]
    )
    tach = (choose(["Tach", "tacho", "Keyphasor", "CH2"]), "V", [str(each) for each in choose([TACH, 5 - 5 * TACH])])
    columns = [times, tach, ("DE", "mm/s", [f"{value:.4f}" for value in PROBE])]
    columns += choose([[], [("Speed", "rpm", ["1500"] * 600)], [("Sample", "-", list(map(str, range(600))))]])
    columns.sort(key=lambda column: choose(range(100)))
    rows = [[f"{name} ({unit})" for name, unit, _ in columns]]
    if choose([True, False]):
        rows = [[name for name, _, _ in columns], [unit for _, unit, _ in columns]]
    rows += zip(*([cell.replace(".", mark) for cell in cells] for _, _, cells in columns), strict=True)
    ending = choose(["", "", separator])
    lines = [separator.join(f"{quote}{cell}{quote}" for cell in row) + ending for row in rows]
    text = choose(["\n", "\r\n"]).join([*choose([[], ["Logger 7", "Operator: A. N. Other", ""]]), *lines])
    return (text + choose(["", "\n", "\n\n"])).encode(choose(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(60))
def test_the_layout_of_a_text_file_does_not_change_its_reading(tmp_path, seed):
    (path := tmp_path / "a.csv").write_bytes(logged(random.Random(seed).choice))
    (channel,) = read(path)
    assert channel.name == "DE"
    assert list(channel.samples) == pytest.approx([1500, 4, 110], rel=0.002)


@pytest.mark.parametrize("seed", range(20))
def test_any_synchronous_waveform_gives_its_vector(tmp_path, seed):
    choices = random.Random(seed)
    vector = Vector.polar(choices.uniform(5, 90), choices.uniform(1, 359))
    text = synchronous_block(vector, 3000, turns=choices.randint(1, 16), samples=choices.choice([16, 32, 128]))
    if seed % 2:
        text = text.replace(",", ";").replace(".", ",")
    (path := tmp_path / "a.csv").write_text(text, "utf-8")
    (channel,) = read(path)
    velocity = abs(vector) * 100 * np.pi / 1000
    assert list(channel.samples) == pytest.approx([3000, velocity, (vector.angle - 90) % 360], rel=1e-3, abs=0.01)


@pytest.mark.parametrize(
    ("line", "separator", "mark"),
    [
        ("Sample rate: 1.25 kHz", ",", "."),
        ("Sample rate: 1,250 Hz", ",", "."),
        ("Sample rate,1250,1250", ",", "."),
        ("Sample rate,1.25E+03", ",", "."),
        ("Fs = 1 250 S/s", "\t", "."),
        ("Abtastrate;1,25 kHz", ";", ","),
        ("Abtastrate (kHz);1,250", ";", ","),
    ],
)
def test_a_stated_rate_stands_for_a_column_of_time(tmp_path, line, separator, mark):
    rows = "".join(f"{pulse}{separator}{value:.4f}\n" for pulse, value in zip(TACH, PROBE, strict=True))
    (path := tmp_path / "a.csv").write_text(f"{line}\nTach{separator}DE_mm_s\n{rows.replace('.', mark)}", "utf-8")
    assert list(read(path)[0].samples) == pytest.approx([1875, 4, 110], rel=0.002)


def test_a_stated_rate_with_the_other_decimal_mark_is_not_guessed(tmp_path):
    rows = "".join(f"{pulse};{value:.4f}\n" for pulse, value in zip(TACH, PROBE, strict=True))
    (path := tmp_path / "a.csv").write_text(f"Abtastrate;1.250\nTach;DE\n{rows.replace('.', ',')}", "utf-8")
    with pytest.raises(RotorbalError, match="Sample rate,5120"):
        read(path)


@pytest.mark.parametrize("start", [0.0, 0.03, 0.17])
def test_a_clock_that_is_slower_than_the_samples_gives_the_true_speed(tmp_path, start):
    times = [f"10:15:{(time + start + 1e-9) // 0.2 * 0.2:04.1f}" for time in TIME]
    rows = "".join(f"{time},{pulse},{value:.4f}\n" for time, pulse, value in zip(times, TACH, PROBE, strict=True))
    (path := tmp_path / "a.csv").write_text(f"Time,Tach,DE (mm/s)\n{rows}", "utf-8")
    assert list(read(path)[0].samples) == pytest.approx([1500, 4, 110], rel=0.002)


def without_samples(path, lost):
    kept = np.delete(np.column_stack([TIME, TACH, PROBE]), lost, axis=0)
    np.savetxt(path, kept, "%.4f", ",", header="Time (s),Tach,DE (mm/s)", comments="", encoding="utf-8")
    return path


def test_samples_that_a_logger_lost_are_interpolated(tmp_path):
    lost = [n for n in range(300) if n % 40 in (10, 13, 16, 19)]
    (channel,) = read(without_samples(tmp_path / "a.csv", lost))
    assert list(channel.samples) == pytest.approx([1500, 4, 110], rel=0.004)


def test_a_long_gap_is_refused(tmp_path):
    with pytest.raises(RotorbalError, match=r"no samples from 0\.199 to 0\.215 s"):
        read(without_samples(tmp_path / "a.csv", range(200, 215)))


@pytest.mark.parametrize("step", [2, 5])
def test_uff_channels_may_have_different_rates(tmp_path, step):
    channels = {("DE", "mm/s"): PROBE[::step], ("Tach", "V"): TACH}
    (channel,) = read(write_uff(tmp_path / "a.uff", [1000 / step, 1000], channels))
    assert list(channel.samples) == pytest.approx([1500, 4, 110], rel=0.003)


def test_uff_channels_that_cover_different_times_are_refused(tmp_path):
    with pytest.raises(RotorbalError, match="not recorded over the same time"):
        read(write_uff(tmp_path / "a.uff", [500, 1000], {("DE", "mm/s"): PROBE, ("Tach", "V"): TACH}))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(120))
def test_a_damaged_file_is_read_or_refused_with_no_traceback(tmp_path, seed):
    choices = random.Random(seed)
    path = tmp_path / "a"
    writers = [
        lambda: path.write_bytes(logged(choices.choice)),
        lambda: path.write_text(synchronous_block(5j) * 2, "utf-8"),
        lambda: write_wav(path, 1000, [TACH / 2, PROBE / 5]),
        lambda: write_uff(path, 1000, {("Tach", "V"): TACH, ("DE", "g"): PROBE}),
    ]
    writers[seed % 4]()
    content = bytearray(path.read_bytes())
    for _ in range(choices.randint(1, 3)):
        start = choices.randrange(choices.choice([60, 600, len(content)]))
        content[start : start + choices.choice([0, 1, 1, 9])] = choices.choice(
            [b"", b"0", b"\n", b'"', b"e99", b"\xff"]
        )
    path.write_bytes(content)
    try:
        channels = read(path)
    except RotorbalError as error:
        assert path.name in str(error)  # noqa: PT017
    else:
        assert all(np.isfinite(channel.samples).all() for channel in channels)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_an_export_of_readings_is_no_recording(tmp_path, layout):
    assert not any(map(read, layout(tmp_path / "export", Rotor(0).run_up(count=40))))


@pytest.mark.parametrize(
    "headings", ["Time,Tach,Amplitude,Phase", "Time (s),Tacho (rpm),Overall,Gap", "Time,Speed,DE 1X,DE 1X lag"]
)
def test_a_trend_is_no_recording(tmp_path, headings):
    (path := tmp_path / "a.csv").write_text(headings + "".join(f"\n{n},1500,3,40" for n in range(50)), "utf-8")
    assert read(path) == []
