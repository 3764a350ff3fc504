from plugnode.control import events
from support.core_rig import OFF, ON, Rig


def after_hearing(target_w, first, second, on=False, **settings):
    rig = Rig(**settings)
    if on:
        rig.switch_on()
    rig.target(target_w)
    rig.hear(0, *first)
    rig.hear(1, *second)
    return rig.run()[0]


def test_it_flips_only_if_that_mends_more_than_half_its_rating():
    assert after_hearing(1501, (1000, 1000), (1000, 0)) == ON
    assert after_hearing(1499, (1000, 1000), (1000, 0)) == OFF
    assert after_hearing(1499, (1000, 1000), (1000, 0), on=True) == OFF


def test_a_tie_does_not_flip():
    assert after_hearing(1500, (1000, 1000), (1000, 0)) == OFF
    assert after_hearing(1500, (1000, 1000), (1000, 0), on=True) == ON
    # Here the share, 1/6, has no exact binary form.
    assert after_hearing(500, (1000, 0), (1000, 0), on=True) == ON


def test_ratings_count_not_heads():
    # A third of the 6,000 W neighbourhood is 2,000 W.
    assert after_hearing(1000, (4900, 0), (100, 100)) == ON
    assert after_hearing(1000, (4900, 4900), (100, 0)) == OFF


def test_no_neighbour_counts_for_more_than_a_socket_carries():
    assert after_hearing(100, (16_000_000, 0), (1000, 0)) == OFF


def test_new_fleet_settings_change_the_share():
    rig = Rig()
    rig.fleet_asks(ON)
    rig.core.apply(events.FLEET, 30_000, 30)
    assert rig.run()[0] == OFF


def test_calls_come_at_the_plugs_own_random_times():
    waits = []
    for seed in range(100):
        rig = Rig(seed=seed, call_every_ms=10_000)
        waited = 0
        while not rig.core.guard.on:
            rig.fleet_asks(ON)
            rig.run()
            waited += 1
        waits.append(waited)
    assert 750 < sum(waits) < 1250
    assert len(set(waits)) > 15


def test_it_speaks_on_a_change_and_every_ten_seconds():
    rig = Rig()
    rig.target(0)
    rig.run(25)
    assert len(rig.sent) == 3
    rig.at(49)
    assert (len(rig.sent), rig.last_words()) == (4, [1000, 1000])
