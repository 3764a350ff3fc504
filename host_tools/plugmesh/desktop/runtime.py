"""The interpreter that desktop plugs run on, and the code that is laid out for it."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from plugmesh.bundled_files import FIRMWARE_PACKAGE
from plugmesh.desktop.umqtt_library import umqtt_source
from plugmesh.device.compile import compile_firmware, compile_module
from plugmesh.device.release import Firmware

HARDWARE = Path(__file__).parent / "hardware"
# Less than an ESP32 has free beside Wi-Fi, although this build's objects are twice the size.
HEAP_SIZE = "96K"
# For a plug with optional parts, or a fitted board, whose simulated peripherals live here too.
FITTED_HEAP_SIZE = "112K"
# TLS holds 5 kB more, which can leave either of those too little room to take an update.
WITH_TLS = {HEAP_SIZE: "112K", FITTED_HEAP_SIZE: "128K"}
CPYTHON_NOTICE = (
    "No MicroPython was found, so the plugs run on CPython. Put a `micropython` on PATH to run "
    "the compiled firmware."
)


def find_micropython() -> str | None:
    beside_python = shutil.which("micropython", path=str(Path(sys.executable).parent))
    return beside_python or shutil.which("micropython")


@dataclass(frozen=True)
class Runtime:
    code: Path
    micropython: str | None
    # What a plug starts with. Empty on CPython, which finds the source in `code`.
    firmware: Firmware

    def command(self, script: str = "desktop_main.py", heap_size: str = HEAP_SIZE) -> list[str]:
        if self.micropython:
            return [self.micropython, "-X", f"heapsize={heap_size}", str(self.code / script)]
        return [sys.executable, "-u", str(self.code / script)]


def build_runtime(code: Path, micropython: str | None, package: Path = FIRMWARE_PACKAGE) -> Runtime:
    """Lay out umqtt.simple and the simulated hardware in `code`, and compile the firmware."""
    modules = {Path(source.name): source for source in HARDWARE.glob("*.py")}
    modules[Path("umqtt", "simple.py")] = umqtt_source()
    (code / "umqtt").mkdir(parents=True)
    for name, source in modules.items():
        if micropython and name.stem != "desktop_main":
            compile_module(source, code / name.with_suffix(".mpy"), name.as_posix())
        else:
            shutil.copyfile(source, code / name)
    if micropython:
        return Runtime(code, micropython, compile_firmware(package))
    shutil.copytree(package, code / package.name)
    return Runtime(code, None, Firmware({}))
