"""Where the firmware and the board files are, in a checkout and in an installed wheel."""

from pathlib import Path

import plugnode

FIRMWARE_PACKAGE = Path(plugnode.__file__).parent
_IN_WHEEL = Path(__file__).parent / "bundled"

if _IN_WHEEL.is_dir():
    FIRMWARE_MAIN = _IN_WHEEL / "main.py"
    BOARDS = _IN_WHEEL / "boards"
else:
    FIRMWARE_MAIN = FIRMWARE_PACKAGE.parent / "main.py"
    BOARDS = FIRMWARE_PACKAGE.parent.parent / "boards"
