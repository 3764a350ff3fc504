"""Ever longer, random pauses, so that a fleet never retries in step."""

import random
import time

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksMs as Ticks


class Backoff:
    def __init__(self, first_ms: int, longest_ms: int) -> None:
        self._first_ms = self._span_ms = first_ms
        self._longest_ms = longest_ms
        self._due_ms: Ticks | None = None

    def due(self) -> bool:
        # Forget a time that has passed: ticks only compare within six days.
        if self._due_ms is not None and time.ticks_diff(time.ticks_ms(), self._due_ms) >= 0:
            self._due_ms = None
        return self._due_ms is None

    def postpone(self, at_least_ms: int = 0) -> None:
        pause_ms = at_least_ms + random.randrange(self._span_ms // 4, self._span_ms)
        self._due_ms = time.ticks_add(time.ticks_ms(), pause_ms)
        self._span_ms = min(2 * self._span_ms, self._longest_ms)

    def reset(self) -> None:
        self._span_ms = self._first_ms
        self._due_ms = None
