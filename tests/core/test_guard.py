from plugnode.control import events
from plugnode.control.core import TICKS_MASK
from support.core_rig import FRIDGE, OFF, ON, Rig


def test_a_heater_keeps_its_band():
    rig = Rig()
    assert rig.at(50) == (OFF, "in-band")
    assert rig.at(49.999) == (ON, "needs-power")
    assert rig.at(60) == (ON, "in-band")
    assert rig.at(60.001) == (OFF, "satisfied")


def test_a_fridge_keeps_its_band():
    rig = Rig(**FRIDGE)
    assert rig.at(6) == (OFF, "in-band")
    assert rig.at(6.1) == (ON, "needs-power")
    assert rig.at(2) == (ON, "in-band")
    assert rig.at(1.9) == (OFF, "satisfied")
    assert rig.at(-1) == (OFF, "cutoff")


def test_the_whole_rest_is_owed_after_a_boot():
    rig = Rig(min_off_ms=300_000)
    assert rig.at(40, 299) == (OFF, "min-off")
    assert rig.run() == (ON, "needs-power")


def test_plugs_that_boot_together_start_apart():
    holds_ms = [
        Rig(seed=seed, min_off_ms=120_000, boot_stagger_ms=60_000).core.guard.hold_left_ms
        for seed in range(60)
    ]
    assert min(holds_ms) >= 120_000
    assert {(hold_ms - 120_000) // 10_000 for hold_ms in holds_ms} == set(range(6))


def test_the_minimum_on_time_outranks_band_fallback_and_fleet():
    rig = Rig(min_on_ms=120_000)
    rig.switch_on()
    rig.fleet_asks(OFF)
    assert rig.run() == (ON, "min-on")
    assert rig.at(65) == (ON, "min-on")
    assert rig.at(None, 117) == (ON, "min-on")
    assert rig.run() == (OFF, "fallback")


def test_the_cutoff_and_the_owner_cut_a_minimum_on_time_short():
    rig = Rig(min_on_ms=120_000)
    rig.switch_on()
    assert rig.at(70) == (OFF, "cutoff")
    rig.switch_on()
    rig.owner(events.OFF)
    assert rig.at(20) == (OFF, "owner-off")


def test_nothing_cuts_a_minimum_off_time_short():
    rig = Rig(min_off_ms=120_000, safe_on=1)
    rig.owner(events.BOOST, 600)
    assert rig.at(20) == (OFF, "min-off")
    assert rig.at(None, 60) == (OFF, "min-off")


def test_a_reading_that_stops_or_never_comes_gives_the_safe_state():
    heater = Rig()
    assert heater.at(None) == (OFF, "fallback")
    assert heater.at(40) == (ON, "needs-power")
    assert heater.at(None, 28) == (ON, "needs-power")
    assert heater.run() == (OFF, "fallback")
    assert Rig(**FRIDGE).at(None) == (ON, "fallback")


def test_a_boost_beats_the_fleet_and_expires():
    rig = Rig()
    rig.owner(events.BOOST, 10)
    rig.fleet_asks(OFF)
    assert rig.run(9) == (ON, "boost")
    assert rig.run() == (OFF, "fleet")


def test_a_boost_ends_at_the_ceiling_and_needs_a_reading():
    rig = Rig()
    rig.owner(events.BOOST, 3600)
    assert rig.at(None) == (OFF, "fallback")
    assert rig.at(59) == (ON, "boost")
    assert rig.at(60.1) == (OFF, "satisfied")
    assert rig.at(55) == (OFF, "in-band")


def test_a_boost_leaves_an_opt_out_standing():
    rig = Rig()
    rig.owner(events.OPT_OUT)
    rig.owner(events.BOOST, 2)
    rig.fleet_asks(OFF)
    assert rig.run(5) == (ON, "in-band")


def test_the_band_outranks_the_fleet():
    rig = Rig()
    rig.fleet_asks(OFF)
    assert rig.at(49) == (ON, "needs-power")
    assert rig.at(50.4) == (ON, "band-edge")
    assert rig.at(50.5) == (OFF, "fleet")
    rig.fleet_asks(ON)
    assert rig.at(61) == (OFF, "satisfied")
    assert rig.at(59.6) == (OFF, "band-edge")


def test_the_budget_binds_only_the_fleet_and_returns_after_a_day():
    rig = Rig(switches_per_day=2)
    for wanted in (ON, OFF):
        rig.fleet_asks(wanted)
        assert rig.run() == (wanted, "fleet")
    rig.fleet_asks(ON)
    assert rig.run() == (OFF, "budget")
    assert rig.at(49) == (ON, "needs-power")
    for hours, spent in ((24, True), (1, False)):
        rig.core.tick(rig.core.now_ms + hours * 3_600_000)
        assert rig.core.guard.budget.spent() == spent


def test_an_expired_target_or_no_neighbour_leaves_a_plain_thermostat():
    alone = Rig()
    alone.target(3000)
    assert alone.run(5) == (OFF, "in-band")
    late = Rig()
    late.fleet_asks(ON)
    late.target(3000, seconds=1)
    assert late.run() == (OFF, "in-band")


def test_times_hold_across_the_wrap_of_the_clock():
    rig = Rig(now_ms=TICKS_MASK - 30_500, min_off_ms=120_000)
    assert rig.at(40, 119) == (OFF, "min-off")
    assert rig.core.now_ms < 120_000
    assert rig.run() == (ON, "needs-power")


def test_a_clock_that_steps_back_ends_no_minimum_time():
    rig = Rig(now_ms=5000, min_off_ms=120_000)
    rig.at(40)
    rig.core.tick(5999)
    assert rig.run() == (OFF, "min-off")


def test_standing_down_turns_a_heater_off_at_once():
    rig = Rig(min_on_ms=120_000)
    rig.switch_on()
    rig.core.guard.stand_down()
    assert not rig.core.guard.on


def test_standing_down_turns_a_fridge_on_only_after_its_rest():
    guard = Rig(min_off_ms=300_000, **FRIDGE).core.guard
    guard.stand_down()
    assert not guard.on
    guard.advance(300_000)
    guard.stand_down()
    assert guard.on
    guard.obey_owner(events.OFF, 0)
    guard.stand_down()
    assert not guard.on
