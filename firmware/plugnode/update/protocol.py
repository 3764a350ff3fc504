"""The update protocol's numbers, for plugs and host tools alike. See docs/updating.md."""

from ..control.const import const

VERSION = const(1)
# Version, kind, the request's number within its update, and the update's id.
HEADER = "<BBHI"
HEADER_BYTES = const(8)
MAX_ID = const(0x3FFFFFFF)

BEGIN = const(1)
FILE = const(2)
DATA = const(3)
COPY = const(4)
COMMIT = const(5)

# The .mpy version, the number of files, and their bytes in all.
BEGIN_BODY = "<BBI"
BEGIN_BYTES = const(6)
# With the longest topic, this still fits the link's 1,024-byte packets.
DATA_BYTES = const(896)
# One block of flash, so that no request holds up control for more than one erase.
COPY_BYTES = const(4096)
MAX_SLOT_BYTES = const(400_000)

# The error in an answer to any request but a first, whose id the plug does not know.
UNKNOWN_UPDATE = "no such update"

# What the status says under `update`. A failure's cause follows ROLLED_BACK.
IDLE = "idle"
RECEIVING = "receiving"
RESTARTING = "restarting"
TRIAL = "trial"
ROLLED_BACK = "rolled-back: "
