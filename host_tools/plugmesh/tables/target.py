"""A target file: power, or a regulation signal, against time."""

from dataclasses import dataclass, replace
from datetime import tzinfo
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from plugmesh.tables.findings import listed, quoted
from plugmesh.tables.header import Field, unit_in_heading
from plugmesh.tables.numbers import has_unit, is_number, read_numbers
from plugmesh.tables.table import Column, Table, read_table
from plugmesh.tables.times import DAY_S, Times, read_times, time_kind
from plugmesh.tables.units import DURATION_S, FRACTION, POWER_W

_TIME = Field(
    "time",
    ("t", "timestamp", "datetime", "time of day", "elapsed", "seconds", "minutes", "hour", "hours"),
    DURATION_S,
)
_DATE = Field("date", ("datum",))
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
    time_field = Field(time_column, required=True) if time_column else _TIME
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
    when, others = _time_column(table, time_field)
    column = table.find(value_field) or _only_column_of_numbers(table, others)
    times = read_times(table, when, zone=zone, relative=True)
    values = _read_signal(table, column) if swing else _read_watts(table, column)
    time_s, rows = _in_order(table, when, times)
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


def _time_column(table: Table, field: Field) -> tuple[Column, list[Column]]:
    """The times, joined from two columns if date and time are apart, and the other columns."""
    # pandas and R write their row numbers first, under an empty heading.
    columns = [column for column in table.columns if column.heading] or table.columns
    stamped = [column for column in columns if time_kind(column) in ("date", "clock")]
    chosen = table.find(field) or table.find(_DATE) or (stamped or columns)[0]
    days = [
        column for column in stamped if time_kind(column) == "date" and ":" not in column.cells[0]
    ]
    clocks = [column for column in stamped if time_kind(column) == "clock"]
    others = [column for column in columns if column is not chosen]
    if not (days and clocks and chosen in days + clocks):
        return chosen, others
    day, clock = (chosen, clocks[0]) if chosen in days else (days[0], chosen)
    joined = [" ".join(cells) for cells in zip(day.cells, clock.cells, strict=True)]
    return replace(clock, cells=joined), [other for other in others if other not in (day, clock)]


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
    _refuse(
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
    _refuse(
        table,
        column,
        np.abs(signal) > _SIGNAL_LIMIT,
        "is outside -1 to 1. Scale the signal or, if these are watts, leave out --swing.",
    )
    return np.clip(signal, -1, 1)


def _refuse(table: Table, column: Column, wrong: NDArray[np.bool_], reason: str) -> None:
    """One message for all the rows, since one mistake is behind them."""
    if len(rows := np.flatnonzero(wrong)):
        others = f" (like {len(rows) - 1} more)" if len(rows) > 1 else ""
        table.findings.problem(
            table.lines[rows[0]], f"{quoted(column.cells[rows[0]])}{others} {reason}"
        )


def _in_order(
    table: Table, column: Column, times: Times
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Ascending seconds and the row of each, read from the top or else from the bottom."""
    readable = np.flatnonzero(~np.isnan(times.seconds))
    attempts = []
    for rows in (readable, readable[::-1]):
        seconds = times.seconds[rows]
        if times.kind == "clock":
            seconds = _past_midnight(seconds)
        attempts.append((np.flatnonzero(np.diff(seconds) <= 0), seconds, rows))
    stalls, seconds, rows = min(attempts, key=lambda attempt: len(attempt[0]))

    remedy = {
        "elapsed": "Sort the rows and keep one for each time.",
        "clock": "Sort the rows and keep one for each time, or add dates.",
        "date": "Sort the rows and keep one for each time; at a clock change, add UTC offsets.",
    }[times.kind]
    for stall in stalls:
        earlier, later = sorted(rows[stall : stall + 2])
        fault = "repeats" if seconds[stall] == seconds[stall + 1] else "is out of order with"
        table.findings.problem(
            table.lines[later],
            f"{quoted(column.cells[later])} {fault} line {table.lines[earlier]}. {remedy}",
        )
    return seconds, rows


def _past_midnight(clock_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """Add a day where the clock falls by half a day or more. A smaller fall is a slip."""
    steps_s = np.diff(clock_s, prepend=clock_s[:1])
    crossed = steps_s <= -DAY_S / 2
    return clock_s + DAY_S * np.cumsum(crossed)
