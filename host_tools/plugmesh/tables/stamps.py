"""One cell as a time of day or as a date."""

import re
import warnings
from contextlib import suppress
from datetime import datetime, timedelta, timezone

from dateutil import parser

DAY_FIRST = "day first"
MONTH_FIRST = "month first"
YEAR_FIRST = "year first"
ORDERS = (DAY_FIRST, MONTH_FIRST, YEAR_FIRST)

_CLOCK = re.compile(
    r"(?P<hour>\d{1,4})(?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h)?",
    re.IGNORECASE,
)
_NUMERIC_DATE = re.compile(
    r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?(?:(?:,? |T|_)(.+))?", re.IGNORECASE
)
_COMPACT_DATE = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?")
_ZONE = re.compile(r"(.*?) ?(?:(?:UTC|GMT)?([-+])(\d\d?):?(\d\d)?|(?<![A-Z])(Z|[A-Z]{3,4}))")
# Abbreviations with several meanings (CST, IST) are left out.
_ZONE_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "BST", "WEST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET"), 2),
    "EEST": 3,
    "EDT": -4,
    "EST": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}


def parse_clock(cell: str) -> float | None:
    """Seconds since midnight. Hours may pass 24, as they do in an elapsed time."""
    match = _CLOCK.fullmatch(cell)
    if match is None or not (match["minute"] or match["half"]):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] in "pP" else 0)
    second = float((match["second"] or "0").replace(",", "."))
    return hour * 3600 + int(match["minute"] or 0) * 60 + second


def parse_date(cell: str) -> dict[str, datetime]:
    """The moment under each order of day, month and year that makes the cell a date."""
    try:
        if compact := _COMPACT_DATE.fullmatch(cell):
            year, month, day, hour, minute, second = map(int, compact.groups("0"))
            return dict.fromkeys(ORDERS, datetime(year, month, day, hour, minute, second))
        if numeric := _NUMERIC_DATE.fullmatch(cell):
            return _numeric_readings(numeric)
        return dict.fromkeys(ORDERS, _parse_spelled_out(cell))
    except (ValueError, OverflowError):
        return {}


def _numeric_readings(match: re.Match[str]) -> dict[str, datetime]:
    first, separator, middle, last, clock = match.groups("")
    since_midnight, zone = _clock_and_zone(clock)
    if len(first) == 4:
        midnight = datetime(int(first), int(middle), int(last), tzinfo=zone)
        return dict.fromkeys(ORDERS, midnight + since_midnight)

    layouts = {DAY_FIRST: (last, middle, first)}
    # Where dates are written with dots, the day comes first.
    if separator != ".":
        layouts[MONTH_FIRST] = (last, first, middle)
    if separator == "-" and len(last) <= 2:
        layouts[YEAR_FIRST] = (first, middle, last)
    readings = {}
    for order, (year, month, day) in layouts.items():
        with suppress(ValueError):
            full_year = int(year) if len(year) == 4 else 1970 + (int(year) - 70) % 100
            readings[order] = (
                datetime(full_year, int(month), int(day), tzinfo=zone) + since_midnight
            )
    return readings


def _clock_and_zone(text: str) -> tuple[timedelta, timezone | None]:
    zone = None
    if (match := _ZONE.fullmatch(text.upper())) and (match[2] or match[5] in _ZONE_HOURS):
        text, sign, hours, minutes, name = match.groups("")
        offset = timedelta(hours=_ZONE_HOURS[name] if name else int(hours))
        offset += timedelta(minutes=int(minutes or 0))
        zone = timezone(-offset if sign == "-" else offset)
    seconds = parse_clock(text) if text else 0
    if seconds is None or seconds > 86400:
        raise ValueError(text)
    return timedelta(seconds=seconds), zone


def _parse_spelled_out(cell: str) -> datetime:
    """`20240102T0304`, or a date with an English month name."""
    if re.match(r"\d{8}T", cell):
        return parser.isoparse(cell)
    if not re.search(r"jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", cell, re.IGNORECASE):
        raise ValueError(cell)
    # dateutil reads GMT+1 with the sign reversed, as POSIX does and no person means.
    cell = re.sub(r"(?:GMT|UTC)(?=[-+])", "", cell)
    zones = {name: hours * 3600 for name, hours in _ZONE_HOURS.items()}
    with warnings.catch_warnings(action="error", category=parser.UnknownTimezoneWarning):
        try:
            # dateutil fills what is missing from the default, so two defaults expose it.
            one, other = (
                parser.parse(cell, default=default, tzinfos=zones)
                for default in (datetime(2000, 1, 1), datetime(2004, 3, 3))
            )
        except parser.UnknownTimezoneWarning:
            raise ValueError(cell) from None
    if one != other:
        raise ValueError(cell)
    return one
