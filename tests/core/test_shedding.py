from support.core_rig import ON, Rig

SHED_ONLY = {
    "max_off_ms": 300_000,
    "recovery_ms": 600_000,
    "min_mc": 0,
    "max_mc": 600,
    "cutoff_mc": 1 << 29,
    "safe_on": 1,
}


def pressed_to_shed(rig, seconds):
    """The relay's state in each second."""
    states = bytearray(seconds)
    for second in range(seconds):
        if second % 30 == 0:
            rig.target(0, 40)
            rig.hear(0, 1000, 1000)
        states[second] = rig.run()[0]
    return bytes(states)


def test_alone_it_leaves_the_load_on_whatever_a_probe_says():
    assert Rig(**SHED_ONLY).at(99, 2000) == (ON, "in-band")


def test_it_sheds_for_no_longer_than_its_limit_and_then_recovers():
    rig = Rig(**SHED_ONLY)
    rig.run(1000)
    states = pressed_to_shed(rig, 1500)
    back = states.find(b"\x01")
    assert 295 <= back <= 300
    assert 600 <= states.find(b"\x00", back) - back <= 650


def test_a_recovery_is_owed_after_a_boot():
    assert pressed_to_shed(Rig(**SHED_ONLY), 600) == b"\x01" * 600


def test_losing_the_fleet_releases_each_load_at_its_own_time_within_a_minute():
    waits_s = set()
    for seed in range(8):
        rig = Rig(seed=seed, **dict(SHED_ONLY, recovery_ms=1000))
        rig.run(305)
        assert pressed_to_shed(rig, 5)[-1] == 0
        rig.target(0, 0)
        waits_s.add(seconds_until_on(rig))
    assert len(waits_s) > 5
    assert max(waits_s) <= 60


def seconds_until_on(rig):
    for second in range(300):
        if rig.run()[0]:
            return second
    return 300
