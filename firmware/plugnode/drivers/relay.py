"""A relay that is closed for as long as its pin is driven."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any


class PlainRelay:
    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._active_high: bool = wiring["active_high"]
        # Setting the level with the mode leaves no moment in which an active-low relay closes.
        self._pin = Pin(wiring["pin"], Pin.OUT, value=not self._active_high)

    def set(self, on: bool) -> None:
        self._pin.value(on == self._active_high)
