"""MicroPython .bin files made to order, and the mock bootloader with its flash in reach."""

import hashlib
import random
import socket
import struct
import threading
from contextlib import contextmanager, suppress
from functools import reduce
from operator import xor

from esp32_mock_bootloader import server

# The image's chip id, and the bootloader's place in flash.
CHIPS = {"esp32": (0, 0x1000), "esp32c3": (5, 0), "esp32c5": (23, 0x2000)}
# Label, type, offset, size.
SINCE_1_26 = [
    ("nvs", 1, 0x9000, 0x6000),
    ("phy_init", 1, 0xF000, 0x1000),
    ("factory", 0, 0x10000, 0x1F0000),
]
UNTIL_1_25 = [*SINCE_1_26, ("vfs", 1, 0x200000, 0x200000)]


def esp_image(chip, payload):
    payload += bytes(-len(payload) % 4)
    header = struct.pack("<BBBBI", 0xE9, 1, 2, 0x20, 0x40080000)
    header += struct.pack("<B3xHBHH4xB", 0xEE, CHIPS[chip][0], 0, 0, 0xFFFF, 1)
    image = header + struct.pack("<II", 0x3FFF0000, len(payload)) + payload
    image += bytes(15 - len(image) % 16) + bytes([reduce(xor, payload, 0xEF)])
    return image + hashlib.sha256(image).digest()


def micropython_bin(chip, release="1.27.0", machine="ESP32", table=SINCE_1_26, name="MicroPython"):
    """Laid out as the ESP32 port's makeimg.py does it. No chip could run it."""
    start = CHIPS[chip][1]
    entries = b"".join(
        struct.pack("<2sBBII16sI", b"\xaa\x50", kind, 0, offset, size, label.encode(), 0)
        for label, kind, offset, size in table
    )
    banner = f"{name} v{release} on 2026-01-01\0Generic ESP32 module with {machine}\0".encode()
    content = esp_image(chip, b"bootloader").ljust(0x8000 - start, b"\xff") + entries
    content = content.ljust(0x10000 - start, b"\xff")
    return content + esp_image(chip, banner + random.Random(1).randbytes(20_000))


@contextmanager
def mock_bootloader(chip, on_pty=False):
    """Yields its port and its flash, which holds a vendor's firmware.

    pyserial reads a socket a byte at a time, so reading the flash back is for the pty.
    """
    flash = server.FlashImage()
    flash.data[:] = b"vendor's" * (len(flash.data) // 8)
    stop = threading.Event()

    def serve(**line):
        connection = server.BootloaderConnection(**line)
        # The mock's own 50 ms would abandon a read whenever this machine is busy.
        connection.set_timeout(0.5)
        connection.set_timeout = lambda _: None
        server.handle_client(connection, stop, chip, flash=flash)

    def serve_clients():
        while not stop.is_set():
            with suppress(TimeoutError):
                serve(sock=line.accept()[0])

    if on_pty:
        line = server.PtyMasterTransport.create()
        port, thread = line.client_path, threading.Thread(target=serve, kwargs={"pty": line})
    else:
        line = socket.create_server(("127.0.0.1", 0))
        line.settimeout(0.05)
        port = f"socket://127.0.0.1:{line.getsockname()[1]}"
        thread = threading.Thread(target=serve_clients)
    thread.start()
    try:
        yield port, flash
    finally:
        stop.set()
        thread.join()
        line.close()
