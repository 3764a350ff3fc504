"""Keeps trying to join the access point, without ever waiting for it."""

import network
from micropython import const

from .backoff import Backoff

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

_ATTEMPT_MS = const(15_000)


class Wifi:
    def __init__(self, login: "dict[str, Any] | None") -> None:
        self._login = login
        self._wlan: network.WLAN | None = None
        self._backoff = Backoff(4000, 120_000)

    def ready(self) -> bool:
        if self._wlan and self._wlan.isconnected():
            self._backoff.reset()
            return True
        if self._login and self._backoff.due():
            self._backoff.postpone(_ATTEMPT_MS)
            try:
                self._join(self._login)
            except (OSError, RuntimeError) as error:
                print("wifi:", error)
        return False

    def _join(self, login: "dict[str, Any]") -> None:
        wlan = self._wlan = network.WLAN(network.STA_IF)
        wlan.active(True)
        # The driver's own retries have no back-off, and power saving delays frames by up to 1 s.
        wlan.config(reconnects=0)
        wlan.config(pm=wlan.PM_NONE)
        # Connecting while an attempt is pending is an error.
        wlan.disconnect()
        wlan.connect(login["ssid"], login["password"])
