"""A copy of the firmware with a fault in it."""

import shutil

from plugmesh.bundled_files import FIRMWARE_PACKAGE


def firmware_with(folder, file, sound, faulty):
    package = shutil.copytree(
        FIRMWARE_PACKAGE, folder / "plugnode", ignore=shutil.ignore_patterns("__pycache__")
    )
    source = (package / file).read_text(encoding="utf-8")
    assert source.count(sound) == 1, f"{sound!r} is not in {file} exactly once"
    (package / file).write_text(source.replace(sound, faulty), encoding="utf-8")
    return package
