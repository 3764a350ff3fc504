"""A column of times: elapsed seconds, times of day or dates."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, datetime, tzinfo
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from plugmesh.tables.findings import quoted
from plugmesh.tables.header import is_missing, unit_in_heading
from plugmesh.tables.numbers import has_unit, is_number, read_numbers
from plugmesh.tables.stamps import ORDERS, parse_clock, parse_date
from plugmesh.tables.table import Column, Table
from plugmesh.tables.units import DURATION_S

TimeKind = Literal["elapsed", "clock", "date"]

DAY_S = 86400
_KIND_SAMPLE_ROWS = 200
# As seconds this is the year 5138; as milliseconds, 1973.
_UNIX_MILLISECONDS_FROM = 1e11
# A spreadsheet's day numbers for the years 1982 to 2064.
_SPREADSHEET_DAYS = (30_000, 60_000)
# 1.30 and 1.30 h are numbers; 1:30, 1h30, 1.30.00 and 1.30 pm are not.
_SURELY_A_CLOCK = re.compile(r"[:mu]|h\d|\..*\.", re.IGNORECASE)
_DOTTED_CLOCK = re.compile(r"[0-2]\d\.[0-5]\d")


@dataclass(frozen=True)
class Times:
    kind: TimeKind
    # In the file's order: seconds as written, since midnight, or since 1970 in UTC.
    # NaN where a cell is missing or wrong.
    seconds: NDArray[np.float64]
    # For dates: how far the local clock is ahead of UTC. None where neither rows nor zone say.
    offsets_s: NDArray[np.float64] | None = None

    @property
    def local_s(self) -> NDArray[np.float64]:
        return self.seconds if self.offsets_s is None else self.seconds + self.offsets_s


def read_times(
    table: Table,
    column: Column,
    *,
    optional: bool = False,
    zone: tzinfo | None = None,
    relative: bool = False,
) -> Times:
    """Read the column. A date with no offset is local to `zone`, or else taken as UTC.

    `relative` says that only differences will be used, so 01/02/2024 may stay undecided where
    both readings give the same ones.
    """
    # A slot written as `00:00 - 00:15` is known by its start.
    column = replace(column, cells=[re.split(" [-–] ", cell)[0] for cell in column.cells])
    kind = time_kind(column)
    if kind == "elapsed":
        return Times(kind, _read_elapsed(table, column, optional))
    offsets_s = None
    if kind == "clock":
        seconds = np.array([parse_clock(cell) for cell in column.cells], dtype=np.float64)
    else:
        readings = [parse_date(cell) for cell in column.cells]
        seconds = _read_dates(table, column, readings, zone, relative)
        offsets_s = _offsets_s(readings, seconds, zone)
    example = "time of day such as 14:30" if kind == "clock" else "date such as 2024-01-31 14:30"
    for row in np.flatnonzero(np.isnan(seconds)):
        cell = column.cells[row]
        if not is_missing(cell):
            message = f"{quoted(cell)} in {column.label} does not fit. Write a {example}."
            table.findings.problem(table.lines[row], message)
        elif not optional:
            message = f"{column.label} has no value. Fill it in or remove the row."
            table.findings.problem(table.lines[row], message)
    return Times("date" if kind is None else kind, seconds, offsets_s)


def time_kind(column: Column) -> TimeKind | None:
    """What most of the column's first cells are."""
    cells = [cell for cell in column.cells[:_KIND_SAMPLE_ROWS] if not is_missing(cell)]
    if cells and all(map(_DOTTED_CLOCK.fullmatch, cells)) and not unit_in_heading(column.heading):
        return "clock"
    kinds = Counter(filter(None, map(_cell_kind, cells)))
    return kinds.most_common(1)[0][0] if kinds else None


def _cell_kind(cell: str) -> TimeKind | None:
    if parse_date(cell):
        return "date"
    if parse_clock(cell) is not None and _SURELY_A_CLOCK.search(cell):
        return "clock"
    return "elapsed" if is_number(cell) else None


def _read_elapsed(table: Table, column: Column, optional: bool) -> NDArray[np.float64]:
    seconds = read_numbers(table, column, DURATION_S, optional=optional)
    known = np.unique(seconds[~np.isnan(seconds)])
    if len(known) < 2 or unit_in_heading(column.heading) or has_unit(column.cells[0]):
        return seconds
    if known[0] >= _UNIX_MILLISECONDS_FROM:
        table.findings.notice(None, f"{column.label} was read as milliseconds since 1970.")
        return seconds / 1000
    day_numbers = _SPREADSHEET_DAYS[0] < known[0] and known[-1] < _SPREADSHEET_DAYS[1]
    if (day_numbers or known[-1] <= 1) and np.median(np.diff(known)) < 1:
        table.findings.problem(
            table.lines[0],
            f"{column.label} could hold seconds or a spreadsheet's count of days. "
            "Format it as dates or times, or head it 'time (s)' or 'time (days)'.",
        )
    return seconds


def _read_dates(
    table: Table,
    column: Column,
    readings: list[dict[str, datetime]],
    zone: tzinfo | None,
    relative: bool,
) -> NDArray[np.float64]:
    votes = Counter(order for reading in readings for order in reading)
    orders = [order for order in ORDERS if votes[order] == max(votes.values(), default=0)]
    moments = [reading.get(orders[0]) for reading in readings]
    _check_offsets(table, column, moments, zone)
    first = _as_seconds(moments, zone)
    if all(len(set(reading.values())) < 2 for reading in readings):
        return first

    candidates = [first]
    for order in orders[1:]:
        other = _as_seconds([reading.get(order) for reading in readings], zone)
        if not any(_same(other, known, relative) for known in candidates):
            candidates.append(other)
    if len(candidates) > 1:
        candidates = list(filter(_runs_through_midnight, candidates)) or candidates
    if len(candidates) > 1:
        row = next(row for row, reading in enumerate(readings) if len(set(reading.values())) > 1)
        dates = sorted({moment.date().isoformat() for moment in readings[row].values()})
        table.findings.problem(
            table.lines[row],
            f"{quoted(column.cells[row])} in {column.label} could be {' or '.join(dates)}, and "
            "no other row settles it. Write the dates as year-month-day.",
        )
    return candidates[0]


def _offsets_s(
    readings: list[dict[str, datetime]], seconds: NDArray[np.float64], zone: tzinfo | None
) -> NDArray[np.float64] | None:
    offsets_s = np.full(len(seconds), np.nan)
    for row in np.flatnonzero(~np.isnan(seconds)):
        written = next(iter(readings[row].values()))
        offset = (datetime.fromtimestamp(seconds[row], zone) if zone else written).utcoffset()
        if offset is not None:
            offsets_s[row] = offset.total_seconds()
    return None if np.isnan(offsets_s).all() else offsets_s


def _same(one: NDArray[np.float64], other: NDArray[np.float64], relative: bool) -> bool:
    if relative:
        one, other = np.diff(one), np.diff(other)
    return np.array_equal(one, other, equal_nan=True)


def _runs_through_midnight(seconds: NDArray[np.float64]) -> bool:
    """A series with several rows a day goes on to the next day, not to the next month."""
    steps_s = np.diff(np.unique(seconds[~np.isnan(seconds)]))
    return len(steps_s) > 0 and bool(steps_s.max() < DAY_S)


def _check_offsets(
    table: Table, column: Column, moments: list[datetime | None], zone: tzinfo | None
) -> None:
    local = [row for row, moment in enumerate(moments) if moment and moment.tzinfo is None]
    if zone is None and local and any(moment and moment.tzinfo for moment in moments):
        table.findings.problem(
            table.lines[local[0]],
            f"{quoted(column.cells[local[0]])} has no UTC offset, but other rows have. "
            "Give every row one, or none.",
        )


def _as_seconds(moments: list[datetime | None], zone: tzinfo | None) -> NDArray[np.float64]:
    known = [moment.replace(tzinfo=None) for moment in moments if moment]
    newest_first = bool(known) and known[0] > known[-1]
    seconds = np.full(len(moments), np.nan)
    previous_s = -np.inf
    for row in reversed(range(len(moments))) if newest_first else range(len(moments)):
        if (moment := moments[row]) is None:
            continue
        if moment.tzinfo is None:
            moment = moment.replace(tzinfo=zone or UTC)
            # When the clocks go back an hour comes twice, and only the rows' order tells which.
            if moment.timestamp() <= previous_s < moment.replace(fold=1).timestamp():
                moment = moment.replace(fold=1)
        seconds[row] = previous_s = moment.timestamp()
    return seconds
