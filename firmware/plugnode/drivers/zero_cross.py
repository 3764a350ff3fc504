"""Mains frequency from an input that rises once or twice in each cycle.

On this port a pin's handler waits for the interpreter, so an edge may be stamped late, or lost.
Medians over many pairs of edges are blind to a few such, and to a few false ones.
"""

import time

from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_WINDOW_US = const(640_000)
_LEAST_EDGES = const(26)
_MOST_EDGES = const(80)
# A slow edge may rise several times.
_DEAF_US = const(4000)
# Longer than any one cycle, and shorter than any two.
_CYCLE_LIMIT_US = const(27_000)


class ZeroCross:
    EVERY_MS = 200

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._newest_us = time.ticks_us()
        self._edges_us = [self._newest_us]
        Pin(wiring["pin"], Pin.IN, Pin.PULL_UP).irq(self._stamp, Pin.IRQ_RISING)

    def _stamp(self, pin: Pin) -> None:
        now_us = time.ticks_us()
        if not 0 <= time.ticks_diff(now_us, self._edges_us[-1]) < _DEAF_US:
            self._edges_us.append(now_us)
            if len(self._edges_us) > _MOST_EDGES:
                self._edges_us.pop(0)

    def poll(self) -> "int | None":
        """Millihertz."""
        # A copy, since the handler may run between any two lines.
        edges_us = self._edges_us[:]
        if edges_us[-1] == self._newest_us:
            return None
        self._newest_us = edges_us[-1]
        now_us = time.ticks_us()
        ages_us = [time.ticks_diff(now_us, edge_us) for edge_us in edges_us]
        return _frequency_mhz([age_us for age_us in ages_us if 0 <= age_us < _WINDOW_US])


def _frequency_mhz(ages_us: "list[int]") -> "int | None":
    pairs = len(ages_us) // 2 - 1
    if len(ages_us) < _LEAST_EDGES or ages_us[0] - ages_us[-1] < _WINDOW_US * 3 // 4:
        return None
    # Over two edges, since the two halves of a cycle are seldom equal.
    rough_us = sorted([ages_us[n] - ages_us[n + 2] for n in range(2 * pairs)])[pairs]
    if rough_us > _CYCLE_LIMIT_US:
        rough_us //= 2
    periods_us = []
    for first in range(pairs):
        # Of two neighbours half a window later, one is a whole number of cycles away.
        for last in (first + pairs + 1, first + pairs + 2):
            span_us = ages_us[first] - ages_us[last]
            cycles = round(span_us / rough_us)
            if cycles and abs(span_us - cycles * rough_us) < rough_us // 8:
                periods_us.append(span_us / cycles)
                break
    periods_us.sort()
    found = len(periods_us)
    # Most pairs must be found, and the middle half agree to a part in 500, or this is noise.
    if found < pairs * 3 // 4 or periods_us[found * 3 // 4] > periods_us[found // 4] * 1.002:
        return None
    return round(1e9 / periods_us[found // 2])
