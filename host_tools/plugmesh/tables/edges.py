"""A user's own graph: one row for each direction in which frames flow."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from plugmesh.tables.findings import did_you_mean, quoted
from plugmesh.tables.header import Field
from plugmesh.tables.table import Column, Table, read_table

_SENDER = Field("sender", ("from", "source"), required=True)
_RECEIVER = Field("receiver", ("to", "target", "destination"), required=True)
# The search for a near miss reads every id, which is too slow for a file that is all wrong.
_MAX_SUGGESTIONS = 10


@dataclass(frozen=True)
class EdgeList:
    # (sender, receiver), each once, in the file's order.
    edges: list[tuple[str, str]]
    notices: tuple[str, ...]


def read_edges(
    path: Path, ids: Collection[str] | None = None, *, encoding: str | None = None
) -> EdgeList:
    """Read `sender,receiver`. With `ids`, each end must be one of them, in any letter case."""
    table = read_table(Path(path), [_SENDER, _RECEIVER], header_optional=True, encoding=encoding)
    findings = table.findings
    senders, receivers = _ends(table)
    spelling = {known.casefold(): known for known in ids or ()} | {k: k for k in ids or ()}
    unknown: set[str] = set()

    def resolved(line: int, name: str) -> str:
        known = spelling.get(name) or spelling.get(name.casefold())
        if ids is not None and known is None and name not in unknown:
            unknown.add(name)
            hint = did_you_mean(name, ids) if len(unknown) <= _MAX_SUGGESTIONS else ""
            findings.problem(line, f"no id is {quoted(name)}. Correct or remove its rows.{hint}")
        return known or name

    edges: dict[tuple[str, str], None] = {}
    for line, sender, receiver in zip(table.lines, senders.cells, receivers.cells, strict=True):
        if not (sender and receiver):
            findings.problem(line, "an edge needs a sender and a receiver. Fill in both.")
            continue
        edge = (resolved(line, sender), resolved(line, receiver))
        if edge[0] == edge[1]:
            findings.problem(line, f"{quoted(sender)} sends to itself. Remove the row.")
        edges[edge] = None
    findings.raise_problems()
    if repeats := len(table.lines) - len(edges):
        findings.notice(None, f"rows that repeat an earlier edge were ignored: {repeats}.")
    return EdgeList(list(edges), tuple(findings.notices))


def _ends(table: Table) -> tuple[Column, Column]:
    if table.header_line is not None:
        return table.require(_SENDER), table.require(_RECEIVER)
    if len(table.columns) != 2:
        table.findings.fail(
            table.lines[0], "cannot tell the columns apart. Head two of them 'sender,receiver'."
        )
    return table.columns[0], table.columns[1]
