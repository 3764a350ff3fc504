"""The slot that is not running, filled file by file. Anything doubtful raises ValueError."""

import hashlib
import os

from micropython import const

from .protocol import COPY_BYTES, MAX_SLOT_BYTES

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_CONFIG = "config.json"
_CODE = "/plugnode"
_NAME_CHARACTERS = b"abcdefghijklmnopqrstuvwxyz0123456789_"
_MAX_NAME_BYTES = const(64)
_PIECE_BYTES = const(256)
# For the slot's folders, the marker, the remembered values and littlefs's own copying.
_RESERVED_BLOCKS = const(16)


class SpareSlot:
    def __init__(self, running: str) -> None:
        self._running = running
        self._slot = "b" if running == "a" else "a"
        self._file: Any = None
        self._name = ""
        self._files_left = self._bytes_left = 0

    def reserve(self, files: int, size: int) -> None:
        """Writes nothing."""
        if size > MAX_SLOT_BYTES:
            raise ValueError("too large for a slot")
        block, _, _, _, free_blocks = os.statvfs(self._running)[:5]
        free_blocks += sum([os.stat(self._path(name))[6] // block for name in self._names()])
        if size // block + files + _RESERVED_BLOCKS > free_blocks:
            raise ValueError("not enough free flash")
        self._files_left = files
        self._bytes_left = size

    def empty(self) -> None:
        for name in self._names():
            os.remove(self._path(name))
        for folder in (self._slot, self._slot + _CODE):
            try:
                os.mkdir(folder)
            except OSError:
                pass

    def discard_config(self) -> None:
        """Its secrets are out of date, and main.py starts no slot without one."""
        try:
            self.close()
            os.remove(self._path(_CONFIG))
        except OSError:
            pass

    def open(self, name: bytes) -> None:
        is_code = (
            4 < len(name) <= _MAX_NAME_BYTES
            and name.endswith(b".mpy")
            and not name[:-4].strip(_NAME_CHARACTERS)
        )
        self._files_left -= 1
        # The config comes last, so that a slot which has one has all its code.
        if self._files_left < 0 or not (is_code if self._files_left else name == b"config.json"):
            raise ValueError("unexpected file")
        self.close()
        self._name = name.decode()
        self._file = open(self._path(self._name), "wb")  # noqa: SIM115

    def write(self, data: bytes) -> None:
        self._bytes_left -= len(data)
        if not self._file or self._bytes_left < 0:
            raise ValueError("unexpected data")
        self._file.write(data)

    def copy(self) -> None:
        """Append the next block of the running slot's file of the same name."""
        self.write(b"")
        with open(self._path(self._name, self._running), "rb") as source:
            source.seek(self._file.tell())
            for _ in range(COPY_BYTES // _PIECE_BYTES):
                self.write(source.read(_PIECE_BYTES))

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            file.close()

    def verify(self, expected: bytes) -> None:
        """From flash, since what counts is what will be read at boot."""
        self.close()
        digest = hashlib.sha256()
        for name in self._names():
            path = self._path(name)
            digest.update(("%s %d\n" % (name, os.stat(path)[6])).encode())
            with open(path, "rb") as file:
                while piece := file.read(_PIECE_BYTES):
                    digest.update(piece)
        if self._files_left or digest.digest() != expected:
            raise ValueError("the hash differs")

    def _names(self) -> "list[str]":
        """The config first, then the code in order."""
        names = []
        try:
            if _CONFIG in os.listdir(self._slot):
                names.append(_CONFIG)
            names += sorted(os.listdir(self._slot + _CODE))
        except OSError:
            pass
        return names

    def _path(self, name: str, slot: str = "") -> str:
        return (slot or self._slot) + ("/" if name == _CONFIG else _CODE + "/") + name
