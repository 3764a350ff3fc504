from plugnode.control import events
from support.core_rig import OFF, ON, Rig


def heating(**settings):
    rig = Rig(trip_w=3000, trip_board_mc=80_000, **settings)
    rig.switch_on()
    return rig


def draw(rig, watts, seconds):
    for _ in range(seconds):
        rig.core.apply(events.POWER, watts if rig.core.guard.on else 0, 0)
        state = rig.run()
    return state


def test_neighbours_hear_the_measured_power_and_the_listed_rating():
    rig = heating()
    rig.target(3000)
    draw(rig, 2500, 4)
    assert rig.last_words() == [1000, 1000]
    draw(rig, 900, 4)
    assert rig.last_words() == [1000, 900]


def test_an_appliance_whose_own_thermostat_is_open_counts_as_nothing_and_is_left_alone():
    rig = heating()
    draw(rig, 900, 10)
    draw(rig, 15, 2)
    rig.target(0)
    rig.hear(0, 1000, 1000)
    assert draw(rig, 15, 5) == (ON, "in-band")
    assert (rig.last_words(), rig.core.guard.rating_w()) == ([1000, 0], 900)
    assert draw(rig, 900, 1) == (OFF, "fleet")


def test_an_idle_appliance_does_not_freeze_its_reading():
    rig = heating(frozen_after_ms=60_000)
    assert draw(rig, 0, 200) == (ON, "in-band")


def test_a_silent_meter_gives_way_to_the_rating():
    rig = heating()
    draw(rig, 0, 10)
    rig.run(10)
    assert rig.core.guard.counted_w() == 1000


def test_an_inrush_passes_and_an_overload_cuts_a_minimum_on_time_short():
    rig = heating(min_on_ms=600_000)
    draw(rig, 9000, 2)
    assert draw(rig, 3000, 20) == (ON, "in-band")
    assert draw(rig, 3001, 3) == (OFF, "over-power")


def test_the_third_overload_latches_until_the_owner_speaks():
    rig = heating()
    rig.celsius = 45
    assert draw(rig, 4000, 3000) == (OFF, "over-power")
    assert rig.core.guard.budget.used == 6
    rig.owner(events.AUTO)
    assert draw(rig, 900, 10) == (ON, "needs-power")


def test_a_hot_board_stays_off_until_it_has_cooled_even_when_standing_down():
    rig = heating(safe_on=1)
    for board_mc in (80_000, 65_000):
        rig.core.apply(events.BOARD_HEAT, board_mc, 0)
        assert rig.at(45) == (OFF, "board-heat")
    rig.core.guard.stand_down()
    assert not rig.core.guard.on
    rig.core.apply(events.BOARD_HEAT, 64_000, 0)
    assert rig.run() == (ON, "needs-power")


def test_power_through_an_open_relay_is_noticed():
    rig = Rig(trip_w=3000, trip_board_mc=0)
    rig.run(6)
    rig.core.apply(events.POWER, 900, 0)
    assert rig.core.guard.meter.stuck


def test_an_overload_does_not_become_the_rating():
    rig = heating()
    draw(rig, 900, 10)
    assert draw(rig, 5000, 4) == (OFF, "over-power")
    assert rig.core.guard.rating_w() == 900
