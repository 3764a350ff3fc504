"""Mains frequency from an input that rises once or twice in each cycle.

On this port a pin's handler waits for the interpreter, so an edge may be stamped late, or lost.
Medians over the last 32 edges are blind to a few such, and to a few false ones.
"""

import time

from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_EDGES = const(32)
_SPAN = const(16)
# Longer than any half cycle, and shorter than any whole one.
_DEAF_US = const(13_000)
_OLDEST_US = const(1_200_000)


class ZeroCross:
    EVERY_MS = 200

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._newest_us = time.ticks_us()
        self._edges_us = [self._newest_us] * _EDGES
        Pin(wiring["pin"], Pin.IN, Pin.PULL_UP).irq(self._stamp, Pin.IRQ_RISING)

    def _stamp(self, pin: Pin) -> None:
        now_us = time.ticks_us()
        if not 0 <= time.ticks_diff(now_us, self._edges_us[-1]) < _DEAF_US:
            self._edges_us.pop(0)
            self._edges_us.append(now_us)

    def poll(self) -> "int | None":
        """Millihertz."""
        # A copy, since the handler may run between any two lines.
        edges_us = self._edges_us[:]
        if edges_us[-1] == self._newest_us:
            return None
        self._newest_us = edges_us[-1]
        if edges_us[0] == edges_us[1]:
            return None
        if not 0 < time.ticks_diff(time.ticks_us(), edges_us[0]) < _OLDEST_US:
            return None
        gaps_us = [time.ticks_diff(edges_us[n + 1], edges_us[n]) for n in range(_EDGES - 1)]
        rough_us = sorted(gaps_us)[_SPAN - 1]
        periods_us = []
        for first in range(_SPAN):
            span_us = time.ticks_diff(edges_us[first + _SPAN], edges_us[first])
            cycles = round(span_us / rough_us)
            if cycles and abs(span_us - cycles * rough_us) < rough_us // 8:
                periods_us.append(span_us / cycles)
        if len(periods_us) < _SPAN * 3 // 4:
            return None
        periods_us.sort()
        quarter = len(periods_us) // 4
        # The middle half must agree to a part in 500, or this is noise.
        if periods_us[-1 - quarter] - periods_us[quarter] > rough_us / 500:
            return None
        return round(1e9 / periods_us[len(periods_us) // 2])
