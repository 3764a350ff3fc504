"""The BL0937 meter, whose pulses the chip's own counters count however busy the loop is."""

import time

from machine import Counter, Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

# Shorter spikes are noise.
_FILTER_NS = const(5000)


class Bl0937:
    EVERY_MS = 1000

    def __init__(self, wiring: "dict[str, Any]") -> None:
        # High, the second output follows the voltage.
        Pin(wiring["sel_pin"], Pin.OUT, value=1)
        self._power = Counter(0, Pin(wiring["cf_pin"], Pin.IN, Pin.PULL_UP), filter_ns=_FILTER_NS)
        self._volts = Counter(1, Pin(wiring["cf1_pin"], Pin.IN, Pin.PULL_UP), filter_ns=_FILTER_NS)
        self._since_ms = time.ticks_ms()

    def poll(self) -> "float | None":
        """Hertz, in proportion to the power."""
        now_ms = time.ticks_ms()
        # Each call also starts the count again, and loses no pulse.
        pulses = self._power.value(0)
        # No pulses for power is no load only if those for voltage show that the chip is alive.
        alive = self._volts.value(0) or pulses
        elapsed_ms = time.ticks_diff(now_ms, self._since_ms)
        self._since_ms = now_ms
        return pulses * 1000 / elapsed_ms if alive and elapsed_ms > 0 else None
