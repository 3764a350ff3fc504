import pytest

from plugmesh.journal.records import Decoder


def readings_mc(bench):
    decoder = Decoder()
    records = [r for chunk in bench.peer.payloads("journal") for r in decoder.decode(chunk)]
    return {record["temperature_mc"] for record in records if record["event"] == "reading"}


@pytest.mark.parametrize(
    ("scratchpad", "expected_mc"),
    [
        ("91014b467fff0c10", {25_062}),
        ("5eff4b467fff0c10", {-10_125}),
        # At 9 bits, the low three are noise.
        ("97014b461fff0c10", {25_000}),
        # A line stuck low, or high; the power-up value; a failed conversion; a bad CRC.
        ("000000000000000000", set()),
        ("ffffffffffffffffff", set()),
        ("50054b467fff0c10", set()),
        ("ff074b467fff0c10", set()),
        ("91014b467fff0c1000", set()),
    ],
)
def test_only_believable_scratchpads_become_readings(boot, scratchpad, expected_mc):
    bench = boot(journal=True)
    bench.run(30, scratchpad=scratchpad)
    assert bench.peer.payloads("journal")
    assert readings_mc(bench) == expected_mc


def test_a_true_85_degrees_is_believed(boot):
    bench = boot(journal=True)
    bench.run(30, probe_c=84.5)
    bench.run(10, probe_c=85)
    assert readings_mc(bench) == {84_500, 85_000}


def test_a_clones_power_up_value_is_believed_only_the_second_time(boot):
    bench = boot(journal=True)
    bench.run(30, probe_c=55)
    bench.run(2, scratchpad="90014b467fff0c10")
    bench.run(10, scratchpad="")
    assert readings_mc(bench) == {55_000}
    bench.run(10, probe_c=25)
    assert readings_mc(bench) == {55_000, 25_000}
