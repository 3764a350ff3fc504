"""The firmware as MicroPython bytecode."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import mpy_cross

from plugmesh.bundled_files import FIRMWARE_MAIN, FIRMWARE_PACKAGE
from plugmesh.device.link import link
from plugmesh.errors import PlugmeshError


def compile_firmware(out: Path, package: Path = FIRMWARE_PACKAGE) -> None:
    """Fill `out` with `main.py` and the linked, compiled package, as they lie on a plug."""
    with tempfile.TemporaryDirectory() as scratch:
        for unit, text in link(package).items():
            source = Path(scratch, f"{unit}.py")
            source.write_text(text, encoding="utf-8")
            compile_module(source, out / package.name / f"{unit}.mpy", source.name)
    shutil.copyfile(FIRMWARE_MAIN, out / "main.py")


def compile_module(source: Path, out: Path, shown_name: str) -> None:
    """`shown_name` appears in tracebacks, and keeps this machine's paths out of the bytecode."""
    out.parent.mkdir(parents=True, exist_ok=True)
    compiler = mpy_cross.run("-o", str(out), "-s", shown_name, str(source), stderr=subprocess.PIPE)
    complaint = compiler.communicate()[1]
    if compiler.returncode:
        raise PlugmeshError(f"mpy-cross cannot compile {source}: {complaint.decode().strip()}")
