"""`machine.Counter`. The host sends `hz<pin>`, the rate of the pulses since its last step."""

import world
from machine import Pin


class Counter:
    def __init__(self, unit: int, source: Pin, *, filter_ns: int = 0) -> None:
        self._key = "hz%d" % source.number
        self._pulses = 0.0
        self._counted_ms = world.sensed["now_ms"]
        world.on_wake.append(self._count)

    def value(self, restart_at: "int | None" = None) -> int:
        whole = int(self._pulses)
        if restart_at is not None:
            self._pulses += restart_at - whole
        return whole

    def _count(self) -> None:
        now_ms = world.sensed["now_ms"]
        self._pulses += world.sensed.get(self._key, 0) * (now_ms - self._counted_ms) / 1000
        self._counted_ms = now_ms
