"""Writing a file that only its owner may read, whole or not at all."""

import os
import tempfile
from pathlib import Path

from plugmesh.errors import InputError


def check_writable(path: Path) -> None:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not an ordinary file. Give a file's name.")
    if not path.parent.is_dir():
        raise InputError(f"{path.parent}: there is no such folder. Make it, or give another.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path.parent}: may not be written to. Give another folder.")


def write_private(path: Path, content: bytes) -> None:
    check_writable(path)
    # Made with mode 600, and renamed, so that an older file's mode does not carry over.
    descriptor, scratch = tempfile.mkstemp(dir=path.parent, prefix=".plugmesh-")
    try:
        with open(descriptor, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(descriptor)
        os.replace(scratch, path)
    except BaseException:
        os.unlink(scratch)
        raise
