"""`machine.bitstream`, as it drives a chain of WS2812 LEDs."""

from binascii import hexlify

import world
from machine import Pin


def bitstream(pin: Pin, encoding: int, timing_ns: "tuple[int, ...]", data: bytes) -> None:
    if encoding != 0 or len(timing_ns) != 4:
        raise ValueError("encoding")
    world.tell("pixels", pin.number, hexlify(data).decode())
