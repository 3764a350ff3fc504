from plugnode.control import events
from support.core_rig import FRIDGE, OFF, ON, Rig


def test_one_wild_reading_is_ignored_and_costs_nothing():
    rig = Rig(jump_mc=5000)
    rig.at(55, 5)
    assert rig.at(0) == rig.at(85) == rig.at(55, 60) == (OFF, "in-band")


def test_a_jump_that_stays_gives_the_fallback_and_is_believed_after_five_steady_minutes():
    rig = Rig(jump_mc=5000)
    rig.at(55, 5)
    assert rig.at(20, 35) == rig.run(260) == (OFF, "fallback")
    assert rig.run(10) == (ON, "needs-power")


def test_readings_that_keep_jumping_are_never_believed():
    rig = Rig(jump_mc=5000)
    rig.at(55, 5)
    for _ in range(10):
        rig.at(0, 100)
        assert rig.at(20, 100) == (OFF, "fallback")


def test_a_slow_sensor_may_move_further_and_its_reading_lasts_as_told():
    rig = Rig(jump_mc=5000)
    rig.celsius = None
    rig.core.apply(events.READING, 58_000, 900_000)
    assert rig.run(600) == (OFF, "in-band")
    rig.core.apply(events.READING, 40_000, 900_000)
    assert rig.run(899) == (ON, "needs-power")
    assert rig.run() == (OFF, "fallback")


def test_a_reading_frozen_while_heating_stops_the_heater_until_it_moves():
    rig = Rig(frozen_after_ms=1_800_000)
    assert rig.at(55, 2000) == (OFF, "in-band")
    assert rig.at(45, 1800) == (ON, "needs-power")
    assert rig.run(2) == rig.run(600) == (OFF, "fallback")
    assert rig.at(44.9) == (ON, "needs-power")


def test_a_fridge_with_a_frozen_reading_keeps_running():
    assert Rig(frozen_after_ms=60_000, **FRIDGE).at(7, 70) == (ON, "fallback")
