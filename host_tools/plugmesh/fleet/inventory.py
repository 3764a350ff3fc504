"""The user's list of plugs, checked row by row."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from plugmesh.fleet import appliance_limits
from plugmesh.fleet.boards import DEFAULT_BOARD, Board
from plugmesh.fleet.control_settings import (
    APPLIANCE_KINDS,
    DEFAULT_SWITCHES_PER_DAY,
    MAX_FLEET_W,
    Appliance,
)
from plugmesh.fleet.folder import Plug
from plugmesh.fleet.keys import has_control_characters, key_for
from plugmesh.tables.findings import Findings, did_you_mean, listed, quoted
from plugmesh.tables.header import Field, is_missing, squashed
from plugmesh.tables.numbers import read_numbers
from plugmesh.tables.table import Table, read_table
from plugmesh.tables.units import COUNT, DURATION_S, POWER_W, TEMPERATURE_C

DEFAULT_APPLIANCE = "water-heater"

_FIELDS = (
    Field("id", ("plug id", "plug"), required=True),
    Field("watts", ("w", "kw", "watt", "power", "rating", "rated power"), POWER_W, required=True),
    Field("board"),
    Field("appliance"),
    Field("site"),
    Field("journal"),
    Field("min_c", ("min", "min temp", "min temperature"), TEMPERATURE_C),
    Field("max_c", ("max", "max temp", "max temperature"), TEMPERATURE_C),
    Field("min_on_s", ("min on", "min on time"), DURATION_S),
    Field("min_off_s", ("min off", "min off time"), DURATION_S),
    Field("switches_per_day", (), COUNT),
)
# With the strategy `apportion`, a row needs no rating if it has limits.
_RESOURCE_FIELDS = (
    _FIELDS[0],
    Field("min_w", ("min", "min power", "minimum"), POWER_W),
    Field("max_w", ("max", "max power", "maximum"), POWER_W),
    Field("renewable"),
    replace(_FIELDS[1], required=False),
    *(
        replace(field, aliases=()) if field.quantity is TEMPERATURE_C else field
        for field in _FIELDS[2:]
    ),
)
_YES = frozenset({"yes", "y", "true", "1", "on", "x", "ja", "wahr", "oui", "vrai"})
_NO = frozenset({"no", "n", "false", "0", "off", "nein", "falsch", "non", "faux"})
_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "summe", "gesamt"})
_MAX_ID_CHARACTERS = 100


@dataclass(frozen=True)
class Inventory:
    plugs: list[Plug]
    notices: list[str]


@dataclass(frozen=True)
class _Entry:
    """One row's filled cells, by field name. A number that could not be read is NaN."""

    line: int
    texts: dict[str, str]
    numbers: dict[str, float]

    @property
    def is_adjustable(self) -> bool:
        has_limit = "min_w" in self.numbers or "max_w" in self.numbers
        return has_limit and "appliance" not in self.texts

    def says_yes(self, name: str, default: bool, findings: Findings) -> bool:
        if (answer := self.texts.get(name)) is None:
            return default
        if answer.casefold() not in _YES | _NO:
            findings.problem(self.line, f"{name} is {quoted(answer)}. Write yes or no.")
        return answer.casefold() in _YES


def read_inventory(
    path: Path,
    boards: Mapping[str, Board],
    *,
    journal: bool = False,
    encoding: str | None = None,
    resources: bool = False,
) -> Inventory:
    """`journal` is for the plugs whose own cell is empty. `resources` is for `apportion`."""
    fields = _RESOURCE_FIELDS if resources else _FIELDS
    table = read_table(path, fields, encoding=encoding)
    findings = table.findings
    entries = _entries(table, fields)
    if _is_total(entries):
        findings.notice(entries.pop().line, "skipped, as it is the total of the rows above.")

    plugs = []
    any_adjustable = any(entry.is_adjustable for entry in entries)
    line_of_key: dict[str, int] = {}
    for entry in entries:
        key = _unique_key(entry, line_of_key, findings)
        plug = _plug(entry, key, boards, journal, findings)
        if plug and resources:
            plug = _with_limits(plug, entry, any_adjustable, findings)
        if plug:
            plugs.append(plug)
    if sum(plug.size_w for plug in plugs) > MAX_FLEET_W:
        findings.problem(None, f"the ratings add up to over {MAX_FLEET_W} W. Split the fleet.")
    findings.raise_problems()

    if unnamed := [
        entry for entry in entries if not entry.is_adjustable and "appliance" not in entry.texts
    ]:
        findings.notice(
            None,
            f"with no appliance given, {len(unnamed)} of {len(entries)} plugs are set up as a "
            f"{DEFAULT_APPLIANCE}.",
        )
    return Inventory(plugs, findings.notices)


def _entries(table: Table, fields: Sequence[Field]) -> list[_Entry]:
    entries = [_Entry(line, {}, {}) for line in table.lines]
    unknown = {column.index: column for column in table.columns}
    for field in fields:
        if (column := table.find(field)) is None:
            continue
        unknown.pop(column.index, None)
        if field.quantity is None:
            for entry, cell in zip(entries, column.cells, strict=True):
                # NA is a fine id.
                if cell and (field.required or not is_missing(cell)):
                    entry.texts[field.name] = cell
            continue
        numbers = read_numbers(table, column, field.quantity, optional=not field.required)
        for entry, cell, number in zip(entries, column.cells, numbers.tolist(), strict=True):
            if field.required or not is_missing(cell):
                entry.numbers[field.name] = round(number, 3)
    for column in unknown.values():
        hint = did_you_mean(column.heading, (field.name for field in fields))
        table.findings.notice(table.header_line, f"unknown {column.label} was ignored.{hint}")
    return entries


def _is_total(entries: list[_Entry]) -> bool:
    *above, last = entries
    size = "max_w" if "max_w" in last.numbers else "watts"
    return squashed(last.texts.get("id", "")) in _TOTALS and math.isclose(
        last.numbers.get(size, math.nan),
        sum(entry.numbers.get(size, 0) for entry in above),
        rel_tol=1e-3,
    )


def _unique_key(entry: _Entry, line_of_key: dict[str, int], findings: Findings) -> str:
    plug_id = entry.texts.get("id", "")
    key = key_for(plug_id)
    # Keys name files, and many disks do not tell capitals from small letters.
    first_line = line_of_key.setdefault(key.casefold(), entry.line)
    if not plug_id:
        findings.problem(entry.line, "the id is empty. Name the plug or remove the row.")
    elif has_control_characters(plug_id) or len(plug_id) > _MAX_ID_CHARACTERS:
        findings.problem(
            entry.line,
            f"the id {quoted(plug_id)} must be printable and at most {_MAX_ID_CHARACTERS} "
            "characters long. Rename the plug.",
        )
    elif first_line != entry.line:
        findings.problem(
            entry.line,
            f"duplicate id {quoted(plug_id)}, first used on line {first_line} (letter case does "
            "not count). Give each plug its own.",
        )
    return key


def _plug(
    entry: _Entry, key: str, boards: Mapping[str, Board], journal: bool, findings: Findings
) -> Plug | None:
    board = _choice(entry, "board", boards, DEFAULT_BOARD, findings)
    kind = _choice(entry, "appliance", APPLIANCE_KINDS, DEFAULT_APPLIANCE, findings)
    plug = Plug(
        id=entry.texts.get("id", ""),
        key=key,
        board=board or DEFAULT_BOARD,
        site=entry.texts.get("site", ""),
        journal=entry.says_yes("journal", journal, findings),
        appliance=None,
    )
    if entry.is_adjustable:
        return plug
    if "watts" not in entry.numbers:
        findings.problem(entry.line, "give min_w and max_w or, for a relay, watts.")
        return None
    if board and not math.isnan(rating_w := entry.numbers["watts"]):
        for problem in appliance_limits.rating_problems(rating_w, boards[board]):
            findings.problem(entry.line, problem)
    if kind is None:
        return None

    appliance = _appliance(kind, entry.numbers)
    for problem in _setting_problems(appliance, entry.numbers):
        findings.problem(entry.line, problem)
    return plug.model_copy(update={"appliance": appliance})


def _with_limits(
    plug: Plug, entry: _Entry, any_adjustable: bool, findings: Findings
) -> Plug | None:
    rating_w = plug.size_w
    # Among relays alone, the demand is plainly their consumption.
    implied_w = (None, None) if any_adjustable else (0, rating_w)
    min_w = entry.numbers.get("min_w", implied_w[0])
    max_w = entry.numbers.get("max_w", implied_w[1])
    if plug.appliance and (min_w, max_w) not in ((0, rating_w), (-rating_w, 0)):
        findings.problem(
            entry.line,
            f"a relay of {rating_w} W needs min_w {-rating_w} and max_w 0 or, if every row gives "
            f"consumption, 0 and {rating_w}.",
        )
    elif min_w is None or max_w is None:
        findings.problem(entry.line, "a resource needs both min_w and max_w. Fill in the other.")
    elif min_w > max_w:
        findings.problem(entry.line, f"min_w {min_w:g} is above max_w {max_w:g}. Swap them.")
    elif math.isfinite(min_w + max_w):
        # Inward, so that no set-point can leave the limits that were given.
        whole_w = (math.ceil(min_w), math.floor(max_w))
        if whole_w[0] > whole_w[1]:
            whole_w = (round(min_w), round(min_w))
        if whole_w != (min_w, max_w):
            findings.notice(entry.line, "limits are whole watts: {} to {}.".format(*whole_w))
        renewable = entry.says_yes("renewable", False, findings)
        return plug.model_copy(
            update={"min_w": whole_w[0], "max_w": whole_w[1], "renewable": renewable}
        )
    return None


def _choice(
    entry: _Entry, name: str, choices: Collection[str], default: str, findings: Findings
) -> str | None:
    text = entry.texts.get(name, default)
    for choice in choices:
        if text == choice or squashed(text) == squashed(choice):
            return choice
    findings.problem(
        entry.line,
        f"there is no {name} {quoted(text)}. Choose from {listed(list(choices))}."
        + did_you_mean(text, choices),
    )
    return None


def _appliance(kind_name: str, numbers: Mapping[str, float]) -> Appliance:
    kind = APPLIANCE_KINDS[kind_name]
    given = {name: number for name, number in numbers.items() if math.isfinite(number)}
    return Appliance(
        kind=kind_name,
        rating_w=round(given.get("watts", 0)),
        min_c=given.get("min_c", kind.min_c),
        max_c=given.get("max_c", kind.max_c),
        min_on_s=given.get("min_on_s", kind.min_cycle_s),
        min_off_s=given.get("min_off_s", kind.min_cycle_s),
        switches_per_day=int(given.get("switches_per_day", DEFAULT_SWITCHES_PER_DAY)),
    )


def _setting_problems(appliance: Appliance, numbers: Mapping[str, float]) -> Iterator[str]:
    """A number that could not be read has had its message, so nothing is concluded from it."""
    if not math.isnan(numbers.get("min_c", 0) + numbers.get("max_c", 0)):
        yield from appliance_limits.band_problems(appliance)
    yield from appliance_limits.timing_problems(appliance)
    if not math.isnan(switches_per_day := numbers.get("switches_per_day", 0)):
        yield from appliance_limits.budget_problems(switches_per_day)
