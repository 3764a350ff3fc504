"""A temperature or a frequency that some other device publishes."""

import json

from micropython import const

from ..control import events
from . import Part

TYPE_CHECKING = const(0)
if TYPE_CHECKING:
    from typing import Any

    from ..plug import Plug

# Each costs the parser some 100 bytes of heap.
_MAX_BRACKETS = const(16)


class TopicSensor(Part):
    def __init__(
        self, plug: "Plug", topic: str, path: "list[str]", event: int, life_ms: int
    ) -> None:
        super().__init__(plug)
        self._path = path
        self._event = event
        self._life_ms = life_ms
        # Not retained: nothing tells how old such a reading is.
        plug.listen(topic.encode(), self._on_message)

    def _on_message(self, payload: bytes) -> None:
        if payload.count(b"[") + payload.count(b"{") > _MAX_BRACKETS:
            raise ValueError("too nested for a reading")
        value: Any = json.loads(payload)
        in_fahrenheit = isinstance(value, dict) and value.get("TempUnit") == "F"
        for key in self._path:
            value = value.get(key) if isinstance(value, dict) else None
        if isinstance(value, str):
            value = float(value)
        if isinstance(value, bool) or not isinstance(value, (int, float)):
            raise ValueError("no number in the reading")
        low, high = (-55, 125) if self._event == events.READING else (40, 70)
        # A huge integer has no float.
        if in_fahrenheit and self._event == events.READING and abs(value) < 1000:
            value = (value - 32) / 1.8
        # Written so that NaN fails too.
        if not low <= value <= high:
            raise ValueError("a reading is out of range")
        self.plug.apply(self._event, round(value * 1000), self._life_ms)
