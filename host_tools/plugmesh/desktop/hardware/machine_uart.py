"""`machine.UART`. The host sends `rx<pin>`: a baud rate, a parity, bytes in hex, and a count."""

from binascii import hexlify, unhexlify

import world
from machine import Pin

# Transmit and receive. On the ESP32, those of UART 1 are the flash memory's.
_DEFAULT_PINS = {1: (10, 9), 2: (17, 16)}
_FIFO_BYTES = 128


class UART:
    def __init__(
        self,
        number: int,
        baudrate: int = 115_200,
        parity: "int | None" = None,
        *,
        tx: "int | None" = None,
        rx: "int | None" = None,
        rxbuf: int = 256,
    ) -> None:
        if not 1 <= number <= world.sensed.get("uarts", 2):
            raise ValueError("UART(%d) does not exist" % number)
        self._tx = Pin(_DEFAULT_PINS[number][0] if tx is None else tx, Pin.OUT, value=1).number
        self._rx = Pin(_DEFAULT_PINS[number][1] if rx is None else rx).number
        self._format = [baudrate, parity]
        self._room = rxbuf + _FIFO_BYTES
        # Repeats share one object, since the real buffer is outside the Python heap.
        self._chunks: list[bytes] = []
        world.on_wake.append(self._receive)

    def read(self, count: int) -> "bytes | None":
        chunks = self._chunks
        data = b""
        while chunks and len(data) < count:
            chunk = chunks.pop(0)
            wanted = count - len(data)
            data += chunk[:wanted]
            if len(chunk) > wanted:
                chunks.insert(0, chunk[wanted:])
        self._room += len(data)
        return data or None

    def write(self, data: bytes) -> int:
        if str(self._tx) in world.levels:
            world.tell("sent", self._tx, self._format, hexlify(data).decode())
        return len(data)

    def _receive(self) -> None:
        baud, parity, text, repeats = world.sensed.pop("rx%d" % self._rx, (0, 0, "", 0))
        data = unhexlify(text)
        if [baud, parity] != self._format:
            data = bytes(len(data))
        # When the buffer is full, it is the newest bytes that are lost.
        for _ in range(repeats):
            if data and self._room:
                self._chunks.append(data if len(data) <= self._room else data[: self._room])
                self._room -= len(self._chunks[-1])
