"""The table with one row for each point, which every page builds from the same kinds of column."""

from collections.abc import Container, Mapping, Sequence

from rotorbal.balance.estimate.runout import runout_table
from rotorbal.balance.job import Job, Point
from rotorbal.balance.optimise.problem import is_over_limit
from rotorbal.notation.phasor import decimals
from rotorbal.sheets.grid import Area
from rotorbal.sheets.writing.layout import DASH, CellLike, PageBuilder, angle_cell, number_format
from rotorbal.sheets.writing.page import Cell, Role

OVER_LIMIT = "OVER LIMIT"
NOT_USED = "not used"
ESTIMATED = "Before is estimated"

Vibration = Mapping[str, complex]
"""A vector, or an amplitude alone, by the name of its point."""


class PointsTable:
    """Columns are added from left to right, from values by point name. A point with no value gets a blank."""

    def __init__(self, job: Job, points: Sequence[Point], amplitude_format: str, name_span: int = 1) -> None:
        self._job = job
        self._points = points
        self._format = amplitude_format
        self._headers = ["Point"]
        self._spans = [name_span]
        self._rows: list[list[CellLike]] = [[point.name] for point in points]

    def over_limit(self, vibration: Vibration) -> set[str]:
        """The names of the table's points at which this vibration breaks a Limit."""
        known = [point for point in self._points if point.name in vibration]
        return {point.name for point in known if is_over_limit(point, abs(vibration[point.name]))}

    def column(self, header: str, entries: Mapping[str, CellLike], span: int = 1) -> None:
        """Add a column of any entries."""
        self._headers.append(header)
        self._spans.append(span)
        for row, point in zip(self._rows, self._points, strict=True):
            row.append(entries.get(point.name))

    def amplitudes(
        self, header: str, vibration: Vibration, role: Role = Role.NUMBER, span: int = 1, dashed: Container[str] = ()
    ) -> None:
        """Add a column of amplitudes. Those of the `dashed` points keep their number, but show a dash."""
        cells = {}
        for name, value in vibration.items():
            if name in dashed:
                cells[name] = Cell(abs(value), role, DASH)
            else:
                cells[name] = Cell(abs(value), role, self._format)
        self.column(header, cells, span)

    def judged_amplitudes(
        self,
        header: str,
        vibration: Vibration,
        span: int = 1,
        masked: Container[str] = (),
        mask: tuple[Role, str] = (Role.STRONG, DASH),
    ) -> None:
        """Add the amplitudes that the Limits apply to: in bold, and in red where they are over.

        The `masked` points get the role and the format of `mask`, unless they are over. Only the look changes, because
        a site's formulas read these cells as numbers.
        """
        over = self.over_limit(vibration)
        cells = {}
        for name, value in vibration.items():
            if name in over:
                cells[name] = Cell(abs(value), Role.BAD, self._format)
            elif name in masked:
                cells[name] = Cell(abs(value), *mask)
            else:
                cells[name] = Cell(abs(value), Role.STRONG, self._format)
        self.column(header, cells, span)

    def phases(self, vibration: Vibration, dashed: Container[str] = ()) -> None:
        """Add a column of phases, which is blank in a job that measured none."""
        cells = {}
        if self._job.phase_measured:
            for name, vector in vibration.items():
                cells[name] = angle_cell(vector)
                if name in dashed:
                    cells[name] = cells[name]._replace(number_format=DASH)
        self.column("Phase", cells)

    def limits(self, span: int = 1, used_only: bool = False) -> None:
        """Add the column of Limits. With `used_only`, those that do not apply are left blank."""
        cells = {}
        for point in self._points:
            limit = point.limit
            if used_only and not point.use:
                limit = None
            cells[point.name] = Cell(limit, Role.NUMBER, self._format)
        self.column("Limit", cells, span)

    def add_to(self, page: PageBuilder) -> Area:
        """Put the table on the page. Returns the area under its header."""
        return page.table(self._headers, self._rows, spans=self._spans)


def largest_amplitude(*states: Vibration) -> float:
    return max((abs(value) for vibration in states for value in vibration.values()), default=0.0)


def before_and_after_format(before: Vibration, after: Vibration) -> str:
    """The number format for both states: three digits, or four if the vibration falls to a tenth."""
    largest = largest_amplitude(before, after)
    if largest_amplitude(after) > largest / 10:
        return number_format(largest, 3)
    return number_format(largest, 4)


def is_cancelled(predicted: float, largest: float) -> bool:
    """Whether a prediction is almost zero, which no machine will reach. Its range then says more than the number."""
    return predicted < 1e-3 * largest


def cancelled_points(predicted: Vibration, largest: float) -> set[str]:
    """The names of the points at which the prediction is almost zero."""
    return {name for name, value in predicted.items() if is_cancelled(abs(value), largest)}


def say_range(low: float, high: float, largest: float) -> str:
    """Such as "1.2 to 3.4", with the decimals that show the column's largest value to three digits."""
    places = decimals(max(largest, high / 100), 3)
    return f"{low:.{places}f} to {high:.{places}f}"


def unit_less_runout(job: Job) -> str:
    """The vibration unit for a heading, with a reminder if runout or a floor has been subtracted."""
    if job.readings_are == "overall":
        return f"{job.vibration_unit}, 1X part"
    if runout_table(job).any():
        return f"{job.vibration_unit}, less runout"
    return job.vibration_unit
