"""A plug's files as a littlefs image, byte for byte the same each time."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

from littlefs import LittleFS
from littlefs.context import UserContext

from plugmesh.errors import InputError

BLOCK_BYTES = 4096
MEGABYTE = 1 << 20

# Where every stock image but the OTA variant ends its last partition.
_STOCK_OFFSET = 0x200000
# Room for two slots of the largest size that a plug accepts.
_LEAST_BYTES = 0xF0000
# As MicroPython mounts it. Disk version 2.0 suits every release.
_GEOMETRY = {
    "block_size": BLOCK_BYTES,
    "read_size": 32,
    "prog_size": 32,
    "cache_size": 128,
    "lookahead_size": 32,
    "name_max": 255,
    "disk_version": 0x0002_0000,
}


@dataclass(frozen=True)
class Region:
    offset: int
    size: int

    @property
    def end(self) -> int:
        return self.offset + self.size


def stock_region(flash_mb: int) -> Region:
    """For MicroPython 1.26 and later, and for any release on 4 MB."""
    return Region(_STOCK_OFFSET, flash_mb * MEGABYTE - _STOCK_OFFSET)


def littlefs_image(files: Mapping[str, bytes], region: Region) -> bytes:
    """MicroPython mounts it only if it fills its region exactly."""
    if region.size < _LEAST_BYTES:
        raise InputError(
            f"This MicroPython leaves {max(region.size, 0) // 1024} kB for files, and two slots "
            f"need {_LEAST_BYTES // 1024} kB. Use the stock image that the board's file names."
        )
    flash = UserContext(buffer=bytearray(b"\xff" * region.size))
    volume = LittleFS(flash, mount=False, block_count=region.size // BLOCK_BYTES, **_GEOMETRY)  # type: ignore[arg-type]
    volume.format()
    volume.mount()
    for path, content in files.items():
        if "/" in path:
            volume.makedirs(str(PurePosixPath(path).parent), exist_ok=True)
        with volume.open(path, "wb") as file:
            file.write(content)
    volume.unmount()
    return bytes(flash.buffer)
