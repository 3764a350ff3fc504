"""One plug's update over MQTT, from the offer to the end of its trial."""

from collections.abc import Callable, Mapping
from typing import Any

from plugmesh.device.release import Release
from plugmesh.device.transfer import Transfer
from plugnode.update import protocol

# Longer than a plug's slowest reconnect.
_SILENCE_LIMIT_S = 120
# The plug's wait for a minimum on time, its longest trial, and its return from that.
VERDICT_LIMIT_S = 600 + 900 + _SILENCE_LIMIT_S


class PlugUpdate:
    def __init__(
        self,
        release: Release,
        status: Mapping[str, Any],
        send: Callable[[bytes], object],
        now_s: float,
    ) -> None:
        self.confirmed = False
        self.failure = ""
        self.transfer = Transfer(release, status.get("release") == release.firmware.id)
        self._release = release
        self._send = send
        self._accepted = 0
        self._moved_s = now_s

    @property
    def ended(self) -> bool:
        return self.confirmed or bool(self.failure)

    def advance(self, status: Mapping[str, Any], now_s: float) -> None:
        """`status` is empty while the plug is offline."""
        transfer = self.transfer
        if transfer.accepted != self._accepted:
            self._accepted, self._moved_s = transfer.accepted, now_s
        state = str(status.get("update")) if status.get("update_id") == transfer.id else ""
        if state == protocol.IDLE and self._release.runs_on(status):
            self.confirmed = True
        elif state.startswith(protocol.ROLLED_BACK):
            self.failure = f"it rolled back ({state.removeprefix(protocol.ROLLED_BACK)})"
        elif state in (protocol.RESTARTING, protocol.TRIAL) or transfer.done:
            if state == protocol.IDLE:
                self.failure = "it restarted during the transfer"
            elif now_s - self._moved_s > VERDICT_LIMIT_S:
                self.failure = "it has not come back from its trial"
        elif transfer.error:
            self._meet_refusal()
        elif now_s - self._moved_s > _SILENCE_LIMIT_S:
            self.failure = f"it does not answer ({status.get('last_refusal') or 'no cause known'})"
        else:
            for request in transfer.due(now_s):
                self._send(request)

    def _meet_refusal(self) -> None:
        transfer = self.transfer
        if transfer.error == protocol.UNKNOWN_UPDATE:
            self.failure = "it restarted during the transfer, or another sender took over"
        elif transfer.has_firmware and transfer.accepted:
            # Its own copy of the firmware may be damaged.
            self.transfer = Transfer(self._release, has_firmware=False)
        else:
            self.failure = f"it refuses ({transfer.error})"
