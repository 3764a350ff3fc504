"""Name lookup, which has no non-blocking form and can take 20 s, moved to a thread."""

import socket

from micropython import const

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any


class Resolver:
    def __init__(self, host: str, port: int) -> None:
        self.host = host
        self.port = port
        # The last good answer outlives a name server's outage.
        self.address: Any = None
        self.busy = False

    def refresh(self) -> None:
        if self.busy:
            return
        if self.host.replace(".", "").isdigit():
            self._look_up()
            return
        import _thread

        self.busy = True
        try:
            _thread.start_new_thread(self._look_up, ())
        except OSError:
            self.busy = False

    def _look_up(self) -> None:
        try:
            found = socket.getaddrinfo(self.host, self.port, socket.AF_INET, socket.SOCK_STREAM)
            self.address = found[0][-1]
        except (OSError, IndexError):
            pass
        finally:
            self.busy = False
