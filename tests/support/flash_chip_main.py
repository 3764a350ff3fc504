"""Runs on MicroPython: a desktop plug whose root is littlefs on `flash.img`, as an ESP32's is.

Every erase and write is also appended to `flash.log`.
"""

import struct
import sys

import vfs

BLOCK_BYTES = 4096


class Chip:
    def __init__(self):
        self.image = open("flash.img", "r+b")  # noqa: SIM115
        self.log = open("flash.log", "ab")  # noqa: SIM115

    def readblocks(self, block, buffer, offset):
        self.image.seek(block * BLOCK_BYTES + offset)
        self.image.readinto(buffer)

    def writeblocks(self, block, buffer, offset):
        address = self.image.seek(block * BLOCK_BYTES + offset)
        self.log.write(struct.pack("<IH", address, len(buffer)) + buffer)
        self.image.write(buffer)

    def ioctl(self, operation, block):
        if operation == 4:
            return self.image.seek(0, 2) // BLOCK_BYTES
        if operation == 5:
            return BLOCK_BYTES
        if operation == 6:
            self.log.write(struct.pack("<IH", self.image.seek(block * BLOCK_BYTES), 0))
            for _ in range(BLOCK_BYTES // 128):
                self.image.write(b"\xff" * 128)
        return 0


chip = Chip()
library = vfs.VfsPosix(sys.argv.pop(1))
vfs.umount("/")
vfs.mount(chip, "/")
vfs.mount(library, "/lib")
sys.path[:] = [".frozen", "/lib"]
__import__("desktop_main")
