"""The relay, which is open when it has been made."""

from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Relay(Protocol):
        def set(self, on: bool) -> None:
            """Returns when the contact has moved, so that anything may follow, even a reset."""

        def begin(self, on: bool) -> None:
            """For the loop, which asks on every tick: this never waits."""


def make_relay(wiring: "dict[str, Any]") -> "Relay":
    if wiring["kind"] == "latching":
        from .latching_relay import LatchingRelay

        return LatchingRelay(wiring)
    return PlainRelay(wiring)


class PlainRelay:
    """Closed for as long as its pin is driven."""

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._active_high: bool = wiring["active_high"]
        # Setting the level with the mode leaves no moment in which an active-low relay closes.
        self._pin = Pin(wiring["pin"], Pin.OUT, value=not self._active_high)

    def set(self, on: bool) -> None:
        self._pin.value(on == self._active_high)

    begin = set
