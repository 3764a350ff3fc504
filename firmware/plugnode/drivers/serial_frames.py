"""Finds frames of one size in a serial stream that may be noisy, cut, or joined part-way."""

from machine import UART, Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

# More than a second at 4800 baud. It lies outside the Python heap.
_BUFFER_BYTES = const(512)
# Bounds the time that noise can take from the loop.
_READS_PER_POLL = const(48)


class SerialFrames:
    EVERY_MS = 1000
    _FRAME_BYTES = 0
    # A byte that every frame has, and its place.
    _MARK = b"\x55"
    _MARK_AT = 0

    def __init__(self, wiring: "dict[str, Any]", baud: int, parity: "int | None") -> None:
        # A pin that is not named gets a default, which may be the flash memory's.
        tx_pin = wiring.get("tx_pin", wiring.get("spare_pin"))
        self._uart: Any = UART(
            wiring.get("uart", 1),
            baudrate=baud,
            parity=parity,
            tx=tx_pin,
            rx=wiring["rx_pin"],
            rxbuf=_BUFFER_BYTES,
        )
        if "spare_pin" in wiring:
            Pin(tx_pin, Pin.IN)
        self._partial = b""
        self._reading: int | None = None

    def poll(self) -> "int | None":
        """The newest reading since the last call."""
        self._reading = None
        size = self._FRAME_BYTES
        for _ in range(_READS_PER_POLL):
            self._partial += self._uart.read(size - len(self._partial)) or b""
            frame = self._partial
            if len(frame) < size:
                break
            if self._take(frame):
                self._partial = b""
            else:
                next_mark = frame.find(self._MARK, self._MARK_AT + 1)
                self._partial = frame[(size if next_mark < 0 else next_mark) - self._MARK_AT :]
        return self._reading

    def _take(self, frame: bytes) -> bool:
        """Is this a frame? If its reading is believable too, keep that."""
        raise NotImplementedError
