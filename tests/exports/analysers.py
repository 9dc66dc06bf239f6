"""A simulated rotor's run-up, and the files that analysers would make of it."""

import argparse
import datetime as dt
from dataclasses import dataclass

import numpy as np
import openpyxl

from rotorbal.cli import forms
from rotorbal.sheets.xlsx.book import FileBook
from rotorbal.workbook import new
from rotorbal.workbook.job.job_state import read_state
from tests.simulate import phasors

PROBES = ("1X", "1Y", "2X", "2Y")


class Rotor:
    """Two modes, two planes, and four probes that each have runout. In µm pp."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.criticals = np.array([random.uniform(1100, 1400), random.uniform(2200, 2600)])
        self.shapes = np.array([[1, 1], [0.8j, 0.7j], [0.9, -1], [0.7j, -0.8j]]) * (1 + 0.1 * phasors(random, 4, 2))
        self.unbalance, self.runout = 20 * phasors(random, 2), 6 * phasors(random, 4)

    def vibration(self, speeds, weights=(0, 0)):
        """Probes × speeds, without runout. Phase is lag, so it grows through a resonance."""
        ratios = np.asarray(speeds, float)[None] / self.criticals[:, None]
        forces = np.array([[1, 0.9], [0.8, -1]]) @ (self.unbalance + np.array(weights))
        return 0.3 * self.shapes @ (forces[:, None] * ratios**2 / (1 - ratios**2 - 0.1j * ratios))

    def run_up(self, weights=(0, 0), count=500):
        """At uneven speeds, read by a tachometer that jitters, with scatter and with drop-outs that hold rubbish."""
        random = self.random
        speeds = np.sort([100, *random.uniform(100, 3000, count - 2), 3000 - random.uniform(0, 4)])
        vectors = self.vibration(speeds, weights) * (1 + 0.01 * phasors(random, 4, count)) + self.runout[:, None]
        valid = random.random(vectors.shape) > 0.05
        valid[:, [0, -1]] = True
        vectors = np.where(valid, vectors + 0.1 * phasors(random, 4, count), 900 * phasors(random, 4, count))
        return Recording(speeds + random.normal(size=count), vectors, valid)


@dataclass
class Recording:
    speeds: np.ndarray
    vectors: np.ndarray
    valid: np.ndarray

    def samples(self, probe, unit=1.0):
        """The rpm, amplitude, phase, validity and time of each."""
        vectors, start = self.vectors[probe], dt.datetime(2025, 3, 1, 23, 58)
        times = (start + dt.timedelta(seconds=n) for n in range(len(vectors)))
        columns = (self.speeds, abs(vectors) / unit, np.angle(vectors, deg=True) % 360, self.valid[probe])
        return zip(*(column.tolist() for column in columns), times, strict=True)


def _per_probe(stem, recording, headings, row):
    for n, probe in enumerate(PROBES):
        above = ["Machine Name,Unit 3", f"Point Name,{probe}", "Probe Angle,45° Right", "X-Axis Unit,rpm"]
        lines = [*above, "Y-Axis Unit,mil pp", "Variable,1X", headings]
        for rpm, size, phase, valid, time in recording.samples(n, 25.4):
            status = "Valid" if valid else "Invalid"
            lines.append(
                row.format(rpm=f"{rpm:.0f}", size=f"{size:.4f}", phase=f"{phase:.1f}", status=status, time=time)
            )
        path = stem.with_name(f"{stem.name} {n}.csv")
        path.write_text("\r\n".join(lines), "utf-8-sig", newline="")
        yield path


def bode(stem, recording):
    headings = "X-Axis Value,Y-Axis Value,Y-Axis Status,Phase,Phase Status,Timestamp"
    return [*_per_probe(stem, recording, headings, "{rpm},{size},VALID,{phase},{status},{time:%m/%d/%Y %I:%M:%S %p}")]


def polar(stem, recording):
    headings = "Amp,Amp Status,Phase,Phase Status,Speed,Speed Status,Timestamp"
    return [*_per_probe(stem, recording, headings, "{size},{status},{phase},valid,{rpm},Valid,{time}")]


def tabular_list(stem, recording):
    channels = [
        "CH#|Channel Name|Machine Name|Status|Angle|Direction|Speed Units(P)|Amp Unit|Phase Unit|",
        *(f"{n}|{probe}|Unit 3|OK|45°|Right|rpm|mil pp|deg|" for n, probe in enumerate(PROBES, 1)),
        "5|Keyphasor|Unit 3|OK|0°|None|rpm|V pp|deg|",
        "",
        "CH#|Channel Name|Sample#|Sample Cause|Date|Speed(P)|Speed(S)|Direct|Avg Gap|Inst Gap|1XAmplitude|1X Phase|"
        "2XAmplitude|2X Phase|Bandpass|Process Variable|",
    ]
    path = stem.with_suffix(".csv")
    with path.open("w", encoding="utf-16", newline="\r\n") as file:
        for number, samples in enumerate(zip(*(recording.samples(n, 25.4) for n in range(4)), strict=True), 1):
            print(*channels, sep="\n", file=file)
            for n, (rpm, size, phase, valid, time) in enumerate(samples):
                start = f"{number}|DR|{time:%d%b%Y %H:%M:%S}|{rpm:.0f}|0"
                reading = f"{size:.3f}|{phase:.0f}{'' if valid else 'BMA'}"
                print(f"{n + 1}|{PROBES[n]}|{start}|9.1|-8.2|-8.2|{reading}|0.083K25|2FNX|9.0||", file=file)
            print(f"5|Keyphasor|{start}|11.0|-9.1|-9.1|||||||\n", file=file)
    return [path]


def _wide_rows(recording):
    yield ["speed_rpm", *(f"{probe}_{what}" for probe in PROBES for what in ("amplitude_um_pp", "phase_lead_deg"))]
    for samples in zip(*map(recording.samples, range(4)), strict=True):
        pairs = ((round(size, 3), round(-phase, 2)) if valid else (None, None) for _, size, phase, valid, _ in samples)
        yield [round(samples[0][0]), *(number for pair in pairs for number in pair)]


def wide(stem, recording):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in _wide_rows(recording))
    stem.with_suffix(".csv").write_text("\n".join(lines))
    return [stem.with_suffix(".csv")]


def workbook(stem, recording):
    book = openpyxl.Workbook()
    for row in (["Unit 3, run-up"], [], *_wide_rows(recording)):
        book.active.append(row)
    book.save(stem.with_suffix(".xlsx"))
    return [stem.with_suffix(".xlsx")]


def long(stem, recording):
    lines = ["Messstelle;Drehzahl [Hz];Amplitude [µm pk];Phase [°];Status"]
    for n, probe in enumerate(PROBES):
        for rpm, size, phase, valid, _ in recording.samples(n, 2):
            lines.append(
                f"{probe};{rpm / 60:.3f};{size:.2f};{phase:.1f};{'OK' if valid else 'Fehler'}".replace(".", ",")
            )
    stem.with_suffix(".txt").write_text("\n".join(lines), "cp1252")
    return [stem.with_suffix(".txt")]


LAYOUTS = (bode, polar, tabular_list, wide, workbook, long)


def blank_job(folder, planes=2, points=2):
    new.save_new(path := folder / "job.xlsx", new.blank_job(planes, points))
    return path


def imported(job, files, *options):
    """Run the command, and return the job's state. A text stands for a file that holds it."""
    if isinstance(files, str):
        (path := job.with_name("export.csv")).write_text(files, "utf-8")
        files = [path]
    parser = argparse.ArgumentParser()
    forms.declare(parser.add_subparsers())
    run = [] if "--run" in options else ["--run", "Initial"]
    parsed = parser.parse_args(map(str, ["import", job, *files, *run, *options]))
    assert parsed.run(parsed) == 0
    return read_state(FileBook(job))
