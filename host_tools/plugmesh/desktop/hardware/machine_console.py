"""Stands in for `micropython` on a board whose console shares its receive pin with a part."""

import world

_real = __import__("micropython")
kbd_intr = world.kbd_intr


def __getattr__(name: str) -> object:
    return getattr(_real, name)
