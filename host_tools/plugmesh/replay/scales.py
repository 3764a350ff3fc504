"""The scales and limits of docs/protocol.md and docs/journal.md."""

ONE = 2**24
MASS_PER_W = 512
MAX_RATING_W = 8000
