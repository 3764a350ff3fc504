"""The core's whole state, as named numbers and short lists of them."""

from array import array

from .control.const import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from collections.abc import Callable

_PIECE_ITEMS = const(32)


def visit(part: object, prefix: str, note: "Callable[[str, int | list[int]], None]") -> None:
    """Names are dotted paths. A long array comes in several pieces, in order, under one name."""
    for name, value in part.__dict__.items():
        if name[0] == "_" or value is None:
            continue
        if isinstance(value, (bool, int)):
            note(prefix + name, int(value))
        elif isinstance(value, (array, bytearray)):
            for start in range(0, len(value) or 1, _PIECE_ITEMS):
                note(prefix + name, list(value[start : start + _PIECE_ITEMS]))
        else:
            visit(value, prefix + name + ".", note)
