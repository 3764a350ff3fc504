import subprocess
import sys

import pytest

from support.fault_run import fault_run
from support.interpreters import TESTS
from support.planted import firmware_with


def test_a_quick_set_of_seeds():
    switches, answered = map(sum, zip(*map(fault_run, range(12)), strict=True))
    assert switches > 100
    assert answered > 3


PLANTED = {
    "minimum time": ("guard.py", "self.min_off_ms + scale(", "0 + scale("),
    "owner's off": (
        "guard.py",
        "self._switch(False, forbidden)",
        "self._request(False, forbidden)",
    ),
    "overruled the owner": ("guard.py", "self.owner_mode == events.OPT_OUT:", "False:"),
    "budget": ("switch_budget.py", "self.limit <= self.used", "self.limit + 1 <= self.used"),
    "not safe": ("thermostat.py", "const(30_000)", "const(900_000)"),
    "stale order": ("target.py", "self.left_ms - elapsed_ms", "self.left_ms"),
    "band": ("guard.py", "return room_mc < self.margin_mc", "return False"),
    "2^30": ("neighbours.py", "(self.refused + 1) & 0xFFFFFF", "self.refused + (1 << 30)"),
    "link is dead": ("neighbours.py", "ages_ms[slot] - elapsed_ms", "ages_ms[slot]"),
}


@pytest.mark.parametrize("complaint", PLANTED)
def test_a_planted_fault_is_found_and_its_seed_is_named(tmp_path, monkeypatch, complaint):
    file, sound, faulty = PLANTED[complaint]
    firmware_with(tmp_path, f"control/{file}", sound, faulty)
    monkeypatch.setenv("PYTHONPATH", f"{tmp_path}:{TESTS}")
    program = "from support.fault_run import fault_run; list(map(fault_run, range(40)))"
    errors = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stderr
    assert errors.splitlines()[-1].startswith("AssertionError: seed ")
    assert complaint in errors.splitlines()[-1]
