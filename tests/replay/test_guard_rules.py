"""Readings, meters, shedding, hygiene, prices and frequency: firmware against reference."""

import json
import random

import pytest

from plugmesh.replay.logs import replay_logs
from support import eventful
from support.mischief import wild_event
from support.planted import plant

_EXERCISED = {"fallback", "over-power", "board-heat", "hygiene", "frequency", "needs-power"}
_ASKERS = {
    "thermostat": {"price"},
    "greedy": {"price", "fleet"},
    "estimate": {"price", "fleet"},
    "steer": {"price", "fleet"},
    "apportion": {"fleet"},
}


def logged_reasons(folder):
    lines = (line for log in folder.iterdir() for line in log.read_text().splitlines())
    return {json.loads(line)["reason"] for line in lines if '"reason":"' in line}


def assert_agrees(folder):
    verdict = replay_logs([folder])
    assert verdict.first_mismatches == []
    assert (verdict.gaps, verdict.problems) == (0, [])
    assert verdict.close_calls <= verdict.decisions / 1000


@pytest.mark.parametrize("strategy", _ASKERS)
def test_every_rule_agrees_with_the_reference(tmp_path, strategy):
    eventful.log_episodes(tmp_path, strategy)
    assert_agrees(tmp_path)
    assert (_EXERCISED | _ASKERS[strategy]) - logged_reasons(tmp_path) == set()


def test_wild_events_agree_with_every_rule_loaded(tmp_path):
    dice = random.Random(1)

    def wild(plug):
        for _ in range(400):
            plug.core.apply(*wild_event(dice))
            plug.leap(dice.choice([0, 1, 1000, 1000, 4000, 20_000, 900_000, 1 << 28, 1 << 29]))
            yield 1

    eventful.log_episodes(tmp_path, "steer", episodes=[wild])
    assert_agrees(tmp_path)


# By profile, episode and file: the sound text and the faulty.
FAULTS = {
    ("tank", "jumps", "thermostat"): [
        ("(self.quiet_ms >> 2)", "(self.quiet_ms >> 0)"),
        ("const(300_000)", "const(200_000)"),
        ("<= self.jump_mc:", "< 0:"),
    ],
    ("tank", "frozen_probe", "thermostat"): [
        ("if drawing and self.frozen_after_ms", "if self.frozen_after_ms"),
        (" and not self.is_frozen()", ""),
    ],
    ("tank", "silent_probe", "thermostat"): [("life_ms or _PROBE", "_PROBE")],
    ("tank", "odd_loads", "meter"): [
        ('"rating_w"] // 5', '"rating_w"] // 4'),
        ("_SETTLE_MS = const(5000)", "_SETTLE_MS = const(2000)"),
        ("_LIFE_MS = const(10_000)", "_LIFE_MS = const(20_000)"),
        ("self.stuck = draws and not on", "self.stuck = False"),
    ],
    ("tank", "odd_loads", "guard"): [("not asks_flip or self.is_idle()", "not asks_flip")],
    ("tank", "odd_loads", "greedy"): [("[_RATING] = self._guard.listed_w", "[_RATING] = 2250")],
    ("tank", "odd_loads", "steer"): [("= guard.listed_w * MASS", "= guard.rating_w() * MASS")],
    ("tank", "plain_running", "apportion/resource"): [("if guard.meter:", "if False:")],
    ("tank", "overloads", "meter"): [
        ("const(3000)", "const(4000)"),
        ("const(900_000)", "const(890_000)"),
        ("const(3)", "const(4)"),
        ("_TRIP_MEMORY_MS else 1", "_TRIP_MEMORY_MS else 2"),
    ],
    ("tank", "hot_board", "meter"): [("const(15_000)", "const(5000)"), (">= limit", "> limit")],
    ("shed", "shedding", "shed_timer"): [
        ("if may_shed else", "if True else"),
        ("elif self.recovery_left_ms:", "elif False:"),
        ("elapsed_ms, self.max_off_ms)", "elapsed_ms, 2 * self.max_off_ms)"),
    ],
    ("shed", "shedding", "guard"): [(" or self.frequency.flipped\n", "\n")],
    ("tank", "hygiene", "hygiene"): [
        ("const(3_600_000)", "const(1_800_000)"),
        ("const(8 * 3_600_000)", "const(9 * 3_600_000)"),
        ("const(1500)", "const(500)"),
        ("const(3000)", "const(2000)"),
    ],
    ("fridge", "prices", "price"): [
        ("const(120_000)", "const(40_000)"),
        ("(ONE - self.dearness)", "self.dearness"),
    ],
    ("tank", "dips", "frequency"): [
        ("1 if deviation_mhz > 0 else -1", "-1 if deviation_mhz > 0 else 1"),
        (" and not relay_is_held", ""),
        ("if self.pull else self.flipped", "if self.pull else False"),
        ("size_mhz > self.dead_band_mhz or ", ""),
        ("(roll >> 12) >> 12", "(roll >> 12) >> 13"),
        ("const(600_000)", "const(60_000)"),
    ],
    ("tank", "dips", "steer"): [("not self.engaged_at_start", "True")],
    ("tank", "dips", "guard"): [("self.on != self.frequency.flipped if", "self.on if")],
    ("tank", "bad_frequency", "frequency"): [
        ("_STUCK_MS = const(60_000)", "_STUCK_MS = const(600_000)"),
        ("const(1_800_000)", "const(1_500_000)"),
        ("const(20_000)", "const(40_000)"),
        ("if deviation_mhz >= 0 else", "if deviation_mhz < 0 else"),
    ],
}
_STRATEGY_OF_FILE = {"steer": "steer", "apportion/resource": "apportion"}


@pytest.mark.parametrize(
    ("profile", "episode", "file", "sound", "faulty"),
    [(*place, *fault) for place, faults in FAULTS.items() for fault in faults],
)
def test_a_planted_fault_passes_bit_for_bit_and_fails_the_reference(
    tmp_path, monkeypatch, profile, episode, file, sound, faulty
):
    plant(monkeypatch, f"control/{file}.py", sound, faulty)
    strategy = _STRATEGY_OF_FILE.get(file, "greedy")
    eventful.log_episodes(tmp_path, strategy, [profile], [getattr(eventful, episode)])
    verdict = replay_logs([tmp_path])
    assert (verdict.bit_mismatches, verdict.problems) == (0, [])
    assert verdict.reference_mismatches > 0
