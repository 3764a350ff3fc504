"""Reads a log line by line, so that memory does not grow with it."""

import codecs
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from plugmesh.errors import InputError
from plugmesh.journal.log_writer import END, FORMAT, SUFFIX, VERSION
from plugmesh.journal.records import Record

_LONGEST_LINE = 1 << 20


def find_logs(paths: list[Path]) -> list[Path]:
    logs: dict[Path, Path] = {}
    problems = []
    for path in paths:
        found = sorted(path.rglob(f"*{SUFFIX}")) if path.is_dir() else [path]
        if not path.exists():
            problems.append(f"{path}: no such file or folder.")
        elif not found:
            problems.append(f"{path}: holds no {SUFFIX} log. `plugmesh record` writes them.")
        logs |= {log.resolve(): log for log in found}
    if problems:
        raise InputError(*problems)
    return list(logs.values())


class LogReader:
    """Yields line numbers and records. `plug` is set by the first, and `cut_off` after the last."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.plug = ""
        self.cut_off = True

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        started = False
        with self._open() as file:
            for number, line in enumerate(iter(lambda: file.readline(_LONGEST_LINE), ""), 1):
                if not line.strip():
                    continue
                record = _parsed(line)
                if record is None and started and not line.endswith("\n") and not file.read(1):
                    self.cut_off = True
                elif not started or (record and "format" in record):
                    self._read_header(record)
                    started = True
                elif record is None:
                    raise InputError(f"{self.path}, line {number}: not a JSON object.")
                else:
                    self.cut_off = record != END
                    if self.cut_off:
                        yield number, record
        if not started:
            raise InputError(f"{self.path}: the log is empty.")

    def _open(self) -> TextIO:
        # An editor may have saved it again, with a byte-order mark or as UTF-16.
        with self.path.open("rb") as file:
            wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
        return self.path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace")

    def _read_header(self, header: Record | None) -> None:
        if not header or header.get("format") != FORMAT:
            raise InputError(f"{self.path}: not a plugmesh journal. `plugmesh record` writes them.")
        if header.get("version") != VERSION:
            raise InputError(
                f"{self.path}: journal version {header.get('version')} is unknown. Update plugmesh."
            )
        self.plug = str(header.get("plug"))


def _parsed(line: str) -> Record | None:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    return record if isinstance(record, dict) else None
