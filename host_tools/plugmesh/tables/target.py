"""A target file: power, or a regulation signal, against time."""

from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plugmesh.tables.findings import listed
from plugmesh.tables.header import Field, unit_in_heading
from plugmesh.tables.numbers import has_unit, is_number, read_numbers, refuse_rows
from plugmesh.tables.table import Column, Table, read_table
from plugmesh.tables.timeline import TIME, find_time_column, in_order
from plugmesh.tables.times import read_times
from plugmesh.tables.units import FRACTION, POWER_W

_POWER = Field("target", ("watts", "w", "kw", "mw", "setpoint"), POWER_W)
_SIGNAL = Field("signal", ("regulation", "regd", "rega"), FRACTION)
# Publishers round, so a signal may pass its limit by a hair.
_SIGNAL_LIMIT = 1.001
_LONG_GAP_STEPS = 3


@dataclass(frozen=True)
class TargetSeries:
    # From 0, ascending.
    time_s: NDArray[np.float64]
    # Watts, or a signal from -1 to 1.
    values: NDArray[np.float64]
    notices: tuple[str, ...] = ()

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.time_s)))

    @property
    def duration_s(self) -> float:
        """The last row lasts one typical step."""
        return float(self.time_s[-1]) + self.step_s

    def at(self, times_s: ArrayLike) -> NDArray[np.float64]:
        """Each value holds until the next; the first and the last also hold beyond the ends."""
        rows = np.searchsorted(self.time_s, np.asarray(times_s, dtype=np.float64), side="right")
        return self.values[np.maximum(rows - 1, 0)]


def read_target(
    path: Path,
    *,
    swing: bool,
    encoding: str | None = None,
    time_column: str | None = None,
    value_column: str | None = None,
    zone: tzinfo | None = None,
) -> TargetSeries:
    """Read watts or, with `swing`, a signal. `zone` places local dates across a clock change."""
    time_field = Field(time_column, required=True) if time_column else TIME
    value_field = _SIGNAL if swing else _POWER
    if value_column:
        value_field = Field(value_column, required=True)
    table = read_table(
        Path(path),
        [time_field, value_field],
        header_optional=not (time_column or value_column),
        encoding=encoding,
    )
    findings = table.findings
    when, others = find_time_column(table, time_field)
    column = table.find(value_field) or _only_column_of_numbers(table, others)
    times = read_times(table, when, zone=zone, relative=True)
    values = _read_signal(table, column) if swing else _read_watts(table, column)
    time_s, rows = in_order(table, when, times)
    findings.raise_problems()
    if len(rows) < 2:
        findings.fail(table.lines[0], "one row does not say how long it lasts. Add a second.")

    steps_s = np.diff(time_s)
    longest = int(steps_s.argmax())
    if steps_s[longest] > _LONG_GAP_STEPS * np.median(steps_s):
        findings.notice(
            table.lines[rows[longest]],
            f"this value holds for {steps_s[longest]:g} s, where most hold for "
            f"{np.median(steps_s):g} s.",
        )
    return TargetSeries(time_s - time_s[0], values[rows], tuple(findings.notices))


def _only_column_of_numbers(table: Table, columns: list[Column]) -> Column:
    numeric = [column for column in columns if any(map(is_number, column.cells))] or columns
    if not numeric:
        table.findings.fail(
            table.header_line or table.lines[0],
            "a target needs a column of times and a column of values. Add the one that is missing.",
        )
    if len(numeric) > 1 and table.header_line is None:
        table.findings.fail(
            next(line for line, cell in zip(table.lines, numeric[-1].cells, strict=True) if cell),
            "more than a time and a value. Add a header that names them 'time' and 'target', "
            "or put quotation marks around numbers that contain a comma.",
        )
    if len(numeric) > 1:
        table.findings.fail(
            table.header_line,
            f"any of {listed([column.heading for column in numeric])} could hold the values. "
            "Keep one, or rename it 'target' (or 'signal') and keep its unit.",
        )
    return numeric[0]


def _read_watts(table: Table, column: Column) -> NDArray[np.float64]:
    watts = read_numbers(table, column, POWER_W)
    refuse_rows(
        table,
        column,
        watts < 0,
        "is negative, and plugs can only draw power. For a signal from -1 to 1, give --swing.",
    )
    unit_named = unit_in_heading(column.heading) or has_unit(column.cells[0])
    if not unit_named and 0 < watts.max() < 100:
        table.findings.notice(
            table.header_line,
            f"{column.label} was read as watts and never passes {watts.max():g}. "
            "For kilowatts, head it 'target_kw'; for a signal, give --swing.",
        )
    return watts


def _read_signal(table: Table, column: Column) -> NDArray[np.float64]:
    signal = read_numbers(table, column, FRACTION)
    refuse_rows(
        table,
        column,
        np.abs(signal) > _SIGNAL_LIMIT,
        "is outside -1 to 1. Scale the signal or, if these are watts, leave out --swing.",
    )
    return np.clip(signal, -1, 1)
