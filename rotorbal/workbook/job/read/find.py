"""Finding the runs: in our own table if there is one, and else in the engineer's."""

from dataclasses import dataclass, field

from rotorbal.errors import InputError
from rotorbal.inputs.block import Block, Line
from rotorbal.inputs.reader import Reader
from rotorbal.notation.labels import label_key
from rotorbal.notation.typed_vectors import is_vector
from rotorbal.workbook.job.read.layout import Layout
from rotorbal.workbook.job.read.runs_table import RunsTable, corners, runs_table
from rotorbal.workbook.job.read.template_layout import template_layout
from rotorbal.workbook.job.read.vocabulary import RUN_NAMES

_OTHER_PARTS = ("job", "points", "planes", "influence")


@dataclass(frozen=True)
class Found:
    layout: Layout
    table: RunsTable | None = None
    """Only our own kind of table can be extended by Add run."""
    plane_lines: dict[str, Line] = field(default_factory=dict)


def find_runs(reader: Reader, blocks: list[Block]) -> Found:
    """Raises an InputError if there are none."""
    if len(blocks) == 1 and (table := runs_table(reader, blocks[0])):
        layout, lines = template_layout(reader, table)
        return Found(layout, table, lines)
    # Imported here, since most jobs have our own table and should start quickly.
    from rotorbal.workbook.job.read.freeform_layout import FreeformLayout
    from rotorbal.workbook.job.read.freeform_tables import freeform_tables

    ordinary = FreeformLayout(reader)
    if len(blocks) == 1:
        tables = freeform_tables(blocks[0])
        ordinary.add_tables(tables if any(table.having("reading", "unsure") for table in tables) else [])
    for block in blocks if len(blocks) > 1 else ():
        ordinary.add_sheet(block)
    layout = ordinary.finish()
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
    faults = len(reader.ledger.faults)
    if block := reader.block("Runs"):
        return [block]
    if len(reader.ledger.faults) == faults:
        others = [
            Block(grid, grid.cells) for grid in reader.other_sheets([]) if label_key(grid.sheet) not in _OTHER_PARTS
        ]
        sheets = [block.grid.sheet for block in others if corners(block)]
        if not sheets:
            sheets = [block.grid.sheet for block in others if _has_readings(block)]
            if len(named := [sheet for sheet in sheets if RUN_NAMES.within(sheet)]) > 1:
                return [reader.whole(f"Runs {n}", sheet) for n, sheet in enumerate(named)]
        if len(sheets) == 1:
            return [reader.whole("Runs", sheets[0])]
        perhaps = "".join(f'If "{sheet}" holds the runs, rename it Runs. ' for sheet in sheets[:3])
        reader.complain(
            f"there is no Runs sheet. {perhaps}Start from a new job, or point the name rb_Runs at your table. "
            "For a rotor workbook, use Design disc or rotorbal design."
        )
    raise InputError(reader.ledger.faults)


def _has_readings(block: Block) -> bool:
    from rotorbal.workbook.job.read.freeform_tables import freeform_tables

    columns = [column for table in freeform_tables(block) for column in table.having("reading")]
    return any(column.line.phase for column in columns) or (bool(columns) and any(map(is_vector, block.cells.values())))
