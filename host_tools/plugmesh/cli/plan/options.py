"""The options that the plans share, and what they mean."""

from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import typer

from plugmesh.cli.common import within
from plugmesh.errors import InputError

if TYPE_CHECKING:
    from plugmesh.plan.peak.controller import Method
    from plugmesh.tables.columns import Reading
    from plugmesh.tables.header import Field

LARGEST = 1e12


class MethodName(StrEnum):
    ROBUST = "robust"
    EPS = "eps"
    MPC = "mpc"

    @property
    def method(self) -> "Method":
        return self.value


def option(metavar: str, text: str, *flags: str) -> typer.models.OptionInfo:
    info: typer.models.OptionInfo = typer.Option(*flags, metavar=metavar, help=text)
    return info


LoadFile = Annotated[
    Path, typer.Argument(metavar="LOAD.csv", help="Columns time,low_kw,high_kw,actual_kw.")
]
MethodOption = Annotated[
    MethodName, typer.Option(help="robust is mpc, kept within the guarantee that eps has.")
]
Coverage = Annotated[
    float | None,
    option("P", "Take the bounds from earlier forecast errors, so that this fraction fit (0.99)."),
]
Columns = Annotated[
    list[str] | None,
    option(
        "NAME=HEADING", "The file's own heading for one of our columns. Repeatable.", "--column"
    ),
]
Unit = Annotated[
    str | None, option("UNIT", "Of a load whose heading has none: kW, MW, or kWh or MWh a slot.")
]
DayOption = Annotated[
    str | None, option("DATE", "The day to plan, as 2024-03-05 or, from noon, 2024-03-05T12:00.")
]
Timezone = Annotated[str | None, option("ZONE", "Of local times, such as Europe/Berlin.")]
Scale = Annotated[float, option("F", "Multiply the first file's powers, to model a smaller grid.")]
SlotMinutes = Annotated[float | None, option("MIN", "Average the rows into slots this long.")]
Encoding = Annotated[str | None, option("NAME", "The files' code page.")]
Out = Annotated[Path | None, option("OUT.csv", "Write a target for dispatch and simulate.")]
Report = Annotated[Path | None, option("OUT.html", "Write a report with charts.")]
MaxKw = Annotated[float | None, option("KW", "The rating of each vehicle whose row gives none.")]
MarketOption = Annotated[
    Path | None, option("FOLDER", "Negotiate over MQTT with this market's participants.")
]
Patience = Annotated[float, option("SECONDS", "With --market: how long a round waits for answers.")]
Wait = Annotated[float, option("SECONDS", "With --market: how long participants have to join.")]
DEFAULT_PATIENCE_S, DEFAULT_WAIT_S = 1.0, 30.0


def reading(
    fields: Sequence["Field"],
    columns: list[str] | None,
    unit: str | None,
    timezone: str | None,
    encoding: str | None,
) -> "Reading":
    from plugmesh.tables.columns import Reading
    from plugmesh.tables.header import squashed
    from plugmesh.tables.series import POWER_OR_ENERGY

    names = list(dict.fromkeys(field.name for field in fields))
    spellings = {squashed(name) + suffix: name for suffix in ("kw", "") for name in names}
    headings = {}
    for text in columns or []:
        name, _, heading = text.partition("=")
        if squashed(name) not in spellings or not heading.strip():
            raise InputError(
                f"--column is {text!r}. Give NAME=HEADING, where NAME is one of {', '.join(names)}."
            )
        headings[spellings[squashed(name)]] = " ".join(heading.split())
    if unit is not None and POWER_OR_ENERGY.unit(unit) is None:
        raise InputError(f"--unit is {unit!r}. Give W, kW or MW, or the same with h for each slot.")
    try:
        zone = None if timezone is None else ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"--timezone is {timezone!r}. Give a name such as Europe/Berlin."
        ) from None
    return Reading(headings, unit, zone, encoding)


def start_of(text: str | None, flag: str = "--day") -> datetime | None:
    if text is None:
        return None
    try:
        if (start := datetime.fromisoformat(text)).tzinfo is None:
            return start
    except ValueError:
        pass
    raise InputError(f"{flag} is {text!r}. Give a local date, such as 2024-03-05.")


def slot_seconds(minutes: float | None) -> float | None:
    return None if minutes is None else 60 * checked("--slot-minutes", minutes, 1, 720)


def checked(flag: str, value: float, low: float, high: float = LARGEST) -> float:
    within(flag, value, low, high)
    return value
