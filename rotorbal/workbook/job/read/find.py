"""Finding the runs: in our own kind of table if there is one, and else in the engineer's."""

from dataclasses import dataclass, field

from rotorbal.errors import Fault, InputError
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.parts import enter_part, find_part, other_sheets
from rotorbal.inputs.reader import Reader
from rotorbal.notation.labels import label_key
from rotorbal.notation.typed_vectors import is_vector
from rotorbal.notation.vocabulary import RUN_NAMES
from rotorbal.workbook.job.read.layout import Layout
from rotorbal.workbook.job.read.runs_table import RunsTable, corners, runs_table
from rotorbal.workbook.job.read.template_layout import template_layout

_OTHER_PARTS = ("job", "points", "planes", "influence")


@dataclass(frozen=True)
class Found:
    layout: Layout
    table: RunsTable | None = None
    """Only our own kind of table can be extended by Add run."""
    plane_lines: dict[str, Line] = field(default_factory=dict)


def find_runs(reader: Reader, blocks: list[Block]) -> Found:
    """Where each weight and reading stands. Raises an InputError if there are none."""
    if len(blocks) == 1:
        table = runs_table(reader, blocks[0])
        if table:
            layout, plane_lines = template_layout(reader, table)
            return Found(layout, table, plane_lines)
    # Imported here, since most jobs have our own table and should start quickly.
    from rotorbal.workbook.job.read.freeform_layout import freeform_layout

    layout = freeform_layout(reader, blocks)
    if not layout.points.by_key:
        message = (
            'no table of runs was understood here. Ours has "Run" in its corner, and "Weights" and "Readings" below. '
            "A table of your own needs headings such as Run, Point, Amplitude, Phase, Plane, Mass and Angle."
        )
        reader.refuse(blocks[0].grid, None, message)
        raise InputError(reader.ledger.faults)
    return Found(layout)


def runs_blocks(reader: Reader) -> list[Block]:
    """The Runs sheet or range. Failing that, the one sheet that has a table of runs, or a sheet for each run."""
    faults = reader.ledger.faults
    count = len(faults)
    block = find_part(reader, "Runs")
    if block:
        return [block]
    if len(faults) > count:  # rb_Runs is broken
        raise InputError(faults)
    grids = [grid for grid in other_sheets(reader, []) if label_key(grid.sheet) not in _OTHER_PARTS]
    others = [Block(grid, grid.cells) for grid in grids]
    sheets = [block.grid.sheet for block in others if corners(block)]
    if not sheets:
        sheets = [block.grid.sheet for block in others if _has_readings(block)]
        one_run_each = [sheet for sheet in sheets if RUN_NAMES.within(sheet)]
        if len(one_run_each) > 1:
            return [enter_part(reader, f"Runs {n}", sheet) for n, sheet in enumerate(one_run_each)]
    if len(sheets) == 1:
        return [enter_part(reader, "Runs", sheets[0])]
    perhaps = "".join(f'If "{sheet}" holds the runs, rename it Runs. ' for sheet in sheets[:3])
    message = (
        f"There is no Runs sheet. {perhaps}Start from a new job, or point the name rb_Runs at your table. "
        "For a rotor workbook, use Design disc or rotorbal design."
    )
    faults.append(Fault(message))
    raise InputError(faults)


def _has_readings(block: Block) -> bool:
    from rotorbal.workbook.job.read.freeform_tables import freeform_tables

    columns = [column for table in freeform_tables(block) for column in table.having("reading")]
    if any(column.line.phase for column in columns):
        return True
    return bool(columns) and any(map(is_vector, block.cells.values()))
