"""One DS18B20 on its own wire, read without waiting for its conversion."""

import onewire
from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_SKIP_ROM = const(0xCC)
_CONVERT = const(0x44)
_READ_SCRATCHPAD = const(0xBE)
# In sixteenths of a degree: what a probe reports if it lost power since the conversion began.
_POWER_UP = const(85 * 16)
_CLONE_POWER_UP = const(25 * 16)
_NEAR = const(2 * 16)


class Ds18b20:
    # A conversion takes 750 ms. It rests for one turn in two, or it would warm itself.
    EVERY_MS = 1000

    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._bus: Any = onewire.OneWire(Pin(wiring["pin"]))
        self._scratchpad = bytearray(9)
        self._converting = False
        self._last = 0

    def poll(self) -> "int | None":
        """Thousandths of °C."""
        ready = self._converting
        self._converting = False
        if not self._bus.reset():
            return None
        self._bus.writebyte(_SKIP_ROM)
        self._bus.writebyte(_READ_SCRATCHPAD if ready else _CONVERT)
        self._converting = not ready
        return self._read() if ready else None

    def _read(self) -> "int | None":
        scratchpad = self._scratchpad
        self._bus.readinto(scratchpad)
        # A line stuck low gives nine zeros, which pass the CRC; a real part sets these five bits.
        if self._bus.crc8(scratchpad) or scratchpad[4] & 0x1F != 0x1F:
            return None
        sixteenths = (scratchpad[0] | scratchpad[1] << 8) - (scratchpad[1] >> 7 << 16)
        sudden = abs(sixteenths - self._last) > _NEAR
        if not -55 * 16 <= sixteenths <= 125 * 16 or (sudden and sixteenths == _POWER_UP):
            return None
        self._last = sixteenths
        # A room may well be at 25 °C, so that is believed the second time.
        if sudden and sixteenths == _CLONE_POWER_UP:
            return None
        # Below 12 bits of resolution, the low bits are undefined.
        undefined_bits = 3 - (scratchpad[4] >> 5 & 3)
        return (sixteenths >> undefined_bits << undefined_bits) * 125 // 2
