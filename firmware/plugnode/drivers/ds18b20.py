"""One DS18B20 on its own wire, read without waiting for its conversion."""

import time

import onewire
from machine import Pin
from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from time import _TicksMs as Ticks
    from typing import Any

_SKIP_ROM = const(0xCC)
_CONVERT = const(0x44)
_READ_SCRATCHPAD = const(0xBE)
_CONVERSION_MS = const(800)
# Converting without a break would warm the probe.
_REST_MS = const(1000)
_POWER_UP_MC = const(85_000)
_POWER_UP_SUPPORT_MC = const(2000)


class Ds18b20:
    def __init__(self, wiring: "dict[str, Any]") -> None:
        self._bus: Any = onewire.OneWire(Pin(wiring["pin"]))
        self._scratchpad = bytearray(9)
        self._converting = False
        self._due_ms = time.ticks_ms()
        self._last_mc = 0

    def poll(self, now_ms: "Ticks") -> "int | None":
        """A new reading, if there is a believable one. The core notices when they stop."""
        if time.ticks_diff(now_ms, self._due_ms) < 0:
            return None
        ready = self._converting
        answered = self._command(_READ_SCRATCHPAD if ready else _CONVERT)
        self._converting = answered and not ready
        self._due_ms = time.ticks_add(now_ms, _CONVERSION_MS if self._converting else _REST_MS)
        return self._read() if ready and answered else None

    def _command(self, command: int) -> bool:
        if not self._bus.reset():
            return False
        self._bus.writebyte(_SKIP_ROM)
        self._bus.writebyte(command)
        return True

    def _read(self) -> "int | None":
        scratchpad = self._scratchpad
        self._bus.readinto(scratchpad)
        # A line stuck low gives nine zeros, which pass the CRC; a real part sets these five bits.
        if self._bus.crc8(scratchpad) or scratchpad[4] & 0x1F != 0x1F:
            return None
        sixteenths = (scratchpad[0] | scratchpad[1] << 8) - (scratchpad[1] >> 7 << 16)
        # Below 12 bits of resolution, the low bits are undefined.
        undefined_bits = 3 - (scratchpad[4] >> 5 & 3)
        temperature_mc = (sixteenths >> undefined_bits << undefined_bits) * 125 // 2
        if not -55_000 <= temperature_mc <= 125_000:
            return None
        # A probe that lost power since the conversion began reports exactly 85 °C.
        unsupported = abs(self._last_mc - _POWER_UP_MC) > _POWER_UP_SUPPORT_MC
        if temperature_mc == _POWER_UP_MC and unsupported:
            return None
        self._last_mc = temperature_mc
        return temperature_mc
