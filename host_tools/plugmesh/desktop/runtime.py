"""The interpreter that desktop plugs run on, and the code that is laid out for it."""

import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from plugmesh.bundled_files import FIRMWARE_MAIN, FIRMWARE_PACKAGE
from plugmesh.desktop.umqtt_library import umqtt_source
from plugmesh.device.compile import compile_firmware, compile_module

HARDWARE = Path(__file__).parent / "hardware"
# Less than an ESP32 has free beside Wi-Fi, although this build's objects are twice the size.
HEAP_SIZE = "96K"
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

    def command(self, script: str = "desktop_main.py") -> list[str]:
        if self.micropython:
            return [self.micropython, "-X", f"heapsize={HEAP_SIZE}", str(self.code / script)]
        return [sys.executable, "-u", str(self.code / script)]


def build_runtime(code: Path, micropython: str | None, package: Path = FIRMWARE_PACKAGE) -> Runtime:
    """Lay out the firmware, umqtt.simple and the simulated hardware in `code`."""
    modules = {Path(source.name): source for source in HARDWARE.glob("*.py")}
    modules[Path("umqtt", "simple.py")] = umqtt_source()
    (code / "umqtt").mkdir(parents=True)
    for name, source in modules.items():
        if micropython and name.stem != "desktop_main":
            compile_module(source, code / name.with_suffix(".mpy"), name.as_posix())
        else:
            shutil.copyfile(source, code / name)
    if micropython:
        compile_firmware(code, package)
    else:
        shutil.copytree(package, code / package.name)
        shutil.copyfile(FIRMWARE_MAIN, code / "main.py")
    return Runtime(code, micropython)
