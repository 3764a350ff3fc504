"""A user's TOML file, however an editor saved it."""

import tomllib
from pathlib import Path

from plugmesh.errors import InputError
from plugmesh.tables.decoding import decode
from plugmesh.tables.findings import Findings


def read_toml(path: Path) -> dict[str, object]:
    try:
        # TOML is UTF-8, so no code page is guessed; Windows' marks and UTF-16 are still understood.
        text = decode(path.read_bytes(), Findings(path), "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except InputError:
        # Its remedies are for tables.
        raise InputError(f"{path} cannot be read as text. Save it as UTF-8.") from None
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
