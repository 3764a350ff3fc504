"""Gives back the heap that only start-up needed. MicroPython keeps all code there."""

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any, TypeVar

    Function = TypeVar("Function")

_start_up_code: "list[Any]" = []


def start_up_only(function: "Function") -> "Function":
    """For a function or method that nothing calls once the loop runs. A call then raises."""
    _start_up_code.append(function)
    return function


@start_up_only
def forget_constructors(part: object) -> None:
    """Of `part` and every firmware object that it holds. Making another of them then raises."""
    kind = type(part)
    if isinstance(part, list):
        for member in part:
            forget_constructors(member)
    elif getattr(kind, "__module__", "").startswith("plugnode.") and getattr(kind, "__init__", 1):
        kind.__init__ = None  # type: ignore[method-assign, assignment]
        for member in part.__dict__.values():
            forget_constructors(member)


@start_up_only
def forget_start_up_code() -> None:
    while _start_up_code:
        function = _start_up_code.pop()
        name, module_names = function.__name__, function.__globals__
        if module_names.get(name) is function:
            module_names[name] = None
        for value in module_names.values():
            if isinstance(value, type) and getattr(value, name, None) is function:
                setattr(value, name, None)
