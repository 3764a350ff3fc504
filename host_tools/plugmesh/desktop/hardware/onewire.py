"""A 1-Wire bus with one DS18B20, which measures the host's `probe_c`. Null unplugs it.

`scratchpad`, in hex, overrides the first bytes that it returns.
"""

from binascii import unhexlify

import world

_CONVERT = 0x44
_CONVERSION_MS = 750
_POWER_UP_SIXTEENTHS = 85 * 16


class OneWire:
    def __init__(self, pin: object) -> None:
        self._sixteenths = _POWER_UP_SIXTEENTHS
        self._converted_at_ms: int | None = None

    def reset(self) -> bool:
        return world.sensed.get("probe_c") is not None

    def writebyte(self, command: int) -> None:
        if command == _CONVERT:
            self._converted_at_ms = world.sensed["now_ms"] + _CONVERSION_MS

    def readinto(self, scratchpad: bytearray) -> None:
        # Read too early, the part still holds its previous result.
        if self._converted_at_ms is not None and world.sensed["now_ms"] >= self._converted_at_ms:
            self._sixteenths = round(world.sensed["probe_c"] * 16)
            self._converted_at_ms = None
        scratchpad[:2] = (self._sixteenths & 0xFFFF).to_bytes(2, "little")
        scratchpad[2:8] = b"\x4b\x46\x7f\xff\x0c\x10"
        given = unhexlify(world.sensed.get("scratchpad", ""))
        scratchpad[: len(given)] = given
        if len(given) < 9:
            scratchpad[8] = self.crc8(scratchpad[:8])

    def crc8(self, data: bytearray) -> int:
        crc = 0
        for byte in data:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
        return crc
