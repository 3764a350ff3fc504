"""What a plug knows, kept in plain units from its inputs alone, for the reference to judge by."""

import struct
from collections import deque
from dataclasses import dataclass
from typing import Any

from plugmesh.journal.records import Record
from plugmesh.reference import guard

# The scales and limits of docs/protocol.md and docs/journal.md.
ONE = 2**24
MASS_PER_W = 512
MAX_RATING_W = 8000
_FRAME_VERSION = 1
_REORDER_WINDOW = 1024
_GONE_MS = 130_000
_CLOCK_PERIOD_MS = 2**30
_LONGEST_TICK_MS = 2**28
_HOUR_MS = 3_600_000
_AUTO, _OPT_OUT, _OFF, _BOOST = range(4)


@dataclass(frozen=True)
class FrameLayout:
    kind: int
    words: int
    word_bits: int = 24


@dataclass
class _Heard:
    sequence: int
    words: tuple[int, ...]
    fresh_until_ms: int
    shunned_until_ms: int = 0


class Observer:
    """Times are deadlines on `clock_ms`, which starts at the snapshot and never wraps."""

    def __init__(
        self, settings: dict[str, Any], state: dict[str, Any], layout: FrameLayout
    ) -> None:
        self.settings = settings
        self.rating_w: int = settings["rating_w"]
        self.cooling = bool(settings["cooling"])
        self.band_k: float = (settings["max_mc"] - settings["min_mc"]) / 1000
        self.margin: float = settings["margin"] / ONE
        self._layout = layout
        self._now_ms: int = state["now_ms"]
        self.clock_ms = 0
        self.dt_s = 0.0
        self.sent_at_ms: int = -state["outbox"]["quiet_ms"]
        self._recall_guard(state["guard"])
        self._recall_neighbours(state["neighbours"])
        target = state["target"]
        self.target_w: int = target["watts"]
        self._target_until_ms: int = target["left_ms"]
        self.fleet_w: int = target["fleet_w"]
        self.fleet_plugs: int = target["fleet_plugs"]

    def _recall_guard(self, state: dict[str, Any]) -> None:
        self.relay_on = bool(state["on"])
        self._held_until_ms: int = state["hold_left_ms"]
        self._owner_mode: int = state["owner_mode"]
        self._boost_until_ms: int = state["boost_left_ms"]
        self.temperature_c = self.temperature_of(state["thermostat"]["stored_mc"])
        self._reading_until_ms: int = state["thermostat"]["reading_left_ms"]
        budget = state["budget"]
        self._switches_by_hour = deque(budget["used_by_hour"], maxlen=guard.BUDGET_HOURS + 1)
        self._switches_by_hour.rotate(-budget["hour"] - 1)
        self._hour_ends_ms: int = budget["hour_left_ms"]

    def _recall_neighbours(self, state: dict[str, Any]) -> None:
        stride = 1 + self._layout.words
        rows = state["rows"]
        self._heard = [
            _Heard(
                rows[slot * stride],
                tuple(rows[slot * stride + 1 : (slot + 1) * stride]),
                round(guard.NEIGHBOUR_LIFE_S * 1000) - age_ms,
                age_ms - _GONE_MS,
            )
            for slot, age_ms in enumerate(state["age_ms"])
        ]

    def temperature_of(self, stored_mc: int) -> float:
        if self.cooling:
            return float(self.settings["max_mc"] - stored_mc) / 1000
        return float(self.settings["min_mc"] + stored_mc) / 1000

    def position_of(self, temperature_c: float) -> float:
        min_c, max_c = self.settings["min_mc"] / 1000, self.settings["max_mc"] / 1000
        return guard.band_position(temperature_c, min_c, max_c, self.cooling)

    def note_frame(self, slot: int, frame: bytes) -> None:
        layout = self._layout
        if len(frame) not in (4, 4 + 4 * layout.words):
            return
        version, kind, sequence, *words = struct.unpack(f"<BBH{len(frame) // 4 - 1}I", frame)
        heard = self._heard[slot]
        overtaken = (heard.sequence - sequence) % 2**16 < _REORDER_WINDOW
        if (version, kind) != (
            _FRAME_VERSION,
            layout.kind,
        ) or heard.shunned_until_ms > self.clock_ms:
            return
        if any(word >> layout.word_bits for word in words) or (overtaken and self._fresh(heard)):
            return
        life_ms = round(guard.NEIGHBOUR_LIFE_S * 1000) if len(words) == layout.words else 0
        self._heard[slot] = _Heard(sequence, tuple(words), self.clock_ms + life_ms)

    def note_event(self, record: Record) -> None:
        match record["event"]:
            case "reading":
                self.temperature_c = record["temperature_mc"] / 1000
                self._reading_until_ms = self.clock_ms + round(guard.READING_LIFE_S * 1000)
            case "target":
                self.target_w = record["watts"]
                self._target_until_ms = self.clock_ms + record["ttl_ms"]
            case "fleet":
                self.fleet_w, self.fleet_plugs = record["total_w"], record["plugs"]
            case "owner" if record["mode"] == _BOOST:
                self._boost_until_ms = self.clock_ms + record["boost_ms"]
                self._owner_mode = _AUTO if self._owner_mode == _OFF else self._owner_mode
            case "owner":
                self._owner_mode, self._boost_until_ms = record["mode"], 0

    def advance(self, now_ms: int) -> None:
        elapsed_ms = (now_ms - self._now_ms) % _CLOCK_PERIOD_MS
        elapsed_ms = 0 if elapsed_ms > _LONGEST_TICK_MS else elapsed_ms
        self._now_ms = now_ms
        self.clock_ms += elapsed_ms
        self.dt_s = elapsed_ms / 1000
        while self._hour_ends_ms <= self.clock_ms:
            self._hour_ends_ms += _HOUR_MS
            self._switches_by_hour.append(0)
        if self.has_reading and self.position >= 1:
            self._boost_until_ms = 0

    def decide(self, asks_to_flip: bool, margin: float) -> tuple[bool, str]:
        cutoff_c = self.settings["cutoff_mc"] / 1000
        relay_on, reason = guard.decide(
            self.relay_on,
            self.position,
            asks_to_flip and self._owner_mode != _OPT_OUT and bool(self.fresh_frames()),
            margin,
            self.hold_s,
            self.budget_spent,
            self.has_reading and guard.past_cutoff(self.temperature_c, cutoff_c, self.cooling),
            self._owner_mode == _OFF,
            self.has_reading,
            bool(self.settings["safe_on"]),
            self._boost_until_ms > self.clock_ms,
        )
        return relay_on, reason.label

    def note_decision(self, relay_on: bool) -> None:
        if relay_on != self.relay_on:
            self.relay_on = relay_on
            hold_ms = self.settings["min_on_ms" if relay_on else "min_off_ms"]
            self._held_until_ms = self.clock_ms + hold_ms
            self._switches_by_hour[-1] += 1

    def fresh_frames(self) -> dict[int, tuple[int, ...]]:
        return {slot: heard.words for slot, heard in enumerate(self._heard) if self._fresh(heard)}

    def age_s(self, slot: int) -> float:
        return guard.NEIGHBOUR_LIFE_S - (self._heard[slot].fresh_until_ms - self.clock_ms) / 1000

    def shun(self, slot: int, for_s: float) -> None:
        self._heard[slot].fresh_until_ms = self.clock_ms
        self._heard[slot].shunned_until_ms = self.clock_ms + round(for_s * 1000)

    def _fresh(self, heard: _Heard) -> bool:
        return heard.fresh_until_ms > self.clock_ms

    @property
    def position(self) -> float:
        return self.position_of(self.temperature_c)

    @property
    def has_reading(self) -> bool:
        return self._reading_until_ms > self.clock_ms

    @property
    def has_target(self) -> bool:
        return self._target_until_ms > self.clock_ms

    @property
    def target_fraction(self) -> float:
        return guard.target_fraction(self.target_w, self.fleet_w)

    @property
    def hold_s(self) -> float:
        return max(0, self._held_until_ms - self.clock_ms) / 1000

    @property
    def budget_spent(self) -> bool:
        return bool(0 < self.settings["switches_per_day"] <= sum(self._switches_by_hour))

    @property
    def available(self) -> bool:
        obeys_fleet = self._owner_mode == _AUTO and self._boost_until_ms <= self.clock_ms
        return self.has_reading and obeys_fleet

    def inputs(self) -> dict[str, object]:
        return {
            "temperature_c": self.temperature_c if self.has_reading else None,
            "relay": int(self.relay_on),
            "hold_s": self.hold_s,
            "rating_w": self.rating_w,
            "target_w": self.target_w if self.has_target else None,
            "fleet_w": self.fleet_w,
            "neighbour_words": list(self.fresh_frames().values()),
        }
