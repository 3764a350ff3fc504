"""The relay of a desktop plug, from what its pins do."""

from collections import deque
from collections.abc import Mapping
from typing import Any, NamedTuple

from plugmesh.errors import PlugmeshError

# A shorter pulse may not move the contact.
_LEAST_PULSE_US = 10_000


class Pulse(NamedTuple):
    closes: bool
    start_us: int
    length_us: int


class RelayModel:
    """A latching contact outlives a reset, as this object does."""

    def __init__(self, wiring: Mapping[str, Any]) -> None:
        self.closed = False
        self.pulses: deque[Pulse] = deque(maxlen=200)
        self._wiring = wiring

    def see_levels(self, levels: Mapping[str, int]) -> None:
        wiring = self._wiring
        if wiring["kind"] == "plain":
            self.closed = levels.get(str(wiring["pin"])) == int(wiring["active_high"])
            return
        closing, opening = (levels.get(str(wiring[coil])) for coil in ("on_pin", "off_pin"))
        if closing and opening:
            raise PlugmeshError("A desktop plug drove both coils of its relay.")
        if closing or opening:
            self.closed = bool(closing)

    def see_pulse(self, pin: int, start_us: int, length_us: int) -> None:
        if pin not in (self._wiring.get("on_pin"), self._wiring.get("off_pin")):
            return
        pulse = Pulse(pin == self._wiring["on_pin"], start_us, length_us)
        last = self.pulses[-1] if self.pulses else pulse
        if last.closes != pulse.closes and 0 <= start_us - last.start_us < last.length_us:
            raise PlugmeshError("A desktop plug pulsed both coils of its relay at once.")
        self.pulses.append(pulse)
        if length_us >= _LEAST_PULSE_US:
            self.closed = pulse.closes
