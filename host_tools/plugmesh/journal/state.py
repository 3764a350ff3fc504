"""A core's state as nested plain data, and back again. It also runs on MicroPython, for tests."""

from array import array

from plugnode.snapshot import visit

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def add_piece(tree: "dict[str, Any]", path: str, value: object) -> None:
    *parents, name = path.split(".")
    for parent in parents:
        tree = tree.setdefault(parent, {})
    tree[name] = tree.get(name, []) + value if isinstance(value, list) else value


def state_of(part: object) -> "dict[str, Any]":
    state: dict[str, Any] = {}
    visit(part, "", lambda path, value: add_piece(state, path, value))
    return state


def restore(part: object, state: "dict[str, Any]") -> None:
    """Attributes that an older snapshot lacks keep their starting values."""
    for name, saved in state.items():
        value = getattr(part, name)
        if isinstance(value, bool):
            setattr(part, name, bool(saved))
        elif isinstance(value, int):
            setattr(part, name, int(saved))
        elif isinstance(value, (array, bytearray)):
            for index in range(len(value)):
                value[index] = saved[index]
        else:
            restore(value, saved)
