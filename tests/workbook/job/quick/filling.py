"""Quick workbooks filled in through their names, as a user's script would, and simulated jobs to fill them with."""

import cmath
import io
import math
from functools import cache

import numpy as np
import openpyxl
import pytest

from rotorbal import read_job, solve
from rotorbal.sheets.xlsx.calculate import with_values
from rotorbal.workbook.job.quick.template import quick_workbook

DIRECTIONS = ("Against rotation", "With rotation")
blank = cache(quick_workbook)


def cells(workbook, name):
    ((sheet, area),) = workbook.defined_names[f"quick_{name}"].destinations
    found = workbook[sheet][area]
    return found if isinstance(found, tuple) else ((found,),)


def filled(entries):
    """With no stored values, as openpyxl leaves it."""
    workbook = openpyxl.load_workbook(io.BytesIO(blank(len(entries["Readings"]))))
    for name, rows in entries.items():
        for row, values in zip(cells(workbook, name), rows if isinstance(rows, list) else [[rows]], strict=False):
            for cell, value in zip(row, values, strict=False):
                cell.value = value
    workbook.save(data := io.BytesIO())
    return data.getvalue()


class Shown:
    """The stored values of a workbook."""

    def __init__(self, data):
        self.workbook = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
        every = [cell for sheet in self.workbook for row in sheet.iter_rows() for cell in row]
        self.values = {(c.parent.title, c.coordinate): c.value for c in every if c.value not in (None, "")}
        self.errors = [c.coordinate for c in every if c.data_type == "e" and c.parent.title.startswith(("Q", "W"))]
        self.words = "\n".join(str(v) for (sheet, at), v in self.values.items() if sheet == "Quick" and at[0] == "A")

    def __getitem__(self, name):
        return [[cell.value for cell in row if cell.value not in (None, "")] for row in cells(self.workbook, name)]

    def vectors(self, name):
        return [vector(*row) for row in self[name]]


def calculated(entries):
    return Shown(with_values(filled(entries)))


def vector(size, degrees):
    return cmath.rect(size, math.radians(degrees))


def typed(*vectors):
    return [number for z in vectors for number in (float(f"{abs(z):.4g}"), round(math.degrees(cmath.phase(z)), 1))]


def random_job(seed, planes, check):
    """The seed's low bits choose the directions and Left on, so that 16 seeds in a row have every combination."""
    random = np.random.default_rng(seed)

    def draw(*shape):
        return random.normal(size=shape) + 1j * random.normal(size=shape)

    def read(weights):
        felt = weights if seed & 1 == seed >> 1 & 1 else weights.conj()
        return (initial + effect @ felt) * (1 + 0.005 * draw(planes))

    scale = 10 ** random.uniform(-2, 3)
    effect = (draw(planes, planes) + 2 * np.eye(planes)) * 10 ** random.uniform(-1, 2) / scale
    unbalance = draw(planes) * scale
    initial = effect @ (unbalance if seed & 1 == seed >> 1 & 1 else unbalance.conj())
    entries = {"Phase_Direction": DIRECTIONS[seed & 1], "Weight_Direction": DIRECTIONS[seed >> 1 & 1]}
    standing = np.zeros(planes, complex)
    runs = [read(standing)]
    for plane in range(planes):
        trial, stays = typed(draw(1)[0] * scale), seed >> 2 + plane & 1
        entries |= {f"Trial_{plane + 1}": [trial], f"Left_On_{plane + 1}": "yes" if stays else "no"}
        during = standing + vector(*trial) * np.eye(planes)[plane]
        runs.append(read(during))
        standing = during if stays else standing
    entries["Readings"] = [typed(*point) for point in zip(*runs, strict=True)]
    entries["Holes"] = [[int(random.integers(3, 40)), int(random.integers(-90, 360))] for _ in range(planes)]
    if check:
        wanted, parts = -(unbalance + standing) + 0.15 * unbalance * draw(planes), int(random.integers(1, 4))
        others = draw(planes, parts - 1) * scale / 3
        entries["Fitted"] = [typed(whole - rest.sum(), *rest) for whole, rest in zip(wanted, others, strict=True)]
        entries["Check"] = [typed(reading) for reading in read(standing + wanted)]
    return entries


def solved(data, folder):
    (path := folder / "job.xlsx").write_bytes(data)
    return solve(read_job(path))


def assert_agree(shown, result, name):
    """The weights under this name, and their split, are those of the solve."""
    assert shown.errors == []
    assert shown.vectors(name) == pytest.approx([complex(weight) for weight in result.correction.values()], rel=1e-7)
    for split, placed in zip(shown[f"{name}_Split"], result.fit.weights.values(), strict=True):
        masses = dict(zip(split[::2], split[1::2], strict=True))
        assert masses == pytest.approx({each.hole: each.mass for each in placed}, rel=1e-5)
