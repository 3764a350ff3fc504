"""The few values that outlive a power cut. They reach flash only when they change."""

import json
import os

from micropython import const

from .heap import start_up_only

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_PATH = "remembered.json"
_VERSION = const(1)
# A burst of changes is saved at once. A flood then gets four writes a day.
_WRITE_BURST = const(8)
_WRITE_EVERY_MS = const(6 * 3_600_000)


class Remembered:
    def __init__(self) -> None:
        self._saved = _load()
        self.values = self._saved.copy()
        self._credit_ms = _WRITE_BURST * _WRITE_EVERY_MS

    def save_if_changed(self, elapsed_ms: int) -> None:
        self._credit_ms = min(self._credit_ms + elapsed_ms, _WRITE_BURST * _WRITE_EVERY_MS)
        if self._credit_ms < _WRITE_EVERY_MS or self.values == self._saved:
            return
        self._credit_ms -= _WRITE_EVERY_MS
        try:
            with open(_PATH + ".new", "w") as file:
                file.write(json.dumps(self.values))
            # littlefs renames atomically: a power cut leaves the old file or the new one.
            os.rename(_PATH + ".new", _PATH)
        except OSError as error:
            print("cannot save", _PATH, error)
        else:
            self._saved = self.values.copy()


@start_up_only
def _load() -> "dict[str, Any]":
    try:
        with open(_PATH) as file:
            values: dict[str, Any] = json.load(file)
        if values["version"] == _VERSION:
            return values
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {"version": _VERSION}
