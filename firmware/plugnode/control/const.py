"""MicroPython's compiler folds `const(...)` by name. CPython needs it to exist."""


def const(value: int) -> int:
    return value
