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

_BY_SERIAL = "Use update --device"
_CAUSES = {
    protocol.BAD_VERSION: f"it does not speak this version of the protocol. {_BY_SERIAL}",
    protocol.UNKNOWN_UPDATE: "it restarted, or another sender took over. Try again",
    protocol.BUSY: "another update is on trial. Try again in a few minutes",
    protocol.BAD_MPY: "its MicroPython cannot load this .mpy version. Flash it again",
    protocol.NO_SPACE: "its flash has no room for the release. Flash it again",
    protocol.TOO_OFTEN: "it has had too many updates. Try again in an hour",
    protocol.BAD_HASH: "its flash does not hold what was sent. If that repeats, replace it",
    protocol.FLASH_FAULT: f"it cannot read or write its files. {_BY_SERIAL}, or replace it",
    protocol.NO_MEMORY: "it has too little free memory. Cut its power briefly, and try again",
    protocol.NO_BROKER: "the release could not stay connected. Check Wi-Fi, broker and password",
    protocol.NO_READING: "the release got no temperature. Check its probe or topic",
    protocol.RESET: "the release hung, or the power failed during its trial",
}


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
            self._fail("rolled back", state.removeprefix(protocol.ROLLED_BACK))
        elif state in (protocol.RESTARTING, protocol.TRIAL) or transfer.done:
            if state == protocol.IDLE:
                self._fail("refused", protocol.UNKNOWN_UPDATE)
            elif now_s - self._moved_s > VERDICT_LIMIT_S:
                self.failure = (
                    "lost: it has not come back from its trial. Check its power and Wi-Fi"
                )
        elif transfer.error:
            self._meet_refusal()
        elif now_s - self._moved_s > _SILENCE_LIMIT_S:
            self._give_up(status)
        else:
            for request in transfer.due(now_s):
                self._send(request)

    def _meet_refusal(self) -> None:
        transfer = self.transfer
        # The plug's own copy of the firmware may be damaged.
        if transfer.has_firmware and transfer.error in (protocol.BAD_HASH, protocol.FLASH_FAULT):
            self.transfer = Transfer(self._release, has_firmware=False)
        else:
            self._fail("refused", transfer.error)

    def _give_up(self, status: Mapping[str, Any]) -> None:
        # A plug that cannot load the code that answers says so only in its status.
        if status.get("last_refusal") in (protocol.NO_MEMORY, protocol.FLASH_FAULT):
            self._fail("refused", status["last_refusal"])
        else:
            self.failure = "silent: it does not answer. Restart the broker on this fleet's files"

    def _fail(self, how: str, code: str) -> None:
        self.failure = f"{how} ({code})" + (f": {_CAUSES[code]}" if code in _CAUSES else "")
