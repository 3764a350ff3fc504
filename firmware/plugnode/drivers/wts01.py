"""Sonoff's WTS01 probe, which sends its temperature once a second on a serial line."""

from micropython import const

from .serial_frames import SerialFrames

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any


class Wts01(SerialFrames):
    """Readings are thousandths of °C."""

    _FRAME_BYTES = 9

    def __init__(self, wiring: "dict[str, Any]") -> None:
        super().__init__(wiring, 9600, None)

    def _take(self, frame: bytes) -> bool:
        if frame[:4] != b"\x55\x01\x01\x04" or sum(frame[:8]) & 0xFF != frame[8]:
            return False
        whole, hundredths = frame[6], frame[7]
        below_zero = whole >= 128
        if below_zero:
            # It may be a sign bit or two's complement. Down to -55 °C, the two do not meet.
            whole = min(whole - 128, 256 - whole)
        if hundredths < 100 and whole <= (55 if below_zero else 125):
            self._reading = (whole * 1000 + hundredths * 10) * (-1 if below_zero else 1)
        return True
