"""What feeds the core and acts on its outputs. A plug imports only the parts that it needs."""

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from _mpy_shed.time_mp import _TicksMs as Ticks

    from ..plug import Plug


class Part:
    """The loop calls these. None may block."""

    def __init__(self, plug: "Plug") -> None:
        self.plug = plug

    def poll(self, now_ms: "Ticks") -> None:
        """On every pass of the loop, about every 20 ms."""

    def after_tick(self, elapsed_ms: int) -> None:
        """After the core has decided and the relay is set."""

    def link_changed(self, up: bool) -> None:
        """The broker has been reached, or lost."""
