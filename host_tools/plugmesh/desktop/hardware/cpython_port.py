"""As much of MicroPython as the firmware needs, where there is only CPython. Plain TCP only."""

import binascii
import gc
import select
import socket
import struct
import sys
import time
import traceback
from types import SimpleNamespace
from typing import Any

import world


class _Stream(socket.socket):
    def readinto(self, buffer: memoryview) -> int | None:
        try:
            return self.recv_into(buffer)
        except BlockingIOError:
            return None

    def write(self, data: memoryview) -> int | None:
        try:
            return self.send(data)
        except BlockingIOError:
            return None


def install() -> None:
    additions: list[tuple[Any, str, Any]] = [
        (gc, "mem_free", lambda: 0),
        (gc, "threshold", lambda amount: None),
        (sys, "print_exception", traceback.print_exception),
        (socket, "socket", _Stream),
    ]
    for name in ("ticks_ms", "ticks_us", "ticks_add", "ticks_diff", "sleep_ms"):
        additions.append((time, name, getattr(world, name)))
    for module, name, value in additions:
        setattr(module, name, value)
    modules: dict[str, Any] = sys.modules
    modules["micropython"] = SimpleNamespace(const=lambda value: value, kbd_intr=world.kbd_intr)
    modules.update(usocket=socket, ustruct=struct, ubinascii=binascii, uselect=select)
