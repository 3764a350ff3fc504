"""Receives a release, starts its trial, and confirms it.

The code that confirms a release is the code that receives the next, so a release that could not
be replaced is never kept.
"""

import json
import sys
from struct import unpack_from

from micropython import const

from .. import topics
from . import protocol
from .spare_slot import SpareSlot

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from ..parts.updates import Updates

_HEALTHY_FOR_MS = const(60_000)
# Ends a trial, a transfer that has gone quiet, and the wait for a minimum on time.
_PATIENCE_MS = const(600_000)
# Time to answer a repeated commit, if the first answer was lost.
_LINGER_MS = const(3000)
# This many updates at once, then one for each hour of running. It bounds resets and flash wear.
_BURST = const(8)
_FORGIVE_EVERY_MS = const(3_600_000)


class Updater:
    def __init__(self, listener: "Updates") -> None:
        self._listener = listener
        self.plug = plug = listener.plug
        self._spare = SpareSlot(plug.slots.running)
        self._id = self._next = self._waited_ms = self._healthy_ms = 0
        self._error = ""

    def receive(self, request: bytes) -> None:
        """Requests take effect once and in order. Every answer says which is needed next."""
        if len(request) < protocol.HEADER_BYTES:
            raise ValueError("too short for an update")
        version, kind, number, update_id = unpack_from(protocol.HEADER, request)
        body = request[protocol.HEADER_BYTES :]
        error = ""
        if version != protocol.VERSION or not 0 < update_id <= protocol.MAX_ID:
            error = "unknown version"
        elif update_id != self._id and (number or kind != protocol.BEGIN):
            error = protocol.UNKNOWN_UPDATE
        elif update_id != self._id and self.plug.slots.leaving():
            error = "another update is on trial"
        else:
            if update_id != self._id:
                self._stop("")
                self._id = update_id
                self._next = 0
            if number == self._next and not (self._error or self.plug.slots.leaving()):
                self._try(kind, body)
            error = self._error
        answer = {"version": protocol.VERSION, "id": update_id, "next": self._next, "error": error}
        config = self.plug.config
        topic = topics.update_topic(config["fleet"], config["key"], topics.ANSWER)
        self.plug.link.publish(topic.encode(), json.dumps(answer).encode())

    def after_tick(self, elapsed_ms: int) -> None:
        plug = self.plug
        self._waited_ms = min(self._waited_ms + elapsed_ms, _PATIENCE_MS)
        overdue = self._waited_ms == _PATIENCE_MS
        if plug.slots.on_trial():
            self._judge_trial(elapsed_ms, overdue)
        elif plug.slots.leaving():
            # A reset opens the relay, so let a compressor that has just started run its time.
            guard = plug.core.guard
            if overdue or (self._waited_ms >= _LINGER_MS and not (guard.on and guard.hold_left_ms)):
                self._reset("to try a new release")
        elif overdue and self._id and not self._error:
            self._stop("the sender went quiet")

    def _try(self, kind: int, body: bytes) -> None:
        try:
            self._obey(kind, body)
        except ValueError as error:
            self._stop(str(error))
        except (OSError, MemoryError) as error:
            self._stop(repr(error))
        else:
            self._next += 1
            self._waited_ms = 0

    def _obey(self, kind: int, body: bytes) -> None:
        spare = self._spare
        if kind == protocol.BEGIN and not self._next and len(body) == protocol.BEGIN_BYTES:
            self._begin(*unpack_from(protocol.BEGIN_BODY, body))
        elif not self._next:
            raise ValueError("malformed request")
        elif kind == protocol.FILE:
            spare.open(body)
        elif kind == protocol.DATA:
            spare.write(body)
        elif kind == protocol.COPY:
            spare.copy()
        elif kind == protocol.COMMIT:
            spare.verify(body)
            self.plug.slots.save(trial="due", had_reading=self._has_reading())
            self.plug.news["update"] = protocol.RESTARTING
        else:
            raise ValueError("malformed request")

    def _begin(self, mpy_version: int, files: int, size: int) -> None:
        plug = self.plug
        marker = plug.slots.marker
        own_version = getattr(sys.implementation, "_mpy", 0) & 0xFF
        if mpy_version != own_version:
            raise ValueError("it runs .mpy version %d, not %d" % (own_version, mpy_version))
        if self._id == marker.get("id"):
            raise ValueError("it has restarted")
        recent = max(0, marker.get("recent", 0) - self._listener.calm_ms // _FORGIVE_EVERY_MS)
        if recent >= _BURST:
            raise ValueError("too many updates: wait an hour")
        self._spare.reserve(files, size)
        plug.slots.save(trial="", failure="", id=self._id, recent=recent + 1)
        self._listener.calm_ms = 0
        plug.news["update"] = protocol.RECEIVING
        plug.news["update_id"] = self._id
        self._spare.empty()

    def _stop(self, error: str) -> None:
        self._error = error
        if self.plug.news["update"] == protocol.RECEIVING:
            self.plug.news["update"] = protocol.IDLE
            self._spare.discard_config()

    def _judge_trial(self, elapsed_ms: int, overdue: bool) -> None:
        plug = self.plug
        slots = plug.slots
        lack = "" if plug.link.up else "no broker"
        if slots.marker.get("had_reading") and not self._has_reading():
            lack = "no temperature"
        self._healthy_ms = 0 if lack else self._healthy_ms + elapsed_ms
        if self._healthy_ms >= _HEALTHY_FOR_MS:
            slots.save(good=slots.running, trial="")
            plug.news["update"] = protocol.IDLE
            self._spare.discard_config()
        elif overdue:
            slots.save(failure=lack or "not healthy for long enough")
            self._reset("to roll back")

    def _has_reading(self) -> bool:
        return self.plug.core.guard.thermostat.reading_left_ms > 0

    def _reset(self, why: str) -> None:
        """boot.py opens the relay on the way out, and main.py resets."""
        print("update: restarting", why)
        raise RuntimeError(why)
