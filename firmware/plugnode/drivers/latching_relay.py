"""A relay with one coil that opens it and one that closes it. A held coil overheats.

The RMT peripheral times each pulse, so it ends whatever becomes of the program.
"""

import time

from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

# From 80 MHz, so that 100 ms fits the peripheral's 15 bits.
_CLOCK_DIVIDER = const(250)
_STUCK_MS = const(1000)
# The contact cannot be read, and a pulse may fail on a weak supply. A repeat costs no wear.
_REPEAT_MS = const(60_000)


class LatchingRelay:
    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._pulse_ms: int = wiring["pulse_ms"]
        self._coils = [Pin(wiring[key], Pin.OUT, value=0) for key in ("off_pin", "on_pin")]
        self._closed: bool | None = None
        self._pulsed_ms = time.ticks_ms()
        # Kept even after a failure: one that is collected lets its pin float.
        self._timers: list[Any] = []
        self._use_timers = True
        try:
            from esp32 import RMT

            for coil in self._coils:
                self._timers.append(RMT(len(self._timers), pin=coil, clock_div=_CLOCK_DIVIDER))
        except Exception as error:
            self._give_up_timers(error)
        # The contact is as it was before the reset.
        self.set(False)

    def set(self, on: bool) -> None:
        self._idle_within(_STUCK_MS)
        self.begin(on)
        self._idle_within(_STUCK_MS)

    def begin(self, on: bool) -> None:
        now_ms = time.ticks_ms()
        age_ms = time.ticks_diff(now_ms, self._pulsed_ms)
        if on == self._closed and 0 <= age_ms < _REPEAT_MS:
            return
        # A pulse that is long overdue gets one more millisecond.
        if not self._idle_within(1 if age_ms >= _STUCK_MS else 0):
            return
        # If this is interrupted, the next call pulses whichever way it is asked.
        self._closed = None
        self._pulsed_ms = now_ms
        if self._use_timers:
            try:
                timer = self._timers[on]
                ticks = timer.source_freq() // (_CLOCK_DIVIDER * 1000) * self._pulse_ms
                # High, then as long low, in which the coil's field dies away.
                timer.write_pulses((ticks, ticks), True)
            except Exception as error:
                self._give_up_timers(error)
        if not self._use_timers:
            self._pulse_and_wait(self._coils[on])
        self._closed = on

    def _idle_within(self, wait_ms: int) -> bool:
        """With 0 this only looks. A timer that outlasts any longer wait has failed."""
        for timer in self._timers:
            if self._use_timers and not timer.wait_done(timeout=wait_ms):
                if not wait_ms:
                    return False
                self._give_up_timers("stuck")
        return True

    def _give_up_timers(self, cause: object) -> None:
        self._use_timers = False
        for coil in self._coils:
            # Setting the mode takes the pin back from the peripheral.
            coil.init(Pin.OUT, value=0)
        print("the relay's pulses are timed in software:", cause)

    def _pulse_and_wait(self, coil: Pin) -> None:
        """The last resort. To pause the loop is better than to leave a coil to it."""
        try:
            coil.value(1)
            time.sleep_ms(self._pulse_ms)
        finally:
            coil.value(0)
