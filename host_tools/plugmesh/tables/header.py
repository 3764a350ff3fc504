"""Which row is the header, and what its cells say."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from plugmesh.tables.rows import Grid, Row
from plugmesh.tables.units import Quantity, is_unit

_SEARCHED_ROWS = 100
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")
_LAST_WORD = re.compile(r"(.*?)(?:(?:^|[ _/,-]+(?:in[ _])?)([^ _/,-]+))")
_CAMEL_CASE_UNIT = re.compile(r"(.*[a-z])([KkMG]Wh?)")
_STARTS_LIKE_A_VALUE = re.compile(r"[-+−–(]?[.,]?\d|[A-Za-z]{3,9}[.,]? .*\d:\d\d")
_TIME_FORMAT = re.compile(r"[dmyhs:./ -]+|utc|local", re.IGNORECASE)
_NO_VALUE = frozenset({"", "-", "–", "—", "--", "na", "n/a", "#n/a", "nan", "null", "none"})


@dataclass(frozen=True)
class Field:
    """A column that a caller looks for."""

    name: str
    aliases: tuple[str, ...] = ()
    # With a quantity, the header may end in one of its units: `power_kw` is `power`.
    quantity: Quantity | None = None
    required: bool = False

    def is_named(self, heading: str) -> bool:
        return squashed(_BRACKETED.sub("", heading)) == squashed(self.name)

    def matches(self, heading: str) -> bool:
        names = {squashed(name) for name in (self.name, *self.aliases)}
        bare = _BRACKETED.sub("", heading).strip()
        stem, last_word = _split_last_word(bare)
        ends_in_unit = self.quantity is not None and self.quantity.unit(last_word) is not None
        return (
            squashed(heading) in names
            or squashed(bare) in names
            or (ends_in_unit and squashed(stem) in names)
            or (self.quantity is not None and squashed(_before_unit(heading)) in names)
        )


def squashed(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def is_missing(cell: str) -> bool:
    return cell.casefold() in _NO_VALUE


def looks_like_a_value(cell: str) -> bool:
    return _STARTS_LIKE_A_VALUE.match(cell) is not None


def unit_in_heading(heading: str) -> str | None:
    """The unit of `Load [MW]`, `power_kw` or `kW`."""
    for remark in _BRACKETED.findall(heading):
        if is_unit(remark):
            return str(remark)
    bare = _BRACKETED.sub("", heading).strip()
    _, last_word = _split_last_word(bare)
    if is_unit(last_word):
        return last_word
    # `kW target`. A single letter this far from the end is more likely a label.
    return next((word for word in re.split(r"[ _]", bare) if _is_power_or_energy(word)), None)


def _before_unit(heading: str) -> str:
    """The name in `Netzlast [MWh] Originalauflösungen`, where a remark follows the unit."""
    remark = _BRACKETED.search(heading)
    return heading[: remark.start()] if remark and is_unit(remark[1]) else heading


def _is_power_or_energy(word: str) -> bool:
    return re.fullmatch(r"[kmg]wh?", word, re.IGNORECASE) is not None


def _split_last_word(name: str) -> tuple[str, str]:
    match = _LAST_WORD.fullmatch(name)
    if match and not match[1]:
        match = _CAMEL_CASE_UNIT.fullmatch(name) or match
    return (match[1], match[2]) if match else (name, "")


def count_named(row: Row, fields: Sequence[Field]) -> int:
    return sum(any(map(field.matches, row.cells)) for field in fields)


def find_header(grid: Grid, fields: Sequence[Field]) -> Row | None:
    """The row that names most required fields or, if none is required, that tops the values."""
    rows = grid.rows[:_SEARCHED_ROWS]
    if required := [field for field in fields if field.required]:
        candidates = rows + grid.comments[:_SEARCHED_ROWS]
        best = max(candidates, key=lambda row: count_named(row, required))
        return best if count_named(best, required) else None

    enough = min(2, max(len(row.cells) for row in rows))
    first_data = next(
        (row for row in rows if sum(map(looks_like_a_value, row.cells)) >= enough), None
    )

    def could_head(row: Row) -> bool:
        words = [cell for cell in row.cells if not is_missing(cell)]
        return len(words) >= enough and not any(map(looks_like_a_value, words))

    if first_data is None:
        return next(filter(could_head, rows), None)
    above = [row for row in rows if row.line < first_data.line and could_head(row)] or [
        row
        for row in grid.comments
        if row.line < first_data.line
        and could_head(row)
        and len(row.cells) == len(first_data.cells)
    ]
    if len(above) > 1 and is_row_of_units(above[-1]):
        return above[-2]
    return max(reversed(above), key=lambda row: count_named(row, fields), default=None)


def is_row_of_units(row: Row) -> bool:
    """Loggers write the units on a line of their own, under the names."""
    cells = [cell.strip("[]()") for cell in row.cells]
    return all(is_unit(cell) or is_missing(cell) or _TIME_FORMAT.fullmatch(cell) for cell in cells)
