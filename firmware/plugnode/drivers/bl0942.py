"""The BL0942 meter, which answers requests. Each poll reads the answer to the one before."""

import time

from micropython import const

from .serial_frames import SerialFrames

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_READ = const(0x58)
_READ_PACKET = b"\x58\xaa"
_COUNTS_PER_V = const(15_187)
# In the second byte of the status.
_NO_ZERO_CROSSING = const(2)
_POWER_EVERY_MS = const(1000)


class Bl0942(SerialFrames):
    """Readings are the chip's counts of power. `mains_mhz` is 0 unless this poll found it."""

    EVERY_MS = 200
    _FRAME_BYTES = 23

    def __init__(self, wiring: "dict[str, Any]") -> None:
        super().__init__(wiring, wiring["baud"], None)
        self.mains_mhz = 0
        self._told_ms = time.ticks_ms()

    def poll(self) -> "int | None":
        self.mains_mhz = 0
        counts = super().poll()
        # An answer takes 50 ms at most, so what is unfinished was cut, and must not join the next.
        self._partial = b""
        self._uart.write(_READ_PACKET)
        now_ms = time.ticks_ms()
        if counts is None or 0 <= time.ticks_diff(now_ms, self._told_ms) < _POWER_EVERY_MS:
            return None
        self._told_ms = now_ms
        return counts

    def _take(self, frame: bytes) -> bool:
        # The checksum is the inverse of the sum of the command and all before it.
        if frame[0] != 0x55 or (_READ + sum(frame)) & 0xFF != 0xFF:
            return False
        volts = int.from_bytes(frame[4:7], "little") // _COUNTS_PER_V
        if volts > 300:
            return True
        # Its sign says only which way round the shunt is wired.
        self._reading = abs(int.from_bytes(frame[10:13], "little") - (frame[12] >> 7 << 24))
        # Without mains, the period stays at its reset value: a perfect 50 Hz.
        period_us = frame[16] | frame[17] << 8
        if volts >= 70 and period_us and not frame[20] & _NO_ZERO_CROSSING:
            self.mains_mhz = (1_000_000_000 + period_us // 2) // period_us
        return True
