"""Writing simulated signals as loggers, sound cards and analysers do, without the libraries that read them."""

import wave

import numpy as np

from rotorbal.sheets.xlsx.book import FileBook
from tests.exports.analysers import Rotor, blank_job
from tests.signals import rig
from tests.workbook.job import books


def job_in(folder, unit, planes=1, **settings):
    job = blank_job(folder, planes, 1)
    rows = {label: row for (row, column), label in FileBook(job).grid("Job").cells.items() if column == 1}
    books.edit(
        job, "Job", **{f"B{rows[label]}": value for label, value in {"Vibration unit": unit, **settings}.items()}
    )
    return job


def write_text(path, rate, columns):
    """`columns` are by heading."""
    values = list(columns.values())
    table = np.column_stack([np.arange(len(values[0])) / rate, *values])
    header = ",".join(["Time (s)", *columns])
    np.savetxt(path, table, "%.7g", ",", header=header, comments="", encoding="utf-8")
    return path


def write_wav(path, rate, channels, width=2):
    with wave.open(str(path), "wb") as file:
        file.setparams((len(channels), width, int(rate), 0, "NONE", ""))
        file.writeframes(pcm(channels, width))
    return path


def pcm(channels, width):
    whole = np.rint(np.clip(np.column_stack(channels), -1, 1) * (2 ** (8 * width - 1) - 1)).astype("<i4")
    return whole.reshape(-1, 1).view(np.uint8)[:, :width].tobytes()


def write_uff(path, rate, channels, function=1, abscissa=17):
    """`channels` are by name and unit. The text is in a Windows code page, as analysers write it.

    `rate` is that of all, or a list with one for each.
    """
    lines = []
    for ((name, unit), values), own_rate in zip(channels.items(), np.broadcast_to(rate, len(channels)), strict=True):
        lines += ["    -1", "    58", name, "NONE", "NONE", "NONE", "NONE"]
        lines.append(f"{function:5}{0:10}{0:5}{0:10} {'NONE':10}{0:10}{0:4} {'NONE':10}{0:10}{0:4}")
        lines.append(f"{2:10}{len(values):10}{1:10}{0:13.5E}{1 / own_rate:13.5E}{0:13.5E}")
        for code, label in ((abscissa, "s"), (1, unit), (0, "NONE"), (0, "NONE")):
            lines.append(f"{code:10}{0:5}{0:5}{0:5} {'NONE':20} {label:20}")
        lines += ["".join(f"{value:13.5E}" for value in values[n : n + 6]) for n in range(0, len(values), 6)]
        lines.append("    -1")
    path.write_bytes("\n".join([*lines, ""]).encode("cp1252"))
    return path


def synchronous_block(vector, rpm=4762, point="VT-3X", turns=2, samples=32, speed=None):
    """`vector` is in µm peak."""
    head = f"Point Name,{point}\nNumber of Revs,{turns}\nX-Axis Unit,ms\nY-Axis Unit,µm \n"
    head += f"Sample Speed, {speed or rpm} rpm\nSample Status,Valid\nVariable,Disp Wf({samples}X/{turns}revs).KT-1\n"
    angles = 2 * np.pi * np.arange(turns * samples) / samples
    values = abs(vector) * (np.cos(angles - np.angle(vector)) + 0.1 * np.sin(2 * angles)) + 3
    rows = [f"{angle / 2 / np.pi * 60000 / rpm:.3f},{value:.3f}\n" for angle, value in zip(angles, values, strict=True)]
    return f"{head}X-Axis Value,Y-Axis Value\n{''.join(rows)}"


def record_rotor(path, rotor: Rotor, weights, rpm=1800):
    """A sound card's recording of a rotor's two X probes, with full scale at 500 µm. Returns their true 1X, in µm pp.

    The response follows the wandering speed, and the pulse droops.
    """
    shaft = rig.steady(rotor.random, rpm, 6, 8000)
    peaks = rotor.vibration(60 * shaft.hertz, weights)[[0, 2]] / 2
    probes = [(rig.wave(shaft, each) + rig.disturbance(rotor.random, shaft, 4)) / 500 for each in peaks]
    write_wav(path, shaft.rate, [*probes, rig.tachometer(rotor.random, shaft, "droop")])
    return 2 * peaks.mean(axis=1)
