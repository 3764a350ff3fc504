"""The parts for whatever a board has beside its relay."""

from micropython import const

from ..control import events
from ..heap import start_up_only
from .sensor import Sensor

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ..plug import Plug
    from . import Part


@start_up_only
def board_parts(plug: "Plug") -> "list[Part]":
    board = plug.config["board"]
    if "shares_console" in board:
        from micropython import kbd_intr

        # The console hears that part too, and would take a byte 3 for Ctrl-C.
        kbd_intr(-1)
    parts: list[Part] = []
    for name, event in (
        ("probe", events.READING),
        ("meter", events.POWER),
        ("thermistor", events.BOARD_HEAT),
    ):
        if board.get(name):
            parts.append(Sensor(plug, name, event))
    if "zero_cross" in board and plug.config["control"].get("nominal_mhz"):
        parts.append(Sensor(plug, "zero_cross", events.FREQUENCY))
    for name in ("button", "led"):
        try:
            if name in board:
                parts.append(_panel_part(plug, name))
        except Exception as error:
            plug.news[name + "_fault"] = repr(error)[:48]
    return parts


@start_up_only
def _panel_part(plug: "Plug", name: str) -> "Part":
    if name == "button":
        from .button import Button

        return Button(plug)
    from .led import Led

    return Led(plug)
