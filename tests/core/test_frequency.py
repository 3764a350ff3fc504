from plugnode.control import events
from support.core_rig import OFF, ON, Rig


def running(seed=1, **settings):
    rig = Rig(seed=seed, nominal_mhz=50_000, dead_band_mhz=200, full_mhz=500, **settings)
    rig.switch_on()
    mains(rig, 50_000, 1)
    return rig


def mains(rig, millihertz, seconds, wobble=1):
    for second in range(seconds):
        rig.core.apply(events.FREQUENCY, millihertz + wobble * (second & 1), 0)
        state = rig.run()
    return state


def test_the_share_of_plugs_that_shed_is_proportional_past_the_dead_band():
    shed = [0, 0, 0]
    for seed in range(100):
        rig = running(seed)
        for index, millihertz in enumerate((49_800, 49_700, 49_499)):
            shed[index] += not mains(rig, millihertz, 1)[0]
    assert (shed[0], shed[2]) == (0, 100)
    assert 20 < shed[1] < 47


def test_a_high_frequency_takes_power():
    rig = running()
    rig.at(61)
    rig.at(55)
    assert mains(rig, 50_600, 1) == (ON, "frequency")


def test_the_first_reading_past_the_threshold_asks_for_a_tick_at_once():
    rig = running()
    rig.core.apply(events.FREQUENCY, 49_000, 0)
    assert rig.core.urgent
    rig.run()
    rig.core.apply(events.FREQUENCY, 49_001, 0)
    assert not rig.core.urgent


def test_plugs_return_at_random_within_five_minutes():
    minutes = set()
    for seed in range(15):
        rig = running(seed)
        mains(rig, 49_000, 2)
        minutes.add(sum(not mains(rig, 50_000, 60)[0] for _ in range(6)))
    assert minutes == {0, 1, 2, 3, 4}


def test_the_band_and_an_opt_out_come_first():
    rig = running()
    rig.celsius = 49
    assert mains(rig, 49_000, 5) == (ON, "needs-power")
    rig = running()
    rig.owner(events.OPT_OUT)
    assert mains(rig, 49_000, 5) == (ON, "in-band")


def test_the_fleet_neither_undoes_nor_sees_the_response():
    rig = running()
    rig.fleet_asks(ON)
    assert mains(rig, 49_000, 20) == (OFF, "frequency")
    assert rig.last_words() == [1000, 1000]


def test_a_stuck_reading_is_dropped_and_the_load_returns():
    rig = running()
    assert mains(rig, 49_000, 59, wobble=0)[0] == OFF
    assert mains(rig, 49_000, 305, wobble=0) == (ON, "in-band")


def test_a_large_offset_is_never_trusted_and_a_small_one_is_learned():
    rig = Rig(nominal_mhz=50_000, dead_band_mhz=200, full_mhz=500)
    rig.switch_on()
    assert mains(rig, 49_400, 100) == (ON, "in-band")
    mains(rig, 49_990, 3000)
    assert rig.core.guard.frequency.offset >> 18 in (-11, -10, -9)
