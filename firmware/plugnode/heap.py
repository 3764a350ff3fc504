"""Gives back the heap that only start-up needed. MicroPython keeps all code there."""


def forget_constructors(*parts: object) -> None:
    """For objects that are the last of their kind. Making another then raises."""
    for part in parts:
        if part:
            type(part).__init__ = None  # type: ignore[method-assign, assignment]


def parts_within(part: object) -> "list[object]":
    """A part of the core, and all below it."""
    found = [part]
    for name, value in part.__dict__.items():
        if name[0] != "_" and hasattr(value, "__dict__"):
            found += parts_within(value)
    return found
